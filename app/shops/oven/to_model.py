"""Compiles an oven week into the model."""

from plantsched.app.model.loads import Capacity
from plantsched.app.model.model import Model, Placement
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.schedule import setup_fields
from plantsched.app.shops.loads.to_model import load_model, load_task
from plantsched.app.shops.oven.problem import NOISE
from plantsched.app.shops.oven.schedule import OvenOperation, OvenWeek, jobs_of


def to_model(week: OvenWeek) -> Model:
    rules, jobs = {oven.id: Capacity(oven.id, oven.capacity, NOISE) for oven in week.problem.machines}, jobs_of(week)
    tasks = (
        load_task(week, job, job.seconds, rules, family=job.family, bulk=(job.size,), most_seconds=job.most_seconds)
        for job in jobs.values()
    )
    objective = week.problem.objective_name
    return load_model(
        week,
        rules,
        tasks,
        objective,
        ("weighted_tardiness", "makespan"),
        _write,
        lambda op: jobs[op.job].hours * HOUR,
    )


def _write(placement: Placement) -> OvenOperation:
    task, units, _ = placement.share
    fields = {"machine": placement.machines[0], "batch": placement.batch, **setup_fields(placement.setup)}
    return OvenOperation.at(placement.start, placement.end, job=task.job, quantity=units, **fields)
