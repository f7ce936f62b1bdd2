"""The loss methods that need no common lattice, and so also serve losses that change with the state."""

from dataclasses import replace
from math import ceil

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._cache import cached
from xlcdo._engine.kernels.bucketing import add_buckets
from xlcdo._engine.kernels.distribution import LossDistribution, Losses, reaches
from xlcdo._engine.kernels.lattice import common_unit
from xlcdo._engine.kernels.levels import deposit_all, even_levels, mean_only
from xlcdo._engine.kernels.outcomes import Outcomes, add_outcomes
from xlcdo._engine.kernels.sampling import StateSampler, batch_sizes
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.methods.saddlepoint import saddlepoint
from xlcdo._engine.methods.settings import Method
from xlcdo._engine.methods.states import LossRequest, OutcomesOf, add_pieces
from xlcdo._threads import Stream, mapped

OUTCOME_METHODS = (Method.AUTO, Method.BUCKETING, Method.LHP, Method.MONTE_CARLO, Method.SADDLEPOINT)
# By default there are this many buckets a name, within these limits.
_BUCKETS_A_NAME, _FEWEST_BUCKETS, _MOST_BUCKETS = 16, 2000, 20_000
DEFAULT_PATHS = 100_000
BATCHES = 32
# Levels lie at each basis point of the original pool; a simulation keeps each batch, so every fifth.
_STEP, _SIMULATION_STEP = 1e-4, 5e-4
# A large pool's payoff has a kink in the factor. The quadrature for this many names resolves it.
_LARGE_POOL = 200_000
# A common unit must be this much wider than a bucket, lest rounding put two losses in one.
_WIDER = 1.001


def mix_outcomes(
    outcomes: OutcomesOf,
    request: LossRequest,
    largest: float,
    batches: int = 1,
    mean: Floats | None = None,
    divisions: int | None = None,
    fixed: bool = False,
) -> Losses:
    """The distribution, by one of OUTCOME_METHODS, of a sum that cannot pass `largest`.

    `mean[batch, date]` is its mean, if that is not the request's. `divisions` sets the lattices of `auto`.
    `fixed` says that the outcomes' amounts are the request's in every state.
    """
    if mean is None:
        mean = np.tile(request.mean, (batches, 1))
    method, counts = request.settings.method, request.pool.counts
    if method is Method.MONTE_CARLO:
        return simulate(outcomes, request, largest, batches, fixed)
    if method is Method.BUCKETING:
        return bucket(outcomes, request, largest, mean, fixed)
    if method is Method.LHP:
        return large_pool(outcomes, request, largest, mean)
    if method is Method.SADDLEPOINT:
        return saddlepoint(outcomes, request, largest, mean)
    levels = levels_for(request, largest, _STEP)
    total = np.zeros((mean.size, len(levels)))
    # One date's whole distribution is shown to users, so it has no negative weights, and more points instead.
    shown = len(request.times) == 1 and reaches(request.ceiling, largest)
    divisions = (divisions or divisions_for(request.pool)) * (8 if shown else 1)
    pieces = outcomes(request) if request.ceiling > 0 else ()
    add_pieces(
        total, pieces, lambda into, piece: add_outcomes(into, levels, piece, counts, divisions, not shown)
    )
    if shown:
        total[:, -1] += np.maximum(1 - total.sum(axis=1), 0)
    return LossDistribution(levels, total.reshape(*mean.shape, -1), mean)


def divisions_for(pool: Pool) -> int:
    """Lattice points to the average loss: more where names are few, or where most are small."""
    sized = pool.weights > 0
    weights, counts = pool.weights[sized], pool.counts[sized]
    typical = np.exp(np.average(np.log(weights), weights=counts))
    dispersion = min(np.average(weights, weights=counts) / typical, 4)
    return ceil(max(600 / counts.sum(), 3) * dispersion - 1e-9)


def levels_for(request: LossRequest, largest: float, step: float, unit: float | None = None) -> Floats:
    """Multiples of `unit`, if every loss is one. Otherwise levels that fall on round strikes."""
    reach = min(request.ceiling, largest)
    if unit:
        return even_levels(unit, reach)
    pool = request.pool
    return even_levels(step * max(largest, 1), reach, pool.recovered if request.recovered else pool.lost)


def whole_unit(request: LossRequest, smallest: float) -> float | None:
    """The unit, if not under `smallest`, of which all the request's amounts are multiples."""
    sizes = np.unique(request.amounts[request.amounts > 0])
    unit = common_unit(sizes, smallest) if len(sizes) else None
    return unit if unit and unit >= smallest else None


def bucket(
    outcomes: OutcomesOf, request: LossRequest, largest: float, mean: Floats, fixed: bool
) -> LossDistribution:
    names = int(request.pool.counts.sum())
    buckets = request.settings.buckets or min(max(_BUCKETS_A_NAME * names, _FEWEST_BUCKETS), _MOST_BUCKETS)
    width = (largest or 1.0) / buckets
    # Buckets narrower than the common unit hold one loss each.
    unit = whole_unit(request, width * _WIDER) if fixed else None
    if unit:
        # So there need be no empty ones between them.
        width = unit / _WIDER
    levels = levels_for(request, largest, _STEP, unit)
    edges = np.arange(min(int(levels[-1] / width) + 2, buckets), dtype=np.float64) * width
    total = np.zeros((mean.size, len(levels)))
    counts, pieces = request.pool.counts, outcomes(request) if request.ceiling > 0 else ()
    add_pieces(total, pieces, lambda into, piece: add_buckets(into, levels, piece.in_full(), counts, edges))
    return LossDistribution(levels, total.reshape(*mean.shape, -1), mean)


@cached
def _divided(pool: Pool, parts: int) -> Pool:
    return replace(pool, counts=pool.counts * parts, weights=pool.weights / parts)


def large_pool(outcomes: OutcomesOf, request: LossRequest, largest: float, mean: Floats) -> LossDistribution:
    """Vasicek's limit, with each name divided into ever more: in each state the loss is its mean."""
    parts = ceil(_LARGE_POOL / request.pool.counts.sum())
    divided = replace(request, pool=_divided(request.pool, parts), amounts=request.amounts / parts)
    levels, counts = levels_for(request, largest, _STEP), divided.pool.counts
    total = np.zeros((mean.size, len(levels)))

    def add(into: Floats, piece: Outcomes) -> None:
        deposit_all(into, piece.slots, levels, piece.means(counts), piece.weights)

    add_pieces(total, outcomes(divided) if request.ceiling > 0 else (), add)
    return LossDistribution(levels, total.reshape(*mean.shape, -1), mean)


def simulation_levels(request: LossRequest, largest: float, fixed: bool) -> Floats:
    # However many they are, equal names keep a level for each default, which a basket counts on.
    smallest = min(_SIMULATION_STEP, (largest or 1.0) / request.pool.counts.sum() / _WIDER)
    unit = whole_unit(request, smallest) if fixed else None
    return levels_for(request, largest, _SIMULATION_STEP, unit)


def simulate(
    outcomes: OutcomesOf, request: LossRequest, largest: float, batches: int, fixed: bool = False
) -> LossDistribution:
    """Defaults drawn in states that are drawn by weight. `batches` is the number that the states come in."""
    if request.recovered and request.ceiling <= 0 and fixed:
        return mean_only(request.mean[None])
    settings, dates = request.settings, len(request.times)
    paths = settings.paths or DEFAULT_PATHS
    sizes = batch_sizes(paths, batches if batches > 1 else min(BATCHES, paths))
    levels = simulation_levels(request, largest, fixed)
    sampler = StateSampler(levels, request.pool.counts, dates, sizes, settings.seed, shared=batches == 1)
    # The paths' own mean prices the top tranche, so no state may be merged for passing the ceiling.
    pieces = outcomes(replace(request, ceiling=max(largest, 1.0)))
    if batches > 1 and isinstance(pieces, Stream):
        # A model that draws its paths gives each batch's from one task.
        mapped(sampler.add, map(pieces.make, pieces.tasks))
    else:
        sampler.add(pieces)
    return LossDistribution(
        levels, sampler.total.reshape(len(sizes), dates, -1), sampler.mean.reshape(-1, dates)
    )
