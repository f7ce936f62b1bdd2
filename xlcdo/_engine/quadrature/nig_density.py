"""The normal inverse Gaussian density."""

import math
from dataclasses import dataclass

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address

from xlcdo._arrays import Floats
from xlcdo._cache import kept_property
from xlcdo._compiling import kernel
from xlcdo._engine.quadrature.densities import Density

# scipy's exp(x) K1(x), linked by name so that a stored kernel holds no address. Cython adds the integer.
binding.add_symbol("xlcdo_k1e", get_cython_function_address("scipy.special.cython_special", "k1e"))
_k1e = types.ExternalFunction("xlcdo_k1e", types.float64(types.float64, types.intc))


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
        return _heights(x.ravel(), self.alpha, self.beta, self.gamma, self.delta).reshape(x.shape)

    @kept_property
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


@kernel(error_model="numpy")
def _heights(points: Floats, alpha: float, beta: float, gamma: float, delta: float) -> Floats:
    heights = np.empty(len(points))
    for index, x in enumerate(points):
        moved = x + delta * beta / gamma
        radius = math.sqrt(delta**2 + moved**2)
        # The exponent, delta gamma + beta moved - alpha radius, in a form in which nothing cancels.
        total = alpha * radius + abs(beta * moved)
        if beta * moved < 0:
            total = ((alpha * delta) ** 2 + (gamma * moved) ** 2) / total
        height = math.exp(-((gamma * x) ** 2) / (total + delta * gamma))
        heights[index] = height * _k1e(alpha * radius, 0) / radius if height else 0.0
    return heights
