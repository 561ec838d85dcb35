"""A plan as a queue at each machine and each copy of a tool, with the earliest and the latest start of every run.

In the literature this is the disjunctive graph, with its heads and tails. It knows calendars, changeovers, tools and
routings, and is many times quicker than the timer. It knows neither people nor material, and only keeps the waits that
they have caused. So it merely proposes an order of work, which the checker then judges.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush

from plantsched.app.engine.work_to_come import Group
from plantsched.app.model.changeovers import State
from plantsched.app.model.demands import Copy, Tool
from plantsched.app.model.loads import Share
from plantsched.app.model.model import Model, Placement
from plantsched.app.model.tasks import Mode, Task
from plantsched.app.model.timeline import Timeline, first_run
from plantsched.app.planning.calendar import NEVER, Calendar, Stretch
from plantsched.app.planning.clock import DAY, HOUR, to_hours
from plantsched.app.planning.schedule import setup_fields

_LONGEST_DELAY = 90 * DAY  # past the plan's end, for work that has no date


@dataclass(eq=False, slots=True)
class Run:
    """One operation, or those of one load."""

    group: Group
    tasks: list[Task]
    mode: Mode
    release: int = 0
    start: int = 0  # the earliest that the queues allow
    end: int = 0
    latest: int = NEVER  # the last start at which it and all that is behind it keep their limits
    limit: int = NEVER  # for its own end
    queues: list["Queue"] = field(default_factory=list)  # its machines', and then its tools'
    feeders: list[tuple["Run", int]] = field(default_factory=list)  # each with the lag after its end
    followers: list[tuple["Run", int]] = field(default_factory=list)

    def unlinked(self) -> "Run":
        return Run(self.group, self.tasks, self.mode, self.release, self.start, self.end, self.latest, self.limit)


class Queue(ABC):
    """The runs that take one resource, in their order. In place of a run, None stands for the plan's start."""

    def __init__(self, free: int, calendar: Calendar) -> None:
        self.free, self.calendar, self.runs = free, calendar, list[Run]()

    @property
    def last(self) -> Run | None:
        return self.runs[-1] if self.runs else None

    @abstractmethod
    def gap(self, before: Run | None, after: Run) -> int:
        """The open seconds that it needs between two runs."""

    def ready(self, before: Run | None, after: Run, end: int | None = None) -> int:
        """When a run can have it after another, which ends at its earliest unless `end` is given."""
        free = self.free if before is None else before.end if end is None else end
        return self.calendar.finish(free, self.gap(before, after))

    def last_end(self, before: Run, after: Run) -> int:
        """When a run has to end, for the next to start at its latest."""
        return self.calendar.latest_start(after.latest, self.gap(before, after))


class MachineQueue(Queue):
    def __init__(self, model: Model, machine: str) -> None:
        super().__init__(model.week.free_from(machine), model.week.changeover_time(machine))
        self._machine, self._rule = machine, model.machines[machine].changeovers
        self._at_start = model.states_after_frozen[machine], model.last_lots_after_frozen[machine]
        self._seconds: dict[tuple[State, State, bool], int] = {}

    def gap(self, before: Run | None, after: Run) -> int:
        machine, rule, task = self._machine, self._rule, after.tasks[0]
        held, lot_of = self._at_start
        if before:
            last = before.tasks[0]
            held, lot_of = rule.state_after(last, before.mode.machines[0] != machine), last.lot_of
        is_second = after.mode.machines[0] != machine
        if (seconds := self._seconds.get(key := (held, rule.state_after(task, is_second), is_second))) is None:
            seconds = self._seconds[key] = (rule.change_as_second if is_second else rule.change)(*key[:2]).seconds
        return seconds if is_second else seconds + task.setup_after(lot_of, machine)


class ToolQueue(Queue):
    def __init__(self, model: Model, held: Copy) -> None:
        super().__init__(held.free, model.week.calendar())
        self._machines, self._place = model.machines, held.place

    def gap(self, before: Run | None, after: Run) -> int:
        machine = after.mode.machines[0]
        place = before.mode.machines[0] if before else self._place
        return 0 if place in (machine, None) else self._machines[machine].move_seconds


class Queues:
    """`groups` is the work that is not frozen, as the timer has timed it and in that order."""

    def __init__(self, model: Model, groups: Sequence[Group]) -> None:
        self.model, self.runs = model, list[Run]()  # each run is listed after those that it waits for
        self.of_machine: dict[str, Queue] = {name: MachineQueue(model, name) for name in model.machines}
        copies = Timeline(model).copies.of
        self.of_tool: dict[Tool, list[Queue]] = {
            tool: [ToolQueue(model, one) for one in copies[tool]] for tool in model.tools.values()
        }
        self.of_task: dict[Task, list[Run]] = {}
        self._calendars: dict[tuple[Task, tuple[str, ...]], tuple[Calendar, Calendar, bool]] = {}
        self._last_end = max((group[0].ends for group in groups), default=0) + _LONGEST_DELAY
        for group in groups:
            self._append(self.run_of(group, group[0].starts), group[0].span)

    def copy(self) -> "Queues":
        twin, runs = copy(self), {run: run.unlinked() for run in self.runs}
        queues = {queue: copy(queue) for queue in self.every_queue}
        for queue in queues.values():
            queue.runs = [runs[run] for run in queue.runs]
        for run, own in runs.items():
            own.queues = [queues[queue] for queue in run.queues]
            own.feeders = [(runs[one], lag) for one, lag in run.feeders]
            own.followers = [(runs[one], lag) for one, lag in run.followers]
        twin.runs, twin.of_machine = list(runs.values()), {name: queues[one] for name, one in self.of_machine.items()}
        twin.of_tool = {tool: [queues[one] for one in own] for tool, own in self.of_tool.items()}
        twin.of_task = {task: [runs[one] for one in own] for task, own in self.of_task.items()}
        return twin

    @property
    def every_queue(self) -> list[Queue]:
        return [*self.of_machine.values(), *(one for own in self.of_tool.values() for one in own)]

    def weighted_lateness(self) -> float:
        ends: dict[str, int] = {}
        for task, runs in self.of_task.items():
            ends[task.job] = max(ends.get(task.job, 0), *(run.end for run in runs))
        orders = self.model.orders
        return sum(orders[job].priority * max(0, end - orders[job].due) for job, end in ends.items())

    def run_of(self, group: Group, start: int = NEVER) -> Run:
        """It is in no queue yet. If it was timed to `start` before a feeder's end, on transfer lots, it may do so."""
        tasks, machines = [self.model.tasks[op.key] for op in group], group[0].machines
        seconds = max(task.seconds_on(machines[0] if machines else None) for task in tasks)
        run = Run(group, tasks, Mode(machines, seconds))
        for task in tasks:
            run.release = max(run.release, task.ready, 0 if task in self.of_task else task.pin_start or 0)
            for before, lag, _ in task.follows:
                run.feeders += [(one, min(lag, start - one.end)) for one in self.of_task.get(before, ())]
        return run

    def tools_of(self, run: Run) -> list[Tool]:
        """Those that can be short."""
        needed = (demand.any_of[0] for task in run.tasks for demand in task.tools)
        return [tool for tool in dict.fromkeys(needed) if self.of_tool[tool]] if run.mode.machines else []

    def _append(self, run: Run, timed: Stretch) -> None:
        run.queues = [self.of_machine[name] for name in run.mode.machines]
        for tool in self.tools_of(run):
            run.queues.append(min(self.of_tool[tool], key=lambda one: one.ready(one.last, run)))
        self._time_after(run, {queue: queue.runs[-1] for queue in run.queues if queue.runs})
        if run.start < timed[0]:  # it waits for something that is not known here
            run.release, run.start, run.end = timed[0], *self.span_from(run, timed[0])
        for queue in run.queues:
            queue.runs.append(run)
        self.enter(run)

    def enter(self, run: Run) -> None:
        """List a run that has been put into its queues."""
        for feeder, lag in run.feeders:
            feeder.followers.append((run, lag))
        for task in run.tasks:
            self.of_task.setdefault(task, []).append(run)
        self.runs.append(run)

    def take_out(self, job: str) -> list[Group]:
        """Remove an order's work, and return it. What it had in a load with others becomes a load of its own."""
        groups = []
        for task in self.model.orders[job].tasks:
            for run in dict.fromkeys(self.of_task.pop(task, ())):
                load, written = run.group[0].group, self._written(run)
                name = {"batch": f"{load[:150]}/{len(run.group)}"} if load else {}
                groups.append([op.model_copy(update=name) for op in written if op.key == task.key])
                run.group = [op for op in written if op.key != task.key]
                run.tasks = [one for one in run.tasks if one is not task]
                if not run.tasks:
                    self._unlink(run)
        return groups

    def _unlink(self, run: Run) -> None:
        self.runs.remove(run)
        for queue in run.queues:
            queue.runs.remove(run)
        for feeder, _ in run.feeders:
            feeder.followers = [link for link in feeder.followers if link[0] is not run]
        for follower, _ in run.followers:
            follower.feeders = [link for link in follower.feeders if link[0] is not run]

    def _calendars_of(self, run: Run) -> tuple[Calendar, Calendar, bool]:
        """When it may start, when it can go on, and whether it may pause."""
        task, machines = key = run.tasks[0], run.mode.machines
        if (known := self._calendars.get(key)) is None:
            may_pause = self.model.week.may_pause(task.job, *machines) and task.outside_days is None
            known = self._calendars[key] = *self.model.run_calendars([task], machines), may_pause
        return known

    def span_from(self, run: Run, ready: int) -> Stretch:
        starting, working, may_pause = self._calendars_of(run)
        if may_pause:
            return (start := starting.next_open(ready)), working.finish(start, run.mode.seconds)
        return first_run(self.model, run.tasks, run.mode.machines, ready, run.mode.seconds)

    def last_start(self, run: Run, end: int) -> int:
        """The last start at which a run is over by then. It may lie before the run's earliest."""
        (starting, working, may_pause), seconds = self._calendars_of(run), run.mode.seconds
        if may_pause:
            return working.latest_start(end, seconds)
        start = starting.latest_start(end - seconds + 1, 1)
        while start > run.start and self.span_from(run, start)[1] > end:
            closed = working.closed(start, start + seconds)
            start = starting.latest_start((closed[0][0] - seconds if closed else start - HOUR) + 1, 1)
        return start

    def fed_at(self, run: Run) -> int:
        return max([run.release, *(feeder.end + lag for feeder, lag in run.feeders)])

    def wanted_by(self, run: Run) -> int:
        """When it has to end, for its own limit and its followers."""
        return min([run.limit, *(follower.latest - lag for follower, lag in run.followers)])

    def _time_after(self, run: Run, last: Mapping[Queue, Run]) -> None:
        ready = max([self.fed_at(run), *(queue.ready(last.get(queue), run) for queue in run.queues)])
        run.start, run.end = self.span_from(run, ready)

    def time_forward(self) -> None:
        last: dict[Queue, Run] = {}
        for run in self.runs:
            self._time_after(run, last)
            for queue in run.queues:
                last[queue] = run
        self.runs.sort(key=lambda run: run.start)

    def time_backward(self, limits: Mapping[str, int]) -> None:
        """`limits` says when each job has to end. A run that is too late for that may be no later."""
        following: dict[Queue, Run] = {}
        self.runs.sort(key=lambda run: run.start)
        for run in reversed(self.runs):
            self.set_limit(run, limits)
            ends = (queue.last_end(run, following[queue]) for queue in run.queues if queue in following)
            run.latest = max(run.start, self.last_start(run, min([self.wanted_by(run), *ends])))
            for queue in run.queues:
                following[queue] = run

    def set_limit(self, run: Run, limits: Mapping[str, int]) -> None:
        limit = self._last_end
        for task in run.tasks:
            is_pinned = task.pin_start is not None and task.pin_start >= run.start
            limit = min(limit, run.end if is_pinned else limits.get(task.job, NEVER))
        run.limit = max(run.end, limit)

    def make_way_for(self, new: Run) -> bool:
        """Delay all that is behind a run that has just gone in. False if the run then waits for itself."""
        delayed = [(new.start, 0, new)]
        count, is_queued = 0, {new}
        while delayed:
            is_queued.remove(run := heappop(delayed)[2])
            for other, ready in self._behind(run):
                if ready > other.start:
                    if other is new:
                        return False
                    if other not in is_queued:
                        is_queued.add(other)
                        heappush(delayed, (other.start, count := count + 1, other))
                    other.start, other.end = self.span_from(other, ready)
        return True

    @staticmethod
    def _behind(run: Run) -> Iterator[tuple[Run, int]]:
        """The runs that come straight after one, each with when that lets it start."""
        yield from ((follower, run.end + lag) for follower, lag in run.followers)
        for queue in run.queues:
            if (place := queue.runs.index(run) + 1) < len(queue.runs):
                yield queue.runs[place], queue.ready(run, queue.runs[place])

    def protect(self, new: Sequence[Run]) -> None:
        """Take from the work ahead of some runs the slack that those need."""
        for run in reversed(new):
            behind = ((queue, queue.runs.index(run) + 1) for queue in run.queues)
            ends = (queue.last_end(run, queue.runs[place]) for queue, place in behind if place < len(queue.runs))
            run.latest = max(run.start, self.last_start(run, min([self.wanted_by(run), *ends])))
        hurried = [(-run.latest, count, run) for count, run in enumerate(new)]
        count = len(hurried)
        heapify(hurried)
        while hurried:
            for other, end in self._ahead(heappop(hurried)[2]):
                if (latest := max(other.start, self.last_start(other, end))) < other.latest:
                    other.latest = latest
                    heappush(hurried, (-latest, count := count + 1, other))

    @staticmethod
    def _ahead(run: Run) -> Iterator[tuple[Run, int]]:
        """The runs that come straight before one, each with when it has to end for that."""
        yield from ((feeder, run.latest - lag) for feeder, lag in run.feeders)
        for queue in run.queues:
            if place := queue.runs.index(run):
                yield queue.runs[place - 1], queue.last_end(queue.runs[place - 1], run)

    def other_modes(self, run: Run) -> list[Mode]:
        """A load, a pinned run and one that overlaps another step stay where they are."""
        task, overlaps = run.tasks[0], any(lag < 0 for _, lag in (*run.feeders, *run.followers))
        if len(run.group) > 1 or task.units > 1 or task.piece or task.pin_start is not None or overlaps:
            return []
        modes = (mode for mode in task.modes() if mode.machines != run.mode.machines)
        return [mode for mode in modes if self._has_loads(mode) == self._has_loads(run.mode)]

    def _has_loads(self, mode: Mode) -> bool:
        return bool(mode.machines and self.model.machines[mode.machines[0]].loads)

    def put_on(self, run: Run, mode: Mode) -> None:
        """Change a run's machines, while it is in no queue."""
        run.queues[: len(run.mode.machines)] = [self.of_machine[name] for name in mode.machines]
        run.mode = mode

    def order_of_work(self) -> list[Group]:
        """For the timer."""
        return [self._written(run) for run in sorted(self.runs, key=lambda run: run.start)]

    def timed_work(self) -> list[Group]:
        """The same at the times that it has here, for the checker. That finds a place for each changeover."""
        timed = []
        for run in sorted(self.runs, key=lambda run: run.start):
            times = {"start_hours": to_hours(run.start), "end_hours": to_hours(run.end), **setup_fields(None)}
            timed.append([op.model_copy(update=times) for op in self._written(run)])
        return timed

    def _written(self, run: Run) -> Group:
        if run.mode.machines == run.group[0].machines:
            return run.group
        batch = run.group[0].group
        return [self.model.write(Placement(Share(task), run.mode.machines, batch=batch)) for task in run.tasks]
