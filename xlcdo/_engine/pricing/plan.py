"""The equity tranches that models must value, and how the ones asked for follow from them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._engine.models.model import Model
from xlcdo._engine.pricing.market import Market

ROUNDING = 1e-12

# A model, the years to maturity, and a strike on the original pool.
Anchor = tuple[Model, float, float]


@dataclass(frozen=True, eq=False)
class Equities:
    """Equity tranches to one maturity: their increasing strikes on today's pool, and places in a result."""

    years: float
    strikes: Floats
    places: Ints


@dataclass(frozen=True, eq=False)
class Plan:
    """`ladders` value the anchors, whose `strikes` are on the original pool. Here, they are what is asked.

    Values are by leg (PROTECTION, ANNUITY, FINAL_LOSS), then scenario or batch, then anchor.
    """

    ladders: dict[Model, list[Equities]]
    strikes: Floats

    @property
    def blended(self) -> bool:
        return False

    def legs(self, values: Floats, current: Floats | None = None) -> Floats:
        """The legs asked for. `current[scenario, anchor]` are the strikes, where defaults have moved them."""
        return values

    def changes(self, values: Floats, changes: Floats) -> Floats:
        """The first derivative of `legs` at one scenario's values, along each of `changes`."""
        return changes

    def check(self, values: Floats) -> None:
        """Refuse what these values leave without a sound price."""


def current_strikes(market: Market, strikes: Iterable[float]) -> Floats:
    """Strikes on the original pool, as distances above the losses so far."""
    lost, top = market.pool.lost, market.top
    above = [strike - lost for strike in strikes]
    return np.array([0.0 if left < ROUNDING else top if left > top - ROUNDING else left for left in above])


def ladders_for(anchors: Iterable[Anchor], current: Floats) -> dict[Model, list[Equities]]:
    """Anchors by model and maturity, given their `current` strikes. Those of no width need no model."""
    found: dict[Model, dict[float, list[int]]] = {}
    wide, latest = (current > 0).tolist(), None
    for years, _, place, model in sorted((y, k, at, model) for at, (model, y, k) in enumerate(anchors)):
        if wide[place]:
            # Hashing a model is slow, and neighbours mostly share one.
            if model is not latest:
                latest, ladder = model, found.setdefault(model, {})
            ladder.setdefault(years, []).append(place)
    return {
        model: [Equities(years, current[places], np.array(places)) for years, places in ladder.items()]
        for model, ladder in found.items()
    }
