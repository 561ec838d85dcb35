"""What a shop's models say about each field, in the terms that reading and writing a cell needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from plantsched.app.planning.fields import Day, Moment, Share, Start
from plantsched.app.planning.problem import FROM_THE_FLOOR
from plantsched.app.planning.shifts import TimeOfDay

Kind = Literal["text", "number", "share", "flag", "choice", "moment", "time", "any", "list", "map", "object"]

_ENDS = ("due", "deadline", "due_latest", "end", "until")
_UNITS = ("hours", "minutes", "kg", "mm", "cm")
_ALIASED: list[tuple[Any, Kind]] = [
    (Moment, "moment"),
    (Start, "moment"),
    (Day, "moment"),
    (TimeOfDay, "time"),
    (Share, "share"),
]
_PLAIN: dict[Any, Kind] = {str: "text", int: "number", float: "number", bool: "flag"}


@dataclass(frozen=True, eq=False)
class Shape:
    kind: Kind
    unit: str | None = None  # from the field's name, or from that of a field around it
    required: bool = False
    is_end: bool = False  # of a moment: a day or a week stands for its end
    is_reported: bool = False  # the floor's reports fill it in, so a template has no column for it
    choices: tuple[str, ...] = ()
    parts: Mapping[str, "Shape"] = field(default_factory=dict)  # an object's fields; under `*`, a list's or map's items
    spread: "Shape | None" = None  # of one value: the map or object that may be given instead, with a column a part

    @property
    def item(self) -> "Shape":
        return self.parts["*"]

    @property
    def is_simple(self) -> bool:
        """Whether it is one value."""
        return not self.parts


TEXT = Shape("text")


def shape_of(model: type[BaseModel]) -> Shape:
    return _shape(model, [], None, required=True)


def _shape(annotation: Any, marks: Sequence[Any], unit: str | None, required: bool = False) -> Shape:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _shape(arguments[0], [*marks, *arguments[1:]], unit, required)
    for alias, kind in _ALIASED:
        mark = get_args(alias)[1]
        if any(found is mark for found in marks) or _has_limits_of(mark, marks):
            return Shape(kind, required=required)
    if origin in (Union, UnionType):
        first, *others = (_shape(member, marks, unit, required) for member in arguments if member is not NoneType)
        spread = next((one for one in others if one.kind in ("map", "object")), None)
        return replace(first, spread=spread) if spread and first.is_simple else first
    if origin is Literal:
        return Shape("choice", required=required, choices=tuple(map(str, arguments)))
    if origin in (list, Sequence, dict):
        item = _shape(arguments[-1], [], unit)
        return Shape("map" if origin is dict else "list", unit, required, parts={"*": item})
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        parts = {
            info.alias or name: _shape(info.annotation, info.metadata, _unit(name) or unit, info.is_required())
            for name, info in annotation.model_fields.items()
            if name not in getattr(annotation, "synonyms", ())
        }
        parts |= {name: replace(part, is_end=True) for name, part in parts.items() if name in _ENDS}
        for name, info in annotation.model_fields.items():
            if info.json_schema_extra == FROM_THE_FLOOR:
                parts[name] = replace(parts[name] if parts[name].is_simple else Shape("any"), is_reported=True)
        return Shape("object", unit, required, parts=parts)
    return Shape(_PLAIN.get(annotation, "any"), unit, required)


def _has_limits_of(mark: Any, marks: Sequence[Any]) -> bool:
    """pydantic takes a `Field` apart into its limits, unless the type is optional."""
    limits = getattr(mark, "metadata", None)
    return bool(limits) and all(limit in marks for limit in limits or ())


def _unit(name: str) -> str | None:
    return next((word for word in name.split("_") if word in _UNITS), None)
