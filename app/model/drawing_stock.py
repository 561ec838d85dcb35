"""Compiles what orders need of their materials, for any kind."""

from collections import Counter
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
    started = Counter[TaskKey]()
    for op in week.frozen:
        started[op.key] += (op.units or 1) * (op.started and not op.is_partial)
    to_start = {task: task.units - started[task.key] for task in tasks.values() if not task.is_passed}
    known, drawn = {one.id for one in week.problem.all_materials}, week.inherited.drawn if week.inherited else {}
    amounts = {}
    for task, units in to_start.items():
        # Units that have their material already go first, so spreading the others' over all never draws too late.
        if (to_draw := units - drawn.get(task.job, {}).get(task.step or "", 0)) > 0:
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
