"""Tranches' legs under the implied copula with recovery that follows the state, roughly and quickly.

In each state the pool's loss is taken as a multiple of a binomial variable, with the same mean and variance.
That is exact for equal names.
"""

from collections.abc import Callable

import numpy as np

from xlcdo._arrays import Floats, slices
from xlcdo._compiling import kernel
from xlcdo._engine.calibration.state_values import legs_by_strike
from xlcdo._engine.market.alike import alike_rows
from xlcdo._engine.models.implied_copula import ImpliedCopula
from xlcdo._engine.pricing.pricer import TranchePricer
from xlcdo._threads import mapped, together
from xlcdo._threads.handover import mostly_numpy

# Names are merged into this many groups, and the binomial has at most this many trials.
_GROUPS, _MOST_TRIALS = 32, 250
# The chance of no default among the trials must not underflow.
_LEAST_LOG = -650.0
_DATES_AT_ONCE = 10


class BinomialLegs:
    """As in `StateValues`, moving a probability moves the names' clocks too: here each has two.

    One is for its default, and one for that of a name at the recovery floor, which gives its mean loss.
    """

    def __init__(self, pricer: TranchePricer, model: ImpliedCopula) -> None:
        pool, settings = pricer.market.pool, pricer.market.terms.loss
        times, self._strikes, self._weights = legs_by_strike(pricer, model.largest(pool, settings))
        most, default = 1 - settings.recovery_floor, pool.curves.default_probabilities(times)
        layers = np.array((default, default * np.minimum((1 - pool.recoveries) / most, 1)))
        sizes, counts = most * pool.weights, pool.counts
        live = np.flatnonzero(sizes)
        traits = np.sqrt(layers[:, [len(times) // 2, -1]].reshape(4, -1).T[live])
        members = np.zeros((len(counts), min(_GROUPS, len(live))))
        for group, rows in enumerate(alike_rows(traits, _GROUPS)):
            members[live[rows], group] = counts[live[rows]]
        members = members[:, members.any(axis=0)]
        # By group: the most that it can lose, and the sum of the squares of its names' parts in that.
        self._sums, self._squares = sizes @ members, sizes**2 @ members
        # By layer, date and group.
        self._default = (layers * sizes) @ members / self._sums
        self._trials = min(round(self._sums.sum() ** 2 / self._squares.sum()), _MOST_TRIALS)

    def __call__(self, model: ImpliedCopula) -> tuple[Floats, Callable[[], Floats]]:
        """Protection and annuity by tranche, less constants, and their slopes by leg, state and tranche."""
        weights = np.array(model.probabilities)
        # By layer, date, state and group.
        chances, slopes = (
            each.reshape(-1, *self._default.shape).transpose(1, 2, 0, 3)
            for each in model.conditional(self._default.ravel())
        )
        runs = slices(chances.shape[1], _DATES_AT_ONCE)
        with mostly_numpy():
            parts = mapped(lambda run: self._at_dates(weights, chances[:, run], slopes[:, run]), runs)

        def legs(losses: list[Floats]) -> Floats:
            return np.tensordot(np.concatenate(losses), self._weights, ((0, 2), (1, 2))).swapaxes(0, 1)

        def derivatives() -> Floats:
            with mostly_numpy():
                return legs(together(*(moves for _, moves in parts)))

        return legs([losses[:, None] for losses, _ in parts])[:, 0], derivatives

    def _at_dates(
        self, weights: Floats, chances: Floats, slopes: Floats
    ) -> tuple[Floats, Callable[[], Floats]]:
        """Equity tranches' losses by date and strike, and their slopes by date, state and strike."""
        default, lost = chances
        severity = np.minimum(lost / np.maximum(default, 1e-300), 1)
        means, variances = lost @ self._sums, (lost * severity * (1 - default)) @ self._squares
        base, by_mean, by_variance = _base_losses(means, variances, self._trials, self._strikes)

        def harm(slope: Floats, effects: Floats) -> Floats:
            return (weights[:, None] * slope).swapaxes(1, 2) @ effects

        def derivatives() -> Floats:
            # By date, group and strike: an equity tranche's derivatives in each layer's default probability.
            for_default = harm(slopes[0] * -(severity**2) * self._squares, by_variance)
            for_loss = harm(slopes[1] * self._sums, by_mean)
            for_loss += harm(slopes[1] * 2 * severity * (1 - default) * self._squares, by_variance)
            return base - default @ for_default - lost @ for_loss

        return weights @ base, derivatives


@kernel
def _base_losses(means: Floats, variances: Floats, trials: int, strikes: Floats) -> Floats:
    """E[min(loss, strike)], then its derivatives in the mean and the variance, by date, state and strike."""
    found = np.zeros((3, *means.shape, len(strikes)))
    surest = 1 - np.exp(_LEAST_LOG / max(trials, 30))
    for date in range(means.shape[0]):
        for state in range(means.shape[1]):
            mean = max(means[date, state], 1e-100)
            chance = min(max(mean**2 / (mean**2 + trials * variances[date, state]), 1e-100), surest)
            unit, odds = mean / (trials * chance), chance / (1 - chance)
            # Among all trials but one: the chance of `count` defaults, and of fewer.
            count, here, fewer = 0, (1 - chance) ** (trials - 1), 0.0
            for place, strike in enumerate(strikes):
                while (count + 1) * unit <= strike and count < trials:
                    fewer += here
                    here *= odds * (trials - 1 - count) / (count + 1)
                    count += 1
                # The slope in the chance, with the mean held: smaller losses are slower to pass the strike.
                slope = trials * (strike - count * unit) * here
                beyond = max(1 - fewer - (1 - chance) * here, 0.0)
                found[0, date, state, place] = mean * fewer + strike * beyond
                found[1, date, state, place] = fewer + slope * 2 * chance * (1 - chance) / mean
                found[2, date, state, place] = -slope * trials * (chance / mean) ** 2
    return found
