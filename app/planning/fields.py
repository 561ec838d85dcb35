"""The field types that records are made of. A validator's message goes on from the field's name."""

import math
import re
from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, model_validator

from plantsched.app.planning import limits
from plantsched.app.planning.clock import parse_moment, zone_names
from plantsched.app.planning.faults import nearest, shown

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_HALF_CHARACTER = re.compile("[\ud800-\udfff]")


class Input(BaseModel):
    """A part of a caller's document. An unknown field is refused, and null means the same as leaving a field out."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, serialize_by_alias=True)

    @model_validator(mode="before")
    @classmethod
    def _drop_nulls(cls, data: Any) -> Any:
        if isinstance(data, dict) and None in data.values():
            return {name: value for name, value in data.items() if value is not None or name not in cls.model_fields}
        return data


def empty(container: type[list[Any] | dict[Any, Any]], description: str | None = None) -> Any:
    """The default of a list or map in a model that is made by the thousand. A literal would be deep-copied."""
    return Field(default_factory=container, description=description, json_schema_extra={"default": container()})


def as_text(value: Any) -> Any:
    """A JSON integer is read as its text."""
    return str(value) if type(value) is int and abs(value) < 10**limits.MAX_TEXT else value


def _printable(value: Any) -> Any:
    if type(value) is str and value.isprintable() and value.strip():
        return value
    value = as_text(value)
    if isinstance(value, str):
        if not value.strip():
            raise ValueError("must not be blank")
        if _UNPRINTABLE.search(value):
            raise ValueError(f"must be printable text on one line, not {shown(value)}")
    return value


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


def _moment(value: Any) -> str | float:
    if isinstance(value, date):
        value = value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        if not abs(value) <= limits.MAX_MOMENT_HOURS:
            raise ValueError(f"must be within {limits.MAX_MOMENT_HOURS:,} hours of the start, not {shown(value)}")
        return value
    try:
        year = parse_moment(value).year
    except (TypeError, ValueError):
        forms = "a date-time (2027-01-04T06:00), a date (2027-01-04) or a number of hours after the start"
        raise ValueError(f"must be {forms}, not {shown(value)}") from None
    if year < 1900:
        raise ValueError(f"must be in 1900 or later, not {shown(value)}")
    return str(_printable(value))


def _start(value: Any) -> str:
    moment = _moment(value)
    if not isinstance(moment, str) or not 1970 <= parse_moment(moment).year <= 2200:
        raise ValueError(f"must be a date or a date-time from 1970 to 2200, not {shown(value)}")
    return moment


def _day(value: Any) -> str:
    text = value.isoformat() if isinstance(value, date) else value
    try:
        return date.fromisoformat(text.removesuffix("T00:00:00")).isoformat()
    except (AttributeError, ValueError):
        raise ValueError(f"must be a date such as 2027-01-04, not {shown(value)}") from None


def _zone(name: str) -> str:
    if name not in zone_names():
        hint = nearest(name, zone_names()) or "Europe/Berlin"
        raise ValueError(f"{shown(name)} is not an IANA time zone; use a name such as {hint}")
    return name


def _plain_json(value: Any, depth: int = 0) -> Any:
    if depth > limits.MAX_META_DEPTH:
        raise ValueError(f"is nested more than {limits.MAX_META_DEPTH} levels deep")
    if isinstance(value, dict | list):
        for part in [*value, *value.values()] if isinstance(value, dict) else value:
            _plain_json(part, depth + 1)
    elif (
        not isinstance(value, str | int | float | None)
        or (isinstance(value, float) and not math.isfinite(value))
        or (isinstance(value, str) and _HALF_CHARACTER.search(value))
    ):
        raise ValueError(f"holds {shown(value)}, which JSON cannot carry")
    return value


# An alias's own limits win over those of a `Field` default, so a narrower range needs an `Annotated` of its own.
NotBoolean = BeforeValidator(_not_boolean)

Text = Annotated[
    str,
    Field(min_length=1, max_length=limits.MAX_TEXT),
    BeforeValidator(_printable, json_schema_input_type=str | int),
]
Id = Text
Positive = Annotated[float, Field(gt=0, le=limits.MAX_NUMBER), NotBoolean]
NonNegative = Annotated[float, Field(ge=0, le=limits.MAX_NUMBER), NotBoolean]
Count = Annotated[int, Field(ge=1, le=int(limits.MAX_NUMBER)), NotBoolean]
Share = Annotated[float, Field(ge=0, le=1), NotBoolean]
Priority = Annotated[float, Field(ge=0, le=limits.MAX_PRIORITY), NotBoolean]
RunHours = Annotated[float, Field(gt=0, le=limits.HORIZON_HOURS), NotBoolean]
WaitHours = Annotated[float, Field(ge=0, le=limits.HORIZON_HOURS), NotBoolean]
Minutes = Annotated[float, Field(ge=0, le=365 * 24 * 60), NotBoolean]
Moment = Annotated[str | int | float, PlainValidator(_moment, json_schema_input_type=str | float)]
Start = Annotated[str, PlainValidator(_start, json_schema_input_type=str)]
Day = Annotated[str, PlainValidator(_day, json_schema_input_type=str), Field(json_schema_extra={"format": "date"})]
ZoneName = Annotated[str, AfterValidator(_zone)]
Meta = Annotated[dict[str, Any], AfterValidator(lambda meta: _plain_json(meta))]
