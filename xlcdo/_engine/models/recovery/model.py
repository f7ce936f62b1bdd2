"""What a random recovery model provides, and what it asks of a copula."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from importlib import import_module
from math import sqrt
from typing import Protocol

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._cache import cached
from xlcdo._engine.kernels.distribution import Losses
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.methods.changes import Changes
from xlcdo._engine.methods.settings import LossSettings, RecoveryModel
from xlcdo._engine.methods.states import LossRequest, States
from xlcdo._engine.quadrature.resolution import Resolution
from xlcdo._threads import converted

# Under this correlation the factor hardly blurs the loss's atoms, so lattices must be finer.
_BLURRING, _LEAST_CORRELATION = 0.137, 5e-5


class Copula(Protocol):
    """In each of its states, a name's default probability must rise with the unconditional one."""

    @property
    def name(self) -> str: ...

    def states(self, request: LossRequest) -> Iterable[States]: ...

    def blur(self, pool: Pool) -> float: ...


class RandomRecovery(Protocol):
    """Recoveries that fall as defaults cluster. Each name's expected loss is kept."""

    def largest(self, pool: Pool, settings: LossSettings, recovered: bool) -> float:
        """The most that the live names can lose, or else recover."""

    def losses(self, copula: Copula, request: LossRequest) -> Losses: ...

    def changes(self, copula: Copula, request: LossRequest, jump: bool) -> Changes: ...


@cache
def random_recovery(name: RecoveryModel) -> RandomRecovery:
    """Each is a module, imported when first used, since the first cell waits for imports."""
    return import_module(f".{name.name.lower()}", __package__)


def layers(
    copula: Copula, request: LossRequest, depths: Floats, amounts: Floats, resolution: Resolution
) -> Iterable[States]:
    """States whose `default[state, layer, row]` is that of a name `depths[layer, row]` times as risky.

    The copula sees a pool with each row repeated for each layer. It may merge the states in which a sum of
    `amounts[layer, row]` would surely pass the ceiling. Slopes are in the name's own default probability.
    """
    shape = -1, *depths.shape
    stacked = replace(
        request,
        pool=_repeated(request.pool, len(depths)),
        default=(request.default[:, None] * depths).reshape(len(request.times), -1),
        amounts=amounts.ravel(),
        resolution=replace(resolution, layers=len(depths)),
    )

    def layered(piece: States) -> States:
        slope = piece.slope.reshape(shape) * depths if request.slopes and piece.slope is not None else None
        return States(piece.slots, piece.weights, piece.default.reshape(shape), slope)

    return converted(layered, copula.states(stacked))


@cached
def _repeated(pool: Pool, times: int) -> Pool:
    rows = np.tile(np.arange(len(pool.counts)), times)
    repeated = {name: getattr(pool, name)[rows] for name in ("rows", "weights", "recoveries", "counts")}
    return replace(pool, **repeated)


def lattice_divisions(copula: Copula, request: LossRequest, usual: int) -> int:
    if len(request.pool.counts) == 1:
        return 1
    if request.recovered:
        # Recoveries only trim an annuity, which needs less accuracy than a loss does.
        return max(usual // 2, 2)
    correlation = max(copula.blur(request.pool), _LEAST_CORRELATION)
    # Where there are many names, a factor that blurs more allows a coarser lattice.
    return max(round(usual * sqrt(_BLURRING / correlation)), usual - 2, 3)
