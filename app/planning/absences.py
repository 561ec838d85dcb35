"""Spells in which some or all of a crew's members, or of a tool's copies, are away."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from plantsched.app.planning.calendar import Stretch


class Shortfall(NamedTuple):
    """A spell in which so many are away."""

    span: Stretch
    away: int


def shortfalls(total: int, spells: Iterable[tuple[Stretch, int]]) -> list[Shortfall]:
    """Add up spells that overlap. The result is in order and disjoint, and has no more than `total` away."""
    changes = Counter[int]()
    for (start, end), count in spells:
        changes[start] += count
        changes[end] -= count
    found, away = list[Shortfall](), 0
    for start, end in pairwise(sorted(time for time, change in changes.items() if change)):
        if away := away + changes[start]:
            found.append(Shortfall((start, end), min(away, total)))
    return found
