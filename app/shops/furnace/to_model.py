"""Compiles a furnace week into the model."""

from typing import Any

from plantsched.app.model.chambers.chamber import Chamber
from plantsched.app.model.model import Figure, Model, Placement
from plantsched.app.model.tasks import Task
from plantsched.app.planning.clock import HOUR, from_hours
from plantsched.app.planning.schedule import Position, setup_fields
from plantsched.app.shops.furnace.problem import Casting, Packing
from plantsched.app.shops.furnace.schedule import FurnaceOperation, FurnaceWeek
from plantsched.app.shops.loads.to_model import load_model, load_task

TIES: tuple[Figure, ...] = ("makespan", "weighted_tardiness")


def to_model(week: FurnaceWeek) -> Model:
    problem = week.problem
    rules = {furnace.id: Chamber(problem.interior_of(furnace)) for furnace in problem.machines}
    cycles = {family.id: family.hours for family in problem.families}
    hours = {casting.id: cycles[casting.family] for casting in problem.jobs}

    def task(casting: Casting) -> Task:
        return load_task(week, casting, from_hours(hours[casting.id]), rules, **casting_fields(casting, problem))

    objective, tasks = problem.objective or "makespan", map(task, problem.jobs)
    return load_model(
        week,
        rules,
        tasks,
        objective,
        TIES,
        _write,
        lambda op: hours[op.job] * HOUR,
    )


def casting_fields(casting: Casting, packing: Packing) -> dict[str, Any]:
    """Those of its task."""
    return {"family": casting.family, "piece": casting.piece, "bulk": casting.measures.bulk(packing.stacking)}


def _write(placement: Placement) -> FurnaceOperation:
    corner, turned = placement.share.position or Position((0, 0, 0))
    fields = {"machine": placement.machines[0], "batch": placement.batch, **setup_fields(placement.setup)}
    job = placement.share.task.job
    return FurnaceOperation.at(placement.start, placement.end, job=job, position_mm=[*corner], turned=turned, **fields)
