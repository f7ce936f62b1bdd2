"""A book of trades with the market and the model that value it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._cache import kept_property
from xlcdo._engine.market.portfolio import Portfolio
from xlcdo._engine.market.rates.discount import DiscountCurve
from xlcdo._engine.market.spread_moves import SpreadMoves
from xlcdo._engine.market.trades import Trades
from xlcdo._engine.models.catalogue import correlation_copula
from xlcdo._engine.models.model import Model, OffersStates
from xlcdo._engine.models.spec import BaseCorrelationPoint, BaseCorrelationTable
from xlcdo._engine.name_effects.routes import smooth_settings
from xlcdo._engine.pricing.base_correlation.skew import BaseCorrelation
from xlcdo._engine.pricing.legs import Legs
from xlcdo._engine.pricing.market import Market
from xlcdo._engine.pricing.pricer import ANNUITY, PROTECTION, Dependence, TranchePricer, distribution
from xlcdo._engine.pricing.trade_pricer import TradePricer
from xlcdo._errors import InputError
from xlcdo._threads import mapped

_Move = TypeVar("_Move")
_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False)
class Book:
    market: Market
    dependence: Dependence
    trades: Trades

    @kept_property
    def trade_pricer(self) -> TradePricer:
        return TradePricer(self.market, self.trades)

    @property
    def pricer(self) -> TranchePricer:
        return self.trade_pricer.tranches

    @kept_property
    def moves(self) -> SpreadMoves:
        return SpreadMoves.of(self.market.pool, self.market.discount, self.market.conventions)

    @property
    def model(self) -> Model:
        """The model or, for base correlations, one of their kind."""
        return self.dependence if isinstance(self.dependence, Model) else correlation_copula(0.0)

    @kept_property
    def smooth(self) -> "Book":
        """The book as its sensitivities see it."""
        terms, model = self.market.terms, self.model
        settings = smooth_settings(model, terms.loss)
        if settings == terms.loss or not self.pricer.periods:
            return self
        # The model must still refuse any of the terms as given that it cannot honour.
        distribution(self.market, model, np.array([min(self.pricer.periods)]), ceiling=0.0)
        return replace(self, market=replace(self.market, terms=replace(terms, loss=settings)))

    @kept_property
    def legs(self) -> Legs:
        return self.trade_pricer.legs(self.dependence)

    @kept_property
    def base(self) -> Floats:
        """Today's clean values, by batch and trade, as `CDO_PRICE` finds them."""
        return self.trade_pricer.scale * self.legs.value(self.trades.coupon)

    def batches(self, share: bool = False) -> Floats:
        """As `base`, for a moved book: an arbitrage that the move brings does not stop it."""
        pricer = TradePricer(self.market, self.trades, share)
        return pricer.scale * pricer.legs(self.dependence, check=False).value(self.trades.coupon)

    @property
    def drawn(self) -> bool:
        """Whether its prices count simulated defaults, so that a small move changes too few paths."""
        return not isinstance(self.model, OffersStates) and len(self.base) > 1

    def repricing(self, work: Callable[[_Move], _Result], moves: Iterable[_Move]) -> list[_Result]:
        """`mapped`, except that simulations take turns: each holds much memory, and uses every core."""
        return [work(move) for move in moves] if self.drawn else mapped(work, moves)

    @property
    def skew(self) -> BaseCorrelation:
        if not isinstance(self.dependence, BaseCorrelation):
            raise InputError(
                "model: this measure moves each base correlation, so it needs a table of them. Give one, "
                "such as IMPLIED_CORR returns, or read Correlation 01 in the summary."
            )
        return self.dependence

    def with_portfolio(self, portfolio: Portfolio) -> "Book":
        if portfolio is self.market.pool.portfolio:
            return self
        return replace(self, market=self.market.with_portfolio(portfolio))

    def with_discount(self, discount: DiscountCurve) -> "Book":
        """With the names' quotes held, so their curves are built again."""
        market = replace(self.market, discount=discount)
        return replace(self, market=market.with_portfolio(market.pool.portfolio))

    def with_table(self, table: BaseCorrelationTable) -> "Book":
        return replace(self, dependence=replace(self.skew, table=table))

    def with_rows(self, rows: Mapping[int, BaseCorrelationPoint]) -> "Book":
        """With these rows of the base correlation table in place of its own."""
        points = enumerate(self.skew.table.points)
        return self.with_table(BaseCorrelationTable(tuple(rows.get(row, point) for row, point in points)))

    def values(self, equities: Floats) -> Floats:
        """The holders' values by scenario and trade, from legs by leg, scenario and the pricer's base."""
        tranches = self.pricer
        legs = equities[[PROTECTION, ANNUITY]]
        legs = legs[..., tranches.upper] - legs[..., tranches.lower]
        return self._money(self.trade_pricer.by_trade(legs, np.zeros(len(self.trade_pricer.swaps.rows))))

    def swap_values(self, legs: Floats) -> Floats:
        """The same from the swaps' protection and annuity."""
        tranches = np.zeros((*legs.shape[:-1], len(self.pricer.upper)))
        return self._money(self.trade_pricer.by_trade(tranches, legs))

    def _money(self, legs: Floats) -> Floats:
        return self.trade_pricer.scale * (legs[0] - self.trades.coupon * legs[1])
