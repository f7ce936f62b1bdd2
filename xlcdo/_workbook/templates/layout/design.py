"""A template being laid out, and its sheets."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from io import BytesIO
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from xlcdo._workbook.templates.layout import style
from xlcdo._workbook.templates.layout.block import Block
from xlcdo._workbook.templates.layout.formulas import first_true, why
from xlcdo._workbook.templates.layout.style import Style

Table = Sequence[Sequence[Any]]

ROW_POINTS = 18
_PORTRAIT_WIDTH = 145
# Longer inputs take their spare rows' formats from their columns, which keeps the file small.
_MOST_FORMATTED_ROWS = 200
# How far beyond an input to look for cells that were pasted past its edge.
_WATCHED_ROWS, WATCHED_COLUMNS = 50, 5
GUIDE_COLUMNS, _GUIDE_WIDTH = 8, 15


class Sheet:
    """A title, a status line, and blocks placed at addresses from B5 on."""

    def __init__(self, book: "Design", name: str, title: str, about: str, widths: Sequence[float]) -> None:
        self.book, self.name, self.about, self.widths = book, name, about, (2, *widths)
        self.worksheet = page = book.workbook.add_worksheet(name)
        self._ruled: list[Block] = []
        page.hide_gridlines(2)
        page.set_default_row(ROW_POINTS)
        for column, width in enumerate(self.widths):
            page.set_column(column, column, width)
        for row, (height, look) in enumerate([(32, style.TITLE), (22, style.SUBTITLE), (20, style.STATUS)]):
            page.set_row(row, height, book.format(look))
        page.set_row(3, 9)
        self.put("B1", title, style.TITLE)
        self.put("B2", about, style.SUBTITLE)
        self.freeze("A4")
        page.set_paper(9)
        page.set_landscape()
        page.fit_to_pages(1, 0)
        page.set_margins(0.5, 0.5, 0.5, 0.7)
        page.set_footer("&L&9&F, &A&R&9Page &P of &N")

    def block(self, at: str, height: int = 1, width: int = 1, name: str = "", headed: bool = False) -> Block:
        """Cells to refer to. A name is defined for the whole workbook."""
        top, left = xl_cell_to_rowcol(at)
        block = Block(self.name, top, left, height, width, name, headed)
        if name:
            self.book.workbook.define_name(name, f"={block.address}")
        return block

    def put(self, at: str, value: Any, *looks: Style) -> Block:
        """A constant. Text stays text, whatever it starts with."""
        cell, page, form = self.block(at), self.worksheet, self.book.format(*looks)
        if value is None or value == "":
            page.write_blank(at, None, form)
        elif isinstance(value, str):
            page.write_string(at, value, form)
        elif isinstance(value, date):
            page.write_datetime(at, value, form)
        else:
            page.write(at, value, form)
        return cell

    def formula(self, at: str, text: str, *looks: Style, name: str = "", shows: str = "") -> Block:
        """A formula with one value, which may work on arrays. It `shows` that text until it is calculated."""
        cell = self.block(at, name=name)
        self.worksheet.write_dynamic_array_formula(*cell.corners, text, self.book.format(*looks), shows)
        return cell

    def heading(self, at: str, text: str) -> None:
        self.put(at, text, style.HEADING)

    def note(self, at: str, text: str) -> None:
        self.put(at, text, style.NOTE)

    def header(self, at: str, titles: Sequence[Any], columns: Sequence[Style]) -> None:
        corner = self.block(at)
        for index, (title, look) in enumerate(zip(titles, columns, strict=True)):
            self.put(corner.at(0, index), title, look, style.HEADER)

    def merge(self, at: str, width: int, *looks: Style) -> None:
        """Join cells along a row. Write to the first of them afterwards."""
        if width > 1:
            self.worksheet.merge_range(*self.block(at, 1, width).corners, "", self.book.format(*looks))

    def freeze(self, at: str) -> None:
        """Keep what is above and to the left of a cell in view."""
        self.worksheet.panes = []
        self.worksheet.freeze_panes(at)

    def keep_header(self, block: Block) -> None:
        """Keep a long table's header in view, and print it on every page."""
        self.freeze(f"A{block.top + 2}")
        self.worksheet.repeat_rows(block.top)
        if sum(self.widths) <= _PORTRAIT_WIDTH:
            self.worksheet.set_portrait()

    def print_down_to(self, block: Block) -> None:
        """Print one page that ends with a block. LibreOffice would also print an array's spare rows."""
        self.worksheet.print_area(0, 0, block.top + block.height - 1, len(self.widths) - 1)
        self.worksheet.fit_to_pages(1, 1)

    def format_where(self, block: Block, condition: str, look: Style) -> None:
        """A conditional format. `condition` is written for the block's first cell."""
        form = self.book.workbook.add_format(dict(look))
        rule = {"type": "formula", "criteria": f"={condition}", "format": form}
        self.worksheet.conditional_format(*block.corners, rule)

    def offer(self, block: Block, choices: Sequence[Any] | Block) -> None:
        """A drop-down list. Other entries are allowed, since the functions explain what they refuse."""
        source = f"={choices}" if isinstance(choices, Block) else [str(choice) for choice in choices]
        rule = {"validate": "list", "source": source, "show_error": False}
        if self.worksheet.data_validation(*block.corners, rule):
            raise ValueError(f"The list at {block.address} is too long. Give it as a Block.")

    def input(
        self, at: str, name: str, value: Any, look: Style, choices: Sequence[Any] | Block = (), width: int = 1
    ) -> Block:
        """One named input."""
        self.merge(at, width, look, style.INPUT)
        self.put(at, value, look, style.INPUT)
        cell = self.block(at, name=name)
        if choices:
            self.offer(cell, choices)
        return cell

    def inputs(
        self, at: str, name: str, rows: Table, columns: Sequence[Style], size: int, headed: bool = True
    ) -> Block:
        """A table to type or paste over: `size` rows below any header, and a column for each style."""
        block = self.block(at, size + headed, len(columns), name, headed)
        for row in range(block.height if size <= _MOST_FORMATTED_ROWS else len(rows)):
            values = rows[row] if row < len(rows) else ()
            role = style.HEADER if row < headed else style.INPUT if values else {"font_color": style.BLUE}
            for column, look in enumerate(columns):
                self.put(block.at(row, column), values[column] if column < len(values) else None, look, role)
        if size > _MOST_FORMATTED_ROWS:
            for column, look in enumerate(columns, block.left):
                form = self.book.format(look, {"font_color": style.BLUE})
                self.worksheet.set_column(column, column, self.widths[column], form)
        # A conditional fill marks the spare rows without printing pages of them.
        self.format_where(block.body, "TRUE", style.INPUT)
        return block

    def guard(self, block: Block) -> None:
        """Report cells that were pasted past an input's edges, where no formula would see them."""
        below = block.part(block.height, 0, _WATCHED_ROWS, block.width)
        beside = block.part(0, block.width, block.height, WATCHED_COLUMNS)
        # LibreOffice miscounts a range that lies wholly beyond the columns that a sheet has used.
        self.put(xl_rowcol_to_cell(3, beside.left + beside.width - 1), None)
        self.book.check(
            block.name,
            block,
            f'IF(COUNTA({below},{beside})>0,"Cells below or beside the shaded range are left out. Enlarge '
            f'{block.name} in the Name Manager, or clear them.","")',
        )

    def array(
        self, at: str, text: str, columns: Sequence[Style], size: int, name: str = "", headed: bool = False
    ) -> Block:
        """A formula that fills `size` rows below any header, and a column for each style."""
        block = self.block(at, size + headed, len(columns), name, headed)
        first = self.book.format(columns[0], style.HEADER if headed else {})
        self.worksheet.write_dynamic_array_formula(*block.corners, text, first, "")
        for row in range(block.height):
            for column, look in enumerate(columns):
                if row or column:
                    self.put(block.at(row, column), None, look, style.HEADER if row < headed else {})
        return block

    def results(
        self,
        at: str,
        label: str,
        text: str,
        columns: Sequence[Style],
        size: int,
        name: str = "",
        headed: bool = True,
    ) -> Block:
        """An `array` that calls one worksheet function, which the status line reports on as `label`.

        LibreOffice cannot spill, and fills spare rows with blanks only if the call is the whole formula.
        """
        block = self.array(at, text, columns, size, name, headed)
        self.rule(block.body)
        self.book.watch(label, block)
        return block

    def output(self, at: str, name: str, header: Sequence[str], columns: Sequence[Style], size: int) -> Block:
        """A named range that a ribbon button fills with values."""
        block = self.block(at, size + bool(header), len(columns), name, bool(header))
        if header:
            self.header(at, header, columns)
        for row in range(size):
            for column, look in enumerate(columns):
                self.put(block.body.at(row, column), None, look)
        self.rule(block.body)
        return block

    def rule(self, block: Block) -> None:
        """A line under each row whose first cell is filled."""
        self._ruled.append(block)

    def finish(self) -> None:
        """Calc applies only the first conditional format that holds, so the lines come last."""
        for block in self._ruled:
            self.format_where(
                block, f'{xl_rowcol_to_cell(block.top, block.left, col_abs=True)}<>""', style.RULED
            )

    def tiles(self, at: str, figures: Mapping[str, tuple[str, Style]], width: int | Sequence[int]) -> None:
        """Headline figures in a row, each a label over a formula. `width` counts columns, for all or each.

        The formulas stand on another sheet, so they must refer to blocks, not to bare addresses.
        """
        corner = self.block(at)
        self.worksheet.set_row(corner.top, 22)
        self.worksheet.set_row(corner.top + 1, 34)
        card = {**style.TEXT, "bg_color": style.PALE, "right": 5, "right_color": style.WHITE}
        small = {**card, **style.NOTE, "valign": "bottom"}
        large = {**card, "font_size": 18, "bold": True, "font_color": style.NAVY, "shrink": True}
        hidden, first = self.book.workings(f"Figures on {self.name}", 1)
        widths = [width] * len(figures) if isinstance(width, int) else width
        for index, (label, (text, look)) in enumerate(figures.items()):
            top, bottom = (corner.at(row, sum(widths[:index])) for row in range(2))
            self.merge(top, widths[index], small)
            self.merge(bottom, widths[index], large)
            self.put(top, label, small)
            # Excel allows no array formula in merged cells, and LibreOffice recalculates a plain one on
            # opening only if it is volatile.
            figure = hidden.formula(first.at(index), text, look)
            self.worksheet.write_formula(bottom, f"=OFFSET({figure},0,0)", self.book.format(look, large), "")

    def place(self, chart: Any, at: str, rows: int, columns: int) -> None:
        """Lay a chart over cells."""
        corner = self.block(at)
        pixels = sum(int(7 * width + 5) for width in self.widths[corner.left : corner.left + columns])
        chart.set_size({"width": pixels - 2, "height": rows * ROW_POINTS * 4 // 3 - 2})
        self.worksheet.insert_chart(at, chart)


class Design:
    """Call `guide` first, and `finish` it last. Sheets appear in the order in which they are added."""

    def __init__(self, path: Path | BytesIO, summary: str) -> None:
        self.workbook = xlsxwriter.Workbook(path, {"in_memory": True, "use_future_functions": True})
        # A fixed date, so that writing a template again changes nothing.
        self.workbook.set_properties({"title": summary, "author": "xlcdo", "created": datetime(2025, 1, 1)})
        self.workbook.set_size(2400, 1400)
        self.workbook.set_tab_ratio(85)
        self.stores_results = self.has_inputs = True
        self._summary = summary
        self._formats: dict[frozenset[tuple[str, Any]], Any] = {}
        self.sheets: list[Sheet] = []
        self.checks: list[tuple[str, Block, str]] = []
        self.steps: Sequence[str] = ()
        self.figures: Mapping[str, tuple[str, Style]] = {}
        self._workings: Sheet | None = None
        self._workings_column = 0

    def format(self, *looks: Style) -> Any:
        """The cell format of several styles, of which the later win."""
        merged = {key: value for look in (style.BASE, *looks) for key, value in look.items()}
        key = frozenset(merged.items())
        if key not in self._formats:
            self._formats[key] = self.workbook.add_format(merged)
        return self._formats[key]

    def guide(self, title: str, *steps: str) -> None:
        """The first sheet: a few steps, and a list of the other sheets."""
        self.sheet("Guide", title, self._summary, [_GUIDE_WIDTH] * GUIDE_COLUMNS)
        self.steps = steps

    def headlines(self, figures: Mapping[str, tuple[str, Style]]) -> None:
        """Up to four figures for the top of the guide, each a label with a formula and its style."""
        self.figures = figures

    def sheet(
        self, name: str, title: str, about: str, widths: Sequence[float], inputs: bool = False
    ) -> Sheet:
        """`widths` are in characters, from column B. `inputs` colours the tab of a sheet to paste into."""
        sheet = Sheet(self, name, title, about, widths)
        sheet.worksheet.set_tab_color(style.AMBER if inputs else style.NAVY)
        self.sheets.append(sheet)
        return sheet

    def workings(self, label: str, width: int) -> tuple[Sheet, Block]:
        """Free columns on a hidden sheet, for what only charts and lists read. Gives their first cell."""
        if self._workings is None:
            self._workings = Sheet(self, "Workings", "Workings", "Figures for charts and lists.", [])
            self._workings.worksheet.hide()
        corner = Block("Workings", 5, self._workings_column + 1)
        self._workings.worksheet.set_column(corner.left, corner.left + width - 1, 22)
        self._workings.heading(corner.at(-1), label)
        self._workings_column += width + 1
        return self._workings, corner

    def check(self, label: str, block: Block, fault: str) -> None:
        """`fault` is a formula's text that gives a message, or "" if all is well.

        The status line shows the first fault, so lay out each block before those that depend on it.
        """
        self.checks.append((label, block, fault))

    def watch(self, label: str, block: Block) -> None:
        """Report a block's error, or a result that has spilt past the cells that other formulas read."""
        first = block.part(0, 0)
        faults = {f"ISERROR({first})": why(first)}
        if block.height > 1:
            outgrown = '"It has outgrown its {0} {1}. Insert {1} in it."'
            faults[f"NOT(ISBLANK({block.part(block.height, 0)}))"] = outgrown.format(block.height, "rows")
            if block.headed:
                faults[f"NOT(ISBLANK({block.part(0, block.width)}))"] = outgrown.format(
                    block.width, "columns"
                )
        self.check(label, block, first_true(faults, '""'))
