"""The crews as arrays: the spells in which their members are idle, and the *ways* in which a changeover can be done.

Each crew has its own range of windows. A way is one crew that serves a line, with the calendars on which its work on
that line and co-extruder advances.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from plantsched.app.planning.calendar import Calendar, Stretch
from plantsched.app.search.hours import FAR_FUTURE
from plantsched.app.search.records import record
from plantsched.app.shops.extrusion.schedule import ExtrusionWeek
from plantsched.app.shops.extrusion.terms import CrewName, Terms

# Idle spells kept for later jobs to fill, shared among the crews. More pack tighter, but time more slowly.
_SPARE_WINDOWS, _LEAST_SPARE_WINDOWS = 6, 2

WINDOW = record(opens=np.int64, closes=np.int64)  # a spell in which one member is idle
WAY = record(
    crew=np.int64,  # counted from 1
    line_calendar=np.int64,
    co_calendar=np.int64,
    first_window=np.int32,
    end_window=np.int32,
)


class CrewWindows:
    """The crews that can hold work up, and their windows at the plan's start."""

    def __init__(self, week: ExtrusionWeek) -> None:
        self._week, self._terms = week, (terms := week.derived(Terms))
        has_one_a_line = terms.crew_size.get(None, 0) >= len(week.machine)
        self.size = {} if has_one_a_line else terms.crew_size
        self.number = {crew: number for number, crew in enumerate(self.size, 1)}
        self.windows: list[Stretch] = []
        self.range_of: dict[CrewName, tuple[int, int]] = {}
        for crew in self.size:
            first = len(self.windows)
            self.windows += self._idle_spells(crew)
            self.range_of[crew] = first, len(self.windows)
        self._union = cache(union)

    def serving(self, machine: str) -> list[CrewName]:
        return self._terms.serving[machine] if self.size else []

    def any_at_work(self, machine: str, co_machine: str | None) -> Calendar:
        """When a changeover on these machines can advance with one crew or another."""
        crews = self.serving(machine) or [None]
        return self._union(frozenset(self._terms.changeover_calendar(crew, machine, co_machine) for crew in crews))

    def frozen_setups(self, crew: CrewName) -> list[Stretch]:
        own = (op.setup for op in self._week.frozen if self._terms.booked_crew(op.setup_crew) == crew)
        return sorted(setup for setup in own if setup and setup[1] > 0)

    def _idle_spells(self, crew: CrewName) -> Iterator[Stretch]:
        """A crew has no use for more members than it has lines."""
        frozen, lines = self.frozen_setups(crew), sum(crew in crews for crews in self._terms.serving.values())
        free = [0] * max(1, min(self.size[crew], lines + len(frozen)))
        for start, end in frozen:
            member = max(range(len(free)), key=lambda member: free[member] if free[member] <= start else -free[member])
            if free[member] < start:
                yield free[member], start
            free[member] = max(free[member], end)
        yield from ((since, FAR_FUTURE) for since in free)
        yield from [(0, 0)] * max(_LEAST_SPARE_WINDOWS, _SPARE_WINDOWS // len(self.size))


def union(calendars: frozenset[Calendar]) -> Calendar:
    """When any of these is open."""
    first, *others = calendars
    return first.plus(np.concatenate([np.column_stack([one.opens, one.closes]) for one in others])) if others else first
