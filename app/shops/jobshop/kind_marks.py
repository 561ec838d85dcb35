"""Says in the OpenAPI document which kinds of machine a field is for, so that a form can leave the others out."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

EVERY_KIND = (None, "extrusion", "oven", "furnace")

Kinds = Collection[str | None]  # None is a machine of no kind


def all_but(*kinds: str | None) -> Kinds:
    return [kind for kind in EVERY_KIND if kind not in kinds]


def marks(kinds_of: Mapping[Any, Kinds], machines_in: Collection[str] = ()) -> Callable[[dict[str, Any]], None]:
    """A model's `json_schema_extra`. A field that has several forms may be named with the JSON type of one.

    A step's kind is that of the machines in its fields `machines_in`.
    """

    def mark(schema: dict[str, Any]) -> None:
        schema |= {"x-machines-in": list(machines_in)} if machines_in else {}
        fields = schema["properties"]
        for name, kinds in kinds_of.items():
            if isinstance(name, str):
                part = fields[name]
            else:  # a reference to another model has no type
                part = next(form for form in fields[name[0]]["anyOf"] if form.get("type", "object") == name[1])
            part["x-kinds"] = list(kinds)

    return mark
