"""What is looked at once a sheet's rows have become orders."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from plantsched.app.planning.faults import Fault, listing, shown
from plantsched.app.planning.limits import MAX_RECORDS
from plantsched.app.sheets.formats.grid import as_shown
from plantsched.app.sheets.importing.entries import Entry
from plantsched.app.sheets.importing.operation_exports import OPERATION_EXPORTS
from plantsched.app.sheets.importing.systems import header_key, system_of
from plantsched.app.sheets.importing.table import Table, text_at
from plantsched.app.sheets.understood import DecimalMark
from plantsched.app.sheets.values.numbers import is_in_doubt

_PIECES = ("PC", "PCS", "PCE", "ST", "EA")
_SCRAP = "Confirmed scrap (MEINH)|Confirmed scrap|Scrap|Scrap Qty|Scrap Quantity|Qty Scrapped|Op Qty Scrapped"
_A_QUANTITY = re.compile("qty|quantity|pieces|balance", re.IGNORECASE)
_OF_AN_ORDER = re.compile(
    r"order|\bjob|\b[wm]o\b|due|deadline|delivery|y to (manufacture|produce)|completed", re.IGNORECASE
)


def routings_among_orders(table: Table) -> Iterator[str]:
    """A bill of materials has an id, an item, a quantity and operations too, so it reads well as an order."""
    headers = [column.header for column in table.columns]
    system, _ = system_of(set(map(header_key, headers)), OPERATION_EXPORTS["products"])
    if system and not any(_OF_AN_ORDER.search(column.header) for column in table.columns if column.known):
        fact = f"this looks like {system.name}'s bills of materials or routings, and each is read as an order to make"
        yield f"{fact}; if they say how products are made, upload the file to products instead"


def match_padded_products(entries: Sequence[Entry], products: Collection[str]) -> None:
    """SAP writes material 4711 with or without the zeros that fill its field, depending on the way of export."""
    known, by_digits = set(products), {name.lstrip("0"): name for name in products if name.isdigit()}
    for record in (entry.record for entry in entries):
        if isinstance(name := record.get("product"), str) and name not in known and name.isdigit():
            record["product"] = by_digits.get(name.lstrip("0"), name)


def mark_shown_by_pieces(table: Table) -> DecimalMark | None:
    """An ERP counts pieces in whole numbers, so beside `200 PC`, `1.500 PC` shows that the point marks thousands."""
    quantity, unit = table.heading.column_of("quantity"), table.heading.column_of("unit")
    if not (table.heading.export and quantity and unit):
        return None
    counts = {text_at(row, quantity) for row in table.rows if text_at(row, unit).upper() in _PIECES}
    marks = {text[-4] for text in counts if is_in_doubt(text) and text[-4:-3] in (".", ",")}
    if len(marks) != 1 or not any(map(str.isdigit, counts)):
        return None
    return "comma" if marks == {"."} else "point"


def undated_warning(table: Table, entries: Sequence[Entry]) -> str | None:
    """An ERP's default list may lack the due date. Every plan would then be on time."""
    export = table.heading.export
    if export is None or not entries or any("due" in entry.record or "deadline" in entry.record for entry in entries):
        return None
    if column := table.heading.column_of("due"):
        way_out = f"column {shown(column.header)} is empty, so fill it in, or map another to due"
    elif "due" in export.columns and not export.splits_steps:  # a job card has none of its own
        way_out = f"add the column {shown(export.columns['due'].split('|')[0])} to the export"
    else:
        way_out = "add a column 'Due Date', or upload the list of orders too, with merge=true"
    return f"no order has a due date, so none can be late; {way_out}"


def with_unread_quantities(table: Table, fault: Fault) -> Fault:
    """A fault for want of a quantity names the columns that look like one, such as `Open Qty`."""
    if "but no quantity" not in fault.detail or table.heading.column_of("quantity"):
        return fault
    others = (one for one in table.columns if not one.known or one.at == table.heading.place_of_step_quantity())
    unread = [shown(one.header) for one in others if _A_QUANTITY.search(one.header)]
    if not unread:
        return fault
    fact = f"the order's quantity is not read from {listing(unread, last='or')}"
    way_out = "add a column Order Qty or, if the steps' counts are of those same pieces, map that one to quantity"
    return replace(fault, detail=f"{fault.detail}; {fact}, so {way_out}")


def without_empty_orders(table: Table, entries: list[Entry], counted_in: str) -> list[Entry]:
    if empty := [entry for entry in entries if entry.record.get(counted_in) == 0]:
        names = listing((str(entry.record.get("id", f"row {entry.rows[0].number}")) for entry in empty), most=30)
        table.warnings.append(f"these orders are for a quantity of 0, and are left out: {names}")
    return [entry for entry in entries if entry.record.get(counted_in) != 0]


def scrap_warnings(table: Table, entries: Sequence[Entry]) -> Iterator[str]:
    """A finish with a count of 0 is one that nobody has counted, which is doubtful if the step has scrap."""
    if (at := table.heading.place_of(_SCRAP)) is None:
        return
    names = [
        f"{step.record['id']} of {order.record.get('id')}"
        for order in entries
        if order.record.get("status") not in ("done", "cancelled")
        for step in order.steps.values()
        if step.record.get("status") == "done" and not (step.count or step.record.get("quantity_done"))
        if any(re.search("[1-9]", as_shown(row.cells.get(at, ""))) for row in step.rows)
    ]
    if names:
        fact = "these steps are finished with scrap and no good pieces, but are planned as made in full"
        way_out = "if all was scrapped, cancel or hold the order here, or else send the step's count of good pieces"
        yield f"{fact}: {listing(names, most=MAX_RECORDS)}; {way_out}"


def priority_warnings(table: Table, entries: list[Entry]) -> Iterator[str]:
    """Many ERPs count priorities from 0."""
    free = [str(entry.record.get("id")) for entry in entries if entry.record.get("priority") == 0]
    if free and not table.heading.words.own_first and not table.heading.words.mapped.get("priority"):
        fact = f"with priority 0, being late costs nothing for {listing(free)}"
        yield f"{fact}; if 0 means normal, say so under values.priority in the plant's mapping"
