import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.special import ndtr, ndtri
from scipy.stats import binom

from benchmarks.reference.plain_pricer import gaussian_spreads
from xlcdo._engine.kernels.lattice import Lattice
from xlcdo._engine.kernels.recursion import add_states
from xlcdo._engine.kernels.vector.near_zero import fast_asinh, fast_expm1, fast_log1p
from xlcdo._engine.kernels.vector.normal_states import conditional_defaults, normal_thresholds
from xlcdo._engine.kernels.vector.special import fast_exp, fast_log, normal_cdf


def test_normal_distribution_function_keeps_its_digits_in_the_tail():
    points = np.linspace(-36.9, 9, 3001)
    assert [normal_cdf(z) for z in points] == pytest.approx(ndtr(points), rel=1e-12, abs=0)
    assert [normal_cdf(z) for z in (-np.inf, -40.0, 40.0, np.inf)] == [0, 0, 1, 1]


@pytest.mark.parametrize("rows", [3, 21])
@pytest.mark.parametrize("step", [0.02, -0.099, 0.5])
def test_conditional_defaults_along_even_nodes(rows, step):
    generator = np.random.default_rng(rows)
    thresholds, correlations = generator.uniform(-6, 3, (2, rows)), generator.uniform(0, 0.8, rows)
    thresholds[:, :2] = -1e3, 1e3
    loadings, residuals = np.sqrt(correlations), np.sqrt(1 - correlations)
    dates, factors = np.repeat([0, 1, 1], [101, 70, 2]), step * np.append(np.arange(-80, 91), [3, 9])
    expected = ndtr((thresholds[dates] - loadings * factors[:, None]) / residuals)
    found = conditional_defaults(thresholds, loadings, residuals, dates, factors)
    assert found == pytest.approx(expected, rel=0, abs=3e-13)
    assert found[expected > 1e-15] == pytest.approx(expected[expected > 1e-15], rel=1e-8, abs=0)
    assert (found[:, :2] == [0, 1]).all()


def test_normal_quantiles():
    tails = np.geomspace(1e-290, 0.5, 2001)
    chances = np.concatenate((tails, 1 - tails[tails > 1e-15]))
    assert normal_thresholds(chances) == pytest.approx(ndtri(chances), rel=0, abs=2e-12)
    assert normal_thresholds(np.array([[0.0, 1.0]])).tolist() == [[-1e3, 1e3]]


def test_logarithm():
    points = np.concatenate((np.geomspace(1e-300, 1e300, 3001), np.linspace(0.5, 2, 301)))
    assert [fast_log(x) for x in points] == pytest.approx(np.log(points), rel=1e-15, abs=1e-16)


@pytest.mark.parametrize(
    ("fast", "exact", "least"),
    [(fast_expm1, np.expm1, -700), (fast_log1p, np.log1p, -1), (fast_asinh, np.arcsinh, -700)],
)
def test_functions_keep_their_digits_near_zero(fast, exact, least):
    sizes = np.concatenate((np.geomspace(1e-300, 699, 1001), np.linspace(0, 2, 401), [1 - 1e-15]))
    points = np.concatenate((sizes, -sizes[-sizes > least]))
    assert [fast(x) for x in points] == pytest.approx(exact(points), rel=1e-13, abs=0)


def test_exponential():
    points = np.linspace(-700, 700, 3001)
    assert [fast_exp(x) for x in points] == pytest.approx(np.exp(points), rel=1e-14, abs=0)


@pytest.mark.parametrize("seed", range(40))
def test_recursion_equals_plain_convolution(seed):
    generator = np.random.default_rng(seed)
    rows, states, points = generator.integers(1, [9, 11, 90])
    steps = generator.choice([1, 2, 4, 6, 20, 200], rows)
    excess = generator.random(rows) * (generator.random(rows) < 0.25)
    order = np.repeat(np.arange(rows), generator.integers(1, 8, rows))
    default = generator.choice([0, 1e-9, 0.01, 0.3, 0.999, 1], (states, rows))
    slots, weights = generator.integers(0, 3, states), generator.random(states)

    expected = np.zeros((3, points))
    for slot, weight, probabilities in zip(slots, weights, default, strict=True):
        distribution = np.eye(1, points)[0]
        for row in order:
            own = np.zeros(steps[row] + 2)
            own[0] = 1 - probabilities[row]
            own[steps[row] :] = probabilities[row] * np.array([1 - excess[row], excess[row]])
            distribution = np.convolve(distribution, own)[:points]
        expected[slot] += weight * distribution
    total = np.zeros((3, points))
    add_states(total, slots, weights, default, Lattice(1.0, steps, excess, order))
    assert total == pytest.approx(expected, abs=1e-14)


def test_ten_thousand_equal_names_are_binomial():
    total = np.zeros((1, 10_001))
    lattice = Lattice(1.0, np.array([1]), np.zeros(1), np.zeros(10_000, np.int64))
    add_states(total, np.array([0]), np.ones(1), np.array([[0.3]]), lattice)
    assert total[0] == pytest.approx(binom.pmf(np.arange(10_001), 10_000, 0.3), abs=1e-13)


def test_a_processor_without_wide_registers_gives_the_same_price():
    code = (
        "from xlcdo._engine.kernels.vector.lanes import WIDTH; from xlcdo.udfs import CDO_SPREAD\n"
        "print(WIDTH, CDO_SPREAD([['Hazard'], *([0.001 * n] for n in range(70))], 0.03, 0.07, 1, 0.3, 0.04))"
    )
    environment = os.environ | {"NUMBA_CPU_NAME": "generic"}
    width, spread = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).split()
    expected = gaussian_spreads(
        0.001 * np.arange(70), [1] * 70, 0.6 / 70, 0.3, [(0.03, 0.07)], np.arange(1, 5) / 4, 0.04
    )
    assert (int(width), float(spread)) == (4, pytest.approx(expected[0], rel=1e-6))
