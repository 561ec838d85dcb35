"""A roster: when the crews' members are booked, and where a further changeover fits in between.

It is plain Python, for first plans, the outlook, and plans that come to the checker without their changeovers. A member
is taken only while the changeover is worked on, so one that pauses for its machine leaves its member free.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from plantsched.app.planning.attendance import PERSON
from plantsched.app.planning.calendar import NEVER, Calendar, Stretch
from plantsched.app.planning.crews import Crews
from plantsched.app.planning.rules import AnyWeek


class Slot(NamedTuple):
    """When a changeover is done, and by whom. It ends NEVER if there is no time for it."""

    start: int
    end: int
    crew: str | None = None


class Headcount:
    """How many of one crew's members are at work: `busy[index]` from `times[index]` until the next of those.

    It counts in millionths of a person, and is full when it has no whole one to spare.
    """

    def __init__(self, size: int) -> None:
        self._size, self._times, self._busy = size * PERSON, [-NEVER], [0]

    def add(self, stretches: Iterable[Stretch], members: int) -> None:
        self.take(stretches, members * PERSON)

    def take(self, stretches: Iterable[Stretch], attention: int) -> None:
        for start, end in stretches:
            for index in range(self._step_at(start), self._step_at(end)):
                self._busy[index] += attention

    def spare(self, at: int) -> int:
        return max(0, self._size - self._busy[bisect_right(self._times, at) - 1])

    def next_step(self, at: int) -> int:
        index = bisect_right(self._times, at)
        return self._times[index] if index < len(self._times) else NEVER

    def _step_at(self, time: int) -> int:
        index = bisect_left(self._times, time)
        if self._times[index : index + 1] != [time]:
            self._times.insert(index, time)
            self._busy.insert(index, self._busy[index - 1])
        return index

    def full_until(self, stretches: Iterable[Stretch], members: int = 1) -> int | None:
        """The end of the first spell within these stretches in which fewer than so many members are free."""
        for start, end in stretches:
            for index in range(bisect_right(self._times, start) - 1, bisect_left(self._times, end)):
                if self._busy[index] + members * PERSON > self._size:
                    return self._times[index + 1]
        return None

    def full_from(self, stretches: Sequence[Stretch]) -> int | None:
        """The start of the last spell within these stretches in which every member is at work."""
        for start, end in reversed(stretches):
            for index in reversed(range(bisect_right(self._times, start) - 1, bisect_left(self._times, end))):
                if self._busy[index] + PERSON > self._size:
                    return self._times[index]
        return None


class Roster:
    """It begins with the changeovers that have begun. Those of other frozen work are for the caller to book."""

    def __init__(self, week: AnyWeek, *, with_begun: bool = True) -> None:
        self._crews = week.derived(Crews)
        self._loads = {name: Headcount(crew.size) for name, crew in self._crews.crew.items()}
        # For changeovers that are alike: a span in which none of them can start. It spares a long queue a second walk.
        self._no_start: dict[tuple[str, Calendar, int], Stretch] = {}
        for setup in week.inherited.begun_setups if week.inherited and with_begun else ():
            if setup.crew in self._loads:
                self._loads[setup.crew].add(setup.stretches, 1)

    def earliest(self, machine: str, ready: int, seconds: int, crews: Sequence[str] = ()) -> Slot:
        """The free slot from `ready` on that ends first, with one of `crews`, or else any that serves the machine."""
        if not seconds:
            return Slot(ready, ready)
        able: Sequence[str | None] = crews or self._crews.serving[machine] or (None,)
        return min((self._earliest(crew, machine, ready, seconds) for crew in able), key=lambda slot: slot.end)

    def _earliest(self, crew: str | None, machine: str, ready: int, seconds: int) -> Slot:
        calendar = self._crews.calendar(crew, machine)
        if crew is None:
            return Slot(calendar.next_open(ready), calendar.finish(ready, seconds))
        since, until = self._no_start.get((crew, calendar, seconds), (ready, ready))
        since, start = (since, until) if since <= ready <= until else (ready, ready)
        while (end := calendar.finish(start, seconds)) < NEVER:
            if (freed := self._loads[crew].full_until(calendar.segments(start, end))) is None:
                break
            start = freed
        self._no_start[crew, calendar, seconds] = since, start
        return Slot(calendar.next_open(start), end, crew)

    def latest(self, machine: str, end: int, seconds: int, crew: str | None) -> Slot:
        """The last slot that is over by `end`, whether the crew has a member free or not. It may start before 0."""
        calendar = self._crews.calendar(crew, machine)
        start = calendar.latest_start(end, seconds)
        return Slot(start, calendar.finish(start, seconds), crew)

    def stretches(self, machine: str, slot: Slot) -> list[Stretch]:
        """When a changeover in this slot is worked on."""
        return self._crews.calendar(slot.crew, machine).segments(slot.start, slot.end)

    def is_free(self, machine: str, slot: Slot) -> bool:
        return slot.crew is None or self._loads[slot.crew].full_until(self.stretches(machine, slot)) is None

    def book(self, machine: str, slot: Slot) -> Slot:
        """Take a member for the slot, whether one is free or not."""
        if slot.crew is not None and slot.end < NEVER:
            self._loads[slot.crew].add(self.stretches(machine, slot), 1)
        return slot

    def cancel(self, machine: str, slot: Slot) -> None:
        """Take back a slot that was booked."""
        if slot.crew is not None and slot.end < NEVER:
            self._loads[slot.crew].add(self.stretches(machine, slot), -1)
            self._no_start.clear()
