"""What a model is asked for, and the states in which it answers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from xlcdo._arrays import Floats, Ints, slices
from xlcdo._cache import remember
from xlcdo._engine.kernels.outcomes import Outcomes
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.methods.settings import LossSettings
from xlcdo._engine.quadrature.resolution import USUAL, Resolution
from xlcdo._threads import gather

# A model yields states in pieces of about this many probabilities, which stay in the processor's cache.
PIECE = 2**16
# A piece is a whole number of the widest vector lanes, and has enough states to repay its own setting up.
_LANES, _FEWEST_STATES = 8, 24
# Once it has freed a block this large, glibc keeps smaller ones for reuse. Otherwise it would hand each
# piece back to the system, and fault its pages in again for the next.
np.empty(32 * PIECE)

# Some paths: their number and, for each default on them, its path, its time and its loss given default.
Drawn = tuple[int, Ints, Floats, Floats]


@dataclass(frozen=True, eq=False)
class LossRequest:
    """The distribution, at each of the increasing `times`, of the sum of `amounts` over defaulted names.

    `default[date, row]` is each name's default probability. Only the distribution up to `ceiling` is
    wanted, so states whose sum surely passes it may be merged. The amounts are the names' losses or,
    where `recovered` is set, their recoveries. `slopes` asks for `States.slope` too: along a change of
    `move[row, knot]` in each name's hazards if that is given, as it is only to a `path_dependent` model.

    With a positive `floor`, only base losses are wanted, and at no positive strike under it. Without one the
    answer is a `LossDistribution`, which has single probabilities too.
    """

    pool: Pool
    times: Floats
    default: Floats
    amounts: Floats
    ceiling: float
    settings: LossSettings
    recovered: bool = False
    slopes: bool = False
    move: Floats | None = None
    resolution: Resolution = USUAL
    floor: float = 0.0

    @classmethod
    def of(
        cls,
        pool: Pool,
        times: Floats,
        ceiling: float,
        settings: LossSettings,
        recovered: bool = False,
        floor: float = 0.0,
    ) -> "LossRequest":
        default = remember((pool.curves, times.tobytes()), lambda: pool.curves.default_probabilities(times))
        return cls(pool, times, default, pool.amounts(recovered), ceiling, settings, recovered, floor=floor)

    @property
    def mean(self) -> Floats:
        """The expected sum at each date, which no copula changes."""
        return self.default @ (self.amounts * self.pool.counts)

    @property
    def default_slopes(self) -> Floats:
        """What `States.slope` is for `default` itself."""
        if self.move is None:
            return np.ones(self.default.shape)
        return replace(self.pool.curves, hazards=self.move).cumulative_hazards(self.times) * (
            1 - self.default
        )


@dataclass(frozen=True, eq=False)
class States:
    """States of the world in which names default independently, with probabilities `default[state, row]`.

    `slots` is each state's `batch * len(times) + date`; a slot's weights add up to one over all pieces.
    `slope[state, row]` is the derivative of `default` in that name's own default probability at that date,
    or along the request's `move`.
    """

    slots: Ints
    weights: Floats
    default: Floats
    slope: Floats | None = None


StatesOf = Callable[[LossRequest], Iterable[States]]
OutcomesOf = Callable[[LossRequest], Iterable[Outcomes]]
_Piece = TypeVar("_Piece", States, Outcomes)


def part_of(total: Floats, piece: _Piece, add: Callable[[Floats, _Piece], None]) -> tuple[slice, Floats]:
    """Which slots of `total` a piece adds to, and what it adds."""
    first, stop = piece.slots.item(piece.slots.argmin()), piece.slots.item(piece.slots.argmax()) + 1
    part = np.zeros((stop - first, *total.shape[1:]), total.dtype)
    add(part, type(piece)(**vars(piece) | {"slots": piece.slots - first}) if first else piece)
    return slice(first, stop), part


def add_part(total: Floats, part: tuple[slice, Floats]) -> None:
    total[part[0]] += part[1]


def add_pieces(total: Floats, pieces: Iterable[_Piece], add: Callable[[Floats, _Piece], None]) -> None:
    """`add(total, piece)` for each piece, on any number of threads."""
    gather(lambda piece: part_of(total, piece, add), pieces, partial(add_part, total))


def pieces(states: int, rows: int) -> list[slice]:
    """Slices of about `PIECE` probabilities."""
    size = max(PIECE // rows // _LANES * _LANES, _FEWEST_STATES)
    return slices(states, size)
