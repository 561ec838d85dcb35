"""Who is booked when, and who could run a further task. It is the timer's side of the rules on people.

A run begins only when it is staffed, and goes on for as long as its machine is open and its people are in. It may be
handed to others at any moment. If its people leave and nobody else is free, it waits until somebody is.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from plantsched.app.model.demands import Pool
from plantsched.app.model.model import Model, Stint
from plantsched.app.planning.attendance import PERSON
from plantsched.app.planning.calendar import NEVER, Calendar
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.roster import Headcount
from plantsched.app.planning.schedule import Operation

Team = dict[Pool, int]  # the attention that each crew gives


class Attempt(NamedTuple):
    """A run from a given start. Without `stints` it cannot start then, and `until` is the next start worth trying."""

    until: int
    stints: Sequence[Stint] = ()


def headcounts(model: Model, operations: Iterable[Operation] = ()) -> dict[Pool, Headcount]:
    """For each pool, those who are away as if they were at work, and those who staff these operations."""
    booked = {pool: Headcount(pool.size) for pool in model.pools.values()}
    for pool, headcount in booked.items():
        for span, away in pool.short_handed:
            headcount.add([span], away)
    for op in operations:
        for stint in model.stints_of(op):
            booked[stint.pool].take([stint.span], stint.attention)
    return booked


class Rota:
    def __init__(self, model: Model, booked: dict[Pool, Headcount]) -> None:
        self._model, self._attendance, self._booked = model, model.week.attendance, booked
        self._skills = dict.fromkeys(model.pools.values(), 0)
        for machine in model.machines.values():
            for pool in (*machine.runners, *machine.setters):
                self._skills[pool] += 1

    def book(self, stints: Iterable[Stint]) -> None:
        for stint in stints:
            self._booked[stint.pool].take([stint.span], stint.attention)

    def free(self, pool: Pool, at: int) -> int:
        """The attention that a crew has to spare."""
        is_in = self._attendance.at_work[str(pool.id)].is_open(at)
        return self._booked[pool].spare(at) if is_in else 0

    def next_change(self, pools: Iterable[Pool], at: int) -> int:
        """The first moment after `at` at which these crews may have more or less to spare."""
        at_work, booked = self._attendance.at_work, self._booked
        return min(min(at_work[str(pool.id)].next_edge(at), booked[pool].next_step(at)) for pool in pools)

    def team(self, pools: Sequence[Pool], attention: int, at: int, before: Team) -> Team:
        """Who could give a run its attention now; empty if nobody can.

        Those who had it `before` come first, and then those with the fewest skills, since the others are harder to
        replace. A share of a person goes to somebody who minds another machine already.
        """
        free = {pool: spare for pool in pools if (spare := self.free(pool, at)) > 0}
        if before and all(free.get(pool, 0) >= given for pool, given in before.items()):
            return before
        (people, share), team = divmod(attention, PERSON), Team()
        in_turn = sorted(free, key=lambda pool: (pool not in before, self._skills[pool]))
        if share:
            able = (pool for pool in in_turn if free[pool] >= share)
            if (minder := min(able, key=lambda pool: free[pool] % PERSON < share, default=None)) is None:
                return {}
            team[minder] = share
        for pool in in_turn:
            if taken := min(people, (free[pool] - team.get(pool, 0)) // PERSON):
                team[pool], people = team.get(pool, 0) + taken * PERSON, people - taken
        return {} if people else team

    def first_free(self, machine: str, attention: int, calendar: Calendar, since: int) -> int:
        """The first moment in a calendar at which a run could be staffed, for however short a time."""
        pools, at = self._model.machines[machine].runners, calendar.next_open(since)
        while at <= HORIZON and not self.team(pools, attention, at, {}):
            at = calendar.next_open(self.next_change(pools, at))
        return at

    def attempt(
        self, machine: str, attention: int, working: Calendar, start: int, seconds: int, may_pause: bool
    ) -> Attempt:
        """Staff `seconds` of work from a `start` that its calendars allow."""
        pools, present = self._model.machines[machine].runners, self._attendance.present
        at, team, were_in, is_waiting = start, Team(), dict[Pool, int](), False
        stints: list[Stint] = []
        latest: dict[Pool, int] = {}  # the index of each crew's last stint
        while seconds:
            if (at := working.next_open(at)) > HORIZON:
                return Attempt(NEVER)
            until = min(working.next_edge(at), self.next_change(pools, at))
            if found := self.team(pools, attention, at, team):
                until, team, is_waiting = min(until, at + seconds), found, False
                seconds, were_in = seconds - (until - at), {pool: present(str(pool.id), at) for pool in team}
                for pool, given in team.items():
                    last = stints[latest[pool]] if pool in latest else None
                    if last and last.span[1] == at and last.attention == given:
                        stints[latest[pool]] = Stint(pool, given, (last.span[0], until))
                    else:
                        latest[pool] = len(stints)
                        stints.append(Stint(pool, given, (at, until)))
            elif may_pause and (is_waiting or any(present(str(pool.id), at) < was for pool, was in were_in.items())):
                is_waiting = True
            else:
                return Attempt(until)
            at = until
        return Attempt(at, stints)
