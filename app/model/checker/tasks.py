"""The rules on each task: it is planned once, after what it follows, in one of its modes, and as it is pinned."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from plantsched.app.model.checker.transfer_lots import starved
from plantsched.app.model.model import Model
from plantsched.app.model.tasks import Task
from plantsched.app.planning.audit import MISSING, Violation, violation
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import DAY, duration_text, whole_seconds
from plantsched.app.planning.faults import listing
from plantsched.app.planning.filled_loads import has_its_units
from plantsched.app.planning.rules import ROUNDING_SECONDS, lasts
from plantsched.app.planning.schedule import Operation, TaskKey


def task_violations(model: Model, operations: Sequence[Operation]) -> Iterator[Violation]:
    yield from _each_unit_once(model, operations)
    last = {op.key: op for op in sorted(operations, key=lambda op: op.end_hours) if not op.is_partial}
    first_start = {op.key: op.starts for op in reversed(operations)}
    for op in operations:
        if (task := model.tasks.get(op.key)) is None:
            if not op.started:
                yield violation("unknown_step", f"job {op.job} has no step {op.part}", op.job)
            continue
        if not op.started:
            yield from _after_its_predecessors(model, task, op, last)
        elif op.ends > 0 and not op.reported:
            yield from _assumed_ahead_of_its_units(model, task, op, last)
        if not op.begun:
            yield from _on_one_of_its_machines(model, task, op)
            yield from _with_its_second_machine(task, op)
            yield from _as_pinned(model, task, op, is_first=task.units == 1 or op.starts == first_start[op.key])


def _each_unit_once(model: Model, operations: Sequence[Operation]) -> Iterator[Violation]:
    """Frozen work may hold more units than its task now has, but then no other work may add to them."""
    planned, frozen = Counter[TaskKey](), Counter[TaskKey]()
    for op in operations:
        if not op.is_partial:
            planned[op.key] += op.units or 1
            frozen[op.key] += (op.units or 0) * op.frozen
    for key, task in model.tasks.items():
        units = planned[key]
        if task.is_passed:
            if units:
                yield violation("repeated", f"{task.name} is planned, but nothing is left of it", task.job)
        elif not units:
            yield violation(MISSING, f"{task.name} is not planned", task.job)
        elif units < task.units:
            yield violation(
                MISSING, f"{task.name} has {task.units:,} units to make, and only {units:,} planned", task.job
            )
        elif units > max(task.units, frozen[key]):
            fact = (
                f"is planned {units:,} times" if task.units == 1 else f"has {units:,} units planned, not {task.units:,}"
            )
            yield violation("repeated", f"{task.name} {fact}", task.job)


def _after_its_predecessors(
    model: Model, task: Task, op: Operation, last: Mapping[TaskKey, Operation]
) -> Iterator[Violation]:
    when = model.week.clock.text
    if model.week.release[op.job] <= op.starts < task.release and not op.begun:
        detail = f"{task.name} starts {when(op.starts)}, before its release on {when(task.release)}"
        yield violation("release", detail, task.job)
    if op.starts < task.rest_from:
        detail = f"the rest of {task.name} starts {when(op.starts)}, but its first units take until"
        yield violation("precedence", f"{detail} {when(task.rest_from)}", task.job)
    for link in task.follows:
        before, lag, transfer = link
        other = last.get(before.key)
        if op.frozen and not (other and other.frozen) and not before.is_passed:
            yield violation("frozen", f"{task.name} follows {before.name}, which is not frozen", task.job)
        elif other and transfer:
            yield from starved(model, task, op, link, other)
        elif other and op.starts < other.ends + lag:
            detail = f"{task.name} starts {when(op.starts)}, but {before.name} is through only {when(other.ends + lag)}"
            yield violation("precedence", detail, task.job, before.job)


def _assumed_ahead_of_its_units(
    model: Model, task: Task, op: Operation, last: Mapping[TaskKey, Operation]
) -> Iterator[Violation]:
    """Only the floor can say that work is under way while some of what feeds it is still to be planned."""
    for before, _, _ in task.follows:
        is_later = (other := last.get(before.key)) and not other.frozen and other.ends > op.ends
        if before.units_to_plan and is_later and not has_its_units(model.week, op, before.job, before.step):
            yield violation("precedence", f"{task.name} ends before {before.name}, which feeds it", task.job)


def _on_one_of_its_machines(model: Model, task: Task, op: Operation) -> Iterator[Violation]:
    """The length of a load, and whether the task fits into it, are rules on that load."""
    allowed = task.seconds if task.allowed is None else task.allowed
    if task.is_booking_point:
        if op.ends != op.starts or model.stated_seconds(op):
            given = duration_text(op.ends - op.starts)
            yield violation("duration", f"{task.name} takes no time, but is given {given}", task.job)
    elif (op.machine if op.machines else None) not in allowed:
        able = "outside" if None in task.seconds else f"on {listing(map(str, allowed), last='or')}"
        where = f"on {op.machine}" if op.machines else "outside"
        yield violation(model.names.eligibility, f"{task.name} cannot run {where}, only {able}", task.job)
    elif not (op.machines and model.machines[op.machine].loads):
        seconds = max(1, whole_seconds(model.stated_seconds(op) or 0))
        if task.outside_days is None:
            yield from lasts(model.week, op, seconds)
        elif op.starts >= 0:
            yield from _in_working_days(model, task, op, seconds)
        if op.group:
            yield violation("load", f"{task.name} is in load {op.group}, where no loads are run", task.job)


def _in_working_days(model: Model, task: Task, op: Operation, seconds: int) -> Iterator[Violation]:
    """Goods leave while the plant is open, are away for so much of its days, and are back as soon as it is open."""
    week, when = model.week, model.week.clock.text
    if not (week.plant_open.is_open(op.starts) or week.plant_open.is_open(op.starts - 1)):
        yield violation("closed", f"{task.name} leaves {when(op.starts)}, when the plant is closed", task.job)
        return
    done = week.plant_days.finish(op.starts, seconds)
    back = done if week.plant_open.is_open(done - 1) else week.plant_open.next_open(done)
    if abs(op.ends - back) > ROUNDING_SECONDS:
        is_back = f"is back {when(back)}, not {when(op.ends)}" if back < NEVER else "is never back"
        fact = f"{task.name} leaves {when(op.starts)} for {seconds / DAY:g} of the plant's working days"
        yield violation("duration", f"{fact}, so it {is_back}", task.job)


def _with_its_second_machine(task: Task, op: Operation) -> Iterator[Violation]:
    if not task.demands and len(op.machines) < 2:
        return
    second, able = op.machines[1] if len(op.machines) > 1 else None, task.second_machines
    if (second not in able if able else second is not None) or (second and second == op.machine):
        others = listing((name for name in able if name != op.machine), last="or")
        needs = f"needs {others} as its co-extruder" if others else "takes no co-extruder there"
        yield violation("co_machine", f"{task.name} {needs}, but has {second or 'none'}", task.job)


def _as_pinned(model: Model, task: Task, op: Operation, is_first: bool) -> Iterator[Violation]:
    """`planning.rules` sees to the pin of a whole job until that has begun. Its other units then keep the machine."""
    if task.job in model.week.pin_machine:
        return
    when = model.week.clock.text
    if task.pin_machine not in (None, op.machine):
        yield violation("pin", f"{task.name} is pinned to {task.pin_machine}, not {op.machine}", task.job)
    if is_first and task.pin_start is not None and task.pin_start != op.starts:
        yield violation(
            "pin", f"{task.name} is pinned to start {when(task.pin_start)}, not {when(op.starts)}", task.job
        )
