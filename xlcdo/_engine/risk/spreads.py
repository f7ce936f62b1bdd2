"""Each trade's response to a move of all spreads, by repricing."""

from dataclasses import replace

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._engine.market.spread_moves import with_hazards
from xlcdo._engine.market.tranches import BASIS_POINT
from xlcdo._engine.methods.settings import Method, RecoveryModel
from xlcdo._engine.models.model import Model
from xlcdo._engine.pricing.market import Market
from xlcdo._engine.risk.book import Book
from xlcdo._engine.risk.delta_rule import skew_follows, skew_slopes, with_spreads_of
from xlcdo._engine.risk.names import index_cs01
from xlcdo._errors import InputError
from xlcdo._threads import mapped

# Smooth prices need only two shifts, close enough for the third derivative not to show.
_SMOOTH_STEPS = np.array([-0.05, 0.05]) * BASIS_POINT
# Otherwise spreads move by these multiples of a step: to both sides, or only up where a hazard cannot fall.
_BOTH_SIDES, _UPWARD = np.array([-1, -0.5, 0.5, 1]), np.array([0.25, 0.5, 0.75, 1])
# Where prices have corners, CS01 is over this share of gamma's basis point, and so seldom across one.
_NARROW = 0.01
# Where defaults are drawn, a small move changes too few paths, so spreads move by this share of their mean.
_DRAWN_SHARE = 0.2
# Losses that change with the factor cross a strike between its nodes. The ripple that leaves in prices would
# swamp gamma over a basis point, so spreads move by up to this share of their average.
_RIPPLE_SHARE = 0.08


def parallel_risk(book: Book) -> tuple[Floats, Floats]:
    """The first and second derivatives in basis points of all spreads, by batch and trade."""
    if not skew_follows(book):
        return _at_fixed_strikes(book)
    # Prices have corners where rows cross levels of loss, so gamma is a difference of slopes, not of prices.
    low = -BASIS_POINT / 2 if _can_fall(book, BASIS_POINT / 2) else 0.0
    cs01 = parallel_cs01(book)[None]
    try:
        below, above = mapped(
            lambda step: parallel_cs01(with_spreads_of(book, _shifted(book, step))), (low, low + BASIS_POINT)
        )
    except InputError:
        # The rows have moved off a trade's strikes, and left it in a stretch that holds an arbitrage.
        return cs01, np.full(cs01.shape, np.nan)
    return cs01, (above - below)[None]


def parallel_cs01(book: Book) -> Floats:
    """By trade."""
    book = book.smooth
    following = BASIS_POINT * skew_slopes(book, book.moves.parallel[None])[0].sum(axis=0)
    return _at_fixed_strikes(book)[0].mean(axis=0) + following


def index_deltas(book: Book, cs01: Floats | None = None) -> Floats:
    """Each trade's CS01 over the index's, both per unit of current notional and for a buyer."""
    cs01 = parallel_cs01(book) if cs01 is None else cs01
    notional = book.trade_pricer.notional
    return cs01 / index_cs01(book) / np.where(notional != 0, notional, np.nan)


def _at_fixed_strikes(book: Book) -> tuple[Floats, Floats]:
    """From a polynomial through the values."""
    model = book.dependence
    held = model.holding(book.market.pool, book.market.terms.loss) if isinstance(model, Model) else model

    def change(step: float) -> Floats:
        return replace(book, market=_shifted(book, step), dependence=held).batches() - book.base

    def fitted(steps: Floats, degree: int) -> tuple[Floats, Floats]:
        changes = book.repricing(change, steps.tolist())
        powers = (steps[:, None] / BASIS_POINT) ** np.arange(1, degree + 1)
        found = np.tensordot(np.linalg.pinv(powers), changes, 1)
        return found[0], 2 * found[1]

    if book.model.cornered and held == model:
        # A polynomial through a corner overshoots, even to the wrong sign. Plain differences do not.
        steps = BASIS_POINT * np.array([-1 if _can_fall(book, BASIS_POINT) else 0.5, 1])
        return fitted(_NARROW * steps, 2)[0], fitted(steps, 2)[1]
    # What a model has fitted to the pool may keep its hazards from falling.
    return fitted(*_steps(book, free=book.drawn or held == model))


def _steps(book: Book, free: bool) -> tuple[Floats, int]:
    """The shifts of spreads, and the polynomial's degree. Wide steps and a low degree keep noise down."""
    settings = book.market.terms.loss
    ripples = settings.method is Method.LHP or settings.recovery_model is RecoveryModel.AMRAOUI_HITIER
    if book.model.smooth and not ripples and _can_fall(book, BASIS_POINT):
        return _SMOOTH_STEPS, 2
    share = _DRAWN_SHARE if book.drawn else _RIPPLE_SHARE if ripples else 0.0
    average = np.average(book.moves.spreads.mean(axis=1), weights=book.market.pool.counts)
    size = max(share * average, BASIS_POINT)
    while not (falls := free and _can_fall(book, size)) and not book.drawn and size > BASIS_POINT:
        size = max(size / 1.5, BASIS_POINT)
    return size * (_BOTH_SIDES if falls else _UPWARD), 2 if book.drawn else 3 if ripples else 4


def _can_fall(book: Book, size: float) -> bool:
    return bool((book.moves.shifted(-size) >= book.market.pool.curves.hazards / 2).all())


def _shifted(book: Book, shift: float) -> Market:
    return replace(book.market, pool=with_hazards(book.market.pool, np.maximum(book.moves.shifted(shift), 0)))
