"""The Gaussian and Student t copulas with a factor for each sector."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from xlcdo._arrays import Floats, Ints
from xlcdo._engine.kernels.distribution import LossDistribution
from xlcdo._engine.kernels.vector.normal_states import normal_thresholds
from xlcdo._engine.methods.sector_paths import simulate_triggers
from xlcdo._engine.methods.sectors import SectorLosses
from xlcdo._engine.methods.states import LossRequest
from xlcdo._engine.models.model import Model
from xlcdo._engine.models.one_factor.gaussian import Gaussian
from xlcdo._engine.models.one_factor.student_t import Scenarios, StudentT
from xlcdo._engine.models.sectors.factors import market_states
from xlcdo._engine.models.sectors.model import OuterStates, SectorModel
from xlcdo._engine.quadrature.densities import NORMAL_NU
from xlcdo._errors import InputError

# Past this correlation a name is all but a step in its sector's factor, whose slope the nodes would miss.
_STEEPEST = 0.9999


@dataclass(frozen=True)
class _Elliptical(SectorModel):
    between = "rho"

    rho_sector: float

    @property
    def has_slopes(self) -> bool:
        return self.rho_sector <= _STEEPEST


@dataclass(frozen=True)
class SectorGaussian(_Elliptical):
    """A name's latent variable is sqrt(rho) M + sqrt(rho_sector - rho) Y + sqrt(1 - rho_sector) Z.

    M is the market's, Y its sector's and Z its own; all are normal. Without `rho`, each name has its own.
    """

    name = Gaussian.name

    rho: float | None

    def __post_init__(self) -> None:
        if self.rho is not None:
            self.check_nesting(self.rho, self.rho_sector)

    def _correlations(self, request: LossRequest) -> Floats:
        correlations = Gaussian(rho=self.rho).correlations(request.pool)
        if correlations[highest := int(correlations.argmax())] > self.rho_sector:
            raise InputError(
                f"{request.pool.place(highest)}: its Correlation, {correlations[highest]:g}, is over "
                f"rho_sector, {self.rho_sector:g}. Raise rho_sector to at least that."
            )
        return correlations

    def simpler(self, request: LossRequest) -> Model | None:
        return Gaussian(rho=self.rho) if self._correlations(request).min() == self.rho_sector else None

    def outer_states(self, losses: SectorLosses) -> Iterable[OuterStates]:
        thresholds = normal_thresholds(losses.request.default)
        slopes = math.sqrt(2 * math.pi) * np.exp(np.minimum(thresholds**2 / 2, 600))
        scenarios = Scenarios(np.arange(len(thresholds)), np.ones(len(thresholds)), thresholds, slopes)
        return market_states(scenarios, self._correlations(losses.request), self.rho_sector, losses)

    def simulate(self, request: LossRequest, numbers: Ints) -> LossDistribution:
        return _paths(request, numbers, self._correlations(request), self.rho_sector, math.inf)


@dataclass(frozen=True)
class SectorStudentT(_Elliptical):
    """As `SectorGaussian`, with every latent variable divided by one S, where nu S^2 is chi-square."""

    name = StudentT.name

    rho: float
    nu: float

    def __post_init__(self) -> None:
        self.check_nesting(self.rho, self.rho_sector)

    def simpler(self, request: LossRequest) -> Model | None:
        if self.rho == self.rho_sector:
            return StudentT(rho=self.rho, nu=self.nu)
        if self.nu > NORMAL_NU:
            return SectorGaussian(rho=self.rho, rho_sector=self.rho_sector, rough=self.rough)
        return None

    def outer_states(self, losses: SectorLosses) -> Iterable[OuterStates]:
        scenarios = StudentT(rho=self.rho, nu=self.nu).scenarios(losses.request)
        return market_states(
            scenarios, np.full(len(losses.request.amounts), self.rho), self.rho_sector, losses
        )

    def simulate(self, request: LossRequest, numbers: Ints) -> LossDistribution:
        return _paths(request, numbers, np.full(len(numbers), self.rho), self.rho_sector, self.nu)


def _paths(
    request: LossRequest, numbers: Ints, correlations: Floats, rho_sector: float, nu: float
) -> LossDistribution:
    """The draws do not depend on the correlations, so all of them share their paths."""
    sectors, rhos = (np.repeat(each, request.pool.counts) for each in (numbers, correlations))

    def triggers(common: np.random.Generator, own: np.random.Generator, paths: int) -> Floats:
        factors = common.standard_normal((paths, numbers.max() + 2))
        latent = math.sqrt(1 - rho_sector) * own.standard_normal((paths, len(rhos)))
        latent += np.sqrt(rhos) * factors[:, -1:] + np.sqrt(rho_sector - rhos) * factors[:, sectors]
        return latent if nu == math.inf else latent / np.sqrt(common.chisquare(nu, (paths, 1)) / nu)

    default = request.default
    thresholds = ndtri(default) if nu == math.inf else stdtrit(nu, np.clip(default, 1e-50, 1 - 1e-16))
    return simulate_triggers(request, thresholds, triggers)
