"""From a model's states to the loss distribution, by the method that the terms choose."""

from collections.abc import Iterable
from functools import partial
from math import pi

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._cache import remember
from xlcdo._engine.kernels.distribution import LossDistribution, Losses, reaches
from xlcdo._engine.kernels.lattice import Lattice, common_unit, fine_points, lattice_for
from xlcdo._engine.kernels.levels import mean_only
from xlcdo._engine.kernels.outcomes import Outcomes
from xlcdo._engine.kernels.recursion import add_states
from xlcdo._engine.methods.large_pools import with_transform
from xlcdo._engine.methods.ripples import ripple_frequency
from xlcdo._engine.methods.settings import Method
from xlcdo._engine.methods.states import LossRequest, OutcomesOf, States, StatesOf, add_pieces
from xlcdo._errors import InputError
from xlcdo._threads import converted

DEFAULT_ORDER = 4
# method=exact takes a common lattice of up to twice this many units.
_EXACT_POINTS = 100_000
# With this many names, a lattice need be no finer than their ripples, nor have under this many points a name.
_MANY_NAMES, _LEAST_POINTS = 50, 4
_NO_LATTICE = (
    "terms: method=exact needs the names' {} to be whole multiples of one amount, of which the pool holds "
    f"at most {2 * _EXACT_POINTS:,}. Use method=auto, or round the notionals and recoveries."
)


def mix_states(states: StatesOf, request: LossRequest, batches: int = 1) -> Losses:
    """Each method's module is imported when first used, since the first cell waits for imports."""

    def outcomes(asked: LossRequest) -> Iterable[Outcomes]:
        amounts = asked.amounts[None, :, None]
        return converted(
            lambda piece: Outcomes(piece.slots, piece.weights, piece.default[:, :, None], amounts),
            states(asked),
        )

    method = request.settings.method
    if method in (Method.BUCKETING, Method.LHP, Method.MONTE_CARLO, Method.SADDLEPOINT):
        return _off_lattice(outcomes, request, batches)
    if method is Method.AUTO and request.ceiling <= 0:
        return mean_only(_mean(request, batches))
    lattice, mean = _lattice(request), _mean(request, batches)
    if method is not Method.AUTO:
        return _on_lattice(states, lattice, mean, request)
    if not lattice.exact:
        return mix_sizes(outcomes, request.amounts[:, None], request, batches)
    recursion = partial(_on_lattice, states, lattice, mean)
    return with_transform(outcomes, request.amounts[:, None], request, mean, recursion)


def _on_lattice(states: StatesOf, lattice: Lattice, mean: Floats, request: LossRequest) -> LossDistribution:
    method, (batches, dates), points = request.settings.method, mean.shape, lattice.points(request.ceiling)
    pieces: Iterable[States] = states(request) if request.ceiling > 0 else ()
    total = np.zeros((batches * dates, points))
    if method is Method.FFT:
        from xlcdo._engine.kernels.fourier import Spectra

        spectra = Spectra(lattice, len(total))
        add_pieces(
            spectra.total, pieces, lambda into, own: spectra.add(into, own.slots, own.weights, own.default)
        )
        total = spectra.probabilities(points)
    elif method is Method.PANJER:
        from xlcdo._engine.kernels.panjer import add_series

        order = request.settings.order or DEFAULT_ORDER
        add_pieces(
            total,
            pieces,
            lambda into, own: add_series(into, own.slots, own.weights, own.default, lattice, order),
        )
        if reaches(request.ceiling, float(request.amounts @ request.pool.counts)):
            # The series lets a name default more than once, and so passes the largest loss.
            total[:, -1] += 1 - total.sum(axis=1)
    else:
        add_pieces(
            total, pieces, lambda into, own: add_states(into, own.slots, own.weights, own.default, lattice)
        )
    levels = np.arange(points, dtype=np.float64) * lattice.unit
    return LossDistribution(levels, total.reshape(batches, dates, points), mean)


def mix_sizes(outcomes: OutcomesOf, amounts: Floats, request: LossRequest, batches: int = 1) -> Losses:
    """By `auto` or `exact`, for outcomes with `amounts[row, outcome]` of any size in every state."""
    recursion = partial(_with_residuals, outcomes, amounts, batches)
    if request.settings.method is Method.EXACT:
        return recursion(request)
    return with_transform(outcomes, amounts, request, _mean(request, batches), recursion)


def _with_residuals(
    outcomes: OutcomesOf, amounts: Floats, batches: int, request: LossRequest
) -> LossDistribution:
    from xlcdo._engine.kernels.residuals import ResidualMoments
    from xlcdo._engine.kernels.support import EXACT_SAVING, affordable_points, support_for

    counts, mean = request.pool.counts, _mean(request, batches)
    if request.ceiling <= 0:
        return mean_only(mean)
    whole, points = float(amounts.max(axis=1) @ counts), affordable_points(int(counts.sum()))
    key = amounts.tobytes(), counts.tobytes()

    def shared(units: int) -> bool:
        """Whether the amounts have a common unit, of which the pool holds no more than so many."""
        return common_unit(np.unique(amounts), whole / units) is not None

    if request.settings.method is Method.EXACT:
        points = 2 * _EXACT_POINTS
        if not shared(points):
            raise _no_lattice(request)
    elif counts.sum() >= _MANY_NAMES and not remember(
        (common_unit, *key), lambda: shared(EXACT_SAVING * points)
    ):
        # By halves, so that a small move in spreads seldom changes the lattice.
        needed = whole * ripple_frequency(request, amounts, request.floor) / (2 * pi)
        while points >= 2 * max(needed, _LEAST_POINTS * counts.sum()):
            points //= 2
    support = remember((support_for, *key, points), lambda: support_for(amounts, counts, points))
    moments = ResidualMoments(support, batches * len(request.times), request.ceiling)
    add_pieces(moments.total, outcomes(request), moments.add)
    return moments.distribution(mean)


def _mean(request: LossRequest, batches: int) -> Floats:
    return request.mean[None] if batches == 1 else np.tile(request.mean, (batches, 1))


def _no_lattice(request: LossRequest) -> InputError:
    return InputError(_NO_LATTICE.format("recoveries" if request.recovered else "losses"))


def _lattice(request: LossRequest) -> Lattice:
    counts = request.pool.counts
    if request.settings.method is not Method.EXACT:
        return lattice_for(request.amounts, counts)
    lattice = lattice_for(request.amounts, counts, max(_EXACT_POINTS, fine_points(int(counts.sum()))))
    if not lattice.exact:
        raise _no_lattice(request)
    return lattice


def _off_lattice(outcomes: OutcomesOf, request: LossRequest, batches: int) -> Losses:
    from xlcdo._engine.methods.outcomes import mix_outcomes

    return mix_outcomes(outcomes, request, float(request.amounts @ request.pool.counts), batches, fixed=True)
