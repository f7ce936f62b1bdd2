"""What the quotes allow under any model of joint default with the given recoveries: a linear program.

After Bu, Cai, Xia and Yang (arXiv 2602.08039). Legs are linear in the expected share of each slice of the
capital structure that is lost by each date. Those shares come from some loss process just when they fall
with the strike, rise with time and add up to the pool's expected loss.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult, linprog

from xlcdo._arrays import Floats
from xlcdo._engine.calibration.objectives import by_upfront, check_alive, market_prices
from xlcdo._engine.kernels.lattice import lattice_for
from xlcdo._engine.market.tranches import Quotes, Tranches
from xlcdo._engine.methods.settings import Method, RecoveryModel
from xlcdo._engine.models.catalogue import correlation_copula
from xlcdo._engine.pricing.base_correlation.arbitrage import largest_loss
from xlcdo._engine.pricing.market import Market
from xlcdo._engine.pricing.plan import ROUNDING
from xlcdo._engine.pricing.pricer import TranchePricer, date_grid, pool_leg_weights
from xlcdo._errors import InputError
from xlcdo._progress import report_progress
from xlcdo._threads import mapped, together

_OPTIONS = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
_SOLVED, _UNBOUNDED = 0, 3
_MISS, _SCALE = -2, -1
# As an upfront, the miss that is put down to the solver or to the quadrature behind a quote.
_LARGEST_MISS = 1e-8


class Program:
    """The unknowns are the lost shares by date and slice, then the amortised ones, a miss and a scale.

    Every constraint is homogeneous, with the scale standing for one, so that a spread, which is a ratio,
    can be an objective (Charnes and Cooper).
    """

    def __init__(self, market: Market, quotes: Quotes, other: Tranches | None = None) -> None:
        self._quotes = quotes
        pricers = [TranchePricer(market, each) for each in (quotes.tranches, other) if each is not None]
        check_alive(quotes, pricers[0].notional)
        maturities = tuple(sorted({years for pricer in pricers for years in pricer.periods}))
        times, dates = date_grid(market.conventions, maturities)
        edges = _edges(market, np.concatenate([pricer.strikes for pricer in pricers]))
        self._shape = 2, len(times), len(edges) - 1
        self._inequalities, self._equalities, self._limits = _structure(market, times, edges)
        legs = [self._legs(pricer, edges, dict(zip(maturities, dates, strict=True))) for pricer in pricers]
        self._asked = legs[-1]
        self._sides = self._quoted_sides(pricers[0], *legs[0])

    def _legs(self, pricer: TranchePricer, edges: Floats, dates: dict[float, np.ndarray]) -> Floats:
        """Protection and annuity per unit of current notional, by tranche and unknown."""
        market, maturities = pricer.market, [years for years, _ in pricer.bases]
        legs = np.zeros((2, len(pricer.upper), np.prod(self._shape) + 2))
        for row in np.flatnonzero(pricer.notional > 0).tolist():
            lower, upper = pricer.lower[row], pricer.upper[row]
            years = maturities[upper]
            weights = pool_leg_weights(market.pool, market.discount, market.conventions, years)
            parts = (
                np.diff(np.clip(edges, pricer.strikes[lower], pricer.strikes[upper])) / pricer.notional[row]
            )
            own = np.zeros((2, *self._shape))
            own[0, 0, dates[years]] = np.outer(weights.protection, parts)
            own[1][:, dates[years]] = -np.outer(weights.annuity, parts)
            legs[:, row, :_MISS] = own.reshape(2, -1)
            legs[1, row, _SCALE] = weights.riskless
        return legs

    def _quoted_sides(self, pricer: TranchePricer, protection: Floats, annuity: Floats) -> Floats:
        """By quote, two rows that must not be positive: the price is within the ask, and within the bid."""
        quotes, upfront = self._quotes, by_upfront(self._quotes)
        settled = pricer.market.discount.factor(next(iter(pricer.periods.values())).settlement)
        sides = []
        for sign, prices in ((1, quotes.ask), (-1, quotes.bid)):
            prices = np.where(np.isnan(prices), market_prices(quotes), prices)
            value = protection - np.where(upfront, quotes.running, prices)[:, None] * annuity
            value[:, _SCALE] -= np.where(upfront, prices * settled, 0.0)
            value[:, _MISS] = -sign
            sides.append(sign * value)
        return np.stack(sides, axis=1)

    def _solve(
        self, objective: Floats, unit: Floats, quoted: Sequence[int], *slacks: float
    ) -> OptimizeResult:
        """The least of `objective` where `unit` is one, missing quotes by the first slack that will do."""
        rows = sparse.vstack((self._inequalities, self._sides[quoted].reshape(-1, len(unit))))
        equal = sparse.vstack((self._equalities, unit[None]))
        ones = np.arange(equal.shape[0]) == equal.shape[0] - 1
        limits = self._limits.copy()
        for slack in slacks:
            limits[_MISS, 1] = slack
            result = linprog(objective, rows, np.zeros(rows.shape[0]), equal, ones, limits, options=_OPTIONS)
            if result.status in (_SOLVED, _UNBOUNDED):
                return result
        raise InputError(
            "quotes: they lie too near an arbitrage for the linear program to settle. Give each a bid "
            "and an ask, or leave one out."
        )

    def allows(self, quoted: Sequence[int] | None = None) -> bool:
        """Whether some model meets these quotes, or else all of them."""
        miss, scale = np.zeros((2, len(self._limits)))
        miss[_MISS] = scale[_SCALE] = 1
        # The least miss always exists, and solvers are surer of an optimum than of there being none.
        result = self._solve(miss, scale, range(len(self._sides)) if quoted is None else quoted, np.inf)
        return result.fun < _LARGEST_MISS

    def conflict(self) -> str | None:
        """Names quotes that no model meets together, though one does if any of them is left out."""
        kept = list(range(len(self._sides)))
        if self.allows():
            return None
        for index in kept[::-1]:
            rest = [other for other in kept if other != index]
            if not self.allows(rest):
                kept = rest
        labels = [self._quotes.tranches.label(index) for index in kept]
        if len(labels) == 1:
            return f"the quote for {labels[0]} conflicts with the portfolio's curves and recoveries"
        if len({self._quotes.tranches.maturities[index] for index in kept}) == 1:
            labels[:-1] = [label.partition(" ")[0] for label in labels[:-1]]
        listed = f"{', '.join(labels[:-1])} and {labels[-1]}"
        return f"the quotes for {listed} conflict, given the portfolio's curves and recoveries"

    def spread_range(self) -> tuple[float, float]:
        """For the other tranche: NaN if it is written down, and infinite where nothing limits it."""
        protection, annuity = self._asked[:, 0]
        if not annuity.any():
            return np.nan, np.nan

        def end(sign: int) -> float:
            result = self._solve(sign * protection, annuity, range(len(self._sides)), 0, _LARGEST_MISS)
            return sign * result.fun if result.status == _SOLVED else np.inf

        least, most = together(partial(end, 1), partial(end, -1))
        return least, most


def spread_ranges(market: Market, quotes: Quotes, tranches: Tranches) -> Floats:
    """The least and the most par spread of each tranche. A program for each stays small."""

    def refuse_conflict() -> None:
        if conflict := Program(market, quotes).conflict():
            raise InputError(
                f"quotes: there are no bounds, since {conflict}. Check them, leave one out, give bids and "
                "asks, or allow larger losses, with lower recoveries or recovery model=amraoui-hitier."
            ) from None

    def spread_range(row: int) -> tuple[float, float]:
        report_progress(row / len(tranches), "Bounding spreads")
        own = slice(row, row + 1)
        one = Tranches(tranches.attach[own], tranches.detach[own], tranches.maturities[own])
        return Program(market, quotes, one).spread_range()

    # Quotes that give bounds do not conflict, so only a missing bound needs that program too.
    try:
        ranges = np.reshape(mapped(spread_range, range(len(tranches))), (-1, 2))
    except InputError:
        refuse_conflict()
        raise
    if not np.isfinite(ranges).all():
        refuse_conflict()
    # Bounds that close on a quote may cross by the solver's tolerance.
    return np.sort(ranges, axis=1)


def _edges(market: Market, strikes: Floats) -> Floats:
    """Where slices end, and so the losses that the pool may have.

    Payoffs are straight between strikes, so other losses add nothing. Where losses lie on a lattice, the
    points on either side of a strike stand in for it.
    """
    pool, settings, largest = market.pool, market.terms.loss, largest_loss(market)
    lattice = lattice_for(pool.amounts(), pool.counts)
    inside = strikes[strikes < largest]
    if lattice.exact and settings.recovery_model is RecoveryModel.FIXED and settings.method is not Method.LHP:
        steps = inside / lattice.unit
        inside = lattice.unit * np.concatenate((np.floor(steps + 1e-9), np.ceil(steps - 1e-9)))
    edges = np.sort([0.0, *inside, largest, *strikes[strikes > largest], market.top])
    return edges[np.diff(edges, prepend=-1) > ROUNDING]


def _structure(market: Market, times: Floats, edges: Floats) -> tuple[sparse.sparray, sparse.sparray, Floats]:
    """Rows that are not positive and rows that are zero in every model, and each unknown's limits."""
    pool, settings, widths = market.pool, market.terms.loss, np.diff(edges)
    dates, slices = sparse.eye_array(len(times)), sparse.eye_array(len(widths))
    every = sparse.eye_array(len(times) * len(widths))

    def steps(count: int) -> sparse.sparray:
        return sparse.csr_array(np.diff(np.eye(count), axis=0))

    def scaled(constants: Floats) -> sparse.sparray:
        return sparse.csr_array(np.outer(constants, (0, 1)))

    upwards, onwards = sparse.kron(dates, steps(len(widths))), sparse.kron(steps(len(times)), slices)
    blocks = [
        [upwards, None, None],
        [None, -upwards, None],
        [-onwards, None, None],
        [None, -onwards, None],
        [every, every, scaled(-np.ones(every.shape[0]))],
    ]
    default = pool.curves.default_probabilities(times)
    if settings.recovery_model is RecoveryModel.FIXED:
        floors = _comonotone_base_losses(default, pool.amounts() * pool.counts, edges[1:])
        bases = sparse.kron(dates, np.tril(np.tile(widths, (len(widths), 1))))
        blocks.append([-bases, None, scaled(floors.ravel() * (1 - 1e-9))])

    totals = sparse.kron(dates, widths[None])
    lost, recovered = (default @ (pool.amounts(each) * pool.counts) for each in (False, True))
    equalities = [[totals, None, scaled(-lost)], [None, totals, scaled(-recovered * market.terms.amortise)]]
    most_recovered = correlation_copula(0.0).largest(pool, settings, recovered=True) * market.terms.amortise
    reached = [
        edges[:-1] < largest_loss(market) - ROUNDING,
        edges[1:] > market.top - most_recovered + ROUNDING,
    ]
    limits = np.zeros((2 * every.shape[0] + 2, 2))
    limits[np.append(np.repeat(reached, len(times), axis=0), (True, True)), 1] = np.inf
    return sparse.block_array(blocks), sparse.block_array(equalities), limits


def _comonotone_base_losses(default: Floats, exposures: Floats, strikes: Floats) -> Floats:
    """By date and strike, the least expected loss of an equity tranche: names default riskiest first."""
    order = np.argsort(-default, axis=1)
    taken = np.minimum(np.cumsum(exposures[order], axis=1)[:, :, None], strikes)
    return np.einsum(
        "dr,drk->dk", np.take_along_axis(default, order, axis=1), np.diff(taken, axis=1, prepend=0)
    )
