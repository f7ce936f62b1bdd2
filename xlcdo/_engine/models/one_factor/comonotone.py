"""Perfect dependence: one uniform variable decides every default, riskiest name first."""

from collections.abc import Iterable

import numpy as np

from xlcdo._engine.methods.states import LossRequest, States, pieces
from xlcdo._engine.models.one_factor.gaussian import Gaussian


def comonotone_states(request: LossRequest) -> Iterable[States]:
    """A state for each gap between neighbouring default probabilities."""
    if request.slopes:
        yield from Gaussian(rho=1.0).states(request)
        return
    default = request.default
    order = np.argsort(-default, axis=1)
    # In the state at `bounds[k]`, the names with a higher probability have defaulted: the first k.
    bounds = np.pad(np.take_along_axis(default, order, axis=1), ((0, 0), (0, 1)))
    lost = np.pad(np.cumsum((request.amounts * request.pool.counts)[order], axis=1), ((0, 0), (1, 0)))
    above = np.pad(bounds[:, :-1], ((0, 0), (1, 0)), constant_values=1.0)
    # The first state that passes the ceiling stands for all after it.
    passed = lost > request.ceiling * (1 + 1e-6)
    weights = above - np.where(passed, 0.0, bounds)
    weights[:, 1:][passed[:, :-1]] = 0.0
    dates, gaps = np.nonzero(weights > 0)
    for piece in pieces(len(dates), default.shape[1]):
        at = dates[piece].copy(), gaps[piece]
        yield States(at[0], weights[at], (default[at[0]] >= above[at][:, None]).astype(float))
