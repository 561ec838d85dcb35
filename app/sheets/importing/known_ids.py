"""An order's line or a step keeps its stored id when its neighbours leave the export, since reports go by that id."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count

from plantsched.app.planning.faults import listing
from plantsched.app.planning.order_notes import RENAMED, noted, remark
from plantsched.app.sheets.columns import META
from plantsched.app.sheets.importing.entries import Entry
from plantsched.app.sheets.importing.step_notes import note
from plantsched.app.sheets.importing.step_progress import label
from plantsched.app.sheets.importing.steps import routing_warnings
from plantsched.app.sheets.importing.systems import place_among
from plantsched.app.sheets.importing.table import Table
from plantsched.app.sheets.routings import is_number, steps_of
from plantsched.app.shops.shop import Document

_REPEAT = re.compile(r" \(\d+\)$")  # as in `Inspect (2)`
_LINE_NUMBERS = "Line No.|Routing Reference No."


def keep_stored_ids(table: Table, entries: Sequence[Entry], stored: Mapping[str, Document]) -> None:
    outdated = routing_warnings(entries)
    _keep_line_ids(table, entries, stored)
    reworded = dict(zip(outdated, routing_warnings(entries), strict=True))
    table.warnings[:] = [reworded.get(text, text) for text in table.warnings]
    renamed, guessed = [], []
    for entry in (entry for entry in entries if entry.steps):
        old, steps = stored.get(entry.record.get("id", ""), {}), [step.record for step in entry.steps.values()]
        names = [step["id"] for step in steps]
        guessed += [f"{name} of {old['id']}" for name in _tell_namesakes_apart(steps, steps_of(old))]
        _keep_step_ids(steps, steps_of(old))
        renamed += _name_renamed_steps(entry.record, old, list(zip(names, steps, strict=True)))
    if renamed:
        fact = f"these steps have another name under their key: {listing(renamed, most=30)}"
        table.warnings.append(f"{fact}; each keeps its id, its pin and its reports, and has the new name as its name")
    if guessed:
        fact = "a routing repeats a step's name, and the file has only some of those steps"
        way_out = "if that is wrong, send the finished ones too"
        table.warnings.append(f"{fact}; they are taken to be {listing(guessed, most=30)}; {way_out}")


def _tell_namesakes_apart(steps: Sequence[Document], stored: Sequence[Document]) -> Iterator[str]:
    """If a file has fewer steps of a name than the routing, finished ones have left it. Gives the ids that it takes."""
    namesakes = defaultdict[str, list[Document]](list)
    for old in (old for old in stored if not _is_cancelled(old)):
        namesakes[_REPEAT.sub("", old["id"])].append(old)
    for name, known in namesakes.items():
        listed = [step for step in steps if _REPEAT.sub("", step["id"]) == name] if len(known) > 1 else []
        is_by_name_alone = not any("key" in step or "after" in step for step in listed)
        if 0 < len(listed) < len(known) and is_by_name_alone and listed[0]["id"] == name:
            while len(known) > len(listed) and known[0].get("status") == "done" != listed[0].get("status"):
                known = known[1:]
            for step, old in zip(listed, known, strict=False):
                step["id"] = old["id"]
                yield old["id"]


def _name_renamed_steps(record: Document, old: Document, steps: Sequence[tuple[str, Document]]) -> list[str]:
    """Each step comes with the file's id for it. Returns those whose name is news. A column of names wins."""
    renamed, before, news = noted(old, RENAMED), {step["id"]: step for step in steps_of(old)}, []
    for given, step in (pair for pair in steps if "name" not in pair[1]):
        name = _REPEAT.sub("", given)
        is_other = label(name) != label(_REPEAT.sub("", step["id"]))
        if is_other or step["id"] in renamed:
            step["name"], renamed[step["id"]] = name, 1
            if name != before.get(step["id"], {}).get("name"):
                news.append(f"{step['id']} of {record['id']} (now {name})")
    note(record, RENAMED, renamed)
    return news


def _keep_line_ids(table: Table, entries: Sequence[Entry], stored: Mapping[str, Document]) -> None:
    """The line that came alone is stored under the order's number, and any other as `101/20000`."""
    lines: dict[str, list[tuple[str, Document]]] = {}
    for entry in entries:
        if entry.line:
            lines.setdefault(entry.line[0], []).append((entry.line[1], entry.record))
    is_numbered = table.heading.place_of(_LINE_NUMBERS) is not None
    unmatched = []
    for order, own in lines.items():
        new = [(line, record) for line, record in own if f"{order}/{line}" not in stored]
        first = _stored_line(stored[order], new, is_numbered) if order in stored else None
        for line, record in own:
            if f"{order}/{line}" in stored:
                record["id"] = f"{order}/{line}"
            elif first is not None:
                record["id"] = order if line == first else f"{order}/{line}"
        if order in stored and new and all(record["id"] != order for _, record in own):
            unmatched.append(order)
    if unmatched:
        fact = f"these stored orders now come with other lines, each under a new id: {listing(unmatched, most=30)}"
        table.warnings.append(f"{fact}; if the old order stays and is not to be made too, cancel it")
    if table.heading.export and table.heading.export.line and table.holds == "jobs" and not is_numbered:
        _warn_of_unnamed_lines(table, entries, stored)


def _stored_line(old: Document, lines: Sequence[tuple[str, Document]], is_numbered: bool) -> str | None:
    """Which line a stored order is: by the number that its `meta` has, or else by its routing or product."""
    headers = list(old.get(META) or ())
    if is_numbered and (at := place_among(dict(enumerate(headers)), _LINE_NUMBERS)) is not None:
        return str(old[META][headers[at]])
    routing = remark(old, "Routing No.")
    same = [line for line, record in lines if "product" in old and record.get("product") == old["product"]]
    same = [line for line, _ in lines if line == routing] or same
    return same[0] if len(same) == 1 else None


def _warn_of_unnamed_lines(table: Table, entries: Sequence[Entry], stored: Mapping[str, Document]) -> None:
    listed = {entry.record["id"] for entry in entries if "id" in entry.record}
    if names := [name for name in stored if name not in listed and name.rpartition("/")[0] in listed]:
        fact = f"the file has no line numbers, and says nothing of these lines: {listing(names, most=30)}"
        table.warnings.append(f"{fact}; export Line No. too, or their work may be lost or planned twice")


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
    taken, named = {step["id"] for step in (*steps, *stored)}, {*kept.values(), *(step["id"] for step in steps)}
    numbered = {_digits(old["id"]): old["id"] for old in stored if is_number(old["id"]) and old["id"] not in named}
    for index, step in enumerate(steps):  # `0010` or `10.0` is the stored step `10`
        is_new = index not in kept and all(step["id"] != old["id"] for old in stored)
        if is_new and _digits(step["id"]) in numbered:
            kept[index] = numbered.pop(_digits(step["id"]))
    for index, step in enumerate(steps):
        if index in kept:
            step["id"] = kept[index]
        elif step["id"] in kept.values():
            step["id"] = next(name for number in count(2) if (name := f"{step['id']} ({number})") not in taken)
            taken.add(step["id"])


def _digits(name: str) -> str:
    return name.removesuffix(".0").lstrip("0")


def _is_cancelled(step: Document) -> bool:
    return step.get("status") == "cancelled"


def _keys(step: Document) -> set[str]:
    """A step that is made of several job cards has all their keys."""
    return set(str(step.get("key") or "").split(", ")) - {""}
