"""Several models fitted to one set of quotes, and ranked.

Some nested models take seconds to fit, so a row may price a saved fit instead. A saved fit is kept with its
error, and is reported as out of date, and left out of the ranking, once it no longer gives that error.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xlcdo._engine.models.spec import REPORT_ROWS
from xlcdo._workbook.templates.layout import style
from xlcdo._workbook.templates.layout.block import Block
from xlcdo._workbook.templates.layout.charts import bar_chart
from xlcdo._workbook.templates.layout.design import Design, Sheet
from xlcdo._workbook.templates.layout.formulas import first_true, why
from xlcdo._workbook.templates.parts import market

LIVE, SAVED, OFF = "live", "saved", "off"
QUOTE_ROWS = 15
WIDTHS = (9, 30, 52, 10, 7, 26)
_SAVED_FITS = Path(__file__).with_name("saved_fits.json")
_SAVED_ROWS, _SHOWN_PARAMETERS = 40, 24
_DIGITS, _CHARTED_QUOTES = 4, 5
# A call must be a whole formula, so a row that is off still prices something: this, which is quick.
_STAND_IN = "gaussian rho=0.3"
_HEADER = ("Fit", "Model", "Parameters", "Error", "Rank", "State")
_COLUMNS = (style.TEXT, style.TEXT, style.TEXT, style.DECIMAL, style.WHOLE, style.TEXT)


def refit(problems: Mapping[str, Sequence[Any]], models: Sequence[str]) -> None:
    """Save each model's fit to each problem, which is a portfolio, quotes, rates and terms."""
    from xlcdo.udfs import CALIBRATE

    fits = json.loads(_SAVED_FITS.read_text())
    for key, (portfolio, quotes, rates, terms) in problems.items():
        fits[key] = {}
        for model in models:
            (_, name), *rows = CALIBRATE(portfolio, quotes, model, rates, terms)
            values = [f"{k}={round(float(v or 0), _DIGITS):.12g}" for k, v in rows if k not in REPORT_ROWS]
            error = next(value for label, value in rows if label == "error")
            fits[key][model] = [" ".join([str(name), *values]), round(float(error or 0), 6)]
    _SAVED_FITS.write_text(json.dumps(fits, indent=1) + "\n")


def saved_fits_sheet(book: Design, name: str, key: str) -> Block:
    about = "To save a live fit, copy its Model, Parameters and Error, and paste their values here."
    sheet = book.sheet(name, "Saved fits", about, WIDTHS[1:4], inputs=True)
    fits = json.loads(_SAVED_FITS.read_text())[key]
    rows = [_HEADER[1:4], *([model, *fit] for model, fit in fits.items())]
    block = sheet.inputs("B5", name, rows, _COLUMNS[1:4], _SAVED_ROWS)
    sheet.keep_header(block)
    return block


@dataclass(frozen=True)
class Fit:
    """One row of the ranking. Its columns have a row for each quote, and are blank while it is off."""

    label: Block
    on: Block
    prices: Block
    upfront_errors: Block


class Comparison:
    """The arguments are the names of the inputs."""

    def __init__(
        self, book: Design, portfolio: str, quotes: str, rates: str, terms: str, model_rows: int = 30
    ) -> None:
        self.book, self._model_rows = book, model_rows
        self._portfolio, self._rates, self._terms, self._quotes = portfolio, rates, terms, quotes
        # CDO_FIT gives the quotes back in one form, however they were pasted.
        self.quotes = self.call(
            "CDO_FIT", quotes, 0.3, label="Quotes", width=len(market.FIT_HEADER), headed=True
        )
        book.watch(quotes, self.quotes)
        self.maturity, self.attach, self.detach, self.kind, self.market, model = map(
            self.quotes.column, range(6)
        )
        # It does not give the coupon, but an upfront is linear in that.
        low, high = (self._upfronts(coupon, 0.3) for coupon in (100, 200))
        coupon = f"IFERROR(ROUND(100+100*({low}-{model})/({low}-{high}),6),0)"
        self.running = self.column("Running spread", self.by_kind(coupon, self.market))
        hidden, corner = book.workings("Tranches", 1)
        self.tranches = corner.part(0, 0, QUOTE_ROWS)
        # Cell by cell, since LibreOffice garbles text that is joined in an array with errors.
        for row in range(QUOTE_ROWS):
            attach, detach = self.attach.part(row, 0), self.detach.part(row, 0)
            label = f'ROUND(100*{attach},2)&"-"&ROUND(100*{detach},2)&"%"'
            hidden.formula(corner.at(row), f'=IF(ISNUMBER({detach}),{label},"")')

    def call(
        self,
        function: str,
        *middle: Any,
        label: str,
        width: int,
        size: int = QUOTE_ROWS,
        headed: bool = False,
    ) -> Block:
        hidden, corner = self.book.workings(label, width)
        arguments = ",".join(map(str, (self._portfolio, *middle, self._rates, self._terms)))
        return hidden.array(corner.at(), f"={function}({arguments})", [{}] * width, size, headed=headed)

    def column(self, label: str, text: str) -> Block:
        hidden, corner = self.book.workings(label, 1)
        return hidden.array(corner.at(), f'=IFERROR({text},"")', [{}], QUOTE_ROWS)

    def by_kind(self, upfront: Any, spread: Any) -> str:
        return f'IF({self.kind}="upfront",{upfront},IF({self.kind}="spread",{spread},""))'

    def _upfronts(self, coupon: Any, model: Any) -> Block:
        tranches = self.attach, self.detach, self.maturity
        return self.call("CDO_UPFRONT", *tranches, coupon, model, label="Upfronts", width=1)

    def rank(self, sheet: Sheet, at: str, models: Mapping[str, str], saved: Block, name: str) -> list[Fit]:
        """The table of models, each with how it is fitted, in columns of `WIDTHS`."""
        table = sheet.block(at, len(models) + 1, len(_HEADER), name, headed=True)
        sheet.header(at, _HEADER, _COLUMNS)
        hidden, corner = self.book.workings("Errors to rank", 1)
        ranked = corner.part(0, 0, len(models))
        fits = []
        for row, (model, mode) in enumerate(models.items()):
            line = table.part(row + 1, 0, 1, table.width)
            sheet.put(line.at(), mode, style.TEXT, style.INPUT)
            sheet.put(line.at(0, 1), model, style.TEXT, style.INPUT)
            fits.append(self._fit(sheet, line, saved))
            error, state, own = line.part(0, 3), line.part(0, 5), ranked.part(row, 0)
            hidden.formula(own.at(), f'=IF({state}="Out of date","",IFERROR(ROUND({error},4),""))')
            rank = f'=IF(ISNUMBER({own}),1+SUM(IF(ISNUMBER({ranked}),1*({ranked}<{own}),0)),"")'
            sheet.formula(line.at(0, 4), rank, style.WHOLE, style.RULED)
        sheet.offer(table.column(0), (LIVE, SAVED, OFF))
        states = table.column(5)
        sound = ",".join(f'{states.at()}<>"{state}"' for state in ("Fitted", "Saved fit", "Off"))
        sheet.format_where(states, f"AND({sound})", style.BAD)
        sheet.format_where(table.part(1, 2, len(models), 4), f"${table.at(1, 4)}=1", style.GAIN)
        return fits

    def _fit(self, sheet: Sheet, line: Block, saved: Block) -> Fit:
        mode, model, _, error = (line.part(0, column) for column in range(4))
        hidden, corner = self.book.workings("Model to price", 1)

        def kept(column: int) -> str:
            return f'IFERROR(INDEX({saved.column(column)},MATCH({model},{saved.column(0)},0)),"")'

        text = f'=IF({mode}="{LIVE}",{model},IF({mode}="{SAVED}",{kept(1)},""))&""'
        chosen = hidden.formula(corner.at(), text)
        start = hidden.formula(corner.at(1), f'=IF({chosen}="","{_STAND_IN}",{chosen})')
        fitted = self.call("CALIBRATE", self._quotes, start, label="Fit", width=2, size=self._model_rows)
        first, beyond = fitted.part(0, 0), fitted.part(fitted.height, 0)
        on = hidden.formula(corner.at(2), f'=AND({chosen}<>"",NOT(ISERROR({first})),ISBLANK({beyond}))')
        label = hidden.formula(corner.at(3), f'={model}&""')

        keys, values = (fitted.part(1, column, _SHOWN_PARAMETERS) for column in range(2))
        wanted = "*".join(f'({keys}<>"{key}")' for key in ("", *REPORT_ROWS))
        pairs = f'IF({wanted},{keys}&"="&IFERROR(ROUND({values},{_DIGITS}),{values}),"")'
        # Some of a model's parameters would be another model, so show all or none.
        few = f'{fitted.part(_SHOWN_PARAMETERS + 1, 0)}=""'
        parameters = f'{fitted.part(0, 1)}&IF({few}," "&TEXTJOIN(" ",TRUE,{pairs}),"")'
        sheet.formula(line.at(0, 2), f'=IF({on},{parameters},"")', style.TEXT, style.RULED, {"shrink": True})
        found = f'VLOOKUP("error",{fitted},2,FALSE)'
        sheet.formula(error.at(), f'=IF({on},{found},"")', style.DECIMAL, style.RULED)

        # The allowance is for the rounding of the saved parameters.
        current = f"IFERROR(ABS({error}-{kept(2)})<=0.005*{error}+0.0003,FALSE)"
        states = {
            f'AND({mode}="{SAVED}",{chosen}="",{model}<>"")': '"No saved fit"',
            f'{chosen}=""': '"Off"',
            f"NOT({on})": '"Failed"',
            f'{mode}="{SAVED}"': f'IF({current},"Saved fit","Out of date")',
            f'VLOOKUP("converged",{fitted},2,FALSE)': '"Fitted"',
        }
        text = first_true(states, '"Not converged"')
        state = sheet.formula(line.at(0, 5), f"={text}", style.TEXT, style.RULED)
        remedies = {
            "Failed": f'IF(ISERROR({first}),{why(first)},"it has too many parameters for this workbook.")',
            "No saved fit": f'"it has no saved fit. Set Fit to {LIVE}."',
            "Out of date": f'"its saved fit is for other inputs. Set Fit to {LIVE} or {OFF}."',
            "Not converged": '"the search stopped short of a minimum. Hold a parameter."',
        }
        faults = {f'{state}="{key}"': f'{model}&": "&{remedy}' for key, remedy in remedies.items()}
        self.book.check(f"{sheet.name}, row {line.top + 1}", model, first_true(faults, '""'))

        table = self.call(
            "CDO_FIT", self._quotes, fitted, label="Its prices", width=len(market.FIT_HEADER), headed=True
        )
        prices = self.column("Prices", f'IF({on}*ISNUMBER({table.column(5)}),{table.column(5)},"")')
        upfronts = self._upfronts(self.running, fitted)
        errors = self.by_kind(f"{upfronts}-{self.market}", upfronts)
        errors = f'IF(ISNUMBER({prices})*ISNUMBER({upfronts}),{errors},"")'
        return Fit(label, on, prices, self.column("Upfront errors", errors))

    def error_chart(self, fits: Sequence[Fit], title: str) -> Any:
        """A bar for each model, with a part for each of the first quotes. The rest share the last part."""
        hidden, corner = self.book.workings(title, _CHARTED_QUOTES + 1)
        grid = corner.part(1, 0, len(fits), _CHARTED_QUOTES + 1)
        for row, fit in enumerate(fits):
            hidden.formula(grid.at(row), f"={fit.label}")
        series = []
        for index in range(_CHARTED_QUOTES):
            last = index == _CHARTED_QUOTES - 1
            name = str(self.tranches.part(index, 0))
            if last:
                name = f'IF(COUNT({self.attach})>{_CHARTED_QUOTES},"The others",{name})'
            series.append((hidden.formula(corner.at(0, index + 1), f"={name}"), grid.column(index + 1)))
            for row, fit in enumerate(fits):
                errors = fit.upfront_errors.part(index, 0, QUOTE_ROWS - index if last else 1)
                hidden.formula(grid.at(row, index + 1), f"=SUM(IFERROR(ABS({errors}),0))")
        return bar_chart(self.book, title, grid.column(0), series, "", "0%", across=True, stacked=True)


def best(table: str) -> str:
    """A formula for the first model in the ranking of that name."""
    return f'=IFERROR(INDEX({table},MATCH(1,INDEX({table},0,5),0),2),"n/a")'
