"""What is left to decide once the frozen work stands: the common ground of the exact model and the lower bound."""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plantsched.app.planning.calendar import Calendar
from plantsched.app.planning.clock import HOUR, from_minutes
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.kernels import IntArray
from plantsched.app.shops.extrusion.problem import Changeovers, ExtrusionJob, Labelled, Mounted
from plantsched.app.shops.extrusion.schedule import ExtrusionWeek
from plantsched.app.shops.extrusion.state import copies_at_start, held_after_frozen

_MOST_VISITS = 600  # on one machine, for its changeovers to be worked out pair by pair when only the least is wanted


class Choice(NamedTuple):
    """One way to run a job, and its earliest times that way if no changeover and no other open job were in the way."""

    job: ExtrusionJob
    machine: str
    co_machine: str | None
    seconds: int
    calendar: Calendar
    start: int
    end: int


class Visit(NamedTuple):
    """A job that may take a machine, as its line or as its co-extruder."""

    job: str
    is_co: bool


class Queue:
    """The visits that one machine may get, and the seconds of changeover there before each."""

    def __init__(
        self, rules: Changeovers, held: Mounted | None, runs: dict[Visit, int], jobs: dict[str, ExtrusionJob]
    ) -> None:
        self._rules, self._held = rules, held
        self.visits = list(runs)
        self.position = {visit: index for index, visit in enumerate(runs)}
        self._runs = np.array(list(runs.values()), dtype=np.int64)
        self._jobs = [jobs[visit.job] for visit in runs]
        self._is_co = np.array([visit.is_co for visit in runs])
        self._dies = [job.co_die if visit.is_co else job.die for visit, job in zip(runs, self._jobs, strict=True)]

    @cached_property
    def first(self) -> list[int]:
        """The seconds of changeover before each visit, if it is the machine's first."""
        rules, held = self._rules, self._held
        if held is not None:
            return [int(seconds) for seconds in self._seconds([held], [held.die])[0]]
        return [
            from_minutes(rules.minutes.co_die) * (job.co_die is not None)
            if visit.is_co
            else from_minutes(rules.first_by_product.get(job.product or "", rules.minutes.first))
            for visit, job in zip(self.visits, self._jobs, strict=True)
        ]

    @cached_property
    def after(self) -> IntArray:
        """The seconds of changeover by the visit before and the visit. A job after itself costs the whole horizon."""
        seconds = self._seconds(list(self._jobs), self._dies)
        seconds[~_differ([job.id for job in self._jobs], [job.id for job in self._jobs])] = HORIZON
        return seconds

    @cached_property
    def least_after(self) -> list[int]:
        """The fewest seconds of changeover before each visit, if it is not the machine's first."""
        return [0] * len(self.visits) if len(self.visits) > _MOST_VISITS else self.after.min(axis=0).tolist()

    @cached_property
    def least_lead(self) -> list[int]:
        """The open time that passes on the machine before a visit that is not the first can start."""
        done = self._runs + self.first
        if len(self.visits) > _MOST_VISITS:
            return [int(done.min())] * len(self.visits)
        return list((done[:, None] + self.after).min(axis=0).tolist())

    def least(self, visit: Visit) -> int:
        """The fewest seconds of changeover before a visit, wherever it comes."""
        return min(self.first[self.position[visit]], self.least_after[self.position[visit]])

    def _seconds(self, before: list[Labelled], dies: list[str | None]) -> IntArray:
        """The seconds of changeover from each of these states of the machine to each visit."""
        minutes = self._rules.minutes
        changes = {
            label: _differ([getattr(held, label) for held in before], [getattr(job, label) for job in self._jobs])
            for label in ("material", "color", "shape", "secondary")
        }
        changes["color"] &= ~changes["material"]
        changes["die"] = _differ(dies, self._dies)
        line = np.sum([from_minutes(getattr(minutes, task)) * needed for task, needed in changes.items()], axis=0)
        for row, held in enumerate(before):
            if listed := self._rules.by_product.get(held.product or ""):
                for column, job in enumerate(self._jobs):
                    if job.product is not None and job.product in listed:
                        line[row, column] = from_minutes(listed[job.product])
        return np.where(self._is_co, from_minutes(minutes.co_die) * changes["die"], line).astype(np.int64)


def _differ(rows: list[str | None], columns: list[str | None]) -> np.ndarray[tuple[int, ...], np.dtype[np.bool_]]:
    code = {name: index for index, name in enumerate({*rows, *columns})}
    return np.asarray(np.not_equal.outer([code[name] for name in rows], [code[name] for name in columns]))


class Remaining:
    """The jobs that are not frozen. Get it by `week.derived(Remaining)`."""

    def __init__(self, week: ExtrusionWeek) -> None:
        self.week = week
        self.for_makespan = week.problem.objective == "makespan"
        self.move_seconds = from_minutes(week.problem.changeovers.minutes.die)
        self.copies = copies_at_start(week)
        frozen = {op.job for op in week.frozen}
        self.jobs = {job.id: job for job in week.problem.jobs if job.id not in frozen}
        self.choices = {name: self._choices(job) for name, job in self.jobs.items()}
        self.frozen_ends = {op.job: op.ends for op in week.frozen}

    def _choices(self, job: ExtrusionJob) -> list[Choice]:
        week, found = self.week, []
        pinned = week.pin_start.get(job.id)
        for machine, co_machine in job.placements(week.pin_machine.get(job.id)):
            calendar = week.calendar(machine, co_machine) if co_machine else week.calendar(machine)
            ready = max(week.release[job.id], pinned or 0, self._ready(machine, job.die))
            if co_machine:
                ready = max(ready, self._ready(co_machine, job.co_die))
            seconds = job.run_seconds(machine) or 0
            start, end = self.timed(job.id, calendar, ready, seconds)
            if end <= HORIZON and pinned in (None, start):
                found.append(Choice(job, machine, co_machine, seconds, calendar, start, end))
        return found

    def _ready(self, machine: str, die: str | None) -> int:
        copies = self.copies[die] if die else []
        there = (copy.free + self.move_seconds * (copy.place not in (machine, None)) for copy in copies)
        return max(self.week.free_from(machine), min(there, default=0))

    def timed(self, job: str, calendar: Calendar, ready: int, seconds: int) -> tuple[int, int]:
        """The earliest start and end of a job that is ready then."""
        start = calendar.next_open(ready) if self.week.may_pause(job) else calendar.first_fit(ready, seconds)
        return start, calendar.finish(start, seconds)

    @cached_property
    def queues(self) -> dict[str, Queue]:
        runs: dict[str, dict[Visit, int]] = defaultdict(dict)
        for name, choices in self.choices.items():
            for choice in choices:
                runs[choice.machine][Visit(name, False)] = choice.seconds
                if choice.co_machine:
                    known, visit = runs[choice.co_machine], Visit(name, True)
                    known[visit] = min(choice.seconds, known.get(visit, HORIZON))
        rules, held = self.week.problem.changeovers, held_after_frozen(self.week)
        return {machine: Queue(rules, held[machine], found, self.jobs) for machine, found in runs.items()}

    def cost(self, ends: dict[str, int]) -> float:
        """The objective, frozen work included, if the open jobs end then."""
        week, ends = self.week, self.frozen_ends | ends
        if self.for_makespan:
            return max([0, *ends.values()]) / HOUR
        return (
            sum(job.priority * week.lateness(name, ends[name]) for name, job in week.job.items() if name in ends) / HOUR
        )

    @cached_property
    def soonest(self) -> dict[str, int]:
        """For each job, a time before which no plan ends it."""
        return {name: min((choice.end for choice in choices), default=0) for name, choices in self.choices.items()}
