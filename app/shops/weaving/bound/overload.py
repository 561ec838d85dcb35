"""Counting proofs that some jobs cannot keep their deadlines and pins, whatever else the looms weave in between.

Each function takes a backlog of only those jobs, and gives the fact that proves it or None. All of them let pieces
pause, and take each setup at its least: with a table of setups, the way over another article may be the quicker one.
"""

import numpy as np

from plantsched.app.planning.clock import duration_text, from_hours
from plantsched.app.planning.crews import Crews
from plantsched.app.planning.faults import listing
from plantsched.app.planning.limits import HORIZON
from plantsched.app.shops.weaving.bound.setups import cheapest_change, least_setups
from plantsched.app.shops.weaving.schedule import WeavingWeek
from plantsched.app.shops.weaving.timing.backlog import Backlog


def least_change(week: WeavingWeek) -> int:
    """The shortest of all setups from one article to another."""
    setups = week.problem.setup_hours
    return from_hours(
        min([setups.new_article, *(hours for row in setups.by_article.values() for hours in row.values())])
    )


def _least_setup(backlog: Backlog, into: dict[str, int], before: str | None, article: str) -> int:
    detour = backlog.week.derived(least_change) + into[article]
    return min(backlog.week.problem.setup_hours.seconds(before, article), detour)


def _able(backlog: Backlog) -> list[int]:
    return [int(loom) for loom in np.flatnonzero(np.any([order.piece_seconds for order in backlog.orders], axis=0))]


def _window(backlog: Backlog) -> tuple[int, int]:
    opens = min(order.pin_start or order.release for order in backlog.orders)
    return opens, max(HORIZON if order.deadline is None else min(order.deadline, HORIZON) for order in backlog.orders)


def _first_setup(backlog: Backlog, into: dict[str, int], loom: int) -> int:
    """The least setup before a loom weaves its first piece of the backlog."""
    _, held, room = backlog.states[loom]
    articles = {order.article.id for order in backlog.orders if order.piece_seconds[loom]}
    return 0 if room and held in articles else min(_least_setup(backlog, into, held, name) for name in articles)


def _open_after_setup(backlog: Backlog, into: dict[str, int], loom: int, window: tuple[int, int]) -> int:
    """Several crews are left out: a detour whose setups pass from one to the next could be over sooner."""
    calendar, free, setup = backlog.calendars[loom], backlog.states[loom].free, _first_setup(backlog, into, loom)
    has_one_crew = len(backlog.serving[backlog.looms[loom]]) == 1
    ready = backlog.set_up(loom, free, setup).end if has_one_crew else calendar.finish(free, setup)
    return calendar.open_between(max(ready, window[0]), window[1])


def too_many_pieces(backlog: Backlog) -> str | None:
    """For jobs of one article: each loom finishes only so many whole pieces and lots."""
    article, into, window = backlog.orders[0].article, cheapest_change(backlog), _window(backlog)
    if len(into) > 1:
        return None
    again, most = _least_setup(backlog, into, article.id, article.id), 0
    for loom in _able(backlog):
        piece = max(int(order.piece_seconds[loom]) for order in backlog.orders)
        # The first lot is taken to be a whole one, though it may be what is left of the lot on the loom.
        lots, rest = divmod(_open_after_setup(backlog, into, loom, window) + again, again + article.max_lot * piece)
        most += lots * article.max_lot + max(0, rest - again) // piece
    pieces = sum(order.pieces for order in backlog.orders)
    return f"they have {pieces:,} pieces, and their looms can finish {most:,} in time" if pieces > most else None


def too_much_weaving(backlog: Backlog) -> str | None:
    """Time is counted at speed 1. Either each loom has its first setup, or each article all of its own."""
    able, into, window, speeds = _able(backlog), cheapest_change(backlog), _window(backlog), backlog.speeds
    work = sum(
        order.pieces * float((order.piece_seconds * speeds)[order.piece_seconds > 0].min()) for order in backlog.orders
    )
    after_first = sum(speeds[loom] * _open_after_setup(backlog, into, loom, window) for loom in able)
    whole = sum(
        speeds[loom] * backlog.calendars[loom].open_between(backlog.states[loom].free, window[1]) for loom in able
    )
    room = max(0, min(after_first, whole - speeds[able].min() * least_setups(backlog)))
    if work * (1 - 1e-9) <= room:
        return None
    looms = listing(backlog.looms[loom] for loom in able)
    return f"they need {duration_text(work)} of weaving at speed 1, and setups leave {duration_text(room)} on {looms}"


def too_many_setups(backlog: Backlog) -> str | None:
    """The crews' hours must hold all setups of jobs with deadlines, and the first of those that are pinned."""
    crews, into = backlog.week.derived(Crews), cheapest_change(backlog)
    serving = [backlog.serving[backlog.looms[loom]] for loom in _able(backlog)]
    if not all(serving):
        return None
    dated = backlog.only(job for job, own in backlog.orders_of.items() if backlog.orders[own[0]].deadline is not None)
    tied = {int(order.piece_seconds.argmax()) for order in backlog.orders if np.count_nonzero(order.piece_seconds) == 1}
    work = max(least_setups(dated), sum(_first_setup(backlog, into, loom) for loom in tied))
    until = max((order.pin_start or 0) if order.deadline is None else order.deadline for order in backlog.orders)
    names = list(dict.fromkeys(name for own in serving for name in own))
    room = sum(crews.crew[name].size * crews.at_work[name].open_between(0, until) for name in names)
    if work <= room:
        return None
    who = f"crew {names[0]} has" if len(names) == 1 else f"crews {listing(names)} have"
    need = f"they need {duration_text(work)} of setups by {backlog.week.clock.text(until)}"
    return f"{need}, and {who} {duration_text(room)}"


def overload(backlog: Backlog) -> str | None:
    """Every job of the backlog must have a deadline or a pinned start."""
    return too_many_pieces(backlog) or too_much_weaving(backlog) or too_many_setups(backlog)
