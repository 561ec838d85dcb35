"""The outlook's work as runs, each with all about it that is the same in every sample."""

from collections.abc import Sequence
from dataclasses import dataclass

from plantsched.app.model.feeding import frozen_feeds
from plantsched.app.model.loads import Share
from plantsched.app.model.model import Model
from plantsched.app.model.stocks import Need
from plantsched.app.model.tasks import Task
from plantsched.app.model.timeline import Needs, Slot, Timeline, Work, first_run
from plantsched.app.planning.calendar import Calendar
from plantsched.app.planning.schedule import Operation


@dataclass(eq=False)
class Run:
    """One operation, or those of one load."""

    operations: list[Operation]
    tasks: list[Task]
    starting: Calendar
    working: Calendar
    seconds: int  # of work that is still to do
    attention: int = 0  # that it needs of its operators
    unseen: int = 0  # of a run under way: the seconds that it has worked since the floor said how far it is
    not_before: int = 0
    changeover: Needs = Needs()  # noqa: RUF009

    @property
    def op(self) -> Operation:
        return self.operations[0]


def runs_of(model: Model, operations: Sequence[Operation]) -> list[Run]:
    """In the order of the operations, so each comes after all that it waits for."""
    groups: dict[object, list[Operation]] = {}
    for index, op in enumerate(operations):
        groups.setdefault((op.machine, op.group, op.span, op.frozen) if op.group else index, []).append(op)
    timeline, runs, draws = Timeline(model), list[Run](), list[tuple[Run, list[Need]]]()
    for group in groups.values():
        if group[0].frozen:
            runs.append(_frozen(model, group))
        else:
            draws.append(_to_come(timeline, group))
            runs.append(draws[-1][0])
    levels = Timeline(model).stocks
    for run, needs in sorted(draws, key=lambda draw: draw[0].op.starts):  # each keeps its turn at the material
        comes = min(levels.ready(needs), run.op.starts)
        levels.draw(needs, comes)
        run.not_before = max(run.not_before, comes)
    return runs


def _frozen(model: Model, group: list[Operation]) -> Run:
    week, op = model.week, group[0]
    tasks = list(dict.fromkeys(model.tasks[one.key] for one in group if one.key in model.tasks))
    working, start = week.working_time_of(op), max(0, op.starts)
    run = Run(group, tasks, working, working, working.open_between(start, op.ends), not_before=start)
    run.unseen = working.open_between(max(op.starts, _last_count(model, op)), 0)
    run.attention = (model.attention(tasks[0], op.machine) or 0) if tasks and op.machines else 0
    return run


def _last_count(model: Model, op: Operation) -> int:
    actuals = model.week.job[op.job].actuals
    reports = (one for one in (actuals.each_operation() if actuals else ()) if one.name in (None, op.run_name))
    moments = (one.reported_at for one in reports if one.reported_at is not None)
    return max(map(model.week.clock.seconds, moments), default=op.starts)


def _to_come(timeline: Timeline, group: list[Operation]) -> tuple[Run, list[Need]]:
    """The run, and the material that it draws. It is added to the timeline."""
    model, op = timeline.model, group[0]
    work, units = Work([Share(model.tasks[one.key], one.units or 1) for one in group], op.machines), dict[Task, int]()
    for share in work.shares:
        units[share.task] = units.get(share.task, 0) + share.units
    tasks, machine = list(units), op.machines[0] if op.machines else None
    run = Run(group, tasks, *model.run_calendars(tasks, op.machines), max(one.seconds_on(machine) for one in tasks))
    run.attention, run.changeover = model.attention(tasks[0], machine) or 0, timeline.needs(work)
    run.not_before = max(_soonest(timeline, run, task, count) for task, count in units.items())
    needs = timeline.drawn_by(units)
    timeline.place(work, Slot(op.starts, op.ends))
    return run, needs


def _soonest(timeline: Timeline, run: Run, task: Task, units: int) -> int:
    """By its release, its pin, `max_early_hours` and the transfer lots of work that is over."""
    model, moments = timeline.model, [task.release, task.rest_from, task.pin_start or 0]
    if end_from := timeline.end_from(task, units):
        moments.append(first_run(model, run.tasks, run.op.machines, 0, run.seconds, end_from)[0])
    for link in task.follows:
        if link.transfer and (link.before.frozen_end or 0) <= 0:
            moments += (feed.first_start(run.working, run.seconds) for feed in frozen_feeds(model.week, link))
    return max(moments)
