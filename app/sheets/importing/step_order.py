"""The order of steps that no number gives: a stored routing's, with warnings where the file suggests another."""

from collections.abc import Mapping, Sequence
from itertools import groupby

from plantsched.app.planning.faults import listing
from plantsched.app.sheets.columns import squashed
from plantsched.app.sheets.importing.entries import Entry
from plantsched.app.sheets.importing.step_quantities import settle_quantity
from plantsched.app.sheets.importing.steps import routing_warnings
from plantsched.app.sheets.importing.table import Table, text_at
from plantsched.app.sheets.routings import STEP_COUNT, STEP_STATUS, STEPS, steps_of
from plantsched.app.shops.shop import Document

_WAITING = "waitingforanotherwo"
_AT_WORK = ("ready", "inprogress")
_WARNINGS = {
    "kept": "the file lists the steps of these in another order but does not number them, so the stored order is kept:"
    " {}; to change it, add a column Sequence, or upload without merge",
    "reordered": "the steps of these now run in the order of their rows, which is not the stored one: {}"
    "; if that is wrong, add a column Sequence",
    "ahead": "nothing numbers these steps, and each is further on than one that is taken to come before it: {}"
    "; what it has made counts for the earlier steps too, so if the order is wrong, add a column Sequence",
}


def settle_order_of_steps(table: Table, entries: Sequence[Entry], stored: Mapping[str, Document]) -> None:
    """For a sheet with times. An ERP sorts its rows as it likes, while a planner's own rows are meant."""
    heading, outdated = table.heading, routing_warnings(entries)
    found: dict[str, list[str]] = {doubt: [] for doubt in _WARNINGS}
    for entry in (entry for entry in entries if entry.steps and "id" in entry.record):
        name, steps = entry.record["id"], list(entry.steps.values())
        if any("after" in step.record for step in steps):
            continue
        places = {step["id"]: place for place, step in enumerate(steps_of(stored.get(name)))}
        as_stored = [step for tie in _ties(steps) for step in _as_stored(tie, places)]
        if _live_ids(as_stored) != _live_ids(steps):
            is_export = bool(heading.export and heading.export.has_steps)
            found["kept" if is_export else "reordered"].append(name)
            if is_export:
                steps, entry.steps = as_stored, dict(enumerate(as_stored))
                entry.record[STEPS] = [step.record for step in steps]
                entry.doubts -= {"by_rows", "by_keys", "unsorted", "scattered"}
                if not (heading.export and heading.export.splits_steps):
                    settle_quantity(heading, entry, steps)
        found["ahead"] += [f"{step} of {name}" for tie in _ties(steps) for step in _ahead(table, tie)]
    if found["kept"]:
        table.warnings[:] = [text for text in table.warnings if text not in outdated] + routing_warnings(entries)
    table.warnings += [_WARNINGS[doubt].format(listing(names, most=30)) for doubt, names in found.items() if names]


def _ties(steps: list[Entry]) -> list[list[Entry]]:
    """The runs of steps among which the file's numbers do not decide."""
    return [list(tie) for _, tie in groupby(steps, key=lambda step: step.rank)]


def _live_ids(steps: list[Entry]) -> list[str]:
    return [step.record["id"] for step in steps if step.record.get("status") != "cancelled"]


def _as_stored(steps: list[Entry], places: Mapping[str, int]) -> list[Entry]:
    """A new step stays behind the one that it follows in the file."""
    place, placed = -1, []
    for step in steps:
        place = places.get(step.record["id"], place)
        placed.append((place, step))
    return [step for _, step in sorted(placed, key=lambda pair: pair[0])]


def _ahead(table: Table, steps: list[Entry]) -> list[str]:
    """The ids of the steps that have come further than an open one before them."""
    status, has_counts = table.heading.column_of(STEP_STATUS), table.heading.column_of(STEP_COUNT) is not None
    least, is_waiting, found = None, False, []
    for step in (step for step in steps if step.record.get("status") != "cancelled" and not step.is_sample):
        word = squashed(text_at(step.rows[0], status)) if status else ""
        count, is_done = step.record.get("quantity_done") or 0, step.record.get("status") == "done"
        is_further = least is not None and (count > least or (is_done and not (count or (has_counts and least))))
        if is_further or (is_waiting and word in _AT_WORK):
            found.append(step.record["id"])
        is_waiting |= word == _WAITING
        if not is_done:
            least = count if least is None else min(least, count)
    return found
