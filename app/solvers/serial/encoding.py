"""Lays out what the serial decoder needs besides the general search's arrays, and makes each thread's `Board`."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from plantsched.app.model.chambers.filling import MOST_SPACES
from plantsched.app.model.demands import Pool
from plantsched.app.model.demands import Tool as ModelTool
from plantsched.app.model.model import Model
from plantsched.app.model.stocks import Stock
from plantsched.app.model.timeline import Timeline
from plantsched.app.planning.calendar import NEVER, Calendar
from plantsched.app.search.hours import open_hours
from plantsched.app.search.records import NONE, Table, new_table, table_of
from plantsched.app.solvers.decoding.backlog import Backlog, OpenMode, OpenTask
from plantsched.app.solvers.decoding.encoding import Encoding, arcs_of
from plantsched.app.solvers.decoding.state import Space
from plantsched.app.solvers.serial.arrays import (
    CREW_BITS,
    Board,
    Draw,
    JobSoFar,
    Period,
    Placed,
    Profile,
    Run,
    Setter,
    Supplies,
    Tool,
    Totals,
    Use,
    Wants,
    Way,
)
from plantsched.app.solvers.serial.earlier import note_earlier_work
from plantsched.app.solvers.serial.given_loads import leader_of, listed_after, modes_of, not_before

_PLENTY = 1 << 60  # of a material, in its small unit: more than any plan draws, and within an integer


class SupplyEncoding:
    """Get it with `model.derived(SupplyEncoding)`. The threads of a search share its `shop` and its `supplies`."""

    def __init__(self, model: Model) -> None:
        self._model, self._backlog, self.shop = model, model.derived(Backlog), model.derived(Encoding).arrays
        backlog, after_frozen = self._backlog, Timeline(model)
        if backlog.given_loads:
            arcs_from, arcs = arcs_of([listed_after(task) for task in backlog.tasks])
            self.shop = self.shop._replace(arcs_from=arcs_from, arcs=arcs)
        self.calendars: dict[Calendar, int] = {Calendar.always(): 0}
        self._crew_number = {crew: number for number, crew in enumerate(backlog.crews)}
        self._skills = Counter(crew for one in backlog.machines for crew in (*one.runners, *one.setters))
        self._runners: list[int] = []
        self._runners_of = [self._add_runners(machine.runners) for machine in backlog.machines] + [(0, 0, 0)]
        self._setters: list[Setter] = []
        self._setters_of: dict[tuple[str, ...], tuple[int, int]] = {}
        self._periods: list[Period] = []
        stocks = (stock for stock in model.stocks.values() if stock.can_be_short)
        self._periods_of = {stock: self._add_periods(stock, after_frozen) for stock in stocks}
        self.tools = [tool for tool in model.tools.values() if tool.copies or tool.at_hand]
        self._tool_number = {tool: number for number, tool in enumerate(self.tools)}
        ways = [list(self._ways(task)) for task in backlog.tasks]
        draws = [list(self._draws(task)) for task in backlog.tasks]
        wants = new_table(Wants, len(backlog.tasks))
        for name, rows in (("way", ways), ("draw", draws)):
            wants[f"{name}_count"] = list(map(len, rows))
            wants[f"first_{name}"] = np.cumsum(wants[f"{name}_count"]) - wants[f"{name}_count"]
        wants["tool"] = list(map(self._tool_of, backlog.tasks))
        wants["leader"] = list(map(leader_of, backlog.tasks))
        wants["rides"] = (wants["leader"] != NONE) & (wants["leader"] != np.arange(len(wants)))
        wants["tail"], wants["head"] = backlog.tails(within_job=True), _heads(backlog)
        all_ways = table_of(Way, [way for own in ways for way in own])
        setters = table_of(Setter, self._setters)
        self.supplies = Supplies(
            wants=wants,
            ways=all_ways,
            runners=np.array(self._runners, np.int64),
            setters=setters,
            draws=table_of(Draw, [draw for own in draws for draw in own]),
            earlier_stints=note_earlier_work(backlog, wants, all_ways, setters),
            hours=open_hours(list(self.calendars))[0],
        )
        self._tools, self._uses = self._tool_tables(after_frozen)
        self.listed = np.flatnonzero(wants["way_count"])  # the tasks of a list: all but the partners
        self.has_own_first_uses = bool(self._tools["use_count"].any())

    def new_board(self, profile: Profile) -> Board:
        """One that has only what the frozen work leaves."""
        backlog, nodes = self._backlog, len(self.shop.tasks)
        runs, jobs = new_table(Run, nodes), new_table(JobSoFar, len(backlog.orders))
        runs["previous"] = runs["next"] = np.arange(nodes)
        runs["start"], jobs["end"] = NEVER, self.shop.jobs["frozen_end"]
        runs["end"][len(backlog.tasks) :][: len(backlog.machines)] = backlog.free
        places = self._model.derived(Encoding).new_state().places
        totals = new_table(Totals, len(self.listed) + 1)
        totals[0].makespan = int(jobs["end"].max(initial=0))
        return Board(
            runs=runs,
            offers=new_table(Run, 2),
            placed=Placed(np.zeros(len(backlog.tasks), np.uint32), places, new_table(Space, MOST_SPACES)),
            profile=profile,
            tools=self._tools.copy(),
            uses=self._uses.copy(),
            periods=table_of(Period, self._periods),
            jobs=jobs,
            totals=totals,
        )

    def _calendar(self, calendar: Calendar) -> int:
        return self.calendars.setdefault(calendar, len(self.calendars))

    def _add_runners(self, crews: tuple[Pool, ...]) -> tuple[int, int, int]:
        """Where a machine's list of them begins, its length, and their bits."""
        numbers = [self._crew_number[crew] for crew in sorted(crews, key=self._skills.__getitem__)]
        self._runners += numbers
        return len(self._runners) - len(numbers), len(numbers), sum({1 << min(one, CREW_BITS) for one in numbers})

    def _setters_for(self, machines: tuple[str, ...]) -> tuple[int, int]:
        """Where their list begins, and its length."""
        if machines not in self._setters_of:
            model, crews = self._model, self._model.machines[machines[0]].setters if machines else ()
            self._setters_of[machines] = len(self._setters), max(1, len(crews))
            for crew in sorted(crews, key=self._skills.__getitem__) if crews else (None,):
                alone, together = (
                    self._calendar(model.changeover_calendar(crew, *some)) if machines else 0
                    for some in (machines[:1], machines)
                )
                number, taken = (
                    (self._crew_number[crew], 0 if crew.stays_through_pauses else alone) if crew else (NONE, 0)
                )
                fits_dies = bool(crew and crew.id)
                self._setters.append(
                    Setter(crew=number, alone=alone, together=together, taken=taken, fits_dies=fits_dies)
                )
        return self._setters_of[machines]

    def _ways(self, task: OpenTask) -> Iterator[Way]:
        for mode in () if task.is_second else modes_of(task):
            if task.partner:
                yield from (
                    self._way(task, mode, other) for other in task.partner.modes if other.machine != mode.machine
                )
            else:
                yield self._way(task, mode, None)

    def _way(self, task: OpenTask, mode: OpenMode, second: OpenMode | None) -> Way:
        model, source, laid_out = self._model, task.source, self.shop.modes[mode.number]
        names = tuple(self._backlog.machines[one.machine].id for one in (mode, second) if one and one.machine != NONE)
        starting, working = model.run_calendars([source], names) if second else (mode.calendar, mode.working)
        first_runner, runner_count, runner_bits = self._runners_of[mode.machine]
        first_setter, setter_count = self._setters_for(names)
        return Way(
            mode=mode.number,
            machine=mode.machine if names else len(self._backlog.machines),
            second_mode=second.number if second else NONE,
            seconds=mode.seconds,
            setup=laid_out.setup,
            not_before=max(not_before(task, mode), laid_out.not_before),
            starting=self._calendar(starting),
            working=self._calendar(working),
            pauses=model.week.may_pause(source.job, *names) if second else mode.pauses,
            is_trip=laid_out.is_trip,
            attention=(model.attention(source, names[0]) or 0) if runner_count and mode.seconds else 0,
            first_runner=first_runner,
            runner_count=runner_count,
            runner_bits=runner_bits,
            first_setter=first_setter,
            setter_count=setter_count,
        )

    def _add_periods(self, stock: Stock, after_frozen: Timeline) -> tuple[int, int]:
        periods = [Period(start=start, left=min(left, _PLENTY)) for start, left in after_frozen.stocks.left_of(stock)]
        self._periods += periods
        return len(self._periods) - len(periods), len(periods)

    def _draws(self, task: OpenTask) -> Iterator[Draw]:
        amounts = Counter[Stock]()
        for stock, amount in () if task.is_second else task.source.open_needs(task.units, task.units_before):
            amounts[stock] += amount
        for stock in (stock for stock in amounts if stock.can_be_short):
            first, count = self._periods_of[stock]
            yield Draw(first_period=first, period_count=count, bought_from=stock.bought_from, amount=amounts[stock])

    def _tool_of(self, task: OpenTask) -> int:
        tools = (demand.any_of[0] for demand in task.source.tools if demand.on_second_machine == task.is_second)
        return next((self._tool_number[tool] for tool in tools if tool in self._tool_number), NONE)

    def _tool_tables(self, after_frozen: Timeline) -> tuple[Table[Tool], Table[Use]]:
        """Each tool has room for a use by each of its tasks, after those that stand for frozen work and absences."""
        users, tools = Counter(self.supplies.wants["tool"].tolist()), new_table(Tool, len(self.tools))
        moves = defaultdict[int, set[int]](set)
        for task, tool_number in zip(self._backlog.tasks, self.supplies.wants["tool"].tolist(), strict=True):
            moves[tool_number] |= {int(self.shop.machines[mode.machine].move_seconds) for mode in task.modes}
        tools["least_move"] = [min(moves[number], default=0) for number in range(len(tools))]
        uses: list[Use] = []
        for number, tool in enumerate(self.tools):
            copies = len(tool.copies) or users[number] + max(at_hand for _, at_hand in tool.at_hand)
            first = list(self._first_uses(tool, copies, after_frozen))
            for use in first:
                use.others = sum(one.copies for one in first if one.start <= use.start < one.end and one is not use)
            tools[number].copies, tools[number].first_use, tools[number].use_count = copies, len(uses), len(first)
            uses += first + [Use(claim=0, start=0, end=0)] * users[number]
        return tools, table_of(Use, uses)

    def _first_uses(self, tool: ModelTool, copies: int, after_frozen: Timeline) -> Iterator[Use]:
        """A tool that lists no copies is short only while some are away, and then frozen work counts too."""
        for copy in after_frozen.copies.of[tool]:
            if copy.free > 0 or (copy.place and copy.free > -NEVER):
                machine = self._backlog.machine_number.get(copy.place, NONE)
                yield Use(claim=-NEVER, start=-NEVER, end=copy.free, machine=machine)
        for (start, end), at_hand in tool.at_hand:
            yield Use(claim=start, start=start, end=end, copies=max(0, copies - at_hand))
        for op in () if tool.copies else self._model.week.frozen:
            if op.ends > 0 and (task := self._model.tasks.get(op.key)):
                yield from (
                    Use(claim=op.starts, start=op.starts, end=op.ends) for one in task.tools if tool in one.any_of
                )


def _heads(backlog: Backlog) -> list[int]:
    heads = [0] * len(backlog.tasks)
    for task in backlog.tasks:
        befores = (one for one in task.follows if one.job == task.job)
        heads[task.number] = max((heads[one.number] + one.least_seconds + one.wait for one in befores), default=0)
    return heads
