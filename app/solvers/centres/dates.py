"""The dates between which a work centre has to do each of its tasks."""

from collections.abc import Collection, Iterable, Mapping
from heapq import heapify, heappop, heappush
from statistics import median
from typing import NamedTuple

from plantsched.app.model.heads import Heads
from plantsched.app.model.model import Model
from plantsched.app.model.tasks import Task
from plantsched.app.planning.calendar import NEVER, Stretch
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.records import NONE
from plantsched.app.solvers.centres.alone import Dates
from plantsched.app.solvers.decoding.backlog import Backlog, OpenMode, OpenTask

_NO_TASKS: Mapping[Task, int] = {}
_MAKESPAN_DUE = 0.9  # under that objective, orders are due after this share of the plan's
_SAMPLED_LOTS = 8  # of a step's transfer lots
_USUAL_LATENESS = 10 * HOUR  # of a late order in a good plan, besides the time for which the plant is closed


class Queueing(NamedTuple):
    """How much of the queueing on each side of a centre its dates allow for: 0 is none, as in an empty plant."""

    before: float
    after: float


def spans_of(model: Model, operations: Iterable[Operation]) -> dict[Task, Stretch]:
    """From each task's first start to its last end."""
    spans = dict[Task, Stretch]()
    for op in operations:
        start, end = spans.get(task := model.tasks[op.key], op.span)
        spans[task] = min(start, op.starts), max(end, op.ends)
    return spans


def last_ends(
    backlog: Backlog,
    ends_by: Mapping[Task, int],
    in_turn: Mapping[Task, int] = _NO_TASKS,
    fixed: Mapping[Task, int] = _NO_TASKS,
) -> dict[Task, int]:
    """When each task has to end, for its own date and for what follows it. NEVER if neither says.

    It is a schedule that is built backward. The tasks `in_turn` take their machines one after the other, those with the
    greater figure last if they are due together. No others queue, and the `fixed` ones keep these ends.
    """
    lots = {task: own[0] for task, own in backlog.lots.items()}
    by = {task: ends_by.get(task, NEVER) for task in lots}
    waiting = {task: len({one.source for one in lot.followers}) for task, lot in lots.items()}
    taken_from = [NEVER] * len(backlog.machines)

    def entry(task: Task) -> tuple[int, int, int]:
        return -by[task], -in_turn.get(task, 0), lots[task].number

    queue = [entry(task) for task in lots if not waiting[task]]
    heapify(queue)
    while queue:
        lot = backlog.tasks[heappop(queue)[-1]]
        task, mode = lot.source, _quickest(lot)
        by[task] = fixed.get(task, by[task])
        if task in in_turn and by[task] < NEVER and mode.machine != NONE and not backlog.machines[mode.machine].loads:
            mode, by[task] = _take_a_machine(lot, by[task], taken_from)
        for feeder in {one.source: one for one in lot.follows}.values():
            if by[task] < NEVER:
                by[feeder.source] = min(by[feeder.source], _feeds_in_time(feeder, lot, mode, by[task]))
            waiting[feeder.source] -= 1
            if not waiting[feeder.source]:
                heappush(queue, entry(feeder.source))
    return by


def _take_a_machine(task: OpenTask, by: int, taken_from: list[int]) -> tuple[OpenMode, int]:
    """The mode in which a task starts last, and its end. Of equal ones, that whose machine stands idle least."""

    def how_late(mode: OpenMode) -> tuple[int, int]:
        return min(by, taken_from[mode.machine]) - mode.seconds, -taken_from[mode.machine]

    mode = max(task.modes, key=how_late)
    end = min(by, taken_from[mode.machine])
    taken_from[mode.machine] = _start_for(mode, end, mode.seconds + task.source.setup)
    return mode, end


def _quickest(task: OpenTask) -> OpenMode:
    return min(task.modes, key=lambda mode: mode.seconds)


def _start_for(mode: OpenMode, end: int, seconds: int) -> int:
    """Before the plan's start, machines are taken to be open."""
    start = mode.working.latest_start(end, seconds)
    return start if start >= 0 else min(0, end) + mode.working.open_between(0, end) - seconds


def _feeds_in_time(feeder: OpenTask, follower: OpenTask, using: OpenMode, end: int) -> int:
    """The last end of a feeder with which its follower can be over by then. It looks at some of the transfer lots."""
    making, marks = _quickest(feeder), [(1.0, 0.0)]
    if (transfer := follower.transfers.get(feeder)) and (lots := transfer.lots):
        marks = [transfer.mark(lot) for lot in (*lots[:: 1 + len(lots) // _SAMPLED_LOTS], lots[-1])]

    def last_end(completed: float, needed: float) -> int:
        made = _start_for(using, end, round((1 - needed) * using.seconds)) - feeder.wait
        to_make = round((1 - completed) * making.seconds)
        return making.working.finish(made, to_make) if to_make and made >= 0 else made + to_make

    return min(last_end(*mark) for mark in marks)


def order_dates(model: Model, spans: Mapping[Task, Stretch]) -> dict[Task, int]:
    """For the last tasks of orders."""
    if model.objective == "makespan":
        makespan = max(end for _, end in spans.values())
        return {
            task: min(int(_MAKESPAN_DUE * makespan), model.orders[task.job].deadline) for task in spans if task.is_final
        }
    return {task: min((order := model.orders[task.job]).due, order.deadline) for task in spans if task.is_final}


def dates_for(
    model: Model, tasks: Collection[Task], spans: Mapping[Task, Stretch], queueing: Queueing
) -> dict[Task, Dates]:
    """The dates of an empty plant, less some of the queueing before and after the centre in a plan with these spans.

    Queues after it are those of a backward schedule, in which each order ends when it is due or as late as it now does.
    """
    backlog, heads, due = model.derived(Backlog), model.derived(Heads), order_dates(model, spans)
    aims, leaves = {task: max(due[task], spans[task][1]) for task in due}, {task.job: spans[task][1] for task in tasks}
    in_turn = {task: leaves.get(task.job, 0) for task in spans.keys() - tasks}
    last_end, unqueued, queued = last_ends(backlog, due), last_ends(backlog, aims), last_ends(backlog, aims, in_turn)
    weights = _weights(backlog, due)

    def dates(task: Task) -> Dates:
        soonest = heads.ready(task)
        arrivals = (spans[link.before][1] + link.lag for link in task.follows if link.before in spans)
        waited = min(spans[task][0], max(arrivals, default=0)) - soonest
        release = soonest + round(queueing.before * max(0, waited))
        if last_end[task] == NEVER:
            return Dates(release, NEVER)
        margin = round(queueing.after * max(0, unqueued[task] - queued[task]))
        return Dates(release, last_end[task] - margin, weights.get(task.job, 1))

    return {task: dates(task) for task in tasks}


def _weights(backlog: Backlog, due: Mapping[Task, int]) -> dict[str, float]:
    """By order. One that is due just before a weekend is days late if it is late at all, so it counts for more."""
    calendars = {task: _quickest(backlog.lots[task][0]).working for task, date in due.items() if 0 <= date < HORIZON}
    closed = {task.job: min(own.next_open(due[task]), HORIZON) - due[task] for task, own in calendars.items()}
    usual = median(closed.values()) if closed else 0
    return {job: max(1, (seconds + _USUAL_LATENESS) / (usual + _USUAL_LATENESS)) for job, seconds in closed.items()}
