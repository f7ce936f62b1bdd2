"""Each method's kernel, against plain convolution or enumeration."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import binom, poisson

from benchmarks.validation.hurlimann import su_buckets
from xlcdo._engine.kernels.bucketing import fill_buckets
from xlcdo._engine.kernels.fourier import Spectra
from xlcdo._engine.kernels.lattice import Lattice, common_unit, lattice_for
from xlcdo._engine.kernels.levels import deposit_all, even_levels
from xlcdo._engine.kernels.outcomes import Outcomes, add_outcomes
from xlcdo._engine.kernels.panjer import add_series, error_bounds
from xlcdo._engine.kernels.residuals import ResidualMoments
from xlcdo._engine.kernels.rises import add_rises
from xlcdo._engine.kernels.support import support_for
from xlcdo._engine.kernels.vector.lanes import WIDTH

ONE_STATE = np.zeros(1, np.int64), np.ones(1)


def random_lattice(generator, most_rows):
    rows = generator.integers(1, most_rows)
    excess = generator.random(rows) * (generator.random(rows) < 0.3)
    order = np.repeat(np.arange(rows), generator.integers(1, 8, rows))
    return Lattice(1.0, generator.choice([1, 2, 3, 7], rows), excess, order)


def equal_names(count):
    return Lattice(1.0, np.array([1]), np.zeros(1), np.zeros(count, np.int64))


def convolved(default, lattice):
    distribution = np.ones(1)
    for row in lattice.order:
        own = np.zeros(lattice.steps[row] + 2)
        own[0] = 1 - default[row]
        own[-2:] += default[row] * np.array([1 - lattice.excess[row], lattice.excess[row]])
        distribution = np.convolve(distribution, own)
    return distribution[: lattice.reach + 1]


def series(default, lattice, order):
    total = np.zeros((1, lattice.reach + 1))
    add_series(total, *ONE_STATE, default[None], lattice, order)
    return total[0]


def enumerated(probabilities, amounts):
    """Every way that the names can turn out: its probability and its loss."""
    cases = [
        list(zip([1 - p.sum(), *p], [0, *a], strict=True))
        for p, a in zip(probabilities, amounts, strict=True)
    ]
    ways = np.array(list(product(*cases)))
    return ways[:, :, 0].prod(axis=1), ways[:, :, 1].sum(axis=1)


@pytest.mark.parametrize("seed", range(12))
def test_fourier_inversion_equals_convolution(seed):
    generator = np.random.default_rng(seed)
    lattice = random_lattice(generator, 30)
    default = generator.choice([0, 1e-9, 0.01, 0.3, 0.5, 1], (3, len(lattice.steps)))
    spectra = Spectra(lattice, 2)
    spectra.add(spectra.total, np.array([1, 0, 1]), np.array([0.25, 1, 0.75]), default)
    each = [convolved(own, lattice) for own in default]
    expected = np.array([each[1], 0.25 * each[0] + 0.75 * each[2]])
    assert spectra.probabilities(lattice.reach + 1) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("seed", range(12))
def test_series_stays_within_its_bound_and_converges(seed):
    generator = np.random.default_rng(seed)
    lattice = random_lattice(generator, 8)
    default = generator.uniform(0, 0.2, len(lattice.steps))
    exact = convolved(default, lattice)
    for order in (1, 2, 3, 5, 9):
        error = np.abs(np.cumsum(series(default, lattice, order) - exact)).max()
        assert error < error_bounds(default[None], lattice, order)[0] + 1e-14
    assert series(default, lattice, 50) == pytest.approx(exact, abs=1e-13)


def test_first_order_is_poisson():
    found = series(np.array([0.07]), equal_names(100), 1)
    assert found == pytest.approx(poisson.pmf(np.arange(101), 7), abs=1e-15)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_series_keeps_as_many_moments_as_its_order(order):
    found, defaults = series(np.array([0.1]), equal_names(60), order), np.arange(61)
    gaps = [found @ defaults**n / binom.moment(n, 60, 0.1) - 1 for n in range(1, order + 2)]
    assert gaps[:-1] == pytest.approx([0] * order, abs=1e-11)
    assert abs(gaps[-1]) > 1e-7


def test_series_survives_a_chance_of_no_loss_that_underflows():
    found = series(np.array([0.2]), equal_names(10_000), 30)
    assert found == pytest.approx(binom.pmf(np.arange(10_001), 10_000, 0.2), abs=1e-12)


def test_recursion_takes_over_where_the_series_diverges():
    assert series(np.array([0.5]), equal_names(40), 1) == pytest.approx(binom.pmf(np.arange(41), 40, 0.5))


def test_su_bucketing_example():
    masses, means, lost = su_buckets((0.0, 4.0, 8.0, 9.9))
    assert masses == pytest.approx([0.192, 0.464, 0.296, 0.048])
    assert means == pytest.approx([0, 4, 8, 12])
    assert lost == pytest.approx(0.9856)


def test_a_default_that_stays_in_its_bucket_raises_the_mean():
    # By hand: the first mean goes to 0.8 and then 2.4, from which the third name leaves for 6.4.
    masses, means, _ = su_buckets((0.0, 5.4, 9.9))
    assert masses == pytest.approx([0.4, 0.6, 0])
    assert means == pytest.approx([2.4, 6.4, 0])


@pytest.mark.parametrize("buckets", [2, 7, 500])
def test_buckets_of_any_width_keep_the_mean(buckets):
    generator = np.random.default_rng(buckets)
    probabilities, amounts, counts = generator.random((9, 3)) / 3, generator.random((9, 3)), np.arange(1, 10)
    masses, moments = fill_buckets(1.0, probabilities, amounts, counts, np.arange(buckets) * 20 / buckets)
    assert masses.sum() == pytest.approx(1, abs=1e-13)
    assert moments.sum() == pytest.approx((probabilities * amounts).sum(axis=1) @ counts, abs=1e-12)


@pytest.mark.parametrize("outcomes", [1, 2])
@pytest.mark.parametrize("units", [(1, 63, 64, 65, 128, 700), (1, 64, 5000, 2**14, 2**15 + 1, 99_999)])
def test_a_support_holds_just_the_sums_that_can_be_reached(units, outcomes):
    whole = np.reshape(units, (-1, outcomes))
    sums = {0}
    for row in whole.repeat(2, axis=0).tolist():
        sums |= {so_far + step for so_far in sums for step in row}
    support = support_for(whole / 2**19, np.full(len(whole), 2))
    assert (support.exact, support.sums.tolist()) == (True, sorted(sums))


@pytest.mark.parametrize("survival", [0.0, 1e-16, 1e-3, 0.5])
def test_residual_moments_are_exact_where_nearly_all_default(survival):
    """Beside states of even odds, whose sums share the lanes. The chance of no loss underflows."""
    amounts, counts = np.array([[1], [2**0.5], [3**0.5]]) / 3000, np.array([500, 300, 400])
    default = np.array([[1 - survival] * 3, [0.5] * 3, [0.0, 1 - survival, 0.2]])
    moments = ResidualMoments(support_for(amounts, counts, 4000), 3, 1.0)
    moments.add(moments.total, Outcomes(np.arange(3), np.ones(3), default[:, :, None], amounts[None]))
    means, variances = (
        default @ (amounts[:, 0] * counts),
        (default * (1 - default)) @ (amounts[:, 0] ** 2 * counts),
    )
    found = moments.distribution(means[None])
    masses, gaps = found.probabilities[0], found.centres[0] - means[:, None]
    assert masses.sum(axis=1) == pytest.approx(1, abs=1e-11)
    assert (masses * gaps).sum(axis=1) == pytest.approx(0, abs=1e-12)
    assert (masses * (gaps**2 + found.deviations[0] ** 2)).sum(axis=1) == pytest.approx(variances, abs=1e-13)


@pytest.mark.parametrize("outcomes", [1, 3])
@pytest.mark.parametrize("points", [None, 40])
def test_residual_moments_are_exact_on_any_support(outcomes, points):
    generator = np.random.default_rng(outcomes)
    rows = 10 if outcomes == 1 else 6
    probabilities, amounts = generator.random((2, rows, outcomes)) / np.array([outcomes, rows])[:, None, None]
    chances, losses = enumerated(probabilities, amounts)
    moments = ResidualMoments(support_for(amounts, np.ones(rows, np.int64), points), 1, 1.0)
    moments.add(moments.total, Outcomes(*ONE_STATE, probabilities[None], amounts[None]))
    found = moments.distribution(np.array([[chances @ losses]]))
    if points is None:
        strikes = np.linspace(0.05, 0.6, 12)
        expected = chances @ np.minimum(losses[:, None], strikes)
        assert found.base_losses(strikes, 1.0, ONE_STATE[0])[0, 0] == pytest.approx(expected, abs=1e-9)
    else:
        masses, centres, deviations = found.probabilities[0, 0], found.centres[0, 0], found.deviations[0, 0]
        assert len(masses) < len(losses) / 10
        assert masses @ centres == pytest.approx(chances @ losses, abs=1e-12)
        assert masses @ (centres**2 + deviations**2) == pytest.approx(chances @ losses**2, abs=1e-12)


@pytest.mark.parametrize("outcomes", [1, 2])
@pytest.mark.parametrize("cubic", [True, False])
def test_a_lattice_for_each_state(outcomes, cubic):
    generator = np.random.default_rng(outcomes)
    probabilities = generator.random((7, outcomes)) / outcomes
    amounts = generator.uniform(0.02, 0.1, (7, outcomes))
    chances, losses = enumerated(probabilities, amounts)
    levels = even_levels(1e-4, 1.0)
    total = np.zeros((1, len(levels)))
    piece = Outcomes(*ONE_STATE, probabilities[None], amounts[None])
    add_outcomes(total, levels, piece, np.ones(7, np.int64), 400, cubic)
    assert total[0] @ levels == pytest.approx(chances @ losses, abs=1e-11)
    strikes = np.array([0.03, 0.07, 0.15, 0.3])
    expected = chances @ np.minimum(losses[:, None], strikes)
    assert total[0] @ np.minimum(levels[:, None], strikes) == pytest.approx(expected, abs=1e-6)
    assert cubic or total.min() >= 0


def test_levels_keep_base_losses_at_round_strikes_of_a_seasoned_pool():
    lost, losses = 0.00437, np.random.default_rng(0).random(50) * 0.2
    levels = even_levels(1e-3, 0.1, lost)
    total = np.zeros((1, len(levels)))
    deposit_all(total, np.zeros(50, np.int64), levels, losses, np.full(50, 0.02))
    for strike in np.array([0.005, 0.03, 0.1]) - lost:
        assert total[0] @ np.minimum(levels, strike) == pytest.approx(np.minimum(losses, strike).mean())


def test_common_unit():
    assert common_unit(np.array([0.6, 0.63, 0.75]) / 125, 1e-5) == pytest.approx(0.03 / 125)
    assert common_unit(np.array([0.6, 0.63]), 0.05) is None
    assert common_unit(np.array([1, 2**0.5]), 1e-4) is None


def test_a_shared_lattice_keeps_each_amount_on_average():
    amounts = np.array([1, 2**0.5, 0, np.pi]) / 100
    lattice = lattice_for(amounts, np.array([50, 1, 3, 2]))
    assert (lattice.steps + lattice.excess) * lattice.unit == pytest.approx(amounts)
    assert list(lattice.counts) == [50, 1, 0, 2]
    assert lattice.excess[0] == 0


@pytest.mark.parametrize(("states", "nodes", "points"), [(1, 0, 1), (7, 5, 17), (8, 30, 64)])
@pytest.mark.parametrize("with_first", [False, True])
def test_rises_equal_a_matrix_product(states, nodes, points, with_first):
    generator = np.random.default_rng(0)
    steps, at_nodes = generator.random((states, nodes + 2))[:, 1:-1], generator.random((nodes + 1, points))
    total = np.ones((states, -(-points // WIDTH) * WIDTH))
    add_rises(total, steps, at_nodes, with_first)
    expected = 1 + steps @ np.diff(at_nodes, axis=0) + with_first * at_nodes[0]
    assert total[:, :points] == pytest.approx(expected, abs=1e-14)
