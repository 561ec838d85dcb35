"""A field that is made of two columns keeps the share of the one that a merged sheet lacks, or gets a warning."""

from collections.abc import Mapping, Sequence

from plantsched.app.planning.faults import listing, shown
from plantsched.app.planning.order_notes import MOVES, RATIOS, noted
from plantsched.app.sheets.columns import META
from plantsched.app.sheets.importing.entries import Entry
from plantsched.app.sheets.importing.step_notes import note
from plantsched.app.sheets.importing.step_progress import by_label, label
from plantsched.app.sheets.importing.systems import place_among
from plantsched.app.sheets.importing.table import Table
from plantsched.app.sheets.routings import steps_of
from plantsched.app.shops.shop import Document

_WAIT, _COUNT = "wait_hours", "quantity_done"


def keep_other_part_of_waits(table: Table, entry: Entry, old: Document) -> None:
    """`wait_hours` is a wait time plus a move time. `old` is the record whose routing the sheet is laid over."""
    heading, moves, own = table.heading, noted(old, MOVES), noted(entry.record, MOVES)  # an export of ours has its own
    has_wait = heading.column_of(_WAIT) is not None
    has_move = any(column.field.path == (_WAIT,) for column in heading.further)
    # Where an export has no second column for it, its one column is the whole wait. So is our own `wait_hours`.
    export, wait = heading.export, heading.column_of(_WAIT)
    is_in_parts = _WAIT in export.further if export else has_move or (wait is not None and wait.header != _WAIT)
    known = by_label(steps_of(old)) if has_wait or has_move else {}
    for step in entry.steps.values() if has_wait or has_move else ():
        before = known.get(label(step.record["id"]), {})
        name = str(before.get("id", step.record["id"]))
        whole = before.get(_WAIT, 0)
        move = min(moves.pop(name, 0), whole)
        if is_in_parts and has_wait != has_move and (kept := move if has_wait else whole - move):
            step.record[_WAIT] = round(step.record.get(_WAIT, 0) + kept, 9)
        if (is_in_parts and (move := table.moves.get(step.rows[0].number, 0) if has_move else move)) or (
            not is_in_parts and (move := own.get(name, move * (step.record.get(_WAIT, 0) == whole)))
        ):
            moves[name] = move
    note(entry.record, MOVES, moves)


def warn_of_lost_lot_sizes(table: Table, entries: Sequence[Entry], stored: Mapping[str, Document]) -> None:
    """A time for a lot is read as one for each piece once the lot's size is left out of the export."""
    export = table.heading.export
    if not (export and export.per) or table.heading.place_of(export.per) is not None:
        return
    names = []
    for entry in entries:
        old = stored.get(entry.record.get("id", ""), {})
        ratios = noted(old, RATIOS)
        before = {step["id"]: _minutes_each(step) / ratios.get(step["id"], 1) for step in steps_of(old)}
        now = {step.record["id"]: _minutes_each(step.record) / step.ratio for step in entry.steps.values()}
        if any(0 < 2 * before.get(name, 0) <= minutes for name, minutes in now.items()):
            names.append(entry.record["id"])
    if names:
        fact = f"the file has no column {shown(export.per)}, so run times are for each piece, and at least double"
        table.warnings.append(f"{fact} for {listing(names, most=30)}; if they are for a lot, export that column too")


def _minutes_each(step: Document) -> float:
    figures = step["minutes_each"].values() if isinstance(step.get("minutes_each"), dict) else ()
    return max((one for one in figures if isinstance(one, int | float)), default=0)


def keep_larger_counts(table: Table, entries: Sequence[Entry], stored: Mapping[str, Document]) -> None:
    """An order has made the larger of two counts. The second is in its `meta` if a sheet has ever had both."""
    export, column = table.heading.export, table.heading.column_of(_COUNT)
    if not (export and column and _COUNT in export.further) or table.heading.further:
        return
    names = []
    for record in (entry.record for entry in entries):
        old = stored.get(record.get("id", ""), {})
        had_both = place_among(dict(enumerate(old.get(META) or ())), export.further[_COUNT]) is not None
        if had_both and record.get(_COUNT, 0) < old.get(_COUNT, 0):
            record[_COUNT] = old[_COUNT]
            names.append(record["id"])
    if names:
        fact = "the file has only one of the delivered and the confirmed quantity, so these keep their larger count"
        table.warnings.append(f"{fact}: {listing(names, most=30)}; to lower it, export both")
