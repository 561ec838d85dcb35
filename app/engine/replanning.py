"""Takes over from a previous schedule: what stays frozen, what new downtime does to it, what the machines hold."""

from dataclasses import dataclass
from typing import Any, TypeVar

from plantsched.app.engine.auditing import audit_plan
from plantsched.app.planning.audit import MISSING
from plantsched.app.planning.calendar import NEVER, Stretch, joined, length
from plantsched.app.planning.clock import from_hours, to_hours
from plantsched.app.planning.faults import Fault, InvalidInput, listing
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.problem import Problem
from plantsched.app.planning.rules import AnyWeek, unknown_names
from plantsched.app.planning.schedule import Operation, Schedule, Setup, Span, Work, setup_fields
from plantsched.app.planning.week import Inheritance, Week
from plantsched.app.shops.shop import AnyShop

W = TypeVar("W", bound=Work)

# Fields of a job that say nothing about the work itself.
_PAPERWORK = {"meta", "due", "due_latest", "priority", "status", "pin", "release"}


@dataclass(frozen=True)
class Previous:
    week: AnyWeek
    schedule: Schedule
    freeze_hours: float = 0


@dataclass
class _Kept:
    """An operation of the previous schedule on the new clock, and its changeover."""

    old: Operation
    op: Operation
    setup: Setup | None


def replan(shop: AnyShop, problem: Problem, previous: Previous) -> AnyWeek:
    bare = Week[Any, Any](problem)
    elapsed = bare.clock.epoch - previous.week.clock.epoch
    _refuse_unless_it_follows(bare, previous, elapsed)
    work = _on_new_clock(previous.schedule, elapsed)
    week = Week[Any, Any](problem, since=min([0, *(item.op.opens for item in work)]))

    freeze = from_hours(previous.freeze_hours)
    gone = [item for item in work if any(unknown_names(week, item.op))]
    known = [item for item in work if not any(unknown_names(week, item.op))]
    warnings = [
        f"job {item.op.job} was frozen, but is planned again: the plant no longer has {listing(missing)}"
        for item in gone
        if item.op.job in week.job and item.op.opens < freeze
        if (missing := [machine for machine in item.op.machines if machine not in week.machine])
    ]
    kept, interrupted = _around_downtime(week, _within(known, freeze), warnings)
    warnings += _changed_records(week, previous.week, kept)

    # Work that began counts for what the machines hold, even if its job has since been done, held or deleted.
    begun = [_as_far_as_begun(item) for item in (*gone, *kept, *interrupted) if item.op.opens < 0]
    left_behind = shop.left_behind(previous.week, sorted(begun, key=lambda op: op.start_hours), elapsed)
    while True:
        stays = {id(item) for item in kept}
        inherited = Inheritance[shop.operation](  # type: ignore[name-defined]
            frozen=[item.op.model_copy(update={"frozen": True}) for item in kept],
            begun_setups=[item.setup for item in kept if item.setup and item.op.opens < 0],
            earlier=[item.op.model_copy(update={"frozen": False}) for item in known if id(item) not in stays],
            left_behind=left_behind,
            lapsed_pins=(lapsed := _lapsed_pins(bare, previous.week, kept)),
            warnings=warnings + [f"the pinned start of job {job} has passed; it keeps its machine" for job in lapsed],
        )
        week = Week(problem, inherited)
        if not (thawed := _no_longer_fitting(week, kept, warnings)):
            return week
        kept = [item for item in kept if id(item) not in thawed]


def _as_far_as_begun(item: _Kept) -> Operation:
    """A changeover that did not need the second machine has left nothing on it: other jobs may run there first."""
    if item.op.starts >= 0 and len(item.op.machines) > 1 and item.setup and not item.setup.co_machine:
        return item.old.model_copy(update={"co_machine": None})
    return item.old


def _refuse_unless_it_follows(week: AnyWeek, previous: Previous, elapsed: int) -> None:
    if previous.week.kind != week.kind:
        detail = f"the previous solve is of the {previous.week.kind} kind, not {week.kind}; name one of this plant"
    elif elapsed < 0:
        detail = f"the previous solve starts {previous.week.clock.text(0)}, after this one; give a later start"
    elif elapsed > HORIZON:
        detail = f"the previous solve starts {previous.week.clock.text(0)}, too long ago to go on from; leave it out"
    else:
        return
    raise InvalidInput([Fault(("previous",), detail)])


def _laid(work: W, stretches: list[Stretch], **fields: Any) -> W:
    """The same work in other stretches."""
    stretches = [(min(start, HORIZON), min(end, 2 * HORIZON)) for start, end in stretches]  # NEVER is no valid time
    times = {"start_hours": to_hours(stretches[0][0]), "end_hours": to_hours(stretches[-1][1])}
    return work.model_copy(update={**times, "segments": [Span.at(*stretch) for stretch in stretches], **fields})


def _on_new_clock(schedule: Schedule, elapsed: int) -> list[_Kept]:
    def earlier(work: Work) -> list[Stretch]:
        return [(start - elapsed, end - elapsed) for start, end in work.stretches]

    setups = {(setup.job, setup.machine, setup.starts): setup for setup in schedule.setups}
    items = []
    for op in schedule.operations:
        setup = setups.get((op.job, op.machine, op.opens)) if op.setup else None
        setup = setup and _laid(setup, earlier(setup))
        items.append(_Kept(op, _laid(op, earlier(op), **setup_fields(setup.span if setup else None)), setup))
    return items


def _within(items: list[_Kept], freeze: int) -> list[_Kept]:
    """The work that begins before `freeze`, and whatever has to run before it on one of its machines."""
    frozen, taken = [], set[str]()
    for item in reversed(items):
        if item.op.opens < freeze or taken.intersection(item.op.machines):
            frozen.append(item)
            taken.update(item.op.machines)
    return frozen[::-1]


def _around_downtime(week: AnyWeek, items: list[_Kept], warnings: list[str]) -> tuple[list[_Kept], list[_Kept]]:
    """Pause frozen work where new closed time hits it, and drop what that pause runs into.

    Returns what stays, and what was hit but may not pause.
    """
    kept: list[_Kept] = []
    interrupted: list[_Kept] = []
    overrun: dict[tuple[str, ...], Operation] = {}  # by resource: work that now ends later than it did
    for item in items:
        op, setup = item.op, item.setup
        blocker = next((late for at in op.resources if (late := overrun.get(at)) and late.ends > op.opens), None)
        if blocker:
            warnings.append(f"job {op.job} was frozen, but is planned again: {blocker.job} now ends later")
            continue
        setup = setup and _paused_setup(week, setup)
        stretches = _paused(week, op.stretches, op.machines, setup.ends if setup else op.starts)
        if stretches[-1][1] >= NEVER or (stretches != op.stretches and not week.may_pause(op.job)):
            fact = f"{' or '.join(op.machines)} is now closed during its work, which cannot pause for that"
            warnings.append(f"job {op.job} was frozen, but is planned again: {fact}")
            interrupted.append(item)
            continue
        delayed = stretches != op.stretches
        item.setup, item.op = setup, _laid(op, stretches, **setup_fields(setup.span if setup else None))
        if delayed:
            ends = week.clock.text(item.op.ends)
            warnings.append(f"job {op.job} pauses while {' or '.join(op.machines)} is closed, and ends {ends}")
            overrun |= dict.fromkeys(op.resources, item.op)
        kept.append(item)
    return kept, interrupted


def _paused_setup(week: AnyWeek, setup: Setup) -> Setup:
    alone, shared = setup.parts()
    stretches = _paused(week, alone, (setup.machine,)) if alone else []
    if setup.co_machine and shared:
        stretches += _paused(week, shared, (setup.machine, setup.co_machine), stretches[-1][1] if alone else -NEVER)
    return _laid(setup, joined(stretches))


def _paused(
    week: AnyWeek, stretches: list[Stretch], machines: tuple[str, ...], not_before: int = -NEVER
) -> list[Stretch]:
    """Work as it was up to the first closed time that it meets, and in open time from there.

    Only downtime reaches into the past: today's shifts say nothing about yesterday's.
    """
    calendar = week.working_time(*machines)
    hits = [stretches[0][0]] if stretches[0][0] < not_before else []
    for start, end in stretches:
        closed = week.uptime(*machines).closed(start, end) + calendar.closed(max(0, start), end)
        hits += [begins for begins, _ in closed]
    if not hits:
        return stretches
    hit = min(hits)
    done = [(start, min(end, hit)) for start, end in stretches if start < hit]
    resumes = max(hit, not_before)
    ends = calendar.finish(resumes, length(stretches) - length(done))
    return done + calendar.segments(resumes, ends) if ends < NEVER else [(stretches[0][0], NEVER)]


def _lapsed_pins(week: AnyWeek, before: AnyWeek, kept: list[_Kept]) -> list[str]:
    """Pinned work that was cut short cannot start in the past again. A new pin in the past is still a fault."""
    frozen = {item.op.job for item in kept}
    return [
        job
        for job, start in week.pin_start.items()
        if start < 0 and job not in frozen and job in before.job and before.job[job].pin == week.job[job].pin
    ]


def _changed_records(week: AnyWeek, before: AnyWeek, kept: list[_Kept]) -> list[str]:
    running = dict.fromkeys(item.op.job for item in kept if item.op.opens < 0 < item.op.ends)
    return [
        f"job {job} has changed since its work began; that work stays as it was planned"
        for job in running
        if week.job[job].model_dump(exclude=_PAPERWORK) != before.job[job].model_dump(exclude=_PAPERWORK)
    ]


def _no_longer_fitting(week: AnyWeek, kept: list[_Kept], warnings: list[str]) -> set[int]:
    """Frozen production that has not started must still pass the checker: an order, a pin or a die may have changed."""
    waiting = [item for item in kept if item.op.starts >= 0]
    if not waiting:
        return set()
    jobs = {item.op.job for item in waiting}
    blamed: dict[str, str] = {}
    for found in audit_plan(week, week.frozen).audit.violations:
        if found.rule != MISSING and (job := next((job for job in found.jobs if job in jobs), None)):
            blamed.setdefault(job, found.detail)
    warnings += [f"job {job} was frozen, but is planned again: {detail}" for job, detail in blamed.items()]
    return {id(item) for item in waiting if item.op.job in blamed}
