"""Where losses that follow the state can be priced as one cluster for each number of defaults.

Every limit here moves continuously with the inputs, so that no price jumps as the method changes.
"""

from dataclasses import dataclass
from functools import partial
from math import inf, log, sqrt

import numpy as np

from xlcdo._arrays import Floats, owners
from xlcdo._cache import cached, remember
from xlcdo._engine.kernels.distribution import Losses
from xlcdo._engine.kernels.smooth.clusters import Clusters, clusters_of
from xlcdo._engine.kernels.sweeps.clusters import add_cluster_changes
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.methods.smooth import PutLosses, Sweep
from xlcdo._engine.methods.states import LossRequest, OutcomesOf
from xlcdo._threads import mapped

# Clusters serve this many names or more, whose losses are within these multiples of their average.
_MANY_NAMES, _LIKE_SIZES = 60, (0.45, 1.6)
# They serve strikes from this many average losses, and more where the correlation is outside this range:
# under it the factor does not smear a cluster's atoms, and over it names default one by one.
_SMOOTH_DEFAULTS, _SMEARING = 3.1, (0.2, 0.85)
# Names over this many times as risky as the median default well before the others, between these
# correlations and above. Their whole notionals are then atoms.
_OUTLYING, _PARTING = 3.0, (0.6, 0.8)
# A name at the floor has a normal threshold this much lower, where it is this share as likely to default.
_USUAL_SHIFT, _USUAL_DEPTH = 0.22, 0.6
# A cluster is widened by this share of its move from one node to the next.
_WIDENING = 0.7
# One name's share in the inverse square of the nodes' step, at a correlation of one half.
_INFORMATION = 0.53


@dataclass(frozen=True)
class Clustering:
    """Clusters serve the strikes from `start`, if each is widened by this share of the strike."""

    start: float = inf
    widening: float = 0.0

    @classmethod
    def of(cls, request: LossRequest, rho: float, spacing: float) -> "Clustering":
        """For a factor like the Gaussian's at correlation `rho`, whose nodes are at most `spacing` apart."""
        pool = request.pool
        names, average, alike, lost = _sizes(pool, request.recovered)
        if (
            names < _MANY_NAMES
            or not alike
            or not 0 < rho < 1
            or not 0 < lost < 1 - request.settings.recovery_floor
        ):
            return cls()
        # Recoveries near their floor hardly follow the factor.
        following = log(lost / (1 - request.settings.recovery_floor)) / log(_USUAL_DEPTH)
        defaults = max(1, _SMEARING[0] / (rho * following**2), ((1 - _SMEARING[1]) / (1 - rho)) ** 2)
        start = _SMOOTH_DEFAULTS * defaults * average + _atoms(request, rho)
        step = 1 / sqrt(_INFORMATION * names * rho / (1 - rho) + spacing**-2)
        move = _USUAL_SHIFT * following * sqrt(rho) / (1 - rho) * step * lost * pool.live / (average * names)
        return cls(start, _WIDENING * move)

    def losses(self, outcomes: OutcomesOf, request: LossRequest) -> tuple[Losses, Sweep]:
        given = owners(request.pool.counts), request.ceiling, self.widening
        clusters = Clusters(
            mapped(lambda piece: clusters_of(piece, *given), outcomes(request)), self.widening
        )
        return PutLosses(request.mean[None], clusters), partial(add_cluster_changes, widening=self.widening)


def _atoms(request: LossRequest, rho: float) -> float:
    """How far the losses of names that default well before the others reach."""
    parted = (rho - _PARTING[0]) / (_PARTING[1] - _PARTING[0])
    if parted <= 0 or request.recovered:
        return 0.0
    key = _outlying, request.pool, request.default[-1].tobytes()
    return min(parted, 1) * remember(key, lambda: _outlying(request.pool, request.default[-1]))


def _outlying(pool: Pool, default: Floats) -> float:
    default = np.maximum(default, 1e-300)
    typical = np.median(np.repeat(default, pool.counts))
    return float(np.clip(np.log2(default / (_OUTLYING * typical)), 0, 1) @ (pool.weights * pool.counts))


@cached
def _sizes(pool: Pool, recovered: bool) -> tuple[int, float, bool, float]:
    """The names' number, their average amount, whether all are near that, and their loss given default."""
    names, amounts = int(pool.counts.sum()), pool.amounts(recovered)
    average = float(amounts @ pool.counts) / names
    alike = _LIKE_SIZES[0] * average < amounts.min() and amounts.max() < _LIKE_SIZES[1] * average
    return names, average, alike, pool.total() / pool.live
