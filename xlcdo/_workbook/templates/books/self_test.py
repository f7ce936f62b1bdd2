"""Pass or fail for each worksheet function, as your spreadsheet program calls it."""

from collections.abc import Sequence
from datetime import date
from io import BytesIO
from pathlib import Path

import xlsxwriter

from xlcdo._errors import ErrorValue, InputError
from xlcdo._workbook.recalc.calculation import calculate
from xlcdo._workbook.recalc.udf_calls import UdfCaller
from xlcdo._workbook.templates.layout import style
from xlcdo._workbook.templates.layout.block import Block
from xlcdo._workbook.templates.layout.design import Design, Sheet, Table
from xlcdo._workbook.templates.layout.formulas import why
from xlcdo._workbook.xlsx.package import Package
from xlcdo.udfs import CDO_SPREAD
from xlcdo.udfs._registry import REGISTRY

# A search ends on slightly different digits from one processor to another.
_RELATIVE, _ABSOLUTE = "1E-6", "1E-8"
_NOT_RUN = "not run"
_VALUE_ERROR = 3
# No example needs the library of holidays. Juneteenth moves this trade's accrual, and 4 July its settlement.
_HOLIDAY = (
    '=CDO_TICKET(400,{"Tranche","Maturity","Coupon";"0-15%","5Y",500},0.4,0.04,'
    '"valuation date=2022-07-01; index=CDX HY 37; calendar=new-york")'
)


def build(book: Design) -> None:
    book.stores_results = False
    book.guide(
        "Self-test",
        "Open this workbook where xlcdo is installed, and enable editing. The first run may take a minute.",
        "Read Results. Each function's example is calculated now, and compared with what Python gave when "
        "the workbook was written.",
        "If a line says not run, press Ctrl+Alt+F9 (in LibreOffice, Ctrl+Shift+F9). If every line fails, "
        "choose Repair formulas on the xlcdo tab, or run xlcdo doctor.",
        "To compare the figures yourself, unhide the sheet Workings. After an upgrade, write this workbook "
        "again with: xlcdo new self-test",
    )
    sheet = book.sheet("Results", "Self-test", "Each function, called from this program.", [24, 10, 10, 80])
    examples = {name: REGISTRY[name].example for name in sorted(REGISTRY)} | {"Series and holidays": _HOLIDAY}
    formulas = list(examples.values())
    cases = dict(zip(examples, zip(formulas, _results(formulas), strict=True), strict=True))
    cases["Ranges and dates"] = _ranges_and_dates(book)
    cases["Error values"] = "=ERROR.TYPE(CDO_SPREAD(60,3,7,5,0.3,0.04))", [[_VALUE_ERROR]]
    table = sheet.block("B5", len(cases) + 1, 4, "SelfTest", headed=True)
    sheet.header("B5", ["Test", "Result", "Cells", "Message"], [*[style.TEXT] * 2, style.WHOLE, style.TEXT])
    for row, (label, (formula, expected)) in enumerate(cases.items(), 1):
        _test(sheet, table.part(row, 0), label, formula, expected)
    verdicts = table.column(1)
    sheet.format_where(verdicts, f'{verdicts.at()}="pass"', style.GOOD)
    sheet.format_where(verdicts, f'{verdicts.at()}<>"pass"', style.BAD)
    sheet.keep_header(table)
    _error_to_try(sheet, table.part(table.height + 1, 0))
    passed = f'COUNTIF({verdicts},"pass")'
    book.check("Self-test", table, f'IF({passed}={len(cases)},"","Some tests fail. Results says why.")')
    book.headlines(
        {
            "Passed": (f"={passed}", style.WHOLE),
            "Failed": (f"={len(cases)}-{passed}", style.WHOLE),
            "Run on": ("=NOW()", style.DATE),
        }
    )


def _results(formulas: Sequence[str]) -> list[Table]:
    """What formulas that need no other cell give in Python."""
    content = BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        for formula in formulas:
            workbook.add_worksheet().write_dynamic_array_formula("A1", formula)
    cells = calculate(Package(Path("examples.xlsx"), content.getvalue()), UdfCaller()).cells
    for formula, cell in zip(formulas, cells, strict=True):
        first = cell.rows[0][0]
        if cell.obstacle or isinstance(first, ErrorValue):
            message = first.message if isinstance(first, ErrorValue) else ""
            raise InputError(f"The example {formula} does not calculate. {cell.obstacle or message}")
    return [cell.rows for cell in cells]


def _constants(book: Design, label: str, rows: Table) -> Block:
    hidden, corner = book.workings(label, len(rows[0]))
    for row, values in enumerate(rows):
        for column, value in enumerate(values):
            hidden.put(corner.at(row, column), value, style.DATE if isinstance(value, date) else {})
    return corner.part(0, 0, len(rows), len(rows[0]))


def _ranges_and_dates(book: Design) -> tuple[str, Table]:
    """The examples hold only constants, and cells reach Python by another path."""
    pool: Table = [["Name", "Spread"], ["Société", 80.0], [None, None], ["Beta", 150.0]]
    terms: Table = [["valuation date", date(2025, 2, 10)]]
    maturity = date(2029, 12, 20)
    cells = [_constants(book, "An argument", rows) for rows in (pool, [[maturity]], terms)]
    formula = "=CDO_SPREAD({},0,0.4,{},0.3,0.04,{})".format(*cells)
    return formula, [[CDO_SPREAD(pool, 0, 0.4, maturity, 0.3, 0.04, terms)]]


def _test(sheet: Sheet, line: Block, label: str, formula: str, rows: Table) -> None:
    expected = _constants(sheet.book, f"{label}: expected", rows)
    hidden, corner = sheet.book.workings(f"{label}: found", expected.width)
    # NOW makes the call volatile, so that a saved copy runs again wherever it is opened.
    found = hidden.array(corner.at(), f"=IF(NOW()>0,{formula[1:]})", [{}] * expected.width, expected.height)
    near = f"ISNUMBER({found})*(ABS({found}-{expected})<={_RELATIVE}*ABS({expected})+{_ABSOLUTE})"
    # Excel may cut text in an array at 255 characters.
    words = f'LEFT({found}&"",250)=LEFT({expected}&"",250)'
    same = f"SUM(IFERROR(IF(ISNUMBER({expected}),{near},1*({words})),0))"
    count = expected.height * expected.width
    differences = f'IF({same}={count},"",({count}-{same})&" of its cells differ from Python\'s.")'
    sheet.put(line.at(), label, style.TEXT, style.RULED)
    sheet.put(line.at(0, 2), count, style.WHOLE, style.RULED)
    text = f"=IF(ISERROR({corner}),{why(corner)},{differences})"
    message = sheet.formula(line.at(0, 3), text, style.TEXT, style.NOTE, style.RULED)
    verdict = f'=IF(IFERROR({message},"?")="","pass","FAIL")'
    sheet.formula(line.at(0, 1), verdict, style.TEXT, style.RULED, shows=_NOT_RUN)


def _error_to_try(sheet: Sheet, corner: Block) -> None:
    """Left to the user, since a cell that holds an error would count as a failed recalculation."""
    sheet.heading(corner.at(), "Try an error")
    sheet.put(corner.at(1), "Detach", style.TEXT)
    detach = sheet.input(corner.at(1, 1), "TryDetach", 0.07, style.NUMBER)
    sheet.put(corner.at(1, 3), "Type 7: the spread should become #VALUE!.", style.TEXT, style.NOTE)
    sheet.put(corner.at(2), "Spread", style.TEXT)
    spread = sheet.formula(corner.at(2, 1), f"=CDO_SPREAD(60,0.03,{detach},5,0.3,0.04)", style.BP)
    sheet.formula(corner.at(2, 3), f"={why(spread)}", style.TEXT, style.NOTE)
