"""The ledger on a plan's clock: reported work as operations with times, and what is left of each step."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from plantsched.app.engine.carried import Carried, in_stretches
from plantsched.app.ledger.progress import OrderProgress
from plantsched.app.ledger.remarks import work_name
from plantsched.app.ledger.step_progress import StepProgress
from plantsched.app.planning.actuals import PartName, ReportedOperation
from plantsched.app.planning.calendar import Stretch
from plantsched.app.planning.clock import whole_seconds
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.problem import Job
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation
from plantsched.app.planning.week import PastShifts

OVERRUN_SHARE = 0.1  # of its time, what work gets that should have ended by now
ENOUGH_OF_ITS_TIME = 0.5  # work with no report counts as finished early if other work left it this share of its time


@dataclass(eq=False)
class Fact:
    """The latest spell of one reported step. In a furnace it is an operation for each of the job's castings."""

    job: Job
    step: StepProgress
    report: ReportedOperation
    planned: list[Carried]  # what the previous schedule had for it
    operations: list[Operation]
    whole_seconds: int  # its time if none of it were made
    heard_at: int  # when the floor last said how far it is
    is_running: bool = False  # it has work left, and its machine
    seconds_left: int = 0  # of one that is running: its work from `heard_at` on
    runs_from: int | None = None  # of one that goes on until those are worked: since when they count
    is_partial: bool = False  # it stops short of its step's end, and the rest is planned after the steps before it
    is_in_the_plan: bool = True  # if not, it only tells what its machine has done
    overdue_since: int | None = None
    is_in_working_days: bool = False  # it is outside, and its time runs only on the days on which the plant works

    @property
    def op(self) -> Operation:
        return self.operations[0]

    @property
    def name(self) -> str:
        return work_name(self.job.id, self.op.part_field, self.op.run_name)

    @property
    def is_ended_by_its_record(self) -> bool:
        """The floor has reported no finish, so its end was taken from a plan."""
        return self.report.end is not None and (self.step.run is None or self.step.run.end is None)

    @property
    def only_dates_a_wait(self) -> bool:
        """Its record finished it out of turn. Its one second says nothing of what its machine did, or holds."""
        return self.is_ended_by_its_record and self.op.ends - self.op.starts <= 1

    @property
    def is_only_set_up(self) -> bool:
        """It has its machine until its changeover is over, and its run is planned anew."""
        return self.is_running and self.is_partial and not self.is_in_the_plan

    @property
    def was_given_up_running(self) -> bool:
        """Its order is on hold or cancelled, and the floor has reported no stop."""
        is_under_way = self.report.end is None and self.report.paused_at is None
        return is_under_way and self.job.status in ("on_hold", "cancelled")

    @property
    def expected_end(self) -> int:
        """Without the time that overdue work gets more."""
        return self.op.ends if self.overdue_since is None else self.overdue_since

    @property
    def _share_given(self) -> float:
        """Of its order's units, those that the steps before it pass on."""
        return min(1, self.step.required / self.step.whole)

    @property
    def may_be_in_its_setup(self) -> bool:
        """Where the floor scans `start` as the changeover begins: whether nothing says that production has begun."""
        run = self.report
        has_produced = run.remaining_hours is not None or (run.reported_at is not None and self.step.good > 0)
        return run.setup_start is None and run.running_since is not None and not has_produced

    def lay(self, week: AnyWeek, span: Stretch) -> None:
        """Give it its times: open time, and whatever the floor has worked before or after that."""
        start, end = span[0], max(span[0] + 1, min(span[1], HORIZON))
        stretches = week.working_time_of(self.op).segments(start, end) or [(start, end)]
        stretches[0] = start, stretches[0][1]
        stretches[-1] = stretches[-1][0], end
        marks: dict[str, Any] = {"frozen": True, "reported": True, "partial": self.is_partial}
        self.operations = [in_stretches(op, stretches, **marks) for op in self.operations]
        self.runs_from = None

    def overrun_seconds(self, week: AnyWeek) -> int:
        """What it gets more if it should have ended by now. Work on the units at hand gets nothing."""
        is_batched = takes_its_time(week, self.op)
        given = 1 if self.op.units is not None or is_batched else self._share_given
        return whole_seconds(self.whole_seconds * given * OVERRUN_SHARE) if is_batched or not self.is_partial else 0

    def stop_short(self, week: AnyWeek) -> None:
        """End running work at the floor's last word on it, or a load at its time. All its rest is planned again."""
        self.is_partial = True
        if takes_its_time(week, self.op):
            self.lay(week, self.op.span)
        else:
            self.overdue_since = None
            self.lay(week, (self.op.starts, self.heard_at))

    def run_on(self, week: AnyWeek, start: int, since: int) -> None:
        """Time one that is running, whose `seconds_left` count from `since`."""
        calendar = week.working_time_of(self.op)
        end = calendar.finish(since, self.seconds_left)
        if self.is_in_working_days and self.report.remaining_hours is None:
            end = week.plant_open.next_open_or_closing(week.plant_days.finish(since, self.seconds_left))
        self.overdue_since = end if end < 0 and (not self.is_partial or takes_its_time(week, self.op)) else None
        if self.overdue_since is not None:
            end = calendar.finish(0, self.overrun_seconds(week))
        self.lay(week, (start, end))
        self.runs_from = since

    def run_at_least(self, week: AnyWeek, until: int) -> None:
        """Let one that is running end no sooner than then."""
        if until > self.expected_end:
            self.seconds_left = week.working_time_of(self.op).open_between(self.heard_at, until)
            self.run_on(week, self.op.starts, self.heard_at)


@dataclass
class Facts:
    week: AnyWeek  # on the new plan's clock, with each job that has reports as if none of it were made
    progress: dict[str, OrderProgress] = field(default_factory=dict)  # of the open jobs on which anything is reported
    every: list[Fact] = field(default_factory=list)  # in order of their start
    moved_from: list[Fact] = field(default_factory=list)  # earlier spells on other machines, which left those set up
    left: dict[str, dict[str, float]] = field(default_factory=dict)  # as in `Inheritance`
    unplaced: set[tuple[str, PartName]] = field(default_factory=set)  # newly counted, but on no known machine
    dropped: list[Fact] = field(default_factory=list)  # changeovers of work that lacks material, and is planned again
    cooled_at: dict[str, int] = field(default_factory=dict)  # by finished part: when its last wait is over
    past_shifts: dict[str, list[PastShifts]] = field(default_factory=dict)  # as in `Inheritance`
    on_hold: dict[str, Any] = field(default_factory=dict)  # the fields of `Inheritance` for orders on hold
    warnings: list[str] = field(default_factory=list)

    def all_warnings(self) -> Iterator[str]:
        when = self.week.clock.text
        yield from self.warnings
        for fact in self.every:
            if fact.overdue_since is not None:
                late = f"{fact.name} should have ended {when(fact.overdue_since)}, but has no finish"
                yield f"{late}; it gets a tenth of its run time more, until {when(fact.op.ends)}"
            if fact.is_partial and fact.step.state == "running":
                early = f"{fact.name} was started before all its units had reached it"
                yield f"{early}; its rest follows them, as a run of its own"


def takes_its_time(week: AnyWeek, op: Operation) -> bool:
    """A load or a subcontractor takes as long, however much is done or is in it."""
    return week.runs_unattended(*op.machines) or not op.machines
