"""The keys of an order's `meta` under which an import keeps notes of its own."""

import json
from collections.abc import Mapping
from typing import Any

from plantsched.app.planning.actuals import SENT_OUT

HELD_BY = "held by step"  # its hold is these steps', and ends with theirs
HELD_ITSELF = "held itself"  # it has a hold of its own beside theirs
RATIOS = "step pieces for each"  # by step: the pieces that it makes for each of the order's
STATED = "step pieces before scrap"  # likewise, as the ERP states them, if a step before it has made fewer
ON_CARDS = "step job cards"  # by step: what each of its job cards last said, unless one card is for the whole order
SAMPLES = "step sample or rework"  # by step: the pieces that it is for, where the others pass it by
MOVES = "step move hours"  # by step: the part of its `wait_hours` that came from a column of move times
LISTED = "quantity from a list"  # a list has lowered it by no more than an allowance for scrap might be
RENAMED = "steps renamed"  # by step, 1: its `name` is the ERP's, which has renamed it under its key
OF_QUANTITIES = (RATIOS, STATED, SAMPLES)
NOTES = (HELD_BY, HELD_ITSELF, *OF_QUANTITIES, ON_CARDS, MOVES, LISTED, RENAMED, SENT_OUT)


def remark(record: Mapping[str, Any], name: str) -> str:
    remarks = record.get("meta")
    return str(remarks.get(name, "")) if isinstance(remarks, dict) else ""


def noted(record: Mapping[str, Any], name: str) -> dict[str, float]:
    try:
        found = json.loads(remark(record, name) or "{}")
    except (ValueError, RecursionError):
        return {}
    figures = found.items() if isinstance(found, dict) else ()
    return {step: figure for step, figure in figures if isinstance(figure, int | float) and figure > 0}
