"""An order with its routing."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, Field, model_validator

from plantsched.app.planning import limits
from plantsched.app.planning.faults import Path, listing
from plantsched.app.planning.fields import Id, Minutes, Positive
from plantsched.app.planning.problem import Pin
from plantsched.app.planning.step_pins import STEP_PIN_MOMENTS, STEP_PIN_REFERENCES, StepPins, find_pin, path_of
from plantsched.app.shops.extrusion.problem import Labelled
from plantsched.app.shops.jobshop.stations import Station
from plantsched.app.shops.jobshop.steps import Step
from plantsched.app.shops.oven.problem import SoftlyDueJob

MAX_STEPS_OF_A_JOB = 1_000
_BEYOND_ANY_LIMIT = 1_000 * limits.MAX_NUMBER  # pieces


class StepPin(Pin):
    """Fixes one step's machine and, with `start`, when it starts."""

    step: Id | None = Field(None, description="It may be left out if only one step is done in the plant.")


def in_working_order(follows: Mapping[str, Sequence[str]]) -> tuple[list[str], list[str]]:
    """Names, each after those that it follows; or else none, and a circle that ends where it begins."""
    try:
        return list(TopologicalSorter(follows).static_order()), []
    except CycleError as error:
        return [], list(error.args[1])[::-1]


def circle_text(circle: Sequence[str]) -> str:
    return " after ".join(circle if len(circle) <= 12 else [*circle[:10], "…", circle[-1]])


def pieces_by_step(
    follows: Mapping[str, Sequence[str]], yields: Mapping[str, float], ordered: float, is_whole: bool
) -> dict[str, float]:
    to_pass_on, found = dict.fromkeys(follows, ordered), dict[str, float]()
    for name in reversed(in_working_order(follows)[0]):
        found[name] = min(to_pass_on[name] / yields[name], _BEYOND_ANY_LIMIT)
        for before in follows[name]:
            to_pass_on[before] = max(to_pass_on[before], found[name])
    return {name: math.ceil(round(own, 6)) if is_whole else own for name, own in found.items()}


def _follows(steps: Sequence[Step]) -> dict[str, list[str]]:
    before = [[], *([step.id] for step in steps)]
    return {
        step.id: usual if step.after is None else list(dict.fromkeys(step.after))
        for step, usual in zip(steps, before, strict=False)
    }


def _sound(steps: list[Step]) -> list[Step]:
    names = Counter(step.id for step in steps)
    if len(names) < len(steps):
        raise ValueError(f"have step {names.most_common(1)[0][0]} more than once; give each step its own id")
    for step in steps:
        if unknown := [name for name in step.after or () if name not in names]:
            fact = f"have step {step.id} after step {unknown[0]}, which is not among them"
            raise ValueError(f"{fact}; name {listing(names, last='or')}")
    if any(step.after for step in steps) and (circle := in_working_order(_follows(steps))[1]):
        raise ValueError(f"go in a circle: {circle_text(circle)}; take one of them out of an after")
    return steps


# An order's or a product's, so both are refused when they are stored.
Routing = Annotated[list[Step], Field(min_length=1, max_length=MAX_STEPS_OF_A_JOB), AfterValidator(_sound)]


class RoutedJob(SoftlyDueJob):
    moments: ClassVar = SoftlyDueJob.moments | {"steps/*/pin/start": False, "steps/*/release": False} | STEP_PIN_MOMENTS
    references: ClassVar = SoftlyDueJob.references | {
        "steps/*/hours": "machines",
        "steps/*/rates": "machines",
        "steps/*/minutes_each": "machines",
        "steps/*/machines": "machines",
        "steps/*/co_machines": "machines",
        "steps/*/family?machines": "families",  # elsewhere than in a furnace it is only a label
        "steps/*/die": "dies",
        "steps/*/co_die": "dies",
        "steps/*/pin/machine": "machines",
        "steps/*/tool": "tools",
        "steps/*/needs": "materials",
        **STEP_PIN_REFERENCES,
    }
    labels = tuple(f"steps/*/{label}" for label in ("family", *Labelled.model_fields))
    order_fields = (*SoftlyDueJob.order_fields, "after", "step_pins")
    order_paths: ClassVar = {
        "steps/*/status": "open",
        "steps/*/quantity_done": 0,
        "steps/*/release": None,
        "steps/*/after_jobs": [],
    }

    quantity: Positive | None = None
    steps: Routing = Field(description="Its routing.")
    after: list[Id] = Field([], max_length=limits.MAX_RECORDS, description="It starts when these orders have ended.")
    setup_minutes: Minutes | None = Field(None, description="For each step in the plant that gives none itself.")
    pausable: bool | None = Field(None, description="Instead of the plant's.")
    pin: StepPin | None = None
    step_pins: StepPins = Field([], description="Pins for any of its steps. Each wins over that step's own.")

    @model_validator(mode="after")
    def _has_the_quantity_that_its_steps_need(self) -> Self:
        for step in self.steps if self.quantity is None else ():
            if step.rates or step.minutes_each:
                given = "rates" if step.rates else "minutes_each"
                raise ValueError(f"has {given} for step {step.id} but no quantity; give one, or give hours instead")
            if step.transfer_quantity:
                fact = f"has transfer_quantity for step {step.id} but no quantity"
                raise ValueError(f"{fact}; give one, or leave transfer_quantity out")
            if step.quantity_done and step.status == "open":
                raise ValueError(
                    f"has quantity_done for step {step.id} but no quantity; give one, to tell what is left"
                )
        return self

    @property
    def has_reports(self) -> bool:
        return super().has_reports or any(step.status != "open" or step.quantity_done for step in self.steps or ())

    @property
    def parts(self) -> Sequence[str]:
        of_steps = [part for step in self.steps or () if step.after_jobs for part in step.after_jobs]
        return list(dict.fromkeys([*self.after, *of_steps])) if of_steps else self.after

    def parts_for(self, part: str | int | None) -> Sequence[str]:
        if not (isinstance(part, str) and part in self.step and any(step.after_jobs for step in self.steps)):
            return self.after
        follows, passed = self.follows(), [part]
        for name in passed:
            passed += (before for before in follows[name] if before not in passed)
        return list(dict.fromkeys([*self.after, *(job for name in passed for job in self.step[name].after_jobs)]))

    def operators_of(self, part: str | int | None) -> float | None:
        step = self.step.get(str(part))
        return self.operators if step is None or step.operators is None else step.operators

    def needs_of(self, step: Step) -> dict[str, float]:
        """For each unit. The order's own needs are drawn by its first step that is not cancelled."""
        if not self.needs or step is not next((one for one in self.steps if one.status != "cancelled"), None):
            return step.needs
        return {name: self.needs.get(name, 0) + step.needs.get(name, 0) for name in self.needs | step.needs}

    def follows(self) -> dict[str, list[str]]:
        """For each step, those that it comes straight after."""
        return _follows(self.steps)

    def units_at(self, part: str | int | None, ordered: float) -> float:
        return self.pieces(ordered).get(str(part), ordered)

    def pieces(self, ordered: float | None = None) -> dict[str, float]:
        """What each step works on, so that the order's quantity comes out good. Without a quantity, the order is 1."""
        ordered = ordered or self.quantity or 1
        if all(step.good_share in (None, 1) for step in self.steps):
            return dict.fromkeys(self.step, ordered)
        yields = {step.id: step.yields for step in self.steps}
        return pieces_by_step(self.follows(), yields, ordered, is_whole=self.quantity is not None and not ordered % 1)

    def lots_at(self, part: str | int | None) -> int:
        return self.step[part].split_into if isinstance(part, str) and part in self.step else 1

    def set_up_as(self, part: str | int | None, fields: Mapping[str, str | None]) -> Self:
        steps = [step.model_copy(update=fields) if step.id == part else step for step in self.steps]
        changed = self.model_copy(update={"steps": steps})
        changed.__dict__.pop("step", None)
        return changed

    def setup_minutes_on(self, step: Step, machine: Station) -> float:
        """An oven or a furnace takes none: its changeover is heating or cooling."""
        own = step.setup_minutes
        minutes = own.get(machine.id, own.get(machine.group or "")) if isinstance(own, dict) else own
        return 0 if machine.heats_up else (self.setup_minutes or 0) if minutes is None else minutes

    def is_booking_point(self, step: Step, machines: Collection[Station]) -> bool:
        """Whether a step, which names these machines, takes no time and holds nothing."""
        if not step.hours or any(step.hours.values()) or step.tool or step.die or step.co_machines:
            return False
        return not any(self.setup_minutes_on(step, machine) for machine in machines)

    @cached_property
    def step(self) -> dict[str, Step]:
        return {step.id: step for step in self.steps}

    def pinned_step(self) -> str | None:
        """The step that the job's own `pin` is for, if that is clear."""
        if self.pin is None or self.pin.step:
            return self.pin.step if self.pin else None
        inside = [step.id for step in self.steps if not step.is_outside]
        return inside[0] if len(inside) == 1 else None

    def pin_of(self, part: str | int | None) -> Pin | None:
        step = self.step.get(part) if isinstance(part, str) else None
        if step is None:
            return None
        return find_pin(self.step_pins, part) or (self.pin if self.pinned_step() == part else step.pin)

    def pin_path(self, step: str) -> Path:
        """Where the pin that holds for a step stands in the record."""
        if listed := find_pin(self.step_pins, step):
            return path_of(self.step_pins, listed)
        return ("pin",) if self.pinned_step() == step else ("steps", list(self.step).index(step), "pin")
