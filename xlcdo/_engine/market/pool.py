"""The portfolio's live names with their curves, and what its defaults have already taken."""

from dataclasses import dataclass

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._cache import kept_property
from xlcdo._engine.market.credit.curves import CreditCurves, credit_curves
from xlcdo._engine.market.dates.conventions import Conventions
from xlcdo._engine.market.portfolio import Portfolio
from xlcdo._engine.market.rates.discount import DiscountCurve
from xlcdo._errors import InputError


@dataclass(frozen=True, eq=False)
class Pool:
    """One entry a live row, standing for `counts` names. Amounts are fractions of the original notional."""

    portfolio: Portfolio
    rows: Ints
    weights: Floats
    recoveries: Floats
    counts: Ints
    curves: CreditCurves
    lost: float
    recovered: float

    @property
    def live(self) -> float:
        return 1 - self.lost - self.recovered

    @property
    def correlations(self) -> Floats | None:
        return None if self.portfolio.correlations is None else self.portfolio.correlations[self.rows]

    @property
    def sectors(self) -> list[str] | None:
        sectors = self.portfolio.sectors
        return None if sectors is None else [sectors[row] for row in self.rows]

    @property
    def nbytes(self) -> int:
        return 3 * self.curves.hazards.nbytes

    def amounts(self, recovered: bool = False) -> Floats:
        """What one name of each row loses on default, or else what it recovers."""
        return self._sides[recovered][0]

    def total(self, recovered: bool = False) -> float:
        """The same for all the names together."""
        return self._sides[recovered][1]

    @kept_property
    def _sides(self) -> list[tuple[Floats, float]]:
        sides = self.weights * np.array((1 - self.recoveries, self.recoveries))
        return [(amounts, float(amounts @ self.counts)) for amounts in sides]

    def place(self, index: int) -> str:
        return self.portfolio.place(int(self.rows[index]))


def build_pool(portfolio: Portfolio, discount: DiscountCurve, conventions: Conventions) -> Pool:
    weights = portfolio.notionals / (portfolio.notionals @ portfolio.counts)
    rows, credit = np.arange(len(weights)), portfolio.credit
    lost = recovered = 0.0
    if np.count_nonzero(portfolio.defaulted):
        rows = np.flatnonzero(~portfolio.defaulted)
        gone = weights * portfolio.counts * portfolio.defaulted
        recovered = float(gone @ portfolio.recoveries)
        credit, lost = credit.take(rows), float(gone.sum()) - recovered
    weights, recoveries = weights[rows], portfolio.recoveries[rows]
    if not np.count_nonzero(weights):
        raise InputError("portfolio: every name has defaulted, so nothing is left to price. Check Defaulted.")
    curves = credit_curves(credit, recoveries, discount, conventions, lambda row: portfolio.place(rows[row]))
    return Pool(portfolio, rows, weights, recoveries, portfolio.counts[rows], curves, lost, recovered)
