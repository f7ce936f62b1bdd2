"""Losses that follow the state, on names of like size: a cluster of losses for each number of defaults.

The recursion over the number of defaults carries three moments of what the defaulted names lose beyond the
state's typical loss, and all are exact. A cluster's put is the normal one, corrected for its skew.

As the factor moves, clusters sweep across a strike faster than its nodes can follow a narrow one. So each is
widened by a share of the strike, and the widening's effect taken off again to fourth order. That leaves a
smooth integrand, and changes the integral only by the sixth power of that share.
"""

from dataclasses import dataclass

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.outcomes import Outcomes
from xlcdo._engine.kernels.vector.groups import group_weights, largest_lane
from xlcdo._engine.kernels.vector.lanes import (
    WIDTH,
    Lanes,
    all_under,
    in_lane,
    lane_zeros,
    larger,
    load,
    load_columns,
    root,
    smaller,
    splat,
    store,
    where_under,
)
from xlcdo._engine.kernels.vector.special import VECTORISED, normal_cdf_and_density

# A cluster's probability, and that times each of three moments; or else its mass, centre and two cumulants.
PARTS = 4
# Weighted probabilities under this are dropped from the ends of a distribution.
_NEGLIGIBLE = 1e-14
# A widened cluster this many deviations from a strike lies wholly to one side of it.
_REACH = 6.5


@dataclass(frozen=True, eq=False)
class Clusters:
    """Each piece has its states' slots, where each group of lanes starts in its clusters, and those."""

    pieces: list[tuple[Ints, Ints, Floats]]
    widening: float

    @property
    def nbytes(self) -> int:
        return sum(clusters.nbytes for _, _, clusters in self.pieces)

    def add_puts(self, total: Floats, strikes: Floats, wanted: np.ndarray) -> None:
        for piece in self.pieces:
            _add_puts(total, *piece, strikes, wanted, self.widening)


def reach_of(strike: float, widening: float) -> float:
    """The highest loss that matters to a strike."""
    return strike * (1 + _REACH * widening)


def clusters_of(piece: Outcomes, order: Ints, ceiling: float, widening: float) -> tuple[Ints, Ints, Floats]:
    """For names with one outcome each, whose rows are in `order`."""
    return piece.slots, *_clusters(piece.weights, *piece.flat(), order, reach_of(ceiling, widening))


@kernel(**VECTORISED)
def start_group(
    chances: Floats,
    excesses: Floats,
    probabilities: Floats,
    amounts: Floats,
    first: int,
    order: Ints,
    reach: float,
) -> tuple[Lanes, int]:
    """Load the names' chances, and their amounts less the typical one.

    Gives that amount, and the most defaults that can lose under `reach`.
    """
    load_columns(chances, probabilities, first)
    load_columns(excesses, amounts, first)
    defaults, lost, least = splat(1e-300), splat(0.0), splat(1.0)
    for row in order:
        p, amount = load(chances, row), load(excesses, row)
        defaults, lost = defaults + p, lost + p * amount
        least = where_under(0.0, p, smaller(least, amount), least)
    typical = lost / defaults
    for row in range(len(excesses)):
        store(excesses, row, load(excesses, row) - typical)
    return typical, int(min(largest_lane(reach / larger(least, 1e-300)) + 1, len(order)))


@kernel(forceinline=True, **VECTORISED)
def add_name(
    into: Floats,
    target: int,
    work: Floats,
    source: int,
    low: int,
    high: int,
    top: int,
    p: Lanes,
    excess: Lanes,
) -> tuple[int, int]:
    """From the clusters `low` to `high` at `work[source:]`, those with one more name at `into[target:]`.

    Both offsets are in clusters, and are those of no defaults. Gives the new ends.
    """
    q, once = 1 - p, p * excess
    square = once * excess
    cube, twice, thrice, thrice_square = square * excess, 2 * once, 3 * once, 3 * square
    mass = first = second = third = splat(0.0)
    for count in range(low, high + 1):
        at, to = PARTS * (source + count), PARTS * (target + count)
        a, b, c, d = load(work, at), load(work, at + 1), load(work, at + 2), load(work, at + 3)
        store(into, to, mass + q * a)
        store(into, to + 1, first + q * b)
        store(into, to + 2, second + q * c)
        store(into, to + 3, third + q * d)
        mass, first, second = p * a, p * b + once * a, p * c + twice * b + square * a
        third = p * d + thrice * c + thrice_square * b + cube * a
    if low <= high < top and not all_under(mass, _NEGLIGIBLE):
        high += 1
        for part, value in enumerate((mass, first, second, third)):
            store(into, PARTS * (target + high) + part, value)
    while low <= high and all_under(load(into, PARTS * (target + low)), _NEGLIGIBLE):
        low += 1
    return low, high


@kernel(forceinline=True, **VECTORISED)
def cumulants(work: Floats, cluster: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """A cluster's mass, and the mean, variance and third cumulant of its excess."""
    at = PARTS * cluster
    mass = load(work, at)
    inverse = where_under(mass, 1e-100, 0.0, 1 / larger(mass, 1e-100))
    mean = load(work, at + 1) * inverse
    variance = larger(load(work, at + 2) * inverse - mean * mean, 0.0)
    return mass, mean, variance, load(work, at + 3) * inverse - mean * (3 * variance + mean * mean)


@kernel(forceinline=True, **VECTORISED)
def cluster_put(gap: Lanes, variance: Lanes, skew: Lanes, added: float) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The put struck `gap` above a cluster's centre, and its derivatives in the three cumulants."""
    inverse = 1 / root(variance + added)
    z = gap * inverse
    below, density = normal_cdf_and_density(z)
    # The normal put's derivatives in the strike, from the second to the seventh, by Hermite's recurrence.
    slope, curve, d2 = 0.0 - z * inverse, inverse * inverse, density * inverse
    d3 = slope * d2
    d4 = slope * d3 - curve * d2
    d5 = slope * d4 - 2 * curve * d3
    d6 = slope * d5 - 3 * curve * d4
    d7 = slope * d6 - 4 * curve * d5
    # Taking the added variance off is exp(-added D^2 / 2), and the skew multiplies that by 1 - skew D^3 / 6.
    first, second, sixth = -added / 2, added * added / 8, skew * (1 / 6)
    skewed = d3 + first * d5
    put = gap * below + d2 * (variance + added + first) + second * d4 - sixth * skewed
    by_mean = sixth * (d4 + first * d6) - (below + first * d3 + second * d5)
    by_variance = 0.5 * (d2 + first * d4 + second * d6 - sixth * (d5 + first * d7))
    return put, by_mean, by_variance, skewed * (-1 / 6)


@kernel(**VECTORISED)
def _clusters(
    weights: Floats, probabilities: Floats, amounts: Floats, order: Ints, reach: float
) -> tuple[Ints, Floats]:
    rows, groups = probabilities.shape[1], -(-len(weights) // WIDTH)
    chances, excesses, work = lane_zeros(rows), lane_zeros(rows), lane_zeros(PARTS * (len(order) + 1))
    starts, found = np.zeros(groups + 1, np.int64), np.empty((groups * len(work), WIDTH))
    for group in range(groups):
        typical, top = start_group(chances, excesses, probabilities, amounts, group * WIDTH, order, reach)
        for part in range(1, PARTS):
            store(work, part, splat(0.0))
        group_weights(weights, group * WIDTH, work)
        low = high = 0
        for row in order:
            low, high = add_name(work, 0, work, 0, low, high, top, load(chances, row), load(excesses, row))
        starts[group + 1] = starts[group] + max(high - low + 1, 0)
        for count in range(low, high + 1):
            mass, mean, variance, skew = cumulants(work, count)
            for part, value in enumerate((mass, count * typical + mean, variance, skew)):
                store(found, PARTS * (starts[group] + count - low) + part, value)
    return starts, found[: PARTS * starts[-1]].copy()


@kernel(**VECTORISED)
def _add_puts(
    total: Floats,
    slots: Ints,
    starts: Ints,
    clusters: Floats,
    strikes: Floats,
    wanted: np.ndarray,
    widening: float,
) -> None:
    for group in range(len(starts) - 1):
        own = slots[group * WIDTH : (group + 1) * WIDTH]
        for index in range(len(strikes) if wanted[own].any() else 0):
            strike, puts = strikes[index], splat(0.0)
            added = (widening * strike) ** 2
            for at in range(PARTS * starts[group], PARTS * starts[group + 1], PARTS):
                gap, variance = strike - load(clusters, at + 1), load(clusters, at + 2)
                if all_under(_REACH**2 * (variance + added) - gap * gap, 0.0):
                    puts += load(clusters, at) * larger(gap, 0.0)
                else:
                    puts += load(clusters, at) * cluster_put(gap, variance, load(clusters, at + 3), added)[0]
            for lane in range(len(own)):
                total[own[lane], index] += in_lane(puts, lane)
