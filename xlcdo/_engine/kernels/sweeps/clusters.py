"""What a change in each name's law does to equity tranches, by a reverse sweep over the number of defaults.

A put depends on a cluster through its mass and three moments, so its response to any small change is the mean
of a cubic in the excess loss. The reverse pass carries those cubics back through the names.
"""

import numpy as np

from xlcdo._arrays import Floats, Ints, owners
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.outcomes import Outcomes
from xlcdo._engine.kernels.smooth.clusters import (
    PARTS,
    add_name,
    cluster_put,
    cumulants,
    reach_of,
    start_group,
)
from xlcdo._engine.kernels.vector.groups import add_by_slot, group_weights
from xlcdo._engine.kernels.vector.lanes import (
    WIDTH,
    Lanes,
    lane_empty,
    lane_zeros,
    load,
    load_columns,
    splat,
    store,
)
from xlcdo._engine.kernels.vector.special import VECTORISED


def add_cluster_changes(
    total: Floats, piece: Outcomes, changes: Outcomes, counts: Ints, strikes: Floats, widening: float
) -> None:
    """As `add_changes`, for names with one outcome each and positive strikes."""
    order, reach = owners(counts), reach_of(strikes[-1], widening)
    laws = *piece.flat(), *changes.flat()
    _sweep(total.reshape(len(total), -1), piece.slots, piece.weights, *laws, order, strikes, widening, reach)


@kernel(forceinline=True, **VECTORISED)
def _shifted(a: Lanes, b: Lanes, c: Lanes, d: Lanes, by: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The coefficients of y in a + b x + c x^2 + d x^3, where x = y + by."""
    c1 = c + by * d
    b1, c2 = b + by * c1, c1 + by * d
    return a + by * b1, b1 + by * c2, c2 + by * d, d


@kernel(**VECTORISED)
def _start_cubics(
    cubics: Floats, work: Floats, span: Ints, typical: Lanes, top: int, strike: float, widening: float
) -> None:
    """For the whole pool's clusters. One that holds no mass is taken as a point at typical losses."""
    zero = splat(0.0)
    for count in range(top + 1):
        mean = variance = skew = zero
        if span[0] <= count <= span[1]:
            _, mean, variance, skew = cumulants(work, span[2] + count)
        gap = strike - count * typical - mean
        put, b, c, d = cluster_put(gap, variance, skew, (widening * strike) ** 2)
        cubic = _shifted(put - c * variance - d * skew, b - 3 * d * variance, c, d, zero - mean)
        for part in range(PARTS):
            store(cubics, PARTS * count + part, cubic[part])
    for part in range(PARTS):
        store(cubics, PARTS * (top + 1) + part, zero)


@kernel(forceinline=True, **VECTORISED)
def _responses(work: Floats, span: Ints, cubics: Floats) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """What the put gains if a name surely loses an excess y rather than nothing, as a cubic in y."""
    stays = plain = linear = square = cube = splat(0.0)
    for count in range(span[0], span[1] + 1):
        at, own = PARTS * (span[2] + count), PARTS * count
        mass, first, second, third = (
            load(work, at),
            load(work, at + 1),
            load(work, at + 2),
            load(work, at + 3),
        )
        a, b, c, d = load(cubics, own), load(cubics, own + 1), load(cubics, own + 2), load(cubics, own + 3)
        stays += mass * a + first * b + second * c + third * d
        a, b, c, d = (
            load(cubics, own + 4),
            load(cubics, own + 5),
            load(cubics, own + 6),
            load(cubics, own + 7),
        )
        plain += mass * a + first * b + second * c + third * d
        linear += mass * b + 2 * first * c + 3 * second * d
        square += mass * c + 3 * first * d
        cube += mass * d
    return plain - stays, linear, square, cube


@kernel(forceinline=True, **VECTORISED)
def _carry_back(cubics: Floats, low: int, high: int, p: Lanes, excess: Lanes) -> None:
    q = 1 - p
    for at in range(PARTS * low, PARTS * (high + 1), PARTS):
        a, b, c, d = load(cubics, at + 4), load(cubics, at + 5), load(cubics, at + 6), load(cubics, at + 7)
        moved = _shifted(a, b, c, d, excess)
        for part in range(PARTS):
            store(cubics, at + part, q * load(cubics, at + part) + p * moved[part])


@kernel(**VECTORISED)
def _sweep(
    total: Floats,
    slots: Ints,
    weights: Floats,
    probabilities: Floats,
    amounts: Floats,
    moved: Floats,
    moved_amounts: Floats,
    order: Ints,
    strikes: Floats,
    widening: float,
    reach: float,
) -> None:
    rows, names = probabilities.shape[1], len(order)
    outcomes = moved.shape[1] // rows
    chances, excesses, found = lane_zeros(rows), lane_zeros(rows), lane_zeros(rows * len(strikes))
    changes, sizes = lane_zeros(rows * outcomes), lane_zeros(rows * outcomes)
    # The clusters of the names before each one, end to end: their ends, and where no defaults would lie.
    work, spans = lane_empty(PARTS * (names + 1) * (names + 2) // 2), np.zeros((names + 1, 3), np.int64)
    cubics = lane_zeros(PARTS * (names + 2))
    for first in range(0, len(weights), WIDTH):
        typical, top = start_group(chances, excesses, probabilities, amounts, first, order, reach)
        load_columns(changes, moved, first)
        load_columns(sizes, moved_amounts, first)
        for part in range(1, PARTS):
            store(work, part, splat(0.0))
        group_weights(weights, first, work)
        low = high = source = 0
        for name, row in enumerate(order):
            target = source + high + 1 - low
            p, excess = load(chances, row), load(excesses, row)
            low, high = add_name(work, target, work, source, low, high, top, p, excess)
            spans[name + 1, 0], spans[name + 1, 1], spans[name + 1, 2], source = low, high, target, target
        top = min(top, high + 1)
        for index, strike in enumerate(strikes):
            _start_cubics(cubics, work, spans[names], typical, top, strike, widening)
            for name in range(names - 1, -1, -1):
                row, span = order[name], spans[name]
                if name == names - 1 or order[name + 1] != row:
                    a, b, c, d = _responses(work, span, cubics)
                    gain = splat(0.0)
                    for at in range(row * outcomes, (row + 1) * outcomes):
                        y = load(sizes, at) - typical
                        gain -= load(changes, at) * (a + y * (b + y * (c + y * d)))
                    store(found, row * len(strikes) + index, gain)
                # One more on each side serves a name whose default is all but sure, or all but impossible.
                low, high = max(span[0] - 1, 0), min(span[1] + 1, top)
                _carry_back(cubics, low, high, load(chances, row), load(excesses, row))
        add_by_slot(total, slots, first, found, 0, 0, len(found) - 1)
