"""The templates by name. Each is a module in `books`, laid out with `layout.design.Design`."""

import ast
from dataclasses import dataclass
from importlib import import_module
from io import BytesIO
from pathlib import Path

from xlcdo._errors import InputError, suggest
from xlcdo._workbook.program import Program
from xlcdo._workbook.xlsx.files import check_writable, replace_file


@dataclass(frozen=True)
class Template:
    name: str
    summary: str
    module: str


def _found(source: Path) -> Template:
    # Read, not imported, so that listing the templates waits for no library.
    docstring = ast.get_docstring(ast.parse(source.read_bytes())) or ""
    name = source.stem.replace("_", "-")
    return Template(name, docstring.partition("\n")[0], f"{__package__}.books.{source.stem}")


TEMPLATES = {
    template.name: template
    for template in map(_found, sorted(Path(__file__).with_name("books").glob("[a-z]*.py")))
}


def find_template(name: str) -> Template:
    if name.lower() not in TEMPLATES:
        raise InputError(f"There is no template named '{name}'. {suggest(name.lower(), TEMPLATES)}")
    return TEMPLATES[name.lower()]


def lay_out(name: str, path: Path | BytesIO) -> bool:
    """Write a template with no results, and say whether it is meant to store any."""
    from xlcdo._workbook.templates.layout.design import Design
    from xlcdo._workbook.templates.layout.finishing import finish

    template = find_template(name)
    book = Design(path, template.summary)
    import_module(template.module).build(book)
    finish(book)
    return book.stores_results


def write_template(name: str, path: Path, program: Program = Program.CALC) -> None:
    """Write a template, with its results, as a new file."""
    from xlcdo._workbook.recalc.recalculate import describe, update
    from xlcdo._workbook.recalc.udf_calls import UdfCaller
    from xlcdo._workbook.xlsx.links import convert
    from xlcdo._workbook.xlsx.package import Package

    find_template(name)
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path} does not end in .xlsx, so Excel would not open it. Give a name that does.")
    if path.exists() or path.is_symlink():
        raise _taken(path)
    check_writable(path)
    draft = BytesIO()
    stores_results = lay_out(name, draft)
    package = Package(path, draft.getvalue())
    if not stores_results:
        convert(package, program)
    elif failures := describe(update(package, UdfCaller(), program)).failures:
        raise InputError(f"The template {name} does not calculate, and was not written. {failures[0]}")
    if program is Program.CALC:
        # Calc paginates when it reads one of these, before it has any sheet's widths or paper, and then
        # draws those false page breaks across every sheet.
        for titles in package.section("definedNames").findall("*[@name='_xlnm.Print_Titles']"):
            titles.getparent().remove(titles)
    _create(path, package.to_bytes())


def _taken(path: Path) -> InputError:
    return InputError(f"{path} already exists, and is left as it is. Give another name.")


def _create(path: Path, data: bytes) -> None:
    # Claiming the name first protects a file that appeared during the calculation.
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        raise _taken(path) from None
    try:
        replace_file(path, data, expected=b"")
    finally:
        if path.stat().st_size == 0:
            path.unlink()
