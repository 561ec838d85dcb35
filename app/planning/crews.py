"""Changeover crews: who serves which machine and when, and the rules that a plan's changeovers must keep."""

from collections.abc import Iterator, Sequence
from functools import cache

from plantsched.app.planning.audit import Violation, violation
from plantsched.app.planning.calendar import Calendar, Stretch
from plantsched.app.planning.faults import Fault, listing
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Setup

Booking = tuple[str, Sequence[Stretch]]  # a job, and when one person works for it


class Crews:
    """A week's crews. Get it with `week.derived(Crews)`."""

    def __init__(self, week: AnyWeek) -> None:
        self.crew, self.at_work = week.attendance.crew, week.attendance.at_work
        self.serving = week.attendance.setters  # by machine. One with none needs nobody for its changeovers
        self._week, self._both = week, cache(Calendar.__and__)

    def calendar(self, crew: str | None, *machines: str) -> Calendar:
        """When a changeover advances: while its machines are open and its crew, if it has one, is in."""
        if crew is None:
            return self._week.changeover_time(*machines)
        return self._both(self._week.calendar(*machines), self.at_work[crew])


def crew_faults(week: AnyWeek) -> Iterator[Fault]:
    """A machine whose crews are never in while it is open could never be changed over, or never run."""
    crews = week.derived(Crews)
    for machine, serving in (*crews.serving.items(), *week.attendance.runners.items()):
        is_unserved = serving and not any(crews.calendar(crew, machine).open_between(0, HORIZON) for crew in serving)
        if is_unserved and week.calendar(machine).open_between(0, HORIZON):
            who = f"crew {serving[0]} is" if len(serving) == 1 else f"crews {listing(serving)} are"
            fact = f"{who} never in while machine {machine} is open"
            path = "crews", list(crews.crew).index(serving[0]), "shifts"
            yield Fault(path, f"{fact}; give them hours in common, or take {machine} off the crew's machines")


def crew_violations(week: AnyWeek, setups: Sequence[Setup]) -> Iterator[Violation]:
    """Check changeovers that have their `crew` and their worked `segments`. Those that have begun take a member too."""
    crews = week.derived(Crews)
    for setup in setups:
        yield from _has_its_crew(week, crews, setup)
    begun = week.inherited.begun_setups if week.inherited else []
    for name, crew in crews.crew.items():
        facts, planned = ([(one.job, one.stretches) for one in some if one.crew == name] for some in (begun, setups))
        for at, jobs in crowded(crew.size, facts, planned):
            fact = f"crew {name} has {crew.size}, but the changeovers of {listing(jobs)} are all under way"
            yield violation("crew", f"{fact} {week.clock.text(at)}", *jobs)


def crowded(size: int, begun: Sequence[Booking], planned: Sequence[Booking]) -> Iterator[tuple[int, list[str]]]:
    """Each moment at which more than so many people are needed, unless only for work that has begun, with the jobs."""
    everything = [*begun, *planned]
    events = [
        event
        for index, (_, stretches) in enumerate(everything)
        for start, end in stretches
        for event in ((start, 1, index), (end, -1, index))
        if start < end
    ]
    busy: dict[int, None] = {}
    for at, change, index in sorted(events):
        if change < 0:
            del busy[index]
            continue
        busy[index] = None
        if len(busy) > size and max(busy) >= len(begun):
            yield at, [everything[other][0] for other in sorted(busy, reverse=True)]


def _has_its_crew(week: AnyWeek, crews: Crews, setup: Setup) -> Iterator[Violation]:
    serving, what = crews.serving[setup.machine], f"the changeover for job {setup.job} on {setup.machine}"
    if setup.crew is None:
        if serving and setup.ends > setup.starts:
            yield violation("crew", f"{what} has no crew; it needs {listing(serving, last='or')}", setup.job)
    elif setup.crew not in serving:
        yield violation("crew", f"{what} names crew {setup.crew}, which does not serve that machine", setup.job)
    elif away := [gap for stretch in setup.stretches for gap in crews.at_work[setup.crew].closed(*stretch)]:
        yield violation("crew", f"{what} goes on {week.clock.text(away[0][0])}, when {setup.crew} is away", setup.job)
