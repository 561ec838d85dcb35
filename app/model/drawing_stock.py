"""Compiles what orders need of their materials, for any kind."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping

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
    amounts, wanted = {}, defaultdict[str, float](float)
    ordered = {job.id: job.ordered for job in week.given.jobs}
    for task, units in to_start.items():
        supplied, share = _units_supplied(week, task), 1.0
        if supplied and (added := _share_added(week, task, ordered[task.job] or 0)):
            supplied, share = 0, added
        if units > supplied:
            task.supplied = supplied
            amounts[task] = {name: each * share for name, each in amounts_for(task).items() if name in known}
            for material, each in amounts[task].items():
                wanted[material] += each * (units - supplied)
    stocks = stocks_of(week, wanted)
    for task, own in amounts.items():
        task.needs = needs_of(stocks, own)
    return stocks


def _units_to_start(week: AnyWeek, tasks: Mapping[TaskKey, Task]) -> dict[Task, int]:
    started = Counter[TaskKey]()
    for op in week.frozen:
        started[op.key] += (op.units or 1) * (op.started and not op.is_partial)
    return {task: task.units - started[task.key] for task in tasks.values() if not task.is_passed}


def _units_supplied(week: AnyWeek, task: Task) -> int:
    """Of those that are still to start, how many have drawn their material already."""
    return week.inherited.drawn.get(task.job, {}).get(task.key[1] or "", 0) if week.inherited else 0


def _share_added(week: AnyWeek, task: Task, ordered: float) -> float:
    """Of what is left of a run or step, the share by which its order has grown since it drew its material."""
    drawn_for = (
        week.inherited.drawn_for.get(task.job, {}).get(task.key[1] or "", ordered) if week.inherited else ordered
    )
    added = ordered - drawn_for
    return added / max(added, ordered * week.share_left(task.job, task.key[1])) if added > 0 else 0
