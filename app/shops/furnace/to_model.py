"""Compiles a furnace week into the model."""

from plantsched.app.model.chambers.chamber import Chamber
from plantsched.app.model.chambers.measures import Interior
from plantsched.app.model.model import Model, Placement
from plantsched.app.model.tasks import Task
from plantsched.app.planning.clock import HOUR, from_hours
from plantsched.app.planning.schedule import Position, setup_fields
from plantsched.app.shops.furnace.problem import Casting, Furnace, FurnacePlant
from plantsched.app.shops.furnace.schedule import FurnaceOperation, FurnaceWeek
from plantsched.app.shops.loads.to_model import load_model, load_task


def to_model(week: FurnaceWeek) -> Model:
    problem = week.problem
    rules = {furnace.id: Chamber(interior_of(problem, furnace)) for furnace in problem.machines}
    cycles = {family.id: family.hours for family in problem.families}
    hours = {casting.id: cycles[casting.family] for casting in problem.jobs}

    def task(casting: Casting) -> Task:
        shape = {"piece": casting.piece, "bulk": casting.measures.bulk(problem.stacking)}
        return load_task(week, casting, from_hours(hours[casting.id]), rules, family=casting.family, **shape)

    objective, tasks = problem.objective or "makespan", map(task, problem.jobs)
    return load_model(
        week,
        rules,
        tasks,
        objective,
        ("makespan", "weighted_tardiness"),
        _write,
        lambda op: hours[op.job] * HOUR,
    )


def interior_of(plant: FurnacePlant, furnace: Furnace) -> Interior:
    return Interior(furnace.id, *furnace.sides, furnace.max_weight_kg, plant.gap_mm, plant.min_support, plant.stacking)


def _write(placement: Placement) -> FurnaceOperation:
    corner, turned = placement.share.position or Position((0, 0, 0))
    fields = {"machine": placement.machines[0], "batch": placement.batch, **setup_fields(placement.setup)}
    job = placement.share.task.job
    return FurnaceOperation.at(placement.start, placement.end, job=job, position_mm=[*corner], turned=turned, **fields)
