"""A file that has been read into a document, with the row that each part of the document came from."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial

from plantsched.app.engine.records import count_faults
from plantsched.app.planning.faults import Fault, InvalidInput, Path, listing, shown
from plantsched.app.planning.limits import MAX_FAULTS
from plantsched.app.planning.validation import values_at
from plantsched.app.settings import Settings
from plantsched.app.sheets.columns import CALENDARS, Vocabulary, squashed
from plantsched.app.sheets.faults import FileFault, InvalidFile, Unreadable
from plantsched.app.sheets.formats.delimited import read_delimited
from plantsched.app.sheets.formats.grid import Allowance, Tab
from plantsched.app.sheets.formats.xlsx import Workbook
from plantsched.app.sheets.importing.finding import find_table
from plantsched.app.sheets.importing.headers import find_header
from plantsched.app.sheets.importing.table import Table
from plantsched.app.sheets.shapes import Shape, shape_of
from plantsched.app.sheets.understood import Hints, Understood
from plantsched.app.sheets.values.cells import CellReader
from plantsched.app.shops.shop import AnyShop, Document

PLANT = "plant"

Known = Mapping[str, Collection[str]]  # the ids in each collection
_TAB_NAMES = {"orders": "jobs", "order": "jobs", "job": "jobs", "settings": PLANT, "downtimes": "downtime"}


@dataclass
class Reading:
    cells: CellReader
    tables: list[Table] = field(default_factory=list)
    document: Document = field(default_factory=dict)
    places: dict[Path, Callable[[Fault], FileFault | None]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def weigh(self, more: Iterable[tuple[str, Shape]] = ()) -> None:
        """Call this once all tables are found, and before any cell is read."""
        known = [*more, *(found for table in self.tables for found in table.texts(known=True))]
        others = (text for table in self.tables for text, _ in table.texts(known=False))
        self.cells.weigh(known, others, self.tables[0].tab.delimiter)

    def add_collection(self, table: Table, shop: AnyShop) -> None:
        if too_many := list(count_faults(table.holds, len(table.rows))):
            raise InvalidFile(FileFault((), fault.detail, sheet=table.tab.name) for fault in too_many)
        self.document[table.holds] = records = table.records(self.cells)
        self.places[table.holds,] = lambda fault: FileFault((), fault.detail, sheet=table.tab.name)
        self.places |= {(table.holds, index): partial(table.locate, row) for index, row in enumerate(table.rows)}
        for name, is_end in shop.collections[table.holds].moments.items():
            moments = [value for _, value in values_at(records, f"*/{name}")] if is_end and "/" not in name else []
            if moments and all(str(moment).endswith("T00:00:00") for moment in moments):
                fact = f"every {name} is at 00:00, the very beginning of its day"
                table.warnings.append(f"{fact}; to mean the end of the day, give the date without a time")

    @property
    def warnings(self) -> list[str]:
        own = [
            f"tab {table.tab.name}: {warning}" if len(self.tables) > 1 else warning
            for table in self.tables
            for warning in table.warnings
        ]
        return [*self.notes, *own, *self.cells.warnings.values()]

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

    def _place(self, fault: Fault) -> FileFault | None:
        for depth in range(len(fault.path), -1, -1):
            if locate := self.places.get(fault.path[:depth]):
                return locate(Fault(fault.path[depth:], fault.detail))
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


def vocabulary_of(shop: AnyShop, collection: str, known: Known) -> Vocabulary:
    model = shop.collections[collection]
    keys = {name: known.get(target, ()) for name, target in model.references.items()}
    return Vocabulary(shape_of(model), list(dict.fromkeys([model.noun, collection.removesuffix("s")])), keys)


def role_of(tab: str, shop: AnyShop | None) -> str | None:
    """What a tab's name says that it holds."""
    name = _TAB_NAMES.get(squashed(tab), squashed(tab))
    for collection, model in shop.collections.items() if shop else ():
        if name in (collection, model.noun, f"{model.noun}s"):
            return collection
    return name if name in (PLANT, *CALENDARS) else None


def read_collection(
    raw: bytes, is_workbook: bool, shop: AnyShop, collection: str, known: Known, hints: Hints, settings: Settings
) -> Reading:
    """One collection, from a CSV file or from one tab of a workbook."""
    vocabulary, allowance = vocabulary_of(shop, collection, known), Allowance(settings)
    if is_workbook:
        tab = _tab_for(Workbook(raw, allowance), shop, collection, vocabulary, hints.sheet)
    else:
        tab = read_delimited(raw, hints.encoding, vocabulary.count, allowance)
    if not tab.rows:
        what = f"tab {tab.name}" if tab.name else "the file"
        raise Unreadable(f"{what} is empty; it needs a header row at least")
    reading = Reading(CellReader(settings, hints, not is_workbook), [find_table(tab, collection, vocabulary)])
    reading.weigh()
    reading.add_collection(reading.tables[0], shop)
    return reading


def _tab_for(book: Workbook, shop: AnyShop, collection: str, vocabulary: Vocabulary, asked: str | None) -> Tab:
    tabs = listing(map(shown, book.names), most=20)
    if asked is not None:
        if named := [name for name in book.names if name.strip().casefold() == asked.strip().casefold()]:
            return book.tab(named[0])
        raise Unreadable(f"the workbook has no tab {shown(asked)}; it has {tabs}", "sheet")
    if named := [name for name in book.names if role_of(name, shop) == collection]:
        return book.tab(named[0])
    others = [book.tab(name) for name in book.names if name not in book.hidden and not role_of(name, shop)]
    if not others:
        raise Unreadable(f"the workbook has no tab for {collection}, only {tabs}; name one with sheet", "sheet")
    counts = [find_header(tab, vocabulary)[1] if tab.rows else 0 for tab in others]
    likely = [tab for tab, count in zip(others, counts, strict=True) if 2 * count > max(counts)]
    if len(likely) > 1:
        rivals = listing(shown(tab.name) for tab in likely)
        raise Unreadable(f"tabs {rivals} could each hold the {collection}; name one with sheet", "sheet")
    return likely[0] if likely else max(others, key=lambda tab: bool(tab.rows))
