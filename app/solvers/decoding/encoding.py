"""Lays a model's backlog out in the records of `arrays`, and makes each thread's `State`."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from statistics import fmean
from typing import NamedTuple

import numpy as np

from plantsched.app.model.chambers.chamber import Chamber
from plantsched.app.model.chambers.filling import MOST_SPACES
from plantsched.app.model.chambers.measures import turns
from plantsched.app.model.demands import Pool
from plantsched.app.model.model import Model
from plantsched.app.model.tasks import Mode as TaskMode
from plantsched.app.model.usual_cost import usual_cost
from plantsched.app.planning.calendar import NEVER, Calendar
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.hours import open_hours
from plantsched.app.search.kernels import Indices
from plantsched.app.search.records import NONE, Table, new_table, table_of
from plantsched.app.solvers.decoding.arrays import (
    ALWAYS,
    Change,
    Feed,
    Job,
    LabelTable,
    Machine,
    Mode,
    Node,
    Packing,
    Piece,
    Plant,
    Service,
    ShopArrays,
)
from plantsched.app.solvers.decoding.backlog import Backlog, OpenMode, OpenOrder, OpenTask
from plantsched.app.solvers.decoding.changeover_tables import ChangeoverTables
from plantsched.app.solvers.decoding.state import Member, State, empty_state

# What the tie-breakers count for, as shares of `Scale.usual_cost`: too little to outweigh a real gain.
_MOVED_TIE, _SETUP_TIE = 1e-4, 1e-5
_MONTH = 28 * 24 * HOUR


class Scale(NamedTuple):
    """The size of a usual task: its seconds, and what it costs to hold an order up for so long."""

    seconds: float
    usual_cost: float


def scale_of(model: Model) -> Scale:
    backlog = model.derived(Backlog)
    seconds = fmean([mode.seconds for mode in backlog.modes if mode.machine != NONE and mode.seconds] or [HOUR])
    return Scale(seconds, usual_cost(model, seconds))


def usual_calendar(backlog: Backlog) -> Calendar:
    usual = Counter(backlog.calendars).most_common(1)
    return usual[0][0] if usual else Calendar.always()


class Encoding:
    """Get it with `model.derived(Encoding)`. The threads of a search share its `arrays`."""

    def __init__(self, model: Model) -> None:
        self._model, self._backlog, self._scale = model, model.derived(Backlog), model.derived(scale_of)
        backlog = self._backlog
        self._calendars: dict[Calendar, int] = {Calendar.always(): 0}
        self._is_always_open: dict[Calendar, bool] = {}
        self._pools = _crew_pools(backlog)
        self._first_tool = len(backlog.tasks) + len(backlog.machines)
        self._first_pool = self._first_tool + len(backlog.tools)
        self._null = self._first_pool + len(self._pools)
        self._tables = tables = ChangeoverTables(backlog, self._null + 1)
        self._members = self._members_at_start()
        services: list[Service] = []
        machines, modes, plant = self._machines(services), self._modes(), self._plant()
        arcs_from, arcs = arcs_of([task.follows for task in backlog.tasks])
        packings = [Packing(machine=load.machine, tasks=len(load.lots)) for load in backlog.given_loads]
        self.arrays = ShopArrays(
            tasks=self._nodes(),
            modes=modes,
            machines=machines,
            jobs=self._jobs(),
            services=table_of(Service, services),
            changes=table_of(Change, tables.changes),
            label_tables=table_of(LabelTable, tables.label_tables),
            labels=tables.labels,
            pieces=table_of(Piece, list(map(_piece, backlog.tasks)) if machines["is_chamber"].any() else []),
            packings=table_of(Packing, packings),
            feeds=table_of(Feed, [feed for task in backlog.tasks for feed in _feeds(task)]),
            arcs_from=arcs_from,
            arcs=arcs,
            hours=open_hours(list(self._calendars))[0],
            plant=table_of(Plant, [plant]),
        )

    def new_state(self) -> State:
        """One in which each head has what the frozen work left, and no task has a place yet."""
        backlog, first_head = self._backlog, len(self._backlog.tasks)
        most_members = max(map(len, self._members), default=0)
        state = empty_state(first_head, self._null + 1, len(backlog.orders), most_members, MOST_SPACES)
        for machine, family in enumerate(backlog.held_families):
            state.places[first_head + machine].label = self._tables.label(machine, family)
            state.times[first_head + machine].end = backlog.free[machine]
        for head, members in enumerate(self._members, self._first_tool):
            for index, member in enumerate(members):
                state.members["free"][:, head, index] = member.free
                state.members["machine"][:, head, index] = member.machine
        return state

    def _members_at_start(self) -> list[list[Member]]:
        """For the tools and then the pools."""
        backlog = self._backlog
        number = backlog.machine_number if backlog.has_moves else {}
        tools = [[Member(free=one.free, machine=number.get(one.place, NONE)) for one in own] for own in backlog.copies]
        return tools + [[Member(free=at) for crew in pool for at in backlog.members_free[crew]] for pool in self._pools]

    def _calendar(self, calendar: Calendar) -> int:
        if calendar not in self._is_always_open:
            self._is_always_open[calendar] = calendar.always_open
        return ALWAYS if self._is_always_open[calendar] else self._calendars.setdefault(calendar, len(self._calendars))

    def _nodes(self) -> Table[Node]:
        backlog = self._backlog
        machines = [Node(family=family) for family in backlog.held_families]
        others = [Node(members=len(members)) for members in self._members]
        # The checker shares copies out greedily, which is sure to succeed only if all moves are taken as equally long.
        longest_move = max((machine.move_seconds for machine in backlog.machines), default=0)
        for head, tool in zip(others, backlog.tools, strict=False):
            head.move_seconds = longest_move if len(tool.copies) > 1 else 0
        nodes = table_of(Node, [*map(self._node, backlog.tasks), *machines, *others, Node()])
        steps = [None if task.is_second else task.source.lot_of for task in backlog.tasks]
        steps += [self._model.last_lots_after_frozen[machine.id] for machine in backlog.machines]
        numbers = {step: number for number, step in enumerate(dict.fromkeys([None, *steps]), NONE)}
        nodes["lot_of"][: len(steps)] = [numbers[step] for step in steps]
        feeds = np.array([len(task.follows) if task.transfers else 0 for task in backlog.tasks], np.int64)
        nodes["first_feed"][: len(feeds)] = np.where(feeds, feeds.cumsum() - feeds, NONE)
        return nodes

    def _node(self, task: OpenTask) -> Node:
        node = Node(
            job=task.job,
            family=task.family,
            first_mode=task.modes[0].number,
            mode_count=len(task.modes),
            is_final=task.source.is_final,
            wait=task.wait,
            packing=task.load.number if task.load else NONE,
            pin_start=task.pin_start,
            tool=self._null if task.tool == NONE else self._first_tool + task.tool,
            is_in_line=len(task.follows) <= 1 and len(task.followers) <= 1 and not task.transfers,
            previous=task.follows[0].number if task.follows else self._null,
            next=task.followers[0].number if task.followers else self._null,
            partner=task.partner.number if task.partner else NONE,
            is_second=task.is_second,
            bulk=task.bulk,
            most_seconds=min(task.source.most_seconds, HORIZON),
        )
        if task.was:
            node.was_machine, node.was_start, node.was_end = self._row_of(task.was.machine), *task.was[1:]
        return node

    def _row_of(self, machine: int) -> int:
        return len(self._backlog.machines) if machine == NONE else machine

    def _modes(self) -> Table[Mode]:
        rows = [
            Mode(
                machine=self._row_of(mode.machine),
                seconds=mode.seconds,
                setup=0 if task.is_second or mode.machine == NONE else task.source.setup_on(self._name_of(mode)),
                not_before=max(mode.not_before, self._fed_by_frozen_work(task, mode)),
                calendar=self._calendar(mode.calendar),
                working=self._calendar(mode.working),
                label=self._tables.label(mode.machine, task.family),
                pauses=mode.pauses,
                is_trip=task.source.outside_days is not None,
                is_turned_alone=self._is_turned_alone(task, mode.machine),
            )
            for task in self._backlog.tasks
            for mode in task.modes
        ]
        return table_of(Mode, rows)

    def _name_of(self, mode: OpenMode) -> str:
        return self._backlog.machines[mode.machine].id

    def _fed_by_frozen_work(self, task: OpenTask, mode: OpenMode) -> int:
        """A second machine's calendar could only let it start sooner."""
        if task.is_second or not task.source.takes_transfer_lots:
            return 0
        return self._model.fed_by_frozen_work(task.source, TaskMode((self._name_of(mode),), mode.seconds))

    def _is_turned_alone(self, task: OpenTask, machine: int) -> bool:
        if (piece := task.source.piece) and isinstance(chamber := self._backlog.machines[machine].loads, Chamber):
            return turns(piece.measures, piece.turnable, chamber.measures)[0]
        return False

    def _machines(self, services: list[Service]) -> Table[Machine]:
        """It adds each machine's crews to `services`."""
        backlog, model = self._backlog, self._model
        rows = new_table(Machine, len(backlog.machines) + 1)
        rows["head"] = rows["pool"] = self._null
        self._tables.describe(rows)
        in_pool: dict[Pool, tuple[int, int, int]] = {}  # a crew's number, its pool's head, and its first member there
        for head, pool in enumerate(self._pools, self._first_pool):
            firsts = accumulate((len(backlog.members_free[crew]) for crew in pool), initial=0)
            in_pool |= {backlog.crews[crew]: (crew, head, first) for crew, first in zip(pool, firsts, strict=False)}
        with_partners = {mode.machine for task in backlog.tasks if task.partner for mode in task.modes}
        for number, machine in enumerate(backlog.machines):
            row = rows[number]
            row.head, row.calendar = len(backlog.tasks) + number, self._calendar(backlog.calendars[number])
            row.price, row.move_seconds = model.prices.counts_money * machine.hourly_price / HOUR, machine.move_seconds
            row.first_service, row.service_count = len(services), len(machine.setters)
            for setters in machine.setters:
                crew, row.pool, first = in_pool[setters]
                calendar, members = self._calendar(model.changeover_calendar(setters, machine.id)), backlog.members_free
                services.append(Service(crew=crew, first_member=first, members=len(members[crew]), calendar=calendar))
            row.capacity = machine.loads.room[0] if machine.loads else 0
            row.shares_runs = bool(machine.loads) or number in with_partners
            if isinstance(machine.loads, Chamber):
                inside = machine.loads.interior
                row.is_chamber, row.gap, row.stacks = True, inside.gap_mm, inside.stacking
                row.length, row.width, row.height, row.max_weight = *inside.sides, inside.measures.weight
        return rows

    def _jobs(self) -> Table[Job]:
        jobs, alike = table_of(Job, list(map(self._job, self._backlog.orders))), defaultdict(list)
        for number, order in enumerate(self._backlog.orders):
            routing = tuple(
                (task.family, task.is_second, *(mode.machine for mode in task.modes)) for task in order.tasks
            )
            alike[routing].append(number)
        jobs["twin"] = [number for twins in alike.values() for number in twins]
        for first, twins in zip(accumulate(map(len, alike.values()), initial=0), alike.values(), strict=False):
            jobs["first_twin"][twins], jobs["twin_count"][twins] = first, len(twins)
        return jobs

    def _job(self, order: OpenOrder) -> Job:
        prices, source = self._model.prices, order.source
        fading = source.lost_from - source.due if prices.lost_worth else 0  # the seconds in which it loses its worth
        moved_price = prices.moved_job + _MOVED_TIE * self._scale.usual_cost
        return Job(
            first_task=order.tasks[0].number if order.tasks else 0,
            task_count=len(order.tasks),
            final_count=sum(task.source.is_final for task in order.tasks),
            due=source.due,
            lost_from=source.lost_from if fading > 0 else 2 * NEVER,
            deadline=source.last_end,
            frozen_end=-NEVER if source.frozen_end is None else source.frozen_end,
            second_price=source.priority * (prices.lost_worth / fading if fading > 0 else prices.late_hour / HOUR),
            late_price=source.priority * (prices.late_job + (0 if fading > 0 else prices.lost_worth)),
            moved_price=moved_price if order.was_planned and not order.has_changed else 0,
        )

    def _plant(self) -> Plant:
        backlog, prices, scale = self._backlog, self._model.prices, self._scale
        clock, has_partners = usual_calendar(backlog), any(task.partner for task in backlog.tasks)
        return Plant(
            clock=self._calendar(clock),
            dilation=_MONTH / max(_MONTH / 10, clock.open_between(0, _MONTH)),
            has_shared_runs=has_partners or any(machine.loads for machine in backlog.machines),
            has_partners=has_partners,
            has_pools=bool(self._members),
            has_moves=backlog.has_moves,
            is_replan=any(order.was_planned for order in backlog.orders),
            setup_price=prices.setup_hour / HOUR + _SETUP_TIE * scale.usual_cost / scale.seconds,
            makespan_price=prices.makespan_hour / HOUR,
            usual_seconds=scale.seconds,
            usual_cost=scale.usual_cost,
        )


def arcs_of(earlier: Sequence[Sequence[OpenTask]]) -> tuple[Indices, Indices]:
    """`ShopArrays.arcs_from` and `arcs`, from the tasks that each has to come after."""
    later = [list[int]() for _ in earlier]
    for number, own in enumerate(earlier):
        for before in own:
            later[before.number].append(number)
    sides = [[before.number for before in own] for own in earlier], later
    arcs_from = np.array([[0, *accumulate(map(len, side))] for side in sides], np.uint32)
    return arcs_from, np.array([[other for own in side for other in own] for side in sides], np.uint32)


def _feeds(task: OpenTask) -> Iterator[Feed]:
    for feeder in task.follows if task.transfers else ():
        if (transfer := task.transfers.get(feeder)) is None:
            yield Feed(feeder=feeder.number, lag=feeder.wait, is_whole=True)
        else:
            first, last = transfer.lots.start, transfer.lots.stop - 1
            yield Feed(feeder=feeder.number, lag=feeder.wait, first_lot=first, last_lot=last, **transfer._asdict())


def _crew_pools(backlog: Backlog) -> list[list[int]]:
    """Crews that share a machine are in one pool."""
    pools: list[set[int]] = []
    for serving in {frozenset(map(backlog.crews.index, one.setters)) for one in backlog.machines if one.setters}:
        joined = set(serving).union(*(pool for pool in pools if pool & serving))
        pools = [*(pool for pool in pools if not pool & serving), joined]
    return sorted(map(sorted, pools))


def _piece(task: OpenTask) -> Piece:
    if (piece := task.source.piece) is None:
        return Piece()
    (length, width, height), weight = piece.sides(), piece.measures.weight
    return Piece(units=task.units, length=length, width=width, height=height, weight=weight, is_turnable=piece.turnable)
