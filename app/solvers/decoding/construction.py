"""Task lists to start from: that of a dispatch rule's plan, or of an earlier schedule."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from heapq import heapify, heappop, heappush, nsmallest

import numpy as np

from plantsched.app.model.dispatching import Rule, dispatch
from plantsched.app.model.model import Model
from plantsched.app.model.timeline import first_run
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.kernels import BoolArray
from plantsched.app.search.records import NONE
from plantsched.app.solvers.decoding.backlog import Backlog, EarlierRun, OpenMode, OpenTask, Place
from plantsched.app.solvers.decoding.plan import TaskList

_Entry = tuple[int, int, int]  # a task's rank, its machine and its number


def by_rule(model: Model, rule: Rule) -> TaskList:
    """The tasks in the order in which the rule decided on them."""
    backlog, runs, turns = model.derived(Backlog), defaultdict(list), dict[tuple[int, int], int]()
    for share, machines, start, end, *_ in dispatch(model, rule):
        runs[share.task].append(EarlierRun(share.units, machines, start, end))
        turns.setdefault((backlog.machine_number[machines[0] if machines else None], start), len(turns))
    places = {lot: place for task, own in runs.items() for lot, place in backlog.places_of(task, own)}
    ranks = {task: turns[place.machine, place.start] for task, place in places.items() if not task.is_second}
    return _Listing(backlog, places, ranks).task_list()


def as_before(model: Model, operations: Sequence[Operation]) -> tuple[TaskList, BoolArray]:
    """Another plan's order, machines and loads, as far as they still hold.

    The flags say which orders it has where the previous schedule had them, so that they can wait for those times.
    """
    backlog = model.derived(Backlog)
    places = {task: place for task, place in backlog.places_in(operations) if task.mode_on(place.machine)}
    pins = {task: task.pin_start for task in backlog.tasks if task.pin_start != NONE}
    stays = [all(places.get(task, task.was) == task.was for task in order.tasks) for order in backlog.orders]
    ranks = {task: place.start for task, place in places.items()} | pins
    return _Listing(backlog, places, ranks).task_list(), np.array(stays, bool)


class _Listing:
    """Lists tasks by their ranks, each after those that it follows. Those of one rank and machine share a load.

    A task without a rank goes in when its order arrives, and one without a place where it would end first. Both are
    estimates that leave changeovers and tools out.
    """

    def __init__(self, backlog: Backlog, places: Mapping[OpenTask, Place], ranks: Mapping[OpenTask, int]) -> None:
        self._backlog, self._places, self._ranks = backlog, places, ranks
        self._machine_free, self._ends = [*backlog.free, 0], [0] * len(backlog.tasks)  # the last machine is outside
        self._order: list[int] = []
        self._modes, self._loads = [0] * len(backlog.tasks), [0] * len(backlog.tasks)

    def task_list(self) -> TaskList:
        tasks = self._backlog.tasks
        waiting = [len(task.follows) for task in tasks]
        queue = [self._entry(task) for task in tasks if not task.follows and not task.is_second]
        heapify(queue)
        while queue:
            rank, machine, number = heappop(queue)
            load = self._given_load(queue, rank, machine, tasks[number])
            load = load or self._load(queue, rank, machine, tasks[number])
            for task in load:
                self._append(task, number)
                for follower in task.followers:
                    waiting[follower.number] -= 1
                    if not waiting[follower.number]:
                        heappush(queue, self._entry(follower))
        return TaskList(*np.array([self._order, self._modes, self._loads], np.int64))

    def _load(self, queue: list[_Entry], rank: int, machine: int, first: OpenTask) -> list[OpenTask]:
        """A task, and those that are next in the queue and can go with it."""
        tasks, load = self._backlog.tasks, [first]
        while queue and queue[0][:2] == (rank, machine) and self._admits(machine, load, tasks[queue[0][2]]):
            load.append(tasks[heappop(queue)[2]])
        return load

    def _given_load(self, queue: list[_Entry], rank: int, machine: int, first: OpenTask) -> list[OpenTask]:
        """If all the rest of a task's given load is next in the queue, take that out and give the load."""
        if first.load is None or first.load.machine != machine:
            return []
        rest = sorted((rank, machine, lot.number) for lot in first.load.lots if lot is not first)
        if nsmallest(len(rest), queue) != rest:
            return []
        return [first, *(self._backlog.tasks[heappop(queue)[2]] for _ in rest)]

    def _ready(self, task: OpenTask) -> int:
        return max([task.modes[0].not_before, *(self._ends[other.number] + other.wait for other in task.follows)])

    def _earlier_mode(self, task: OpenTask) -> OpenMode | None:
        return task.mode_on(self._places[task].machine) if task in self._places else None

    def _entry(self, task: OpenTask) -> _Entry:
        mode, rank = self._earlier_mode(task), self._ranks[task] if task in self._ranks else self._ready(task)
        return rank, mode.machine if mode else NONE, task.number

    def _admits(self, machine: int, load: Sequence[OpenTask], task: OpenTask) -> bool:
        """Whether the decoder will take one more task in a load."""
        if machine == NONE or (rule := self._backlog.machines[machine].loads) is None:
            return False
        tasks, name, filling = [*load, task], self._backlog.machines[machine].id, rule.empty()
        return (
            task.family == load[0].family
            and sum(one.bulk for one in tasks) <= rule.room[0]
            and max(one.source.seconds[name] for one in tasks) <= min(one.source.most_seconds for one in tasks)
            and (task.tool == NONE or sum(one.tool == task.tool for one in load) < len(self._backlog.copies[task.tool]))
            and all(filling.take(one.source, one.units) == one.units for one in tasks)
        )

    def _append(self, task: OpenTask, load: int) -> None:
        if mode := self._earlier_mode(task):
            end = self._places[task].end
        else:
            end, mode = min((self._end_in(task, one), one) for one in task.modes)
        run = [(task, mode)]
        if partner := task.partner:
            others, earlier = [one for one in partner.modes if one.machine != mode.machine], self._earlier_mode(partner)
            soonest = min(others, key=lambda one: self._machine_free[one.machine])
            run.append((partner, earlier if earlier in others else soonest))
        for member, its in run:
            self._order.append(member.number)
            self._modes[member.number], self._loads[member.number], self._ends[member.number] = its.number, load, end
            if its.machine != NONE:
                self._machine_free[its.machine] = end

    def _end_in(self, task: OpenTask, mode: OpenMode) -> int:
        machines = () if mode.machine == NONE else (self._backlog.machines[mode.machine].id,)
        ready = max(self._ready(task), self._machine_free[mode.machine])
        return first_run(self._backlog.model, [task.source], machines, ready, mode.seconds)[1]
