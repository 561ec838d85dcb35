"""Simulated annealing on loads, for one thread."""

from dataclasses import dataclass

import numpy as np

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import DAY
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.kernels import IntArray, kernel, step
from plantsched.app.search.rng import Rng, tolerance
from plantsched.app.shops.oven.decoder import first_fit, plan_of
from plantsched.app.shops.oven.floor import (
    CLEAN,
    LEFT_OUT,
    MUST_STAY,
    Floor,
    end_move,
    head_of,
    new_floor,
    open_load,
    transfer,
    undo,
)
from plantsched.app.shops.oven.moves import propose
from plantsched.app.shops.oven.pricing import keep, price, retime
from plantsched.app.shops.oven.tables import NONE, Records, Tables, load_keys


@dataclass(frozen=True)
class Weights:
    """What a chain minimises."""

    lateness: float = 0  # the objective, unless that is the makespan
    moved: float = 0  # a job
    tardiness: float = 0  # priority × seconds
    overrun: float = 0  # the seconds by which ovens end after the best plan does
    oven_time: float = 0  # seconds
    holds_end: bool = False  # the aim is to keep the last end, not to beat it
    may_skip: bool = False  # jobs may be left for the end, at the most that they can cost


@kernel
def _set_out(floor: Floor, plan: Records, order: IntArray) -> None:
    """Chain up the loads of a plan. `order` has the jobs that take part, by the start of their load."""
    loads = floor.loads
    for number in order:
        place = plan[number]
        head = loads[head_of(place.oven)]
        if head.holds != place.start:  # until the chain is whole, a head notes its last load and that load's start
            head.first, head.holds = open_load(floor, head.first), place.start
        if floor.state[0].moved_cost and floor.jobs[number].home_start == place.start:
            loads[head.first].holds = place.start
        transfer(floor.jobs, loads, number, head.first)
    for oven in range(len(floor.firing.free_from)):
        if loads[head_of(oven)].next != NONE:
            retime(floor, loads[head_of(oven)].next)
    end_move(floor)


@step
def _save(floor: Floor, best: Records) -> None:
    """Loads change their times only when a move is kept, so a move in hand is seen through its shifts."""
    state, jobs = floor.state[0], floor.jobs
    for index in range(len(jobs) + state.shift_count):
        if index < len(jobs):
            number, where = index, jobs[index].load
        else:
            note = floor.shifts[len(jobs) + state.shift_count - 1 - index]
            number, where = note.job, note.source
        place, load = best[number], floor.loads[where]
        place.oven, place.start, place.end = load.oven, load.end - load.seconds, load.end
    state.unsaved = False


@step
def _last_end(floor: Floor) -> int:
    last = 0
    for job in floor.jobs:
        last = max(last, floor.loads[job.load].end)
    return last


@kernel
def _anneal(floor: Floor, best: Records, temperature: float, moves: int) -> None:
    state = floor.state[0]
    for _ in range(moves):
        if not propose(floor):
            undo(floor)
            continue
        allowed = tolerance(floor.rng, temperature)
        change = price(floor, allowed)
        if change > allowed:
            undo(floor)
            continue
        if state.unsaved and (change > 0 or state.by_makespan):
            _save(floor, best)
        keep(floor)
        end_move(floor)
        state.cost += change
        last = _last_end(floor) if state.by_makespan and change < 0 else state.least_end + state.by_makespan
        if last < state.least_end or (last == state.least_end and state.cost < state.least - 1e-6 * temperature):
            state.least, state.least_end, state.unsaved = state.cost, last, True
    if state.unsaved:
        _save(floor, best)


class Chain:
    def __init__(self, tables: Tables, rng: Rng) -> None:
        self._tables, self._floor = tables, new_floor(tables, rng)
        self._best, self._fit = tables.pinned.copy(), first_fit(tables, tidy=True)
        # Work can be left for the end only if no oven closes for good.
        calendars = {tables.week.calendar(oven) for oven in tables.ovens}
        self._reopens = all(calendar.next_open(HORIZON - 14 * DAY) < NEVER for calendar in calendars)

    def begin(self, plan: Records, weights: Weights) -> None:
        tables, jobs, loads, state = self._tables, self._floor.jobs, self._floor.loads, self._floor.state
        jobs["slope"] = tables.jobs["slope"] * weights.lateness
        jobs["ceiling"] = tables.jobs["ceiling"] * weights.lateness if weights.lateness else 0
        jobs["tardy"] = tables.priority * weights.tardiness
        may_skip = (jobs["pin_start"] == NONE) & np.isfinite(jobs["ceiling"]) & (weights.may_skip and self._reopens)
        jobs["skip_cost"], jobs["load"] = np.where(may_skip, jobs["ceiling"], MUST_STAY), LEFT_OUT

        heads = np.arange(len(tables.ovens)) + 1
        loads["next"], loads["touched"] = np.arange(len(loads)) + 1, CLEAN
        loads["oven"][LEFT_OUT] = NONE
        for field, value in {"next": NONE, "previous": NONE, "holds": NONE, "first": heads, "oven": heads - 1}.items():
            loads[field][heads] = value
        loads["room"][heads], loads["end"][heads] = tables.rooms, tables.firing.free_from

        state[:] = 0
        state["spare"], state["moved_cost"] = heads[-1] + 1, weights.moved
        state["second_cost"], state["overrun_cost"] = weights.oven_time, weights.overrun
        last = max(tables.frozen_end, plan["end"].max())
        state["by_makespan"] = by_makespan = bool(weights.overrun) and not weights.holds_end
        state["least_end"], state["target"] = last * by_makespan, last
        lost = may_skip & (jobs["slope"] * (plan["end"] - jobs["due"]) >= jobs["ceiling"])
        order = np.argsort(load_keys(plan), kind="stable")
        _set_out(self._floor, plan, order[(plan["oven"] != NONE)[order] & ~lost[order]])
        state["unsaved"] = True

    def anneal(self, temperature: float, moves: int) -> bool:
        """Whether it has found a better plan."""
        state = self._floor.state[0]
        before, fresh = (self.gain, state["least_end"]), bool(state["unsaved"])
        if state["by_makespan"]:
            state["target"] = state["least_end"] - 1
        _anneal(self._floor, self._best, temperature, moves)
        return fresh or (self.gain, state["least_end"]) != before

    @property
    def gain(self) -> float:
        """How much less the best plan costs than the one that it began with."""
        return -float(self._floor.state[0]["least"])

    def best(self) -> Records:
        """The best plan since `begin`. The jobs left out follow all others, the most urgent for their room first."""
        plan, tables = self._best, self._tables
        rest = np.flatnonzero(plan["oven"] == NONE)
        if not len(rest):
            return plan.copy()
        jobs, opens = tables.jobs[rest], tables.firing.free_from.copy()
        placed = plan[tables.unpinned]
        placed = placed[placed["oven"] != NONE]
        np.maximum.at(opens, placed["oven"], placed["end"])
        urgency = tables.priority[rest] * (jobs["due"] < NEVER) / (jobs["size"] * jobs["seconds"])
        self._fit.plan[:] = plan
        return plan_of(self._fit._replace(opens=opens), rest[np.lexsort((-jobs["seconds"], -urgency))])
