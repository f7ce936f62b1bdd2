"""The dynamic model, by simulation."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from math import ceil
from typing import Any

import numpy as np

from xlcdo._arrays import Floats, Ints
from xlcdo._cache import remember
from xlcdo._engine.kernels.distribution import LossDistribution
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.methods.outcomes import DEFAULT_PATHS
from xlcdo._engine.methods.settings import LossSettings, Method
from xlcdo._engine.methods.states import LossRequest
from xlcdo._engine.models.integrated import parameters as model_parameters
from xlcdo._engine.models.integrated.garch import Process, factor_paths
from xlcdo._engine.models.integrated.scenarios import Scenarios
from xlcdo._engine.models.integrated.shared import IntegratedModel
from xlcdo._engine.models.integrated.simulation import Simulation, Timing, steps_to
from xlcdo._engine.models.integrated.tally import Tally
from xlcdo._engine.models.model import Model, Values
from xlcdo._engine.models.parameters import Parameter
from xlcdo._engine.models.search import SearchSettings
from xlcdo._errors import InputError

_BATCHES = 20
# Thresholds are solved on at least this many paths a batch, since a small sample would bias them.
_FEWEST = 1000
# A round holds at most this many paths, paths times steps, and paths times dates. That bounds the memory.
_ROUND, _ROUND_STEPS, _ROUND_DATES = 2**17, 2**24, 6 * 2**20
# Under this change in their expected defaults, identical names' bumps add up.
_ADDITIVE = 0.01


@dataclass(frozen=True)
class DynamicIntegrated(IntegratedModel):
    """At each step a surviving name defaults if rho_c X_c + rho_r X_r and a new shock of its own are low.

    The factors follow AR(p)-GARCH(1, 1), with t shocks joined by Clayton's copula. Hu, Zhang and Gao,
    "Synthetic CDO pricing: the perspective of risk integration", section 3.2.
    """

    name = model_parameters.DYNAMIC
    summary = "The integrated model with AR-GARCH factors, by simulation"
    example = "dynamic-integrated phi1_c=0.4 phi1_r=0.4 d_c=0.8 d_r=0.8"
    parameters = model_parameters.dynamic({})
    path_dependent = True
    # Drawn defaults flip one at a time, so only a wide difference shows a slope.
    search = SearchSettings(coarse_points=4, local_searches=1, step=0.01)

    processes: tuple[Process, Process]
    steps_a_year: int
    # A pool that differs from this one in one name is priced as an exact change to this one's paths.
    held: Pool | None = None
    searching: bool = False

    @classmethod
    def declared(cls, given: Values) -> tuple[Parameter, ...]:
        return model_parameters.dynamic(given)

    @classmethod
    def from_checked(cls, values: Mapping[str, Any]) -> Model:
        if values["steps"] % 1:
            raise InputError(
                f"model {cls.name}, steps: give a whole number in {model_parameters.STEPS.range_text}."
            )
        credit, rate = (cls._process(values, factor) for factor in model_parameters.FACTORS)
        return cls(**cls.shared_fields(values), processes=(credit, rate), steps_a_year=int(values["steps"]))

    @classmethod
    def _process(cls, values: Mapping[str, Any], factor: str) -> Process:
        lags = range(1, model_parameters.lags(values, factor) + 1)
        phi, start = (tuple(values[f"{name}{lag}_{factor}"] for lag in lags) for name in ("phi", "x"))
        mu, w, c, d, sigma = (values[f"{name}_{factor}"] for name in ("mu", "w", "c", "d", "sigma"))
        process = Process(mu, phi, start, w, c, d, sigma)
        if c + d > 1 + 1e-9:
            raise InputError(
                f"model {cls.name}: c_{factor} and d_{factor} add up to {c + d:g}, so the variance explodes. "
                "Keep their sum at or under 1."
            )
        if process.growth > 1 + 1e-6:
            raise InputError(
                f"model {cls.name}, phi1_{factor}: with these weights on its lags the factor explodes, by "
                f"{process.growth - 1:.3%} a step. Move them towards zero."
            )
        return process

    def for_search(self) -> Model:
        return replace(self, searching=True)

    def batches(self, settings: LossSettings) -> int:
        return _BATCHES

    def holding(self, pool: Pool, settings: LossSettings) -> Model:
        return replace(self, held=pool)

    def losses(self, request: LossRequest) -> LossDistribution:
        # One simulation gives both the losses and the recoveries.
        key = self, request.pool, request.settings, request.times.tobytes()
        return remember(key, lambda: self._simulate(request)).sides[request.recovered]

    def drawn_defaults(
        self, pool: Pool, times: Floats, settings: LossSettings
    ) -> Iterator[tuple[int, Ints, Floats, Floats]]:
        """For each round: its number of paths, and each default's path, time and loss given default."""
        rounds = _Rounds(self, times, settings)
        for number in range(rounds.count):
            defaults = rounds.simulation(number, pool, rounds.scenarios(number, pool)).defaults()
            yield _BATCHES * rounds.drawn, *defaults

    def _simulate(self, request: LossRequest) -> "_Simulated":
        rounds, pool = _Rounds(self, request.times, request.settings), request.pool
        new_tally = partial(Tally, self, request, _BATCHES, rounds.drawn, rounds.count)
        tally, gone, bumped = new_tally(), self._gone_row(pool), self._bumped_row(request)
        if self.held is None or (gone is None and bumped is None):
            # A search reports no standard error.
            tallies = [tally] if self.searching else [tally, new_tally()]
            for number in range(rounds.count):
                rounds.add(number, pool, tallies)
            return _Simulated(tally.distributions if self.searching else tally.scattered_as(tallies[1]))
        for number in range(rounds.count):
            shared = self, request.settings, request.times.tobytes(), number
            scenarios = remember((Scenarios, shared), partial(rounds.scenarios, number, self.held))
            base = rounds.simulation(number, self.held, scenarios)
            (totals,) = remember((Simulation, shared), base.totals)
            tally.add_paths(totals if gone is None else base.without(gone, totals))
            if bumped is not None:
                for date, amounts, weights in base.changes(
                    rounds.simulation(number, pool, scenarios), bumped, totals
                ):
                    tally.add(date, amounts, weights * pool.counts[bumped])
        return _Simulated(tally.distributions)

    def _gone_row(self, pool: Pool) -> int | None:
        """The row that has lost a name, if that is all that sets the pool apart from the one that is held."""
        held = self.held
        if held is None or pool.portfolio is not held.portfolio or pool.curves is not held.curves:
            return None
        fewer = held.counts * (held.weights > 0) - pool.counts * (pool.weights > 0)
        return int(fewer.argmax()) if np.abs(fewer).sum() == fewer.max() == 1 else None

    def _bumped_row(self, request: LossRequest) -> int | None:
        """The row whose curve is all that sets the pool apart from the one that is held."""
        held, pool = self.held, request.pool
        fields = ("rows", "weights", "recoveries", "counts")
        if held is None or not all(
            np.array_equal(getattr(held, name), getattr(pool, name)) for name in fields
        ):
            return None
        ends = np.arange(1, steps_to(request.times[-1], self.steps_a_year) + 1) / self.steps_a_year
        times = np.concatenate((ends, request.times))
        moves = np.abs(pool.curves.default_probabilities(times) - held.curves.default_probabilities(times))
        rows = np.flatnonzero(moves.max(axis=0) > 1e-13).tolist()
        if len(rows) != 1:
            return None
        count = pool.counts[rows[0]]
        return rows[0] if count == 1 or count * moves.max() < _ADDITIVE else None


class _Rounds:
    """The paths in `count` independent rounds, in each of which a batch has `drawn`."""

    def __init__(self, model: DynamicIntegrated, times: Floats, settings: LossSettings) -> None:
        settings.check(model.name, (Method.AUTO, Method.MONTE_CARLO), simulates=True)
        self._model, self._times, self._seed = model, times, settings.seed
        self._steps = steps = steps_to(times[-1], model.steps_a_year)
        wanted = settings.paths or DEFAULT_PATHS
        if model.searching:
            wanted = min(wanted, _BATCHES * _FEWEST)
        self.count = ceil(wanted / min(_ROUND, _ROUND_STEPS // steps, _ROUND_DATES // len(times)))
        self.drawn = ceil(wanted / self.count / _BATCHES)
        self._sampled = max(self.drawn, min(_FEWEST, _ROUND_STEPS // steps // _BATCHES))

    def scenarios(self, number: int, pool: Pool) -> Scenarios:
        model, generator = self._model, np.random.default_rng([self._seed, number, 0])
        walk = factor_paths(model.factors, model.processes, (_BATCHES, self._sampled), generator)
        shape = self._steps, _BATCHES * self._sampled
        typical = model.recovery.typical(model.recovery.kinds(pool)[0])
        return Scenarios.of(walk, shape, model.loadings, [law.loadings for law in typical])

    def simulation(self, number: int, pool: Pool, scenarios: Scenarios) -> Simulation:
        paths = (self._sampled * np.arange(_BATCHES)[:, None] + np.arange(self.drawn)).ravel()
        timing = Timing.of(pool, self._times, self._model.steps_a_year)
        return Simulation(self._model, pool, timing, scenarios, paths, [self._seed, number])

    def add(self, number: int, pool: Pool, tallies: list[Tally]) -> None:
        """A second tally takes the round with each batch's own thresholds."""
        simulation = self.simulation(number, pool, self.scenarios(number, pool))
        for tally, totals in zip(tallies, simulation.totals(_BATCHES * (len(tallies) - 1)), strict=True):
            tally.add_paths(totals)


@dataclass(frozen=True, eq=False)
class _Simulated:
    """By LOST or RECOVERED."""

    sides: list[LossDistribution]

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in self.sides)
