"""The stochastic correlation copula."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._compiling import kernel
from xlcdo._engine.methods.states import LossRequest, States
from xlcdo._engine.models.model import FactorModel
from xlcdo._engine.models.one_factor.comonotone import comonotone_states
from xlcdo._engine.models.one_factor.gaussian import Gaussian
from xlcdo._engine.models.parameters import RHO, Parameter
from xlcdo._threads import converted


@dataclass(frozen=True)
class StochasticCorrelation(FactorModel):
    """With probability qs, every name is the factor M. Otherwise each one, independently, ignores M with
    probability q, or else is sqrt(rho) M + sqrt(1 - rho) Z.

    The first switch is common to all names, so it mixes loss distributions, not default probabilities.
    Burtschell, Gregory and Laurent, "Beyond the Gaussian copula: stochastic and local correlation".
    """

    name = "stochastic-correlation"
    summary = "A Gaussian copula whose correlation may be 0 for a name, or 1 for all"
    example = "stochastic-correlation rho=0.35 q=0.6 qs=0.1"
    parameters = (
        replace(RHO, help="The correlation between two names that both follow the factor"),
        Parameter("q", "The probability that a name ignores the factor", 0, 1, "[]", search=(0, 1)),
        Parameter("qs", "The probability that all names are perfectly correlated", 0, 1, "[]", search=(0, 1)),
    )

    rho: float
    q: float
    qs: float

    def states(self, request: LossRequest) -> Iterable[States]:
        def in_step(piece: States) -> States:
            return States(piece.slots, self.qs * piece.weights, piece.default, piece.slope)

        def partly(piece: States) -> States:
            default = _mixed(piece.default, request.default, piece.slots, self.q)
            slope = None if piece.slope is None else self.q + (1 - self.q) * piece.slope
            return States(piece.slots, (1 - self.qs) * piece.weights, default, slope)

        parts = [converted(in_step, comonotone_states(request))] if self.qs > 0 else []
        if self.qs < 1:
            # Only the names that follow the factor carry a bad state past the ceiling, so merge fewer states.
            margin = 4 * float(request.amounts**2 @ request.pool.counts) ** 0.5
            ceiling = (request.ceiling + self.q * margin) / max(1 - self.q, 1e-9)
            parts.append(converted(partly, Gaussian(rho=self.rho).states(replace(request, ceiling=ceiling))))
        return chain(*parts)


@kernel
def _mixed(following: Floats, alone: Floats, dates: Ints, q: float) -> Floats:
    found = np.empty(following.shape)
    for state, date in enumerate(dates):
        for row in range(following.shape[1]):
            found[state, row] = (1 - q) * following[state, row] + q * alone[date, row]
    return found
