"""The order of defaults under the conditional survival model, by simulation."""

from collections.abc import Iterator, Sequence

import numpy as np

from xlcdo._arrays import Floats, owners
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.methods.outcomes import DEFAULT_PATHS
from xlcdo._engine.methods.settings import LossSettings
from xlcdo._engine.methods.states import Drawn
from xlcdo._engine.models.survival.factors import Factor

_DRAWS_AT_ONCE = 2**18


def survival_defaults(
    factors: Sequence[Factor],
    loadings: Floats,
    explained: Floats,
    pool: Pool,
    times: Floats,
    settings: LossSettings,
) -> Iterator[Drawn]:
    """`explained` is the factors' part of the cumulative hazards. Within an interval, any order holds."""
    rows = owners(pool.counts * (pool.weights > 0))
    own = pool.curves.cumulative_hazards(times) - explained
    generator = np.random.default_rng(settings.seed)
    paths, starts = max(settings.paths or 0, DEFAULT_PATHS), np.append(0.0, times)
    size = max(_DRAWS_AT_ONCE // max(len(rows), len(times)), 1)
    for first in range(0, paths, size):
        count = min(size, paths - first)
        levels = np.stack([factor.paths(times, count, generator) for factor in factors], axis=2)
        triggers = generator.exponential(size=(count, len(rows)))
        hit, names = np.nonzero(triggers < (levels[-1] @ loadings.T + own[-1])[:, rows])
        hazards = np.einsum("tdf,df->td", levels[:, hit], loadings[rows[names]]) + own[:, rows[names]]
        dates = (hazards > triggers[hit, names]).argmax(axis=0)
        when = starts[dates] + generator.random(len(hit)) * np.diff(starts)[dates]
        yield count, hit, when, 1 - pool.recoveries[rows[names]]
