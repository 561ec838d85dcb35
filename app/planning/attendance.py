"""Who can work on which machine, and how many of them are in at any time."""

from bisect import bisect_right
from collections import Counter, defaultdict
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from plantsched.app.planning.absences import Shortfall, shortfalls
from plantsched.app.planning.calendar import NEVER, Calendar
from plantsched.app.planning.problem import ChangeoverCrew

if TYPE_CHECKING:
    from plantsched.app.planning.week import Week

PERSON = 1_000_000  # people are counted in millionths, so that shares of one add up exactly


def as_attention(operators: float) -> int:
    """In millionths of a person. It is rounded down, so that one person minds three machines at a third each."""
    return int(operators * PERSON + 1e-3)


def heads(attention: int) -> int:
    """The people who have to be in for work that needs so much attention. Even none needs somebody to start it."""
    return max(1, -(-attention // PERSON))


class Attendance:
    """A week's crews. Get it as `week.attendance`."""

    def __init__(self, week: "Week[Any, Any]") -> None:
        self.crew: dict[str, ChangeoverCrew] = {crew.id: crew for crew in week.problem.all_crews}
        self.at_work: dict[str, Calendar] = {}  # by crew: when any of its members is in
        self.short_handed: dict[str, list[Shortfall]] = {}  # by crew: when some are away, but not all
        for name, crew in self.crew.items():
            spells = shortfalls(crew.size, week.counted(crew.downtime))
            self.at_work[name] = week.at_work(crew, [one.span for one in spells if one.away == crew.size])
            self.short_handed[name] = [one for one in spells if one.away < crew.size]

        # By machine: the crews that change it over, and those that run it. Where there are none, it needs nobody.
        # Machines that the same crews name share their lists, as a thousand crews may each serve a thousand machines.
        self.setters: dict[str, list[str]] = {}
        self.runners: dict[str, list[str]] = {}
        crews, naming = list(self.crew.values()), defaultdict[str | None, list[int]](list)
        for number, crew in enumerate(crews):
            for skill in crew.machines or (None,):
                naming[skill].append(number)

        @cache
        def serving(*skills: str | None) -> tuple[list[str], list[str]]:
            able = [crews[number] for number in sorted(set[int]().union(*(naming[skill] for skill in skills)))]
            return [crew.id for crew in able if crew.sets_up], [crew.id for crew in able if crew.runs]

        for name, machine in week.machine.items():
            skills = (None, name, getattr(machine, "group", None))
            setters, self.runners[name] = serving(*(skill for skill in skills if skill in naming))
            self.setters[name] = [] if week.problem.runs_unattended or machine.heats_up else setters
        self.has_runners = any(self.runners.values())
        self._since, self._enough = week.since, dict[object, Calendar]()

    def present(self, crew: str, at: int) -> int:
        """How many of a crew are in."""
        if not self.at_work[crew].is_open(at):
            return 0
        spell = self._shortfall_after(crew, at)
        return self.crew[crew].size - (spell.away if spell and spell.span[0] <= at else 0)

    def next_change(self, crew: str, at: int) -> int:
        """The first moment after `at` at which some of a crew may come or go."""
        spell = self._shortfall_after(crew, at)
        edge = next(time for time in spell.span if time > at) if spell else NEVER
        return min(edge, self.at_work[crew].next_edge(at))

    def _shortfall_after(self, crew: str, at: int) -> Shortfall | None:
        spells = self.short_handed[crew]
        index = bisect_right(spells, at, key=lambda spell: spell.span[1])
        return spells[index] if index < len(spells) else None

    def enough_for(self, machine: str, attention: int) -> Calendar:
        """When enough people are in who can run a machine, whatever else they have to do. It must have runners."""
        needed, crews = heads(attention), self.runners[machine]
        if (key := (id(crews), needed)) not in self._enough:
            sizes = Counter[Calendar]()
            for crew in crews:
                sizes[self.at_work[crew]] += self.crew[crew].size
            spells = Counter((self.at_work[crew], one) for crew in crews for one in self.short_handed[crew])
            if (shared := (frozenset(sizes.items()), frozenset(spells.items()), needed)) not in self._enough:
                self._enough[shared] = self._at_least(needed, sizes, spells)
            self._enough[key] = self._enough[shared]
        return self._enough[key]

    def _at_least(self, needed: int, sizes: Counter[Calendar], spells: Counter[tuple[Calendar, Shortfall]]) -> Calendar:
        """`sizes` has the people who keep each calendar, and `spells` how many crews have each shortfall."""
        spans = [(np.column_stack([calendar.opens, calendar.closes]), size) for calendar, size in sizes.items()]
        spans += [(np.array(hours.segments(*span)), -away * count) for (hours, (span, away)), count in spells.items()]
        edges = [stretches.astype(np.int64).ravel() for stretches, _ in spans]
        changes = [np.tile([people, -people], len(stretches)) for stretches, people in spans]
        times, index = np.unique(np.concatenate(edges), return_inverse=True)
        is_enough = np.cumsum(np.bincount(index, np.concatenate(changes)))[:-1] >= needed
        return Calendar(np.column_stack([times[:-1], times[1:]])[is_enough], self._since)
