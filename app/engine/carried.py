"""The previous schedule's work, carried over to a later plan's clock."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from plantsched.app.planning.calendar import Stretch, subtract
from plantsched.app.planning.clock import to_hours
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.problem import Machine, Problem
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, Schedule, Setup, Span, Staffed, Work, setup_fields
from plantsched.app.planning.week import PastShifts

W = TypeVar("W", bound=Work)


@dataclass(frozen=True)
class Previous:
    week: AnyWeek
    schedule: Schedule
    freeze_hours: float = 0
    reused: Collection[str] = ()  # the ids in it that stand for other orders by now
    deducts_draws: bool = False  # what its work has drawn comes off a stock that has not been sent again since
    holds: Mapping[str, Sequence[Stretch]] = field(default_factory=dict)  # by job: those lifted since, from 1970 on
    idle_people: Sequence[Staffed] = ()  # on the new plan's clock: its staffing that slipped work no longer uses


@dataclass(eq=False)
class Carried:
    """An operation as the previous schedule has it, the same on the new clock, and its changeover.

    Most of a large plan lies ahead and is timed anew, so such work gets its pauses and its `setup` only by `fill_in`.
    """

    old: Operation
    op: Operation
    old_setup: Setup | None
    setup: Setup | None = None
    is_behind: bool = False  # it was frozen, but other work has held it up, so it never began
    delay: str | None = None  # the warning that closed time makes it end later

    def fill_in(self) -> None:
        if not self.op.segments:
            elapsed = self.old.starts - self.op.starts
            self.setup = self.old_setup and earlier_by(self.old_setup, elapsed, job=self.old.job)
            self.op = earlier_by(self.old, elapsed, **setup_fields(self.setup.span if self.setup else None))


def in_stretches(work: W, stretches: list[Stretch], **fields: Any) -> W:
    """The same work at other times."""
    stretches = [(min(start, HORIZON), min(end, 2 * HORIZON)) for start, end in stretches]  # NEVER is no valid time
    times = {"start_hours": to_hours(stretches[0][0]), "end_hours": to_hours(stretches[-1][1])}
    if isinstance(work, Operation) and work.staffing and "staffing" not in fields:
        fields["staffing"] = list(_staffing_within(work, stretches))
    return work.model_copy(update={**times, "segments": [Span.at(*stretch) for stretch in stretches], **fields})


def _staffing_within(op: Operation, stretches: list[Stretch]) -> Iterator[Staffed]:
    for row in op.staffing:
        for span in subtract([row.span], subtract([row.span], stretches)):
            yield Staffed.at(*span, crew=row.crew, operators=row.operators)


def shifted_staffing(op: Operation, seconds: int) -> list[Staffed]:
    """Its people on the clock of a plan that starts so much later."""
    return [
        Staffed.at(row.starts - seconds, row.ends - seconds, crew=row.crew, operators=row.operators)
        for row in op.staffing
    ]


def earlier_by(work: W, seconds: int, **fields: Any) -> W:
    if isinstance(work, Operation) and work.staffing:
        fields["staffing"] = shifted_staffing(work, seconds)
    return in_stretches(work, [(start - seconds, end - seconds) for start, end in work.stretches], **fields)


def to_be_planned(op: Operation) -> Operation:
    return op.model_copy(update={"frozen": False, "reported": False}) if op.frozen else op


def on_new_clock(schedule: Schedule, elapsed: int) -> list[Carried]:
    """Each operation of a load carries that load's changeover, so that they are all kept or all planned again."""
    setups = {(setup.job, setup.machine, setup.starts): setup for setup in schedule.setups}
    of_loads = {(setup.machine, setup.starts): setup for setup in schedule.setups}
    items = []
    for op in schedule.operations:
        opens = op.opens
        setup = of_loads.get((op.machine, opens)) if op.group else setups.get((op.job, op.machine, opens))
        setup = setup if op.setup_start_hours is not None else None
        times: dict[str, Any] = {"start_hours": to_hours(op.starts - elapsed), "end_hours": to_hours(op.ends - elapsed)}
        times |= {"segments": []} | setup_fields((opens - elapsed, setup.ends - elapsed) if setup else None)
        times |= {"staffing": shifted_staffing(op, elapsed)} if op.staffing else {}
        items.append(Carried(op, op.model_copy(update=times), setup))
        if opens < elapsed or op.frozen:
            items[-1].fill_in()
    return items


def efficiency_of(machine: Machine) -> float:
    return getattr(machine, "efficiency", 1)


def past_shifts(problem: Problem, previous: Previous | None, elapsed: int) -> dict[str, list[PastShifts]]:
    """New shifts and efficiencies apply from a plan's start on. Until then, those of the plans before it held."""
    if previous is None:
        return {}
    week, found = previous.week, {}
    for machine in (machine for machine in problem.machines if machine.id in week.machine):
        earlier = week.inherited.past_shifts.get(machine.id, []) if week.inherited else []
        past = [old.model_copy(update={"until": old.until - elapsed}) for old in earlier]
        then = week.machine[machine.id].shifts or week.problem.shifts, efficiency_of(week.machine[machine.id])
        is_covered = past and past[-1].until == 0  # by an earlier plan with this same start
        if then != (machine.shifts or problem.shifts, efficiency_of(machine)) and not is_covered:
            past.append(PastShifts(until=0, shifts=then[0], efficiency=then[1]))
        if past:
            found[machine.id] = past
    return found
