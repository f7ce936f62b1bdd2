"""Evenly spaced loss levels that receive losses of any size.

A loss is shared between the levels on each side of it, keeping its mean. That leaves E[min(loss, strike)]
as it was for every strike that is a level.
"""

from math import ceil

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.distribution import LossDistribution

# A loss within this share of a step from a level is on it.
_ON_LEVEL = 1e-7
# An offset within this share of a step from a level would only leave a sliver of a first step.
_SLIVER = 1e-4


def mean_only(mean: Floats) -> LossDistribution:
    """For a ceiling of zero, which asks for no probabilities."""
    return LossDistribution(np.zeros(1), np.zeros((*mean.shape, 1)), mean)


def even_levels(step: float, reach: float, behind: float = 0.0) -> Floats:
    """Zero, and then whole steps from a point that lies `behind` zero, until `reach` is covered."""
    offset = behind % step
    if not _SLIVER < offset / step < 1 - _SLIVER:
        offset = 0.0
    count = max(ceil((reach + offset) / step - _ON_LEVEL), 2) + 1
    return np.maximum(np.arange(count) * step - offset, 0.0)


@kernel(forceinline=True, error_model="numpy")
def deposit(total: Floats, slot: int, levels: Floats, loss: float, weight: float) -> None:
    """Add `weight` to `total[slot]` at `loss`, or at the last level if that is lower."""
    below = min(int((loss - levels[1]) / (levels[2] - levels[1]) + 1), len(levels) - 2)
    share = (loss - levels[below]) / (levels[below + 1] - levels[below])
    share = 0.0 if share < _ON_LEVEL else 1.0 if share > 1 - _ON_LEVEL else share
    total[slot, below] += weight * (1 - share)
    total[slot, below + 1] += weight * share


@kernel(error_model="numpy")
def deposit_all(total: Floats, slots: Ints, levels: Floats, losses: Floats, weights: Floats) -> None:
    for index in range(len(slots)):
        deposit(total, slots[index], levels, losses[index], weights[index])
