"""A sector's grid of W, which all the market's states in a scenario share."""

import math

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.vector.lanes import WIDTH, load, splat, store

# Beyond this many standard deviations lies a probability of 1e-11.
REACH = 6.7
ROOT_TWO_PI = math.sqrt(2 * math.pi)


@kernel
def grid_spans(
    thresholds: Floats, places: Ints, centres: Floats, spread: float, residual: float, step: float
) -> tuple[Ints, Ints]:
    """Each scenario's first node of W, and its number of nodes. Its states are neighbours in `places`."""
    firsts, sizes, state = np.empty(len(thresholds), np.int64), np.empty(len(thresholds), np.int64), 0
    for scenario in range(len(thresholds)):
        # Outside these bounds W does not go, or every name has defaulted, or none has.
        lowest, highest, low, high = math.inf, -math.inf, math.inf, -math.inf
        while state < len(places) and places[state] == scenario:
            lowest = min(lowest, centres[state] - REACH * spread)
            highest = max(highest, centres[state] + REACH * spread)
            state += 1
        for threshold in thresholds[scenario]:
            low, high = min(low, threshold - REACH * residual), max(high, threshold + REACH * residual)
        firsts[scenario] = math.floor(min(max(low, lowest), highest) / step)
        sizes[scenario] = math.ceil(min(max(high, lowest), highest) / step) - firsts[scenario] + 1
    return firsts, sizes


@kernel
def grid_nodes(
    firsts: Ints, sizes: Ints, places: Ints, centres: Floats, step: float
) -> tuple[Ints, Floats, Floats, Ints, Ints]:
    """Each node's scenario and W. Then, among the nodes, each state's centre and its scenario's ends."""
    offsets = np.zeros(len(sizes) + 1, np.int64)
    for scenario, size in enumerate(sizes):
        offsets[scenario + 1] = offsets[scenario] + size
    scenarios, grid = np.empty(offsets[-1], np.int64), np.empty(offsets[-1])
    for scenario, size in enumerate(sizes):
        for node in range(size):
            scenarios[offsets[scenario] + node] = scenario
            grid[offsets[scenario] + node] = step * (firsts[scenario] + node)
    positions, first, last = np.empty(len(places)), np.empty_like(places), np.empty_like(places)
    for state, scenario in enumerate(places):
        positions[state] = centres[state] / step + (offsets[scenario] - firsts[scenario])
        first[state], last[state] = offsets[scenario], offsets[scenario + 1] - 1
    return scenarios, grid, positions, first, last


@kernel
def smooth(
    into: Floats, values: Floats, centres: Floats, deviation: float, firsts: Ints, lasts: Ints, backward: bool
) -> None:
    """Means of the rows of `values`, with normal weights about each centre; `backward`, the transpose.

    Rows beyond a centre's first and last are the same as those. A row's length is a multiple of WIDTH.
    """
    side, blocks = int(REACH * deviation) + 1, values.shape[1] // WIDTH
    # Neighbouring weights differ by a ratio that itself falls by this one.
    curvature = math.exp(-1 / deviation**2)
    for state in range(len(centres)):
        start, stop = math.floor(centres[state]) - side, math.ceil(centres[state]) + side
        distance = (start - centres[state]) / deviation
        weight = math.exp(-0.5 * distance**2) / (deviation * ROOT_TWO_PI)
        ratio = math.exp(-(distance + 0.5 / deviation) / deviation)
        first, last, gathered = firsts[state], lasts[state], 0.0
        for node in range(start, stop + 1):
            gathered += weight
            weight, ratio = weight * ratio, ratio * curvature
            if first <= node < last or node == stop:
                row, share, gathered = min(max(node, first), last), splat(gathered), 0.0
                target, source = (row, state) if backward else (state, row)
                for block in range(blocks):
                    at = target * blocks + block
                    store(into, at, load(into, at) + share * load(values, source * blocks + block))
