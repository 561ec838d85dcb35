"""A lower bound, from each order alone and from each work centre alone.

A step's head is its earliest start with the plant to itself, and its tail the least time from its end to its order's.
A work centre is a set of machines that some step may choose from. The steps that can go nowhere else have to fit into
its open time: that bounds the makespan, and by Smith's ratio rule, on one machine as fast as all, the lateness.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from plantsched.app.model.checker.auditing import frozen_cost
from plantsched.app.model.heads import Heads
from plantsched.app.model.model import Model
from plantsched.app.model.tasks import Task
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.records import NONE
from plantsched.app.solvers.decoding.backlog import Backlog, OpenTask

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
        bound += frozen_cost(model) + sum(_least_price(model, task) for task in model.open_tasks)
    return bound


def _least_price(model: Model, task: Task) -> float:
    """In a load, a task pays at least for its share of the room."""
    least = []
    for name in task.machines:
        if name is None:
            return 0.0
        machine = model.machines[name]
        share = task.units_to_plan * task.bulk[0] / machine.loads.room[0] if machine.loads else 1
        least.append(share * (machine.hourly_price * task.seconds[name] + model.prices.setup_hour * task.setup) / HOUR)
    return min(least)


def _centres(model: Model) -> Iterator["_Centre"]:
    """Machines that run loads are left out, and so is the time for which a machine is a task's second."""
    backlog, by_set = model.derived(Backlog), defaultdict(list)
    for task in backlog.tasks:
        machines = frozenset(mode.machine for mode in task.modes)
        if (
            NONE not in machines
            and not task.is_second
            and not any(backlog.machines[machine].loads for machine in machines)
        ):
            by_set[machines].append(task)
    sets = sorted(by_set, key=lambda machines: -len(by_set[machines]) / len(machines))[:_MOST_CENTRES]
    tails = backlog.tails(within_job=not model.prices.makespan_hour)
    heads = {task: model.derived(Heads).start(task.source) for own in by_set.values() for task in own}
    for machines in dict.fromkeys([*sets, frozenset().union(*by_set)] if by_set else []):
        tasks = [task for own, found in by_set.items() if own <= machines for task in found]
        yield _Centre(backlog, sorted(machines), tasks, heads, tails)


class _Centre:
    def __init__(
        self,
        backlog: Backlog,
        machines: Sequence[int],
        tasks: Sequence[OpenTask],
        heads: Mapping[OpenTask, int],
        tails: Sequence[int],
    ) -> None:
        self._backlog, self._count = backlog, len(machines)
        self._hours = Counter((backlog.calendars[one], backlog.free[one]) for one in machines)
        rows = [(task.job, heads[task], task.least_seconds, tails[task.number]) for task in tasks]
        self._job, self._head, self._work, self._tail = np.array(rows, np.int64).T
        self._setup = np.array([task.source.setup for task in tasks], np.int64)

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
        if len({calendar for calendar, _ in self._hours}) > 1:
            return 0.0
        calendar, orders = next(iter(self._hours))[0], [order.source for order in self._backlog.orders]
        jobs, which = np.unique(self._job, return_inverse=True)
        work, tail = np.bincount(which, self._work + self._setup), np.full(len(jobs), NEVER)
        np.minimum.at(tail, which, self._tail)
        dates = [min(orders[job].due + alone[job] - int(own), HORIZON) for job, own in zip(jobs, tail, strict=True)]
        due = np.array([date if date < 0 else calendar.open_between(0, date) for date in dates], np.float64)
        weight = np.array([orders[job].priority for job in jobs])
        by_ratio, best = np.argsort(-weight / work), 0.0
        for cut in np.unique(np.quantile(due, np.linspace(0, 1, _CUTS), method="lower")):
            chosen = by_ratio[due[by_ratio] <= cut]
            ends = np.cumsum(work[chosen]) / self._count
            best = max(best, float((weight[chosen] * (ends - due[chosen])).sum()))
        return best
