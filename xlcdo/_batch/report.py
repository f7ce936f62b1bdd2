"""A batch's results as a workbook in the templates' style."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from xlcdo._workbook.recalc.recalculate import recalculate
from xlcdo._workbook.templates.layout import style
from xlcdo._workbook.templates.layout.block import Block
from xlcdo._workbook.templates.layout.design import Design
from xlcdo._workbook.templates.layout.finishing import finish
from xlcdo._workbook.templates.layout.style import Style
from xlcdo._workbook.xlsx.files import replace_file

_LETTERS = 120
_CHART_ROWS, _CHART_COLUMNS, _CHARTS_ACROSS = 15, 5, 3


@contextmanager
def report(path: Path, summary: str, failures: Sequence[Sequence[str]], force: bool) -> Iterator[Design]:
    """A workbook to fill, which ends with the jobs that failed and then replaces `path`."""
    with TemporaryDirectory() as folder:
        draft = Path(folder, "draft.xlsx")
        book = Design(draft, summary)
        book.has_inputs = False
        yield book
        columns = {"Job": style.PROSE, "Message": style.PROSE}
        about = "What is missing from the other sheets, and why."
        listed = table_sheet(book, "Failures", about, columns, failures or [["None", None]])
        book.check(
            "Failures",
            listed,
            f'"{len(failures):,} could not be done, and are left out."' if failures else '""',
        )
        finish(book)
        recalculate(draft, draft)
        replace_file(path, draft.read_bytes(), force=force)


def table_sheet(
    book: Design,
    name: str,
    about: str,
    columns: Mapping[str, Style],
    rows: Sequence[Sequence[Any]],
    looks: Sequence[Style] = (),
) -> Block:
    """A sheet that holds one table. `looks` gives each row's style for the columns of plain numbers."""
    texts = [
        [title, *(row[index] for row in rows if isinstance(row[index], str))]
        for index, title in enumerate(columns)
    ]
    widths = [min(max(12, *map(len, column)) + 4, _LETTERS) for column in texts]
    sheet = book.sheet(name, name, about, widths)
    block = sheet.block("B5", len(rows) + 1, len(columns), headed=True)
    sheet.header("B5", list(columns), list(columns.values()))
    for down, row in enumerate(rows):
        for across, (value, look) in enumerate(zip(row, columns.values(), strict=True)):
            own = looks[down] if looks and look is style.NUMBER else look
            sheet.put(block.at(down + 1, across), value, own, style.RULED)
        if (longest := max(len(value) if isinstance(value, str) else 0 for value in row)) > _LETTERS:
            sheet.worksheet.set_row(block.top + down + 1, 18 + 15 * (longest // _LETTERS))
    sheet.keep_header(block)
    sheet.worksheet.autofilter(*block.corners)
    return block


def chart_sheet(book: Design, name: str, about: str) -> Callable[[Any], None]:
    """A sheet for charts, as a function that places the next one."""
    sheet, places = book.sheet(name, name, about, [12] * _CHART_COLUMNS * _CHARTS_ACROSS), count()

    def place(chart: Any) -> None:
        down, across = divmod(next(places), _CHARTS_ACROSS)
        corner = sheet.block("B5").at(down * _CHART_ROWS, across * _CHART_COLUMNS)
        sheet.place(chart, corner, _CHART_ROWS, _CHART_COLUMNS)

    return place
