"""What each name does to the equity tranches that one model values."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from xlcdo._arrays import Floats, Ints, slices
from xlcdo._engine.market.credit.curves import CreditCurves
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.methods.states import LossRequest
from xlcdo._engine.models.model import Model
from xlcdo._engine.name_effects.effects import Effects, Question
from xlcdo._engine.name_effects.routes import name_effects
from xlcdo._engine.pricing.market import Market
from xlcdo._engine.pricing.plan import ROUNDING, Equities
from xlcdo._engine.pricing.pricer import ANNUITY, PROTECTION, ceiling_for, date_grid, floor_for
from xlcdo._engine.risk.timing import Timing, timing

# A strike that no sum reaches, at which an equity tranche has the sum's mean.
BEYOND = 2.0
# Strikes are taken a few at a time where names' effects would pass this many numbers.
_EFFECTS_AT_ONCE = 2**22


def effects_at(
    market: Market,
    model: Model,
    times: Floats,
    strikes: Floats,
    recovered: bool = False,
    jump: bool = False,
    move: Floats | None = None,
) -> Effects:
    """On the sum of losses, or else of recoveries. The other arguments are as in `Question`."""
    pool, settings = market.pool, market.terms.loss
    largest = model.largest(pool, settings, recovered) * (1 - ROUNDING)
    ceiling = ceiling_for([strikes], largest)
    request = LossRequest.of(pool, times, ceiling, settings, recovered, floor_for([strikes]))
    return name_effects(model, Question(request, strikes, largest, jump, move))


def few_at_a_time(strikes: int, pool: Pool, times: Floats) -> list[slice]:
    size = max(_EFFECTS_AT_ONCE // (len(times) * len(pool.counts)), 8)
    return slices(strikes, size)


def more_defaults(pool: Pool, move: Floats, times: Floats) -> Floats:
    """The derivative of each row's expected defaults along `move[row, knot]` in hazards, by time and row."""
    added = CreditCurves(pool.curves.knots, move).cumulative_hazards(times)
    return added * np.exp(-pool.curves.cumulative_hazards(times)) * pool.counts


@dataclass(frozen=True, eq=False)
class Exposure:
    """Some equity tranches to one maturity, with the expected amounts lost and written down at its dates."""

    timing: Timing
    path_dependent: bool
    times: Floats
    strikes: Floats
    places: Ints
    lost: Effects
    gone: Effects

    def legs(self) -> Floats:
        """Today's, by leg and strike."""
        weights, legs = self.timing.weights, np.zeros((3, len(self.strikes)))
        legs[PROTECTION] = weights.protection @ self.lost.base
        legs[ANNUITY] = weights.riskless * self.strikes - weights.annuity @ self.gone.base
        return legs

    def slopes(self, move: Floats) -> Floats:
        """The legs' derivatives as each row's hazards follow `move[row, knot]`, by leg, row and strike."""
        pool, weights = self.timing.pool, self.timing.weights
        rises = pool.counts[:, None] if self.path_dependent else more_defaults(pool, move, self.times).T
        defaulted = (pool.weights * more_defaults(pool, move, self.timing.bounds)).T
        retimed = defaulted @ self.timing.slopes
        legs = np.zeros((3, len(move), len(self.strikes)))
        legs[PROTECTION] = over_dates(rises * weights.protection, self.lost) + retimed[0] @ self.lost.base
        legs[ANNUITY] = -over_dates(rises * weights.annuity, self.gone) - retimed[1] @ self.gone.base
        return legs


def over_dates(weights: Floats, effects: Effects) -> Floats:
    """Each name's effects, summed with its own `weights[row, date]`, by row and strike."""
    return (weights[:, None, :] @ effects.by_name.swapaxes(0, 1))[:, 0]


def exposures(
    market: Market, model: Model, ladder: Sequence[Equities], move: Floats | None = None
) -> Iterator[Exposure]:
    """`move` is as in `Question`."""
    times, dates = date_grid(market.conventions, tuple(equities.years for equities in ladder))
    every = np.unique(np.concatenate([equities.strikes for equities in ladder]))
    for some in few_at_a_time(len(every), market.pool, times):
        strikes = every[some]
        lost = gone = effects_at(market, model, times, strikes, move=move)
        if market.terms.amortise:
            # Recoveries take their excess over the notional above a strike.
            over = np.append(market.pool.live - strikes[::-1], BEYOND)
            above = effects_at(market, model, times, over, recovered=True, move=move)
            gone = Effects(
                lost.base + above.base[:, -1:] - above.base[:, -2::-1],
                lost.by_name + above.by_name[:, :, -1:] - above.by_name[:, :, -2::-1],
            )
        for equities, at in zip(ladder, dates, strict=True):
            chosen = (strikes[0] <= equities.strikes) & (equities.strikes <= strikes[-1])
            if len(own := np.searchsorted(strikes, equities.strikes[chosen])):
                yield Exposure(
                    timing(market, model, equities.years),
                    model.path_dependent,
                    times[at],
                    strikes[own],
                    equities.places[chosen],
                    *(Effects(each.base[at][:, own], each.by_name[at][:, :, own]) for each in (lost, gone)),
                )
