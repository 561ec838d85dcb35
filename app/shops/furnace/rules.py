"""The furnace checker: what may be in a load, one function a rule. It shares no code with any search."""

from collections.abc import Iterator, Sequence
from math import fsum
from statistics import fmean

import numpy as np

from plantsched.app.planning.audit import Audit, Violation, violation
from plantsched.app.planning.rules import makespan, weighted_tardiness
from plantsched.app.shops.furnace.problem import FurnacePlant, figure
from plantsched.app.shops.furnace.schedule import FurnaceOperation, FurnaceWeek, Records
from plantsched.app.shops.furnace.stack import TOLERANCE, Stack
from plantsched.app.shops.loads.rules import audit_loads, machine_hours
from plantsched.app.shops.loads.schedule import loads_of

_AXES = ("length", "width", "height")


def audit(week: FurnaceWeek, operations: Sequence[FurnaceOperation]) -> Audit:
    loads = loads_of(operations)
    violations, setups, parts, busy_hours = audit_loads(week, loads, week.derived(Records).seconds)
    stacks = [Stack(week, load) for load in loads]
    for stack in stacks:
        if not stack.load.begun:
            violations += _within_weight_limit(stack)
            violations += _turned_only_if_turnable(stack)
            violations += _within_chamber(stack)
            violations += _clear_of_each_other(stack, week.problem.gap_mm)
            violations += _carried(stack, week.problem)
    last, tardiness, hours = makespan(operations), weighted_tardiness(week, operations), machine_hours(loads)
    figures = [last, tardiness] if week.problem.objective in (None, "makespan") else [tardiness, last]
    value, *others = figures if parts is None else [fsum(parts.values()), *figures]
    kpis = {
        "weighted_tardiness": round(tardiness, 6),
        "loads": len(loads),
        "furnace_hours": round(hours, 6),
        "weight_fill": round(fmean([stack.weight_fill for stack in stacks] or [0]), 4),
        "volume_fill": round(fmean([stack.volume_fill for stack in stacks] or [0]), 4),
    }
    ties = *(round(other, 9) for other in others), busy_hours
    return Audit(violations, value, ties, setups, kpis, parts=parts, evidence=stacks)


def _within_weight_limit(stack: Stack) -> Iterator[Violation]:
    limit = stack.furnace.max_weight_kg
    if stack.weight > limit + TOLERANCE:
        fact = f"load {stack.load.name} weighs {figure(stack.weight)} kg"
        yield violation("weight", f"{fact}, but {stack.furnace.id} takes {figure(limit)} kg", *reversed(stack.jobs))


def _turned_only_if_turnable(stack: Stack) -> Iterator[Violation]:
    for op, casting in zip(stack.operations, stack.castings, strict=True):
        if op.turned and not casting.turnable:
            yield violation("turned", f"casting {op.job} is turned in load {op.batch}, but is not turnable", op.job)


def _within_chamber(stack: Stack) -> Iterator[Violation]:
    outside = (stack.low < -TOLERANCE) | (stack.high > np.add(stack.furnace.sides, TOLERANCE))
    for index, axis in np.argwhere(outside).tolist():
        job, reach = stack.jobs[index], f"{figure(stack.low[index, axis])} to {figure(stack.high[index, axis])} mm"
        fact = f"casting {job} reaches from {reach} along the {_AXES[axis]} of load {stack.load.name}"
        yield violation("chamber", f"{fact}, but {stack.furnace.id} has {figure(stack.furnace.sides[axis])} mm", job)


def _clear_of_each_other(stack: Stack, gap: float) -> Iterator[Violation]:
    for index, other, distance in stack.too_near(gap):
        jobs = stack.jobs[index], stack.jobs[other]
        both = f"two castings of {jobs[0]}" if jobs[0] == jobs[1] else f"castings {jobs[0]} and {jobs[1]}"
        pair = f"{both} in load {stack.load.name}"
        if distance < -TOLERANCE:
            yield violation("collision", f"{pair} overlap by {figure(round(-distance, 6))} mm", *jobs)
        else:
            apart = figure(round(abs(distance), 6))
            yield violation("gap", f"{pair} are {apart} mm apart, but gap_mm is {figure(gap)}", *jobs)


def _carried(stack: Stack, plant: FurnacePlant) -> Iterator[Violation]:
    for index, (carriers, area) in enumerate(stack.carriers()):
        if stack.on_floor(index):
            continue
        job, (length, width, _) = stack.jobs[index], stack.castings[index].sides()
        where = f"casting {job} is {figure(stack.low[index, 2])} mm above the floor of load {stack.load.name}"
        if not plant.stacking:
            yield violation("stacking", f"{where}, but the plant does not stack", job)
        elif not carriers:
            yield violation("floating", f"{where}, and rests on nothing", job)
        elif area < plant.min_support * length * width - TOLERANCE * (length + width):
            fact = f"{area / (length * width):.1%} of its base is carried, and min_support is {plant.min_support:.1%}"
            yield violation("support", f"{where}, where {fact}", job, *(stack.jobs[other] for other in carriers))
