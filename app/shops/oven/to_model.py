"""Compiles an oven week into the model."""

from typing import Any

from plantsched.app.model.loads import Capacity
from plantsched.app.model.model import Figure, Model, Placement
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.schedule import setup_fields
from plantsched.app.shops.loads.to_model import load_model, load_task
from plantsched.app.shops.oven.problem import NOISE, Oven, OvenJob
from plantsched.app.shops.oven.schedule import OvenOperation, OvenWeek, jobs_of

TIES: tuple[Figure, ...] = ("weighted_tardiness", "makespan")


def to_model(week: OvenWeek) -> Model:
    rules, jobs = {oven.id: capacity_of(oven) for oven in week.problem.machines}, jobs_of(week)
    tasks = (load_task(week, job, job.seconds, rules, **unit_fields(job)) for job in jobs.values())
    objective = week.problem.objective_name
    return load_model(
        week,
        rules,
        tasks,
        objective,
        TIES,
        _write,
        lambda op: jobs[op.job].hours * HOUR,
    )


def capacity_of(oven: Oven) -> Capacity:
    return Capacity(oven.id, oven.capacity, NOISE)


def unit_fields(job: OvenJob) -> dict[str, Any]:
    """Those of its task."""
    return {"family": job.family, "bulk": (job.size,), "most_seconds": job.most_seconds}


def _write(placement: Placement) -> OvenOperation:
    task, units, _ = placement.share
    fields = {"machine": placement.machines[0], "batch": placement.batch, **setup_fields(placement.setup)}
    return OvenOperation.at(placement.start, placement.end, job=task.job, quantity=units, **fields)
