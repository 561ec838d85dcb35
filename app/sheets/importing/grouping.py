"""From a record for each row to a record for each id, in a sheet that has a row for each machine or step."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from plantsched.app.planning.faults import Fault, shown
from plantsched.app.planning.spellings import near_twins
from plantsched.app.planning.validation import dotted
from plantsched.app.sheets.columns import META, Field, Vocabulary
from plantsched.app.sheets.faults import FileFault
from plantsched.app.sheets.formats.grid import Row
from plantsched.app.sheets.importing.headers import Headers
from plantsched.app.sheets.importing.table import Table, put
from plantsched.app.sheets.mapping import MACHINE
from plantsched.app.sheets.routings import STEP, STEPS, in_running_order
from plantsched.app.sheets.shapes import TEXT
from plantsched.app.shops.shop import Document


@dataclass
class Entry:
    """A record, with the rows that it was read from."""

    record: Document
    rows: list[Row]
    row_of_machine: dict[str, Row] = field(default_factory=dict)
    steps: dict[str, "Entry"] = field(default_factory=dict)  # by their ids, in the order of the routing

    def locate(self, table: Table, fault: Fault) -> FileFault | None:
        """Where a fault lies whose path is within the record."""
        match fault.path:
            case ("steps", int(index), *within) if index < len(self.steps):
                name, step = list(self.steps.items())[index]
                named = f"step {name}: {dotted(tuple(within))} " if within else f"step {name} "
                detail = fault.detail.replace(f"{dotted(fault.path)} ", named, 1).replace(f"(step {name}) ", "")
                path = (STEP,) if within in ([], ["id"]) else tuple(within)
                return step.locate(table, Fault(path, detail, missing=fault.missing))
        if len(fault.path) > 1 and (row := self.row_of_machine.get(str(fault.path[1]))):
            return table.locate(row, fault.at(*MACHINE.path) if fault.missing else fault)
        if any(found.row == row.number for row in self.rows[1:] for found in table.faults):
            return None  # it may only follow from a bad cell
        giving = (row for row in self.rows if fault.path and _gives(table, row, fault.path[0]))
        return table.locate(next(giving, self.rows[0]), fault)


def _gives(table: Table, row: Row, name: str | int) -> bool:
    return any(column.field.path[0] == name and column.at in row.cells for column in table.columns)


def entries_of(table: Table, records: Sequence[Document], headers: Headers) -> list[Entry]:
    paths = {column.field.path for column in table.columns}
    by_machine, by_step = bool(headers.machine_maps) and MACHINE.path in paths, (STEP,) in paths
    entries = [Entry(record, [row]) for record, row in zip(records, table.rows, strict=True)]
    if by_machine or by_step:
        by_id: dict[object, Entry] = {}
        for entry in entries:
            if by_machine:
                _key_by_machine(table, entry, headers.machine_maps, headers.vocabulary)
            if by_step:
                _split_off_step(table, entry, headers)
            if (first := by_id.setdefault(entry.record.get("id", object()), entry)) is not entry:
                _add_row(table, first, entry)
        entries = list(by_id.values())
        table.warnings += near_twins(("ids", name) for name in by_id if isinstance(name, str))
    for entry in (entry for entry in entries if entry.steps):
        entry.steps = {name: entry.steps[name] for name in in_running_order(list(entry.steps))}
        if not put(entry.record, (STEPS,), [step.record for step in entry.steps.values()]):
            column = next(column for column in table.columns if column.field.path == (STEPS,))
            table.faults.append(table.fault(entry.rows[0], column, "steps are given by rows too; empty one of the two"))
    for record in (one.record for entry in entries for one in (entry, *entry.steps.values())):
        if isinstance(rates := record.get("rates"), dict) and 0 in rates.values():  # that machine cannot make it
            record["rates"] = {machine: rate for machine, rate in rates.items() if rate != 0}
    return entries


def _key_by_machine(table: Table, entry: Entry, maps: Sequence[str], vocabulary: Vocabulary) -> None:
    record, row = entry.record, entry.rows[0]
    machines = [name.strip() for name in str(record.pop("machine", "")).split("|") if name.strip()]
    figures = {name: record.pop(name) for name in maps if name in record and not isinstance(record[name], dict)}
    if bool(machines) != bool(figures):
        fact = "names a machine but gives no rate or hours for it" if machines else "gives a figure but no machine"
        path = next((column.field.path for column in table.columns if column.field.path[0] in maps), ())
        found = table.locate(
            row, Fault(path if machines else MACHINE.path, f"this row {fact}; fill in both, or neither")
        )
        table.faults += [found] if found else []
    for name, figure in figures.items():
        keys = [vocabulary.key_of(name, machine) for machine in machines]
        put(record, (name,), dict.fromkeys(keys, figure))
        entry.row_of_machine |= dict.fromkeys(keys, row)


def _split_off_step(table: Table, entry: Entry, headers: Headers) -> None:
    record, row = entry.record, entry.rows[0]
    if (name := record.pop(STEP, None)) is not None:
        own = {"id": name} | {field: record.pop(field) for field in headers.step_fields if field in record}
        entry.steps[name], entry.row_of_machine = Entry(own, [row], entry.row_of_machine), {}
        return
    of_the_record = headers.unrouted.vocabulary.shape.parts if headers.unrouted else {}
    if stray := [field for field in record if field in headers.step_fields and field not in of_the_record]:
        found = table.locate(row, Fault((STEP,), f"this row gives {stray[0]} but names no step; fill that in"))
        table.faults += [found] if found else []
        entry.record = {field: value for field, value in record.items() if field not in stray}


def _add_row(table: Table, first: Entry, entry: Entry) -> None:
    """A cell that is empty agrees with any. Remarks may differ from machine to machine, and are all kept."""
    for name, value in entry.record.items():
        if name == META and isinstance(value, dict) and isinstance(remarks := first.record.setdefault(META, {}), dict):
            for key, text in value.items():
                if str(text) not in str(remarks.setdefault(key, text)).split(" | ") and remarks[key] != text:
                    remarks[key] = f"{remarks[key]} | {text}"
        elif not put(first.record, (name,), value) and not _is_respaced(first.record.get(name), value):
            column = next(column for column in table.columns if column.field.path[0] == name)
            fact = (
                f"{shown(first.record['id'])} has another {Field((name,), TEXT).header} in row {first.rows[0].number}"
            )
            fault = table.fault(entry.rows[0], column, f"{fact}; make its rows agree, with each machine in only one")
            table.faults.append(fault)
    for name, step in entry.steps.items():
        if first.steps.setdefault(name, step) is not step:
            _add_row(table, first.steps[name], step)
    first.rows += entry.rows
    first.row_of_machine |= entry.row_of_machine


def _is_respaced(first: object, second: object) -> bool:
    return isinstance(first, str) and isinstance(second, str) and first.split() == second.split()
