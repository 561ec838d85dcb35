"""A lower bound, from each order alone and from each work centre alone.

A step's head is its earliest start with the plant to itself, and its tail the least time from its end to its order's.
A work centre is a set of machines that some step may choose from. The steps that can go nowhere else have to fit into
its open time: that bounds the makespan, and by Smith's ratio rule, on one machine as fast as all, the lateness.
The crews that a step may be run by are such a centre too, whose open time is their hours at work.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from plantsched.app.model.checker.auditing import frozen_cost
from plantsched.app.model.demands import Pool
from plantsched.app.model.heads import Heads
from plantsched.app.model.model import Model
from plantsched.app.model.tasks import Task
from plantsched.app.planning.attendance import PERSON
from plantsched.app.planning.calendar import NEVER, Calendar
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.schedule import TaskKey
from plantsched.app.search.records import NONE
from plantsched.app.solvers.decoding.backlog import Backlog, OpenTask

R = TypeVar("R")
_Hours = Counter[tuple[Calendar, int]]  # how many machines or people have a calendar, and are free from a time

_MOST_CENTRES = 200  # those with the most work for each machine
_CUTS = 12  # heads or due dates at which a centre's steps are cut into subsets


def lower_bound(model: Model) -> float:
    backlog, prices, centres = model.derived(Backlog), model.prices, list(_centres(model))
    ends = [model.derived(Heads).order_end(job) for job in model.orders]
    if prices.makespan_hour:
        return max([0, *ends, *(centre.makespan() for centre in centres)]) / HOUR
    late = [max(0, end - order.due) for order, end in zip(model.orders.values(), ends, strict=True)]
    queued = max((centre.lateness(late) for centre in centres), default=0.0) if prices.late_hour else 0.0
    bound = prices.late_hour * queued / HOUR + prices.moved_job * sum(order.has_changed for order in backlog.orders)
    for order, end, seconds in zip(model.orders.values(), ends, late, strict=True):
        bound += order.priority * (prices.late_hour * seconds / HOUR + prices.late_job * (seconds > 0))
        bound += order.priority * prices.lost_worth * (1 - order.satisfaction(end))
    if prices.counts_money:
        setups = model.derived(_least_setups)
        bound += frozen_cost(model) + sum(_least_price(model, task, setups[task]) for task in model.open_tasks)
    return bound


def _least_setups(model: Model) -> dict[Task, int]:
    """The lots of a step may all share one setup, so the first of them counts the least that any has."""
    setups, last_lots = dict.fromkeys(model.open_tasks, 0), model.last_lots_after_frozen
    first_lots: dict[TaskKey, Task] = {}
    for task in model.open_tasks:
        least = min((task.setup_after(last_lots[machine], machine) for machine in task.machines if machine), default=0)
        first = first_lots.setdefault(task.lot_of, task) if task.lot_of else task
        setups[first] = least if first is task else min(least, setups[first])
    return setups


def _least_price(model: Model, task: Task, setup: int) -> float:
    """In a load, a task pays at least for its share of the room."""
    least = []
    for name in task.machines:
        if name is None:
            return 0.0
        machine = model.machines[name]
        share = task.units_to_plan * task.bulk[0] / machine.loads.room[0] if machine.loads else 1
        least.append(share * (machine.hourly_price * task.seconds[name] + model.prices.setup_hour * setup) / HOUR)
    return min(least)


class _Step(NamedTuple):
    job: int
    head: int
    work: int  # the least seconds that it takes of one machine, or of one person
    tail: int
    setup: int


def _centres(model: Model) -> Iterator["_Centre"]:
    """Machines that run loads are left out, and so is the time for which a machine is a task's second."""
    backlog, heads, setups = model.derived(Backlog), model.derived(Heads), model.derived(_least_setups)
    tails = backlog.tails(within_job=not model.prices.makespan_hour)
    by_machines, by_crews = (
        defaultdict[frozenset[int], list[_Step]](list),
        defaultdict[frozenset[Pool], list[_Step]](list),
    )
    for task in (task for task in backlog.tasks if not task.is_second):
        machines = frozenset(mode.machine for mode in task.modes)
        if NONE in machines or any(backlog.machines[machine].loads for machine in machines):
            continue
        step = _Step(task.job, heads.start(task.source), task.least_seconds, tails[task.number], setups[task.source])
        by_machines[machines].append(step)
        if model.week.attendance.has_runners and (attended := _attended_seconds(backlog, task)):
            crews = frozenset(crew for machine in machines for crew in backlog.machines[machine].runners)
            by_crews[crews].append(step._replace(work=attended, setup=0))
    for machines, steps in _with_subsets(by_machines):
        hours = Counter((backlog.calendars[one], backlog.free[one]) for one in machines)
        yield _Centre(backlog, hours, len(machines), steps)
    for crews, steps in _with_subsets(by_crews):
        hours = Counter()
        for crew in crews:
            hours[model.week.attendance.at_work[str(crew.id)], 0] += crew.size
        yield _Centre(backlog, hours, _most_at_once(hours), steps)


def _attended_seconds(backlog: Backlog, task: OpenTask) -> int:
    attention = partial(backlog.model.attention, task.source)
    return min((attention(backlog.machines[mode.machine].id) or 0) * mode.seconds for mode in task.modes) // PERSON


def _with_subsets(by_set: Mapping[frozenset[R], list[_Step]]) -> Iterator[tuple[frozenset[R], list[_Step]]]:
    """The busiest sets and the union of all, each with the steps that can go nowhere else."""
    sets = sorted(by_set, key=lambda some: -len(by_set[some]) / len(some))[:_MOST_CENTRES]
    for some in dict.fromkeys([*sets, frozenset[R]().union(*by_set)] if by_set else []):
        yield some, [step for own, steps in by_set.items() if own <= some for step in steps]


def _most_at_once(hours: _Hours) -> int:
    opens = np.concatenate([calendar.opens for calendar, _ in hours])
    are_in = np.zeros(len(opens), np.int64)
    for (calendar, _), count in hours.items():
        are_in += count * (
            np.searchsorted(calendar.opens, opens, "right") - np.searchsorted(calendar.closes, opens, "right")
        )
    return int(are_in.max(initial=1))


class _Centre:
    """Some machines or crews, of which at most `count` work at once."""

    def __init__(self, backlog: Backlog, hours: _Hours, count: int, steps: Sequence[_Step]) -> None:
        self._backlog, self._hours, self._count = backlog, hours, count
        self._job, self._head, self._work, self._tail, self._setup = np.array(steps, np.int64).T

    def _through(self, since: int, work: int) -> int:
        """When the machines have been open for so long together."""

        def worked(until: int) -> int:
            hours = self._hours.items()
            return sum(count * calendar.open_between(max(since, free), until) for (calendar, free), count in hours)

        if len(self._hours) == 1:
            calendar, free = next(iter(self._hours))
            return min(HORIZON, calendar.finish(max(since, free), -(-work // self._count)))
        return bisect_left(range(HORIZON), work, key=worked)

    def makespan(self) -> int:
        """The steps with at least some head and some tail all lie between the two."""
        best = self._through(0, int((self._work + self._setup).sum())) + int(self._tail.min())
        for head in np.unique(np.quantile(self._head, np.linspace(0, 1, _CUTS), method="lower")):
            tails, work = self._tail[self._head >= head], self._work[self._head >= head]
            by_tail = np.argsort(-tails)
            done = np.cumsum(work[by_tail])
            for last in {int(np.argmax(done / self._count + tails[by_tail])), len(done) - 1}:
                best = max(best, self._through(int(head), int(done[last])) + int(tails[by_tail[last]]))
        return best

    def lateness(self, alone: Sequence[int]) -> float:
        """The weighted seconds by which the orders are later here together than each would be alone.

        Lateness is at least open time since the due date, so the sum is taken on the clock of the centre's open time.
        """
        calendars, orders = Counter[Calendar](), [order.source for order in self._backlog.orders]
        for (calendar, _), count in self._hours.items():
            calendars[calendar] += count

        def on_the_clock(date: int) -> float:
            return sum(count * one.open_between(0, date) for one, count in calendars.items()) / self._count

        jobs, which = np.unique(self._job, return_inverse=True)
        work, tail = np.bincount(which, self._work + self._setup), np.full(len(jobs), NEVER)
        np.minimum.at(tail, which, self._tail)
        dates = [min(orders[job].due + alone[job] - int(own), HORIZON) for job, own in zip(jobs, tail, strict=True)]
        due = np.array([date if date < 0 else on_the_clock(date) for date in dates], np.float64)
        weight = np.array([orders[job].priority for job in jobs])
        by_ratio, best = np.argsort(-weight / work), 0.0
        for cut in np.unique(np.quantile(due, np.linspace(0, 1, _CUTS), method="lower")):
            chosen = by_ratio[due[by_ratio] <= cut]
            ends = np.cumsum(work[chosen]) / self._count
            best = max(best, float((weight[chosen] * (ends - due[chosen])).sum()))
        return best
