"""Proves small weeks by dynamic programming over sets of jobs, with Pareto labels, under every rule.

A label is the end and the cost of one way to bake just a set in one oven. No cost falls with time, so of the labels
that leave the oven at one programme, only those that no other beats in both are kept. The sets are then shared out
among the ovens. Arrays are indexed by set: a number with a bit for each job, and each unit is a job here.
"""

import math
from typing import NamedTuple

import numpy as np

from plantsched.app.model.features import Feature, features_of
from plantsched.app.model.model import Model
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.kernels import FloatArray, IntArray, inline, kernel, step
from plantsched.app.search.records import NONE, Records
from plantsched.app.solvers.batching.calendars import LoadCalendars, load_start
from plantsched.app.solvers.loads.exact.graphs import FEATURES
from plantsched.app.solvers.loads.timing.arrays import PLACE, OvenArrays, job_cost, unplaced
from plantsched.app.solvers.loads.timing.ranking import BestPlan

_FEATURES = FEATURES | {Feature.HARD_DATES, Feature.LONGEST_STAYS, Feature.LOST_WORTH}
_MOST_PAIRS = 4e8  # of a set and a part of it, over all ovens: 18 jobs on one
_MOST_LABELS = 2_000_000  # for one oven, at 40 bytes each
_SLICE = 2_000_000  # steps between two looks at the clock
_STEPS_PER_EVALUATION = 200  # steps that take about as long as one move of the annealing

# A set of jobs as one load. Its `last_start` is negative if they cannot be one.
LOAD = np.dtype([("seconds", "i8"), ("ready", "i8"), ("last_start", "i8"), ("programme", "i8")], align=True)
# One way to bake a set: its last load, and the label of the rest.
LABEL = np.dtype([("end", "i8"), ("cost", "f8"), ("load", "i8"), ("before", "i8"), ("holds", "i8")], align=True)


class Labels(NamedTuple):
    """One oven's labels for every set of jobs."""

    jobs: Records
    calendars: LoadCalendars
    oven: int
    alone: bool  # no other oven can take the jobs outside a set
    by_makespan: bool
    to_beat: float
    followers: int  # the units that may not be baked before the one in the bit below, so that the last has the cost
    loads: Records
    labels: Records
    first: IntArray  # the labels of a set run from first[set] to first[set + 1]
    value: FloatArray  # by set: the objective of its best label,
    best: IntArray  # and that label


@inline
def _cost(jobs: Records, members: int, time: int, still_to_run: int) -> float:
    cost, number = 0.0, 0
    while members:
        if members & 1:
            job = jobs[number]
            end = time + still_to_run * job.seconds
            cost += job_cost(job, end) + job.rate * max(0, end - job.due)
        members, number = members >> 1, number + 1
    return cost


@step
def _add(labels: Records, first: int, stop: int, end: int, cost: float, load: int, before: int, holds: int) -> int:
    """Add a label to those from `first` to `stop` unless one of them beats it. Returns the new `stop`."""
    for label in labels[first:stop]:
        if label.end <= end and label.cost <= cost and label.holds == holds:
            return stop
    kept = first
    for index in range(first, stop):
        if labels[index].end < end or labels[index].cost < cost or labels[index].holds != holds:
            labels[kept] = labels[index]
            kept += 1
    label = labels[kept]
    label.end, label.cost, label.load, label.before, label.holds = end, cost, load, before, holds
    return kept + 1


@step
def _prune(table: Labels, members: int, stop: int) -> int:
    """Drop a set's labels that cannot beat the best plan, and note the best of the rest. Returns where they stop."""
    labels, kept = table.labels, table.first[members]
    outside = (len(table.loads) - 1 - members) * table.alone
    for index in range(kept, stop):
        label = labels[index]
        value = label.end / HOUR if table.by_makespan else label.cost
        if value + _cost(table.jobs, outside, label.end, 1) < table.to_beat:
            if value < table.value[members]:
                table.value[members], table.best[members] = value, kept
            labels[kept] = label
            kept += 1
    return int(kept)


@kernel
def _list_labels(table: Labels, members: int) -> int:
    """Work on from this set for one slice. Returns the next set, or NONE if the labels are too many."""
    labels, first, steps, lane = table.labels, table.first, 0, table.calendars.lanes[table.oven]
    while members < len(table.loads) and steps < _SLICE:
        is_in_turn = not (members & table.followers) >> 1 & ~members
        stop, part = first[members], members * is_in_turn
        while part:
            load, rest = table.loads[part], members - part
            for before in range(first[rest], first[rest + 1] if load.last_start >= 0 else 0):
                change = table.calendars.changes[lane.table, labels[before].holds, load.programme]
                ready = max(labels[before].end + change.seconds, load.ready)
                start = load_start(table.calendars, table.oven, ready, change.seconds, load.seconds)
                if stop == len(labels):
                    return NONE
                if start <= load.last_start:
                    cost = labels[before].cost + _cost(table.jobs, part, start + load.seconds, 0)
                    cost += change.cost + lane.price * load.seconds
                    stop = _add(labels, first[members], stop, start + load.seconds, cost, part, before, load.programme)
                steps += 10
            part, steps = (part - 1) & members, steps + 1
        first[members + 1] = _prune(table, members, stop)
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


def accepts(model: Model) -> bool:
    """Whether the sets are few enough, and their costs add up: those of a job that two ovens could share do not.

    Where moving a job has a price, a load may do better to wait, which labels leave out.
    """
    if not model.derived(features_of) <= _FEATURES:
        return False
    units, ovens = sum(task.units_to_plan for task in model.open_tasks), len(model.machines)
    costs_add_up = ovens == 1 or model.objective == "makespan" or units == len(model.open_tasks)
    return costs_add_up and not model.prices.moved_job and units < 20 and ovens * 3**units <= _MOST_PAIRS


def _as_loads(arrays: OvenArrays, oven: int) -> Records:
    """Describe every set as one load. Each job doubles the sets: those so far, and the same with that job."""
    loads, size = np.array([(0, 0, HORIZON, 0)], dtype=LOAD), np.zeros(1)
    for number, (job, able) in enumerate(zip(arrays.jobs, arrays.able(oven), strict=True)):
        strangers = sum(1 << other for other in np.flatnonzero(arrays.jobs["family"][:number] != job["family"]))
        fits = able & (size + job["size"] <= arrays.rooms[oven]) & (np.arange(len(loads)) & strangers == 0)
        more = loads.copy()
        more["seconds"] = np.maximum(loads["seconds"], job["seconds"])
        more["ready"] = np.maximum(loads["ready"], max(job["release"], job["pin_start"]))
        last_start = HORIZON if job["pin_start"] == NONE else job["pin_start"]
        more["last_start"] = np.where(fits, np.minimum(loads["last_start"], last_start), NONE)
        more["programme"] = job["programme"]
        loads, size = np.concatenate([loads, more]), np.concatenate([size, size + job["size"]])
    deadline = _over_sets(np.minimum, arrays.jobs["deadline"], HORIZON)
    loads["ready"] = np.maximum(loads["ready"], _over_sets(np.maximum, arrays.jobs["end_from"], 0) - loads["seconds"])
    loads["last_start"] = np.minimum(loads["last_start"], deadline - loads["seconds"])
    loads["last_start"][_over_sets(np.minimum, arrays.jobs["most_seconds"], HORIZON) < loads["seconds"]] = NONE
    return loads


def _over_sets(combine: np.ufunc, values: IntArray, of_none: int) -> IntArray:
    found = np.array([of_none])
    for value in values:
        found = np.concatenate([found, combine(found, value)])
    return found


def _new_labels(arrays: OvenArrays, oven: int, to_beat: float) -> Labels:
    sets = 1 << len(arrays.jobs)
    labels, first = np.empty(min(_MOST_LABELS, 256 * sets), dtype=LABEL), np.zeros(sets + 1, dtype=np.int64)
    value, best = np.full(sets, math.inf), np.zeros(sets, dtype=np.int64)
    labels[0] = arrays.calendars.free_from[oven], 0, 0, NONE, arrays.calendars.lanes["holds"][oven]
    first[1], value[0] = 1, 0
    alone = len(arrays.ovens) == 1
    followers = sum(2 << unit for unit in np.flatnonzero(np.diff(arrays.jobs["job"]) == 0).tolist()) * alone
    aim = alone, arrays.by_makespan, to_beat, followers
    return Labels(arrays.jobs, arrays.calendars, oven, *aim, _as_loads(arrays, oven), labels, first, value, best)


def prove(best: BestPlan, until: float) -> bool:
    """Find the optimum, unless the fraction `until` of the budget is spent first. Says if it came to an end."""
    arrays, run = best.arrays.by_unit(), best.run
    sets = 1 << len(arrays.jobs)
    to_beat = best.value - arrays.frozen_cost - 1e-9

    def may_go_on(members: int) -> bool:
        run.count((_SLICE if members < sets else min(_SLICE, sets * 50)) // _STEPS_PER_EVALUATION)
        return members != NONE and (members == sets or not (run.stopped or run.proved or run.fraction > until))

    so_far, choices = np.append(0.0, np.full(sets - 1, math.inf)), []
    for oven in range(len(arrays.ovens)):
        table, members = _new_labels(arrays, oven, to_beat), 1
        while members < sets:
            members = _list_labels(table, members)
            if run.interrupted or not may_go_on(members):
                return False
        together, taken = (
            (np.full(sets, math.inf), np.zeros(sets, np.int64)) if oven else (table.value, np.arange(sets))
        )
        members = 0 if oven else sets
        while members < sets:
            members = _share_out(so_far, table.value, arrays.by_makespan, together, taken, members)
            if not may_go_on(members):
                return False
        so_far = together
        choices.append((table._replace(labels=table.labels[: table.first[-1]].copy()), taken))

    if so_far[-1] < to_beat:
        best.consider(_plan(arrays, choices))
    if best.complete:
        run.prove()
    return True


def _plan(arrays: OvenArrays, choices: list[tuple[Labels, IntArray]]) -> Records:
    plan, left = unplaced(arrays.jobs["job"], 1), (1 << len(arrays.jobs)) - 1
    for table, taken in reversed(choices):
        label, left = table.labels[table.best[taken[left]]], left - taken[left]
        while label["load"]:
            members = np.flatnonzero(label["load"] >> np.arange(len(plan)) & 1)
            plan[PLACE][members] = table.oven, label["end"] - table.loads[label["load"]]["seconds"], label["end"]
            label = table.labels[label["before"]]
    return plan
