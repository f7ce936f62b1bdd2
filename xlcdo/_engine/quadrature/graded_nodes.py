"""Quadrature over any factor Y, for names that default when Y + Z < threshold.

The nodes are even in a variable u, where the trapezoid rule converges faster than any power of
its step. The map from u to Y is slow wherever something happens: near the factor's peak, near each
name's threshold, and most where many names' thresholds lie together. Elsewhere steps grow
geometrically, which suits fat tails. Nodes move smoothly with the parameters and the curves.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.vector.special import SUMMING, VECTORISED
from xlcdo._engine.quadrature.densities import Density
from xlcdo._engine.quadrature.normal_nodes import Nodes
from xlcdo._engine.quadrature.resolution import USUAL, Resolution
from xlcdo._engine.quadrature.tabulated import Tabulated, look_up

# Nodes in a width at a peak or a threshold; further away, nodes for each e-fold of the distance.
_GRADE = 3.5
# The step, in ranges of the factor over which the pool's loss moves by one standard deviation.
_STEP = 1.3
# What may be cut from a tail, and the most that merging may move, as shares of a default probability.
_NEGLIGIBLE, _MERGE_ERROR = 1e-8, 2e-7
# Hoeffding: a loss lies this many root sums of squared amounts under its mean at most once in 1e10.
_HOEFFDING = 3.4
# Central differences of order 2 * _MARGIN give the map's slope from the nodes themselves.
_MARGIN = 8
_DIFFERENCES = np.array(
    [(-1) ** (k + 1) * math.comb(2 * _MARGIN, _MARGIN + k) / k for k in range(1, _MARGIN + 1)]
) / math.comb(2 * _MARGIN, _MARGIN)


@dataclass(frozen=True)
class Branch:
    """A factor's density, or the part of it above (`side` 1) or below (-1) an `edge`."""

    density: Density
    edge: float = -math.inf
    side: float = 1.0


def graded_nodes(
    factor: Sequence[Branch],
    name: Tabulated,
    thresholds: Floats,
    counts: Ints,
    least: float,
    resolution: Resolution = USUAL,
) -> list[Nodes]:
    """For each branch, increasing nodes for each date. `least` is the smallest probability to resolve."""
    information = _information(name.points, name.below, name.density, name.centre, name.width)
    strengths = counts * (resolution.multiple * information / _STEP**2)
    peaked = 1 + (_GRADE * resolution.spacing) ** -2
    found = []
    for branch in factor:
        density, side = branch.density, branch.side
        behind, ahead = density.doublings(max(least * _NEGLIGIBLE, 1e-17))[:: int(side)]
        centre = side * density.centre
        start, end = centre - density.width * (2.0**behind - 1), centre + density.width * (2.0**ahead - 1)
        edge = side * branch.edge
        if edge < start:
            edge = -math.inf
        elif edge < end:
            start = edge + _NEGLIGIBLE * min(density.width, name.width * 1e3)
        else:
            continue
        peak, names = (centre, density.width, peaked), (thresholds, name.centre, strengths, name.width)
        dates, points, lengths = _nodes(start, end, edge, side, *peak, *names)
        lengths *= density(points)
        found.append(Nodes(dates, points, lengths))
    totals = reduce(add, [np.bincount(nodes.dates, nodes.weights) for nodes in found])
    for nodes in found:
        nodes.weights[:] /= totals.take(nodes.dates)
    return found


@kernel(**VECTORISED)
def _information(points: Floats, below: Floats, density: Floats, centre: float, width: float) -> float:
    """A bound b such that a default's Fisher information on the factor is at most b / (1 + z^2)^1.5."""
    bound = 0.0
    for at in range(0, len(points), 8):
        z, variance = (points[at] - centre) / width, below[at] * (1 - below[at])
        bound = max(bound, (density[at] * width) ** 2 / (variance + 1e-6) * (1 + z * z) ** 1.5)
    return bound


@kernel(**SUMMING)
def _graded_points(
    start: float,
    end: float,
    edge: float,
    centre: float,
    breadth: float,
    peaked: float,
    steps: Floats,
    strengths: Floats,
    width: float,
) -> Floats:
    """Each point is one local step after the last, until a margin of them lies beyond `end`."""
    points = np.empty(256)
    point, count, scale, margin = start, 0, 1 / width, _MARGIN
    while margin:
        if count == len(points):
            points = np.concatenate((points, points))
        points[count] = point
        count += 1
        margin -= point > end
        pooled, fourths, sixths = 0.0, 1e-300, 0.0
        for row in range(len(steps)):
            z = (point - steps[row]) * scale
            nearness = 1 / (1 + z * z)
            pooled += strengths[row] * nearness * math.sqrt(nearness)
            fourths += nearness * nearness
            sixths += nearness * nearness * nearness
        # The ratio is a smooth stand-in for the nearest name's nearness.
        alone = (
            sixths / fourths * scale**2
            + peaked / (breadth**2 + (point - centre) ** 2)
            + 0.4 / (point - edge) ** 2
        )
        step = 1 / math.sqrt(pooled * scale**2 + _GRADE**2 * alone)
        point += max(step, 1e-14 * abs(point))
    return points[:count]


@kernel(**VECTORISED)
def _nodes(
    start: float,
    end: float,
    edge: float,
    side: float,
    centre: float,
    breadth: float,
    peaked: float,
    thresholds: Floats,
    middle: float,
    strengths: Floats,
    width: float,
) -> tuple[Ints, Floats, Floats]:
    """Each node's date, its place, and the length that it stands for.

    A branch below its edge is given mirrored, and is turned back. `middle` and `width` are a name's own.
    """
    # The first points serve only for the differences, so they must come before the start.
    growth = 1.5**_MARGIN
    start = edge + (start - edge) / growth if edge > -math.inf else centre + (start - centre) * growth
    grids, count, steps = [], 0, np.empty(len(strengths))
    for date in range(len(thresholds)):
        for row in range(len(steps)):
            steps[row] = side * (thresholds[date, row] - middle)
        grids.append(_graded_points(start, end, edge, centre, breadth, peaked, steps, strengths, width))
        count += len(grids[date]) - 2 * _MARGIN
    dates, places, lengths = np.empty(count, np.int64), np.empty(count), np.zeros(count)
    count, direction = (0, 1) if side > 0 else (count - 1, -1)
    for date in range(len(thresholds)):
        points = grids[date]
        for node in range(_MARGIN, len(points) - _MARGIN):
            length = 0.0
            for apart in range(1, _MARGIN + 1):
                length += _DIFFERENCES[apart - 1] * (points[node + apart] - points[node - apart])
            dates[count], places[count], lengths[count] = date, side * points[node], max(length, 0.0)
            count += direction
    return dates, places, lengths


def merged(
    nodes: Nodes,
    name: Tabulated,
    thresholds: Floats,
    default: Floats,
    counts: Ints,
    amounts: Floats,
    ceiling: float,
) -> Nodes:
    """Fewer nodes: at each end, one for all that are alike, or that surely lose over `ceiling`."""
    own, names = (name.cubics, name.centre, name.width), (thresholds, default, counts, amounts)
    return Nodes(*_merge(*own, *names, ceiling, nodes.dates, nodes.factors, nodes.weights))


@kernel(**VECTORISED)
def _merge(
    cubics: Floats,
    centre: float,
    width: float,
    thresholds: Floats,
    default: Floats,
    counts: Ints,
    amounts: Floats,
    ceiling: float,
    dates: Ints,
    factors: Floats,
    given: Floats,
) -> tuple[Ints, Floats, Floats]:
    rows, weights, squares = len(counts), given.copy(), 0.0
    totals, on_date, outer, scales = np.empty(rows), np.empty(rows), np.empty(rows), np.empty(rows)
    for row in range(rows):
        totals[row] = amounts[row] * counts[row]
        squares += totals[row] * amounts[row]
    saturated = ceiling + _HOEFFDING * math.sqrt(squares)
    end = 0
    while end < len(dates):
        first, chances = end, default[dates[end]]
        for row in range(rows):
            on_date[row] = (thresholds[dates[first], row] - centre) / width
        while end < len(dates) and dates[end] == dates[first]:
            end += 1
        for direction in (1, -1):
            outermost, node = (first, first) if direction > 0 else (end - 1, end - 1)
            beyond = end if direction > 0 else first - 1
            for row in range(len(on_date)):
                outer[row] = look_up(cubics, on_date[row] - factors[outermost] / width)
                scales[row] = 1 / (chances[row] * (1 - chances[row]))
            # Bisect for the innermost node that can stand for all those outside it.
            while abs(beyond - node) > 1:
                middle, outside = (node + beyond) // 2, 0.0
                for index in range(outermost, middle, direction):
                    outside += weights[index]
                mean = error = 0.0
                for row in range(len(on_date)):
                    there = look_up(cubics, on_date[row] - factors[middle] / width)
                    error = max(error, outside * abs(there - outer[row]) * scales[row])
                    mean += totals[row] * there
                alike = error < _MERGE_ERROR or (direction > 0 and mean > saturated)
                node, beyond = (middle, beyond) if alike else (node, middle)
            for index in range(outermost, node, direction):
                weights[node] += weights[index]
                weights[index] = 0.0
            first = node if direction > 0 else first
    kept, own_dates, own_factors = 0, np.empty(len(dates), np.int64), np.empty(len(dates))
    for node in range(len(dates)):
        own_dates[kept], own_factors[kept], weights[kept] = dates[node], factors[node], weights[node]
        kept += weights[node] != 0
    return own_dates[:kept], own_factors[:kept], weights[:kept]
