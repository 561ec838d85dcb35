"""What the floor has reported of a job. A stored plant works this out from its reports; a problem may give it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from pydantic import Field

from plantsched.app.planning.fields import Count, Id, Input, Moment, NonNegative, WaitHours

_MOST_OPERATIONS = 20_000  # of one job
MOST_SPELLS = 200  # of one operation

PartName = str | int | None  # a step's id, a coat's number, or a lot's or load's name. None for a job's only run

_BEFORE = {"lot": "\t", "batch": "\n"}  # what stands between a step and one of its runs, in a name. No id has these


def lot_part(step: PartName, lot: str) -> str:
    """The name of a lot of a step, or of a job that is one run, among all the parts of its job."""
    return f"{step or ''}{_BEFORE['lot']}{lot}"


def load_part(step: PartName, batch: str) -> str:
    """Likewise, of a step's units in one of its several loads."""
    return f"{step or ''}{_BEFORE['batch']}{batch}"


def share_in(part: PartName) -> tuple[str | None, str]:
    """For such a name: the field by which a report tells it from its step's other runs, and its value."""
    for field, mark in _BEFORE.items() if isinstance(part, str) else ():
        if mark in str(part):
            return field, str(part).partition(mark)[2]
    return None, ""


def stage_of(part: PartName) -> PartName:
    """The step in such a name. Any other part is its own."""
    field, _ = share_in(part)
    return (str(part).partition(_BEFORE[field])[0] or None) if field else part


def equal_parts(total: float, count: int) -> list[float]:
    """The sizes of a step's lots: whole pieces, if there are enough of those."""
    if total % 1 or total < count:
        return [total / count] * count
    each, spare = divmod(total, count)
    return [each + (index < spare) for index in range(count)]


class Spell(Input):
    """A time for which a machine worked on an operation, until it was paused."""

    machine: Id | None = None
    start: Moment
    end: Moment


class _Run(Input):
    machine: Id | None = None
    co_machine: Id | None = None
    setup_start: Moment | None = Field(None, description="When the changeover for its latest spell began.")
    start: Moment | None = None
    resumed_at: Moment | None = Field(None, description="When its latest spell began, if that was not its first.")
    paused_at: Moment | None = Field(None, description="Since when it has been standing unfinished.")
    end: Moment | None = None
    spells: list[Spell] = Field([], max_length=MOST_SPELLS, description="Those that ended in a pause.")
    is_setting_up: bool = Field(False, description="Its changeover has begun, and production has not.")
    is_rework: bool = Field(False, description="It was started again after a finish.")
    reported_at: Moment | None = Field(None, description="When it was last said how far the work is; else its start.")
    first_counted_at: Moment | None = Field(None, description="Its first report, if it has several and no `start`.")
    remaining_hours: WaitHours | None = Field(None, description="From then, if the floor has said.")
    quantity_done: NonNegative = Field(0, description="Good units within this operation.")
    counted_before: NonNegative | None = Field(None, description="Made by its last report, if the record has more now.")
    ordered_then: NonNegative | None = Field(
        None,
        description="The order's quantity at its finish, complete count or `remaining_hours`, if that has changed.",
    )
    pieces_then: NonNegative | None = Field(
        None,
        description="With a `yield`, now or then: the good pieces that its step had to make at its finish or complete "
        "count, or those that it had to work on at its `remaining_hours`, if that has changed.",
    )
    ordered_at_start: NonNegative = Field(0, description="The order's quantity as production began, if it has changed.")
    ordered_at_finish: NonNegative = Field(0, description="The order's quantity at its finish, if it is less now.")
    set_up_for: dict[Id, Id | None] = Field(
        {}, description="The dies and labels that the order had when its run took the machine, if it has others now."
    )
    previous_count: NonNegative = Field(0, description="The good units that were counted before its latest ones.")
    previous_count_at: Moment | None = Field(None, description="When they were counted.")
    scrap: NonNegative = Field(0, description="Rejected units within this operation.")
    scrap_before: NonNegative = Field(0, description="The rejected units at its last count, if it has `scrap_at`.")
    scrap_at: Moment | None = Field(None, description="When more scrap was reported since, with no count.")


class ReportedOperation(_Run):
    """One coat, lot, load or step of a job."""

    coat: Count | None = None
    lot: Id | None = None
    step: Id | None = None
    batch: Id | None = None
    quantity: Count | None = Field(None, description="The job's units in this lot or load.")
    pieces: NonNegative | None = Field(None, description="Those in this lot of a split step, at its last report.")
    made_apart: NonNegative = Field(0, description="Its step's good units that are in none of its lots or loads.")
    reports: list[Id] = Field([], description="For a step that the routing no longer has: its reports' ids.")

    @property
    def part(self) -> PartName:
        return self.coat or self.step or self.lot or self.batch

    @property
    def name(self) -> PartName:
        """In an order with steps, or one that is split: its `part`, with its lot or its share of a load."""
        if self.lot:
            return lot_part(self.step, self.lot)
        return load_part(self.step, self.batch) if self.step and self.batch and self.quantity else self.part

    @property
    def is_counted(self) -> bool:
        return "quantity_done" in self.model_fields_set

    @property
    def running_since(self) -> str | float | None:
        """When its latest spell of production began, if the floor has said."""
        return None if self.is_setting_up else self.start if self.resumed_at is None else self.resumed_at


class Actuals(_Run):
    """Where and when the job really began, and when it was finished."""

    operations: list[ReportedOperation] = Field([], max_length=_MOST_OPERATIONS, description="If the job has several.")

    def each_operation(self) -> list[ReportedOperation]:
        if "operations" in self.model_fields_set and (self.operations or self.start is None):
            return self.operations
        given = {name: getattr(self, name) for name in self.model_fields_set - {"operations"}}
        return [ReportedOperation.model_construct(**given)] if given else []

    @property
    def has_rework(self) -> bool:
        """Whether finished work has been started again, and is not through."""
        return any(run.is_rework and run.end is None for run in (self, *self.operations))


def last_machine(actuals: Mapping[str, Any], seconds: Callable[[Any], int]) -> str | None:
    """Where the last of a job's work began. A step whose scans came after the job's end does not count."""

    def rank(run: Mapping[str, Any]) -> tuple[bool, int]:
        began = next((seconds(run[name]) for name in ("resumed_at", "start", "reported_at", "end") if name in run), 0)
        return "end" not in actuals or began <= seconds(actuals["end"]), began

    runs = [run for run in actuals.get("operations", ()) if run.get("machine")]
    machine: str | None = max(reversed(runs), key=rank, default=actuals).get("machine")
    return machine


class ObservedRate(NamedTuple):
    """How fast a product ran on a machine, in units an hour of open time."""

    machine: str
    coat: int | None
    planned: float
    observed: float
    step: str | None = None


class Stage(NamedTuple):
    """A coat or a step, which an order's whole quantity passes, as far as the ledger needs to know it."""

    after: Sequence[PartName] = ()
    name: str | None = None
    is_outside: bool = False
    wait_hours: float = 0  # after it, before its units can go on
    places: Collection[str] = ()  # the machines and groups that are meant for it, where they differ from step to step
    status: str = "open"  # this and the count are what the order's record says
    quantity_done: float = 0
    key: str | None = None  # the ERP's own, such as those of its open job cards
    pieces_each: float = 1  # what it makes for each of the order's units, in which the ledger counts
    is_sample: bool = False  # or rework: it is for some pieces only, and the others pass it by
    pieces: float | None = None  # what it works on, if a `yield` makes that more than the order's quantity
    good_pieces: float | None = None  # likewise, what it has to pass on
    stated_yield: float = 0  # the share that those two are rounded from
    lots: int = 1
    is_in_loads: bool = False  # its units may go into different loads
    is_in_working_days: bool = False  # its time outside runs only on the days on which the plant works
    is_booking_point: bool = False  # it takes no time and no machine
    transfer_quantity: float = 0  # its good pieces go on in lots of this size
    set_up: Mapping[str, str | None] = MappingProxyType({})  # its dies and labels, if it runs on a line

    @property
    def hands_on_lots(self) -> bool:
        """What follows it may start before it has ended."""
        return self.transfer_quantity > 0 and self.lots == 1

    @property
    def counted_for_each(self) -> float:
        """The pieces that the floor counts for each that the ledger does. Both count a sample's own pieces."""
        return 1 if self.is_sample else self.pieces_each


SENT_OUT = "steps sent out"  # in an order's `meta`: its outside steps that are under way, by its ERP
NAMES_APART = " | "  # between the steps that such a remark names

_MOMENTS = (
    *("setup_start", "start", "resumed_at", "paused_at", "end", "reported_at", "previous_count_at", "scrap_at"),
    "first_counted_at",
    *("spells/*/start", "spells/*/end"),
)
ACTUALS_MOMENTS = {f"actuals/{within}{name}": False for within in ("", "operations/*/") for name in _MOMENTS}
