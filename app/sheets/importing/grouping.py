"""From a record for each row to a record for each id, in a sheet that has a row for each machine or step."""

from collections.abc import Sequence
from functools import partial

from plantsched.app.planning.faults import Fault, listing, shown
from plantsched.app.planning.spellings import near_twins
from plantsched.app.sheets.columns import META, Field, Vocabulary, child_of, squashed
from plantsched.app.sheets.formats.grid import Cell, as_shown
from plantsched.app.sheets.importing.amounts import take_units
from plantsched.app.sheets.importing.components import amount_column, refuse_second_bills, split_off_components
from plantsched.app.sheets.importing.entries import Entry
from plantsched.app.sheets.importing.headers import Headers
from plantsched.app.sheets.importing.joined_ids import settle_partial_ids
from plantsched.app.sheets.importing.line_names import Ids
from plantsched.app.sheets.importing.releases import can_be_compared, rank
from plantsched.app.sheets.importing.skills import settle_skills
from plantsched.app.sheets.importing.steps import add_routings
from plantsched.app.sheets.importing.systems import BUSINESS_CENTRAL, SAP
from plantsched.app.sheets.importing.table import Table, put, text_at
from plantsched.app.sheets.mapping import MACHINE
from plantsched.app.sheets.routings import (
    FURNACES,
    OUTSIDE,
    SETUP,
    STEP,
    STEP_RELEASE,
    TIME_COLUMNS,
    is_outside,
    step_column,
    step_field,
    step_rank,
)
from plantsched.app.sheets.shapes import TEXT
from plantsched.app.sheets.values.cells import CellReader
from plantsched.app.shops.shop import Document

_PARTS_OF_AN_ORDER = {"asm", "assembly", "assemblyseq", "lot", "lotid", "lotno", "split", "splitid", "subid", "suffix"}


def entries_of(table: Table, reader: CellReader, headers: Headers) -> list[Entry]:
    heading, amounts = table.heading, amount_column(table)
    units = take_units(table, [amounts] if amounts else [])
    records = table.records(reader)
    by_machine, by_step = bool(headers.machine_maps and heading.column_of("machine")), heading.column_of(STEP)
    entries = [Entry(record, [row]) for record, row in zip(records, table.rows, strict=True)]
    settle_partial_ids(table, entries, has_steps=by_step is not None)
    if amounts:
        split_off_components(table, entries, units, headers.is_orders)
    if heading.is_bill:
        id_of = Ids(headers.products)
        for record in (record for record in records if "id" in record):
            record["id"] = id_of(record["id"])
    if by_step and heading.system == SAP.name:
        _fill_blank_times(records)
    for entry in entries:
        if by_machine:
            _key_by_machine(table, entry, headers.machine_maps, headers.vocabulary)
        if by_step:
            _split_off_step(table, entry, headers, is_child=child_of(by_step.header) is not None)
    if heading.export and not heading.is_bill:
        _tell_lines_apart(table, entries, headers.is_orders)
    if by_machine or by_step or amounts or (heading.export and heading.export.repeats_orders):
        entries = _by_id(table, entries, headers.machine_maps)
    if amounts and not headers.is_orders:
        refuse_second_bills(table, entries)
    if heading.system == BUSINESS_CENTRAL.name:
        _refuse_shared_numbers(table, entries)
    if table.holds == "crews":
        settle_skills(table, entries, headers.machines)
    add_routings(table, entries)
    for record in (one.record for entry in entries for one in (entry, *entry.steps.values())):
        if isinstance(rates := record.get("rates"), dict) and 0 in rates.values():  # that machine cannot make it
            record["rates"] = {machine: rate for machine, rate in rates.items() if rate != 0}
    return entries


def _fill_blank_times(records: Sequence[Document]) -> None:
    """SAP's lists leave a time of 0 blank. With no time in any row, it is the wrong column that was exported."""
    untimed = [record for record in records if record.keys().isdisjoint(TIME_COLUMNS)]
    for record in untimed if len(untimed) < len(records) else ():
        if STEP in record and "machine" in record:
            record["hours"] = 0


def _by_id(table: Table, entries: list[Entry], machine_maps: Sequence[str]) -> list[Entry]:
    """A row whose cells are blank for the record, and filled for a step or a machine, belongs to the record above."""
    ids, within = [one.at for one in table.columns if one.field.path == ("id",)], {META, *machine_maps}
    by_id: dict[object, Entry] = {}
    owners: list[Entry] = []
    repeated: list[str] = []
    for entry in entries:
        record, cells = entry.record, entry.rows[0].cells
        is_blank = "id" not in record and record.keys() <= within and not any(at in cells for at in ids)
        if owners and is_blank and (entry.steps or entry.is_line or record.keys() - {META}):
            owners.append(owners[-1])
        else:
            owners.append(by_id.setdefault(record.get("id", object()), entry))
        if owners[-1] is not entry:
            repeated += _repeated_steps(owners[-1], entry)
            _add_row(table, owners[-1], entry)
    for index, entry in enumerate(entries):
        if (entry.steps or entry.components) and "id" not in entry.record and owners[index] is entry:
            _spoil_neighbours(table, entry, [*owners[max(0, index - 1) : index], *owners[index + 1 : index + 2]])
    if repeated:
        fact = f"several rows give one step, and it is planned once: {listing(dict.fromkeys(repeated))}"
        table.warnings.append(f"{fact}; if they are lots or assemblies, map the column that parts them into the id")
    table.warnings += near_twins(("ids", name) for name in by_id if isinstance(name, str))
    return list(by_id.values())


def _repeated_steps(first: Entry, entry: Entry) -> list[str]:
    """A step is repeated for each of its components, but otherwise only for another machine."""
    return [
        f"step {step.record['id']} of {first.record.get('id')}"
        for key, step in entry.steps.items()
        if (known := first.steps.get(key)) and not (entry.components or entry.is_line)
        if _is_another_lot(first, entry) or not known.row_of_machine.keys().isdisjoint(step.row_of_machine)
    ]


def _is_another_lot(first: Entry, entry: Entry) -> bool:
    """By a remark under a header that ERPs use for an order's lots or sub-assemblies."""
    known, own = (one.record.get(META) or {} for one in (first, entry))
    return any(squashed(header) in _PARTS_OF_AN_ORDER and known.get(header) != own[header] for header in own)


def _refuse_shared_numbers(table: Table, entries: Sequence[Entry]) -> None:
    """Business Central knows an order by its status and its number together."""
    if (column := table.heading.column_of("status")) is None:
        return
    for entry in entries:
        rows = {squashed(text_at(row, column)): row for row in reversed(entry.rows) if column.at in row.cells}
        if len(rows) > 1 and table.bad_rows().isdisjoint(row.number for row in entry.rows):
            found = sorted(rows.values(), key=lambda row: row.number)
            statuses = listing(shown(text_at(row, column)) for row in found)
            fact = f"{shown(entry.record.get('id'))} comes as {statuses}, which are different orders with one number"
            table.faults.append(table.fault(found[1], column, f"{fact}; leave one out, or give it another number"))


def _spoil_neighbours(table: Table, stray: Entry, neighbours: list[Entry]) -> None:
    """A step that has lost its id may be theirs. They then share its fault, so that no routing is stored in part."""
    own = {name: value for name, value in stray.record.items() if name not in (META, "release", "due")}
    likely = {
        other.record["id"]: other
        for other in neighbours
        if "id" in other.record and all(other.record.get(name, value) == value for name, value in own.items())
    }
    if likely:
        what = "step" if stray.steps else "component"
        fact = f"this {what} has no id of its own record, and may belong to {listing(map(shown, likely), last='or')}"
        table.faults.append(table.fault(stray.rows[0], table.heading.column_of("id"), f"{fact}; fill in the id"))
    for other in likely.values():
        other.strays.append(stray.rows[0])


def _tell_lines_apart(table: Table, entries: list[Entry], is_orders: bool) -> None:
    """An order with several lines becomes an order for each. A product can have only one routing."""
    assert table.heading.export
    at = table.heading.place_of(table.heading.export.line)
    named = [entry for entry in entries if "id" in entry.record]
    if at is None and (is_orders or len(named) == len(entries)):
        return

    def line_of(entry: Entry) -> str:
        return f"row {entry.rows[0].number}" if at is None else as_shown(entry.rows[0].cells.get(at, ""))

    if is_orders and at is not None and table.heading.export.has_steps:
        _fill_blank_lines(table, named, at)
    lines: dict[str, dict[str, Entry]] = {}
    for entry in named:
        lines.setdefault(entry.record["id"], {}).setdefault(line_of(entry), entry)
        if is_orders and at is not None:
            entry.line = entry.record["id"], line_of(entry)
    several = {name: found for name, found in lines.items() if len(found) > 1}
    if is_orders and several:
        for entry in (entry for entry in named if entry.record["id"] in several):
            entry.record["id"] += f"/{line_of(entry)}"
        table.warnings.append(f"these orders have several lines, and each is planned as an order: {listing(several)}")
    for name, found in () if is_orders else several.items():
        detail = f"product {name} has the routings {listing(map(shown, found))}; export only the one that is in use"
        table.faults.append(table.fault(list(found.values())[1].rows[0], table.heading.column_of("id"), detail))


def _fill_blank_lines(table: Table, entries: list[Entry], at: int) -> None:
    """A step that names no line is of its order's only one. Among several, each shares the fault."""
    lines: dict[str, dict[Cell, Entry]] = {}
    for entry in (entry for entry in entries if at in entry.rows[0].cells):
        lines.setdefault(entry.record["id"], {}).setdefault(entry.rows[0].cells[at], entry)
    for entry in entries:
        row, own = entry.rows[0], lines.get(entry.record["id"], {})
        if at in row.cells or not own:
            continue
        row.cells[at] = next(iter(own))
        if len(own) > 1:
            column = next(column for column in table.columns if column.at == at)
            fact = f"{shown(entry.record['id'])} has several lines, and this step names none"
            table.faults.append(table.fault(row, column, f"{fact}; fill that in"))
            for other in own.values():
                other.strays.append(row)


def _key_by_machine(table: Table, entry: Entry, maps: Sequence[str], vocabulary: Vocabulary) -> None:
    record, row = entry.record, entry.rows[0]
    machines = [name.strip() for name in str(record.pop("machine", "")).split("|") if name.strip()]
    figures = {name: record.pop(name) for name in maps if name in record and not isinstance(record[name], dict)}
    for name in (name for name in OUTSIDE if record.get(name) == 0):
        del record[name]
    # An ERP gives every step a work centre, also a subcontractor's and one that takes its family's time.
    if (is_outside(record) or step_column(FURNACES) in record) and not any(figures.values()):
        return
    if bool(machines) != bool(figures) and row.number not in table.bad_rows():
        fact = "names a machine but gives no rate or hours for it" if machines else "gives a figure but no machine"
        path = next((column.field.path for column in table.columns if column.field.path[0] in maps), ())
        way_out = "fill in both, or neither"
        if machines and table.heading.column_of(STEP):
            way_out += "; for a step with no run time, such as one that is only a setup, write 0"
        found = table.locate(row, Fault(path if machines else MACHINE.path, f"this row {fact}; {way_out}"))
        table.faults += [found] if found else []
    for name, figure in figures.items():
        keys = [vocabulary.key_of(name, machine) for machine in machines]
        put(record, (name,), dict.fromkeys(keys, figure))
        entry.row_of_machine |= dict.fromkeys(keys, row)


def _split_off_step(table: Table, entry: Entry, headers: Headers, is_child: bool) -> None:
    record, row, heading = entry.record, entry.rows[0], table.heading
    fields = headers.vocabulary.step_fields
    if (name := record.pop(STEP, None)) is not None:
        own = {"id": name} | {step_field(column): record.pop(column) for column in fields if column in record}
        if "release" in record and not heading.column_of(STEP_RELEASE):  # whose it is shows once the steps are in order
            own["release"] = record.pop("release")
        # In an ERP's export each row is an operation. In other sheets, rows of one step are machines to choose from.
        is_progress_by_name = not (step_rank(str(name)) or any(map(heading.column_of, ("machine", *TIME_COLUMNS))))
        is_one_row = is_child or is_progress_by_name or (heading.export and heading.export.has_steps)
        apart = own.get("key", row.number) if is_one_row else tuple(row.cells.get(at) for at in heading.order_by)
        pieces = table.step_quantities.get(row.number, record.get("quantity"))
        step = Entry(own, [row], entry.row_of_machine, stated=pieces, quantity=pieces)
        if isinstance(minutes := own.get(SETUP), int | float):
            step.setups = dict.fromkeys(entry.row_of_machine, minutes)
        entry.steps[str(name).lstrip("0") if str(name).isdigit() else name, apart] = step  # `010` is `10`
        entry.row_of_machine = {}
        return
    of_the_record = headers.unrouted.vocabulary.shape.parts if headers.unrouted else {}
    if stray := [field for field in record if field in fields and field not in of_the_record]:
        found = table.locate(row, Fault((STEP,), f"this row gives {stray[0]} but names no step; fill that in"))
        table.faults += [found] if found else []
        entry.record = {field: value for field, value in record.items() if field not in stray}


def _add_row(table: Table, first: Entry, entry: Entry) -> None:
    """A cell that is empty agrees with any. Remarks may differ from machine to machine, and are all kept."""
    for name, value in entry.record.items():
        if (old := first.record.setdefault(name, value)) is value or old == value:
            continue
        if name == META and isinstance(value, dict) and isinstance(old, dict):
            for key, text in value.items():
                if old.setdefault(key, text) != text and str(text) not in str(old[key]).split(" | "):
                    old[key] = f"{old[key]} | {text}"
        elif name == SETUP and first.setups and entry.setups and first.setups.keys().isdisjoint(entry.setups):
            first.record[name] = first.setups | entry.setups
        elif _may_differ(table, first, entry, name):
            first.record[name] = max(old, value, key=partial(rank, is_end=name == "due"))
            first.doubts |= {name} & {"due"}  # the others are judged once the steps are in order
        elif not put(first.record, (name,), value) and not _is_respaced(old, value):
            names = (name, step_column(name))
            column = next((column for column in table.columns if column.field.path[0] in names), None)
            header = Field((name,), TEXT).header
            fact = f"{shown(first.record.get('id'))} has another {header} in row {first.rows[0].number}"
            fault = table.fault(entry.rows[0], column, f"{fact}; make its rows agree, with each machine in only one")
            table.faults.append(fault)
    for key, step in entry.steps.items():
        if first.steps.setdefault(key, step) is not step:
            _add_row(table, first.steps[key], step)
    first.components += entry.components
    first.base = entry.base if first.base is None else first.base
    first.rows += entry.rows
    first.setups |= entry.setups
    first.row_of_machine |= entry.row_of_machine


def _may_differ(table: Table, first: Entry, entry: Entry, name: str) -> bool:
    """ERPs date each operation, and let its quantity allow for the scrap of the later ones."""
    if not (first.steps and entry.steps.keys() - first.steps.keys()):
        return False
    if name == "quantity":
        return bool(table.heading.export and table.heading.export.has_steps)
    return name in ("release", "due") and can_be_compared(first.record[name], entry.record[name])


def _is_respaced(first: object, second: object) -> bool:
    return isinstance(first, str) and isinstance(second, str) and first.split() == second.split()
