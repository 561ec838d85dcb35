"""The points in a run at which a formulation asks whether its transfer lots have arrived."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from plantsched.app.model.feeding import Feed, frozen_feeds
from plantsched.app.model.tasks import Precedence
from plantsched.app.model.transfers import Transfer
from plantsched.app.planning.rules import AnyWeek

# For one link between two steps. More state more links exactly, and make the model larger.
_MOST_MARKS = 500
_MOST_MARKS_WITH_PAUSES = 16  # each has a piecewise function of both calendars


class Mark(NamedTuple):
    """It stands for one lot or, where there are too many, for several that follow each other.

    As the follower begins the first of those, a lenient formulation asks for that one, and a strict one for all.
    """

    link: Precedence
    transfer: Transfer
    lots: range
    frozen: Feed | None  # if its feeder is

    def asked_for(self, lenient: bool) -> int:
        return self.lots[0 if lenient else -1]

    def made_after(self, feeder_seconds: int, lenient: bool) -> int:
        return self.transfer.mark_in_seconds(self.asked_for(lenient), feeder_seconds, 0)[0]

    def needed_after(self, follower_seconds: int) -> int:
        return self.transfer.mark_in_seconds(self.lots[0], 0, follower_seconds)[1]


def marks_of(week: AnyWeek, link: Precedence, has_pauses: bool) -> Iterator[Mark]:
    """A frozen feeder's lots that have arrived need none."""
    most = _MOST_MARKS_WITH_PAUSES if has_pauses else _MOST_MARKS
    for feed in frozen_feeds(week, link):
        groups = _in_groups(feed.transfer.lots, most)
        yield from (Mark(link, feed.transfer, lots, feed) for lots in groups if feed.arrival(lots[-1]) > 0)
    if link.transfer and link.before.units_to_plan:
        yield from (Mark(link, link.transfer, lots, None) for lots in _in_groups(link.transfer.lots, most))


def _in_groups(lots: range, most: int) -> list[range]:
    """The first two and the last two stand alone, since they decide the start if neither run pauses."""
    count, between = len(lots), most - 4
    inner = (2 + (count - 4) * number // between for number in range(between + 1))
    edges = range(count + 1) if count <= most else [0, 1, *inner, count - 1, count]
    return [lots[first:last] for first, last in pairwise(edges)]
