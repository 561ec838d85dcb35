"""An extrusion plant and its orders."""

from collections.abc import Iterator, Sequence
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from plantsched.app.planning import limits
from plantsched.app.planning.clock import from_hours
from plantsched.app.planning.faults import Fault, listing
from plantsched.app.planning.fields import Count, Id, Input, Minutes, Positive, RunHours, Text
from plantsched.app.planning.problem import Job, Machine, Plant, Problem, Record

LABELS = ("material", "color", "shape", "secondary", "product")
MAX_PRODUCTS = 2_000  # in the tables of changeovers by product


class Labelled(Input):
    """The labels that drive changeovers. Having none differs from having one."""

    material: Text | None = None
    color: Text | None = None
    shape: Text | None = None
    secondary: Text | None = None
    product: Text | None = None


class Mounted(Labelled):
    """What earlier work left on a line."""

    die: Id | None = None


class Line(Machine):
    references: ClassVar = {"mounted/die": "dies"}
    labels = tuple(f"mounted/{label}" for label in LABELS)

    mounted: Mounted | None = Field(None, description="The first changeover starts from this; without it, `first`.")


class Die(Record):
    noun = "die"

    copies: Count = Field(1, description="Identical dies in the plant.")


class ExtrusionJob(Labelled, Job):
    references: ClassVar = Job.references | {
        "rates": "machines",
        "hours": "machines",
        "co_machines": "machines",
        "die": "dies",
        "co_die": "dies",
    }
    labels = LABELS
    alternatives = ("rates", "hours")

    quantity: Positive | None = None
    rates: dict[Id, Positive] = Field({}, description="Units an hour, on each machine that can run it.")
    hours: dict[Id, RunHours] = Field({}, description="Run hours on each machine, instead of `rates`.")
    die: Id | None = None
    co_machines: list[Id] = Field([], description="It also needs one of these, for the whole run.")
    co_die: Id | None = None
    pausable: bool | None = Field(None, description="Instead of the plant's.")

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
        return self

    def rest(self, made: float) -> Self:
        rest = super().rest(made)
        if rest is not self and self.hours:
            share = (rest.quantity or 1) / (self.quantity or 1)
            rest.hours = {machine: hours * share for machine, hours in self.hours.items()}
        return rest

    @property
    def run_hours(self) -> dict[str, float]:
        return self.hours or {machine: (self.quantity or 0) / rate for machine, rate in self.rates.items()}

    def run_seconds(self, machine: str) -> int | None:
        """None if it cannot run there."""
        if machine in self.rates:
            return max(1, from_hours((self.quantity or 0) / self.rates[machine]))
        return from_hours(self.hours[machine]) if machine in self.hours else None

    def placements(self, pinned_to: str | None = None) -> list[tuple[str, str | None]]:
        """Each machine that it may use, with each co-extruder."""
        helpers: list[str | None] = [*dict.fromkeys(self.co_machines)] or [None]
        machines = [machine for machine in self.hours or self.rates if pinned_to in (None, machine)]
        return [(machine, helper) for machine in machines for helper in helpers if helper != machine]


class ChangeoverMinutes(Input):
    first: Minutes = 75
    die: Minutes = 45
    co_die: Minutes = 45
    material: Minutes = 120
    color: Minutes = 30
    shape: Minutes = 15
    secondary: Minutes = 15


class Changeovers(Input):
    minutes: ChangeoverMinutes = ChangeoverMinutes()
    by_product: dict[Text, dict[Text, Minutes]] = Field(
        {}, max_length=MAX_PRODUCTS, description="From product, to product: minutes that replace the line's sum."
    )
    first_by_product: dict[Text, Minutes] = Field({}, description="Minutes that replace `first`.")


class ExtrusionPlant(Plant):
    kind: Literal["extrusion"]
    objective: Literal["weighted_tardiness", "makespan"] | None = None
    changeovers: Changeovers = Changeovers()
    changeover_crews: Count | None = Field(None, description="How many changeovers can be under way at once.")
    pausable: bool = Field(True, description="Work stops when a line closes and goes on when it opens.")


class ExtrusionProblem(ExtrusionPlant, Problem):
    machines: Sequence[Line] = []
    dies: Sequence[Die] = []
    jobs: Sequence[ExtrusionJob] = []

    def may_pause(self, job: Job) -> bool:
        assert isinstance(job, ExtrusionJob)
        return self.pausable if job.pausable is None else job.pausable

    def faults(self) -> Iterator[Fault]:
        copies = {die.id: die.copies for die in self.dies}
        for index in self.open_jobs():
            yield from (fault.under("jobs", index) for fault in _job_faults(self.jobs[index], copies))


def _job_faults(job: ExtrusionJob, copies: dict[str, int]) -> Iterator[Fault]:
    pinned_to = job.pin.machine if job.pin else None
    if pinned_to and job.run_seconds(pinned_to) is None:
        able = listing(job.run_hours, last="or")
        yield Fault(("pin", "machine"), f"job {job.id} is pinned to {pinned_to}, which cannot run it; pin it to {able}")
    elif not job.placements(pinned_to):
        fact = f"job {job.id} needs a co-extruder, but its only one, {job.co_machines[0]}, is its own machine"
        yield Fault(("co_machines",), f"{fact}; list another")
    if job.die and job.die == job.co_die and copies[job.die] < 2:
        fact = f"job {job.id} needs die {job.die} on two machines at once, but the plant has one"
        yield Fault(("co_die",), f"{fact}; name another die, or raise its copies")
