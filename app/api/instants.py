"""Moments in a URL, read on the plant's clock."""

import re
from typing import Annotated

from fastapi import Query

from plantsched.app.api.context import Parts
from plantsched.app.api.errors import bad_parameter
from plantsched.app.engine.records import zone_of
from plantsched.app.planning.clock import epoch_seconds
from plantsched.app.planning.fields import Input, Start
from plantsched.app.planning.validation import validate
from plantsched.app.solves.stored import find_plant

From = Annotated[str | None, Query(alias="from", description="A date or a date-time on the plant's clock.")]
To = Annotated[str | None, Query(alias="to", description="A bare date is the end of that day.")]

_PLUS_THAT_BECAME_A_SPACE = re.compile(r"(?<=:\d\d) (?=\d\d(:?\d\d)?$)")


class _Given(Input):
    value: Start


def instant_of(service: Parts, plant: str, name: str, text: str | None, *, is_end: bool = False) -> int | None:
    """Seconds since 1970, or None if the parameter was left out."""
    if text is None:
        return None
    with service.database.read() as connection:
        zone = zone_of(find_plant(connection, plant).body)
    text = _PLUS_THAT_BECAME_A_SPACE.sub("+", text)
    if validate(_Given, {"value": text}, name)[1]:
        raise bad_parameter(name, f"{name} must be a date or a date-time from 1970 to 2200, such as 2027-01-04T14:00")
    try:
        return epoch_seconds(text, zone, is_end=is_end)
    except ValueError as error:
        raise bad_parameter(name, f"{name} {error}") from None
