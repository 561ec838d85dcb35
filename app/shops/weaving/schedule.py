"""What a weaving schedule adds to any other."""

from collections.abc import Sequence
from typing import Self

from pydantic import Field

from plantsched.app.planning.fields import Count, Id
from plantsched.app.planning.lot_runs import lot_of
from plantsched.app.planning.schedule import JobRow, Kpis, Operation, Schedule, Span
from plantsched.app.planning.week import Week
from plantsched.app.shops.weaving.problem import WeavingProblem


class WeavingOperation(Operation):
    """A run of one job's pieces."""

    part_field = "lot"

    pieces: Count
    lot: Id = Field(
        description="Runs that follow each other on a loom under one name are one lot. "
        "A job's further runs in lot `L1-2` are `L1-2 (2)` and so on, so that a report can name each."
    )

    @property
    def whole_lot(self) -> str:
        return lot_of(self.lot)

    @property
    def units(self) -> int:
        return self.pieces

    def with_units(self, units: int) -> Self:
        return self.model_copy(update={"pieces": units})


class Lot(Span):
    """From the start of its first piece to the end of its last."""

    id: str
    machine: str
    article: str
    pieces: int
    jobs: list[str]


class WeavingJobRow(JobRow):
    pieces: int
    late_pieces: int


class WeavingKpis(Kpis):
    lots: int
    pieces: int
    late_pieces: int
    processing_hours: float
    late_piece_hours: float = Field(description="The hours that each piece is late, added up.")
    planner_rule_cost: float | None = Field(
        None, description="Null if that rule's plan would miss a deadline, a pin or the horizon."
    )
    saving_share: float | None = Field(None, description="The saving over `planner_rule`, as a share of its cost.")


class WeavingSchedule(Schedule):
    operations: Sequence[WeavingOperation]
    jobs: Sequence[WeavingJobRow]
    kpis: WeavingKpis
    lots: list[Lot] = []


WeavingWeek = Week[WeavingProblem, WeavingOperation]
