"""What the quotes alone say about a price."""

import numpy as np

from xlcdo._engine.market.tranches import BASIS_POINT
from xlcdo._engine.pricing.market import build_market
from xlcdo._errors import InputError
from xlcdo._inputs.cells.results import number_cells
from xlcdo._inputs.cells.types import Cells, Rows
from xlcdo._inputs.tables.scalars import broadcast, read_tranches
from xlcdo.udfs._inputs import EXAMPLE_QUOTES, read_quoted
from xlcdo.udfs._registry import udf

_MAX_TRANCHES = 1000


@udf(f"=CDO_BOUNDS(60, {EXAMPLE_QUOTES}, 0.04, 0.06, 5, 0.04)")
def CDO_BOUNDS(
    portfolio: Cells,
    quotes: Cells,
    attach: Cells,
    detach: Cells,
    maturity: Cells,
    rates: Cells,
    terms: Cells = None,
) -> Rows:
    """The lowest and the highest par spread, in basis points, that the quotes allow without arbitrage.

    The two are side by side, and a column of tranches gives a row for each. They hold for the given curves
    and recoveries: the portfolio's, fixed, unless the terms have a random `recovery model`. A model with
    other recoveries, such as `integrated` or any with `lgd`, can meet the quotes and price outside them. A
    quote with a bid and an ask may lie anywhere between the two. An empty cell is a bound that does not
    exist, or a tranche that is written down. Quotes that conflict are named in the error.
    """
    from xlcdo._engine.calibration.bounds import spread_ranges

    grid = broadcast(attach=attach, detach=detach, maturity=maturity)
    if grid.shape[1] > 1:
        raise InputError(
            "attach, detach and maturity: CDO_BOUNDS gives a row a tranche. Give them in columns."
        )
    if len(grid) > _MAX_TRANCHES:
        raise InputError(
            f"attach and detach: there are {len(grid):,} tranches. The limit is {_MAX_TRANCHES:,}."
        )
    tranches = read_tranches(grid)
    pools, curve, settings = read_quoted(portfolio, quotes, rates, terms)
    market, quoted = build_market(pools.only("CDO_BOUNDS"), curve, settings), pools.quotes
    ranges = spread_ranges(market, quoted, tranches) / BASIS_POINT
    if len(tranches) == 1 and np.isnan(ranges).all():
        raise InputError(f"{tranches.label(0)}: defaults have wholly written it down. Choose other strikes.")
    sides = [np.array(grid.shaped(side), float).ravel() for side in ranges.T]
    return number_cells(np.column_stack(sides))
