"""Simulated losses and recoveries, gathered into distributions."""

from dataclasses import dataclass, replace

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._engine.kernels.distribution import LossDistribution
from xlcdo._engine.kernels.levels import deposit_all
from xlcdo._engine.methods.outcomes import simulation_levels
from xlcdo._engine.methods.states import LossRequest
from xlcdo._engine.models.integrated.simulation import LOST, RECOVERED
from xlcdo._engine.models.model import Model
from xlcdo._threads import mapped


class Tally:
    """The distributions of what is lost and of what is recovered, to which each round adds its paths."""

    def __init__(self, model: Model, request: LossRequest, batches: int, drawn: int, rounds: int) -> None:
        """Each of `batches` has `drawn` paths in each of `rounds`."""
        self._weights = np.full(batches * drawn, 1 / (drawn * rounds))
        dates = len(request.times)
        self._first_slots = np.repeat(np.arange(batches) * dates, drawn)
        self.distributions = []
        for recovered in (False, True):
            largest = model.largest(request.pool, request.settings, recovered)
            levels = simulation_levels(
                replace(request, ceiling=1.0, recovered=recovered), largest, fixed=False
            )
            empty = np.zeros((batches, dates, len(levels))), np.zeros((batches, dates))
            self.distributions.append(LossDistribution(levels, *empty))

    def add_paths(self, totals: Floats) -> None:
        # Each date has slots of its own.
        mapped(lambda date: self.add(date, totals[:, date], 1.0), range(totals.shape[1]))

    def add(self, date: int, amounts: Floats, weights: Floats | float) -> None:
        """`amounts` are by LOST or RECOVERED, and then by path as `weights` are."""
        slots, scaled = self._first_slots + date, weights * self._weights
        for kind in (LOST, RECOVERED):
            into = self.distributions[kind]
            deposit_all(
                into.probabilities.reshape(-1, len(into.levels)), slots, into.levels, amounts[kind], scaled
            )
            into.mean[:, date] += (amounts[kind] * scaled).reshape(len(into.mean), -1).sum(axis=1)

    def scattered_as(self, other: "Tally") -> list[LossDistribution]:
        """These distributions, with the scatter between `other`'s batches in place of their own."""
        return [
            _Scattered(own.levels, own.probabilities, _recentred(apart.mean, own.mean), own, apart)
            for own, apart in zip(self.distributions, other.distributions, strict=True)
        ]


@dataclass(frozen=True, eq=False)
class _Scattered(LossDistribution):
    """Batches that share thresholds share those thresholds' error, and so their scatter hides it.

    Batches with thresholds of their own show it, but each is biased by its small sample. So figures have
    the mean of the `pooled` batches and the scatter of those that stand `apart`.
    """

    pooled: LossDistribution
    apart: LossDistribution

    @property
    def nbytes(self) -> int:
        return self.pooled.nbytes + self.apart.nbytes

    def base_losses(self, strikes: Floats, largest: float, dates: Ints) -> Floats:
        return _recentred(*(each.base_losses(strikes, largest, dates) for each in (self.apart, self.pooled)))


def _recentred(batches: Floats, others: Floats) -> Floats:
    return batches + (others.mean(axis=0) - batches.mean(axis=0))
