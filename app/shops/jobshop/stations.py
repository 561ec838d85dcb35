"""The machines of a routing plant. One that has a `kind` is also a machine of that kind of shop."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from operator import attrgetter
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar, cast

from pydantic import ConfigDict, Field, model_validator

from plantsched.app.planning.changeover_tables import FamilyChangeovers
from plantsched.app.planning.fields import NotBoolean, Positive, Text
from plantsched.app.planning.problem import Machine
from plantsched.app.planning.supplied import StaffedMachine
from plantsched.app.planning.validation import validate
from plantsched.app.shops.borrowed_fields import like, one_or_object
from plantsched.app.shops.extrusion.problem import Line, LineChangeovers, Mounted
from plantsched.app.shops.furnace.problem import Furnace, Side
from plantsched.app.shops.jobshop.kind_marks import Kinds, all_but, marks
from plantsched.app.shops.oven.problem import Oven

M = TypeVar("M", bound=Machine)
T = TypeVar("T")
MachineKind = Literal["extrusion", "oven", "furnace"]

SIZE_UNITS = 1_000_000
MACHINE_OF_KIND: dict[str, type[Machine]] = {"extrusion": Line, "oven": Oven, "furnace": Furnace}
A_MACHINE = {None: "a machine of no kind", "extrusion": "an extrusion line", "oven": "an oven", "furnace": "a furnace"}

_OF_A_FURNACE = ("max_weight_kg", "length_mm", "width_mm", "height_mm")
_SORT = attrgetter("kind", "capacity", "efficiency", *_OF_A_FURNACE)
_KINDS_BY_FIELD: dict[object, Kinds] = {
    **dict.fromkeys(_OF_A_FURNACE, ("furnace",)),
    "capacity": (None, "oven"),
    "efficiency": (None, "extrusion"),
    ("mounted", "string"): all_but("extrusion"),
    ("mounted", "object"): ("extrusion",),
}
TABLES_BY_KIND = marks(
    {**dict.fromkeys(LineChangeovers.model_fields, ("extrusion",)), "by_family": all_but("extrusion")}
)


def room(size: float) -> int:
    """A size or a capacity in whole millionths, so that sums are exact."""
    return max(1, int(round(size * SIZE_UNITS, 3)))


class StationChangeovers(LineChangeovers, FamilyChangeovers):
    """`by_family` is for any machine but an extrusion line, and the rest is for those."""

    model_config = ConfigDict(json_schema_extra=TABLES_BY_KIND)


class Station(StaffedMachine):
    model_config = ConfigDict(json_schema_extra=marks(_KINDS_BY_FIELD))
    references: ClassVar = Line.references
    labels = ("mounted", "group", *Line.labels)

    group: Text | None = Field(None, description="Its work centre. A step may name that instead of each machine.")
    capacity: Positive | None = Field(None, description="If given, it runs loads of steps whose sizes fit.")
    mounted: Annotated[Text | Mounted, one_or_object(Text, Mounted)] | None = Field(
        None, description="The family that it is set up for or, on an extrusion line, its die and labels."
    )
    efficiency: Annotated[float, Field(ge=0.001, le=1_000), NotBoolean] = Field(1, description="Divides run times.")
    changeovers: StationChangeovers | None = Field(None, description="Replaces the plant's, entry by entry.")
    kind: MachineKind | None = Field(
        None,
        description="It then takes that kind's fields, and follows its rules.",
        json_schema_extra={"x-is-kind": True},
    )
    max_weight_kg: Positive | None = like(Furnace, "max_weight_kg")
    length_mm: Side | None = like(Furnace, "length_mm")
    width_mm: Side | None = like(Furnace, "width_mm")
    height_mm: Side | None = like(Furnace, "height_mm")

    @model_validator(mode="after")
    def _has_the_fields_of_its_kind(self) -> Self:
        own = self.changeovers.model_dump(exclude_defaults=True) if self.changeovers else {}
        has_labels, is_a_line = isinstance(self.mounted, Mounted), self.kind == "extrusion"
        foreign = {
            **{name: self.kind != "furnace" and getattr(self, name) for name in _OF_A_FURNACE},
            **{f"changeovers.{name}": is_a_line == (name == "by_family") for name in own},
            "capacity": self.kind in ("extrusion", "furnace") and self.capacity,
            "efficiency": self.heats_up and self.efficiency != 1,
            "a die or labels in mounted": has_labels and not is_a_line,
            "a family in mounted": is_a_line and self.mounted and not has_labels,
        }
        if name := next((name for name, evidence in foreign.items() if evidence), None):
            raise ValueError(f"has {name}, which {A_MACHINE[self.kind]} does not take; leave it out, or correct kind")
        if self.kind:
            model = MACHINE_OF_KIND[self.kind]
            for fault in validate(model, self._fields_of(model), f"is {A_MACHINE[self.kind]}")[1]:
                raise ValueError(fault.detail)
        return self

    def _fields_of(self, model: type[Machine]) -> dict[str, Any]:
        fields = {name: getattr(self, name) for name in model.model_fields if name != "changeovers"}
        return fields | {"changeovers": self.changeovers and self.changeovers.model_dump(exclude_defaults=True)}

    def as_machine(self, model: type[M]) -> M:
        """The same machine, as its kind knows it."""
        return model.model_validate(self._fields_of(model))

    @property
    def heats_up(self) -> bool:
        return self.kind in ("oven", "furnace")

    @property
    def runs_unattended(self) -> bool:
        return self.capacity is not None or self.kind == "furnace"

    def takes(self, size: float) -> bool:
        """For a machine of no kind."""
        return self.capacity is None or room(size) <= room(self.capacity)


class Able:
    """The machines that some ids and groups stand for. A machine's own entry wins over its group's.

    A group may have a thousand machines, most of them alike. Whatever does not depend on a machine's name, calendar or
    state is worked out for `sorts`, which has the first machine of each sort.
    """

    def __init__(self, keys: Sequence[str], named: "Named") -> None:
        given = set(keys)
        found = [(key, one) for key in keys for one in named.get(key, ()) if one.id == key or one.id not in given]
        self.machines = [one for _, one in found]
        self.ids = [one.id for one in self.machines]
        self.sorts: list[Station] = []
        self._keys: list[str] = []  # by which each of the `sorts` is named
        self._sort_of: list[int] = []  # for each of the `machines`
        numbers: dict[object, int] = {}
        for key, one in found:
            if (sort := (key, *_SORT(one))) not in numbers:
                numbers[sort] = len(numbers)
                self.sorts.append(one)
                self._keys.append(key)
            self._sort_of.append(numbers[sort])

    @cached_property
    def names(self) -> set[str | None]:
        """Their ids and their groups."""
        return {*self.ids, *(one.group for one in self.machines)}

    def each(self, figures: Mapping[str, float], value: Callable[[Station, float], T | None]) -> dict[str, T]:
        """By machine, the `value` of its sort and its figure. One whose value is None is left out."""
        values = [value(one, figures[key]) for key, one in zip(self._keys, self.sorts, strict=True)]
        found = dict(zip(self.ids, map(values.__getitem__, self._sort_of), strict=True))
        if None in values:
            return {name: own for name, own in found.items() if own is not None}
        return cast(dict[str, T], found)


class Named(dict[str, list[Station]]):
    """The machines that each id and each group stands for."""

    def __init__(self, machines: Sequence[Station]) -> None:
        super().__init__({machine.id: [machine] for machine in machines})
        for machine in machines:
            if machine.group and machine.group != machine.id:
                self.setdefault(machine.group, []).append(machine)
        self._able: dict[tuple[str, ...], Able] = {}

    def able(self, keys: tuple[str, ...]) -> Able:
        if keys not in self._able:
            self._able[keys] = Able(keys, self)
        return self._able[keys]
