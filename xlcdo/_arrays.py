"""Names for the array types that every layer passes, and two ways of indexing them."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def slices(count: int, size: int) -> list[slice]:
    """`count` places, `size` at a time."""
    return [slice(first, first + size) for first in range(0, count, size)]


def owners(counts: Ints) -> Ints:
    """Each place in `counts`, that many times: for a pool's counts, each name's row."""
    return np.arange(len(counts)).repeat(counts)
