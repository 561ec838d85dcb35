"""A plant of batch ovens and its orders."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from plantsched.app.planning.clock import Clock, from_hours
from plantsched.app.planning.faults import Fault, listing, shown
from plantsched.app.planning.fields import Count, Moment, Positive, RunHours, Text
from plantsched.app.planning.limits import HORIZON, MAX_NUMBER
from plantsched.app.planning.problem import Job, Problem
from plantsched.app.planning.supplied import SuppliedJob
from plantsched.app.shops.loads.problem import LoadJob, LoadMachine, LoadPlant, LoadProblem, quantity_faults

ObjectiveName = Literal["dissatisfaction", "weighted_tardiness", "makespan", "cost"]

NOISE = 1e-12  # of a capacity: in binary, 0.1 + 0.2 is a little more than 0.3


class Oven(LoadMachine):
    capacity: Positive = Field(description="The room for one load, in the unit of the jobs' sizes.")

    @property
    def room(self) -> float:
        return self.capacity * (1 + NOISE)

    def holds(self, size: float) -> int:
        """How many units of this size one load takes."""
        return int(min(self.room / size, MAX_NUMBER))


class SoftlyDueJob(SuppliedJob):
    """A job that may lose its worth bit by bit after it is due."""

    moments: ClassVar = Job.moments | {"due_latest": True}
    order_fields = (*Job.order_fields, "due_latest")

    due_latest: Moment | None = Field(None, description="Satisfaction falls from 1 at `due` to 0 here.")

    @model_validator(mode="after")
    def _has_both_dates(self) -> Self:
        if self.due_latest is not None and self.due is None:
            raise ValueError("has due_latest but no due; give a due as well, the same one if there is no grace")
        return self

    @property
    def worthless_from(self) -> Moment | None:
        return self.due_latest


def usual_objective(jobs: Sequence[SoftlyDueJob]) -> ObjectiveName:
    return "dissatisfaction" if any(job.due_latest is not None for job in jobs) else "weighted_tardiness"


class OvenJob(SoftlyDueJob, LoadJob):
    labels = ("family",)

    hours: RunHours = Field(description="Its least time inside.")
    size: Positive = Field(description="The room that one unit takes.")
    family: Text | None = Field(None, description="Only equal families share a load. Having none is a family too.")
    quantity: Count = Field(1, description="That many units of `size` each, which may go in different loads.")
    max_hours: RunHours | None = Field(None, description="It may not be in a load that lasts longer.")

    @model_validator(mode="after")
    def _may_stay_long_enough(self) -> Self:
        if self.seconds > self.most_seconds:
            fact = f"needs {shown(self.hours)} hours, but has max_hours {shown(self.max_hours)}"
            raise ValueError(f"{fact}; make max_hours at least as long, or leave it out")
        return self

    @property
    def seconds(self) -> int:
        return from_hours(self.hours)

    @property
    def most_seconds(self) -> int:
        return HORIZON if self.max_hours is None else from_hours(self.max_hours)


class OvenPlant(LoadPlant):
    kind: Literal["oven"]
    objective: ObjectiveName | None = Field(
        None, description="By default `dissatisfaction` if any job has a `due_latest`, and else `weighted_tardiness`."
    )


class OvenProblem(OvenPlant, LoadProblem):
    machines: Sequence[Oven] = []
    jobs: Sequence[OvenJob] = []

    @property
    def objective_name(self) -> ObjectiveName:
        return self.objective or usual_objective(self.jobs)

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        ovens = {oven.id: oven for oven in self.machines}
        largest = max(self.machines, key=lambda oven: oven.capacity, default=None)
        for index in self.open_jobs():
            yield from (fault.under("jobs", index) for fault in _size_faults(self.jobs[index], ovens, largest))
        if largest:
            yield from quantity_faults(self, "loads", partial(_loads_needed, ovens, largest))
        yield from soft_date_faults(self, self.jobs)


def soft_date_faults(problem: Problem, jobs: Sequence[SoftlyDueJob]) -> Iterator[Fault]:
    with suppress(ValueError):  # a start that the clocks skip is reported where it is read
        clock = Clock(problem.start or "2000-01-01", problem.timezone)
        for index, job in enumerate(jobs):
            yield from (fault.under("jobs", index) for fault in _date_faults(job, clock))


def _loads_needed(ovens: dict[str, Oven], largest: Oven, job: OvenJob, units: int) -> int:
    """Count the job's loads in the largest oven that it may use. One too large for it is refused for its size."""
    most = (ovens[job.pin.machine] if job.pin else _largest_for(job, ovens, largest)).holds(job.size)
    return -(-units // most) if most else 1


def _largest_for(job: OvenJob, ovens: dict[str, Oven], largest: Oven) -> Oven:
    return max((ovens[name] for name in job.machines), key=lambda oven: oven.capacity, default=largest)


def _size_faults(job: OvenJob, ovens: dict[str, Oven], largest: Oven | None) -> Iterator[Fault]:
    size = f"job {job.id} has size {shown(job.size)}"
    if largest is None:
        yield Fault((), f"job {job.id} needs an oven, but the plant has none; add one to machines")
    elif job.size > largest.room:
        fact = f"{size}; the largest oven, {largest.id}, holds {shown(largest.capacity)}"
        yield Fault(("size",), f"{fact}; correct its size, or give the size of one unit and a quantity")
    elif job.size > (own := _largest_for(job, ovens, largest)).room:
        fact = f"{size}; the largest of its machines, {own.id}, holds {shown(own.capacity)}"
        yield Fault(("machines",), f"{fact}; correct its size, or add {largest.id} to its machines")
    elif job.pin and job.size > (pinned := ovens[job.pin.machine]).room:
        able = listing((name for name, oven in ovens.items() if job.size <= oven.room and job.may_use(name)), last="or")
        fact = f"{size}, but is pinned to {pinned.id}, which holds {shown(pinned.capacity)}"
        yield Fault(("pin", "machine"), f"{fact}; pin it to {able}")


def _date_faults(job: SoftlyDueJob, clock: Clock) -> Iterator[Fault]:
    if job.due is None or job.due_latest is None:
        return
    if clock.seconds(job.due_latest, is_end=True) < clock.seconds(job.due, is_end=True):
        fact = f"job {job.id} has due_latest {_written(job.due_latest)}, before its due {_written(job.due)}"
        yield Fault(("due_latest",), f"{fact}; make it the later of the two, or leave it out")


def _written(moment: str | float) -> str:
    return moment if isinstance(moment, str) else f"{shown(moment)} h"
