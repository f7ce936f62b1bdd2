"""Base losses from the puts of each state, for sums that are smooth at the strikes that are asked for.

Under its first few defaults no sum is smooth, so those strikes are left to a recursion with a low ceiling.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from xlcdo._arrays import Bools, Floats, Ints
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.distribution import Losses
from xlcdo._engine.kernels.outcomes import Outcomes
from xlcdo._engine.methods.states import LossRequest

# From its start to this multiple of it, a smooth method takes over from the recursion, so prices never jump.
_HANDOVER = 1.3


class Puts(Protocol):
    @property
    def nbytes(self) -> int: ...

    def add_puts(self, total: Floats, strikes: Floats, wanted: Bools) -> None:
        """Add E[max(strike - loss, 0)] to `total[slot, strike]`, for at least the `wanted` slots."""


# Adds to `total[slot, row, strike]` what changes to the names' laws do, given the counts and the strikes.
Sweep = Callable[[Floats, Outcomes, Outcomes, Ints, Floats], None]


@dataclass(frozen=True, eq=False)
class PutLosses:
    """Without `puts`, no sum comes near a strike."""

    mean: Floats
    puts: Puts | None = None

    @property
    def nbytes(self) -> int:
        return self.puts.nbytes if self.puts else 0

    def base_losses(self, strikes: Floats, largest: float, dates: Ints) -> Floats:
        # The strikes increase.
        listed = strikes.tolist()
        first = bisect_right(listed, 0.0)
        stop = max(bisect_left(listed, largest), first) if self.puts else first
        puts = np.zeros((self.mean.size, stop - first))
        if self.puts and stop > first:
            wanted = np.zeros(self.mean.shape, bool)
            wanted[:, dates] = True
            self.puts.add_puts(puts, strikes[first:stop], wanted.ravel())
        return _from_puts(puts, self.mean, strikes, first, dates)


@kernel
def _from_puts(puts: Floats, mean: Floats, strikes: Floats, first: int, dates: Ints) -> Floats:
    """`puts[slot]` are of some strikes from `first`, the lowest positive one. No loss passes the rest."""
    base = np.zeros((len(mean), len(dates), len(strikes)))
    for batch in range(len(mean)):
        for place, date in enumerate(dates):
            own, whole, so_far = puts[batch * mean.shape[1] + date], mean[batch, date], 0.0
            for index in range(len(strikes) - first):
                if index < len(own):
                    # What a method leaves over where no loss reaches must not make a tranche's loss negative.
                    found = strikes[first + index] - own[index]
                    so_far = so_far if found < so_far else whole if found > whole else found
                base[batch, place, first + index] = so_far if index < len(own) else whole
    return base


@dataclass(frozen=True, eq=False)
class Spliced:
    """`high` serves the strikes from `start`, and `sweep` their name risk. `low` serves the rest, if any."""

    start: float
    high: Losses
    sweep: Sweep
    low: Losses | None

    @property
    def mean(self) -> Floats:
        return self.high.mean

    @property
    def nbytes(self) -> int:
        return self.high.nbytes + (self.low.nbytes if self.low else 0)

    def base_losses(self, strikes: Floats, largest: float, dates: Ints) -> Floats:
        if self.low is None:
            return self.high.base_losses(strikes, largest, dates)
        way = np.where(strikes < largest, np.clip((strikes / self.start - 1) / (_HANDOVER - 1), 0, 1), 1)
        shares, base = way * way * (3 - 2 * way), np.zeros((len(self.mean), len(dates), len(strikes)))
        for part, share in ((self.low, 1 - shares), (self.high, shares)):
            base[:, :, share > 0] += share[share > 0] * part.base_losses(strikes[share > 0], largest, dates)
        return base


def spliced(
    request: LossRequest,
    start: float,
    smooth: Callable[[LossRequest], tuple[Losses, Sweep]],
    recursion: Callable[[LossRequest], Losses],
) -> Losses:
    """By `smooth` for the strikes from `start`, and by `recursion` for any under it."""
    if request.floor <= 0 or request.ceiling <= start:
        return recursion(request)
    end = min(_HANDOVER * start, request.ceiling)
    low = recursion(replace(request, ceiling=end)) if request.floor < _HANDOVER * start else None
    return Spliced(start, *smooth(replace(request, floor=max(request.floor, start))), low)
