"""Ranks plans by the objective and its tie-breakers, and gives them to the incumbent that a search's threads share."""

import math
from functools import partial

import numpy as np

from plantsched.app.planning.clock import HOUR
from plantsched.app.search.incumbent import Found, Incumbent
from plantsched.app.search.run import Run
from plantsched.app.shops.loads.places import earlier_places, place_key
from plantsched.app.shops.oven.schedule import OvenOperation
from plantsched.app.shops.oven.timing.arrays import NONE, OvenArrays, Records, costs_at, job_ends, load_keys, merged
from plantsched.app.shops.oven.timing.operations import operations_of

OvenRun = Run[OvenOperation]


def ranked(arrays: OvenArrays, plan: Records) -> Found[Records]:
    """Cost a plan by the objective, jobs moved, weighted tardiness, the last end, oven time and lots, in that order.

    A plan that leaves work without a place costs infinity, and then how much it leaves.
    """
    if missing := int(plan["quantity"][plan["oven"] == NONE].sum()):
        return Found((math.inf, missing), plan)
    ends = job_ends(plan)
    last = max(arrays.frozen_end, int(ends.max()))
    value = last / HOUR if arrays.by_makespan else arrays.frozen_cost + float(costs_at(arrays.jobs, ends).sum())
    tardiness = float((arrays.priority * np.maximum(0, ends - arrays.jobs["due"])).sum()) / HOUR
    firsts = np.unique(load_keys(plan), return_index=True)[1]
    oven_time = int((plan["end"] - plan["start"])[firsts].sum())
    return Found((round(value, 9), _moved(arrays, plan), round(tardiness, 6), last, oven_time, len(plan)), plan)


def _moved(arrays: OvenArrays, plan: Records) -> int:
    if not len(arrays.earlier):
        return 0
    keys, before = arrays.week.derived(earlier_places)
    kept = np.bincount(plan["job"], np.isin(place_key(plan["job"], plan["oven"], plan["start"]), keys))
    return int(((before > 0) & (kept < np.maximum(before, np.bincount(plan["job"])))).sum())


class BestPlan(Incumbent[Records, OvenOperation]):
    """The incumbent of an oven search, with the week's arrays and the run."""

    def __init__(self, arrays: OvenArrays, run: OvenRun) -> None:
        self.arrays, self.run = arrays, run
        super().__init__(run, partial(operations_of, arrays), Found((math.inf, math.inf), arrays.pinned))

    @property
    def plan(self) -> Records:
        return self.best.plan

    @property
    def value(self) -> float:
        return self.best.cost[0]

    @property
    def complete(self) -> bool:
        """Whether every job has a place. It may not where the ovens close for good."""
        return self.value < math.inf

    def consider(self, lots: Records) -> None:
        """Rank and offer the plan that these lots make."""
        self.offer(ranked(self.arrays, merged(lots)))
