"""Compiles an extrusion week into the model: each job or lot is a task, which demands its dies and any co-extruder."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from plantsched.app.model.changeovers import EMPTY, LabelRule
from plantsched.app.model.demands import Demand, Pool, Tool
from plantsched.app.model.drawing_stock import add_needs
from plantsched.app.model.model import Figure, Machine, Model, Placement, RuleNames, crew_demands, pools_of
from plantsched.app.model.tasks import Labels, Task
from plantsched.app.planning.clock import HOUR, from_minutes
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, lot_of
from plantsched.app.shops.extrusion.problem import Changeovers, ExtrusionJob, Line, Mounted
from plantsched.app.shops.extrusion.schedule import ExtrusionOperation, ExtrusionWeek
from plantsched.app.shops.extrusion.state import JobOf, copies_at_start, held_at_start, jobs_of
from plantsched.app.shops.lots import Lot, last_lots, lots_of, pin_lots, stated_share

TIES: tuple[Figure, ...] = ("setup_hours", "makespan")
NAMES = RuleNames(crew_is_away="crew", tool="die", crew_without_crews=True)


def to_model(week: ExtrusionWeek) -> Model:
    problem, rests = week.problem, week.derived(jobs_of)
    pools = counted_setters(week) or pools_of(week, stays_through_pauses=True)
    tools = die_tools(week, problem.machines, lambda op: rests[op.job])
    lines = {line.id: line for line in problem.machines}
    jobs = {job.id: job if job.split_into > 1 else rests[job.id] for job in week.given.jobs}  # a lot has its own rest
    shares = {task: share for job in jobs.values() for task, share in _tasks(week, job, lines, tools).items()}
    tasks = {task.key: task for task in shares}
    return Model(
        week,
        {machine.id: machine for machine in line_machines(week, problem.machines, pools)},
        tasks,
        tools,
        pools,
        objective=problem.objective or "weighted_tardiness",
        ties=TIES,
        costs=problem.costs,
        names=NAMES,
        write=_write,
        stated_seconds=partial(_stated_seconds, week, jobs, lines),
        stocks=add_needs(week, tasks, lambda task: _amounts(week, jobs[task.job], task, shares[task])),
    )


def counted_setters(week: AnyWeek) -> dict[str | None, Pool]:
    """The one pool of a plant that has `changeover_crews`."""
    count = week.problem.changeover_crews
    return {None: Pool(None, count, stays_through_pauses=True)} if count else {}


def die_tools(week: AnyWeek, lines: Sequence[Line], job_of: JobOf) -> dict[str, Tool]:
    copies = copies_at_start(week, lines, week.problem.dies, job_of)
    return {die.id: Tool(die.id, copies[die.id], week.copies_at_hand(die)) for die in week.problem.dies}


def line_machines(week: AnyWeek, lines: Sequence[Line], pools: dict[str | None, Pool]) -> Iterator[Machine]:
    problem, held, lots = week.problem, held_at_start(week, lines), last_lots(week)
    plants = _rule(problem.changeovers)
    for line in lines:
        rule = _rule(problem.changeovers.on(line)) if line.changeovers else plants
        yield Machine(
            line.id,
            rule,
            _labels(mounted) if (mounted := held[line.id]) else EMPTY,
            line.hourly_price(problem.costs),
            demands=crew_demands(week, pools, line.id),
            move_seconds=from_minutes(rule.minutes["die"]),
            last_lot_of=lots.get(line.id),
        )


def _rule(rules: Changeovers) -> LabelRule:
    return LabelRule(dict(rules.minutes), rules.by_product, rules.by_material, rules.by_color, rules.first_by_product)


def _labels(item: Mounted | ExtrusionJob) -> Labels:
    return Labels(item.die, item.material, item.color, item.shape, item.secondary, item.product)


def line_fields(job: ExtrusionJob, tools: Mapping[str, Tool]) -> dict[str, Any]:
    """Those of its task that only work on a line has."""
    demands: list[Demand[Any]] = [Demand((tools[job.die],))] if job.die else []
    demands += [Demand(tuple(dict.fromkeys(job.co_machines)))] if job.co_machines else []
    demands += [Demand((tools[job.co_die],), on_second_machine=True)] if job.co_die else []
    return {"demands": tuple(demands), "labels": _labels(job)}


def _tasks(week: ExtrusionWeek, job: ExtrusionJob, lines: dict[str, Line], tools: dict[str, Tool]) -> dict[Task, float]:
    """Each with its share of the job."""
    is_split = job.split_into > 1
    shares = {}
    for lot in lots_of(week, job.id, None, job.quantity, job.split_into) if is_split else [Lot(None, None, 1)]:
        task = Task(
            job.id,
            None,
            {name: job.run_seconds(lines[name], lot.share) for name in job.hours or job.rates},
            week.release[job.id],
            from_minutes(job.setup_minutes) if job.setup_minutes else 0,
            lot=lot.name,
            quantity=lot.quantity,
            **line_fields(job, tools),
        )
        task.is_passed = lot.is_over and not any(op.key == task.key for op in week.frozen)
        shares[task] = lot.share
    if job.pin and (is_split or job.id in week.pin_machine):
        pin_lots(list(shares), job.pin.machine, week.pin_start.get(job.id))
    return shares


def _amounts(week: ExtrusionWeek, job: ExtrusionJob, task: Task, share: float) -> dict[str, float]:
    """The rest of a run whose count is only in its reports still has the whole order's `quantity`."""
    is_a_rest = task.lot is None and not week.made[job.id] and week.inherited and job.id in week.inherited.drawn
    share *= week.share_left(job.id, None) if is_a_rest else 1
    return {material: amount * (job.quantity or 1) * share for material, amount in job.needs.items()}


def _write(placement: Placement) -> ExtrusionOperation:
    task, (machine, co_machine) = placement.share.task, (*placement.machines, None)[:2]
    fields = {"machine": machine, "co_machine": co_machine, "lot": task.lot, "quantity": task.quantity}
    return ExtrusionOperation.at(placement.start, placement.end, job=task.job, **fields, **placement.people)


def _stated_seconds(
    week: ExtrusionWeek, jobs: dict[str, ExtrusionJob], lines: dict[str, Line], op: Operation
) -> float | None:
    job = jobs[op.job]
    hours = (job.quantity or 0) / job.rates[op.machine] if op.machine in job.rates else job.hours.get(op.machine)
    if hours and (lot := lot_of(op.key)):
        hours *= stated_share(week, job.id, None, lot, job.quantity, job.split_into)
    return hours and hours / lines[op.machine].efficiency * HOUR
