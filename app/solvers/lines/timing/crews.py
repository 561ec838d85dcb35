"""The crews as arrays: the spells in which their members are idle, and the *ways* in which a changeover can be done.

Each crew has its own range of windows. A way is one crew that serves a line, with the calendars on which its work on
that line and co-extruder advances.
"""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from plantsched.app.model.demands import Pool
from plantsched.app.model.model import Model, Placement
from plantsched.app.model.timeline import Needs, last_setup
from plantsched.app.planning.calendar import Calendar, Stretch, union
from plantsched.app.search.hours import FAR_FUTURE
from plantsched.app.search.records import NONE, Records, record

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

    def __init__(self, model: Model) -> None:
        has_one_a_line = None in model.pools and model.pools[None].size >= len(model.machines)
        self._model, self._crews = model, [] if has_one_a_line else list(model.pools.values())
        self.number = {crew.id: number for number, crew in enumerate(self._crews, 1)}
        self.windows: list[Stretch] = []
        self._range_of: dict[Pool, tuple[int, int]] = {}
        for crew in self._crews:
            first = len(self.windows)
            self.windows += self._idle_spells(crew)
            self._range_of[crew] = first, len(self.windows)
        self._union = cache(union)

    def _serving(self, line: str) -> tuple[Pool, ...]:
        return self._model.machines[line].setters if self._crews else ()

    def any_at_work(self, *machines: str) -> Calendar:
        """When a changeover on a line, or on a line and its co-extruder, can advance with one crew or another."""
        crews = self._serving(machines[0]) or (None,)
        return self._union(frozenset(self._model.changeover_calendar(crew, *machines) for crew in crews))

    def ways(self, machines: tuple[str, ...], number: Callable[[Calendar], int]) -> Iterator[tuple[int, ...]]:
        """The rows of WAY for a line, with any co-extruder."""
        for crew in self._serving(machines[0]):
            calendars = (number(self._model.changeover_calendar(crew, *some)) for some in (machines[:1], machines))
            yield self.number[crew.id], *calendars, *self._range_of[crew]

    def give_changeovers(self, placements: list[Placement], timing: Records) -> None:
        """Give each job whose changeover a crew does that crew, and a span: as late as the job and the crew allow.

        The search books crews as early as it can. But a line should keep its die until it needs the next one, and
        a replan can move only what has not begun.
        """
        early = timing[["setup_start", "setup_end"]].tolist()
        for crew, (first, last) in self._range_of.items():
            own = np.flatnonzero((first <= timing["window"]) & (timing["window"] < last)).tolist()
            booked = [(*span, NONE) for span in self._frozen_setups(crew)] + [(*early[job], job) for job in own]
            needed_at = [FAR_FUTURE] * min(crew.size, len(booked))  # by member, working backwards
            for start, end, job in sorted(booked, key=lambda booking: -booking[1]):
                # Anyone who is free for the early span will do; the one needed last lets it move furthest.
                member = max(range(len(needed_at)), key=needed_at.__getitem__)
                if job != NONE:
                    placement, (seconds, co_seconds) = placements[job], timing[["setup", "co_setup"]][job].tolist()
                    end = max(end, min(needed_at[member], placement.start))
                    needs = Needs(seconds - co_seconds, co_seconds)
                    start = last_setup(self._model, crew, placement.machines, needs, end)[0]
                    placements[job] = placement._replace(setup=(start, end), crew=crew.id)
                needed_at[member] = start

    def _frozen_setups(self, crew: Pool) -> list[Stretch]:
        own = (op.setup for op in self._model.week.frozen if self._model.pool_named(op.setup_crew) is crew)
        return sorted(setup for setup in own if setup and setup[1] > 0)

    def _idle_spells(self, crew: Pool) -> Iterator[Stretch]:
        """A crew has no use for more members than it has lines."""
        frozen, lines = self._frozen_setups(crew), sum(crew in self._serving(line) for line in self._model.machines)
        free = [0] * max(1, min(crew.size, lines + len(frozen)))
        for start, end in frozen:
            member = max(range(len(free)), key=lambda member: free[member] if free[member] <= start else -free[member])
            if free[member] < start:
                yield free[member], start
            free[member] = max(free[member], end)
        yield from ((since, FAR_FUTURE) for since in free)
        yield from [(0, 0)] * max(_LEAST_SPARE_WINDOWS, _SPARE_WINDOWS // len(self._crews))
