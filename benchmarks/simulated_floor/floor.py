"""Machines that work through the published plan at their own pace, and scan what they do.

Time passes in ticks. A free machine takes the first task on its list whose pieces have come, and not long before the
plan has it. Whatever the plan says, nothing is made twice, and nothing is made from pieces that are not there.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from random import Random

from benchmarks.simulated_floor.habits import Habits
from benchmarks.simulated_floor.opening_hours import HOUR, written
from benchmarks.simulated_floor.orders import CRUMB, Order, Step, Work
from benchmarks.simulated_floor.people import People
from benchmarks.simulated_floor.plan import Operation, Plan
from benchmarks.simulated_floor.plants import Plant
from benchmarks.simulated_floor.scans import Scanner
from benchmarks.simulated_floor.stores import Stores, needs

TICK = 300  # seconds
TICK_HOURS = TICK / HOUR
PAUSE_HOURS = 3  # how long interrupted work is left alone


@dataclass(eq=False)
class Task:
    """A line of a machine's list: one operation, or all those of a load."""

    operations: list[tuple[Order, Operation]]
    not_before: float
    may_overlap: bool
    is_as_planned: bool = True  # it has lost none of its operations or units

    @property
    def first(self) -> Operation:
        return self.operations[0][1]


@dataclass(eq=False)
class Run:
    """A task that is under way. Its mishaps are drawn as it begins, each as the good units at which it happens."""

    task: Task
    members: list[tuple[Order, Work]]
    pace: float  # its real time over its standard time
    setup_hours_left: float = 0
    hours_left: float | None = None  # for work that is not counted in units: a load, an outside step or rework
    hours_uncounted: float = 0
    load: str | None = None  # the name under which it is scanned as a whole
    pauses_at: float = math.inf
    scraps_at: float = math.inf
    gives_up_at: float = math.inf

    @property
    def machine(self) -> str | None:
        return self.task.first.machine

    @property
    def step(self) -> Step:
        order, work = self.members[0]
        return order.step_of(work)


@dataclass
class Floor:
    plant: Plant
    habits: Habits
    scanner: Scanner
    draw: Random
    now: int
    people: People | None = None
    stores: Stores | None = None
    runs: list[Run] = field(default_factory=list)
    _lists: dict[str | None, list[Task]] = field(default_factory=dict)  # by machine; None is the subcontractor
    _paused_when_planned: set[Work] = field(default_factory=set)
    _planned_at: int = 0
    _mended_at: dict[str, int] = field(default_factory=dict)

    def follow(self, plan: Plan, orders: Sequence[Order]) -> None:
        """Take up a new plan. Where it is at odds with the floor, somebody sends the scans that it lacked."""
        by_id = {order.id: order for order in orders}
        self._planned_at = plan.start
        self._paused_when_planned = {work for order in orders for work in order.shares if work.state == "paused"}
        tasks: dict[object, Task] = {}
        for operation in plan.operations:
            order = by_id.get(operation.job)
            if order and not (operation.is_reported and operation.end <= plan.start):
                not_before = operation.begins - HOUR * self.habits.early_start_hours
                key = (operation.machine, operation.load, operation.start) if operation.load else operation
                task = tasks.setdefault(key, Task([], not_before, self._happens(self.habits.overlap)))
                task.operations.append((order, operation))
        self._lists = {
            machine: [task for task in tasks.values() if task.first.machine == machine]
            for machine in (*self.plant.machines, None)
        }
        for order in by_id.values():
            listed = {operation.name for operation in plan.to_come(order.id)}
            if any((work.name in listed) == (work.state == "done") for work in order.all_work()) or (
                listed and order.is_finished
            ):
                self.scanner.catch_up(order, self.now + HOUR * self.draw.uniform(1, 30))
            self._finish_what_is_complete(order)

    def work_until(self, moment: int) -> None:
        while self.now < moment:
            is_open = self.plant.opening_hours.is_open(self.now)
            self._scan_repairs()
            if is_open:
                self._break_down()
                self._begin_tasks()
            working = [run for run in self.runs if self._can_work(run, is_open)]
            working = [run for run in working if run not in self._unmanned(working)]
            self.now += TICK
            for run in working:
                self._advance(run)

    @property
    def _scan_time(self) -> int:
        """A little before the tick, so that a burst of scans is over when the service is next asked."""
        return self.now - TICK // 5

    def _happens(self, chance: float) -> bool:
        return self.draw.random() < chance

    def _break_down(self) -> None:
        for machine in self.plant.machines:
            is_loaded = self.plant.runs_loads(machine) and self._is_busy(machine)
            if self._happens(self.habits.breakdown * TICK_HOURS / 24) and not (is_loaded or machine in self._mended_at):
                until = self.now + HOUR * self.draw.randint(3, 20)
                self.scanner.of_machine(self._scan_time, "down", machine, until=written(until))
                self._mended_at[machine] = self.draw.choice([until, self.draw.randrange(self.now + HOUR, until, TICK)])

    def _scan_repairs(self) -> None:
        for machine in [machine for machine, moment in self._mended_at.items() if moment <= self.now]:
            del self._mended_at[machine]
            self.scanner.of_machine(self._scan_time, "up", machine)

    def _is_busy(self, machine: str) -> bool:
        return any(run.machine == machine for run in self.runs)

    def _can_work(self, run: Run, is_open: bool) -> bool:
        return (is_open or not run.step.rates) and run.machine not in self._mended_at

    def _needs_somebody(self, run: Run) -> bool:
        is_setting_up = run.members[0][1].state == "setting_up"
        return self.people is not None and bool(run.step.rates) and (self.people.do_setups or not is_setting_up)

    def _unmanned(self, runs: Sequence[Run]) -> list[Run]:
        """The run that began first is served first."""
        attended = [run for run in runs if self._needs_somebody(run)]
        manned = self.people.manned([str(run.machine) for run in attended], self.now) if self.people else ()
        return [run for run, has_somebody in zip(attended, manned, strict=True) if not has_somebody]

    def _is_supplied(self, task: Task) -> bool:
        """Whether somebody is there to begin it, and its material is in stock."""
        if (machine := task.first.machine) and self.people:
            busy = [str(run.machine) for run in self.runs if self._needs_somebody(run)]
            *_, has_somebody = self.people.manned([*busy * (not self.plant.runs_loads(machine)), machine], self.now)
            if not has_somebody:
                return False
        wanted = Counter[str]()
        for order, operation in task.operations if self.stores else ():
            if order.is_shared_out:
                wanted.update(needs(order, operation.name, min(operation.units, order.unallotted())))
            elif self.stores:
                wanted.update(self.stores.lacks(order, order.work(operation.name), order.given(operation.name)))
        return self.stores is None or self.stores.has(wanted, self.now)

    def _begin_tasks(self) -> None:
        for machine, tasks in self._lists.items():
            if machine is not None and (machine in self._mended_at or self._is_busy(machine)):
                continue
            for task in tasks:
                to_do = [one for one in task.operations if self._is_to_do(*one)]
                task.is_as_planned &= len(to_do) == len(task.operations)
                task.operations = to_do
            tasks[:] = [task for task in tasks if task.operations]
            if ready := next((task for task in tasks if self._is_ready(task) and self._is_supplied(task)), None):
                tasks.remove(ready)
                self._begin(ready)

    def _is_to_do(self, order: Order, operation: Operation) -> bool:
        if not order.is_wanted:
            return False
        if not order.is_shared_out:
            return operation.name in order.routing and order.work(operation.name).state != "done"
        at_hand = math.ceil(order.unallotted() - CRUMB)
        if operation.is_reported:
            return (paused := _paused_share(order, operation)) is not None and order.rest(paused) <= at_hand
        is_assumed_made = operation.end <= self._planned_at  # no later plan will correct its units
        return at_hand > 0 and (operation.units <= at_hand or is_assumed_made)

    def _is_ready(self, task: Task) -> bool:
        overlaps = False
        for order, operation in task.operations:
            if order.is_shared_out:
                paused = _paused_share(order, operation)
                if paused and not operation.is_reported and paused not in self._paused_when_planned:
                    return False  # it is a further run in that lot, and follows the one that was interrupted
                continue
            step = order.routing[operation.name]
            if order.work(step.name).state not in ("waiting", "paused") or any(part.is_wanted for part in order.parts):
                return False
            if step.tool and any(run.step.tool == step.tool for run in self.runs):
                return False
            for feeder in order.feeders(step.name):
                if feeder.state != "done":
                    overlaps = True
                    if not (task.may_overlap and step.rates and _is_flowing(feeder, order.work(step.name))):
                        return False
                elif self.now < (feeder.ended_at or 0) + HOUR * order.step_of(feeder).wait_hours:
                    return False
        return overlaps or self.now >= task.not_before

    def _begin(self, task: Task) -> None:
        task.is_as_planned &= all(one.units <= order.unallotted() + CRUMB for order, one in task.operations)
        members = [(order, _work_for(order, operation)) for order, operation in task.operations]
        run = Run(task, members, pace=1 + self.draw.uniform(-1, 1) * self.habits.pace_spread)
        self.runs.append(run)
        for order, work in members:
            work.state, work.machine = "setting_up", run.machine
            if self.stores:
                self.stores.set_aside(order, work, work.share or order.given(work.name))
        if run.step.rates:
            self._draw_mishaps(run)
        else:
            run.hours_left = run.pace * max(order.step_of(work).hours for order, work in members)
        if run.step.setup_hours is not None:
            run.setup_hours_left = run.pace * run.step.setup_hours
        elif task.first.setup:
            run.setup_hours_left = run.pace * self.plant.opening_hours.hours_between(*task.first.setup)
        if not run.setup_hours_left:
            self._start(run)
        elif self.plant.is_shared_out and not run.step.rates:
            run.hours_left, run.setup_hours_left = (run.hours_left or 0) + run.setup_hours_left, 0
            self._start(run)  # the load goes in, and the oven comes to its temperature around it
        elif self.habits.old_events_only:
            if self.plant.is_shared_out:  # a lot's name holds only until the next plan, so it is scanned at once
                self._scan(run, "start")
        elif self.plant.is_shared_out or self._happens(self.habits.setup_scanned):
            self._scan(run, "setup")

    def _draw_mishaps(self, run: Run) -> None:
        order, work = run.members[0]

        def some_way_in(chance: float, least: float = 0.2) -> float:
            units = math.ceil(work.good + self.draw.uniform(least, 0.9) * order.rest(work))
            return units if self._happens(chance) and units < work.good + order.rest(work) else math.inf

        run.pauses_at = some_way_in(self.habits.pause * run.step.may_pause)
        run.scraps_at = some_way_in(self.habits.scrap * (not self.habits.old_events_only and work.share is None))
        run.gives_up_at = some_way_in(self.habits.short_finish, least=0.5)

    def _start(self, run: Run) -> None:
        for _, work in run.members:
            work.state = "running"
            if self.stores:
                self.stores.draw(work)
        run.load = run.task.first.load if run.task.is_as_planned and self._happens(0.5) else None
        self._scan(run, "start")

    def _scan(self, run: Run, event: str, counted: bool = False, **fields: object) -> None:
        if run.load and not (counted or fields):
            self.scanner.of_load(self._scan_time, event, run.load, run.members)
            return
        for order, work in run.members:
            self.scanner.of_work(self._scan_time, event, order, work, counted, **fields)

    def _advance(self, run: Run) -> None:
        order, work = run.members[0]
        if run.hours_left is not None:
            run.hours_left -= TICK_HOURS
            if run.hours_left <= 0:
                self._take_out(run)
        elif order.status != "open":
            self._pause(run)
        elif work.state == "setting_up":
            run.setup_hours_left -= TICK_HOURS
            if run.setup_hours_left <= 0:
                self._start(run)
        else:
            self._make(run, order, work)

    def _make(self, run: Run, order: Order, work: Work) -> None:
        feeders = [] if order.is_shared_out else order.feeders(work.name)
        unfinished = [feeder for feeder in feeders if feeder.state != "done"]
        at_hand = min((feeder.good - work.good - work.scrap for feeder in unfinished), default=math.inf)
        could_make = TICK_HOURS * run.step.rates[run.machine or ""] / run.pace
        next_mishap = min(run.pauses_at, run.scraps_at, run.gives_up_at)
        work.good += max(0, min(could_make, at_hand, order.rest(work), next_mishap - work.good))
        run.hours_uncounted += TICK_HOURS
        if work.good > run.scraps_at - CRUMB:
            work.scrap += 0 if unfinished else math.floor(self.draw.uniform(0.1, 0.5) * order.rest(work))
            run.scraps_at = math.inf
        if not unfinished and (order.rest(work) < CRUMB or work.good > run.gives_up_at - CRUMB):
            self._finish(run, is_as_expected=order.rest(work) < CRUMB and not work.scrap)
        elif work.good > run.pauses_at - CRUMB or any(feeder.state != "running" for feeder in unfinished):
            self._pause(run)
        elif run.hours_uncounted >= self.habits.hours_between_counts:
            run.hours_uncounted = 0
            self._scan(run, "progress", counted=True)

    def _pause(self, run: Run) -> None:
        order, work = run.members[0]
        has_run, work.state, work.good = work.state == "running", "paused", math.floor(work.good + CRUMB)
        if not self.habits.old_events_only and self._happens(self.habits.pause_scanned):
            self._scan(run, "pause", counted=True)
        elif has_run:
            self._scan(run, "progress", counted=True)
        self.runs.remove(run)
        rest = replace(run.task.first, is_reported=True)
        self._lists[run.machine].insert(1, Task([(order, rest)], self.now + HOUR * PAUSE_HOURS, may_overlap=False))

    def _take_out(self, run: Run) -> None:
        """End work that takes a fixed time. Now and then some of a load's units come out spoilt."""
        is_spoilt = not run.members[0][1].is_rework and self._happens(self.habits.short_finish)
        for order, work in run.members:
            if not work.is_rework:
                work.good = order.rest(work)
        if is_spoilt:
            work = run.members[0][1]
            work.good = self.draw.randint(0 if work.share else math.ceil(work.good / 2), math.floor(work.good))
        self._finish(run, is_as_expected=not is_spoilt and not run.members[0][1].is_rework)

    def _finish(self, run: Run, is_as_expected: bool) -> None:
        for _, work in run.members:
            _end(work, self.now)
        needs_no_count = is_as_expected and run.task.is_as_planned
        self._scan(run, "finish", counted=not needs_no_count or self._happens(self.habits.finish_counted))
        if self._needs_rework(run):
            work = run.members[0][1]
            work.state, work.is_rework, run.hours_left = "running", True, self.draw.randint(2, 14)
            self._scan(run, "start", remaining_hours=run.hours_left)
        else:
            self.runs.remove(run)

    def _needs_rework(self, run: Run) -> bool:
        order, work = run.members[0]
        if order.is_shared_out or work.is_rework or not (run.step.rates and run.step.may_pause):
            return False
        is_untouched = all(follower.state == "waiting" for follower in order.followers(work.name))
        return is_untouched and self._happens(self.habits.rework)

    def _finish_what_is_complete(self, order: Order) -> None:
        """An order can be cut to less than an interrupted step has made."""
        for work in order.steps.values():
            is_fed = all(feeder.state == "done" for feeder in order.feeders(work.name))
            if order.status == "open" and work.state == "paused" and is_fed and order.rest(work) < CRUMB:
                _end(work, self.now)
                self.scanner.of_work(self.now, "finish", order, work, counted=True)


def _end(work: Work, moment: int) -> None:
    work.good = work.final_count = math.floor(work.good + CRUMB)
    work.state, work.ended_at = "done", moment


def _is_flowing(feeder: Work, work: Work) -> bool:
    return feeder.state == "running" and not feeder.is_rework and feeder.good >= work.good + work.scrap + 3


def _paused_share(order: Order, operation: Operation) -> Work | None:
    return next((work for work in order.shares if (work.name, work.state) == (operation.name, "paused")), None)


def _work_for(order: Order, operation: Operation) -> Work:
    if not order.is_shared_out:
        return order.work(operation.name)
    units = min(operation.units, math.ceil(order.unallotted() - CRUMB))
    if paused := _paused_share(order, operation):
        paused.share = paused.share if operation.is_reported else paused.good + units
        return paused
    order.shares.append(Work(operation.name, share=units))
    return order.shares[-1]
