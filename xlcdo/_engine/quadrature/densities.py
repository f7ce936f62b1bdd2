"""Densities with one peak, of which a one-factor copula's two parts are made."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._compiling import kernel
from xlcdo._threads.handover import mostly_numpy

_DOUBLINGS = 2.0 ** np.arange(1, 200) - 1
_NORMAL_TAILS = [offset * math.exp(-offset * offset) for offset in (15, 7, 3, 1)]
# With more degrees of freedom than this, a Student t variable is normal to rounding error.
NORMAL_NU = 1e12


class Density(ABC):
    """It need not integrate to one: whoever integrates it scales it."""

    @abstractmethod
    def __call__(self, x: Floats) -> Floats: ...

    @property
    def centre(self) -> float:
        """Roughly where the finest detail is: the peak, as a rule."""
        return 0.0

    @property
    @abstractmethod
    def width(self) -> float:
        """Roughly sqrt(-2 / c), for the curvature c of the logarithm at the peak: the finest detail."""

    def doublings(self, tail: float) -> tuple[int, int]:
        """For each side, the n for which less than `tail` lies over 2^n - 1 widths from the centre."""
        offsets = np.concatenate((-_DOUBLINGS, _DOUBLINGS, (0.0,)))
        heights = self(self.centre + self.width * offsets)
        heavy = (heights * np.abs(offsets) > tail * heights[-1])[:-1].reshape(2, -1)
        left, right = heavy.sum(axis=1).tolist()
        return left + 1, right + 1


@dataclass(frozen=True)
class Normal(Density):
    deviation: float

    def __call__(self, x: Floats) -> Floats:
        return np.exp(-0.5 * (x / self.deviation) ** 2) / self.deviation

    @property
    def width(self) -> float:
        return math.sqrt(2) * self.deviation

    def doublings(self, tail: float) -> tuple[int, int]:
        count = 1 + len(_NORMAL_TAILS) - bisect_right(_NORMAL_TAILS, tail)
        return count, count


@dataclass(frozen=True)
class Student(Density):
    """`scale` times a Student t variable."""

    nu: float
    scale: float = 1.0

    def __call__(self, x: Floats) -> Floats:
        return np.exp(-0.5 * (self.nu + 1) * np.log1p((x / self.scale) ** 2 / self.nu))

    @property
    def width(self) -> float:
        return self.scale * math.sqrt(2 * self.nu / (self.nu + 1))


@dataclass(frozen=True)
class NormalInverseGaussian(Density):
    """Barndorff-Nielsen's distribution, moved to a mean of zero."""

    alpha: float
    beta: float
    delta: float

    @property
    def gamma(self) -> float:
        return math.sqrt((self.alpha - self.beta) * (self.alpha + self.beta))

    def __call__(self, x: Floats) -> Floats:
        from scipy.special import k1e

        alpha, beta, gamma, delta = self.alpha, self.beta, self.gamma, self.delta
        moved = x + delta * beta / gamma
        radius = np.sqrt(delta**2 + moved**2)
        # The exponent, delta gamma + beta moved - alpha radius, in a form in which nothing cancels.
        total = alpha * radius + np.abs(beta * moved)
        total = np.where(beta * moved < 0, ((alpha * delta) ** 2 + (gamma * moved) ** 2) / total, total)
        heights = np.exp(-((gamma * x) ** 2) / (total + delta * gamma))
        # Far out nothing is left to multiply, and Bessel's function is most of the work.
        radius = radius[alive := heights > 0]
        with mostly_numpy():
            heights[alive] = heights[alive] * k1e(alpha * radius) / radius
        return heights

    @cached_property
    def _peak(self) -> tuple[float, float]:
        """With moved = delta sinh(u), the density is near exp(-delta gamma cosh(u - skew)) / cosh(u)^2."""
        shape, skew = self.delta * self.gamma, math.asinh(abs(self.beta) / self.gamma)
        low = _short_of_skew(shape, skew)
        stretch = math.cosh(skew - low)
        distance = 2 * self.delta * math.cosh(skew - low / 2) * math.sinh(low / 2)
        curvature = shape * math.cosh(low) + 2 / stretch**2
        width = self.delta * stretch * math.sqrt(2 / curvature)
        # Under strong skew the thin side ends in a cliff, at moved = 0, with finer detail than the peak.
        near, far = sorted((self.delta * math.sinh(skew - low), width))
        lean = (self.beta / self.alpha) ** 2 * near / far
        return math.copysign(distance + 0.55 * lean * near, -self.beta), width * (1 - 0.7 * lean)

    @property
    def centre(self) -> float:
        return self._peak[0]

    @property
    def width(self) -> float:
        return self._peak[1]


@kernel
def _short_of_skew(shape: float, skew: float) -> float:
    """How far the peak's u lies under the skew."""
    low, high = 0.0, min(skew, math.asinh(2 / shape))
    for _ in range(40):
        short = (low + high) / 2
        low, high = (short, high) if shape * math.sinh(short) < 2 * math.tanh(skew - short) else (low, short)
    return low
