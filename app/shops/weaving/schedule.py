"""What a weaving schedule adds to any other."""

from collections.abc import Sequence
from typing import Any, Self

from pydantic import ConfigDict, Field, computed_field, field_serializer, model_validator

from plantsched.app.planning.fields import Count, Id
from plantsched.app.planning.lot_runs import lot_of, run_name
from plantsched.app.planning.schedule import JobRow, Kpis, Operation, Schedule, Span
from plantsched.app.planning.week import Week
from plantsched.app.shops.weaving.problem import WeavingProblem


def _describe_its_run(schema: dict[str, Any]) -> None:
    """The API's document has one schema for reading and writing, which would lack a computed field."""
    about = "Counts its job's runs in its lot. A report names the second in `L1-2` as `L1-2 (2)`."
    schema["properties"]["run"] = {"type": "integer", "minimum": 1, "default": 1, "title": "Run", "description": about}


class WeavingOperation(Operation):
    """A run of one job's pieces."""

    model_config = ConfigDict(json_schema_extra=_describe_its_run)
    part_field = "lot"

    pieces: Count
    # Inside, a job's further runs in a lot go by the names that reports give them. Callers get `lot` and `run` apart.
    lot: Id = Field(description="Runs that follow each other on a loom under one name are one lot.")

    @model_validator(mode="before")
    @classmethod
    def _named_by_its_run(cls, data: Any) -> Any:
        if not isinstance(data, dict) or "run" not in data:
            return data
        lot, run = data.get("lot"), data["run"]
        named = {"lot": run_name(lot, run)} if isinstance(lot, str) and type(run) is int and run > 1 else {}
        return {name: value for name, value in data.items() if name != "run"} | named

    @field_serializer("lot")
    def _without_its_run(self, lot: str) -> str:
        return lot_of(lot)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def run(self) -> int:
        return int(self.lot.removeprefix(self.whole_lot).strip(" ()") or 1)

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
