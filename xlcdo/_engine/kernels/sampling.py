"""Simulated defaults in given states."""

from collections.abc import Iterable
from functools import partial
from math import ceil

import numpy as np

from xlcdo._arrays import Floats, Ints, owners
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.levels import deposit
from xlcdo._engine.kernels.outcomes import Outcomes
from xlcdo._threads import mapped

# The constants of SplitMix64: Steele, Lea and Flood, "Fast splittable pseudorandom number generators".
_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_OWN = -1


def batch_sizes(paths: int, batches: int) -> Ints:
    """The paths dealt evenly among the batches, at least one each."""
    return np.maximum((paths + np.arange(batches)) // batches, 1)


class StateSampler:
    """Draws paths as states go by, and adds their losses to `total[batch * dates + date]` and `mean`.

    A batch's paths are spread evenly, from a random start, over the running sum of a date's weights. Each
    then draws its names' defaults from numbers that depend only on the seed, the batch, the path and the
    name. So batches are independent and unbiased, and no path is stored.
    """

    def __init__(
        self, levels: Floats, counts: Ints, dates: int, sizes: Ints, seed: int, shared: bool
    ) -> None:
        """`shared` says that all batches draw from one set of states, and not each from its own."""
        self.total = np.zeros((len(sizes) * dates, len(levels)))
        self.mean = np.zeros(len(sizes) * dates)
        self._levels, self._sizes, self._shared = levels, sizes, shared
        self._rows = owners(counts)
        generator = np.random.default_rng(seed)
        self._starts = generator.random(len(sizes))
        self._keys = generator.integers(2**64, size=len(sizes), dtype=np.uint64)
        self._passed = np.zeros(len(self.mean))
        self._owners: dict[int, object] = {}

    def add(self, pieces: Iterable[Outcomes]) -> None:
        """Calls may run at once, if no two have states of one batch."""
        call = object()
        for piece in pieces:
            owner = self._owners.setdefault(piece.slots.item(0) * len(self._sizes) // len(self.mean), call)
            assert owner is call, "a batch's states must come in order, from one task"
            spans = _spans(self._passed, piece.slots, piece.weights)
            states = piece.slots, spans, piece.probabilities, piece.amounts
            draws = self._rows, self._sizes, self._starts, self._keys
            # Each batch has slots of its own. Without one named, a state serves its own batch.
            batches = range(len(self._sizes)) if self._shared else [_OWN]
            mapped(partial(_sample, self.total, self.mean, self._levels, *states, *draws), batches)


@kernel
def _spans(passed: Floats, slots: Ints, weights: Floats) -> Floats:
    """The running sum of its slot's weights before and after each state. `passed` keeps that sum."""
    spans = np.empty((len(slots), 2))
    for state in range(len(slots)):
        spans[state, 0] = passed[slots[state]]
        spans[state, 1] = passed[slots[state]] = spans[state, 0] + weights[state]
    return spans


@kernel(inline="always")
def _uniform(counter: np.uint64) -> float:
    bits = (counter ^ (counter >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@kernel
def _sample(
    total: Floats,
    mean: Floats,
    levels: Floats,
    slots: Ints,
    spans: Floats,
    probabilities: Floats,
    amounts: Floats,
    rows: Ints,
    sizes: Ints,
    starts: Floats,
    keys: np.ndarray,
    chosen: int,
) -> None:
    dates = len(mean) // len(sizes)
    default = np.empty(len(rows))
    for state in range(len(slots)):
        batch = slots[state] // dates if chosen == _OWN else chosen
        size, slot = sizes[batch], batch * dates + slots[state] % dates
        first = ceil(spans[state, 0] * size - starts[batch])
        stop = min(ceil(spans[state, 1] * size - starts[batch]), size)
        for name in range(len(rows) if first < stop else 0):
            default[name] = 0.0
            for outcome in range(amounts.shape[2]):
                default[name] += probabilities[state, rows[name], outcome]
        own = amounts[min(state, len(amounts) - 1)]
        for path in range(first, stop):
            counter, loss = keys[batch] + np.uint64(path * len(rows)) * _GAMMA, 0.0
            for name in range(len(rows)):
                counter += _GAMMA
                draw = _uniform(counter)
                if draw < default[name]:
                    for outcome in range(amounts.shape[2]):
                        draw -= probabilities[state, rows[name], outcome]
                        if draw < 0:
                            loss += own[rows[name], outcome]
                            break
            deposit(total, slot, levels, loss, 1 / size)
            mean[slot] += loss / size
