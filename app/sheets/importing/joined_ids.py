"""Ids that a mapping joins from several columns, in rows where some of those cells are blank."""

from collections import defaultdict
from collections.abc import Sequence

from plantsched.app.planning.faults import listing, shown
from plantsched.app.sheets.importing.entries import Entry
from plantsched.app.sheets.importing.table import Table


def settle_partial_ids(table: Table, entries: Sequence[Entry], has_steps: bool) -> None:
    """A line number alone names no order, and a step that names no line is of its order's only one.

    In a list with a row for each record, what is left of an id is the whole id.
    """
    parts = [one for one in table.heading.joined.get(("id",), ()) if any(one.at in row.cells for row in table.rows)]
    named = [entry for entry in entries if "id" in entry.record] if len(parts) > 1 else []
    whole = [entry for entry in named if all(one.at in entry.rows[0].cells for one in parts)]
    lines = defaultdict[str, dict[str, Entry]](dict)  # by what is left of an id without its last parts
    for entry in whole if has_steps and len(whole) < len(named) else ():
        name = entry.record["id"]
        for at in (at for at, letter in enumerate(name) if letter == "/"):
            lines[name[:at]].setdefault(name, entry)
    headless = []
    for entry in named if len(whole) < len(named) else ():
        row, name = entry.rows[0], entry.record["id"]
        if (blank := next((one for one in parts if one.at not in row.cells), None)) is None:
            continue
        if blank is parts[0] and not has_steps:
            headless.append(shown(name))
        elif blank is parts[0]:
            fact = f"this step's id would be {shown(name)} alone, which may stand for several orders"
            table.faults.append(table.fault(row, blank, f"{fact}; fill this cell in"))
            del entry.record["id"]
        elif len(own := lines.get(name, {})) == 1:
            entry.record["id"] = next(iter(own))
        elif own:
            fact = f"{shown(name)} has several lines, and this step names none"
            table.faults.append(table.fault(row, blank, f"{fact}; fill that in"))
            for other in own.values():
                other.strays.append(row)
    if headless:
        fact = f"{shown(parts[0].header)} is blank in some rows, so their ids are only {listing(headless)}"
        table.warnings.append(f"{fact}; if those are line numbers, fill the column in")
