"""How far the pseudo compound Poisson series can lie, and does lie, from the exact loss distribution."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xlcdo._arrays import Floats, slices
from xlcdo._engine.kernels.lattice import lattice_for
from xlcdo._engine.kernels.panjer import add_series, converges, error_bounds
from xlcdo._engine.kernels.recursion import add_states
from xlcdo._engine.methods.mixing import DEFAULT_ORDER
from xlcdo._engine.methods.states import LossRequest
from xlcdo._engine.models.model import FactorModel
from xlcdo._threads import gather
from xlcdo._threads.handover import mostly_numpy

# States' own distributions are held this many probabilities at a time.
_HELD = 2**17


@dataclass(frozen=True, eq=False)
class SeriesErrors:
    """By order from one: a bound on the distribution function's error, and its largest error.

    `share` is the probability of the states in which the series converges, and so is used.
    """

    bounds: Floats
    errors: Floats
    share: float


def series_errors(model: FactorModel, request: LossRequest) -> SeriesErrors:
    """For a request of one date, up to its order."""
    batches = model.batches(request.settings)
    request.settings.check(model.name, simulates=batches > 1)
    lattice = lattice_for(request.amounts, request.pool.counts)
    orders, points = request.settings.order or DEFAULT_ORDER, lattice.reach + 1
    bounds, gaps, shares = np.zeros(orders), np.zeros((orders, points)), []

    def converging() -> Iterator[tuple[Floats, Floats]]:
        for piece in model.states(request):
            used = np.flatnonzero(converges(piece.default, lattice))
            for some in slices(len(used), max(_HELD // points, 1)):
                weights = piece.weights[used[some]] / batches
                shares.append(float(weights.sum()))
                yield weights, piece.default[used[some]]

    def part(states: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        weights, default = states
        exact, own_bounds, means = np.zeros((1, points)), np.empty(orders), np.empty((orders, points))
        add_states(exact, np.zeros(len(weights), np.int64), weights, default, lattice)
        for index in range(orders):
            series = np.zeros((len(weights), points))
            add_series(series, np.arange(len(weights)), np.ones(len(weights)), default, lattice, index + 1)
            means[index] = np.einsum("s,sp->p", weights, series)
            # Near one half the bound passes any limit, but the true function lies between 0 and 1.
            furthest = 0.5 + np.abs(series.cumsum(axis=1) - 0.5).max(axis=1)
            own_bounds[index] = weights @ np.minimum(error_bounds(default, lattice, index + 1), furthest)
        return own_bounds, means - exact

    def add(found: tuple[Floats, Floats]) -> None:
        bounds[:] += found[0]
        gaps[:] += found[1]

    with mostly_numpy():
        gather(part, converging(), add)
    # What the series puts above the largest loss is counted at it, so there both functions are one.
    return SeriesErrors(bounds, np.abs(gaps.cumsum(axis=1)[:, :-1]).max(axis=1, initial=0), sum(shares))
