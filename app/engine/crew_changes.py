"""How a plant's people differ from those that an earlier plan counted on. Times are on the new plan's clock."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator

from plantsched.app.planning.absences import Shortfall, shortfalls
from plantsched.app.planning.attendance import PERSON, as_attention
from plantsched.app.planning.calendar import NEVER, Stretch
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.rules import AnyWeek


class CrewChanges:
    """An absence reaches into the past. Other shifts, skills or sizes apply from the new plan's start on."""

    def __init__(self, week: AnyWeek, before: AnyWeek | None) -> None:
        before = before or week
        self._week, self._now, self._then = week, week.attendance, before.attendance
        self._elapsed = week.clock.epoch - before.clock.epoch
        self._away_now, self._away_then = _absences(week, 0), _absences(before, self._elapsed)
        self._past_duties = _past_duties(before)
        spells = (spell for away in (self._away_now, self._away_then) for own in away.values() for spell in own)
        self._edges = sorted({0, NEVER, *(at for spell in spells for at in spell.span)})

    def next_change(self, crews: Iterable[str], at: int) -> int:
        """The first moment after `at` at which some of these crews come or go, by either plan."""
        found = [self._edges[bisect_right(self._edges, at)]]
        for crew in crews:
            found += [self._now.next_change(crew, at)] if crew in self._now.crew else []
            found += (
                [self._then.next_change(crew, at + self._elapsed) - self._elapsed] if crew in self._then.crew else []
            )
        return min(found)

    def _expected(self, crew: str, at: int) -> int:
        return self._then.present(crew, at + self._elapsed) if crew in self._then.crew else 0

    def is_as_before(self, at: int) -> bool:
        """Whether the earlier plan's crews, shifts and skills held at some moment."""
        return -self._elapsed <= at < 0

    def present(self, crew: str, at: int) -> int:
        """How many of a crew are in."""
        today = self._now.present(crew, at) if crew in self._now.crew else 0
        if not self.is_as_before(at) or crew not in self._then.crew:
            return today
        size, away_then = self._then.crew[crew].size, _away_at(self._away_then[crew], at)
        if away_then == size:  # the earlier plan does not say whether it was their shift
            return min(today, size)
        return min(self.still_there(crew, at), size) if self._expected(crew, at) else 0

    def still_there(self, crew: str, at: int) -> int:
        """How many of a crew can do at some moment what a plan had them do then."""
        if at >= 0:
            return self._now.present(crew, at) if crew in self._now.crew else 0
        size = max((one.crew[crew].size for one in (self._now, self._then) if crew in one.crew), default=0)
        if at < -self._elapsed:  # it may have been larger before the earlier plan
            busy = sum(given for start, end, given in self._past_duties[crew] if start <= at + self._elapsed < end)
            size = max(size, math.ceil(busy / PERSON))
        away = _away_at(self._away_now.get(crew, []), at)
        return 0 if away and away == self._now.crew[crew].size else size - away

    def can_start(self, machine: str, at: int) -> bool:
        """Whether somebody is in to start work that runs alone."""
        runners = self._now.runners[machine]
        if not runners or any(self._now.present(crew, at) for crew in runners):
            return True
        expected = [crew for crew in self._then.runners.get(machine, ()) if self._expected(crew, at)]
        return at < 0 and (not expected or any(self.still_there(crew, at) for crew in expected))

    def has_gained(self, machine: str, at: int) -> bool:
        """Whether somebody is in who can run a machine, and on whom the earlier plan did not count."""
        runners, could = self._now.runners[machine], self._then.runners.get(machine, ())
        if at < 0:
            now, then = self._away_now, self._away_then
            return any(_away_at(now[crew], at) < _away_at(then.get(crew, []), at) for crew in runners)
        if not runners:
            return bool(could)
        return any(self._now.present(crew, at) > self._expected(crew, at) * (crew in could) for crew in runners)

    def counted_on(self, machine: str, *, for_setup: bool = False) -> list[str]:
        """The crews that ran a machine in the earlier plan's week, or changed it over."""
        return (self._then.setters if for_setup else self._then.runners).get(machine, [])

    def no_longer_run(self) -> list[str]:
        """The machines that have lost their last operator, and so need nobody."""
        return [name for name, crews in self._now.runners.items() if not crews and self._then.runners.get(name)]

    def loss(self, crew: str, machine: str, span: Stretch, *, for_setup: bool = False) -> str | None:
        """In words, why a crew cannot do on a machine what the earlier plan could count on in a span."""
        able = (self._now.setters if for_setup else self._now.runners).get(machine, ())
        for at in self._moments(crew, span):
            if not (expected := self._expected(crew, at)):
                continue
            if at >= 0 and crew not in self._now.crew:
                return f"{crew} is no longer among the crews"
            if at >= 0 and crew not in able:
                return f"{crew} no longer {'changes over' if for_setup else 'runs'} {machine}"
            if self.still_there(crew, at) < expected:
                return self._why_fewer(crew, at)
        return None

    def _moments(self, crew: str, span: Stretch) -> Iterator[int]:
        at = span[0]
        while at < min(span[1], HORIZON):
            yield at
            at = self.next_change([crew], at)

    def _why_fewer(self, crew: str, at: int) -> str:
        size, spells = self._now.crew[crew].size, self._away_now[crew]
        if (away := _away_at(spells, at)) > _away_at(self._away_then[crew], at):
            most, end = away, at
            for spell in spells:
                if spell.span[0] <= end < spell.span[1] and spell.away >= away:
                    most, end = max(most, spell.away), spell.span[1]
            lack = "away" if away == size else f"{away} short" if most == away else f"{away} or more short"
            return f"{crew} is {lack} until {self._week.clock.text(end)}"
        return f"{crew} has fewer people" if size < self._then.crew[crew].size else f"{crew} has other hours"


def _past_duties(week: AnyWeek) -> defaultdict[str, list[tuple[int, int, int]]]:
    """By crew: from when to when it gave how much attention to work before a week's start."""
    found = defaultdict[str, list[tuple[int, int, int]]](list)
    for row in (row for op in week.frozen for row in op.staffing if row.starts < 0):
        found[row.crew].append((row.starts, row.ends, as_attention(row.operators)))
    for setup in week.inherited.begun_setups if week.inherited else ():
        if setup.crew:
            found[setup.crew] += [(*span, PERSON) for span in setup.stretches]
    return found


def _absences(week: AnyWeek, elapsed: int) -> dict[str, list[Shortfall]]:
    found = {}
    for crew in week.problem.all_crews:
        counts = (getattr(spell, "count", None) or crew.size for spell in crew.downtime)
        spans = ((start - elapsed, end - elapsed) for (start, end), _ in week.resolved(crew.downtime))
        found[crew.id] = shortfalls(crew.size, zip(spans, counts, strict=True))
    return found


def _away_at(spells: list[Shortfall], at: int) -> int:
    index = bisect_right(spells, at, key=lambda spell: spell.span[1])
    return spells[index].away if index < len(spells) and spells[index].span[0] <= at else 0
