"""Proves small weeks by dynamic programming over sets of jobs, under every rule.

For each oven and each set, it lists the ways to bake just that set that no other way beats in both end and cost. No
cost falls with time, so these are all that matter. The sets are then shared out among the ovens.
"""

import math
from typing import NamedTuple

import numpy as np

from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.kernels import FloatArray, IntArray, inline, kernel, step
from plantsched.app.shops.loads.firing import Firing, load_start
from plantsched.app.shops.oven.incumbent import Incumbent
from plantsched.app.shops.oven.tables import NONE, Records, Tables, job_cost

_MOST_PAIRS = 4e8  # of a set and a part of it, over all ovens: 18 jobs on one
_MOST_WAYS = 2_000_000
_SLICE = 2_000_000  # steps between two looks at the clock
_STEPS_PER_EVALUATION = 200

# A set of jobs as one load. Its `last_start` is negative if they cannot be one.
LOAD = np.dtype([("seconds", "i8"), ("ready", "i8"), ("last_start", "i8")], align=True)
# A way to bake a set: its last load, and the way to bake the rest.
WAY = np.dtype([("end", "i8"), ("cost", "f8"), ("load", "i8"), ("before", "i8")], align=True)


class Ways(NamedTuple):
    """One oven's. A set of jobs is a number with a bit for each."""

    jobs: Records
    firing: Firing
    oven: int
    alone: bool  # no other oven can take the jobs outside a set
    by_makespan: bool
    to_beat: float
    loads: Records
    ways: Records
    first: IntArray  # the ways of a set run from first[set] to first[set + 1]
    value: FloatArray  # by set: the objective of its best way,
    best: IntArray  # and that way


@inline
def _cost(jobs: Records, members: int, time: int, still_to_run: int) -> float:
    cost, number = 0.0, 0
    while members:
        if members & 1:
            cost += job_cost(jobs[number], time + still_to_run * jobs[number].seconds)
        members, number = members >> 1, number + 1
    return cost


@step
def _add(ways: Records, first: int, stop: int, end: int, cost: float, load: int, before: int) -> int:
    """Add a way to those from `first` to `stop` unless one of them beats it. Returns the new `stop`."""
    for way in ways[first:stop]:
        if way.end <= end and way.cost <= cost:
            return stop
    kept = first
    for index in range(first, stop):
        if ways[index].end < end or ways[index].cost < cost:
            ways[kept] = ways[index]
            kept += 1
    way = ways[kept]
    way.end, way.cost, way.load, way.before = end, cost, load, before
    return kept + 1


@step
def _drop_hopeless(table: Ways, members: int, stop: int) -> int:
    ways, kept = table.ways, table.first[members]
    outside = (len(table.loads) - 1 - members) * table.alone
    for index in range(kept, stop):
        way = ways[index]
        value = way.end / HOUR if table.by_makespan else way.cost
        if value + _cost(table.jobs, outside, way.end, 1) < table.to_beat:
            if value < table.value[members]:
                table.value[members], table.best[members] = value, kept
            ways[kept] = way
            kept += 1
    return int(kept)


@kernel
def _list_ways(table: Ways, members: int) -> int:
    """Work on from this set for one slice. Returns the next set, or NONE if the ways are too many."""
    ways, first, steps = table.ways, table.first, 0
    while members < len(table.loads) and steps < _SLICE:
        stop, part = first[members], members
        while part:
            load, rest = table.loads[part], members - part
            for before in range(first[rest], first[rest + 1] if load.last_start >= 0 else 0):
                start = load_start(table.firing, table.oven, max(ways[before].end, load.ready), load.seconds)
                if stop == len(ways):
                    return NONE
                if start <= load.last_start:
                    cost = ways[before].cost + _cost(table.jobs, part, start + load.seconds, 0)
                    stop = _add(ways, first[members], stop, start + load.seconds, cost, part, before)
                steps += 10
            part, steps = (part - 1) & members, steps + 1
        first[members + 1] = _drop_hopeless(table, members, stop)
        members += 1
    return members


@kernel
def _share_out(
    so_far: FloatArray, own: FloatArray, by_makespan: bool, together: FloatArray, taken: IntArray, members: int
) -> int:
    """For each set from this one on, for one slice: the part that one more oven had best take. Returns the next set."""
    steps = 0
    while members < len(own) and steps < _SLICE:
        part = members
        while True:
            value = max(so_far[members - part], own[part]) if by_makespan else so_far[members - part] + own[part]
            if value < together[members]:
                together[members], taken[members] = value, part
            if not part:
                break
            part, steps = (part - 1) & members, steps + 1
        members += 1
    return members


def is_small(tables: Tables) -> bool:
    return len(tables.names) < 20 and len(tables.ovens) * 3 ** len(tables.names) <= _MOST_PAIRS


def _as_loads(tables: Tables, oven: int) -> Records:
    """Each job doubles the sets: those so far, and the same with that job."""
    loads, size = np.array([(0, 0, HORIZON)], dtype=LOAD), np.zeros(1)
    for number, (job, able) in enumerate(zip(tables.jobs, tables.able(oven), strict=True)):
        strangers = sum(1 << other for other in np.flatnonzero(tables.jobs["family"][:number] != job["family"]))
        fits = able & (size + job["size"] <= tables.rooms[oven]) & (np.arange(len(loads)) & strangers == 0)
        more = loads.copy()
        more["seconds"] = np.maximum(loads["seconds"], job["seconds"])
        more["ready"] = np.maximum(loads["ready"], max(job["release"], job["pin_start"]))
        last_start = HORIZON - job["seconds"] if job["pin_start"] == NONE else job["pin_start"]
        more["last_start"] = np.where(fits, np.minimum(loads["last_start"], last_start), NONE)
        loads, size = np.concatenate([loads, more]), np.concatenate([size, size + job["size"]])
    return loads


def _new_ways(tables: Tables, oven: int, to_beat: float) -> Ways:
    sets = 1 << len(tables.names)
    ways, first = np.empty(min(_MOST_WAYS, 256 * sets), dtype=WAY), np.zeros(sets + 1, dtype=np.int64)
    value, best = np.full(sets, math.inf), np.zeros(sets, dtype=np.int64)
    ways[0], first[1], value[0] = (tables.firing.free_from[oven], 0, 0, NONE), 1, 0
    aim = len(tables.ovens) == 1, tables.by_makespan, to_beat
    return Ways(tables.jobs, tables.firing, oven, *aim, _as_loads(tables, oven), ways, first, value, best)


def prove(best: Incumbent, until: float) -> bool:
    """Find the optimum, unless the fraction `until` of the budget is spent first. Says if it came to an end."""
    tables, run, sets = best.tables, best.run, 1 << len(best.tables.names)
    to_beat = best.rank[0] - tables.frozen_cost - 1e-9

    def may_go_on(members: int) -> bool:
        run.count((_SLICE if members < sets else min(_SLICE, sets * 50)) // _STEPS_PER_EVALUATION)
        return members != NONE and (members == sets or not (run.stopped or run.proved or run.fraction > until))

    so_far, choices = np.append(0.0, np.full(sets - 1, math.inf)), []
    for oven in range(len(tables.ovens)):
        table, members = _new_ways(tables, oven, to_beat), 1
        while members < sets:
            members = _list_ways(table, members)
            if run.interrupted or not may_go_on(members):
                return False
        together, taken = (
            (np.full(sets, math.inf), np.zeros(sets, np.int64)) if oven else (table.value, np.arange(sets))
        )
        members = 0 if oven else sets
        while members < sets:
            members = _share_out(so_far, table.value, tables.by_makespan, together, taken, members)
            if not may_go_on(members):
                return False
        so_far = together
        choices.append((table._replace(ways=table.ways[: table.first[-1]].copy()), taken))

    if so_far[-1] < to_beat:
        best.offer(_plan(tables, choices))
    if best.complete:
        run.prove()
    return True


def _plan(tables: Tables, choices: list[tuple[Ways, IntArray]]) -> Records:
    plan, left = tables.pinned.copy(), (1 << len(tables.names)) - 1
    for table, taken in reversed(choices):
        way, left = table.ways[table.best[taken[left]]], left - taken[left]
        while way["load"]:
            members = np.flatnonzero(way["load"] >> np.arange(len(plan)) & 1)
            plan[members] = table.oven, way["end"] - table.loads[way["load"]]["seconds"], way["end"]
            way = table.ways[way["before"]]
    return plan
