"""How fine a detail of the loss distribution can matter to a price, given the names' sizes.

Names of nearly one size put ripples in the density, which many defaults of mixed sizes smooth away. A ripple
of frequency w moves a base loss by at most 2 f |phi(w)| / w^2, for the density f and the characteristic
function phi of a state whose mean loss is the strike. And |phi(w)| <= exp(-sum of p q (1 - cos(w a))).
"""

from math import inf, pi, sqrt

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._cache import remember
from xlcdo._engine.methods.states import LossRequest

# What a ripple may add to a base loss: about 0.0015 bp on a tranche that is 3% wide, for five years.
_HARMLESS = 2e-8
# Sizes are binned this finely in the average loss, and the bins wrap after this many.
_BINS_A_LOSS, _BINS = 256, 2**14


def average_loss(request: LossRequest) -> float:
    """Of the defaults that are expected by the last date."""
    defaults = request.default[-1] * request.pool.counts * (request.amounts > 0)
    return float(defaults @ request.amounts / max(defaults.sum(), 1e-300))


def ripple_frequency(request: LossRequest, amounts: Floats, strike: float) -> float:
    """What a method must resolve from this strike up, for names that lose one of `amounts[row, outcome]`.

    It is zero if no wave shorter than two defaults matters. One that does must be resolved the more finely
    the stronger it is: down to the frequency at which the same phi would be harmless.
    """
    # No copula changes it, so a search for a correlation needs it once.
    given = request.default[-1], request.pool.counts, request.amounts, amounts
    key = ripple_frequency, strike, *(each.tobytes() for each in given)
    return remember(key, lambda: _frequency(request, amounts, strike), sum(each.nbytes for each in given))


def _frequency(request: LossRequest, amounts: Floats, strike: float) -> float:
    mean, width = float(request.mean[-1]), average_loss(request) / _BINS_A_LOSS
    if min(mean, strike) <= 0:
        return inf
    p = np.minimum(request.default[-1] * (strike / mean), 1)
    doubts = np.broadcast_to((p * (1 - p) * request.pool.counts)[:, None] / amounts.shape[1], amounts.shape)
    if (variance := float(np.vdot(doubts, amounts**2))) <= 0:
        return inf
    bins = np.rint(np.fmod(amounts.ravel() / width, _BINS)).astype(np.int64) % _BINS
    waves = np.fft.rfft(np.bincount(bins, doubts.ravel(), _BINS)).real
    short = np.arange(_BINS // (2 * _BINS_A_LOSS), len(waves))
    needed = np.sqrt(2 / sqrt(2 * pi * variance) * np.exp(waves[short] - waves[0]) / _HARMLESS)
    return float(needed[needed > short * (2 * pi / (_BINS * width))].max(initial=0.0))
