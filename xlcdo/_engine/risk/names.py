"""Each name against each trade: CS01 and the hedge. Rows are the pool's live ones."""

from dataclasses import replace
from functools import partial

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._engine.market.spread_moves import value_slopes, with_hazards
from xlcdo._engine.market.tranches import BASIS_POINT
from xlcdo._engine.models.model import Model
from xlcdo._engine.pricing.market import Market
from xlcdo._engine.pricing.pricer import longest_first
from xlcdo._engine.pricing.swaps import contracts_to
from xlcdo._engine.risk.book import Book
from xlcdo._engine.risk.delta_rule import skew_slopes
from xlcdo._engine.risk.equities import exposures
from xlcdo._engine.risk.jumps import jump_to_default
from xlcdo._engine.risk.swaps import swap_slopes
from xlcdo._threads import mapped, together

# About 0.03 bp, where a name's slopes are close to those that the summary finds between 0 and 1 bp.
_LEAST_HAZARD = 5e-6


def cs01(book: Book) -> Floats:
    """By row and trade, as all of the row's names move."""
    return _slopes(book.smooth, book.moves.parallel[None])[0]


def cs01_by_tenor(book: Book) -> Floats:
    """By tenor, row and trade."""
    return _slopes(book.smooth, book.moves.by_tenor)


def _slopes(book: Book, moves: Floats) -> Floats:
    market, plan = _at_risk(book.market), book.pricer.plan(book.dependence)
    values = np.zeros((3, 1, len(plan.strikes)))
    changes = np.zeros((3, *moves.shape[:2], len(plan.strikes)))

    def add(model: Model) -> None:
        ladder, every = plan.ladders[model], range(len(moves))
        rounds = (
            [(moves[index], [index]) for index in every] if model.path_dependent else [(None, list(every))]
        )
        for move, served in rounds:
            for exposure in exposures(market, model, ladder, move=move):
                values[:, 0, exposure.places] = exposure.legs()
                for index in served:
                    changes[:, index][:, :, exposure.places] = exposure.slopes(moves[index])

    # Each model has places of its own.
    mapped(add, longest_first(plan.ladders))
    plan.check(values)
    by_move = mapped(lambda own: book.values(plan.changes(values, own)), changes.swapaxes(0, 1))
    tranches = np.array(by_move) + skew_slopes(replace(book, market=market), moves)
    return BASIS_POINT * (tranches + swap_slopes(book, moves))


def _at_risk(market: Market) -> Market:
    """The market with some chance that each name defaults by any date.

    A name that cannot default has no threshold, so nothing says which tranches its first default would hit.
    """
    hazards = market.pool.curves.hazards.copy()
    safe = (hazards[:, 0] < _LEAST_HAZARD) & (market.pool.weights > 0)
    hazards[safe, 0] = _LEAST_HAZARD
    return replace(market, pool=with_hazards(market.pool, hazards)) if safe.any() else market


def hedges(book: Book, risk: Floats | None = None) -> Floats:
    """By row and trade, the protection to buy in a par CDS to the trade's maturity, to offset its CS01."""
    found = -(cs01(book) if risk is None else risk)
    pool, parallel = book.market.pool, book.moves.parallel[None]
    for contract, trades in contracts_to(book.market, book.trade_pricer.ends):
        protection, annuity = contract.legs(pool.curves.hazards)
        slopes = value_slopes(contract, pool, parallel, (1 - pool.recoveries) * protection / annuity)[0]
        found[:, trades] /= BASIS_POINT * np.where(slopes > 0, slopes, np.nan)[:, None]
    return found


def totals(book: Book) -> Floats:
    """By row, the whole book's CS01, jump to default and hedge."""
    risk, jumps = together(partial(cs01, book), partial(jump_to_default, book))
    listed = book.trade_pricer.listed
    return np.column_stack([each[:, listed].sum(axis=1) for each in (risk, jumps, hedges(book, risk))])


def index_cs01(book: Book) -> Floats:
    """By trade, the CS01 of a unit of protection on all the live names, to the trade's maturity.

    It pays the series' coupon, or else is at par. For a matured trade it is infinite: no hedge is due.
    """
    found = np.full(len(book.trades), np.inf)
    pool, parallel = book.market.pool, book.moves.parallel[None]
    shares = pool.weights * pool.counts / pool.live
    for contract, trades in contracts_to(book.market, book.trade_pricer.ends):
        protection, annuity = contract.legs(pool.curves.hazards)
        par = shares @ ((1 - pool.recoveries) * protection) / (shares @ annuity)
        coupon = series.index.coupon if (series := book.market.conventions.series) else par
        found[trades] = BASIS_POINT * shares @ value_slopes(contract, pool, parallel, coupon)[0]
    return found
