"""What an oven schedule adds to any other."""

from collections.abc import Sequence
from typing import Self

from pydantic import Field

from plantsched.app.planning.faults import shown
from plantsched.app.planning.fields import Count
from plantsched.app.planning.schedule import JobRow, Kpis, Schedule
from plantsched.app.planning.week import Week
from plantsched.app.shops.loads.schedule import Batch, LoadOperation
from plantsched.app.shops.oven.problem import Oven, OvenJob, OvenProblem


class OvenOperation(LoadOperation):
    """The units of one job that are in one load."""

    quantity: Count = Field(1, description="How many of the job's units are in this load.")

    @property
    def units(self) -> int:
        return self.quantity

    def with_units(self, units: int) -> Self:
        return self.model_copy(update={"quantity": units})


class OvenBatch(Batch):
    size: float = Field(description="The sum of its units' sizes.")
    capacity: float
    fill: float = Field(description="Size as a share of capacity.")

    def details(self) -> list[str]:
        return [f"size {shown(self.size)} of {shown(self.capacity)} ({self.fill:.0%} full)"]


class OvenJobRow(JobRow):
    batch: str = Field(description="Its last load.")
    due_latest: str | None
    satisfaction: float = Field(description="1 up to `due`, falling in a line to 0 at `due_latest`.")


class OvenKpis(Kpis):
    loads: int
    oven_hours: float
    fill: float = Field(description="The mean over the loads.")
    satisfaction: float = Field(description="The mean over the jobs.")
    lost_jobs: int = Field(description="Jobs whose satisfaction is 0.")


class OvenSchedule(Schedule):
    operations: Sequence[OvenOperation]
    jobs: Sequence[OvenJobRow]
    kpis: OvenKpis
    batches: list[OvenBatch]


OvenWeek = Week[OvenProblem, OvenOperation]


def jobs_of(week: OvenWeek) -> dict[str, OvenJob]:
    return week.job  # type: ignore[return-value]


def ovens_of(week: OvenWeek) -> dict[str, Oven]:
    return week.machine  # type: ignore[return-value]
