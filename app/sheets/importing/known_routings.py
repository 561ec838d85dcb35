"""Lays a sheet's steps over the routings that the plant has already: a stored order's, or its product's.

What the sheet has a column for is replaced. The rest is kept, step by step under its id.
"""

from collections.abc import Mapping, Sequence

from plantsched.app.planning.order_notes import (
    MOVES,
    NOTES,
    OF_QUANTITIES,
    ON_CARDS,
    RATIOS,
    RENAMED,
    SAMPLES,
    STATED,
    noted,
    remark,
)
from plantsched.app.sheets.columns import META
from plantsched.app.sheets.importing.entries import Entry
from plantsched.app.sheets.importing.heading import Column
from plantsched.app.sheets.importing.holds import held_steps, own_status, set_holds
from plantsched.app.sheets.importing.job_cards import (
    add_stored_cards,
    follow_own_quantity,
    keep_own_quantities,
    note_cards,
    noted_cards,
)
from plantsched.app.sheets.importing.joined_fields import (
    keep_larger_counts,
    keep_other_part_of_waits,
    warn_of_lost_lot_sizes,
)
from plantsched.app.sheets.importing.likely_times import likely_run_times, way_to_run_times
from plantsched.app.sheets.importing.merge_doubts import Doubts
from plantsched.app.sheets.importing.order_quantities import follow_new_quantity, keep_stored_quantities
from plantsched.app.sheets.importing.shipments import note_shipments
from plantsched.app.sheets.importing.spoken import Spoken, spoken_by
from plantsched.app.sheets.importing.step_names import machine_named, names_a_step
from plantsched.app.sheets.importing.step_notes import note, set_remark
from plantsched.app.sheets.importing.step_order import settle_order_of_steps
from plantsched.app.sheets.importing.step_progress import add_progress, refuse_a_steps_finish
from plantsched.app.sheets.importing.step_quantities import add_what_later_steps_show, keep_samples
from plantsched.app.sheets.importing.table import Table
from plantsched.app.sheets.routings import FURNACES, OF_A_MACHINE, SETUP, STEP, STEPS, TIMES, is_outside, steps_of
from plantsched.app.shops.shop import Document


def lay_over_known(
    table: Table, entries: Sequence[Entry], products: Mapping[str, Document], stored: Mapping[str, Document]
) -> Doubts:
    """`stored` are the records that the sheet is merged with."""
    spoken = spoken_by(table.heading)
    if spoken.has_times:
        settle_order_of_steps(table, entries, stored)
    if table.heading.export and table.heading.export.splits_steps:
        keep_own_quantities(table, entries, stored)
        add_stored_cards(table, entries, stored, spoken)
    keep_stored_quantities(table, entries, stored)
    keep_larger_counts(table, entries, stored)
    warn_of_lost_lot_sizes(table, entries, stored)
    doubts, likely = Doubts(spoken), likely_run_times(table) if STEP in table.heading.choices else None
    has_operations = any(names_a_step(one.header) or machine_named(one.header) for one in table.columns)
    for entry in entries:
        record, old = entry.record, stored.get(entry.record.get("id", ""), {})
        product = (record if "product" in spoken.of_orders else old).get("product", "")
        routing = steps_of(old) or steps_of(products.get(product))
        if not (entry.steps or (old and routing)):
            is_made = product in products if has_operations else bool(product)
            if likely and not (routing or is_made or STEPS in record) and record.get("status", "open") == "open":
                _refuse_untimed(table, entry, likely)
            continue
        table.heading.also_spoken |= {(META, name) for name in NOTES} | {(name,) for name in spoken.of_both}
        listed = list(entry.steps.values())
        if listed:
            is_products = not (steps_of(old) or spoken.has_times)
            keep_other_part_of_waits(table, entry, products.get(product, {}) if is_products else old)
        if spoken.has_times and listed:
            keep_samples(entry, noted(old, SAMPLES))
            _note_quantities(entry)
            add_what_later_steps_show(entry)
            note_cards(record, old, listed, has_times=True)
            if _keep_furnaces(entry, old, spoken):
                doubts.note("furnace", record)
            _keep_unspoken(entry, old, spoken)
        elif listed and routing:
            add_what_later_steps_show(entry)
            add_progress(table, entry, old, routing, spoken)
            note_cards(record, old, listed, has_times=False)
        elif listed:
            _refuse_untimed(table, entry, likely)
        elif STEPS not in spoken.of_orders:
            _keep_routing(table, entry, old, routing)
        steps = steps_of(record) or routing
        _settle_holds(record, old, steps, listed, spoken)
        note_shipments(table, record, old, steps, listed)
        if noted(record, RATIOS) and any(step.get("yield") for step in steps):
            doubts.note("yield", record)
        doubts.add(record, old, steps, [step.record for step in listed])
    return doubts


def _keep_furnaces(entry: Entry, old: Document, spoken: Spoken) -> bool:
    """An ERP times a furnace as it does any work centre. Returns whether the file gave such a time."""
    in_furnaces = {step["id"] for step in steps_of(old) if step.get(FURNACES) and FURNACES not in spoken.of_steps}
    found = False
    for step in (one.record for one in entry.steps.values() if one.record["id"] in in_furnaces):
        for field in [field for field in TIMES if isinstance(step.get(field), dict)]:
            step[FURNACES], found = list(step.pop(field)), True
            step.pop(SETUP, None)
    return found


def _keep_unspoken(entry: Entry, old: Document, spoken: Spoken) -> None:
    """What the planner has added to a step, such as a pin or a family, outlasts the morning's export."""
    steps = {step.record["id"]: step.record for step in entry.steps.values()}
    on_cards = {*noted_cards(entry.record), *noted_cards(old)}
    for before in (before for before in steps_of(old) if before["id"] in steps):
        step = steps[before["id"]]
        gone = {*TIMES, *step, *spoken.replaced(before, step)}
        gone.update(OF_A_MACHINE if is_outside(step) else ())
        if before["id"] in on_cards:  # the hours of job cards are worked out from their own count
            gone.add("quantity_done")
        if not set(before.get("after") or ()) <= steps.keys():
            gone.add("after")
        step |= {field: value for field, value in before.items() if field not in gone}


def _keep_routing(table: Table, entry: Entry, old: Document, routing: list[Document]) -> None:
    """The order's row names no step."""
    if table.heading.column_of(STEP) and steps_of(old):
        entry.record[STEPS] = old[STEPS]
    for name in (*OF_QUANTITIES, MOVES, RENAMED):
        note(entry.record, name, noted(old, name))
    set_remark(entry.record, ON_CARDS, remark(old, ON_CARDS))
    follow_new_quantity(table, entry.record, old)
    follow_own_quantity(entry.record, old)
    refuse_a_steps_finish(table, entry, routing)


def _settle_holds(record: Document, old: Document, steps: list[Document], listed: list[Entry], spoken: Spoken) -> None:
    """A step holds its order until a sheet gives that step another status, or a routing without it."""
    released = [step.record["id"] for step in listed] if spoken.has_holds else []
    still = [name for name in held_steps(old) if name not in released and any(name == one.get("id") for one in steps)]
    held = [step.record["id"] for step in listed if step.is_held] or held_steps(record)
    status = own_status(record if "status" in spoken.of_orders else old)
    if "status" not in spoken.of_orders:
        record.pop("status", None)
        record |= {"status": status} if held_steps(old) else {}
    set_holds(record, status, [*still, *held])


def _note_quantities(entry: Entry) -> None:
    steps = {step.record["id"]: step for step in entry.steps.values()}
    if ratios := {name: step.ratio for name, step in steps.items() if step.ratio != 1}:
        note(entry.record, RATIOS, ratios)
        note(entry.record, SAMPLES, {name: step.quantity or 0 for name, step in steps.items() if step.is_sample})
    whole = entry.record.get("quantity", 0)
    cut = {name: step.stated for name, step in steps.items() if step.stated and not step.cards}
    cut = {name: pieces for name, pieces in cut.items() if pieces > (steps[name].quantity or 0) >= whole > 0}
    note(entry.record, STATED, {name: pieces / whole for name, pieces in cut.items()})


def _refuse_untimed(table: Table, entry: Entry, likely: Column | None) -> None:
    record = entry.record
    entry.steps = {}
    record.pop(STEPS, None)
    if "id" in record and record.get("status") not in ("done", "cancelled"):
        product = f"product {record['product']}" if "product" in record else "no product"
        lacks = f"the plant has no routing for {product}" if "product" in record else f"it names {product}"
        fact = f"no column is known as the run times of {record['id']}, and {lacks}"
        detail = f"{fact}; {way_to_run_times(likely)}; or else store the routing with the product"
        table.faults.append(table.fault(entry.rows[0], likely or table.heading.column_of(STEP), detail))
