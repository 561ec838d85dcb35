"""The answer to a problem. A shop subclasses the operation, the job row, the KPIs and the schedule."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, NamedTuple, Self, cast

from pydantic import Field

from plantsched.app.planning.actuals import PartName, load_part, lot_part, share_in, stage_of
from plantsched.app.planning.calendar import Stretch, subtract
from plantsched.app.planning.clock import HOUR, Clock, to_hours
from plantsched.app.planning.fields import Id, empty
from plantsched.app.planning.limits import MAX_MACHINES, MAX_MOMENT_HOURS
from plantsched.app.planning.output import Output
from plantsched.app.planning.stock_rows import Purchase, StockRow

Hours = Annotated[float, Field(ge=-MAX_MOMENT_HOURS, le=MAX_MOMENT_HOURS)]
TaskKey = tuple[str, str | None]  # a job and, if it has a routing, one of its steps. See `task_key`


def task_key(job: str, step: str | None, lot: str | None = None) -> TaskKey:
    """The key of a task and of its operations. `step_of` and `lot_of` take it apart."""
    return job, step if lot is None else lot_part(step, lot)


def step_of(key: TaskKey) -> str | None:
    return cast(str | None, stage_of(key[1]))


def lot_of(key: TaskKey) -> str | None:
    return share_in(key[1])[1] or None


class Position(NamedTuple):
    """Where a casting stands in a chamber."""

    corner: tuple[float, float, float]  # its low one, in mm along the chamber's length, width and height
    turned: bool = False


class Span(Output):
    """A stretch of time, on the plant's clock and in elapsed hours after the plan's start."""

    start: str = ""
    end: str = ""
    start_hours: Hours
    end_hours: Hours

    @classmethod
    def at(cls, starts: int, ends: int, **fields: Any) -> Self:
        """From seconds. The clock times are filled in when a schedule is written out."""
        return cls(start_hours=to_hours(starts), end_hours=to_hours(ends), **fields)

    @classmethod
    def on(cls, clock: Clock, starts: int, ends: int, **fields: Any) -> Self:
        start, end = clock.iso(starts), clock.iso(ends)
        return cls(start=start, end=end, start_hours=to_hours(starts), end_hours=to_hours(ends), **fields)

    @property
    def starts(self) -> int:
        return round(self.start_hours * HOUR)

    @property
    def ends(self) -> int:
        return round(self.end_hours * HOUR)

    @property
    def span(self) -> Stretch:
        return self.starts, self.ends


class Staffed(Span):
    """A stretch in which people of one crew run an operation."""

    crew: Id
    operators: float = Field(gt=0, le=MAX_MACHINES, description="How many of them, or what share of one.")


class StaffingRow(Staffed):
    """Who works where. With `operators` of 0 it is the moment at which somebody starts work that then runs alone."""

    operators: float
    machine: str
    job: str
    step: str | None = None


class Work(Span):
    """Something that a machine does for a job."""

    job: Id
    machine: Id
    segments: list[Span] = empty(list, "The worked stretches: more than one if it pauses.")
    frozen: bool = Field(False, description="Kept from the previous schedule.")

    @property
    def machines(self) -> tuple[str, ...]:
        """Every machine that it takes."""
        return (self.machine,)

    @property
    def stretches(self) -> list[Stretch]:
        return [(segment.starts, segment.ends) for segment in self.segments]


class Operation(Work):
    """Production alone. Its changeover is in the schedule's `setups`."""

    # The field that tells a job's operations apart, and by which a report names one: `coat`, `lot` or `batch`.
    part_field: ClassVar[str | None] = None

    setup_start_hours: Hours | None = Field(None, description="When its changeover begins; null without one.")
    setup_end_hours: Hours | None = None
    setup_crew: Id | None = Field(None, description="The crew of its changeover.")
    staffing: list[Staffed] = Field(
        default_factory=list, description="Who runs it. Left out if it needs nobody.", exclude_if=lambda rows: not rows
    )
    pinned: bool = False
    reported: bool = Field(False, description="The floor has reported its start or its end.")
    partial: bool = Field(False, description="It was begun early, on the units at hand. Its rest is another operation.")
    notes: list[str] = empty(list, "What an operator should know, in plain words.")

    @property
    def key(self) -> TaskKey:
        return self.job, None

    @property
    def position(self) -> Position | None:
        return None

    @property
    def named_crew(self) -> str | None:
        """The crew that has to do its changeover, if the plan says."""
        return self.setup_crew

    @property
    def is_partial(self) -> bool:
        return self.partial and self.frozen

    @property
    def setup(self) -> Stretch | None:
        if self.setup_start_hours is None or self.setup_end_hours is None:
            return None
        return round(self.setup_start_hours * HOUR), round(self.setup_end_hours * HOUR)

    @property
    def opens(self) -> int:
        """When the first work for it begins: its changeover, or else production."""
        return round((self.start_hours if self.setup_start_hours is None else self.setup_start_hours) * HOUR)

    @property
    def begun(self) -> bool:
        """It was under way or over at the plan's start, so it is a fact that no rule can object to."""
        return self.frozen and (self.reported or self.opens < 0)

    @property
    def started(self) -> bool:
        """Its production has begun, and not only its changeover. What it leaves on a machine is in `left_behind`."""
        return self.frozen and (self.reported or self.starts < 0)

    @property
    def part(self) -> str | int | None:
        part: str | int | None = getattr(self, self.part_field) if self.part_field else None
        return part

    @property
    def lot_or_part(self) -> PartName:
        """Its `part`, with its lot if that is split. What is left of it goes by this."""
        return self.key[1] or self.part

    @property
    def run_name(self) -> PartName:
        """Likewise, with its load if its step takes several. The floor's reports go by this."""
        return load_part(self.stage, self.group) if self.units and self.stage and self.group else self.lot_or_part

    @property
    def stage(self) -> str | int | None:
        """Its `part` if that is a step or a coat, which the whole order passes."""
        return self.part if self.part_field in ("step", "coat") else None

    @property
    def resources(self) -> tuple[tuple[str, ...], ...]:
        """Everything that it has to itself, each as a noun and a name: machines, and a shop's own tools."""
        return tuple(("machine", machine) for machine in self.machines)

    @property
    def awaits(self) -> Sequence[tuple[str, str | None]]:
        """In a routing, what has to end first: each a job and one of its parts, or None for all of that job."""
        return ()

    @property
    def names(self) -> tuple[tuple[str, str | int | None], ...]:
        """What it goes by in another operation's `awaits`."""
        return (self.job, self.part), (self.job, None)

    @property
    def units(self) -> int | None:
        """How many of its job's units it makes, in a kind that shares them out among operations."""
        return None

    def with_units(self, units: int) -> Self:
        """The same operation for fewer of its `units`, if it has more than one."""
        return self

    @property
    def group(self) -> str | None:
        """The load that it shares its machine and times with, if it is part of one."""
        return None


def setup_fields(setup: Stretch | None) -> dict[str, float | None]:
    """An operation's fields for a changeover in seconds; an empty one is none."""
    if setup is None or setup[0] == setup[1]:
        return {"setup_start_hours": None, "setup_end_hours": None}
    return {"setup_start_hours": to_hours(setup[0]), "setup_end_hours": to_hours(setup[1])}


class Task(Output):
    what: str
    minutes: float


class Setup(Work):
    """The changeover before an operation."""

    co_machine: Id | None = Field(None, description="A second machine, needed for the last task only.")
    crew: Id | None = Field(None, description="Who does it, if a crew serves its machine.")
    tasks: list[Task] = []

    def parts(self) -> tuple[list[Stretch], list[Stretch]]:
        """The stretches worked on its own machine alone, and those that also take the second one."""
        left = round(self.tasks[-1].minutes * 60) if self.co_machine and self.tasks else 0
        shared: list[Stretch] = []
        for start, end in reversed(self.stretches):
            if left > 0:
                shared.insert(0, (max(start, end - left), end))
                left -= end - start
        return subtract(self.stretches, shared), shared


class Why(Output):
    """The hours from the plan's start to a job's end, by what they went on. They add up."""

    release: float
    machine: float
    die: float
    crew: float
    material: float = 0
    closed: float
    setup: float
    run: float
    behind: list[str] = Field(description="The last jobs, up to 20, that had its machine before it.")
    sentence: str


class StepWhy(Why):
    """The hours are those along the steps that decided the job's end. `die` is time spent waiting for a tool."""

    step: str = Field(description="The step at which it waited longest.")


class JobRow(Output):
    id: str
    product: str | None = None
    start: str
    end: str
    end_hours: float
    due: str | None
    priority: float
    late_hours: float
    short_quantity: float = Field(0, description="The units that it will lack, after scrap or a step's short finish.")
    unavoidable_late_hours: float | None = Field(
        None, description="With the plant to itself after the frozen work, it would be at least this late."
    )
    why: Why | None = None
    meta: dict[str, Any] | None = None


class Unplanned(Output):
    """An open job that was left out, and why."""

    id: str
    detail: str
    shortage: str | None = Field(None, description="What it is short of, if it is left out for want of its material.")


class Kpis(Output):
    late_jobs: int
    late_hours: float
    makespan_hours: float
    setup_hours: float
    utilization: dict[str, float] = Field(
        description="Production as a share of open time, up to the makespan. "
        "A machine that runs unattended counts as open between shifts too."
    )


class DayLoad(Output):
    """One machine on one day of the plant's calendar, from the plan's start on."""

    machine: str
    date: str
    open_hours: float = Field(description="For a machine that runs unattended, the time between shifts too.")
    busy_hours: float = Field(description="Production and changeovers.")
    due_hours: float = Field(description="The work on it for orders that fall due that day; on the first, or earlier.")


class Objective(Output):
    name: str
    value: float
    lower_bound: float | None = Field(None, description="No plan costs less than this.")
    optimal: bool = Field(False, description="True only with a proof.")
    parts: dict[str, float] | None = Field(None, description="For the objective `cost`, each of its terms.")


class Disturbance(Output):
    """A step has moved if it goes to another machine, or if one that was behind it on its machine passes it."""

    steps: int = Field(description="The operations on machines that both schedules have, and that are not frozen.")
    moved_steps: int
    next_day_steps: int = Field(description="Those that either schedule starts within 24 hours of the plant's opening.")
    next_day_moved_steps: int


class Schedule(Output):
    kind: str
    method: str
    start: str
    timezone: str
    objective: Objective
    operations: Sequence[Operation]
    setups: list[Setup]
    jobs: Sequence[JobRow]
    kpis: Kpis
    disturbance: Disturbance | None = Field(
        None, description="In a replan, how much has moved. Else left out.", exclude_if=lambda found: found is None
    )
    load: list[DayLoad] = []
    unplanned: list[Unplanned] = Field(
        [], description="The jobs that lack material, or that `skip_unplannable` left out."
    )
    staffing: list[StaffingRow] = Field([], description="Who runs which machine. Changeovers are in `setups`.")
    purchases: list[Purchase] = Field([], description="What has to be bought, and by when.")
    stocks: list[StockRow] = Field([], description="For each material that the plan draws.")
    warnings: list[str] = []
    drawings: list[str] = Field([], description="Further pictures, each at `/v1/solves/{id}/{name}.svg`.")
