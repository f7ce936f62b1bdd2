"""Results as cells."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

import numpy as np

from xlcdo._arrays import Floats
from xlcdo._engine.market.dates.tenors import Maturity, Tenor
from xlcdo._inputs.cells.types import Rows, Value


def number_cells(values: Floats) -> list[Any]:
    """NaN, which stands for a figure that does not exist, becomes an empty cell. A matrix gives rows."""
    # Adding zero turns -0.0 into 0.0.
    cells, finite = values + 0.0, np.isfinite(values)
    if np.count_nonzero(finite) < finite.size:
        cells = cells.astype(object)
        cells[~finite] = None
    return cells.tolist()


def maturity_cell(maturity: Maturity) -> Value:
    return str(maturity) if isinstance(maturity, date | Tenor) else maturity


def table(columns: Mapping[str, Floats | Iterable[Value]]) -> Rows:
    cells = [
        number_cells(column) if isinstance(column, np.ndarray) else column for column in columns.values()
    ]
    return [list(columns), *map(list, zip(*cells, strict=True))]
