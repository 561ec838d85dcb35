"""What a checker finds out about a set of operations."""

from dataclasses import dataclass, field
from typing import Any, Generic

from pydantic import Field

from plantsched.app.planning.output import Output
from plantsched.app.planning.schedule import Setup, Staffed
from plantsched.app.planning.week import Op

MISSING = "missing"  # the rule that work is left unplanned; the only one that part of a plan may break


class Violation(Output):
    rule: str = Field(description="A stable name for the rule that is broken.")
    detail: str
    jobs: list[str]


def violation(rule: str, detail: str, *jobs: str) -> Violation:
    """Name the job that breaks the rule first, then those that it collides with."""
    return Violation(rule=rule, detail=detail, jobs=list(dict.fromkeys(jobs)))


@dataclass
class Audit:
    violations: list[Violation]
    value: float  # the objective, in its own unit
    ties: tuple[float, ...] = ()  # what decides between equal values; less is better
    setups: list[Setup] = field(default_factory=list)  # of the operations that have not begun, made by `Setup.at`
    kpis: dict[str, Any] = field(default_factory=dict)  # the shop's own
    job_fields: dict[str, dict[str, Any]] = field(default_factory=dict)  # the shop's own, by job
    parts: dict[str, float] | None = None  # the terms of the objective `cost`
    staffing: dict[int, list[Staffed]] = field(default_factory=dict)  # that the checker found, by operation
    evidence: Any = None  # whatever else the shop's checker found, for that shop's notes and reasons

    @property
    def rounded_parts(self) -> dict[str, float] | None:
        return self.parts and {name: round(part, 6) for name, part in self.parts.items()}


@dataclass
class Plan(Generic[Op]):
    """Operations in order of their start, with their audit."""

    operations: list[Op]
    audit: Audit
    moved: int = 0  # jobs that are not where the previous schedule had them
    surcharge: float = 0  # what a steady replan weighs besides the objective

    @property
    def rank(self) -> tuple[float, ...]:
        return (round(self.audit.value + self.surcharge, 9), self.moved, *self.audit.ties)
