"""How tranches' legs move with the probabilities of the implied copula's states."""

from dataclasses import replace

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._engine.kernels.lattice import lattice_for
from xlcdo._engine.kernels.outcomes import Outcomes
from xlcdo._engine.kernels.recursion import add_states
from xlcdo._engine.kernels.sweeps.outcomes import add_changes
from xlcdo._engine.methods.states import LossRequest, States
from xlcdo._engine.models.implied_copula import ImpliedCopula
from xlcdo._engine.pricing.plan import ROUNDING
from xlcdo._engine.pricing.pricer import TranchePricer, date_grid, pool_leg_weights
from xlcdo._threads import gather

# Enough for the common lattice of most pools; the others are rounded to about this many points.
_POINTS = 500


def legs_by_strike(pricer: TranchePricer, largest: float) -> tuple[Floats, Floats, Floats]:
    """Times, strikes, and how equity tranches' losses weigh in the legs, by leg, date, strike and tranche."""
    market, maturities = pricer.market, tuple(pricer.periods)
    times, dates = date_grid(market.conventions, maturities)
    # An equity tranche that takes every loss does not depend on the copula.
    varies = pricer.strikes < largest * (1 - ROUNDING)
    strikes, columns = np.unique(pricer.strikes * varies, return_inverse=True)
    bases = np.zeros((2, len(times), len(strikes), len(columns)))
    for place, (years, _) in enumerate(pricer.bases):
        weights = pool_leg_weights(market.pool, market.discount, market.conventions, years)
        own = bases[..., columns[place], place]
        own[:, dates[maturities.index(years)]] = weights.protection, -weights.annuity
    return times, strikes, bases[..., pricer.upper] - bases[..., pricer.lower]


class StateValues:
    """Moving a probability moves every name's clock too, since its default curve is kept.

    So the derivative is a state's own legs less those of the names' hedges. It only steers a search, so it
    leaves out amortisation, whose mean no copula changes.
    """

    def __init__(self, pricer: TranchePricer) -> None:
        market, pool = pricer.market, pricer.market.pool
        times, self._strikes, self._weights = legs_by_strike(pricer, pool.total())
        self._request = replace(LossRequest.of(pool, times, 1.0, market.terms.loss), slopes=True)
        self._lattice = lattice_for(pool.amounts(), pool.counts, max(_POINTS, 4 * int(pool.counts.sum())))
        levels = self._lattice.unit * np.arange(self._lattice.points(self._strikes[-1]))
        self._left = np.maximum(self._strikes - levels[:, None], 0.0)

    def derivatives(self, model: ImpliedCopula, rough: bool) -> Floats:
        """Of protection and annuity, by state and tranche, up to a constant over the states.

        `rough` hedges are several times as quick, and exact for equal names.
        """
        weights, counts = np.array(model.probabilities), self._request.pool.counts
        states = len(weights)
        legs, dates = np.zeros((2, states, self._weights.shape[-1])), model.by_date(self._request)

        def at_date(date: int) -> Floats:
            default, slope = dates(date, slice(None))
            chances = np.zeros((states, len(self._left)))
            add_states(chances, np.arange(states), np.ones(states), default, self._lattice)
            whole = States(np.zeros(states, np.int64), weights, default, slope)
            hedges = self._rough_hedges(whole, slope, chances) if rough else self._hedges(whole, slope)
            return (chances @ self._left + (default * counts) @ hedges) @ self._weights[:, date]

        gather(at_date, range(len(self._request.times)), legs.__isub__)
        return legs

    def _hedges(self, states: States, slope: Floats) -> Floats:
        """By row and strike, the derivative of an equity tranche's loss in one name's default probability."""
        counts, amounts = self._request.pool.counts, self._request.amounts
        amounts = np.tile(amounts[:, None], (len(slope), 1, 1))
        laws = Outcomes(states.slots, states.weights, states.default[..., None], amounts)
        hedges = np.zeros((1, len(counts), len(self._strikes)))
        moves, units = replace(laws, probabilities=slope[..., None]), np.full(len(slope), self._lattice.unit)
        add_changes(hedges, laws, moves, units, counts, self._strikes)
        return hedges[0]

    def _rough_hedges(self, states: States, slope: Floats, chances: Floats) -> Floats:
        """As if, within a state, a unit of loss did the same harm from any name that survives."""
        amounts = self._request.amounts
        exposures = amounts * self._request.pool.counts
        surviving = exposures.sum() - self._lattice.unit * np.arange(len(self._left))
        taken = np.minimum(self._left / np.average(amounts, weights=exposures), 1.0) * surviving[:, None]
        harm = chances @ taken / np.maximum((1 - states.default) @ exposures, 1e-12)[:, None]
        return amounts[:, None] * (slope.T @ (states.weights[:, None] * harm))
