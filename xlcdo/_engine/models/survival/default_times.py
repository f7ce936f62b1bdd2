"""The order of defaults under the conditional survival model, by simulation."""

from collections.abc import Iterable, Sequence

import numpy as np

from xlcdo._arrays import Floats, owners, slices
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.methods.outcomes import DEFAULT_PATHS
from xlcdo._engine.methods.settings import LossSettings
from xlcdo._engine.methods.states import Drawn
from xlcdo._engine.models.survival.factors import Factor
from xlcdo._threads import stream_of

_DRAWS_AT_ONCE = 2**18
# The factors' path costs more than so many names' draws, so a small basket is drawn on it several times.
_NAMES_A_PATH = 80


def survival_defaults(
    factors: Sequence[Factor],
    loadings: Floats,
    explained: Floats,
    pool: Pool,
    times: Floats,
    settings: LossSettings,
) -> Iterable[Drawn]:
    """`explained` is the factors' part of the cumulative hazards. Within an interval, any order holds."""
    rows = owners(pool.counts * (pool.weights > 0))
    own = pool.curves.cumulative_hazards(times) - explained
    paths, starts = max(settings.paths or 0, DEFAULT_PATHS), np.append(0.0, times)

    repeats = max(_NAMES_A_PATH // len(rows), 1)

    def drawn(some: slice) -> Drawn:
        generator, count = np.random.default_rng([settings.seed, some.start]), len(range(paths)[some])
        levels = np.stack([factor.paths(times, count, generator) for factor in factors], axis=2)
        triggers = generator.exponential(size=(repeats, count, len(rows)))
        repeat, hit, names = np.nonzero(triggers < (levels[-1] @ loadings.T + own[-1])[:, rows])
        hazards = np.einsum("tdf,df->td", levels[:, hit], loadings[rows[names]]) + own[:, rows[names]]
        dates = (hazards > triggers[repeat, hit, names]).argmax(axis=0)
        when = starts[dates] + generator.random(len(hit)) * np.diff(starts)[dates]
        return repeats * count, repeat * count + hit, when, 1 - pool.recoveries[rows[names]]

    return stream_of(drawn, slices(paths, max(_DRAWS_AT_ONCE // max(repeats * len(rows), len(times)), 1)))
