"""Weighted draws of the factors at each date: by inversion of scrambled Sobol points, or along exact paths.

No draw depends on the names, or on which other dates are asked for.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from math import ceil

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._cache import remember
from xlcdo._compiling import kernel
from xlcdo._engine.models.survival.factors import Factor, IntegratedCir, Polya
from xlcdo._engine.models.survival.marginals import Law, cir_law, polya_law
from xlcdo._engine.models.survival.transforms import SCALAR
from xlcdo._threads import Stream, mapped

# Sobol points come in runs of this many, each of which is balanced by itself.
_BLOCK, _LEAST_BLOCK = 256, 64
# Matching a sample's mean biases it by about 1 / size, so a sample is as large as memory easily allows.
_LARGEST_SAMPLE = 2**16
_POINTS_AT_ONCE = 4096
_PATHS_AT_ONCE = 4096
# A point stands for one of these cells of a Polya count's law, and is shared among the counts in that cell.
_CELLS, _COUNTS_A_CELL = 16, 3
# Sharing multiplies the draws, so only the first few Polya factors have it.
_SHARED_FACTORS = 2


@dataclass(frozen=True, eq=False)
class Draws:
    """`values[draw, factor]` at one date. A batch's weights add up to one over all its draws at that date."""

    batch: int
    date: int
    weights: Floats
    values: Floats


def path_draws(
    factors: Sequence[Factor], times: Floats, paths: int, batches: int, seed: int
) -> Stream[Draws]:
    """With a task for each batch."""
    each = ceil(paths / batches)

    def of_batch(batch: int) -> Iterator[Draws]:
        for first in range(0, each, _PATHS_AT_ONCE):
            count = min(_PATHS_AT_ONCE, each - first)
            columns = [
                factor.paths(times, count, np.random.default_rng([seed, batch, first, column]))
                for column, factor in enumerate(factors)
            ]
            for date in range(len(times)):
                values = np.column_stack([column[date] for column in columns])
                yield Draws(batch, date, np.full(count, 1 / each), values)

    return Stream(of_batch, range(batches))


def inverted_draws(
    factors: Sequence[Factor], times: Floats, paths: int, batches: int, seed: int
) -> Stream[Draws]:
    """Each item is a balanced sample by itself. A lone batch has points that no other run uses."""
    block = _BLOCK
    while block > _LEAST_BLOCK and block // 2 * batches >= paths:
        block //= 2
    samples = ceil(paths / (_LARGEST_SAMPLE * batches))
    size = block * ceil(paths / (block * samples * batches))
    tables = {factor: _cir_laws(factor, times) for factor in factors if isinstance(factor, IntegratedCir)}
    # Points crowd into the upper tails, which make the senior losses; less so as their weights multiply.
    power = 1 + 2 / max(len(factors) - 1, 2)
    shared = [column for column, factor in enumerate(factors) if isinstance(factor, Polya)][:_SHARED_FACTORS]

    def at_date(task: tuple[list[int], Floats, int]) -> Iterator[Draws]:
        owners, points, date = task
        laws = [
            polya_law(factor, times.item(date)) if isinstance(factor, Polya) else tables[factor].laws[date]
            for factor in factors
        ]
        origins, weights, values = _invert(factors, shared, laws, points, power)
        bounds = origins.searchsorted(np.arange(len(owners) + 1) * size)
        for column in shared:
            _restore_counts(weights, bounds, values, column, laws[column].tails)
        for batch, (first, stop) in zip(owners, pairwise(bounds.tolist()), strict=True):
            own = weights[first:stop]
            yield Draws(batch, date, own / (own.sum() * samples), values[first:stop])

    sets = _sobol_samples(len(factors), block, size, samples, batches, seed)
    return Stream(at_date, ((*each, date) for each in sets for date in range(len(times))))


@dataclass(frozen=True, eq=False)
class _Laws:
    laws: list[Law]

    @property
    def nbytes(self) -> int:
        return 2 * sum(law.tails.nbytes for law in self.laws)


def _cir_laws(factor: IntegratedCir, times: Floats) -> _Laws:
    # A calibration moves one factor at a time.
    return remember(
        (factor, times.tobytes()), lambda: _Laws(mapped(partial(cir_law, factor), times.tolist()))
    )


def _sobol_samples(
    dimensions: int, block: int, size: int, samples: int, batches: int, seed: int
) -> Iterator[tuple[list[int], Floats]]:
    """A few samples at a time: the batch that owns each, and all their points."""
    from scipy.stats import qmc

    owners, points = [], []
    for batch in range(batches):
        engine = qmc.Sobol(dimensions, rng=np.random.default_rng([seed, batches, batch]))
        for _ in range(samples):
            owners.append(batch)
            points += [engine.random(block) for _ in range(size // block)]
            if len(owners) * size >= _POINTS_AT_ONCE:
                yield owners, np.concatenate(points)
                owners, points = [], []
    if owners:
        yield owners, np.concatenate(points)


def _invert(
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
def _restore_counts(weights: Floats, bounds: Ints, values: Floats, column: int, tails: Floats) -> None:
    """Give no jump, one jump and more their exact probabilities in each sample. Equity turns on them."""
    exact = 1 - tails[-1], tails[-1] - tails[-2], tails[-2]
    for sample in range(len(bounds) - 1):
        sums = np.zeros(3)
        for draw in range(bounds[sample], bounds[sample + 1]):
            sums[int(min(values[draw, column], 2))] += weights[draw]
        for draw in range(bounds[sample], bounds[sample + 1]):
            kind = int(min(values[draw, column], 2))
            weights[draw] *= exact[kind] / max(sums[kind], 1e-300)
