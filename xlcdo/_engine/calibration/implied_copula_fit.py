"""Fitting the implied copula's probabilities to all the quotes at once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from xlcdo._arrays import Floats
from xlcdo._cache import kept_property
from xlcdo._engine.calibration import objectives
from xlcdo._engine.calibration.binomial_legs import BinomialLegs
from xlcdo._engine.calibration.bounds import Program
from xlcdo._engine.calibration.entropy import Point, exact_probabilities, nearest_probabilities
from xlcdo._engine.calibration.fit import Fit, fit_model
from xlcdo._engine.calibration.quoted_pools import QuotedPools
from xlcdo._engine.calibration.state_values import StateValues
from xlcdo._engine.market.pool import Pool
from xlcdo._engine.market.portfolio import Portfolio
from xlcdo._engine.market.rates.quotes import RateQuotes
from xlcdo._engine.market.tranches import BASIS_POINT, Quotes
from xlcdo._engine.methods.settings import Method, RecoveryModel
from xlcdo._engine.models.catalogue import build_model
from xlcdo._engine.models.implied_copula import ImpliedCopula
from xlcdo._engine.models.parameters import LOSS_GIVEN_DEFAULT
from xlcdo._engine.models.spec import FIT, LGD, ModelSpec
from xlcdo._engine.pricing.legs import Legs
from xlcdo._engine.pricing.market import Market, build_market, with_lgd
from xlcdo._engine.pricing.pricer import TranchePricer, distribution
from xlcdo._engine.pricing.terms import Terms
from xlcdo._errors import InputError
from xlcdo._progress import report_progress

# Each shape, with its share of the prior.
_SHAPES = {0.125: 0.1, 0.4: 0.1, 1.0: 0.7, 2.5: 0.1}
_PRIOR_RHO = 0.5
# The search stops within the first of every quote, and a fit is one within the second.
_AIM, _TOLERANCE = 1e-4 * BASIS_POINT, 0.01 * BASIS_POINT
_NEGLIGIBLE = 1e-13
# Rounds of corrections end at one that leaves this share of the residuals. All but the first start with the
# damping of this step.
_ROUNDS, _STALLED, _NEARLY_FITTED = 20, 0.95, 12
_TRIAL_LGDS = np.arange(2, 21) / 20

_Residuals = Callable[[Legs], Floats]


def fit_implied(pools: QuotedPools, rates: RateQuotes, terms: Terms, spec: ModelSpec) -> Fit:
    """`converged` says that every quote is met."""
    given = dict(spec.values)
    lgd = given.pop(LGD, None)
    if given:
        ImpliedCopula.check_names(given)
        if FIT in given.values() or list(given) == ["states"]:
            raise InputError("model implied: CALIBRATE chooses its states. Give just the name, and any lgd.")
        return fit_model(pools, rates, terms, spec)
    portfolio, quotes = pools.only("the model implied"), pools.quotes
    if terms.loss.method is Method.MONTE_CARLO:
        raise InputError(
            "terms: the model implied cannot be fitted exactly under method=monte-carlo. Take it out for "
            "CALIBRATE; the result can still be priced by simulation."
        )
    if lgd == FIT:
        return _with_nearest_lgd(portfolio, rates, terms, quotes)
    if lgd is None:
        return _fit(build_market(portfolio, rates, terms), quotes, {})
    lgd = float(LOSS_GIVEN_DEFAULT.checked(lgd, spec.name))
    return _fit(build_market(with_lgd(portfolio, lgd), rates, terms), quotes, {LGD: lgd})


def _with_nearest_lgd(portfolio: Portfolio, rates: RateQuotes, terms: Terms, quotes: Quotes) -> Fit:
    """The portfolio's own recoveries if they allow a fit, or else the nearest multiple of 5% that does."""
    market = build_market(portfolio, rates, terms)
    own = _fit(market, quotes, {})
    if own.converged:
        return replace(own, notes=("The portfolio's own recoveries give a fit, so they are kept.",))
    mean = market.pool.total() / market.pool.live
    for lgd in sorted(_TRIAL_LGDS.tolist(), key=lambda each: abs(each - mean)):
        try:
            trial = build_market(with_lgd(portfolio, lgd), rates, terms)
        except InputError:
            # No credit curve returns a wide spread at so small a loss.
            continue
        if Program(trial, _mids(quotes)).allows() and (fit := _fit(trial, quotes, {LGD: lgd})).converged:
            note = f"Any of a range of lgds fits; {lgd:g} is the multiple of 0.05 nearest to the portfolio's."
            return replace(fit, notes=(note,))
    return replace(own, notes=(*own.notes, "No lgd from 0.1 to 1, in steps of 0.05, gives a fit either."))


def _fit(market: Market, quotes: Quotes, held: dict[str, float]) -> Fit:
    pricer = TranchePricer(market, quotes.tranches, share=False)
    objectives.check_alive(quotes, pricer.notional)
    distance = objectives.Distance(quotes, market.terms.objective)
    prior = _prior(market.pool, max(pricer.periods))
    # With no ceiling there is no work to do, but the model refuses any term that it cannot honour.
    distribution(market, prior, np.array([min(pricer.periods)]), ceiling=0.0)
    search = _Search(pricer, quotes, prior, distance)
    fixed = market.terms.loss.recovery_model is RecoveryModel.FIXED
    stored, legs = search.stored(search.in_full()) if fixed else search.by_corrections()
    misses = _misses(quotes, legs)
    exact = bool(np.abs(misses).max() < _TOLERANCE)
    notes = () if exact else _verdict(search.program, quotes, misses)
    report_progress(1.0, "Done")
    error = distance.error(distance.residuals(legs))
    return Fit({**held, **stored}, error, exact, objectives.bid_ask_rmse(quotes, legs), notes)


@dataclass(frozen=True)
class _Search:
    """For the probabilities of the prior's states."""

    pricer: TranchePricer
    quotes: Quotes
    prior: ImpliedCopula
    distance: objectives.Distance

    @kept_property
    def program(self) -> Program:
        return Program(self.pricer.market, _mids(self.quotes))

    @kept_property
    def _allowed(self) -> bool:
        """Whether some model meets the quotes."""
        return self.program.allows()

    @property
    def _residuals(self) -> _Residuals:
        # The objective says what is nearest, so an exact fit does not depend on it.
        return partial(_scaled_misses, self.quotes) if self._allowed else self.distance.residuals

    def _model(self, probabilities: Floats) -> ImpliedCopula:
        return replace(self.prior, probabilities=tuple((probabilities / probabilities.sum()).tolist()))

    def stored(self, found: Floats) -> tuple[dict[str, float], Legs]:
        """The rows, and to the last digit the legs that a cell which reads them will find."""
        kept = np.where(found > _NEGLIGIBLE, found, 0.0) / found[found > _NEGLIGIBLE].sum()
        rows = ImpliedCopula.named(self.prior.hazards, self.prior.shapes, kept.tolist())
        return rows, self.pricer.legs(build_model(ImpliedCopula, rows))

    def _point(
        self, residuals: _Residuals, legs: Legs, derivatives: Callable[[], Floats], aim: float = _AIM
    ) -> Point:
        return Point(
            residuals(legs),
            lambda: (derivatives() * _residual_slopes(residuals, legs)[:, None]).sum(axis=0),
            bool(np.abs(_misses(self.quotes, legs)).max() < aim),
        )

    def in_full(self) -> Floats:
        """With fixed recoveries, every trial is priced in full."""
        values, pool = StateValues(self.pricer), self.pricer.market.pool

        def evaluate(residuals: _Residuals, rough: bool, probabilities: Floats) -> Point:
            model = self._model(probabilities)
            return self._point(residuals, self.pricer.legs(model), partial(values.derivatives, model, rough))

        start = np.array(self.prior.probabilities)
        exactly = partial(evaluate, partial(_scaled_misses, self.quotes), True)
        if (found := exact_probabilities(start, exactly, possible=lambda: self._allowed)) is not None:
            return found
        # Rough hedges can stall a search whose quotes all but fix one another, as a whole structure's do.
        unequal = np.ptp(pool.amounts()) > 0 or np.ptp(pool.curves.hazards, axis=0).any()
        return nearest_probabilities(
            start, partial(evaluate, self._residuals, not (self._allowed and unequal))
        )

    def by_corrections(self) -> tuple[dict[str, float], Legs]:
        """Random recoveries are dear to price: each round fits rough legs, less their errors at its start."""
        rough = BinomialLegs(self.pricer, self.prior)

        def evaluate(errors: Legs, probabilities: Floats) -> Point:
            changes, derivatives = rough(self._model(probabilities))
            return self._point(self._residuals, _plus(errors, changes), derivatives, _AIM / 2)

        found, exact = np.array(self.prior.probabilities), self._allowed
        rounds: list[tuple[float, dict[str, float], Legs]] = []
        while len(rounds) < _ROUNDS:
            rows, legs = self.stored(found)
            if np.abs(_misses(self.quotes, legs)).max() < _AIM:
                return rows, legs
            rounds.append((float(np.linalg.norm(self._residuals(legs))), rows, legs))
            if len(rounds) > 1 and rounds[-1][0] > _STALLED * rounds[-2][0]:
                break
            corrected = partial(evaluate, _plus(legs, -rough(self._model(found))[0]))
            fitted = (
                exact_probabilities(found, corrected, _NEARLY_FITTED * (len(rounds) > 1)) if exact else None
            )
            exact = fitted is not None
            found = nearest_probabilities(found, corrected) if fitted is None else fitted
        return min(rounds, key=lambda each: each[0])[1:]


def _plus(legs: Legs, changes: Floats) -> Legs:
    return replace(legs, protection=legs.protection + changes[0], annuity=legs.annuity + changes[1])


def _misses(quotes: Quotes, legs: Legs) -> Floats:
    return objectives.model_prices(quotes, legs) - objectives.market_prices(quotes)


def _scaled_misses(quotes: Quotes, legs: Legs) -> Floats:
    """Relative, except that a quote of next to nothing does not swamp the others."""
    floors = np.where(objectives.by_upfront(quotes), 0.05, 10 * BASIS_POINT)
    return _misses(quotes, legs) / np.maximum(np.abs(objectives.market_prices(quotes)), floors)


def _mids(quotes: Quotes) -> Quotes:
    blanks = np.full(len(quotes.bid), np.nan)
    return replace(quotes, bid=blanks, ask=blanks)


def _residual_slopes(residuals: _Residuals, legs: Legs) -> Floats:
    """Each residual's derivatives in its own tranche's protection and annuity."""
    step = 1e-7 * np.minimum(legs.notional, np.abs(legs.annuity[0]))
    moved = replace(legs, protection=legs.protection + step), replace(legs, annuity=legs.annuity + step)
    return (np.array([residuals(each) for each in moved]) - residuals(legs)) / step


def _verdict(program: Program, quotes: Quotes, misses: Floats) -> tuple[str, ...]:
    relative = np.abs(misses) / np.maximum(np.abs(objectives.market_prices(quotes)), BASIS_POINT)
    worst = int(np.argmax(relative * (np.abs(misses) >= _TOLERANCE)))
    miss = abs(misses[worst])
    size = (
        f"{100 * miss:.3g}% upfront"
        if objectives.by_upfront(quotes)[worst]
        else f"{miss / BASIS_POINT:.3g} bp"
    )
    cause = (
        program.conflict()
        or "the quotes show no arbitrage, but lie beyond this model's reach, or its search's"
    )
    return f"Only the nearest fit, since {cause}.", f"It misses {quotes.tranches.label(worst)} by {size}."


def _prior(pool: Pool, years: float) -> ImpliedCopula:
    """The large-pool law of a Gaussian copula, on hazards so close that the states' losses merge smoothly."""
    exposures = pool.amounts() * pool.counts
    default = pool.curves.default_probabilities(np.array([years]))[0] @ exposures / exposures.sum()
    default = min(max(default, 1e-4), 0.95)
    names = min(max(exposures.sum() ** 2 / (exposures @ pool.amounts()), 25), 500)
    # Starting from a power of ten keeps the states the same from one day to the next.
    hazards = [float(f"1e{np.floor(np.log10(default / 10)):.0f}")]
    while hazards[-1] < 40:
        # The scatter of the hazard that so many names show.
        scatter = (np.expm1(hazards[-1]) / names) ** 0.5
        hazards.append(float(f"{hazards[-1] + min(0.7 * hazards[-1], 1.5 * scatter):.3g}"))
    borders = -np.expm1(-np.sqrt(np.multiply(hazards[1:], hazards[:-1])))
    under = ndtr((ndtri(borders) * (1 - _PRIOR_RHO) ** 0.5 - ndtri(default)) / _PRIOR_RHO**0.5)
    # A floor leaves room for the tail that senior quotes ask for.
    levels = np.diff(under, prepend=0, append=1) + 1e-3 * default / len(hazards)
    return ImpliedCopula(
        tuple(np.repeat(hazards, len(_SHAPES)).tolist()),
        tuple(_SHAPES) * len(hazards),
        tuple(np.outer(levels / levels.sum(), list(_SHAPES.values())).ravel().tolist()),
    )
