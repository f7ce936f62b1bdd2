"""Weighted draws of the factors at each date: by inversion of scrambled Sobol points, or along exact paths.

No draw depends on the names, or on which other dates are asked for.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from math import ceil

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._cache import remember
from xlcdo._engine.models.survival.factors import Factor, IntegratedCir, Polya
from xlcdo._engine.models.survival.inversion import invert, restore_counts
from xlcdo._engine.models.survival.marginals import Law, cir_law, polya_law
from xlcdo._threads import Stream, mapped

# Sobol points come in runs of this many, each of which is balanced by itself.
_BLOCK, _LEAST_BLOCK = 256, 64
# Matching a sample's mean biases it by about 1 / size, so a sample is as large as memory easily allows.
_LARGEST_SAMPLE = 2**16
_POINTS_AT_ONCE = 4096
_PATHS_AT_ONCE = 4096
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
        origins, weights, values = invert(factors, shared, laws, points, power)
        bounds = origins.searchsorted(np.arange(len(owners) + 1) * size)
        for column in shared:
            restore_counts(weights, bounds, values, column, laws[column].tails)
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
