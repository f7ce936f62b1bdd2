"""A book's profit between two days, split by repricing after each cause in turn."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from itertools import chain

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._engine.market.dates.conventions import Convention
from xlcdo._engine.market.dates.tenors import DAYS_PER_YEAR
from xlcdo._engine.pricing.trade_pricer import Valuation
from xlcdo._engine.risk.book import Book
from xlcdo._engine.risk.explain.pools import later_place, with_later_defaults
from xlcdo._engine.risk.explain.steps import Steps
from xlcdo._errors import InputError

CAUSES = ("time", "defaults", "rates", "index", "dispersion", "recovery", "correlation")
# What rounding leaves of a year fraction that is zero.
_NO_TIME = 1e-12


@dataclass(frozen=True, eq=False)
class Explanation:
    """By trade, in the holder's money. The causes add up to the cash and the change in full value."""

    before: Valuation
    after: Valuation
    cash: Floats
    causes: dict[str, Floats]

    @property
    def total(self) -> Floats:
        return self.cash + self.after.full - self.before.full


def explain(steps: Steps) -> Explanation:
    first, final = steps.before.book, steps.correlation

    def value(book: Book) -> Valuation:
        # A step on the way may hold an arbitrage that neither day does.
        try:
            pricer = book.trade_pricer
            legs = pricer.legs(book.dependence, check=book in (first, final))
        except InputError as error:
            if book is not final:
                raise
            raise InputError(later_place(str(error))) from None
        return Valuation(pricer.scale * legs.value(book.trades.coupon).mean(axis=0), pricer.accrued)

    def books() -> Iterator[Book]:
        """Each step once, made while those before it are priced."""
        for book in chain([first], (getattr(steps, cause) for cause in CAUSES[:-1])):
            if book not in earlier:
                earlier.append(book)
                yield book
        yield final

    earlier: list[Book] = []
    *valued, last = first.repricing(value, books())
    values = [valued[0], *(valued[earlier.index(getattr(steps, cause))] for cause in CAUSES[:-1]), last]
    causes = dict(zip(CAUSES, np.diff([each.full for each in values], axis=0), strict=True))
    coupons = _coupons(steps)
    # The coupon accrued on what is written down is paid with the loss.
    payments = default_payments(steps) + values[1].accrued - values[2].accrued
    causes["time"] += coupons
    causes["defaults"] += payments
    return Explanation(values[0], values[-1], coupons + payments, causes)


def _coupons(steps: Steps) -> Floats:
    """What is earned between the days and is not still accruing has been paid."""
    first, later = steps.before.book.trade_pricer, steps.time.trade_pricer
    elapsed = steps.days / DAYS_PER_YEAR
    earned = np.minimum(first.ends, elapsed) - np.minimum(first.starts, elapsed)
    if first.market.conventions.convention is Convention.ISDA:
        earned *= DAYS_PER_YEAR / 360
    paid = earned + first.accrual - later.accrual
    return -first.notional * first.trades.coupon * np.where(np.abs(paid) < _NO_TIME, 0.0, paid)


def default_payments(steps: Steps) -> Floats:
    """Each trade is paid for the defaults that fall within its own life."""
    book, later = steps.before.book, steps.time.trade_pricer
    first, conventions = book.trade_pricer, book.market.conventions
    if steps.defaults is steps.time:
        return 0 * first.scale
    spot = replace(book, trades=replace(book.trades, starts=(None,) * len(book.trades)))

    @cache
    def paid(until: date | None, undated: bool) -> Floats:
        portfolio = with_later_defaults(steps.before.portfolio, steps.after.portfolio, until, undated)
        return spot.with_portfolio(portfolio).trade_pricer.settled - spot.trade_pricer.settled

    def paid_by(years: float, trade: int) -> float:
        day = conventions.day(years)
        if day >= steps.after.book.market.conventions.today():
            return float(paid(None, True)[trade])
        if paid(day, True)[trade] != paid(day, False)[trade]:
            raise InputError(
                f"{book.trades.place(trade)}: it starts or ends on {day}, between the two days, and a "
                "default has no date. Give portfolio_after a column Credit event date."
            )
        return float(paid(day, False)[trade])

    payments = np.where(later.starts > 0, 0.0, paid(None, True))
    for trade in np.flatnonzero((first.ends > 0) & (later.ends == 0)).tolist():
        payments[trade] = paid_by(first.ends[trade], trade)
    for trade in np.flatnonzero((first.starts > 0) & (later.starts == 0)).tolist():
        payments[trade] -= paid_by(first.starts[trade], trade)
    return payments
