"""Finds the table in a tab, among the titles, units and totals that people put around one."""

import re
from collections.abc import Iterator
from datetime import date
from itertools import filterfalse, islice

from plantsched.app.planning.faults import listing, shown
from plantsched.app.sheets.columns import META, is_numbered, squashed
from plantsched.app.sheets.faults import FileFault, InvalidFile
from plantsched.app.sheets.formats.grid import Broken, Cell, Formatted, Row, Tab, as_shown, letter
from plantsched.app.sheets.importing.headers import Headers, unknown_column_warnings
from plantsched.app.sheets.importing.heading import Column
from plantsched.app.sheets.importing.likely_times import likely_run_times, way_to_run_times
from plantsched.app.sheets.importing.order_checks import routings_among_orders
from plantsched.app.sheets.importing.owners import settle_owners
from plantsched.app.sheets.importing.step_names import machine_named
from plantsched.app.sheets.importing.stock_lists import purchase_list_faults
from plantsched.app.sheets.importing.table import Table, text_at
from plantsched.app.sheets.importing.time_columns import TimeColumns, assumed_time_warnings, clock_warnings, is_time
from plantsched.app.sheets.mapping import MACHINE, SheetMapping
from plantsched.app.sheets.routings import STEP, STEP_COUNT, STEPS, TIME_COLUMNS
from plantsched.app.sheets.supplies import COMPONENT_FIELDS
from plantsched.app.sheets.values.cells import DASHES
from plantsched.app.sheets.values.dates import depends_on_order
from plantsched.app.sheets.values.numbers import means_unit, readings
from plantsched.app.sheets.values.times import measure_in, split_measure

TOTALS = frozenset(["total", "totals", "grandtotal", "subtotal", "sum", "summe", "gesamt", "gesamtergebnis", "totale"])

_END_OF_TEMPLATE_NOTES = "startenteringdatabelowthisline"
_MOST_TEMPLATE_NOTES = 10
_GROUP = re.compile(r".+ \(\d+\)", re.DOTALL)
_STARS = re.compile(r"\*{1,4}")  # SAP's lists mark their totals and subtotals so
_REST = re.compile("(quantity|qty)(remaining|tobeproduced)|remaining(quantity|qty)")
_ROUNDED_BY_EXCEL = re.compile(r"\d[.,]\d+E\+\d\d")


def find_table(tab: Tab, holds: str, headers: Headers, header_row: int | None = None) -> Table:
    """Raises if there is no header with the columns that every record needs. The tab must have a row."""
    header, rows = _without_template_notes(tab, _header(tab, headers, header_row))
    heading = headers.read(header, rows)
    table = Table(tab, holds, header, heading, rows, warnings=[*tab.warnings, *heading.warnings])
    if faults := list(_header_faults(table, headers)):
        raise InvalidFile(faults, [table.understood(None)])
    table.units = units = _drop_rows_that_are_no_records(table)
    _check_widths(table)
    times = TimeColumns(heading, table.rows, units, headers.mapping, headers.machine_maps)
    faults = [table.fault(header, column, detail) for column, detail in times.settle()]
    if faults := faults or list(_half_routed(table, headers)):
        raise InvalidFile(faults, [table.understood(None)])
    table.warnings += [*assumed_time_warnings(heading, table.rows), *settle_owners(heading, table.rows, headers)]
    table.warnings += [*clock_warnings(heading, table.rows), *_unused_mapping(table, headers.mapping)]
    table.warnings += _unread_times(table, headers)
    table.warnings += _unread_rests(table) if headers.is_orders else ()
    table.warnings += routings_among_orders(table) if headers.is_orders and headers.unrouted else ()
    table.warnings += [*unknown_column_warnings(heading, headers.vocabulary), *_marks_of_excel(table)]
    return table


def _header(tab: Tab, headers: Headers, asked: int | None) -> Row:
    """The row that the upload names, or the mapping's if this sheet has names there, or else the likeliest."""
    usual = headers.mapping.header_row if headers.mapping else None
    row = next((row for row in tab.rows if row.number == (asked or usual)), None)
    if asked and row is None:
        detail = f"row {asked} is empty, so it cannot be the header; choose another row"
        raise InvalidFile([FileFault((), detail, sheet=tab.name, parameter="header_row")])
    return row if row and (asked or headers.count(row) > 1) else headers.find(tab)[0]


def _without_template_notes(tab: Tab, header: Row) -> tuple[Row, list[Row]]:
    """The header and the rows below it. ERPNext's template labels its lines of notes in a first column of their own."""
    rows = [row for row in tab.rows if row.number > header.number and row.cells != header.cells]  # a page's header
    for index, row in enumerate(rows[:_MOST_TEMPLATE_NOTES]):
        if squashed(as_shown(row.cells.get(0, ""))) == _END_OF_TEMPLATE_NOTES:
            return header._replace(cells={at: cell for at, cell in header.cells.items() if at}), rows[index + 1 :]
    return header, rows


def _header_faults(table: Table, headers: Headers) -> Iterator[FileFault]:
    def lacks(column: str, detail: str) -> FileFault:
        return FileFault((), detail, sheet=table.tab.name, row=table.header.number, column=column)

    found, heading = listing(shown(column.header) for column in table.columns), table.heading
    for name, header in heading.lacking:
        fact = f"the plant's mapping reads {name} from column {shown(header)}, and the header has only {found}"
        yield lacks(header, f"{fact}; export that column too, or change the mapping")
    for name in [] if heading.lacking else headers.missing(table.columns):
        if table.rows or name == "id":
            shape = headers.vocabulary.shape.parts[name]
            first = f"{next(iter(shape.item.parts))}:1" if is_numbered(name, shape) else name
            fact = f"{table.holds} need a column named {first}, and the header has only {found}"
            yield lacks(first, f"{fact}; add or rename one, or name it in the plant's mapping")
    yield from (lacks(str(fault.path[0]), fault.detail) for fault in purchase_list_faults(table))
    if heading.refusal:
        yield table.fault(table.header, *heading.refusal)
    paths = {column.field.path for column in table.columns}
    if MACHINE.path in paths and headers.machine_maps and not any((name,) in paths for name in headers.machine_maps):
        way_out = way_to_run_times(likely) if (likely := likely_run_times(table)) else "add or map one"
        yield lacks("rate", f"a column of machines needs a column of rates or of hours beside it; {way_out}")
    figures = [one for one in table.columns if (STEP,) in paths and one.field.shape.kind == "map" and one.known]
    for column in figures:
        if column.field.path[0] in headers.machine_maps and any(readings(text_at(row, column)) for row in table.rows):
            fact = f"column {shown(column.header)} needs a column of machines or work centres beside it"
            yield lacks("machine", f"{fact}; add or map one")
    for first_claim, second in heading.clashes:
        detail = f"columns {letter(first_claim.at)} and {letter(second.at)} both hold {second.field.header}"
        yield table.fault(table.header, second, f"{detail}; remove or rename one")


def _half_routed(table: Table, headers: Headers) -> Iterator[FileFault]:
    """Without its steps or its times, a list of operations would only look like orders that lack a routing."""
    heading = table.heading
    if not headers.unrouted or heading.export or heading.is_bill or heading.column_of(STEP) or heading.column_of(STEPS):
        return
    others = [one for one in table.columns if one.at not in heading.spent and one.field.path[0] not in COMPONENT_FIELDS]
    named = {known.path[0]: one for one in others if (known := headers.vocabulary.field(one.header))}
    ids = [column for column in table.columns if column.field.path == ("id",)]
    repeats = len({tuple(text_at(row, one) for one in ids) for row in table.rows}) < len(table.rows)
    time = next((named[name] for name in TIME_COLUMNS if name in named), None)
    likely = likely_run_times(table)
    needs_steps = repeats or (headers.is_orders and not (headers.is_merged or heading.column_of("product")))
    if STEP in named and (repeats or (likely and (needs_steps or _has_sub_rows(table, ids)))):
        fact = "the sheet has a row for each step, but no column is known as their run times"
        yield table.fault(table.header, likely or named[STEP], f"{fact}; {way_to_run_times(likely)}")
    elif needs_steps and (time or (likely and any(machine_named(column.header) for column in table.columns))):
        detail = "times belong to the steps of a routing; add a column that numbers them, named Step, or map one"
        yield table.fault(table.header, time or likely, detail)


def _has_sub_rows(table: Table, ids: list[Column]) -> bool:
    return any(all(column.at not in row.cells for column in ids) for row in table.rows)


def _unread_times(table: Table, headers: Headers) -> Iterator[str]:
    """The routing that the plant has may be out of date."""
    if not headers.unrouted or any(column.field.path[0] in (STEPS, *TIME_COLUMNS) for column in table.columns):
        return
    fields = (headers.vocabulary.field(column.header) for column in table.columns)
    has_steps = table.heading.column_of(STEP) or any(known and known.path == (STEP,) for known in fields)
    if has_steps and (likely := likely_run_times(table)):
        yield f"no column is known as run times, so the routings keep their own; {way_to_run_times(likely)}"


def _unread_rests(table: Table) -> Iterator[str]:
    """What remains may be net of scrap or of a backorder, so it is not turned into a count."""
    heading = table.heading
    if not (heading.column_of(STEP_COUNT) or heading.column_of("quantity_done")):
        for column in (one for one in table.columns if not one.known and _REST.search(squashed(one.header))):
            fact = f"column {shown(column.header)} is not read, so part-made work is planned in full"
            yield f"{fact} unless its count is known here; export the quantity that is done too"


def _unused_mapping(table: Table, mapping: SheetMapping | None) -> Iterator[str]:
    if mapping and not table.heading.mapped:
        headers = {squashed(column.header) for column in table.columns}
        has_dates = any(column.field.shape.kind == "moment" for column in table.columns)
        if (mapping.timezone and has_dates) or not headers.isdisjoint(map(squashed, mapping.units)):
            fact = "every header is a field's own name, so the mapping's units and time zone are not applied"
            yield f"{fact}; if they should be, give one of the columns another name"


def _drop_rows_that_are_no_records(table: Table) -> Row | None:
    """Returns the row of units, if there is one."""
    fields, export = {column.at: column for column in table.columns if column.known}, table.heading.export
    own = {at for at, column in fields.items() if column.field.path[0] != META}
    kept: list[Row] = []
    units, groups = None, []
    for row in table.rows:
        if all(isinstance(cell, str) and not cell.strip("-–—=_: ") for cell in row.cells.values()):
            continue  # a ruled line
        if export and export.has_group_rows and _heads_a_group(row, table.columns[0].at):
            groups.append(shown(text_at(row, table.columns[0])))
        elif export and kept and own.isdisjoint(row.cells):
            continue  # a further line of the order above, such as its second component
        elif not kept and _holds_units(row, fields):
            table.warnings.append(f"row {row.number} holds units, and is left out")
            table.faults += _other_units(table, units := row, fields)
        elif kept and (_holds_totals(row, fields) or (export and _is_starred(row, fields))):
            table.warnings.append(f"row {row.number} holds totals, and is left out")
        else:
            kept.append(row)
    if groups:
        fact = f"these rows head a group, and are left out: {listing(groups)}"
        table.warnings.append(f"{fact}; what the list is grouped by counts only if it has a column too")
    table.rows = kept
    return units


def _heads_a_group(row: Row, first: int) -> bool:
    """The group's name and size, and then only sums."""
    others = (cell for at, cell in row.cells.items() if at != first)
    return bool(_GROUP.fullmatch(as_shown(row.cells.get(first, "")))) and all(map(_is_figure, others))


def _other_units(table: Table, row: Row, fields: dict[int, Column]) -> Iterator[FileFault]:
    """Any unit will do for a time whose header names none."""
    for column in (fields[at] for at in row.cells if at in fields):
        unit, written = column.field.shape.unit, text_at(row, column)
        if is_time(column.field) and (measure := measure_in(written)):
            unit = split_measure(column.header)[1].unit
            if unit in (None, measure.unit):
                continue
        if unit and written not in DASHES and not means_unit(written, unit):
            yield table.fault(row, column, f"this column is read in {unit}, not {shown(written)}; convert it")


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
    words = list(islice(filterfalse(_is_figure, row.cells.values()), 2))
    if len(words) != 1 or not isinstance(words[0], str) or words[0].startswith('"') or squashed(words[0]) not in TOTALS:
        return False
    filled = [fields[at].field for at, cell in row.cells.items() if at in fields and cell is not words[0]]
    if any(field.path == MACHINE.path for field in filled):
        return False
    summed = (
        field.shape.item if field.shape.kind == "map" else field.shape for field in filled if field.path != (STEP,)
    )
    return len(row.cells) > 1 and all(shape.kind == "number" for shape in summed)


def _is_starred(row: Row, fields: dict[int, Column]) -> bool:
    filled = (fields[at].field.shape.kind for at in row.cells if at in fields)
    return bool(_STARS.fullmatch(as_shown(next(iter(row.cells.values()))))) and "choice" not in filled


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
            table.shifted.add(row.number)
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
