"""Lists to start from: that of another plan, and ones that take whole orders in turn."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.kernels import FloatArray, IntArray
from plantsched.app.search.records import NONE, Table, new_table
from plantsched.app.solvers.decoding.backlog import Backlog
from plantsched.app.solvers.serial.arrays import Choice, Supplies
from plantsched.app.solvers.serial.earlier import way_at
from plantsched.app.solvers.serial.given_loads import in_turn, listed_after

_THRIFT = 1  # at first, a second of changeover counts as much as one more of delay
_FLOW_FACTORS = 0.0, 1.0, 2.0, 4.0  # a task's key is its order's date, less so many times the work that follows it
_WORK_FACTORS = 0.0, 2.0, 8.0, 32.0  # an order's date is put off by so many times its work for each unit of priority


class TaskList(NamedTuple):
    """All that the search decides. `order` has each task after those that it follows, and no partners."""

    order: IntArray
    choices: Table[Choice]  # by task


def listed(backlog: Backlog, keys: FloatArray, choices: Table[Choice]) -> TaskList:
    """By their keys. A task with a low one takes those that it follows along."""
    ranks: list[float] = keys.tolist()
    tasks = in_turn(backlog)
    for task in reversed(tasks):
        for before in listed_after(task):
            ranks[before.number] = min(ranks[before.number], ranks[task.number])
    order = sorted((task.number for task in tasks if not task.is_second), key=ranks.__getitem__)
    return TaskList(np.array(order, np.int64), choices)


def _first_choices(backlog: Backlog) -> Table[Choice]:
    choices = new_table(Choice, len(backlog.tasks))
    choices["thrift"] = _THRIFT
    return choices


def as_in(backlog: Backlog, supplies: Supplies, operations: Sequence[Operation], stays: bool) -> TaskList:
    """Another plan's order, machines and people, as far as they still hold. What it lacks comes last, unless pinned.

    With `stays`, the orders that it has where the previous schedule had them wait for those times.
    """
    places = {task: place for task, place in backlog.places_in(operations) if task.mode_on(place.machine)}
    numbers = {crew.id: number for number, crew in enumerate(backlog.crews)}
    crews = {op.key: numbers.get(op.staffing[0].crew, NONE) for op in operations if op.staffing}
    choices, keys = _first_choices(backlog), np.zeros(len(backlog.tasks))
    for order in backlog.orders:
        is_there = stays and all(task.was and places.get(task) == task.was for task in order.tasks)
        for task in (task for task in order.tasks if not task.is_second):
            choice, place = choices[task.number], places.get(task)
            choice.stays, keys[task.number] = is_there, HORIZON + min(order.source.due, HORIZON)
            if place and (number := way_at(backlog, supplies.wants, supplies.ways, task, places)) != NONE:
                choice.way, way = number, supplies.ways[number]
                runners = supplies.runners[way.first_runner : way.first_runner + way.runner_count].tolist()
                choice.first_runner = runners.index(crew) if (crew := crews.get(task.source.key)) in runners else 0
                keys[task.number] = place.start - way.seconds / (HORIZON + 1)  # a load's longest task has to open it
            if task.pin_start != NONE and (not place or place.start != task.pin_start):
                keys[task.number] = task.pin_start - HORIZON
    return listed(backlog, keys, choices)


def by_orders(backlog: Backlog, supplies: Supplies) -> Iterator[TaskList]:
    """Pinned tasks, then the orders with deadlines, then the others by due date, with long, cheap ones later."""
    orders, job = [order.source for order in backlog.orders], np.array([task.job for task in backlog.tasks])
    seconds = np.array([task.least_seconds for task in backlog.tasks], np.float64)
    work, pins = np.bincount(job, seconds, len(orders)), np.array([task.pin_start for task in backlog.tasks])
    priority = np.array([order.priority + 1e-9 for order in orders])
    due = np.array([min(order.due, HORIZON) * (backlog.model.objective != "makespan") for order in orders])
    deadline = np.array([order.last_end for order in orders])
    for work_factor in _WORK_FACTORS:
        soft = due + np.minimum(work_factor * work * priority.mean() / priority, HORIZON)
        dates = np.where(deadline <= HORIZON, deadline - HORIZON, soft)
        for flow_factor in _FLOW_FACTORS:
            keys = dates[job] - flow_factor * (supplies.wants["tail"] + seconds)
            yield listed(backlog, np.where(pins == NONE, keys, pins - 8 * HORIZON), _first_choices(backlog))
