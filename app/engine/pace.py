"""A machine's new efficiency applies from a plan's start on. What it has run until then went at the old one."""

from collections.abc import Iterator

from plantsched.app.engine.carried import efficiency_of
from plantsched.app.engine.facts import Facts
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.schedule import Operation


class Pace:
    """Converts between an operation's open time and its work, which counts in seconds at today's efficiency."""

    def __init__(self, facts: Facts, op: Operation) -> None:
        self._calendar, past = facts.week.working_time_of(op), facts.past_shifts.get(op.machine, ())
        today = efficiency_of(facts.week.machine[op.machine]) if past else 1
        self._past = [(one.until, (one.efficiency or today) / today) for one in past]

    def _spans(self, since: int) -> Iterator[tuple[int, int, float]]:
        for until, ratio in (*self._past, (NEVER, 1.0)):
            if until > since:
                yield since, until, ratio
                since = until

    def work_between(self, start: int, end: int) -> int:
        spans = ((since, min(until, end), ratio) for since, until, ratio in self._spans(start) if since < end)
        return round(sum(self._calendar.open_between(since, until) * ratio for since, until, ratio in spans))

    def time_for(self, work: int, start: int) -> int:
        """The open seconds that so much work takes from `start` on."""
        taken, left = 0, float(work)
        for since, until, ratio in self._spans(start):
            if until == NEVER or left <= (seconds := self._calendar.open_between(since, until)) * ratio:
                break
            taken, left = taken + seconds, left - seconds * ratio
        return taken + round(left / ratio)
