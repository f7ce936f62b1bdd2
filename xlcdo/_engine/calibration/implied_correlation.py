"""Base and compound correlations implied by tranche quotes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from math import prod

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from xlcdo._arrays import Floats, Ints
from xlcdo._engine.calibration.objectives import by_upfront, model_prices, upfront_errors
from xlcdo._engine.market.tranches import BASIS_POINT, Quotes
from xlcdo._engine.methods.settings import Method
from xlcdo._engine.models.catalogue import correlation_copula
from xlcdo._engine.pricing.base_correlation.arbitrage import base_legs, largest_loss
from xlcdo._engine.pricing.base_correlation.notes import Ladder, arbitrage_notes
from xlcdo._engine.pricing.legs import Legs
from xlcdo._engine.pricing.market import Market
from xlcdo._engine.pricing.plan import ROUNDING
from xlcdo._engine.pricing.pricer import ANNUITY, PROTECTION, TranchePricer
from xlcdo._errors import InputError
from xlcdo._threads import mapped

_TOLERANCE = 1e-11
# Prices are smooth enough to interpolate this far from the correlations 0 and 1.
_INTERIOR = 0.01
_MOST_TRIALS = 6
# The polynomial's own miss is some hundreds of times less than the secant's.
_SECANT_MISS = 3e-8
# A root is vague if an upfront is still this close to its quote at this distance.
_FLAT, _NEARBY = 1e-8, 0.005
_VAGUE = "The price hardly depends on correlation here, so other values give this quote too."
# An upfront that moves less than this over all correlations does not determine one.
_INSENSITIVE = 1e-9
# Closer together near 0 and 1, where prices move fastest.
_SCAN = np.sin(np.linspace(0, np.pi / 2, 33)) ** 2
_WRITTEN_DOWN = "The tranche is wholly written down."


@dataclass(frozen=True)
class Implied:
    """The correlations that return a quote, in increasing order, and what else a user should know."""

    roots: tuple[float, ...] = ()
    note: str = ""


def _price_text(quotes: Quotes, index: int, price: float) -> str:
    return f"{price:.2%} upfront" if by_upfront(quotes)[index] else f"{price / BASIS_POINT:.5g} bp"


def _unreachable(quotes: Quotes, index: int, prices: list[float]) -> Implied:
    low, high = (_price_text(quotes, index, price) for price in (np.nanmin(prices), np.nanmax(prices)))
    return Implied(
        note=f"No correlation gives this quote: from 0 to 1 the price runs between {low} and {high}."
    )


def _insensitive(quotes: Quotes, index: int, price: float) -> Implied:
    return Implied(
        note=f"Every correlation gives {_price_text(quotes, index, price)}: the curves fix this price."
    )


def base_correlations(markets: Sequence[Market], quotes: Quotes) -> list[Implied]:
    """One for each quote, matching it as the difference of two equity tranches in that quote's market.

    The markets differ only in the names' curves. Arbitrage is looked for in the first.
    """
    market = markets[0]
    pricer = TranchePricer(market, quotes.tranches, share=False)
    maturities = np.array([years for years, _ in pricer.bases])[pricer.upper]
    results = [Implied(note=_WRITTEN_DOWN)] * len(maturities)
    ladders: dict[float, Ladder] = {}
    row_of: dict[tuple[float, float], int] = {}

    def solve(years: float) -> tuple[_Ladder, Ints]:
        rows = np.flatnonzero((maturities == years) & (pricer.notional > 0))
        ladder = _Ladder(pricer, quotes, years)
        for index in rows[np.argsort(quotes.tranches.detach[rows], kind="stable")].tolist():
            results[index] = ladder.solve(index, markets[index])
        return ladder, rows

    # The longest first, so that threads finish together.
    every = np.unique(maturities).tolist()
    for years, (ladder, rows) in zip(every, mapped(solve, every[::-1])[::-1], strict=True):
        solved = {float(quotes.tranches.detach[row]): row for row in rows.tolist() if results[row].roots}
        legs = {strike: ladder.legs_at(row, market) for strike, row in solved.items()}
        ladders[years] = legs, {strike: results[row].roots[0] for strike, row in solved.items()}
        row_of |= {(years, strike): row for strike, row in solved.items()}
    for place, note in arbitrage_notes(market, ladders).items():
        found = results[row_of[place]]
        results[row_of[place]] = Implied(found.roots, f"{found.note} {note}".strip())
    return results


class _Ladder:
    """One maturity's equity tranches, solved from the lowest strike up."""

    def __init__(self, pricer: TranchePricer, quotes: Quotes, years: float) -> None:
        self._pricer, self._quotes, self._years = pricer, quotes, years
        self._settled = pricer.market.discount.factor(pricer.periods[years].settlement)
        # By strike on today's pool: the correlation, and the legs in the market where it was found.
        self._solved: dict[float, tuple[float, Market, Floats]] = {0.0: (0.0, pricer.market, np.zeros(3))}
        self._quoted: dict[float, int] = {}
        self._guess = 0.3

    def legs_at(self, index: int, market: Market) -> Floats:
        """The equity tranche that ends where a solved quote does."""
        return self._equity(float(self._pricer.strikes[self._pricer.upper[index]]), market)

    def _equity(self, strike: float, market: Market) -> Floats:
        rho, own, legs = self._solved[round(strike, 10)]
        return legs if market is own or not strike else base_legs(market, self._years, strike, rho)

    def solve(self, index: int, market: Market) -> Implied:
        pricer, tranches = self._pricer, self._quotes.tranches
        attach, detach = (float(pricer.strikes[side[index]]) for side in (pricer.lower, pricer.upper))
        first = self._quoted.setdefault(round(detach, 10), index)
        if first != index:
            raise InputError(
                f"{tranches.place(index)}: {tranches.label(index)} detaches where {tranches.label(first)} "
                "does, and a strike has one base correlation. Keep one of them, or use kind compound."
            )
        if round(attach, 10) not in self._solved:
            return Implied(
                note=f"It needs the base correlation at {100 * tranches.attach[index]:g}%, which is missing."
            )

        below, coupon = self._equity(attach, market), self._quotes.running[index]
        upfront = np.nan_to_num(self._quotes.upfront[index])
        scale = (detach - attach) * self._settled

        @cache
        def equity(rho: float) -> Floats:
            return base_legs(market, self._years, detach, rho)

        def error(rho: float) -> float:
            legs = equity(rho) - below
            return (legs[PROTECTION] - coupon * legs[ANNUITY]) / scale - upfront

        def price(rho: float) -> float:
            legs = equity(rho) - below
            return (
                error(rho) + upfront if by_upfront(self._quotes)[index] else legs[PROTECTION] / legs[ANNUITY]
            )

        guess, simulated = self._guess, pricer.market.terms.loss.method is Method.MONTE_CARLO
        nearby = guess + (0.1 if error(guess) > 0 else -0.1)
        # No loss passes such a strike, so all that would move its simulated price is the paths' noise.
        noise = simulated and detach > largest_loss(pricer.market) - ROUNDING
        if noise or all(abs(error(a) - error(b)) < _INSENSITIVE for a, b in ((guess, nearby), (0.0, 1.0))):
            self._solved[round(detach, 10)] = guess, market, equity(guess)
            return _insensitive(self._quotes, index, price(guess))
        weights = None if simulated else _interpolated_root(error, guess, nearby)
        note = ""
        if weights is None:
            if (found := _falling_root(error, guess, nearby)) is None:
                return _unreachable(self._quotes, index, [price(0.0), price(1.0)])
            weights = {found: 1.0}
            if any(abs(error(rho)) < _FLAT for rho in (found - _NEARBY, found + _NEARBY) if 0 <= rho <= 1):
                note = _VAGUE
        root = sum(weight * rho for rho, weight in weights.items())
        self._solved[round(detach, 10)] = (
            root,
            market,
            np.array([*weights.values()]) @ [*map(equity, weights)],
        )
        self._guess = min(max(root + 0.05, 0.1), 0.85)
        return Implied((root,), note)


def _interpolated_root(error: Callable[[float], float], *start: float) -> dict[float, float] | None:
    """Trial correlations, and the weights that interpolate them to the root; None unless that soon settles.

    Each trial is the inverse polynomial through all before it, which takes half the prices of Brent's method.
    """
    errors = {rho: float(error(rho)) for rho in start}
    for _trial in range(_MOST_TRIALS):
        if len(set(errors.values())) < len(errors):
            break
        weights = {
            rho: prod(other / (other - own) for other in errors.values() if other != own)
            for rho, own in errors.items()
        }
        root = sum(weight * rho for rho, weight in weights.items())
        if not _INTERIOR < root < 1 - _INTERIOR:
            break
        if _has_settled(errors, root):
            return weights
        errors[root] = float(error(root))
    return None


def _has_settled(errors: dict[float, float], root: float) -> bool:
    """Whether the error is steep and nearly straight there, and the nearest secant gives the same root."""
    nearest, *others = sorted(errors, key=lambda rho: abs(rho - root))
    slopes = [(errors[rho] - errors[nearest]) / (rho - nearest) for rho in others[:2]]
    least = min(map(abs, slopes))
    if len(slopes) < 2 or least * _NEARBY < _FLAT or abs(slopes[0] - slopes[1]) > 0.5 * least:
        return False
    return abs(nearest - root) < 1e-4 and abs(nearest - errors[nearest] / slopes[0] - root) < _SECANT_MISS


def _falling_root(error: Callable[[float], float], guess: float, nearby: float) -> float | None:
    """An equity tranche's value falls as correlation rises, so walk from the guess to a change of sign."""
    start, end = guess, nearby
    while error(start) * error(end) > 0:
        if end in (0.0, 1.0):
            # A negative coupon or rate can bend the curve, so try the other end before giving up.
            if error(1 - end) * error(end) <= 0:
                return float(brentq(error, 0.0, 1.0, xtol=_TOLERANCE))
            return end if abs(error(end)) < _INSENSITIVE else None
        start, end = end, min(max(end + 2 * (end - start), 0.0), 1.0)
    return float(brentq(error, start, end, xtol=_TOLERANCE))


def compound_correlations(market: Market, quotes: Quotes) -> list[Implied]:
    """For each quote, every flat correlation that returns it."""
    pricer, scan = TranchePricer(market, quotes.tranches, share=False), _SCAN.tolist()
    # Other quotes on this pool scan the same correlations.
    scanner = TranchePricer(market, quotes.tranches)

    @cache
    def legs(rho: float) -> Legs:
        return (scanner if rho in scan else pricer).legs(correlation_copula(rho))

    @cache
    def errors(rho: float) -> list[float]:
        return upfront_errors(quotes, legs(rho)).tolist()

    mapped(errors, scan[::-1])

    def solve(index: int) -> Implied:
        def error(rho: float) -> float:
            return errors(rho)[index]

        def price(rho: float) -> float:
            return float(model_prices(quotes, legs(rho))[index])

        if pricer.notional[index] <= 0:
            return Implied(note=_WRITTEN_DOWN)
        if np.ptp([error(rho) for rho in scan]) < _INSENSITIVE:
            return _insensitive(quotes, index, price(0.0))
        points = sorted({*scan, *_turning_points(error, scan)})
        roots = _roots(error, points)
        if not roots:
            return _unreachable(quotes, index, [price(rho) for rho in points])
        if any(abs(error(rho)) < _FLAT for rho in scan if min(abs(rho - root) for root in roots) > _NEARBY):
            return Implied(tuple(roots), _VAGUE)
        more = ", ".join(f"{root:.6f}" for root in roots[2:])
        return Implied(tuple(roots), f"Further roots: {more}." if more else "")

    return mapped(solve, range(len(quotes.tranches)))


def _turning_points(error: Callable[[float], float], scan: list[float]) -> list[float]:
    """Where the error turns back from zero between scanned points: two roots may hide there."""
    found = []
    for middle in range(len(scan)):
        around = scan[max(middle - 1, 0) : middle + 2]
        sign = np.sign(error(scan[middle]))
        sizes = [sign * error(rho) for rho in around]
        near = min(sizes) < max(sizes) - min(sizes) or 0 < middle < len(scan) - 1
        if near and sign * error(scan[middle]) == min(sizes) < max(sizes) - _INSENSITIVE:
            turn = minimize_scalar(
                lambda rho, sign=sign: sign * error(rho),
                bounds=(around[0], around[-1]),
                options={"xatol": 1e-5},
            )
            found.append(float(turn.x))
    return found


def _root_between(error: Callable[[float], float], low: float, high: float) -> float:
    weights = _interpolated_root(error, low, high)
    root = sum(weight * rho for rho, weight in weights.items()) if weights else -1.0
    return root if low <= root <= high else float(brentq(error, low, high, xtol=_TOLERANCE))


def _roots(error: Callable[[float], float], points: list[float]) -> list[float]:
    roots = [
        _root_between(error, low, high)
        for low, high in pairwise(points)
        if (error(low) > 0) != (error(high) > 0)
    ]
    # A quote made at 0 or 1 may miss it by a rounding error.
    for end in (0.0, 1.0):
        if abs(error(end)) < _INSENSITIVE and all(abs(root - end) > 1e-3 for root in roots):
            roots.append(end)
    return sorted(roots)
