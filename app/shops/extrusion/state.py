"""What the lines hold and where the dies are at the plan's start."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from plantsched.app.model.checker.tools import follow_tools
from plantsched.app.model.demands import Copy, Tool
from plantsched.app.model.model import Model
from plantsched.app.model.tasks import Labels
from plantsched.app.model.tool_copies import ToolCopies
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation
from plantsched.app.shops.extrusion.problem import Die, ExtrusionJob, Line, Mounted
from plantsched.app.shops.extrusion.schedule import ExtrusionWeek
from plantsched.app.shops.lots import lots_left_behind

JobOf = Callable[[Operation], ExtrusionJob | None]  # what an operation runs, if it is on a line


def jobs_of(week: ExtrusionWeek) -> dict[str, ExtrusionJob]:
    return {job.id: job for job in week.problem.jobs}


def dies_used(job: ExtrusionJob, op: Operation) -> Iterator[tuple[str, str | None]]:
    """Each machine that an operation takes, and the die on it. Running work keeps those that it was begun with."""
    then = job.actuals.set_up_for if job.actuals and op.reported else {}
    yield op.machine, then.get("die", job.die)
    for co_machine in op.machines[1:]:
        yield co_machine, then.get("co_die", job.co_die)


def held_at_start(week: AnyWeek, lines: Sequence[Line]) -> dict[str, Mounted | None]:
    """What each line holds at the plan's start: what an earlier plan left on it, or else its `mounted`."""
    left = week.left_behind.get("machines", {})
    return {line.id: Mounted(**left[line.id]) if line.id in left else line.mounted for line in lines}


def copies_at_start(week: AnyWeek, lines: Sequence[Line], dies: Sequence[Die], job_of: JobOf) -> dict[str, list[Copy]]:
    """Each die's copies, after the production that started before the plan did.

    A die has no use for more copies than there are machines. If more lines name it as mounted than it has copies,
    the last of them have it; the others are still set up for it, as they are after any job whose die has moved on.
    """
    left = week.left_behind.get("dies", {})
    mounted_since = week.left_behind.get("since", week.clock.epoch) - week.clock.epoch
    placed: dict[str, list[Copy]] = {}
    for line in lines:
        if line.mounted and line.mounted.die:
            placed.setdefault(line.mounted.die, []).append(Copy(line.id, mounted_since))
    for name, uses in left.items():
        placed[name] = [Copy(place, min(0, until - week.clock.epoch)) for place, until in uses if place in week.machine]
    for op in week.frozen:
        for machine, die in dies_used(job, op) if op.started and op.ends > 0 and (job := job_of(op)) else ():
            if die:
                here = [copy for copy in placed.setdefault(die, []) if copy.place == machine]
                if here:
                    placed[die].remove(max(here, key=lambda copy: copy.free))
                placed[die].append(Copy(machine, op.ends, op.job))
    copies = {}
    for record in dies:
        count = min(record.copies, max(1, len(lines)))
        known = sorted(placed.get(record.id, []), key=lambda copy: copy.free)[-count:]
        copies[record.id] = known + [Copy() for _ in range(count - len(known))]
    return copies


def left_behind(model: Model, begun: Sequence[Operation], until: int) -> dict[str, Any]:
    """What the lines hold and where the dies are at `until`, for the next plan to start from.

    A line holds a job's labels once its changeover is done. A die is where its last production began.
    """
    week, copies = model.week, ToolCopies(model)
    follow_tools(model, [op for op in begun if op.starts < until], copies)
    set_up = [op for op in begun if op.starts < until or (op.setup and op.setup[1] <= until)]
    machines = week.left_behind.get("machines", {}) | {
        machine: {label: value for label, value in held._asdict().items() if value is not None}
        for machine, held in model.states_after(set_up).items()
        if isinstance(held, Labels)
    }
    dies = model.derived(_dies_at_start) | _dies_in_use(week, copies.of)
    since = week.left_behind.get("since", week.clock.epoch)
    return {"machines": machines, "dies": dies, "since": since} | lots_left_behind(model, set_up)


def _dies_at_start(model: Model) -> dict[str, Any]:
    return _dies_in_use(model.week, {die: die.copies for die in model.tools.values()})


def _dies_in_use(week: AnyWeek, copies: Mapping[Tool, list[Copy]]) -> dict[str, Any]:
    """For the dies that have ever run: where each copy was last, and until when."""
    return {
        die.id: [[copy.place, week.clock.epoch + copy.free] for copy in found if copy.place]
        for die, found in copies.items()
        if die.id in week.left_behind.get("dies", {}) or any(copy.job for copy in found)
    }
