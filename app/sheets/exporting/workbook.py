"""Lays a whole plant out as the tabs of a workbook that imports again unchanged."""

from collections.abc import Iterator, Mapping
from copy import deepcopy

from plantsched.app.engine.intake import collections_in
from plantsched.app.engine.records import shop_of
from plantsched.app.planning.faults import Path
from plantsched.app.sheets.columns import CALENDARS, Field, as_json, fields_within
from plantsched.app.sheets.exporting.records import (
    blank_columns,
    cells_of,
    collection_sheet,
    meta_columns,
    sheet_of,
    written_text,
)
from plantsched.app.sheets.exporting.writing import Sheet, Value, number_text
from plantsched.app.sheets.importing.matrices import CHANGEOVERS, CORNER, table_shapes
from plantsched.app.sheets.importing.reading import PLANT
from plantsched.app.sheets.importing.workbook import calendar_owners, calendar_shape
from plantsched.app.sheets.mapping import MAPPINGS
from plantsched.app.sheets.shapes import TEXT, shape_of
from plantsched.app.shops.shop import AnyShop, Document

_LARGEST_MATRIX = 250_000  # cells; a larger table is mostly empty, and stays a row of JSON for each label


def workbook_sheets(problem: Document) -> list[Sheet]:
    """A plant with its records, and its start if it has one."""
    shop = shop_of(problem)
    problem = problem | deepcopy({name: problem[name] for name in (CHANGEOVERS, "machines") if name in problem})
    held = collections_in(shop, problem)
    matrices = list(_matrices(shop, problem, held["machines"]))
    known = {name: [record["id"] for record in records] for name, records in held.items()}
    sheets = [_plant_sheet(shop, problem)]
    sheets += [collection_sheet(shop, name, records, known, CALENDARS) for name, records in held.items()]
    sheets += [_calendar_sheet(shop, name, problem, held) for name in CALENDARS]
    return sheets + matrices + ([_mappings_sheet(problem[MAPPINGS])] if problem.get(MAPPINGS) else [])


def _calendar_sheet(shop: AnyShop, name: str, problem: Document, held: Document) -> Sheet:
    shape, owners = calendar_shape(shop, name), calendar_owners(shop, name)
    entries = list(problem.get(name) or [])
    for noun, collection in owners.items():
        entries += [{noun: one["id"], **entry} for one in held[collection] for entry in one.get(name) or []]
    unused = {noun for noun, collection in owners.items() if collection != "machines" and not held[collection]}
    unused |= {"count"} if all(noun == "machine" or noun in unused for noun in owners) else set()
    fields = [
        field
        for field in fields_within(shape)
        if field.shape.kind != "object" and field.path[0] not in unused
        if not field.shape.is_reported or any(field.path[0] in entry for entry in entries)
    ]
    return sheet_of(name, fields, [dict(cells_of(entry, shape.parts, set())) for entry in entries])


def _matrices(shop: AnyShop, plant: Document, machines: list[Document]) -> Iterator[Sheet]:
    """Each table of changeovers that has entries, which is taken out of its owner."""
    for owner in (plant, *machines):
        for name in table_shapes(shop):
            table = owner.get(CHANGEOVERS, {}).get(name)
            if table and all(table.values()) and len(_labels(table)) ** 2 <= _LARGEST_MATRIX:
                yield matrix_sheet(name, owner[CHANGEOVERS].pop(name), None if owner is plant else owner["id"])
                if not owner[CHANGEOVERS]:
                    del owner[CHANGEOVERS]


def _labels(table: Document) -> list[str]:
    return sorted(dict.fromkeys(label for row in table for label in (row, *table[row])), key=lambda label: label == "*")


def matrix_sheet(name: str, table: Document, machine: str | None) -> Sheet:
    """A row for each label that a changeover is from, and a column for each that it is to."""
    labels = _labels(table)
    rows = [[written_text(row), *(_entry(table.get(row, {}).get(column)) for column in labels)] for row in labels]
    corner = CORNER if machine is None else f"{written_text(machine)}: {CORNER}"
    return Sheet(name if machine is None else f"{name} {machine}", [corner, *map(written_text, labels)], rows, {0})


def _entry(entry: float | Document | None) -> Value:
    if not isinstance(entry, dict):
        return entry
    minutes: float = entry.get("minutes", 0)
    return f"{number_text(minutes)}|{number_text(entry['cost'])}" if "cost" in entry else minutes


def _mappings_sheet(mappings: Mapping[str, Document]) -> Sheet:
    return Sheet(MAPPINGS, ["collection", "mapping"], [[name, as_json(mapping)] for name, mapping in mappings.items()])


def _plant_sheet(shop: AnyShop, problem: Document) -> Sheet:
    """The fields that are not set are listed too, for the planner to fill in."""
    parts = {name: shape for name, shape in shape_of(shop.plant).parts.items() if name not in CALENDARS}
    if problem.get("start"):
        parts["start"] = shape_of(shop.problem).parts["start"]
    body = {name: problem[name] for name in parts if name in problem}
    values: dict[Path, Value] = {path: None for name in parts for path in blank_columns((name,), parts[name], ())}
    values |= cells_of(body, parts, meta_columns([body]))
    return Sheet(PLANT, ["name", "value"], [[Field(path, TEXT).header, value] for path, value in values.items()])
