"""What today's shifts and downtime do to the frozen work of a previous schedule."""

from collections.abc import Callable, Collection, Iterator, Mapping
from operator import methodcaller

from plantsched.app.engine.carried import Carried, in_stretches
from plantsched.app.ledger.remarks import work_name
from plantsched.app.planning.calendar import NEVER, Calendar, Stretch, joined, length, subtract
from plantsched.app.planning.crews import Crews
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, Setup, Work, setup_fields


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

    def plan_again(op: Operation, cause: str) -> None:
        warnings.append(f"{_name(op)} was frozen, but is planned again: {cause}")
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
        uptime = week.with_tools(week.uptime(*op.machines), *week.tools_away(op))
        calendar, not_before = week.machine_time_of(op), setup.ends if setup else op.starts
        opened_at = _opened_at(week, before, op, methodcaller("working_time", *op.machines))
        stretches = _paused(op.stretches, calendar, uptime, not_before, min(opened_at, _mended_at(week, before, op)))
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
        item.setup, item.op = setup, in_stretches(op, stretches, **setup_fields(setup.span if setup else None))
        if is_delayed or item in longer:
            overrun |= dict.fromkeys(op.resources, item.op)
            unfinished |= {name: max(item.op.ends, unfinished.get(name, -NEVER)) for name in op.names}
        kept.append(item)
    return kept


def _name(op: Operation) -> str:
    return work_name(op.job, op.part_field, None if op.units else op.part)


def _in_the_way(week: AnyWeek, item: Carried) -> Iterator[tuple[str, str]]:
    """The machines that are now closed, and the tools and the crew that are away, while work was to go on."""
    op, setup, crews = item.op, item.setup, week.derived(Crews)
    for machine in op.machines:
        changing = [] if not setup else setup.stretches if machine == setup.machine else setup.parts()[1]
        uptime = week.uptime(machine)
        if _hits(op.stretches, week.working_time(machine), uptime) or _hits(changing, week.calendar(machine), uptime):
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


def _mended_at(week: AnyWeek, before: AnyWeek, work: Work) -> int:
    """The first moment at which the work pauses for downtime that its machines no longer have, or else NEVER."""
    if len(work.segments) < 2:
        return NEVER
    elapsed, machines = (
        week.clock.epoch - before.clock.epoch,
        [name for name in work.machines if name in before.machine],
    )
    was_down = [(start - elapsed, end - elapsed) for name in machines for (start, end), _ in before.downtime(name)]
    is_down = [stretch for name in work.machines for stretch, _ in week.downtime(name)]
    freed = subtract(joined(sorted(was_down)), joined(sorted(is_down)))
    return min(
        (max(start, work.starts) for start, end in freed if start < work.ends and end > work.starts), default=NEVER
    )


def _opened_at(week: AnyWeek, before: AnyWeek, work: Work, calendar_in: Callable[[AnyWeek], Calendar]) -> int:
    """The first moment in a pause that is open now and was not then, or else NEVER. Only overtime may be dated back."""
    if len(work.segments) < 2 or not before.machine.keys() >= set(work.machines):
        return NEVER
    elapsed, now, then = week.clock.epoch - before.clock.epoch, calendar_in(week), calendar_in(before)
    overtime = week.resolved([*week.problem.overtime, *week.machine[work.machine].overtime])
    usual_past = subtract([(work.starts, 0)], (span for span, _ in overtime)) if work.starts < 0 else []
    for start, end in subtract([work.span], [*work.stretches, *usual_past]):
        was_open = [
            (opens - elapsed, closes - elapsed) for opens, closes in then.segments(start + elapsed, end + elapsed)
        ]
        if opened := subtract(now.segments(start, end), was_open):
            return opened[0][0]
    return NEVER


def _moved_up(week: AnyWeek, op: Operation, calendar: Calendar, set_up: int) -> list[Stretch]:
    """A run that waited only for its changeover follows it, now that it ends sooner. Empty if it has to stay."""
    if op.pinned or op.job in week.end_from:
        return []
    seconds, start = length(op.stretches), week.calendar(*op.machines).next_open(max(set_up, week.release[op.job]))
    stretches = calendar.segments(start, calendar.finish(start, seconds))
    return stretches if len(stretches) == 1 or week.may_pause(op.job, *op.machines) else []


def _paused_setup(week: AnyWeek, before: AnyWeek, setup: Setup) -> Setup:
    """A changeover pauses for its crew too, if the plant still has that crew."""
    crews, (alone, shared) = week.derived(Crews), setup.parts()
    crew = setup.crew if setup.crew in crews.crew else None
    calendar, mended_at = crews.calendar(crew, setup.machine), _mended_at(week, before, setup)
    if crew is None or crew in before.derived(Crews).crew:
        mended_at = min(
            mended_at, _opened_at(week, before, setup, lambda one: one.derived(Crews).calendar(crew, setup.machine))
        )
    stretches = _paused(alone, calendar, week.uptime(setup.machine), -NEVER, mended_at) if alone else []
    if setup.co_machine and shared:
        both = setup.machine, setup.co_machine
        stretches += _paused(
            shared, crews.calendar(crew, *both), week.uptime(*both), stretches[-1][1] if alone else -NEVER
        )
    return in_stretches(setup, joined(stretches))


def _paused(
    stretches: list[Stretch], calendar: Calendar, uptime: Calendar, not_before: int, mended_at: int = NEVER
) -> list[Stretch]:
    """Work as it was up to the first closed time that it meets, or `mended_at`, and in open time from there."""
    hits = [stretches[0][0]] if stretches[0][0] < not_before else []
    hits += [mended_at] if mended_at < stretches[-1][1] else []
    hits += _hits(stretches, calendar, uptime)
    if not hits:
        return stretches
    hit = min(hits)
    done = [(start, min(end, hit)) for start, end in stretches if start < hit]
    resumes = max(hit, not_before)
    ends = calendar.finish(resumes, length(stretches) - length(done))
    return joined(done + calendar.segments(resumes, ends)) if ends < NEVER else [(stretches[0][0], NEVER)]
