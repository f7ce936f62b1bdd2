"""Three recoveries, of which a name gets the lower the deeper its latent variable lies in default.

Krekel, "Pricing distressed CDOs with base correlation and stochastic recovery".
"""

from collections.abc import Iterable
from dataclasses import replace
from operator import itemgetter

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._cache import cached
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.distribution import Losses
from xlcdo._engine.kernels.outcomes import Outcomes
from xlcdo._engine.kernels.vector.lanes import larger
from xlcdo._engine.kernels.vector.special import VECTORISED
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.methods.changes import Change, Changes, fixed_unit, jump_of
from xlcdo._engine.methods.mixing import mix_sizes
from xlcdo._engine.methods.outcomes import OUTCOME_METHODS, mix_outcomes
from xlcdo._engine.methods.settings import LossSettings, Method, RecoveryModel
from xlcdo._engine.methods.states import LossRequest, States
from xlcdo._engine.models.recovery.model import Copula, layers
from xlcdo._engine.quadrature.resolution import USUAL
from xlcdo._threads import converted

# The shares of a name's default region that lie below each threshold, shallowest first.
_DEPTHS = np.array([1.0, 0.65, 0.35])
_LOWEST = 0.1


def krekel_recoveries(means: Floats) -> Floats:
    """Three recoveries for each mean, highest first: 70%, 40% and 10% for a mean of 40%."""
    gaps = np.minimum(means - np.minimum(_LOWEST, means / 2), 1 - means)
    return means[:, None] + gaps[:, None] * np.array([1.0, 0.0, -1.0])


def largest(pool: Pool, settings: LossSettings, recovered: bool) -> float:
    # The recoveries fall from the first to the last.
    return float(_amounts(pool, recovered)[:, 0 if recovered else -1] @ pool.counts)


def losses(copula: Copula, request: LossRequest) -> Losses:
    pool, settings = request.pool, request.settings
    methods = (*OUTCOME_METHODS, Method.EXACT)
    settings.check(f"{copula.name} and recovery model=krekel", methods, recovery_models=tuple(RecoveryModel))

    def outcomes(asked: LossRequest) -> Iterable[Outcomes]:
        return converted(itemgetter(0), _laws(copula, asked))

    if settings.method in (Method.AUTO, Method.EXACT):
        return mix_sizes(outcomes, _amounts(pool, request.recovered), request)
    return mix_outcomes(outcomes, request, largest(pool, settings, request.recovered))


def changes(copula: Copula, request: LossRequest, jump: bool) -> Changes:
    # A jump can land a loss just beside a strike, where the lattice would blur which side it is on.
    unit = _unit(request.pool, request.recovered, 1 + jump)

    def change(given: tuple[Outcomes, Floats | None]) -> Change:
        law, slopes = given
        if slopes is None:
            moved = jump_of(law, request.amounts)
        else:
            moved = replace(law, probabilities=_between(slopes, -np.inf))
        return law, moved, np.full(len(law.slots), unit)

    return converted(change, _laws(copula, replace(request, slopes=not jump)))


@cached
def _amounts(pool: Pool, recovered: bool) -> Floats:
    recoveries = krekel_recoveries(pool.recoveries)
    shares = recoveries if recovered else 1 - recoveries
    return pool.weights[:, None] * np.where(shares > 1e-14, shares, 0.0)


@cached
def _unit(pool: Pool, recovered: bool, fineness: int) -> float:
    return fixed_unit(_amounts(pool, recovered), pool.counts, fineness)


def _laws(copula: Copula, request: LossRequest) -> Iterable[tuple[Outcomes, Floats | None]]:
    """Each with its layers' slopes."""
    amounts = _amounts(request.pool, request.recovered)[None]
    depths = _DEPTHS[:, None].repeat(len(request.amounts), axis=1)
    # A name in the middle layer or deeper loses at least its mean. Recoveries have no such bound.
    least = np.zeros(depths.shape)
    least[1] = 0 if request.recovered else request.amounts

    def law(piece: States) -> tuple[Outcomes, Floats | None]:
        return Outcomes(piece.slots, piece.weights, _between(piece.default, 0.0), amounts), piece.slope

    return converted(law, layers(copula, request, depths, least, USUAL))


@kernel(**VECTORISED)
def _between(below: Floats, least: float) -> Floats:
    """The chances of lying below each threshold become those of lying between it and the next."""
    states, _, rows = below.shape
    between = np.empty((states, rows, 3))
    layered, into = below.reshape(-1), between.reshape(-1)
    # Unsigned places need no test for counting from the end, so the loop can be vectorised.
    one, two, three, width = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(rows)
    for state in range(np.uint64(states)):
        start = three * width * state
        for row in range(width):
            shallow, middle = layered[start + row], layered[start + width + row]
            deep, at = layered[start + two * width + row], start + three * row
            into[at], into[at + one] = larger(least, shallow - middle), larger(least, middle - deep)
            into[at + two] = deep
    return between
