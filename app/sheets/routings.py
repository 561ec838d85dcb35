"""Routings in sheets, as ERPs export them: a job or product takes a row for each step and machine.

A step's fields have columns beside those of its record. Where both have a field of one name, such as `after`, the
column is the step's in a row that names a step, and the record's in a row that names none. A step's name,
key, status, count, release and yield, and its fields for a kind of machine, have columns such as `step:status`.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from plantsched.app.sheets.shapes import TEXT, Shape
from plantsched.app.shops.jobshop.steps import FIELDS_OF_KINDS
from plantsched.app.shops.shop import Document

STEPS, STEP = "steps", "step"
STEP_NAME, STEP_KEY, STEP_STATUS, STEP_COUNT = "step:name", "step:key", "step:status", "step:quantity_done"
STEP_RELEASE = "step:release"
_OF_KINDS = [name for names in FIELDS_OF_KINDS.values() for name in names]
# A `Material` is often a remark, and SAP's `Yield` is a count.
ONLY_WITH_PREFIX = tuple(f"{STEP}:{name}" for name in ("yield", *_OF_KINDS))
_PREFIXED = STEP_NAME, STEP_KEY, STEP_STATUS, STEP_COUNT, STEP_RELEASE, *ONLY_WITH_PREFIX
SETUP, FURNACES = "setup_minutes", "machines"
OUTSIDE = ("outside_hours", "outside_days")
TIMES = ("hours", "rates", "minutes_each", *OUTSIDE, FURNACES)  # a step has one of these
TIME_COLUMNS = (*TIMES[:-1], f"{STEP}:{FURNACES}")
OF_A_MACHINE = (SETUP, "tool", "pin", "split_into", "size_each", *_OF_KINDS)  # an outside step has none of these
PROGRESS = ("status", "quantity_done")  # an order has these, and so has each of its steps

_NUMBER = re.compile(r"\d{1,18}(\.\d{1,9})?", re.ASCII)
_LETTERED = re.compile(rf"({_NUMBER.pattern})(?:[-. ]?([A-Za-z]\d{{0,3}})|-(\d{{1,9}}))?", re.ASCII)


def steps_of(record: Document | None) -> list[Document]:
    """Of a record that need not have been judged."""
    steps = record.get(STEPS) if record else None
    return steps if isinstance(steps, list) and all(isinstance(step, dict) for step in steps) else []


def is_outside(step: Document) -> bool:
    return any(map(step.get, OUTSIDE))


def step_column(field: str) -> str:
    """The name of the column for a step's field."""
    return f"{STEP}:{field}" if f"{STEP}:{field}" in _PREFIXED else field


def step_field(column: str) -> str:
    return column.removeprefix(f"{STEP}:")


def step_fields(shape: Shape) -> dict[str, Shape]:
    """Those of a step other than its id, by the names of their columns. A record without a routing has none."""
    parts = shape.parts[STEPS].item.parts if STEPS in shape.parts else {}
    return {step_column(name): part for name, part in parts.items() if name != "id"}


def step_maps(shape: Shape) -> list[str]:
    """The fields of a step that give a figure for each machine."""
    return [name for name, part in step_fields(shape).items() if part.kind == "map" and name in TIMES]


def without_step_columns(shape: Shape) -> Shape:
    """A whole routing can still stand in one cell, as JSON."""
    return replace(shape, parts={**shape.parts, STEPS: Shape("any")}) if STEPS in shape.parts else shape


def with_step_columns(shape: Shape) -> Shape:
    if not (own := step_fields(shape)):
        return shape
    parts = without_step_columns(shape).parts
    added = {name: part for name, part in own.items() if name not in parts or part.spread}
    return replace(shape, parts={**parts, STEP: TEXT, **added})


def is_number(name: str) -> bool:
    return bool(_NUMBER.fullmatch(name))


@lru_cache(maxsize=1024)
def step_rank(name: str) -> tuple[float, str, int] | None:
    """Where a step that is numbered as `15`, `15A` or `15-1` comes."""
    parts = _LETTERED.fullmatch(name)
    return (float(parts[1]), (parts[3] or "").casefold(), int(parts[4] or -1)) if parts else None


def in_running_order(names: Sequence[str]) -> list[str]:
    """Numbered steps run in numeric order, and others in the order of their rows."""
    return sorted(names, key=lambda name: step_rank(name) or ()) if all(map(step_rank, names)) else list(names)


def rows_of(record: Document, shape: Shape) -> Iterator[Document]:
    """A record's own fields stand in its first row. Steps that rows would put in another order stay one value."""
    steps, maps = record.get(STEPS) or [], step_maps(shape)
    names = [step["id"] for step in steps]
    machines = [name for step in steps for field in maps for name in step.get(field) or ()]
    if not steps or names != in_running_order(names) or any("|" in name or name != name.strip() for name in machines):
        yield record
        return
    own = {name: value for name, value in record.items() if name != STEPS}
    if own.keys() & {*step_fields(shape), *PROGRESS}:
        yield own
        own = {}
    for step in steps:
        rest = {step_column(name): value for name, value in step.items() if name != "id" and name not in maps}
        figures = [{"machine": key, name: one} for name in maps for key, one in (step.get(name) or {}).items()]
        for figure in figures or [{}]:
            yield {"id": record["id"], **own, STEP: step["id"], **figure, **rest}
            own = rest = {}
