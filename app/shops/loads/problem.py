"""The fields that the problems of both kinds have: who may take a job, changeovers between loads, and prices."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

from pydantic import Field

from plantsched.app.planning.changeover_tables import ANY, FamilyChangeovers, PricedTable
from plantsched.app.planning.costs import Costs, PricedMachine, price_faults
from plantsched.app.planning.faults import Fault, Path, listing
from plantsched.app.planning.fields import Id, Text
from plantsched.app.planning.limits import MAX_MACHINES
from plantsched.app.planning.problem import Job, Plant, Problem

_MOST_CHANGEOVERS = 4_000_000  # pairs of families, over all different tables; a search keeps 16 bytes for each


class LoadMachine(PricedMachine):
    mounted: Text | None = Field(None, description="The family of its last load. None: the first needs no changeover.")
    changeovers: FamilyChangeovers = Field(FamilyChangeovers(), description="Replaces the plant's, entry by entry.")


class LoadJob(Job):
    references: ClassVar = Job.references | {"machines": "machines"}

    machines: list[Id] = Field([], max_length=MAX_MACHINES, description="Only these may take it. None: any.")

    def may_use(self, machine: str) -> bool:
        return not self.machines or machine in self.machines


class LoadPlant(Plant):
    changeovers: FamilyChangeovers = Field(FamilyChangeovers(), description="Heating or cooling between two loads.")
    costs: Costs = Field(Costs(), description="The prices of the objective `cost`.")


class LoadProblem(LoadPlant, Problem):
    runs_unattended: ClassVar = True

    machines: Sequence[LoadMachine] = []
    jobs: Sequence[LoadJob] = []

    def tables(self) -> Iterator[tuple[Path, str, PricedTable]]:
        """Each table of changeovers that has entries: where it stands, and whose it is."""
        owners: list[tuple[Path, str, LoadPlant | LoadMachine]] = [((), "the plant", self)]
        owners += [(("machines", at), f"{one.noun} {one.id}", one) for at, one in enumerate(self.machines)]
        for path, name, owner in owners:
            if any(owner.changeovers.by_family.values()):
                yield (*path, "changeovers", "by_family"), name, owner.changeovers.by_family

    def named_families(self) -> set[str]:
        """The families that some table tells from the others."""
        return {name for _, _, table in self.tables() for row in table for name in (row, *table[row])} - {ANY}

    def faults(self) -> Iterator[Fault]:
        entries = (entry for _, _, table in self.tables() for row in table.values() for entry in row.values())
        yield from price_faults(self, self.costs, any(entry.cost for entry in entries))
        tables, families = len({repr(one.changeovers) for one in self.machines}), len(self.named_families())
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
