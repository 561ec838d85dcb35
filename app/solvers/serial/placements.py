"""Writes a plan out. Earlier steps are put off as the general search's are, but only to when people are free."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from plantsched.app.model.demands import Pool, Tool
from plantsched.app.model.model import Model, Stint
from plantsched.app.planning.calendar import NEVER, Stretch, joined
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.records import Table
from plantsched.app.solvers.decoding.backlog import Backlog, OpenTask
from plantsched.app.solvers.decoding.placements import Postponing, TimedRun, placements_of, runs_of
from plantsched.app.solvers.decoding.plan import Plan
from plantsched.app.solvers.serial import arrays
from plantsched.app.solvers.serial.construction import TaskList
from plantsched.app.solvers.serial.first_profile import after_frozen_work


class StaffedPlan(NamedTuple):
    """A list, the times that the decoder gave it, and who runs what."""

    tasks: TaskList
    times: Plan
    stints: Table[arrays.Stint]


def to_operations(model: Model, plan: StaffedPlan) -> list[Operation]:
    backlog = model.derived(Backlog)
    runs, spans = runs_of(backlog, plan.times), defaultdict[int, dict[tuple[int, int], list[Stretch]]](dict)
    columns = (plan.stints[name].tolist() for name in ("task", "crew", "attention", "start", "end"))
    for task, crew, attention, start, end in zip(*columns, strict=True):
        spans[task].setdefault((crew, attention), []).append((start, end))
    for run in runs:
        own = spans[run.tasks[0].number].items()
        stints = (Stint(backlog.crews[crew], given, span) for (crew, given), some in own for span in joined(some))
        run.stints = sorted(stints, key=lambda stint: stint.span)
    _WithPeople(model, plan.times, runs).put_off()
    return list(map(model.write, placements_of(model, runs)))


class _WithPeople(Postponing):
    """Everybody is booked as the decoder had them. A run or a changeover is let go of only to try a later time."""

    def __init__(self, model: Model, plan: Plan, runs: list[TimedRun]) -> None:
        super().__init__(model, plan, runs)
        self._timeline, self._tool_starts = after_frozen_work(model), defaultdict[Tool, list[int]](list)
        for tool in model.tools.values():
            self._tool_starts[tool] += [start for (start, _), _ in tool.at_hand]
        for run in self._runs:
            self._timeline.rota.book(run.stints)
            if run.crew:
                run.setup = self._changeover(run, run.setup_end)
                self._book(run.crew, run, run.setup, 1)
            for demand in (demand for task in run.tasks for demand in task.source.tools):
                self._tool_starts[demand.any_of[0]].append(run.start)
        for starts in self._tool_starts.values():
            starts.sort()

    def _book(self, crew: Pool, run: TimedRun, span: Stretch, members: int) -> None:
        self._timeline.booked[crew].add(self._timeline.taken(crew, run.machines, span), members)

    def _may_be_put_off(self, run: TimedRun) -> bool:
        """Nor does it see to a tool that is short only at times."""
        tools = [demand.any_of[0] for task in run.tasks for demand in task.source.tools]
        return super()._may_be_put_off(run) and not any(tool.at_hand and not tool.copies for tool in tools)

    def _tool_needed(self, run: TimedRun, task: OpenTask) -> int:
        """Until the next use of any copy begins, no more are in use than at the run's end. A die is not kept longer."""
        starts = self._tool_starts[self._backlog.tools[task.tool]]
        if task.source.labels.die is not None:
            return run.end
        return next(iter(starts[bisect_left(starts, run.end) :]), NEVER)

    def _move(self, run: TimedRun, start: int, end: int, by: int) -> None:
        """It is not worth more handovers."""
        rota, stints = self._timeline.rota, run.stints
        if stints:
            rota.book(stint._replace(attention=-stint.attention) for stint in stints)
            attention = self._model.attention(run.tasks[0].source, run.machines[0]) or 0
            end, stints = rota.attempt(
                run.machines[0], attention, run.mode.working, start, run.seconds, run.mode.pauses
            )
            if not stints or end > by or _crews(stints) > _crews(run.stints):
                start, end, stints = run.start, run.end, run.stints
            rota.book(stints)
        run.start, run.end, run.stints = start, end, stints

    def _last_changeover(self, run: TimedRun) -> Stretch:
        last = self._changeover(run, run.start)
        if not (run.crew and run.setup):
            return last
        if last != run.setup:
            self._book(run.crew, run, run.setup, -1)
            taken = self._timeline.taken(run.crew, run.machines, last)
            last = last if self._timeline.booked[run.crew].full_until(taken) is None else run.setup
            self._book(run.crew, run, last, 1)
        return last


def _crews(stints: Sequence[Stint]) -> int:
    return len({stint.pool for stint in stints})
