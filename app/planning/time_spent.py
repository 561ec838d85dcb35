"""Shares the time until an operation's end out among causes, so that each second goes to exactly one."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple, get_args

from plantsched.app.planning.calendar import Calendar, Stretch, length, subtract
from plantsched.app.planning.clock import to_hours

Cause = Literal["release", "machine", "die", "crew", "material", "closed", "setup", "run"]


class Wait(NamedTuple):
    """A span in which a rule of the shop held work up. `run` counts before all others: drying is no waiting."""

    cause: Cause
    start: int
    end: int
    holder: str | None = None  # the job that had what it waited for
    what: str = ""  # such as `die D2`; for a release, the whole clause
    in_use: Calendar | None = None  # when other work really had that, if it may have been idle meanwhile


class TimeSpent:
    """Hands out the seconds of a span, first come first served."""

    def __init__(self, since: int, until: int) -> None:
        self.rest: list[Stretch] = [(since, until)] if since < until else []
        self.seconds = Counter[Cause]()
        self.waited: list[tuple[Wait, list[Stretch]]] = []  # each wait that got any time, and that time

    def take(self, cause: Cause, spans: Sequence[Stretch]) -> None:
        if spans:
            before, self.rest = length(self.rest), subtract(self.rest, spans)
            self.seconds[cause] += before - length(self.rest)

    def take_open_time(self, calendar: Calendar, waits: Iterable[Wait]) -> None:
        """Each wait gets the open time within it, and the rest of it counts as closed."""
        for wait in waits:
            cause, start, end = wait[:3]
            within = [(max(a, start), min(b, end)) for a, b in self.rest if a < end and start < b]
            opened = [part for span in within for part in calendar.segments(*span)]
            self.seconds[cause] += length(opened)
            self.seconds["closed"] += length(within) - length(opened)
            self.rest = subtract(self.rest, [(start, end)])
            if opened:
                self.waited.append((wait, opened))

    def spans(self, cause: Cause) -> list[Stretch]:
        """What the waits of one cause got, in order."""
        return sorted(span for wait, spans in self.waited if wait.cause == cause for span in spans)

    def longest(self, cause: Cause) -> tuple[Wait, list[Stretch]] | None:
        return max((one for one in self.waited if one[0].cause == cause), key=lambda one: length(one[1]), default=None)


def hours_by_cause(seconds: Counter[Cause]) -> dict[str, float]:
    return {cause: to_hours(seconds[cause]) for cause in get_args(Cause)}
