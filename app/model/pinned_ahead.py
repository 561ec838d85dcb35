"""Keeps machines and tools clear for the work that is pinned to a start, while a plan is built forward in time."""

from collections import defaultdict
from typing import NamedTuple

from plantsched.app.model.demands import Tool
from plantsched.app.model.pin_faults import pinned_work
from plantsched.app.model.tasks import Mode, Task
from plantsched.app.model.timeline import Timeline, Work, first_run, mounted_tools


class _Claim(NamedTuple):
    """A pinned task's claim on a machine or a tool."""

    start: int
    task: Task
    machine: str  # where it needs the tool
    as_second: bool = False


def _resources(tasks: list[Task], machines: tuple[str, ...]) -> list[tuple[str | Tool, str]]:
    """The machines of a run and then its tools, each with the machine at which it is used."""
    return [*zip(machines, machines, strict=True), *(need for task in tasks for need in mounted_tools(task, machines))]


class PinnedAhead:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline, model = timeline, timeline.model
        self._claims: dict[str | Tool, list[_Claim]] = defaultdict(list)  # still to come, in order of their start
        self._mode: dict[Task, Mode] = {}
        pinned, busy = model.derived(pinned_work), defaultdict(list)
        for work in pinned:
            busy[work.machine].append(first_run(model, work.tasks, (work.machine,), work.start, work.seconds))
        for task, start in ((task, work.start) for work in pinned for task in work.tasks):
            runs = {mode: first_run(model, [task], mode.machines, start, mode.seconds) for mode in task.modes()}

            def clashes(mode: Mode, runs: dict[Mode, tuple[int, int]] = runs) -> tuple[int, int]:
                begins, ends = runs[mode]
                return begins, sum(a < ends and begins < b for second in mode.machines[1:] for a, b in busy[second])

            mode = self._mode[task] = min(runs, key=clashes)
            for index, machine in enumerate(mode.machines):
                busy[machine] += [runs[mode]] * index
                self._claims[machine].append(_Claim(start, task, machine, as_second=index > 0))
            for tool, machine in mounted_tools(task, mode.machines):
                self._claims[tool] += [_Claim(start, task, machine)] if tool.copies else []

    def modes_of(self, task: Task) -> list[Mode]:
        """A pinned task has the one mode that is kept clear for it."""
        return [self._mode[task]] if task in self._mode else list(task.modes())

    def passed(self, task: Task) -> None:
        """Its first units have been placed."""
        if mode := self._mode.pop(task, None):
            for resource, _ in _resources([task], mode.machines):
                self._claims[resource] = [claim for claim in self._claims[resource] if claim.task is not task]

    def blocks(self, work: Work, now: int, hard_date: float) -> int | None:
        """The pinned start that some work has to wait for, since it would be in the way. An earlier hard date wins."""
        leader, model = work.shares[0].task, self._timeline.model
        if not self._mode or leader in self._mode:
            return None
        end = None
        for index, (resource, place) in enumerate(_resources([one.task for one in work.shares], work.machines)):
            claim = next((claim for claim in self._claims.get(resource, ()) if claim.start > now), None)
            if claim is None or (hard_date <= claim.start and leader.pin_start is None):
                continue
            end = end or self._timeline.slot(work, now).end
            if isinstance(resource, Tool):
                is_in_time = end + (place != claim.machine) * model.machines[claim.machine].move_seconds <= claim.start
            else:
                is_in_time = self._is_changed_over_in_time(claim, leader, index > 0, end)
            if not is_in_time:
                return claim.start
        return None

    def _is_changed_over_in_time(self, claim: _Claim, before: Task, was_second: bool, free: int) -> bool:
        model = self._timeline.model
        machine = model.machines[claim.machine]
        rule = machine.changeovers
        states = rule.state_after(before, was_second), rule.state_after(claim.task, claim.as_second)
        setup = claim.task.setup_after(None if was_second else before.lot_of, machine.id)
        seconds = rule.change_as_second(*states).seconds if claim.as_second else rule.change(*states).seconds + setup
        if machine.heats_up:
            return free + seconds <= claim.start and not model.week.uptime(machine.id).closed(
                claim.start - seconds, claim.start
            )
        calendars = (model.changeover_calendar(pool, machine.id) for pool in machine.setters or (None,))
        return min(calendar.finish(free, seconds) for calendar in calendars) <= claim.start
