"""A mixture of distributions, from the expected step between each two of them."""

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.vector.lanes import WIDTH, lane_zeros, load, splat, store
from xlcdo._engine.kernels.vector.special import VECTORISED


@kernel(**VECTORISED)
def add_rises(total: Floats, steps: Floats, at_nodes: Floats, with_first: bool) -> None:
    """Add `steps[state] @ diff(at_nodes)` to `total[state]`, whose rows are padded to whole lanes.

    `with_first` adds the distribution at the first node too. Most sectors have few points, and a matrix
    product is slow on so narrow a factor.
    """
    (states, nodes), points = steps.shape, at_nodes.shape[1]
    blocks, rises = total.shape[1] // WIDTH, lane_zeros(nodes + 1)
    for block in range(blocks):
        start, lanes = block * WIDTH, min(WIDTH, points - block * WIDTH)
        for lane in range(lanes):
            rises[nodes, lane] = at_nodes[0, start + lane] * with_first
        for node in range(nodes):
            for lane in range(lanes):
                rises[node, lane] = at_nodes[node + 1, start + lane] - at_nodes[node, start + lane]
        # Four states at once, so that no sum waits for its last term.
        for first in range(0, states, 4):
            last = states - 1
            w, x, y, z = (
                steps[first],
                steps[min(first + 1, last)],
                steps[min(first + 2, last)],
                steps[min(first + 3, last)],
            )
            a = b = c = d = load(rises, nodes)
            for node in range(nodes):
                rise, at = load(rises, node), np.uint64(node)
                a, b = a + splat(w[at]) * rise, b + splat(x[at]) * rise
                c, d = c + splat(y[at]) * rise, d + splat(z[at]) * rise
            for state, found in enumerate((a, b, c, d)):
                if first + state < states:
                    row = (first + state) * blocks + block
                    store(total, row, load(total, row) + found)
