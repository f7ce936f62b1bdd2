"""The spot contracts that a book of trades comes to.

A running trade is one spot contract. A forward is the contract to its maturity less the one to its start, and
a trade that has matured is none.
"""

from dataclasses import dataclass

import numpy as np

from xlcdo._arrays import Bools, Floats, Ints
from xlcdo._cache import remember
from xlcdo._engine.market.dates.conventions import Convention
from xlcdo._engine.market.dates.tenors import DAYS_PER_YEAR, Maturity, maturity_label
from xlcdo._engine.market.portfolio import Portfolio
from xlcdo._engine.market.trades import Trades, TradeType
from xlcdo._engine.market.tranches import Tranches
from xlcdo._engine.pricing.market import Market
from xlcdo._engine.pricing.pricer import Layout
from xlcdo._engine.pricing.swaps import INDEX
from xlcdo._errors import InputError, suggest

# A time under this, in years, is what rounding leaves of none.
_NOW = 1e-9
_NAMES_SUGGESTED = 200
# Its contracts, and the trade itself, which their key keeps alive.
_BYTES_A_TRADE = 600


@dataclass(frozen=True, eq=False)
class Contracts:
    """No move of spreads, rates or recoveries changes these."""

    # By trade: whether it is on this portfolio, and the years to its maturity and its start, or zero.
    listed: Bools
    ends: Floats
    starts: Floats
    tranches: Layout
    swap_years: Floats
    swap_rows: Ints
    # Each trade's two contracts among the tranches, then the swaps, then one that is worth nothing.
    places: Ints

    @classmethod
    def of(cls, market: Market, trades: Trades) -> "Contracts":
        """Risk asks for them again with each moved market."""
        pool = market.pool
        key = cls, trades, market.conventions, pool.portfolio.names, pool.portfolio.ends, pool.rows.tobytes()
        return remember(key, lambda: cls._of(market, trades))

    @classmethod
    def _of(cls, market: Market, trades: Trades) -> "Contracts":
        listed = trades.on_series(market.conventions.series)
        ends = _years(market, trades.tranches.maturities, listed, trades)
        starts = _starts(market, trades, ends)
        years = np.concatenate((ends, starts))
        is_tranche = np.array([kind is TradeType.TRANCHE for kind in trades.types] * 2, bool)
        tranches, swaps = (np.flatnonzero((years > 0) & kind) for kind in (is_tranche, ~is_tranche))
        layout = Layout.of(market, _spot_tranches(trades, tranches))
        rows = _reference_rows(market.pool.portfolio, trades, swaps % len(trades))
        places = np.full(len(years), -1)
        places[np.concatenate((tranches, swaps))] = np.arange(len(tranches) + len(swaps))
        return cls(listed, ends, starts, layout, years[swaps], rows, places.reshape(2, -1))

    @property
    def nbytes(self) -> int:
        return _BYTES_A_TRADE * len(self.ends)


def _years(
    market: Market, days: tuple[Maturity | None, ...], wanted: Bools, trades: Trades, column: str = ""
) -> Floats:
    """The time to each of the `wanted` trades' days, or zero if it is not ahead."""
    known: dict[tuple[Maturity | None, TradeType], float] = {}
    years = np.zeros(len(days))
    for index in np.flatnonzero(wanted).tolist():
        day, key = days[index], (days[index], trades.types[index])
        if day is not None and key not in known:
            own, place = trades.conventions(index, market.conventions), trades.place(index) + column
            # A single name's protection does not depend on how long the others stay in the pool.
            checked = own.years if trades.types[index] is TradeType.CDS else market.years
            known[key] = checked(day, place) if own.time_to(day, place) > _NOW else 0.0
        years[index] = known.get(key, 0.0)
    return years


def _starts(market: Market, trades: Trades, ends: Floats) -> Floats:
    given = np.array([start is not None for start in trades.starts], bool)
    starts = _years(market, trades.starts, given & (ends > 0), trades, ", Start")
    for index in np.flatnonzero((starts > 0) & (starts >= ends))[:1].tolist():
        raise InputError(
            f"{trades.place(index)}: it starts at {maturity_label(trades.starts[index] or 0)}, which is not "
            f"before its maturity of {maturity_label(trades.tranches.maturities[index])}. Mend one of them."
        )
    # A standard contract steps in on the day after the trade, which confirmations give as its effective date.
    step_in = 1 / DAYS_PER_YEAR if market.conventions.convention is Convention.ISDA else 0.0
    return np.where(starts > step_in + _NOW, starts, 0.0)


def _spot_tranches(trades: Trades, contracts: Ints) -> Tranches:
    """`contracts` count through the trades' maturities and then their starts."""
    given, owners = trades.tranches, contracts % len(trades)
    days = (*given.maturities, *trades.starts)
    maturities = tuple([day for place in contracts.tolist() if (day := days[place]) is not None])
    rows = None if given.rows is None else tuple([given.rows[owner] for owner in owners.tolist()])
    return Tranches(given.attach[owners], given.detach[owners], maturities, given.source, rows)


def _reference_rows(portfolio: Portfolio, trades: Trades, swaps: Ints) -> Ints:
    """The portfolio's row that each of these trades protects."""
    rows = np.full(len(swaps), INDEX)
    named: dict[str, list[int]] = {}
    for row, name in enumerate(portfolio.names if len(swaps) else ()):
        named.setdefault(name.casefold(), []).append(row)
    for place, index in enumerate(swaps.tolist()):
        if trades.types[index] is TradeType.INDEX:
            continue
        entity = trades.entities[index]
        found = named.get(entity.casefold(), [])
        if not found:
            raise InputError(
                f"{trades.place(index)}: the portfolio has no name '{entity}'. Add it there, with a notional "
                f"of 0 if it is not in the pool, or write the series that it hedges under Index. "
                f"{suggest(entity, portfolio.names[:_NAMES_SUGGESTED])}"
            )
        if len(found) > 1:
            raise InputError(
                f"{trades.place(index)}: '{entity}' could be {portfolio.place(found[0])} or "
                f"{portfolio.place(found[1])}. Give them different names."
            )
        rows[place] = found[0]
    return rows
