"""Makes materials of the rows of a list of stock or of purchase orders, and lays them over the stored ones."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from plantsched.app.planning.faults import Fault, listing, shown
from plantsched.app.planning.spellings import near_twins
from plantsched.app.sheets.columns import META, squashed
from plantsched.app.sheets.formats.grid import Row, as_shown
from plantsched.app.sheets.importing.amounts import take_units, tidy, unit_disagreement
from plantsched.app.sheets.importing.entries import Entry
from plantsched.app.sheets.importing.heading import Column
from plantsched.app.sheets.importing.line_names import Ids
from plantsched.app.sheets.importing.material_headers import AVAILABLE, LIKELY_ARRIVAL, LOCATION, STORED_AT, names_of
from plantsched.app.sheets.importing.receipt_lines import keep_line_ids
from plantsched.app.sheets.importing.table import Table
from plantsched.app.sheets.supplies import (
    ORDERED,
    OUTSTANDING,
    RECEIPT_AT,
    RECEIPT_FIELDS,
    RECEIPT_ID,
    RECEIPT_STATUS,
    RECEIPTS,
    RECEIVED,
    STOCK,
)
from plantsched.app.sheets.values.cells import CellReader
from plantsched.app.shops.shop import Document

# Odoo books every movement twice, so its quantities in all locations add up to nothing.
_NOT_THE_PLANTS = re.compile(
    r"(Virtual Locations|Partners|Partner Locations)/.*|Vendors|Customers|Inventory adjustment"
)
_OF_RECEIVING = re.compile("rec|rcv|deliver|open|remain|outstanding|geliefert|offen", re.IGNORECASE)
_IN_PART = re.compile(r"partial|part(ial|ially|ly)?(received|delivered|shipped|receipt|delivery)|teil(weise)?geliefert")
_MOST_NAMED = 30
_SUMS = ("total", "subtotal", "sum", "summe", "gesamt", "ergebnis")
_WARNINGS = {
    "elsewhere": "these rows are for a supplier's, a customer's or a virtual location, and are left out: {}",
    "subtotal": "these rows repeat the sum of the rows above them, and are left out: {}",
    "blank": "these rows give no stock, and count as 0: {}",
    "unstocked": "no row gives the stock of these materials, so they have none: {}",
    "unnamed": "these rows name no material, and are left out: {}",
    "negative": "these materials have a row below zero, which is taken off their other rows: {}",
    "unconfirmed": "these purchase orders are drafts or on hold, and are not counted on: {}",
    "in_part": "these purchase orders are partly received, but do not say how much, so each counts in full: {}; "
    "give their Received Qty or Open Qty, or what has come counts twice",
    "repeated": "these purchase orders have the same material, date and quantity twice, and both count: {}",
}


def material_entries(table: Table, reader: CellReader, known: Collection[str]) -> list[Entry]:
    """One for each material. `known` are the ids of the stored ones."""
    heading = table.heading
    amounts = [column for name in (STOCK, ORDERED, RECEIVED, OUTSTANDING) if (column := heading.column_of(name))]
    if heading.column_of(RECEIPT_AT):
        heading.also_spoken.add((RECEIPTS,))
        _fill_down(table)
    units, records = take_units(table, amounts), table.records(reader)
    lists = _Lists(table, Ids(known))
    for row, record in zip(table.rows, records, strict=True):
        lists.add(row, record, units.get(row.number, []))
    lists.name_those_without_stock()
    table.warnings += [
        text.format(listing(lists.named[one], most=_MOST_NAMED))
        for one, text in _WARNINGS.items()
        if one in lists.named
    ]
    table.warnings += [
        *_doubts(table),
        *near_twins(("ids", name) for name in {*lists.by_id, *known} if isinstance(name, str)),
    ]
    return list(lists.by_id.values())


def _fill_down(table: Table) -> None:
    """An ERP gives a purchase order's own cells only in the row of its first line."""
    heading, names = table.heading, names_of(table.heading)
    number, material = heading.column_of(RECEIPT_ID), heading.column_of("id")
    if not (number and material and names.is_child(material.at)):
        return
    own, above = [column.at for column in heading.columns if not names.is_child(column.at)], table.header
    for row in table.rows:
        if number.at in row.cells or above is table.header:
            above = row
        else:
            row.cells.update({at: above.cells[at] for at in own if at in above.cells and at not in row.cells})


@dataclass
class _Lists:
    table: Table
    id_of: Ids
    by_id: dict[object, Entry] = field(default_factory=dict)
    named: dict[str, dict[str, None]] = field(default_factory=dict)  # for each warning
    _above: Entry | None = None
    _numbers: Counter[tuple[object, str]] = field(default_factory=Counter)  # how often each material has each order
    _seen: set[object] = field(default_factory=set)

    def __post_init__(self) -> None:
        self._location = names_of(self.table.heading).find(LOCATION)
        found = map(names_of(self.table.heading).find, STORED_AT.split("|"))
        self._places = [at for at in found if at is not None]
        self._has_receipts = self.table.heading.column_of(RECEIPT_AT) is not None
        self._has_stock = self.table.heading.column_of(STOCK) is not None
        self._bad = self.table.bad_rows()

    def add(self, row: Row, record: Document, units: list[tuple[str, Column]]) -> None:
        receipt = {name: record.pop(name) for name in RECEIPT_FIELDS if name in record}
        if self._is_a_subtotal(row, record):
            self._name("subtotal", row.number)
            return
        if not (entry := self._owner(row, record, receipt)):
            return
        entry.rows.append(row)
        if self._has_stock and not (STOCK in record or self._has_receipts or row.number in self._bad):
            self._name("blank", f"{row.number} ({entry.record['id']})" if "id" in entry.record else row.number)
        location = "" if self._location is None else as_shown(row.cells.get(self._location, ""))
        if not self._has_receipts and _NOT_THE_PLANTS.fullmatch(location):
            self._name("elsewhere", row.number)
            record.pop(STOCK, None)
        counts = bool(receipt) and row.number not in self._bad and self._add_receipt(entry, row, receipt)
        if (unit := record.pop("unit", None)) and (column := self.table.heading.column_of("unit")):
            units = [(unit, column), *units]
        for unit, column in units if counts or not receipt or STOCK in record else ():
            entry.units.append((unit, row, column))
            if detail := unit_disagreement(str(entry.record.get("id")), unit, entry.record.setdefault("unit", unit)):
                self._fault(row, column, detail)
        self._add_fields(entry, row, record)

    def name_those_without_stock(self) -> None:
        """Beside purchase orders, one row of each material is enough to give its stock."""
        if self._has_stock and self._has_receipts:
            for entry in (one for one in self.by_id.values() if "id" in one.record and STOCK not in one.record):
                if self._bad.isdisjoint(row.number for row in entry.rows):
                    self._name("unstocked", entry.record["id"])

    def _is_a_subtotal(self, row: Row, record: Document) -> bool:
        """It repeats the sum of the material above, and either says so or lacks the place that those rows name."""
        above = self._above
        if self._has_receipts or above is None or not record.get(STOCK) or record[STOCK] != above.record.get(STOCK):
            return False
        name, own = str(above.record["id"]), self.id_of(record.get("id", ""))
        texts = [own.replace(name, ""), *map(str, record.get(META, {}).values())]
        says_so = any(squashed(text) in _SUMS for text in texts) and (not own or name in own)
        has_no_place = self._places and not any(at in row.cells for at in self._places)
        return says_so or (
            own in ("", name) and bool(has_no_place) and any(at in above.rows[-1].cells for at in self._places)
        )

    def _owner(self, row: Row, record: Document, receipt: Document) -> Entry | None:
        """A row with no material is a further lot of the one above, if it says where that is. A sum does not."""
        if "id" in record:
            name = self.id_of(record.pop("id"))
            self._above = self.by_id.setdefault(name, Entry({"id": name}, []))
            return self._above
        if self._has_receipts and row.number not in self._bad:
            if self.table.heading.export or not (receipt.get(ORDERED) or receipt.get(OUTSTANDING) or STOCK in record):
                self._name("unnamed", row.number)
                return None
        elif self._above and record.keys() - {"unit"} == {STOCK, META} and _names_a_place(record[META]):
            return self._above
        return self.by_id.setdefault(object(), Entry({}, []))

    def _add_fields(self, entry: Entry, row: Row, record: Document) -> None:
        """Stock adds up, except beside purchase orders, where each of a material's rows may repeat it."""
        own, is_first = entry.record, len(entry.rows) == 1
        remarks = record.pop(META, None)
        if is_first and remarks is not None:
            own[META] = remarks
        elif own.get(META) and remarks:  # those of one warehouse or lot say nothing of the whole
            own[META] = {name: text for name, text in own[META].items() if remarks.get(name, text) == text}
            if not own[META]:
                del own[META]
        for name, value in record.items():
            if name == STOCK and STOCK in own and not self._has_receipts:
                if min(own[STOCK], value) < 0:
                    self._name("negative", own.get("id"))
                own[STOCK] = tidy(own[STOCK] + value)
            elif own.setdefault(name, value) != value and name != "name":
                fact = f"{shown(own.get('id'))} has another {name} in an earlier row"
                way_out = "send the stock in a list of its own" if name == STOCK else "make its rows agree"
                self._fault(row, self.table.heading.column_of(name), f"{fact}; {way_out}")

    def _add_receipt(self, entry: Entry, row: Row, given: Document) -> bool:
        """Returns whether anything is still to come."""
        heading, status = self.table.heading, given.get(RECEIPT_STATUS, "open")
        if status == "on_hold":
            self._name("unconfirmed", given.get(RECEIPT_ID, f"row {row.number}"))
        if status != "open" or given.keys().isdisjoint({RECEIPT_ID, RECEIPT_AT, ORDERED, OUTSTANDING}):
            return False
        if given.keys().isdisjoint({ORDERED, OUTSTANDING}):
            if heading.column_of(ORDERED) or not heading.export:
                column = heading.column_of(ORDERED) or heading.column_of(OUTSTANDING)
                self._fault(row, column, "this purchase order has no quantity; fill that in, or leave the row out")
            return False
        quantity = given[OUTSTANDING if OUTSTANDING in given else ORDERED]
        if OUTSTANDING not in given and given.get(RECEIVED):
            quantity = tidy(quantity - given[RECEIVED])
        if quantity <= 0:
            return False
        if RECEIPT_AT not in given:
            detail = "this purchase order has no date; say when it arrives, or leave the row out"
            self._fault(row, heading.column_of(RECEIPT_AT), detail)
            return False
        name = given.get(RECEIPT_ID, str(given[RECEIPT_AT])[:10])
        if (line := (id(entry), name, given[RECEIPT_AT], quantity)) in self._seen:
            self._name("repeated", name)
        self._seen.add(line)
        if given.keys().isdisjoint({RECEIVED, OUTSTANDING}) and _is_partly_received(row):
            self._name("in_part", f"{name} of {entry.record.get('id')}")
        self._numbers[id(entry), name] += 1
        name += f" ({times})" if (times := self._numbers[id(entry), name]) > 1 else ""
        if isinstance(receipts := entry.record.setdefault(RECEIPTS, []), list):
            entry.row_of_receipt[len(receipts)] = row
            receipts.append({"id": name, "at": given[RECEIPT_AT], "quantity": quantity})
        return True

    def _name(self, warning: str, name: object) -> None:
        self.named.setdefault(warning, {})[str(name)] = None

    def _fault(self, row: Row, column: Column | None, detail: str) -> None:
        self.table.faults.append(self.table.fault(row, column, detail))


def _is_partly_received(row: Row) -> bool:
    """Any column may say so: some lists have a status for the line beside that of the order."""
    return any(isinstance(cell, str) and _IN_PART.fullmatch(squashed(cell)) for cell in row.cells.values())


def _names_a_place(remarks: Document) -> bool:
    words = [str(text).casefold() for text in remarks.values() if any(map(str.isalpha, str(text)))]
    return bool(words) and not any(squashed(text) in _SUMS for text in words)


def purchase_list_faults(table: Table) -> Iterator[Fault]:
    heading = table.heading
    if any(map(heading.column_of, RECEIPT_FIELDS)) and not heading.lacking:
        way_out = "or name it in the plant's mapping; if this is a list of stock, name its quantity Stock"
        if not heading.column_of(RECEIPT_AT):
            yield Fault((RECEIPT_AT,), f"purchase orders need the day they arrive; add Delivery Date, {way_out}")
        if not (heading.column_of(ORDERED) or heading.column_of(OUTSTANDING)):
            yield Fault((ORDERED,), f"purchase orders need a quantity; add Quantity or Open Qty, {way_out}")


def _doubts(table: Table) -> Iterator[str]:
    heading, names = table.heading, names_of(table.heading)
    stock, date = heading.column_of(STOCK), heading.column_of(RECEIPT_AT)
    if stock and stock.at == names.find(AVAILABLE) and not heading.mapped:
        fact = f"column {shown(stock.header)} is read as the stock"
        yield f"{fact}; what is reserved for the plant's orders is drawn by them, so send what is on hand"
    if date and date.at == names.find(LIKELY_ARRIVAL) and date.header.casefold() == "date" and not heading.mapped:
        yield f"column {shown(date.header)} is read as the day that goods arrive; if it is not, add Delivery Date"
    may_be_part_received = heading.export or any(
        not one.known and _OF_RECEIVING.search(one.header) for one in heading.columns
    )
    if date and may_be_part_received and not (heading.column_of(RECEIVED) or heading.column_of(OUTSTANDING)):
        yield "no column is known as what has been received, so each purchase order counts in full; add Received Qty"
    if stock and not date and (at := names.find("Status|State|Stock Type|Quality Status")) is not None:
        fact = f"every row counts as stock, whatever column {shown(names.headers[at])} says"
        yield f"{fact}; leave out what may not be used"
    if (at := names.find("Lead Time|Delivery Lead Time")) is not None and not heading.column_of("lead_days"):
        fact = f"column {shown(names.headers[at])} does not let the plan buy more"
        yield f"{fact}; if it should and is in days, name it Lead Days"
    status = heading.column_of(RECEIPT_STATUS)
    if date and heading.export and not (status and any(status.at in row.cells for row in table.rows)):
        yield "no column gives the purchase orders' status, so drafts and cancelled ones count too; export Status"
    if date and heading.export and not heading.column_of("unit"):
        yield "no column gives the purchase orders' units, so each is taken to be in its material's; export those too"
    if not (stock or date or heading.column_of(RECEIPTS)) and not all(column.known for column in heading.columns):
        yield "no column is known as the stock or as purchase orders; name one Stock, or say so in the plant's mapping"


def lay_over_materials(
    table: Table, entries: Sequence[Entry], stored: Mapping[str, Document], is_whole: bool
) -> list[Document]:
    """For a list of stock or of purchases alone. Returns the stored materials that it lacks, as they are to be.

    A list of purchases is always whole, since one that has arrived would otherwise count twice. One of stock is if it
    `is_whole`.
    """
    for entry in entries:
        old = stored.get(entry.record.get("id", ""), {})
        for unit, row, column in entry.units[:1]:
            if detail := unit_disagreement(str(entry.record.get("id")), unit, old.get("unit")):
                table.faults.append(table.fault(row, column, detail))
        entry.record |= {"unit": old["unit"]} if old.get("unit") else {}
        if isinstance(receipts := entry.record.get(RECEIPTS), list) and table.heading.column_of(RECEIPT_AT):
            keep_line_ids(receipts, old.get(RECEIPTS, ()))
    listed = {entry.record.get("id"): entry.record for entry in entries}
    others = [dict(old) for name, old in stored.items() if name not in listed]
    if None in listed or table.shifted:  # that row may be any material's
        return others
    if (RECEIPTS,) in table.heading.also_spoken:
        now = {(name, one.get("id")) for name, record in listed.items() for one in record.get(RECEIPTS, ())}
        gone = [
            f"{one['id']} of {name}"
            for name, old in stored.items()
            for one in old.get(RECEIPTS, ())
            if (name, one["id"]) not in now
        ]
        if gone:
            table.warnings.append(
                f"these purchase orders are no longer open, and go: {listing(gone, most=_MOST_NAMED)}"
            )
        return [{name: value for name, value in old.items() if name != RECEIPTS} for old in others]
    if table.heading.column_of(STOCK) and (stocked := [old for old in others if old.get(STOCK)]):
        names = listing((old["id"] for old in stocked), most=_MOST_NAMED)
        fate = "now have none" if is_whole else "keep the stock that they had"
        way_out = "" if is_whole else "; to set it to 0, replace the collection with the list (PUT)"
        table.warnings.append(f"these materials are not in the list of stock, and {fate}: {names}{way_out}")
        for old in stocked if is_whole else ():
            old[STOCK] = 0
    return others
