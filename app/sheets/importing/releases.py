"""A plain column of releases in a sheet of steps: the first step's is the order's, and a later one is that step's."""

from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from plantsched.app.planning.clock import DAY, epoch_seconds, parse_moment
from plantsched.app.sheets.importing.entries import Entry
from plantsched.app.sheets.importing.table import Table
from plantsched.app.sheets.routings import STEP_RELEASE

_UTC = ZoneInfo("UTC")


def settle_releases(table: Table, order: Entry, steps: Sequence[Entry]) -> None:
    """The steps come in order, each with the release of its row."""
    if table.heading.column_of(STEP_RELEASE):
        return
    if "release" not in order.record and "release" in steps[0].record:
        order.record["release"], steps[0].gave_the_release = steps[0].record["release"], True
    whole = order.record.get("release")
    for record in (step.record for step in steps if "release" in step.record):
        own = record["release"]
        if whole is not None and (own == whole or (can_be_compared(own, whole) and rank(own) <= rank(whole))):
            del record["release"]
        else:
            table.heading.has_releases_of_steps = True


def can_be_compared(first: object, second: object) -> bool:
    """The plant's zone is not known here, so a time with an offset and one without must lie a day apart."""
    if not (isinstance(first, str) and isinstance(second, str)):
        return isinstance(first, str) == isinstance(second, str)
    try:
        times = [moment for moment in map(parse_moment, (first, second)) if isinstance(moment, datetime)]
    except ValueError:
        return False
    return len({time.tzinfo is None for time in times}) < 2 or abs(rank(first) - rank(second)) >= DAY


def rank(value: str | float, is_end: bool = False) -> float:
    """A date that is an end stands for the end of its day or week."""
    return epoch_seconds(value, _UTC, is_end=is_end) if isinstance(value, str) else value
