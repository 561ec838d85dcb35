"""The oven's checker: what fits into a load, and what a plan costs. It shares no code with any search."""

from collections.abc import Iterator, Sequence
from math import fsum
from statistics import fmean
from typing import Any

from plantsched.app.planning.audit import Audit, Violation, violation
from plantsched.app.planning.clock import duration_text
from plantsched.app.planning.faults import listing, shown
from plantsched.app.planning.rules import by_job, job_ends, makespan, weighted_tardiness
from plantsched.app.shops.loads.rules import audit_loads, machine_hours
from plantsched.app.shops.loads.schedule import Load, loads_of
from plantsched.app.shops.oven.problem import NOISE
from plantsched.app.shops.oven.schedule import OvenOperation, OvenWeek, jobs_of, latest_dues, ovens_of

Loads = Sequence[Load[OvenOperation]]


def audit(week: OvenWeek, operations: Sequence[OvenOperation]) -> Audit:
    jobs, loads = jobs_of(week), loads_of(operations)
    satisfied = {job: satisfaction(week, job, end) for job, end in job_ends(operations).items()}
    last = {op.job: op for op in sorted(operations, key=lambda op: op.ends)}
    figures = {"weighted_tardiness": weighted_tardiness(week, operations), "makespan": makespan(operations)}
    objective = week.problem.objective_name
    shared = audit_loads(week, loads, lambda job: jobs[job].seconds)
    if shared.parts is not None:
        value = fsum(shared.parts.values())
    elif objective == "dissatisfaction":
        value = fsum(jobs[job].priority * (1 - share) for job, share in satisfied.items())
    else:
        value = figures.pop(objective)
    return Audit(
        violations=[
            *shared.violations,
            *_one_operation_for_each_job(loads),
            *_within_capacity(week, loads),
            *_none_stays_too_long(week, loads),
        ],
        value=value,
        ties=(*(round(figure, 6) for figure in figures.values()), shared.busy_hours),
        setups=shared.setups,
        parts=shared.parts,
        kpis=_kpis(week, loads, list(satisfied.values())),
        job_fields={op.job: _job_fields(week, op, satisfied[op.job]) for op in last.values()},
    )


def satisfaction(week: OvenWeek, job: str, end: int) -> float:
    if not week.lateness(job, end):
        return 1.0
    latest = week.derived(latest_dues)[job]
    return (latest - end) / (latest - week.due[job]) if end < latest else 0.0


def size_of(week: OvenWeek, load: Load[OvenOperation]) -> float:
    return fsum(jobs_of(week)[op.job].size * op.quantity for op in load.operations)


def _one_operation_for_each_job(loads: Loads) -> Iterator[Violation]:
    for load in loads:
        for job, own in by_job(load.operations).items():
            if len(own) > 1:
                detail = f"job {job} is in load {load.name} {len(own)} times; give one operation with its quantity"
                yield violation("repeated", detail, job)


def _within_capacity(week: OvenWeek, loads: Loads) -> Iterator[Violation]:
    for load in loads:
        size, capacity = size_of(week, load), ovens_of(week)[load.machine].capacity
        # A little more than a search allows itself, so that the order in which it adds sizes up never matters.
        if size > capacity * (1 + 4 * NOISE) and not load.begun:
            fact = f"load {load.name} ({listing(load.jobs)}) has size {shown(size)}"
            yield violation("capacity", f"{fact}, but {load.machine} holds {shown(capacity)}", *load.jobs)


def _none_stays_too_long(week: OvenWeek, loads: Loads) -> Iterator[Violation]:
    for load in loads:
        for op in load.operations:
            if (most := jobs_of(week)[op.job].most_seconds) < load.ends - load.starts and not load.begun:
                fact = f"job {op.job} may stay in for {duration_text(most)}, but load {load.name} takes"
                yield violation("max_hours", f"{fact} {duration_text(load.ends - load.starts)}", op.job)


def _kpis(week: OvenWeek, loads: Loads, satisfied: list[float]) -> dict[str, Any]:
    fills = [size_of(week, load) / ovens_of(week)[load.machine].capacity for load in loads]
    return {
        "loads": len(loads),
        "oven_hours": round(machine_hours(loads), 6),
        "fill": round(fmean(fills or [0]), 4),
        "satisfaction": round(fmean(satisfied or [1]), 4),
        "lost_jobs": satisfied.count(0),
    }


def _job_fields(week: OvenWeek, op: OvenOperation, satisfied: float) -> dict[str, Any]:
    soft = jobs_of(week)[op.job].due_latest is not None
    latest = week.clock.iso(week.derived(latest_dues)[op.job]) if soft else None
    return {"batch": op.batch, "due_latest": latest, "satisfaction": round(satisfied, 6)}
