"""Writes a plan out as the model's placements.

The decoder starts everything as early as it can. Here each changeover moves up to its run. If the plant asks for it,
each order's earlier steps are put off until they have only its margin to spare, which shortens its time in the shop.
"""

from abc import ABC, abstractmethod
from bisect import insort
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from plantsched.app.model.chambers.chamber import Chamber
from plantsched.app.model.demands import Pool
from plantsched.app.model.loads import LoadRule, Share
from plantsched.app.model.model import Model, Placement, Stint
from plantsched.app.model.naming import load_names
from plantsched.app.model.tasks import Task
from plantsched.app.model.timeline import Needs, first_run, last_setup
from plantsched.app.planning.calendar import NEVER, Stretch
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.records import NONE
from plantsched.app.solvers.decoding.backlog import Backlog, OpenMode, OpenTask
from plantsched.app.solvers.decoding.plan import Plan, Pricing

_BEFORE_CLOSING = 900  # seconds before a shift ends at which a load that is put off goes in


@dataclass(slots=True)
class TimedRun:
    """A task, the lots of a load, or a task with its partner."""

    tasks: list[OpenTask]
    mode: OpenMode  # the leader's
    machines: tuple[str, ...]
    rule: LoadRule | None
    seconds: int
    start: int
    end: int
    needs: Needs
    setup_end: int  # the earliest
    crew: Pool | None
    setup: Stretch | None = None
    next_of_crew: "TimedRun | None" = None  # whose changeover the same member does next
    stints: Sequence[Stint] = ()


def to_operations(model: Model, plan: Plan) -> list[Operation]:
    runs = runs_of(model.derived(Backlog), plan)
    _InTurn(model, plan, runs).put_off()
    return list(map(model.write, placements_of(model, runs)))


def placements_of(model: Model, runs: Sequence[TimedRun]) -> Iterator[Placement]:
    """The first placement of a load has its changeover."""
    names = load_names(model.week, [(run.machines[0], run.start) for run in runs if run.rule])
    for run in runs:
        first, *others = _shares(run)
        place = run.machines, run.start, run.end, names[run.machines[0], run.start] if run.rule else None
        yield Placement(first, *place, run.setup, run.crew.id if run.crew else None, run.stints)
        yield from (Placement(share, *place) for share in others)


def runs_of(backlog: Backlog, plan: Plan) -> list[TimedRun]:
    runs, last_load = list[TimedRun](), None
    columns = plan.mode, plan.load, plan.start, plan.end, plan.setup, plan.setup_end, plan.crew
    rows = zip(plan.order.tolist(), *(column[plan.order].tolist() for column in columns), strict=True)
    for number, chosen, load, start, end, setup, setup_end, crew in rows:
        task, mode = backlog.tasks[number], backlog.modes[chosen]
        machine = None if mode.machine == NONE else backlog.machines[mode.machine]
        machines, rule = ((machine.id,), machine.loads) if machine else ((), None)
        if task.is_second:
            runs[-1].machines, runs[-1].needs = runs[-1].machines + machines, Needs(runs[-1].needs.own, setup)
        elif not rule or last_load != (mode.machine, load):
            setters = None if crew == NONE else backlog.crews[crew]
            runs.append(TimedRun([], mode, machines, rule, 0, start, end, Needs(setup), setup_end, setters))
        runs[-1].tasks.append(task)
        runs[-1].seconds, last_load = max(runs[-1].seconds, mode.seconds), (mode.machine, load)
    return runs


def _shares(run: TimedRun) -> list[Share]:
    lots = [task for task in run.tasks if not task.is_second]
    if (load := lots[0].load) and load.machine == run.mode.machine and set(load.lots) == set(lots):
        return load.source.shares
    if isinstance(run.rule, Chamber):
        filling = run.rule.empty()
        for lot in lots:
            filling.take(lot.source, lot.units)
        return filling.shares
    units = Counter[Task]()
    for lot in lots:
        units[lot.source] += lot.units
    return [Share(task, count) for task, count in units.items()]


class Postponing(ABC):
    """A backward pass, in which each machine keeps its order of work. A subclass sees to tools and people."""

    def __init__(self, model: Model, plan: Plan, runs: list[TimedRun]) -> None:
        self._model, self._backlog, pricing = model, model.derived(Backlog), model.derived(Pricing)
        self._runs = sorted(runs, key=lambda run: run.start)
        self._job_end, self._moved = pricing.job_ends(plan).tolist(), pricing.moved(plan).tolist()
        self._start: list[int] = plan.start.tolist()
        self._machine_needed = dict.fromkeys(model.machines, NEVER)

    @abstractmethod
    def _tool_needed(self, run: TimedRun, task: OpenTask) -> int:
        """When a task has to have given its tool back."""

    @abstractmethod
    def _move(self, run: TimedRun, start: int, end: int, by: int) -> None:
        """Give a run these later times, which its calendars allow, if it can have them and still be over `by` then."""

    @abstractmethod
    def _last_changeover(self, run: TimedRun) -> Stretch:
        """As close before its run as its crew allows."""

    def _changeover(self, run: TimedRun, by: int) -> Stretch:
        if self._model.machines[run.machines[0]].heats_up:
            return by - run.needs.own, by
        return last_setup(self._model, run.crew, run.machines, run.needs, by)

    def put_off(self) -> None:
        for run in reversed(self._runs):
            if self._model.put_off_margin is not None and self._may_be_put_off(run):
                self._put_off(run, self._model.put_off_margin)
            if run.needs.own or run.needs.on_second:
                run.setup = self._last_changeover(run)
            for machine in run.machines:
                self._machine_needed[machine] = run.setup[0] if run.setup else run.start

    def _may_be_put_off(self, run: TimedRun) -> bool:
        """This pass does not see to heating, to second machines or to the moves of tools."""
        if len(run.machines) > 1 or any(self._model.machines[machine].heats_up for machine in run.machines):
            return False
        return not any(
            task.pin_start != NONE
            or (task.was and not self._moved[task.job])
            or (task.tool != NONE and self._backlog.has_moves)
            for task in run.tasks
        )

    def _put_off(self, run: TimedRun, margin: int) -> None:
        by = self._machine_needed[run.machines[0]] if run.machines else NEVER
        for task in run.tasks:
            by = min(by, self._job_end[task.job], *(self._start[one.number] - task.wait for one in task.followers))
            if task.tool != NONE:
                by = min(by, self._tool_needed(run, task))
        if margin:
            working = run.mode.calendar
            by = working.latest_start(by, margin) if working.open_between(run.end, max(run.end, by)) > margin else 0
        if by > run.end:
            sources, ready = [task.source for task in run.tasks], max(run.start, _last_start(run, by))
            start, end = first_run(self._model, sources, run.machines, ready, run.seconds)
            if end <= by:
                self._move(run, start, end, by)
                for task in run.tasks:
                    self._start[task.number] = run.start


class _InTurn(Postponing):
    """Each copy of a tool and each member of a crew keeps its order of work too."""

    def __init__(self, model: Model, plan: Plan, runs: list[TimedRun]) -> None:
        super().__init__(model, plan, runs)
        self._next_of_tool = dict(self._tool_successors())
        self._share_out_changeovers()

    def _tool_successors(self) -> Iterator[tuple[int, int]]:
        """Pairs of tasks that use one copy of a tool in turn."""
        copies = [[(copy.free, NONE) for copy in tool] for tool in self._backlog.copies]
        for run in self._runs:
            for task in (task for task in run.tasks if task.tool != NONE):
                yield copies[task.tool].pop(0)[1], task.number
                insort(copies[task.tool], (run.end, task.number))

    def _share_out_changeovers(self) -> None:
        crews = zip(self._backlog.crews, self._backlog.members_free, strict=True)
        members = {crew: [(free, NONE) for free in own] for crew, own in crews}
        crewed = [(run, run.crew) for run in self._runs if run.crew]
        for run, _ in crewed:
            run.setup = self._changeover(run, run.setup_end)
        crewed.sort(key=lambda pair: pair[0].setup or (0, 0))
        for index, (run, crew) in enumerate(crewed):
            if (before := members[crew].pop(0)[1]) != NONE:
                crewed[before][0].next_of_crew = run
            insort(members[crew], (run.setup_end, index))

    def _tool_needed(self, run: TimedRun, task: OpenTask) -> int:
        return self._start[self._next_of_tool[task.number]] if task.number in self._next_of_tool else NEVER

    def _move(self, run: TimedRun, start: int, end: int, by: int) -> None:
        run.start, run.end = start, end

    def _last_changeover(self, run: TimedRun) -> Stretch:
        busy = run.next_of_crew.setup if run.next_of_crew else None
        return self._changeover(run, min(run.start, busy[0] if busy else NEVER))


def _last_start(run: TimedRun, by: int) -> int:
    """A start from which the run may be done by then. It is the last one, unless downtime is in the way."""
    mode = run.mode
    start = mode.working.latest_start(by, run.seconds)
    if mode.pauses:
        return start
    if mode.working is mode.calendar and len(pieces := mode.working.segments(start, by)) > 1:
        return pieces[-2][1] - run.seconds
    return start if mode.calendar.is_open(start) else mode.calendar.latest_start(start, _BEFORE_CLOSING)
