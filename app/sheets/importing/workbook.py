"""Reads a whole plant from one workbook: its own tab, a tab for each collection, its calendars and its matrices."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import takewhile

from plantsched.app.engine.records import id_of, shop_of
from plantsched.app.planning.faults import Fault, InvalidInput, Path, listing, shown
from plantsched.app.planning.problem import Downtime, Overtime
from plantsched.app.planning.shifts import Shift
from plantsched.app.settings import Settings
from plantsched.app.sheets.columns import CALENDARS, Field, Vocabulary, squashed, unquoted
from plantsched.app.sheets.faults import FileFault, InvalidFile, Unreadable
from plantsched.app.sheets.formats.detection import Format, open_book
from plantsched.app.sheets.formats.documents import parse_json
from plantsched.app.sheets.formats.grid import Allowance, Book, Row, Tab, as_shown
from plantsched.app.sheets.importing.finding import find_table
from plantsched.app.sheets.importing.headers import Headers
from plantsched.app.sheets.importing.heading import Column, Heading
from plantsched.app.sheets.importing.matrices import Matrix, table_named, table_shapes
from plantsched.app.sheets.importing.reading import PLANT, Reading, headers_of, role_of
from plantsched.app.sheets.importing.table import Table, put, text_at
from plantsched.app.sheets.mapping import MAPPINGS, read_mappings
from plantsched.app.sheets.shapes import TEXT, Shape, shape_of
from plantsched.app.sheets.supplies import MATERIALS
from plantsched.app.sheets.understood import Hints
from plantsched.app.sheets.values.cells import CellReader
from plantsched.app.shops.shop import AnyShop, Document

_ENTRIES = dict(zip(CALENDARS, (shape_of(Shift), shape_of(Downtime), shape_of(Overtime)), strict=True))
_NAME, _VALUE = Field(("name",), TEXT), Field(("value",), TEXT)


def read_workbook(raw: bytes, format: Format, hints: Hints, settings: Settings) -> Reading:
    """Its document lacks each collection that has no tab."""
    book = open_book(raw, format, hints.encoding, Allowance(settings))
    plant = _plant_table(book)
    shop = _shop(plant)
    reading = Reading(CellReader(settings, hints), [plant])
    tabs = _tabs_by_role(book, shop, reading.notes)

    known: dict[str, list[str]] = {}
    tables: dict[str, Table] = {}
    headers: dict[str, Headers] = {}
    faults: list[Fault] = []
    for role in (*shop.collections, *CALENDARS):
        if role in tabs and (tab := book.tab(tabs[role])).rows:
            headers[role] = _calendar_headers(shop, role) if role in CALENDARS else headers_of(shop, role, known)
            try:
                tables[role] = find_table(tab, role, headers[role])
                known[role] = _names(tables[role])
            except InvalidFile as error:
                faults += error.faults
        elif role in tabs and role in shop.collections:
            reading.document[role] = []
    if faults:
        raise InvalidFile(faults)
    matrices = [Matrix(book.tab(tab), name, shop) for tab in book.names if (name := table_named(shop, tab))]
    reading.tables += [*tables.values(), *(matrix.table for matrix in matrices)]

    fields = list(_settings(plant, shop))
    reading.weigh((text_at(row, column), column.field.shape) for row, column in fields if _is_text(row, column))
    _add_settings(reading, plant, fields)
    for role, table in tables.items():
        if role in CALENDARS:
            _add_calendar(reading, table, calendar_owners(shop, role))
        else:
            reading.add_collection(table, shop, headers[role])
    for role in (role for role in ("products", "jobs") if role in tables):
        reading.complete(role, reading.document.get("products"), {}, reading.document.get(MATERIALS))
    for matrix in matrices:
        _add_matrix(reading, matrix)
    if MAPPINGS in tabs:
        reading.document[MAPPINGS] = _mappings(book.tab(tabs[MAPPINGS]), shop, settings)
    return reading


def calendar_owners(shop: AnyShop, calendar: str) -> dict[str, str]:
    """The collections whose records have such a calendar, by the column that names one of them."""
    return {model.noun: name for name, model in shop.records.items() if calendar in model.model_fields}


def calendar_shape(shop: AnyShop, calendar: str) -> Shape:
    owners = dict.fromkeys(calendar_owners(shop, calendar), TEXT)
    entries = (shape_of(shop.records[name]).parts[calendar].item for name in calendar_owners(shop, calendar).values())
    further = {name: part for entry in entries for name, part in entry.parts.items()}  # such as an absence's count
    return Shape("object", parts=owners | dict(_ENTRIES[calendar].parts) | further)


def _calendar_headers(shop: AnyShop, role: str) -> Headers:
    shape = calendar_shape(shop, role)
    return Headers(Vocabulary(shape), [name for name, part in shape.parts.items() if part.required])


def _mappings(tab: Tab, shop: AnyShop, settings: Settings) -> Document:
    """Below a header, each row has a collection's name and its mapping as JSON."""
    mappings: Document = {}
    for row in tab.rows[1:]:
        name, text = (as_shown(row.cells.get(at, "")) for at in (0, 1))
        try:
            mappings |= read_mappings(shop, {name: parse_json(text, settings)})
        except InvalidInput as error:
            raise InvalidFile(
                FileFault((), one.detail, sheet=tab.name, row=row.number) for one in error.faults
            ) from None
    return mappings


def _names(table: Table) -> list[str]:
    """What other tabs may call its records: by id and, for machines, by work centre."""
    columns = [column for column in table.columns if column.field.path in (("id",), ("group",))]
    texts = (text_at(row, column) for column in columns for row in table.rows)
    return list(dict.fromkeys(unquoted(text) for text in texts if text))


def _is_text(row: Row, column: Column) -> bool:
    return isinstance(row.cells[column.at], str)


def _tabs_by_role(book: Book, shop: AnyShop, notes: list[str]) -> dict[str, str]:
    tabs: dict[str, str] = {}
    for name in book.names:
        if (role := role_of(name, shop)) and tabs.setdefault(role, name) != name:
            raise Unreadable(f"tabs {shown(tabs[role])} and {shown(name)} both hold {role}; remove or rename one")
    if others := [shown(name) for name in book.names if name not in tabs.values() and not table_named(shop, name)]:
        ours = listing([PLANT, *shop.collections, *CALENDARS, *table_shapes(shop), MAPPINGS], most=20, last="or")
        notes.append(f"these tabs are not named {ours}, and are left out: {listing(others, most=20)}")
    return tabs


def _plant_table(book: Book) -> Table:
    """Names, each with its value to its right, unless a header above them says where the values are."""
    names = [name for name in book.names if role_of(name, None) == PLANT]
    if not names:
        raise Unreadable(
            f"the workbook has no tab named {PLANT}, only {listing(map(shown, book.names))}, so it is not a whole "
            "plant; add one with a row for the kind, or give this file as one collection's sheet"
        )
    tab = book.tab(names[0])
    kinds = [at for row in tab.rows for at, cell in row.cells.items() if squashed(as_shown(cell)) == "kind"]
    if not kinds:
        raise _without_a_kind(tab)
    header, values_at = Row(0, {}), kinds[0] + 1
    for row in takewhile(lambda row: squashed(as_shown(row.cells.get(kinds[0], ""))) != "kind", tab.rows):
        for at, cell in row.cells.items():
            if squashed(as_shown(cell)) in ("value", "values"):
                header, values_at = row, at
    name, value = Column(kinds[0], "name", _NAME), Column(values_at, "value", _VALUE)
    rows = [row for row in tab.rows if row.number > header.number and value.at in row.cells]
    return Table(tab, PLANT, header, Heading([name, value]), rows)


def _without_a_kind(tab: Tab) -> InvalidFile:
    detail = "this tab needs a row with the name kind and, beside it, a value such as extrusion"
    return InvalidFile([FileFault((), detail, sheet=tab.name)])


def _shop(plant: Table) -> AnyShop:
    name, value = plant.columns
    for row in plant.rows:
        if squashed(text_at(row, name)) == "kind":
            try:
                return shop_of({"kind": text_at(row, value).casefold()})
            except InvalidInput as error:
                raise InvalidFile([plant.fault(row, value, error.faults[0].detail)]) from None
    raise _without_a_kind(plant.tab)


def _settings(plant: Table, shop: AnyShop) -> Iterator[tuple[Row, Column]]:
    """Each row of the plant's tab, with its value's column as the field that its name gives."""
    shape = shape_of(shop.plant)
    vocabulary = Vocabulary(replace(shape, parts={**shape.parts, "start": shape_of(shop.problem).parts["start"]}))
    name, value = plant.columns
    for row in plant.rows:
        if found := vocabulary.field(written := text_at(row, name)):
            yield row, replace(value, field=found)
        elif squashed(written) != "id":
            detail = f"the plant has no field {shown(written)}; the nearest name is {vocabulary.nearest(written, 0)}"
            plant.faults.append(plant.fault(row, name, detail))


def _add_settings(reading: Reading, plant: Table, fields: list[tuple[Row, Column]]) -> None:
    reading.places[()] = lambda fault: FileFault((), fault.detail, sheet=plant.tab.name)
    for row, column in fields:
        value = plant.value(row, column, reading.cells)
        if value is not None and not put(reading.document, column.field.path, value):
            plant.faults.append(plant.fault(row, column, f"{column.field.header} is given twice; remove one row"))
        reading.places[column.field.path] = partial(_at_cell, plant, row, column)


def _at_cell(table: Table, row: Row, column: Column, fault: Fault) -> FileFault:
    return table.fault(row, column, fault.detail)


def _indices(reading: Reading, collection: str) -> dict[str | None, int]:
    return {id_of(record): index for index, record in enumerate(reading.document.get(collection, []))}


def _add_calendar(reading: Reading, table: Table, owners: dict[str, str]) -> None:
    """A row that names no machine, crew or tool is the plant's."""
    indices = {collection: _indices(reading, collection) for collection in owners.values()}
    for row, entry in zip(table.rows, table.records(reading.cells), strict=True):
        entry.pop("meta", None)
        named = {noun: entry.pop(noun) for noun in owners if noun in entry}
        path: Path = ()
        owner, detail = reading.document, None
        for noun, name in named.items():
            if len(named) > 1:
                detail = f"this row names a {listing(named, last='and a')}; give each a row of its own"
            elif (index := indices[owners[noun]].get(name)) is None:
                detail = (
                    f"the {owners[noun]} tab has no {shown(name)}; correct the name, or leave it empty for the plant"
                )
            else:
                path, owner = (owners[noun], index), reading.document[owners[noun]][index]
        if detail:
            table.faults += filter(None, [table.locate(row, Fault((next(iter(named)),), detail))])
        elif isinstance(entries := owner.setdefault(table.holds, []), list):
            reading.places[*path, table.holds, len(entries)] = partial(table.locate, row)
            entries.append(entry)


def _add_matrix(reading: Reading, matrix: Matrix) -> None:
    machines = _indices(reading, "machines")
    if (name := matrix.machine([name for name in machines if name])) is None:
        matrix.add_to(reading, reading.document, ())
    elif name in machines:
        matrix.add_to(reading, reading.document["machines"][machines[name]], ("machines", machines[name]))
    else:
        detail = f"the machines tab has no {shown(name)}; for the plant's table, name this tab {matrix.name} alone"
        matrix.table.faults.append(FileFault((), detail, sheet=matrix.table.tab.name))
