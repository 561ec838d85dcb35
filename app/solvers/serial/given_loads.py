"""The serial search keeps a given load whole, and on its machine. Its first task leads, and the rest ride along."""

from collections.abc import Sequence
from graphlib import TopologicalSorter

from plantsched.app.search.records import NONE
from plantsched.app.solvers.decoding.backlog import Backlog, OpenMode, OpenTask


def leader_of(task: OpenTask) -> int:
    return task.load.lots[0].number if task.load else NONE


def listed_after(task: OpenTask) -> Sequence[OpenTask]:
    """What has to have its times first. A leader waits for all of its load, and the others for their leader."""
    if task.load is None:
        return task.follows
    if task is not task.load.lots[0]:
        return task.load.lots[:1]
    return list(dict.fromkeys(before for lot in task.load.lots for before in lot.follows))


def in_turn(backlog: Backlog) -> Sequence[OpenTask]:
    """Each task after all that it is `listed_after`."""
    if not backlog.given_loads:
        return backlog.tasks
    return list(TopologicalSorter({task: listed_after(task) for task in backlog.tasks}).static_order())


def modes_of(task: OpenTask) -> list[OpenMode]:
    return [mode for mode in task.modes if task.load is None or mode.machine == task.load.machine]


def not_before(task: OpenTask, mode: OpenMode) -> int:
    if task.load is None:
        return mode.not_before
    return max(max(modes_of(lot)[0].not_before, lot.pin_start) for lot in task.load.lots)
