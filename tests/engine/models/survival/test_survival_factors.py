"""The factors' transforms, paths and laws, and the names' loadings."""

from decimal import Decimal
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks.reference.survival import (
    PAPER,
    STEP,
    joint_laplace,
    laplace,
    loadings_of,
    model_text,
)
from tests.cells import columns
from xlcdo import InputError
from xlcdo._engine.models.survival.factors import IntegratedCir, Polya
from xlcdo._engine.models.survival.marginals import cir_law, polya_law
from xlcdo.udfs import CDO_LOADINGS

FACTORS = (*PAPER, (0.3, 0.8), (2.0, 0.2, 0.0), (30.0, 20.0, 5.0))
FIVE = ((0.3, 0.1), (4.0, 0.002), (1.0, 0.5, 0.02), *PAPER[1:])
# Inside the first step, on a step's end, and between steps.
TIMES = np.array([0.01, 0.25, 1.1, 4.77])
TENORS = (1, 3, 5)
HAZARDS = {
    "Tight": (0.003, 0.003, 0.003),
    "Flat": (0.03, 0.03, 0.03),
    "Rising": (0.004, 0.02, 0.05),
    "Inverted": (0.3, 0.1, 0.04),
    "Dipping": (0.05, 0.01, 0.06),
}
POOL = [["Name", *(f"Hazard {tenor}Y" for tenor in TENORS)], *([name, *own] for name, own in HAZARDS.items())]


def built(factor):
    return (Polya if len(factor) == 2 else IntegratedCir)(*factor)


def cumulative_hazard(hazards, times):
    return np.clip(np.subtract.outer(times, (0, 1, 3)), 0, (1, 2, np.inf)) @ hazards


def explained(factors, loadings, times):
    return -np.log([joint_laplace(factors, loadings, time) for time in times])


@pytest.mark.parametrize("factor", [*FACTORS, *product((1e-4, 100), (0.01, 100), (0, 100))])
def test_the_closed_forms_are_the_papers_transforms(factor):
    loadings = np.array([1e-7, 0.01, 1.0, 15.0])
    exact = [laplace(factor, np.array([*map(Decimal, loadings)]), time, Decimal) for time in TIMES]
    cumulants = np.array([[-float(value.ln()) for value in row] for row in exact])
    assert built(factor).cumulants(loadings, TIMES) == pytest.approx(cumulants, rel=1e-8, abs=1e-18)


def test_the_trapezoid_is_near_the_bond_price_of_cox_ingersoll_and_ross():
    kappa, sigma, start = PAPER[1]
    root = np.sqrt(kappa**2 + 2 * 0.3 * sigma**2)
    divisor = (root + kappa) * np.expm1(5 * root) + 2 * root
    level = 2 * kappa * 0.1 / sigma**2 * np.log(2 * root * np.exp(2.5 * (root + kappa)) / divisor)
    bond = 2 * 0.3 * np.expm1(5 * root) / divisor * start - level
    assert built(PAPER[1]).cumulants(np.array([0.3]), np.array([5.0])) == pytest.approx(bond, rel=3e-4)


@pytest.mark.parametrize("factor", FACTORS)
def test_simulated_paths_match_the_transforms(factor):
    paths = built(factor).paths(TIMES, 8000, np.random.default_rng(1))
    assert (np.diff(paths, axis=0, prepend=0) >= 0).all()
    for loading in (0.1, 3.0):
        drawn = np.exp(-loading * paths)
        exact = np.array([laplace(factor, loading, time) for time in TIMES])
        variances = np.array([laplace(factor, 2 * loading, time) for time in TIMES]) - exact**2
        assert (np.abs(drawn.mean(axis=1) - exact) < 4 * np.sqrt(variances / 8000)).all()


def test_a_polya_process_has_correlated_increments():
    alpha, beta = 2.0, 0.5
    early, late = Polya(alpha, beta).paths(np.array([1.0, 3.0]), 40_000, np.random.default_rng(2))
    assert np.cov(early, late - early)[0, 1] == pytest.approx(2 * alpha * beta**2, rel=0.06)


@pytest.mark.parametrize("factor", [*FACTORS, (1000, 1e-5), *product((1e-4, 100), (0.01, 100), (0.01, 100))])
def test_each_dates_law_matches_the_transform(factor):
    loadings = np.array([1, 10, 100]) * loadings_of([factor], 160)[0]
    grid = (np.arange(5000) + 0.5) / 5000
    for time in TIMES:
        if len(factor) == 2:
            law = polya_law(built(factor), time)
            weights, values = np.diff(law.tails, append=1), law.values
        else:
            law = cir_law(built(factor), time)
            weights, values = grid**2 / (grid @ grid), np.interp(grid**3, law.tails, law.values)
        exact = laplace(factor, np.array([*map(Decimal, loadings)]), time, Decimal).astype(float)
        assert weights @ np.exp(-np.outer(values, loadings)) == pytest.approx(exact, abs=2e-5)


@pytest.mark.parametrize("factors", [PAPER, PAPER[:1], PAPER[1:2], FIVE])
def test_loadings_keep_constraint_9_between_any_dates(factors):
    loadings = loadings_of(factors, POOL)
    assert (loadings >= 0).all()
    times = np.concatenate(([0.001, 0.02], np.arange(0.13, 10.5, 0.37)))
    hazards = np.transpose([cumulative_hazard(own, times) for own in HAZARDS.values()])
    idiosyncratic = hazards - explained(factors, loadings, times)
    assert np.diff(idiosyncratic, axis=0, prepend=0).min() > -1e-12


@pytest.mark.parametrize("row", range(len(HAZARDS)))
def test_loadings_solve_problem_22_as_well_as_scipy(row):
    """The peer holds (9) only where it can bind: at the start, and on each side of the curve's knots."""
    hazards = list(HAZARDS.values())[row]
    starts = np.array([0, 1 - STEP, 1, 3 - STEP, 3])
    times = np.concatenate((starts, starts + STEP / 100, [5]))
    limits = np.diff(cumulative_hazard(hazards, times[:-1]).reshape(2, -1), axis=0)[0]
    factors = [built(factor) for factor in PAPER]

    def parts(shares):
        own = np.array([-np.log1p(-shares[0]), shares[1] * hazards[0], shares[2] * hazards[0]])
        return sum(factor.cumulants(own[j : j + 1], times)[:, 0] for j, factor in enumerate(factors))

    def room(shares):
        return 1 - np.diff(parts(shares)[:-1].reshape(2, -1), axis=0)[0] / limits

    whole, found = cumulative_hazard(hazards, 5.0), []
    for start in ((0.01, 0.01, 0.01), (0.1, 0, 0), (0, 0.1, 0), (0, 0, 1)):
        peer = minimize(
            lambda shares: -parts(shares)[-1] / whole,
            start,
            method="SLSQP",
            bounds=[(0, 1 - 1e-9), (0, 10), (0, 100)],
            constraints={"type": "ineq", "fun": room},
        )
        if room(peer.x).min() > -1e-5:
            found.append(-peer.fun)
    assert explained(PAPER, loadings_of(PAPER, POOL)[row], [5])[0] / whole == pytest.approx(
        max(found), rel=1e-3
    )


def test_the_loadings_of_the_homogeneous_case():
    """An independent pricer found over 10, 0.0099 and 0.0010. Holding (9) between coupon dates costs 1%."""
    polya, first, second = loadings_of(PAPER, [["Name", "Hazard"], ["A", 0.016 / 0.6]])[0]
    assert polya > 10
    assert first == pytest.approx(0.0099, rel=0.02)
    assert second == pytest.approx(0.0010, abs=5e-5)


def test_the_table_has_shares_and_room_for_a_defaulted_or_riskless_name():
    pool = [["Name", "Hazard", "Defaulted"], ["Gone", None, True], ["A", 0.03, False], ["Safe", 0, False]]
    found = columns(CDO_LOADINGS(pool, model_text(FIVE), 0.04))
    labels = ["Polya 1", "Polya 2", "CIR 1", "CIR 2", "CIR 3"]
    assert list(found) == ["Name", *labels, *(f"{label} share" for label in labels), "Idiosyncratic share"]
    assert found["Name"] == ["Gone", "A", "Safe"]
    shares = [-np.log(laplace(f, found[label][1], 5)) / 0.15 for f, label in zip(FIVE, labels, strict=True)]
    for label, share in zip(labels, shares, strict=True):
        assert found[label][::2] == [None, 0]
        assert found[f"{label} share"] == [None, pytest.approx(share, abs=1e-9), None]
    assert found["Idiosyncratic share"][1] == pytest.approx(1 - sum(shares), abs=1e-9)


def test_the_horizon_decides_between_an_early_factor_and_a_late_one():
    """The first dies away and the second lasts, but only the first can take all of today's hazard."""
    factors = ((1.0, 0.1, 5.0), (0.01, 0.1, 0.01))
    short, long = (loadings_of(factors, 160, f"horizon={years}")[0] for years in (0.25, 10))
    assert explained(factors, short, [0.25]) > explained(factors, long, [0.25])
    assert explained(factors, short, [10]) < explained(factors, long, [10])


def test_only_this_model_has_loadings():
    with pytest.raises(InputError, match=r"model: CDO_LOADINGS .* Give one such as 'conditional-survival"):
        CDO_LOADINGS(160, 0.3, 0.04)
