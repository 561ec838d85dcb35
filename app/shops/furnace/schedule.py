"""What a furnace schedule adds to any other."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from plantsched.app.model.chambers.measures import figure
from plantsched.app.planning.schedule import Kpis, Position, Schedule
from plantsched.app.planning.week import Week
from plantsched.app.shops.furnace.problem import FurnaceProblem
from plantsched.app.shops.loads.schedule import Batch, LoadOperation

Corner = Annotated[list[Annotated[float, Field(ge=-1e9, le=1e9)]], Field(min_length=3, max_length=3)]


def position_at(corner: Corner, turned: bool) -> Position:
    x, y, z = corner
    return Position((x, y, z), turned)


class FurnaceOperation(LoadOperation):
    """One casting. A job has one of these for each of its `quantity`."""

    position_mm: Corner = Field(description="Its low corner, along the chamber's length, width and height.")
    turned: bool = Field(False, description="Its length lies along the chamber's width.")

    @property
    def position(self) -> Position:
        return position_at(self.position_mm, self.turned)


class FurnaceBatch(Batch):
    loading_order: list[str] = Field(description="The job of each casting, from the floor up: the order of going in.")
    weight_kg: float
    weight_fill: float = Field(description="As a share of the furnace's weight limit.")
    volume_fill: float = Field(description="As a share of the chamber.")

    def details(self) -> list[str]:
        weight = f"{figure(self.weight_kg)} kg, {self.weight_fill:.0%} of the limit"
        return [weight, f"{self.volume_fill:.0%} of the chamber"]


class FurnaceKpis(Kpis):
    weighted_tardiness: float
    loads: int
    furnace_hours: float
    weight_fill: float = Field(description="The mean over the loads.")
    volume_fill: float = Field(description="The mean over the loads.")


class FurnaceSchedule(Schedule):
    operations: Sequence[FurnaceOperation]
    kpis: FurnaceKpis
    batches: list[FurnaceBatch]


FurnaceWeek = Week[FurnaceProblem, FurnaceOperation]
