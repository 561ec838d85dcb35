"""Ranks plans by the objective and its tie-breakers, and gives them to the incumbent that a search's threads share."""

import math

import numpy as np

from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.incumbent import Found, Incumbent
from plantsched.app.search.kernels import IntArray
from plantsched.app.search.records import NONE, Records
from plantsched.app.search.run import Run
from plantsched.app.solvers.batching.places import are_among, earlier_places, place_key
from plantsched.app.solvers.loads.timing.arrays import OvenArrays, costs_at, job_ends, load_keys, merged


def ranked(arrays: OvenArrays, plan: Records) -> Found[Records]:
    """Cost a plan by the objective, jobs moved, weighted tardiness, the last end, oven time and lots, in that order.

    A plan that leaves work without a place, or misses a deadline or a pinned start, costs infinity, and then how badly.
    """
    missing, overdue = int(plan["quantity"][plan["oven"] == NONE].sum()), _overdue(arrays, plan)
    if missing or overdue.any():
        return Found((math.inf, missing, int(overdue.sum() + arrays.usual_seconds * (overdue > 0).sum())), plan)
    ends, moved = job_ends(plan), _moved(arrays, plan)
    last = max(arrays.frozen_end, int(ends.max()))
    oven_time, spent = _oven_time_and_cost(arrays, plan[np.unique(load_keys(plan), return_index=True)[1]])
    value = arrays.frozen_cost + float(costs_at(arrays.jobs, ends).sum()) + spent + arrays.prices.moved_job * moved
    value = last / HOUR if arrays.by_makespan else value
    tardiness = float((arrays.priority * np.maximum(0, ends - arrays.jobs["due"])).sum()) / HOUR
    return Found((round(value, 9), moved, round(tardiness, 6), last, oven_time, len(plan)), plan)


def _overdue(arrays: OvenArrays, plan: Records) -> IntArray:
    """Give the seconds by which each lot misses its job's deadline or, if it is the job's first, its pinned start."""
    pins = np.where(np.diff(plan["job"], prepend=NONE) != 0, arrays.jobs["pin_start"][plan["job"]], NONE)
    overdue = np.maximum(plan["end"] - arrays.jobs["deadline"][plan["job"]], (plan["start"] - pins) * (pins != NONE))
    return np.asarray(overdue.clip(0, HORIZON))


def _oven_time_and_cost(arrays: OvenArrays, loads: Records) -> tuple[int, float]:
    """Add up the seconds and the money of loads and their changeovers. `loads` has one lot of each, by their start."""
    lanes, seconds = arrays.calendars.lanes, loads["end"] - loads["start"]
    total, spent = int(seconds.sum()), float(np.bincount(loads["oven"], seconds, len(lanes)) @ lanes["price"])
    if not arrays.prices.changeovers_count:
        return total, spent
    loads = loads[np.argsort(loads["oven"], kind="stable")]
    after, lanes = arrays.jobs["programme"][loads["job"]], lanes[loads["oven"]]
    before = np.where(np.diff(loads["oven"], prepend=NONE) != 0, lanes["holds"], np.roll(after, 1))
    changes = arrays.calendars.changes[lanes["table"], before, after]
    return total + int(changes["seconds"].sum()), spent + math.fsum(changes["cost"].tolist())


def _moved(arrays: OvenArrays, plan: Records) -> int:
    if not len(arrays.earlier):
        return 0
    places, before = arrays.model.derived(earlier_places)
    kept = np.bincount(plan["job"], are_among(places, place_key(plan["job"], plan["oven"], plan["start"]), plan["end"]))
    return int(((before > 0) & (kept < np.maximum(before, np.bincount(plan["job"])))).sum())


class BestPlan(Incumbent[Records, Operation]):
    """The incumbent of an oven search, with the week's arrays and the run."""

    def __init__(self, arrays: OvenArrays, run: Run[Operation]) -> None:
        self.arrays, self.run = arrays, run
        super().__init__(run, arrays.operations_of, Found((math.inf, math.inf), arrays.pinned))

    @property
    def plan(self) -> Records:
        return self.best.plan

    @property
    def value(self) -> float:
        return self.best.cost[0]

    @property
    def complete(self) -> bool:
        """Whether every job has a place that keeps its dates. It may have none where the ovens close for good."""
        return self.value < math.inf

    @property
    def misplaced(self) -> list[str]:
        """The jobs that keep the plan from being complete."""
        jobs = self.plan["job"][(self.plan["oven"] == NONE) | (_overdue(self.arrays, self.plan) > 0)]
        return [self.arrays.tasks[job].job for job in np.unique(jobs).tolist()]

    def adopt(self, operations: list[Operation]) -> None:
        """Offer another solver's plan."""
        self.consider(self.arrays.lots_of(operations))

    def consider(self, lots: Records) -> None:
        """Rank and offer the plan that these lots make."""
        self.offer(ranked(self.arrays, merged(lots)))
