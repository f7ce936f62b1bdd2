"""The normal inverse Gaussian copula."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from xlcdo._engine.models.model import Values
from xlcdo._engine.models.one_factor.convolution import CorrelatedCopula
from xlcdo._engine.models.parameters import RHO, Parameter
from xlcdo._engine.models.search import NEARLY, SearchSettings
from xlcdo._engine.quadrature.densities import Density
from xlcdo._engine.quadrature.graded_nodes import Branch
from xlcdo._engine.quadrature.nig_density import NormalInverseGaussian
from xlcdo._engine.quadrature.tabulated import Sampled, Tabulated
from xlcdo._errors import InputError

# The largest size of beta that CALIBRATE tries where it holds a parameter, as a share of alpha.
_MOST_SKEW = 0.99


def _from_cube(shares: Sequence[float]) -> dict[str, float]:
    """The tails follow gamma^2 / alpha, and prices are smooth in beta / alpha up to -1 and 1."""
    thinness, skew = 0.02 * 2500 ** shares[1], NEARLY * (2 * shares[2] - 1)
    alpha = thinness / (1 - skew * skew)
    return {"rho": 0.99 * shares[0], "alpha": alpha, "beta": skew * alpha}


@dataclass(frozen=True)
class Nig(CorrelatedCopula):
    """X = sqrt(rho) M + sqrt(1 - rho) Z, for M and Z of unit variance whose sum is NIG too.

    With gamma^2 = alpha^2 - beta^2 and d = gamma^3 / alpha^2, the three terms over sqrt(rho) are
    NIG(alpha, beta) with deltas d / rho, d and d (1 - rho) / rho. Kalemanova, Schmid and Werner,
    "The normal inverse Gaussian distribution for synthetic CDO pricing".
    """

    name = "nig"
    summary = "The normal inverse Gaussian copula: fat tails and skew"
    example = "nig rho=0.2 alpha=0.6 beta=-0.1"
    parameters = (
        replace(RHO, search=(0, 0.99)),
        Parameter(
            "alpha",
            "The thinness of the tails: large is Gaussian",
            1e-3,
            1e6,
            "[]",
            search=(0.02, 50),
            logarithmic=True,
        ),
        Parameter(
            "beta", "The skew, between -alpha and alpha: negative fattens the bad tail", search=(-1, 1)
        ),
    )
    search = SearchSettings(reparametrisation=_from_cube)

    rho: float
    alpha: float
    beta: float

    def __post_init__(self) -> None:
        if abs(self.beta) >= self.alpha:
            raise InputError(
                f"model nig, beta: {self.beta:g} is out of range, since its size must be under alpha. "
                f"Give a value in ({-self.alpha:g}, {self.alpha:g})."
            )

    @classmethod
    def search_range(cls, parameter: Parameter, chosen: Values) -> tuple[float, float]:
        if parameter.name == "beta":
            return -_MOST_SKEW * float(chosen["alpha"]), _MOST_SKEW * float(chosen["alpha"])
        low, high = super().search_range(parameter, chosen)
        if parameter.name == "alpha" and "beta" in chosen:
            low = max(low, abs(float(chosen["beta"])) / _MOST_SKEW)
            return low, max(high, 10 * low)
        return low, high

    def _density(self, multiple: float) -> Density:
        gamma = math.sqrt((self.alpha - self.beta) * (self.alpha + self.beta))
        return NormalInverseGaussian(self.alpha, self.beta, multiple * gamma**3 / self.alpha**2)

    def common(self) -> Sequence[Branch]:
        return [Branch(self._density(1.0))]

    def own(self) -> Density:
        return self._density((1 - self.rho) / self.rho)

    def latent(self, own: Tabulated, least: float, most: float) -> Sampled:
        return Tabulated.of(self._density(1 / self.rho))
