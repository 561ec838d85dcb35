"""Who is booked when, in every sample. Work that comes earlier in the plan has first call, and later work fills gaps.

Only setters are booked. Operators who have a person for each of their machines are a matter of calendars. Those who
have not hand runs over to each other, which would take too long to follow in every sample.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from plantsched.app.engine.chances.calendars import Times
from plantsched.app.engine.chances.runs import Run
from plantsched.app.model.demands import Pool
from plantsched.app.model.model import Model
from plantsched.app.planning.attendance import PERSON
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.faults import listing
from plantsched.app.planning.limits import HORIZON

Samples = NDArray[np.intp] | slice
Spans = tuple[Times, Times]


class NotSimulated(Exception):
    """The plant has a rule that the samples would not keep. The message says which."""


class Team:
    """So many people, and their bookings. The arrays have a row for each booking."""

    def __init__(self, size: int, width: int) -> None:
        self._size, self._count = size, 0
        self._spans = np.empty((64, 2, width), np.int64)
        self._reach = np.empty((64, 2), np.int64)  # its first start and its last end in any sample
        self._members = np.empty(64, np.int64)

    def book(self, start: Times | int, end: Times | int, members: int = 1) -> None:
        if (row := self._count) == len(self._members):
            full = self._spans, self._reach, self._members
            self._spans, self._reach, self._members = (np.concatenate([rows, rows]) for rows in full)
        self._spans[row, 0], self._spans[row, 1], self._members[row] = start, end, members
        self._reach[row] = self._spans[row, 0].min(), self._spans[row, 1].max()
        self._count += 1

    def first_free(self, span_from: Callable[[Times, Samples], Spans], since: Times) -> Spans:
        """The first span with a member free. `span_from` times the work from a moment, in some samples."""
        starts, ends = span_from(since, slice(None))
        samples = np.arange(len(since))
        while True:
            freed = self._full_until(starts[samples], ends[samples], samples)
            is_waiting = (freed > 0) & (ends[samples] <= HORIZON)
            if not is_waiting.any():
                return starts, ends
            samples = samples[is_waiting]
            starts[samples], ends[samples] = span_from(freed[is_waiting], samples)

    def _full_until(self, start: Times, end: Times, samples: NDArray[np.intp]) -> Times:
        """The end of the last spell within each span in which nobody is free, or 0."""
        reach, spare = self._reach[: self._count], self._size - 1
        (rows,) = np.nonzero((reach[:, 0] < end.max()) & (reach[:, 1] > start.min()))
        begins, ends = self._spans[rows, 0][:, samples], self._spans[rows, 1][:, samples]
        overlaps, taken = np.maximum(begins, start) < np.minimum(ends, end), self._members[rows]
        if (taken > spare).all():
            return np.asarray(np.max(ends * overlaps, axis=0, initial=0))
        freed = np.zeros(len(samples), np.int64)
        if len(crowded := np.nonzero(taken @ overlaps > spare)[0]):
            overlaps = overlaps[:, crowded]
            nearest = np.argsort(~overlaps, axis=0, kind="stable")[: overlaps.sum(axis=0).max()]
            begins, ends = np.maximum(begins[nearest, crowded], start[crowded]), ends[nearest, crowded]
            taken = taken[nearest] * np.take_along_axis(overlaps, nearest, axis=0)
            # The count rises only as a booking begins, so look at those moments: [moment, booking, sample].
            is_on = (begins <= begins[:, None]) & (begins[:, None] < ends) & (taken > 0)
            is_full = ((is_on * taken).sum(axis=1) > spare) & (taken > 0)
            freed[crowded] = (np.where(is_on, ends, NEVER).min(axis=1) * is_full).max(axis=0)
        return freed


def teams_of(model: Model, runs: Sequence[Run], width: int) -> dict[Pool, Team]:
    """The setters that work may have to wait for, with their absences and begun changeovers booked."""
    most = defaultdict[str, int](int)  # by machine with work to come: the most attention that a run needs
    for run in (run for run in runs if run.op.machines and run.op.ends > 0):
        most[run.op.machine] = max(most[run.op.machine], run.attention)
    teams = {pool: Team(pool.size, width) for pool in model.pools.values() if _can_be_short(model, pool, most)}
    running = {pool for name, attention in most.items() if attention for pool in model.machines[name].runners}
    if shared := [str(pool.id) for pool in teams if pool in running]:
        raise NotSimulated(f"runs may have to wait for {listing(shared)}, and waits for operators are not simulated")
    for pool, team in teams.items():
        for span, away in pool.short_handed:
            team.book(*span, away)
    for setup in model.begun_setups:
        if (setter := model.pool_named(setup.crew, setup.machine)) in teams:
            teams[setter].book(*setup.span)
    return teams


def _can_be_short(model: Model, pool: Pool, most: dict[str, int]) -> bool:
    """Not if it has somebody for all its machines at once. Too few for one machine are a matter of its calendar."""
    machines = (model.machines[name] for name in most)
    wanted = [max(most[one.id] * (pool in one.runners), PERSON * (pool in one.setters)) for one in machines]
    away = max((spell.away for spell in pool.short_handed if spell.span[1] > 0), default=0)
    return sum(map(bool, wanted)) > 1 and sum(wanted) > (pool.size - away) * PERSON
