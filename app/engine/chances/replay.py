"""Times the outlook's runs again in many samples at once, by the rules of `model/timeline.py`.

Each run on a machine takes its time multiplied by a factor of its own, drawn evenly from 1 - spread to 1 + spread.
Work keeps its turn on its machines and tools, and starts as soon as it can. Sample 0 has no noise. Where that could
start a run sooner than the outlook does, the plan has a wait, which all samples keep.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from plantsched.app.engine.chances.calendars import Calendars, SampledCalendar, Times
from plantsched.app.engine.chances.people import NotSimulated, Samples, Spans, teams_of
from plantsched.app.engine.chances.runs import Run
from plantsched.app.engine.chances.tools import Copies
from plantsched.app.model.demands import Pool, Tool
from plantsched.app.model.model import Model
from plantsched.app.model.tasks import Precedence, Task
from plantsched.app.model.timeline import mounted_tools
from plantsched.app.planning.clock import from_hours
from plantsched.app.planning.limits import HORIZON

_SEED = 0
_MOST_LOTS = 16  # of a step's transfer lots, so many are looked at, from its first to its last


class _Progress(NamedTuple):
    working: SampledCalendar
    start: Times
    seconds: Times


class Replay:
    def __init__(self, model: Model, runs: Sequence[Run], spread: float, samples: int) -> None:
        self._model, self._runs, self._spread = model, runs, spread
        # Latin hypercube sampling: each run has the same evenly spaced draws, in an order of its own.
        self._random, self._draws = np.random.default_rng(_SEED), (np.arange(samples) + 0.5) / samples
        self._zero = np.zeros(1 + samples, np.int64)
        self._calendars, self._teams = Calendars(), teams_of(model, runs, 1 + samples)
        self._free = dict.fromkeys(model.machines, self._zero)
        self._ends, self._progress = dict[Task, Times](), dict[Task, _Progress]()
        tools = {tool: None for run in runs for task in run.tasks for tool, _ in mounted_tools(task, run.op.machines)}
        if short := next((tool for tool in tools if tool.at_hand), None):
            raise NotSimulated(f"some copies of {model.names.tool} {short.id} will be away, which is not simulated")
        numbers = {name: number for number, name in enumerate(model.machines)}
        self._copies = {tool: Copies(model, tool, numbers, 1 + samples) for tool in tools if tool.copies}

    def order_ends(self) -> dict[str, Times]:
        found: dict[str, Times] = {}
        for run in self._runs:
            op = run.op
            end = self._go_on(run) if op.started or (op.frozen and not op.machines) else self._place(run)
            for machine in op.machines:
                self._free[machine] = np.maximum(self._free[machine], end)
            for task in () if op.is_partial else run.tasks:
                self._ends[task] = np.maximum(self._ends.get(task, end), end)
            for job in {one.job for one in run.operations}:
                found[job] = np.maximum(found.get(job, end), end)
        return found

    def _seconds(self, run: Run) -> Times:
        """Time that has passed unseen varies too. Work that the floor has begun and not finished is not over yet."""
        seconds, whole = self._zero + run.seconds, run.unseen + run.seconds
        if run.op.machines and run.seconds and not run.op.is_partial:
            least = max(1 - self._spread, run.unseen / whole * run.op.reported)
            factors = least + (1 + self._spread - least) * self._random.permutation(self._draws)
            seconds[1:] = np.maximum(1, np.rint(whole * factors) - run.unseen)
        return seconds

    def _go_on(self, run: Run) -> Times:
        """Work that has started waits for nothing, but does not end before what feeds it."""
        op, start, working = run.op, self._zero + run.not_before, self._calendars[run.working]
        if op.ends <= 0:
            return self._zero + op.ends
        seconds = self._seconds(run)
        end = np.where(seconds == run.seconds, op.ends, working.finish(start, seconds))
        for before in (link.before for task in run.tasks for link in task.follows):
            if before in self._ends and self._ends[before][0] <= op.ends:
                end = np.maximum(end, self._ends[before])
        for tool, _ in self._tools(run):
            self._copies[tool].keep(op, end)
        self._note_progress(run, start, seconds)
        return end

    def _place(self, run: Run) -> Times:
        seconds, tools = self._seconds(run), self._tools(run)
        ready = reduce(np.maximum, self._waits(run, seconds, tools), self._zero + run.not_before)
        start, end = self._run_from(run, seconds, ready)
        if start[0] < run.op.starts:
            start, end = self._run_from(run, seconds, np.maximum(ready, run.op.starts))
        for tool, machine in tools:
            self._copies[tool].take(machine, start, end)
        self._note_progress(run, start, seconds)
        return end

    def _note_progress(self, run: Run, start: Times, seconds: Times) -> None:
        if not run.op.is_partial:
            self._progress |= dict.fromkeys(run.tasks, _Progress(self._calendars[run.working], start, seconds))

    def _tools(self, run: Run) -> list[tuple[Tool, str]]:
        return [need for task in run.tasks for need in mounted_tools(task, run.op.machines) if need[0] in self._copies]

    def _waits(self, run: Run, seconds: Times, tools: list[tuple[Tool, str]]) -> Iterator[Times]:
        """When each thing that a run needs is there."""
        yield from (self._free[machine] for machine in run.op.machines)
        if run.changeover.own or run.changeover.on_second:
            yield self._changed_over(run)
        for link in (link for task in run.tasks for link in task.follows):
            if link.transfer is None and link.before in self._ends:
                yield self._ends[link.before] + link.lag
            elif link.before in self._progress:
                yield self._fed_from(run, link, seconds)
        counts = Counter(tool for tool, _ in tools)
        yield from (self._copies[tool].ready(machine, counts[tool]) for tool, machine in tools)

    def _fed_from(self, run: Run, link: Precedence, seconds: Times) -> Times:
        """The first start at which it never lacks a transfer lot."""
        if link.transfer is None or not (lots := link.transfer.lots):
            return self._zero
        numbers = {*lots[:2], *lots[:: max(1, len(lots) // _MOST_LOTS)], *lots[-2:]}
        completed, needed = np.array([link.transfer.mark(number) for number in numbers]).T[:, :, None]
        feeder = self._progress[link.before]
        made = feeder.working.finish(feeder.start, np.ceil(np.round(completed * feeder.seconds, 6)).astype(np.int64))
        work_before = np.floor(np.round(needed * seconds, 6)).astype(np.int64)
        start: Times = self._calendars[run.working].latest_start(made + link.lag, work_before).max(axis=0)
        return start

    def _run_from(self, run: Run, seconds: Times, ready: Times) -> Spans:
        """Work that may not pause starts where its planned time fits. If it overruns, it goes on after the break."""
        week, machines = self._model.week, run.op.machines
        if run.tasks and (days := run.tasks[0].outside_days) is not None:
            is_open, work_days = self._calendars[week.plant_open], self._calendars[week.plant_days]
            leaves = is_open.next_open_or_closing(ready)
            return leaves, is_open.next_open_or_closing(work_days.finish(leaves, from_hours(24 * days)))
        starting, working = self._calendars[run.starting], self._calendars[run.working]
        start = starting.next_open(ready)
        if not week.may_pause(run.op.job, *machines):
            heating = run.changeover.own if machines and self._model.machines[machines[0]].heats_up else 0
            while True:
                fitting = working.first_fit(start - heating, heating + run.seconds) + heating
                if not (moves := (fitting != start) & (start <= HORIZON)).any():
                    break
                start = np.where(moves, starting.next_open(fitting), start)
        return start, working.finish(start, seconds)

    def _changed_over(self, run: Run) -> Times:
        """When its changeover ends, with the setters who are through first. They are booked for it."""
        machine, needs = self._model.machines[run.op.machine], run.changeover
        free = self._free[machine.id]
        if machine.heats_up:
            return free + needs.own
        if not machine.setters:
            return self._setup_end(run, None, free, slice(None))
        offers = []
        for pool in machine.setters:
            span_from, team = partial(self._setup_from, run, pool), self._teams.get(pool)
            offers.append(team.first_free(span_from, free) if team else span_from(free, slice(None)))
        spans = np.array(offers)  # [pool, start or end, sample]
        first = spans[:, 1].argmin(axis=0)
        if run.op.setup:  # the plan has shared the setters out with more care than this
            first[0] = next((at for at, pool in enumerate(machine.setters) if pool.id == run.op.setup_crew), 0)
            spans[first[0], :, 0] = run.op.setup
        start, end = spans[first, :, np.arange(len(first))].T
        for index, pool in enumerate(machine.setters):
            if pool in self._teams and (is_theirs := first == index).any():
                never = start.min()  # an empty span
                self._teams[pool].book(np.where(is_theirs, start, never), np.where(is_theirs, end, never))
        return np.asarray(end)

    def _setup_end(self, run: Run, pool: Pool | None, since: Times, samples: Samples) -> Times:
        """The second machine's part comes last. A named crew fits a die only once that is free."""
        machines, needs, calendar = run.op.machines, run.changeover, self._model.changeover_calendar
        alone, dies_free = self._calendars[calendar(pool, machines[0])], [self._zero, self._zero]
        for demand in run.tasks[0].tools if pool and pool.id else ():
            if copies := self._copies.get(demand.any_of[0]):
                dies_free[demand.on_second_machine] = np.maximum(0, copies.free.min(axis=0))
        end = alone.finish(since, needs.own)
        if needs.fitting and pool and pool.id:
            end = np.maximum(end, alone.finish(dies_free[0][samples], needs.fitting))
        if not needs.on_second:
            return end
        second_free = np.maximum(self._free[machines[1]], dies_free[1] * bool(needs.fitting_second))[samples]
        return self._calendars[calendar(pool, *machines)].finish(np.maximum(end, second_free), needs.on_second)

    def _setup_from(self, run: Run, pool: Pool, since: Times, samples: Samples) -> Spans:
        machines, needs, calendar = run.op.machines, run.changeover, self._model.changeover_calendar
        end = own_end = self._setup_end(run, pool, since, samples)
        if needs.on_second:
            own_end = self._calendars[calendar(pool, *machines)].latest_start(end, needs.on_second)
        return self._calendars[calendar(pool, machines[0])].latest_start(own_end, needs.own), end
