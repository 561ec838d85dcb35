"""Lays records out as sheets that import again unchanged."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from typing import Any

from plantsched.app.planning.clock import is_whole_week, means_no_date, parse_moment
from plantsched.app.planning.faults import Path
from plantsched.app.sheets.columns import CALENDARS, META, STEP_PINS, Field, as_json, is_numbered, squashed, unquoted
from plantsched.app.sheets.exporting.writing import Sheet, Value, number_text
from plantsched.app.sheets.formats.grid import text_cell, trimmed
from plantsched.app.sheets.importing.finding import TOTALS
from plantsched.app.sheets.importing.reading import Known
from plantsched.app.sheets.routings import (
    STEP,
    STEP_COUNT,
    STEP_RELEASE,
    STEP_STATUS,
    STEPS,
    rows_of,
    step_maps,
    with_step_columns,
)
from plantsched.app.sheets.shapes import TEXT, Shape, shape_of
from plantsched.app.sheets.supplies import (
    NEEDS,
    ORDERED,
    RECEIPT_AT,
    RECEIPT_FIELDS,
    RECEIPT_ID,
    RECEIPTS,
    receipt_rows,
)
from plantsched.app.sheets.values.cells import DASHES, NULLS
from plantsched.app.shops.shop import AnyShop, Document

_NUMBERED_IN_A_TEMPLATE = 2
_MOST_META_COLUMNS = 200
_MOST_NEEDS_COLUMNS = 50  # with more materials, a row's needs stand in one cell, as JSON
_LONGEST_META_NAME = 200
_LAST = ("quantity_done", "release", "due", "due_latest", "priority", "status", "pin", STEP_PINS, *CALENDARS, META)


def collection_sheet(
    shop: AnyShop, collection: str, records: Sequence[Document], known: Known, without: Sequence[str] = ()
) -> Sheet:
    """Every field has its column, used or not, so that the sheet is also the template."""
    model = shop.collections[collection]
    whole = shape_of(model)
    parts = {name: shape for name, shape in whole.parts.items() if name not in without}
    if STEPS in parts:
        records = [row for record in records for row in rows_of(record, whole)]
        without = (
            [*without, STEP_STATUS, STEP_COUNT, STEP_RELEASE, "after_jobs"] if collection == "products" else without
        )
        parts = {name: shape for name, shape in _routing_columns(whole, records).items() if name not in without}
    if RECEIPTS in parts:
        records = [row for record in records for row in receipt_rows(record)]
        parts = {name: shape for name, shape in parts.items() if name != RECEIPTS}
        parts |= {name: RECEIPT_FIELDS[name] for name in (RECEIPT_ID, RECEIPT_AT, ORDERED)}
    if len({name for record in records for name in record.get(NEEDS) or ()}) > _MOST_NEEDS_COLUMNS:
        parts[NEEDS] = Shape("any")
    order = sorted(parts, key=lambda name: _LAST.index(name) if name in _LAST else -1)
    meta_names = meta_columns(records)
    rows = [
        dict(cells_of({name: record[name] for name in parts if name in record}, parts, meta_names))
        for record in records
    ]
    used = dict.fromkeys(path for row in rows for path in row)
    fields = []
    for name in order:
        own = [path for path in used if path[0] == name]
        ids = known.get(model.references.get(name, ""), ()) if own or not records else ()
        ids = () if name == NEEDS and len(ids) > _MOST_NEEDS_COLUMNS else ids
        blank = list(blank_columns((name,), parts[name], list(ids)))
        paths = dict.fromkeys([*(blank if name != META else []), *own])
        ordered = sorted(paths, key=lambda path: path[1:2]) if is_numbered(name, parts[name]) else paths
        fields += [Field(path, _shape_at(parts, path)) for path in ordered]
    return sheet_of(collection, fields, rows)


def _routing_columns(shape: Shape, rows: Sequence[Document]) -> dict[str, Shape]:
    """A row has one machine, so it has one figure in place of each map."""
    parts = dict(with_step_columns(shape).parts)
    if not any(STEPS in row for row in rows):
        del parts[STEPS]
    front = {"id": parts["id"], STEP: TEXT, "machine": TEXT, **{name: parts[name].item for name in step_maps(shape)}}
    return front | {name: part for name, part in parts.items() if name not in front}


def sheet_of(name: str, fields: Sequence[Field], rows: Sequence[Mapping[Path, Value]]) -> Sheet:
    return Sheet(
        name,
        [field.header for field in fields],
        [[row.get(field.path) for field in fields] for row in rows],
        {at for at, field in enumerate(fields) if field.shape.kind in ("text", "list")},
    )


def meta_columns(records: Sequence[Document]) -> set[str]:
    names = dict.fromkeys(name for record in records for name in record.get(META) or ())
    return set([name for name in names if len(name) <= _LONGEST_META_NAME and name.isprintable()][:_MOST_META_COLUMNS])


def _shape_at(parts: Mapping[str, Shape], path: Path) -> Shape:
    shape = parts[str(path[0])]
    for name in path[1:]:
        shape = shape.spread or shape
        shape = shape.parts[str(name)] if shape.kind == "object" else shape.item
    return TEXT if path[:-1] == (META,) else shape


def blank_columns(path: Path, shape: Shape, keys: Sequence[str]) -> Iterator[Path]:
    if shape.is_reported:
        return
    if shape.kind == "object":
        for name, part in shape.parts.items():
            yield from blank_columns((*path, name), part, ())
    elif shape.kind == "map":
        yield from ((*path, key) for key in keys)
    elif is_numbered(str(path[-1]), shape):
        yield from ((*path, index, name) for index in range(_NUMBERED_IN_A_TEMPLATE) for name in shape.item.parts)
    else:
        yield path
        yield from blank_columns(path, shape.spread, ()) if shape.spread else ()


def cells_of(
    data: Document, parts: Mapping[str, Shape], meta_names: set[str], around: Path = ()
) -> Iterator[tuple[Path, Value]]:
    """Each value of a document under the path of its column."""
    for name, value in data.items():
        path, shape = (*around, name), parts[name]
        if value is None or (shape.spread and value == {}):
            continue
        shape = shape.spread if shape.spread and isinstance(value, dict) else shape
        if path == (META,) and value:
            texts = {key: text for key, text in value.items() if key in meta_names and isinstance(text, str)}
            yield from (((META, key), written_text(text)) for key, text in texts.items())
            if len(texts) < len(value):
                yield path, as_json({key: rest for key, rest in value.items() if key not in texts})
        elif shape.kind == "object" and value:
            yield from cells_of(value, shape.parts, meta_names, path)
        elif shape.kind == "map" and value:
            yield from (((*path, key), _value(item, shape.item)) for key, item in value.items())
        elif is_numbered(name, shape) and value:
            for index, item in enumerate(value):
                yield from cells_of(item, shape.item.parts, meta_names, (*path, index))
        else:
            yield path, _value(value, shape)


def _value(value: Any, shape: Shape) -> Value:
    if isinstance(value, list) and value and shape.kind == "list" and shape.item.is_simple:
        texts = [str(item) for item in value]
        if all(written_text(text) == text and "|" not in text for text in texts) and not texts[0].startswith("["):
            return "|".join(texts)
    if isinstance(value, list | dict):
        return as_json(value)
    if isinstance(value, str):
        return _moment(value) if shape.kind == "moment" else written_text(value)
    if isinstance(value, float) and float(f"{value:.15g}") != value:  # more digits than a workbook keeps
        return number_text(value)
    return value if not isinstance(value, float) or not value.is_integer() else int(value)


def _moment(text: str) -> Value:
    """A date cell has no offset, so a moment with one stays text."""
    moment = parse_moment(text)
    if is_whole_week(text) or means_no_date(date(moment.year, moment.month, moment.day)):
        return as_json(text)
    is_plain = not isinstance(moment, datetime) or not (moment.tzinfo or moment.microsecond)
    return moment if is_plain and 1910 <= moment.year < 9999 else text


def written_text(text: str) -> str:
    """Text that would not be read back as it stands is written as a JSON string."""
    is_plain = (
        text
        and text == trimmed(text) == unquoted(text) == text_cell(text)
        and text.isprintable()
        and text.strip("".join(DASHES) + "=_: ")
        and not text.startswith('="')
        and squashed(text) not in TOTALS
        and text.casefold() not in NULLS
    )
    return text if is_plain else as_json(text)
