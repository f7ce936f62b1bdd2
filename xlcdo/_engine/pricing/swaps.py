"""The index and single-name CDS, whose legs follow from the names' curves with no model."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xlcdo._arrays import Bools, Floats, Ints
from xlcdo._cache import kept_property
from xlcdo._engine.market.credit.legs import Contract
from xlcdo._engine.pricing.legs import Legs
from xlcdo._engine.pricing.market import Market
from xlcdo._engine.pricing.pricer import shared_schedule

# In place of a row of the portfolio: all of them, by their weights.
INDEX = -1


def contracts_to(market: Market, years: Floats) -> list[tuple[Contract, Bools]]:
    """A CDS to each of these times that is ahead, and which of them it ends at."""
    knots = market.pool.curves.knots
    return [
        (Contract.of(shared_schedule(market.conventions, end), market.discount, knots), years == end)
        for end in sorted(set(years.tolist()) - {0.0})
    ]


@dataclass(frozen=True, eq=False)
class Swaps:
    """Protection to `years` on the portfolio's `rows`. Amounts are fractions of the original notional."""

    market: Market
    years: Floats
    rows: Ints

    @kept_property
    def contracts(self) -> list[tuple[Contract, Bools]]:
        return contracts_to(self.market, self.years)

    @property
    def settled(self) -> Floats:
        """What the defaults so far have cost the seller."""
        portfolio = self.market.pool.portfolio
        own = np.where(portfolio.defaulted, 1 - portfolio.recoveries, 0.0)
        return np.append(own, self.market.pool.lost)[self.rows]

    @property
    def notional(self) -> Floats:
        return self._total(np.ones(len(self.market.pool.rows)))

    @property
    def accrued(self) -> Floats:
        conventions = self.market.conventions
        accrued = {end: shared_schedule(conventions, end).accrued for end in set(self.years.tolist())}
        return np.array([accrued[end] for end in self.years.tolist()])

    def legs(self) -> Legs:
        pool, legs, settlement = self.market.pool, np.zeros((3, 1, len(self.rows))), 1.0
        for contract, ending in self.contracts:
            protection, annuity = contract.legs(pool.curves.hazards)
            default = pool.curves.default_probabilities(self.years[ending][:1])[0]
            losses = 1 - pool.recoveries
            for leg, by_name in zip(legs, (losses * protection, annuity, losses * default), strict=True):
                leg[0, ending] = self._total(by_name)[ending]
            settlement = contract.settlement_discount
        return Legs(legs[0], legs[1], legs[2], self.notional, self.accrued, settlement)

    def holdings(self, whole_row: bool) -> Iterator[tuple[Contract, Bools, Floats]]:
        """Each of `contracts`, with its swaps' notional by live row and swap: on one name, or on the row."""
        pool = self.market.pool
        index = pool.weights * pool.counts if whole_row else pool.weights
        for contract, ending in self.contracts:
            rows = self.rows[ending]
            yield contract, ending, np.where(rows == INDEX, index[:, None], pool.rows[:, None] == rows)

    def _total(self, by_name: Floats) -> Floats:
        """By swap, from a figure for a unit of each live name."""
        pool = self.market.pool
        by_row = np.zeros(len(pool.portfolio.names) + 1)
        by_row[pool.rows], by_row[INDEX] = by_name, (pool.weights * pool.counts) @ by_name
        return by_row[self.rows]
