"""Times work in plain Python, one run after another: each starts as soon as it can, after all placed before it.

In the literature this is a serial schedule generation scheme. Machines and tools are appended to, while a setter may
be booked in any gap. It loads no solver, so the API process can run it.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from plantsched.app.model.changeovers import NO_CHANGE
from plantsched.app.model.demands import Pool, Tool
from plantsched.app.model.feeding import Feed, Progress, frozen_feeds
from plantsched.app.model.loads import Share
from plantsched.app.model.model import Model, Placement, Stint
from plantsched.app.model.rota import Rota, headcounts
from plantsched.app.model.stocks import Need, StockLevels
from plantsched.app.model.tasks import Mode, Task
from plantsched.app.model.tool_copies import ToolCopies
from plantsched.app.planning.calendar import NEVER, Stretch, joined
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.roster import Headcount

_ANY_NUMBER = 1 << 40


class Work(NamedTuple):
    """What some machines do at one time: one task, or a load."""

    shares: Sequence[Share]
    machines: tuple[str, ...]


class Needs(NamedTuple):
    """The seconds of a changeover on a task's own machine and then on its second, and its own price."""

    own: int = 0
    on_second: int = 0
    cost: float = 0.0
    # Of those seconds, the last ones that fit a die and a co-die.
    fitting: int = 0
    fitting_second: int = 0


class Slot(NamedTuple):
    """When some work would run. It ends past the horizon if there is no time left for it."""

    start: int
    end: int
    needs: Needs = Needs()
    setup: Stretch | None = None  # as early as it can be
    pool: Pool | None = None
    stints: Sequence[Stint] = ()


class Timeline:
    """It begins with the frozen work."""

    def __init__(self, model: Model) -> None:
        self.model, week = model, model.week
        self.free = {machine: week.free_from(machine) for machine in model.machines}
        self.state, self.last_lot_of = dict(model.states_after_frozen), dict(model.last_lots_after_frozen)
        self.copies = ToolCopies(model)
        self.booked = headcounts(model, week.frozen if model.pools else ())
        self.rota, self.stocks = Rota(model, self.booked), StockLevels(model.stocks.values())
        self._held = {tool: _copies_away(tool) for tool in model.tools.values() if tool.at_hand}
        self.ends: dict[Task, int] = {}  # of the tasks that have been placed, in whole or in part
        self._runs: dict[Task, tuple[tuple[str, ...], Slot]] = {}  # the last of each
        self._placed, self._order_ends = defaultdict[Task, int](int), dict[str, int]()
        self._held_back = {
            task: order.end_from for job in week.end_from if (task := (order := model.orders[job]).held_back)
        }
        self._take_frozen_work()

    def _take_frozen_work(self) -> None:
        model, week = self.model, self.model.week
        drawing = Counter[Task]()
        for op in sorted(week.frozen, key=lambda op: op.starts) if model.tools or model.stocks else ():
            if task := model.tasks.get(op.key):
                self._hold_tools(task, op.machines, op.span)
                if not op.started:
                    self._take_tools(task, op.machines, op.starts, op.ends)
                    self.stocks.draw(task.needs_for(op.units or 1, drawing[task]), op.starts)
                    drawing[task] += op.units or 1
        spans = {(op.machines[:1], op.setup): op.setup_crew for op in week.frozen if op.setup and not op.begun}
        for setup in model.begun_setups:  # by its own stretches, since its machine may be closed to other work
            is_listed = ((setup.machine,), setup.span) in spans
            if not is_listed and (pool := model.pool_named(setup.crew, setup.machine)):
                self.booked[pool].add(pool.taken(setup.stretches), 1)
        for (machines, span), crew in spans.items():
            if pool := model.pool_named(crew, machines[0]):
                self.booked[pool].add(self.taken(pool, machines, span), 1)

    def units_left(self, task: Task) -> int:
        return task.units_to_plan - self._placed[task]

    def drawn_by(self, units: Mapping[Task, int]) -> list[Need]:
        """What so many more units of these tasks would draw."""
        return [need for task in units if task.needs for need in task.open_needs(units[task], self._placed[task])]

    def can_follow(self, task: Task) -> bool:
        """Whether all that it follows has been placed."""
        return all(self.units_left(before) <= 0 for before, _, _ in task.follows)

    def ready(self, task: Task, machines: tuple[str, ...] | None = None) -> int:
        """When its order arrives at a task that `can_follow`: on these machines, or else on those where it is first."""
        if not task.follows:
            return task.ready
        ends = (self.ends[one] + lag for one, lag, transfer in task.follows if one in self.ends and transfer is None)
        ways = (mode.machines for mode in task.modes()) if machines is None else [machines]
        fed = min((self._fed_from(task, way) for way in ways), default=0) if task.takes_transfer_lots else 0
        return max([task.ready, fed, *ends])

    def _fed_from(self, task: Task, machines: tuple[str, ...]) -> int:
        """The first start that its transfer lots allow. A wait for operators only makes it need them later."""
        model, feeds = self.model, list[Feed]()
        for link in task.follows:
            feeds += frozen_feeds(model.week, link)
            if link.transfer and link.before in self._runs:
                feeds.append(Feed(link.transfer, link.lag, self._progress(link.before)))
        working, seconds = model.run_calendars([task], machines)[1], task.seconds_on(machines[0])
        return max((feed.first_start(working, seconds) for feed in feeds), default=0)

    def _progress(self, task: Task) -> Progress:
        machines, slot = self._runs[task]
        if slot.stints:
            return Progress.of(stint.span for stint in slot.stints)
        start = slot.start if slot.end <= HORIZON else NEVER
        return Progress(self.model.run_calendars([task], machines)[1], start, task.seconds_on(machines[0]))

    def end_from(self, task: Task, units: int) -> int:
        """When so many more units of a task may end, by `max_early_hours`."""
        end_from = self._held_back.get(task, 0)
        is_last = end_from and units >= self.units_left(task) and self._order_ends.get(task.job, 0) < end_from
        return end_from if is_last else 0

    def needs(self, work: Work) -> Needs:
        """The changeover that this work would get if it came next."""
        if not work.machines:
            return Needs()
        leader, (name, *second) = work.shares[0].task, work.machines
        rule = self.model.machines[name].changeovers
        own, on_second = rule.change(self.state[name], rule.state_after(leader)), NO_CHANGE
        if second:
            rule = self.model.machines[second[0]].changeovers
            on_second = rule.change_as_second(self.state[second[0]], rule.state_after(leader, as_second=True))
        fixed = max(share.task.setup_after(self.last_lot_of[name], name) for share in work.shares)
        fitting = own.fitting_seconds, on_second.fitting_seconds
        return Needs(own.seconds + fixed, on_second.seconds, own.cost + on_second.cost, *fitting)

    def slot(self, work: Work, not_before: int = 0, setup: tuple[Pool, Stretch] | None = None) -> Slot:
        """Where work would lie if it came next. The caller may have chosen its `setup`."""
        model, machines, needs = self.model, work.machines, self.needs(work)
        ready = max([not_before, *(self.free[machine] for machine in machines)])
        tasks, end_from = self._units_by_task(work), 0
        for task, units in tasks.items():
            ready, end_from = (
                max(ready, self.ready(task, machines), task.pin_start or 0),
                max(end_from, self.end_from(task, units)),
            )
        if model.tools and (tools := [need for task in tasks for need in mounted_tools(task, machines)]):
            ready = max(ready, self.copies.all_ready(tools))
        if model.stocks:
            ready = max(ready, self.stocks.ready(self.drawn_by(tasks)))
        if not (needs.own or needs.on_second):
            return self._supplied_run(list(tasks), machines, Slot(ready, end_from, needs))
        if model.machines[machines[0]].heats_up:
            slot = Slot(max(ready, self.free[machines[0]] + needs.own), end_from, needs)
            slot = self._supplied_run(list(tasks), machines, slot, heating=needs.own)
            return slot._replace(setup=(slot.start - needs.own, slot.start))
        pool: Pool | None
        if setup or (pools := model.machines[machines[0]].setters):
            pool, span = setup or min(((one, self.first_setup(one, work, needs)) for one in pools), key=_end_of_offer)
        else:
            pool, span = None, self.setup_from(None, machines, needs, 0)
        return self._supplied_run(list(tasks), machines, Slot(max(ready, span[1]), end_from, needs, span, pool))

    def _supplied_run(self, tasks: list[Task], machines: tuple[str, ...], soonest: Slot, heating: int = 0) -> Slot:
        """The first run that has its operators and a copy of each tool, and neither starts nor ends sooner."""
        model, ready, machine = self.model, soonest.start, machines[0] if machines else None
        seconds, attention = max(task.seconds_on(machine) for task in tasks), model.attention(tasks[0], machine)
        while True:
            start, end = first_run(model, tasks, machines, ready, seconds, soonest.end, heating)
            stints: Sequence[Stint] = ()
            if end <= HORIZON and machine and attention:
                working, may_pause = (
                    model.run_calendars(tasks, machines)[1],
                    model.week.may_pause(tasks[0].job, machine),
                )
                end, stints = self.rota.attempt(machine, attention, working, start, seconds, may_pause)
                if not stints and end <= HORIZON:
                    ready = end
                    continue
            if end > HORIZON or not self._held or not (ready := self._copies_lacking(tasks, machines, (start, end))):
                return Slot(start, end, soonest.needs, soonest.setup, soonest.pool, stints)

    def _copies_lacking(self, tasks: list[Task], machines: tuple[str, ...], span: Stretch) -> int:
        """Until when a run would lack one of the copies that it needs, because some are away. 0 if it does not."""
        needed = Counter(tool for task in tasks for tool, _ in mounted_tools(task, machines) if tool in self._held)
        return max((self._held[tool].full_until([span], count) or 0 for tool, count in needed.items()), default=0)

    @staticmethod
    def _units_by_task(work: Work) -> dict[Task, int]:
        units: dict[Task, int] = {}
        for share in work.shares:
            units[share.task] = units.get(share.task, 0) + share.units
        return units

    def first_setup(self, pool: Pool | None, work: Work, needs: Needs, since: int = 0) -> Stretch:
        """The earliest span of a changeover for which a member of the pool, if it has one, is free."""
        machines, dies_free = work.machines, self._dies_free(work) if pool and pool.id else (0, 0)
        return self.free_setup(pool, machines, needs, since, dies_free)

    def free_setup(
        self, pool: Pool | None, machines: tuple[str, ...], needs: Needs, since: int, dies_free: tuple[int, int]
    ) -> Stretch:
        """The same, if its dies are free from then on."""
        span = self.setup_from(pool, machines, needs, since, dies_free)
        while pool and span[1] <= HORIZON and (freed := self.booked[pool].full_until(self.taken(pool, machines, span))):
            span = self.setup_from(pool, machines, needs, freed, dies_free)
        return span

    def _dies_free(self, work: Work) -> tuple[int, int]:
        """When a copy of its die, and one of its co-die, has left its last job."""
        free, taken = [0, 0], Counter[Tool]()
        for demand in work.shares[0].task.tools:
            (tool,) = demand.any_of
            times = sorted(copy.free for copy in self.copies.of[tool])
            free[demand.on_second_machine] = max([0, *times[: taken[tool] + 1]])
            taken[tool] += 1
        return free[0], free[1]

    def setup_from(
        self,
        pool: Pool | None,
        machines: tuple[str, ...],
        needs: Needs,
        since: int,
        dies_free: tuple[int, int] = (0, 0),
    ) -> Stretch:
        """The same, whether a member is free or not."""
        alone = self.model.changeover_calendar(pool, machines[0])
        end = alone.finish(max(since, self.free[machines[0]]), needs.own)
        if needs.fitting:
            end = max(end, alone.finish(dies_free[0], needs.fitting))
        if needs.on_second:
            begins = max(end, self.free[machines[1]], dies_free[1] if needs.fitting_second else 0)
            end = self.model.changeover_calendar(pool, *machines).finish(begins, needs.on_second)
        return last_setup(self.model, pool, machines, needs, end) if end < NEVER else (NEVER, NEVER)

    def taken(self, pool: Pool, machines: tuple[str, ...], span: Stretch) -> list[Stretch]:
        """When a changeover with this span takes a member."""
        if pool.stays_through_pauses:
            return [span]
        return joined(self.model.changeover_calendar(pool, machines[0]).segments(*span))

    def place(self, work: Work, slot: Slot, batch: str | None = None) -> list[Placement]:
        """Add work at its `slot`. A changeover that needs nobody moves up to its run."""
        machines, setup, leader = work.machines, slot.setup, work.shares[0].task
        if slot.pool and setup:
            self.booked[slot.pool].add(self.taken(slot.pool, machines, setup), 1)
        elif setup and slot.end <= HORIZON and not self.model.machines[machines[0]].heats_up:
            setup = last_setup(self.model, None, machines, slot.needs, slot.start)
        for index, name in enumerate(machines):
            self.free[name] = slot.end
            self.state[name] = self.model.machines[name].changeovers.state_after(leader, as_second=index > 0)
            self.last_lot_of[name] = None if index else leader.lot_of
        tasks = self._units_by_task(work)
        if self.model.stocks:
            self.stocks.draw(self.drawn_by(tasks), slot.start)
        for task, units in tasks.items():
            self._runs[task] = machines, slot
            self._placed[task] += units
            self.ends[task] = max(self.ends.get(task, 0), slot.end)
            self._order_ends[task.job] = max(self._order_ends.get(task.job, 0), slot.end)
            self._take_tools(task, machines, slot.start, slot.end, self._fitted_from(machines, slot))
            self._hold_tools(task, machines, (slot.start, slot.end))
        self.rota.book(slot.stints)
        crew = slot.pool.id if slot.pool else None
        return [Placement(one, machines, slot.start, slot.end, batch, setup, crew, slot.stints) for one in work.shares]

    def _fitted_from(self, machines: tuple[str, ...], slot: Slot) -> tuple[int, int]:
        """When a named crew begins to fit the die, and the co-die. NEVER for one that it does not fit."""
        needs, calendar = slot.needs, self.model.changeover_calendar
        if not (slot.pool and slot.pool.id and slot.setup and (needs.fitting or needs.fitting_second)):
            return NEVER, NEVER
        second_start = calendar(slot.pool, *machines).latest_start(slot.setup[1], needs.on_second)
        own = calendar(slot.pool, machines[0]).latest_start(second_start, needs.fitting)
        return own if needs.fitting else NEVER, second_start if needs.fitting_second else NEVER

    def _take_tools(
        self, task: Task, machines: tuple[str, ...], start: int, end: int, fitted_from: tuple[int, int] = (NEVER, NEVER)
    ) -> None:
        for demand in task.tools:
            if machine := demand.place(machines):
                self.copies.take(demand.any_of[0], machine, start, end, task.job, fitted_from[demand.on_second_machine])

    def _hold_tools(self, task: Task, machines: tuple[str, ...], span: Stretch) -> None:
        for tool, _ in mounted_tools(task, machines) if self._held else ():
            if tool in self._held:
                self._held[tool].add([span], 1)


def _end_of_offer(offer: tuple[Pool, Stretch]) -> int:
    return offer[1][1]


def _copies_away(tool: Tool) -> Headcount:
    """Counts the runs that hold a tool. It is full only in the spells in which some copies are away."""
    held = Headcount(_ANY_NUMBER)
    for span, at_hand in tool.at_hand:
        held.add([span], _ANY_NUMBER - at_hand)
    return held


def last_setup(model: Model, pool: Pool | None, machines: tuple[str, ...], needs: Needs, by: int) -> Stretch:
    """The last span of a changeover that is over by then."""
    alone = model.changeover_calendar(pool, *machines[:1])
    if not needs.on_second:
        start = alone.latest_start(by, needs.own)
        return start, alone.finish(start, needs.own)
    together = model.changeover_calendar(pool, *machines)
    second_start = together.latest_start(by, needs.on_second)
    return alone.latest_start(second_start, needs.own), together.finish(second_start, needs.on_second)


def mounted_tools(task: Task, machines: tuple[str, ...]) -> list[tuple[Tool, str]]:
    """Each tool of a task, with the machine that it is mounted on."""
    return [(demand.any_of[0], place) for demand in task.tools if (place := demand.place(machines))]


def modes_in_time(model: Model, task: Task, modes: list[Mode], ready: int) -> list[Mode]:
    """Of some modes, those in which the task can end within the horizon. If there are none, all of them."""
    if len(modes) == 1:
        return modes
    return [one for one in modes if first_run(model, [task], one.machines, ready, one.seconds)[1] <= HORIZON] or modes


def first_run(
    model: Model,
    tasks: Sequence[Task],
    machines: tuple[str, ...],
    ready: int,
    seconds: int,
    end_from: int = 0,
    heating: int = 0,
) -> Stretch:
    """The first start from `ready` on that the calendars allow, and the end, which is no sooner than `end_from`.

    Work that may not pause needs its time in one piece, together with the `heating` straight before it.
    """
    if (days := tasks[0].outside_days) is not None:
        return _first_trip(model, ready, days, end_from)
    starting, working = model.run_calendars(tasks, machines)
    if model.week.may_pause(tasks[0].job, *machines):
        start = starting.next_open(max(ready, working.latest_start(end_from - 1, seconds) + 1) if end_from else ready)
        return start, working.finish(start, seconds)
    start = starting.next_open(max(ready, end_from - seconds))
    while start < NEVER and (fitting := working.first_fit(start - heating, heating + seconds) + heating) != start:
        start = starting.next_open(fitting)
    return start, start + seconds


def _first_trip(model: Model, ready: int, days: float, end_from: int) -> Stretch:
    """Goods that leave later are never back sooner, so bisection finds the first trip that ends late enough."""
    trip = model.week.trip
    return trip(ready + bisect_left(range(ready, end_from), end_from, key=lambda at: trip(at, days)[1]), days)
