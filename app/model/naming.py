"""Names for loads: B1, B2 and so on through the plant, in order of their start."""

import re
from collections.abc import Iterable
from itertools import count

from plantsched.app.planning.rules import AnyWeek

Place = tuple[str, int]  # a machine and a start


def last_number(names: Iterable[str | None]) -> int:
    return max((int(match[1]) for name in names if (match := re.fullmatch(r"B(\d{1,9})", name or ""))), default=0)


def load_names(week: AnyWeek, places: Iterable[Place]) -> dict[Place, str]:
    """In a replan, a load that starts where one did before keeps that name, unless the floor has reported under it.

    No other name is used again.
    """
    before = [*week.frozen, *week.starting_work]
    reported = (run.batch for job in week.given.jobs if job.actuals for run in job.actuals.operations)
    taken = {*(op.group for op in week.frozen), *reported}
    known = {(op.machine, op.starts): op.group for op in before if op.group not in taken}
    last = max(last_number([*taken, *known.values()]), week.inherited.last_load if week.inherited else 0)
    numbers = count(last + 1)
    ordered = sorted(set(places), key=lambda place: place[::-1])
    return {place: known.get(place) or f"B{next(numbers)}" for place in ordered}
