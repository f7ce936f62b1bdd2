"""Weighted draws of the factors from points of the unit cube, by inverting their laws."""

from collections.abc import Sequence

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._compiling import kernel
from xlcdo._engine.models.survival.factors import Factor, Polya
from xlcdo._engine.models.survival.marginals import Law
from xlcdo._engine.models.survival.transforms import SCALAR

# A point stands for one of these cells of a Polya count's law, and is shared among the counts in that cell.
_CELLS, _COUNTS_A_CELL = 16, 3


def invert(
    factors: Sequence[Factor], shared: list[int], laws: Sequence[Law], points: Floats, power: float
) -> tuple[Ints, Floats, Floats]:
    """Each draw's point, weight and factors. A point's coordinate, to `power`, is a tail probability."""
    origins, weights, values = np.arange(len(points)), np.ones(len(points)), np.empty_like(points)
    for column, (factor, law) in enumerate(zip(factors, laws, strict=True)):
        given = points, column, law.tails, law.values, power
        if column in shared:
            origins, weights, values = _share_counts(origins, weights, values, *given)
        else:
            _add_column(origins, weights, values, *given, isinstance(factor, Polya))
    return origins, weights, values


@kernel(**SCALAR)
def _last_under(tails: Floats, tail: float) -> int:
    """The place of the last of the rising `tails` that is not over `tail`, or else of the first."""
    low, length = 0, len(tails)
    while length > 1:
        half = length // 2
        low += half * (tails[low + half] <= tail)
        length -= half
    return low


@kernel(**SCALAR)
def _add_column(
    origins: Ints,
    weights: Floats,
    values: Floats,
    points: Floats,
    column: int,
    tails: Floats,
    levels: Floats,
    power: float,
    whole: bool,
) -> None:
    """Invert a law of `whole` numbers, or one straight between levels. A point's draws lie together."""
    weight = value = 0.0
    for draw, origin in enumerate(origins):
        if not draw or origin != origins[draw - 1]:
            weight = points[origin, column] ** (power - 1)
            tail = weight * points[origin, column]
            at = _last_under(tails, tail)
            value = levels[at]
            if not whole and at + 1 < len(tails) and tail > tails[at]:
                value += (levels[at + 1] - value) / (tails[at + 1] - tails[at]) * (tail - tails[at])
        weights[draw] *= weight
        values[draw, column] = value


@kernel(**SCALAR)
def _share_counts(
    origins: Ints,
    weights: Floats,
    values: Floats,
    points: Floats,
    column: int,
    tails: Floats,
    counts: Floats,
    power: float,
) -> tuple[Ints, Floats, Floats]:
    """Each draw's cell, divided among its lowest counts and one more that is drawn from what is left.

    A count's weight then moves smoothly with the parameters, where a drawn count would jump.
    """
    parts = _COUNTS_A_CELL + 1
    bottoms, shares, lowest = np.empty(_CELLS), np.empty((_CELLS, parts)), np.empty((_CELLS, parts))
    for cell in range(_CELLS):
        bottoms[cell], top = (cell / _CELLS) ** power, ((cell + 1) / _CELLS) ** power
        for part in range(_COUNTS_A_CELL):
            at = _last_under(tails, np.nextafter(top, -1.0))
            below = max(tails[at], bottoms[cell])
            shares[cell, part], lowest[cell, part], top = top - below, counts[at], below
        shares[cell, -1] = top - bottoms[cell]
    most, found = parts * len(origins), 0
    own, weighed, drawn = np.empty(most, np.int64), np.empty(most), np.empty((most, values.shape[1]))
    for draw, origin in enumerate(origins):
        place = points[origin, column] * _CELLS
        cell = int(place)
        lowest[cell, -1] = counts[_last_under(tails, bottoms[cell] + (place - cell) * shares[cell, -1])]
        for part in range(parts):
            if shares[cell, part] > 0:
                own[found], weighed[found] = origin, weights[draw] * shares[cell, part]
                for earlier in range(column):
                    drawn[found, earlier] = values[draw, earlier]
                drawn[found, column] = lowest[cell, part]
                found += 1
    return own[:found], weighed[:found], drawn[:found]


@kernel(**SCALAR)
def restore_counts(weights: Floats, bounds: Ints, values: Floats, column: int, tails: Floats) -> None:
    """Give no jump, one jump and more their exact probabilities in each sample. Equity turns on them."""
    exact = 1 - tails[-1], tails[-1] - tails[-2], tails[-2]
    for sample in range(len(bounds) - 1):
        sums = np.zeros(3)
        for draw in range(bounds[sample], bounds[sample + 1]):
            sums[int(min(values[draw, column], 2))] += weights[draw]
        for draw in range(bounds[sample], bounds[sample + 1]):
            kind = int(min(values[draw, column], 2))
            weights[draw] *= exact[kind] / max(sums[kind], 1e-300)
