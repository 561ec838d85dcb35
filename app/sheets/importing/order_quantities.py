"""An order's quantity in a merge: rework does not replace the stored one, and a new one inflates no step's time."""

from collections.abc import Mapping, Sequence

from plantsched.app.planning.faults import listing
from plantsched.app.planning.order_notes import LISTED, RATIOS, SAMPLES, STATED, noted
from plantsched.app.sheets.importing.entries import Entry
from plantsched.app.sheets.importing.step_notes import note
from plantsched.app.sheets.importing.step_quantities import count_in, is_far_below, live_steps, rescale
from plantsched.app.sheets.importing.steps import routing_warnings
from plantsched.app.sheets.importing.table import Table
from plantsched.app.sheets.routings import STEPS, TIMES, steps_of
from plantsched.app.shops.shop import Document

_MOST_SCRAP = 1.25  # a step for up to this many pieces for each of the order's has an allowance, which grows with it


def keep_stored_quantities(table: Table, entries: Sequence[Entry], stored: Mapping[str, Document]) -> None:
    """For an export that has only its operations' quantities."""
    _keep_stored_proportions(table, entries, stored)
    _count_in_stored_quantities(table, entries, stored)
    outdated, names, grown = routing_warnings(entries), [], []
    for entry in (entry for entry in entries if entry.has_quantity_of_a_step):
        old = stored.get(entry.record.get("id", ""), {})
        if old.get("quantity") not in (None, entry.record["quantity"]) and _still_holds(entry, old):
            count_in(entry, list(entry.steps.values()), old["quantity"])
            names.append(f"{entry.record['id']} ({old['quantity']:.12g})")
        elif (was := old.get("quantity") or 0) < entry.record["quantity"] <= _MOST_SCRAP * was:
            grown.append(f"{entry.record['id']} ({entry.record['quantity']:.12g}, was {was:.12g})")
    if grown:
        fact = f"these orders take the larger quantity that their steps now have: {listing(grown, most=30)}"
        table.warnings.append(f"{fact}; if that is an allowance for scrap, upload the list of orders, and this again")
    if names:
        table.warnings[:] = [text for text in table.warnings if text not in outdated] + routing_warnings(entries)
        fact = f"these orders keep their quantity, whatever their steps are for: {listing(names, most=30)}"
        table.warnings.append(f"{fact}; if it has changed, upload the list of orders first")


def _keep_stored_proportions(table: Table, entries: Sequence[Entry], stored: Mapping[str, Document]) -> None:
    """An export that leaves its operations' quantities out has them as they were."""
    export = table.heading.export
    if not (export and export.step_quantity) or table.heading.place_of(export.step_quantity) is not None:
        return
    for entry in entries:
        old, steps = stored.get(entry.record.get("id", ""), {}), list(entry.steps.values())
        is_timed = any(not step.record.keys().isdisjoint(TIMES) for step in steps)
        quantity, ratios = entry.record.get("quantity") or old.get("quantity"), noted(old, RATIOS) | noted(old, STATED)
        if is_timed and ratios and isinstance(quantity, int | float):
            for step in steps:
                step.stated = step.quantity = round(ratios.get(step.record["id"], 1) * quantity, 6)
            count_in(entry, steps, quantity)


def _count_in_stored_quantities(table: Table, entries: Sequence[Entry], stored: Mapping[str, Document]) -> None:
    """A sheet with times has its operations' quantities, and no column for the order's."""
    if not table.step_quantities or table.heading.column_of("quantity"):
        return
    for entry in entries:
        quantity, steps = stored.get(entry.record.get("id", ""), {}).get("quantity"), list(entry.steps.values())
        if quantity and any(not step.record.keys().isdisjoint(TIMES) for step in steps):
            count_in(entry, steps, quantity)


def _has_an_allowance_throughout(old: Document) -> bool:
    """Its quantity is known to be the order's own, though every step may be for more."""
    steps = steps_of(old)
    return not steps or bool(noted(old, LISTED)) or noted(old, RATIOS).get(steps[-1]["id"], 1) > 1


def _still_holds(entry: Entry, old: Document) -> bool:
    """It does if the last step that could be the order's own is for it, or if only rework is left."""
    whole, known = old["quantity"], {step["id"] for step in steps_of(old)}
    usual = known - noted(old, SAMPLES).keys()
    steps = [(step.record["id"], step.stated or 0) for step in live_steps(list(entry.steps.values()))]
    for name, pieces in reversed(steps):
        if pieces >= whole:
            is_known = is_far_below(steps[-1][1], whole) or _has_an_allowance_throughout(old)
            return pieces == whole or (is_known and pieces <= _MOST_SCRAP * whole)
        if name in usual and not is_far_below(pieces, steps[0][1]):
            return False
    return bool(known) and all(name in known - usual or is_far_below(pieces, whole) for name, pieces in steps)


def _note_a_small_cut(table: Table, record: Document, old: Document) -> None:
    """The stored quantity may have been that of its operations, with their allowance for scrap."""
    was, now = old.get("quantity"), record.get("quantity")
    is_by_piece = any("minutes_each" in step or "rates" in step for step in steps_of(old))
    is_cut = was and isinstance(now, int | float) and now < was <= _MOST_SCRAP * now
    if is_by_piece and is_cut and not noted(old, LISTED):
        fact = f"{record['id']} is now for {now:.12g} instead of {was:.12g}, and its steps follow in proportion"
        table.warnings.append(f"{fact}; if the difference is their allowance for scrap, send its operations again")
    if steps_of(old) and (is_cut or noted(old, LISTED)):
        note(record, LISTED, {"quantity": now or was or 0})


def follow_new_quantity(table: Table, record: Document, old: Document) -> None:
    """A list gives a stored order another quantity. Steps that were for a far other one keep their own pieces."""
    was, now, ratios = old.get("quantity"), record.get("quantity"), noted(old, RATIOS)
    _note_a_small_cut(table, record, old)
    if not (was and isinstance(now, int | float) and 0 < now != was and ratios and steps_of(old)):
        return
    samples, steps, kept = noted(old, SAMPLES), [dict(step) for step in steps_of(old)], []
    stated = noted(old, STATED)
    is_restored = False  # the new quantity is that of an earlier step, so the old one was only that of rework
    for step in steps:
        before = ratios.get(name := step["id"], 1)
        pieces = before * was
        if before > _MOST_SCRAP and now > was:
            ratio, is_restored = max(1, pieces / now), is_restored or now * _MOST_SCRAP >= pieces
        elif name in samples or is_restored:
            ratio = min(1, pieces / now)
            samples[name] = round(pieces, 6)
        else:
            continue
        rescale(step, before, ratio, now)
        if name in stated:
            stated[name] = stated[name] * was / now if ratio > 1 else 0
        ratios[name] = round(ratio, 12)
        kept.append(f"{name} (for {ratio * now:.12g})")
    if kept:
        record[STEPS] = steps
        note(record, RATIOS, {name: ratio for name, ratio in ratios.items() if ratio != 1})
        note(record, STATED, {name: ratio for name, ratio in stated.items() if ratio})
        note(record, SAMPLES, {name: pieces for name, pieces in samples.items() if ratios.get(name, 1) < 1})
        fact = f"{record['id']} is now for {now:.12g}, and these steps do not change in proportion: {listing(kept)}"
        table.warnings.append(f"{fact}; if they should, send its operations")
