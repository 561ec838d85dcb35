"""The rules on the order of work on a machine: one run at a time, and room for each changeover."""

from collections.abc import Iterator, Sequence

from plantsched.app.model.changeovers import NO_CHANGE, Change, State
from plantsched.app.model.checker.changeovers import Changeover
from plantsched.app.model.loads import Run
from plantsched.app.model.model import Model
from plantsched.app.planning.audit import Violation, violation
from plantsched.app.planning.clock import duration_text
from plantsched.app.planning.rules import ROUNDING_SECONDS
from plantsched.app.planning.schedule import Operation


def follow_machines(model: Model, runs: Sequence[Run]) -> tuple[list[Changeover], list[Violation]]:
    """Go through runs in order of their start. Gives each changeover that has not begun and takes time or money."""
    machines, changeovers, violations = _Machines(model), list[Changeover](), list[Violation]()
    for run in runs:
        op = next((op for op in run.operations if op.setup_start_hours is not None), run.operations[0])
        if not op.begun:
            violations += (overlaps := list(machines.overlaps(run, op)))
            if changeover := machines.changeover(run, op):
                changeovers.append(changeover)
                no_room = list(machines.lack_of_room(changeover, bool(overlaps))) if changeover.seconds else []
                changeover.has_room = not (overlaps or no_room)
                violations += no_room
        elif not op.started:
            violations += machines.second_is_still_ready(run, op)
        machines.take(run, op)
    return changeovers, violations


class _Machines:
    """What each machine holds, and its run that ends last, as the plan is gone through."""

    def __init__(self, model: Model) -> None:
        self._model, self._when = model, model.week.clock.text
        self._state: dict[str, State] = {name: machine.state for name, machine in model.machines.items()}
        self._last_lot_of = {name: machine.last_lot_of for name, machine in model.machines.items()}
        self._last: dict[str, Run] = {}

    def take(self, run: Run, op: Operation) -> None:
        has_started = all(one.started for one in run.operations)  # then what it leaves is in `Machine.state`
        for index, name in enumerate(op.machines):
            if not has_started:
                self._state[name] = self._model.machines[name].changeovers.state_after(run.tasks[0], index > 0)
                self._last_lot_of[name] = None if index else run.tasks[0].lot_of
            if name not in self._last or run.ends > self._last[name].ends:
                self._last[name] = run

    def _free(self, machine: str) -> int:
        return max(0, self._last[machine].ends) if machine in self._last else 0

    def overlaps(self, run: Run, op: Operation) -> Iterator[Violation]:
        for machine in op.machines:
            if (other := self._last.get(machine)) and other.ends > run.starts:
                detail = f"{run.name} starts {self._when(run.starts)}, but {other.name} has machine {machine} until"
                yield violation("overlap", f"{detail} {self._when(other.ends)}", *run.jobs, *other.jobs)

    def changeover(self, run: Run, op: Operation) -> Changeover | None:
        """That of a load has the longest `Task.setup` in it. A lot straight after one of its own step has none."""
        rule = self._model.machines[run.machine].changeovers
        own = rule.change(self._state[run.machine], rule.state_after(run.tasks[0]))
        goes_on = run.tasks[0].lot is not None and run.tasks[0].lot_of == self._last_lot_of[run.machine]
        if not goes_on and (fixed := max(task.setup_on(run.machine) for task in run.tasks)):
            own = own._replace(parts={**own.parts, "setup": fixed})
        on_second = self._on_second(run, op)
        if not (own.parts or own.cost or on_second.parts):
            return None
        return Changeover(self._model, run, op, own, on_second, self._free(run.machine), self._free(op.machines[-1]))

    def _on_second(self, run: Run, op: Operation) -> Change:
        if len(op.machines) < 2:
            return NO_CHANGE
        rule = self._model.machines[op.machines[1]].changeovers
        return rule.change_as_second(self._state[op.machines[1]], rule.state_after(run.tasks[0], as_second=True))

    def second_is_still_ready(self, run: Run, op: Operation) -> Iterator[Violation]:
        """A changeover that has begun may count on a co-die that an earlier job was to leave behind."""
        inherited = self._model.week.inherited
        begun = inherited.begun_setups if inherited else []
        if self._on_second(run, op).parts and not any(setup.job == op.job and setup.co_machine for setup in begun):
            yield violation("changeover", f"{run.name} now needs a die change on {op.machines[1]}", op.job)

    def lack_of_room(self, changeover: Changeover, overlaps: bool) -> Iterator[Violation]:
        names, run = self._model.names, changeover.run
        need = f"{run.name} needs a changeover of {duration_text(changeover.seconds)}"
        if self._model.machines[run.machine].heats_up:
            if fact := self._against_heating_up(changeover):
                since = f"from {self._state[run.machine] or 'no family'}, up to its start on {self._when(run.starts)}"
                yield violation(names.changeover, f"{need} {since}, but {fact}", *run.jobs)
        elif (names.overlap_is_also_changeover or not overlaps) and not changeover.fits:
            is_second = changeover.on_second.parts and changeover.latest(run.starts)[0] >= changeover.free
            machine = changeover.op.machines[1] if is_second else run.machine
            before = self._last[machine].jobs[:1] if machine in self._last else []
            after = f"job {before[0]}" if before else "the plan's start"
            detail = f"{need}, but machine {machine} has no room for it after {after}"
            yield violation(names.changeover, detail, changeover.op.job, *before)

    def _against_heating_up(self, changeover: Changeover) -> str | None:
        load, when = changeover.run, self._when
        begins = load.starts - changeover.seconds
        if begins < changeover.free <= load.starts:  # a load that starts sooner still overlaps the one before
            return f"{load.machine} is free only from {when(changeover.free)}"
        if down := self._model.week.uptime(load.machine).closed(max(0, begins), load.starts):
            return f"{load.machine} is down until {when(down[-1][1])}"
        for opens, closes in filter(None, (op.setup for op in load.operations)):
            if closes != load.starts or opens > begins + ROUNDING_SECONDS:
                return f"it is given one from {when(opens)} to {when(closes)}"
        return None
