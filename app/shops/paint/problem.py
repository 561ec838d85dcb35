"""A paint line and its orders."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from plantsched.app.planning.clock import from_hours
from plantsched.app.planning.faults import Fault
from plantsched.app.planning.fields import Input, Minutes, Moment, NonNegative, Positive, RunHours, Text, WaitHours
from plantsched.app.planning.limits import HORIZON_HOURS, HORIZON_YEARS
from plantsched.app.planning.problem import Job, Machine, Pin, Plant, Problem
from plantsched.app.planning.step_pins import (
    STEP_PIN_MOMENTS,
    STEP_PIN_REFERENCES,
    PinOfStep,
    StepPins,
    find_pin,
    path_of,
)

MAX_COATS = 1_000  # of one job
MAX_OPEN_COATS = 60_000  # of all open jobs together


class PaintLine(Machine):
    mounted: Text | None = Field(None, description="The colour in the line. A first coat of another is a change.")

    @field_validator("mounted", mode="before")
    @classmethod
    def _as_on_an_extrusion_line(cls, value: Any) -> Any:
        return value["color"] if isinstance(value, dict) and set(value) == {"color"} else value


class Coat(Input):
    color: Text
    hours: RunHours = Field(default_factory=float, description="For the job's whole quantity.")  # 0 until it is timed
    rate: Positive | None = Field(None, description="Units an hour, instead of `hours`.")
    drying_hours: WaitHours | None = Field(None, description="The least wait before the next coat; else the plant's.")

    @model_validator(mode="after")
    def _can_be_timed(self) -> Self:
        if bool(self.hours) == bool(self.rate):
            raise ValueError("has both hours and a rate; give only one" if self.rate else "needs hours, or a rate")
        return self

    def timed(self, ordered: float, share: float) -> Self:
        """The coat with its hours for a share of what was ordered."""
        hours = min(share * (ordered / self.rate if self.rate else self.hours), HORIZON_HOURS)
        return self if hours == self.hours else self.model_copy(update={"hours": hours, "rate": None})


class PaintJob(Job):
    moments: ClassVar = Job.moments | STEP_PIN_MOMENTS
    references: ClassVar = Job.references | STEP_PIN_REFERENCES
    labels = ("coats/*/color",)
    order_fields = (*Job.order_fields, "step_pins")

    due: Moment = Field(description="The last coat must end by then. A bare date is the end of that day.")
    quantity: Positive = Field(1, description="The units that are held in inventory while the job waits.")
    coats: list[Coat] = Field(min_length=1, max_length=MAX_COATS, description="In the order of painting.")
    step_pins: StepPins = Field([], description="Pins for any of its coats, by their numbers.")

    @model_validator(mode="after")
    def _can_be_timed(self) -> Self:
        for number, coat in enumerate(self.coats, 1):
            if coat.rate and "quantity" not in self.model_fields_set:
                raise ValueError(f"has a rate for coat {number} but no quantity; give one, or give hours instead")
            if coat.rate and (hours := self.quantity / coat.rate) > HORIZON_HOURS:
                fact = f"would take {hours:,.0f} h for coat {number}, beyond the horizon of {HORIZON_YEARS} years"
                raise ValueError(f"{fact}; check quantity and rate")
        return self

    def coat_pin(self, number: str | int) -> PinOfStep | None:
        return find_pin(self.step_pins, number)

    def pin_of(self, part: str | int | None) -> Pin | None:
        """The start in the job's own `pin` is that of its first coat."""
        if part is None:
            return self.pin
        return self.coat_pin(part) or (self.pin if self.pin and (part == 1 or self.pin.start is None) else None)

    def pin_faults(self) -> Iterator[Fault]:
        for pin in self.step_pins:
            at, pinned = (*path_of(self.step_pins, pin), "step"), f"job {self.id} is pinned at coat {pin.step}"
            if pin.step not in map(str, range(1, len(self.coats) + 1)):
                way_out = f"drop that pin, or give a number from 1 to {len(self.coats)}"
                yield Fault(at, f"{pinned}, which it does not have; {way_out}")
            elif pin.step == "1" and self.pin and self.pin.start is not None:
                yield Fault(at, f"{pinned} twice, in pin and in step_pins; drop one of them")

    def follows(self) -> dict[int, list[int]]:
        return {number: [number - 1] * (number > 1) for number in range(1, len(self.coats) + 1)}

    def rest(self, made: float, shares: Mapping[str, float] | None = None) -> Self:
        rest = super().rest(made)
        left = [(shares or {}).get(str(number)) or rest.quantity / self.quantity for number in self.follows()]
        coats = [coat.timed(self.quantity, share) for coat, share in zip(self.coats, left, strict=True)]
        return rest.model_copy(update={"coats": coats})


class PaintPlant(Plant):
    kind: Literal["paint"]
    objective: Literal["inventory"] | None = None
    drying_hours: WaitHours = Field(0, description="The least wait after a coat that gives none of its own.")
    color_change_minutes: Minutes = Field(0, description="Open time that the line loses to each change.")
    waste_kg_per_change: NonNegative | None = Field(None, description="The paint that one colour change wastes.")
    cost_per_change: NonNegative | None = Field(None, description="Of one colour change.")
    cost_per_unit_hour: NonNegative | None = Field(None, description="Of holding one unit for one hour.")
    allow_late: bool = Field(False, description="If no plan meets every date, give the least late one.")

    def drying_seconds(self, coat: Coat) -> int:
        return from_hours(self.drying_hours if coat.drying_hours is None else coat.drying_hours)


class PaintProblem(PaintPlant, Problem):
    machines: Sequence[PaintLine] = []
    jobs: Sequence[PaintJob] = []

    def faults(self) -> Iterator[Fault]:
        for index, line in enumerate(self.machines[1:], 1):
            fact = f"machine {line.id} is a second paint line beside {self.machines[0].id}, but a paint plant has one"
            yield Fault(("machines", index), f"{fact}; make each line a plant of its own")
        for index in self.open_jobs():
            yield from (fault.under("jobs", index) for fault in self.jobs[index].pin_faults())
        if not self.machines and any(job.is_open for job in self.jobs):
            yield Fault(("machines",), "the plant has open jobs but no paint line; add one to machines")
