"""Local searches that threads run ahead of their turn leave no trace in the result."""

import time

import numpy as np
import pytest

from xlcdo import InputError
from xlcdo._engine.calibration import search
from xlcdo._engine.calibration.trials import Trials
from xlcdo._threads import THREADS_VARIABLE, crew


@pytest.fixture(autouse=True)
def eager(monkeypatch):
    monkeypatch.setattr(crew, "_PATIENCE", 0.0)
    monkeypatch.setattr(search, "_LONG_PRICE", np.inf)


def searched(monkeypatch, threads, residuals):
    monkeypatch.setenv(THREADS_VARIABLE, threads)
    trials = Trials(residuals, 3, squared=True)
    return search.Search(trials, 1e-5, 1e-7).minimum(2, [], 24, 8), trials


@pytest.mark.parametrize("budget", [200, 60])
@pytest.mark.parametrize("seed", range(4))
def test_the_minimum_and_the_points_counted_are_those_of_one_thread(monkeypatch, seed, budget):
    monkeypatch.setattr(search, "_BUDGET", budget)
    generator = np.random.default_rng(seed)
    waves, phases = generator.uniform(-9, 9, (3, 2)), generator.uniform(0, 6, 3)

    def hills(point):
        # Each part of the cube has its own pace, so searches overtake one another.
        time.sleep(2e-4 * point[seed % 2])
        return 1.1 + np.sin(waves @ point + phases)

    (alone, own), (shared, trials) = (searched(monkeypatch, threads, hills) for threads in "14")
    assert (shared.point.tolist(), shared.converged) == (alone.point.tolist(), alone.converged)
    assert list(trials.asked) == list(own.asked)


def test_the_failure_reported_is_the_first_point_s_however_late_it_comes(monkeypatch):
    def refuse(point):
        time.sleep(0.05 * (point[0] == 0.5))
        raise InputError(f"none at {point[0]}")

    best, trials = searched(monkeypatch, "4", refuse)
    assert (best, str(trials.first_failure)) == (None, "none at 0.5")
