"""Simulated annealing on loads: the compiled loop, and the chain that the shared driver runs.

The loop draws a move, draws how much worse it may be under the Metropolis rule, and lets delta evaluation stop as soon
as it is sure to be worse than that. The best plan is copied out only when the chain is about to leave it.
"""

from dataclasses import dataclass

import numpy as np

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import DAY
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.annealing import Heat
from plantsched.app.search.incumbent import Found
from plantsched.app.search.kernels import IntArray, kernel, step
from plantsched.app.search.rng import Rng, tolerance
from plantsched.app.shops.oven.search.delta import keep, price, retime
from plantsched.app.shops.oven.search.linked_plan import (
    CLEAN,
    LEFT_OUT,
    MUST_STAY,
    LinkedPlan,
    end_move,
    head_of,
    new_linked_plan,
    open_load,
    transfer,
    undo,
)
from plantsched.app.shops.oven.search.moves import propose
from plantsched.app.shops.oven.timing.arrays import NONE, OvenArrays, Records, load_keys
from plantsched.app.shops.oven.timing.decoder import first_fit, plan_of
from plantsched.app.shops.oven.timing.ranking import ranked

_LAST_WEEKS = 14 * DAY  # of the horizon: an oven that opens in them never closes for good


@dataclass(frozen=True)
class Weights:
    """What a chain minimises: the cost of a unit of each term."""

    lateness: float = 0  # the objective, unless that is the makespan
    moved: float = 0  # a job
    tardiness: float = 0  # priority × seconds
    overrun: float = 0  # the seconds by which ovens end after the best plan does
    oven_time: float = 0  # seconds
    holds_end: bool = False  # the aim is to keep the last end, not to beat it
    may_skip: bool = False  # jobs may be left for the end, at the most that they can cost


@kernel
def _link_loads(linked: LinkedPlan, plan: Records, order: IntArray) -> None:
    """LoadChain up the loads of a plan. `order` has the jobs that take part, by the start of their load."""
    loads = linked.loads
    for number in order:
        place = plan[number]
        head = loads[head_of(place.oven)]
        if head.holds != place.start:  # until the chain is whole, a head notes its last load and that load's start
            head.first, head.holds = open_load(linked, head.first), place.start
        if linked.state[0].moved_cost and linked.jobs[number].earlier_start == place.start:
            loads[head.first].holds = place.start
        transfer(linked.jobs, loads, number, head.first)
    for oven in range(len(linked.calendars.free_from)):
        if loads[head_of(oven)].next != NONE:
            retime(linked, loads[head_of(oven)].next)
    end_move(linked)


@step
def _save(linked: LinkedPlan, best: Records) -> None:
    """Copy out the plan as it was before the move in hand, whose shifts are read backward."""
    state, jobs = linked.state[0], linked.jobs
    for index in range(len(jobs) + state.shift_count):
        if index < len(jobs):
            number, where = index, jobs[index].load
        else:
            note = linked.shifts[len(jobs) + state.shift_count - 1 - index]
            number, where = note.job, note.source
        place, load = best[number], linked.loads[where]
        place.oven, place.start, place.end = load.oven, load.end - load.seconds, load.end
    state.unsaved = False


@step
def _last_end(linked: LinkedPlan) -> int:
    last = 0
    for job in linked.jobs:
        last = max(last, linked.loads[job.load].end)
    return last


@kernel
def _anneal(linked: LinkedPlan, best: Records, temperature: float, moves: int) -> None:
    state = linked.state[0]
    for _ in range(moves):
        if not propose(linked):
            undo(linked)
            continue
        allowed = tolerance(linked.rng, temperature)
        change = price(linked, allowed)
        if change > allowed:
            undo(linked)
            continue
        if state.unsaved and (change > 0 or state.by_makespan):
            _save(linked, best)
        keep(linked)
        end_move(linked)
        state.cost += change
        last = _last_end(linked) if state.by_makespan and change < 0 else state.least_end + state.by_makespan
        if last < state.least_end or (last == state.least_end and state.cost < state.least - 1e-6 * temperature):
            state.least, state.least_end, state.unsaved = state.cost, last, True
    if state.unsaved:
        _save(linked, best)


class LoadChain:
    """One thread's chain for the shared annealing driver."""

    def __init__(self, arrays: OvenArrays, rng: Rng) -> None:
        self._arrays, self._linked = arrays, new_linked_plan(arrays, rng)
        self._best, self._fit = arrays.pinned.copy(), first_fit(arrays, keeps_times=True)
        # Work can be left for the end only if no oven closes for good.
        calendars = {arrays.week.calendar(oven) for oven in arrays.ovens}
        self._reopens = all(calendar.next_open(HORIZON - _LAST_WEEKS) < NEVER for calendar in calendars)

    def begin(self, plan: Records, goal: Weights) -> None:
        arrays, jobs, loads, state = self._arrays, self._linked.jobs, self._linked.loads, self._linked.state
        jobs["slope"] = arrays.jobs["slope"] * goal.lateness
        jobs["ceiling"] = arrays.jobs["ceiling"] * goal.lateness if goal.lateness else 0
        jobs["tardy"] = arrays.priority * goal.tardiness
        may_skip = (jobs["pin_start"] == NONE) & np.isfinite(jobs["ceiling"]) & (goal.may_skip and self._reopens)
        jobs["skip_cost"], jobs["load"] = np.where(may_skip, jobs["ceiling"], MUST_STAY), LEFT_OUT

        heads = np.arange(len(arrays.ovens)) + 1
        loads["next"], loads["touched"] = np.arange(len(loads)) + 1, CLEAN
        loads["oven"][LEFT_OUT] = NONE
        for field, value in {"next": NONE, "previous": NONE, "holds": NONE, "first": heads, "oven": heads - 1}.items():
            loads[field][heads] = value
        loads["room"][heads], loads["end"][heads] = arrays.rooms, arrays.calendars.free_from

        state[:] = 0
        state["spare"], state["moved_cost"] = heads[-1] + 1, goal.moved
        state["second_cost"], state["overrun_cost"] = goal.oven_time, goal.overrun
        last = max(arrays.frozen_end, plan["end"].max())
        state["by_makespan"] = by_makespan = bool(goal.overrun) and not goal.holds_end
        state["least_end"], state["target"] = last * by_makespan, last
        lost = may_skip & (jobs["slope"] * (plan["end"] - jobs["due"]) >= jobs["ceiling"])
        order = np.argsort(load_keys(plan), kind="stable")
        _link_loads(self._linked, plan, order[(plan["oven"] != NONE)[order] & ~lost[order]])
        state["unsaved"] = True

    def advance(self, moves: int, heat: Heat) -> bool:
        state = self._linked.state[0]
        before, fresh = (self.gain, state["least_end"]), bool(state["unsaved"])
        if state["by_makespan"]:
            state["target"] = state["least_end"] - 1
        _anneal(self._linked, self._best, heat[0], moves)
        return fresh or (self.gain, state["least_end"]) != before

    @property
    def gain(self) -> float:
        """How much less the best plan costs than the one that it began with."""
        return -float(self._linked.state[0]["least"])

    def best(self) -> Found[Records]:
        """The best plan since `begin`. The jobs left out follow all others, the most urgent for their room first."""
        plan, arrays = self._best, self._arrays
        rest = np.flatnonzero(plan["oven"] == NONE)
        if not len(rest):
            return ranked(arrays, plan.copy())
        jobs, opens = arrays.jobs[rest], arrays.calendars.free_from.copy()
        placed = plan[arrays.unpinned]
        placed = placed[placed["oven"] != NONE]
        np.maximum.at(opens, placed["oven"], placed["end"])
        urgency = arrays.priority[rest] * (jobs["due"] < NEVER) / (jobs["size"] * jobs["seconds"])
        self._fit.plan[:] = plan
        order = rest[np.lexsort((-jobs["seconds"], -urgency))]
        return ranked(arrays, plan_of(self._fit._replace(opens=opens), order))
