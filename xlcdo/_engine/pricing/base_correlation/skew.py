"""Base correlation: each quoted equity tranche has its own correlation, by strike and maturity."""

from bisect import bisect_left
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._engine.methods.settings import Method, RecoveryModel
from xlcdo._engine.models.model import Model
from xlcdo._engine.models.spec import BaseCorrelationTable
from xlcdo._engine.pricing.base_correlation.arbitrage import Stretch, faults, largest_loss
from xlcdo._engine.pricing.base_correlation.term_structure import MaturitySkew, skews_at
from xlcdo._engine.pricing.market import Market
from xlcdo._engine.pricing.plan import ROUNDING, Anchor, Plan, current_strikes, ladders_for
from xlcdo._engine.pricing.strike_interpolation import Stretches, interpolate
from xlcdo._errors import InputError

# A slope comes from a tranche this thin under a strike. It steps at each loss level, so a thinner one would
# make prices jump as a level crosses the strike. Where losses are continuous, a wider one around the strike
# averages out the ripple of the grid that they are computed on.
_THIN, _WIDE = 4e-4, 4e-3
_COMPLEX_STEP = 1e-30
# As losses near a row, the stretch above it takes the shape of a bottom one. That starts when what is left
# under the row is this share of its strike, or of the stretch if that is thinner.
_FADE = 0.5


@dataclass(frozen=True, eq=False)
class InterpolatedPlan(Plan):
    """`asked` is an anchor for each equity tranche, and then another for each of the `mixed` ones.

    Those lie between maturities with two skews, and take `shares` of the second's legs. Of all that are
    asked, the `interpolated` lie `within` stretches.
    """

    current: Floats
    asked: Ints
    mixed: Ints
    shares: Floats
    interpolated: Ints
    within: Ints
    stretches: Stretches
    described: list[Stretch]

    @property
    def blended(self) -> bool:
        return True

    def legs(self, values: Floats, current: Floats | None = None) -> Floats:
        return self.mixture(self.by_skew(values, current))

    def by_skew(self, values: Floats, current: Floats | None = None) -> Floats:
        legs, strikes = values[..., self.asked], self.current if current is None else current
        if len(at := self.interpolated):
            legs[..., at] = interpolate(self.stretches, self.within, self.asked[at], values, strikes)
        return legs

    def mixture(self, by_skew: Floats) -> Floats:
        first, second = np.split(by_skew, [len(self.asked) - len(self.mixed)], axis=-1)
        first[..., self.mixed] += self.shares * (second - first[..., self.mixed])
        return first

    def changes(self, values: Floats, changes: Floats) -> Floats:
        return self.legs(values + 1j * _COMPLEX_STEP * changes).imag / _COMPLEX_STEP

    def check(self, values: Floats) -> None:
        found = faults(self.described, self.stretches.changes(values.mean(axis=1)))
        for place, index in zip(self.interpolated.tolist(), self.within.tolist(), strict=True):
            if (stretch := self.described[index]) in found:
                strike = f"{100 * self.strikes[self.asked[place]]:.6g}%"
                remedy = "Lower the recoveries or make them random" if stretch.top else "Mend the table"
                raise InputError(
                    f"model: the strike {strike} has no price to {stretch.years:.3g} years, since on this "
                    f"pool the base correlations hold an arbitrage there: {found[stretch]}. {remedy}, "
                    f"CALIBRATE the model 'implied', or add a row at {strike} to price it all the same."
                )


@dataclass(frozen=True, eq=False)
class _Chain:
    """One skew's live strikes and then the largest loss, each with its copula, which the top takes over."""

    years: float
    skew: MaturitySkew
    strikes: list[float]
    models: list[Model]


@dataclass(frozen=True)
class BaseCorrelation:
    """See `term_structure` for other maturities, and `strike_interpolation` for other strikes."""

    table: BaseCorrelationTable
    copula: Callable[[float], Model]

    def plan(self, market: Market, bases: Collection[tuple[float, float]]) -> Plan:
        """For the equity tranches `bases`, each given as its years and its strike on the original pool."""
        lost, reach = market.pool.lost + ROUNDING, market.pool.lost + largest_loss(market)
        copula = cache(self.copula)

        def chain(years: float, skew: MaturitySkew) -> _Chain:
            strikes = [strike for strike in skew.correlations if lost < strike < reach - ROUNDING]
            models = [copula(skew.correlations[strike]) for strike in (*strikes, max(skew.correlations))]
            return _Chain(years, skew, [*strikes, reach], models)

        chains = {
            years: [
                chain(years, each)
                for each in skews_at(self.table, market.conventions, years, reach - ROUNDING)
            ]
            for years in {years for years, _ in bases}
        }
        wanted = [(chains[years][0], strike) for years, strike in bases]
        mixed = {
            place: chains[each.years][1] for place, (each, _) in enumerate(wanted) if chains[each.years][1:]
        }
        wanted += [(second, wanted[place][1]) for place, second in mixed.items()]
        anchors: list[Anchor] = []
        between: dict[int, tuple[_Chain, int]] = {}
        for place, (own, strike) in enumerate(wanted):
            index = min(bisect_left(own.strikes, strike), len(own.strikes) - 1)
            model = own.models[index]
            # In a simulation, a second correlation up there would add only its paths' noise.
            if own.skew.beyond and reach < strike < 1 and market.terms.loss.method is not Method.MONTE_CARLO:
                model = copula(own.skew.correlation_beyond(strike, reach))
            anchors.append((model, own.years, strike))
            if lost < strike < reach - ROUNDING and strike != own.strikes[index]:
                own.skew.refuse_blanks(strike)
                if any(each is not model for each in own.models):
                    between[place] = own, index
        if between or mixed:
            return _interpolated(market, anchors, between, mixed)
        current = current_strikes(market, [strike for _, strike in bases])
        return Plan(ladders_for(anchors, current), np.array([strike for _, strike in bases]))


def _around(market: Market, before: float, strike: float, after: float) -> tuple[float, float]:
    """The tranche that gives the slope at a quoted strike, given its neighbours."""
    settings, half = market.terms.loss, min(_WIDE, strike - before, after - strike) / 2
    if settings.recovery_model is RecoveryModel.AMRAOUI_HITIER or settings.method is Method.LHP:
        return strike - half, strike + half
    return strike - min(_THIN, half), strike


def _interpolated(
    market: Market, asked: list[Anchor], between: dict[int, tuple[_Chain, int]], mixed: dict[int, _Chain]
) -> InterpolatedPlan:
    """`between` gives the skew and the stretch of each anchor whose legs are interpolated."""
    places: dict[Anchor, int] = {}

    def place(model: Model, years: float, strike: float) -> int:
        return places.setdefault((model, years, strike), len(places))

    highest: dict[_Chain, int] = {}
    for chain, index in between.values():
        highest[chain] = max(index, highest.get(chain, 0))
    described: list[Stretch] = []
    firsts: dict[_Chain, int] = {}
    rows: list[list[int]] = []
    fades = []
    for chain, index in highest.items():
        years, firsts[chain] = chain.years, len(rows)
        low, low_model, at_low = 0.0, chain.models[0], (0.0, 0.0)
        # A stretch's shape depends on its neighbours, and on nothing above them.
        for count, (high, model) in enumerate(zip(chain.strikes[: index + 2], chain.models, strict=False), 1):
            top = count == len(chain.strikes)
            # No loss passes the top, so the slope there is zero without a distribution that reaches it.
            at_high = (high, high) if top else _around(market, low, high, chain.strikes[count])
            strikes = low, high, *at_low, *at_high
            rows.append([place(low_model, years, low), *(place(model, years, strike) for strike in strikes)])
            described.append(Stretch(years, max(low, market.pool.lost), high, top, bottom=count == 1))
            fades.append(_FADE * min(low or high, high - low))
            low, low_model, at_low = high, model, at_high
    # Where a chain is cut short, its last stretch serves only as a neighbour.
    ends = np.isin(np.arange(len(rows)) + 1, [*firsts.values(), len(rows)])
    tops = np.array([stretch.top for stretch in described], bool)
    columns = np.array(rows, np.int64).reshape(-1, 7).T
    own = np.array([place(*anchor) for anchor in asked])
    current = current_strikes(market, [strike for _, _, strike in places])
    return InterpolatedPlan(
        ladders_for(places, current),
        np.array([strike for _, _, strike in places]),
        current,
        own,
        np.array(list(mixed), np.int64),
        np.array([chain.skew.weight for chain in mixed.values()]),
        np.array(list(between), np.int64),
        np.array([firsts[chain] + index for chain, index in between.values()], np.int64),
        Stretches(columns[0], columns[1], columns[2], columns[3:5], columns[5:], ends, tops, np.array(fades)),
        described,
    )
