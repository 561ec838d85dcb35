"""Right-justifies a loom's runs: moves later what nothing is gained by doing early. No cost changes.

A search does everything as soon as it can, and holds back only the last piece for `max_early_hours`. Here the job's
other runs follow that piece as far as the loom's next work allows, and a crew does a setup just before its run.
"""

from plantsched.app.planning.calendar import Calendar, length
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.roster import Roster, Slot
from plantsched.app.shops.weaving.timing.backlog import Backlog
from plantsched.app.shops.weaving.timing.runs import TimedRun


def justified(backlog: Backlog, roster: Roster, loom: int, runs: list[TimedRun]) -> list[TimedRun]:
    """`roster` holds the setups of all looms, and is kept up to date."""
    week, machine, calendar = backlog.week, backlog.looms[loom], backlog.calendars[loom]
    if not week.end_from and not backlog.serving[machine]:
        return runs
    moved: list[TimedRun] = []  # from the last to the first
    for run in reversed(runs):
        order, after = backlog.orders[run.order], moved[-1] if moved else None
        if order.job in week.end_from:
            if order.pin_start is None:
                limit = HORIZON if after is None else after.setup.start if after.setup else after.start
                run = _ending_by(calendar, run, min(limit, week.end_from[order.job]), order.pausable)
            if after and not after.setup and backlog.orders[after.order].job == order.job:
                gap = calendar.open_between(run.end, after.start) if order.pausable else after.start - run.end
                run = run if gap else run._replace(end=after.end, pieces=run.pieces + moved.pop().pieces)
        moved.append(run._replace(setup=_just_before(roster, machine, run.setup, run.start)) if run.setup else run)
    return moved[::-1]


def _ending_by(calendar: Calendar, run: TimedRun, limit: int, pausable: bool) -> TimedRun:
    """The run as late as it can be with its end by `limit`, but no earlier than it is."""
    if limit <= run.end:
        return run
    work = calendar.open_between(run.start, run.end)
    if pausable:
        start = calendar.latest_start(limit, work)
    else:
        start = max(closes - work for opens, closes in calendar.segments(run.start, limit) if closes - opens >= work)
    return run._replace(start=start, end=calendar.finish(start, work))


def _just_before(roster: Roster, machine: str, setup: Slot, start: int) -> Slot:
    """The latest slot for a setup before its run's `start` if its crew has a member free then, or else its own."""
    if not (seconds := length(roster.stretches(machine, setup))):
        return Slot(start, start)
    roster.cancel(machine, setup)
    latest = roster.latest(machine, start, seconds, setup.crew)
    return roster.book(machine, latest if roster.is_free(machine, latest) else setup)
