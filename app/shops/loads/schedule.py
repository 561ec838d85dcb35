"""What a schedule of loads adds to any other."""

from collections import Counter
from collections.abc import Iterable
from typing import TypeVar

from pydantic import Field

from plantsched.app.planning.fields import Id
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

    def details(self) -> list[str]:
        """Lines for its bar's tooltip, such as its fill."""
        return []


def units_by_job(operations: Iterable[Operation]) -> Counter[str]:
    units = Counter[str]()
    for op in operations:
        units[op.job] += op.units or 1
    return units
