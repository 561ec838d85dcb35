"""A week and a plan as record arrays for the kernels.

Jobs are those with units still to plan, and they and the ovens are numbered in the model's order. A lot is the units
of one job in one load. Times are seconds after the plan's start. Every objective on due dates is one function of a
job's last end: a slope from its due date up to a ceiling, and a rate that has none.
"""

from collections.abc import Iterable, Iterator
from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from plantsched.app.model.heads import Heads
from plantsched.app.model.loads import Share
from plantsched.app.model.model import Model, Placement
from plantsched.app.model.naming import load_names
from plantsched.app.model.tasks import Order
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON, MAX_NUMBER
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.kernels import FloatArray, IntArray, inline
from plantsched.app.search.records import NONE, Records
from plantsched.app.solvers.batching.calendars import calendars_of
from plantsched.app.solvers.batching.changeovers import Changeovers
from plantsched.app.solvers.batching.choices import all_allowing, choices_of
from plantsched.app.solvers.batching.jobs import Job, PinnedLoad, jobs_of, pinned_loads
from plantsched.app.solvers.batching.prices import Prices

_MOST_TIMED_ALONE = 10_000  # jobs × ovens, for which `soonest_ends` looks at the changeovers

JOB = np.dtype(
    [
        ("size", "f8"),  # of one unit
        ("family", "i4"),
        ("choice", "i4"),  # of ovens, as `batching.choices` has it
        ("seconds", "i8"),
        ("most_seconds", "i8"),
        ("release", "i8"),  # or its pinned start
        ("due", "i8"),  # NEVER without one; no sooner than its frozen work ends
        ("slope", "f8"),  # what a second late adds to the objective,
        ("ceiling", "f8"),  # up to this much
        ("rate", "f8"),  # and what it adds besides, without end
        ("job", "i8"),  # its number, which the rows that stand for parts of it keep
        ("units", "i8"),
        ("programme", "i8"),
        ("pin_start", "i8"),  # of its first load
        ("end_from", "i8"),  # of its last load; 0 if that may end at any time
        ("deadline", "i8"),  # the horizon without one
    ],
    align=True,
)

# A plan is an array of lots. Those with the same oven and start are one load; oven NONE is no place yet.
LOT = np.dtype([("job", "i8"), ("quantity", "i8"), ("oven", "i8"), ("start", "i8"), ("end", "i8")], align=True)
PLACE = ["oven", "start", "end"]


@inline
def job_cost(job: Any, end: int) -> float:
    """The part of a job's cost that has a ceiling."""
    return float(min(job.ceiling, job.slope * max(0, end - job.due)))


@inline
def units_within(room: float, taken: float, size: float) -> int:
    """Count the units of a size that still go into a room of which some is taken."""
    units = int(max(0.0, min((room - taken) / size, MAX_NUMBER)))
    return units - 1 if units and taken + units * size > room else units


class OvenArrays:
    """The jobs to plan, the ovens' room and calendars, the pinned loads and what the frozen work costs."""

    def __init__(self, model: Model) -> None:
        self.model, self.objective, jobs = model, model.objective, model.derived(jobs_of)
        self.by_makespan = self.objective == "makespan"
        self.tasks, self.ovens = model.open_tasks, list(model.machines)
        self._job_number = {task.job: number for number, task in enumerate(self.tasks)}
        self._oven_number = {name: number for number, name in enumerate(self.ovens)}
        self.rooms = np.array([oven.loads.room[0] for oven in model.machines.values() if oven.loads])
        self.priority = np.array([job.order.priority for job in jobs], dtype=np.float64)
        self.due_latest = np.array([job.order.lost_from for job in jobs], dtype=np.int64)

        self.prices, self.allowed = model.derived(Prices), model.derived(choices_of).allowed
        self.frozen_cost = self.prices.sunk() if self.prices.apply else sum(map(self._sunk, model.orders.values()))
        self.frozen_end = max([0, *(op.ends for op in model.week.frozen)])
        self.jobs = self._records(jobs)
        self.usual_seconds = round(float(self.jobs["seconds"].mean()))
        self.has_deadlines = any(job.order.deadline < NEVER for job in jobs)
        # First fit only estimates the times that changeovers and `max_early_hours` make.
        self.needs_retiming = self.prices.changeovers_count or any(job.end_from for job in jobs)
        self.least_lots = int(np.ceil(self.jobs["units"] * self.jobs["size"] / self.rooms.max()).clip(1).sum())
        self.has_quantities = bool((self.jobs["units"] > 1).any())

        pinned = pinned_loads(model)
        self.calendars = calendars_of(model)
        self.around_pins = calendars_of(model, pinned) if pinned else self.calendars
        self.is_plain = self.calendars.lanes["always_open"].all() and not (self.has_deadlines or self.needs_retiming)
        self.pinned = np.array([lot for load in pinned for lot in self._pinned_lots(load)], dtype=LOT)
        self.waiting = self.jobs["units"].copy()  # by job: the units that are in no pinned load
        self.waiting[self.pinned["job"]] -= self.pinned["quantity"]
        self.unpinned = np.flatnonzero(self.waiting)
        self.earlier = self.lots_of(model.week.earlier)

    @cached_property
    def soonest_ends(self) -> IntArray:
        """No job ends sooner, even with the plant to itself."""
        jobs, week, starts = self.jobs, self.model.week, np.full(len(self.jobs), HORIZON)
        for oven, name in enumerate(self.ovens):
            calendar, ready = week.calendar(name), np.maximum(jobs["release"], week.free_from(name))
            if not calendar.always_open:
                opens = np.append(calendar.opens, NEVER)
                ready = np.maximum(ready, opens[np.searchsorted(calendar.closes, ready, side="right")])
            starts = np.where(self.able(oven), np.minimum(starts, ready), starts)
        ends = np.where(jobs["pin_start"] == NONE, starts, jobs["pin_start"]) + jobs["seconds"]
        is_timed = self.needs_retiming and len(jobs) * len(self.ovens) <= _MOST_TIMED_ALONE
        for job in np.flatnonzero((jobs["units"] > 1) | is_timed).tolist():
            ends[job] = self.model.derived(Heads).order_end(self.tasks[job].job)
        return np.asarray(np.maximum(ends, jobs["end_from"]))

    @cached_property
    def ranked(self) -> IntArray:
        """Order the jobs so that those which might share a load are near each other."""
        jobs = self.jobs
        dates = np.zeros(len(jobs)) if self.by_makespan else np.minimum(jobs["due"], 1e9 * HOUR) + self.due_latest
        if self.prices.apply:
            matters = (jobs["rate"] > 0) | ((jobs["ceiling"] > 0) & (self.soonest_ends <= jobs["due"]))
            dates = np.where(matters | (jobs["end_from"] > 0), dates, np.inf)
        return np.lexsort((jobs["release"], jobs["seconds"], dates, jobs["family"]))

    def _cost_line(self, order: Order) -> tuple[float, float]:
        """Give the slope and the ceiling of a job's cost, from its own due date on."""
        if order.due < NEVER and self.objective == "dissatisfaction":
            return order.priority / max(1, order.lost_from - order.due), order.priority
        if order.due < NEVER and order.priority and self.objective == "weighted_tardiness":
            return order.priority / HOUR, np.inf
        return (fee := self.prices.fee(order)), fee

    def _sunk(self, order: Order) -> float:
        """What a job's frozen work alone makes it cost."""
        slope, ceiling = self._cost_line(order)
        return 0.0 if order.frozen_end is None else min(ceiling, slope * max(0, order.frozen_end - order.due))

    def _records(self, jobs: list[Job]) -> Records:
        """Make the rows of the jobs. Each costs only what it adds to the cost of its own frozen work."""
        choices, changeovers = self.model.derived(choices_of).of_jobs.tolist(), self.model.derived(Changeovers)
        rows, families = [], dict[str | None, int]()
        for number, job in enumerate(jobs):
            task, (slope, ceiling) = job.task, self._cost_line(job.order)
            family = families.setdefault(task.family, len(families))
            needs = task.bulk[0], family, choices[number], job.seconds, task.most_seconds, job.ready
            cost = job.due, slope, ceiling - self._sunk(job.order), self.prices.late_second * job.order.priority
            dates = job.pin_start, job.end_from, job.deadline
            rows.append((*needs, *cost, number, job.units, changeovers.programme(task.family), *dates))
        return np.array(rows, dtype=JOB)

    def _pinned_lots(self, load: PinnedLoad) -> Iterator[tuple[int, ...]]:
        """Give a pinned load one unit of each of its jobs, and then as many more of each as it has room for."""
        oven, jobs = self._oven_number[load.machine], self.jobs[load.jobs]
        taken = float(jobs["size"].sum())
        for job, units, size in jobs[["job", "units", "size"]].tolist():
            more = min(units - 1, units_within(float(self.rooms[oven]), taken, size))
            taken += more * size
            yield job, 1 + more, oven, load.starts, load.ends

    def lots_of(self, operations: Iterable[Operation]) -> Records:
        """Give the lots of those operations whose job is to be planned and whose oven exists."""
        job, oven = self._job_number, self._oven_number
        known = (op for op in operations if op.job in job and op.machine in oven)
        return merged(np.array([(job[op.job], op.units or 1, oven[op.machine], *op.span) for op in known], dtype=LOT))

    def operations_of(self, plan: Records) -> list[Operation]:
        lots = plan.tolist()
        names = load_names(self.model.week, ((self.ovens[oven], start) for _, _, oven, start, _ in lots))
        placements = (
            Placement(Share(self.tasks[job], units), (self.ovens[oven],), start, end, names[self.ovens[oven], start])
            for job, units, oven, start, end in lots
        )
        return list(map(self.model.write, placements))

    def able(self, oven: int) -> NDArray[np.bool_]:
        """Say which jobs may go into an oven."""
        return np.asarray(
            (self.jobs["size"] <= self.rooms[oven]) & all_allowing(self.allowed, self.jobs["choice"], oven)
        )

    def by_unit(self) -> Self:
        """Give the week with a row in `jobs` for each unit, for the exact methods. Nothing else is renumbered.

        A job's first row has its pinned start, and its last row its cost and `end_from`, which they end last.
        """
        week, lasts = copy(self), self.jobs["units"].cumsum() - 1
        week.jobs = np.repeat(self.jobs, self.jobs["units"])
        week.jobs[["units", "slope", "ceiling", "rate", "end_from", "pin_start"]] = 1, 0, 0, 0, 0, NONE
        week.jobs["pin_start"][lasts + 1 - self.jobs["units"]] = self.jobs["pin_start"]
        for field in ("slope", "ceiling", "rate", "end_from"):
            week.jobs[field][lasts] = self.jobs[field]
        return week


def unplaced(jobs: IntArray, quantities: IntArray | int) -> Records:
    """Make lots that have no place yet."""
    lots = np.zeros(len(jobs), dtype=LOT)
    lots["job"], lots["quantity"], lots["oven"] = jobs, quantities, NONE
    return lots


def merged(lots: Records) -> Records:
    """Put lots into a plan's form: one for each job and load, by job and then by end, and a job's unplaced lot last."""
    lots = lots[np.argsort(lots["job"], kind="stable")]
    if np.diff(lots["job"]).all():
        return lots
    lots = lots[np.lexsort((lots["oven"], lots["end"], lots["oven"] == NONE, lots["job"]))]
    firsts = np.flatnonzero(np.append(True, np.diff(lots["job"]) | np.diff(lots["oven"]) | np.diff(lots["end"])))
    plan: Records = lots[firsts]
    plan["quantity"] = np.add.reduceat(lots["quantity"], firsts)
    return plan


def job_ends(plan: Records) -> IntArray:
    """Give the end of each job's last lot."""
    ends: IntArray = plan["end"][np.diff(plan["job"], append=NONE) != 0]
    return ends


def costs_at(jobs: Records, ends: IntArray) -> FloatArray:
    late = np.maximum(0, ends - jobs["due"])
    costs: FloatArray = np.minimum(jobs["ceiling"], jobs["slope"] * late) + jobs["rate"] * late
    return costs


def load_keys(plan: Records) -> IntArray:
    """Give each row of a plan a key that is equal within a load, and rises with its start."""
    keys: IntArray = plan["start"] * (plan["oven"].max(initial=0) + 2) + plan["oven"]
    return keys
