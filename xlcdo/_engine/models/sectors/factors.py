"""Quadrature over the market's normal factor M and, given it, over each sector's own."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from xlcdo._arrays import Floats, Ints, slices
from xlcdo._engine.kernels.recursion import add_states
from xlcdo._engine.kernels.vector.lanes import WIDTH
from xlcdo._engine.kernels.vector.normal_states import conditional_defaults
from xlcdo._engine.methods.sectors import Sector, SectorLosses
from xlcdo._engine.methods.states import pieces
from xlcdo._engine.models.one_factor.student_t import Scenarios
from xlcdo._engine.models.sectors.grid import REACH, ROOT_TWO_PI, grid_nodes, grid_spans, smooth
from xlcdo._engine.models.sectors.model import Mixture, OuterStates, SectorNodes
from xlcdo._engine.quadrature.normal_nodes import Nodes, normal_nodes
from xlcdo._threads import stream_of

_UNLIKELY = 1e-12
_STATES = 1024
# A shared grid serves while a sector's factor spans fewer of its nodes than this.
_WIDEST = 6000


def market_states(
    scenarios: Scenarios, correlations: Floats, rho_sector: float, losses: SectorLosses
) -> Iterable[OuterStates]:
    market = _market_nodes(scenarios.thresholds, correlations, rho_sector, losses)
    weights = scenarios.weights[market.dates] * market.weights
    likely = np.flatnonzero(weights > _UNLIKELY)
    # What is left out must not count as a loss above the ceiling.
    weights /= np.bincount(scenarios.dates[market.dates[likely]], weights[likely])[
        scenarios.dates[market.dates]
    ]
    size = min(_STATES, losses.states_at_once)

    def made(some: slice) -> OuterStates:
        piece = likely[some]
        at, factors = market.dates[piece], market.factors[piece]
        met, places = np.unique(at, return_inverse=True)
        mixtures: list[Mixture] = []
        for sector in losses.sectors:
            cells = met[:, None], sector.rows
            slopes = scenarios.slopes[cells] / math.sqrt(1 - rho_sector) if losses.request.slopes else None
            names = _Names(sector, scenarios.dates[met], scenarios.thresholds[cells], slopes)
            given, own = _Given(names, places, factors, rho_sector, losses), correlations[sector.rows]
            shared = given.on_shared_grid(float(own[0])) if own.min() == own.max() else None
            mixtures.append(shared or given.state_by_state(own))
        return OuterStates(scenarios.dates[at], weights[piece], mixtures)

    return stream_of(made, slices(len(likely), size))


def _market_nodes(thresholds: Floats, correlations: Floats, rho_sector: float, losses: SectorLosses) -> Nodes:
    """Nodes for M. A sector's factor blurs what its names tell of M, so they count as fewer."""
    request, highest = losses.request, float(correlations.max())
    counts = request.pool.counts
    telling = counts.astype(float)
    if highest < rho_sector:
        for sector in losses.sectors:
            blur = 1 - rho_sector + (rho_sector - highest) * counts[sector.rows].sum() * 2 / math.pi
            telling[sector.rows] *= min(1.5 * (1 - highest) / blur, 1.0)
    fewer = np.diff(np.ceil(np.cumsum(telling)), prepend=0).astype(np.int64)
    # No state is sure to pass the ceiling while whole sectors may yet be spared.
    loadings, residuals = np.sqrt(correlations), np.sqrt(1 - correlations)
    return normal_nodes(thresholds, loadings, residuals, fewer, request.amounts, math.inf)


@dataclass(frozen=True, eq=False)
class _Names:
    """A sector's names in some scenarios. `slopes` are the thresholds', in units of a name's own luck."""

    sector: Sector
    dates: Ints
    thresholds: Floats
    slopes: Floats | None

    def nodes(self, scenarios: Ints, distances: Floats, values: Floats) -> SectorNodes:
        """Nodes at which each name's own luck must be under its distance for it to default."""
        slope = None
        if self.slopes is not None:
            slope = np.exp(-0.5 * np.minimum(distances**2, 900)) / ROOT_TWO_PI * self.slopes[scenarios]
        return SectorNodes(self.dates[scenarios], ndtr(distances), slope, values)


@dataclass(frozen=True, eq=False)
class _OwnNodes:
    """Each state has nodes of its own, in which names are as under a one-factor copula."""

    names: _Names
    places: Ints
    thresholds: Floats
    loadings: Floats
    residuals: Floats
    nodes: Nodes

    def _pieces(self, width: int) -> Iterator[tuple[Ints, Floats, Floats]]:
        for piece in pieces(len(self.nodes.dates), width):
            yield self.nodes.dates[piece], self.nodes.factors[piece], self.nodes.weights[piece]

    def distributions(self) -> Floats:
        sector = self.names.sector
        found = np.zeros((len(self.places), sector.points))
        for states, factors, weights in self._pieces(len(sector.rows)):
            default = conditional_defaults(self.thresholds, self.loadings, self.residuals, states, factors)
            add_states(found, states, weights, default, sector.lattice)
        return found

    def carried_back(self, values: Floats) -> Iterator[SectorNodes]:
        for states, factors, weights in self._pieces(max(values.shape[1] // 8, len(self.loadings))):
            distances = self.thresholds[states] - np.outer(factors, self.loadings)
            distances /= np.maximum(self.residuals, 1e-100)
            yield self.names.nodes(self.places[states], distances, weights[:, None] * values[states])


@dataclass(frozen=True, eq=False)
class _SharedGrid:
    """The states of a scenario share a `grid`. `window` says where each lies, as `smooth` takes it."""

    names: _Names
    scenarios: Ints
    grid: Floats
    residual: float
    window: tuple[Floats, float, Ints, Ints]

    def _smoothed(self, values: Floats, rows: int, backward: bool) -> Floats:
        width = values.shape[1]
        padded = np.zeros((len(values), -(-width // WIDTH) * WIDTH))
        padded[:, :width], found = values, np.zeros((rows, padded.shape[1]))
        smooth(found, padded, *self.window, backward)
        return found[:, :width]

    def distributions(self) -> Floats:
        names, ones = self.names, np.ones(len(self.names.sector.rows))
        default = conditional_defaults(
            names.thresholds, ones, self.residual * ones, self.scenarios, self.grid
        )
        return self._smoothed(names.sector.distributions(default), len(self.window[0]), backward=False)

    def carried_back(self, values: Floats) -> Iterator[SectorNodes]:
        distances = (self.names.thresholds[self.scenarios] - self.grid[:, None]) / self.residual
        yield self.names.nodes(
            self.scenarios, distances, self._smoothed(values, len(self.grid), backward=True)
        )


@dataclass(frozen=True, eq=False)
class _Given:
    """A sector in states of the market: each has a value of M, and its place among rows of thresholds."""

    names: _Names
    places: Ints
    factors: Floats
    rho_sector: float
    losses: SectorLosses

    def state_by_state(self, correlations: Floats) -> _OwnNodes:
        """Given M, a sector is a one-factor Gaussian copula of its own."""
        request, rows = self.losses.request, self.names.sector.rows
        left = np.maximum(1 - correlations, 1e-200)
        shifted = self.names.thresholds[self.places] - np.outer(self.factors, np.sqrt(correlations))
        thresholds = np.clip(shifted / np.sqrt(left), -1e3, 1e3)
        shares = (self.rho_sector - correlations) / left
        loadings, residuals = np.sqrt(shares), np.sqrt(1 - shares)
        counts, amounts = request.pool.counts[rows], request.amounts[rows]
        # How much the sector's defaults can tell of its factor, against what was known before.
        information = (4 + counts.sum()) * shares.max() / max(1 - shares.max(), 1e-9)
        if self.rho_sector == 1:
            nodes = _step_nodes(thresholds)
        elif information < 0.3:
            nodes = _hermite_nodes(len(thresholds), math.ceil(23 / -math.log(information / 2 + 1e-12)))
        else:
            nodes = normal_nodes(thresholds, loadings, residuals, counts, amounts, request.ceiling)
        return _OwnNodes(self.names, self.places, thresholds, loadings, residuals, nodes)

    def on_shared_grid(self, rho: float) -> _SharedGrid | None:
        """For names of one correlation, or None where this way would be the slower.

        They feel M and Y only through W = sqrt(rho) M + sqrt(rho_sector - rho) Y, so one grid of W serves
        every M.
        """
        spread, residual = math.sqrt(self.rho_sector - rho), math.sqrt(1 - self.rho_sector)
        if min(spread, residual) < 1e-4:
            return None
        sector, thresholds = self.names.sector, self.names.thresholds
        information = 4 + self.losses.request.pool.counts[sector.rows].sum() * 2 / math.pi
        step = 1.2 / math.sqrt(2 / spread**2 + information / residual**2)
        centres = math.sqrt(rho) * self.factors
        firsts, sizes = grid_spans(thresholds, self.places, centres, spread, residual, step)
        width, nodes = 2 * REACH * spread / step, sum(sizes.tolist())
        if width > _WIDEST or nodes > min(width * len(centres), 4 * self.losses.most_values / sector.points):
            return None
        at, grid, positions, first, last = grid_nodes(firsts, sizes, self.places, centres, step)
        return _SharedGrid(self.names, at, grid, residual, (positions, spread / step, first, last))


def _hermite_nodes(states: int, order: int) -> Nodes:
    """For a factor that hardly matters, as when a fit starts from equal correlations, a few nodes will do."""
    factors, weights = np.polynomial.hermite_e.hermegauss(order)
    places = np.repeat(np.arange(states), order)
    return Nodes(places, np.tile(factors, states), np.tile(weights / ROOT_TWO_PI, states))


def _step_nodes(thresholds: Floats) -> Nodes:
    """For names with no luck of their own, one node between each two thresholds is exact."""
    edges = np.pad(np.sort(thresholds, axis=1), ((0, 0), (1, 1)), constant_values=(-2e3, 2e3))
    weights = np.diff(ndtr(edges), axis=1)
    places, gaps = np.nonzero(weights)
    return Nodes(places.copy(), (edges[places, gaps] + edges[places, gaps + 1]) / 2, weights[places, gaps])
