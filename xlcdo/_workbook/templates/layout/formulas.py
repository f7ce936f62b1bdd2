"""Pieces of formulas that several templates use."""

from collections.abc import Mapping

from xlcdo._workbook.templates.layout.block import Block

NO_ADD_IN = "The xlcdo add-in did not answer. Choose Repair formulas on its tab, or run xlcdo doctor."


def why(cell: Block) -> str:
    """A formula's text for the message behind a cell's error."""
    return f'IFERROR(CDO_WHY({cell}),"{NO_ADD_IN}")'


def first_true(cases: Mapping[str, str], otherwise: str) -> str:
    """Nested IFs, which unlike IFS calculate only the branch that is taken."""
    return "".join(f"IF({test},{value}," for test, value in cases.items()) + otherwise + ")" * len(cases)


def shown(cells: Block) -> str:
    """A formula that copies cells, with blanks kept and errors left to the status line."""
    return f'=IFERROR(IF({cells}="","",{cells}),"")'
