"""For declaring the fields that a routing plant takes over from the other kinds."""

from typing import Any

from pydantic import BaseModel, Field, TypeAdapter, WrapValidator


def like(model: type[BaseModel], name: str) -> Any:
    """The default of an optional field that means what another model's does."""
    return Field(None, description=model.model_fields[name].description)


def one_or_object(one: Any, an_object: Any) -> WrapValidator:
    """Reads a union by the form of what is given, so that a fault is reported once, and not for each member."""
    adapters: dict[bool, TypeAdapter[Any]] = {False: TypeAdapter(one), True: TypeAdapter(an_object)}
    return WrapValidator(lambda value, _: adapters[isinstance(value, dict | BaseModel)].validate_python(value))
