"""A plant of work centres, and orders with routings."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from plantsched.app.planning import limits
from plantsched.app.planning.changeover_tables import FamilyChangeovers
from plantsched.app.planning.costs import Costs, price_faults
from plantsched.app.planning.faults import Fault, Path, listing
from plantsched.app.planning.fields import (
    Id,
    Input,
    Minutes,
    Moment,
    NonNegative,
    NotBoolean,
    Positive,
    RunHours,
    Text,
    WaitHours,
    empty,
)
from plantsched.app.planning.materials import Material, Needs
from plantsched.app.planning.problem import Crew, Job, Pin, Plant, Problem, Tool
from plantsched.app.planning.schedule import Operation
from plantsched.app.planning.step_pins import STEP_PIN_MOMENTS, STEP_PIN_REFERENCES, StepPins, find_pin, path_of
from plantsched.app.planning.supplied import Operators, StaffedMachine, SuppliedJob

MAX_STEPS_OF_A_JOB = 1_000
MAX_STEPS = 50_000  # of the open jobs together
SIZE_UNITS = 1_000_000


def room(size: float) -> int:
    """A size or a capacity in whole millionths, so that sums are exact."""
    return max(1, int(round(size * SIZE_UNITS, 3)))


class Station(StaffedMachine):
    labels = ("mounted", "group")

    group: Text | None = Field(None, description="Its work centre. A step may name that instead of each machine.")
    capacity: Positive | None = Field(None, description="If given, it runs loads of steps whose sizes fit.")
    mounted: Text | None = Field(None, description="The family that it is set up for.")
    efficiency: Annotated[float, Field(ge=0.001, le=1_000), NotBoolean] = Field(1, description="Divides run times.")
    changeovers: FamilyChangeovers | None = Field(None, description="Replaces the plant's, entry by entry.")

    @property
    def runs_unattended(self) -> bool:
        return self.capacity is not None


class CountedTool(Tool):
    noun = "tool"


class Step(Input):
    id: Id
    name: Text | None = Field(None, description="What is done, such as `Saw to length`.")
    key: Text | None = Field(None, description="The ERP's own key for it, such as a job card's id, for the way back.")
    hours: dict[Id, RunHours] = empty(dict, "Run hours, on each machine or group that can do it.")
    rates: dict[Id, Positive] = empty(dict, "Units an hour, instead of `hours`.")
    minutes_each: dict[Id, Positive] = empty(dict, "Minutes for each unit, instead of `hours`.")
    outside_hours: RunHours | None = Field(None, description="A subcontractor's time, around the clock.")
    wait_hours: WaitHours = Field(0, description="Cooling or transport after it, around the clock.")
    after: list[Id] | None = Field(None, description="The steps that it follows, instead of the one before it.")
    setup_minutes: Minutes | None = Field(None, description="Added to its changeover, whatever came before.")
    family: Text | None = Field(None, description="The label for changeovers and loads.")
    tool: Id | None = Field(None, description="It holds one copy while it runs.")
    size: Positive = Field(1, description="Its room in a load.")
    operators: Operators | None = Field(None, description="Instead of the order's or the machine's.")
    needs: Needs = empty(dict, "Of each material: for each unit, or for the order if it has no quantity.")
    release: Moment | None = Field(None, description="An order's own step: it starts no earlier, while others may.")
    after_jobs: list[Id] = Field(
        default_factory=list,
        max_length=limits.MAX_RECORDS,
        description="An order's own step: the parts that it needs.",
        json_schema_extra={"default": []},
    )
    pin: Pin | None = None
    status: Literal["open", "done", "cancelled"] = Field(
        "open", description="An order's own step: only open is planned."
    )
    quantity_done: NonNegative = Field(0, description="An order's own step: the good units that it has made so far.")

    @property
    def figures(self) -> dict[str, float]:
        """Its hours, rates or minutes for each unit, by machine or group."""
        return self.hours or self.rates or self.minutes_each

    def run_hours(self, figure: float, quantity: float | None) -> float:
        """The hours that one of its `figures` comes to, for the order's whole quantity."""
        if self.hours:
            return figure
        return (quantity or 0) / figure if self.rates else (quantity or 0) * figure / 60

    @model_validator(mode="after")
    def _can_be_timed(self) -> Self:
        given = [name for name in ("hours", "rates", "minutes_each", "outside_hours") if getattr(self, name)]
        if not given:
            way_out = "give hours, rates or minutes_each by machine, or outside_hours"
            raise ValueError(f"(step {self.id}) can run nowhere; {way_out}")
        if len(given) > 1:
            raise ValueError(f"(step {self.id}) has {listing(given)}; give only one of them")
        if self.outside_hours and (own := [name for name in ("setup_minutes", "tool", "pin") if getattr(self, name)]):
            raise ValueError(
                f"(step {self.id}) is done outside, so it takes no {listing(own, last='or')}; leave it out"
            )
        return self


class StepPin(Pin):
    """Fixes one step's machine and, with `start`, when it starts."""

    step: Id | None = Field(None, description="It may be left out if only one step is done in the plant.")


def in_working_order(follows: Mapping[str, Sequence[str]]) -> tuple[list[str], list[str]]:
    """Names, each after those that it follows; or else none, and a circle that ends where it begins."""
    try:
        return list(TopologicalSorter(follows).static_order()), []
    except CycleError as error:
        return [], list(error.args[1])[::-1]


def _circle_text(circle: Sequence[str]) -> str:
    return " after ".join(circle if len(circle) <= 12 else [*circle[:10], "…", circle[-1]])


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
        raise ValueError(f"go in a circle: {_circle_text(circle)}; take one of them out of an after")
    return steps


# An order's or a product's, so both are refused when they are stored.
Routing = Annotated[list[Step], Field(min_length=1, max_length=MAX_STEPS_OF_A_JOB), AfterValidator(_sound)]


class RoutedJob(SuppliedJob):
    moments: ClassVar = Job.moments | {"steps/*/pin/start": False, "steps/*/release": False} | STEP_PIN_MOMENTS
    references: ClassVar = SuppliedJob.references | {
        "steps/*/hours": "machines",
        "steps/*/rates": "machines",
        "steps/*/minutes_each": "machines",
        "steps/*/pin/machine": "machines",
        "steps/*/tool": "tools",
        "steps/*/needs": "materials",
        **STEP_PIN_REFERENCES,
    }
    labels = ("steps/*/family",)
    order_fields = ("quantity", "after", "step_pins")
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

    @cached_property
    def step(self) -> dict[str, Step]:
        return {step.id: step for step in self.steps}

    def pinned_step(self) -> str | None:
        """The step that the job's own `pin` is for, if that is clear."""
        if self.pin is None or self.pin.step:
            return self.pin.step if self.pin else None
        inside = [step.id for step in self.steps if not step.outside_hours]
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


class JobshopPlant(Plant):
    kind: Literal["jobshop"]
    objective: Literal["weighted_tardiness", "makespan", "cost"] | None = None
    changeovers: FamilyChangeovers = FamilyChangeovers()
    costs: Costs = Costs()
    pausable: bool = Field(True, description="Work stops when a machine closes and goes on when it opens.")


def machines_named(machines: Sequence[Station]) -> dict[str, list[Station]]:
    """The machines that each id and each group stands for."""
    named = {machine.id: [machine] for machine in machines}
    for machine in machines:
        if machine.group and machine.group != machine.id:
            named.setdefault(machine.group, []).append(machine)
    return named


def figures_by_machine(step: Step, named: Mapping[str, Sequence[Station]]) -> Iterator[tuple[Station, float]]:
    """Each machine that a step names, with its hours or rate. A machine's own figure wins over its group's."""
    figures = step.figures
    for key, figure in figures.items():
        yield from ((one, figure) for one in named.get(key, ()) if one.id == key or one.id not in figures)


class JobshopProblem(JobshopPlant, Problem):
    machines: Sequence[Station] = []
    tools: Sequence[CountedTool] = []
    crews: Sequence[Crew] = []
    materials: Sequence[Material] = []
    jobs: Sequence[RoutedJob] = []

    @property
    def all_tools(self) -> Sequence[Tool]:
        return self.tools

    def tools_of(self, job: Job, op: Operation) -> Iterable[str]:
        assert isinstance(job, RoutedJob)
        step = job.step.get(str(op.part))
        return [step.tool] if step and step.tool else []

    def may_pause(self, job: Job) -> bool:
        assert isinstance(job, RoutedJob)
        return self.pausable if job.pausable is None else job.pausable

    def faults(self) -> Iterator[Fault]:
        tables = [self.changeovers, *(machine.changeovers for machine in self.machines if machine.changeovers)]
        priced = any(change.cost for one in tables for row in one.by_family.values() for change in row.values())
        yield from price_faults(self, self.costs, priced)
        named, total = machines_named(self.machines), 0
        for index in self.open_jobs():
            job = self.jobs[index]
            yield from (fault.under("jobs", index) for fault in _job_faults(job, named))
            if (total := total + len(job.steps)) > MAX_STEPS:
                fact = f"with job {job.id} the open orders have {total:,} steps, and a plan takes {MAX_STEPS:,} at most"
                yield Fault(("jobs", index), f"{fact}; put later orders on hold")
        yield from self._assembly_faults()

    def _assembly_faults(self) -> Iterator[Fault]:
        """Only a problem with a start is sure to have all its jobs: those being stored may name others."""
        index_of = {job.id: index for index, job in enumerate(self.jobs)}
        parts = {job.id: needed for job in self.jobs if job.is_open and (needed := job.parts)}
        for name, needed in parts.items() if self.start else ():
            for part in needed:
                other = self.jobs[index_of[part]] if part in index_of else None
                if other is None:
                    fact, way_out = "which the plan does not have", "add or mend that order"
                elif other.is_open or (other.is_done and other.status != "cancelled"):
                    continue
                else:
                    fact, way_out = f"which is {other.status.replace('_', ' ')}", f"open {part}, put {name} on hold"
                path = _path_of_part(self.jobs[index_of[name]], part)
                detail = f"job {name} comes after job {part}, {fact}; {way_out}, or take it out of {path[-2]}"
                yield Fault(("jobs", index_of[name], *path), detail)
        if circle := in_working_order(parts)[1]:
            detail = f"jobs wait for each other in a circle: {_circle_text(circle)}; take one of them out of an after"
            yield Fault(("jobs", index_of[circle[0]], "after"), detail)


def _path_of_part(job: RoutedJob, part: str) -> Path:
    if part in job.after:
        return "after", job.after.index(part)
    index = next(index for index, step in enumerate(job.steps) if part in step.after_jobs)
    return "steps", index, "after_jobs", job.steps[index].after_jobs.index(part)


def _job_faults(job: RoutedJob, named: Mapping[str, Sequence[Station]]) -> Iterator[Fault]:
    if job.pin and job.pinned_step() not in job.step:
        fact = f"is pinned at step {job.pin.step}, which it does not have" if job.pin.step else "has a pin for no step"
        yield Fault(("pin", "step"), f"job {job.id} {fact}; give the pin the step {listing(job.step, last='or')}")
    for listed in job.step_pins:
        at, pinned = (*path_of(job.step_pins, listed), "step"), f"job {job.id} is pinned at step {listed.step}"
        if listed.step not in job.step:
            yield Fault(at, f"{pinned}, which it does not have; drop that pin, or name {listing(job.step, last='or')}")
        elif listed.step == job.pinned_step():
            yield Fault(at, f"{pinned} twice, in pin and in step_pins; drop one of them")
    for index, step in enumerate(job.steps):
        what, pin = f"step {step.id} of job {job.id}", job.pin_of(step.id)
        able = [machine for machine, _ in figures_by_machine(step, named)]
        fitting = [one.id for one in able if one.capacity is None or room(step.size) <= room(one.capacity)]
        if able and not fitting:
            largest = max(able, key=lambda machine: machine.capacity or 0)
            fact = f"{what} has size {step.size:g}, but its largest machine, {largest.id}, takes {largest.capacity:g}"
            yield Fault(("steps", index, "size"), f"{fact}; split the order, or name a larger machine")
        elif pin and pin.machine not in fitting:
            path = (*job.pin_path(step.id), "machine")
            way_out = f"pin it to {listing(fitting, last='or')}" if fitting else "drop the pin"
            yield Fault(path, f"{what} is pinned to {pin.machine}, which cannot run it; {way_out}")
