"""What a paint schedule adds to any other."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from plantsched.app.planning.fields import Count, Text
from plantsched.app.planning.output import Output
from plantsched.app.planning.schedule import JobRow, Kpis, Operation, Schedule
from plantsched.app.planning.week import Week
from plantsched.app.shops.paint.problem import PaintProblem

Label = Literal["fewest_changes", "least_inventory", "trade_off", "percent", "cheapest"]


class PaintOperation(Operation):
    part_field = "coat"

    coat: Count = Field(description="Counted from 1.")
    color: Text | None = Field(None, description="Filled in from the job.")
    color_change: bool = Field(False, description="Whether the line held another colour before it.")


class PaintJobRow(JobRow):
    early_hours: float = Field(description="From its last coat to its due date.")
    waited_hours: float = Field(description="Between its coats, beyond drying.")
    inventory: float = Field(description="Its quantity times both of these.")


class Figures(Output):
    """What a plan costs. Kilograms and money are null where the plant gives no rate."""

    color_changes: int
    inventory: float = Field(description="In unit-hours.")
    waste_kg: float | None
    change_cost: float | None
    inventory_cost: float | None
    cost: float | None = Field(description="Both costs together.")


class PaintKpis(Figures, Kpis):
    pass


class Alternative(Figures):
    """A point of the front."""

    labels: list[Label]
    waste_saved_percent: float | None = Field(description="Against `least_inventory`; null if that has no change.")
    inventory_added_percent: float | None = Field(description="Against `least_inventory`; null if that holds none.")
    moved_jobs: int | None = Field(description="In a replan, the jobs that are not where they were.")


class PaintSchedule(Schedule):
    operations: Sequence[PaintOperation]
    jobs: Sequence[PaintJobRow]
    kpis: PaintKpis
    alternatives: list[Alternative] = Field(description="The front, fewest changes first.")
    alternative: int = Field(description="Which of them this schedule is, counted from 0.")


PaintWeek = Week[PaintProblem, PaintOperation]
