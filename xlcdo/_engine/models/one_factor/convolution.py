"""One-factor copulas in which a name has defaulted when Y + Z is under its threshold, for any Y and Z."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._compiling import kernel
from xlcdo._engine.methods.states import LossRequest, States, pieces
from xlcdo._engine.models.model import FactorModel
from xlcdo._engine.models.one_factor.comonotone import comonotone_states
from xlcdo._engine.quadrature.densities import Density
from xlcdo._engine.quadrature.graded_nodes import Branch, graded_nodes, merged
from xlcdo._engine.quadrature.tabulated import Sampled, Tabulated, within_reach
from xlcdo._threads import stream_of

# Points in a width, where the distribution of Y + Z is found by quadrature.
_SAMPLING = 16.0


class ConvolutionCopula(FactorModel):
    """A subclass gives the densities of the common part Y and of a name's own part Z, on any one scale."""

    @abstractmethod
    def common(self) -> Sequence[Branch]: ...

    @abstractmethod
    def own(self) -> Density: ...

    def latent(self, own: Tabulated, least: float, most: float) -> Sampled:
        """The distribution of Y + Z between these probabilities. Override it where it has a closed form."""
        return convolve(self.common(), own, least, most)

    def states(self, request: LossRequest) -> Iterable[States]:
        default, counts = within_reach(request.default), request.pool.counts
        least, most = float(default.min()), float(default.max())
        own = Tabulated.of(self.own())
        thresholds, densities = self.latent(own, least, most).quantiles(default)
        rarest = min(least, 1 - most)

        def tasks() -> Iterator[tuple[Ints, Floats, Floats]]:
            for nodes in graded_nodes(self.common(), own, thresholds, counts, rarest, request.resolution):
                nodes = merged(nodes, own, thresholds, default, counts, request.amounts, request.ceiling)
                for piece in pieces(len(nodes.dates), len(counts)):
                    yield nodes.dates[piece], nodes.factors[piece], nodes.weights[piece]

        def made(task: tuple[Ints, Floats, Floats]) -> States:
            dates, factors, weights = task
            given = thresholds, dates, factors
            slope = own.conditional(*given, density=True) / densities[dates] if request.slopes else None
            return States(dates, weights, own.conditional(*given), slope)

        return stream_of(made, tasks())


class CorrelatedCopula(ConvolutionCopula):
    """One whose correlation `rho` leaves no Y at 0 and no Z at 1."""

    rho: float

    def states(self, request: LossRequest) -> Iterable[States]:
        if self.rho < 1e-14:
            dates = len(request.times)
            slope = np.ones(request.default.shape) if request.slopes else None
            return [States(np.arange(dates), np.ones(dates), request.default, slope)]
        return comonotone_states(request) if self.rho == 1 else super().states(request)


def convolve(common: Sequence[Branch], own: Tabulated, least: float, most: float) -> Sampled:
    """The distribution of Y + Z, by the quadrature that prices, at points that cover these probabilities."""
    rough = graded_nodes(common, own, np.array([[own.centre]]), np.zeros(1, np.int64), min(least, 1 - most))
    factors = np.concatenate([nodes.factors for nodes in rough])
    order = factors.argsort()
    below = np.concatenate([nodes.weights for nodes in rough])[order].cumsum()
    # If Y + Z is under the sum of their quantiles at p / 2, one of them is under its own: that bounds it.
    tails = np.array([least / 2, (1 + most) / 2])
    (low, high), (start, end) = below.searchsorted(tails).tolist(), own.quantiles(tails)[0].tolist()
    start += factors.item(order[max(low - 1, 0)])
    end += factors.item(order[min(high + 1, len(below) - 1)])

    # The sum has detail no finer than Z's at an edge of Y, or than the wider one's at a peak.
    peaks = [(branch.density.centre, math.hypot(branch.density.width, own.width)) for branch in common]
    edges = [(branch.edge, own.width) for branch in common if math.isfinite(branch.edge)]
    centres, widths = np.array(peaks + edges).T
    points = _graded_points(start, end, centres + own.centre, widths)
    below, density = np.zeros((2, len(points)))
    for nodes in graded_nodes(
        common, own, points[None], np.zeros(len(points), np.int64), min(least, 1 - most)
    ):
        own.add_mixture(below, density, points, nodes.factors, nodes.weights)
    return Sampled(points, below, density)


@kernel
def _graded_points(start: float, end: float, centres: Floats, widths: Floats) -> Floats:
    """Points from `start` to `end` whose spacing is a fixed share of the distance to the nearest detail."""
    points = [start]
    while points[-1] <= end:
        nearest = math.inf
        for detail in range(len(centres)):
            nearest = min(nearest, math.hypot(points[-1] - centres[detail], widths[detail]))
        points.append(points[-1] + nearest / _SAMPLING)
    return np.array(points)
