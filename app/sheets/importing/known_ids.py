"""An order's line or a step keeps its stored id when its neighbours leave the export, since reports go by that id."""

from collections.abc import Mapping, Sequence
from itertools import count

from plantsched.app.planning.faults import listing
from plantsched.app.sheets.importing.entries import Entry
from plantsched.app.sheets.importing.table import Table
from plantsched.app.sheets.routings import steps_of
from plantsched.app.shops.shop import Document


def keep_stored_ids(table: Table, entries: Sequence[Entry], stored: Mapping[str, Document]) -> None:
    _keep_line_ids(table, entries, stored)
    for entry in entries:
        own = steps_of(stored.get(entry.record.get("id", "")))
        _keep_step_ids([step.record for step in entry.steps.values()], own)


def _keep_line_ids(table: Table, entries: Sequence[Entry], stored: Mapping[str, Document]) -> None:
    split = set()
    for entry in entries:
        if entry.line is None:
            continue
        order, line = entry.line
        if f"{order}/{line}" in stored:
            entry.record["id"] = f"{order}/{line}"
        elif entry.record["id"] != order and order in stored:
            split.add(order)
    if split:
        fact = f"these stored orders now come as several lines, each under a new id: {listing(sorted(split), most=30)}"
        table.warnings.append(f"{fact}; if the old order stays, cancel it, or its work is planned twice")


def _keep_step_ids(steps: Sequence[Document], stored: Sequence[Document]) -> None:
    """A step is known by its key, unless several share that. A routing with `after` goes by its own ids.

    A cancelled step leaves its id to a new one of that name, which has been issued in its place.
    """
    if not stored or any("after" in step for step in steps):
        return
    kept: dict[int, str] = {}
    stored_keys = set[str]().union(*map(_keys, stored))
    issued = {step["id"] for step in steps if not _is_cancelled(step) and _keys(step).isdisjoint(stored_keys)}
    for old in (old for old in stored if "key" in old):
        same = [index for index, step in enumerate(steps) if _keys(step) & _keys(old)]
        if old["id"] in issued and all(_is_cancelled(steps[index]) for index in same):
            continue
        if len(same) == 1 and sum(bool(_keys(other) & _keys(old)) for other in stored) == 1:
            kept.setdefault(same[0], old["id"])
    taken = {step["id"] for step in (*steps, *stored)}
    for index, step in enumerate(steps):
        if index in kept:
            step["id"] = kept[index]
        elif step["id"] in kept.values():
            step["id"] = next(name for number in count(2) if (name := f"{step['id']} ({number})") not in taken)
            taken.add(step["id"])


def _is_cancelled(step: Document) -> bool:
    return step.get("status") == "cancelled"


def _keys(step: Document) -> set[str]:
    """A step that is made of several job cards has all their keys."""
    return set(str(step.get("key") or "").split(", ")) - {""}
