"""Notes on the rows of a base correlation table that hold an arbitrage, across strikes or maturities."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._engine.models.catalogue import correlation_copula
from xlcdo._engine.models.spec import BaseCorrelationPoint, BaseCorrelationTable
from xlcdo._engine.pricing.base_correlation.arbitrage import Stretch, base_legs, faults, largest_loss
from xlcdo._engine.pricing.base_correlation.skew import BaseCorrelation
from xlcdo._engine.pricing.market import Market
from xlcdo._engine.pricing.plan import ROUNDING, current_strikes
from xlcdo._engine.pricing.pricer import ladder_values
from xlcdo._engine.pricing.strike_interpolation import FINAL_LOSS, PROTECTION
from xlcdo._threads import mapped

# One maturity's legs and correlations, each by quoted strike.
Ladder = tuple[Mapping[float, Floats], Mapping[float, float]]

# A fall of less than this share of a tranche's notional may be the quadrature's doing.
_TOLERANCE = 1e-6
_MEASURES = ((FINAL_LOSS, "an expected loss of"), (PROTECTION, "protection worth"))


def arbitrage_notes(market: Market, ladders: Mapping[float, Ladder]) -> dict[tuple[float, float], str]:
    """By years and strike. An arbitrage across maturities is noted on the later one."""
    notes: dict[tuple[float, float], list[str]] = {}
    lost, reach = market.pool.lost, market.pool.lost + largest_loss(market)
    before: tuple[float, Ladder] | None = None
    for years, (legs, rhos) in sorted(ladders.items()):
        if not (
            strikes := [strike for strike in sorted(legs) if lost + ROUNDING < strike < reach - ROUNDING]
        ):
            continue
        stretches = [
            Stretch(years, low, high, high == reach, low == lost)
            for low, high in pairwise([lost, *strikes, reach])
        ]
        ladder = {**legs, reach: base_legs(market, years, reach - lost, rhos[strikes[-1]])}, rhos
        tranches = _tranches(market, years, ladder, stretches)
        found = [
            (
                stretch,
                f"These correlations give no price to higher strikes: {fault}."
                if stretch.top
                else f"Arbitrage: {fault}.",
            )
            for stretch, fault in faults(stretches, tranches.T).items()
        ]
        if before is not None:
            found += _falls(stretches, before[0], _tranches(market, *before, stretches), tranches)
        for stretch, note in found:
            notes.setdefault((years, min(stretch.detach, strikes[-1])), []).append(note)
        before = years, ladder
    return {row: " ".join(each) for row, each in notes.items()}


def table_notes(market: Market, points: Sequence[BaseCorrelationPoint]) -> list[str]:
    """A note, often empty, for each point."""
    rows = [
        (
            market.conventions.years(point.maturity, "base_correlation") if point.maturity else 0.0,
            point.detach,
        )
        for point in points
    ]
    priced = [
        (years, strike, point.correlation)
        for (years, strike), point in zip(rows, points, strict=True)
        if years and point.correlation is not None and market.pool.lost + ROUNDING < strike < 1
    ]

    def legs_of(years: float, strike: float, rho: float) -> Floats:
        return base_legs(market, years, current_strikes(market, [strike]).item(), rho)

    ladders: dict[float, tuple[dict[float, Floats], dict[float, float]]] = {}
    for (years, strike, rho), found in zip(priced, mapped(lambda row: legs_of(*row), priced), strict=True):
        legs, rhos = ladders.setdefault(years, ({}, {}))
        legs[strike], rhos[strike] = found, rho
    notes = arbitrage_notes(market, ladders)
    return [notes.get(row, "") for row in rows]


def _falls(
    stretches: list[Stretch], years: float, before: Floats, after: Floats
) -> Iterator[tuple[Stretch, str]]:
    for stretch, was, now in zip(stretches, before, after, strict=True):
        width = stretch.detach - stretch.attach
        for leg, measure in _MEASURES:
            if now[leg] < was[leg] - _TOLERANCE * width:
                yield (
                    stretch,
                    (
                        f"Arbitrage: {stretch.label} has {measure} {100 * now[leg] / width:.3g}%, less than "
                        f"its {100 * was[leg] / width:.3g}% to {years:.3g} years."
                    ),
                )
                break


def _tranches(market: Market, years: float, ladder: Ladder, stretches: list[Stretch]) -> Floats:
    """The legs that fill these stretches, which may be another maturity's, by stretch and leg."""
    legs, rhos = ladder
    if missing := [stretch.detach for stretch in stretches if stretch.detach not in legs]:
        table = BaseCorrelationTable(tuple(BaseCorrelationPoint(None, *row) for row in rhos.items()))
        plan = BaseCorrelation(table, correlation_copula).plan(market, [(years, each) for each in missing])
        values = ladder_values(market, plan.ladders, len(plan.strikes), share=False)
        found = plan.legs(values.mean(axis=1, keepdims=True))[:, 0].T
        legs = {**legs, **dict(zip(missing, found, strict=True))}
    return np.diff([legs[stretch.detach] for stretch in stretches], axis=0, prepend=0)
