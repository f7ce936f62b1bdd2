"""An index's base correlations carried over to a bespoke pool, by moving their strikes."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from xlcdo._engine.market.dates.tenors import Tenor, maturity_label
from xlcdo._engine.models.catalogue import correlation_copula
from xlcdo._engine.models.spec import BaseCorrelationPoint, BaseCorrelationTable
from xlcdo._engine.pricing.base_correlation.arbitrage import largest_loss
from xlcdo._engine.pricing.market import Market
from xlcdo._engine.pricing.plan import ROUNDING
from xlcdo._engine.pricing.pricer import distribution
from xlcdo._errors import InputError
from xlcdo._threads import mapped

# A rule needs a horizon, and this is the one that a table without maturities is taken to have.
USUAL_MATURITY = Tenor(60)
# For loss proportions and strikes: just above the rounding of a price.
_TOLERANCE = 1e-13


class Rule(StrEnum):
    LOSS_PROPORTION = "tlp"
    AT_THE_MONEY = "atm"
    NONE = "none"


@dataclass(frozen=True)
class Mapped:
    point: BaseCorrelationPoint
    index_strike: float
    note: str = ""


@dataclass(frozen=True)
class _Losses:
    """A pool's losses still to come by one maturity. Strikes are distances above the losses so far."""

    market: Market
    years: float
    argument: str

    @property
    def mean(self) -> float:
        pool = self.market.pool
        default = pool.curves.default_probabilities(np.array([self.years]))[0]
        mean = float(default @ (pool.amounts() * pool.counts))
        if mean <= 0:
            raise InputError(
                f"{self.argument}: it has no expected loss to {self.years:.3g} years, so no strike is "
                "equivalent to another. Check its spreads, or use the rule none."
            )
        return mean

    @property
    def largest(self) -> float:
        return largest_loss(self.market)

    def proportion(self, strike: float, rho: float) -> float:
        """The share of the pool's expected loss that falls on the equity tranche."""
        losses = distribution(self.market, correlation_copula(rho), np.array([self.years]), ceiling=1.0)
        base = losses.base_losses(np.array([strike]), self.largest, np.zeros(1, np.int64))
        return float(base.mean() / losses.mean.mean())


def map_correlations(bespoke: Market, index: Market, table: BaseCorrelationTable, rule: Rule) -> list[Mapped]:
    """In the table's order, without strikes that the index has written down or that move past 100%."""
    if rule is Rule.NONE:
        return [Mapped(point, point.detach) for point in table.points]
    points = [replace(given, maturity=given.maturity or USUAL_MATURITY) for given in table.points]

    def equivalent(point: BaseCorrelationPoint) -> float | InputError:
        """A row that is left out must not stop the others, so a refusal waits for its turn."""
        if point.detach == 1 or point.detach < index.pool.lost + ROUNDING:
            return point.detach
        try:
            years = index.conventions.years(point.maturity or USUAL_MATURITY, "base_correlation")
            pools = _Losses(bespoke, years, "portfolio"), _Losses(index, years, "index_portfolio")
            return _equivalent(*pools, point, rule)
        except InputError as refusal:
            return refusal

    strikes = mapped(equivalent, points)
    results: dict[int, Mapped] = {}
    below: dict[float, Mapped] = {}
    for row, point in sorted(enumerate(points), key=lambda each: each[1].detach):
        years = index.conventions.years(point.maturity or USUAL_MATURITY, "base_correlation")
        last = below.get(years)
        if point.detach < index.pool.lost + ROUNDING or (last and last.point.detach == 1):
            continue
        if isinstance(strike := strikes[row], InputError):
            raise strike
        note = (
            "" if strike <= 1 else f"It maps to {strike:.0%}, past the pool, so higher strikes are left out."
        )
        results[row] = Mapped(replace(point, detach=min(strike, 1.0)), point.detach, note)
        if point.correlation is None:
            continue
        if last and strike <= last.point.detach:
            raise InputError(
                f"base_correlation, {maturity_label(point.maturity or years)}: {point.detach:.4g} maps to "
                f"{strike:.4g}, which is not above the {last.point.detach:.4g} that {last.index_strike:.4g} "
                "maps to. The skew is too steep for the rule tlp: check the correlations, or use atm."
            )
        below[years] = results[row]
    if not below:
        raise InputError("base_correlation: the index's losses have passed every strike. Give higher ones.")
    return [results[row] for row in sorted(results)]


def _equivalent(bespoke: _Losses, index: _Losses, point: BaseCorrelationPoint, rule: Rule) -> float:
    """The strike on the bespoke's original pool that stands where the point's does on the index."""
    own, rho = point.detach - index.market.pool.lost, point.correlation
    strike = own * bespoke.mean / index.mean
    if rule is Rule.LOSS_PROPORTION and own >= index.largest:
        # Every strike from the largest loss up takes all of the loss.
        strike = bespoke.largest + own - index.largest
    elif rule is Rule.LOSS_PROPORTION and rho is not None:
        target = index.proportion(own, rho)

        def miss(trial: float) -> float:
            return bespoke.proportion(trial, rho) - target

        # Far in the tail many strikes match, and the one at the money is then as good as any.
        if abs(miss(strike)) > _TOLERANCE:
            # The first risk cell waits for imports.
            from scipy.optimize import brentq

            strike = float(brentq(miss, 0.0, bespoke.largest, xtol=_TOLERANCE))
    moved = bespoke.market.pool.lost + strike
    return point.detach if abs(moved - point.detach) < ROUNDING else round(moved, 10)
