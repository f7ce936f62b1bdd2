"""States in which a name's loss takes one of a few sizes, which may change from state to state."""

from dataclasses import dataclass, replace

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.levels import deposit
from xlcdo._engine.kernels.vector.lanes import WIDTH, Lanes, all_under, load, splat, starting_at, store
from xlcdo._engine.kernels.vector.special import SUMMING, VECTORISED

# Weighted probabilities under this are dropped from the ends of a distribution.
_NEGLIGIBLE = 1e-14
# An amount is spread over this many neighbouring points.
_TAPS = 4
# An amount within this many units of a point is on it, but for rounding.
_ON_POINT = 1e-9


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Each name, independently, loses `amounts[state, row, outcome]` with the probability in that place.

    A name's outcomes exclude one another, and otherwise it loses nothing. Both arrays are C-ordered.
    `slots` and `weights` are those of the states. Amounts that no state changes may be given for one alone.
    """

    slots: Ints
    weights: Floats
    probabilities: Floats
    amounts: Floats

    def flat(self) -> tuple[Floats, Floats]:
        """The probabilities and the amounts, with each row's outcomes side by side."""
        probabilities, amounts = np.ascontiguousarray(self.probabilities), np.ascontiguousarray(self.amounts)
        return probabilities.reshape(len(probabilities), -1), amounts.reshape(len(amounts), -1)

    def means(self, counts: Ints) -> Floats:
        """The pool's expected loss in each state."""
        return _means(*self.flat(), counts.repeat(self.amounts.shape[2]).astype(float))

    def in_full(self) -> "Outcomes":
        """With amounts for every state."""
        if len(self.amounts) == len(self.slots):
            return self
        return replace(self, amounts=np.repeat(self.amounts, len(self.slots), axis=0))


@kernel(**SUMMING)
def _means(probabilities: Floats, amounts: Floats, counts: Floats) -> Floats:
    means = np.empty(len(probabilities))
    for state in range(len(means)):
        chances, sizes, total = probabilities[state], amounts[min(state, len(amounts) - 1)], 0.0
        for index in range(len(counts)):
            total += chances[index] * sizes[index] * counts[index]
        means[state] = total
    return means


def add_outcomes(
    total: Floats, levels: Floats, piece: Outcomes, counts: Ints, divisions: int, cubic: bool = True
) -> None:
    """Add each state's weighted loss distribution to `total[slot]`, on the even `levels`.

    Each state has its own lattice, with `divisions` points to its names' average loss, so equal losses
    are exact. Others are spread over four points by `cubic` weights, which keep three moments but can be
    negative, or else over two. Either way the result is continuous in the amounts.
    """
    flat = piece.in_full().flat()
    _add_outcomes(total, levels, piece.slots, piece.weights, *flat, counts, divisions, cubic)


@kernel(forceinline=True, **VECTORISED)
def lagrange_taps(units: float, cubic: bool) -> tuple[int, float, float, float, float]:
    """The first of four points around `units`, and Lagrange's weights on them."""
    whole = int(units + _ON_POINT)
    x = units - whole if units - whole > _ON_POINT else 0.0
    if not cubic:
        return whole, 1 - x, x, 0.0, 0.0
    if whole == 0:
        # There is no point below, and a one-sided cubic would amplify rounding errors.
        return 0, (x - 1) * (x - 2) / 2, x * (2 - x), x * (x - 1) / 2, 0.0
    outer, inner = x * (x - 1) / 6, (x + 1) * (x - 2) / 2
    return whole - 1, outer * (2 - x), inner * (x - 1), -inner * x, outer * (x + 1)


@kernel(forceinline=True, **VECTORISED)
def _splats(taps: Floats, index: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    return splat(taps[0, index]), splat(taps[1, index]), splat(taps[2, index]), splat(taps[3, index])


@kernel(forceinline=True, **VECTORISED)
def _moved(work: Floats, start: int, taps: tuple[Lanes, Lanes, Lanes, Lanes]) -> Lanes:
    """What a default brings to a block from the points at and just under `start`."""
    near = taps[0] * load(starting_at(work, start), 0) + taps[1] * load(starting_at(work, start - 1), 0)
    return near + (
        taps[2] * load(starting_at(work, start - 2), 0) + taps[3] * load(starting_at(work, start - 3), 0)
    )


@kernel(**VECTORISED)
def _add_outcomes(
    total: Floats,
    levels: Floats,
    slots: Ints,
    weights: Floats,
    probabilities: Floats,
    amounts: Floats,
    counts: Ints,
    divisions: int,
    cubic: bool,
) -> None:
    """`probabilities` and `amounts` are by state, with each row's outcomes side by side."""
    rows, outcomes = len(counts), amounts.shape[1] // len(counts)
    names = 0
    for row in range(rows):
        names += counts[row]
    # The lattice is worked in blocks of WIDTH points. No state's losses add up to more blocks than this,
    # and as many of zeros below the origin spare the passes any test of bounds.
    origin = (names * (divisions * outcomes + _TAPS)) // WIDTH + 2
    work = np.zeros(2 * origin * WIDTH)
    steps, taps = np.empty(rows * outcomes, np.int64), np.empty((_TAPS, rows * outcomes))
    zero, negligible = splat(0.0), splat(_NEGLIGIBLE**2)

    for state in range(len(slots)):
        sizes, chances = amounts[state], probabilities[state]
        unit = 0.0
        for row in range(rows):
            for outcome in range(outcomes):
                unit += sizes[row * outcomes + outcome] * counts[row]
        unit = max(unit / (names * outcomes * divisions), 1e-30)
        for index in range(len(steps)):
            steps[index], a, b, c, d = lagrange_taps(sizes[index] / unit, cubic)
            p = chances[index]
            taps[0, index], taps[1, index], taps[2, index], taps[3, index] = a * p, b * p, c * p, d * p

        last = origin + int(min(levels[-1] / unit / WIDTH, origin - 1))
        work[origin * WIDTH] = weights[state]
        low = high = origin
        for row in range(rows):
            first, survival, furthest = row * outcomes, 1.0, 0
            for index in range(first, first + outcomes):
                survival -= chances[index]
                furthest = max(furthest, steps[index])
            stays, own = splat(survival), _splats(taps, first)
            for _ in range(counts[row]):
                if low > high:
                    break
                high = min(high + (furthest + _TAPS + WIDTH - 2) // WIDTH, last)
                # From the top down, so that each block reads only what has not yet changed.
                if outcomes == 1:
                    for block in range(high, low - 1, -1):
                        moved = _moved(work, block * WIDTH - steps[first], own)
                        store(work, block, stays * load(work, block) + moved)
                else:
                    for block in range(high, low - 1, -1):
                        value = stays * load(work, block)
                        for index in range(first, first + outcomes):
                            value = value + _moved(work, block * WIDTH - steps[index], _splats(taps, index))
                        store(work, block, value)
                while high >= low and all_under(load(work, high) * load(work, high), negligible):
                    store(work, high, zero)
                    high -= 1
                while low <= high and all_under(load(work, low) * load(work, low), negligible):
                    store(work, low, zero)
                    low += 1
        for point in range(low * WIDTH, (high + 1) * WIDTH):
            if work[point]:
                deposit(total, slots[state], levels, (point - origin * WIDTH) * unit, work[point])
            work[point] = 0.0
