"""Reads a timed plan back: its cost as the checker would rank it, and its operations."""

import math
from typing import NamedTuple

import numpy as np

from plantsched.app.model.checker.auditing import audit
from plantsched.app.model.loads import Share
from plantsched.app.model.model import Placement
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.incumbent import Found
from plantsched.app.search.kernels import IntArray
from plantsched.app.search.records import Records
from plantsched.app.solvers.lines.timing.encoding import Encoding
from plantsched.app.solvers.lines.timing.plan import LINE, SLOTS, Solution, TimedPlan


class Snapshot(NamedTuple):
    """A copy of a timed plan, which later moves do not change."""

    solution: Solution
    timing: Records  # TIMING, by job
    follows: IntArray  # by job: the link that it comes after on its line
    makespan: float | None  # in hours; None if a pin or a deadline is missed


class PlanReader:
    """Reads the plans of one week. It keeps no state between calls, so threads may share it."""

    def __init__(self, encoding: Encoding) -> None:
        self._encoding, model, week = encoding, encoding.model, encoding.model.week
        frozen = audit(model, week.frozen) if week.inherited else None
        self._frozen_cost = (frozen.value, *frozen.ties) if frozen else (0.0, 0.0, 0.0)
        self._earlier = len(week.earlier)
        self._by_makespan = model.objective == "makespan"

    def read(self, plan: TimedPlan) -> Found[Snapshot]:
        """Copy a plan, with its cost: the objective, moved jobs, changeover hours and makespan.

        A plan that misses a pin or a deadline costs infinity, then how badly it misses them, and then its objective.
        """
        count = self._encoding.arrays.job_count
        solution, timing = Solution(plan.order, plan.choices).copy(), plan.timing[:count].copy()
        follows = plan.links["before"][LINE::SLOTS][:count].astype(np.int64)
        cost, overdue = self._cost(solution, timing), timing["end"] - self._encoding.arrays.jobs["deadline"][:count]
        if timing["missed"].any() or overdue.max() > 0:
            misses = float(timing["cost"][timing["missed"]].sum()), int((HOUR + overdue[overdue > 0]).sum())
            return Found((math.inf, *misses, cost[0]), Snapshot(solution, timing, follows, None))
        return Found(cost, Snapshot(solution, timing, follows, makespan=cost[-1]))

    def _cost(self, solution: Solution, timing: Records) -> tuple[float, ...]:
        count, arrays = len(self._encoding.free), self._encoding.arrays
        jobs, timing, options = arrays.jobs[:count], timing[:count], solution.choices["option"][:count]
        value, setup, makespan = self._frozen_cost  # in which every other job of the previous schedule has moved
        late, changeovers = np.maximum(0, timing["end"] - jobs["due"]), int(timing["setup"].sum())
        stayed = (timing["start"] == jobs["old_start"]) & (options == jobs["old_option"])
        value += float((jobs["priority"] * late).sum()) / HOUR
        if arrays.has_fees:
            fees = jobs["late_fee"][late > 0].sum() + arrays.options["cost"][options].sum()
            value += float(fees + arrays.setup_price * changeovers) / HOUR
        if arrays.moved_fee:
            value -= arrays.moved_fee * int((stayed & (timing["end"] == jobs["old_end"])).sum()) / HOUR
        makespan = max(makespan, int(timing["end"].max()) / HOUR)
        value = makespan if self._by_makespan else value
        return round(value, 9), self._earlier - int(stayed.sum()), setup + changeovers / HOUR, makespan

    def operations(self, plan: Snapshot) -> list[Operation]:
        """The operations of the jobs that are not frozen."""
        encoding, count = self._encoding, len(self._encoding.free)
        timing, jobs = plan.timing[:count], encoding.arrays.jobs[:count]
        chosen = (plan.solution.choices["option"][:count] - jobs["first_option"]).tolist()
        placements = [
            Placement(Share(encoding.free[job]), encoding.modes[job][chosen[job]].machines, *span)
            for job, span in enumerate(timing[["start", "end"]].tolist())
        ]
        encoding.crews.give_changeovers(placements, timing)
        return list(map(encoding.model.write, placements))
