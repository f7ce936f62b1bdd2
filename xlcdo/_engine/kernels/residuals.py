"""The recursion for amounts that share no lattice.

Amounts are rounded to a lattice. Beside each point's probability, the recursion carries the first two
moments of what rounding left over, and all three are exact. So a point that one loss reaches alone returns
that very loss, and a point that several share has their mean and variance.
"""

import math
from dataclasses import dataclass

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.distribution import LossDistribution
from xlcdo._engine.kernels.outcomes import Outcomes
from xlcdo._engine.kernels.support import Support
from xlcdo._engine.kernels.vector.groups import add_by_slot, group_weights
from xlcdo._engine.kernels.vector.lanes import (
    WIDTH,
    Lanes,
    all_under,
    lane_zeros,
    load,
    load_columns,
    splat,
    store,
)
from xlcdo._engine.kernels.vector.special import VECTORISED

# Weighted probabilities under this are dropped from the ends of a distribution.
_NEGLIGIBLE = 1e-15
_MOMENTS = 3
# Sums that are divided by no less than this stay far from overflow.
_LEAST_SCALE = 1e-100


@dataclass(frozen=True, eq=False)
class ClusteredDistribution(LossDistribution):
    """Each level stands for a normal cluster of losses, whose centre and deviation vary by batch and date.

    The `levels` are the centres' averages.
    """

    centres: Floats
    deviations: Floats

    @property
    def nbytes(self) -> int:
        return 3 * self.probabilities.nbytes + self.levels.nbytes

    def base_losses(self, strikes: Floats, largest: float, dates: Ints) -> Floats:
        shortfalls = _shortfalls(self.probabilities, self.centres, self.deviations, strikes, dates)
        mean = self.mean[:, dates, None]
        return np.where(strikes < largest, np.clip(strikes - shortfalls, 0, mean), mean)


class ResidualMoments:
    """By slot, the probability of each point of a support and its residual's moments, so far."""

    def __init__(self, support: Support, slots: int, ceiling: float) -> None:
        self._support = support
        self.total = np.zeros((slots, support.points(ceiling), 1 if support.exact else _MOMENTS))

    def add(self, total: Floats, piece: Outcomes) -> None:
        """To some slots of `total`, for a piece whose amounts are the support's."""
        own, given = (
            self._support,
            (total.reshape(len(total), -1), piece.slots, piece.weights, piece.flat()[0]),
        )
        plan = own.order, own.steps, own.kinds, own.sums, own.sources
        if own.exact:
            _add_exact(*given, *plan)
        else:
            _add(*given, *plan, own.residuals)

    def distribution(self, mean: Floats) -> LossDistribution:
        # A sure default's chances can add up to a rounding error over one, which leaves masses under zero.
        masses = np.maximum(self.total[:, :, 0], 0.0).reshape(*mean.shape, -1)
        points = self._support.sums[: masses.shape[-1]].astype(np.float64) * self._support.unit
        if self._support.exact:
            return LossDistribution(points, masses, mean)
        shifts, deviations, average = _clusters(self.total, self._support.most_residual)
        levels = points + average
        order = np.argsort(levels, kind="stable")
        masses, centres, deviations = (
            each.reshape(masses.shape).take(order, 2) for each in (masses, points + shifts, deviations)
        )
        return ClusteredDistribution(levels[order], masses, mean, centres, deviations)


@kernel(**VECTORISED)
def _clusters(total: Floats, most: float) -> tuple[Floats, Floats, Floats]:
    """The residual's mean and deviation by slot and point, and its mean by point.

    Moments over a vanishing mass are noise, so they are held to the `most` that residuals can add up to.
    """
    slots, points, _ = total.shape
    shifts, deviations = np.empty((slots, points)), np.empty((slots, points))
    weighted, masses = np.zeros(points), np.zeros(points)
    for slot in range(slots):
        for point in range(points):
            mass = max(total[slot, point, 0], 1e-300)
            shifts[slot, point] = shift = min(max(total[slot, point, 1] / mass, -most), most)
            variance = total[slot, point, 2] / mass - shift * shift
            deviations[slot, point] = math.sqrt(min(max(variance, 0.0), most * most))
            weighted[point] += mass * shift
            masses[point] += mass
    return shifts, deviations, weighted / masses


@kernel
def _shortfalls(masses: Floats, centres: Floats, deviations: Floats, strikes: Floats, dates: Ints) -> Floats:
    """E[max(strike - loss, 0)] by batch, each of `dates`, and strike."""
    found = np.empty((len(masses), len(dates), len(strikes)))
    for batch in range(len(masses)):
        for place, date in enumerate(dates):
            for index, strike in enumerate(strikes):
                total = 0.0
                for point in range(masses.shape[2]):
                    gap, deviation = strike - centres[batch, date, point], deviations[batch, date, point]
                    if abs(gap) < 8 * deviation:
                        z = gap / deviation
                        density = math.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)
                        gap = gap * math.erfc(-z / math.sqrt(2)) / 2 + deviation * density
                    total += masses[batch, date, point] * max(gap, 0.0)
                found[batch, place, index] = total
    return found


@kernel(forceinline=True)
def _reached(sums: Ints, points: int, high: int, steps: Ints, kinds: Ints, row: int) -> int:
    """The highest point that a name of the row can reach from `high`."""
    reach = sums[high]
    for outcome in range(kinds.shape[1]):
        reach = max(reach, sums[high] + steps[kinds[row, outcome]])
    while high + 1 < points and sums[high + 1] <= reach:
        high += 1
    return high


@kernel(forceinline=True)
def _trimmed(work: Floats, moments: int, low: int, high: int, least: Lanes) -> tuple[int, int]:
    while high >= low and all_under(load(work, moments * (high + 1)), least):
        for moment in range(moments):
            store(work, moments * (high + 1) + moment, splat(0.0))
        high -= 1
    while low <= high and all_under(load(work, moments * (low + 1)), least):
        for moment in range(moments):
            store(work, moments * (low + 1) + moment, splat(0.0))
        low += 1
    return low, high


@kernel(**VECTORISED)
def _add_exact(
    total: Floats,
    slots: Ints,
    weights: Floats,
    probabilities: Floats,
    order: Ints,
    steps: Ints,
    kinds: Ints,
    sums: Ints,
    sources: np.ndarray,
) -> None:
    """With no residuals, for up to three outcomes a name."""
    points, outcomes, zero = total.shape[1], kinds.shape[1], splat(0.0)
    dense = sums[points - 1] == points - 1
    # Point -1 comes first, and stays zero.
    work, chances = lane_zeros(points + 1), lane_zeros(probabilities.shape[1])
    for first in range(0, len(weights), WIDTH):
        load_columns(chances, probabilities, first)
        group_weights(weights, first, work[1:])
        low = high = 0
        for row in order:
            px = load(chances, row * outcomes)
            py = load(chances, row * outcomes + 1) if outcomes > 1 else zero
            pz = load(chances, row * outcomes + 2) if outcomes > 2 else zero
            x, y, z = (
                np.uint64(kinds[row, 0]),
                np.uint64(kinds[row, outcomes // 2]),
                np.uint64(kinds[row, -1]),
            )
            stays, high = 1 - px - py - pz, _reached(sums, points, high, steps, kinds, row)
            point = high
            if dense and steps[x] == 1 and steps[y] == 2 and steps[z] == 3 and high >= 3:
                # As for Krekel's 70%, 40% and 10%: each point's sources are the last one's, one lower.
                own, one, two = load(work, high + 1), load(work, high), load(work, high - 1)
                while point >= max(low, 2):
                    three = load(work, point - 2)
                    store(work, point + 1, stays * own + px * one + py * two + pz * three)
                    own, one, two, point = one, two, three, point - 1
            while point >= low:
                k = np.uint64(point)
                near = stays * load(work, point + 1) + px * load(work, sources[x, k] + 1)
                far = py * load(work, sources[y, k] + 1) + pz * load(work, sources[z, k] + 1)
                store(work, point + 1, near + far)
                point -= 1
            low, high = _trimmed(work, 1, low, high, splat(_NEGLIGIBLE))
            if low > high:
                break
        add_by_slot(total, slots, first, work, 1, low, high)
        for point in range(low, high + 1):
            store(work, point + 1, zero)


@kernel(**VECTORISED)
def _add(
    total: Floats,
    slots: Ints,
    weights: Floats,
    probabilities: Floats,
    order: Ints,
    steps: Ints,
    kinds: Ints,
    sums: Ints,
    sources: np.ndarray,
    residuals: Floats,
) -> None:
    points, outcomes = total.shape[1] // _MOMENTS, kinds.shape[1]
    # A point's moments lie side by side, after those of point -1, which stay zero.
    work, chances = lane_zeros(_MOMENTS * (points + 1)), lane_zeros(probabilities.shape[1])
    # By outcome: its probability, and that times its residual, twice its residual, and the square.
    terms = lane_zeros(4 * outcomes)
    for first in range(0, len(weights), WIDTH):
        load_columns(chances, probabilities, first)
        group_weights(weights, first, work[_MOMENTS:])
        # The true figures are `scale` times those in `work`.
        low, high, scale = 0, 0, splat(1.0)
        for row in order:
            stays = splat(1.0)
            for outcome in range(outcomes):
                stays -= load(chances, row * outcomes + outcome)
            high, left = _reached(sums, points, high, steps, kinds, row), scale * stays
            # Leaving the chance of no loss in the scale saves a third of the arithmetic.
            deferred = all_under(0.0 - left, -_LEAST_SCALE)
            multiple = 1 / stays if deferred else scale
            for outcome in range(outcomes):
                p, residual = multiple * load(chances, row * outcomes + outcome), residuals[row, outcome]
                for term, factor in enumerate((1.0, residual, 2 * residual, residual * residual)):
                    store(terms, 4 * outcome + term, p * factor)
            # With constants for arguments, the usual case compiles to a loop of its own.
            if deferred and outcomes == 1:
                _add_name(work, terms, sources, kinds, row, low, high, splat(1.0), 1)
            else:
                kept = splat(1.0) if deferred else left
                _add_name(work, terms, sources, kinds, row, low, high, kept, outcomes)
            scale = left if deferred else splat(1.0)
            low, high = _trimmed(work, _MOMENTS, low, high, _NEGLIGIBLE / scale)
            if low > high:
                break
        for at in range(_MOMENTS * (low + 1), _MOMENTS * (high + 2)):
            store(work, at, load(work, at) * scale)
        add_by_slot(total, slots, first, work, _MOMENTS, _MOMENTS * low, _MOMENTS * (high + 1) - 1)
        for at in range(_MOMENTS * (low + 1), _MOMENTS * (high + 2)):
            store(work, at, splat(0.0))


@kernel(forceinline=True, **VECTORISED)
def _add_name(
    work: Floats,
    terms: Floats,
    sources: np.ndarray,
    kinds: Ints,
    row: int,
    low: int,
    high: int,
    stays: Lanes,
    outcomes: int,
) -> None:
    kind = np.uint64(kinds[row, 0])
    p, once, twice, square = load(terms, 0), load(terms, 1), load(terms, 2), load(terms, 3)
    for point in range(high, low - 1, -1):
        at, source = _MOMENTS * (point + 1), _MOMENTS * (sources[kind, np.uint64(point)] + 1)
        a, b, c = load(work, source), load(work, source + 1), load(work, source + 2)
        mass = stays * load(work, at) + p * a
        shift = stays * load(work, at + 1) + p * b + once * a
        spread = stays * load(work, at + 2) + p * c + twice * b + square * a
        for outcome in range(1, outcomes):
            source = _MOMENTS * (sources[np.uint64(kinds[row, outcome]), np.uint64(point)] + 1)
            a, b, c = load(work, source), load(work, source + 1), load(work, source + 2)
            q, term = load(terms, 4 * outcome), 4 * outcome
            mass, shift = mass + q * a, shift + q * b + load(terms, term + 1) * a
            spread += q * c + load(terms, term + 2) * b + load(terms, term + 3) * a
        store(work, at, mass)
        store(work, at + 1, shift)
        store(work, at + 2, spread)
