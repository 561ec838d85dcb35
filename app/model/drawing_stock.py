"""Compiles what orders need of their materials, for any kind."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping

from plantsched.app.model.stocks import Stock, needs_of, stocks_of
from plantsched.app.model.tasks import Task
from plantsched.app.planning.actuals import equal_parts
from plantsched.app.planning.problem import Job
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
    jobs = {job.id: job for job in week.given.jobs}
    for task, units in to_start.items():
        supplied, share = _units_supplied(week, task), 1.0
        if supplied and (added := _share_added(week, task, jobs[task.job])):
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


def _share_added(week: AnyWeek, task: Task, job: Job) -> float:
    """Of what is left of a run, step or lot, the share by which it has grown since it drew its material."""
    drawn_for = week.inherited.drawn_for.get(task.job, {}).get(task.key[1] or "") if week.inherited else None
    added = share_beyond(job, task, drawn_for) if drawn_for else 0
    return added / max(added, week.share_left(task.job, task.key[1])) if added else 0


def share_beyond(job: Job, task: Task, quantity: float) -> float:
    """Of a whole task, the share that it would not have if its order were for that quantity.

    Lots and yields go by whole pieces, so a task need not grow in proportion to its order.
    """

    def pieces(ordered: float) -> float:
        whole = job.units_at(task.step, ordered)
        return whole if task.lot is None else equal_parts(whole, job.lots_at(task.step))[int(task.lot) - 1]

    return max(0, 1 - pieces(quantity) / pieces(job.ordered)) if job.ordered and quantity < job.ordered else 0
