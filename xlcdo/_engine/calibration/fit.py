"""Fitting any model's parameters to tranche quotes."""

from dataclasses import dataclass, field

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._engine.calibration.local_search import EDGE, Minimum
from xlcdo._engine.calibration.objectives import Distance, bid_ask_rmse, check_alive
from xlcdo._engine.calibration.quoted_pools import QuotedPools
from xlcdo._engine.calibration.search import Search
from xlcdo._engine.calibration.space import Space
from xlcdo._engine.calibration.trials import Trials
from xlcdo._engine.market.rates.quotes import RateQuotes
from xlcdo._engine.methods.settings import Method
from xlcdo._engine.models.catalogue import build_model, model_class
from xlcdo._engine.models.model import Model, Values
from xlcdo._engine.models.parameters import LOSS_GIVEN_DEFAULT
from xlcdo._engine.models.spec import FIT, LGD, ModelSpec
from xlcdo._engine.pricing.legs import Legs
from xlcdo._engine.pricing.market import build_market, with_lgd
from xlcdo._engine.pricing.pricer import TranchePricer
from xlcdo._engine.pricing.terms import Terms
from xlcdo._errors import InputError
from xlcdo._progress import report_progress

# A difference wide enough to hide the jumps in prices from drawn defaults.
_STAIRCASE_STEP = 0.01


@dataclass(frozen=True)
class Fit:
    """`converged` says that a search ended at a minimum, not that the error there is small."""

    values: dict[str, float | str]
    error: float
    converged: bool
    rmse: float | None = None
    notes: tuple[str, ...] = ()


@dataclass
class _Problem:
    pools: QuotedPools
    rates: RateQuotes
    terms: Terms
    model: type[Model]
    _pricers: dict[float | str | None, list[TranchePricer]] = field(default_factory=dict)

    def legs(self, values: Values, searching: bool = False) -> Legs:
        lgd = values.get(LGD)
        model = build_model(self.model, {name: value for name, value in values.items() if name != LGD})
        # Another thread may replace them at any moment.
        if (pricers := self._pricers.get(lgd)) is None:
            pricers = []
            for portfolio, quotes in self.pools:
                names = portfolio if lgd is None else with_lgd(portfolio, float(lgd))
                market = build_market(names, self.rates, self.terms)
                pricers.append(TranchePricer(market, quotes.tranches, share=False))
                check_alive(quotes, pricers[-1].notional)
            self._pricers = {lgd: pricers}
        model = model.for_search() if searching else model
        return self.pools.joined_legs([pricer.legs(model) for pricer in pricers])

    def _trials(self, space: Space, distance: Distance, offset: Floats | float = 0.0) -> Trials:
        def residuals(point: Floats) -> Floats | None:
            found = distance.residuals(self.legs(space.values(point), searching=True)) + offset
            return found if np.isfinite(found).all() else None

        return Trials(residuals, len(distance.quotes.tranches), distance.squared)

    def _search(self, trials: Trials) -> Search:
        settings = self.model.search
        step = settings.step
        if self.terms.loss.method is Method.MONTE_CARLO:
            step = max(step, _STAIRCASE_STEP)
        return Search(trials, step, settings.tolerance)

    def minimum(self, space: Space, distance: Distance, starts: list[Floats]) -> Minimum:
        settings, trials = self.model.search, self._trials(space, distance)
        points = settings.coarse_points * len(space.free)
        best = self._search(trials).minimum(len(space.free), starts, points, settings.local_searches)
        if best is None:
            raise trials.first_failure or InputError(
                "quotes: no parameters give them all a price. Check them."
            )
        return best

    def corrected(self, space: Space, distance: Distance, best: Minimum, legs: Legs) -> tuple[Minimum, Legs]:
        """The rough version errs by much the same all around `best`, where the full one has `legs`."""
        full = distance.residuals(legs)
        found = self._search(self._trials(space, distance, full - best.residuals)).refined(best.point)
        again = self.legs(space.values(found.point))
        if found.converged >= best.converged and distance.error(distance.residuals(again)) < distance.error(
            full
        ):
            return found, again
        return best, legs


def fit_model(pools: QuotedPools, rates: RateQuotes, terms: Terms, spec: ModelSpec) -> Fit:
    model, given, quotes = model_class(spec.name), dict(spec.values), pools.quotes
    model.check_names({name: value for name, value in given.items() if name != LGD})
    parameters = (*model.declared(given), LOSS_GIVEN_DEFAULT)
    held: dict[str, float | str] = {}
    free = []
    for parameter in parameters:
        value = given.get(parameter.name, FIT if parameter.fitted else parameter.default)
        if value == FIT and parameter.search is not None:
            free.append(parameter)
        elif value == FIT and parameter.name in given:
            raise InputError(f"model {spec.name}, {parameter.name}: it cannot be fitted. Give it a value.")
        elif (value := parameter.default if value == FIT else value) is not None:
            held[parameter.name] = parameter.checked(value, spec.name)

    problem = _Problem(pools, rates, terms, model)
    distance = Distance(quotes, terms.objective)
    values, converged, notes = held, True, ["Every parameter is held, so nothing was fitted."]
    searched = None
    if free:
        space = Space(model, held, free)
        best = problem.minimum(space, distance, _starts(problem, space, distance))
        legs = problem.legs(space.values(best.point))
        if model.search.corrected:
            best, legs = problem.corrected(space, distance, best, legs)
        values = space.values(best.point)
        converged, notes = _verdict(space, best)
        searched = distance.error(best.residuals)
    else:
        legs = problem.legs(values)
    report_progress(1.0, "Done")
    ordered = {parameter.name: values[parameter.name] for parameter in parameters if parameter.name in values}
    error = distance.error(distance.residuals(legs))
    if searched is not None and abs(searched - error) > 0.01 * error + 1e-9:
        notes.append(f"The search used a rougher version of the model, whose error here is {searched:.3g}.")
    return Fit(ordered, error, converged, bid_ask_rmse(quotes, legs), tuple(notes))


def _starts(problem: _Problem, space: Space, distance: Distance) -> list[Floats]:
    """The defaults or, with extra parameters, the fit without them, so that adding one never fits worse."""
    start = {parameter.name: parameter.default for parameter in space.free if parameter.default is not None}
    usual = [parameter for parameter in space.free if parameter.fitted]
    middle = np.full(len(space.free), 0.5)
    if len(usual) == len(space.free):
        return [space.point(start, middle)] if len(start) == len(usual) else []
    portfolio = problem.pools.portfolios[0]
    live = portfolio.notionals * portfolio.counts * ~portfolio.defaulted
    start[LGD] = 1 - float(live @ portfolio.recoveries / max(live.sum(), 1e-300))
    if usual:
        smaller = Space(space.model, space.held, usual)
        try:
            best = problem.minimum(smaller, distance, _starts(problem, smaller, distance))
        except InputError:
            # The full search meets the same fault and reports it, unless the extra parameter cures it.
            return []
        return [space.point(start | smaller.values(best.point), best.point)]
    return [space.point(start, middle)]


def _verdict(space: Space, best: Minimum) -> tuple[bool, list[str]]:
    converged = best.converged
    notes = [] if converged else ["The search stopped before it reached a minimum."]
    values = space.values(best.point)
    exact = np.abs(best.residuals).max() < 1e-7
    for axis, parameter in enumerate(space.free):
        value = float(values[parameter.name])
        if best.idle[axis]:
            converged = converged and len(space.free) > 1
            notes.append(f"The quotes do not depend on {parameter.name} here.")
        elif not (exact or EDGE < best.point[axis] < 1 - EDGE):
            # A better fit may lie beyond the edge of a search, but not beyond the model's own limit.
            own_limit = not space.goes_on(best.point, axis)
            converged = converged and own_limit
            where = "the end of its range" if own_limit else "the edge of the search"
            notes.append(f"{parameter.name} stopped at {value:.6g}, {where}.")
    if len(space.free) > len(best.residuals):
        notes.append("There are more free parameters than quotes, so other values may fit as well.")
    return converged, notes
