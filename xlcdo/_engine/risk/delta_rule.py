"""Base correlations that follow a move in spreads, as if mapped from today's pool to the moved one."""

from dataclasses import replace

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._engine.models.spec import BaseCorrelationTable
from xlcdo._engine.pricing.base_correlation.arbitrage import largest_loss
from xlcdo._engine.pricing.base_correlation.mapping import USUAL_MATURITY, Rule, map_correlations
from xlcdo._engine.pricing.base_correlation.skew import BaseCorrelation
from xlcdo._engine.pricing.market import Market
from xlcdo._engine.pricing.plan import ROUNDING
from xlcdo._engine.pricing.terms import DeltaRule
from xlcdo._engine.risk.book import Book
from xlcdo._engine.risk.equities import effects_at, more_defaults
from xlcdo._threads import gather

# A row's slope is a difference over this share of its strike.
_WIDTH = 1e-4
# Where the pool passes a strike with less chance than this, tlp says nothing, and the mapping takes atm.
_UNREACHED = 1e-9


def skew_follows(book: Book) -> bool:
    """Whether a move in spreads moves a table that prices some live tranche."""
    if book.market.terms.delta_rule is DeltaRule.STRIKE:
        return False
    return isinstance(book.dependence, BaseCorrelation) and bool(book.pricer.bases)


def with_spreads_of(book: Book, moved: Market) -> Book:
    """The book on a market whose spreads alone differ from its own."""
    if not skew_follows(book):
        return replace(book, market=moved)
    mapped = map_correlations(moved, book.market, book.skew.table, Rule(book.market.terms.delta_rule.value))
    return replace(book.with_table(BaseCorrelationTable(tuple(row.point for row in mapped))), market=moved)


def skew_slopes(book: Book, moves: Floats) -> Floats:
    """What the rows' own moves add to the values' derivatives along `moves`, by move, row and trade."""
    found = np.zeros((*moves.shape[:2], len(book.trades)))
    if not skew_follows(book):
        return found
    market, pool, points = book.market, book.market.pool, book.skew.table.points
    largest = largest_loss(market)
    by_proportion = market.terms.delta_rule is DeltaRule.LOSS_PROPORTION

    def of_row(index: int) -> Floats | float:
        point = points[index]
        strike = point.detach - pool.lost
        if point.correlation is None or strike < ROUNDING or point.detach == 1:
            return 0.0
        if by_proportion and strike >= largest:
            return 0.0
        times = np.array([market.conventions.years(point.maturity or USUAL_MATURITY, "model")])
        mean = pool.curves.default_probabilities(times)[0] @ (pool.amounts() * pool.counts)
        rises = np.array([more_defaults(pool, move, times)[0] for move in moves])
        growth = rises * pool.amounts() / max(mean, np.finfo(float).tiny)
        # What the rule keeps in proportion to the expected loss: the strike, or its tranche's expected loss.
        width = _WIDTH * min(strike, 1 - point.detach)
        shortfall, span = strike * growth, width
        if by_proportion:
            model = book.skew.copula(point.correlation)
            effects = effects_at(market, model, times, strike + width * np.array([-0.5, 0, 0.5]))
            if (gain := effects.base[0, 2] - effects.base[0, 0]) > _UNREACHED * width:
                shortfall, span = effects.base[0, 1] * growth - rises * effects.by_name[0, :, 1], gain
        below, above = (
            book.with_rows({index: replace(point, detach=point.detach + step)})
            .batches(share=True)
            .mean(axis=0)
            for step in (-width / 2, width / 2)
        )
        return shortfall[..., None] * (above - below) / span

    gather(of_row, range(len(points)), found.__iadd__)
    return found
