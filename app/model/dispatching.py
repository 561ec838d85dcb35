"""The dispatch rules that plants use: a machine that is free takes the best task of those that have arrived at it.

`fifo` takes the one that arrived first, and `edd` that of the order due first. `atc` is apparent tardiness cost
(Vepsalainen and Morton, 1987), with a factor against changeovers (Lee, Bhaskaran and Pinedo, 1997). `most_work` is for
a short makespan, and `as_before` follows the previous schedule. A load is filled with whatever waits and fits.

It is a discrete-event simulation in plain Python. Every rule is kept, except that a hard date may be missed.
"""

import math
from bisect import bisect_left, insort
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from heapq import heappop, heappush
from statistics import fmean
from typing import Literal, NamedTuple

from plantsched.app.model.loads import Share
from plantsched.app.model.model import Model, Placement
from plantsched.app.model.naming import load_names
from plantsched.app.model.pinned_ahead import PinnedAhead
from plantsched.app.model.stocks import Need
from plantsched.app.model.tasks import Mode, Precedence, Task
from plantsched.app.model.timeline import Timeline, Work, first_run, modes_in_time, mounted_tools
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.schedule import Operation, TaskKey

Rule = Literal["fifo", "edd", "atc", "most_work", "as_before"]

_LOOK_AHEAD = 5.0  # ATC's k, in mean run times: slack of more than this counts for little
_SETUP_SCALE = 0.15  # in mean run times: a changeover this long divides a task's index by e
_FLOW_FACTOR = 2.0  # how long a later task is taken to need, waiting included, over its run time
_MOST_WEIGHED = 60  # tasks at the head of a queue; more would make a very long queue slow
_ARRIVAL, _FREE = 0, 1  # of two events at one time, an arrival comes first
_ASLEEP = 2 * NEVER  # when a machine that has no event next looks at its queue


class _Waiting(NamedTuple):
    """An entry in a machine's queue. The lowest rank is the most urgent."""

    rank: float
    number: int  # of the task, among the model's open ones
    mode: Mode


def dispatch(model: Model, rule: Rule, kept: Sequence[Operation] = ()) -> list[Placement]:
    """The work that is not frozen, each run after those that it waits for. It may end beyond the horizon.

    Work that is `kept` has its machine, and goes first once its time has come.
    """
    placements = _Dispatcher(model, rule, kept).plan()
    loads = [
        (one.machines[0], one.start) for one in placements if one.machines and model.machines[one.machines[0]].loads
    ]
    names = load_names(model.week, loads)
    return [one._replace(batch=names.get((one.machines[0], one.start))) if one.machines else one for one in placements]


def _shortest(task: Task) -> int:
    return min(task.seconds.values())


def _share_after(link: Precedence) -> float:
    """The share of a task's run that cannot begin until the one that it follows has ended."""
    return 1 - link.transfer.mark(link.transfer.lots[-1])[1] if link.transfer and link.transfer.lots else 1


class _Dispatcher:
    def __init__(self, model: Model, rule: Rule, kept: Sequence[Operation]) -> None:
        self._model, self._rule, self._timeline = model, rule, Timeline(model)
        self._tasks, orders = model.open_tasks, model.orders
        self._number = {task: number for number, task in enumerate(self._tasks)}
        self._followers: dict[Task, list[tuple[Task, Precedence]]] = {task: [] for task in model.tasks.values()}
        for task in self._tasks:
            for link in task.follows:
                self._followers[link.before].append((task, link))
        self._awaited = Counter(one for task in self._tasks for one, _ in self._followers[task])  # links still to place
        self._mean = fmean(map(_shortest, self._tasks)) if self._tasks else 1.0
        if rule == "most_work":
            self._target = self._targets(1, lambda task: -_shortest(task))
        else:
            self._target = self._targets(_FLOW_FACTOR * (rule == "atc"), lambda task: orders[task.job].due)
        self._hard = self._targets(1, self._hard_date)
        earlier = model.week.starting_work if rule == "as_before" else kept
        self._earlier: dict[TaskKey, Operation] = {op.key: op for op in reversed(earlier)}
        self._queues: dict[str, list[_Waiting]] = {machine: [] for machine in model.machines}
        self._entries: dict[Task, list[_Waiting]] = {}
        self._wakes = dict.fromkeys(model.machines, _ASLEEP)
        self._machine_number = {machine: number for number, machine in enumerate(model.machines)}
        self._pinned, self._placements = PinnedAhead(self._timeline), list[Placement]()
        self._staffed_from: dict[object, int] = {}  # while one machine chooses: most of its queue asks the same
        self._kept_for_pins = {
            task: task.pin_start for task in self._tasks if task.needs and task.pin_start is not None
        }
        for task, start in self._kept_for_pins.items():
            self._timeline.stocks.draw(task.open_needs(1), start)
        self._events = sorted(self._arrival(task) for task in self._tasks if not self._awaited[task])

    def _targets(self, flow_factor: float, date: Callable[[Task], float]) -> dict[Task, float]:
        """When each task has to end for itself and all that follows it to keep their dates."""
        targets: dict[Task, float] = {}
        for task in reversed(self._tasks):
            later = (
                targets[one] - flow_factor * _shortest(one) * _share_after(link) - link.lag
                for one, link in self._followers[task]
            )
            targets[task] = min([date(task), *later])
        return targets

    def _hard_date(self, task: Task) -> float:
        return self._model.orders[task.job].last_end if task.pin_start is None else task.pin_start + _shortest(task)

    def _arrival(self, task: Task) -> tuple[int, int, float, int]:
        earlier = self._earlier.get(task.key)
        ready = max(self._timeline.ready(task), task.pin_start or (earlier.starts if earlier else 0))
        if task.needs and task not in self._kept_for_pins:
            ready = max(ready, self._timeline.stocks.ready(task.open_needs(1)))
        if end_from := self._timeline.end_from(task, 1):
            runs = (first_run(self._model, [task], one.machines, ready, one.seconds, end_from) for one in task.modes())
            ready = min(runs)[0]
        return ready, _ARRIVAL, 0, self._number[task]

    def plan(self) -> list[Placement]:
        machines = list(self._model.machines)
        while self._events:
            now, kind, _, number = heappop(self._events)
            if kind == _ARRIVAL:
                self._arrive(self._tasks[number], now)
            elif self._wakes[machines[number]] == now:
                self._wakes[machines[number]] = _ASLEEP
                self._choose(machines[number], now)
        return self._placements

    def _arrive(self, task: Task, now: int) -> None:
        if (start := self._kept_for_pins.pop(task, None)) is not None:
            self._timeline.stocks.draw((Need(stock, -amount) for stock, amount in task.open_needs(1)), start)
        if None in task.seconds:
            self._start(Work([Share(task)], ()))
            return
        modes, earlier = self._pinned.modes_of(task), self._earlier.get(task.key)
        if earlier and task.units_to_plan == 1:
            modes = [mode for mode in modes if mode.machines == earlier.machines] or modes
        rank, modes = self._rank(task, now), modes_in_time(self._model, task, modes, now)
        self._entries[task] = [_Waiting(rank, self._number[task], mode) for mode in modes]
        for entry in self._entries[task]:
            insort(self._queues[entry.mode.machines[0]], entry)
            self._wake(entry.mode.machines[0], now)

    def _rank(self, task: Task, now: int) -> float:
        """A task that is pinned to a start goes to the head of its queue, and then those that lead to a hard date."""
        if task.pin_start is not None:
            return task.pin_start - 3 * NEVER
        if self._rule != "as_before" and task.key in self._earlier:
            return self._earlier[task.key].starts - 2 * NEVER
        if self._rule == "as_before" or (self._rule == "fifo" and self._hard[task] > HORIZON):
            return now
        return self._hard[task] - 2 * NEVER if self._hard[task] <= HORIZON else self._target[task]

    def _wake(self, machine: str, time: int) -> None:
        time = max(time, self._timeline.free[machine])
        time = min(max(time, self._model.week.calendar(machine).next_open(time)), NEVER)
        if time < self._wakes[machine]:
            self._wakes[machine] = time
            turn = self._turn(machine, time) if self._model.machines[machine].runners else 0
            heappush(self._events, (time, _FREE, turn, self._machine_number[machine]))

    def _turn(self, machine: str, now: int) -> float:
        """Of the machines that wait for the same operators, the one with the most urgent work chooses first."""
        queue = self._queues[machine]
        if self._rule == "atc" and queue[0].rank > -NEVER:
            return -max(self._index(entry, now) for entry in queue[:_MOST_WEIGHED])
        return queue[0].rank

    def _choose(self, machine: str, now: int) -> None:
        """Start the best task that has what it demands and is through before pinned work needs that, or else wait."""
        again, self._staffed_from = _ASLEEP, {}
        for task, mode in self._best_first(machine, now):
            work = Work([Share(task)], mode.machines)
            if now < (supplied := self._supplied(task, mode, now)) <= HORIZON:
                again = min(again, supplied)
            elif (until := self._pinned.blocks(work, now, self._hard[task])) is not None:
                again = min(again, until)
            else:
                self._start(self._filled(task, mode, now) if self._model.machines[machine].loads else work, now)
                again = now
                break
        if self._queues[machine]:
            self._wake(machine, again)

    def _supplied(self, task: Task, mode: Mode, now: int) -> int:
        """When its machines, tools, material and operators are free, and its transfer lots let it start there."""
        timeline, machine = self._timeline, mode.machines[0]
        free = max(timeline.free[name] for name in mode.machines)
        if task.takes_transfer_lots:
            free = max(free, timeline.ready(task, mode.machines))
        if task.demands:
            free = max(free, timeline.copies.all_ready(mounted_tools(task, mode.machines)))
        if task.needs:
            free = max(free, timeline.stocks.ready(timeline.drawn_by({task: 1})))
        if (attention := self._model.attention(task, machine)) is not None:
            starting, free = self._model.run_calendars([task], mode.machines)[0], max(free, now)
            if not attention:
                return starting.next_open(free)
            if (key := (attention, starting, free)) not in self._staffed_from:
                self._staffed_from[key] = timeline.rota.first_free(machine, *key)
            return self._staffed_from[key]
        return free

    def _best_first(self, machine: str, now: int) -> Iterator[tuple[Task, Mode]]:
        queue = self._queues[machine]
        if self._rule == "atc" and len(queue) > 1 and queue[0].rank > -NEVER:
            queue = sorted(queue[:_MOST_WEIGHED], key=lambda entry: -self._index(entry, now))
        return ((self._tasks[entry.number], entry.mode) for entry in queue)

    def _index(self, entry: _Waiting, now: int) -> float:
        """The logarithm of ATC's index."""
        task, seconds, machine = self._tasks[entry.number], entry.mode.seconds, entry.mode.machines[0]
        rule, slack = self._model.machines[machine].changeovers, max(0.0, self._target[task] - seconds - now)
        change = rule.change(self._timeline.state[machine], rule.state_after(task)).seconds
        setup = task.setup_after(self._timeline.last_lot_of[machine], machine)
        urgency = math.log((self._model.orders[task.job].priority + 1e-9) / (seconds + setup))
        return urgency - (slack / _LOOK_AHEAD + change / _SETUP_SCALE) / self._mean

    def _filled(self, leader: Task, mode: Mode, now: int) -> Work:
        """The task with those that can share its load. None may hold it up, or make it miss a date or a pin."""
        timeline, machine = self._timeline, mode.machines[0]
        rule, members = self._model.machines[machine].loads, [Share(leader)]
        assert rule is not None
        load, slot = rule.empty(), timeline.slot(Work(members, mode.machines), now)
        taken = {leader: load.take(leader, 1)}
        waiting = (self._tasks[entry.number] for entry in self._queues[machine][:_MOST_WEIGHED])
        others = [task for task in waiting if task.family == leader.family and task is not leader]
        pinned = [task for task in others if task.pin_start == slot.start]
        for task, most in (*((one, 1) for one in pinned), *((one, NEVER) for one in (leader, *others))):
            if task not in taken:
                larger = Work([*members, Share(task)], mode.machines)
                if not self._in_stock(task, 1, taken, slot.start):
                    continue
                if not self._may_join(larger, slot.start, slot.end, now) or not load.take(task, 1):
                    continue
                members, slot, taken[task] = [*larger.shares], timeline.slot(larger, now), 1
            left = timeline.units_left(task) - (timeline.end_from(task, NEVER) > slot.end)  # the last may have to wait
            more = self._in_stock(task, min(most, left) - taken[task], taken, slot.start)
            taken[task] += load.take(task, more) if more > 0 else 0
        return Work(load.shares, mode.machines)

    def _in_stock(self, task: Task, most: int, taken: dict[Task, int], start: int) -> int:
        """For how many more units of a task there is material, besides that for the units `taken` into its load."""
        if not task.needs or most <= 0:
            return most
        timeline, own = self._timeline, taken.get(task, 0)
        others = timeline.drawn_by(taken | {task: 0})

        def is_short(more: int) -> bool:
            return timeline.stocks.ready([*others, *timeline.drawn_by({task: own + more})]) > start

        return bisect_left(range(1, most + 1), True, key=is_short)

    def _may_join(self, load: Work, start: int, end: int, now: int) -> bool:
        """Whether the last of a load's tasks may go in with the others, which would run from `start` to `end`."""
        slot, tasks = self._timeline.slot(load, now), [share.task for share in load.shares]
        return (
            slot.start <= start
            and slot.end - slot.start <= min(task.most_seconds for task in tasks)
            and all(task.pin_start is not None or slot.end <= max(end, self._hard[task]) for task in tasks[:-1])
            and self._pinned.blocks(load, now, NEVER) is None
        )

    def _start(self, work: Work, now: int = 0) -> None:
        timeline = self._timeline
        self._placements += timeline.place(work, timeline.slot(work, now))
        for task in dict.fromkeys(share.task for share in work.shares):
            self._pinned.passed(task)
            if timeline.units_left(task) > 0:
                continue
            for entry in self._entries.pop(task, ()):
                queue = self._queues[entry.mode.machines[0]]
                del queue[bisect_left(queue, entry)]
            for follower, _ in self._followers[task]:
                self._awaited[follower] -= 1
                if not self._awaited[follower]:
                    heappush(self._events, self._arrival(follower))
