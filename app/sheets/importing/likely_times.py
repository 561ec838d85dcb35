"""The column that is likely to hold the steps' run times, in a sheet where none is known to."""

import re

from plantsched.app.planning.faults import shown
from plantsched.app.sheets.importing.heading import Column
from plantsched.app.sheets.importing.table import Table, text_at
from plantsched.app.sheets.values.numbers import clock_minutes, readings
from plantsched.app.sheets.values.times import rate_unit, split_measure

_ROWS_SAMPLED = 200
_OF_RUNNING = re.compile(r"run|prod|mach|cycle|proc|std|standard|dauer|lauf|bearb", re.IGNORECASE)
_OF_TIME = re.compile(r"time|zeit|dur|dauer|temps|tiempo|\b(run|cycle|rate|speed|hours)\b", re.IGNORECASE)
_OF_SOMETHING_ELSE = re.compile(
    r"set.?up|rüst|wait|queue|move|lead|\bact(ual)?\b|real|start|\bend\b|late|cost|price|scrap", re.IGNORECASE
)


def likely_run_times(table: Table) -> Column | None:
    """An unknown column of figures whose header speaks of time."""
    found = []
    unknown = (one for one in table.columns if not one.known and one.at not in table.heading.spent)
    for column in (one for one in unknown if not _OF_SOMETHING_ELSE.search(one.header)):
        if _OF_TIME.search(column.header) or rate_unit(column.header) or split_measure(column.header)[1].unit:
            texts = (text_at(row, column) for row in table.rows[:_ROWS_SAMPLED])
            found += [column] if any(readings(text) or clock_minutes(text) for text in texts) else []
    return min(found, key=lambda column: not _OF_RUNNING.search(column.header), default=None)


def way_to_run_times(likely: Column | None) -> str:
    names = "Run (h/order), Run (min/pc) or Pcs/h"
    if likely is None:
        return f"add a column such as {names}, or map one to hours in the plant's mapping"
    way_out = f"rename it to say what it counts, as {names}, or map it to hours or rates in the plant's mapping"
    return f"if they are in column {shown(likely.header)}, {way_out}"
