"""What a schedule with routings adds to any other."""

from collections.abc import Sequence
from typing import Self

from pydantic import Field

from plantsched.app.planning.fields import Id, Positive
from plantsched.app.planning.schedule import JobRow, Operation, Position, Schedule, StepWhy, TaskKey, task_key
from plantsched.app.planning.week import Week
from plantsched.app.shops.borrowed_fields import like
from plantsched.app.shops.extrusion.schedule import DieMove, ExtrusionOperation
from plantsched.app.shops.furnace.schedule import Corner, FurnaceBatch, FurnaceOperation, position_at
from plantsched.app.shops.jobshop.problem import JobshopProblem
from plantsched.app.shops.oven.schedule import OvenBatch


class StepOperation(Operation):
    part_field = "step"

    machine: Id | None = Field(None, description="Null for a step that is done outside.")  # type: ignore[assignment]
    step: Id
    batch: Id | None = Field(None, description="Its load. The steps of a load share their machine, start and end.")
    after: list[Id] = Field([], description="The steps of its job that it comes straight after.")
    after_jobs: list[Id] = Field([], description="The orders that it waits for.")
    lot: Id | None = Field(None, description="Its lot, if the step is split.")
    quantity: Positive | None = Field(None, description="Of that lot, or the step's units in this load.")
    co_machine: Id | None = like(ExtrusionOperation, "co_machine")
    position_mm: Corner | None = like(FurnaceOperation, "position_mm")
    turned: bool | None = like(FurnaceOperation, "turned")
    booking_point: bool = Field(False, description="It takes no time, and does not take the machine that it shows.")

    @property
    def key(self) -> TaskKey:
        return task_key(self.job, self.step, self.lot)

    @property
    def machines(self) -> tuple[str, ...]:
        if self.machine is None or self.booking_point:
            return ()
        return (self.machine, self.co_machine) if self.co_machine else (self.machine,)

    @property
    def group(self) -> str | None:
        return self.batch

    @property
    def position(self) -> Position | None:
        return None if self.position_mm is None else position_at(self.position_mm, bool(self.turned))

    @property
    def units(self) -> int | None:
        """Of its step, if that goes into loads unit by unit."""
        if self.position_mm is not None:
            return 1
        return max(1, int(self.quantity)) if self.batch and self.quantity else None

    def with_units(self, units: int) -> Self:
        return self.model_copy(update={"quantity": units}) if (self.units or 1) > 1 else self

    @property
    def awaits(self) -> Sequence[tuple[str, str | None]]:
        return [*((self.job, step) for step in self.after), *((job, None) for job in self.after_jobs)]


class RoutedJobRow(JobRow):
    why: StepWhy | None = None


class JobshopSchedule(Schedule):
    operations: Sequence[StepOperation]
    jobs: Sequence[RoutedJobRow]
    batches: list[FurnaceBatch | OvenBatch] = Field([], description="The loads of furnaces, and of any other machine.")
    die_moves: list[DieMove] = []


JobshopWeek = Week[JobshopProblem, StepOperation]
