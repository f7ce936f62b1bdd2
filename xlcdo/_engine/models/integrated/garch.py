"""Paths of the two factors: autoregressions whose shocks have GARCH variances and Clayton's copula."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from xlcdo._arrays import Floats, Ints, slices
from xlcdo._cache import cached
from xlcdo._compiling import kernel
from xlcdo._engine.models.integrated.factors import Factors, Margin, clayton_partner
from xlcdo._threads import mapped

_GOLDEN = (5**0.5 - 1) / 2
# Quantiles are tabulated at even steps of log(u / (1 - u)).
_FARTHEST, _CELLS = 36.0, 8192
# So many paths' shocks stay in the processor's cache.
_PATHS_AT_ONCE = 10_000


@dataclass(frozen=True)
class Process:
    """X(k) = mu + sum of phi(i) X(k - i) + e(k), where e(k) has variance h(k) = w + c e(k-1)^2 + d h(k-1).

    `start` holds the values before the first step, latest first, and `sigma` is the root of h(1).
    """

    mu: float
    phi: tuple[float, ...]
    start: tuple[float, ...]
    w: float
    c: float
    d: float
    sigma: float

    @property
    def growth(self) -> float:
        """The largest factor by which the autoregression can grow in a step, in the long run."""
        return float(np.abs(np.roots([1.0, *(-weight for weight in self.phi)])).max(initial=0.0))


class _Walk:
    def __init__(self, process: Process) -> None:
        self._process = process
        self._past: list[Floats | float] = list(process.start)
        self._variance: Floats | float = process.sigma**2

    def step(self, innovations: Floats) -> Floats:
        own = self._process
        shocks = np.sqrt(self._variance) * innovations
        values = shocks + sum(
            (weight * past for weight, past in zip(own.phi, self._past, strict=True)), own.mu
        )
        self._variance = own.w + own.c * shocks**2 + own.d * self._variance
        self._past = [values, *self._past][: len(own.phi)]
        return values


def factor_paths(
    factors: Factors,
    processes: tuple[Process, Process],
    shape: tuple[int, int],
    generator: np.random.Generator,
) -> Iterator[tuple[Floats, Floats]]:
    """X_c and X_r at each step in turn, for `shape[0]` independent batches of `shape[1]` paths."""
    credit, rate = map(_Walk, processes)
    batches, paths = shape
    groups = slices(batches, max(_PATHS_AT_ONCE // paths, 1))
    while True:
        drawn = [(generator.permutation(paths), generator.random(2)) for _ in range(batches)]
        shocks = np.hstack(mapped(partial(_shocks, factors), [drawn[group] for group in groups]))
        yield credit.step(shocks[0]), rate.step(shocks[1])


def _shocks(factors: Factors, batches: list[tuple[Ints, Floats]]) -> Floats:
    """A shifted lattice in random order: each path's shocks have the right law, and all cover it evenly."""
    places, shifts = map(np.array, zip(*batches, strict=True))
    paths, along, turns = places.shape[1], shifts[:, :1], places * _GOLDEN + shifts[:, 1:]
    first, rank = np.log(np.clip(((places + along) / paths, turns - np.floor(turns)), 1e-15, 1 - 1e-12))
    second = clayton_partner(factors.theta, first, rank)
    return np.array((_quantiles(factors.credit, first), -_quantiles(factors.rate, second))).reshape(2, -1)


@cached
def _quantile_table(margin: Margin) -> Floats:
    lower = margin.at_score(special.ndtri(special.expit(np.linspace(-_FARTHEST, 0, _CELLS // 2 + 1))))
    return np.concatenate((lower, -lower[-2::-1]))


def _quantiles(margin: Margin, logs: Floats) -> Floats:
    """From the logarithms of uniform variables."""
    logits = logs - np.log(np.maximum(-np.expm1(logs), 1e-300))
    return _interpolated(_quantile_table(margin), logits.ravel()).reshape(logs.shape)


@kernel
def _interpolated(table: Floats, logits: Floats) -> Floats:
    found = np.empty(len(logits))
    for index, logit in enumerate(logits):
        place = min(max((logit / _FARTHEST + 1) * (_CELLS / 2), 0.0), _CELLS - 1e-9)
        cell = int(place)
        found[index] = table[cell] + (place - cell) * (table[cell + 1] - table[cell])
    return found
