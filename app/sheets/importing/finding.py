"""Finds the table in a tab, among the titles, units and totals that people put around one."""

import re
from collections.abc import Iterator
from datetime import date

from plantsched.app.planning.faults import listing, shown
from plantsched.app.sheets.columns import Vocabulary, is_numbered, squashed
from plantsched.app.sheets.faults import FileFault, InvalidFile
from plantsched.app.sheets.formats.grid import Broken, Cell, Formatted, Row, Tab, letter
from plantsched.app.sheets.importing.headers import Column, find_header, read_header, unknown_column_warnings
from plantsched.app.sheets.importing.table import Table, text_at
from plantsched.app.sheets.values.cells import DASHES
from plantsched.app.sheets.values.dates import depends_on_order
from plantsched.app.sheets.values.numbers import means_unit

TOTALS = frozenset(["total", "totals", "grandtotal", "subtotal", "sum", "summe", "gesamt", "gesamtergebnis", "totale"])

_ROUNDED_BY_EXCEL = re.compile(r"\d[.,]\d+E\+\d\d")


def find_table(tab: Tab, holds: str, vocabulary: Vocabulary) -> Table:
    """Raises if there is no header with the columns that every record needs. The tab must have a row."""
    header, _ = find_header(tab, vocabulary)
    rows = [row for row in tab.rows if row.number > header.number and row.cells != header.cells]  # a page's header
    columns, clashes = read_header(header, {at for row in rows for at in row.cells}, vocabulary)
    table = Table(tab, holds, header, columns, rows, warnings=[*tab.warnings])
    given = {column.field.path[0] for column in columns if column.known}
    for name, shape in vocabulary.shape.parts.items():
        if shape.required and name not in given and (rows or not given or name == "id"):
            first = f"{next(iter(shape.item.parts))}:1" if is_numbered(name, shape) else name
            found = listing(shown(column.header) for column in columns)
            detail = f"{holds} need a column named {first}, and the header has only {found}; add or rename one"
            table.faults.append(FileFault((), detail, sheet=tab.name, row=header.number, column=first))
    for first_claim, second in clashes:
        detail = f"columns {letter(first_claim.at)} and {letter(second.at)} both hold {second.field.header}"
        table.faults.append(table.fault(header, second, f"{detail}; remove or rename one"))
    if table.faults:
        raise InvalidFile(table.faults, [table.understood(None)])
    _drop_rows_that_are_no_records(table)
    _check_widths(table)
    table.warnings += [*unknown_column_warnings(columns, vocabulary), *_marks_of_excel(table)]
    return table


def _drop_rows_that_are_no_records(table: Table) -> None:
    fields = {column.at: column for column in table.columns if column.known}
    kept: list[Row] = []
    for row in table.rows:
        if all(isinstance(cell, str) and not cell.strip("-–—=_: ") for cell in row.cells.values()):
            continue  # a ruled line
        if not kept and _holds_units(row, fields):
            table.warnings.append(f"row {row.number} holds units, and is left out")
            for column in (fields[at] for at in row.cells if at in fields):
                unit, written = column.field.shape.unit, text_at(row, column)
                if unit and written not in DASHES and not means_unit(written, unit):
                    detail = f"this column is read in {unit}, not {shown(written)}; convert it"
                    table.faults.append(table.fault(row, column, detail))
        elif kept and _holds_totals(row, fields):
            table.warnings.append(f"row {row.number} holds totals, and is left out")
        else:
            kept.append(row)
    table.rows = kept


def _holds_units(row: Row, fields: dict[int, Column]) -> bool:
    """No id, no digits, and words where figures belong."""
    cells = {fields[at].field: cell for at, cell in row.cells.items() if at in fields}
    return (
        all(isinstance(cell, str) and not re.search(r"\d", cell) for cell in cells.values())
        and any(field.shape.kind == "number" for field in cells)
        and all(cell in DASHES for field, cell in cells.items() if field.path == ("id",))
    )


def _holds_totals(row: Row, fields: dict[int, Column]) -> bool:
    """The word and figures, and nothing else."""
    words = [cell for cell in row.cells.values() if not _is_figure(cell)]
    if len(words) != 1 or not isinstance(words[0], str) or words[0].startswith('"') or squashed(words[0]) not in TOTALS:
        return False
    filled = [fields[at].field.shape.kind for at, cell in row.cells.items() if at in fields and cell is not words[0]]
    return len(row.cells) > 1 and all(kind == "number" for kind in filled)


def _is_figure(cell: Cell) -> bool:
    if isinstance(cell, str):
        return not any(map(str.isalpha, cell))
    return isinstance(cell, Formatted | Broken) or not isinstance(cell, date)


def _check_widths(table: Table) -> None:
    """A separator within a value that is not quoted, as in 13,75, moves the rest of its row to the right."""
    width, delimiter = table.header.width, table.tab.delimiter
    if not delimiter:
        return
    for row in table.rows:
        if (last := max(row.cells)) >= width:
            fact = f"this row has {last + 1} cells and the header {width}"
            way_out = f"put quotes around any value that holds {shown(delimiter)}, or name the last column"
            table.faults.append(table.fault(row, table.columns[-1], f"{fact}; {way_out}"))
    widths = {row.width for row in table.rows}
    if len(widths) > 1 and (odd := [str(row.number) for row in table.rows if row.width != width]):
        fact = f"these rows have more or fewer cells than the header: {listing(odd)}"
        table.warnings.append(f"{fact}; check that their values stand in the right columns")


def _marks_of_excel(table: Table) -> Iterator[str]:
    """Damage that a spreadsheet does when it opens an export, and that cannot be undone here."""
    for column in table.columns:
        if column.field.path == ("id",) or column.field.shape.kind == "moment":
            cells = [row.cells[column.at] for row in table.rows if column.at in row.cells]
            texts, days = [cell for cell in cells if isinstance(cell, str)], any(isinstance(c, date) for c in cells)
            name = f"column {shown(column.header)}"
            if rounded := next(filter(_ROUNDED_BY_EXCEL.fullmatch, texts), None):
                yield f"{name} holds {rounded}, as a spreadsheet writes a long number whose last digits it has lost"
            if days and column.field.path == ("id",):
                yield f"{name} holds dates; if a spreadsheet has made them of ids such as 1-2, format it as text"
            elif days and any(map(depends_on_order, texts)):
                yield f"{name} mixes real dates with text; check that the real ones have day and month the right way"
