"""The Gaussian copula by simulation of each name's default date."""

import numpy as np

from xlcdo._arrays import Floats, Ints, owners
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.distribution import LossDistribution
from xlcdo._engine.kernels.levels import deposit, mean_only
from xlcdo._engine.kernels.sampling import batch_sizes
from xlcdo._engine.methods.outcomes import BATCHES, DEFAULT_PATHS, simulation_levels
from xlcdo._engine.methods.states import PIECE, LossRequest
from xlcdo._threads import mapped
from xlcdo._threads.handover import mostly_numpy


def simulate_paths(request: LossRequest, thresholds: Floats, correlations: Floats) -> LossDistribution:
    """The draws depend only on the seed and the number of names, so all correlations share their paths."""
    if request.recovered and request.ceiling <= 0:
        # Only the top tranche's amortisation is wanted, and its mean is known.
        return mean_only(request.mean[None])
    settings, counts, dates = request.settings, request.pool.counts, len(request.times)
    paths = settings.paths or DEFAULT_PATHS
    sizes = batch_sizes(paths, min(BATCHES, paths))
    levels = simulation_levels(request, float(request.amounts @ counts), fixed=True)
    rows = owners(counts)
    names = (
        np.sqrt(correlations),
        np.sqrt(1 - correlations),
        request.amounts,
        np.ascontiguousarray(thresholds.T),
    )
    total, mean = np.zeros((len(sizes), dates, len(levels))), np.zeros((len(sizes), dates))

    def draw(batch: int) -> None:
        size, normals = int(sizes[batch]), np.empty((max(PIECE // len(rows), 1), len(rows) + 1))
        generator = np.random.Generator(np.random.SFC64([settings.seed, batch]))
        for done in range(0, size, len(normals)):
            drawn = generator.standard_normal(out=normals[: size - done])
            _add_paths(total[batch], mean[batch], levels, 1 / size, drawn, rows, *names)

    with mostly_numpy():
        mapped(draw, range(len(sizes)))
    return LossDistribution(levels, total, mean)


@kernel
def _add_paths(
    total: Floats,
    mean: Floats,
    levels: Floats,
    weight: float,
    normals: Floats,
    rows: Ints,
    loadings: Floats,
    residuals: Floats,
    amounts: Floats,
    thresholds: Floats,
) -> None:
    """A path's last normal is the factor. `thresholds[row, date]` rise with the date."""
    dates = len(mean)
    jumps = np.zeros(dates)
    for path in range(len(normals)):
        factor = normals[path, len(rows)]
        for name in range(len(rows)):
            row = np.uint64(rows[name])
            latent = loadings[row] * factor + residuals[row] * normals[path, name]
            if latent < thresholds[row, dates - 1]:
                date = dates - 1
                while date > 0 and latent < thresholds[row, date - 1]:
                    date -= 1
                jumps[date] += amounts[row]
        loss = 0.0
        for date in range(dates):
            loss += jumps[date]
            jumps[date] = 0.0
            deposit(total, date, levels, loss, weight)
            mean[date] += weight * loss
