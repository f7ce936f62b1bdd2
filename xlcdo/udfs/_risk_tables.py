"""CDO_RISK's results as cells."""

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._engine.market.tranches import BASIS_POINT
from xlcdo._engine.models.spec import BaseCorrelationTable, ModelSpec
from xlcdo._engine.risk.book import Book
from xlcdo._engine.risk.jumps import jump_to_default
from xlcdo._engine.risk.names import cs01, cs01_by_tenor, hedges, totals
from xlcdo._engine.risk.skew import skew_risk, tranche_hedges
from xlcdo._engine.risk.summary import summarise
from xlcdo._errors import InputError
from xlcdo._inputs.cells.limits import MAX_CELLS
from xlcdo._inputs.cells.results import maturity_cell, number_cells, table
from xlcdo._inputs.cells.types import Rows

_BY_NAME = {"cs01": cs01, "jtd": jump_to_default, "hedge": hedges, "names": totals}
_TOTALS = ("CS01", "JTD", "Hedge")


def name_table(book: Book, measure: str) -> Rows:
    pool, ids = book.market.pool, book.trades.ids
    names = pool.portfolio.names
    figures = len(names) * len(ids) * (1 if measure in _BY_NAME else len(pool.portfolio.credit.tenors))
    if figures > MAX_CELLS:
        raise InputError(
            f"trades: {measure} for these names and trades takes {figures:,} figures, and the limit is "
            f"{MAX_CELLS:,}. Split the trades among several formulas."
        )

    def all_rows(live: Floats) -> Floats:
        """A name that has defaulted has no risk left."""
        found = np.zeros((len(names), *live.shape[1:]))
        if measure != "names":
            found[..., ~book.trade_pricer.listed] = np.nan
        found[pool.rows] = live
        return found.reshape(-1, live.shape[-1])

    labels: Rows
    if measure in _BY_NAME:
        labels = [[name] for name in ("Name", *names)]
        values = all_rows(_BY_NAME[measure](book))
    else:
        tenors, by_tenor = list(map(maturity_cell, book.moves.tenors)), cs01_by_tenor(book)
        if measure == "tenor":
            labels, values = [["Tenor"], *([tenor] for tenor in tenors)], by_tenor.sum(axis=1)
        else:
            labels = [["Name", "Tenor"], *([name, tenor] for name in names for tenor in tenors)]
            values = all_rows(by_tenor.swapaxes(0, 1))
    return _beside(labels, _TOTALS if measure == "names" else ids, values)


def skew_table(book: Book) -> Rows:
    points = book.skew.table.points
    maturities = [None if point.maturity is None else maturity_cell(point.maturity) for point in points]
    labels = table({"Maturity": maturities, "Detach": [point.detach for point in points]})
    return _beside(labels, book.trades.ids, skew_risk(book))


def tranche_hedge_table(book: Book) -> Rows:
    hedges, notionals = tranche_hedges(book)
    labels = table(
        {
            "Type": [kind.value for kind in hedges.types],
            "Maturity": map(maturity_cell, hedges.tranches.maturities),
            "Attach": hedges.tranches.attach,
            "Detach": hedges.tranches.detach,
            "Coupon": np.round(hedges.coupon / BASIS_POINT, 10),
        }
    )
    return _beside(labels, book.trades.ids, notionals)


def _beside(labels: Rows, headings: tuple[str, ...], values: Floats) -> Rows:
    # Trades may share an Id, so the columns are not keyed by it.
    cells = [headings, *number_cells(values)]
    return [[*label, *row] for label, row in zip(labels, cells, strict=True)]


def summary_table(book: Book, spec: ModelSpec | BaseCorrelationTable) -> Rows:
    risk = summarise(book, spec)
    return table(
        {
            "Id": book.trades.ids,
            "PV": risk.value,
            "CS01": risk.cs01,
            "Index delta": risk.index_delta,
            "Index hedge": risk.index_hedge,
            "Index gamma": risk.index_gamma,
            "Correlation 01": risk.correlation,
            "Recovery 01": risk.recovery,
            "Rate 01": risk.rate,
            "Theta": risk.theta,
            "Carry": risk.carry,
        }
    )
