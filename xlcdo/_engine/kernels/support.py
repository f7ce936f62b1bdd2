"""The points of a fine lattice that sums of given amounts can reach.

Pools with few names, few sizes or nearly equal sizes reach few points, and so can afford a far finer lattice.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._cache import kept_property
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.lattice import common_unit

# A unit this small a share of the largest loss tells all sums apart.
_FINEST = 2.0**-32
# With no residuals to carry, a point costs this many times less.
EXACT_SAVING = 4
# Sums of up to this many units are found with a bit for each.
_MOST_BITS = 2**20


@dataclass(frozen=True, eq=False)
class Support:
    """An amount, by row and outcome, is `steps[kinds]` units and a residual of at most half a unit.

    `sums` are the reachable numbers of units, in order. `sources[kind, point]` is the place in them of
    the sum that lies one such step below; where there is none, it is -1.
    """

    unit: float
    steps: Ints
    kinds: Ints
    residuals: Floats
    sums: Ints
    sources: np.ndarray
    # Each name's row, smallest losses first, which keeps distributions short for longest.
    order: Ints

    @property
    def nbytes(self) -> int:
        return self.sources.nbytes + self.sums.nbytes + self.order.nbytes

    @kept_property
    def exact(self) -> bool:
        return not self.residuals.any()

    @kept_property
    def most_residual(self) -> float:
        """What the names' residuals can add up to, either way."""
        return float(np.abs(self.residuals).max(axis=1)[self.order].sum())

    @kept_property
    def _shortfall(self) -> float:
        return np.maximum(-self.residuals, 0).max(axis=1)[self.order].sum()

    def points(self, ceiling: float) -> int:
        """How many of the sums can stand for a loss under `ceiling`."""
        return int(self.sums.searchsorted((ceiling + self._shortfall) / self.unit + 1e-6))


def affordable_points(names: int) -> int:
    """Few names have large atoms, which need many points to tell them apart, but cost little for each."""
    return int(max(400 * names**0.5, 400_000 / max(names, 12)))


def support_for(amounts: Floats, counts: Ints, points: int | None = None) -> Support:
    """The finest lattice on which `amounts[row, outcome]` reach no more than about `points` sums.

    One that leaves no residuals may have several times as many.
    """
    largest = amounts.max(axis=1)
    rows = np.argsort(largest, kind="stable")
    order = np.repeat(rows, np.where(largest > 0, counts, 0)[rows])
    points = points or affordable_points(len(order))
    whole = float(largest @ counts) or 1.0

    def reached(unit: float, most: int) -> Ints:
        reach = _reachable if whole / unit > _MOST_BITS else _reachable_bits
        return reach(np.rint(amounts / unit).astype(np.int64), order, most)

    sizes = np.unique(amounts[amounts > 0])
    unit = (len(sizes) and common_unit(sizes, whole * 1e-7)) or whole * _FINEST
    if not len(sums := reached(unit, EXACT_SAVING * points)):
        unit = _closest_unit(amounts, counts, whole / points)
        sums = reached(unit, int(whole / unit) + len(order) + 1)
        while unit > whole * _FINEST and len(finer := reached(unit / 2, points)):
            unit, sums = unit / 2, finer
    multiples = np.rint(amounts / unit).astype(np.int64)
    residuals = amounts - multiples * unit
    residuals[np.abs(residuals) < whole * _FINEST] = 0.0
    steps, kinds = np.unique(multiples, return_inverse=True)
    return Support(unit, steps, kinds.reshape(amounts.shape), residuals, sums, _sources(sums, steps), order)


@kernel
def _sources(sums: Ints, steps: Ints) -> np.ndarray:
    sources = np.empty((len(steps), len(sums)), np.int32)
    for kind, step in enumerate(steps):
        into, below = sources[kind], np.uint64(0)
        for point in range(len(sums)):
            while sums[below] < sums[point] - step:
                below += np.uint64(1)
            into[point] = np.int64(below) if sums[below] == sums[point] - step else -1
    return sources


def _closest_unit(amounts: Floats, counts: Ints, coarsest: float) -> float:
    """A unit a little under `coarsest` that divides the commonest amount, and nearly other common ones.

    Names of one size make the large atoms, and their residuals add up instead of cancelling.
    """
    positive = amounts > 0
    sizes, kinds = np.unique(amounts[positive], return_inverse=True)
    popularity = np.bincount(kinds, np.broadcast_to(counts[:, None], amounts.shape)[positive])
    commonest = sizes[popularity.argmax()]
    if commonest < coarsest:
        return coarsest
    fewest = ceil(commonest / coarsest)
    units = commonest / np.arange(fewest, fewest + min(fewest // 4, 64) + 1)[:, None]
    residuals = sizes - np.rint(sizes / units) * units
    return float(units[(residuals**2 @ popularity**2).argmin(), 0])


def _reachable_bits(multiples: Ints, order: Ints, most: int) -> Ints:
    """As `_reachable`."""
    words = _reachable_words(multiples, order, most).astype("<u8", copy=False)
    sums = np.flatnonzero(np.unpackbits(words.view(np.uint8), bitorder="little"))
    return sums if len(sums) <= most else sums[:0]


@kernel
def _reachable_words(multiples: Ints, order: Ints, most: int) -> np.ndarray:
    """A bit for each sum; or none, once over `most` words are in use."""
    whole = 0
    for row in order:
        whole += multiples[row].max()
    bits, before, size = np.zeros(whole // 64 + 2, np.uint64), np.zeros(whole // 64 + 3, np.uint64), 1
    bits[0], reach = 1, 0
    for row in order:
        # `before` has a zero on each side of the words so far, so that shifts need no test of bounds.
        used = 0
        for word in range(size):
            before[word + 1] = bits[word]
            used += bits[word] != 0
        if used > most:
            return bits[:0]
        for step in multiples[row]:
            into, up, down = bits[step // 64 :], np.uint64(step % 64), np.uint64(63 - step % 64)
            for word in range(size + 1):
                into[word] |= before[word + 1] << up | before[word] >> np.uint64(1) >> down
        reach += multiples[row].max()
        size = reach // 64 + 1
    return bits


@kernel
def _reachable(multiples: Ints, order: Ints, most: int) -> Ints:
    """Every sum of at most one of `multiples[row]` a name, in order; or none, if there are over `most`."""
    sums, merged, size = np.zeros(most, np.int64), np.zeros(most, np.int64), 1
    # A merge of the sums so far with each shift of them: this is how far each has been read.
    read = np.zeros(multiples.shape[1] + 1, np.int64)
    shifts, never = np.zeros(len(read), np.int64), 2**62
    for row in order:
        for index in range(len(read)):
            read[index], shifts[index] = 0, multiples[row, index - 1] if index else 0
        count = 0
        while True:
            least, source = never, 0
            for index in range(len(read)):
                if read[index] < size and sums[read[index]] + shifts[index] < least:
                    least, source = sums[read[index]] + shifts[index], index
            if least == never:
                break
            read[source] += 1
            if count == 0 or least > merged[count - 1]:
                if count == most:
                    return sums[:0]
                merged[count] = least
                count += 1
        sums, merged, size = merged, sums, count
    return sums[:size]
