"""The checker's rules on loads, whatever is in them. `planning.rules` holds each job to its release and calendar."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from plantsched.app.planning.audit import MISSING, Violation, violation
from plantsched.app.planning.clock import HOUR, duration_text
from plantsched.app.planning.faults import listing
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.shops.loads.schedule import Load, LoadOperation, units_by_job
from plantsched.app.shops.loads.units import quantity_of

AnyLoad = Load[Any]

# A plan from elsewhere may round a duration to the nearest second, where we round up.
_ROUNDING_SECONDS = 1


def load_violations(
    week: AnyWeek, loads: Sequence[AnyLoad], seconds: Callable[[str], int], family: Callable[[str], str | None]
) -> Iterator[Violation]:
    """Check loads that come in order of their start. `seconds` and `family` tell a job's least time and family."""
    operations = [op for load in loads for op in load.operations]
    yield from _each_unit_once(week, operations)
    yield from _later_units_keep_their_pin(week, operations)
    for load in loads:
        yield from _in_and_out_together(load)
        if not load.begun:
            yield from _one_family(load, family)
            yield from _lasts_as_its_longest_job(load, seconds)
    yield from _one_load_at_a_time(week, loads)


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


def _one_family(load: AnyLoad, family: Callable[[str], str | None]) -> Iterator[Violation]:
    families = list(dict.fromkeys(map(family, load.jobs)))
    if len(families) > 1:
        names = listing(name or "no family" for name in families)
        strangers = [job for job in load.jobs if family(job) != families[0]]
        yield violation("family", f"load {load.name} mixes families: {names}", *strangers, *load.jobs)


def _lasts_as_its_longest_job(load: AnyLoad, seconds: Callable[[str], int]) -> Iterator[Violation]:
    """A frozen load keeps its length even if its longest job has since been deleted."""
    longest = max(load.jobs, key=seconds)
    given = load.ends - load.starts
    spare = given - seconds(longest)
    if given <= 0 or spare < -_ROUNDING_SECONDS or (spare > _ROUNDING_SECONDS and not load.frozen):
        fact = f"load {load.name} takes {duration_text(seconds(longest))} with job {longest} in it"
        yield violation("duration", f"{fact}, but is given {duration_text(given)} ({spare:+} s)", longest)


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
