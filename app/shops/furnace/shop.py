"""The furnace kind, as the rest of the service sees it."""

from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean
from types import MappingProxyType
from typing import Any

from plantsched.app.model.checker.auditing import run_hours
from plantsched.app.model.model import Model
from plantsched.app.planning.audit import Audit, Plan
from plantsched.app.planning.faults import Fault
from plantsched.app.planning.figures import Figure
from plantsched.app.planning.materials import Material
from plantsched.app.planning.problem import Crew
from plantsched.app.planning.rules import weighted_tardiness
from plantsched.app.shops.furnace import parameters
from plantsched.app.shops.furnace.describing import casting_notes, draw_named_load, furnace_batch, stacks_of
from plantsched.app.shops.furnace.problem import (
    Casting,
    Family,
    Furnace,
    FurnacePlant,
    FurnaceProblem,
)
from plantsched.app.shops.furnace.schedule import FurnaceOperation, FurnaceSchedule, FurnaceWeek
from plantsched.app.shops.furnace.to_model import to_model
from plantsched.app.shops.loads.describing import drawing_name
from plantsched.app.shops.loads.shop import LOAD_RULES, LoadShop
from plantsched.app.shops.shop import Document, Method

MOST_EXACT_CASTINGS = 60
TOO_LARGE = f"quantities that come to more than {MOST_EXACT_CASTINGS} castings"
_CLASSIC = "classic.methods"
_ON_SHELVES = ("a job's machines",)
_SHELF_RULES = {
    "slb": "longest first",
    "swb": "widest first: the rule that the paper recommends",
    "shb": "highest first",
    "svb": "largest volume first",
    "ssb": "heaviest first",
    "sdb": "earliest due date first",
    "svdb": "largest volume over due date first",
    "ssdb": "largest weight over due date first",
    "srb": "earliest release first",
}
_METHODS = {
    "auto": Method("The best plan in the time given, placed freely, under every rule.", None, honours=LOAD_RULES),
    "exact": Method(
        "CP-SAT with real placement. It proves the optimum for about a dozen castings.",
        None,
        refuses=(TOO_LARGE,),
        max_jobs=MOST_EXACT_CASTINGS,
        honours=LOAD_RULES,
    ),
    **{
        name: Method(f"Shelves, {order}.", f"{_CLASSIC}:{name}", refuses=("pin.start",), honours=_ON_SHELVES)
        for name, order in _SHELF_RULES.items()
    },
    "genetic": Method(
        "The paper's genetic algorithm over shelf orders.",
        f"{_CLASSIC}:genetic",
        parameters.Genetic,
        ("pin.start",),
        honours=_ON_SHELVES,
    ),
}


class FurnaceShop(LoadShop[FurnaceProblem, FurnaceOperation, FurnaceSchedule]):
    kind = "furnace"
    title = "Heat-treatment furnaces"
    plant = FurnacePlant
    problem = FurnaceProblem
    records = MappingProxyType(
        {"families": Family, "machines": Furnace, "crews": Crew, "materials": Material, "jobs": Casting}
    )
    operation = FurnaceOperation
    schedule = FurnaceSchedule
    objectives = ("makespan", "weighted_tardiness", "cost")
    methods = _METHODS
    figures = MappingProxyType(
        {
            "loads": Figure("Loads"),
            "furnace_hours": Figure("Furnace time", "h"),
            "weight_fill": Figure("Weight limit used", "%"),
            "volume_fill": Figure("Chamber filled", "%"),
        }
    )

    def rules_in_use(self, week: FurnaceWeek) -> Iterator[str]:
        yield from super().rules_in_use(week)
        if len(week.job) <= MOST_EXACT_CASTINGS < self.units_to_plan(week):
            yield TOO_LARGE

    def model(self, week: FurnaceWeek) -> Model:
        return week.derived(to_model)

    def in_load(self, units: int, planned: Sequence[FurnaceOperation], **fields: Any) -> list[FurnaceOperation]:
        places = [op.model_dump(include={"position_mm", "turned"}) for op in planned[:units]]
        places += [{"position_mm": [0, 0, 0]}] * (units - len(places))
        return [FurnaceOperation.at(0, 0, **fields, **place) for place in places]

    def faults(self, week: FurnaceWeek) -> Iterator[tuple[str, Fault]]:
        if week.machine:
            yield from super().faults(week)
        elif job := next(iter(week.job), None):
            yield job, Fault((), f"casting {job} needs a furnace, and the plant has none; add one to machines")

    def audit(self, week: FurnaceWeek, operations: Sequence[FurnaceOperation]) -> Audit:
        audit, stacks = super().audit(week, operations), stacks_of(self.model(week), operations)
        audit.kpis = {
            "weighted_tardiness": round(weighted_tardiness(week, operations), 6),
            "loads": len(stacks),
            "furnace_hours": round(run_hours([stack.load for stack in stacks]), 6),
            "weight_fill": round(fmean([stack.weight_fill for stack in stacks] or [0]), 4),
            "volume_fill": round(fmean([stack.volume_fill for stack in stacks] or [0]), 4),
        }
        return audit

    def details(
        self, week: FurnaceWeek, plan: Plan[FurnaceOperation], served: Sequence[Plan[FurnaceOperation]]
    ) -> Document:
        batches = list(map(furnace_batch, stacks_of(self.model(week), plan.operations)))
        return {"batches": batches, "drawings": [drawing_name(batch.id) for batch in batches]}

    def notes(self, week: FurnaceWeek, plan: Plan[FurnaceOperation]) -> Iterable[list[str]]:
        notes = casting_notes(self.model(week), plan.operations)
        return (notes[id(op)] for op in plan.operations)

    def draw(self, week: FurnaceWeek, schedule: FurnaceSchedule, name: str) -> str | None:
        return draw_named_load(self.model(week), schedule.operations, name)

    def warm_up_cases(self) -> Iterator[tuple[Document, Document]]:
        """The later weeks are late, and a pin keeps `auto` from the bound, so that every part of it has a turn."""
        options, example = {"threads": 1, "max_evaluations": 20_000}, self.example()
        yield example, options | {"method": "swb"}
        block = {"family": "F1", "weight_kg": 1_000, "length_mm": 500, "width_mm": 500, "height_mm": 500, "due": 1}
        jobs = [block | {"id": f"J{number}", "release": number} for number in range(20)]
        jobs[0] |= {"pin": {"machine": "HT1", "start": 12}}
        for objective in ("makespan", "weighted_tardiness"):
            yield example | {"jobs": jobs, "objective": objective}, options
        yield example | {"jobs": [jobs[0] | {"quantity": 3}]}, options


SHOP = FurnaceShop()
