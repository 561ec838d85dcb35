"""Frozen or reported work, as the sweep follows it through time."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from plantsched.app.planning.actuals import PartName
from plantsched.app.planning.attendance import as_attention
from plantsched.app.planning.calendar import NEVER, Calendar, Stretch
from plantsched.app.planning.schedule import Operation, Setup, Staffed

Team = dict[str, int]  # the attention that each crew gives


def is_within(stretches: Sequence[Stretch], at: int) -> bool:
    index = bisect_right(stretches, at, key=lambda stretch: stretch[1])
    return index < len(stretches) and stretches[index][0] <= at


@dataclass(eq=False)
class Run:
    op: Operation  # at the times that it would have if people were no concern
    attention: int | None  # as `Week.attention` gives it today
    calendar: Calendar  # when its machines and tools let it go on
    may_pause: bool
    seconds: int  # its work from `counts_from` on
    counts_from: int
    feeders: Sequence[tuple[str, PartName, int]] = ()
    planned: Sequence[Staffed] | None = None  # the previous plan's people; None if that lacked it on this machine
    planned_waits: Sequence[Stretch] = ()  # when that plan had it stand still
    unlisted: Sequence[Stretch] = ()  # when it has run with nobody who is in `planned`
    frees_its_people: bool = False  # nothing of what `planned` was for is left once it ends
    setup: Setup | None = None  # of work that has no report
    shown_until: int = -NEVER  # the floor's reports show that it ran until then, whoever was in
    overrun_seconds: int = 0  # what it gets more if it should have ended before the plan's start

    # What the sweep finds.
    has_opened: bool = False
    has_started: bool = False
    is_as_planned: bool = True
    team: Team = field(default_factory=dict)  # those who had it last
    worked: list[Stretch] = field(default_factory=list)
    stints: dict[tuple[str, int], list[Stretch]] = field(default_factory=dict)  # by crew and attention
    ends: int | None = None
    overdue_since: int | None = None
    unstaffed_from: int | None = None  # where its staffing ends, before it first lacks people that it counted on
    given_up_for: str | None = None  # why it cannot stay frozen

    @cached_property
    def stretches(self) -> list[Stretch]:
        return self.op.stretches

    @cached_property
    def _edges(self) -> list[int]:
        spans = (*self.stretches, *self.planned_waits, *self.unlisted, *(row.span for row in self.planned or ()))
        return sorted({self.op.opens, self.counts_from, self.shown_until, NEVER, *(at for one in spans for at in one)})

    def next_edge(self, at: int) -> int:
        """The first moment after `at` at which it may want other people, or none."""
        return min(self._edges[bisect_right(self._edges, at)], self.calendar.next_edge(at))

    def planned_team(self, at: int) -> Team:
        team = Team()
        for row in (row for row in self.planned or () if row.starts <= at < row.ends):
            team[row.crew] = team.get(row.crew, 0) + as_attention(row.operators)
        return team

    def needs(self, at: int) -> int:
        """Before the new plan's start, it needed what the previous plan gave it."""
        if at < 0 and self.planned is not None and not self.planned:
            return 0
        if at < 0 and is_within(self.unlisted, at):
            return sum(self.planned_team(at).values())
        return (at < 0 and sum(self.planned_team(at).values())) or self.attention or 0

    def is_overdue(self, at: int) -> bool:
        """Whether it is still under way, although it was to be over by then."""
        return self.ends is None and self.given_up_for is None and self.op.ends <= at

    def work(self, span: Stretch, team: Team) -> None:
        self.team, self.has_started = team, True
        _extend(self.worked, span)
        for crew_and_attention in team.items():
            _extend(self.stints.setdefault(crew_and_attention, []), span)
        self.seconds -= (span[1] - span[0]) * (span[0] >= self.counts_from)


def _extend(stretches: list[Stretch], span: Stretch) -> None:
    stretches.append((stretches.pop()[0] if stretches and stretches[-1][1] == span[0] else span[0], span[1]))
