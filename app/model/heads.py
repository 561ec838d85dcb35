"""When work could be done if it had the plant to itself, after the frozen work. A task's earliest start is its head.

These are times that no plan beats, so bounds and proofs can rest on them. That is why a task is given the shorter of
two changeovers: straight from what its machine holds, or after other work that spares it a long one. With transfer lots
a task starts while its feeder still runs, in whichever of the feeder's modes lets it start first.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice, repeat

from plantsched.app.model.changeovers import State
from plantsched.app.model.demands import Pool, Tool
from plantsched.app.model.feeding import Feed, Progress, frozen_feeds
from plantsched.app.model.loads import Share
from plantsched.app.model.model import Model
from plantsched.app.model.tasks import Mode, Precedence, Task
from plantsched.app.model.timeline import Needs, Timeline, Work, first_run, mounted_tools
from plantsched.app.model.tool_copies import ToolCopies
from plantsched.app.planning.calendar import NEVER, Stretch
from plantsched.app.planning.limits import HORIZON, MAX_RECORDS
from plantsched.app.planning.schedule import TaskKey

MOST_LOADS = 5 * MAX_RECORDS  # that all tasks would make, each with the plant to itself; more take too long to write


class Heads:
    """Get it with `model.derived(Heads)`. Each load is taken to hold `LoadRule.most_units`."""

    def __init__(self, model: Model) -> None:
        self._model, self._timeline, self._copies = model, Timeline(model), ToolCopies(model)
        self.stocks = self._timeline.stocks  # after the frozen work
        self._ends: dict[Task, int] = {}
        self._step_ends: dict[TaskKey, int] = {}
        self._earliest_runs: dict[Task, list[Progress]] = {}
        self._first_ends: dict[str, list[tuple[int, Task]]] = {}
        self._least: dict[tuple[object, State], int] = {}
        self._timed = 0  # so many of the first open tasks have their end. Threads share this, and may time one twice

    def order_end(self, job: str) -> int:
        order = self._model.orders[job]
        ends = [max(self._step_end(task), order.end_from) for task in order.tasks if task.units_to_plan]
        return max([-NEVER if order.frozen_end is None else order.frozen_end, *ends])

    def end(self, task: Task) -> int:
        """Of a task that has units to plan."""
        if task not in self._ends:
            if task in self._feeders:
                self._earliest_runs[task] = self._runs_of(task)
            self._ends[task] = max(islice(self.load_ends(task), MOST_LOADS))
        return self._ends[task]

    def _step_end(self, task: Task) -> int:
        """Of a task together with the other lots of its step, which have to share the machines."""
        if task.lot_of is None:
            return self.end(task)
        if task.lot_of not in self._step_ends:
            order = self._model.orders[task.job]
            lots = [one for one in order.tasks if one.lot_of == task.lot_of and one.units_to_plan]
            machines = {machine for one in lots for machine in one.machines if machine}
            ends = heapq.merge(*(self._lot_ends(lots, machine) for machine in machines))
            self._step_ends[task.lot_of] = next(islice(ends, len(lots) - 1, None), 0)
        return max(self.end(task), self._step_ends[task.lot_of])

    def _lot_ends(self, lots: list[Task], machine: str) -> Iterator[int]:
        """Times that the first, the second and each further lot on a machine cannot end before."""
        lots = [one for one in lots if machine in one.machines]
        runs = (self.run(one, mode, self._arrived(one)) for one in lots for mode in one.modes_on(machine))
        end, working = min((end for _, end in runs), default=NEVER), self._model.week.working_time(machine)
        for seconds in repeat(min(one.seconds[machine] for one in lots)):
            yield end
            end = working.finish(end, seconds)

    def start(self, task: Task) -> int:
        ready = self._arrived(task)
        return min((self.run(task, mode, ready)[0] for mode in task.modes()), default=NEVER)

    def ready(self, task: Task) -> int:
        """By its release, its pin and all that it follows."""
        ready = self._arrived(task)
        if task.takes_transfer_lots:
            return max(ready, min((self._fed_from(task, mode)[0] for mode in task.modes()), default=0))
        return ready

    def _arrived(self, task: Task) -> int:
        """The same without transfer lots, which depend on its mode."""
        ready = max(task.ready, task.pin_start or 0)
        for before, lag, transfer in task.follows:
            while before.units_to_plan and before not in self._ends:  # in their order: chains are too long to recurse
                for other in self._model.open_tasks[(index := self._timed) : index + 1]:
                    self.end(other)
                    self._timed = index + 1
            if before.units_to_plan and transfer is None:
                ready = max(ready, self._step_end(before) + lag)
        return ready

    def _fed_from(self, task: Task, mode: Mode) -> Stretch:
        """When its transfer lots let it start, and end.

        A run that may be left standing for want of operators can start on its first lot, since the others may arrive
        while it stands. That does not let it end any sooner.
        """
        model, working = self._model, self._model.run_calendars([task], mode.machines)[1]
        may_stand = model.attention(task, mode.machine) and model.week.may_pause(task.job, *mode.machines)
        start = steady = 0
        for feeds in (feeds for link in task.follows for feeds in self._ways_to_feed(link)):
            steady = max(steady, min(feed.first_start(working, mode.seconds) for feed in feeds))
            start = max(start, min(feed.first_needed() for feed in feeds)) if may_stand else steady
        return start, working.finish(steady, mode.seconds)

    def _ways_to_feed(self, link: Precedence) -> Iterator[list[Feed]]:
        """The feeds of one link. Those in one list are the feeder's modes, of which a plan takes one."""
        yield from ([feed] for feed in frozen_feeds(self._model.week, link))
        before, lag, transfer = link
        if transfer and before.units_to_plan and (runs := self._earliest_runs[before]):
            yield [Feed(transfer, lag, run) for run in runs]

    def _runs_of(self, task: Task) -> list[Progress]:
        """Its earliest in each mode."""
        ready, calendars = self._arrived(task), self._model.run_calendars
        return [
            Progress(calendars([task], mode.machines)[1], self.run(task, mode, ready)[0], mode.seconds)
            for mode in task.modes()
        ]

    @cached_property
    def _feeders(self) -> set[Task]:
        """The tasks that hand on transfer lots."""
        return {link.before for task in self._model.open_tasks for link in task.follows if link.transfer}

    def load_ends(self, task: Task) -> Iterator[int]:
        """The rising ends of a task's loads, or its one end. NEVER is the last, if there is no time for the rest."""
        ready, left, free = self._arrived(task), task.units_to_plan, self._timeline.free
        least = min(task.seconds.values(), default=0)
        # For each machine: when its next run ends or, while that is still a guess, a moment that is no later.
        queue = [
            (
                max(ready, free.get(machine or "", 0)) + (least if task.allowed else task.seconds[machine]),
                True,
                machine or "",
            )
            for machine in (task.allowed if task.allowed and not task.pin_machine else task.machines)
        ]
        heapq.heapify(queue)
        last_ends: dict[str, int] = {}
        while left > 0:
            end, is_guess, machine = heapq.heappop(queue) if queue else (NEVER, False, "")
            if not is_guess:
                yield end
                rule = self._model.machines[machine].loads if left > 1 and end < NEVER else None
                left -= rule.most_units(task) if rule else left
                last_ends[machine] = end
                heapq.heappush(queue, (end + least, True, machine))
            elif machine in last_ends:
                heapq.heappush(queue, (self._next_load_end(task, machine, last_ends[machine]), False, machine))
            elif (machine or None) in task.seconds:
                ends = (self.run(task, mode, ready)[1] for mode in task.modes_on(machine or None))
                heapq.heappush(queue, (min(ends, default=NEVER), False, machine))

    def _next_load_end(self, task: Task, machine: str, after: int) -> int:
        heating = self.least_change(task, machine) if self._model.machines[machine].heats_up else 0
        return first_run(self._model, [task], (machine,), after + heating, task.seconds[machine], heating=heating)[1]

    def run(self, task: Task, mode: Mode, ready: int, end_from: int = 0) -> Stretch:
        """The first start and the first end in one mode. A pinned start that cannot hold gives a later one."""
        fed, fed_until = self._fed_from(task, mode) if task.takes_transfer_lots else (0, 0)
        start, end = self._run(task, mode, max(ready, fed), end_from)
        return start, max(end, fed_until)

    def _run(self, task: Task, mode: Mode, ready: int, end_from: int) -> Stretch:
        model, machines = self._model, mode.machines
        ready = max([ready, *(self._timeline.free[machine] for machine in machines)])
        if task.demands:
            ready = max(ready, self._copies.all_ready(mounted_tools(task, machines), each_its_own=False))
        if task.needs:
            ready = max(ready, self.stocks.ready(task.needs_for(1)))
        runs_loads = machines and model.machines[machines[0]].loads
        is_last = task.job in model.week.end_from and not runs_loads and len(model.orders[task.job].tasks) == 1
        end_from = self._timeline.end_from(task, task.units_to_plan) if is_last else end_from
        needs = self._timeline.needs(Work([Share(task)], machines))
        if not (needs.own or needs.on_second):
            return first_run(model, [task], machines, ready, mode.seconds, end_from)
        if model.machines[machines[0]].heats_up:
            ways = self._ways_to_heat_up(task, machines[0], needs.own)
            return min(
                first_run(model, [task], machines, max(ready, at), mode.seconds, end_from, heat) for at, heat in ways
            )
        return first_run(model, [task], machines, max(ready, self._set_up(task, mode, needs)), mode.seconds, end_from)

    def _ways_to_heat_up(self, task: Task, machine: str, direct: int) -> Iterator[tuple[int, int]]:
        """Each a moment at which the machine can be ready, and the seconds before it that it heats for."""
        yield self._timeline.free[machine] + direct, direct
        if (least := self.least_change(task, machine)) < direct:
            yield self.first_other_end(task, machine) + least, least

    def _set_up(self, task: Task, mode: Mode, needs: Needs) -> int:
        """When its machines can be ready for it: straight away, or after another task has changed one of them."""
        machine = mode.machines[0]
        soonest = self._changed_over(task, mode, needs)
        if (least := self.least_change(task, machine) + task.least_setup(machine)) < needs.own:
            calendar = self._model.week.calendar(machine)
            soonest = min(soonest, calendar.finish(self.first_other_end(task, machine), least))
        if needs.on_second:
            own = min(soonest, self._changed_over(task, mode, Needs(needs.own)))
            soonest = min(soonest, max(own, self.first_other_end(task, mode.machines[1])))
        return soonest

    def _changed_over(self, task: Task, mode: Mode, needs: Needs) -> int:
        pools = self._setters(mode.machines[0]) or (None,)
        return min(self._timeline.setup_from(pool, mode.machines, needs, 0)[1] for pool in pools)

    def _setters(self, machine: str) -> tuple[Pool, ...]:
        return self._model.machines[machine].setters

    def least_change(self, task: Task, machine: str) -> int:
        """No change from a task of this plan to this one takes less, besides its own `setup`."""
        rule = self._model.machines[machine].changeovers
        if (key := (rule, rule.state_after(task))) not in self._least:
            self._least[key] = rule.least_seconds(map(rule.state_after, self._one_of_each_family), key[1])
        return self._least[key]

    @cached_property
    def _one_of_each_family(self) -> list[Task]:
        return list({task.family: task for task in self._model.open_tasks}.values())

    def first_other_end(self, task: Task, machine: str) -> int:
        """A time before which no other task has left the machine in a new state."""
        if machine not in self._first_ends:
            free = self._timeline.free[machine]
            ends = ((max(free, one.ready, one.pin_start or 0) + seconds, one) for one, seconds in self.visits(machine))
            self._first_ends[machine] = heapq.nsmallest(2, ends, key=lambda found: found[0])
        return next((end for end, other in self._first_ends[machine] if other is not task), NEVER)

    def visits(self, machine: str, among: Iterable[Task] | None = None) -> Iterator[tuple[Task, int]]:
        """The tasks that could take a machine, as their own or as their second, each with its least seconds there."""
        for task in self._model.open_tasks if among is None else among:
            if task.pin_machine in (None, machine) and (seconds := task.seconds.get(machine)):
                yield task, seconds
            if task.demands and machine in task.second_machines:
                yield task, min(task.seconds.values())

    def longest_load(self, task: Task) -> int:
        """No load with the task in it lasts longer."""
        return min(task.most_seconds, self._longest_of_family[task.family])

    @cached_property
    def _longest_of_family(self) -> dict[str | None, int]:
        longest: dict[str | None, int] = defaultdict(int)
        for task in self._model.tasks.values():
            longest[task.family] = max([longest[task.family], *task.seconds.values()])
        return longest


class FirstChoices(Heads):
    """Times a task on its first machine and with its first crew, however many it has. These are no bounds."""

    def end_after(self, task: Task, ready: int) -> int:
        """No sooner than `Heads.end`, if all that it follows has ended by `ready`."""
        mode = next(task.modes(), None)
        return NEVER if mode is None else self._run(task, mode, max(ready, task.ready, task.pin_start or 0), 0)[1]

    def _setters(self, machine: str) -> tuple[Pool, ...]:
        return super()._setters(machine)[:1]


class HeadsAlone(Heads):
    """As if only the frozen work and a task's own order were planned.

    No order ends sooner. One of a single run ends exactly then, unless it lacks people or copies of a tool once it
    has started.
    These times are no bounds on a plan of the whole week, since another order may spare it a long changeover, or make
    its load last longer and so start sooner.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._copies = self._timeline.copies
        links = ((task.job, before.job) for task in model.open_tasks for before, _, _ in task.follows)
        self._in_assemblies = {job for link in links if link[0] != link[1] for job in link}

    def order_end(self, job: str) -> int:
        order, end = self._model.orders[job], super().order_end(job)
        task = order.held_back
        if not task or end > order.end_from or sum(one.is_final for one in order.tasks) > 1:
            return end
        ready = self.ready(task)
        runs = (
            self.run(task, mode, ready, order.end_from)
            if task.units_to_plan == 1
            else first_run(self._model, [task], mode.machines, ready, mode.seconds, order.end_from)
            for mode in task.modes()
        )
        return min((ends for _, ends in runs), default=end)

    def _changed_over(self, task: Task, mode: Mode, needs: Needs) -> int:
        """It waits for a setter, and a named crew begins to fit a die only when the frozen work has freed a copy."""
        free, fitted = [0, 0], Counter[Tool]()
        for demand in task.tools:
            if needs.fitting_second if demand.on_second_machine else needs.fitting:
                (tool,) = demand.any_of
                fitted[tool] += 1
                times = sorted(copy.free for copy in self._copies.of[tool])
                free[demand.on_second_machine] = max([0, *times[: fitted[tool]]])
        return min(
            self._timeline.free_setup(
                pool, mode.machines, needs, 0, (free[0], free[1]) if pool and pool.id else (0, 0)
            )[1]
            for pool in self._model.machines[mode.machines[0]].setters or (None,)
        )

    def run(self, task: Task, mode: Mode, ready: int, end_from: int = 0) -> Stretch:
        """It starts only when the frozen work leaves it its operators."""
        model, (start, end) = self._model, super().run(task, mode, ready, end_from)
        while end <= HORIZON and mode.machine and (attention := model.attention(task, mode.machine)):
            starting = model.run_calendars([task], mode.machines)[0]
            if (staffed := self._timeline.rota.first_free(mode.machine, attention, starting, start)) == start:
                break
            start, end = super().run(task, mode, staffed, end_from)
        return start, end

    def _others_there(self, task: Task, machine: str) -> Iterator[tuple[Task, int]]:
        """The `visits` of the other tasks of its order."""
        own = self._model.orders[task.job].tasks
        return self.visits(machine, (one for one in own if one.units_to_plan and one is not task))

    def least_change(self, task: Task, machine: str) -> int:
        if task.job in self._in_assemblies:
            return super().least_change(task, machine)
        rule = self._model.machines[machine].changeovers
        others = [one for one, _ in self._others_there(task, machine)]
        states = {rule.state_after(one) for one in (task, *others)}
        states |= {rule.state_after(one, as_second=True) for one in others if machine in one.second_machines}
        return min(rule.change(state, rule.state_after(task)).seconds for state in states)

    def first_other_end(self, task: Task, machine: str) -> int:
        if task.job in self._in_assemblies:
            return super().first_other_end(task, machine)
        free, others = self._timeline.free[machine], self._others_there(task, machine)
        return min((max(free, one.ready) + seconds for one, seconds in others), default=NEVER)
