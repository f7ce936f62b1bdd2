"""A copula with sectors by simulation of each name's default date."""

from collections.abc import Callable

import numpy as np

from xlcdo._arrays import Floats, owners
from xlcdo._engine.kernels.distribution import LossDistribution
from xlcdo._engine.kernels.levels import deposit_all
from xlcdo._engine.kernels.sampling import batch_sizes
from xlcdo._engine.methods.outcomes import BATCHES, DEFAULT_PATHS, simulation_levels
from xlcdo._engine.methods.states import LossRequest
from xlcdo._threads import mapped
from xlcdo._threads.handover import mostly_numpy

# Given a stream for the factors, one for the names' own luck and a number of paths: `triggers[path, name]`.
Triggers = Callable[[np.random.Generator, np.random.Generator, int], Floats]

_DRAWS_AT_ONCE = 2**17


def simulate_triggers(request: LossRequest, thresholds: Floats, triggers: Triggers) -> LossDistribution:
    """A name has defaulted once `thresholds[date, row]` is above its trigger. The curves change no draw."""
    settings, counts, dates = request.settings, request.pool.counts, len(request.times)
    paths = settings.paths or DEFAULT_PATHS
    sizes = batch_sizes(paths, min(BATCHES, paths))
    levels = simulation_levels(request, float(request.amounts @ counts), fixed=True)
    rows = owners(counts)
    total, mean = np.zeros((len(sizes), dates, len(levels))), np.zeros((len(sizes), dates))
    at_once = max(_DRAWS_AT_ONCE // max(len(rows), dates), 1)

    def draw(batch: int) -> None:
        size = int(sizes[batch])
        common, own = np.random.default_rng([settings.seed, batch]).spawn(2)
        for done in range(0, size, at_once):
            drawn = triggers(common, own, min(at_once, size - done))
            path, name = np.nonzero(drawn < thresholds[-1, rows])
            values, struck, date = drawn[path, name], rows[name], np.zeros(len(path), np.int64)
            for earlier in thresholds[:-1]:
                date += values >= earlier[struck]
            jumps = np.bincount(path * dates + date, request.amounts[struck], len(drawn) * dates)
            losses = jumps.reshape(-1, dates).cumsum(axis=1, dtype=float)
            slots = np.tile(np.arange(dates), len(drawn))
            deposit_all(total[batch], slots, levels, losses.ravel(), np.full(losses.size, 1 / size))
            mean[batch] += losses.sum(axis=0) / size

    with mostly_numpy():
        mapped(draw, range(len(sizes)))
    return LossDistribution(levels, total, mean)
