"""Makes a routing of the steps that a record's rows give."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from operator import is_

from plantsched.app.planning.faults import listing, shown
from plantsched.app.planning.limits import MAX_TEXT
from plantsched.app.sheets.formats.grid import as_shown
from plantsched.app.sheets.importing.entries import Entry
from plantsched.app.sheets.importing.holds import own_status, set_holds
from plantsched.app.sheets.importing.releases import settle_releases
from plantsched.app.sheets.importing.step_quantities import on_one_quantity
from plantsched.app.sheets.importing.table import Table, put
from plantsched.app.sheets.routings import STEPS, TIME_COLUMNS, TIMES, in_running_order, step_rank

_DIGITS = re.compile(r"(\d{1,18})", re.ASCII)
_WARNINGS = {
    "repeated": "these have a step of one name more than once, and each is planned as a step of its own: {}",
    "apart": "these have a step of one name in rows that stand apart, which are read as machines to choose from: {}"
    "; if they are steps of their own, number the steps",
    "scattered": "nothing numbers the steps of these, so they run in the order of their rows, which stand apart: {}"
    "; if the list is sorted by something else, add a column Sequence",
    "untimed": "these have a step with a run time of 0 or none, which takes no time but that of its setup: {}",
    "due": "these have several due dates in their rows, and the latest is the order's: {}",
    "quantity": "these have steps for different quantities, and their counts are scaled to the order's, which is the"
    " last step's unless more is known: {}; a finished step that was for more is taken to have had an allowance for"
    " scrap, so its count goes on unscaled",
    "sample": "these have a step for fewer pieces than the order and a step before it, which is taken to be a sample or"
    " rework: {}; it has its whole time until it is through, and neither its count nor its losses reach the others",
    "zero": "these have an open step for a quantity of 0, which is planned for the order's whole quantity: {}"
    "; if it is not to be done, finish it or leave it out",
    "split": "these have an operation on several job cards, which is planned as one step on one machine: {}",
    "rest": "these have a job card that is taken to be for what a finished one has left unmade: {}; if it is for"
    " further pieces, upload the list of orders too",
    "uncovered": "these have an operation whose job cards are for less than the order's quantity: {}; what its open"
    " cards have left is planned or, if all are finished, the rest of the order at their pace. Cards that an earlier"
    " export had count as made",
    "unsorted": "the steps of these run in the order of their rows, though their numbers suggest another: {}"
    "; if that is wrong, add a column Sequence",
    "by_rows": "the steps of these run in the order of their rows, though their IDs suggest another: {}"
    "; if that is wrong, add a column Sequence with a number of its own for each",
    "by_keys": "the steps of these run in the order of their IDs, since their rows stand apart or come newest first: {}"
    "; if that is wrong, add a column Sequence with a number of its own for each",
    "decimal": "the step numbers of these are read as decimals, so that 1.10 comes before 1.9: {}"
    "; if that is wrong, number them 10, 20, 30",
}


def add_routings(table: Table, entries: Sequence[Entry]) -> None:
    """Each entry comes with its steps in the order of their rows, and leaves with them in its record."""
    position = {row.number: index for index, row in enumerate(table.rows)}
    says_zero = not table.heading.export and any(column.header == "hours" for column in table.columns)
    for entry in (entry for entry in entries if entry.steps):
        steps = _in_order(table, entry, position)
        steps = on_one_quantity(table.heading, entry, steps)
        _name_apart(entry, steps)
        for step in steps:
            _tidy(entry, step, says_zero)
        if held := [step.record["id"] for step in steps if step.is_held]:
            set_holds(entry.record, own_status(entry.record), held)
        settle_releases(table, entry, steps)
        if not put(entry.record, (STEPS,), [step.record for step in steps]):
            detail = "steps are given by rows too; empty one of the two"
            table.faults.append(table.fault(entry.rows[0], table.heading.column_of(STEPS), detail))
    table.warnings += routing_warnings(entries)


def routing_warnings(entries: Sequence[Entry]) -> list[str]:
    doubts: dict[str, list[str]] = {}
    for entry in (entry for entry in entries if entry.steps):
        for doubt in entry.doubts:
            doubts.setdefault(doubt, []).append(shown(entry.record.get("id")))
    return [text.format(listing(doubts[doubt])) for doubt, text in _WARNINGS.items() if doubt in doubts]


def _in_order(table: Table, entry: Entry, position: dict[int, int]) -> list[Entry]:
    steps = list(entry.steps.values())
    names = [step.record["id"] for step in steps]
    stand_apart = position[entry.rows[-1].number] - position[entry.rows[0].number] >= len(entry.rows)
    places = [at for at in table.heading.order_by if all(at in step.rows[0].cells for step in steps)]
    sequences = [[_naturally(as_shown(step.rows[0].cells[at])) for at in places] for step in steps]
    if any(sequence != sequences[0] for sequence in sequences):
        for step, sequence in zip(steps, sequences, strict=True):
            step.rank = sequence
        ordered = (step for _, step in sorted(zip(sequences, steps, strict=True), key=lambda pair: pair[0]))
        ties = (list(tie) for _, tie in groupby(ordered, key=lambda step: step.rank))
        return [step for tie in ties for step in _by_rows_or_keys(table, entry, tie, stand_apart) or tie]
    if all(map(step_rank, names)):
        rank = {name: index for index, name in enumerate(in_running_order(names))}
        if not _is_ascending([name for name in rank if "." in name]):
            entry.doubts.add("decimal")
        for step in steps:
            step.rank = rank[step.record["id"]]
        return sorted(steps, key=lambda step: rank[step.record["id"]])
    if keyed := _by_rows_or_keys(table, entry, steps, stand_apart):
        return keyed
    if not _is_ascending(list(dict.fromkeys(names))):
        entry.doubts.add("unsorted")
    own = {row.number: index for index, row in enumerate(entry.rows)}
    if any(own[step.rows[-1].number] - own[step.rows[0].number] >= len(step.rows) for step in steps):
        entry.doubts.add("apart")
    elif len(steps) > 1 and stand_apart:
        entry.doubts.add("scattered")
    return steps


def _by_rows_or_keys(table: Table, entry: Entry, steps: list[Entry], stand_apart: bool) -> list[Entry] | None:
    """Rows decide, unless the list is plainly sorted by something else. None if the steps have no rising keys."""
    heading = table.heading
    if not (heading.export and heading.export.has_rising_keys and all("key" in step.record for step in steps)):
        return None
    by_keys = sorted(steps, key=lambda step: _naturally(str(step.record["key"])))
    is_sorted_otherwise = stand_apart or all(map(is_, by_keys, reversed(steps)))
    if _names(by_keys) != _names(steps) and any(map(heading.column_of, TIME_COLUMNS)):
        entry.doubts.add("by_keys" if is_sorted_otherwise else "by_rows")
    return by_keys if is_sorted_otherwise or _names(by_keys) == _names(steps) else steps


def _names(steps: list[Entry]) -> list[str]:
    """In order, with the job cards of one operation as one."""
    return [name for name, _ in groupby(one.record["id"] for one in steps if one.record.get("status") != "cancelled")]


def _naturally(text: str) -> list[str | int]:
    """So that `JOB9` comes before `JOB10`."""
    return [int(part) if index % 2 else part for index, part in enumerate(_DIGITS.split(text))]


def _is_ascending(names: Sequence[str]) -> bool:
    """Whether the numbers rise among the names that begin alike, such as `OP10` and `OP20`."""
    last: dict[object, list[str | int]] = {}
    for parts in (parts for parts in map(_naturally, names) if len(parts) > 1):
        if parts[1::2] < last.get(parts[0], []):
            return False
        last[parts[0]] = parts[1::2]
    return True


def _name_apart(entry: Entry, steps: list[Entry]) -> None:
    """A routing may come back to an operation. The second `Inspect` is then `Inspect (2)`.

    A cancelled step that its key tells apart is named last, so that one which is issued in its place has the name.
    """
    seen, live = Counter[str](), Counter(one.record["id"] for one in steps if one.record.get("status") != "cancelled")
    for step in sorted(steps, key=lambda one: "key" in one.record and one.record.get("status") == "cancelled"):
        seen[name := step.record["id"]] += 1
        if seen[name] > 1:
            step.record["id"] = f"{name} ({seen[name]})"
            entry.doubts |= {"repeated"} if live[name] > 1 else set()
    entry.steps = dict(enumerate(steps))


def _tidy(entry: Entry, part: Entry, says_zero: bool) -> None:
    """An ERP's time of 0 may be one that nobody has entered. Under our own header, it `says_zero`."""
    step = part.record
    if step.get("status") == "on_hold":  # it holds its order, since nothing after it could be planned either
        step["status"], part.is_held = "open", True
    if isinstance(name := step.get("name"), str) and not (name.isprintable() and len(name) <= MAX_TEXT):
        step["name"] = " ".join(name.split())[:MAX_TEXT]
    for field in ("hours", "minutes_each"):
        figures = step.get(field)
        if isinstance(figures, dict) and figures and not any(figures.values()):
            del step[field]
            if not any(map(step.get, TIMES)):
                step["hours"] = dict.fromkeys(figures, 0)
                entry.doubts |= set() if says_zero else {"untimed"}
