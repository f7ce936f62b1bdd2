"""A recovery that follows the state: a name's expected loss there is that of one at the recovery floor.

Amraoui and Hitier, "Optimal stochastic recovery for base correlation".
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from math import inf, sqrt
from operator import itemgetter

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._cache import cached
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.distribution import Losses
from xlcdo._engine.kernels.outcomes import Outcomes
from xlcdo._engine.kernels.vector.lanes import larger, smaller
from xlcdo._engine.kernels.vector.special import VECTORISED
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.methods.changes import Change, Changes, jump_of, state_units
from xlcdo._engine.methods.large_pools import with_transform
from xlcdo._engine.methods.outcomes import OUTCOME_METHODS, divisions_for, mix_outcomes
from xlcdo._engine.methods.settings import LossSettings, Method, RecoveryModel
from xlcdo._engine.methods.smooth import PutLosses, spliced
from xlcdo._engine.methods.states import LossRequest, States
from xlcdo._engine.models.recovery.clustering import Clustering
from xlcdo._engine.models.recovery.model import Copula, lattice_divisions, layers
from xlcdo._engine.quadrature.resolution import USUAL, Resolution
from xlcdo._errors import InputError
from xlcdo._threads import converted, mapped

# However weak the dependence, nodes are at most this many standard deviations of the factor apart.
_SPACING = 0.17
# A pool whose mean default probability is under each bound needs nodes for that many times its names.
_DISTRESS = ((0.08, 1), (0.2, 3), (np.inf, 8))
# Under this many names, each kink is large enough to need closer nodes.
_FEW_NAMES = 150
# Alike names share their kinks: one row needs this many times the names, up to this many in all.
_ALIKE, _MOST_ALIKE = 16, 2000
# Recoveries only trim an annuity: they need this many times fewer, and from this many names any spacing.
_RECOVERED_THINNING, _SMOOTH_NAMES = 4, 100
# An amount's own change is a difference over this share of a lattice's unit on each side.
_NUDGE = 1e-3
# Hoeffding: a sum lies this many root sums of squared notionals over its mean at most once in 1e10.
_HOEFFDING = 3.4
# Nodes that follow each name's own probabilities, which is enough to find the largest mean within this share.
_SPARSE, _SPARSE_MISS = Resolution(multiple=0.01), 0.1


def largest(pool: Pool, settings: LossSettings, recovered: bool) -> float:
    return _largest(pool, settings.recovery_floor, recovered)


@cached
def _largest(pool: Pool, floor: float, recovered: bool) -> float:
    # A recovery whose mean is above the floor comes near 100% in the best states.
    shares = np.where(pool.recoveries > floor, 1.0, floor) if recovered else 1 - floor
    return float((pool.weights * shares) @ pool.counts)


def losses(copula: Copula, request: LossRequest) -> Losses:
    pool, settings = request.pool, request.settings
    settings.check(
        f"{copula.name} and recovery model=amraoui-hitier",
        OUTCOME_METHODS,
        recovery_models=tuple(RecoveryModel),
    )
    if pool.recoveries[row := int(pool.recoveries.argmin())] < settings.recovery_floor - 1e-12:
        raise InputError(
            f"{pool.place(row)}: its recovery of {pool.recoveries[row]:.4g} is under the recovery floor of "
            f"{settings.recovery_floor:.4g}. Lower the floor in the terms."
        )

    def outcomes(asked: LossRequest) -> Iterable[Outcomes]:
        return converted(itemgetter(0), laws(copula, asked))

    def on_lattices(asked: LossRequest) -> Losses:
        divisions = lattice_divisions(copula, asked, divisions_for(pool))
        return mix_outcomes(outcomes, asked, largest(pool, settings, asked.recovered), divisions=divisions)

    if settings.method is not Method.AUTO or request.ceiling <= 0:
        return on_lattices(request)
    mean = request.mean[None]
    if request.recovered and _out_of_reach(copula, request):
        return PutLosses(mean)
    clustering = _clustering(copula, request)
    smooth = partial(clustering.losses, outcomes)

    def recursion(asked: LossRequest) -> Losses:
        # With a floor that clusters serve, the nodes would be too few for a lattice's kinks.
        return spliced(asked, clustering.start, smooth, lambda low: on_lattices(replace(low, floor=0.0)))

    return with_transform(outcomes, request.amounts[:, None], request, mean, recursion)


def changes(copula: Copula, request: LossRequest, jump: bool) -> Changes:
    """A name's default probability moves both its conditional one and what it loses on default."""
    weights, most = request.pool.weights, 1 - request.settings.recovery_floor

    def change(given: tuple[Outcomes, Floats | None]) -> Change:
        law, slopes = given
        units = state_units(request, law, 4)
        if slopes is None:
            return law, jump_of(law, request.amounts), units
        moved = _moves(law.flat()[1], slopes, weights, most, request.recovered, _NUDGE * units)
        return law, Outcomes(law.slots, law.weights, *moved), units

    return converted(change, laws(copula, replace(request, slopes=not jump)))


def laws(copula: Copula, request: LossRequest) -> Iterable[tuple[Outcomes, Floats | None]]:
    """Each with the slopes, by state, layer and row, of default and of the default of a name at the floor."""
    pool, most = request.pool, 1 - request.settings.recovery_floor

    def law(piece: States) -> tuple[Outcomes, Floats | None]:
        default, amounts = _law(piece.default, pool.weights, most, request.recovered)
        return Outcomes(piece.slots, piece.weights, default[:, :, None], amounts[:, :, None]), piece.slope

    return converted(law, _layers(copula, request, _resolution(copula, request)))


@kernel(**VECTORISED)
def _law(layered: Floats, weights: Floats, most: float, recovered: bool) -> tuple[Floats, Floats]:
    """By state and row, the chance of default, and what is then lost or else recovered."""
    default, amounts = np.empty((len(layered), len(weights))), np.empty((len(layered), len(weights)))
    start, scale = (1.0, -most) if recovered else (0.0, most)
    for state in range(len(layered)):
        own, at_floor, chances, into = layered[state, 0], layered[state, 1], default[state], amounts[state]
        for row in range(len(weights)):
            chances[row] = own[row]
            into[row] = weights[row] * (
                start + scale * (smaller(at_floor[row], own[row]) / larger(own[row], 1e-300))
            )
    return default, amounts


@kernel(**VECTORISED)
def _moves(
    amounts: Floats, slopes: Floats, weights: Floats, most: float, recovered: bool, nudges: Floats
) -> tuple[Floats, Floats]:
    """The changes in chances, and their amounts: more defaults, and a shift from just under to just over."""
    states, rows = amounts.shape
    chances, sizes = np.empty((states, rows, 3)), np.empty((states, rows, 3))
    for state in range(states):
        for row in range(rows):
            amount, more = amounts[state, row], slopes[state, 0, row]
            lost = weights[row] - amount if recovered else amount
            growth = weights[row] * most * slopes[state, 1, row] - lost * more
            under, over = larger(amount - nudges[state], 0.0), amount + nudges[state]
            shift = (-growth if recovered else growth) / (over - under)
            chances[state, row, 0], chances[state, row, 1], chances[state, row, 2] = more, shift, -shift
            sizes[state, row, 0], sizes[state, row, 1], sizes[state, row, 2] = amount, over, under
    return chances, sizes


def _layers(copula: Copula, request: LossRequest, resolution: Resolution) -> Iterable[States]:
    given = _depths_and_amounts(request.pool, request.settings.recovery_floor, request.recovered)
    return layers(copula, request, *given, resolution)


@cached
def _depths_and_amounts(pool: Pool, floor: float, recovered: bool) -> tuple[Floats, Floats]:
    depths = np.array((np.ones(len(pool.counts)), np.minimum((1 - pool.recoveries) / (1 - floor), 1)))
    # Names at the floor have the same mean loss in each state, and the same largest ones.
    return depths, np.outer([0, 0 if recovered else 1 - floor], pool.weights)


def _out_of_reach(copula: Copula, request: LossRequest) -> bool:
    """Whether recoveries, which amortise a tranche from the top, stay under the floor in every state."""
    pool, most = request.pool, 1 - request.settings.recovery_floor
    notionals = pool.weights * pool.counts
    allowed = (request.floor - _HOEFFDING * sqrt(pool.weights @ notionals)) / (1 + _SPARSE_MISS)
    if allowed <= 0:
        return False
    pieces = _layers(copula, request, _SPARSE)
    return max(mapped(lambda piece: _most_recovered(piece.default, notionals, most), pieces)) < allowed


@kernel(**VECTORISED)
def _most_recovered(layered: Floats, notionals: Floats, most: float) -> float:
    """The highest of the states' expected recoveries."""
    highest = 0.0
    for state in range(len(layered)):
        own, at_floor, total = layered[state, 0], layered[state, 1], 0.0
        for row in range(len(notionals)):
            total += notionals[row] * (own[row] - most * at_floor[row])
        highest = max(highest, total)
    return highest


def _clustering(copula: Copula, request: LossRequest) -> Clustering:
    if request.settings.method is not Method.AUTO:
        return Clustering()
    return Clustering.of(request, copula.blur(request.pool), _SPACING)


def _resolution(copula: Copula, request: LossRequest) -> Resolution:
    """Each number of defaults crosses a strike at some value of the factor.

    Those kinks need close nodes, the more so where names are few or alike, or likely to default.
    """
    if request.settings.method is Method.LHP:
        # The large pool has asked for close nodes already.
        return USUAL
    if request.floor >= _clustering(copula, request).start:
        # Widened clusters leave no kinks.
        return Resolution(spacing=_SPACING)
    counts = request.pool.counts
    names = int(counts.sum())
    default = float(request.default[-1] @ counts) / names
    distress = next(multiple for bound, multiple in _DISTRESS if default < bound)
    closer = max((_FEW_NAMES / names) ** 2, min(_ALIKE / sqrt(len(counts)), _MOST_ALIKE / names)) * distress
    spacing = _SPACING / sqrt(distress)
    if not request.recovered:
        return Resolution(max(round(closer), 1), spacing)
    smooth = names >= _SMOOTH_NAMES and distress == 1
    return Resolution(max(round(closer / _RECOVERED_THINNING), 1), inf if smooth else spacing)
