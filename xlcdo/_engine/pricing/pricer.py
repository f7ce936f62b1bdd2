"""From loss distributions to tranches' legs.

A tranche is the difference of two equity tranches, whose legs are linear in their expected losses.
So one distribution serves every strike and maturity that share a model.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._cache import cached, remember
from xlcdo._engine.kernels.distribution import Losses
from xlcdo._engine.market.credit.legs import LegWeights, leg_weights
from xlcdo._engine.market.dates.conventions import Convention, Conventions
from xlcdo._engine.market.dates.schedule import Schedule, schedule
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.market.rates.discount import DiscountCurve
from xlcdo._engine.market.tranches import Tranches
from xlcdo._engine.methods.states import LossRequest
from xlcdo._engine.models.model import Model
from xlcdo._engine.pricing.legs import Legs
from xlcdo._engine.pricing.market import Market
from xlcdo._engine.pricing.plan import ROUNDING, Equities, Plan, current_strikes, ladders_for
from xlcdo._engine.pricing.strike_interpolation import ANNUITY, FINAL_LOSS, PROTECTION
from xlcdo._threads import mapped

# Distributions stop at one of a few ceilings, so that cells with different strikes can share them.
_CEILINGS = (0.0, 0.035, 0.075, 0.16, 0.31, 0.36, 1.0)
# And they start at one of a few floors. The higher ones are for recoveries, which come from the top.
_FLOORS = (1e-300, 0.002, 0.01, 0.02, 0.05, 0.4, 0.6, 0.8)

shared_schedule = cached(schedule)


class Skew(Protocol):
    """Models for equity tranches, as base correlations give."""

    def plan(self, market: Market, bases: Collection[tuple[float, float]]) -> Plan: ...


Dependence = Model | Skew


@dataclass(frozen=True, eq=False)
class Layout:
    """Tranches as differences of equity tranches, which no move of spreads, rates or recoveries changes."""

    # Each distinct (years, strike on the original pool), with its place.
    bases: dict[tuple[float, float], int]
    periods: dict[float, Schedule]
    # By tranche.
    lower: Ints
    upper: Ints
    accrued: Floats

    @classmethod
    def of(cls, market: Market, tranches: Tranches) -> "Layout":
        years_of: dict[object, float] = {}
        bases: dict[tuple[float, float], int] = {}
        lower, upper, ends = [], [], []
        rows = zip(tranches.maturities, tranches.attach.tolist(), tranches.detach.tolist(), strict=True)
        for index, (maturity, attach, detach) in enumerate(rows):
            if (years := years_of.get(maturity)) is None:
                years = years_of[maturity] = market.years(maturity, tranches.place(index))
            lower.append(bases.setdefault((years, attach), len(bases)))
            upper.append(bases.setdefault((years, detach), len(bases)))
            ends.append(years)
        periods = {years: shared_schedule(market.conventions, years) for years in years_of.values()}
        accrued = np.array([periods[years].accrued for years in ends])
        return cls(bases, periods, np.array(lower, np.int64), np.array(upper, np.int64), accrued)


class TranchePricer:
    """Prices the same tranches under any model. `share` keeps loss distributions for other cells."""

    def __init__(self, market: Market, tranches: Tranches | Layout, share: bool = True) -> None:
        self.market = market
        self.share = share
        self._ladder: list[Equities] | None = None
        layout = tranches if isinstance(tranches, Layout) else Layout.of(market, tranches)
        self.bases, self.periods, self.accrued = layout.bases, layout.periods, layout.accrued
        self.lower, self.upper = layout.lower, layout.upper
        self.strikes = current_strikes(market, [strike for _, strike in self.bases])
        self.notional = self.strikes[self.upper] - self.strikes[self.lower]

    @property
    def settled(self) -> Floats:
        """The losses so far that have fallen on each tranche."""
        taken = np.minimum([strike for _, strike in self.bases], self.market.pool.lost)
        return taken[self.upper] - taken[self.lower]

    def plan(self, dependence: Dependence) -> Plan:
        if not self.bases:
            return Plan({}, self.strikes)
        if isinstance(dependence, Model):
            # Any one model has the same ladder, which a calibration asks for again and again.
            if self._ladder is None:
                ladders = ladders_for([(dependence, *base) for base in self.bases], self.strikes)
                self._ladder = ladders.get(dependence, [])
            anchors = np.array([strike for _, strike in self.bases])
            return Plan({dependence: self._ladder} if self._ladder else {}, anchors)
        return dependence.plan(self.market, self.bases)

    def legs(self, dependence: Dependence, check: bool = True) -> Legs:
        """Without `check`, a strike is priced even where base correlations hold an arbitrage around it."""
        plan, discount = self.plan(dependence), self.market.discount
        if isinstance(dependence, Model):
            discount = dependence.discounting(discount)
        base = ladder_values(self.market, plan.ladders, len(plan.strikes), self.share)
        if check:
            plan.check(base)
        if plan.blended and base.shape[1] > 1:
            # A batch alone is too noisy to shape a blend, so it gives only its scatter.
            mean = base.mean(axis=1, keepdims=True)
            base = plan.legs(mean) + plan.changes(mean, base - mean)
        else:
            base = plan.legs(base)
        legs = base[:, :, self.upper] - base[:, :, self.lower]
        settlement = next((periods.settlement for periods in self.periods.values()), 0.0)
        settled = discount.factor(settlement) if settlement else 1.0
        return Legs(legs[PROTECTION], legs[ANNUITY], legs[FINAL_LOSS], self.notional, self.accrued, settled)


def ladder_values(market: Market, ladders: dict[Model, list[Equities]], places: int, share: bool) -> Floats:
    """Protection, clean annuity and final expected loss, by batch and place."""
    base = np.zeros((3, 1, places))
    longest = longest_first(ladders)
    found = mapped(lambda model: equity_legs(market, model, ladders[model], share), longest)
    for model, legs in zip(longest, found, strict=True):
        for equities, values in zip(ladders[model], legs, strict=True):
            if values.shape[1] > base.shape[1]:
                base = np.repeat(base, values.shape[1], axis=1)
            base[:, :, equities.places] = values
    return base


def longest_first(ladders: Mapping[Model, Sequence[Equities]]) -> list[Model]:
    """The order in which threads finish together."""
    return sorted(ladders, key=lambda model: -max(equities.years for equities in ladders[model]))


def equity_legs(market: Market, model: Model, ladder: Sequence[Equities], share: bool) -> list[Floats]:
    """For each maturity: protection, clean annuity and final expected loss, by batch and strike."""
    pool, settings = market.pool, market.terms.loss
    times, dates = date_grid(market.conventions, tuple(equities.years for equities in ladder))
    discount = model.discounting(market.discount)

    def expected(strikes: list[Floats], recovered: bool) -> list[Floats]:
        largest = model.largest(pool, settings, recovered) * (1 - ROUNDING)
        wanted = [own for own in strikes if own.item(0) < largest]
        if recovered and not wanted:
            return [np.zeros((1, len(own), 1)) for own in dates]
        ceiling = ceiling_for(wanted, largest)
        losses = distribution(market, model, times, ceiling, recovered, share, floor_for(wanted))
        bases = [losses.base_losses(own, largest, at) for own, at in zip(strikes, dates, strict=True)]
        if recovered:
            # What recoveries take from an equity tranche is their excess over the notional above it.
            return [
                losses.mean.take(at, 1)[:, :, None] - base[:, :, ::-1]
                for base, at in zip(bases, dates, strict=True)
            ]
        return bases

    lost = written_down = expected([equities.strikes for equities in ladder], recovered=False)
    if market.terms.amortise:
        amortised = expected([pool.live - equities.strikes[::-1] for equities in ladder], recovered=True)
        written_down = [loss + top for loss, top in zip(lost, amortised, strict=True)]
    results = []
    for equities, loss, gone in zip(ladder, lost, written_down, strict=True):
        weights = pool_leg_weights(pool, discount, market.conventions, equities.years)
        values = np.empty((3, len(gone), len(equities.strikes)))
        values[PROTECTION] = weights.protection @ loss
        values[ANNUITY] = weights.riskless * equities.strikes - weights.annuity @ gone
        values[FINAL_LOSS] = loss[:, -1]
        results.append(values)
    return results


def ceiling_for(strikes: Iterable[Floats], largest: float) -> float:
    """How far a distribution must reach for these increasing strikes. At `largest`, its mean is enough."""
    highest = 0.0
    for own in strikes:
        if under := bisect_left(listed := own.tolist(), largest):
            highest = max(highest, listed[under - 1])
    return _CEILINGS[bisect_left(_CEILINGS, highest)]


def floor_for(strikes: Iterable[Floats]) -> float:
    """From where base losses must be known, for these increasing strikes."""
    lowest = 1.0
    for own in strikes:
        if (zeros := bisect_left(listed := own.tolist(), _FLOORS[0])) < len(listed):
            lowest = min(lowest, listed[zeros])
    return _FLOORS[bisect_right(_FLOORS, lowest) - 1]


def distribution(
    market: Market,
    model: Model,
    times: Floats,
    ceiling: float,
    recovered: bool = False,
    share: bool = True,
    floor: float = 0.0,
) -> Losses:
    def compute() -> Losses:
        return model.losses(LossRequest.of(market.pool, times, ceiling, market.terms.loss, recovered, floor))

    if not share:
        return compute()
    key = market.pool, model, market.terms.loss, times.tobytes(), floor, ceiling, recovered
    return remember(key, compute)


@cached
def date_grid(conventions: Conventions, maturities: tuple[float, ...]) -> tuple[Floats, list[Ints]]:
    """Every time that these maturities observe, and each one's places among them."""
    own = [shared_schedule(conventions, years).times for years in maturities]
    times = own[0] if len(own) == 1 else np.unique(np.concatenate(own))
    return times, [times.searchsorted(each) for each in own]


@cached
def pool_leg_weights(
    pool: Pool, discount: DiscountCurve, conventions: Conventions, years: float
) -> LegWeights:
    """Within a period, write-downs follow the pool's hazard, so 0-100% of equal names is their CDS."""
    periods = shared_schedule(conventions, years)
    if conventions.convention is not Convention.ISDA:
        return leg_weights(periods, discount, periods.times[-1:], np.ones(1))
    bounds = np.array(sorted({0.0, *periods.times.tolist(), *pool.curves.knots.tolist()}))
    surviving = np.exp(-pool.curves.cumulative_hazards(bounds)) @ (pool.weights * pool.counts)
    logs = np.log(np.maximum(surviving, 1e-300))
    # The floor spreads write-downs evenly over a period in which the pool has none.
    hazards = np.maximum((logs[:-1] - logs[1:]) / (bounds[1:] - bounds[:-1]), 1e-14)
    return leg_weights(periods, discount, bounds[1:], hazards)
