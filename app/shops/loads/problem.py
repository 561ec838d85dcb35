"""The fields that the problems of both kinds have: who may take a job, changeovers between loads, and prices."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar

from pydantic import Field

from plantsched.app.planning.changeover_tables import ANY, FamilyChangeovers, PricedTable, labels_in
from plantsched.app.planning.costs import Costs, price_faults
from plantsched.app.planning.faults import Fault, Path, listing
from plantsched.app.planning.fields import Id, Text
from plantsched.app.planning.limits import MAX_MACHINES, MAX_RECORDS
from plantsched.app.planning.materials import Material
from plantsched.app.planning.problem import Crew, Job, Plant, Problem
from plantsched.app.planning.supplied import StaffedMachine, SuppliedJob

_MOST_CHANGEOVERS = 4_000_000  # pairs of families, over all different tables; a search keeps 16 bytes for each


class LoadMachine(StaffedMachine):
    mounted: Text | None = Field(None, description="The family of its last load. None: the first needs no changeover.")
    changeovers: FamilyChangeovers = Field(FamilyChangeovers(), description="Replaces the plant's, entry by entry.")

    @property
    def heats_up(self) -> bool:
        return True


class LoadJob(SuppliedJob):
    references: ClassVar = SuppliedJob.references | {"machines": "machines"}

    machines: list[Id] = Field([], max_length=MAX_MACHINES, description="Only these may take it. None: any.")

    def may_use(self, machine: str) -> bool:
        return not self.machines or machine in self.machines


class LoadPlant(Plant):
    changeovers: FamilyChangeovers = Field(FamilyChangeovers(), description="Heating or cooling between two loads.")
    costs: Costs = Field(Costs(), description="The prices of the objective `cost`.")


class LoadProblem(LoadPlant, Problem):
    runs_unattended: ClassVar = True

    machines: Sequence[LoadMachine] = []
    crews: Sequence[Crew] = []
    materials: Sequence[Material] = []
    jobs: Sequence[LoadJob] = []

    def tables(self) -> Iterator[tuple[Path, str, PricedTable]]:
        """Each table of changeovers that has entries: where it stands, and whose it is."""
        owners: list[tuple[Path, str, LoadPlant | LoadMachine]] = [((), "the plant", self)]
        owners += [(("machines", at), f"{one.noun} {one.id}", one) for at, one in enumerate(self.machines)]
        for path, name, owner in owners:
            if any(owner.changeovers.by_family.values()):
                yield (*path, "changeovers", "by_family"), name, owner.changeovers.by_family

    def faults(self) -> Iterator[Fault]:
        entries = (entry for _, _, table in self.tables() for row in table.values() for entry in row.values())
        yield from price_faults(self, self.costs, any(entry.cost for entry in entries))
        named = {name for _, _, table in self.tables() for name in labels_in(table)} - {ANY}
        tables, families = len({repr(one.changeovers) for one in self.machines}), len(named)
        if tables * families**2 > _MOST_CHANGEOVERS:
            fact = f"{tables:,} different changeover tables over {families:,} families come to more than "
            way_out = f"let {ANY} stand for the families that are alike, or give fewer machines tables of their own"
            yield Fault(("changeovers",), f"{fact}{_MOST_CHANGEOVERS:,} changeovers; {way_out}")
        for index in self.open_jobs():
            job = self.jobs[index]
            if job.pin and not job.may_use(job.pin.machine):
                fact = f"{job.noun} {job.id} is pinned to {job.pin.machine}, which is not among its machines"
                way_out = f"pin it to {listing(job.machines, last='or')}, or add {job.pin.machine} to machines"
                yield Fault(("jobs", index, "pin", "machine"), f"{fact}; {way_out}")


def quantity_of(job: Job) -> int:
    return int(job.ordered or 1)


def quantity_faults(problem: Problem, things: str, count: Callable[[Any, int], int]) -> Iterator[Fault]:
    """Refuse each order that takes a plan past its limit. `count` gives the `things` that a job's open units need."""
    total = 0
    for index in problem.open_jobs() if len(problem.jobs) <= MAX_RECORDS else ():
        job = problem.jobs[index]
        left = quantity_of(job.rest(job.quantity_done))
        needed = count(job, left)
        if total + needed <= MAX_RECORDS:
            total += needed
            continue
        if needed > MAX_RECORDS:
            fact = f"job {job.id} has a quantity of {left:,} to make, which comes to {needed:,} {things}"
            way_out = "correct the quantity, or split the order and put the later parts on hold"
        else:
            fact = f"with job {job.id} the open orders come to {total + needed:,} {things}"
            way_out = "correct the quantities, or put later orders on hold"
        detail = f"{fact}, and one plan takes at most {MAX_RECORDS:,}; {way_out}"
        yield Fault(("jobs", index, "quantity"), detail, is_of_size=True)
