"""Local descent in the unit cube, for residuals that are dear to compute and need not vanish.

Gauss-Newton steps crawl where a model cannot match the quotes, since they ignore the residuals' own
curvature. So this is Levenberg and Marquardt's method with a secant estimate of that curvature: Dennis, Gay
and Welsch, "An adaptive nonlinear least-squares algorithm". scipy has no such method, but solves each step.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear, minimize

from xlcdo._arrays import Floats

_ITERATIONS = 100
_LONGEST_STEP = 0.3


def total(residuals: Floats, squared: bool) -> float:
    return float(residuals @ residuals if squared else np.abs(residuals).sum())


def exact_fit(squared: bool) -> float:
    """A total under this is as good as zero."""
    return 1e-14 if squared else 1e-9


@dataclass
class _Outlook:
    """The cost of a step s from `point` is taken as total(r + jacobian s) + s' curvature s."""

    point: Floats
    jacobian: Floats
    curvature: Floats
    squared: bool

    def __post_init__(self) -> None:
        # A parameter often stops mattering on a face, which traps the search: only a short step may land.
        gaps = np.array([self.point, 1 - self.point])
        self._down, self._up = np.minimum(np.where(gaps < 0.02, gaps, 0.8 * gaps), _LONGEST_STEP)
        values, self._vectors = np.linalg.eigh(
            self.curvature + self.squared * self.jacobian.T @ self.jacobian
        )
        self._values = np.maximum(np.abs(values), 1e-14 * np.abs(values).max() + 1e-200)

    def step(self, residuals: Floats, damping: float) -> tuple[Floats, float]:
        """The best step within the cube, at a charge of `damping` times its square, and its expected gain."""
        jacobian, values, vectors, down, up = self.jacobian, self._values, self._vectors, self._down, self._up
        roots = np.sqrt(values + damping)
        matrix = roots[:, None] * vectors.T
        if self.squared:
            gradient = jacobian.T @ residuals
            target = -(vectors.T @ gradient) / roots
            step = vectors @ (target / roots)
            if not ((-down <= step) & (step <= up)).all():
                scale = max(float(np.linalg.norm(target)), 1e-100)
                step = lsq_linear(matrix / scale, target / scale, (-down, up), method="bvls", tol=1e-14).x
            gain = -2 * gradient @ step
        else:
            step = _least_absolute(residuals, jacobian, matrix.T @ matrix, -down, up)
            gain = np.abs(residuals).sum() - np.abs(residuals + jacobian @ step).sum()
        return step, float(gain - values @ (vectors.T @ step) ** 2)

    def bent(self, residuals: Floats, step: Floats, after: Floats, damping: float) -> Floats:
        """In a curved valley a straight step climbs the wall, to `after`: allow for that miss."""
        if not self.squared:
            return self.step(after - self.jacobian @ step, damping)[0]
        there = _Outlook(np.clip(self.point + step, 0.0, 1.0), self.jacobian, 0 * self.curvature, True)
        return step + there.step(after - residuals - self.jacobian @ step, damping)[0]

    def signs(self, residuals: Floats, step: Floats) -> Floats:
        """Each size's slope after the step: at a corner, the one that balances the others."""
        expected = residuals + self.jacobian @ step
        signs, cornered = np.sign(expected), np.abs(expected) < 1e-6 * np.abs(residuals).sum()
        free = np.abs(self.point + step - 0.5) < 0.5 - 1e-9
        pull = signs[~cornered] @ self.jacobian[~cornered]
        if cornered.any() and free.any():
            signs[cornered] = np.linalg.lstsq(self.jacobian[cornered][:, free].T, -pull[free], rcond=None)[0]
        return np.clip(signs, -1, 1)


def descend(
    residuals_at: Callable[[Floats], Floats],
    jacobian_at: Callable[[Floats], Floats],
    point: Floats,
    squared: bool,
    shortest: float,
    tolerance: float,
) -> tuple[Floats, bool]:
    """The last point, and whether the descent ended by itself, as it does at a step under `shortest`.

    A gain under `tolerance` times the cost is none.
    """
    residuals, jacobian = residuals_at(point), jacobian_at(point)
    curvature = np.zeros((len(point), len(point)))
    damping, slow, stalls = 1e-2 * total(residuals, squared), False, 0
    for _ in range(_ITERATIONS):
        cost, outlook = total(residuals, squared), _Outlook(point, jacobian, slow * curvature, squared)
        if cost < exact_fit(squared) or stalls == 2 or outlook.step(residuals, 0.0)[1] < tolerance * cost:
            return point, True
        growth = 4.0
        while True:
            planned, promised = outlook.step(residuals, damping)
            if promised <= 1e-3 * tolerance * cost or np.abs(planned).max() < shortest:
                return point, True
            step, after = planned, residuals_at(point + planned)
            if cost - total(after, squared) < 0.75 * promised:
                bent = outlook.bent(residuals, step, after, damping)
                if np.linalg.norm(bent - step) < 0.5 * np.linalg.norm(step):
                    there = residuals_at(point + bent)
                    if total(there, squared) < total(after, squared):
                        step, after = bent, there
            gain = cost - total(after, squared)
            if gain > 1e-4 * promised:
                break
            # Enough to shorten the step, however small the damping was.
            damping, growth = max(growth * damping, 0.5 * promised / float(step @ step)), 2 * growth
        damping *= max(0.1, 1 - (2 * min(gain / promised, 1.0) - 1) ** 3)
        slow, stalls = gain < 0.2 * cost, stalls + 1 if gain < tolerance * cost else 0
        point = np.clip(point + step, 0.0, 1.0)
        turned = jacobian_at(point)
        bend = (after if squared else outlook.signs(residuals, planned) / 2) @ (turned - jacobian)
        curvature = _secant(curvature, step, bend, after @ turned - residuals @ jacobian if squared else bend)
        residuals, jacobian = after, turned
    return point, False


def _least_absolute(residuals: Floats, jacobian: Floats, charge: Floats, low: Floats, high: Floats) -> Floats:
    """The sum of sizes has corners, so minimise instead the sum of smooth bounds on them."""
    size, free = jacobian.shape
    scale = max(float(np.abs(jacobian).max()), 1e-9)
    residuals, jacobian, charge = residuals / scale, jacobian / scale, charge / scale
    sides = np.block([[-jacobian, np.eye(size)], [jacobian, np.eye(size)]])
    offsets = np.concatenate((-residuals, residuals))
    result = minimize(
        lambda x: x[free:].sum() + x[:free] @ charge @ x[:free],
        np.concatenate((np.zeros(free), np.abs(residuals))),
        jac=lambda x: np.concatenate((2 * charge @ x[:free], np.ones(size))),
        method="SLSQP",
        bounds=[*zip(low, high, strict=True), *[(None, None)] * size],
        constraints={"type": "ineq", "fun": lambda x: sides @ x + offsets, "jac": lambda _: sides},
        options={"ftol": 1e-13},
    )
    return np.clip(result.x[:free], low, high)


def _secant(curvature: Floats, step: Floats, bend: Floats, change: Floats) -> Floats:
    """The estimate that turns `step` into `bend`; `change` is the gradient's."""
    along, believed = float(change @ step), abs(float(step @ curvature @ step))
    if believed > abs(step @ bend):
        curvature = curvature * abs(step @ bend) / believed
    if along <= 1e-8 * np.linalg.norm(change) * np.linalg.norm(step):
        return curvature
    missing, change = bend - curvature @ step, change / along
    mixed = np.outer(missing, change)
    return curvature + mixed + mixed.T - (missing @ step) * np.outer(change, change)
