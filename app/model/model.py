"""A week as the checker, the timer and the solvers see it, whatever its kind."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

from plantsched.app.model.changeovers import ChangeoverRule, State
from plantsched.app.model.demands import Demand, Pool, Tool
from plantsched.app.model.feeding import frozen_feeds
from plantsched.app.model.loads import LoadRule, Run, Share
from plantsched.app.model.stocks import Stock
from plantsched.app.model.tasks import Mode, Order, Task
from plantsched.app.planning.attendance import PERSON, as_attention
from plantsched.app.planning.calendar import NEVER, Calendar, Stretch
from plantsched.app.planning.costs import COST, Costs
from plantsched.app.planning.crews import Crews
from plantsched.app.planning.derived import Derivable
from plantsched.app.planning.rules import AnyWeek, job_ends
from plantsched.app.planning.schedule import Operation, Setup, Staffed, TaskKey, setup_fields

Figure = Literal["weighted_tardiness", "makespan", "setup_hours", "busy_hours", "hours_in_the_shop"]


@dataclass(eq=False, slots=True)
class Machine:
    """It does one task or one load at a time. Its calendar is `Week.calendar`."""

    id: str
    changeovers: ChangeoverRule
    state: State  # what it holds at the plan's start
    hourly_price: float  # under the objective `cost`
    loads: LoadRule | None = None  # if it runs loads, which go on after a shift and never pause
    demands: tuple[Demand[Pool], ...] = ()  # that it adds to those of each task
    move_seconds: int = 0  # to bring a tool here from another machine
    # Its changeover is heating or cooling, which ends as the load goes in, needs nobody, and stops only for downtime.
    heats_up: bool = False
    last_lot_of: TaskKey | None = None  # the job and step, if the last that it began before the plan's start was a lot

    @property
    def setters(self) -> tuple[Pool, ...]:
        """A member of one of these does each of its changeovers. Empty if it needs nobody."""
        return next((demand.any_of for demand in self.demands if demand.phase == "setup"), ())

    @property
    def runners(self) -> tuple[Pool, ...]:
        """The crews that run it. `Model.attention` says how much of them a task needs. Empty if it needs nobody."""
        return next((demand.any_of for demand in self.demands if demand.phase == "run"), ())


class Stint(NamedTuple):
    """A stretch in which a crew gives a run so much attention, in millionths of a person."""

    pool: Pool
    attention: int
    span: Stretch

    @property
    def written(self) -> Staffed:
        return Staffed.at(*self.span, crew=self.pool.id, operators=self.attention / PERSON)


class Placement(NamedTuple):
    """Where and when a task runs, or some of its units do. `Model.write` makes the kind's operation of it."""

    share: Share
    machines: tuple[str, ...]
    start: int = 0
    end: int = 0
    batch: str | None = None  # the name of its load
    setup: Stretch | None = None  # if None, the checker puts the changeover as late as it can
    crew: str | None = None
    stints: Sequence[Stint] = ()  # if it needs operators and has none, the checker looks for them

    @property
    def people(self) -> dict[str, Any]:
        """An operation's fields for its changeover and its operators."""
        staffing = {"staffing": [stint.written for stint in self.stints]} if self.stints else {}
        return {"setup_crew": self.crew, **setup_fields(self.setup), **staffing}


class RuleNames(NamedTuple):
    """A kind's names for the violations that kinds have different words for."""

    eligibility: str = "eligibility"
    changeover: str = "changeover"
    crew_is_away: str = "changeover"  # a changeover has room on its machine, but not while a crew is in
    tool: str = "tool"  # the noun in sentences, too
    load_times: str = "load"
    overlap_is_also_changeover: bool = False  # work that overlaps is named again if it needs a changeover
    crew_without_crews: bool = False  # naming a crew is a violation in a plant that has none, and not just a label


class Prices(NamedTuple):
    """Any objective, as a sum of priced terms."""

    late_hour: float = 0  # times priority, as the next two are
    late_job: float = 0
    lost_worth: float = 0  # for the share of an order's worth that it loses between `due` and `lost_from`
    setup_hour: float = 0
    moved_job: float = 0
    makespan_hour: float = 0
    counts_money: bool = False  # `Machine.hourly_price` and `Change.cost` count too


@dataclass(eq=False)
class Model(Derivable):
    """Get it with `shop.model(week)`. Orders and tasks come after those that they follow."""

    week: AnyWeek  # for its clock, calendars and frozen work
    machines: dict[str, Machine]
    tasks: dict[TaskKey, Task]
    tools: dict[str, Tool]
    pools: dict[str | None, Pool]
    objective: str
    ties: tuple[Figure, ...]  # what decides between plans of equal value that move equally many jobs; less is better
    costs: Costs
    names: RuleNames
    write: Callable[[Placement], Operation]
    # An operation's run time, straight from the document, or None if that gives none on its machine. The checker goes
    # by this and never by `Task.seconds`, so that a mistake in compiling cannot pass.
    stated_seconds: Callable[[Operation], float | None]
    stocks: dict[str, Stock] = field(default_factory=dict)
    put_off_margin: int | None = None  # the working seconds that a step which is put off keeps in hand. None: none is

    def __post_init__(self) -> None:
        for op in sorted(self.week.frozen, key=lambda op: op.starts):
            if (task := self.tasks.get(op.key)) and not op.is_partial:
                task.frozen.append(op)

    @cached_property
    def orders(self) -> dict[str, Order]:
        week, ends, orders = self.week, job_ends(self.week.frozen), dict[str, Order]()
        for task in self.tasks.values():
            if (job := task.job) not in orders:
                due = week.due.get(job, NEVER)
                dates = due, week.lost_from.get(job, due), week.deadline.get(job, NEVER), week.end_from.get(job, 0)
                orders[job] = Order(job, [], week.job[job].priority, *dates, ends.get(job))
            orders[job].tasks.append(task)
        return orders

    @cached_property
    def open_tasks(self) -> list[Task]:
        """Those that have units to plan."""
        return [task for task in self.tasks.values() if task.units_to_plan]

    @property
    def prices(self) -> Prices:
        costs = self.costs
        if self.objective == COST:
            return Prices(costs.late_hour, costs.late_job, 0, costs.setup_hour, costs.moved_job, counts_money=True)
        if self.objective == "dissatisfaction":
            return Prices(lost_worth=1)
        return Prices(makespan_hour=1) if self.objective == "makespan" else Prices(late_hour=1)

    def pool_named(self, crew: str | None, machine: str | None = None) -> Pool | None:
        """The pool that a changeover with this crew takes a member from. A machine that heats up takes nobody."""
        if machine in self.machines and self.machines[machine].heats_up:
            return None
        return self.pools.get(None) or self.pools.get(crew)

    def changeover_calendar(self, pool: Pool | None, *machines: str) -> Calendar:
        """When a changeover advances: while its machines are open and its people, if it has any, are in."""
        known = self._changeover_calendars
        if (pool, machines) not in known:
            known[pool, machines] = self.week.derived(Crews).calendar(pool.id if pool else None, *machines)
        return known[pool, machines]

    @cached_property
    def _changeover_calendars(self) -> dict[tuple[Pool | None, tuple[str, ...]], Calendar]:
        return {}

    @cached_property
    def begun_setups(self) -> list[Setup]:
        """The changeovers that began before the plan did and are not over, each once: a load's tasks bring copies."""
        inherited = self.week.inherited.begun_setups if self.week.inherited else []
        return list({(setup.machine, setup.span): setup for setup in inherited if setup.ends > 0}.values())

    def attention(self, task: Task, machine: str | None) -> int | None:
        """What a task needs of a machine's `runners`. 0: one has to be in to start it. None: it needs nobody."""
        return self.week.attention(task.job, task.step, machine) if machine else None

    def stints_of(self, op: Operation) -> list[Stint]:
        """An operation's staffing, as far as the plant has its crews."""
        rows = (row for row in op.staffing if row.crew in self.pools)
        return [Stint(self.pools[row.crew], as_attention(row.operators), row.span) for row in rows]

    def run_calendars(self, tasks: Sequence[Task], machines: tuple[str, ...]) -> tuple[Calendar, Calendar]:
        """When work may start on these machines, and when it can go on: not while a tool or its people are away."""
        week = self.week
        starting, working = week.calendar(*machines), week.working_time(*machines)
        if week.tool_downtime and (tools := [demand.any_of[0].id for task in tasks for demand in task.tools]):
            starting, working = week.with_tools(starting, *tools), week.with_tools(working, *tools)
        if week.attendance.has_runners and machines and (needed := self.attention(tasks[0], machines[0])) is not None:
            starting = week.with_people(starting, machines[0], needed)
            working = week.with_people(working, machines[0], needed) if needed else working
        return starting, working

    def fed_by_frozen_work(self, task: Task, mode: Mode) -> int:
        """The first start in one mode that the transfer lots of its frozen feeders allow. `Task.ready` has the rest."""
        feeds = [feed for link in task.follows for feed in frozen_feeds(self.week, link)]
        working = self.run_calendars([task], mode.machines)[1]
        return max((feed.first_start(working, mode.seconds) for feed in feeds), default=0)

    def runs(self, operations: Sequence[Operation]) -> list[Run]:
        """Group the operations that are on machines into runs, in the order of their first operations."""
        runs: dict[object, Run] = {}
        for index, op in enumerate(operations):
            if op.machines and (task := self.tasks.get(op.key)):
                key = (op.machine, op.group) if op.group and self.machines[op.machine].loads else index
                run = runs.get(key) or runs.setdefault(key, Run(op.machine, [], []))
                run.operations.append(op)
                run.tasks.append(task)
        return list(runs.values())

    def states_after(self, operations: Sequence[Operation]) -> dict[str, State]:
        """What these operations, in order of their start, leave on their machines. Started work is in `state`."""
        return {
            machine: self.machines[machine].changeovers.state_after(task, as_second=index > 0)
            for op in operations
            if not op.started and (task := self.tasks.get(op.key))
            for index, machine in enumerate(op.machines)
        }

    @cached_property
    def states_after_frozen(self) -> dict[str, State]:
        """What each machine holds once its frozen work is done."""
        at_start = {name: machine.state for name, machine in self.machines.items()}
        return at_start | self.states_after(sorted(self.week.frozen, key=lambda op: op.starts))

    @cached_property
    def last_lots_after_frozen(self) -> dict[str, TaskKey | None]:
        """Each machine's `last_lot_of` once its frozen work is done."""
        last = {name: machine.last_lot_of for name, machine in self.machines.items()}
        for op in sorted(self.week.frozen, key=lambda op: op.starts):
            if not op.started and (task := self.tasks.get(op.key)):
                last |= {name: None if index else task.lot_of for index, name in enumerate(op.machines)}
        return last


def pools_of(week: AnyWeek, stays_through_pauses: bool = False) -> dict[str | None, Pool]:
    away = week.attendance.short_handed
    return {crew.id: Pool(crew.id, crew.size, stays_through_pauses, away[crew.id]) for crew in week.problem.all_crews}


def crew_demands(week: AnyWeek, pools: dict[str | None, Pool], machine: str) -> tuple[Demand[Pool], ...]:
    """Who changes a machine over, and who runs it. People who are only counted do every changeover."""
    setters: Sequence[str | None] = [None] if None in pools else week.attendance.setters[machine]
    runners = week.attendance.runners[machine]
    demands = Demand(tuple(map(pools.__getitem__, setters)), "setup"), Demand(tuple(map(pools.__getitem__, runners)))
    return tuple(demand for demand in demands if demand.any_of)
