"""The checker's rules on loads, whatever is in them. `planning.rules` holds each job to its release and calendar."""

from collections.abc import Callable, Iterator, Sequence
from math import fsum
from typing import Any, NamedTuple

from plantsched.app.planning.audit import MISSING, Violation, violation
from plantsched.app.planning.changeover_tables import look_up, overlaid
from plantsched.app.planning.clock import HOUR, duration_text, from_minutes
from plantsched.app.planning.costs import COST, cost_parts
from plantsched.app.planning.faults import listing
from plantsched.app.planning.rules import AnyWeek, by_job
from plantsched.app.planning.schedule import Setup, Span, Task
from plantsched.app.shops.loads.schedule import Load, LoadOperation, family_of, units_by_job
from plantsched.app.shops.loads.units import quantity_of

AnyLoad = Load[Any]

# A plan from elsewhere may round a duration to the nearest second, where we round up.
_ROUNDING_SECONDS = 1


class Changeover(NamedTuple):
    """What has to happen before a load that has not begun."""

    load: AnyLoad
    before: str | None  # the family of the load before it
    free: int  # when that one ends
    seconds: int
    cost: float

    @property
    def begins(self) -> int:
        return self.load.starts - self.seconds


class LoadAudit(NamedTuple):
    violations: list[Violation]
    setups: list[Setup]
    parts: dict[str, float] | None  # of the objective `cost`
    busy_hours: float  # of loads and changeovers


def audit_loads(week: AnyWeek, loads: Sequence[AnyLoad], seconds: Callable[[str], int]) -> LoadAudit:
    """Check and price loads that come in order of their start. `seconds` tells a job's least time inside."""
    operations, changeovers = [op for load in loads for op in load.operations], list(_changeovers(week, loads))
    violations = [*_each_unit_once(week, operations), *_later_units_keep_their_pin(week, operations)]
    for load in loads:
        violations += _in_and_out_together(load)
        if not load.begun:
            violations += _one_family(week, load)
            violations += _lasts_as_its_longest_job(load, seconds)
            violations += _on_their_own_machines(week, load)
    violations += _one_load_at_a_time(week, loads)
    violations += _open_orders_are_not_early(week, operations)
    timed = [changeover for changeover in changeovers if changeover.seconds]
    for changeover in timed:
        violations += _room_for_changeover(week, changeover)
    setups, own_costs = list(map(_setup, timed)), fsum(changeover.cost for changeover in changeovers)
    is_priced = week.problem.objective == COST
    parts = cost_parts(week, week.problem.costs, operations, setups, own_costs) if is_priced else None
    return LoadAudit(violations, setups, parts, machine_hours(loads) + sum(one.seconds for one in timed) / HOUR)


def machine_hours(loads: Sequence[AnyLoad]) -> float:
    return sum(load.ends - load.starts for load in loads) / HOUR


def _each_unit_once(week: AnyWeek, operations: Sequence[LoadOperation]) -> Iterator[Violation]:
    """Frozen work may hold more units than its job now has, but then no other work may add to them."""
    planned, frozen = units_by_job(operations), units_by_job(op for op in operations if op.frozen)
    for name, job in week.job.items():
        units, quantity = planned[name], quantity_of(job)
        if not units:
            yield violation(MISSING, f"job {name} is not planned", name)
        elif units < quantity:
            yield violation(MISSING, f"job {name} has {quantity:,} units to make, and only {units:,} planned", name)
        elif units > max(quantity, frozen[name]):
            fact = f"is planned {units:,} times" if quantity == 1 else f"has {units:,} units planned, not {quantity:,}"
            yield violation("repeated", f"job {name} {fact}", name)


def _later_units_keep_their_pin(week: AnyWeek, operations: Sequence[LoadOperation]) -> Iterator[Violation]:
    """The shared rule on pins lets go of a job once it has begun, but its other units still belong on that machine."""
    for op in operations:
        pin = week.job[op.job].pin
        if pin and op.job not in week.pin_machine and op.machine != pin.machine and not op.begun:
            yield violation("pin", f"job {op.job} is pinned to {pin.machine}, not {op.machine}", op.job)


def _in_and_out_together(load: AnyLoad) -> Iterator[Violation]:
    first = load.operations[0].job
    for op in load.operations:
        if op.span != (load.starts, load.ends):
            pair = f"two operations of job {first}" if op.job == first else f"jobs {op.job} and {first}"
            detail = f"{pair} are both in load {load.name}, but do not start and end together"
            yield violation("batch_times", detail, op.job, first)


def _one_family(week: AnyWeek, load: AnyLoad) -> Iterator[Violation]:
    families = list(dict.fromkeys(family_of(week, job) for job in load.jobs))
    if len(families) > 1:
        names = listing(name or "no family" for name in families)
        strangers = [job for job in load.jobs if family_of(week, job) != families[0]]
        yield violation("family", f"load {load.name} mixes families: {names}", *strangers, *load.jobs)


def _lasts_as_its_longest_job(load: AnyLoad, seconds: Callable[[str], int]) -> Iterator[Violation]:
    """A frozen load keeps its length even if its longest job has since been deleted."""
    longest = max(load.jobs, key=seconds)
    given = load.ends - load.starts
    spare = given - seconds(longest)
    if given <= 0 or spare < -_ROUNDING_SECONDS or (spare > _ROUNDING_SECONDS and not load.frozen):
        fact = f"load {load.name} takes {duration_text(seconds(longest))} with job {longest} in it"
        yield violation("duration", f"{fact}, but is given {duration_text(given)} ({spare:+} s)", longest)


def _on_their_own_machines(week: AnyWeek, load: AnyLoad) -> Iterator[Violation]:
    for name in load.jobs:
        job: Any = week.job[name]
        if job.machines and load.machine not in job.machines:
            detail = f"job {name} is on {load.machine}, but only {listing(job.machines, last='or')} may take it"
            yield violation("machine", detail, name)


def _open_orders_are_not_early(week: AnyWeek, operations: Sequence[LoadOperation]) -> Iterator[Violation]:
    """The shared rule lets go of a job whose last load is frozen, though its other units could still be held back."""
    for job, own in by_job(operations).items() if week.end_from else ():
        last = max(own, key=lambda op: (op.ends, op.frozen))
        if last.frozen and last.ends < week.end_from.get(job, last.ends) and not all(op.frozen for op in own):
            detail = f"job {job} ends {week.clock.text(last.ends)}, but max_early_hours lets it end only from "
            yield violation("max_early", detail + week.clock.text(week.end_from[job]), job)


def _changeovers(week: AnyWeek, loads: Sequence[AnyLoad]) -> Iterator[Changeover]:
    """A machine that has run nothing, and has no `mounted`, needs none before its first load."""
    plant, machines = week.problem.changeovers.by_family, week.problem.machines
    tables = {machine.id: overlaid(plant, machine.changeovers.by_family) for machine in machines}
    holds = {machine.id: machine.mounted for machine in machines if machine.mounted is not None}
    holds |= week.left_behind.get("families", {})
    free = dict.fromkeys(week.machine, 0)
    for load in loads if any(tables.values()) else ():
        machine, family = load.machine, family_of(week, load.operations[0].job)
        entry = look_up(tables[machine], holds[machine], family, also_alike=True) if machine in holds else None
        if entry and not load.begun:
            yield Changeover(load, holds[machine], free[machine], from_minutes(entry.minutes), entry.cost)
        if not all(op.started for op in load.operations):
            holds[machine] = family
        free[machine] = max(free[machine], load.ends)


def _room_for_changeover(week: AnyWeek, changeover: Changeover) -> Iterator[Violation]:
    load, when = changeover.load, week.clock.text
    given = [op.setup for op in load.operations if op.setup]
    if changeover.begins < changeover.free <= load.starts:  # a load that starts sooner still overlaps the one before
        fact = f"{load.machine} is free only from {when(changeover.free)}"
    elif down := week.uptime(load.machine).closed(max(0, changeover.begins), load.starts):
        fact = f"{load.machine} is down until {when(down[-1][1])}"
    elif wrong := [span for span in given if span[1] != load.starts or span[0] > changeover.begins + _ROUNDING_SECONDS]:
        fact = f"it is given one from {when(wrong[0][0])} to {when(wrong[0][1])}"
    else:
        return
    need = f"load {load.name} ({listing(load.jobs, most=3)}) needs a changeover of {duration_text(changeover.seconds)}"
    since = f"from {changeover.before or 'no family'}, up to its start on {when(load.starts)}"
    yield violation("setup", f"{need} {since}, but {fact}", *load.jobs)


def _setup(changeover: Changeover) -> Setup:
    """It names the first job of its load, and goes on outside the shifts as the load does."""
    load, span = changeover.load, (changeover.begins, changeover.load.starts)
    tasks = [Task(what="family", minutes=changeover.seconds / 60)]
    return Setup.at(*span, job=load.jobs[0], machine=load.machine, segments=[Span.at(*span)], tasks=tasks)


def _one_load_at_a_time(week: AnyWeek, loads: Sequence[AnyLoad]) -> Iterator[Violation]:
    inside: dict[str, AnyLoad] = {}
    for load in loads:
        last = inside.setdefault(load.machine, load)
        if last is not load and load.starts < last.ends and not load.begun:
            detail = (
                f"load {load.name} ({listing(load.jobs, most=3)}) starts {week.clock.text(load.starts)}, but load "
                f"{last.name} ({listing(last.jobs, most=3)}) has {load.machine} until {week.clock.text(last.ends)}"
            )
            yield violation("overlap", detail, *load.jobs, *last.jobs)
        if load.ends > last.ends:
            inside[load.machine] = load
