"""What today's shifts and downtime do to the frozen work of a previous schedule."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial

from plantsched.app.engine.carried import Carried, earlier_by, in_stretches
from plantsched.app.ledger.remarks import work_name
from plantsched.app.planning.calendar import NEVER, Calendar, Stretch, joined, length, subtract
from plantsched.app.planning.crews import Crews
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, Setup, Work, setup_fields

_Time = tuple[Calendar, Calendar]  # when work can go on, and when nothing that it needs is down


def around_closed_time(
    week: AnyWeek,
    before: AnyWeek,
    items: list[Carried],
    longer: Collection[Carried],
    unable: Mapping[Carried, str],
    warnings: list[str],
) -> list[Carried]:
    """The work that stays frozen. It pauses for new closed time, and no longer for time that has been opened.

    What such a pause or `longer` work runs into is planned again, as is work that is hit and may not pause, and
    work that is `unable` to begin for the cause given. Operators are left to `restaffing`.
    """
    kept: list[Carried] = []
    overrun: dict[tuple[str, ...], Operation] = {}  # by resource: work that now ends later than it did
    unfinished: dict[object, int] = {}  # by an operation's names: when work that did not go as planned ends

    def warn_once(warning: str) -> None:
        if warning not in warnings:  # the loads of one job share its name
            warnings.append(warning)

    def plan_again(op: Operation, cause: str) -> None:
        warn_once(planned_again(op, cause))
        unfinished.update(dict.fromkeys(op.names, NEVER))

    for item in items:
        op, setup = item.op, item.setup
        waited = next((job for job, part in op.awaits if unfinished.get((job, part), -NEVER) > op.starts), None)
        blocker = next((late for at in op.resources if (late := overrun.get(at)) and late.ends > op.opens), None)
        if waited or (blocker and not (op.group and op.group == blocker.group)):
            item.is_behind = True
            plan_again(
                op, f"it waits for work of {waited}" if waited or not blocker else f"{blocker.job} now ends later"
            )
            continue
        if item in unable:
            item.is_behind = True
            plan_again(op, unable[item])
            continue
        setup = setup and _paused_setup(week, before, setup)
        calendar, not_before = week.machine_time_of(op), setup.ends if setup else op.starts
        opened_at = _opened_at(week, before, op, partial(_time_for_run, op))
        stretches = _paused(op.stretches, *_time_for_run(op, week), not_before, opened_at)
        if (
            setup
            and item.setup
            and 0 <= setup.ends < item.setup.ends
            and op.starts == calendar.next_open(item.setup.ends)
        ):
            stretches = _moved_up(week, op, calendar, setup.ends) or stretches
        if stretches[-1][1] >= NEVER or (stretches != op.stretches and not week.may_pause(op.job, *op.machines)):
            cause = " and ".join(f"{who} is now {state}" for who, state in _in_the_way(week, item))
            plan_again(op, f"{cause or 'open time has changed'} during its work, which cannot pause for that")
            continue
        if is_delayed := stretches != op.stretches and stretches[-1][1] >= op.ends:
            cause = " and ".join(f"{who} is {state}" for who, state in _in_the_way(week, item))
            when = f"while {cause}" if cause else "at other times"
            item.delay = f"{_name(op)} pauses {when}, and ends {week.clock.text(stretches[-1][1])}"
            warnings.append(item.delay)
        elif stretches[-1][1] < op.ends:
            warnings.append(
                f"{_name(op)} goes on in time that has been opened, and ends {week.clock.text(stretches[-1][1])}"
            )
        if setup and setup.crew and setup.starts < 0 < setup.ends and setup.crew not in week.derived(Crews).crew:
            warn_once(f"the changeover for {_name(op)} goes on, although the plant no longer has crew {setup.crew}")
        item.setup, item.op = setup, in_stretches(op, stretches, **setup_fields(setup.span if setup else None))
        if is_delayed or item in longer:
            overrun |= dict.fromkeys(op.resources, item.op)
            unfinished |= {name: max(item.op.ends, unfinished.get(name, -NEVER)) for name in op.names}
        kept.append(item)
    return kept


def was_counted_too_soon(week: AnyWeek, before: AnyWeek, item: Carried) -> bool:
    """Whether the previous plan had its changeover as done, and downtime that is dated back has kept it from that."""
    old, setup = item.old, item.setup
    if not (setup and old.setup and old.begun and old.setup[1] <= 0 and week.machine.keys() >= set(old.machines)):
        return False
    return item.is_behind or _paused_setup(week, before, setup).ends > 0


def as_far_as_begun(week: AnyWeek, before: AnyWeek, item: Carried) -> Operation:
    """Assumed work on the previous schedule's clock, timed so that it leaves on its machines only what it got to.

    That holds whether it stays frozen, is planned again or has left the plan.
    """
    op, old, elapsed = item.op, item.old, week.clock.epoch - before.clock.epoch
    setup, starts = item.setup, op.starts
    has_started = old.started and not was_counted_too_soon(week, before, item)
    if op.machines and not has_started and week.machine.keys() >= set(op.machines):
        setup = setup and _paused_setup(week, before, setup)
        starts = max(starts, setup.ends if setup else starts)
        starts = week.uptime(*op.machines).next_open(starts) if starts < 0 else starts
        was_stopped = setup.ends > 0 if setup else starts >= 0
        if was_stopped or starts < 0 <= old.starts - elapsed:
            changeover = (setup.starts + elapsed, setup.ends + elapsed) if setup else None
            old = earlier_by(old, old.starts - elapsed - starts, **setup_fields(changeover))
    # A changeover that did not need the second machine has left nothing on it: other jobs may run there first.
    if starts >= 0 and len(op.machines) > 1 and setup and not setup.co_machine:
        return old.model_copy(update={"co_machine": None})
    return old


def planned_again(op: Operation, cause: str) -> str:
    return f"{_name(op)} was frozen, but is planned again: {cause}"


def _name(op: Operation) -> str:
    return work_name(op.job, op.part_field, op.stage if op.units else op.lot_or_part)


def _in_the_way(week: AnyWeek, item: Carried) -> Iterator[tuple[str, str]]:
    """The machines that are now closed, and the tools and the crew that are away, while work was to go on."""
    op, setup, crews = item.op, item.setup, week.derived(Crews)
    for machine in op.machines:
        changing = [] if not setup else setup.stretches if machine == setup.machine else setup.parts()[1]
        uptime = week.uptime(machine)
        if _hits(op.stretches, week.working_time(machine), uptime) or _hits(
            changing, week.changeover_time(machine), uptime
        ):
            yield machine, "closed"
    for tool in week.tools_away(op):
        if subtract(op.stretches, (stretch for stretch, _ in week.tool_downtime[tool])) != op.stretches:
            yield tool, "away"
    if setup and setup.crew in crews.crew:
        ahead = (week.calendar(setup.machine).segments(max(0, start), end) for start, end in setup.stretches if end > 0)
        if any(crews.at_work[setup.crew].closed(*stretch) for stretches in ahead for stretch in stretches):
            yield f"crew {setup.crew}", "away"


def _hits(stretches: list[Stretch], calendar: Calendar, uptime: Calendar) -> list[int]:
    """When work meets closed time. Only downtime reaches into the past, since shifts may have changed."""
    closed = (uptime.closed(start, end) + calendar.closed(max(0, start), end) for start, end in stretches)
    return [begins for gaps in closed for begins, _ in gaps]


def _time_for_run(op: Operation, week: AnyWeek) -> _Time:
    return week.machine_time_of(op), week.with_tools(week.uptime(*op.machines), *week.tools_away(op))


def _time_for_setup(crew: str | None, machines: tuple[str, ...], week: AnyWeek) -> _Time:
    """A changeover pauses for its crew too, if the plant has that crew."""
    crews = week.derived(Crews)
    if any(week.machine[name].heats_up for name in machines):
        return week.changeover_time(*machines), week.uptime(*machines)
    return crews.calendar(crew if crew in crews.crew else None, *machines), week.uptime(*machines)


def _opened_at(week: AnyWeek, before: AnyWeek, work: Work, time_in: Callable[[AnyWeek], _Time]) -> int:
    """The first moment in a pause that is open now and was not then, or else NEVER.

    Only overtime and changes to downtime may be dated back.
    """
    if len(work.segments) < 2 or not before.machine.keys() >= set(work.machines):
        return NEVER
    elapsed, (now, _), (then, uptime_then) = week.clock.epoch - before.clock.epoch, time_in(week), time_in(before)

    def closed_then(calendar: Calendar, start: int, end: int) -> list[Stretch]:
        return [(a - elapsed, b - elapsed) for a, b in calendar.closed(start + elapsed, end + elapsed)]

    overtime = week.resolved([*week.problem.overtime, *week.machine[work.machine].overtime])
    dated_back = [*(span for span, _ in overtime), *closed_then(uptime_then, *work.span)]
    usual_past = subtract([(work.starts, 0)], dated_back) if work.starts < 0 else []
    pauses = subtract([work.span], [*work.stretches, *usual_past])
    opened = (start for pause in pauses for gap in closed_then(then, *pause) for start, _ in now.segments(*gap))
    return next(opened, NEVER)


def _moved_up(week: AnyWeek, op: Operation, calendar: Calendar, set_up: int) -> list[Stretch]:
    """A run that waited only for its changeover follows it, now that it ends sooner. Empty if it has to stay."""
    if op.pinned or op.job in week.end_from:
        return []
    seconds, start = length(op.stretches), week.calendar(*op.machines).next_open(max(set_up, week.release[op.job]))
    stretches = calendar.segments(start, calendar.finish(start, seconds))
    return stretches if len(stretches) == 1 or week.may_pause(op.job, *op.machines) else []


def _paused_setup(week: AnyWeek, before: AnyWeek, setup: Setup) -> Setup:
    stretches: list[Stretch] = []
    both = (setup.machine, setup.co_machine) if setup.co_machine else ()
    for part, machines in zip(setup.parts(), [(setup.machine,), both], strict=True):
        if part:
            time_in, not_before = (
                partial(_time_for_setup, setup.crew, machines),
                stretches[-1][1] if stretches else -NEVER,
            )
            stretches += _paused(part, *time_in(week), not_before, _opened_at(week, before, setup, time_in))
    return in_stretches(setup, joined(stretches))


def _paused(
    stretches: list[Stretch], calendar: Calendar, uptime: Calendar, not_before: int, opened_at: int
) -> list[Stretch]:
    """Work as it was up to the first closed time that it meets, or `opened_at`, and in open time from there."""
    hits = [stretches[0][0]] if stretches[0][0] < not_before else []
    hits += [opened_at] if opened_at < stretches[-1][1] else []
    hits += _hits(stretches, calendar, uptime)
    if not hits:
        return stretches
    hit = min(hits)
    done = [(start, min(end, hit)) for start, end in stretches if start < hit]
    resumes = max(hit, not_before)
    ends = calendar.finish(resumes, length(stretches) - length(done))
    return joined(done + calendar.segments(resumes, ends)) if ends < NEVER else [(stretches[0][0], NEVER)]
