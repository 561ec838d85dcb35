"""Adds a sheet with no times to a known routing. It says how far some steps have come, and nothing of the others."""

from math import isclose

from plantsched.app.planning.order_notes import MOVES, OF_QUANTITIES, RATIOS, SAMPLES, STATED, noted, remark
from plantsched.app.sheets.columns import META, squashed
from plantsched.app.sheets.importing.entries import Entry
from plantsched.app.sheets.importing.spoken import Spoken
from plantsched.app.sheets.importing.step_notes import note
from plantsched.app.sheets.importing.step_quantities import (
    Allowance,
    last_whole,
    rescale,
    scale_count,
    scale_hours,
    scale_times,
)
from plantsched.app.sheets.importing.table import Table
from plantsched.app.sheets.routings import PROGRESS, STEPS, is_number
from plantsched.app.shops.shop import Document

_OF_AN_OPERATION = ("input", "op")  # how the header of an operation's own quantity begins
_STEP_HEADERS = ("operation", "op", "step", "activity", "operationname", "opname", "stepname")

Pairs = list[tuple[Entry, Document]]  # the sheet's steps, each with the routing's


def label(name: object) -> object:
    """SAP's `0010` is a routing's step `10`."""
    return float(text) if is_number(text := str(name)) else squashed(text)


def by_label(steps: list[Document]) -> dict[object, Document]:
    return {label(step[field]): step for field in ("name", "id") for step in reversed(steps) if step.get(field)}


def add_progress(table: Table, entry: Entry, old: Document, routing: list[Document], spoken: Spoken) -> None:
    """`old` is the stored order, or empty. The sheet's steps take the routing's ids.

    An order takes a copy of its product's routing once the sheet says how far a step is, if only that it is open.
    """
    steps = [dict(step) for step in routing]
    known = by_label(steps)
    pairs = [(given, known[name]) for given in entry.steps.values() if (name := label(given.record["id"])) in known]
    has_news = any(given.record.keys() - {"id", "name"} for given, _ in pairs)
    _count_in_orders_pieces(table, entry, old, steps, pairs)
    first_open = next((step for step in steps if step.get("status", "open") == "open"), None)
    for given, step in pairs:
        if given.gave_the_release and first_open and steps.index(first_open) < steps.index(step):
            fact = f"the release in the row of step {step['id']} is read as that of all of {entry.record.get('id')}"
            table.warnings.append(f"{fact}, and holds up its earlier steps; if it is the step's, name it step:release")
        given.record["id"] = step["id"]
        for field in spoken.replaced(step, given.record).intersection(PROGRESS):
            step.pop(field, None)
        if given.cards and "key" in spoken.of_steps:  # the rest of a step whose cards are all finished has none
            step.pop("key", None)
        step |= given.record
    _follow_the_allowance(entry.record, steps, entry.record.get("quantity") or old.get("quantity"))
    entry.steps = {}
    entry.record[STEPS] = steps
    if not old.get(STEPS) and not has_news:
        del entry.record[STEPS]
        for name in (*OF_QUANTITIES, MOVES):
            note(entry.record, name, {})


def _count_in_orders_pieces(table: Table, entry: Entry, old: Document, steps: list[Document], pairs: Pairs) -> None:
    """Only the last whole step's quantity is the order's. A step that has none keeps its stored proportion."""
    record, ratios, samples = entry.record, noted(old, RATIOS), noted(old, SAMPLES)
    uncut = noted(old, STATED)
    export, column = table.heading.export, table.heading.column_of("quantity")
    has_own = bool(export and export.has_steps and column and squashed(column.header).startswith(_OF_AN_OPERATION))
    if has_own and old.get("quantity"):
        cancelled = [step for given, step in pairs if given.record.get("status") == "cancelled"]
        live = [step for step in steps if step.get("status") != "cancelled" and step not in cancelled]
        live = [step for step in live if step["id"] not in samples]
        stated = {step["id"]: given.stated for given, step in pairs if given.stated}
        pieces = [stated.get(step["id"], (ratios | uncut).get(step["id"], 1) * old["quantity"]) for step in live]
        record["quantity"] = stated.get(live[last_whole(pieces)]["id"], old["quantity"]) if live else old["quantity"]
    for given, step in pairs:
        if given.cards:  # these are counted in the order's pieces already
            continue
        ratio = before = ratios.get(step["id"], 1)
        is_stated = has_own or given.ratio != 1 or given.stated != given.quantity
        own = given.stated / record["quantity"] if is_stated and given.stated and record.get("quantity") else None
        if own and not isclose(own, uncut.get(step["id"], before)):
            ratio = own
            if step["id"] in uncut:
                scale_hours(step, uncut.pop(step["id"]) / before)
            scale_times(step, ratio / before)
            ratios[step["id"]] = ratio
            if old.get(STEPS) and given.ratio == 1:
                fact = f"step {step['id']} of {record['id']} is now for {given.stated:.12g}"
                way_out = "if the order's has changed too, send all its operations"
                table.warnings.append(f"{fact}, and the order for {record['quantity']:.12g}; {way_out}")
        if given.count is not None:
            given.record["quantity_done"] = given.count
        earlier = steps[: steps.index(step)] if ratio < 1 else []
        follows_a_whole_step = any(ratios.get(one["id"], 1) >= 1 for one in earlier if one.get("status") != "cancelled")
        quantity = record.get("quantity") or old.get("quantity", 0)
        if is_sample := ratio < 1 and (follows_a_whole_step or step["id"] in samples):
            samples[step["id"]] = round(ratio * quantity, 6)
        scale_count(given.record, ratio, quantity, is_sample)
    note(record, SAMPLES, {name: pieces for name, pieces in samples.items() if ratios.get(name, 1) < 1})
    note(record, RATIOS, {name: ratio for name, ratio in ratios.items() if ratio != 1})
    note(record, STATED, uncut)


def _follow_the_allowance(record: Document, steps: list[Document], quantity: float | None) -> None:
    """Each step is for its stated pieces, as far as the finished steps before it have left them."""
    ratios, uncut = noted(record, RATIOS), noted(record, STATED)
    if not quantity:
        return
    allowance = Allowance(quantity)
    for step in (step for step in steps if step.get("status") != "cancelled"):
        before = ratios.get(name := step["id"], 1)
        stated = uncut.pop(name, before)
        ratio = allowance.pieces_for(step, stated * quantity) / quantity
        if not isclose(ratio, before):
            scale_hours(step, ratio / before)
            rescale(step, before, ratio, quantity)
            ratios[name] = round(ratio, 12)
        if not isclose(ratio, stated):
            uncut[name] = stated
    note(record, RATIOS, {name: ratio for name, ratio in ratios.items() if ratio != 1})
    note(record, STATED, uncut)


def refuse_a_steps_finish(table: Table, entry: Entry, routing: list[Document]) -> None:
    """The sheet is read as a list of orders, but this row names one of the order's steps beside its progress."""
    record, known = entry.record, by_label(routing)
    columns = [one for one in table.columns if one.field.path[0] == META and squashed(one.header) in _STEP_HEADERS]
    named = [known[name] for one in columns if (name := label(remark(record, str(one.field.path[-1])))) in known]
    is_closed = record.get("status") in ("done", "cancelled")
    column = table.heading.column_of("status" if is_closed else "quantity_done")
    if not named or not column or "order" in squashed(column.header) or not (is_closed or record.get("quantity_done")):
        return
    if any(step.get("status", "open") == "open" and step not in named for step in routing):
        fact = f"this may be the progress of {record['id']} or only of its step {named[0]['id']}"
        way_out = "name the column Op Status or Op Qty Complete if it is the step's, or else leave out the step's name"
        table.faults.append(table.fault(entry.rows[0], column, f"{fact}; {way_out}"))
