"""A plant of work centres, and orders with routings."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

from pydantic import ConfigDict, Field

from plantsched.app.planning.changeover_tables import FamilyChangeovers
from plantsched.app.planning.costs import Costs, price_faults
from plantsched.app.planning.faults import Fault, Path
from plantsched.app.planning.fields import WaitHours
from plantsched.app.planning.materials import Material
from plantsched.app.planning.problem import Crew, Job, Plant, Problem, Tool
from plantsched.app.planning.schedule import Operation
from plantsched.app.shops.borrowed_fields import like
from plantsched.app.shops.extrusion.problem import ChangeoverCrews, Changeovers, Die
from plantsched.app.shops.furnace.problem import Family, Packing
from plantsched.app.shops.jobshop.kind_marks import marks
from plantsched.app.shops.jobshop.kinds import kind_faults
from plantsched.app.shops.jobshop.routings import RoutedJob, circle_text, in_working_order
from plantsched.app.shops.jobshop.stations import TABLES_BY_KIND, Named, Station
from plantsched.app.shops.jobshop.step_faults import job_faults, runs_of
from plantsched.app.shops.oven.problem import ObjectiveName, OvenPlant, soft_date_faults, usual_objective

MAX_STEPS = 50_000  # of the open jobs together. Each lot, casting and further load counts as one


class CountedTool(Tool):
    noun = "tool"


class PlantChangeovers(Changeovers, FamilyChangeovers):
    """`by_family` is for every machine but extrusion lines, and the rest is for those."""

    model_config = ConfigDict(json_schema_extra=TABLES_BY_KIND)


class JobshopPlant(Packing, Plant):
    model_config = ConfigDict(json_schema_extra=marks(dict.fromkeys(Packing.model_fields, ("furnace",))))

    kind: Literal["jobshop"]
    objective: ObjectiveName | None = like(OvenPlant, "objective")
    changeovers: PlantChangeovers = PlantChangeovers()
    costs: Costs = Costs()
    pausable: bool = Field(True, description="Work stops when a machine closes and goes on when it opens.")
    changeover_crews: ChangeoverCrews = None
    put_off_margin_hours: WaitHours | None = Field(
        None,
        description="If given, an order's earlier steps start as late as leaves them so many working hours to spare. "
        "Otherwise all work starts as early as it can.",
    )


class JobshopProblem(JobshopPlant, Problem):
    machines: Sequence[Station] = []
    tools: Sequence[CountedTool] = []
    dies: Sequence[Die] = []
    families: Sequence[Family] = []
    crews: Sequence[Crew] = []
    materials: Sequence[Material] = []
    jobs: Sequence[RoutedJob] = []

    @property
    def objective_name(self) -> ObjectiveName:
        return self.objective or usual_objective(self.jobs)

    @property
    def all_tools(self) -> Sequence[Tool]:
        return [*self.tools, *self.dies]

    def tools_of(self, job: Job, op: Operation) -> Iterable[str]:
        assert isinstance(job, RoutedJob)
        step = job.step.get(str(op.part))
        return dict.fromkeys(filter(None, (step.tool, step.die, step.co_die))) if step else ()

    def may_pause(self, job: Job) -> bool:
        assert isinstance(job, RoutedJob)
        return self.pausable if job.pausable is None else job.pausable

    def faults(self) -> Iterator[Fault]:
        tables: list[FamilyChangeovers] = [self.changeovers, *filter(None, (one.changeovers for one in self.machines))]
        priced = any(change.cost for one in tables for row in one.by_family.values() for change in row.values())
        yield from price_faults(self, self.costs, priced)
        yield from self._shared_id_faults()
        yield from soft_date_faults(self, self.jobs)
        named, total, sound = Named(self.machines), 0, []
        for index in self.open_jobs():
            job = self.jobs[index]
            if found := [fault.under("jobs", index) for fault in job_faults(job, named)]:
                yield from found
            elif total + (runs := runs_of(job, named)) > MAX_STEPS:
                what = "steps" if runs == len(job.steps) else "steps, lots, loads and castings"
                fact = f"with job {job.id} the open orders have {total + runs:,} {what}"
                way_out = "put later orders on hold" if runs <= MAX_STEPS else "correct its quantity, or split it"
                detail = f"{fact}, and a plan takes {MAX_STEPS:,} at most; {way_out}"
                yield Fault(("jobs", index), detail, is_of_size=True)
            else:
                total += runs
                sound.append(index)
        yield from kind_faults(self, sound)
        yield from self._assembly_faults()

    def _shared_id_faults(self) -> Iterator[Fault]:
        """Either of the two may be the one that is being stored."""
        shared = {tool.id for tool in self.tools} & {die.id for die in self.dies}
        for collection, records in (("tools", self.tools), ("dies", self.dies)) if shared else ():
            for index in (index for index, record in enumerate(records) if record.id in shared):
                detail = f"{records[index].id} is both a tool and a die; give one of them another id"
                yield Fault((collection, index, "id"), detail)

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
            detail = f"jobs wait for each other in a circle: {circle_text(circle)}; take one of them out of an after"
            yield Fault(("jobs", index_of[circle[0]], "after"), detail)


def _path_of_part(job: RoutedJob, part: str) -> Path:
    if part in job.after:
        return "after", job.after.index(part)
    index = next(index for index, step in enumerate(job.steps) if part in step.after_jobs)
    return "steps", index, "after_jobs", job.steps[index].after_jobs.index(part)
