"""What is left to plan, numbered, and what the frozen work leaves for it. Times are seconds after the plan's start.

The search places each of its tasks on one machine, in one piece. So a task of the model may become several: one for
each lot of its units, or one for its own machine and a partner for its second.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from plantsched.app.model.changeovers import LabelRule, State
from plantsched.app.model.demands import Copy, Pool, Tool
from plantsched.app.model.model import Model
from plantsched.app.model.tasks import Labels, Order, Task
from plantsched.app.model.timeline import Timeline, first_run, modes_in_time
from plantsched.app.model.transfers import Transfer
from plantsched.app.planning.calendar import Calendar
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.records import NONE
from plantsched.app.solvers.decoding.packed import PackedLoad, PackedModel

MOST_AT_ONCE = 64  # copies of one tool, or members of one crew, that a plan keeps busy; more would slow every move
_LOTS_IN_A_LOAD = 4  # at least, in a task's largest load; more fill loads better, and make the plan longer
_MOST_LOTS_IN_A_LOAD = 16  # a machine that takes less than one such lot is not used
_MOST_SPLIT_LOADS = 1_000  # of one task; a larger one is planned in whole loads


class OpenMode(NamedTuple):
    """One way to do an open task."""

    number: int
    machine: int  # NONE if it is done outside
    seconds: int
    not_before: int  # by its release, its pin, the frozen work that it follows, and `max_early_hours`
    calendar: Calendar  # in which it may start
    working: Calendar  # in which it can go on
    pauses: bool


class Place(NamedTuple):
    """Where an earlier plan had an open task."""

    machine: int
    start: int
    end: int


@dataclass(eq=False, slots=True)
class OpenTask:
    """A task of the model, one lot of its units, or the partner that holds its second machine."""

    number: int
    source: Task
    job: int
    family: int
    units: int
    tool: int  # NONE if it has none that can be short
    pin_start: int  # NONE without one
    units_before: int = 0  # in the earlier lots of its task
    is_second: bool = False
    partner: "OpenTask | None" = None
    wait: int = 0  # until what follows it may start
    modes: list[OpenMode] = field(default_factory=list)
    follows: list["OpenTask"] = field(default_factory=list)
    followers: list["OpenTask"] = field(default_factory=list)
    transfers: dict["OpenTask", Transfer] = field(default_factory=dict)  # from those of `follows` that it may overlap
    was: Place | None = None  # in the previous schedule
    load: "GivenLoad | None" = None

    @property
    def bulk(self) -> float:
        """Its room in a load, by the first measure."""
        return self.units * self.source.bulk[0] if self.source.bulk else 0.0

    @property
    def least_seconds(self) -> int:
        return min(mode.seconds for mode in self.modes)

    def mode_on(self, machine: int) -> OpenMode | None:
        return next((mode for mode in self.modes if mode.machine == machine), None)


class GivenLoad(NamedTuple):
    """One of a `PackedModel`'s loads."""

    number: int
    machine: int
    source: PackedLoad
    lots: list[OpenTask]  # the first is of the task that leads


@dataclass(slots=True)
class OpenOrder:
    """Its tasks have consecutive numbers."""

    source: Order
    tasks: list[OpenTask]
    was_planned: bool = False  # the previous schedule has work of it that is not frozen
    has_changed: bool = False  # that work is not of the same steps as today's, so the order counts as moved


class Backlog:
    """Get it with `model.derived(Backlog)`. A task's number is above those of the tasks that it follows."""

    def __init__(self, model: Model) -> None:
        self.model, self.machines = model, list(model.machines.values())
        self.machine_number: dict[str | None, int] = {name: at for at, name in enumerate(model.machines)} | {None: NONE}
        self.calendars = [model.week.calendar(name) for name in model.machines]
        self.free = [model.week.free_from(name) for name in model.machines]
        self.crews = list(model.pools.values())
        self.tools = [tool for tool in model.tools.values() if tool.copies]
        self.has_moves = bool(self.tools) and any(machine.move_seconds for machine in self.machines)
        self._tool_number = {tool: number for number, tool in enumerate(self.tools)}
        self._family_number: dict[Hashable, int] = {None: 0}
        self.held = [model.states_after_frozen[name] for name in model.machines]
        self.held_families = list(map(self._family, self.held))
        self.tasks: list[OpenTask] = []
        self.modes: list[OpenMode] = []
        self.lots: dict[Task, list[OpenTask]] = {}  # without partners
        loads = enumerate(model.loads if isinstance(model, PackedModel) else ())
        self.given_loads = [GivenLoad(number, self.machine_number[load.machine], load, []) for number, load in loads]
        self._loads_of = defaultdict[Task, list[GivenLoad]](list)
        for load in self.given_loads:
            for task in load.source.units:
                self._loads_of[task].append(load)
        self.orders = [self._order(number, order) for number, order in enumerate(model.orders.values())]
        self.families = list(self._family_number)
        self._note_previous_schedule()

    def _family(self, state: State) -> int:
        """Moves bring the tasks of one family together. Among labels, that is taken to be the material."""
        family = Labels(material=state.material) if isinstance(state, Labels) else state
        return self._family_number.setdefault(family, len(self._family_number))

    def _order(self, job: int, order: Order) -> OpenOrder:
        first, held_back = len(self.tasks), order.held_back
        for task in (task for task in order.tasks if task.units_to_plan):
            self._add_lots(job, task, order.end_from if task is held_back else 0)
        return OpenOrder(order, self.tasks[first:])

    def _add_lots(self, job: int, task: Task, end_from: int) -> None:
        """The first lot keeps the task's pinned start, and the last one waits for `end_from`."""
        room = self._units_in_a_run(task)
        sizes = self._lot_sizes(task, room)
        family = self._family(task.labels if self._goes_by_material(task) else task.family)
        lots = self.lots[task] = []
        for index, (units, load) in enumerate(sizes):
            pin_start = NONE if task.pin_start is None or index else task.pin_start
            lot = OpenTask(len(self.tasks), task, job, family, units, self._tool_of(task, on_second=False), pin_start)
            lot.units_before = lots[-1].units_before + lots[-1].units if lots else 0
            self.tasks.append(lot)
            lots.append(lot)
            ready = max(task.ready, task.pin_start or 0) if index else task.ready
            if load:
                lot.load = load
                load.lots.insert(0 if task is next(iter(load.source.units)) else len(load.lots), lot)
            for machine in (machine for machine, most in room.items() if units <= most):
                self._add_mode(lot, machine, ready, end_from if index == len(sizes) - 1 else 0)
            for before, lag, transfer in task.follows:
                for other in self.lots.get(before, ()):
                    lot.follows.append(other)
                    other.followers.append(lot)
                    other.wait = lag
                    lot.transfers |= {other: transfer} if transfer else {}
            if task.second_machines:
                self._add_partner(lot)

    def _lot_sizes(self, task: Task, room: Mapping[str | None, int]) -> list[tuple[int, GivenLoad | None]]:
        """Those in given loads, and then the rest. A pinned start is kept by one unit.

        Units that have their material share no lot with those that may have to wait for it.
        """
        size, loads = _lot_size(task, list(room.values())), self._loads_of.get(task, [])
        shares = ((load, load.source.units[task], min(size, room[load.source.machine])) for load in loads)
        given = [(units, load) for load, share, most in shares for units in _in_lots(share, most)]
        pinned = [] if task.pin_start is None or given else [1]
        taken = len(pinned) + sum(units for units, _ in given)
        supplied = max(0, min(task.units_to_plan, task.open_supplied) - taken)
        rest = pinned + _in_lots(supplied, size) + _in_lots(task.units_to_plan - taken - supplied, size)
        return [*given, *((units, None) for units in rest)]

    def _goes_by_material(self, task: Task) -> bool:
        rules = (self.model.machines[name].changeovers for name in task.seconds if name)
        return task.labels.material is not None and all(isinstance(rule, LabelRule) for rule in rules)

    def _units_in_a_run(self, task: Task) -> dict[str | None, int]:
        """By machine: how many units of the task it takes at once. One on which they would never end is left out."""
        model, left = self.model, task.units_to_plan
        modes = modes_in_time(model, task, list(task.modes()), task.ready)
        rules = {mode.machine: model.machines[mode.machine].loads if mode.machine else None for mode in modes}
        return {name: rule.empty().take(task, left) if rule and left > 1 else left for name, rule in rules.items()}

    def _tool_of(self, task: Task, on_second: bool) -> int:
        tools = (demand.any_of[0] for demand in task.tools if demand.on_second_machine == on_second)
        return next((self._tool_number[tool] for tool in tools if tool.copies), NONE)

    def _add_mode(self, lot: OpenTask, machine: str | None, not_before: int, end_from: int) -> None:
        task, machines = lot.source, () if machine is None else (machine,)
        calendar, working = self.model.run_calendars([task], machines)
        seconds, pauses = 0 if lot.is_second else task.seconds[machine], self.model.week.may_pause(task.job, *machines)
        if task.outside_days is not None:
            (calendar, working), pauses = self._trip_calendars, True
            not_before = first_run(self.model, [task], machines, not_before, seconds, end_from)[0]
        elif end_from:
            early = working.latest_start(end_from - 1, seconds) + 1 if pauses else end_from - seconds
            not_before = max(not_before, early)
        mode = OpenMode(len(self.modes), self.machine_number[machine], seconds, not_before, calendar, working, pauses)
        self.modes.append(mode)
        lot.modes.append(mode)

    @cached_property
    def _trip_calendars(self) -> tuple[Calendar, Calendar]:
        """Goods also leave and come back at the very end of a shift."""
        week = self.model.week
        return week.plant_open.plus([(end, end + 1) for end in week.plant_open.closes]), week.plant_days

    def _add_partner(self, main: OpenTask) -> None:
        task, tool = main.source, self._tool_of(main.source, on_second=True)
        main.partner = OpenTask(
            len(self.tasks), task, main.job, main.family, 1, tool, NONE, is_second=True, partner=main
        )
        self.tasks.append(main.partner)
        for machine in task.second_machines:
            self._add_mode(main.partner, machine, task.ready, 0)

    def _note_previous_schedule(self) -> None:
        earlier = self.model.week.earlier
        for task, place in self.places_in(earlier):
            task.was = place
        places, steps = defaultdict(set), defaultdict(set)
        for op in earlier:
            places[op.job].add((self.machine_number[op.machine], op.starts, op.ends))
            steps[op.job].add(op.key)
        for order in (order for order in self.orders if order.source.id in steps):
            order.was_planned = True
            order.has_changed = steps[order.source.id] != {task.source.key for task in order.tasks}
            lots = [task for task in order.tasks if not task.is_second]
            if not order.has_changed and {task.was for task in lots} != places[order.source.id]:
                lots[-1].was = None  # its lots are too few to be in all of its earlier loads, so it cannot stay

    def places_in(self, operations: Sequence[Operation]) -> Iterator[tuple[OpenTask, Place]]:
        """Where another plan has the open tasks, as far as it has them."""
        runs = defaultdict(list)
        for op in operations:
            if task := self.model.tasks.get(op.key):
                runs[task].append(EarlierRun(op.units or 1, op.machines, op.starts, op.ends))
        for task, own in runs.items():
            yield from self.places_of(task, own)

    def places_of(self, task: Task, runs: Sequence["EarlierRun"]) -> Iterator[tuple[OpenTask, Place]]:
        """Share a task's lots out among its runs in another plan: each goes where its first unit was.

        One in a given load goes where that load is, if the plan has it.
        """
        loads, lots = {(run.machines, run.start): run for run in runs}, list[OpenTask]()
        others = runs
        for lot in self.lots.get(task, ()):
            if lot.load and (run := loads.get(((lot.load.source.machine,), lot.load.source.start))):
                others = [one for one in others if (one.machines, one.start) != (run.machines, run.start)]
                yield lot, Place(lot.load.machine, run.start, run.end)
            else:
                lots.append(lot)
        ahead, units = sorted(others or runs, key=lambda run: run.start, reverse=True), 0
        for lot in lots:
            while len(ahead) > 1 and units >= ahead[-1].units:
                units -= ahead.pop().units
            run, units = ahead[-1], units + lot.units
            for member, machine in zip((lot, lot.partner), run.machines or (None,), strict=False):
                if member and machine in self.machine_number:
                    yield member, Place(self.machine_number[machine], run.start, run.end)

    def tails(self, within_job: bool) -> list[int]:
        """By task: the least time from its end to that of its order, or else of all that follows it."""
        tails = [0] * len(self.tasks)
        for task in reversed(self.tasks):
            for one in task.followers:
                if (one.job == task.job or not within_job) and (rest := rest_after(task, one)) is not None:
                    tails[task.number] = max(tails[task.number], task.wait + rest + tails[one.number])
        return tails

    @cached_property
    def copies(self) -> list[list[Copy]]:
        """For each tool, the copies that could be of use, as the frozen work leaves them, the soonest first."""
        after_frozen, users = Timeline(self.model).copies.of, [0] * len(self.tools)
        for task in self.tasks:
            if task.tool != NONE:
                users[task.tool] += 1

        def of_use(tool: Tool, count: int) -> list[Copy]:
            copies = sorted(
                (one._replace(free=max(0, one.free)) for one in after_frozen[tool]), key=lambda one: one.free
            )
            return copies[: MOST_AT_ONCE if self.has_moves else max(1, min(count, MOST_AT_ONCE))]

        return list(map(of_use, self.tools, users))

    @cached_property
    def members_free(self) -> list[list[int]]:
        """For each crew, when each member that could be of use is through with frozen changeovers, in order."""
        model, week = self.model, self.model.week
        begun = week.inherited.begun_setups if week.inherited else []
        busy = [(setup.crew, setup.machine, setup.ends) for setup in begun]
        runs = {(op.machine, op.starts): op for op in week.frozen if op.setup}  # each step of a load has its changeover
        busy += [(op.setup_crew, op.machine, op.setup[1]) for op in runs.values() if op.setup and not op.begun]

        def free_from(crew: Pool) -> list[int]:
            of_use = max(1, min(MOST_AT_ONCE, sum(crew in machine.setters for machine in self.machines)))
            latest = sorted(max(0, end) for name, on, end in busy if model.pool_named(name, on) is crew)[-crew.size :]
            return ([0] * min(crew.size - len(latest), of_use) + latest)[:of_use]

        return list(map(free_from, self.crews))


class EarlierRun(NamedTuple):
    """Some units of a task in another plan."""

    units: int
    machines: tuple[str, ...]
    start: int
    end: int


def rest_after(feeder: OpenTask, follower: OpenTask) -> int | None:
    """The least seconds that a follower runs once all of a feeder has arrived. None if it need not wait for all."""
    seconds = follower.least_seconds
    if (transfer := follower.transfers.get(feeder)) is None:
        return seconds
    completed, needed = transfer.mark(transfer.lots[-1]) if transfer.lots else (0.0, 0.0)
    return int((1 - needed) * seconds) if completed > 1 - 1e-12 else None


def _lot_size(task: Task, room: Sequence[int]) -> int:
    """One that the smallest machine takes, if that is not tiny."""
    largest = max(room)
    size = max(1, min(*room, largest // _LOTS_IN_A_LOAD), largest // _MOST_LOTS_IN_A_LOAD)
    return largest if task.units_to_plan > _MOST_SPLIT_LOADS * largest else size


def _in_lots(units: int, size: int) -> list[int]:
    full, rest = divmod(units, size)
    return [size] * full + ([rest] if rest else [])
