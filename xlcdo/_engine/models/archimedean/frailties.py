"""Quadrature rules with positive weights for the logarithm of each family's frailty.

A rule of a given `step` integrates any function that evenly spaced nodes of that step would.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import loggamma, ndtr

from xlcdo._arrays import Floats
from xlcdo._compiling import kernel

# A rule leaves out tails of probability exp(-this).
TAIL = 35.0
# Only the large-pool limit asks for more nodes, and gains nothing by them.
_MOST_NODES = 2**17
_GAUSS_ORDER = 8


@dataclass(frozen=True, eq=False)
class Rule:
    """Increasing logarithms of the frailty, and their probabilities."""

    logs: Floats
    weights: Floats

    @classmethod
    def of(cls, logs: Floats, masses: Floats) -> "Rule":
        order = np.argsort(logs, kind="stable")
        order = order[masses[order] > 1e-20 * masses.max()]
        return cls(logs[order], masses[order] / masses[order].sum())


def _resolving(step: float, own_step: float, span: float) -> float:
    """The step for a product of two functions, each of which has a step of its own."""
    return max(1 / math.hypot(1 / step, 1 / own_step), span / _MOST_NODES)


def covering(low: float, high: float, step: float) -> Floats:
    """The multiples of `step` from the last at or under `low` to the first at or over `high`."""
    return step * np.arange(math.floor(low / step), math.ceil(high / step) + 1, dtype=np.float64)


def gamma_rule(shape: float, step: float) -> Rule:
    reach = math.sqrt(2 * TAIL / shape)
    low, high = -reach - TAIL / shape, math.log1p(reach + TAIL / shape)
    step = _resolving(step, 0.8 / math.sqrt(shape), high - low)
    offsets = covering(low, high, step)
    return Rule.of(math.log(shape) + offsets, np.exp(shape * (offsets - np.expm1(offsets))))


def counting_rule(first: float, density: Callable[[Floats], Floats], high: float, step: float) -> Rule:
    """For a frailty on 1, 2, ..., up to exp(high): `first` is P(1), and `density(log k)` is k P(k) beyond.

    Small values are nodes of their own. Where they crowd closer than the step, the sum over them equals an
    integral, and a smooth hand-over between the two leaves no error at the join.
    """
    step = _resolving(step, 0.3, high)
    width = 1.5 * step
    join = max(math.log(1.3 / step), 7 * width + math.log(2))
    atoms = np.log(np.arange(1.0, math.exp(join + 7 * width)))
    masses = np.concatenate(([first], density(atoms[1:]) * np.exp(-atoms[1:]))) * ndtr((join - atoms) / width)
    logs = np.arange(join - 7 * width, high, step)
    spread = step * density(logs) * ndtr((logs - join) / width)
    return Rule.of(np.concatenate((atoms, logs)), np.concatenate((masses, spread)))


def stable_rule(tau: float, step: float) -> Rule:
    """For the positive stable law whose Laplace transform is exp(-s^(1 - tau))."""
    index = 1 - tau
    # The width of the law's peak.
    width = tau / index
    if width < 1.2 * step:
        return _narrow_stable_rule(tau, step)
    low, high = math.log(index) + width * (math.log(tau) - math.log(TAIL)), TAIL / index
    step = _resolving(step, 0.35 * width, high - low)
    # The logarithm's characteristic function is a ratio of gamma functions, inverted on a finer grid.
    finer = math.ceil(9 * step / width)
    count = 64 * math.ceil((high - low) / step / 64)
    frequencies = 2 * math.pi / (count * step) * np.arange(count * finer // 2)
    turns = 1j * frequencies[frequencies < 28 / width]
    transform = np.exp(loggamma(1 + turns / index) - loggamma(1 + turns) + turns * low)
    return Rule.of(
        low + step * np.arange(count, dtype=np.float64), np.fft.irfft(transform, count * finer)[::finer]
    )


def _narrow_stable_rule(tau: float, step: float) -> Rule:
    """Kanter's representation by a uniform angle and an exponential variable, with a rule for each."""
    index = 1 - tau
    spacing = _resolving(index * step, 0.5, 8 * TAIL)
    stretched = np.arange(spacing / 2, TAIL, spacing)
    angles, rest = math.pi * np.tanh(stretched / 2), 2 * math.pi / (1 + np.exp(stretched))
    inner = np.sin(rest + tau * angles)
    centres = (np.log(inner / np.sin(rest)) + tau * np.log(np.sin(tau * angles) / inner)) / index
    extremes = np.arange(-3.6, TAIL, 0.33)
    masses = np.outer(rest * (2 * math.pi - rest), np.exp(-extremes - np.exp(-extremes)))
    kept = masses > 1e-17
    return _gauss_panels((centres[:, None] + tau / index * extremes)[kept], masses[kept], 3.5 * spacing)


def _gauss_panels(points: Floats, masses: Floats, width: float) -> Rule:
    """A crowd of points thinned, panel by panel, to their own Gauss rule (Stieltjes; Golub and Welsch)."""
    start = points.min()
    totals, jacobi = _jacobi_matrices((points - start) / width, masses)
    nodes, vectors = np.linalg.eigh(jacobi[:, :-1, :-1])
    logs = start + width * (np.arange(len(totals))[:, None] + nodes)
    return Rule.of(logs.ravel(), (totals[:, None] * vectors[:, 0] ** 2).ravel())


@kernel(error_model="numpy")
def _jacobi_matrices(points: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """For each panel between whole numbers: its mass, and the lower half of a matrix one row too large."""
    count, panels = 0, np.empty(len(points), np.uint64)
    for index, point in enumerate(points):
        panels[index], count = int(point), max(count, int(point) + 1)
    totals, jacobi = np.zeros(count), np.zeros((count, _GAUSS_ORDER + 1, _GAUSS_ORDER + 1))
    previous, current = np.zeros(len(points)), np.empty(len(points))
    for index, panel in enumerate(panels):
        totals[panel] += masses[index]
    for index, panel in enumerate(panels):
        current[index] = math.sqrt(masses[index] / totals[panel])
    for degree in range(_GAUSS_ORDER):
        centres, norms = np.zeros(count), np.zeros(count)
        for index, panel in enumerate(panels):
            previous[index] = (points[index] - panel) * current[index] - previous[index]
            centres[panel] += previous[index] * current[index]
        for index, panel in enumerate(panels):
            previous[index] -= centres[panel] * current[index]
            norms[panel] += previous[index] ** 2
        for place in range(count):
            # A panel whose points all but coincide needs no more nodes.
            norms[place] = math.sqrt(norms[place]) if norms[place] >= 1e-18 else 0.0
            jacobi[place, degree, degree], jacobi[place, degree + 1, degree] = centres[place], norms[place]
        for index, panel in enumerate(panels):
            following = previous[index] / norms[panel] if norms[panel] else 0.0
            previous[index], current[index] = norms[panel] * current[index], following
    return totals, jacobi
