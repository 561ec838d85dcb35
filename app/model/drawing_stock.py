"""Compiles what orders need of their materials, for any kind."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping

from plantsched.app.model.stocks import Stock, needs_of, stocks_of
from plantsched.app.model.tasks import Task
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import TaskKey


def add_needs(
    week: AnyWeek, tasks: Mapping[TaskKey, Task], amounts_for: Callable[[Task], Mapping[str, float]]
) -> dict[str, Stock]:
    """Give each task its `needs`, and return the stocks. `amounts_for` says what one of a task's `units` draws."""
    if not week.problem.all_materials:
        return {}
    known, to_start = {one.id for one in week.problem.all_materials}, _units_to_start(week, tasks)
    amounts = {}
    for task, units in to_start.items():
        # Units that have their material already go first, so spreading the others' over all never draws too late.
        if (to_draw := units - _units_supplied(week, task)) > 0:
            amounts[task] = {
                name: each * (to_draw / units) for name, each in amounts_for(task).items() if name in known
            }
    wanted: dict[str, float] = {}
    for task, own in amounts.items():
        for material, amount in own.items():
            wanted[material] = wanted.get(material, 0) + amount * to_start[task]
    stocks = stocks_of(week, wanted)
    for task, own in amounts.items():
        task.needs = needs_of(stocks, own)
    return stocks


def spread_needs_warnings(week: AnyWeek, tasks: Mapping[TaskKey, Task]) -> Iterator[str]:
    """A task's units are all alike, so those of a paused load cannot go back in without a share of the others' need."""
    if not (week.inherited and week.inherited.drawn):
        return
    for task, units in _units_to_start(week, tasks).items():
        if task.needs and (supplied := _units_supplied(week, task)):
            yield (
                f"{task.name} has material for {supplied} of its {units} open units, from a paused load, but the rest "
                f"of its need is spread over all {units}, so that load may wait for material that it does not need, "
                "and the bound and the reasons for lateness count that wait; report the load's restart"
            )


def _units_to_start(week: AnyWeek, tasks: Mapping[TaskKey, Task]) -> dict[Task, int]:
    started = Counter[TaskKey]()
    for op in week.frozen:
        started[op.key] += (op.units or 1) * (op.started and not op.is_partial)
    return {task: task.units - started[task.key] for task in tasks.values() if not task.is_passed}


def _units_supplied(week: AnyWeek, task: Task) -> int:
    """Of those that are still to start, how many have drawn their material already."""
    return week.inherited.drawn.get(task.job, {}).get(task.key[1] or "", 0) if week.inherited else 0
