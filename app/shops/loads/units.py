"""Orders for several units, which may go in different loads: what is left of each to plan, and what holds for that."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from plantsched.app.planning.faults import Fault
from plantsched.app.planning.limits import MAX_RECORDS
from plantsched.app.planning.problem import Job, Problem
from plantsched.app.planning.rules import AnyWeek, job_ends


def quantity_of(job: Job) -> int:
    return int(job.ordered or 1)


def units_to_plan(week: AnyWeek) -> dict[str, int]:
    """Count each open job's units that are not frozen. Jobs with none are left out."""
    left = Counter({name: quantity_of(job) for name, job in week.job.items()})
    for op in week.frozen:
        left[op.job] -= op.units
    return dict(+left)


def jobs_to_plan(week: AnyWeek) -> list[str]:
    """List the open jobs that have units to plan. Arrays number jobs in this order."""
    return list(week.derived(units_to_plan))


def frozen_ends(week: AnyWeek) -> dict[str, int]:
    """Give the last end of each job's frozen work. The job ends no sooner, wherever its other units go."""
    return job_ends(week.frozen)


def pinned_machines(week: AnyWeek) -> dict[str, str]:
    """Give the machine of each pinned job. It holds for the units still to plan even if others have begun."""
    return {name: job.pin.machine for name, job in week.job.items() if job.pin}


def pinned_starts(week: AnyWeek) -> dict[str, int]:
    """Give the pinned start of each job whose first load is still to plan."""
    return {job: start for job, start in week.pin_start.items() if job not in week.derived(frozen_ends)}


def ready_times(week: AnyWeek) -> dict[str, int]:
    """Give the moment before which none of a job's units may start: its pinned start, or else its release."""
    return week.release | week.derived(pinned_starts)


def last_ends(week: AnyWeek) -> dict[str, int]:
    """Give the moment by which all units of a job must end: its deadline, unless its frozen work misses that anyway."""
    ends, planned = week.derived(frozen_ends), week.derived(units_to_plan)
    return {job: max(deadline, ends.get(job, deadline)) for job, deadline in week.deadline.items() if job in planned}


def first_ends(week: AnyWeek) -> dict[str, int]:
    """Give the moment before which one unit of a job may not end, so that the job keeps to `max_early_hours`."""
    ends, planned = week.derived(frozen_ends), week.derived(units_to_plan)
    return {job: first for job, first in week.end_from.items() if job in planned and ends.get(job, 0) < first}


def remaining_dues(week: AnyWeek) -> dict[str, int]:
    """Give the moment after which a job's units still to plan make it later than its frozen work already does."""
    ends = week.derived(frozen_ends)
    return {job: max(due, ends.get(job, due)) for job, due in week.due.items()}


def quantity_faults(problem: Problem, things: str, count: Callable[[Any, int], int]) -> Iterator[Fault]:
    """Refuse each order that takes a plan past its limit. `count` gives the `things` that a job's open units need."""
    total = 0
    for index in problem.open_jobs() if len(problem.jobs) <= MAX_RECORDS else ():
        job = problem.jobs[index]
        left = quantity_of(job.rest(job.quantity_done))
        needed = count(job, left)
        if total + needed <= MAX_RECORDS:
            total += needed
            continue
        if needed > MAX_RECORDS:
            fact = f"job {job.id} has a quantity of {left:,} to make, which comes to {needed:,} {things}"
            way_out = "correct the quantity, or split the order and put the later parts on hold"
        else:
            fact = f"with job {job.id} the open orders come to {total + needed:,} {things}"
            way_out = "correct the quantities, or put later orders on hold"
        yield Fault(("jobs", index, "quantity"), f"{fact}, and one plan takes at most {MAX_RECORDS:,}; {way_out}")
