"""The one-factor Gaussian copula."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.distribution import Losses
from xlcdo._engine.kernels.vector.normal_states import conditional_defaults, normal_thresholds
from xlcdo._engine.kernels.vector.special import VECTORISED, fast_exp
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.methods.settings import Method, RecoveryModel
from xlcdo._engine.methods.states import LossRequest, States, pieces
from xlcdo._engine.models.model import FactorModel
from xlcdo._engine.models.parameters import RHO, RHO_SECTOR
from xlcdo._engine.quadrature.normal_nodes import normal_nodes
from xlcdo._errors import InputError
from xlcdo._threads import stream_of

# A step has no slope to sample; one this steep has the same integral.
_LEAST_RESIDUAL = 1e-6


@dataclass(frozen=True)
class Gaussian(FactorModel):
    """A name has defaulted by t when sqrt(rho) M + sqrt(1 - rho) Z < Phi^-1(P(t)), for normal M and Z.

    Li, "On default correlation: a copula function approach".
    """

    name = "gaussian"
    summary = "The one-factor Gaussian copula"
    example = "gaussian rho=0.3"
    parameters = (
        replace(RHO, help=f"{RHO.help}; omitted, the portfolio's Correlation column", optional=True),
        RHO_SECTOR,
    )
    recovery_models = tuple(RecoveryModel)
    smooth = True

    rho: float | None = None

    def correlations(self, pool: Pool) -> Floats:
        if self.rho is not None:
            return np.full(len(pool.counts), self.rho)
        if pool.correlations is None:
            raise InputError(
                f"model gaussian: rho is missing. Give it, as in '{self.example}', "
                "or add a Correlation column to the portfolio."
            )
        return pool.correlations

    def losses(self, request: LossRequest) -> Losses:
        settings = request.settings
        if settings.method is Method.MONTE_CARLO and settings.recovery_model is RecoveryModel.FIXED:
            # The first cell waits for imports.
            from xlcdo._engine.methods.gaussian_paths import simulate_paths

            return simulate_paths(
                request, normal_thresholds(request.default), self.correlations(request.pool)
            )
        return super().losses(request)

    def states(self, request: LossRequest) -> Iterable[States]:
        loadings, residuals = _loadings(self.correlations(request.pool), request.slopes)
        thresholds = normal_thresholds(request.default)
        sizes = request.pool.counts, request.amounts, request.ceiling
        nodes = normal_nodes(thresholds, loadings, residuals, *sizes, request.resolution)

        def made(piece: slice) -> States:
            given = thresholds, loadings, residuals, nodes.dates[piece], nodes.factors[piece]
            slope = _slopes(*given) if request.slopes else None
            return States(nodes.dates[piece], nodes.weights[piece], conditional_defaults(*given), slope)

        return stream_of(made, pieces(len(nodes.dates), len(loadings)))

    def blur(self, pool: Pool) -> float:
        return float(self.correlations(pool).mean()) if self.rho is None else self.rho


def _loadings(correlations: Floats, slopes: bool) -> tuple[Floats, Floats]:
    """On the factor, and on the name's own variable."""
    residuals = np.sqrt(1 - correlations)
    return np.sqrt(correlations), np.maximum(residuals, _LEAST_RESIDUAL) if slopes else residuals


@kernel(**VECTORISED)
def _slopes(thresholds: Floats, loadings: Floats, residuals: Floats, dates: Ints, factors: Floats) -> Floats:
    """The factor's density given a name at its threshold, over its plain density."""
    slope = np.empty((len(dates), len(loadings)))
    for state in range(len(dates)):
        own, into, factor = thresholds[dates[state]], slope[state], factors[state]
        for row in range(len(loadings)):
            distance = (factor - loadings[row] * own[row]) / residuals[row]
            into[row] = fast_exp(0.5 * (factor * factor - distance * distance)) / residuals[row]
    return slope
