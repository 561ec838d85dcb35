"""When transfer lots arrive, and how soon that lets the next step start. It is the timer's side of that rule."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from plantsched.app.model.tasks import Precedence
from plantsched.app.model.transfers import Transfer
from plantsched.app.planning.calendar import NEVER, Calendar, Stretch, length, subtract
from plantsched.app.planning.rules import AnyWeek


class Progress(NamedTuple):
    """A run that advances for so many seconds from its start, whenever a calendar is open."""

    working: Calendar
    start: int
    seconds: int

    @classmethod
    def of(cls, stretches: Iterable[Stretch]) -> "Progress":
        """From the stretches in which it advances. There is at least one, and they may overlap."""
        spans = sorted(stretches)
        working = Calendar(spans, since=spans[0][0])
        return cls(working, spans[0][0], length(zip(working.opens, working.closes, strict=True)))


class Feed(NamedTuple):
    """The lots that one run makes for the next step."""

    transfer: Transfer
    lag: int
    run: Progress

    def arrival(self, number: int) -> int:
        done, _ = self.transfer.mark_in_seconds(number, self.run.seconds, 0)
        return self.run.working.finish(self.run.start, done) + self.lag

    def first_needed(self) -> int:
        """The arrival of the lot that the follower begins with; 0 if that is none of these."""
        lots = self.transfer.lots
        return self.arrival(lots[0]) if lots and not self.transfer.mark(lots[0])[1] else 0

    def first_start(self, working: Calendar, seconds: int) -> int:
        """The first start at which a follower that advances in this calendar never lacks a lot."""
        start = 0
        for number in self._tightest(working):
            if (arrival := self.arrival(number)) >= NEVER:
                return NEVER
            start = max(start, working.latest_start(arrival, self.transfer.mark_in_seconds(number, 0, seconds)[1]))
        return start

    def _tightest(self, working: Calendar) -> Iterator[int]:
        """The lots that can decide the start: the first two, the last two, and those around a pause of either run.

        Between these both runs go at a steady pace, so the lots there ask for no more than one of their neighbours.
        """
        lots = self.transfer.lots
        yield from (*lots[:2], *lots[2:][-2:])
        ranges = [(lots[1], lots[-2])] if len(lots) > 4 else []
        while ranges:
            first, last = ranges.pop()
            if last - first > 1 and not self._is_steady(working, self.arrival(first), self.arrival(last)):
                yield (middle := (first + last) // 2)
                ranges += (first, middle), (middle, last)

    def _is_steady(self, working: Calendar, since: int, until: int) -> bool:
        """Whether neither run stops or resumes between two arrivals."""
        feeder_stops = self.run.working.next_edge(since - self.lag - 1)
        return since >= NEVER or (feeder_stops >= until - self.lag and working.next_edge(since) >= until)


def frozen_feeds(week: AnyWeek, link: Precedence) -> Iterator[Feed]:
    """The lots of a feeder that is frozen. One that has begun made its pieces so far evenly, as it will its rest."""
    before, lag, transfer = link
    if transfer is None or not before.frozen:
        return
    op = before.frozen[-1]
    stretches = week.stretches(op) or [op.span]
    if lag and (past := subtract(stretches, [(0, NEVER)])):  # some of those may still be waiting
        yield Feed(transfer._replace(made=0, to_make=transfer.made), lag, Progress.of(past))
    if ahead := subtract(stretches, [(-NEVER, 0)]):
        yield Feed(transfer, lag, Progress.of(ahead))
    else:  # it is over, so whatever it has not been counted for came at its end
        yield Feed(transfer, lag, Progress(Calendar.always(op.ends), op.ends, 0))
