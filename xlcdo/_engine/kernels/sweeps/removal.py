"""The distribution of the pool's loss without each name in turn, for fixed amounts on a common lattice.

A name's step of the recursion is undone from the bottom up where it is less likely to default than not,
and from the top down otherwise. Either way each point shrinks the error that it inherits, which makes this
stable where deconvolution in one direction is not.
"""

import numpy as np

from xlcdo._arrays import Floats, Ints, slices
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.lattice import Lattice
from xlcdo._engine.kernels.recursion import add_states
from xlcdo._engine.kernels.vector.lanes import WIDTH, load, splat, store

# Rows of one size advance together, in two sets of lanes so that neither waits for its last result.
_BLOCK = 2 * WIDTH
_POINTS_AT_ONCE = 2**17
_MOST_SUMS = 2**24

# Some dates, and what is added at them to the whole distribution and to those without each name.
Part = tuple[slice, Floats, Floats]


class Removals:
    """Weighted sums, over states, of the loss distributions that leave out one name of each row."""

    def __init__(self, lattice: Lattice, dates: int, ceiling: float) -> None:
        self._lattice = lattice
        self._points = lattice.points(ceiling)
        self._sizes = [
            (step, np.flatnonzero(lattice.steps == step))
            for step in np.unique(lattice.steps).tolist()
            if step
        ]
        padded = [np.append(rows, rows[-1:].repeat(-len(rows) % _BLOCK)) for _, rows in self._sizes]
        self._rows = np.concatenate([np.zeros(0, np.int64), *padded])
        self._whole = np.zeros((dates, self._points))
        self._without = np.zeros((dates, len(self._rows) // _BLOCK, self._points, _BLOCK))

    @staticmethod
    def fit(lattice: Lattice, dates: int, ceiling: float) -> bool:
        """Whether the lattice is exact, and the sums on it are few enough to hold."""
        rows = len(lattice.steps) + _BLOCK * len(np.unique(lattice.steps))
        return lattice.exact and dates * rows * lattice.points(ceiling) <= _MOST_SUMS

    def part(self, dates: Ints, weights: Floats, default: Floats, factors: Floats) -> Part:
        """What some states add. `factors[state, row]` multiplies a state's weight in that row's sum."""
        lattice, span = self._lattice, slice(dates.min(), dates.max() + 1)
        whole, without = np.zeros(self._whole[span].shape), np.zeros(self._without[span].shape)
        dates = dates - span.start
        size, steps = max(_POINTS_AT_ONCE // (lattice.reach + 1), WIDTH), lattice.steps[self._rows[::_BLOCK]]
        for piece in slices(len(weights), size):
            # Working from the top down takes the whole distribution, whatever the ceiling.
            found = np.zeros((len(weights[piece]), lattice.reach + 1))
            add_states(found, np.arange(len(found)), weights[piece], default[piece], lattice)
            given = (np.ascontiguousarray(each[piece]) for each in (dates, default, factors))
            _remove(whole, without, found, *given, self._rows, steps)
        return span, whole, without

    def add(self, part: Part) -> None:
        span, whole, without = part
        self._whole[span] += whole
        self._without[span] += without

    def base_losses(self, strikes: Floats) -> Floats:
        """E[min(loss, strike)] by date and strike."""
        return strikes - self._whole @ np.maximum(self._gaps_to(strikes), 0)

    def losses_on_default(self, strikes: Floats) -> Floats:
        """The sums of E[min(loss of the others + own amount, strike) - min(loss of the others, strike)].

        By date, row and strike.
        """
        dates, gaps, first = len(self._whole), self._gaps_to(strikes), 0
        found = np.zeros((dates, len(self._lattice.steps), len(strikes)))
        for step, rows in self._sizes:
            stop = first - (-len(rows) // _BLOCK)
            own = self._without[:, first:stop].swapaxes(2, 3) @ np.clip(gaps, 0, step * self._lattice.unit)
            found[:, rows], first = own.reshape(dates, -1, len(strikes))[:, : len(rows)], stop
        return found

    def _gaps_to(self, strikes: Floats) -> Floats:
        return strikes - np.arange(self._points)[:, None] * self._lattice.unit


@kernel(error_model="numpy")
def _remove(
    whole: Floats,
    without: Floats,
    found: Floats,
    dates: Ints,
    default: Floats,
    factors: Floats,
    rows: Ints,
    steps: Ints,
) -> None:
    points = whole.shape[1]
    chances, scales, ratios = np.empty(len(rows)), np.empty(len(rows)), np.empty(len(rows))
    # The same for the names that go from the top down; each kind is zero in the other's lanes.
    down_scales, down_ratios = np.empty(len(rows)), np.empty(len(rows))
    for state in range(len(dates)):
        low, high = 0, found.shape[1] - 1
        while high >= 0 and found[state, high] == 0:
            high -= 1
        while low <= high and found[state, low] == 0:
            low += 1
        last = min(high, points - 1)
        for point in range(low, last + 1):
            whole[dates[state], point] += found[state, point]
        for place in range(len(rows)):
            row = np.uint64(rows[place])
            chances[place], scales[place] = default[state, row], factors[state, row]
        likely = 0
        for place in range(len(rows)):
            p, down = chances[place], chances[place] > 0.5
            inverse = 1 / max(p, 1 - p)
            scale, ratio = scales[place] * inverse, -min(p, 1 - p) * inverse
            scales[place], down_scales[place] = 0.0 if down else scale, scale if down else 0.0
            ratios[place], down_ratios[place] = 0.0 if down else ratio, ratio if down else 0.0
            likely += down

        for block in range(len(steps)):
            step, origin = steps[block], (dates[state] * len(steps) + block) * points
            scale_a, scale_b = load(scales, 2 * block), load(scales, 2 * block + 1)
            ratio_a, ratio_b = load(ratios, 2 * block), load(ratios, 2 * block + 1)
            for point in range(low, min(low + step, last + 1)):
                a = b = splat(0.0)
                while point <= last:
                    mass, at = splat(found[state, np.uint64(point)]), 2 * (origin + point)
                    a, b = mass + ratio_a * a, mass + ratio_b * b
                    store(without, at, load(without, at) + scale_a * a)
                    store(without, at + 1, load(without, at + 1) + scale_b * b)
                    point += step
            if not likely or low - step >= points:
                continue
            scale_a, scale_b = load(down_scales, 2 * block), load(down_scales, 2 * block + 1)
            ratio_a, ratio_b = load(down_ratios, 2 * block), load(down_ratios, 2 * block + 1)
            for point in range(high, high - step, -1):
                a = b = splat(0.0)
                while point >= max(low, step):
                    mass = splat(found[state, np.uint64(point)])
                    a, b = mass + ratio_a * a, mass + ratio_b * b
                    point -= step
                    if point < points:
                        at = 2 * (origin + point)
                        store(without, at, load(without, at) + scale_a * a)
                        store(without, at + 1, load(without, at + 1) + scale_b * b)
