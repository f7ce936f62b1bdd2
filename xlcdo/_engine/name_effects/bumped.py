"""Names' effects by repricing, for any model. A simulation keeps its seed, and so its random numbers."""

from dataclasses import replace

import numpy as np

from xlcdo._arrays import Floats, Ints, slices
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.market.spread_moves import with_hazards
from xlcdo._engine.methods.states import LossRequest
from xlcdo._engine.models.model import Model
from xlcdo._engine.name_effects.effects import Effects, Question
from xlcdo._progress import report_progress
from xlcdo._threads import mapped

# No hazard moves by more than this share of itself, nor a row's expected defaults by more than this number.
_SHARE, _DEFAULTS = 0.005, 0.005
# A hazard under this is moved as if it were this, and only up.
_LEAST_HAZARD = 1e-5
# Each holds a copy of its paths.
_SIMULATIONS_AT_ONCE = 2


def by_bumps(model: Model, question: Question) -> Effects:
    request = question.request
    pool, dates = request.pool, np.arange(len(request.times))
    held = model.holding(pool, request.settings)

    def base_on(moved: Pool, strikes: Floats = question.strikes) -> Floats:
        asked = LossRequest.of(moved, request.times, request.ceiling, request.settings, request.recovered)
        largest = held.largest(moved, request.settings, request.recovered) * (1 - 1e-12)
        return held.losses(asked).base_losses(strikes, largest, dates).mean(axis=0)

    def jump(row: int) -> Floats:
        taken, rest = np.minimum(question.strikes, request.amounts[row]), after_default(pool, row)
        return taken + (base_on(rest, question.strikes - taken) if rest.weights.any() else 0.0) - base

    def slope(row: int) -> Floats | float:
        move = (
            np.maximum(pool.curves.hazards[row], _LEAST_HAZARD)
            if question.move is None
            else question.move[row]
        )
        if not (move.any() and pool.weights[row]):
            return 0.0
        up, down, span = _either_side(request, row, move)
        change = (base_on(up) - (base if down is pool else base_on(down))) / pool.counts[row]
        if model.path_dependent:
            return change / span
        high, low = (each.curves.default_probabilities(request.times)[:, row, None] for each in (up, down))
        # A name that is sure to have defaulted has no slope, and needs none.
        return np.divide(change, high - low, out=np.zeros(change.shape), where=high > low)

    base = base_on(pool)
    firsts, kinds = _distinct_rows(pool)
    by_kind = np.zeros((len(dates), len(firsts), len(question.strikes)))

    def reprice(kind: int) -> None:
        report_progress(kind / len(firsts), "Repricing for each name")
        by_kind[:, kind] = (jump if question.jump else slope)(int(firsts[kind]))

    # The first leaves in the cache what all of them share.
    reprice(0)
    at_once = _SIMULATIONS_AT_ONCE if model.batches(request.settings) > 1 else len(firsts)
    others = range(1, len(firsts))
    for some in slices(len(others), at_once):
        mapped(reprice, others[some])
    return Effects(base, by_kind[:, kinds])


def after_default(pool: Pool, row: int) -> Pool:
    """The pool once one name of `row` has defaulted. Rows keep their places, loadings and draws."""
    counts, weights = pool.counts.copy(), pool.weights.copy()
    if counts[row] > 1:
        counts[row] -= 1
    else:
        weights[row] = 0.0
    lost, recovered = (float(pool.amounts(side)[row]) for side in (False, True))
    return replace(
        pool, counts=counts, weights=weights, lost=pool.lost + lost, recovered=pool.recovered + recovered
    )


def _distinct_rows(pool: Pool) -> tuple[Ints, Ints]:
    """The first row of each kind that no model can tell apart, and each row's kind."""
    traits = [
        pool.curves.hazards,
        pool.weights,
        pool.recoveries,
        np.isnan(pool.portfolio.credit.values[pool.rows]),
    ]
    if pool.correlations is not None:
        traits.append(pool.correlations)
    if pool.portfolio.recovery_laws is not None:
        traits.append(np.nan_to_num(pool.portfolio.recovery_laws[pool.rows], nan=np.inf))
    if pool.sectors is not None:
        traits.append(np.unique(pool.sectors, return_inverse=True)[1])
    return np.unique(np.column_stack(traits), axis=0, return_index=True, return_inverse=True)[1:]


def _either_side(request: LossRequest, row: int, move: Floats) -> tuple[Pool, Pool, float]:
    """Pools a little way up and down the move, and how many times the move lies between them."""
    pool, own = request.pool, request.pool.curves.hazards[row]
    share = min(_SHARE, _DEFAULTS / max(pool.counts[row] * request.default[-1, row], 1e-300))
    size = share / (np.abs(move) / np.maximum(own, _LEAST_HAZARD)).max()

    def moved(change: Floats) -> Pool:
        hazards = pool.curves.hazards.copy()
        hazards[row] = np.maximum(own + change, 0)
        return with_hazards(pool, hazards)

    if (own >= size * move).all():
        return moved(size * move), moved(-size * move), 2 * size
    return moved(size * move), pool, size
