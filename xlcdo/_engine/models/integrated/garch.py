"""Paths of the two factors: autoregressions whose shocks have GARCH variances and Clayton's copula."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from xlcdo._arrays import Floats, Ints, slices
from xlcdo._cache import cached
from xlcdo._compiling import kernel
from xlcdo._engine.kernels.vector.lanes import larger, smaller
from xlcdo._engine.kernels.vector.near_zero import fast_expm1
from xlcdo._engine.kernels.vector.special import VECTORISED, fast_log
from xlcdo._engine.models.integrated.factors import Factors, Margin, clayton_partner
from xlcdo._threads import mapped

_GOLDEN = (5**0.5 - 1) / 2
# Quantiles are tabulated at even steps of log(u / (1 - u)).
_FARTHEST, _CELLS = 36.0, 8192
# A thread takes about so many paths' shocks at a time.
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
    def __init__(self, process: Process, paths: int) -> None:
        self._phi = np.array(process.phi, float)
        self._constants = tuple(map(float, (process.mu, process.w, process.c, process.d)))
        self._past = np.outer(process.start, np.ones(paths))
        self._variances = np.full(paths, float(process.sigma) ** 2)

    def step(self, innovations: Floats) -> Floats:
        return _step(self._past, self._variances, innovations, self._phi, *self._constants)


@kernel(**VECTORISED)
def _step(
    past: Floats, variances: Floats, innovations: Floats, phi: Floats, mu: float, w: float, c: float, d: float
) -> Floats:
    """The next values. It moves the paths' `past[lag]` and `variances` on to them."""
    values = np.empty(len(variances))
    for path in range(len(values)):
        shock = math.sqrt(variances[path]) * innovations[path]
        values[path], variances[path] = mu + shock, w + c * shock * shock + d * variances[path]
    for lag in range(len(past)):
        weight, own = phi[lag], past[lag]
        for path in range(len(values)):
            values[path] += weight * own[path]
    for lag in range(len(past) - 1, -1, -1):
        own, later = past[lag], past[lag - 1] if lag else values
        for path in range(len(values)):
            own[path] = later[path]
    return values


def factor_paths(
    factors: Factors,
    processes: tuple[Process, Process],
    shape: tuple[int, int],
    generator: np.random.Generator,
) -> Iterator[tuple[Floats, Floats]]:
    """X_c and X_r at each step in turn, for `shape[0]` independent batches of `shape[1]` paths."""
    batches, paths = shape
    credit, rate = (_Walk(process, batches * paths) for process in processes)
    groups = slices(batches, max(_PATHS_AT_ONCE // paths, 1))
    laws = float(factors.theta), _quantile_table(factors.credit), _quantile_table(factors.rate)
    shocks = np.empty((2, batches, paths))

    def drawn(group: slice) -> tuple[Floats, Floats, Ints, Floats]:
        draws = [(generator.permutation(paths), generator.random(2)) for _ in range(batches)[group]]
        places, shifts = map(np.array, zip(*draws, strict=True))
        return shocks[0, group], shocks[1, group], places, shifts

    while True:
        # The draws come in order, while other threads turn the earlier ones into shocks.
        mapped(lambda given: _set_shocks(*given, *laws), map(drawn, groups))
        yield credit.step(shocks[0].ravel()), rate.step(shocks[1].ravel())


@kernel(**VECTORISED)
def _set_shocks(
    credit: Floats,
    rate: Floats,
    places: Ints,
    shifts: Floats,
    theta: float,
    credit_table: Floats,
    rate_table: Floats,
) -> None:
    """A shifted lattice in random order: each path's shocks have the right law, and all cover it evenly."""
    paths = places.shape[1]
    for batch in range(len(places)):
        first, second, own = credit[batch], rate[batch], places[batch]
        along, across = shifts[batch, 0], shifts[batch, 1]
        for path in range(paths):
            first[path] = _log_uniform((own[path] + along) / paths)
        for path in range(paths):
            turns = own[path] * _GOLDEN + across
            second[path] = _log_uniform(turns - np.floor(turns))
        for path in range(paths):
            second[path] = clayton_partner(theta, first[path], second[path])
        _to_quantiles(first, credit_table, 1.0)
        _to_quantiles(second, rate_table, -1.0)


@kernel(forceinline=True, **VECTORISED)
def _log_uniform(uniform: float) -> float:
    return fast_log(smaller(larger(uniform, 1e-15), 1 - 1e-12))


@cached
def _quantile_table(margin: Margin) -> Floats:
    lower = margin.at_score(special.ndtri(special.expit(np.linspace(-_FARTHEST, 0, _CELLS // 2 + 1))))
    return np.concatenate((lower, -lower[-2::-1]))


@kernel(**VECTORISED)
def _to_quantiles(logs: Floats, table: Floats, sign: float) -> None:
    """In place, from the logarithms of uniform variables."""
    for index in range(len(logs)):
        logit = logs[index] - fast_log(larger(-fast_expm1(logs[index]), 1e-300))
        logs[index] = smaller(larger((logit / _FARTHEST + 1) * (_CELLS / 2), 0.0), _CELLS - 1e-9)
    for index in range(len(logs)):
        cell = np.uint64(logs[index])
        low, high = table[cell], table[cell + np.uint64(1)]
        logs[index] = sign * (low + (logs[index] - cell) * (high - low))
