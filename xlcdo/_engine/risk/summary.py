"""Each trade's sensitivities to moves of the whole market, by repricing."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._engine.market.dates.conventions import Convention
from xlcdo._engine.market.dates.tenors import DAYS_PER_YEAR
from xlcdo._engine.market.trades import TradeType
from xlcdo._engine.market.tranches import BASIS_POINT
from xlcdo._engine.models.spec import BaseCorrelationTable, ModelSpec
from xlcdo._engine.risk.book import Book
from xlcdo._engine.risk.scenarios import days_later, with_correlation, with_rates, with_recovery
from xlcdo._engine.risk.skew import POINT, gain_on_rows
from xlcdo._engine.risk.spreads import index_deltas, parallel_risk
from xlcdo._errors import InputError
from xlcdo._progress import report_progress

# Where defaults are drawn, inputs make this many usual moves to each side.
_DRAWN_MOVES = 5
# A drawn figure that is not this many standard errors from zero is left out as noise.
_CLEAR = 3


@dataclass(frozen=True, eq=False)
class Summary:
    """By trade, with NaN where a figure does not exist. All but `index_delta` are the holder's money."""

    value: Floats
    cs01: Floats
    index_delta: Floats
    index_hedge: Floats
    index_gamma: Floats
    correlation: Floats
    recovery: Floats
    rate: Floats
    theta: Floats
    carry: Floats


def summarise(book: Book, spec: ModelSpec | BaseCorrelationTable) -> Summary:
    model, discount, pricer, smooth = book.model, book.market.discount, book.trade_pricer, book.smooth
    value = pricer.scale * book.legs.value(book.trades.coupon).mean(axis=0)

    def figure(batches: Floats | None) -> Floats:
        if batches is None:
            return np.full(len(book.trades), np.nan)
        mean = batches.mean(axis=0)
        error = batches.std(axis=0, ddof=1) / np.sqrt(len(batches)) if smooth.drawn else 0.0
        return np.where(_CLEAR * error > np.abs(mean), np.nan, mean)

    correlation_gain: Callable[[], Floats | None]
    if isinstance(spec, BaseCorrelationTable):
        correlation_gain = partial(gain_on_rows, smooth, range(len(spec.points)), share=False)
    else:
        correlation_gain = partial(_change, smooth, partial(with_correlation, smooth, spec), POINT)
    # A model with its own rates has none of the market's to move, but hedges are discounted at the market's.
    own_rates = model.discounting(discount) is not discount
    no_rate = np.array([own_rates and kind is TradeType.TRANCHE for kind in book.trades.types])
    stages: list[tuple[float, str, Callable[[], Any]]] = [
        (0.0, "spreads", partial(parallel_risk, smooth)),
        (0.4, "correlation", correlation_gain),
        (0.55, "recovery", partial(_change, smooth, partial(with_recovery, smooth), POINT)),
        (
            0.7,
            "rates",
            lambda: None if no_rate.all() else _change(smooth, partial(with_rates, smooth), BASIS_POINT),
        ),
        (0.85, "time", partial(_theta, smooth)),
    ]
    (slope, gamma), correlation, recovery, rate, theta = smooth.repricing(lambda each: _stage(*each), stages)
    cs01 = slope.mean(axis=0)
    delta = index_deltas(book, cs01)
    year = 360 if book.market.conventions.convention is Convention.ISDA else DAYS_PER_YEAR
    return Summary(
        value=value,
        cs01=cs01,
        index_delta=delta,
        index_hedge=-np.nan_to_num(delta) * pricer.notional,
        index_gamma=figure(gamma),
        correlation=figure(correlation),
        recovery=figure(recovery),
        rate=np.where(no_rate, np.nan, figure(rate)),
        theta=figure(theta),
        carry=pricer.earning / year,
    )


def _stage(done: float, moved: str, work: Callable[[], Any]) -> Any:
    report_progress(done, f"Moving {moved}")
    return work()


def _change(book: Book, moved: Callable[[float], Book], size: float) -> Floats | None:
    """For a move up or, where that leaves no valid market or model, from as far below."""
    for high, low in (*[(_DRAWN_MOVES, -_DRAWN_MOVES)] * book.drawn, (1, 0), (0, -1)):
        with suppress(InputError):
            above, below = (moved(side * size).batches() if side else book.base for side in (high, low))
            return (above - below) / (high - low)
    return None


def _theta(book: Book) -> Floats | None:
    """Over one day even where defaults are drawn: it can change sign within one of the model's steps."""
    with suppress(InputError):
        return days_later(book, 1).batches() - book.base
    return None
