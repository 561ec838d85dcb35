"""Compiles an extrusion week into the model: each job is a task, which demands its dies and any co-extruder."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from plantsched.app.model.changeovers import EMPTY, LabelRule
from plantsched.app.model.demands import Demand, Pool, Tool
from plantsched.app.model.drawing_stock import add_needs
from plantsched.app.model.model import Machine, Model, Placement, RuleNames, crew_demands, pools_of
from plantsched.app.model.tasks import Labels, Task
from plantsched.app.planning.clock import HOUR, from_minutes
from plantsched.app.planning.schedule import Operation, TaskKey
from plantsched.app.shops.extrusion.problem import Changeovers, ExtrusionJob, Line, Mounted
from plantsched.app.shops.extrusion.schedule import ExtrusionOperation, ExtrusionWeek
from plantsched.app.shops.extrusion.state import copies_at_start, held_at_start, jobs_of


def to_model(week: ExtrusionWeek) -> Model:
    problem = week.problem
    pools = pools_of(week, stays_through_pauses=True)
    if problem.changeover_crews:
        pools = {None: Pool(None, problem.changeover_crews, stays_through_pauses=True)}
    copies, jobs = copies_at_start(week), week.derived(jobs_of)
    tools = {die.id: Tool(die.id, copies[die.id], week.copies_at_hand(die)) for die in problem.dies}
    lines = {line.id: line for line in problem.machines}
    tasks: dict[TaskKey, Task] = {(job.id, None): _task(week, job, lines, tools) for job in problem.jobs}
    return Model(
        week,
        {machine.id: machine for machine in _machines(week, pools)},
        tasks,
        tools,
        pools,
        objective=problem.objective or "weighted_tardiness",
        ties=("setup_hours", "makespan"),
        costs=problem.costs,
        names=RuleNames(crew_is_away="crew", tool="die", crew_without_crews=True),
        write=_write,
        stated_seconds=partial(_stated_seconds, jobs, lines),
        stocks=add_needs(week, tasks, lambda task: _amounts(jobs[task.job])),
    )


def _machines(week: ExtrusionWeek, pools: dict[str | None, Pool]) -> Iterator[Machine]:
    problem, held = week.problem, held_at_start(week)
    plants = _rule(problem.changeovers)
    for line in problem.machines:
        rule = _rule(problem.changeovers.on(line)) if line.changeovers else plants
        yield Machine(
            line.id,
            rule,
            _labels(mounted) if (mounted := held[line.id]) else EMPTY,
            line.hourly_price(problem.costs),
            demands=crew_demands(week, pools, line.id),
            move_seconds=from_minutes(rule.minutes["die"]),
        )


def _rule(rules: Changeovers) -> LabelRule:
    return LabelRule(dict(rules.minutes), rules.by_product, rules.by_material, rules.by_color, rules.first_by_product)


def _labels(item: Mounted | ExtrusionJob) -> Labels:
    return Labels(item.die, item.material, item.color, item.shape, item.secondary, item.product)


def _task(week: ExtrusionWeek, job: ExtrusionJob, lines: dict[str, Line], tools: dict[str, Tool]) -> Task:
    demands: list[Demand[Any]] = [Demand((tools[job.die],))] if job.die else []
    demands += [Demand(tuple(dict.fromkeys(job.co_machines)))] if job.co_machines else []
    demands += [Demand((tools[job.co_die],), on_second_machine=True)] if job.co_die else []
    return Task(
        job.id,
        None,
        {name: job.run_seconds(lines[name]) for name in job.hours or job.rates},
        week.release[job.id],
        from_minutes(job.setup_minutes) if job.setup_minutes else 0,
        tuple(demands),
        pin_machine=week.pin_machine.get(job.id),
        pin_start=week.pin_start.get(job.id),
        labels=_labels(job),
    )


def _amounts(job: ExtrusionJob) -> dict[str, float]:
    return {material: amount * (job.quantity or 1) for material, amount in job.needs.items()}


def _write(placement: Placement) -> ExtrusionOperation:
    machine, co_machine = (*placement.machines, None)[:2]
    fields = {"machine": machine, "co_machine": co_machine, **placement.people}
    return ExtrusionOperation.at(placement.start, placement.end, job=placement.share.task.job, **fields)


def _stated_seconds(jobs: dict[str, ExtrusionJob], lines: dict[str, Line], op: Operation) -> float | None:
    job = jobs[op.job]
    hours = (job.quantity or 0) / job.rates[op.machine] if op.machine in job.rates else job.hours.get(op.machine)
    return hours and hours / lines[op.machine].efficiency * HOUR
