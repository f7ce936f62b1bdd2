"""The value of a book of trades: tranches, the index and single-name CDS."""

from dataclasses import dataclass

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._engine.market.trades import Trades
from xlcdo._engine.pricing.contracts import Contracts
from xlcdo._engine.pricing.legs import Legs
from xlcdo._engine.pricing.market import Market
from xlcdo._engine.pricing.pricer import Dependence, TranchePricer
from xlcdo._engine.pricing.swaps import Swaps


@dataclass(frozen=True, eq=False)
class Valuation:
    """By trade, in the holder's money. A trade on another series than the terms' has NaN."""

    clean: Floats
    # The coupon accrued so far, which is negative for the buyer, who owes it.
    accrued: Floats

    @property
    def full(self) -> Floats:
        return self.clean + self.accrued


class TradePricer:
    """Prices the same trades under any model. `share` keeps loss distributions for other cells."""

    def __init__(self, market: Market, trades: Trades, share: bool = True) -> None:
        self.market, self.trades = market, trades
        given, contracts = trades.tranches, Contracts.of(market, trades)
        self.listed, self.ends, self.starts = contracts.listed, contracts.ends, contracts.starts
        # What turns a buyer's fraction of the original pool, or of a CDS's notional, into the holder's money.
        self.scale = np.where(self.listed, trades.side * trades.notional, np.nan) / (
            given.detach - given.attach
        )
        self.tranches = TranchePricer(market, contracts.tranches, share)
        self.swaps = Swaps(market, contracts.swap_years, contracts.swap_rows)
        self._long, self._short = contracts.places

    def value(self, dependence: Dependence) -> Valuation:
        clean = self.scale * self.legs(dependence).value(self.trades.coupon).mean(axis=0)
        return Valuation(clean, self.accrued)

    def legs(self, dependence: Dependence, check: bool = True) -> Legs:
        """By trade. `check` is as for `TranchePricer`."""
        tranches, swaps = self.tranches.legs(dependence, check), self.swaps.legs()
        is_swap = self._long >= len(tranches.notional)
        return Legs(
            self.by_trade(tranches.protection, swaps.protection),
            self.by_trade(tranches.annuity, swaps.annuity),
            self.by_trade(tranches.final_loss, swaps.final_loss),
            self._notional,
            self.accrual,
            np.where(is_swap, swaps.settlement_discount, tranches.settlement_discount),
        )

    def by_trade(self, tranches: Floats, swaps: Floats) -> Floats:
        """A figure that adds up, from those of the spot contracts, which lie along the last axis."""
        spot = _side_by_side(tranches, swaps)
        found = spot[..., self._long]
        forward = np.flatnonzero(self.starts)
        found[..., forward] -= spot[..., self._short[forward]]
        return found

    @property
    def notional(self) -> Floats:
        """The current notional, which is negative for a seller and zero once the trade has matured."""
        return self.scale * self._notional

    @property
    def earning(self) -> Floats:
        """The holder's coupon for a year fraction of one, at today's notional. A forward has none yet."""
        return -self.notional * self.trades.coupon * (self.starts == 0)

    @property
    def accrual(self) -> Floats:
        """The year fraction accrued."""
        return _side_by_side(self.tranches.accrued, self.swaps.accrued)[self._long] * (self.starts == 0)

    @property
    def accrued(self) -> Floats:
        return self.earning * self.accrual

    @property
    def settled(self) -> Floats:
        """What all the portfolio's defaults pay the holder of a running trade.

        The change in it between two portfolios is the payment for the defaults between them.
        """
        return self.scale * self.by_trade(self.tranches.settled, self.swaps.settled)

    @property
    def _notional(self) -> Floats:
        return _side_by_side(self.tranches.notional, self.swaps.notional)[self._long]


def _side_by_side(tranches: Floats, swaps: Floats) -> Floats:
    count = tranches.shape[-1]
    spot = np.zeros((*tranches.shape[:-1], count + swaps.shape[-1] + 1))
    spot[..., :count], spot[..., count:-1] = tranches, swaps
    return spot
