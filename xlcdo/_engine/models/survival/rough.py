"""What a calibration's trials leave out: small differences between names, and most of the dates."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._cache import cached
from xlcdo._engine.kernels.distribution import LossDistribution, Losses
from xlcdo._engine.market.alike import alike_rows
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.market.spread_moves import with_hazards
from xlcdo._engine.methods.states import LossRequest

# So many curves keep about 98% of the variance of lognormal spreads, and so many dates leave an error
# well under that of the trials' few points.
_CURVES, _DATES = 12, 6


def rough_losses(losses: Callable[[LossRequest], Losses], request: LossRequest) -> LossDistribution:
    """Between dates, the distribution is a spline in the pool's expected loss."""
    means, last = request.mean, len(request.times) - 1
    smooth = last >= _DATES and bool((np.diff(means) > 0).all())
    # The first defaults change the distribution most.
    dates = (
        np.unique(np.round(last * np.linspace(0, 1, _DATES) ** 1.5).astype(int)) if smooth else slice(None)
    )
    pool = _with_few_curves(request.pool)
    found = losses(
        LossRequest.of(pool, request.times[dates], request.ceiling, request.settings, request.recovered)
    )
    assert isinstance(found, LossDistribution)
    if smooth:
        weights = _spline_weights(tuple(means[dates]), tuple(means))
        found = replace(found, probabilities=weights @ found.probabilities)
    return replace(found, mean=means[None])


@cached
def _spline_weights(known: tuple[float, ...], wanted: tuple[float, ...]) -> Floats:
    from scipy.interpolate import CubicSpline

    return CubicSpline(known, np.eye(len(known)))(wanted)


@cached
def _with_few_curves(pool: Pool) -> Pool:
    """Names alike in their average hazard and their least, which caps loadings, share a mean curve."""
    curves, hazards = pool.curves, pool.curves.hazards.copy()
    cumulative, lengths = curves.cumulative_hazards(curves.knots), np.diff(curves.knots, prepend=0)
    traits = np.sqrt(np.column_stack((hazards.mean(axis=1), hazards.min(axis=1))))
    for rows in alike_rows(traits, _CURVES):
        # Averaging survival, and not hazards, keeps the group's expected loss.
        exposures, least = (pool.amounts() * pool.counts)[rows] + 1e-300, cumulative[:, rows].min(axis=1)
        survival = np.average(np.exp(least[:, None] - cumulative[:, rows]), axis=1, weights=exposures)
        hazards[rows] = np.maximum(np.diff(least - np.log(survival), prepend=0), 0) / lengths
    return with_hazards(pool, hazards)
