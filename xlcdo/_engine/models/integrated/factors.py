"""The two factors' joint law: Student t margins of unit variance, joined by Clayton's copula.

The copula joins the credit factor X_c and minus the rate factor X_r, so slumps and high rates come together.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from xlcdo._arrays import Floats
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.vector.lanes import smaller, where_under
from xlcdo._engine.kernels.vector.near_zero import fast_expm1, fast_log1p
from xlcdo._engine.kernels.vector.special import VECTORISED
from xlcdo._threads import together

# With more degrees of freedom, or less dependence, the difference from the limit is rounding error.
_NORMAL_NU, _INDEPENDENT = 1e8, 1e-9
# With squared loadings nearer to one, a name's own part is lost in rounding.
LARGEST_SQUARES = 1 - 1e-9


@dataclass(frozen=True)
class Margin:
    """Student's t, scaled to unit variance."""

    nu: float

    @property
    def normal(self) -> bool:
        return self.nu > _NORMAL_NU

    @property
    def scale(self) -> float:
        return math.sqrt(1 - 2 / self.nu)

    def log_density(self, x: Floats) -> Floats:
        if self.normal:
            return -(x * x + math.log(2 * math.pi)) / 2
        constant = special.betaln(0.5, self.nu / 2) + math.log(self.nu - 2) / 2
        return -(self.nu + 1) / 2 * np.log1p(x * x / (self.nu - 2)) - constant

    def log_below(self, x: Floats) -> Floats:
        if self.normal:
            return special.log_ndtr(x)
        return np.log(np.maximum(special.stdtr(self.nu, x / self.scale), 1e-300))

    def at_score(self, scores: Floats) -> Floats:
        """The quantiles that match these quantiles of the normal distribution."""
        if self.normal:
            return scores
        return np.copysign(self.scale * special.stdtrit(self.nu, special.ndtr(-np.abs(scores))), scores)


def clayton_log_density(theta: float, first: Floats, second: Floats) -> Floats:
    """From the logarithms of the two uniform variables."""
    if theta < _INDEPENDENT:
        return np.zeros_like(first)
    low, high = np.minimum(first, second), np.maximum(first, second)
    # log(u^-theta + v^-theta - 1), less its leading term, which would overflow in the tail.
    rest = np.log1p(-np.exp(theta * (low - high)) * np.expm1(theta * high))
    return math.log1p(theta) + theta * (low - high) - high - (2 + 1 / theta) * rest


@kernel(forceinline=True, **VECTORISED)
def clayton_partner(theta: float, first: float, rank: float) -> float:
    """The second uniform variable, from the first and its own rank given the first: all as logarithms."""
    # v^-theta = 1 + u^-theta (rank^(-theta / (1 + theta)) - 1), with u^-theta taken out lest it overflow.
    partner = first - fast_log1p(fast_expm1(theta * first) + fast_expm1(-theta / (1 + theta) * rank)) / theta
    return where_under(theta, _INDEPENDENT, rank, smaller(partner, 0.0))


@dataclass(frozen=True)
class Factors:
    credit: Margin
    rate: Margin
    theta: float

    def density(self, credit: Floats, rate: Floats) -> Floats:
        logs = together(partial(self.credit.log_below, credit), partial(self.rate.log_below, -rate))
        copula = clayton_log_density(self.theta, *logs)
        return np.exp(copula + self.credit.log_density(credit) + self.rate.log_density(rate))


@dataclass(frozen=True)
class Loadings:
    """A latent variable is credit X_c + rate X_r + `own` times a variable of the name's own."""

    credit: float
    rate: float

    @property
    def size(self) -> float:
        return math.hypot(self.credit, self.rate)

    @property
    def own(self) -> float:
        return math.sqrt((1 - self.size) * (1 + self.size))

    def common(self, credit: Floats, rate: Floats) -> Floats:
        """The factors' part, in units of `own`."""
        return (self.credit * credit + self.rate * rate) / self.own
