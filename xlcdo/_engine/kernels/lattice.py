"""The grid of loss amounts on which distributions are built."""

from dataclasses import dataclass
from fractions import Fraction
from math import lcm, sqrt

import numpy as np

from xlcdo._arrays import Bools, Floats, Ints
from xlcdo._cache import kept_property, remember

_WHOLE = 1e-9


@dataclass(frozen=True, eq=False)
class Lattice:
    """A row's amount is `steps + excess` units. An excess is shared with the next point, keeping the mean.

    `order` lists each name's row, with equal amounts together and the commonest first.
    """

    unit: float
    steps: Ints
    excess: Floats
    order: Ints

    @property
    def nbytes(self) -> int:
        return 2 * self.steps.nbytes + self.order.nbytes

    @kept_property
    def exact(self) -> bool:
        return not np.count_nonzero(self.excess)

    @property
    def losing(self) -> Bools:
        """Which rows lose anything on default."""
        return (self.steps > 0) | (self.excess > 0)

    @property
    def counts(self) -> Ints:
        """Each row's names that lose anything."""
        return np.bincount(self.order, minlength=len(self.steps))

    @kept_property
    def reach(self) -> int:
        """The highest point that can be reached."""
        steps = self.steps if self.exact else self.steps + (self.excess > 0)
        return int(np.add.reduce(steps[self.order]))

    def points(self, ceiling: float) -> int:
        """How many points lie at or under `ceiling` and can be reached."""
        return min(int(ceiling / self.unit + _WHOLE), self.reach) + 1


def fine_points(names: int) -> int:
    """How many units a pool's largest loss needs, for sharing between points to be accurate.

    Sharing adds variance with each default, hence the root. Few names have large atoms, whose
    error falls only as the unit does.
    """
    return int(max(900 * sqrt(names), 1_200_000 / max(names, 6)))


def common_unit(sizes: Floats, smallest: float) -> float | None:
    """The largest amount, if not under `smallest`, of which all `sizes` are whole multiples."""
    largest = float(sizes.max())
    most = int(largest / smallest)
    divisions = 1
    for size in sizes.tolist():
        multiple = size / largest * divisions
        if abs(multiple - round(multiple)) > _WHOLE * multiple:
            ratio = Fraction(size / largest).limit_denominator(max(most, 1))
            divisions = lcm(divisions, ratio.denominator)
            if divisions > most or abs(ratio * largest - size) > _WHOLE * size:
                return None
    return largest / divisions


def lattice_for(amounts: Floats, counts: Ints, points: int | None = None) -> Lattice:
    """The common lattice if it has at most twice `points` units, or else a shared one of about `points`."""
    key = Lattice, amounts.tobytes(), counts.tobytes(), points
    return remember(key, lambda: _lattice_for(amounts, counts, points), 2 * amounts.nbytes)


def _lattice_for(amounts: Floats, counts: Ints, points: int | None) -> Lattice:
    rows = (amounts > 0).nonzero()[0]
    if not len(rows):
        return Lattice(1.0, np.zeros(len(amounts), np.int64), np.zeros(len(amounts)), rows)
    if not np.count_nonzero(amounts != amounts[0]):
        steps = np.ones(len(amounts), np.int64)
        return Lattice(float(amounts[0]), steps, np.zeros(len(amounts)), rows.repeat(counts))
    sizes, kinds = np.unique(amounts[rows], return_inverse=True)
    popularity = np.bincount(kinds, counts[rows])
    fine = float(amounts @ counts) / (points or fine_points(int(counts[rows].sum())))
    unit = common_unit(sizes, fine / 2)
    if unit is None:
        # The commonest amount stays on the lattice, so that only the odd ones are shared.
        commonest = float(sizes[popularity.argmax()])
        unit = commonest / round(commonest / fine) if commonest > fine else fine
    multiples = amounts / unit
    steps = np.floor(multiples * (1 + 2 * _WHOLE)).astype(np.int64)
    excess = np.where(multiples - steps > 2 * _WHOLE * multiples, multiples - steps, 0.0)
    rows = rows[np.lexsort((kinds, -popularity[kinds]))]
    return Lattice(unit, steps, excess, np.repeat(rows, counts[rows]))
