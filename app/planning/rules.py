"""The rules that hold in every shop, one function each, and pieces for the shops' own checkers."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from plantsched.app.planning.audit import Violation, violation
from plantsched.app.planning.calendar import length
from plantsched.app.planning.clock import HOUR, duration_text
from plantsched.app.planning.schedule import Operation
from plantsched.app.planning.week import Op, Week

AnyWeek = Week[Any, Any]

# A plan from elsewhere may round a duration to the nearest second, where we round up.
ROUNDING_SECONDS = 1


def unknown_names(week: AnyWeek, op: Operation) -> Iterator[Violation]:
    """An operation that breaks this rule is shown to no other."""
    if op.job not in week.job:
        yield violation("unknown_job", f"{op.job} is not an open job of this problem", op.job)
    for machine in op.machines:
        if machine not in week.machine:
            yield violation("unknown_machine", f"job {op.job} is on {machine}, which the plant does not have", op.job)


def shared_violations(week: AnyWeek, operations: Sequence[Operation]) -> Iterator[Violation]:
    """Check operations that come in order of their start."""
    for op in operations:
        if not op.begun:
            yield from _after_start_and_release(week, op)
            yield from _within_open_time(week, op)
            yield from _tools_are_there(week, op)
        if not op.frozen:
            yield from _after_frozen_work(week, op)
    yield from _pins_hold(week, operations)
    yield from _ends_within_limits(week, operations)
    yield from _frozen_work_stays(week, operations)


def _after_start_and_release(week: AnyWeek, op: Operation) -> Iterator[Violation]:
    when = week.clock.text
    if op.opens < 0:
        yield violation("before_start", f"job {op.job} begins {when(op.opens)}, before the plan does", op.job)
    elif op.starts < week.release[op.job]:
        detail = f"job {op.job} starts {when(op.starts)}, before its release on {when(week.release[op.job])}"
        yield violation("release", detail, op.job)


def _within_open_time(week: AnyWeek, op: Operation) -> Iterator[Violation]:
    where, when = " or ".join(op.machines), week.clock.text
    if op.starts < 0:
        return
    if not week.calendar(*op.machines).is_open(op.starts):
        yield violation("closed", f"job {op.job} starts {when(op.starts)}, when {where} is closed", op.job)
    elif gaps := week.working_time(*op.machines).closed(op.starts, op.ends):
        if not week.may_pause(op.job, *op.machines):
            yield violation("closed", f"job {op.job} may not pause, but {where} closes {when(gaps[0][0])}", op.job)
        elif gaps[-1][1] == op.ends:
            yield violation("closed", f"job {op.job} ends {when(op.ends)}, when {where} is closed", op.job)


def _tools_are_there(week: AnyWeek, op: Operation) -> Iterator[Violation]:
    """Work may pause while one of its tools is away, if it may pause at all, but neither start nor end then."""
    for tool in week.tools_away(op):
        for (start, end), _ in week.tool_downtime[tool]:
            is_within = op.starts < start and end < op.ends
            if start < op.ends and op.starts < end and not (is_within and week.may_pause(op.job, *op.machines)):
                away = f"which is away from {week.clock.text(start)} until {week.clock.text(end)}"
                yield violation("tool_downtime", f"job {op.job} needs {tool}, {away}", op.job)


def _after_frozen_work(week: AnyWeek, op: Operation) -> Iterator[Violation]:
    for resource in op.resources:
        if resource in week.frozen_until and op.starts < (until := week.frozen_until[resource]):
            detail = f"job {op.job} takes {' '.join(resource)} before the frozen work there ends, on "
            yield violation("frozen", detail + week.clock.text(until), op.job)


def _pins_hold(week: AnyWeek, operations: Sequence[Operation]) -> Iterator[Violation]:
    seen = set()
    for op in operations:
        if week.pin_machine.get(op.job, op.machine) != op.machine:
            yield violation("pin", f"job {op.job} is pinned to {week.pin_machine[op.job]}, not {op.machine}", op.job)
        if op.job not in seen and week.pin_start.get(op.job, op.starts) != op.starts:
            pinned, planned = week.clock.text(week.pin_start[op.job]), week.clock.text(op.starts)
            yield violation("pin", f"job {op.job} is pinned to start {pinned}, not {planned}", op.job)
        seen.add(op.job)


def _ends_within_limits(week: AnyWeek, operations: Sequence[Operation]) -> Iterator[Violation]:
    """A job ends by its deadline, and no earlier than `max_early_hours` allows, unless frozen work decides that."""
    when = week.clock.text
    for job, own in by_job(operations).items() if week.deadline or week.end_from else ():
        last = max(own, key=lambda op: (op.ends, op.frozen))
        if not last.frozen and last.ends > week.deadline.get(job, last.ends):
            detail = f"job {job} ends {when(last.ends)}, after its deadline on {when(week.deadline[job])}"
            yield violation("deadline", detail, job)
        if last.ends < week.end_from.get(job, last.ends) and not all(op.frozen for op in own):
            detail = f"job {job} ends {when(last.ends)}, but max_early_hours lets it end only from "
            yield violation("max_early", detail + when(week.end_from[job]), job)


def place(op: Operation) -> tuple[str, tuple[str, ...], int, int]:
    """What makes two operations the same one."""
    return op.job, op.machines, op.starts, op.ends


def _frozen_work_stays(week: AnyWeek, operations: Sequence[Operation]) -> Iterator[Violation]:
    planned = {place(op) for op in operations if op.frozen}
    for op in week.frozen:
        if place(op) not in planned:
            detail = f"job {op.job} is frozen on {op.machine} from {week.clock.text(op.starts)}, and must stay there"
            yield violation("frozen", detail, op.job)


def lasts(week: AnyWeek, op: Operation, seconds: int) -> Iterator[Violation]:
    """The operation is worked on for this long. Closed time counts for nothing if it may pause."""
    if op.begun:
        return
    worked = (
        length(week.stretches(op)) if week.may_pause(op.job, *op.machines) and op.starts >= 0 else op.ends - op.starts
    )
    if abs(worked - seconds) > ROUNDING_SECONDS or worked <= 0:
        detail = f"job {op.job} takes {duration_text(seconds)} on {op.machine}, but is given {duration_text(worked)}"
        gap = abs(worked - seconds)
        amount = duration_text(gap) if gap >= 60 else f"{gap:g} s"
        yield violation(
            "duration", f"{detail}, which is {amount} too {'long' if worked > seconds else 'short'}", op.job
        )


def by_machine(operations: Sequence[Op]) -> dict[str, list[Op]]:
    """Each machine's operations, in the order given. One that takes two machines is under both."""
    found = defaultdict(list)
    for op in operations:
        for machine in op.machines:
            found[machine].append(op)
    return dict(found)


def by_job(operations: Sequence[Op]) -> dict[str, list[Op]]:
    found = defaultdict(list)
    for op in operations:
        found[op.job].append(op)
    return dict(found)


def job_ends(operations: Sequence[Operation]) -> dict[str, int]:
    return {job: max(op.ends for op in own) for job, own in by_job(operations).items()}


def weighted_tardiness(week: AnyWeek, operations: Sequence[Operation]) -> float:
    """Priority × hours late, over all jobs."""
    ends = job_ends(operations)
    return sum(job.priority * week.lateness(name, ends[name]) for name, job in week.job.items() if name in ends) / HOUR


def makespan(operations: Sequence[Operation]) -> float:
    """Hours from the plan's start to the last end."""
    return max([0, *(op.ends for op in operations)]) / HOUR
