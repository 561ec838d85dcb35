"""Lays a model out in the records of `arrays`."""

from collections import Counter
from typing import cast

import numpy as np

from plantsched.app.model.changeovers import LabelRule
from plantsched.app.model.checker.auditing import audit
from plantsched.app.model.checker.changeovers import fittings
from plantsched.app.model.demands import Copy
from plantsched.app.model.model import Model
from plantsched.app.model.tasks import NO_LABELS, Labels, Mode, Task
from plantsched.app.planning.calendar import NEVER, Calendar
from plantsched.app.planning.clock import HOUR, from_minutes
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.hours import FAR_FUTURE, open_hours
from plantsched.app.search.records import NONE, Records
from plantsched.app.solvers.lines.timing.arrays import DIE, JOB, OPTION, RESOURCE, PlantArrays
from plantsched.app.solvers.lines.timing.crews import WAY, WINDOW, CrewWindows
from plantsched.app.solvers.lines.timing.tables import TABLE_LABELS, Tables, encode_tables


def dies_of(task: Task) -> tuple[str | None, str | None]:
    """Its die and its co-die."""
    dies = {demand.on_second_machine: demand.any_of[0].id for demand in task.tools}
    return dies.get(False), dies.get(True)


def hourly_price(model: Model, machines: tuple[str, ...]) -> float:
    """What the objective counts for each hour that these machines run together."""
    return sum(model.machines[machine].hourly_price for machine in machines) * model.prices.counts_money


class _Codes(dict[str | None, int]):
    """Numbers labels as they come. Having no label is NONE."""

    def __missing__(self, label: str | None) -> int:
        return NONE if label is None else self.setdefault(label, len(self))


class Encoding:
    """The arrays, and the names behind their numbers. Get it with `model.derived(Encoding)`.

    The jobs to be placed come first, and then the frozen ones that have yet to take their dies.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.free, week, prices = model, model.open_tasks, model.week, model.prices
        self.number = {task.job: index for index, task in enumerate(self.free)}
        self.machine_number = {machine: index for index, machine in enumerate(model.machines)}
        self._rules = {name: cast(LabelRule, machine.changeovers) for name, machine in model.machines.items()}
        self.crews, self._calendars = CrewWindows(model), dict[Calendar, int]()
        waiting = [op for op in week.frozen if not op.started and model.tasks[op.key].tools]
        tasks = [*self.free, *(model.tasks[op.key] for op in waiting)]
        self.modes = self._modes() + [[Mode(op.machines, op.ends - op.starts)] for op in waiting]
        self._first_option = [0, *np.cumsum([len(own) for own in self.modes]).tolist()]

        options, ways = self._options(tasks)
        dies, copies = self._die_copies(tasks)
        resources = [(week.free_from(machine), index) for machine, index in self.machine_number.items()]
        resources += [(copy.free, self.machine_number.get(copy.place or "", NONE)) for copy in copies]
        resources.append((0, NONE))
        rows = self._job_rows(tasks, waiting, len(resources))
        tables, self.calendars = self._label(rows, tasks), list(self._calendars)
        self.arrays = PlantArrays(
            jobs=rows,
            options=options,
            dies=dies,
            resources=np.array(resources, RESOURCE),
            crews=np.array(self.crews.windows, WINDOW),
            ways=ways,
            tables=tables,
            hours=open_hours(self.calendars)[0],
            setup_price=float(prices.setup_hour),
            moved_fee=float(prices.moved_job * HOUR),
            job_count=len(tasks),
            machine_count=len(model.machines),
            ever_closed=not all(calendar.always_open for calendar in self.calendars),
            has_spare_dies=bool((dies["copies"] > 1).any()),
            has_named_crews=any(model.pools),
            has_tables=len(tables.entries) > 1,
            has_fees=bool(week.deadline or prices.late_job or prices.setup_hour or options["cost"].any()),
        )

    def option_of(self, op: Operation) -> int:
        """The option that an operation of a free job takes, or NONE if it no longer has that one."""
        job = self.number[op.job]
        options = enumerate(self.modes[job], self._first_option[job])
        return next((option for option, mode in options if mode.machines == op.machines), NONE)

    def _modes(self) -> list[list[Mode]]:
        """Each job's lines and co-extruders. Those that few jobs can use come first, as the paper breaks ties."""
        model, found = self.model, []
        users = Counter(machine for task in self.free for machine in {*task.seconds, *task.second_machines})
        for task in self.free:
            own = sorted(task.modes(), key=lambda mode: [users[machine] for machine in mode.machines])
            # An option that can never run stays out, or every visit to it would search the calendar to its end.
            if not model.week.may_pause(task.job) and len(own) > 1:
                own = [mode for mode in own if model.run_calendars([task], mode.machines)[0].longest() >= mode.seconds]
            found.append(own)
        return found

    def _options(self, tasks: list[Task]) -> tuple[Records, Records]:
        """The table of options, and that of their ways."""
        rows, ways = [], list[tuple[int, ...]]()
        places = dict.fromkeys(mode.machines for own in self.modes for mode in own)
        shared = {machines: self._place(machines, ways) for machines in places}
        for task, own in zip(tasks, self.modes, strict=True):
            for machines, seconds in own:
                calendar = self.model.run_calendars([task], machines)[0]
                numbers, changeover, price = shared[machines]
                times = seconds, self._not_before(task, calendar, seconds)
                rows.append((*times, *numbers, self._number(calendar), *changeover, price * seconds))
        options = np.array(rows, OPTION)
        options["cost"][self._first_option[len(self.free)] :] = 0
        return options, np.array(ways, WAY)

    def _not_before(self, task: Task, calendar: Calendar, seconds: int) -> int:
        """When a job may start at the earliest, for its release and so as not to end too early."""
        if not (end_from := self.model.orders[task.job].end_from):
            return task.release
        pauses = self.model.week.may_pause(task.job)
        return max(task.release, calendar.latest_start(end_from - 1, seconds) + 1 if pauses else end_from - seconds)

    def _place(
        self, machines: tuple[str, ...], ways: list[tuple[int, ...]]
    ) -> tuple[tuple[int, ...], tuple[int, ...], float]:
        """The fields that all options on a line and a co-extruder share. Their ways are added to the list."""
        model, line, co_number, co_seconds = self.model, machines[0], NONE, (0, 0)
        for co in machines[1:]:
            co_number = self.machine_number[co]
            co_seconds = model.machines[co].move_seconds, from_minutes(self._rules[co].minutes["co_die"])
        numbers = self.machine_number[line], co_number
        calendars, first_way = [self._number(self.crews.any_at_work(*some)) for some in ((line,), machines)], len(ways)
        ways += self.crews.ways(machines, self._number)
        changeover = *calendars, first_way, len(ways) - first_way
        return (*numbers, model.machines[line].move_seconds, *co_seconds), changeover, hourly_price(model, machines)

    def _number(self, calendar: Calendar) -> int:
        return self._calendars.setdefault(calendar, len(self._calendars))

    def _die_copies(self, tasks: list[Task]) -> tuple[Records, list[Copy]]:
        """The table of dies, and the copies that are resources. A die with a copy for each use needs none."""
        uses = Counter(die for task in tasks for die in dies_of(task))
        rows, kept = [], list[Copy]()
        for die in self.model.tools.values():
            unplaced = sum(copy.place is None for copy in die.copies)
            rows.append((len(self.model.machines) + len(kept), len(die.copies) if uses[die.id] > unplaced else 0))
            kept += die.copies[: rows[-1][1]]
        return np.array(rows, DIE), kept

    def _job_rows(self, tasks: list[Task], waiting: list[Operation], resources: int) -> Records:
        model, prices, rows = self.model, self.model.prices, np.zeros(len(tasks) + resources, JOB)
        own, free, orders = rows[: len(tasks)], rows[: len(self.free)], [model.orders[task.job] for task in tasks]
        own["due"], own["deadline"] = [order.due for order in orders], FAR_FUTURE
        free["deadline"] = [order.deadline if order.deadline < NEVER else FAR_FUTURE for order in orders[: len(free)]]
        priorities = np.array([order.priority for order in orders[: len(free)]])
        free["priority"], free["late_fee"] = prices.late_hour * priorities, prices.late_job * HOUR * priorities
        pins = [NONE if task.pin_start is None else task.pin_start for task in self.free]
        own["pinned_start"] = pins + [op.starts for op in waiting]
        own["first_option"], own["option_count"] = self._first_option[:-1], np.diff(self._first_option)
        own["setup"] = [task.setup for task in tasks]
        own["pausable"] = [model.week.may_pause(task.job) for task in tasks]
        own["frozen"][len(free) :] = True
        for row, leads in zip(own[len(free) :], self._leads(waiting), strict=True):
            row["die_lead"], row["co_die_lead"] = leads
        own["old_start"] = own["old_option"] = NONE
        for op in model.week.earlier:
            if (option := self.option_of(op)) != NONE and op.starts >= 0:
                row = own[self.number[op.job]]
                row["old_start"], row["old_end"], row["old_option"] = op.starts, op.ends, option
        return rows

    def _leads(self, waiting: list[Operation]) -> list[tuple[int, ...]]:
        """How long before each frozen job's start a crew begins to fit its die, and its co-die. 0 if none does."""
        fitted = {}
        if waiting and any(self.model.pools):
            frozen = audit(self.model, sorted(self.model.week.frozen, key=lambda op: op.starts))
            fitted = fittings(frozen.evidence.changeovers, frozen.setups)
        return [tuple(op.starts - fitted.get((op.key, is_co), op.starts) for is_co in (False, True)) for op in waiting]

    def _label(self, rows: Records, tasks: list[Task]) -> Tables:
        """Fill in the labels of the jobs and of what the machines hold, and make the tables that go by them."""
        held, codes = list(self.model.states_after_frozen.values()), _Codes()
        dies = _Codes({die: index for index, die in enumerate(self.model.tools)})
        items = [*(task.labels for task in tasks), *(one if isinstance(one, Labels) else NO_LABELS for one in held)]
        rows["empty"][len(tasks) : len(items)] = [not isinstance(one, Labels) for one in held]
        rows["co_die"][: len(tasks)] = [dies[dies_of(task)[1]] for task in tasks]
        for label in Labels._fields:
            rows[label][: len(items)] = [(dies if label == "die" else codes)[getattr(item, label)] for item in items]
        tables, of_items = encode_tables(list(self._rules.values()), items)
        for label, own in zip(TABLE_LABELS, of_items, strict=True):
            rows[f"{label}_code"][: len(items)] = own
        return tables
