"""The recursion for amounts that share no lattice.

Amounts are rounded to a lattice. Beside each point's probability, the recursion carries the first two
moments of what rounding left over, and all three are exact. So a point that one loss reaches alone returns
that very loss, and a point that several share has their mean and variance.
"""

import math
from dataclasses import dataclass

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.distribution import LossDistribution
from xlcdo._engine.kernels.outcomes import Outcomes
from xlcdo._engine.kernels.support import Support
from xlcdo._engine.kernels.support_recursion import MOMENTS, add_exactly, add_with_residuals
from xlcdo._engine.kernels.vector.special import VECTORISED


@dataclass(frozen=True, eq=False)
class ClusteredDistribution(LossDistribution):
    """Each level stands for a normal cluster of losses, whose centre and deviation vary by batch and date.

    The `levels` are the centres' averages.
    """

    centres: Floats
    deviations: Floats

    @property
    def nbytes(self) -> int:
        return 3 * self.probabilities.nbytes + self.levels.nbytes

    def base_losses(self, strikes: Floats, largest: float, dates: Ints) -> Floats:
        shortfalls = _shortfalls(self.probabilities, self.centres, self.deviations, strikes, dates)
        mean = self.mean[:, dates, None]
        return np.where(strikes < largest, np.clip(strikes - shortfalls, 0, mean), mean)


class ResidualMoments:
    """By slot, the probability of each point of a support and its residual's moments, so far."""

    def __init__(self, support: Support, slots: int, ceiling: float) -> None:
        self._support = support
        self.total = np.zeros((slots, support.points(ceiling), 1 if support.exact else MOMENTS))

    def add(self, total: Floats, piece: Outcomes) -> None:
        """To some slots of `total`, for a piece whose amounts are the support's."""
        own, flat = self._support, total.reshape(len(total), -1)
        given = flat, piece.slots, piece.weights, piece.flat()[0]
        plan = own.order, own.steps, own.kinds, own.sums, own.sources
        if own.exact:
            add_exactly(*given, *plan)
        else:
            add_with_residuals(*given, *plan, own.residuals)

    def distribution(self, mean: Floats) -> LossDistribution:
        # A sure default's chances can add up to a rounding error over one, which leaves masses under zero.
        masses = np.maximum(self.total[:, :, 0], 0.0).reshape(*mean.shape, -1)
        points = self._support.sums[: masses.shape[-1]].astype(np.float64) * self._support.unit
        if self._support.exact:
            return LossDistribution(points, masses, mean)
        shifts, deviations, average = _clusters(self.total, self._support.most_residual)
        levels = points + average
        order = np.argsort(levels, kind="stable")
        masses, centres, deviations = (
            each.reshape(masses.shape).take(order, 2) for each in (masses, points + shifts, deviations)
        )
        return ClusteredDistribution(levels[order], masses, mean, centres, deviations)


@kernel(**VECTORISED)
def _clusters(total: Floats, most: float) -> tuple[Floats, Floats, Floats]:
    """The residual's mean and deviation by slot and point, and its mean by point.

    Moments over a vanishing mass are noise, so they are held to the `most` that residuals can add up to.
    """
    slots, points, _ = total.shape
    shifts, deviations = np.empty((slots, points)), np.empty((slots, points))
    weighted, masses = np.zeros(points), np.zeros(points)
    for slot in range(slots):
        for point in range(points):
            mass = max(total[slot, point, 0], 1e-300)
            shifts[slot, point] = shift = min(max(total[slot, point, 1] / mass, -most), most)
            variance = total[slot, point, 2] / mass - shift * shift
            deviations[slot, point] = math.sqrt(min(max(variance, 0.0), most * most))
            weighted[point] += mass * shift
            masses[point] += mass
    return shifts, deviations, weighted / masses


@kernel
def _shortfalls(masses: Floats, centres: Floats, deviations: Floats, strikes: Floats, dates: Ints) -> Floats:
    """E[max(strike - loss, 0)] by batch, each of `dates`, and strike."""
    found = np.empty((len(masses), len(dates), len(strikes)))
    for batch in range(len(masses)):
        for place, date in enumerate(dates):
            for index, strike in enumerate(strikes):
                total = 0.0
                for point in range(masses.shape[2]):
                    gap, deviation = strike - centres[batch, date, point], deviations[batch, date, point]
                    if abs(gap) < 8 * deviation:
                        z = gap / deviation
                        density = math.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)
                        gap = gap * math.erfc(-z / math.sqrt(2)) / 2 + deviation * density
                    total += masses[batch, date, point] * max(gap, 0.0)
                found[batch, place, index] = total
    return found
