"""An extrusion plant and its orders."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from plantsched.app.planning import limits
from plantsched.app.planning.changeover_tables import MinutesTable, overlaid
from plantsched.app.planning.clock import from_hours
from plantsched.app.planning.costs import Costs, price_faults
from plantsched.app.planning.faults import Fault, listing
from plantsched.app.planning.fields import Count, Id, Input, Minutes, NotBoolean, Positive, RunHours, Text, empty
from plantsched.app.planning.materials import Material
from plantsched.app.planning.problem import Crew, Job, Plant, Problem, Tool
from plantsched.app.planning.schedule import Operation
from plantsched.app.planning.supplied import StaffedMachine, SuppliedJob
from plantsched.app.shops.lots import SplitInto, too_many_lots

LABELS = ("material", "color", "shape", "secondary", "product")
TABLES = ("by_product", "by_material", "by_color")
MAX_PRODUCTS = 2_000  # in the tables of changeovers by product


class Labelled(Input):
    """The labels that drive changeovers, but for the product. Having none differs from having one."""

    material: Text | None = None
    color: Text | None = None
    shape: Text | None = None
    secondary: Text | None = None


class Mounted(Labelled):
    """What earlier work left on a line."""

    product: Text | None = None
    die: Id | None = None


class ChangeoverMinutes(Input):
    first: Minutes = Field(75, description="On an empty line, instead of the others.")
    die: Minutes = Field(45, description="To change the die, or to move it from another line.")
    co_die: Minutes = Field(45, description="To change the co-extruder's die.")
    material: Minutes = Field(120, description="To change the material. It covers a change of colour.")
    color: Minutes = Field(30, description="To change the colour.")
    shape: Minutes = Field(15, description="To change the shape.")
    secondary: Minutes = Field(15, description="To change the secondary operation.")


class LineMinutes(Input):
    """The minutes in which one line differs from the plant."""

    first: Minutes | None = Field(None, description="Instead of the plant's.")
    die: Minutes | None = Field(None, description="Instead of the plant's.")
    co_die: Minutes | None = Field(None, description="Instead of the plant's.")
    material: Minutes | None = Field(None, description="Instead of the plant's.")
    color: Minutes | None = Field(None, description="Instead of the plant's.")
    shape: Minutes | None = Field(None, description="Instead of the plant's.")
    secondary: Minutes | None = Field(None, description="Instead of the plant's.")


class ChangeoverTables(Input):
    by_product: dict[Text, dict[Text, Minutes]] = Field(
        {}, max_length=MAX_PRODUCTS, description="From product, to product: minutes that replace the line's sum."
    )
    by_material: MinutesTable = Field({}, description="From material, to material: minutes that replace `material`.")
    by_color: MinutesTable = Field({}, description="From colour, to colour: minutes that replace `color`.")
    first_by_product: dict[Text, Minutes] = Field({}, description="Minutes that replace `first`.")


class LineChangeovers(ChangeoverTables):
    minutes: LineMinutes = LineMinutes()


class Changeovers(ChangeoverTables):
    minutes: ChangeoverMinutes = ChangeoverMinutes()

    def on(self, line: "Line") -> Self:
        """The rules of one line: its own entries, and the plant's for the rest."""
        if (own := line.changeovers) is None:
            return self
        tables = {name: overlaid(getattr(self, name), getattr(own, name)) for name in TABLES if getattr(own, name)}
        minutes = self.minutes.model_copy(update=own.minutes.model_dump(exclude_none=True))
        first = self.first_by_product | own.first_by_product
        return self.model_copy(update={**tables, "minutes": minutes, "first_by_product": first})


class Line(StaffedMachine):
    references: ClassVar = {"mounted/die": "dies"}
    labels = tuple(f"mounted/{label}" for label in LABELS)

    mounted: Mounted | None = Field(None, description="The first changeover starts from this; without it, `first`.")
    efficiency: Annotated[float, Field(ge=0.01, le=100), NotBoolean] = Field(
        1, description="Run times are divided by it."
    )
    changeovers: LineChangeovers | None = Field(None, description="Replaces the plant's, entry by entry.")


class Die(Tool):
    noun = "die"


class ExtrusionJob(Labelled, SuppliedJob):
    references: ClassVar = SuppliedJob.references | {
        "rates": "machines",
        "hours": "machines",
        "co_machines": "machines",
        "die": "dies",
        "co_die": "dies",
    }
    labels = LABELS
    alternatives = ("rates", "hours")

    quantity: Positive | None = None
    rates: dict[Id, Positive] = empty(dict, "Units an hour, on each machine that can run it.")
    hours: dict[Id, RunHours] = empty(dict, "Run hours on each machine, instead of `rates`.")
    die: Id | None = None
    co_machines: list[Id] = empty(list, "It also needs one of these, for the whole run.")
    co_die: Id | None = None
    setup_minutes: Minutes = Field(0, description="Added to its changeover, whatever came before.")
    pausable: bool | None = Field(None, description="Instead of the plant's.")
    split_into: SplitInto = 1

    @model_validator(mode="after")
    def _can_be_timed(self) -> Self:
        if self.rates and self.hours:
            raise ValueError("has both rates and hours; give only one of them")
        if not self.rates and not self.hours:
            raise ValueError("can run on no machine; give a quantity and rates, or hours, for at least one")
        if self.rates and self.quantity is None:
            raise ValueError("has rates but no quantity; give one, or give hours instead")
        for machine, hours in self.run_hours.items():
            if hours > limits.HORIZON_HOURS:
                horizon = f"the horizon of {limits.HORIZON_YEARS} years"
                raise ValueError(f"would run {hours:,.0f} h on {machine}, beyond {horizon}; check quantity and rate")
        if self.co_die and not self.co_machines:
            raise ValueError(f"has co_die {self.co_die} but no co_machines to mount it on; list them")
        if refusal := too_many_lots(self.split_into, self.quantity):
            raise ValueError(refusal)
        return self

    def lots_at(self, part: str | int | None) -> int:
        return self.split_into

    def rest(self, made: float, shares: Mapping[str, float] | None = None) -> Self:
        rest = super().rest(made)
        by_count = (rest.quantity or 1) / (self.quantity or 1)
        share = (shares or {}).get("") or by_count
        if share == 1 or (self.rates and math.isclose(share, by_count, rel_tol=1e-4)):
            return rest
        hours = {machine: min(hours * share, limits.HORIZON_HOURS) for machine, hours in self.run_hours.items()}
        return rest.model_copy(update={"hours": hours, "rates": {}})

    @property
    def run_hours(self) -> dict[str, float]:
        return self.hours or {machine: (self.quantity or 0) / rate for machine, rate in self.rates.items()}

    def run_seconds(self, line: Line, share: float = 1) -> int:
        """How long it, or a share of it, runs on a line that can run it."""
        hours = self.hours[line.id] if self.hours else (self.quantity or 0) / self.rates[line.id]
        return max(1, from_hours(hours * share / line.efficiency))


ChangeoverCrews = Annotated[Count | None, Field(description="How many changeovers can be under way at once.")]


class ExtrusionPlant(Plant):
    kind: Literal["extrusion"]
    objective: Literal["weighted_tardiness", "makespan", "cost"] | None = None
    costs: Costs = Field(Costs(), description="The prices of the objective `cost`.")
    changeovers: Changeovers = Changeovers()
    changeover_crews: ChangeoverCrews = None
    pausable: bool = Field(True, description="Work stops when a line closes and goes on when it opens.")


class ExtrusionProblem(ExtrusionPlant, Problem):
    machines: Sequence[Line] = []
    dies: Sequence[Die] = []
    crews: Sequence[Crew] = []
    materials: Sequence[Material] = []
    jobs: Sequence[ExtrusionJob] = []

    @property
    def all_tools(self) -> Sequence[Tool]:
        return self.dies

    def tools_of(self, job: Job, op: Operation) -> Iterable[str]:
        assert isinstance(job, ExtrusionJob)
        return dict.fromkeys(filter(None, (job.die, job.co_die)))

    def may_pause(self, job: Job) -> bool:
        assert isinstance(job, ExtrusionJob)
        return self.pausable if job.pausable is None else job.pausable

    def faults(self) -> Iterator[Fault]:
        if self.crews and self.changeover_crews:
            fact = "the plant has both changeover_crews and crews"
            yield Fault(("changeover_crews",), f"{fact}; drop changeover_crews, and give each crew its size")
        yield from price_faults(self, self.costs)
        copies = {die.id: die.copies for die in self.dies}
        runs = 0
        for index in self.open_jobs():
            job = self.jobs[index]
            yield from (fault.under("jobs", index) for fault in _job_faults(job, copies))
            if (runs := runs + job.split_into - 1) + len(self.jobs) > limits.MAX_RECORDS and job.split_into > 1:
                fact = f"with the lots of job {job.id} the orders come to more than {limits.MAX_RECORDS:,} runs"
                detail = f"{fact}, the most in one plan; split them into fewer lots"
                yield Fault(("jobs", index, "split_into"), detail, is_of_size=True)


def _job_faults(job: ExtrusionJob, copies: dict[str, int]) -> Iterator[Fault]:
    pinned_to = job.pin.machine if job.pin else None
    if pinned_to and pinned_to not in job.run_hours:
        able = listing(job.run_hours, last="or")
        yield Fault(("pin", "machine"), f"job {job.id} is pinned to {pinned_to}, which cannot run it; pin it to {able}")
    elif all({*job.co_machines} == {line} for line in ([pinned_to] if pinned_to else job.hours or job.rates)):
        fact = f"job {job.id} needs a co-extruder, but its only one, {job.co_machines[0]}, is its own machine"
        yield Fault(("co_machines",), f"{fact}; list another")
    if job.die and job.die == job.co_die and copies[job.die] < 2:
        fact = f"job {job.id} needs die {job.die} on two machines at once, but the plant has one"
        yield Fault(("co_die",), f"{fact}; name another die, or raise its copies")
