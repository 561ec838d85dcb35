"""A heat-treatment shop and its castings."""

from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from plantsched.app.model.chambers.measures import Interior, Measures, Piece, dimensions, figure, turns
from plantsched.app.planning.changeover_tables import ANY
from plantsched.app.planning.faults import Fault, listing
from plantsched.app.planning.fields import Count, Id, Input, NonNegative, Positive, RunHours, Share
from plantsched.app.planning.problem import Record
from plantsched.app.shops.loads.problem import LoadJob, LoadMachine, LoadPlant, LoadProblem, quantity_faults

# Within these limits, sums of whole billionths fit into 64 bits.
Side = Annotated[Positive, Field(ge=0.001, le=1e6)]
Gap = Annotated[NonNegative, Field(le=1e6)]
Weight = Annotated[Positive, Field(le=1e6)]

_SIDES = (("length_mm", "long", "longest"), ("width_mm", "wide", "widest"), ("height_mm", "high", "highest"))


class Furnace(LoadMachine):
    noun = "furnace"
    references: ClassVar = {"mounted": "families"}

    max_weight_kg: Positive = Field(description="The most that one load may weigh.")
    length_mm: Side = Field(description="The chamber's length, along x.")
    width_mm: Side = Field(description="The chamber's width, along y.")
    height_mm: Side = Field(description="The chamber's height, along z.")

    @property
    def sides(self) -> tuple[float, float, float]:
        return self.length_mm, self.width_mm, self.height_mm

    @property
    def measures(self) -> Measures:
        return Measures.of_room(*self.sides, self.max_weight_kg)


class Family(Record):
    noun = "family"

    hours: RunHours = Field(description="How long a load of this heat-treatment cycle takes.")


class Casting(LoadJob):
    noun = "casting"
    references: ClassVar = LoadJob.references | {"family": "families"}

    family: Id = Field(description="Its heat-treatment cycle. A load holds one family.")
    weight_kg: Weight = Field(description="Counts toward the load's weight limit.")
    length_mm: Side = Field(description="Lies along the chamber's length, unless it is turned.")
    width_mm: Side = Field(description="Lies along the chamber's width, unless it is turned.")
    height_mm: Side = Field(description="Always upright.")
    turnable: bool = Field(False, description="It may be turned a quarter about the vertical.")
    quantity: Count = Field(1, description="That many equal castings, which may go in different loads.")

    @property
    def piece(self) -> Piece:
        return Piece(self.length_mm, self.width_mm, self.height_mm, self.weight_kg, self.turnable)

    @property
    def measures(self) -> Measures:
        return self.piece.measures

    def fits(self, furnace: Furnace) -> bool:
        return bool(turns(self.measures, self.turnable, furnace.measures))


class Packing(Input):
    """A plant's rules for packing its furnaces."""

    gap_mm: Gap = Field(0, description="The clearance between castings that stand side by side.")
    min_support: Share = Field(0, description="The share of a stacked casting's base that must be carried.")
    stacking: bool = Field(True, description="If false, every casting stands on the floor.")

    def interior_of(self, furnace: Furnace) -> Interior:
        return Interior(furnace.id, *furnace.sides, furnace.max_weight_kg, self.gap_mm, self.min_support, self.stacking)


class FurnacePlant(Packing, LoadPlant):
    kind: Literal["furnace"]
    objective: Literal["makespan", "weighted_tardiness", "cost"] | None = None


class FurnaceProblem(FurnacePlant, LoadProblem):
    machines: Sequence[Furnace] = []
    families: Sequence[Family] = []
    jobs: Sequence[Casting] = []

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        yield from self._unknown_families()
        yield from quantity_faults(self, "castings", lambda _, units: units)
        furnaces = {furnace.id: furnace for furnace in self.machines}
        for index in self.open_jobs() if furnaces else ():
            casting = self.jobs[index]
            if not any(casting.fits(furnace) for furnace in self.machines):
                yield from (fault.under("jobs", index) for fault in _fits_nowhere(casting, self.machines))
            elif casting.machines and not any(casting.fits(furnaces[name]) for name in casting.machines):
                able = listing((furnace.id for furnace in self.machines if casting.fits(furnace)), last="or")
                fact = f"casting {casting.id} is {_bulk(casting)}, which none of its machines takes"
                way_out = _if_turned(casting, [furnaces[name] for name in casting.machines]) or f"add {able} to them"
                yield Fault(("jobs", index, "machines"), f"{fact}; {way_out}")
            elif casting.pin and not casting.fits(pinned_to := furnaces[casting.pin.machine]):
                own = casting.machines or furnaces
                able = listing((name for name in own if casting.fits(furnaces[name])), last="or")
                fact = f"casting {casting.id} is {_bulk(casting)} and pinned to {_takes(pinned_to)}"
                way_out = _if_turned(casting, [pinned_to]) or f"pin it to {able}"
                yield Fault(("jobs", index, "pin", "machine"), f"{fact}; {way_out}")

    def _unknown_families(self) -> Iterator[Fault]:
        known = {ANY, *(family.id for family in self.families)}
        for path, owner, table in self.tables():
            places = {column: (row, column) for row in table for column in table[row]} | {row: (row,) for row in table}
            for name in (name for name in places if name not in known):
                fact = f"the changeovers of {owner} name family {name}, which the plant does not have"
                detail = f"{fact}; add it to families, or correct the name"
                yield Fault((*path, *places[name]), detail, missing=("families", name))


def _bulk(casting: Casting) -> str:
    return f"{dimensions(casting.piece.sides())} and {figure(casting.weight_kg)} kg"


def _takes(furnace: Furnace) -> str:
    return f"{furnace.id}, which takes {dimensions(furnace.sides)} and {figure(furnace.max_weight_kg)} kg"


def _if_turned(casting: Casting, furnaces: Sequence[Furnace]) -> str | None:
    able = [furnace.id for furnace in furnaces if turns(casting.measures, True, furnace.measures)]
    return f"it fits {listing(able, last='or')} only when turned, so set turnable to true" if able else None


def _fits_nowhere(casting: Casting, furnaces: Sequence[Furnace]) -> list[Fault]:
    way_out = _if_turned(casting, furnaces) or "correct the figure, or put it on hold"
    facts = {}
    strongest = max(furnaces, key=lambda furnace: furnace.max_weight_kg)
    if casting.measures.weight > strongest.measures.weight:
        limit = f"the strongest furnace, {strongest.id}, takes {figure(strongest.max_weight_kg)} kg"
        facts["weight_kg"] = f"weighs {figure(casting.weight_kg)} kg; {limit}"
    footprint = casting.measures._replace(height=0, weight=0)
    lies_flat = any(turns(footprint, casting.turnable, furnace.measures) for furnace in furnaces)
    for axis, (field, adjective, most) in enumerate(_SIDES):
        _, largest = max(((furnace.sides[axis], furnace) for furnace in furnaces), key=lambda pair: pair[0])
        if casting.measures[axis] > largest.measures[axis] and (field == "height_mm" or not lies_flat):
            limit = f"the {most} furnace, {largest.id}, takes {figure(largest.sides[axis])} mm"
            facts[field] = f"is {figure(casting.piece.sides()[axis])} mm {adjective}; {limit}"
    if facts:
        return [Fault((field,), f"casting {casting.id} {fact}; {way_out}") for field, fact in facts.items()]
    limits = "; ".join(f"not {_takes(furnace)}" for furnace in furnaces[:4])
    return [
        Fault((), f"casting {casting.id} is {_bulk(casting)}, and no one furnace takes all that: {limits}; {way_out}")
    ]
