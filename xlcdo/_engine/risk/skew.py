"""Risk to each base correlation, and the tranches that hedge it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._engine.market.dates.conventions import Convention
from xlcdo._engine.market.dates.tenors import Maturity
from xlcdo._engine.market.trades import Trades, TradeType
from xlcdo._engine.market.tranches import Tranches
from xlcdo._engine.pricing.plan import ROUNDING
from xlcdo._engine.pricing.trade_pricer import TradePricer
from xlcdo._engine.risk.book import Book
from xlcdo._engine.risk.spreads import parallel_cs01
from xlcdo._progress import report_progress
from xlcdo._threads import mapped, together

POINT = 0.01
# A row that moves its own tranche by less than this share of its notional has no risk to hedge.
_IDLE = 1e-11


def gain_on_rows(book: Book, rows: Iterable[int], share: bool) -> Floats:
    """By batch and trade, for a point on each of these rows. One with no room above comes from below."""
    points, gain = book.skew.table.points, 0 * book.base
    levels = {
        row: rho for row in rows if (rho := points[row].correlation) is not None and points[row].detach < 1
    }
    for side in (1, -1):
        moved = {
            row: replace(points[row], correlation=rho + side * POINT)
            for row, rho in levels.items()
            if (rho + POINT <= 1) == (side == 1)
        }
        if moved:
            gain += side * (book.with_rows(moved).batches(share) - book.base)
    return gain


def skew_risk(book: Book) -> Floats:
    """By row of the table and trade, with NaN for a row that has no correlation."""
    book = book.smooth
    points = book.skew.table.points
    found = np.full((len(points), len(book.trades)), np.nan)

    def move(row: int) -> None:
        report_progress(row / len(points), "Moving each correlation")
        if points[row].correlation is not None or points[row].detach == 1:
            found[row] = gain_on_rows(book, [row], share=True).mean(axis=0)

    # The unmoved rows' distributions then lie in the cache.
    _ = book.base
    mapped(move, range(len(points)))
    return found


@dataclass(frozen=True)
class _Ladder:
    """A maturity at which hedges trade, with its rows of the table by increasing strike."""

    maturity: Maturity
    years: float
    rows: list[int]


def tranche_hedges(book: Book) -> tuple[Trades, Floats]:
    """The table's tranches and the index, and by each and by trade, the protection to buy."""
    ladders = _ladders(book)
    # Found first, or each of the works below would find it at once.
    _ = book.smooth.base
    hedges = Book(book.market, book.dependence, _instruments(book, ladders))
    # The two books' skew risks take turns, so that the second finds the first's distributions.
    (risk, own_risk), cs01, own_cs01 = together(
        lambda: (skew_risk(book), skew_risk(hedges)),
        partial(parallel_cs01, book),
        partial(parallel_cs01, hedges),
    )
    years, for_all = [ladder.years for ladder in ladders], book.skew.table.points[0].maturity is None
    found = np.zeros((len(hedges.trades), len(book.trades)))
    index = -1
    for ladder, at_ladder in zip(ladders, np.eye(len(ladders)), strict=True):
        tranches, rows = index + 1 + np.arange(len(ladder.rows)), np.array(ladder.rows, np.int64)
        index += len(ladder.rows) + 1
        # A trade between two maturities is shared between them, as its skew is.
        share = np.interp(book.trade_pricer.ends, years, at_ladder)
        moving = np.abs(own_risk[rows, tranches]) > _IDLE
        tranches, rows = tranches[moving], rows[moving]
        wanted = np.nan_to_num(risk[rows]) * (share if for_all else 1)
        found[tranches] = -np.linalg.solve(own_risk[rows][:, tranches], wanted)
        found[index] = -(share * cs01 + own_cs01[tranches] @ found[tranches]) / own_cs01[index]
    return hedges.trades, np.where(book.trade_pricer.listed, found, np.nan)


def _ladders(book: Book) -> list[_Ladder]:
    """A table without maturities serves those of the book's own trades."""
    conventions, points = book.market.conventions, book.skew.table.points
    rows = [
        row
        for row, point in sorted(enumerate(points), key=lambda each: each[1].detach)
        if point.correlation is not None and book.market.pool.lost + ROUNDING < point.detach < 1
    ]
    if points[0].maturity is None:
        dated = conventions.convention is Convention.ISDA or conventions.series
        ends = sorted(set(book.trade_pricer.ends.tolist()) - {0.0})
        return [_Ladder(conventions.day(end) if dated else end, end, rows) for end in ends]
    times = [conventions.years(point.maturity or 0, "model") for point in points]
    return [
        _Ladder(points[times.index(end)].maturity or end, end, [row for row in rows if times[row] == end])
        for end in sorted(set(times))
    ]


def _instruments(book: Book, ladders: list[_Ladder]) -> Trades:
    """A unit of protection on each ladder's tranches and then its index, at the series' coupons or at par."""
    points, series = book.skew.table.points, book.market.conventions.series
    attach, detach, maturities, types = [], [], [], []
    for ladder in ladders:
        strikes = [points[row].detach for row in ladder.rows]
        own = (point for point in points if point.maturity in (None, ladder.maturity))
        passed = (point.detach for point in own if point.detach < book.market.pool.lost + ROUNDING)
        attach += [*[max(passed, default=0.0), *strikes][:-1], 0.0]
        detach += [*strikes, 1.0]
        maturities += [ladder.maturity] * (len(strikes) + 1)
        types += [TradeType.TRANCHE] * len(strikes) + [TradeType.INDEX]
    tranches = Tranches(np.array(attach), np.array(detach), tuple(maturities), "model")
    count, ones = len(types), np.ones(len(types))
    trades = Trades(
        ("",) * count, tranches, ones, ones, ones, tuple(types), ("",) * count, (None,) * count, ("",) * count
    )
    coupons = np.maximum(np.nan_to_num(TradePricer(book.market, trades).legs(book.dependence).spread), 0)
    if series:
        is_index = np.array([kind is TradeType.INDEX for kind in types], bool)
        coupons = np.where(is_index, series.index.coupon, series.tranche_coupon or coupons)
    return replace(trades, coupon=coupons)
