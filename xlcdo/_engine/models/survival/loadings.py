"""Each name's loadings, from problem (22): the factors explain as much of its hazard as (9) allows.

Constraint (9) is held at all times, not only at one contract's payment dates: the rate at which the
factors' cumulants grow never passes the name's hazard.
"""

from collections.abc import Sequence
from math import ceil

import numpy as np

from xlcdo._arrays import Floats, Ints, slices
from xlcdo._compiling import kernel
from xlcdo._engine.market.credit.curves import CreditCurves
from xlcdo._engine.models.survival.factors import Factor, Polya
from xlcdo._engine.models.survival.transforms import KIND, POLYA, SCALAR, STEP, add_rates, cumulant, cumulants
from xlcdo._threads import mapped

# At this loading one jump leaves a name 3 chances in 10 million, and the objective is flat.
LARGEST_POLYA_LOADING = 15.0
_NO_HAZARD = 1e-12
# The log barrier's weight: at the start from the centre, from a corner (low, so as to stay near), and last.
_CENTRE_BARRIER, _CORNER_BARRIER, _FINAL_BARRIER = 1e-2, 1e-4, 1e-11
# A share of the hazard, or of the objective, under this is what the barrier leaves of zero.
_NEGLIGIBLE = 1e-8
# The relative step of central differences.
_DIFFERENCE = 1e-4
# A step uses at most this share of a slack or a dual, so both stay positive; and must gain Armijo's share.
_TO_BOUNDARY, _ARMIJO = 0.995, 1e-4
# Corners whose rough optimum is within this share of the best so far lead to the same one.
_SAME_OPTIMUM = 0.03
_ITERATIONS, _HALVINGS = 150, 40
# Names are shared among threads in groups of this many.
_AT_ONCE = 3


def solve_loadings(factors: Sequence[Factor], curves: CreditCurves, horizon: float, until: float) -> Floats:
    """By name and factor: the best at `horizon`, among those that keep (9) up to `until`."""
    distinct, kinds = np.unique(curves.hazards, axis=0, return_inverse=True)
    hazards = _least_hazards(CreditCurves(curves.knots, distinct), until)
    steps = np.arange(hazards.shape[1])
    # Where a constraint is likely to bind. Any other that is broken joins them.
    likely = (steps % 32 == 0) | (steps & (steps - 1) == 0) | (steps == steps[-1])
    changes = (hazards[:, 1:] != hazards[:, :-1]).any(axis=0)
    likely[1:] |= changes
    likely[:-1] |= changes
    constants = np.array([factor.constants for factor in factors])
    groups = [hazards[some] for some in slices(len(hazards), _AT_ONCE)]
    sizes = np.concatenate(mapped(lambda group: _solve_all(constants, group, likely, horizon), groups))
    for column, factor in enumerate(factors):
        # The search stops just short of a bound.
        parts = cumulants(factor.constants, sizes[:, column].copy(), np.array([horizon]))[0]
        sizes[parts < _NEGLIGIBLE * hazards[:, 0] * horizon, column] = 0
        if isinstance(factor, Polya):
            sizes[:, column] = np.minimum(-np.log1p(-sizes[:, column]), LARGEST_POLYA_LOADING)
    return sizes[kinds]


def first_breach(
    factors: Sequence[Factor], curves: CreditCurves, loadings: Floats, until: float
) -> tuple[int, float] | None:
    """The first name whose loadings break (9) before `until`, and when."""
    hazards = _least_hazards(curves, until)
    steps = np.arange(hazards.shape[1])
    rates = np.zeros_like(hazards)
    for factor, loading in zip(factors, loadings.T, strict=True):
        for row, size in enumerate(-np.expm1(-loading) if isinstance(factor, Polya) else loading):
            add_rates(rates[row], factor.constants, size, steps)
    for step, row in np.argwhere((rates > hazards * (1 + 1e-9)).T)[:1].tolist():
        return row, step * STEP
    return None


def _least_hazards(curves: CreditCurves, until: float) -> Floats:
    """By name, and each step that starts before `until`."""
    starts = np.arange(ceil(until / STEP)) * STEP
    first = np.searchsorted(curves.knots[:-1], starts, side="right")
    last = np.searchsorted(curves.knots[:-1], starts + STEP)
    least = curves.hazards[:, first]
    for offset in range(1, int((last - first).max()) + 1):
        least = np.minimum(least, curves.hazards[:, np.minimum(first + offset, last)])
    return np.ascontiguousarray(least)


@kernel(**SCALAR)
def _solve_all(factors: Floats, hazards: Floats, likely: np.ndarray, horizon: float) -> Floats:
    names, count = hazards.shape
    sizes = np.zeros((names, len(factors)))
    every, steps = np.empty(count, np.int64), np.empty(count, np.int64)
    for step in range(count):
        every[step] = step
    limits, rates = np.empty(count), np.empty(count)
    for name in range(names):
        curve, used, least = hazards[name], 0, np.inf
        for step in range(count):
            least = min(least, curve[step])
            if likely[step]:
                steps[used], limits[used] = step, curve[step]
                used += 1
        solved = used if least < _NO_HAZARD else 0
        while solved < used:
            _best_of_starts(sizes[name], factors, steps[:used], limits[:used], horizon)
            solved = used
            _total_rates(rates, factors, sizes[name], every)
            for step in range(count):
                if rates[step] > curve[step] and used < count:
                    steps[used], limits[used] = step, curve[step]
                    used += 1
    return sizes


@kernel(**SCALAR)
def _total_rates(rates: Floats, factors: Floats, sizes: Floats, steps: Ints) -> None:
    for place in range(len(steps)):
        rates[place] = 0.0
    for j in range(len(sizes)):
        add_rates(rates, factors[j], sizes[j], steps)


@kernel(**SCALAR)
def _slacks(slack: Floats, factors: Floats, sizes: Floats, steps: Ints, limits: Floats) -> bool:
    """Each constraint's slack: the hazards' unused shares, then the bounds. True if all are positive."""
    count, width = len(steps), len(sizes)
    for j in range(width):
        slack[count + j] = sizes[j]
        slack[count + width + j] = 1 - sizes[j] if factors[j, KIND] == POLYA else 1.0
        if not (slack[count + j] > 0 and slack[count + width + j] > 0):
            return False
    _total_rates(slack, factors, sizes, steps)
    inside = True
    for k in range(count):
        slack[k] = 1 - slack[k] / limits[k]
        inside &= slack[k] > 0
    return inside


@kernel(**SCALAR)
def _best_of_starts(best: Floats, factors: Floats, steps: Ints, limits: Floats, horizon: float) -> None:
    """The problem is not convex, so searches start from the centre and from each factor's corner."""
    count, width = len(steps), len(best)
    sizes, rates, unit = np.empty(width), np.empty(count), 1 / (limits[0] * horizon)
    best_value = 0.0
    for corner in range(-1, width):
        for j in range(width):
            share = 1 / (width + 1) if corner < 0 else 0.97 if j == corner else 0.02 / width
            sizes[j] = share if factors[j, KIND] == POLYA else 1e9
            taken = np.inf
            while taken > share:
                _total_rates(rates, factors[j : j + 1], sizes[j : j + 1], steps)
                taken = 0.0
                for k in range(count):
                    taken = max(taken, rates[k] / limits[k])
                if taken > share:
                    sizes[j] *= 0.99 * share / taken
        barrier = _CENTRE_BARRIER
        if corner >= 0:
            # A rough search shows whether this corner leads anywhere new.
            barrier = _CORNER_BARRIER
            rough, distance = _maximise(sizes, factors, steps, limits, horizon, barrier, barrier), 0.0
            for j in range(width):
                moved = cumulant(factors[j], sizes[j], horizon) - cumulant(factors[j], best[j], horizon)
                distance += abs(moved) * unit
            if rough + (count + 2 * width) * barrier < best_value or distance < _SAME_OPTIMUM * best_value:
                continue
        value = _maximise(sizes, factors, steps, limits, horizon, barrier, _FINAL_BARRIER)
        # Only a real gain counts, so that equal factors share a name equally.
        if value > best_value * (1 + _NEGLIGIBLE):
            best_value = value
            for j in range(width):
                best[j] = sizes[j]


@kernel(**SCALAR)
def _maximise(
    sizes: Floats, factors: Floats, steps: Ints, limits: Floats, horizon: float, barrier: float, final: float
) -> float:
    """A primal-dual interior-point search from `sizes`, which gives the objective. It never breaks (9)."""
    count, width = len(steps), len(sizes)
    total = count + 2 * width
    slack, trial_slack, duals = np.empty(total), np.empty(total), np.empty(total)
    gradient, curvatures, move, trial = np.empty(width), np.empty(width), np.empty(width), np.empty(width)
    # Each constraint's derivatives in each size.
    slopes, system, rates = np.zeros((total, width)), np.empty((width, width)), np.empty((3, count))
    for j in range(width):
        slopes[count + j, j] = -1.0
        slopes[count + width + j, j] = 1.0 if factors[j, KIND] == POLYA else 0.0
    _slacks(slack, factors, sizes, steps, limits)
    for k in range(total):
        duals[k] = barrier / slack[k]
    unit, value = 1 / (limits[0] * horizon), 0.0

    for _ in range(_ITERATIONS):
        value = 0.0
        for j in range(width):
            change = sizes[j] * _DIFFERENCE
            for side in range(3):
                for k in range(count):
                    rates[side, k] = 0.0
                add_rates(rates[side], factors[j], sizes[j] + (side - 1) * change, steps)
            below = cumulant(factors[j], sizes[j] - change, horizon) * unit
            here = cumulant(factors[j], sizes[j], horizon) * unit
            above = cumulant(factors[j], sizes[j] + change, horizon) * unit
            value += here
            gradient[j], curvature = (above - below) / (2 * change), 2 * here - above - below
            for k in range(count):
                slopes[k, j] = (rates[2, k] - rates[0, k]) / (2 * change * limits[k])
                curvature += duals[k] * (rates[2, k] + rates[0, k] - 2 * rates[1, k]) / limits[k]
            curvatures[j] = curvature / change**2
            for k in range(total):
                gradient[j] -= barrier / slack[k] * slopes[k, j]

        # The problem is not convex: where Newton's step would not climb, the wrong curvature is turned over.
        for attempt in range(2):
            for i in range(width):
                move[i] = gradient[i]
                for j in range(width):
                    entry = 0.0 if i != j else abs(curvatures[j]) if attempt else curvatures[j]
                    for k in range(total):
                        entry += duals[k] / slack[k] * slopes[k, i] * slopes[k, j]
                    system[i, j] = entry
            if _solve_positive(system, move):
                break
        else:
            return value

        climb = 0.0
        for j in range(width):
            climb += gradient[j] * move[j]
        length = dual_length = 1.0
        for k in range(total):
            taken = 0.0
            for j in range(width):
                taken += slopes[k, j] * move[j]
            if taken * length > _TO_BOUNDARY * slack[k]:
                length = _TO_BOUNDARY * slack[k] / taken
            trial_slack[k] = (barrier + duals[k] * taken) / slack[k] - duals[k]
            if -trial_slack[k] * dual_length > _TO_BOUNDARY * duals[k]:
                dual_length = -_TO_BOUNDARY * duals[k] / trial_slack[k]
        for k in range(total):
            duals[k] += dual_length * trial_slack[k]

        for _ in range(_HALVINGS):
            for j in range(width):
                trial[j] = sizes[j] + length * move[j]
            if _slacks(trial_slack, factors, trial, steps, limits):
                rise = -value
                for j in range(width):
                    rise += cumulant(factors[j], trial[j], horizon) * unit
                for k in range(total):
                    rise += barrier * np.log(trial_slack[k] / slack[k])
                if rise >= _ARMIJO * length * climb - 1e-13:
                    break
            length /= 2
        else:
            return value
        for j in range(width):
            sizes[j] = trial[j]
        slack, trial_slack = trial_slack, slack
        if climb < barrier:
            if barrier <= final:
                return value
            barrier = max(barrier * min(0.2, barrier**0.4), final)
    return value


@kernel(**SCALAR)
def _solve_positive(matrix: Floats, vector: Floats) -> bool:
    """Solve in place, if the symmetric matrix is positive definite."""
    size = len(vector)
    for pivot in range(size):
        if not matrix[pivot, pivot] > 0:
            return False
        for row in range(size):
            if row != pivot:
                ratio = matrix[row, pivot] / matrix[pivot, pivot]
                vector[row] -= ratio * vector[pivot]
                for column in range(size):
                    matrix[row, column] -= ratio * matrix[pivot, column]
    for row in range(size):
        vector[row] /= matrix[row, row]
    return True
