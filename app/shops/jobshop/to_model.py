"""Compiles a week of routings into the model: its machines, people and tools here, and its steps in `to_tasks`."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial

from plantsched.app.model.chambers.chamber import Chamber
from plantsched.app.model.changeovers import FamilyRule
from plantsched.app.model.demands import Copy, Pool, Tool
from plantsched.app.model.drawing_stock import add_needs
from plantsched.app.model.loads import Capacity, LoadRule
from plantsched.app.model.model import Figure, Machine, Model, Placement, RuleNames, crew_demands, pools_of
from plantsched.app.planning.changeover_tables import overlaid
from plantsched.app.planning.clock import from_hours
from plantsched.app.planning.schedule import TaskKey
from plantsched.app.shops.extrusion import to_model as extrusion
from plantsched.app.shops.extrusion.problem import Line
from plantsched.app.shops.furnace import to_model as furnace
from plantsched.app.shops.furnace.problem import Furnace
from plantsched.app.shops.jobshop.schedule import JobshopWeek, StepOperation
from plantsched.app.shops.jobshop.stated import StatedSeconds
from plantsched.app.shops.jobshop.stations import SIZE_UNITS, room
from plantsched.app.shops.jobshop.step_records import StepRecords
from plantsched.app.shops.jobshop.to_tasks import Routings
from plantsched.app.shops.loads.to_model import LOAD_NAMES, load_machines, load_ties
from plantsched.app.shops.lots import last_lots
from plantsched.app.shops.oven import to_model as oven
from plantsched.app.shops.oven.problem import Oven


def to_model(week: JobshopWeek) -> Model:
    problem, pools = week.problem, _pools(week)
    lines = [one.as_machine(Line) for one in problem.machines if one.kind == "extrusion"]
    found = (*_plain_machines(week, pools), *extrusion.line_machines(week, lines, pools), *_heated(week, pools))
    by_id = {machine.id: machine for machine in found}
    machines = {name: by_id[name] for name in week.machine}
    tools = _tools(week) | extrusion.die_tools(week, lines, week.derived(StepRecords).on_a_line)
    routings = Routings(week, machines, tools)
    tasks, (ties, names) = {task.key: task for task in routings.tasks()}, _ties_and_names(week)
    return Model(
        week,
        machines,
        tasks,
        tools,
        pools,
        objective=problem.objective_name,
        ties=ties,
        costs=problem.costs,
        names=names,
        write=partial(_write, routings.booked_on, routings.in_units),
        stated_seconds=StatedSeconds(week),
        stocks=add_needs(week, tasks, routings.amounts),
        put_off_margin=None if problem.put_off_margin_hours is None else from_hours(problem.put_off_margin_hours),
    )


def _ties_and_names(week: JobshopWeek) -> tuple[tuple[Figure, ...], RuleNames]:
    """A plant of one kind of machine, whose orders have one step each, is that kind's problem."""
    problem, kinds = week.problem, {machine.kind for machine in week.problem.machines}
    if len(kinds) == 1 and all(len(job.steps) == 1 for job in problem.jobs):
        if kinds == {"extrusion"}:
            return extrusion.TIES, extrusion.NAMES
        if kinds != {None}:
            return load_ties(problem.objective_name, oven.TIES if kinds == {"oven"} else furnace.TIES), LOAD_NAMES
    noun = "die" if problem.dies and not problem.tools else "tool"
    return ("setup_hours", "hours_in_the_shop"), RuleNames(tool=noun, overlap_is_also_changeover=True)


def _pools(week: JobshopWeek) -> dict[str | None, Pool]:
    """A crew that works on an extrusion line keeps that kind's rule wherever it works."""
    pools, people = pools_of(week), week.attendance
    lines = [machine.id for machine in week.problem.machines if machine.kind == "extrusion"]
    for crew in set[str]().union(*(crews[line] for crews in (people.setters, people.runners) for line in lines)):
        pools[crew].stays_through_pauses = True
    return extrusion.counted_setters(week) or pools


def _plain_machines(week: JobshopWeek, pools: dict[str | None, Pool]) -> Iterator[Machine]:
    problem, lots = week.problem, last_lots(week)
    table, held = problem.changeovers.by_family, week.left_behind.get("families", {})
    plants = {runs_loads: FamilyRule(table, also_alike=runs_loads) for runs_loads in (False, True)}
    for one in (one for one in problem.machines if one.kind is None):
        yield Machine(
            one.id,
            FamilyRule(overlaid(table, one.changeovers.by_family), also_alike=one.capacity is not None)
            if one.changeovers
            else plants[one.capacity is not None],
            held.get(one.id, one.mounted),
            one.hourly_price(problem.costs),
            None if one.capacity is None else Capacity(one.id, room(one.capacity), scale=SIZE_UNITS),
            crew_demands(week, pools, one.id),
            last_lot_of=lots.get(one.id),
        )


def _heated(week: JobshopWeek, pools: dict[str | None, Pool]) -> Iterator[Machine]:
    problem = week.problem
    ovens = [one.as_machine(Oven) for one in problem.machines if one.kind == "oven"]
    furnaces = [one.as_machine(Furnace) for one in problem.machines if one.kind == "furnace"]
    rules: dict[str, LoadRule] = {one.id: oven.capacity_of(one) for one in ovens}
    rules |= {one.id: Chamber(problem.interior_of(one)) for one in furnaces}
    return load_machines(week, [*ovens, *furnaces], rules, pools)


def _tools(week: JobshopWeek) -> dict[str, Tool]:
    if not week.problem.tools:
        return {}
    steps = {(job.id, step.id): step for job in week.given.jobs for step in job.steps if step.tool}
    users, in_use = Counter[str | None](), {tool.id: list[Copy]() for tool in week.problem.tools}
    for step in steps.values():
        users[step.tool] += step.split_into
    for op in sorted(week.frozen, key=lambda op: op.ends):
        if op.started and op.ends > 0 and (user := steps.get((op.job, op.step))):
            in_use[str(user.tool)].append(Copy(op.machine, op.ends, op.job))
    return {
        tool.id: Tool(
            tool.id,
            ([Copy()] * tool.copies + in_use[tool.id])[-tool.copies :] if tool.copies < users[tool.id] else [],
            week.copies_at_hand(tool),
        )
        for tool in week.problem.tools
    }


def _write(booked_on: Mapping[TaskKey, str], in_units: set[TaskKey], placement: Placement) -> StepOperation:
    task, units, position = placement.share
    machine, co_machine = (*placement.machines, None, None)[:2]
    corner, turned = (position or ((0, 0, 0), False)) if task.piece else (None, None)
    return StepOperation.at(
        placement.start,
        placement.end,
        job=task.job,
        step=task.step,
        machine=booked_on.get(task.key, machine),
        batch=placement.batch,
        after=list(dict.fromkeys(link.before.step for link in task.follows if link.before.job == task.job)),
        after_jobs=list(dict.fromkeys(link.before.job for link in task.follows if link.before.job != task.job)),
        lot=task.lot,
        quantity=units if task.key in in_units else task.quantity,
        co_machine=co_machine,
        position_mm=corner and [*corner],
        turned=turned,
        booking_point=task.key in booked_on,
        **placement.people,
    )
