"""The crews as the tables that kernels read.

A service is one crew's work on one loom, with the calendar of the hours that they share. A loom that no crew serves has
one service without members. Members are numbered through all crews, and a booking is a span of a member's time in which
they work whenever the booking's calendar is open.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantsched.app.planning.calendar import Calendar, Stretch
from plantsched.app.planning.crews import Crews
from plantsched.app.shops.weaving.timing.backlog import Backlog
from plantsched.app.shops.weaving.timing.bookings import frozen_setups

BOOKING = np.dtype([(name, np.int64) for name in ("start", "end", "calendar")])
_SERVICE = np.dtype([(name, np.int64) for name in ("crew", "calendar", "first_member", "last_member")])


class CrewTables:
    """Crews are counted from 1. `calendars` lists all that kernels need, the looms' own too, to be given numbers."""

    def __init__(self, backlog: Backlog) -> None:
        week, crews = backlog.week, backlog.week.derived(Crews)
        setups = [*(week.inherited.begun_setups if week.inherited else ()), *week.derived(frozen_setups)]
        self._frozen: list[list[Stretch]] = []  # by member
        rows: dict[str | None, tuple[int, int, int]] = {None: (0, 0, 0)}
        for number, (name, crew) in enumerate(crews.crew.items(), 1):
            taken = sorted(part for setup in setups if setup.crew == name for part in setup.stretches if part[1] > 0)
            looms = len(crew.machines or backlog.looms)  # more members than looms would never all be at work
            first = len(self._frozen)
            self._frozen += _shared_out(taken, min(crew.size, looms + len(taken)))
            rows[name] = number, first, len(self._frozen)
        self._services: list[tuple[Calendar, int, int, int]] = []
        self.ranges = []  # by loom: its first service, and the one after its last
        for loom in backlog.looms:
            own: list[str | None] = [*backlog.serving[loom]] or [None]
            self.ranges.append((len(self._services), len(self._services) + len(own)))
            self._services += [(crews.calendar(crew, loom), *rows[crew]) for crew in own]
        self._always = [Calendar.always()] if any(self._frozen) else []
        self.calendars = [*backlog.calendars, *(service[0] for service in self._services), *self._always]

    def services(self, number_of: Mapping[Calendar, int]) -> NDArray[Any]:
        rows = [(crew, number_of[calendar], first, last) for calendar, crew, first, last in self._services]
        return np.array(rows, _SERVICE)

    def frozen_bookings(self, number_of: Mapping[Calendar, int]) -> NDArray[Any]:
        """Each member's row has room for a further booking in each calendar, which is all that dispatching keeps."""
        calendars = len({service[0] for service in self._services})
        table = np.zeros((len(self._frozen), max(map(len, self._frozen), default=0) + calendars + 1), BOOKING)
        for member, own in enumerate(self._frozen):
            table[member, : len(own)] = [(max(0, start), end, number_of[self._always[0]]) for start, end in own]
        return table


def _shared_out(stretches: list[Stretch], members: int) -> list[list[Stretch]]:
    """Give each of some sorted stretches to the member who came free last, or else will be free first."""
    shares: list[list[Stretch]] = [[] for _ in range(members)]
    free = [0] * members
    for start, end in stretches:
        idle = [member for member in range(members) if free[member] <= max(0, start)]
        member = max(idle, key=free.__getitem__) if idle else free.index(min(free))
        shares[member].append((start, end))
        free[member] = max(free[member], end)
    return shares
