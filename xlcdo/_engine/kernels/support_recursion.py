"""The recursion over names on the points of a support, which `residuals` reads as a distribution."""

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._compiling import kernel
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
MOMENTS = 3
# Sums that are divided by no less than this stay far from overflow.
_LEAST_SCALE = 1e-100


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
def add_exactly(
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
def add_with_residuals(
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
    """`total[slot]` has each point's probability and then its residual's two moments."""
    points, outcomes = total.shape[1] // MOMENTS, kinds.shape[1]
    # A point's moments lie side by side, after those of point -1, which stay zero.
    work, chances = lane_zeros(MOMENTS * (points + 1)), lane_zeros(probabilities.shape[1])
    # By outcome: its probability, and that times its residual, twice its residual, and the square.
    terms = lane_zeros(4 * outcomes)
    for first in range(0, len(weights), WIDTH):
        load_columns(chances, probabilities, first)
        group_weights(weights, first, work[MOMENTS:])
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
            low, high = _trimmed(work, MOMENTS, low, high, _NEGLIGIBLE / scale)
            if low > high:
                break
        for at in range(MOMENTS * (low + 1), MOMENTS * (high + 2)):
            store(work, at, load(work, at) * scale)
        add_by_slot(total, slots, first, work, MOMENTS, MOMENTS * low, MOMENTS * (high + 1) - 1)
        for at in range(MOMENTS * (low + 1), MOMENTS * (high + 2)):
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
        at, source = MOMENTS * (point + 1), MOMENTS * (sources[kind, np.uint64(point)] + 1)
        a, b, c = load(work, source), load(work, source + 1), load(work, source + 2)
        mass = stays * load(work, at) + p * a
        shift = stays * load(work, at + 1) + p * b + once * a
        spread = stays * load(work, at + 2) + p * c + twice * b + square * a
        for outcome in range(1, outcomes):
            source = MOMENTS * (sources[np.uint64(kinds[row, outcome]), np.uint64(point)] + 1)
            a, b, c = load(work, source), load(work, source + 1), load(work, source + 2)
            q, term = load(terms, 4 * outcome), 4 * outcome
            mass, shift = mass + q * a, shift + q * b + load(terms, term + 1) * a
            spread += q * c + load(terms, term + 2) * b + load(terms, term + 3) * a
        store(work, at, mass)
        store(work, at + 1, shift)
        store(work, at + 2, spread)
