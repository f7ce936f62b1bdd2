"""Two cores against one"""

import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import median
from unittest.mock import patch

import numpy as np

from benchmarks.groups import morning, unequal
from benchmarks.groups.models import sectors, skew, survival
from benchmarks.groups.risk import LADDER, SKEW
from benchmarks.harness import ATTACH, DETACH, RHO, TERMS, Bench, Result
from xlcdo._cache import clear_cache
from xlcdo._threads import THREADS_VARIABLE
from xlcdo._workbook.templates.data import peng_kou
from xlcdo._workbook.templates.data.gaiduchevici_negrea import DAYS
from xlcdo.udfs import CALIBRATE, CDO_BOUNDS, CDO_MAP, CDO_RISK, CDO_SPREAD, NTD_SPREAD

TARGET = 1.6
# A virtual machine's two cores may or may not share a cache from one second to the next.
SECONDS, RUNS = 8.0, 4
KREKEL, FOLLOWING = "recovery model=krekel", "recovery model=amraoui-hitier"
DRAWN = "method=monte-carlo"
LADDERS = (
    (RHO, DRAWN),
    (RHO, f"{DRAWN}; {KREKEL}"),
    ("gaussian rho=0.3 rho_sector=0.5", DRAWN),
    ("student-t rho=0.3 nu=4", "method=fft"),
    ("student-t rho=0.3 nu=4", "method=lhp"),
    ("student-t rho=0.3 nu=4", "method=bucketing"),
    ("student-t rho=0.3 nu=4 rho_sector=0.5", ""),
    ("conditional-survival", ""),
    ("integrated", ""),
    ("dynamic-integrated", ""),
)
RISKS = (
    ("conditional-survival", "cs01", ""),
    ("conditional-survival", "summary", ""),
    ("integrated", "cs01", ""),
    ("student-t rho=0.3 nu=4 rho_sector=0.5", "cs01", ""),
    (SKEW, "summary", f"{KREKEL}; delta rule=tlp"),
)
FITTED = ("student-t", "rfl", "nig", "double-t", "gaussian rho_sector=fit")

Works = Iterator[tuple[str, Callable[[], object]]]


def _label(model: object, terms: str) -> str:
    return f"`{'base correlations' if model is SKEW else model} {terms}`".replace(" `", "`")


def _prices_and_risk(bench: Bench) -> Works:
    for recovery in morning.TARGETS:
        job = morning.steps(bench, recovery).values()
        yield f"The morning job under `{recovery}`", lambda job=job: [step() for step in job]
    middle, large = unequal.unequal(1250), unequal.unequal(10_000)
    yield "Each name's CS01 on 1,250 unequal names", partial(unequal.risk, middle, "cs01")
    yield "Prices on 10,000", partial(unequal.price, large)
    yield "Their `summary`", partial(unequal.risk, large, "summary")
    for model, terms in LADDERS:
        given = bench.portfolio, ATTACH, DETACH, "5Y", model, bench.rates, f"{TERMS}; {terms}"
        yield f"A ladder: {_label(model, terms)}", partial(CDO_SPREAD, *given)
    for model, measure, terms in RISKS:
        given = bench.portfolio, LADDER, model, bench.rates, measure, f"{TERMS}; {terms}"
        yield f"Its `{measure}`: {_label(model, terms)}", partial(CDO_RISK, *given)


def _other_functions(bench: Bench) -> Works:
    pool, rates, quotes = bench.portfolio, bench.rates, skew.five_quotes(bench, "gumbel tau=0.2")
    for model in ("conditional-survival", "dynamic-integrated"):
        given = unequal.unequal(10), [[1], [2], [3]], "5Y", model, rates, TERMS
        yield f"A basket of ten unequal names: `{model}`", partial(NTD_SPREAD, *given)
    yield "`CDO_BOUNDS` of one tranche", partial(CDO_BOUNDS, pool, quotes, 0.04, 0.08, "5Y", rates, TERMS)
    mapping = unequal.unequal(125), pool, SKEW, rates, "tlp", f"{TERMS}; {KREKEL}"
    yield "`CDO_MAP` under `krekel`", partial(CDO_MAP, *mapping)


def _calibrations(bench: Bench) -> Works:
    terms, day, quotes = f"{TERMS}; {FOLLOWING}", DAYS[0], skew.five_quotes(bench, skew.SKEW)
    fits = [
        (survival.POOL, survival.QUOTES, survival.MODEL, peng_kou.RATE, peng_kou.TERMS),
        (bench.portfolio, morning.market(bench, terms)[2], "implied", bench.rates, terms),
        (day.portfolio(), day.quotes(), sectors.FITTED, day.rate, day.terms),
        *((bench.portfolio, quotes, model, bench.rates, TERMS) for model in FITTED),
        (bench.portfolio[:26], quotes[:3], "dynamic-integrated", bench.rates, f"{TERMS}; paths=5000"),
    ]
    for given in fits:
        yield f"`CALIBRATE` `{given[2]}`", partial(CALIBRATE, *given)


def _timed(work: Callable[[], object], threads: str) -> tuple[float, object]:
    clear_cache()
    with patch.dict(os.environ, {THREADS_VARIABLE: threads}):
        start = time.perf_counter()
        result = work()
        return time.perf_counter() - start, result


def _machine_gain() -> float:
    """What two cores give just now to work that shares nothing: numpy's matrix products."""
    square = np.full((96, 96), 1 / 96)

    def multiply(_: int) -> None:
        np.matmul(np.broadcast_to(square, (150, 96, 96)), square)

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(multiply, range(2)))
        alone = _timed(lambda: list(map(multiply, range(4))), "1")[0]
        return alone / _timed(lambda: list(pool.map(multiply, range(4))), "1")[0]


def measure(bench: Bench) -> Iterator[Result]:
    for what, work in (*_prices_and_risk(bench), *_other_functions(bench), *_calibrations(bench)):
        expected, pairs, machine = _timed(work, "1")[1], [], []
        while len(pairs) < RUNS or sum(map(sum, pairs)) < SECONDS:
            (one, _), (two, result) = _timed(work, "1"), _timed(work, "2")
            if result != expected:
                raise RuntimeError(f"{what}: two threads gave other digits than one.")
            pairs.append((one, two))
            machine.append(_machine_gain())
        one, two = map(min, zip(*pairs, strict=True))
        usual = median(alone / shared for alone, shared in pairs)
        detail = (
            f"{1e3 * two:,.0f} ms against {1e3 * one:,.0f} ms; the median of {len(pairs)} is {usual:.2f}, "
            f"and plain numpy {median(machine):.2f}"
        )
        yield Result(what, one / two, "times as fast", at_least=TARGET, detail=detail)
