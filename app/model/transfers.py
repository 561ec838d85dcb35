"""Pieces that go on to the next step in lots, while the step that makes them still runs."""

import math
from typing import NamedTuple

from plantsched.app.planning.clock import whole_seconds


class Transfer(NamedTuple):
    """In good pieces. Lots are counted from the order's first piece, and the last may be smaller."""

    lot: float
    made: float  # by the feeder, before the plan's start
    to_make: float  # by its task
    taken: float  # by the follower, before the plan's start
    to_take: float  # by its task

    @property
    def lots(self) -> range:
        """The numbers, from 0, of the lots that are still to come and that the follower needs."""
        if self.to_make <= 0 or self.to_take <= 0:
            return range(0)
        first, last = max(self.made, self.taken), min(self.made + self.to_make, self.taken + self.to_take)
        return range(math.floor(round(first / self.lot, 9)), math.ceil(round(last / self.lot, 9)))

    def mark(self, number: int) -> tuple[float, float]:
        """The share of the feeder's run that completes a lot, and the share of the follower's at which it is needed."""
        completed = ((number + 1) * self.lot - self.made) / self.to_make
        return min(1.0, completed), max(0.0, (number * self.lot - self.taken) / self.to_take)

    def mark_in_seconds(self, number: int, feeder_seconds: int, follower_seconds: int) -> tuple[int, int]:
        """A mark in seconds of work, each rounded to the safe side."""
        completed, needed = self.mark(number)
        return whole_seconds(completed * feeder_seconds), -whole_seconds(-needed * follower_seconds)
