"""Each line's changeover rules as arrays: its flat seconds, and its tables by product, material and colour.

A label that some table lists has a *code* in that kind of table. Code 0 stands for `*`, and so for every other label.
Lines share the rows in which they do not differ, so the arrays are about as large as the tables that were sent.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.model.changeovers import LabelRule
from plantsched.app.model.tasks import Labels
from plantsched.app.planning.changeover_tables import ANY, labels_in
from plantsched.app.planning.clock import from_minutes
from plantsched.app.search.kernels import inline
from plantsched.app.search.records import NONE, Records, record

BY_PRODUCT, BY_MATERIAL, BY_COLOR = range(3)
TABLE_LABELS = ("product", "material", "color")

_TASKS = ("first", "die", "co_die", "material", "color", "shape", "secondary")
# Seconds for each task, and the row of `first_by_product`.
LINE_RULES = record(**dict.fromkeys(_TASKS, np.int64), first_row=np.int64)


class Tables(NamedTuple):
    lines: Records  # LINE_RULES, by machine
    row_of: NDArray[np.int32]  # by machine, kind of table and code of the label before; row 0 is empty
    entries: NDArray[np.int32]  # by row and code of the label after: seconds, or NONE


def encode_tables(rules: Sequence[LabelRule], items: Sequence[Labels]) -> tuple[Tables, list[list[int]]]:
    """The tables of these lines' rules, and for each kind of table the code of each item's label."""
    codes = [_codes(rules, items, label) for label in TABLE_LABELS]
    width, rows = 1 + max(max(own.values()) for own in codes), {(): 0}

    def row_number(entries: Mapping[str, float], code: Mapping[str, int]) -> int:
        row = tuple((code[after], minutes) for after, minutes in entries.items() if after in code)
        return rows.setdefault(row, len(rows))  # type: ignore[arg-type]

    known: dict[tuple[int, int], NDArray[np.int32]] = {}  # by kind and identity, as most lines have the plant's table
    row_of = np.zeros((len(rules), len(codes), width), np.int32)
    lines = np.zeros(len(rules), LINE_RULES)
    for machine, own in enumerate(rules):
        seconds = (from_minutes(own.minutes[task]) for task in _TASKS)
        lines[machine] = *seconds, row_number(own.first_by_product, codes[BY_PRODUCT])
        for kind, (label, code) in enumerate(zip(TABLE_LABELS, codes, strict=True)):
            table = getattr(own, f"by_{label}")
            if (kind, id(table)) not in known:
                known[kind, id(table)] = numbers = np.zeros(width, np.int32)
                for before in table.keys() & code.keys():
                    numbers[code[before]] = row_number(table[before], code)
            row_of[machine, kind] = known[kind, id(table)]
    entries = np.full((len(rows), width), NONE, np.int32)
    for row, number in rows.items():
        listed: dict[int, float] = dict(row)
        entries[number, list(listed)] = [from_minutes(minutes) for minutes in listed.values()]
    of_items = [
        [code.get(getattr(item, label), 0) for item in items] for label, code in zip(TABLE_LABELS, codes, strict=True)
    ]
    return Tables(lines, row_of, entries), of_items


def _codes(rules: Sequence[LabelRule], items: Sequence[Labels], label: str) -> dict[str, int]:
    """Numbers for the labels that are both listed and in use."""
    tables = {id(table): table for table in (getattr(own, f"by_{label}") for own in rules)}
    listed = {name for table in tables.values() for name in labels_in(table)}
    listed |= {name for own in rules for name in own.first_by_product} if label == "product" else set()
    used = sorted(listed.intersection(getattr(item, label) for item in items) - {ANY})
    return {name: code for code, name in enumerate([ANY, *used])}


@inline
def listed_seconds(tables: Tables, machine: int, kind: int, before: int, after: int, differ: bool) -> int:
    """The entry for two codes, or NONE. Between equal labels only the exact pair counts."""
    row, other_row = tables.row_of[machine, kind, before], tables.row_of[machine, kind, 0]
    seconds = int(tables.entries[row, after])
    if not differ:
        return seconds if before else NONE
    if seconds == NONE:
        seconds = int(tables.entries[row, 0])
    if seconds == NONE:
        seconds = int(tables.entries[other_row, after])
    return int(tables.entries[other_row, 0]) if seconds == NONE else seconds
