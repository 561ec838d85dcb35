"""What the floor has reported of a job. A stored plant works this out from its reports; a problem may give it."""

from collections.abc import Sequence
from typing import NamedTuple

from pydantic import Field

from plantsched.app.planning.fields import Count, Id, Input, Moment, NonNegative, WaitHours

_MOST_OPERATIONS = 5_000  # of one job


class _Run(Input):
    machine: Id | None = None
    co_machine: Id | None = None
    start: Moment | None = None
    end: Moment | None = None
    reported_at: Moment | None = Field(None, description="When it was last said how far the work is; else its start.")
    remaining_hours: WaitHours | None = Field(None, description="From then, if the floor has said.")


class ReportedOperation(_Run):
    """One coat, lot, load or step of a job."""

    coat: Count | None = None
    lot: Id | None = None
    step: Id | None = None
    batch: Id | None = None
    quantity: Count | None = Field(None, description="The job's units in this lot or load.")
    quantity_done: NonNegative = Field(0, description="Within this operation.")

    @property
    def part(self) -> str | int | None:
        return self.coat or self.lot or self.step or self.batch

    def units(self, usual: int) -> int:
        """The units in a lot or load: what was counted at its end, or else what it was begun with."""
        is_counted = self.end is not None and "quantity_done" in self.model_fields_set
        return int(self.quantity_done) if is_counted else self.quantity or usual


class Actuals(_Run):
    """Where and when the job really began, and when it was finished."""

    operations: list[ReportedOperation] = Field([], max_length=_MOST_OPERATIONS, description="If the job has several.")

    def each_operation(self) -> list[ReportedOperation]:
        return self.operations or [ReportedOperation.model_validate(self.model_dump(exclude={"operations"}))]


class ObservedRate(NamedTuple):
    """How fast a product ran on a machine, in units an hour of open time."""

    machine: str
    coat: int | None
    planned: float
    observed: float
    step: str | None = None


class Stage(NamedTuple):
    """A coat or a step, as far as reports need to know it."""

    after: Sequence[str | int]
    is_outside: bool = False


ACTUALS_MOMENTS = {
    f"actuals/{within}{name}": False for within in ("", "operations/*/") for name in ("start", "end", "reported_at")
}
