"""The rule on transfer lots: a step begins each lot's first piece no sooner than that lot has arrived.

It goes by the stretches in which the two operations really advance. Between the edges of those, both make their pieces
at a steady pace, so only the lots next to an edge can be the first to come too late.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate

from plantsched.app.model.model import Model
from plantsched.app.model.tasks import Precedence, Task
from plantsched.app.planning.audit import Violation, violation
from plantsched.app.planning.calendar import NEVER, Stretch, length, subtract
from plantsched.app.planning.schedule import Operation

_NOISE_SECONDS = 1e-3  # of work: a lot that is complete just as a shift ends must not slip into the next
_NOISE_LOTS = 1e-9


class _Pace:
    """A run that gets from its `first` piece to its `last` evenly, over some stretches."""

    def __init__(self, stretches: Sequence[Stretch], first: float, last: float) -> None:
        self.first, self.last, self._stretches = first, last, stretches
        self._worked = [0, *accumulate(end - start for start, end in stretches)]

    def _work_for(self, pieces: float) -> float:
        return self._worked[-1] * min(1, max(0, (pieces - self.first) / (self.last - self.first)))

    def completes(self, pieces: float) -> float:
        work = self._work_for(pieces) - _NOISE_SECONDS
        return self._moment(work, bisect_left(self._worked, work) - 1)

    def goes_on_after(self, pieces: float) -> float:
        work = self._work_for(pieces) + _NOISE_SECONDS
        return self._moment(work, bisect_right(self._worked, work) - 1)

    def _moment(self, work: float, stretch: int) -> float:
        stretch = min(max(0, stretch), len(self._stretches) - 1)
        return self._stretches[stretch][0] + work - self._worked[stretch]

    def pieces_at_edges(self) -> Iterator[float]:
        return (self.first + (self.last - self.first) * work / max(1, self._worked[-1]) for work in self._worked)


def starved(model: Model, task: Task, op: Operation, link: Precedence, feeder: Operation) -> Iterator[Violation]:
    """At most one violation, for an early lot that comes too late."""
    before, lag, transfer = link
    assert transfer is not None
    if transfer.to_take <= 0:
        return
    week, size = model.week, transfer.lot
    using = _Pace(week.stretches(op) or [op.span], transfer.taken, transfer.taken + transfer.to_take)
    for making in _paces(week.stretches(feeder) or [feeder.span], transfer.made, transfer.to_make):
        for lot in _lots_at_edges(making, using, size):
            arrives, needed = making.completes((lot + 1) * size) + lag, using.goes_on_after(lot * size)
            if needed < arrives:
                fact = f"{task.name} needs transfer lot {lot + 1:,} on {week.clock.text(round(needed))}"
                there = f"it comes from {before.name} only {week.clock.text(round(arrives))}"
                yield violation("precedence", f"{fact}, but {there}", task.job, before.job)
                return


def _paces(stretches: Sequence[Stretch], made: float, to_make: float) -> Iterator[_Pace]:
    """What a feeder made before the plan's start, and its rest. Pieces of no known time count as having arrived."""
    past, ahead = subtract(stretches, [(0, NEVER)]), subtract(stretches, [(-NEVER, 0)])
    if made > 0 and length(past):
        yield _Pace(past, 0, made)
    if to_make > 0:
        yield _Pace(ahead or [(stretches[-1][1], stretches[-1][1])], made, made + to_make)


def _lots_at_edges(making: _Pace, using: _Pace, size: float) -> list[int]:
    """By their numbers from 0, of the lots that both runs have a part in."""
    first = math.floor(max(making.first, using.first) / size + _NOISE_LOTS)
    end = math.ceil(min(making.last, using.last) / size - _NOISE_LOTS)
    edges = (*making.pieces_at_edges(), *using.pieces_at_edges())
    near = {math.floor(pieces / size) + offset for pieces in edges for offset in (-2, -1, 0, 1)}
    return sorted(lot for lot in near if first <= lot < end)
