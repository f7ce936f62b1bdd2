"""What every template gets once it is laid out: its guide, its checks and each sheet's status line."""

from xlcdo._workbook.templates.layout import style
from xlcdo._workbook.templates.layout.block import Block
from xlcdo._workbook.templates.layout.design import GUIDE_COLUMNS, ROW_POINTS, Design, Sheet

_LETTERS_ON_A_LINE = 125


def finish(book: Design) -> None:
    if book.checks:
        _write_checks(book)
    _write_guide(book, book.sheets[0])
    for sheet in book.sheets:
        line = sheet.formula("B3", "=Status", style.STATUS, shows="Not calculated yet.")
        sheet.format_where(line, 'LEFT($B$3,3)="OK:"', style.GOOD)
        sheet.format_where(line, 'LEFT($B$3,3)<>"OK:"', style.BAD)
        sheet.finish()
    book.workbook.close()


def _write_checks(book: Design) -> None:
    about = "Whether each block has calculated, and if not, why. The status line shows the first fault."
    sheet = book.sheet("Checks", "Checks", about, [40, 10, 90])
    sheet.worksheet.set_tab_color(style.GREY)
    table = sheet.block("B5", len(book.checks) + 1, 3, headed=True)
    sheet.header("B5", ["Block", "Result", "Message"], [style.TEXT] * 3)
    sheet.keep_header(table)
    for row, (label, block, fault) in enumerate(book.checks, 1):
        _link(sheet, table.at(row), label, block.part(0, 0))
        message = sheet.formula(table.at(row, 2), f"={fault}", style.TEXT, style.RULED)
        verdict = f'=IF(ISERROR({message}),"Fault",IF({message}="","OK","Fault"))'
        sheet.formula(table.at(row, 1), verdict, style.TEXT, style.RULED, style.GOOD)
    labels, verdicts, messages = map(table.column, range(3))
    sheet.format_where(verdicts, f'{verdicts.at()}<>"OK"', style.BAD)
    first = f'MATCH("Fault",{verdicts},0)'
    hidden, corner = book.workings("Status", 1)
    hidden.formula(
        corner.at(),
        f'=IF(ISNA({first}),"OK: every block has calculated.",'
        f'INDEX({labels},{first})&": "&IFERROR(INDEX({messages},{first}),"it holds an error."))',
        name="Status",
    )


def _link(sheet: Sheet, at: str, text: str, target: Block) -> None:
    address = target.address.replace("$", "")
    sheet.worksheet.write_url(at, f"internal:{address}", sheet.book.format(style.LINK, style.RULED), text)


def _write_guide(book: Design, guide: Sheet) -> None:
    row = 5
    if book.figures:
        guide.tiles("B5", book.figures, GUIDE_COLUMNS // max(len(book.figures), 2))
        row = 8
    guide.heading(f"B{row}", "How to use it")
    for number, step in enumerate(book.steps, 1):
        row += 1
        guide.merge(f"B{row}", GUIDE_COLUMNS, style.PROSE)
        guide.put(f"B{row}", f"{number}.  {step}", style.PROSE)
        guide.worksheet.set_row(row - 1, ROW_POINTS + 2 + 15 * (len(step) // _LETTERS_ON_A_LINE))
    row += 2
    guide.heading(f"B{row}", "Sheets")
    for sheet in book.sheets[1:]:
        row += 1
        _link(guide, f"B{row}", sheet.name, sheet.block("A1"))
        guide.merge(f"C{row}", GUIDE_COLUMNS - 1, style.RULED)
        guide.put(f"C{row}", sheet.about, style.TEXT, style.RULED)
    if book.has_inputs:
        guide.put(f"B{row + 2}", "Input", style.TEXT, style.INPUT)
        key = "Type or paste only in cells like this. The line under each title explains any fault."
        guide.put(f"C{row + 2}", key, style.TEXT, style.NOTE)
    guide.worksheet.fit_to_pages(1, 1)
