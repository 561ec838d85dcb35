"""What a schedule of loads adds to any other."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from pydantic import Field

from plantsched.app.planning.fields import Id
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, Span


class LoadOperation(Operation):
    part_field = "batch"

    batch: Id = Field(description="Its load. The jobs of a load share their machine, start and end.")

    @property
    def group(self) -> str:
        return self.batch

    @property
    def units(self) -> int:
        return 1


LoadOp = TypeVar("LoadOp", bound=LoadOperation)


class Batch(Span):
    """One load."""

    id: str
    machine: str
    family: str | None
    jobs: list[str]
    pinned: bool = Field(description="One of its jobs has a pin.")
    frozen: bool = Field(description="Kept from the previous schedule.")


@dataclass
class Load(Generic[LoadOp]):
    """The operations that name one batch on one machine. Its times are those of the first."""

    name: str
    machine: str
    starts: int
    ends: int
    operations: list[LoadOp]

    @property
    def jobs(self) -> list[str]:
        """Its jobs, each named once."""
        return list(dict.fromkeys(op.job for op in self.operations))

    @property
    def frozen(self) -> bool:
        return all(op.frozen for op in self.operations)

    @property
    def begun(self) -> bool:
        """Whether the load went in before the plan starts, which makes it a fact that no rule can object to."""
        return all(op.begun for op in self.operations)


def family_of(week: AnyWeek, job: str) -> str | None:
    """Only equal families share a load."""
    family: str | None = week.job[job].family  # type: ignore[attr-defined]
    return family


def units_by_job(operations: Iterable[LoadOperation]) -> Counter[str]:
    units = Counter[str]()
    for op in operations:
        units[op.job] += op.units
    return units


def loads_of(operations: Iterable[LoadOp]) -> list[Load[LoadOp]]:
    """Group operations into loads, which come in the order of their first operations."""
    loads: dict[tuple[str, str], Load[LoadOp]] = {}
    for op in operations:
        if (op.machine, op.batch) not in loads:
            loads[op.machine, op.batch] = Load(op.batch, op.machine, op.starts, op.ends, [])
        loads[op.machine, op.batch].operations.append(op)
    return list(loads.values())
