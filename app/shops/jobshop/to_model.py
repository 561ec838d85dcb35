"""Compiles a week of routings into the model: each step of an open order is a task."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

from plantsched.app.model.changeovers import FamilyRule
from plantsched.app.model.demands import Copy, Demand, Tool
from plantsched.app.model.drawing_stock import add_needs
from plantsched.app.model.loads import Capacity
from plantsched.app.model.model import Machine, Model, Placement, RuleNames, crew_demands, pools_of
from plantsched.app.model.tasks import Precedence, Task
from plantsched.app.planning.changeover_tables import overlaid
from plantsched.app.planning.clock import HOUR, from_hours, from_minutes
from plantsched.app.planning.limits import HORIZON_HOURS
from plantsched.app.planning.schedule import Operation
from plantsched.app.shops.jobshop.problem import (
    SIZE_UNITS,
    RoutedJob,
    Station,
    Step,
    figures_by_machine,
    in_working_order,
    machines_named,
    room,
)
from plantsched.app.shops.jobshop.schedule import JobshopWeek, StepOperation

_LONGEST_HOURS = 2 * HORIZON_HOURS  # a step that takes longer is refused all the same


def to_model(week: JobshopWeek) -> Model:
    problem, pools, tools = week.problem, pools_of(week), _tools(week)
    table, held = problem.changeovers.by_family, week.left_behind.get("families", {})
    plants = {runs_loads: FamilyRule(table, also_alike=runs_loads) for runs_loads in (False, True)}
    machines = {
        one.id: Machine(
            one.id,
            FamilyRule(overlaid(table, one.changeovers.by_family), also_alike=one.capacity is not None)
            if one.changeovers
            else plants[one.capacity is not None],
            held.get(one.id, one.mounted),
            one.hourly_price(problem.costs),
            None if one.capacity is None else Capacity(one.id, room(one.capacity), scale=SIZE_UNITS),
            crew_demands(week, pools, one.id),
        )
        for one in problem.machines
    }
    jobs, stations = {job.id: job for job in week.given.jobs}, {one.id: one for one in problem.machines}
    tasks = {task.key: task for task in _Routings(week, tools).tasks()}
    return Model(
        week,
        machines,
        tasks,
        tools,
        pools,
        objective=problem.objective or "weighted_tardiness",
        ties=("setup_hours", "hours_in_the_shop"),
        costs=problem.costs,
        names=RuleNames(overlap_is_also_changeover=True),
        write=write_step,
        stated_seconds=partial(_stated_seconds, week, jobs, stations),
        stocks=add_needs(week, tasks, lambda task: _amounts(week, jobs[task.job], str(task.step))),
    )


def _amounts(week: JobshopWeek, job: RoutedJob, step: str) -> dict[str, float]:
    """For the units that a step has left."""
    if not (needs := job.needs_of(job.step[step])):
        return {}
    units = (job.quantity or 1) * (week.share_left(job.id, step) or 1)
    return {material: amount * units for material, amount in needs.items()}


def _tools(week: JobshopWeek) -> dict[str, Tool]:
    if not week.problem.tools:
        return {}
    steps = {(job.id, step.id): step.tool for job in week.given.jobs for step in job.steps}
    users, in_use = Counter(steps.values()), {tool.id: list[Copy]() for tool in week.problem.tools}
    for op in sorted(week.frozen, key=lambda op: op.ends):
        if op.started and op.ends > 0 and (name := steps.get((op.job, op.step))):
            in_use[name].append(Copy(op.machine, op.ends, op.job))
    return {
        tool.id: Tool(
            tool.id,
            ([Copy()] * tool.copies + in_use[tool.id])[-tool.copies :] if tool.copies < users[tool.id] else [],
            week.copies_at_hand(tool),
        )
        for tool in week.problem.tools
    }


class _Routings:
    def __init__(self, week: JobshopWeek, tools: dict[str, Tool]) -> None:
        self._week, self._named = week, machines_named(week.problem.machines)
        self._demands = {name: (Demand((tool,)),) for name, tool in tools.items()}
        self._frozen = {op.key: op for op in week.frozen if not op.is_partial}
        self._begun_early = {op.key: op for op in week.frozen if op.is_partial}

    def tasks(self) -> Iterator[Task]:
        """Orders and their steps come after those that they follow."""
        jobs = {job.id: job for job in self._week.given.jobs}
        parts = {job.id: [part for part in job.parts if part in jobs] for job in jobs.values()}
        finals: dict[str, list[Precedence]] = {}
        for name in in_working_order(parts)[0] if any(parts.values()) else jobs:
            steps = self._steps(jobs[name], finals)
            finals[name] = [link for link in steps if link.before.is_final]
            yield from (link.before for link in steps)

    def _steps(self, job: RoutedJob, finals: dict[str, list[Precedence]]) -> list[Precedence]:
        """Each step's task, with the wait after it. `finals` has the last steps of the open orders that it needs."""
        parts = [link for part in dict.fromkeys(job.after) for link in finals.get(part, ())]
        follows, found = job.follows(), dict[str, Precedence]()
        for name in in_working_order(follows)[0] if any(step.after for step in job.steps) else follows:
            step = job.step[name]
            before = [found[other] for other in follows[name]] or parts
            if step.after_jobs:
                before = list(
                    dict.fromkeys([*before, *(link for part in step.after_jobs for link in finals.get(part, ()))])
                )
            task = self._task(job, step, before)
            found[name] = Precedence(task, from_hours(step.wait_hours) if step.wait_hours else 0)
            for other, _, _ in task.follows:
                if other.job == job.id and (not self._is_over(task) or self._is_over(other)):
                    other.is_final = False
        return list(found.values())

    def _task(self, job: RoutedJob, step: Step, follows: list[Precedence]) -> Task:
        week, minutes = self._week, job.setup_minutes if step.setup_minutes is None else step.setup_minutes
        task = Task(
            job.id,
            step.id,
            dict(self._seconds(job, step, week.share_left(job.id, step.id) or 1)),
            max(week.release[job.id], 0 if step.release is None else week.clock.seconds(step.release)),
            from_minutes(minutes) if minutes and not step.outside_hours else 0,
            self._demands[step.tool] if step.tool else (),
            follows=follows,
            family=step.family,
            bulk=(room(step.size),),
        )
        if week.inherited:
            self._follow_past_what_is_over(job, task)
            task.release = max(task.release, week.inherited.step_parts_ready.get(job.id, {}).get(step.id, 0))
            task.is_passed = week.is_over(*task.key) and task.key not in self._frozen
            if begun := self._begun_early.get(task.key):  # a second shipment need only return after the first
                task.rest_from = begun.ends - task.seconds.get(None, 0)
        self._pin(job, task)
        return task

    def _is_over(self, task: Task) -> bool:
        frozen = self._frozen.get(task.key)
        return self._week.is_over(*task.key) or (frozen is not None and frozen.ends <= 0 and not frozen.reported)

    def _follow_past_what_is_over(self, job: RoutedJob, task: Task) -> None:
        """A step that is over may have left one before it unfinished. What follows it waits for that one too.

        A cancelled step also hands on the wait of a finished one before it.
        """
        over = [other for other, _, _ in task.follows if self._is_over(other)]
        unfinished = [link for other in over for link in other.follows if not self._is_over(link.before)]
        skipped = [other for other in over if other.job == job.id and job.step[str(other.step)].status == "cancelled"]
        waiting = [link for other in skipped for link in other.follows if link.lag]
        task.follows = list(dict.fromkeys([*task.follows, *unfinished, *waiting]))

    def _seconds(self, job: RoutedJob, step: Step, left: float) -> Iterator[tuple[str | None, int]]:
        """Only the share of the order that is `left` is made, but a load or a subcontractor takes as long as ever."""
        if step.outside_hours:
            yield None, from_hours(step.outside_hours)
        for machine, figure in figures_by_machine(step, self._named):
            if machine.capacity is None or room(step.size) <= room(machine.capacity):
                hours = step.run_hours(figure, job.quantity) * (1 if machine.capacity and step.hours else left)
                yield machine.id, max(1, from_hours(min(hours / machine.efficiency, _LONGEST_HOURS)))

    def _pin(self, job: RoutedJob, task: Task) -> None:
        """It is too late to pin a step that has begun. In a replan, a pinned start may have passed."""
        pin, frozen = job.pin_of(task.step), self._frozen.get(task.key)
        if pin and not (frozen and frozen.begun):
            start = None if pin.start is None else self._week.clock.seconds(pin.start)
            task.pin_machine = pin.machine
            task.pin_start = None if start is not None and start < 0 and self._week.inherited else start


def write_step(placement: Placement) -> StepOperation:
    task = placement.share.task
    return StepOperation.at(
        placement.start,
        placement.end,
        job=task.job,
        step=task.step,
        machine=placement.machines[0] if placement.machines else None,
        batch=placement.batch,
        after=[other.step for other, _, _ in task.follows if other.job == task.job],
        after_jobs=list(dict.fromkeys(other.job for other, _, _ in task.follows if other.job != task.job)),
        **placement.people,
    )


def _stated_seconds(
    week: JobshopWeek, jobs: dict[str, RoutedJob], machines: dict[str, Station], op: Operation
) -> float | None:
    job = jobs[op.job]
    step = job.step[str(op.part)]
    if not op.machines:
        return step.outside_hours and step.outside_hours * HOUR
    machine, left = machines[op.machine], week.share_left(job.id, step.id) or 1
    name = machine.id if machine.id in step.figures else machine.group
    if name is None or name not in step.figures:
        return None
    if step.hours:
        hours = step.hours[name] * (1 if machine.capacity else left)
    else:
        hours_each = 1 / step.rates[name] if step.rates else step.minutes_each[name] / 60
        hours = hours_each * left * (job.quantity or 0)
    return min(hours / machine.efficiency, _LONGEST_HOURS) * HOUR
