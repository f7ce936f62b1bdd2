"""Default thresholds, solved on the very states that price, so that each name's curve is returned."""

import math

import numpy as np
from numpy.typing import NDArray

from xlcdo._arrays import Floats, Ints, slices
from xlcdo._cache import remember
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.vector.lanes import larger, smaller
from xlcdo._engine.kernels.vector.near_zero import fast_asinh
from xlcdo._engine.kernels.vector.special import VECTORISED
from xlcdo._engine.models.integrated.factors import Margin
from xlcdo._engine.quadrature.densities import Normal, Student
from xlcdo._engine.quadrature.tabulated import Tabulated, look_up
from xlcdo._threads import mapped

Bins = NDArray[np.uint16]

# Targets are held within these shares of the weights, so that every threshold is finite.
_LEAST, _MOST = 1e-14, 1 - 1e-11
_TOLERANCE = 1e-12
BINS = 1024
_ROWS_AT_ONCE = 16


def own_law(margin: Margin) -> Tabulated:
    """The distribution of a name's own variable."""
    density = Normal(1.0) if margin.normal else Student(margin.nu, margin.scale)
    return remember((own_law, margin), lambda: Tabulated.of(density))


def binned(common: Floats, weights: Floats | None = None) -> tuple[Bins, Floats, Floats]:
    """Each value's bin, and each bin's mean and weight. Bins widen with their distance from the middle."""
    sample = np.sort(common[:: max(len(common) // 1000, 1)])
    median = (sample.item((len(sample) - 1) // 2) + sample.item(len(sample) // 2)) / 2
    return _binned(common, np.empty(0) if weights is None else weights, median)


@kernel(**VECTORISED)
def _binned(common: Floats, weights: Floats, median: float) -> tuple[Bins, Floats, Floats]:
    """Without weights, all count alike."""
    graded, bins = np.empty(len(common)), np.empty(len(common), np.uint16)
    for index in range(len(common)):
        graded[index] = fast_asinh(common[index] - median)
    low = high = float(graded[0])
    for each in graded:
        low, high = smaller(low, each), larger(high, each)
    scale, masses, sums = (BINS - 1) / max(high - low, 1e-300), np.zeros(BINS), np.zeros(BINS)
    for index in range(len(common)):
        bins[index] = place = np.uint16(smaller(larger((graded[index] - low) * scale, 0.0), BINS - 1.0))
        weight = weights[index] if len(weights) else 1.0
        masses[place] += weight
        sums[place] += weight * common[index]
    whole = masses.sum()
    for at in range(BINS):
        sums[at], masses[at] = sums[at] / max(masses[at], 1e-300), masses[at] / whole
    return bins, sums, masses


@kernel(**VECTORISED)
def threshold(cubics: Floats, common: Floats, weights: Floats, target: float, guess: float) -> float:
    """The c at which the weighted sum of F(c - common) is `target`, for the F that `cubics` tabulates.

    The logarithm of the sum is nearly straight in asinh(c), so secants within a bracket find it quickly.
    """
    whole = 0.0
    for weight in weights:
        whole += weight
    wanted = math.log(max(min(max(target, _LEAST * whole), _MOST * whole), 1e-300))
    low, high, step = -math.inf, math.inf, 0.05
    here, before, excess_before = math.asinh(guess), math.nan, math.nan
    for attempt in range(200):
        level, total = math.sinh(here), 1e-300
        for node in range(len(common)):
            total += weights[node] * look_up(cubics, level - common[node])
        excess = math.log(max(total, 1e-300)) - wanted
        low, high = (low, here) if excess > 0 else (here, high)
        if abs(excess) < _TOLERANCE or high - low < 1e-15:
            break
        secant = here - excess * (here - before) / (excess - excess_before)
        before, excess_before = here, excess
        if high - low == math.inf:
            step = min(2 * step, 2.0)
            leap = here - math.copysign(step, excess)
            here = secant if min(here, leap) < secant < max(here, leap) else leap
        else:
            here = secant if low < secant < high and attempt % 8 != 7 else (low + high) / 2
    return level


@kernel(**VECTORISED)
def _thresholds(cubics: Floats, common: Floats, weights: Floats, kinds: Ints, targets: Floats) -> Floats:
    found = np.empty(targets.shape)
    for row in range(targets.shape[1]):
        guess = -1.0
        for date in range(len(targets)):
            found[date, row] = guess = threshold(
                cubics, common, weights[kinds[row]], targets[date, row], guess
            )
    return found


def thresholds(own: Tabulated, common: Floats, weights: Floats, kinds: Ints, targets: Floats) -> Floats:
    """By date and row, as `targets` are. A row's states have the weights `weights[kinds[row]]`."""
    given = own.cubics, common / own.width, weights

    def of_rows(rows: slice) -> Floats:
        return _thresholds(*given, kinds[rows], np.ascontiguousarray(targets[:, rows]))

    return own.width * np.hstack(mapped(of_rows, slices(len(kinds), _ROWS_AT_ONCE)))
