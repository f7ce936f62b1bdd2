"""Each factor's law at one date, and draws from it by inversion.

A tranche's price needs only these laws, and inversion, unlike a path, moves smoothly with the parameters.
"""

from dataclasses import dataclass
from math import comb, log, log1p, sqrt

import numpy as np
from scipy.special import gammaln

from xlcdo._arrays import Floats
from xlcdo._engine.models.survival.factors import THETA, IntegratedCir, Polya
from xlcdo._engine.models.survival.transforms import STEP, excess_complements

# Abate and Whitt's Euler inversion: an alternating series, whose last partial sums are averaged.
_DAMPING = 18.4
_PLAIN_TERMS, _AVERAGED_TERMS = 18, 14
_NODES, _BETWEEN_NODES = 40, 32
# The table leaves out a lower tail of probability under exp(-_RARE), or of values under _SMALL of the mean.
_RARE, _SMALL = 16.0, 1e-7


def _euler_weights() -> Floats:
    averaged = np.cumsum([comb(_AVERAGED_TERMS, k) for k in range(_AVERAGED_TERMS)])[::-1]
    weights = np.concatenate(([0.5], np.ones(_PLAIN_TERMS), averaged / 2**_AVERAGED_TERMS))
    return weights * (-1.0) ** np.arange(len(weights)) * np.exp(_DAMPING / 2)


def _hermite_basis() -> Floats:
    """The weights of two neighbouring nodes' values and slopes, at the points between them."""
    x = np.arange(_BETWEEN_NODES) / _BETWEEN_NODES
    return np.array([(1 + 2 * x) * (1 - x) ** 2, x * x * (3 - 2 * x), x * (1 - x) ** 2, x * x * (x - 1)])


_WEIGHTS = _euler_weights()
_CONTOUR = _DAMPING / 2 + 1j * np.pi * np.arange(len(_WEIGHTS))
_HERMITE = _hermite_basis()
_GRID = np.linspace(0, 1, (_NODES - 1) * _BETWEEN_NODES + 1)
_TRIALS = np.geomspace(1, 1e7, 24)


@dataclass(frozen=True, eq=False)
class Law:
    """`tails[k]` is the probability of passing `values[k]`. The tails rise, and so the values fall."""

    tails: Floats
    values: Floats


def polya_law(factor: Polya, time: float) -> Law:
    """The negative binomial law, as far as it has any weight."""
    alpha, odds = factor.alpha, factor.beta * time
    most = alpha * odds + 10 * sqrt(alpha * odds * (1 + odds)) + 30 * (1 + odds)
    counts = np.arange(float(int(most)), -1, -1)
    logs = gammaln(alpha + counts) - gammaln(alpha) - gammaln(counts + 1)
    masses = np.exp(logs + counts * (log(factor.beta) + log(time)) - (alpha + counts) * log1p(odds))
    tails = np.concatenate(([0.0], np.cumsum(masses)))
    return Law(tails[:-1] / tails[-1], counts)


def cir_law(factor: IntegratedCir, time: float) -> Law:
    """The law that the Laplace transform gives, on a grid that is even in the logarithm of the value."""
    mean, variance = _excess_moments(factor, time)
    deviation, least = sqrt(variance), factor.least(time)
    # Chernoff's bound finds where the law begins.
    trials = _TRIALS / deviation
    bounds = (factor.cumulants(trials, np.array([time]))[0] - _RARE) / trials - least
    low, high = max(bounds.max(), _SMALL * mean), mean + 7 * deviation + 24 * variance / mean
    # A narrow law is moved towards zero, where the series can resolve it.
    shift = max(low - 3 * deviation, 0.0)
    values = (low - shift) * np.exp(_GRID * log((high - shift) / (low - shift)))
    loadings = _CONTOUR / values[::_BETWEEN_NODES, None]
    complements = excess_complements(factor.constants, loadings.ravel(), time, shift).reshape(_NODES, -1)
    tails = (complements / _CONTOUR).real @ _WEIGHTS
    slopes = complements.real @ _WEIGHTS * log(values[_BETWEEN_NODES] / values[0])
    fine = np.column_stack((tails[:-1], tails[1:], slopes[:-1], slopes[1:])) @ _HERMITE
    rising = np.maximum.accumulate(np.append(fine, tails[-1])[::-1])
    return Law(rising, values[::-1] + (shift + least))


def _excess_moments(factor: IntegratedCir, time: float) -> tuple[float, float]:
    """The mean and variance of the factor less its least value."""
    kappa, decay = factor.kappa, factor.decay
    moments = np.arange(int(time / STEP) + 2) * STEP
    means = factor.start * np.exp(-kappa * moments) - THETA * np.expm1(-kappa * moments)
    halves = np.clip(time - moments, 0, STEP) / 2
    weights = halves[1:] + halves[:-1]
    # What a surprise in each step adds to the whole trapezoid.
    effects = np.convolve(weights[::-1], decay ** np.arange(len(weights)))[: len(weights)][::-1]
    surprises = 2 * factor.scale * (factor.scale * factor.freedom + 2 * decay * means[:-1])
    return float(weights @ means[1:]), float(surprises @ effects**2)
