"""Open time, as sorted stretches `[opens, closes)` in seconds after the plan's start."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from plantsched.app.planning.limits import HORIZON

NEVER = 1 << 40  # the answer to "when?" if that lies beyond the horizon

Stretch = tuple[int, int]


class Calendar:
    """When a machine can work. Stretches that touch are one stretch."""

    def __init__(self, stretches: ArrayLike, since: int = 0) -> None:
        edges = np.clip(np.asarray(stretches, dtype=np.int64).reshape(-1, 2), since, HORIZON)
        edges = edges[edges[:, 0] < edges[:, 1]]
        edges = edges[np.argsort(edges[:, 0], kind="stable")]
        reach = np.maximum.accumulate(edges[:, 1])
        begins_anew = np.ones(len(edges), dtype=bool)
        begins_anew[1:] = edges[1:, 0] > reach[:-1]
        opens, closes = edges[begins_anew, 0], reach[np.roll(begins_anew, -1)]
        self.since = since
        # `array`, because bisect is several times quicker on it than NumPy is for one value.
        self.opens = array("q", opens.tobytes())
        self.closes = array("q", closes.tobytes())
        self._worked_before = array("q", np.concatenate([[0], np.cumsum(closes - opens)]).astype(np.int64).tobytes())

    @classmethod
    def always(cls, since: int = 0) -> "Calendar":
        return cls([(since, HORIZON)], since)

    @property
    def always_open(self) -> bool:
        return self.open_between(0, HORIZON) == HORIZON

    def _gaps(self) -> np.ndarray[tuple[int, ...], np.dtype[np.int64]]:
        return np.column_stack([np.append(self.since, self.closes), np.append(self.opens, HORIZON)]).astype(np.int64)

    def without(self, closed: ArrayLike) -> "Calendar":
        both = np.concatenate([self._gaps(), np.asarray(closed, dtype=np.int64).reshape(-1, 2)])
        return Calendar(Calendar(both, self.since)._gaps(), self.since)

    def plus(self, opened: ArrayLike) -> "Calendar":
        own = np.column_stack([self.opens, self.closes]).astype(np.int64)
        return Calendar(np.concatenate([own, np.asarray(opened, dtype=np.int64).reshape(-1, 2)]), self.since)

    def __and__(self, other: "Calendar") -> "Calendar":
        return self if other is self else self.without(other._gaps())

    def is_open(self, at: int) -> bool:
        return self.next_open(at) == at

    def next_open(self, at: int) -> int:
        index = bisect_right(self.closes, at)
        return max(at, self.opens[index]) if index < len(self.opens) else NEVER

    def next_open_or_closing(self, at: int) -> int:
        """As `next_open`, but the very end of a stretch counts as open."""
        index = bisect_left(self.closes, at)
        return max(at, self.opens[index]) if index < len(self.opens) else NEVER

    def next_edge(self, at: int) -> int:
        """The first moment after `at` at which it opens or closes."""
        index = bisect_right(self.closes, at)
        if index == len(self.opens):
            return NEVER
        return self.opens[index] if at < self.opens[index] else self.closes[index]

    def _worked(self, until: int) -> int:
        index = bisect_right(self.closes, until)
        within = max(0, until - self.opens[index]) if index < len(self.opens) else 0
        return self._worked_before[index] + within

    def open_between(self, start: int, end: int) -> int:
        return max(0, self._worked(end) - self._worked(start))

    def finish(self, start: int, work: int) -> int:
        """When `work` seconds that may pause are done, if they begin at `start` or as soon after as they can."""
        if work <= 0:
            return start
        total = self._worked(start) + work
        index = bisect_left(self._worked_before, total) - 1
        return self.opens[index] + total - self._worked_before[index] if index < len(self.opens) else NEVER

    def latest_start(self, end: int, work: int) -> int:
        """The last moment at which `work` seconds that may pause can begin and be done by `end`; else -NEVER."""
        if work <= 0:
            return end
        total = self._worked(end) - work
        index = bisect_right(self._worked_before, total) - 1
        return self.opens[index] + total - self._worked_before[index] if total >= 0 else -NEVER

    def first_fit(self, start: int, work: int) -> int:
        """The first moment from `start` on with `work` open seconds in one piece."""
        for index in range(bisect_right(self.closes, start), len(self.opens)):
            begins = max(start, self.opens[index])
            if begins + work <= self.closes[index]:
                return begins
        return NEVER

    def longest(self, start: int = 0) -> int:
        """The length of the longest open stretch from `start` on."""
        return int(np.max(np.asarray(self.closes) - np.maximum(self.opens, start), initial=0))

    def segments(self, start: int, end: int) -> list[Stretch]:
        """The open parts of a span."""
        inside = range(bisect_right(self.closes, start), bisect_left(self.opens, end)) if start < end else ()
        return [(max(start, self.opens[index]), min(end, self.closes[index])) for index in inside]

    def count_stretches(self, start: int, end: int) -> int:
        return max(0, bisect_left(self.opens, end) - bisect_right(self.closes, start))

    def closed(self, start: int, end: int) -> list[Stretch]:
        return subtract([(start, end)], self.segments(start, end))


def union(calendars: Iterable[Calendar]) -> Calendar:
    """When any of these is open."""
    first, *others = dict.fromkeys(calendars)
    return first.plus(np.concatenate([np.column_stack([one.opens, one.closes]) for one in others])) if others else first


def subtract(spans: Iterable[Stretch], taken: Iterable[Stretch]) -> list[Stretch]:
    """The parts of some sorted, disjoint spans that lie outside the taken ones."""
    cuts, rest, first = sorted(taken), [], 0
    for start, end in spans:
        while first < len(cuts) and cuts[first][1] <= start:
            first += 1
        for index in range(first, len(cuts)):
            cut_start, cut_end = cuts[index]
            if cut_start >= end:
                break
            if cut_start < cut_end:
                if cut_start > start:
                    rest.append((start, cut_start))
                start = max(start, cut_end)
        if start < end:
            rest.append((start, end))
    return rest


def joined(spans: Iterable[Stretch]) -> list[Stretch]:
    """Sorted spans, with those that touch made one."""
    found: list[Stretch] = []
    for start, end in spans:
        found.append((found.pop()[0] if found and found[-1][1] == start else start, end))
    return found


def length(spans: Iterable[Stretch]) -> int:
    return sum(end - start for start, end in spans)
