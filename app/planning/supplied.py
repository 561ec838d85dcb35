"""The fields for people and material, which extrusion, ovens, furnaces and routings share."""

from typing import Annotated, ClassVar

from pydantic import AfterValidator, Field

from plantsched.app.planning import limits
from plantsched.app.planning.costs import PricedMachine
from plantsched.app.planning.fields import NotBoolean, empty
from plantsched.app.planning.materials import Needs
from plantsched.app.planning.problem import Job

_LEAST_OPERATORS = 0.01


def _not_tiny(operators: float) -> float:
    if 0 < operators < _LEAST_OPERATORS:
        raise ValueError(f"must be at least {_LEAST_OPERATORS}, or 0 for work that runs alone")
    return operators


Operators = Annotated[float, Field(ge=0, le=limits.MAX_MACHINES), NotBoolean, AfterValidator(_not_tiny)]


class StaffedMachine(PricedMachine):
    operators: Operators = Field(
        1,
        description="People needed while it runs, if a crew runs it. 0.5: one minds two. 0: it only has to be started.",
    )


class SuppliedJob(Job):
    references: ClassVar = Job.references | {"needs": "materials"}

    operators: Operators | None = Field(None, description="Instead of the machine's.")
    needs: Needs = empty(dict, "Of each material: for each unit, or for the order if it has no quantity.")

    def operators_of(self, part: str | int | None) -> float | None:
        return self.operators
