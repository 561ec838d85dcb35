"""How far ahead a formulation has to look, and in what time steps, for none of the best plans to be lost."""

import math
from collections import Counter
from collections.abc import Iterator

from plantsched.app.model.checker.stocks import follow_stocks
from plantsched.app.model.stocks import Stock
from plantsched.app.model.tasks import Task
from plantsched.app.model.timeline import first_run
from plantsched.app.planning.calendar import NEVER, Calendar, Stretch
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.solvers.cpsat.objective import least_cost
from plantsched.app.solvers.cpsat.outline import Outline, TimedMode
from plantsched.app.solvers.cpsat.tools import frozen_fittings

_LIGHT_STRETCH = 0.05  # what a stretch counts for if it only limits a start, and needs no variables of its own


def horizon(outline: Outline, cut_off: float) -> int:
    """A time by which some best plan is over. It lies after each spell with a `count` that work could meet.

    Runs that wait for people cannot always be shifted left. But once time has no price, what is left of a plan can be
    done one thing at a time. Without a `cut_off` that moment is unknown, and the horizon holds only some plan.
    """
    since = max(0, *_fixed_moments(outline), *(_last_dates(outline, cut_off) if outline.may_wait else ()))
    while True:
        last = _end_of_any_chain(outline, since)
        if (back := max((end for start, end in _absences(outline) if start < last), default=0)) <= since:
            return last
        since = back


def _last_dates(outline: Outline, cut_off: float) -> Iterator[int]:
    """After these, it costs nothing more that an order ends later, or it has ended."""
    yield from (min(end, HORIZON) for end in latest_ends(outline, cut_off, NEVER).values() if end < NEVER)
    yield from (min(date, HORIZON) for order in outline.orders for date in (order.due, order.lost_from) if date < NEVER)


def _end_of_any_chain(outline: Outline, time: int) -> int:
    """For work that has nothing fixed to wait for after `time`.

    Shift any plan left, keeping its orders on machines, tools and crews. After the last fixed moment, each changeover
    and each run then waits for a chain of others, and no chain holds one of them twice.
    """
    model, longest = outline.model, dict[tuple[Calendar, Calendar, bool, bool], tuple[Task, TimedMode]]()
    for task, mode in sorted(_all_modes(outline), key=lambda pair: pair[1].seconds):
        heats_up = any(model.machines[machine].heats_up for machine in mode.machines)
        longest[mode.starting, mode.working, mode.may_pause, heats_up] = task, mode
    changeover = max(_setups(outline)) + max(_change_seconds(outline), default=0)
    wait = max(_waits(outline))
    if any(model.machines[machine].loads for machine in outline.visits):  # a load waits for the tools of all in it
        time = max([time, *(end for stops in model.week.tool_downtime.values() for (_, end), _ in stops)])
    parts = [{one for _, mode in _all_modes(outline) for one in _changing(outline, mode, count)} for count in (1, 2)]
    for _ in range(sum(outline.units.values()) * (2 if model.pools else 1) + outline.may_wait):
        time += wait
        for calendars in parts:
            time = max([time, *(_or_closing(one, one.finish(time, changeover)) for one in calendars)])
        runs = (
            (working, first_run(model, [task], mode.machines, time, mode.seconds, heating=changeover * heats_up))
            for (_, working, _, heats_up), (task, mode) in longest.items()
        )
        ends = (_or_closing(working, end) for working, (_, end) in runs)
        if (time := max([time, *ends])) >= HORIZON:
            return HORIZON
    return time


def _or_closing(calendar: Calendar, end: int) -> int:
    """Where the longest work fits no more, a shorter one may, until the calendar closes for good."""
    return end if end <= HORIZON else max(calendar.closes, default=0)


def latest_ends(outline: Outline, cut_off: float, last: int) -> dict[str, int]:
    """When each order ends at the latest, in a plan that costs no more than `cut_off` and is over by `last`."""
    prices, found = outline.model.prices, {}
    spare = HOUR * (cut_off * (1 + 1e-9) + 1e-6 - least_cost(outline)) if math.isfinite(cut_off) else math.inf
    for order in outline.orders:
        latest: float = min(last, order.last_end) if outline.keeps_dates(order.id) else last
        if prices.makespan_hour:
            latest = min(latest, spare / prices.makespan_hour + 1)
        elif price := order.priority * prices.late_hour:
            latest = min(latest, max(order.due, outline.soonest_order_end(order)) + spare / price + 1)
        found[order.id] = max(0, int(latest))
    return found


def count_stretches(outline: Outline, latest: dict[str, int]) -> float:
    """The open stretches that the formulation would have to tell apart, summed over all units."""
    count, moments = 0.0, Counter[Task]()  # at which a run's progress is asked for, besides its start and end
    for task, marks in outline.marks.items():
        moments.update(one for mark in marks for one in (task, mark.link.before))
    for task, modes in outline.modes.items():
        counted = {mode.working for mode in modes if mode.may_pause}
        counted.update(calendar for mode in modes for calendar in _changing(outline, mode, 1))
        counted.update(mode.starting for mode in modes if task.outside_days is not None)
        weights = {mode.starting: _LIGHT_STRETCH for mode in modes} | dict.fromkeys(counted, 1)
        each = sum(weight * calendar.count_stretches(0, latest[task.job]) for calendar, weight in weights.items())
        each += sum(calendar.count_stretches(0, latest[task.job]) for calendar in _cut_into_spells(outline, modes))
        count += (outline.units[task] + moments[task] / 2) * each
    return count


def _cut_into_spells(outline: Outline, modes: list[TimedMode]) -> Iterator[Calendar]:
    """The crews' hours, as often as a unit in these modes has spells of its own in them."""
    attendance = outline.model.week.attendance
    for _, crews, _ in {(mode.working, mode.crews, mode.attention) for mode in modes}:
        yield from {attendance.at_work[str(crew.id)] for crew in crews}
    changed = (mode.machines[0] for mode in modes if mode.machines and outline.needs_changeover(mode.machines[0]))
    setters = {pool.id for machine in changed for pool in outline.setters(machine)}
    yield from (attendance.at_work[crew] for crew in setters if crew and attendance.crew[crew].runs)


def time_step(outline: Outline, last: int) -> int:
    """The most seconds that divide every time that is given. A plan stays sound if its times are rounded down to that.

    One exception is work that pauses and may not end early: it may have to end a second after its machine opens.
    A run that waits for people may get on faster for the rounding, which also matters if it has to keep its earlier
    place, or to wait for transfer lots.
    """
    modes = [mode for _, mode in _all_modes(outline)]
    pauses = any(mode.may_pause and mode.working.open_between(0, last) < last for mode in modes)
    pauses |= any(task.outside_days is not None for task in outline.units)
    if (pauses or outline.may_wait) and any(order.end_from for order in outline.orders):
        return 1
    if outline.may_wait and outline.model.prices.moved_job and outline.model.week.earlier:
        return 1
    if any(mode.may_wait for task in outline.marks for mode in outline.modes[task]):
        return 1
    calendars = {calendar for mode in modes for calendar in (mode.starting, mode.working)}
    calendars.update(calendar for mode in modes for count in (1, 2) for calendar in _changing(outline, mode, count))
    attendance = outline.model.week.attendance
    calendars.update(attendance.at_work.values() if attendance.has_runners else ())
    edges = (edge for calendar in calendars for stretch in calendar.segments(0, last + 1) for edge in stretch)
    dates = (date for order in outline.orders for date in (order.due, order.lost_from))
    moments = [*edges, *_fixed_moments(outline), *(() if outline.model.prices.makespan_hour else dates)]
    moments += [edge for span in _absences(outline) for edge in span]
    moments += [outline.soonest_end[task] for task in outline.marks]  # lateness is counted from there
    lengths = [*(mode.seconds for mode in modes), *_setups(outline), *_waits(outline)]
    lengths += [*_change_seconds(outline), *_marked_seconds(outline)]
    return math.gcd(*(moment for moment in moments if 0 < moment <= last), *lengths) or 1


def _all_modes(outline: Outline) -> Iterator[tuple[Task, TimedMode]]:
    return ((task, mode) for task, modes in outline.modes.items() for mode in modes)


def _changing(outline: Outline, mode: TimedMode, count: int) -> list[Calendar]:
    """The calendars of the part of a mode's changeover that takes so many machines."""
    has_part = len(mode.machines) >= count and outline.needs_changeover(mode.machines[0])
    return list(outline.changeover_calendars(mode.machines[:count]).values()) if has_part else []


def _setups(outline: Outline) -> set[int]:
    return {0, *(task.setup_on(machine) for machine, visits in outline.visits.items() for task, _ in visits)}


def _change_seconds(outline: Outline) -> set[int]:
    changes = {change for own in outline.changes.values() for change in own.values()}
    return {one.seconds for one in changes} | {one.fitting for one in changes if outline.model.week.attendance.crew}


def _marked_seconds(outline: Outline) -> Iterator[int]:
    """How far into their runs transfer lots are made and needed."""
    for task, marks in outline.marks.items():
        for mark in marks:
            yield from (mark.needed_after(mode.seconds) for mode in outline.modes[task])
            for mode in outline.modes.get(mark.link.before, ()):
                yield from (mark.made_after(mode.seconds, lenient) for lenient in (True, False))


def _waits(outline: Outline) -> set[int]:
    """The lags between tasks, and the times that it takes to move a tool."""
    moves = (machine.move_seconds for machine in outline.model.machines.values() if outline.model.tools)
    return {0, *moves, *(lag for task in outline.units for _, lag, _ in task.follows)}


def _fixed_moments(outline: Outline) -> Iterator[int]:
    """Those that work may have to wait for, or to start at."""
    model, inherited = outline.model, outline.model.week.inherited
    for task in outline.units:
        yield from (task.ready, task.pin_start or 0, model.orders[task.job].end_from)
    for op in [*inherited.frozen, *inherited.earlier] if inherited else ():
        yield from (*op.span, *(op.setup or () if op.frozen else ()))
        yield from (edge for row in op.staffing if op.frozen for edge in row.span)
    yield from model.derived(frozen_fittings).values() if inherited and model.week.attendance.crew else ()
    yield from _deliveries(outline)
    for mark in (mark for marks in outline.marks.values() for mark in marks):
        yield from (mark.frozen.arrival(mark.asked_for(lenient)) for lenient in (True, False) if mark.frozen)
    for setup in inherited.begun_setups if inherited else ():
        yield from (edge for stretch in (setup.span, *setup.stretches) for edge in stretch)
    moves = {0, *(machine.move_seconds for machine in model.machines.values())}
    yield from (copy.free + move for tool in model.tools.values() for copy in tool.copies for move in moves)


def _deliveries(outline: Outline) -> Iterator[int]:
    """The moments at which more of a material comes, until there is enough for all."""
    model, wanted = outline.model, Counter[Stock]()
    for task, units in outline.units.items():
        wanted.update(dict(task.open_needs(units)))
    frozen = follow_stocks(model, sorted(model.week.frozen, key=lambda op: op.starts))
    for stock in (stock for stock in wanted if stock.can_be_short):
        (times, totals), amount = stock.periods(), wanted[stock] + sum(draw.amount for draw in frozen.get(stock, ()))
        for until, total in zip([*times[1:], stock.bought_from], totals, strict=True):
            if total < amount and until <= HORIZON:
                yield until


def _absences(outline: Outline) -> Iterator[Stretch]:
    """The spells in which some of a crew, or some copies of a tool, are away."""
    yield from (span for pool in outline.model.pools.values() for span, _ in pool.short_handed)
    yield from (span for tool in outline.model.tools.values() for span, _ in tool.at_hand)
