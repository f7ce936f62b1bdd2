"""The conditional survival model."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from math import ceil

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._cache import remember
from xlcdo._engine.kernels.distribution import Losses
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.market.spread_moves import with_hazards
from xlcdo._engine.methods.mixing import mix_states
from xlcdo._engine.methods.outcomes import DEFAULT_PATHS
from xlcdo._engine.methods.settings import LoadingRule, LossSettings, Method, RecoveryModel
from xlcdo._engine.methods.states import Drawn, LossRequest, States
from xlcdo._engine.models.model import FactorModel, Model, Values
from xlcdo._engine.models.parameters import Parameter
from xlcdo._engine.models.search import SearchSettings
from xlcdo._engine.models.survival import parameters as model_parameters
from xlcdo._engine.models.survival.conditional import Conditional
from xlcdo._engine.models.survival.default_times import survival_defaults
from xlcdo._engine.models.survival.draws import Draws, inverted_draws, path_draws
from xlcdo._engine.models.survival.factors import Factor, Polya
from xlcdo._engine.models.survival.loadings import first_breach, solve_loadings
from xlcdo._engine.models.survival.rough import rough_losses
from xlcdo._errors import InputError
from xlcdo._threads import Stream
from xlcdo._threads.handover import mostly_numpy

_BATCHES = 16
_DEFAULT_POINTS, _SEARCH_POINTS = 4096, 512
# Slopes are differences over this share of a hazard: far above the loadings' rounding, and seldom across
# a point where another constraint comes to bind. A smaller hazard than the least is moved as if it were that.
_SHARE, _LEAST_HAZARD = 2e-4, 1e-5


@dataclass(frozen=True)
class ConditionalSurvival(FactorModel):
    """Given the factors M, a name survives to t with probability q(t) exp(-a M(t)) / E[exp(-a M(t))].

    q is its own survival curve and a its loadings. Peng and Kou, "Connecting the top-down to the
    bottom-up: pricing CDO under a conditional survival (CS) model".
    """

    name = model_parameters.NAME
    summary = "Peng and Kou's dynamic model: Polya jumps and integrated CIR factors in each name's hazard"
    example = "conditional-survival alpha=2.6 beta=0.006"
    parameters = model_parameters.declared({})
    # The loadings depend on the whole of a name's curve.
    path_dependent = True
    cornered = True
    # Smaller gains are lost in the sampling error.
    search = SearchSettings(coarse_points=4, local_searches=1, tolerance=1e-3, corrected=True)
    recovery_models = (RecoveryModel.FIXED,)

    factors: tuple[Factor, ...]
    horizon: float = model_parameters.DEFAULT_HORIZON
    max_maturity: float = model_parameters.DEFAULT_MAX_MATURITY
    # The pool whose loadings stand in for those of the pool that is priced.
    held: Pool | None = None
    searching: bool = False

    @classmethod
    def declared(cls, given: Values) -> tuple[Parameter, ...]:
        return model_parameters.declared(given)

    @classmethod
    def from_checked(cls, values: Mapping[str, float | str | None]) -> Model:
        horizon = float(values["horizon"] or model_parameters.DEFAULT_HORIZON)
        until = float(values["max_maturity"] or max(model_parameters.DEFAULT_MAX_MATURITY, horizon))
        if until < horizon:
            raise InputError(
                f"model {cls.name}, max_maturity: {until:g} is before the horizon, {horizon:g}. "
                "Raise it, or lower horizon."
            )
        return cls(model_parameters.factors_of(values), horizon, until)

    @classmethod
    def search_range(cls, parameter: Parameter, chosen: Values) -> tuple[float, float]:
        return model_parameters.search_range(parameter, chosen)

    def for_search(self) -> Model:
        return replace(self, searching=True)

    def holding(self, pool: Pool, settings: LossSettings) -> Model:
        return replace(self, held=pool) if settings.loadings is LoadingRule.HELD else self

    def batches(self, settings: LossSettings) -> int:
        return 1 if self.searching else _BATCHES

    @property
    def labels(self) -> list[str]:
        """Each factor's kind, and its number among those of that kind."""
        kinds = ["Polya" if isinstance(factor, Polya) else "CIR" for factor in self.factors]
        return [f"{kind} {kinds[: place + 1].count(kind)}" for place, kind in enumerate(kinds)]

    def loadings(self, pool: Pool) -> Floats:
        """By row and factor."""
        curves, problem = (self.held or pool).curves, (self.horizon, self.max_maturity)
        return remember(
            (self.factors, curves, problem), lambda: solve_loadings(self.factors, curves, *problem)
        )

    def simultaneous_defaults(self, pool: Pool, times: Floats, settings: LossSettings) -> Iterable[Drawn]:
        loadings = self.loadings(pool)
        explained = self.cumulants(loadings, times).sum(axis=0)
        return survival_defaults(self.factors, loadings, explained, pool, times, settings)

    def cumulants(self, loadings: Floats, times: Floats) -> Floats:
        """Each factor's part of each name's cumulative hazard, by factor, time and row."""
        pairs = zip(self.factors, loadings.T, strict=True)
        return np.array([factor.cumulants(own, times) for factor, own in pairs])

    def losses(self, request: LossRequest) -> Losses:
        settings = request.settings
        settings.check(self.name, simulates=True)
        if not self.searching:
            with mostly_numpy() if settings.method is Method.MONTE_CARLO else nullcontext():
                return mix_states(self.states, request, _BATCHES)
        if settings.method is Method.MONTE_CARLO:
            # Drawn defaults would make the search's prices jump.
            request = replace(request, settings=replace(settings, method=Method.AUTO))
        return rough_losses(partial(mix_states, self.states), request)

    def states(self, request: LossRequest) -> Iterable[States]:
        times, settings, pool = request.times, request.settings, request.pool
        loadings = self.loadings(pool)
        self._check_beyond(self.held or pool, loadings, float(times[-1]))
        if settings.method is Method.MONTE_CARLO:
            draws = path_draws(self.factors, times, settings.paths or DEFAULT_PATHS, _BATCHES, settings.seed)
        else:
            paths = _SEARCH_POINTS if self.searching else settings.paths or _DEFAULT_POINTS
            draws = inverted_draws(self.factors, times, paths, self.batches(settings), settings.seed)
        sides, spans = [self._conditional(request)], None
        if request.slopes and request.move is not None and settings.loadings is LoadingRule.SOLVED:
            # A name's conditional default depends on no other's curve, so all can be moved at once.
            *moved, spans = _either_side(pool.curves.hazards, request.move)
            pools = (with_hazards(pool, hazards) for hazards in moved)
            sides += [self._conditional(LossRequest.of(each, times, 1.0, settings)) for each in pools]
        typical, default_slopes = np.minimum(loadings, 3).mean(axis=0), request.default_slopes

        def given(draw: Draws) -> Iterator[States]:
            # The recursion is fastest when neighbouring states are alike.
            order = (draw.values @ typical).argsort()
            sample = draw.date, draw.weights.take(order), draw.values.take(order, 0)
            for (weights, default, ratios), *ends in zip(
                *(side.given(*sample) for side in sides), strict=True
            ):
                slope = None
                if spans is not None:
                    slope = (ends[0][1] - ends[1][1]) / spans
                elif request.slopes:
                    slope = ratios * default_slopes[draw.date]
                yield States(
                    np.full(len(weights), draw.batch * len(times) + draw.date), weights, default, slope
                )

        return Stream(lambda task: chain.from_iterable(map(given, draws.make(task))), draws.tasks)

    def _conditional(self, request: LossRequest) -> Conditional:
        loadings, curves = self.loadings(request.pool), (self.held or request.pool).curves
        transforms, headroom = np.exp(-self.cumulants(loadings, request.times).sum(axis=0)), None
        if request.settings.method is not Method.MONTE_CARLO:
            # A divisor under a name's own survival would lift its conditional survival over one.
            headroom = np.maximum(transforms - np.exp(-curves.cumulative_hazards(request.times)), 0)
        return Conditional(np.ascontiguousarray(loadings.T), request.default, transforms, headroom)

    def _check_beyond(self, pool: Pool, loadings: Floats, last: float) -> None:
        if last > self.max_maturity and (breach := first_breach(self.factors, pool.curves, loadings, last)):
            row, time = breach
            raise InputError(
                f"{pool.place(row)}: after {time:.3g} years its hazard is less than the factors of the model "
                f"{self.name} give it. Add max_maturity={ceil(last)} to the model, which lowers the loadings."
            )


def _either_side(hazards: Floats, move: Floats) -> tuple[Floats, Floats, Floats]:
    """Hazards a little way up and down `move`, none of them negative, and how many moves lie between."""
    steps = _SHARE / np.maximum((np.abs(move) / np.maximum(hazards, _LEAST_HAZARD)).max(axis=1), _SHARE)
    change = steps[:, None] * move
    falls = (hazards >= change).all(axis=1)
    return np.maximum(hazards + change, 0), hazards - falls[:, None] * change, steps * (1 + falls)
