"""The parts of a problem document that every kind shares. A shop subclasses them."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field

from plantsched.app.planning import limits
from plantsched.app.planning.actuals import ACTUALS_MOMENTS, Actuals
from plantsched.app.planning.faults import Fault
from plantsched.app.planning.fields import (
    Count,
    Id,
    Input,
    Meta,
    Moment,
    NonNegative,
    NotBoolean,
    Priority,
    Start,
    Text,
    WaitHours,
    ZoneName,
)
from plantsched.app.planning.public_holidays import Holidays
from plantsched.app.planning.schedule import Operation
from plantsched.app.planning.shifts import Shift

if TYPE_CHECKING:
    from plantsched.app.planning.materials import Material

# Marks a field that reports fill in. Forms and the templates of sheets leave it out.
FROM_THE_FLOOR: dict[str, Any] = {"x-from-the-floor": True}


class Part(Input):
    """A plant or a record. Its class says, by paths such as `pin/start` or `downtime/*/end`, what its fields mean."""

    noun: ClassVar[str]
    # The fields that hold moments, and whether a bare date there is the end of its day.
    moments: ClassVar[dict[str, bool]] = {}
    # The fields that name records (by one id, a list of ids or the keys of a map), and of which collection.
    references: ClassVar[dict[str, str]] = {}
    # The free-text fields in which `PVC` and `pvc` would differ, at a cost.
    labels: ClassVar[tuple[str, ...]] = ()


class Record(Part):
    id: Id
    meta: Meta | None = Field(None, description="The caller's own object, kept and returned untouched.")


class Product(Record):
    """An item that the plant makes. Each kind adds the fields of its jobs that say how."""

    noun = "product"

    name: Text | None = None
    unit: Text | None = Field(None, description="What its quantities count, such as `m` or `kg`.")


class Downtime(Input):
    """A holiday, a maintenance stop or a breakdown."""

    start: Moment
    end: Moment
    reason: Text | None = None
    reported: bool = Field(False, description="A breakdown that the floor reported.", json_schema_extra=FROM_THE_FLOOR)


class Absence(Downtime):
    """A spell for which a crew's members, or a tool's copies, are away."""

    count: Count | None = Field(None, description="How many of them. None: all.")


class Overtime(Input):
    """Open time besides the shifts, such as an extra Saturday. Downtime wins over it."""

    start: Moment
    end: Moment
    reason: Text | None = None


DOWNTIME_MOMENTS = {"downtime/*/start": False, "downtime/*/end": True}
_CALENDAR_MOMENTS = DOWNTIME_MOMENTS | {"overtime/*/start": False, "overtime/*/end": True}


def _within_the_limit(stops: list[Downtime]) -> list[Downtime]:
    """The floor's reports add to a machine's downtime, and must not take it over its limit."""
    if (count := sum(not stop.reported for stop in stops)) > limits.MAX_DOWNTIMES:
        raise ValueError(f"may hold at most {limits.MAX_DOWNTIMES:,} entries, not {count:,}")
    return stops


class Resource(Record):
    """A machine or a crew: something that has working hours."""

    moments: ClassVar = _CALENDAR_MOMENTS

    shifts: list[Shift] = Field([], max_length=limits.MAX_SHIFTS, description="Used instead of the plant's shifts.")
    downtime: Annotated[list[Downtime], AfterValidator(_within_the_limit)] = Field(
        [], max_length=limits.MAX_DOWNTIMES + limits.MAX_BREAKDOWNS, description="Added to the plant's."
    )
    overtime: list[Overtime] = Field([], max_length=limits.MAX_DOWNTIMES, description="Added to the plant's.")


class Machine(Resource):
    noun = "machine"

    @property
    def runs_unattended(self) -> bool:
        """Whether it runs loads, where other machines do not. A load goes on after a shift, and never pauses."""
        return False

    @property
    def heats_up(self) -> bool:
        """Whether its changeover is heating or cooling, which needs nobody and goes on outside the shifts."""
        return False


class ChangeoverCrew(Resource):
    """People who do changeovers. One changeover takes one member."""

    noun = "crew"
    references: ClassVar = {"machines": "machines"}

    size: Annotated[int, Field(ge=1, le=limits.MAX_MACHINES), NotBoolean] = Field(
        1, description="How many people it has."
    )
    machines: list[Id] = Field([], max_length=limits.MAX_MACHINES, description="Those that it serves. None: all.")

    @property
    def sets_up(self) -> bool:
        return True

    @property
    def runs(self) -> bool:
        return False


class Crew(ChangeoverCrew):
    """One person, or several who are alike. Its `machines`, by id or group, are its skills."""

    downtime: list[Absence] = Field([], max_length=limits.MAX_DOWNTIMES, description="Added to the plant's.")  # type: ignore[assignment]
    does: list[Literal["setup", "run"]] = Field(
        ["setup"], min_length=1, max_length=2, description="Changeovers, running machines, or both."
    )

    @property
    def sets_up(self) -> bool:
        return "setup" in self.does

    @property
    def runs(self) -> bool:
        return "run" in self.does


class Tool(Record):
    """A die or another tool. Nothing runs on one while it is away."""

    moments: ClassVar = DOWNTIME_MOMENTS

    downtime: list[Absence] = Field([], max_length=limits.MAX_DOWNTIMES, description="When it is away for repair.")
    copies: Count = Field(1, description="How many identical ones the plant has.")


class Pin(Input):
    """Fixes a job's machine and, with `start`, when its production starts."""

    machine: Id
    start: Moment | None = None


class Job(Record):
    noun = "job"
    moments: ClassVar = {"release": False, "due": True, "deadline": True, "pin/start": False, **ACTUALS_MOMENTS}
    references: ClassVar = {"pin/machine": "machines"}
    # The field that says how much is ordered.
    counted_in: ClassVar[str] = "quantity"
    # A kind's own fields that belong to the order. Its others say how the item is made, and a product may give them.
    order_fields: ClassVar[tuple[str, ...]] = ("quantity",)
    # Parts of those others that a product may still not give, such as a step's status, each with its default.
    order_paths: ClassVar[dict[str, object]] = {}
    # Fields of which a job has only one. If it gives one itself, it inherits none of the others.
    alternatives: ClassVar[tuple[str, ...]] = ()
    # In a kind whose products have a name of their own: their collection, and its fields for `product` and `quantity`.
    products_in: ClassVar[str] = "products"
    synonyms: ClassVar[dict[str, str]] = {}

    product: Text | None = Field(None, description="A product, which gives each field left unset here; or a label.")
    unit: Text | None = Field(None, description="Of the quantity. It must be its product's, if both give one.")
    quantity_done: NonNegative = Field(0, description="Made so far. Only the rest is planned.")
    release: Moment | None = Field(None, description="Production starts no earlier; its changeover may.")
    due: Moment | None = Field(None, description="Late after this. A bare date is the end of that day.")
    deadline: Moment | None = Field(None, description="It must end by then. A bare date is the end of that day.")
    max_early_hours: WaitHours | None = Field(None, description="Instead of the plant's.")
    priority: Priority = Field(1, description="The cost of one hour late.")
    status: Literal["open", "on_hold", "done", "cancelled"] = Field("open", description="Only open jobs are planned.")
    pin: Pin | None = None
    actuals: Actuals | None = Field(None, description="What the floor has reported.", json_schema_extra=FROM_THE_FLOOR)

    @property
    def ordered(self) -> float | None:
        """How much is ordered, if the job says."""
        quantity: float | None = getattr(self, self.counted_in, None)
        return quantity

    @property
    def item(self) -> str | None:
        """Its product, by whichever name the kind has for that."""
        product: str | None = getattr(self, self.synonyms.get("product", "product"))
        return product

    @property
    def worthless_from(self) -> Moment | None:
        """When it has lost all its worth, in a kind where that goes bit by bit after `due`."""
        return None

    @property
    def is_closed(self) -> bool:
        """It will never be planned."""
        return self.is_done or self.status == "cancelled"

    @property
    def is_done(self) -> bool:
        is_made = self.quantity_done > 0 and self.ordered is not None and self.quantity_done >= self.ordered
        if self.status == "done" or self.actuals is None:
            return self.status == "done" or is_made
        return self.actuals.end is not None or (is_made and not self.actuals.has_rework)

    @property
    def has_reports(self) -> bool:
        """Whether the ledger has more to say of it than its `quantity_done`."""
        return self.actuals is not None

    @property
    def parts(self) -> Sequence[str]:
        """The orders that it waits for."""
        return ()

    def parts_for(self, part: str | int | None) -> Sequence[str]:
        """Those of its `parts` that one of its steps waits for, or with None that all of them do."""
        return self.parts

    def follows(self) -> Mapping[Any, Sequence[Any]]:
        """For each step or coat, those that it comes straight after. Empty in a kind that has neither."""
        return {}

    @property
    def is_open(self) -> bool:
        return self.status == "open" and not ((self.quantity_done or self.actuals) and self.is_done)

    def units_at(self, part: str | int | None, ordered: float) -> float:
        """What one of its steps works on, for so many good units to come out."""
        return ordered

    def lots_at(self, part: str | int | None) -> int:
        """How many lots one of its steps, or its only run, is split into."""
        return 1

    def set_up_as(self, part: str | int | None, fields: Mapping[str, str | None]) -> Self:
        """With other dies and labels for its only run, or for one of its steps."""
        return self.model_copy(update=fields)

    def operators_of(self, part: str | int | None) -> float | None:
        """The people that one of its operations needs, if that is not left to the machine."""
        return None

    def pin_of(self, part: str | int | None) -> Pin | None:
        """The pin that holds for one of its operations or, with None, for the job as a whole."""
        return self.pin

    def rest(self, made: float, shares: Mapping[str, float] | None = None) -> Self:
        """The job that is left to plan once so much has been made. A unit that is part made is made again.

        `shares` are the ledger's, by part, of the time that is left. They count in a kind whose jobs hold their times.
        """
        if not made or self.ordered is None or made >= self.ordered:
            return self
        left = math.ceil(self.ordered - made) if isinstance(self.ordered, int) else self.ordered - made
        return self.model_copy(update={self.counted_in: left, "quantity_done": 0})


class Plant(Part):
    """A problem document without its start and its collections."""

    noun = "plant"
    moments: ClassVar = _CALENDAR_MOMENTS

    kind: str
    timezone: ZoneName = Field("UTC", description="The IANA zone of shifts, and of times without an offset.")
    objective: str | None = None
    shifts: list[Shift] = Field([], max_length=limits.MAX_SHIFTS, description="None: always open.")
    downtime: list[Downtime] = Field([], max_length=limits.MAX_DOWNTIMES)
    overtime: list[Overtime] = Field([], max_length=limits.MAX_DOWNTIMES)
    holidays: Holidays | None = None
    max_early_hours: WaitHours | None = Field(None, description="A job ends at most this long before it is due.")
    progress: Literal["assumed", "reported"] = Field(
        "assumed", description="In a replan, whether work that was due to begin and has no report counts as done."
    )
    start_includes_setup: bool = Field(False, description="The floor reports a job's start when its changeover begins.")
    run_time_spread: Annotated[float, Field(gt=0, le=limits.MAX_SPREAD), NotBoolean] | None = Field(
        None, description="Runs take up to this share more or less time, such as 0.2. The outlook then gives chances."
    )
    meta: Meta | None = None


class Problem(Plant):
    """A plant, its records and a start. A shop's class is `class XProblem(XPlant, Problem)`."""

    # Whether work that began within a shift runs on after it, as a furnace load does.
    runs_unattended: ClassVar[bool] = False

    start: Start | None = Field(None, description="When the plan begins; by default the minute of submission.")
    machines: Sequence[Machine] = []
    products: Sequence[Product] = []  # in a solve, only their names: the jobs hold the rest by then
    jobs: Sequence[Job] = []

    def may_pause(self, job: Job) -> bool:
        """Whether the job's work stops when its machine closes and goes on when it opens."""
        return False

    def faults(self) -> Iterator[Fault]:
        """What is wrong between records, whenever the plan starts. Every reference is known to resolve."""
        yield from ()

    @property
    def all_crews(self) -> Sequence[ChangeoverCrew]:
        """None, in a kind that has no `crews`."""
        return getattr(self, "crews", ())

    @property
    def all_materials(self) -> Sequence["Material"]:
        """None, in a kind that has no `materials`."""
        return getattr(self, "materials", ())

    @property
    def all_tools(self) -> Sequence[Tool]:
        """The dies or tools, in a kind that has some."""
        return ()

    def tools_of(self, job: Job, op: Operation) -> Iterable[str]:
        """The dies or tools that an operation of this job runs on."""
        return ()

    def open_jobs(self) -> Iterator[int]:
        return (index for index, job in enumerate(self.jobs) if job.is_open)
