import io
from contextlib import closing

import openpyxl
import pytest

from plantsched.app.engine.records import ids_in
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.storing import read_records
from plantsched.app.settings import Settings
from plantsched.app.sheets.formats.detection import format_of
from plantsched.app.sheets.importing.reading import read_collection
from plantsched.app.sheets.mapping import read_mapping
from plantsched.app.sheets.understood import Hints
from plantsched.app.store.database import Database
from plantsched.app.store.schema import migrate


@pytest.fixture
def read():
    """Reads a sheet into a kind's example plant, as an upload does. Gives the records as stored, and the warnings."""

    def read(content, kind="extrusion", collection="jobs", limits=None, mapping=None, products=(), **hints):
        shop, raw = SHOPS[kind], content.encode() if isinstance(content, str) else content
        example = shop.example() | ({"products": list(products)} if products else {})
        plant = {name: value for name, value in example.items() if name not in ("start", *shop.collections)}
        known = {name: ids_in(example.get(name)) for name in shop.collections}
        mapping = mapping and read_mapping(shop, collection, mapping)
        settings = Settings(**limits or {})
        reading = read_collection(
            raw, format_of(raw, "csv"), shop, collection, known, Hints(**hints), settings, mapping
        )
        with reading.judged(collection):
            records = read_records(plant, collection, reading.document[collection], example)
        return records, reading.warnings

    return read


@pytest.fixture
def xlsx():
    """Makes a workbook of tabs of rows. A cell is a value, or a value and its number format."""

    def xlsx(change=None, **tabs):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in tabs.items():
            tab = book.create_sheet(name)
            for number, row in enumerate(rows, 1):
                for column, value in enumerate(row, 1):
                    cell = tab.cell(number, column, value[0] if isinstance(value, tuple) else value)
                    if isinstance(value, tuple):
                        cell.number_format = value[1]
        if change:
            change(book)
        book.save(out := io.BytesIO())
        return out.getvalue()

    return xlsx


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    with closing(Database(f"sqlite:///{tmp_path_factory.mktemp('sheets')}/store.db")) as database:
        migrate(database)
        yield database
