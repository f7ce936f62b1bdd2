"""Distribution functions as tables of cubics, for speed, and their inverses."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.vector.special import VECTORISED
from xlcdo._engine.quadrature.densities import Density

# Each doubling of 1 + |z| has 2^6 cells, so that a float's leading bits are its cell's number.
_CELL_BITS = 6
_SHIFT = 52 - _CELL_BITS
_FIRST_CELL = 1023 << _CELL_BITS
_TAIL = 1e-17
# Each doubling's cells' starts and middles.
_HALF_CELLS = 1 + np.arange(2 << _CELL_BITS) / (2 << _CELL_BITS)
# Probabilities are held within these, so that every threshold is finite.
_LEAST, _MOST = 1e-12, 1 - 1e-10
# Enough for bisection alone to reach a float's precision, where Newton's steps fail.
_ITERATIONS = 60


def within_reach(probabilities: Floats) -> Floats:
    return np.minimum(np.maximum(probabilities, _LEAST), _MOST)


@dataclass(frozen=True, eq=False)
class Sampled:
    """A distribution function and its density at increasing points."""

    points: Floats
    below: Floats
    density: Floats

    def quantiles(self, probabilities: Floats) -> tuple[Floats, Floats]:
        """The quantiles, and the density at each."""
        found = _invert(self.points, np.maximum(self.below, 1e-300), self.density, probabilities.ravel())
        return found[0].reshape(probabilities.shape), found[1].reshape(probabilities.shape)


@dataclass(frozen=True, eq=False)
class Tabulated(Sampled):
    """`cubics[2 cell + side]` gives the distribution function in z = (x - centre) / width."""

    centre: float
    width: float
    cubics: Floats

    @classmethod
    def of(cls, density: Density) -> "Tabulated":
        sides, offsets, both = _offsets(max(density.doublings(_TAIL)))
        cubics, below, heights = _integrate(offsets, density(density.centre + density.width * sides))
        points = density.centre + density.width * both
        return cls(points, below, heights / density.width, density.centre, density.width, cubics)

    def conditional(self, thresholds: Floats, dates: Ints, shifts: Floats, density: bool = False) -> Floats:
        """The distribution function, or else the density, at `thresholds[dates[s], row] - shifts[s]`."""
        cubics, most = (_slopes(self.cubics, self.width), math.inf) if density else (self.cubics, 1.0)
        return _look_up_all(cubics, thresholds, dates, shifts, self.centre, 1 / self.width, most)

    def add_mixture(
        self, below: Floats, density: Floats, points: Floats, shifts: Floats, weights: Floats
    ) -> None:
        """Add the distribution function and the density at `points`, averaged over weighted shifts.

        An empty `density` is not worked out.
        """
        _add_mixture(below, density, self.cubics, points, shifts, weights, self.centre, self.width)


@lru_cache(maxsize=32)
def _offsets(doublings: int) -> tuple[Floats, Floats, Floats]:
    """In widths: the cells' edges and middles by side, the edges on one side, and the edges on both."""
    halves = np.append(np.outer(2.0 ** np.arange(doublings), _HALF_CELLS), 2.0**doublings) - 1
    edges = halves[::2].copy()
    return np.outer((-1.0, 1.0), halves), edges, np.concatenate((-edges[:0:-1], edges))


@kernel(**VECTORISED)
def _integrate(offsets: Floats, heights: Floats) -> tuple[Floats, Floats, Floats]:
    """Simpson's rule inwards from each end, which keeps small tails accurate, then Hermite's cubics."""
    cells = len(offsets) - 1
    tails = np.zeros((2, cells + 1))
    for side in range(2):
        for cell in range(cells - 1, -1, -1):
            mean = (
                heights[side, 2 * cell] + 4 * heights[side, 2 * cell + 1] + heights[side, 2 * cell + 2]
            ) / 6
            tails[side, cell] = tails[side, cell + 1] + mean * (offsets[cell + 1] - offsets[cell])
    scale = 1 / (tails[0, 0] + tails[1, 0])
    cubics = np.zeros((2 * cells + 2, 4))
    below, density = np.empty(2 * cells + 1), np.empty(2 * cells + 1)
    for side in range(2):
        sign = 2 * side - 1
        for cell in range(cells + 1):
            cubic = cubics[2 * cell + side]
            cubic[0] = below[cells + sign * cell] = side - sign * tails[side, cell] * scale
            density[cells + sign * cell] = heights[side, 2 * cell] * scale
            if cell < cells:
                length = offsets[cell + 1] - offsets[cell]
                near, far = heights[side, 2 * cell], heights[side, 2 * cell + 2]
                mean = (tails[side, cell] - tails[side, cell + 1]) / length
                cubic[1] = sign * scale * near
                cubic[2] = sign * scale * (3 * mean - 2 * near - far) / length
                cubic[3] = sign * scale * (near + far - 2 * mean) / length**2
    return cubics, below, density


@kernel(forceinline=True, **VECTORISED)
def look_up(cubics: Floats, z: float) -> float:
    size = abs(z) + 1.0
    leading = np.float64(size).view(np.int64) >> _SHIFT
    within = size - np.int64(leading << _SHIFT).view(np.float64)
    # Beyond the table lies its last cell, which is constant.
    row = np.uint64(min(2 * (leading - _FIRST_CELL), len(cubics) - 2) + (z > 0))  # type: ignore[operator]
    return cubics[row, 0] + within * (cubics[row, 1] + within * (cubics[row, 2] + within * cubics[row, 3]))


@kernel(**VECTORISED)
def _look_up_all(
    cubics: Floats, thresholds: Floats, dates: Ints, shifts: Floats, centre: float, scale: float, most: float
) -> Floats:
    found = np.empty((len(dates), thresholds.shape[1]))
    for state in range(len(dates)):
        on_date, into, shift = thresholds[dates[state]], found[state], shifts[state] + centre
        for row in range(len(on_date)):
            into[row] = (on_date[row] - shift) * scale
        for row in range(len(on_date)):
            into[row] = min(max(look_up(cubics, into[row]), 0.0), most)
    return found


@kernel(**VECTORISED)
def _slopes(cubics: Floats, width: float) -> Floats:
    """The table of the density."""
    slopes = np.zeros(cubics.shape)
    for row in range(len(cubics)):
        for power in range(1, 4):
            slopes[row, power - 1] = (power if row % 2 else -power) * cubics[row, power] / width
    return slopes


@kernel(**VECTORISED)
def _add_mixture(
    below: Floats,
    density: Floats,
    cubics: Floats,
    points: Floats,
    shifts: Floats,
    weights: Floats,
    centre: float,
    width: float,
) -> None:
    slopes, scale = _slopes(cubics, width), 1 / width
    for node, weight in enumerate(weights):
        shift = shifts[node] + centre
        for index in range(len(points)):
            below[index] += weight * min(max(look_up(cubics, (points[index] - shift) * scale), 0.0), 1.0)
        for index in range(len(density)):
            density[index] += weight * max(look_up(slopes, (points[index] - shift) * scale), 0.0)


@kernel(**VECTORISED)
def _invert(points: Floats, below: Floats, density: Floats, wanted: Floats) -> tuple[Floats, Floats]:
    """Solve Hermite's cubic for the logarithm of the distribution function, which is smooth in a tail."""
    quantiles, densities = np.empty(len(wanted)), np.empty(len(wanted))
    for index in range(len(wanted)):
        cell, beyond = 0, len(points) - 1
        while beyond - cell > 1:
            middle = (cell + beyond) // 2
            cell, beyond = (middle, beyond) if below[middle] <= wanted[index] else (cell, middle)
        length = points[beyond] - points[cell]
        rise, target = math.log(below[beyond] / below[cell]), math.log(wanted[index] / below[cell])
        near, far = density[cell] / below[cell] * length, density[beyond] / below[beyond] * length
        square, cube = 3 * rise - 2 * near - far, near + far - 2 * rise
        low, high, slope = 0.0, 1.0, near
        share = min(max(target / max(rise, 1e-300), 0.0), 1.0)
        for _ in range(_ITERATIONS):
            excess = share * (near + share * (square + share * cube)) - target
            slope = max(near + share * (2 * square + 3 * share * cube), 1e-200)
            if abs(excess) <= 1e-12 * rise:
                break
            low, high = (low, share) if excess > 0 else (share, high)
            share -= excess / slope
            if not low < share < high:
                share = (low + high) / 2
        quantiles[index], densities[index] = points[cell] + share * length, wanted[index] * slope / length
    return quantiles, densities
