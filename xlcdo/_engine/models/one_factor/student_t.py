"""The one-factor Student t copula."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._engine.kernels.vector.normal_states import conditional_defaults
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.methods.states import LossRequest, States, pieces
from xlcdo._engine.models.model import FactorModel
from xlcdo._engine.models.one_factor.comonotone import comonotone_states
from xlcdo._engine.models.one_factor.gaussian import Gaussian
from xlcdo._engine.models.parameters import RHO, RHO_SECTOR, Parameter
from xlcdo._engine.quadrature.densities import NORMAL_NU, Student
from xlcdo._engine.quadrature.normal_nodes import normal_nodes
from xlcdo._engine.quadrature.tabulated import Tabulated, within_reach
from xlcdo._threads import stream_of

# A node of the scale is dropped where it holds less than this share of every default probability.
_NEGLIGIBLE = 1e-8
_FAR = 1e3
# The correlation at which the factor halves the need for close nodes of the scale.
_SMOOTHING = 0.02


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Values of the scale by date. In each, the copula is Gaussian with `thresholds[scenario, row]`.

    `slopes` are the thresholds' derivatives in the names' default probabilities.
    """

    dates: Ints
    weights: Floats
    thresholds: Floats
    slopes: Floats


@dataclass(frozen=True)
class StudentT(FactorModel):
    """A name has defaulted by t when sqrt(rho) M + sqrt(1 - rho) Z < S T^-1(P(t)), for normal M and Z.

    T is the Student t distribution function, and nu S^2 is chi-square, common to all names.
    Andersen, Sidenius and Basu, "All your hedges in one basket".
    """

    name = "student-t"
    summary = "The Student t copula: one random scale for all names"
    example = "student-t rho=0.3 nu=4"
    parameters = (
        replace(RHO, search=(0, 0.99)),
        Parameter("nu", "The degrees of freedom; inf is Gaussian", 1, math.inf, "[]", search=(1, math.inf)),
        RHO_SECTOR,
    )

    rho: float
    nu: float

    def states(self, request: LossRequest) -> Iterable[States]:
        if self.nu > NORMAL_NU:
            return Gaussian(rho=self.rho).states(request)
        if self.rho == 1:
            return comonotone_states(request)
        counts, scenarios = request.pool.counts, self.scenarios(request)
        loadings, residuals = (np.full(len(counts), math.sqrt(share)) for share in (self.rho, 1 - self.rho))
        thresholds = scenarios.thresholds
        sizes = counts, request.amounts, request.ceiling
        nodes = normal_nodes(thresholds, loadings, residuals, *sizes, request.resolution)

        def made(piece: slice) -> States:
            at, factors, slope = nodes.dates[piece], nodes.factors[piece], None
            if request.slopes:
                distances = (thresholds[at] - loadings * factors[:, None]) / residuals
                slope = (
                    np.exp(-0.5 * distances**2) / (math.sqrt(2 * math.pi) * residuals) * scenarios.slopes[at]
                )
            given = conditional_defaults(thresholds, loadings, residuals, at, factors)
            return States(scenarios.dates[at], scenarios.weights[at] * nodes.weights[piece], given, slope)

        return stream_of(made, pieces(len(nodes.dates), len(counts)))

    def blur(self, pool: Pool) -> float:
        return self.rho

    def scenarios(self, request: LossRequest) -> Scenarios:
        default = within_reach(request.default)
        quantiles, densities = Tabulated.of(Student(self.nu)).quantiles(default)
        dates, scales, weights = self._scales(quantiles, default, request)
        thresholds = np.clip(quantiles[dates] * scales[:, None], -_FAR, _FAR)
        return Scenarios(dates, weights, thresholds, scales[:, None] / densities[dates])

    def _scales(
        self, quantiles: Floats, default: Floats, request: LossRequest
    ) -> tuple[Ints, Floats, Floats]:
        """Nodes for S by date: even in log S, but thinning out fast where S is too small to matter."""
        nu, rho, resolution = self.nu, self.rho, request.resolution
        names = request.pool.counts.sum() * resolution.multiple
        # The range of log S over which the loss moves: the factor and the names' own luck both blur it.
        blur = rho / (6 * (1 - rho)) + 1 / (0.62 * names)
        # The factor also smooths away the kinks that ask for a closer spacing.
        kinks = (2 * nu + 9) / resolution.spacing**2 / (1 + (rho / _SMOOTHING) ** 2)
        step = 1 / math.sqrt(2 * nu + 9 + 0.6 / blur + kinks)
        knees = np.minimum(-np.log(np.maximum(np.abs(quantiles).max(axis=1), 1.0)) - 0.5, -2 / math.sqrt(nu))
        bend = min(1.0, 3 / math.sqrt(nu))
        last = math.log1p(7 / math.sqrt(2 * nu) + 3 / nu) + bend / 2
        first = max(float(knees.min()) - 4.5 * bend, -(10 / math.sqrt(nu) + 40 / nu))
        even = np.arange(math.floor(first / step), math.ceil(last / step) + 1) * step
        stretch = np.exp(np.minimum((knees[:, None] - even) / bend, 5.0))
        logs = even - 0.5 * bend * stretch
        weights = np.exp(nu * (logs - np.expm1(2 * logs) / 2)) * (1 + 0.5 * stretch)
        weights /= weights.sum(axis=1, keepdims=True)
        least = np.minimum(default, 1 - default).min(axis=1, keepdims=True)
        weights[weights < _NEGLIGIBLE * np.where(logs < 0, least, 1.0)] = 0.0
        weights /= weights.sum(axis=1, keepdims=True)
        dates, places = np.nonzero(weights)
        return dates.copy(), np.exp(logs[dates, places]), weights[dates, places]
