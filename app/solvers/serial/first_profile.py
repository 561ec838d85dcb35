"""The profile of the crews before any open task has a slot: their shifts, their absences and the frozen work."""

import math
from collections.abc import Iterator

import numpy as np

from plantsched.app.model.checker.manning import with_staffing
from plantsched.app.model.demands import Pool
from plantsched.app.model.model import Model
from plantsched.app.model.timeline import Timeline
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.roster import Headcount
from plantsched.app.search.hours import FAR_FUTURE
from plantsched.app.search.kernels import IntArray
from plantsched.app.search.records import new_table, table_of
from plantsched.app.solvers.decoding.backlog import Backlog
from plantsched.app.solvers.decoding.encoding import scale_of
from plantsched.app.solvers.serial.arrays import AWAY, CREW_BITS, Profile, ProfileSize, Segment, Stint

_MOST_CELLS = 8  # for each task


def after_frozen_work(model: Model) -> Timeline:
    """Frozen runs that do not say who staffs them take the people whom the checker finds for them."""
    timeline, frozen = Timeline(model), model.week.frozen
    for given, op in zip(frozen, with_staffing(model, frozen), strict=True):
        if op is not given:
            timeline.rota.book(model.stints_of(op))
    return timeline


class FirstProfile:
    """Kernels cannot allocate, so it reaches only `until` some time, and has room for some more than so many stints."""

    def __init__(self, model: Model, until: int, stints: int) -> None:
        self._model, self._until, backlog = model, until, model.derived(Backlog)
        cell = max(model.derived(scale_of).seconds, until / (_MOST_CELLS * len(backlog.tasks) + 1), 1)
        self._cell_bits = math.ceil(math.log2(cell))
        cells, booked = np.arange(0, until, 1 << self._cell_bits), after_frozen_work(model).booked
        steps = [np.array(list(_steps(booked[crew])), np.int64).T for crew in backlog.crews]
        edges = np.concatenate([cells, [until], *(own[0] for own in steps), *map(self._edges, backlog.crews)])
        self._starts = starts = np.unique(np.clip(edges, 0, until)).astype(np.int64)
        self._most_stints = stints + 2 * len(starts) if backlog.crews else 1
        self._cells = np.searchsorted(starts, cells).astype(np.uint32)
        self._present = np.zeros((len(starts), len(steps)), np.int64)
        self._spare = np.zeros_like(self._present)
        for number, (crew, (times, spare)) in enumerate(zip(backlog.crews, steps, strict=True)):
            self._present[:, number] = self._in_at(crew, starts)
            self._spare[:, number] = spare[np.searchsorted(times, starts, "right") - 1]
        self._spare -= AWAY * (self._present == 0)

    @property
    def never_changes(self) -> bool:
        return bool((self._spare == self._spare[0]).all())

    def _edges(self, crew: Pool) -> IntArray:
        if crew.id is None:
            return np.zeros(0, np.int64)
        calendar = self._model.week.attendance.at_work[crew.id]
        edges = np.concatenate([calendar.opens, calendar.closes]).astype(np.int64)
        return edges[edges < self._until]

    def _in_at(self, crew: Pool, times: IntArray) -> IntArray:
        if crew.id is None:
            return np.full(len(times), crew.size, np.int64)
        calendar = self._model.week.attendance.at_work[crew.id]
        is_in = np.searchsorted(calendar.opens, times, "right") > np.searchsorted(calendar.closes, times, "right")
        present = np.full(len(times), crew.size, np.int64)
        for (start, end), away in crew.short_handed:
            present[(start <= times) & (times < end)] -= away
        return np.asarray(present * is_in)

    def copy(self) -> Profile:
        """The last segment has every bit set, so that a search for somebody who is free stops there."""
        count, crews = self._spare.shape
        segments = new_table(Segment, count + 2 * self._most_stints)
        spare = np.zeros((len(segments), crews), np.int64)
        spare[:count], first = self._spare, segments[:count]
        first["start"], first["end"] = self._starts, np.append(self._starts[1:], FAR_FUTURE)
        first["spell"], first["next"] = np.arange(count), np.arange(1, count + 1)
        bits = (self._spare[:, :CREW_BITS] > 0) << np.arange(min(crews, CREW_BITS))
        first["at_hand"] = bits.sum(axis=1) | 1 << CREW_BITS
        first["at_hand"][-1] = -1
        size = table_of(
            ProfileSize, [ProfileSize(segments=count, stints=0, until=self._until, cell_bits=self._cell_bits)]
        )
        return Profile(segments, spare, self._present, self._cells, new_table(Stint, self._most_stints), size)


def _steps(headcount: Headcount) -> Iterator[tuple[int, int]]:
    """Each moment from which a crew has something else to spare, with that attention."""
    at = 0
    while at <= HORIZON:
        yield at, min(headcount.spare(at), AWAY // 2)
        at = headcount.next_step(at)
