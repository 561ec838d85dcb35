"""What is left to decide once the frozen work stands. Times are in seconds here, and no variable is made yet."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cache
from typing import NamedTuple

from plantsched.app.model.changeovers import State
from plantsched.app.model.checker.auditing import check
from plantsched.app.model.demands import Pool, Tool
from plantsched.app.model.feeding import Feed, Progress, frozen_feeds
from plantsched.app.model.heads import Heads
from plantsched.app.model.model import Model
from plantsched.app.model.stocks import Stock, StockLevels
from plantsched.app.model.tasks import Order, Task
from plantsched.app.model.timeline import first_run, mounted_tools
from plantsched.app.model.tool_copies import ToolCopies
from plantsched.app.planning.audit import Audit
from plantsched.app.planning.calendar import Calendar
from plantsched.app.planning.limits import HORIZON
from plantsched.app.solvers.cpsat.marks import Mark, marks_of

_MOST_UNITS = 2_000
_MOST_PAIRS = 150_000  # of units that may follow each other or share a load; so many take some hundreds of MB
_MOST_UNITS_IN_PART = 6  # of one task, where only some orders are looked at; more prove more, and take longer


class Abandoned(Exception):
    """The formulation would be too large to be of use, or was told to stop before it was built."""


class Scope(NamedTuple):
    """How much of the week is stated. All but the default are relaxations: what they rule out is impossible."""

    jobs: Collection[str] | None = None  # only these orders are there
    dated: Collection[str] | None = None  # only these keep their deadlines and pinned starts
    unlimited: Collection[Tool | Pool | Stock] = ()  # these are never short, and such people are never away


class TimedMode(NamedTuple):
    """A mode with its calendars, and its earliest run if no changeover and no other open order were in the way."""

    machines: tuple[str, ...]
    seconds: int
    starting: Calendar
    working: Calendar
    may_pause: bool
    start: int
    end: int
    crews: tuple[Pool, ...] = ()  # those that can run it, if it needs people for more than its start
    attention: int = 0
    may_wait: bool = False  # for people, on an open machine: its crews do not always have the same number in


class Transition(NamedTuple):
    """From one state of a machine to the next, for a task that has it as its own or as its second."""

    before: State
    after: State
    as_second: bool


class ChangeFigures(NamedTuple):
    seconds: int
    cost: float
    fitting: int  # the last of those seconds, in which a die is fitted


def frozen_audit(model: Model) -> Audit:
    """Get it with `model.derived(frozen_audit)`."""
    return check(model, model.week.frozen).audit


class Outline:
    def __init__(self, model: Model, scope: Scope) -> None:
        self.model, self.scope, self.is_partial = model, scope, scope.jobs is not None
        tasks = [task for task in model.open_tasks if scope.jobs is None or task.job in scope.jobs]
        most = _MOST_UNITS_IN_PART if self.is_partial else _MOST_UNITS + 1
        self.units = {task: min(task.units_to_plan, most) for task in tasks}
        if not 0 < sum(self.units.values()) <= _MOST_UNITS:
            raise Abandoned
        self.orders = [model.orders[job] for job in dict.fromkeys(task.job for task in tasks)]
        self.modes: dict[Task, list[TimedMode]] = {}
        self.soonest_end: dict[Task, int] = {}
        # By machine: the tasks that may take it, each with whether as its second.
        self.visits: dict[str, dict[tuple[Task, bool], None]] = defaultdict(dict)
        copies = ToolCopies(model)
        self._stocks, self._is_steady = StockLevels(model.stocks.values()), cache(self._has_as_many_in_throughout)
        for task in tasks:
            self.modes[task] = [mode for mode in self._timed_modes(task, copies) if mode.end <= HORIZON]
            self.soonest_end[task] = min((mode.end for mode in self.modes[task]), default=HORIZON)
            for mode in self.modes[task]:
                for index, machine in enumerate(mode.machines):
                    self.visits[machine][task, index > 0] = None
        self.marks = {task: list(self._marks(task)) for task in tasks if task.takes_transfer_lots}
        self.may_wait = any(mode.may_wait for modes in self.modes.values() for mode in modes)
        if self._count_pairs() > _MOST_PAIRS:
            raise Abandoned
        # By machine: what each transition takes. Empty if the order of work there does not matter.
        self.changes = {machine: self._changes(machine) for machine in self.visits}

    def keeps_dates(self, job: str) -> bool:
        return self.scope.dated is None or job in self.scope.dated

    def pin_start(self, task: Task) -> int | None:
        return task.pin_start if self.keeps_dates(task.job) else None

    def setters(self, machine: str) -> list[Pool]:
        """Where other orders are left out, it is not known which changeovers there are, so none needs anybody."""
        pools = () if self.is_partial else self.model.machines[machine].setters
        return [pool for pool in pools if pool not in self.scope.unlimited]

    def changeover_calendars(self, machines: tuple[str, ...]) -> dict[Pool | None, Calendar]:
        """When a changeover that takes these machines advances, by the pool that does it."""
        if self.model.machines[machines[0]].heats_up:
            return {None: self.model.week.uptime(*machines)}
        pools: Collection[Pool | None] = self.setters(machines[0]) or (None,)
        return {pool: self.model.changeover_calendar(pool, *machines) for pool in pools}

    def needs_changeover(self, machine: str) -> bool:
        return bool(self.changes[machine]) or any(task.setup_on(machine) for task, _ in self.visits[machine])

    def soonest_order_end(self, order: Order) -> int:
        return max(order.frozen_end or 0, order.end_from, *(self.soonest_end.get(task, 0) for task in order.tasks))

    def _timed_modes(self, task: Task, copies: ToolCopies) -> Iterator[TimedMode]:
        model, week = self.model, self.model.week
        whole = (link for link in task.follows if link.before in self.soonest_end and not link.transfer)
        arrivals = (self.soonest_end[link.before] + link.lag for link in whole)
        supplied = self._stocks.ready(need for need in task.needs_for(1) if need.stock not in self.scope.unlimited)
        arrival = max(task.ready, self.pin_start(task) or 0, supplied, *arrivals)
        if task.outside_days is not None:
            trip = week.trip(arrival, task.outside_days)
            yield TimedMode((), task.seconds[None], week.plant_open, week.plant_days, True, *trip)
            return
        for machines, seconds in task.modes():
            tools = [need for need in mounted_tools(task, machines) if need[0] not in self.scope.unlimited]
            ready = max(arrival, copies.all_ready(tools, each_its_own=False), *map(week.free_from, machines))
            calendars, may_pause = model.run_calendars([task], machines), week.may_pause(task.job, *machines)
            crews = model.machines[machines[0]].runners if machines else ()
            if any(crew in self.scope.unlimited for crew in crews):
                hours = week.calendar(*machines), week.working_time(*machines)
                starting, working = (week.with_tools(one, *(tool.id for tool, _ in tools)) for one in hours)
                yield TimedMode(machines, seconds, starting, working, may_pause, ready, ready + seconds)
                continue
            mode = TimedMode(machines, seconds, *calendars, may_pause, ready, ready + seconds)
            if crews and (attention := model.attention(task, machines[0])):
                may_wait = may_pause and not all(self._is_steady(crew, mode.working) for crew in crews)
                mode = mode._replace(crews=crews, attention=attention, may_wait=may_wait)
            start, end = first_run(model, [task], machines, max([ready, *self._fed_from(task, mode)]), seconds)
            yield mode._replace(start=start, end=end)

    def _fed_from(self, task: Task, mode: TimedMode) -> Iterator[int]:
        """Moments before which its transfer lots let it not start. One that may wait needs only its first lot."""

        def first_start(feed: Feed) -> int:
            return feed.first_needed() if mode.may_wait else feed.first_start(mode.working, mode.seconds)

        for link in task.follows:
            yield from map(first_start, frozen_feeds(self.model.week, link))
            if link.transfer and (modes := self.modes.get(link.before)):
                runs = (Progress(one.working, one.start, one.seconds) for one in modes)
                yield min(first_start(Feed(link.transfer, link.lag, run)) for run in runs)

    def _marks(self, task: Task) -> Iterator[Mark]:
        for link in (link for link in task.follows if link.transfer):
            modes = [*self.modes[task], *self.modes.get(link.before, ())]
            has_pauses = any(mode.may_wait or (mode.may_pause and not mode.working.always_open) for mode in modes)
            yield from marks_of(self.model.week, link, has_pauses)

    def _has_as_many_in_throughout(self, crew: Pool, calendar: Calendar) -> bool:
        both = calendar & self.model.week.attendance.at_work[str(crew.id)]
        is_short = any(both.open_between(max(0, start), end) for (start, end), _ in crew.short_handed)
        return not is_short and both.open_between(0, HORIZON) in (0, calendar.open_between(0, HORIZON))

    def _count_pairs(self) -> int:
        machines, in_loads, arcs = self.model.machines, set[Task](), 0
        for name, visits in self.visits.items():
            in_loads.update(task for task, _ in visits if machines[name].loads)
            if not machines[name].changeovers.is_trivial or self._may_share_setups(name):
                arcs += sum(self.units[task] for task, _ in visits) ** 2
        return arcs + sum(self.units[task] for task in in_loads) ** 2 // 2

    def _may_share_setups(self, machine: str) -> bool:
        return any(task.lot is not None and task.setup_on(machine) for task, _ in self.visits[machine])

    def _changes(self, machine: str) -> dict[Transition, ChangeFigures]:
        """This allows for an order that is left out to come between two others, and so to shorten their changeover."""
        rule, heads = self.model.machines[machine].changeovers, self.model.derived(Heads)
        afters = {(rule.state_after(task, as_second), as_second): task for task, as_second in self.visits[machine]}
        befores = dict.fromkeys([self.model.states_after_frozen[machine], *(state for state, _ in afters)])
        shortest_run = self.model.derived(_shortest_run) if self.is_partial else 0
        changes = {}
        for (after, as_second), task in afters.items():
            most = HORIZON
            if self.is_partial:
                most = 0 if as_second else shortest_run + heads.least_change(task, machine)
            for before in befores:
                change = rule.change_as_second(before, after) if as_second else rule.change(before, after)
                seconds, fitting = min(change.seconds, most), min(change.fitting_seconds, most)
                changes[Transition(before, after, as_second)] = ChangeFigures(seconds, change.cost, fitting)
        has_second = any(task.second_machines for task, _ in self.visits[machine])
        return changes if has_second or self._may_share_setups(machine) or any(map(any, changes.values())) else {}


def _shortest_run(model: Model) -> int:
    runs = (seconds for task in model.open_tasks for machine, seconds in task.seconds.items() if machine)
    return min(runs, default=0)
