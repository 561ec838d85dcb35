"""A week and a plan as record arrays for the kernels.

Jobs are those still to plan, and they and the ovens are numbered in the problem's order. Times are seconds after the
plan's start. Both objectives on due dates are one function of a job's end: a slope from its due date, up to a ceiling.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import HOUR
from plantsched.app.search.kernels import FloatArray, IntArray, inline
from plantsched.app.shops.loads.calendars import calendars_of
from plantsched.app.shops.loads.timing import jobs_to_plan, pinned_loads
from plantsched.app.shops.oven.schedule import OvenWeek, jobs_of, latest_dues

Records = NDArray[Any]

NONE = -1

JOB_FIELDS = [
    ("seconds", "i8"),
    ("size", "f8"),
    ("family", "i8"),
    ("release", "i8"),
    ("due", "i8"),  # NEVER without one
    ("slope", "f8"),  # what a second late adds to the objective,
    ("ceiling", "f8"),  # up to this much
    ("pin_oven", "i8"),
    ("pin_start", "i8"),
]
JOB = np.dtype(JOB_FIELDS, align=True)

# A plan has one of these for each job. Jobs with the same oven and start are one load; oven NONE is no place yet.
PLACE = np.dtype([("oven", "i8"), ("start", "i8"), ("end", "i8")], align=True)


@inline
def job_cost(job: Any, end: int) -> float:
    return float(min(job.ceiling, job.slope * max(0, end - job.due)))


class OvenArrays:
    """The jobs to plan, the ovens' room and calendars, the pinned loads and what the frozen work costs."""

    def __init__(self, week: OvenWeek) -> None:
        self.week, self.objective = week, week.problem.objective_name
        self.by_makespan = self.objective == "makespan"
        self.names, self.ovens = jobs_to_plan(week), list(week.machine)
        self.oven_number = {name: number for number, name in enumerate(self.ovens)}
        self.rooms = np.array([oven.room for oven in week.problem.machines])
        self.jobs = self._records(self.names)
        self.priority = np.array([week.job[name].priority for name in self.names], dtype=np.float64)
        self.due_latest = np.array([week.derived(latest_dues).get(name, NEVER) for name in self.names], dtype=np.int64)

        pinned = pinned_loads(week, lambda job: jobs_of(week)[job].seconds)
        self.calendars = calendars_of(week)
        self.around_pins = calendars_of(week, pinned) if pinned else self.calendars
        self.pinned = self.places({job: (load.machine, load.starts, load.ends) for load in pinned for job in load.jobs})
        self.unpinned = np.flatnonzero(self.pinned["oven"] == NONE)
        self.earlier = self.places_of(week.inherited.earlier if week.inherited else [])

        frozen_ends = np.array([op.ends for op in week.frozen], dtype=np.int64)
        self.frozen_cost = float(costs_at(self._records([op.job for op in week.frozen]), frozen_ends).sum())
        self.frozen_end = int(frozen_ends.max(initial=0))

    def _records(self, names: list[str]) -> Records:
        week, rows = self.week, []
        families: dict[str | None, int] = {}
        for name in names:
            job, due = jobs_of(week)[name], week.due.get(name, NEVER)
            slope, ceiling = 0.0, 0.0
            if name in week.due and self.objective == "dissatisfaction":
                slope, ceiling = job.priority / max(1, week.derived(latest_dues)[name] - due), job.priority
            elif name in week.due and job.priority and self.objective == "weighted_tardiness":
                slope, ceiling = job.priority / HOUR, np.inf
            family = families.setdefault(job.family, len(families))
            pin = self.oven_number.get(week.pin_machine.get(name, ""), NONE), week.pin_start.get(name, NONE)
            rows.append((job.seconds, job.size, family, week.release[name], due, slope, ceiling, *pin))
        return np.array(rows, dtype=JOB)

    def places(self, given: dict[str, tuple[str, int, int]]) -> Records:
        rows = (given.get(name, ("", NONE, NONE)) for name in self.names)
        return np.array([(self.oven_number.get(oven, NONE), start, end) for oven, start, end in rows], dtype=PLACE)

    def places_of(self, operations: Any) -> Records:
        return self.places({op.job: (op.machine, op.starts, op.ends) for op in operations})

    def able(self, oven: int) -> NDArray[np.bool_]:
        """Which jobs may go into an oven."""
        able: NDArray[np.bool_] = (self.jobs["size"] <= self.rooms[oven]) & np.isin(self.jobs["pin_oven"], (NONE, oven))
        return able


def costs_at(jobs: Records, ends: IntArray) -> FloatArray:
    costs: FloatArray = np.minimum(jobs["ceiling"], jobs["slope"] * np.maximum(0, ends - jobs["due"]))
    return costs


def load_keys(plan: Records) -> IntArray:
    """Give each row of a plan a key that is equal within a load, and rises with its start."""
    keys: IntArray = plan["start"] * (plan["oven"].max() + 2) + plan["oven"]
    return keys
