"""An assumed changeover stays in what its machine holds from plan to plan. Back-dated downtime may undo it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

from plantsched.app.engine.carried import Previous
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation
from plantsched.app.planning.week import CountedSetup, Week
from plantsched.app.shops.shop import AnyShop, Document

_Entries = dict[tuple[str, ...], Any]


def counted_setups(
    shop: AnyShop, past: AnyWeek, assumed: Sequence[Operation], reported: Sequence[Operation], until: int
) -> dict[str, CountedSetup]:
    """By machine, its last assumed changeover, unless the floor has reported work there since.

    The operations are those that `left_behind` is given, on the clock of `past`.
    """
    found = dict(past.inherited.counted_setups) if past.inherited else {}
    lanes: dict[str, list[Operation]] = defaultdict(list)
    for op in sorted(assumed, key=lambda op: op.starts):
        if not op.started and op.opens < until:
            lanes[op.machine].append(op)
    for machine, lane in lanes.items():
        if (last := max((index for index, op in enumerate(lane) if op.setup), default=None)) is not None:
            was = dict(_changed(*(shop.left_behind(past, work, until) for work in (lane[:last], lane))))
            if machine in found and _is_of(found[machine], lane[last]):  # a previous plan had counted some of it
                was |= dict(found[machine].was)
            found[machine] = CountedSetup(job=lane[last].job, part=lane[last].part, was=list(was.items()))
    for op in reported:
        found.pop(op.machine, None)
    return found


def _changed(before: Document, after: Document) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    """The path of each entry that differs afterwards, with the value that it had if it had one."""
    for name, value in after.items():
        table, old, new = (
            ((name,), before.get(name, {}), value) if isinstance(value, dict) else ((), before, {name: value})
        )
        yield from (((*table, key), [old[key]] if key in old else []) for key in new if old.get(key, ()) != new[key])


def _is_of(setup: CountedSetup, op: Operation) -> bool:
    return (setup.job, setup.part) == (op.job, op.part)


def without_setups(previous: Previous, stopped: Collection[Operation]) -> Previous:
    """The previous plan as if it had not counted the changeovers of this work."""
    inherited = previous.week.inherited
    counted = inherited.counted_setups if inherited else {}
    undone = {op.machine for op in stopped if op.machine in counted and _is_of(counted[op.machine], op)}
    if not (inherited and undone):
        return previous
    entries = _entries(inherited.left_behind)
    for path, was in (entry for machine in undone for entry in counted[machine].was):
        entries.pop(path, None)
        entries |= {path: was[0]} if was else {}
    others = {machine: setup for machine, setup in counted.items() if machine not in undone}
    inherited = inherited.model_copy(update={"left_behind": _document(entries), "counted_setups": others})
    return replace(previous, week=Week(previous.week.given, inherited))


def _entries(left_behind: Document) -> _Entries:
    """Each kind has its own terms, but keeps them as single values, or in tables by machine or tool."""
    entries: _Entries = {}
    for name, value in left_behind.items():
        entries |= {(name, key): one for key, one in value.items()} if isinstance(value, dict) else {(name,): value}
    return entries


def _document(entries: _Entries) -> Document:
    document: Document = {}
    for (*table, key), value in entries.items():
        (document.setdefault(table[0], {}) if table else document)[key] = value
    return document
