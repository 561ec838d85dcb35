"""A file that has been read into a document, with the row that each part of the document came from."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import astuple, dataclass, field, replace
from functools import partial
from typing import Any

from plantsched.app.engine.records import count_faults, id_of, ids_in
from plantsched.app.planning.faults import Fault, InvalidInput, Path, listing, sendable, shown
from plantsched.app.planning.limits import MAX_FAULTS
from plantsched.app.planning.products import making_fields
from plantsched.app.planning.validation import values_at
from plantsched.app.settings import Settings
from plantsched.app.sheets.columns import CALENDARS, Vocabulary, squashed
from plantsched.app.sheets.faults import FileFault, InvalidFile, Unreadable
from plantsched.app.sheets.formats.delimited import read_delimited
from plantsched.app.sheets.formats.detection import Format, open_book
from plantsched.app.sheets.formats.grid import Allowance, Book, Tab
from plantsched.app.sheets.formats.text import is_utf8
from plantsched.app.sheets.importing.component_headers import ComponentHeaders
from plantsched.app.sheets.importing.entries import Entry
from plantsched.app.sheets.importing.finding import find_table
from plantsched.app.sheets.importing.former_remarks import ONLY_BY_OWN_NAME
from plantsched.app.sheets.importing.grouping import entries_of
from plantsched.app.sheets.importing.headers import Headers
from plantsched.app.sheets.importing.known_ids import keep_stored_ids
from plantsched.app.sheets.importing.known_routings import lay_over_known
from plantsched.app.sheets.importing.material_headers import MaterialHeaders
from plantsched.app.sheets.importing.merge_doubts import Doubts
from plantsched.app.sheets.importing.needs import Bills, products_without_bills
from plantsched.app.sheets.importing.operation_exports import OPERATION_EXPORTS
from plantsched.app.sheets.importing.order_checks import (
    mark_shown_by_pieces,
    match_padded_products,
    priority_warnings,
    scrap_warnings,
    undated_warning,
    with_unread_quantities,
    without_empty_orders,
)
from plantsched.app.sheets.importing.samples import missing_work_centres, sample_of
from plantsched.app.sheets.importing.step_names import StepVocabulary
from plantsched.app.sheets.importing.stock_lists import lay_over_materials, material_entries
from plantsched.app.sheets.importing.systems import ORDER_LISTS
from plantsched.app.sheets.importing.table import Table
from plantsched.app.sheets.mapping import MACHINE, MAPPINGS, SheetMapping, machine_maps
from plantsched.app.sheets.routings import STEP, STEPS, step_fields, with_step_columns, without_step_columns
from plantsched.app.sheets.shapes import Shape, shape_of
from plantsched.app.sheets.supplies import COMPONENT, MATERIALS, NEEDS, RECEIPT_AT, RECEIPTS, STOCK
from plantsched.app.sheets.understood import Hints, Understood
from plantsched.app.sheets.values.cells import CellReader, uncontradicted
from plantsched.app.shops.shop import AnyShop, Document

PLANT = "plant"

Known = Mapping[str, Collection[str]]  # the ids in each collection; among the machines, their groups too
# Fields whose names are also those of common remarks: a price is a rate too.
_ALSO_REMARKS = {"product", "unit", "name", "rate", "machines"}
_TAB_NAMES = {"orders": "jobs", "order": "jobs", "job": "jobs", "settings": PLANT, "downtimes": "downtime"}


@dataclass
class Reading:
    cells: CellReader
    tables: list[Table] = field(default_factory=list)
    document: Document = field(default_factory=dict)
    places: dict[Path, Callable[[Fault], FileFault | None]] = field(default_factory=dict)
    entries: dict[str, list[Entry]] = field(default_factory=dict)  # for each record of each collection
    notes: list[str] = field(default_factory=list)
    empty_orders: list[Entry] = field(default_factory=list)  # those that are left out for their quantity of 0
    undated: str | None = None  # the warning for an ERP's export that gives no order a due date
    skipped: Collection[object] = ()  # the ids of the records that an upload leaves as they are stored
    _doubts: dict[str, Doubts] = field(default_factory=dict)  # by collection

    def weigh(self, more: Iterable[tuple[str, Shape]] = ()) -> None:
        """Call this once all tables are found, and before any cell is read."""
        known = [*more, *(found for table in self.tables for found in table.texts(known=True))]
        others = (text for table in self.tables for text, _ in table.texts(known=False))
        self.cells.epoch = self.tables[0].tab.epoch
        self.cells.weigh(known, others, self.tables[0].tab.delimiter)

    def add_collection(self, table: Table, shop: AnyShop, headers: Headers) -> None:
        by_machine = any(column.field.path in (MACHINE.path, (STEP,), (COMPONENT,)) for column in table.columns)
        if not (by_machine or table.holds == MATERIALS) and (
            too_many := list(count_faults(table.holds, len(table.rows)))
        ):
            raise InvalidFile(FileFault((), fault.detail, sheet=table.tab.name) for fault in too_many)
        if table.holds == MATERIALS:
            entries = material_entries(table, self.cells, headers.materials)
        else:
            entries = entries_of(table, self.cells, headers)
        if headers.is_orders:
            self.empty_orders += [entry for entry in entries if entry.record.get(shop.job.counted_in) == 0]
            entries = without_empty_orders(table, entries, shop.job.counted_in)
            table.warnings += [*priority_warnings(table, entries), *scrap_warnings(table, entries)]
            self.undated = undated_warning(table, entries)
            if table.heading.export and table.heading.export.pads_products:
                match_padded_products(entries, headers.products)
        table.sample, table.missing_work_centres = sample_of(entries), missing_work_centres(entries, headers.machines)
        self.entries[table.holds] = entries
        self.document[table.holds] = records = [entry.record for entry in entries]
        self.places[table.holds,] = lambda fault: FileFault((), fault.detail, sheet=table.tab.name)
        self.places |= {(table.holds, index): partial(_locate, table, entry) for index, entry in enumerate(entries)}
        for name, is_end in shop.collections[table.holds].moments.items():
            moments = [value for _, value in values_at(records, f"*/{name}")] if is_end and "/" not in name else []
            if moments and all(str(moment).endswith("T00:00:00") for moment in moments):
                fact = f"every {name} is at 00:00, the very beginning of its day"
                table.warnings.append(f"{fact}; to mean the end of the day, give the date without a time")

    def keep_ids(self, collection: str, stored: Mapping[str, Document]) -> None:
        """Give the sheet's lines and steps the ids that they are stored under."""
        empty = self.empty_orders if collection == "jobs" else []
        keep_stored_ids(self._table_of(collection), [*self.entries[collection], *empty], stored)

    @property
    def emptied(self) -> set[str]:
        return ids_in([entry.record for entry in self.empty_orders])

    def is_partial(self, collection: str) -> bool:
        """Whether it gives only one side of its records, so that it is always merged: stock, purchases or bills."""
        heading = self._table_of(collection).heading
        has_receipts = heading.column_of(RECEIPTS) or heading.column_of(RECEIPT_AT)
        return heading.is_bill or (collection == MATERIALS and bool(heading.column_of(STOCK)) != bool(has_receipts))

    def unlisted(self, collection: str, stored: Mapping[str, Document], is_whole: bool) -> list[Document]:
        """The stored records that a partial sheet lacks, as they are to be. It removes none, even if it `is_whole`."""
        lay_over = lay_over_materials if collection == MATERIALS else products_without_bills
        return lay_over(self._table_of(collection), self.entries[collection], stored, is_whole)

    def complete(self, collection: str, products: Any, stored: Mapping[str, Document], materials: Any = ()) -> None:
        """Add to the sheet what the plant has: its `products` and `materials`, and the `stored` records of a merge."""
        table, entries = self._table_of(collection), self.entries[collection]
        made = records_by_id(products) if collection == "jobs" else {}
        self._doubts[collection] = lay_over_known(table, entries, made, stored)
        Bills(table, records_by_id(materials), made, stored).settle(entries)
        if not table.heading.column_of("due") and any(
            "due" in stored.get(name, ()) for name in ids_in(self.document[collection])
        ):
            self.undated = None

    def _doubts_of(self, table: Table) -> list[str]:
        return self._doubts[table.holds].warnings(self.skipped) if table.holds in self._doubts else []

    def _table_of(self, collection: str) -> Table:
        return next(table for table in self.tables if table.holds == collection)

    @property
    def warnings(self) -> list[str]:
        own = [
            f"tab {table.tab.name}: {warning}" if len(self.tables) > 1 else warning
            for table in self.tables
            for warning in (*table.warnings, *self._doubts_of(table))
        ]
        return [sendable(text) for text in (*self.notes, *own, self.undated, *self.cells.warnings.values()) if text]

    def understood(self, faults: Iterable[FileFault] = ()) -> list[Understood]:
        faulty = [(fault.sheet, fault.row) for fault in faults]
        return [
            table.understood(self.cells, {row for sheet, row in faulty if sheet == table.tab.name})
            for table in self.tables
        ]

    def placed(self, faults: Iterable[Fault]) -> list[FileFault]:
        """The file's bad cells, and these faults of its document, in the order of their rows."""
        found = [fault for table in self.tables for fault in table.faults[: MAX_FAULTS + 1]]
        if len(found) <= MAX_FAULTS:
            found += filter(None, map(self._place, faults))
        order = {table.tab.name: index for index, table in enumerate(self.tables)}
        return sorted(found, key=lambda fault: (order.get(fault.sheet, -1), fault.row or 0))

    def columns(self) -> set[Path]:
        """The fields that the first table has columns for. A list of coats counts as one."""
        heading = self.tables[0].heading
        paths = {column.field.path for column in (*heading.columns, *heading.stored_columns())} | heading.also_spoken
        paths |= {(STEPS,)} if (STEP,) in paths else set()
        return {path[:1] if any(isinstance(part, int) for part in path) else path for path in paths}

    def with_bad_cells(self, collection: str) -> set[int]:
        """The indices of the records that have a cell that could not be read."""
        bad = {fault.row for table in self.tables if table.holds == collection for fault in table.faults}
        rows = (entry.rows + entry.strays for entry in self.entries[collection])
        return {at for at, own in enumerate(rows) if any(row.number in bad for row in own)} if bad else set()

    def has_shifted_rows(self) -> bool:
        """Whether a row has too many cells, so that even its id may be another column's value."""
        return any(table.shifted for table in self.tables)

    def _place(self, fault: Fault) -> FileFault | None:
        for depth in range(len(fault.path), -1, -1):
            if locate := self.places.get(fault.path[:depth]):
                return locate(fault.at(*fault.path[depth:]))
        return FileFault.of(fault)

    @contextmanager
    def judged(self, *prefix: str) -> Iterator[None]:
        """Raise for the file's bad cells, with the faults that the block finds under `prefix` in its document."""
        faults: list[Fault] = []
        try:
            yield
        except InvalidInput as error:
            faults = error.under(*prefix).faults
        if placed := self.placed(faults) or list(map(FileFault.of, faults)):
            raise InvalidFile(placed, self.understood(placed[:MAX_FAULTS]))


def _locate(table: Table, entry: Entry, fault: Fault) -> FileFault | None:
    return entry.locate(table, with_unread_quantities(table, fault))


def records_by_id(records: Any) -> dict[str, Document]:
    """Of a collection that need not have been judged."""
    return {name: one for one in records if (name := id_of(one))} if isinstance(records, list) else {}


def headers_of(
    shop: AnyShop, collection: str, known: Known, mapping: SheetMapping | None = None, is_merged: bool = False
) -> Headers:
    model, is_orders = shop.collections[collection], collection == "jobs"
    keys = {name.removeprefix(f"{STEPS}/*/"): known.get(target, ()) for name, target in model.references.items()}
    nouns, shape = list(dict.fromkeys([model.noun, collection.removesuffix("s")])), shape_of(model)
    if collection == MATERIALS:
        return MaterialHeaders(Vocabulary(shape, nouns), ["id"], mapping=mapping, materials=known.get(MATERIALS, ()))
    complete = without_step_columns(shape_of(shop.job if is_orders else model))
    remarks = _ALSO_REMARKS - {*model.labels} - (set() if is_orders else {"machines"})
    guarded = ONLY_BY_OWN_NAME.get(shop.kind, ())

    def headers(kind: type[Headers], columns: Shape, maps: list[str], of_a_step: Collection[str] = ()) -> Headers:
        has_products = collection == "products" or known.get("products")
        names = StepVocabulary if of_a_step else Vocabulary
        vocabulary = partial(names, columns, nouns, keys, step_fields=of_a_step, guarded=guarded)
        operations = OPERATION_EXPORTS.get(collection, []) if of_a_step else []
        return kind(
            vocabulary(),
            needed=[name for name, part in complete.parts.items() if part.required],
            inherited=making_fields(shop.job),
            machine_maps=maps,
            machines=known.get("machines", ()),
            mapping=mapping,
            plain=None if has_products else vocabulary(remarks),
            is_orders=is_orders,
            is_merged=is_merged,
            exports=[*operations, *(ORDER_LISTS if is_orders else [])],
            products=known.get("products", ()),
            materials=known.get(MATERIALS, ()),
        )

    kind = ComponentHeaders if NEEDS in shape.parts else Headers
    found = headers(kind, with_step_columns(shape), machine_maps(shop, collection), step_fields(shape))
    if STEPS in shape.parts:
        found.unrouted = headers(Headers, without_step_columns(shape), [])
        found.unrouted.plain = None
    return found


def role_of(tab: str, shop: AnyShop | None) -> str | None:
    """What a tab's name says that it holds."""
    name = _TAB_NAMES.get(squashed(tab), squashed(tab))
    name = shop.collection_named(name) if shop else name
    for collection, model in shop.collections.items() if shop else ():
        if name in (collection, model.noun, f"{model.noun}s"):
            return collection
    return name if name in (PLANT, MAPPINGS, *CALENDARS) else None


def read_collection(
    raw: bytes,
    format: Format,
    shop: AnyShop,
    collection: str,
    known: Known,
    hints: Hints,
    settings: Settings,
    mapping: SheetMapping | None = None,
    is_merged: bool = False,
) -> Reading:
    """One collection, from a CSV file or from one tab of a workbook. The hints win over the mapping's."""
    headers, allowance = headers_of(shop, collection, known, mapping, is_merged), Allowance(settings)
    usual = mapping.hints if mapping else Hints()
    encoding = hints.encoding or (None if is_utf8(raw) else usual.encoding)
    if format == "csv":
        tab = read_delimited(raw, encoding, headers.count, allowance)
    else:
        book = open_book(raw, format, encoding, allowance)
        tab = _tab_for(
            book, shop, collection, headers, hints.sheet or (usual.sheet if usual.sheet in book.names else None)
        )
        tab.among = book.names
    if not tab.rows:
        what = f"tab {tab.name}" if tab.name else "the file"
        raise Unreadable(f"{what} is empty; it needs a header row at least", "sheet" if tab.among else None, tab.among)
    table = find_table(tab, collection, headers, hints.header_row)
    if table.heading.mapped and mapping:
        # A mapping that names no column is for any sheet, so it gives way to a sheet that shows other conventions.
        stated = usual if mapping.columns else uncontradicted(usual, table.texts(known=True))
        hints = Hints(*(given or stored for given, stored in zip(astuple(hints), astuple(stated), strict=True)))
    usual = replace(usual, decimal=usual.decimal or mark_shown_by_pieces(table))
    reading = Reading(CellReader(settings, hints, format == "csv", usual=usual), [table])
    reading.weigh()
    reading.add_collection(table, shop, headers)
    return reading


def _tab_for(book: Book, shop: AnyShop, collection: str, headers: Headers, asked: str | None) -> Tab:
    tabs = listing(map(shown, book.names), most=20)
    if asked is not None:
        if named := [name for name in book.names if name.strip().casefold() == asked.strip().casefold()]:
            return book.tab(named[0])
        raise Unreadable(f"the workbook has no tab {shown(asked)}; it has {tabs}", "sheet", book.names)
    if named := [name for name in book.names if role_of(name, shop) == collection]:
        return book.tab(named[0])
    others = [book.tab(name) for name in book.names if name not in book.hidden and not role_of(name, shop)]
    if not others:
        raise Unreadable(
            f"the workbook has no tab for {collection}, only {tabs}; name one with sheet", "sheet", book.names
        )
    counts = [headers.find(tab)[1] if tab.rows else 0 for tab in others]
    likely = [tab for tab, count in zip(others, counts, strict=True) if 2 * count > max(counts)]
    if len(likely) > 1:
        rivals = listing(shown(tab.name) for tab in likely)
        raise Unreadable(f"tabs {rivals} could each hold the {collection}; name one with sheet", "sheet", book.names)
    return likely[0] if likely else max(others, key=lambda tab: bool(tab.rows))
