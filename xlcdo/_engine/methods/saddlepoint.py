"""The saddlepoint approximation, which solves for each strike in each state."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from xlcdo._arrays import Bools, Floats, Ints
from xlcdo._engine.kernels.distribution import LossDistribution, Losses
from xlcdo._engine.kernels.levels import mean_only
from xlcdo._engine.kernels.outcomes import Outcomes
from xlcdo._engine.kernels.smooth.saddlepoint import add_saddlepoint_puts
from xlcdo._engine.methods.smooth import PutLosses
from xlcdo._engine.methods.states import LossRequest, OutcomesOf, add_pieces

# A distribution has a level for each name, or this many if that is fewer.
_MOST_LEVELS = 500


@dataclass(frozen=True, eq=False)
class _Saddlepoints:
    """The states are too many to keep, so they are made again for each set of strikes."""

    pieces: Callable[[], Iterable[Outcomes]]
    counts: Ints
    nbytes = 0

    def add_puts(self, total: Floats, strikes: Floats, wanted: Bools) -> None:
        pieces = (piece for piece in self.pieces() if wanted[piece.slots].any())
        add_pieces(total, pieces, partial(add_saddlepoint_puts, counts=self.counts, strikes=strikes))


def saddlepoint(outcomes: OutcomesOf, request: LossRequest, largest: float, mean: Floats) -> Losses:
    counts = request.pool.counts
    losses = PutLosses(mean, _Saddlepoints(partial(outcomes, request), counts))
    if request.floor > 0:
        return losses
    if min(request.ceiling, largest) <= 0:
        return mean_only(mean)
    # A base loss's slope in the strike is the chance of passing it.
    levels = np.linspace(0, largest, min(counts.sum(), _MOST_LEVELS) + 1)
    levels = levels[: np.searchsorted(levels, request.ceiling) + 1]
    reach = np.minimum(levels, request.ceiling)
    base = losses.base_losses(reach, largest, np.arange(mean.shape[1]))
    passing = np.minimum.accumulate(np.minimum(np.diff(base) / np.diff(reach), 1), axis=2)
    return LossDistribution(levels, -np.diff(passing, prepend=1, append=0), mean)
