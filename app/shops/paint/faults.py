"""Refuses at submission the coats that fit nowhere and the pins that cannot all hold."""

from collections.abc import Iterator

from plantsched.app.planning.clock import duration_text
from plantsched.app.planning.faults import Fault
from plantsched.app.planning.limits import HORIZON, HORIZON_YEARS
from plantsched.app.shops.paint.rules import Replay
from plantsched.app.shops.paint.schedule import PaintWeek
from plantsched.app.shops.paint.timing.backlog import Backlog, OpenCoat

_HORIZON = f"the horizon of {HORIZON_YEARS} years"


def week_faults(week: PaintWeek) -> Iterator[tuple[str, Fault]]:
    if not week.job:
        return
    backlog, pinned = week.derived(Backlog), []
    for job, coats in backlog.coats.items():
        fault = _due_too_far(week, job) or _fits_nowhere(backlog, coats)
        if fault := fault or _pin_meets_closing(backlog, coats[0]) or _pin_ends_too_early(week, coats[-1]):
            yield job, fault
        elif coats[0].pinned:
            pinned.append(backlog.operation(coats[0], coats[0].ready))
    names = {op.job for op in pinned}
    for found in Replay(week, sorted([*week.frozen, *pinned], key=lambda op: op.start_hours)).violations:
        if blamed := next((name for name in found.jobs if name in names), None):
            yield blamed, Fault(("pin", "start"), f"a pin cannot hold: {found.detail}; move or drop a pin")


def _due_too_far(week: PaintWeek, job: str) -> Fault | None:
    if week.due[job] <= HORIZON:
        return None
    fact = f"job {job} is due {week.clock.text(week.due[job])}, beyond {_HORIZON}, and is painted just in time"
    return Fault(("due",), f"{fact}; give its real date, or put it on hold")


def _fits_nowhere(backlog: Backlog, coats: list[OpenCoat]) -> Fault | None:
    for coat, end in zip(coats, backlog.alone(coats[0].job), strict=True):
        if end > HORIZON:
            name, longest = f"coat {coat.number} of job {coat.job}", backlog.calendar.longest(coat.ready)
            if longest >= coat.seconds:
                detail = f"{name} cannot end within {_HORIZON}; check its job's hours and drying, and the downtime"
            else:
                fact = f"{name} takes {duration_text(coat.seconds)} and may not pause"
                most = f"open {duration_text(longest)} at most" if longest else "never open"
                detail = f"{fact}, but {backlog.machine} is {most}; split the job, or lengthen a shift"
            return Fault(("coats", coat.number - 1, "hours"), detail)
    return None


def _pin_meets_closing(backlog: Backlog, coat: OpenCoat) -> Fault | None:
    if not coat.pinned or not (closed := backlog.calendar.closed(coat.ready, coat.ready + coat.seconds)):
        return None
    when = backlog.week.clock.text
    fact = f"its coat may not pause, and {backlog.machine} closes {when(closed[0][0])}"
    return Fault(("pin", "start"), f"job {coat.job} is pinned to start {when(coat.ready)}, but {fact}; move the pin")


def _pin_ends_too_early(week: PaintWeek, last: OpenCoat) -> Fault | None:
    if not last.pinned or (end := last.ready + last.seconds) >= week.end_from.get(last.job, 0):
        return None
    when = week.clock.text
    fact = f"job {last.job} is pinned to end {when(end)}, but may end only from {when(week.end_from[last.job])}"
    return Fault(("pin", "start"), f"{fact}; move the pin, or raise max_early_hours")
