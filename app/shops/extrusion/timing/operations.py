"""Reads a timed plan back: its cost as the checker would rank it, and its operations."""

import math
from typing import NamedTuple

import numpy as np

from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.schedule import setup_fields
from plantsched.app.search.incumbent import Found
from plantsched.app.search.kernels import IntArray
from plantsched.app.shops.extrusion.rules import audit
from plantsched.app.shops.extrusion.schedule import ExtrusionOperation, ExtrusionWeek
from plantsched.app.shops.extrusion.timing.arrays import FAR_FUTURE, NONE, Encoding, Records, frozen_setups
from plantsched.app.shops.extrusion.timing.plan import LINE, SLOTS, Solution, TimedPlan


class Snapshot(NamedTuple):
    """A copy of a timed plan, which later moves do not change."""

    solution: Solution
    timing: Records  # TIMING, by job
    follows: IntArray  # by job: the link that it comes after on its line
    makespan: float | None  # in hours; None if a pin is missed


class PlanReader:
    """Reads the plans of one week. It keeps no state between calls, so threads may share it."""

    def __init__(self, encoding: Encoding) -> None:
        self._encoding, week = encoding, encoding.week
        frozen = audit(week, week.frozen) if week.frozen else None
        self._frozen_cost = (frozen.value, *frozen.ties) if frozen else (0.0, 0.0, 0.0)
        self._earlier = len(week.inherited.earlier) if week.inherited else 0
        self._by_makespan = week.problem.objective == "makespan"

    def read(self, plan: TimedPlan) -> Found[Snapshot]:
        """Copy a plan, with its cost: the objective, moved jobs, changeover hours and makespan.

        A plan that misses a pin costs infinity, and then its objective with the penalty for the pin.
        """
        count = self._encoding.arrays.job_count
        solution, timing = Solution(plan.order, plan.choices).copy(), plan.timing[:count].copy()
        follows = plan.links["before"][LINE::SLOTS][:count].astype(np.int64)
        if timing["missed"].any():
            penalised = float(timing["cost"].sum() + self._by_makespan * timing["end"].max())
            return Found((math.inf, penalised), Snapshot(solution, timing, follows, None))
        cost = self._cost(solution, timing)
        return Found(cost, Snapshot(solution, timing, follows, makespan=cost[-1]))

    def _cost(self, solution: Solution, timing: Records) -> tuple[float, ...]:
        count = len(self._encoding.free)
        jobs, timing, options = self._encoding.arrays.jobs[:count], timing[:count], solution.choices["option"][:count]
        lateness, setup, makespan = self._frozen_cost
        lateness += float((jobs["priority"] * np.maximum(0, timing["end"] - jobs["due"])).sum()) / HOUR
        setup += int(timing["setup"].sum()) / HOUR
        makespan = max(makespan, int(timing["end"].max()) / HOUR)
        stayed = (timing["start"] == jobs["old_start"]) & (options == jobs["old_option"])
        value = makespan if self._by_makespan else lateness
        return round(value, 9), self._earlier - int(stayed.sum()), setup, makespan

    def operations(self, plan: Snapshot) -> list[ExtrusionOperation]:
        """The operations of the jobs that are not frozen."""
        encoding, count = self._encoding, len(self._encoding.free)
        timing, options = plan.timing[:count], encoding.arrays.options[plan.solution.choices["option"][:count]]
        numbers = options[["machine", "co_machine"]].tolist()
        places = [tuple(encoding.machines[machine] for machine in pair if machine != NONE) for pair in numbers]
        setups = _late_setups(encoding.week, timing, places) if len(encoding.arrays.crews) else {}
        return [
            ExtrusionOperation.at(
                start,
                end,
                job=encoding.free[job].id,
                machine=places[job][0],
                co_machine=places[job][1] if len(places[job]) > 1 else None,
                **setup_fields(setups.get(job)),
            )
            for job, (start, end) in enumerate(timing[["start", "end"]].tolist())
        ]


def _late_setups(week: ExtrusionWeek, timing: Records, places: list[tuple[str, ...]]) -> dict[int, tuple[int, int]]:
    """The span of each job's changeover, as late as the job and the crews allow.

    The search books crews as early as it can. But a line should keep its die until it needs the next one, and
    a replan can move only what has not begun.
    """
    booked = [(*span, NONE) for span in frozen_setups(week)]
    early = timing[["setup_start", "setup_end"]].tolist()
    booked += [(early[job][0], early[job][1], job) for job in np.flatnonzero(timing["setup"]).tolist()]
    needed_at = [FAR_FUTURE] * (week.problem.changeover_crews or 0)  # by crew, working backwards
    spans = {}
    for start, end, job in sorted(booked, key=lambda booking: -booking[1]):
        # Any crew that is free for the early span will do; the one needed last lets it move furthest.
        crew = max(range(len(needed_at)), key=needed_at.__getitem__)
        if job != NONE:
            end = max(end, min(needed_at[crew], int(timing["start"][job])))
            machines, co_seconds = places[job], int(timing["co_setup"][job])
            co_start = week.calendar(*machines).latest_start(end, co_seconds)
            start = week.calendar(machines[0]).latest_start(co_start, int(timing["setup"][job]) - co_seconds)
            spans[int(job)] = start, end
        needed_at[crew] = start
    return spans
