"""The pool's losses from its sectors', which are independent given a model's outer factor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._cache import remember
from xlcdo._engine.kernels.distribution import LossDistribution
from xlcdo._engine.kernels.lattice import Lattice, fine_points, lattice_for
from xlcdo._engine.kernels.recursion import add_states
from xlcdo._engine.kernels.sector_sums import Sums, Transforms
from xlcdo._engine.methods.settings import Method
from xlcdo._engine.methods.states import LossRequest, add_part
from xlcdo._errors import InputError

# Probabilities under this are rounding.
_NEGLIGIBLE = 1e-15
# Transforms cost about as much as this many additions for each point of their lattice.
_WORK_A_POINT = 100
# The most probabilities that one array of states should hold.
_MOST_VALUES = 2**21
# Few names need a finer lattice than many, but the fewest have exact sums instead: so size it for an index.
_INDEX_NAMES = 125
# A rough lattice has this many times fewer points.
_COARSENING = 8


@dataclass(frozen=True, eq=False)
class Sector:
    """Some of the pool's rows, with a lattice on whose points they lose `losses`."""

    rows: Ints
    lattice: Lattice
    losses: Floats

    @classmethod
    def on(cls, lattice: Lattice, rows: Ints, ceiling: float) -> "Sector":
        return cls(rows, lattice, lattice.unit * np.arange(lattice.points(ceiling), dtype=np.float64))

    @classmethod
    def exactly(cls, rows: Ints, amounts: Floats, counts: Ints, ceiling: float, most: int) -> "Sector | None":
        """With a point for every loss that it can have, if no more than `most` will do."""
        common = lattice_for(amounts, counts, most)
        losing = amounts > 0
        sizes, kinds = np.unique(amounts[losing], return_inverse=True)
        digits = np.bincount(kinds, counts[losing]).astype(np.int64) + 1
        combinations = math.prod(digits.tolist())
        if common.exact and common.points(ceiling) <= min(combinations, most):
            return cls.on(common, rows, ceiling)
        if combinations > most:
            return None
        # A point's number has a digit for each size of name, which counts the defaults of that size.
        places = np.cumprod(digits) // digits
        steps = np.zeros(len(rows), np.int64)
        steps[losing] = places[kinds]
        order = np.argsort(steps, kind="stable")
        lattice = Lattice(1.0, steps, np.zeros(len(rows)), np.repeat(order, (counts * losing)[order]))
        return cls(rows, lattice, (np.arange(combinations)[:, None] // places % digits) @ sizes)

    @property
    def points(self) -> int:
        return len(self.losses)

    def distributions(self, default: Floats) -> Floats:
        """The sector's loss distribution in each state, given `default[state, row of the sector]`."""
        found = np.zeros((len(default), self.points))
        add_states(found, np.arange(len(default)), np.ones(len(default)), default, self.lattice)
        return found


@dataclass(frozen=True, eq=False)
class _Layout:
    sectors: list[Sector]
    joiner: Sums | Transforms

    @property
    def nbytes(self) -> int:
        return self.joiner.nbytes + sum(
            each.losses.nbytes + 4 * each.lattice.order.nbytes for each in self.sectors
        )


def _layout(request: LossRequest, numbers: Ints, rough: bool) -> _Layout:
    """Exact sums where they are the quicker, or where there is no common lattice and they can be afforded."""
    amounts, counts, method = request.amounts, request.pool.counts, request.settings.method
    ceiling = request.ceiling * (1 + 1e-9)
    names = int(counts.sum())
    points = fine_points(names if method is Method.EXACT else max(names, _INDEX_NAMES))
    if rough and method is not Method.EXACT:
        points //= _COARSENING
    lattice = lattice_for(amounts, counts, points)
    members = [np.flatnonzero(numbers == number) for number in range(numbers.max() + 1)]
    if method is not Method.FFT:
        most = lattice.reach + 1
        found = [Sector.exactly(rows, amounts[rows], counts[rows], ceiling, most) for rows in members]
        sectors = sorted((each for each in found if each is not None), key=lambda each: each.points)
        work = min(_WORK_A_POINT * most, _MOST_VALUES)
        if len(sectors) == len(members) and (
            sums := Sums.of([each.losses for each in sectors], ceiling, work)
        ):
            return _Layout(sectors, sums)
    if method is Method.EXACT and not lattice.exact:
        raise InputError(
            f"terms: method=exact needs the names' {'recoveries' if request.recovered else 'losses'} to be "
            "whole multiples of one amount, or to have few sizes. Use method=auto, or round the notionals "
            "and recoveries."
        )
    sectors = []
    for number, rows in enumerate(members):
        order = np.searchsorted(rows, lattice.order[numbers[lattice.order] == number])
        restricted = replace(lattice, steps=lattice.steps[rows], excess=lattice.excess[rows], order=order)
        sectors.append(Sector.on(restricted, rows, ceiling))
    return _Layout(sectors, Transforms(lattice.unit, lattice.points(ceiling)))


class SectorLosses:
    """Gathers the pool's loss distribution, state by state of the outer factor.

    `rough` takes a coarser lattice for losses that have no common one. A caller that will hold
    several `copies` of each sector's points is given fewer states at once.
    """

    def __init__(self, request: LossRequest, numbers: Ints, rough: bool, copies: int = 1) -> None:
        self.request = request
        counts = request.pool.counts
        sizes = request.amounts.tobytes(), counts.tobytes(), numbers.tobytes()
        key = _layout, sizes, request.ceiling, request.settings.method, rough
        layout = remember(key, lambda: _layout(request, numbers, rough))
        self.sectors, self._joiner = layout.sectors, layout.joiner
        self._total = np.zeros((len(request.times), len(self._joiner.levels)))
        self.largest_sector = int(np.bincount(numbers, counts).max())
        # These keep memory bounded.
        self.most_values = _MOST_VALUES // copies
        self.states_at_once = max(self.most_values // sum(sector.points for sector in self.sectors), 4)

    def joined(self, dates: Ints, weights: Floats, parts: Sequence[Floats]) -> tuple[slice, Floats]:
        """What weighted states add, in which the sectors' distributions are `parts[sector][state, point]`."""
        first, stop = int(dates.min()), int(dates.max()) + 1
        part = np.zeros((stop - first, self._total.shape[1]))
        self._joiner.add(part, dates - first, weights, parts)
        return slice(first, stop), part

    def add(self, joined: tuple[slice, Floats]) -> None:
        add_part(self._total, joined)

    def loss_puts(self, weights: Floats, parts: Sequence[Floats], strikes: Floats) -> list[Floats]:
        """For each sector, by state, strike and point: the weight times the put E[max(strike - loss, 0)],
        which is the equity tranche's expected remaining notional, were the sector's loss at that point.
        """
        return self._joiner.loss_puts(weights, parts, strikes)

    def distribution(self) -> LossDistribution:
        total = np.where(self._total > _NEGLIGIBLE, self._total, 0.0)
        return LossDistribution(self._joiner.levels, total[None], self.request.mean[None])
