"""One step of a routing."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from plantsched.app.planning import limits
from plantsched.app.planning.faults import listing
from plantsched.app.planning.fields import (
    Id,
    Input,
    Minutes,
    Moment,
    NonNegative,
    NotBoolean,
    Positive,
    RunHours,
    Share,
    Text,
    WaitHours,
    empty,
)
from plantsched.app.planning.materials import Needs
from plantsched.app.planning.problem import Pin
from plantsched.app.planning.supplied import Operators
from plantsched.app.shops.borrowed_fields import like, one_or_object
from plantsched.app.shops.extrusion.problem import ExtrusionJob, Labelled
from plantsched.app.shops.furnace.problem import Casting, Side, Weight
from plantsched.app.shops.jobshop.kind_marks import Kinds, all_but, marks
from plantsched.app.shops.jobshop.stations import Able, Named
from plantsched.app.shops.lots import SplitInto
from plantsched.app.shops.oven.problem import OvenJob

# A step takes these only on machines of that kind.
FIELDS_OF_KINDS = {
    "extrusion": ("die", "co_machines", "co_die", *Labelled.model_fields),
    "oven": ("max_hours",),
    "furnace": ("weight_kg", "length_mm", "width_mm", "height_mm", "turnable", "machines"),
}
# By kind: the fields of any other step that its machines have no use for, each with the way out.
NO_USE: dict[str | None, dict[str, str]] = {
    "extrusion": {
        "tool": "give it as a die",
        "family": "give die, material or color, by which a line's changeovers go",
        "size": "leave it out",
    },
    "oven": {
        **dict.fromkeys(("rates", "minutes_each"), "give the hours of one load"),
        "setup_minutes": "give the heating between loads in changeovers",
        "tool": "leave it out",
    },
    "furnace": {
        **dict.fromkeys(("hours", "rates", "minutes_each"), "name its machines and its family, which has the hours"),
        **dict.fromkeys(("size", "size_each"), "give weight_kg and the three sides of one casting"),
        "setup_minutes": "give the heating between loads in changeovers",
        "tool": "leave it out",
    },
}
_OUTSIDE = ("outside_hours", "outside_days")
_TIMED_BY = ("hours", "rates", "minutes_each", *_OUTSIDE, "machines")
_ONLY_INSIDE = ("setup_minutes", "tool", "pin", "split_into", "size_each")

_MinutesByMachine = Annotated[dict[Id, Minutes], Field(max_length=limits.MAX_MACHINES)]
_Days = Annotated[float, Field(gt=0, le=limits.HORIZON_DAYS), NotBoolean]


def _kinds_by_field() -> dict[str, Kinds]:
    """Of the fields that not every machine has a use for."""
    unused = {name: [kind for kind in NO_USE if name in NO_USE[kind]] for names in NO_USE.values() for name in names}
    unused["size_each"].append("extrusion")
    unused |= {name: ["oven", "furnace"] for name in ("split_into", "transfer_quantity")}
    own: dict[str, Kinds] = {name: [kind] for kind, names in FIELDS_OF_KINDS.items() for name in names}
    return own | {name: all_but(*kinds) for name, kinds in unused.items()} | dict.fromkeys(_OUTSIDE, (None,))


class _PlainStep(Input):
    id: Id
    name: Text | None = Field(None, description="What is done, such as `Saw to length`.")
    key: Text | None = Field(None, description="The ERP's own key for it, such as a job card's id, for the way back.")
    hours: dict[Id, WaitHours] = empty(dict, "Run hours, on each machine or group that can do it. 0: a booking point.")
    rates: dict[Id, Positive] = empty(dict, "Units an hour, instead of `hours`.")
    minutes_each: dict[Id, Positive] = empty(dict, "Minutes for each unit, instead of `hours`.")
    outside_hours: RunHours | None = Field(None, description="A subcontractor's time, around the clock.")
    outside_days: _Days | None = Field(None, description="A subcontractor's time, in the days that the plant works.")
    wait_hours: WaitHours = Field(0, description="Cooling or transport after it, around the clock.")
    after: list[Id] | None = Field(None, description="The steps that it follows, instead of the one before it.")
    setup_minutes: Annotated[Minutes | _MinutesByMachine, one_or_object(Minutes, _MinutesByMachine)] | None = Field(
        None, description="Added to its changeover, whatever came before. It may be a map by machine or group."
    )
    family: Text | None = Field(None, description="The label for changeovers and loads; in a furnace, its cycle.")
    tool: Id | None = Field(None, description="It holds one copy while it runs.")
    size: Positive = Field(1, description="The whole order's room in a load.")
    size_each: Positive | None = Field(None, description="Each unit's room. It may take several loads.")
    transfer_quantity: Positive | None = Field(None, description="Its pieces go on in lots of this size, as it runs.")
    split_into: SplitInto = 1
    good_share: Share | None = Field(
        None, alias="yield", description="The share that comes out good. It and the steps before it work on more."
    )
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


class Step(Labelled, _PlainStep):
    """The fields from `material` on are for steps on extrusion lines, in ovens and in furnaces."""

    model_config = ConfigDict(
        json_schema_extra=marks(_kinds_by_field(), machines_in=[name for name in _TIMED_BY if name not in _OUTSIDE])
    )

    die: Id | None = like(ExtrusionJob, "die")
    co_machines: list[Id] | None = like(ExtrusionJob, "co_machines")
    co_die: Id | None = like(ExtrusionJob, "co_die")
    max_hours: RunHours | None = like(OvenJob, "max_hours")
    machines: Annotated[list[Id], Field(max_length=limits.MAX_MACHINES)] | None = Field(
        None, description="The furnaces that may take it, instead of `hours`: its time is its family's."
    )
    weight_kg: Weight | None = like(Casting, "weight_kg")
    length_mm: Side | None = like(Casting, "length_mm")
    width_mm: Side | None = like(Casting, "width_mm")
    height_mm: Side | None = like(Casting, "height_mm")
    turnable: bool | None = like(Casting, "turnable")

    @model_validator(mode="after")
    def _can_be_timed(self) -> Self:
        given = [name for name in _TIMED_BY if getattr(self, name)]
        if not given:
            way_out = (
                "give hours, rates or minutes_each by machine, outside_hours, outside_days, or a furnace's machines"
            )
            raise ValueError(f"(step {self.id}) can run nowhere; {way_out}")
        if len(given) > 1:
            raise ValueError(f"(step {self.id}) has {listing(given)}; give only one of them")
        if self.is_outside and (own := [name for name in _ONLY_INSIDE if self.gives(name)]):
            raise ValueError(
                f"(step {self.id}) is done outside, so it takes no {listing(own, last='or')}; leave it out"
            )
        return self

    @model_validator(mode="after")
    def _can_be_counted(self) -> Self:
        if self.good_share == 0:
            way_out = "give the share that comes out good, such as 0.8"
            raise ValueError(f"(step {self.id}) has a yield of 0, so nothing would ever come of it; {way_out}")
        for name in ("size", "rates", "minutes_each", "tool") if self.size_each else ():
            if self.gives(name):
                way_out = "give the hours of one load" if name in _TIMED_BY else "leave one of them out"
                raise ValueError(f"(step {self.id}) has size_each, so it takes no {name}; {way_out}")
        return self

    def gives(self, field: str) -> bool:
        """Whether a field says something that leaving it out would not."""
        value = getattr(self, field)
        return bool(value) and value != Step.model_fields[field].default

    @property
    def timed_by(self) -> str:
        return next(name for name in _TIMED_BY if getattr(self, name))

    @property
    def is_outside(self) -> bool:
        return bool(self.outside_hours or self.outside_days)

    @property
    def is_in_units(self) -> bool:
        """Its units may go into different loads."""
        return bool(self.size_each or self.machines)

    @property
    def room_taken(self) -> float:
        return self.size_each or self.size

    @property
    def yields(self) -> float:
        return 1 if self.good_share is None or self.status == "cancelled" else self.good_share

    @property
    def figures(self) -> dict[str, float]:
        """Its hours, rates or minutes for each unit, by machine or group. A furnace step has only the names."""
        return self.hours or self.rates or self.minutes_each or dict.fromkeys(self.machines or (), 0)

    def able(self, named: Named) -> Able:
        return named.able(tuple(self.figures))

    def run_hours(self, figure: float, pieces: float, ordered: float | None) -> float:
        """The hours that one of its `figures` comes to, for so many pieces. `hours` are for those ordered."""
        if self.hours:
            return figure * (pieces / (ordered or 1))
        return pieces / figure if self.rates else pieces * figure / 60
