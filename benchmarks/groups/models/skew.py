"""The skew models"""

from collections.abc import Iterator
from typing import Any

from benchmarks.harness import ATTACH, DETACH, TERMS, Bench, Result, best_time
from xlcdo._engine.models.catalogue import model_class
from xlcdo._inputs.cells.types import Cells, Rows
from xlcdo.udfs import CALIBRATE, CDO_SPREAD

MOST_LADDERS = {"nig": 5, "double-t": 5, "rfl": 5, "stochastic-correlation": 5, "student-t": 25}
THREE_PARAMETERS = ("nig", "double-t", "rfl", "stochastic-correlation")
# No model matches these base correlations' prices, so its search cannot stop early at an exact fit.
SKEW: Rows = [["Detach", "Correlation"], [0.03, 0.3], [0.07, 0.38], [0.1, 0.43], [0.15, 0.5], [0.3, 0.66]]


def five_quotes(bench: Bench, model: Cells) -> Rows:
    attach, detach = ATTACH[:5], DETACH[:5]
    spreads: Any = CDO_SPREAD(bench.portfolio, attach, detach, "5Y", model, bench.rates, TERMS)
    rows = [[*low, *high, *spread, "5Y"] for low, high, spread in zip(attach, detach, spreads, strict=True)]
    return [["Attach", "Detach", "Spread", "Maturity"], *rows]


def _calibration(bench: Bench, name: str, source: Cells, what: str) -> Result:
    quotes = five_quotes(bench, source)
    fitted: dict[object, object] = {}

    def work() -> None:
        fitted.update(
            (row[0], row[1]) for row in CALIBRATE(bench.portfolio, quotes, name, bench.rates, TERMS)
        )

    seconds = best_time(work, runs=2)
    if not fitted["converged"]:
        raise RuntimeError(f"The fit did not converge: {fitted}.")
    return Result(
        f"`CALIBRATE` `{name}` to {what}",
        seconds / bench.financepy_ladder,
        "FinancePy ladders",
        at_most=10,
        detail=f"{seconds:.2f} s, error {fitted['error']:.2g}",
    )


def measure(bench: Bench) -> Iterator[Result]:
    for name, most in MOST_LADDERS.items():
        example = model_class(name).example
        seconds = bench.engine_ladder(example)
        ladders = seconds / bench.gaussian_engine_ladder
        yield Result(
            f"`{example}`", ladders, "Gaussian ladders", at_most=most, detail=f"{1e3 * seconds:.3g} ms"
        )
    for name in THREE_PARAMETERS:
        yield _calibration(bench, name, model_class(name).example, "five of its own prices")
        yield _calibration(bench, name, SKEW, "five prices from base correlations")
