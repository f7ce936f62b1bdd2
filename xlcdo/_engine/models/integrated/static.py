"""The static model, by quadrature."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from math import ceil, sqrt
from operator import itemgetter

import numpy as np

from xlcdo._arrays import Floats, Ints, slices
from xlcdo._cache import remember
from xlcdo._engine.kernels.distribution import Losses
from xlcdo._engine.kernels.outcomes import Outcomes
from xlcdo._engine.methods.changes import Change, Changes, jump_of, state_units
from xlcdo._engine.methods.outcomes import OUTCOME_METHODS, divisions_for, mix_outcomes
from xlcdo._engine.methods.settings import RecoveryModel
from xlcdo._engine.methods.states import PIECE, LossRequest, States
from xlcdo._engine.models.integrated import parameters as model_parameters
from xlcdo._engine.models.integrated.shared import IntegratedModel
from xlcdo._engine.models.integrated.states import FactorStates, factor_states, recovery_rule
from xlcdo._engine.models.integrated.thresholds import own_law, thresholds
from xlcdo._engine.models.model import FactorModel, Model
from xlcdo._engine.models.search import SearchSettings
from xlcdo._engine.quadrature.tabulated import Tabulated
from xlcdo._threads import converted, stream_of


@dataclass(frozen=True)
class Integrated(IntegratedModel):
    """X = rho_c X_c + rho_r X_r + sqrt(1 - rho_c^2 - rho_r^2) e, and recoveries load on the same factors.

    X_c and -X_r are t variables joined by Clayton's copula. Hu, Zhang and Gao, "Synthetic CDO pricing: the
    perspective of risk integration", section 3.1.
    """

    name = model_parameters.STATIC
    summary = "Hu, Zhang and Gao's credit and rate factors, with beta recoveries and Vasicek discounting"
    example = "integrated rho_c=0.4 rho_r=-0.1"
    parameters = model_parameters.COMMON
    search = SearchSettings(coarse_points=5, local_searches=1)
    own_mean = True

    @classmethod
    def from_checked(cls, values: Mapping[str, float | str | None]) -> Model:
        constant = not values["recovery_sd"] and values["recovery_mean"] is None
        return (ConstantRecovery if constant else Integrated)(**cls.shared_fields(values))

    def losses(self, request: LossRequest) -> Losses:
        request.settings.check(f"{self.name} with its own recoveries", OUTCOME_METHODS)
        pool = request.pool
        own = self._given_states(request)
        # Recoveries only trim an annuity, which needs less accuracy than a loss does.
        usual = divisions_for(pool)
        divisions = max(usual // 5, 2) if request.recovered else max(ceil(0.6 * usual), 3)
        return mix_outcomes(
            lambda asked: (own if asked.pool is pool else self._given_states(asked)).outcomes(),
            request,
            self.largest(pool, request.settings, request.recovered),
            mean=own.mean(pool.counts)[None],
            divisions=divisions,
        )

    def recovery_changes(self, request: LossRequest, jump: bool) -> Changes | None:
        def change(given: tuple[Outcomes, Floats]) -> Change:
            law, slopes = given
            moved = jump_of(law, request.amounts) if jump else replace(law, probabilities=slopes)
            return law, moved, state_units(request, law, 8)

        return converted(change, self._given_states(request).outcome_slopes())

    def _given_states(self, request: LossRequest) -> "_GivenStates":
        pool = request.pool
        laws, kinds = self.recovery.kinds(pool)
        states = factor_states(
            self.factors, self.loadings, self.recovery.typical(laws), int(pool.counts.sum())
        )
        rules = [recovery_rule(states, law, self._outcomes(request)) for law in laws]
        recoveries, chances = (np.stack(each, axis=1) for each in zip(*rules, strict=True))
        weights, per_default = np.tile(states.line_weights, (len(laws), 1)), np.ones(len(kinds))
        if self.keeps_loss:
            severities = 1 - np.einsum("sko,sko->ks", recoveries, chances)
            weights = np.array([np.bincount(states.lines, states.weights * each) for each in severities])
            per_default = 1 - pool.recoveries
        targets = request.default * per_default
        for row in np.flatnonzero(targets[-1] > weights.sum(axis=1)[kinds] + 1e-4)[:1].tolist():
            raise self.out_of_reach(pool, row)
        own = own_law(self.own)
        key = states, self.own, weights.tobytes(), kinds.tobytes(), targets.tobytes()
        found = remember(key, lambda: thresholds(own, states.common, weights, kinds, targets), targets.nbytes)
        shares = recoveries if request.recovered else 1 - recoveries
        return _GivenStates(own, states, found, weights, per_default, kinds, pool.weights, shares, chances)

    def _outcomes(self, request: LossRequest) -> int:
        """How many sizes stand for a beta recovery: more where one name is much of the pool."""
        if not self.recovery.deviation:
            return 1
        heaviest = request.pool.weights.max()
        if request.recovered:
            return min(max(ceil(44 * heaviest**0.8), 2), 32)
        return min(max(ceil(44 * sqrt(heaviest)), 3), 32)


@dataclass(frozen=True)
class ConstantRecovery(FactorModel, Integrated):
    """With the portfolio's own recoveries, every loss method serves the model."""

    own_mean = False
    recovery_models = (RecoveryModel.FIXED,)

    def states(self, request: LossRequest) -> Iterable[States]:
        own, rows = own_law(self.own), len(request.pool.counts)
        typical = self.recovery.typical(self.recovery.kinds(request.pool)[0])
        states = factor_states(self.factors, self.loadings, typical, int(request.pool.counts.sum()))
        found = thresholds(
            own, states.common, states.line_weights[None], np.zeros(rows, np.int64), request.default
        )

        def made(date: int) -> States:
            given = found, np.full(len(states.common), date), states.common
            slope = None
            if request.slopes:
                slope = own.conditional(*given, density=True)
                slope /= np.maximum(states.line_weights @ slope, 1e-300)
            return States(given[1], states.line_weights, own.conditional(*given), slope)

        return stream_of(made, range(len(found)))


@dataclass(frozen=True, eq=False)
class _GivenStates:
    """A default takes `shares[state, kind, outcome]` of a name's notional, with `chances` in that place."""

    own: Tabulated
    states: FactorStates
    # With `line_weights[kind]`, a row's threshold returns `per_default` times its default probability.
    thresholds: Floats
    line_weights: Floats
    per_default: Floats
    kinds: Ints
    notionals: Floats
    shares: Floats
    chances: Floats

    def _default(self, date: int, lines: Ints | slice = slice(None), density: bool = False) -> Floats:
        common = self.states.common[lines]
        return self.own.conditional(self.thresholds, np.full(len(common), date), common, density)

    def _pieces(self) -> list[slice]:
        size = max(2 * PIECE // (len(self.kinds) * self.shares.shape[2]), 1)
        return slices(len(self.shares), size)

    def mean(self, counts: Ints) -> Floats:
        expected = np.einsum("s,sko,sko->ks", self.states.weights, self.shares, self.chances)
        by_line = np.array([np.bincount(self.states.lines, each) for each in expected])
        amounts = by_line.T[:, self.kinds] * (self.notionals * counts)
        return np.array([(self._default(date) * amounts).sum() for date in range(len(self.thresholds))])

    def outcomes(self) -> Iterable[Outcomes]:
        return converted(itemgetter(0), self._with_lines())

    def outcome_slopes(self) -> Iterable[tuple[Outcomes, Floats]]:
        weights, dates = self.line_weights[self.kinds].T, range(len(self.thresholds))
        densities = np.array([(self._default(date, density=True) * weights).sum(axis=0) for date in dates])
        moves = self.per_default / np.maximum(densities, 1e-300)

        def with_slopes(given: tuple[Outcomes, Ints, Floats]) -> tuple[Outcomes, Floats]:
            outcomes, lines, chances = given
            date = outcomes.slots[0]
            return outcomes, chances * (self._default(date, lines, density=True) * moves[date])[:, :, None]

        return converted(with_slopes, self._with_lines())

    def _with_lines(self) -> Iterable[tuple[Outcomes, Ints, Floats]]:
        def tasks() -> Iterator[tuple[int, slice, Floats, Floats]]:
            for piece in self._pieces():
                amounts = self.shares[piece].take(self.kinds, axis=1) * self.notionals[:, None]
                chances = self.chances[piece].take(self.kinds, axis=1)
                yield from ((date, piece, amounts, chances) for date in range(len(self.thresholds)))

        def made(task: tuple[int, slice, Floats, Floats]) -> tuple[Outcomes, Ints, Floats]:
            date, piece, amounts, chances = task
            lines, weights = self.states.lines[piece], self.states.weights[piece]
            probabilities = chances * self._default(date, lines)[:, :, None]
            return Outcomes(np.full(len(lines), date), weights, probabilities, amounts), lines, chances

        return stream_of(made, tasks())
