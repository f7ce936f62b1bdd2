"""The book after each cause in turn, from the first day's to the second's."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from xlcdo._cache import kept_property
from xlcdo._engine.market.dates.conventions import Conventions
from xlcdo._engine.market.index_adjustment import adjusted_to_index, index_spreads
from xlcdo._engine.market.portfolio import Portfolio
from xlcdo._engine.market.rates.discount import discount_curve
from xlcdo._engine.market.rates.quotes import RateQuotes
from xlcdo._engine.models.spec import BaseCorrelationTable, ModelSpec
from xlcdo._engine.pricing.market import Market
from xlcdo._engine.risk.book import Book
from xlcdo._engine.risk.explain import pools
from xlcdo._engine.risk.scenarios import on_later_day, with_dated_quotes
from xlcdo._errors import InputError

# Hazards that differ by less than this have been through two bootstraps, and no more.
_SAME_HAZARD = 1e-13


@dataclass(frozen=True, eq=False)
class Day:
    """A book with the model and the rates as they were given."""

    book: Book
    model: ModelSpec | BaseCorrelationTable
    rates: RateQuotes

    @property
    def portfolio(self) -> Portfolio:
        return self.book.market.pool.portfolio


@dataclass(frozen=True, eq=False)
class Steps:
    """A step in which nothing moves is the very book of the step before."""

    before: Day
    after: Day

    @kept_property
    def days(self) -> int:
        first, second = (day.book.market.terms for day in (self.before, self.after))
        start, end = first.conventions.valuation, second.conventions.valuation
        if (start is None) != (end is None):
            raise InputError("terms_after: only one of the days has a valuation date. Give each day its own.")
        if (
            _contracts(first.conventions) != _contracts(second.conventions)
            or first.amortise != second.amortise
        ):
            raise InputError(
                "terms_after: the trades' own terms differ between the days. Give both the same convention, "
                "frequency, amortise, calendar and index series."
            )
        if start and end and end < start:
            raise InputError(f"terms_after: its valuation date, {end}, is before {start}. Swap the days.")
        return (end - start).days if start and end else 0

    @kept_property
    def time(self) -> Book:
        """The first day's quotes on the second day's date. Trades stay with their contracts."""
        book, days = self.before.book, self.days
        if not days:
            return book
        conventions = self.after.book.market.conventions
        rates, discount = self.before.rates, book.market.discount
        # Factors to fixed dates hold only on their own day, so such a curve keeps its zero rates.
        if rates == self.after.rates or not any(isinstance(pillar, date) for pillar in rates.pillars):
            discount = discount_curve(rates, conventions)
        # Tenors roll with the date, unless the second day's table gives its contracts by date.
        if any(isinstance(tenor, date) for tenor in self.after.portfolio.credit.tenors):
            book = replace(with_dated_quotes(book), dependence=book.dependence)
        return on_later_day(book, days, conventions, discount)

    @kept_property
    def defaults(self) -> Book:
        return self.time.with_portfolio(
            pools.with_later_defaults(self.time.market.pool.portfolio, self.after.portfolio)
        )

    @kept_property
    def rates(self) -> Book:
        book, discount = self.defaults, self.after.book.market.discount
        own = book.market.discount
        if np.array_equal(own.times, discount.times) and np.array_equal(own.logs, discount.logs):
            return book
        return book.with_discount(discount)

    @kept_property
    def index(self) -> Book:
        book, target = self.rates, self.dispersion.market
        if self.dispersion is book:
            return book
        pool, conventions = book.market.pool, target.conventions.for_names
        tenors = (*pool.portfolio.credit.tenors, *target.pool.portfolio.credit.tenors)
        levels = index_spreads(target.pool, tenors, target.discount, conventions)
        levels = replace(levels, source="portfolio_after, as an index")
        return book.with_portfolio(adjusted_to_index(pool, levels, target.discount, conventions))

    @kept_property
    def dispersion(self) -> Book:
        """The second day's names and quotes, with all else of the first day's."""
        book, earlier = self.rates, self.before.portfolio
        later = pools.with_earlier_dependence(earlier, self.after.portfolio)
        portfolio = pools.with_earlier_recoveries(earlier, later)
        try:
            moved = book.with_portfolio(portfolio)
        except InputError:
            # A distressed name's new quote may be more than it could lose at its old recovery.
            moved = book.with_portfolio(
                replace(portfolio, recoveries=np.minimum(portfolio.recoveries, later.recoveries))
            )
        return book if _same_pool(book.market, moved.market) else moved

    @kept_property
    def recovery(self) -> Book:
        book, later = self.dispersion, self.after.book.market.terms.loss
        moved = book.with_portfolio(
            pools.with_earlier_dependence(self.before.portfolio, self.after.portfolio)
        )
        terms = book.market.terms
        loss = replace(terms.loss, recovery_model=later.recovery_model, recovery_floor=later.recovery_floor)
        if loss != terms.loss:
            # Where the old model cannot take the new recovery model, the two change together.
            with suppress(InputError):
                both = replace(moved, market=replace(moved.market, terms=replace(terms, loss=loss)))
                both.trade_pricer.legs(both.dependence, check=False)
                return both
        return book if _same_pool(book.market, moved.market) else moved

    @kept_property
    def correlation(self) -> Book:
        return replace(self.after.book, trades=self.time.trades)


def _contracts(conventions: Conventions) -> tuple[object, ...]:
    # Each default makes a new version of a series.
    return conventions.convention, conventions.frequency, conventions.calendar, str(conventions.series)


def _same_pool(first: Market, second: Market) -> bool:
    one, other = first.pool, second.pool
    laws = [np.nan if (own := each.portfolio.recovery_laws) is None else own for each in (one, other)]
    return (
        one.portfolio.names == other.portfolio.names
        and (one.lost, one.recovered) == (other.lost, other.recovered)
        and all(
            np.array_equal(getattr(one, each), getattr(other, each))
            for each in ("rows", "weights", "recoveries", "counts")
        )
        and np.array_equal(laws[0], laws[1], equal_nan=True)
        and np.array_equal(one.curves.knots, other.curves.knots)
        and np.allclose(one.curves.hazards, other.curves.hazards, rtol=0, atol=_SAME_HAZARD)
    )
