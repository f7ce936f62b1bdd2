"""Perfect dependence: one uniform variable decides every default, riskiest name first."""

from collections.abc import Iterable

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._compiling import kernel
from xlcdo._engine.methods.states import LossRequest, States, pieces
from xlcdo._engine.models.one_factor.gaussian import Gaussian
from xlcdo._threads import stream_of


def comonotone_states(request: LossRequest) -> Iterable[States]:
    """A state for each gap between neighbouring default probabilities."""
    if request.slopes:
        return Gaussian(rho=1.0).states(request)
    default, totals = request.default, request.amounts * request.pool.counts
    dates, weights, least = _gaps(default, (-default).argsort(), totals, request.ceiling * (1 + 1e-6))
    return stream_of(
        lambda piece: States(dates[piece], weights[piece], _defaulted(default, dates[piece], least[piece])),
        pieces(len(dates), len(totals)),
    )


@kernel
def _gaps(default: Floats, order: Ints, totals: Floats, ceiling: float) -> tuple[Ints, Floats, Floats]:
    """Each state's date and weight, and the least default probability of a name that has defaulted in it."""
    rows, count, most = len(totals), 0, len(default) * (len(totals) + 1)
    dates, weights, least = np.empty(most, np.int64), np.empty(most), np.empty(most)
    for date in range(len(default)):
        above, lost = 1.0, 0.0
        for place in range(rows + 1):
            # The first state that passes the ceiling stands for all after it.
            last = place == rows or lost > ceiling
            below = 0.0 if last else default[date, order[date, place]]
            dates[count], weights[count], least[count] = date, above - below, above
            count += above > below
            if last:
                break
            above, lost = below, lost + totals[order[date, place]]
    return dates[:count], weights[:count], least[:count]


@kernel
def _defaulted(default: Floats, dates: Ints, least: Floats) -> Floats:
    found = np.empty((len(dates), default.shape[1]))
    for state, date in enumerate(dates):
        for row in range(default.shape[1]):
            found[state, row] = default[date, row] >= least[state]
    return found
