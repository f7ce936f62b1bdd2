"""Probabilities near a prior, in relative entropy, that bring some residuals to zero."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._progress import report_progress

_PLAIN_STEPS, _STEPS = 30, 100
# The search gives up when this many steps together take less than this share off the residuals.
_PATIENCE, _LEAST_GAIN = 10, 0.002
_CORRECTIONS = 2
# A step towards a fit mostly leaves less than this share of the residuals' squares.
_BRISK = 0.5
_LEAST_LOG = -60.0


@dataclass(frozen=True)
class Point:
    """`slopes[state, residual]` are worked out only if they are needed."""

    residuals: Floats
    slopes: Callable[[], Floats]
    exact: bool


def exact_probabilities(
    prior: Floats,
    evaluate: Callable[[Floats], Point],
    first: int = 0,
    possible: Callable[[], bool] = lambda: True,
) -> Floats | None:
    """Damped projections onto the linearised residuals, or None if they do not reach a fit.

    No step is judged and none taken back, so the result is a smooth function of the inputs: prices between
    the quotes do not jump when a quote moves. A prior that nearly fits may skip to a later `first` step.
    Whether any fit is `possible` is dear to find, and is asked only once the residuals are slow to fall.
    """
    logs, before = np.log(prior), np.inf
    for step in range(first, _PLAIN_STEPS):
        report_progress(step / _PLAIN_STEPS, "Fitting the states")
        point = evaluate(np.exp(logs))
        if point.exact:
            return np.exp(logs)
        squares = float(point.residuals @ point.residuals)
        if squares > _BRISK * before and not possible():
            break
        slopes, before = point.slopes(), squares
        # The second term keeps a step's entropy under a sixth.
        damping = 0.1 * 0.3**step + 3 * squares
        logs = _tilted(logs, slopes - np.exp(logs) @ slopes, point.residuals, damping)
    return None


def nearest_probabilities(prior: Floats, evaluate: Callable[[Floats], Point]) -> Floats:
    """Minimise half the squared residuals plus a weight times the entropy, as that weight falls to nothing.

    Each step solves this with linear residuals, and is held back by its entropy from the last point:
    Levenberg and Marquardt's method, in the geometry of probabilities.
    """
    origin = logs = np.log(prior)
    point = evaluate(prior)
    slopes = point.slopes()
    weight = damping = 0.01 * float(point.residuals @ point.residuals)

    def merit(logs: Floats, residuals: Floats) -> float:
        return float(residuals @ residuals / 2 + weight * np.exp(logs) @ (logs - origin))

    sizes = []
    for step in range(_STEPS):
        report_progress(step / _STEPS, "Seeking the nearest fit")
        sizes.append(np.linalg.norm(point.residuals))
        if point.exact or (step > _PATIENCE and abs(sizes[-1] / sizes[-1 - _PATIENCE] - 1) < _LEAST_GAIN):
            break
        centred = slopes - np.exp(logs) @ slopes
        start = (weight * origin + damping * logs) / (weight + damping)
        trial = _tilted(start, centred, point.residuals, weight + damping)
        before = merit(logs, point.residuals)
        promised = before - merit(trial, point.residuals + np.exp(trial) @ centred)
        found = evaluate(np.exp(trial))
        for _ in range(_CORRECTIONS):
            if before - merit(trial, found.residuals) > 0.75 * promised:
                break
            # Along a curved valley, aiming off by what the line missed allows far longer steps.
            corrected = _tilted(start, centred, found.residuals - np.exp(trial) @ centred, weight + damping)
            again = evaluate(np.exp(corrected))
            if merit(corrected, again.residuals) >= merit(trial, found.residuals):
                break
            trial, found = corrected, again
        gain = (before - merit(trial, found.residuals)) / max(promised, 1e-300)
        if gain > 0:
            logs, point, slopes = trial, found, found.slopes()
            damping *= max(1 / 5, 1 - (2 * min(gain, 1) - 1) ** 3)
            weight = min(weight / 3, damping)
        else:
            damping *= 5
        if promised < 1e-7 * before:
            break
    return np.exp(logs)


def _tilted(start: Floats, slopes: Floats, residuals: Floats, weight: float) -> Floats:
    """The logarithms of the p that minimises |residuals + p slopes|^2 / 2 + weight KL(p, exp(start)).

    It is exp(start - slopes y), scaled, where y minimises a smooth convex function: the dual.
    """

    def dual(y: Floats) -> tuple[float, Floats]:
        logs = start - slopes @ y
        total = logs.max() + np.log(np.exp(logs - logs.max()).sum())
        return total + y @ (weight * y / 2 - residuals), logs - total

    y = np.zeros(len(residuals))
    value, logs = dual(y)
    for _ in range(100):
        chances = np.exp(logs)
        mean = chances @ slopes
        gradient = weight * y - residuals - mean
        hessian = (slopes - mean).T * chances @ (slopes - mean) + weight * np.eye(len(y))
        move = -np.linalg.lstsq(hessian, gradient, rcond=1e-15)[0]
        fall = -gradient @ move
        length = 1.0
        # Under about 1e-12 a fall is lost in rounding, and Newton's step needs no check.
        while (tried := dual(y + length * move))[0] > value - 1e-4 * length * fall and length * fall > 1e-12:
            length /= 2
        y, (value, logs) = y + length * move, tried
        if length * fall < 1e-12:
            break
    return np.maximum(logs, _LEAST_LOG)
