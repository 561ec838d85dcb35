"""Ranks plans by the objective and its tie-breakers, and gives them to the incumbent that a search's threads share."""

import math
from functools import partial

import numpy as np

from plantsched.app.planning.clock import HOUR
from plantsched.app.search.incumbent import Found, Incumbent
from plantsched.app.search.run import Run
from plantsched.app.shops.loads.schedule import LoadOperation
from plantsched.app.shops.oven.timing.arrays import NONE, OvenArrays, Records, costs_at, load_keys
from plantsched.app.shops.oven.timing.operations import operations_of

OvenRun = Run[LoadOperation]


def ranked(arrays: OvenArrays, plan: Records) -> Found[Records]:
    """Cost a plan by the objective, the jobs moved, weighted tardiness, the last end and oven time, in that order.

    A plan that leaves work without a place costs infinity, and then how much it leaves.
    """
    if missing := int((plan["oven"] == NONE).sum()):
        return Found((math.inf, missing), plan)
    ends, earlier = plan["end"], arrays.earlier
    last = max(arrays.frozen_end, int(ends.max()))
    value = last / HOUR if arrays.by_makespan else arrays.frozen_cost + float(costs_at(arrays.jobs, ends).sum())
    away = (earlier["oven"] != plan["oven"]) | (earlier["start"] != plan["start"])
    moved = int((away & (earlier["oven"] != NONE)).sum())
    tardiness = float((arrays.priority * np.maximum(0, ends - arrays.jobs["due"])).sum()) / HOUR
    firsts = np.unique(load_keys(plan), return_index=True)[1]
    oven_time = int((plan["end"] - plan["start"])[firsts].sum())
    return Found((round(value, 9), moved, round(tardiness, 6), last, oven_time), plan)


class BestPlan(Incumbent[Records, LoadOperation]):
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

    def consider(self, plan: Records) -> None:
        """Rank and offer a plan, which nothing may change afterwards."""
        self.offer(ranked(self.arrays, plan))
