"""What the columns of a sheet of materials hold. It is a list of stock, a list of purchase orders, or both."""

from collections.abc import Sequence
from dataclasses import replace
from zoneinfo import ZoneInfo

from plantsched.app.sheets.columns import META, Field, squashed
from plantsched.app.sheets.formats.grid import Row
from plantsched.app.sheets.importing.headers import Headers, texts_of
from plantsched.app.sheets.importing.heading import Column, Heading
from plantsched.app.sheets.importing.line_names import Names, lines_named
from plantsched.app.sheets.importing.systems import System, words_for
from plantsched.app.sheets.importing.words import Words
from plantsched.app.sheets.shapes import TEXT
from plantsched.app.sheets.supplies import (
    ORDERED,
    OUTSTANDING,
    RECEIPT_AT,
    RECEIPT_FIELDS,
    RECEIPT_ID,
    RECEIPT_MATERIAL,
    RECEIPT_STATUS,
    RECEIPT_UNIT,
    RECEIPTS,
    RECEIVED,
    STOCK,
)

_LINES = lines_named("items|purchase order item", "order.lines?")
_CODE = (
    "/Item Code|/Product/Internal Reference|/Product|/product_id|Item Code|Product/Internal Reference"
    "|Internal Reference|default_code|Material ID|Material No|Material Number|Material Code|Item No|Item Number|Item ID"
    "|Part No|Part Number|Product Code|Product ID|Article No|SKU|Code"
)
_ITEM = "Material|Raw Material|Product|Item|Part|Article|Component"
_UNIT = "/UOM|/Unit of Measure|/Unit|/product_uom|/product_uom_id|Unit|UOM|Unit of Measure|Product Unit of Measure"
_UNIT += "|product_uom|product_uom_id|uom_id|Unit of Measure Code"
_STOCK_UNIT = "Stock UOM|Base Unit of Measure|Base Unit|Default Unit of Measure"
_ON_HAND = (
    "Stock|On Hand|Quantity On Hand|On Hand Quantity|Qty On Hand|On Hand Qty|qty_available|In Stock|Stock On Hand"
    "|Stock Qty|Stock Quantity|Current Stock|Stock Level|Inventoried Quantity|Actual Qty|Actual Quantity|Inventory"
    "|Unrestricted|Closing Stock"
)
_BALANCE = "Balance Qty|Balance"  # in a list of purchases, what is still to come
AVAILABLE = "Available|Available Quantity|Available Qty|Qty Available|Available Stock|Free To Use Quantity|Free Stock"
_QUANTITY = "/Quantity|/Qty|/product_qty|Quantity|Qty|product_qty"
_PURCHASE = {
    RECEIPT_ID: "Purchase Order|PO|PO No|PO Number|Purchase Order No|Purchase Order Number|Order Reference|order_id"
    "|Purchasing Document|Order No|Order Number|Order|Receipt",
    RECEIPT_AT: "/Expected Delivery Date|/Expected Arrival|/Required By|/Scheduled Date|/Delivery Date|/date_planned"
    "|/schedule_date|Confirmed Date|Promised Date|Expected Arrival|Expected Receipt Date|Expected Delivery Date"
    "|Expected Delivery|Expected Date|Expected|ETA|Arrives|Delivery Date|Required By|Scheduled Date|date_planned"
    "|schedule_date|Due Date|Due",
    OUTSTANDING: "Pending Qty|Open Qty|Open Quantity|Qty Open|Outstanding Quantity|Outstanding Qty|Outstanding"
    "|Remaining Qty|Remaining Quantity|Remaining|Qty to Receive|Balance Due|Still to be delivered (qty)",
    RECEIVED: "/Received Qty|/Received|/qty_received|Received Qty|Qty Received|Received Quantity|Quantity Received"
    "|Received|Delivered Qty|Qty Delivered|Delivered Quantity|Quantity Delivered|Delivered|Qty Rcvd|Rcvd",
    ORDERED: f"Order Qty|Order Quantity|Ordered Qty|Qty Ordered|Ordered Quantity|Quantity Ordered|Ordered"
    f"|On Order|{_QUANTITY}",
}
LIKELY_ARRIVAL = "Arrival Date|Arrival|Receipt Date|Delivery|At|Date"  # a lot in stock has such a date too
LOCATION = "Location|location_id"
STORED_AT = f"{LOCATION}|Warehouse|Bin|Storage Location|Silo|Lot|Lot No|Lot/Serial Number|Batch|Batch No"
_OF_A_LEDGER = "Voucher #|Voucher No|Voucher Type"
_STATUS_WORDS = words_for(
    {
        "open": "Purchase Order|purchase|Locked|To Receive|To Receive and Bill|Ordered|Confirmed|Approved|Released"
        "|Partial|Partially Received|In Transit|Shipped",
        "on_hold": "Draft|RFQ|RFQ Sent|To Approve|Pending Approval",
        "done": "To Bill|Closed|Complete|Received|Fully Received|Delivered",
        "cancelled": "cancel",
    }
)
_ODOO = System(
    "Odoo",
    {},
    "Internal Reference|Inventoried Quantity|Lot/Serial Number|Order Reference|/Product|/product_id|product_id",
    {RECEIPT_STATUS: words_for({"open": "done", "on_hold": "sent"})},  # the keys of Locked and RFQ Sent
    has_group_rows=True,
)
_ERPNEXT = System("ERPNext", {}, "Stock UOM|Actual Qty|Required By|/Item Code")
_GUESSES = words_for(
    {
        "id": "Artikel|Artikelnummer|Artikel-Nr|Materialnummer|Matière|Artículo",
        STOCK: "Bestand|Lagerbestand|Existencias",
        "unit": "Einheit|ME|Mengeneinheit|Unité|Unidad",
        RECEIPT_ID: "Bestellung|Bestellnummer|Commande|Pedido",
        RECEIPT_AT: "Liefertermin|Termin|Date de livraison|Fecha de entrega",
        ORDERED: "Bestellmenge",
        RECEIVED: "Geliefert|Reçu|Recibido",
    }
)


def names_of(heading: Heading) -> Names:
    return Names({column.at: column.header for column in heading.columns}, _LINES, {})


class MaterialHeaders(Headers):
    def count(self, row: Row) -> int:
        names = self._names(texts_of(row), Heading([]))
        return len(names.taken) + sum(_GUESSES(text) is not None for text in names.headers.values())

    def read(self, header: Row, rows: Sequence[Row]) -> Heading:
        choices = [name for name, part in self.vocabulary.shape.parts.items() if part.kind in ("text", "number")]
        heading = Heading([], choices=[*choices, *RECEIPT_FIELDS])
        names = self._names(texts_of(header), heading)
        unclaimed = Names(names.headers, _LINES, {})
        heading.export = next((one for one in (_ODOO, _ERPNEXT) if unclaimed.find(one.marks) is not None), None)
        own = (
            Column(at, text, known)
            for at, text in names.headers.items()
            if (known := self.vocabulary.field(text)) and known.path[0] in (META, RECEIPTS) and known.header == text
        )
        joined = (column for parts in heading.joined.values() for column in parts[1:])
        used = {at for row in rows for at in row.cells}
        rest = self._with_the_rest(dict(names.headers), used, [*names.taken.values(), *joined, *own])
        heading.columns = [one if one.known else replace(one, suggestion=_guess(one, names)) for one in rest]
        if _lists_purchases(names):
            heading.spent = {column.at for column in heading.columns if not column.known}
        heading.clashes = [
            (first, replace(other, field=first.field))
            for first in names.taken.values()
            for other in heading.columns
            if not other.known and other.header == first.header and {first.at, other.at} <= used
        ]
        if date := names.taken.get(RECEIPT_AT):
            at = names.find(_PURCHASE[RECEIPT_AT])  # for the lines that have no confirmed date, or none of their own
            if at is not None:
                heading.further = [Column(at, names.headers[at], date.field)]
                heading.change(Column(at, names.headers[at], Field((META, names.headers[at]), TEXT)))
        values = self.mapping.values if self.mapping else {}
        heading.words = Words({"id": values.get(RECEIPT_MATERIAL, {}), "unit": values.get(RECEIPT_UNIT, {}), **values})
        heading.words.of_system = heading.export.words if heading.export else {}
        heading.words.fall_back(RECEIPT_STATUS, _STATUS_WORDS)
        if heading.mapped and self.mapping and self.mapping.timezone:
            heading.zone = ZoneInfo(self.mapping.timezone)
        return heading

    def _names(self, headers: dict[int, str], heading: Heading) -> Names:
        names = Names(headers, _LINES, {**self.vocabulary.shape.parts, **RECEIPT_FIELDS})
        self._take_mapped(names, heading)
        names.leave_alone(self.mapping, lambda field: field.startswith(f"{META}:"))
        for field in (field for field in RECEIPT_FIELDS if field not in names.taken):
            names.take_at(field, next((at for at, text in headers.items() if squashed(text) == squashed(field)), None))
        has_stock = names.take(STOCK, _ON_HAND) is not None
        signs = [field for field, labels in _PURCHASE.items() if field in names.taken or names.find(labels) is not None]
        if has_stock or names.find(AVAILABLE) is not None:
            is_purchases = RECEIPT_AT in signs and not {ORDERED, OUTSTANDING}.isdisjoint(signs)
        else:
            is_purchases = bool(set(signs) - {ORDERED}) or ORDERED in names.taken
        if is_purchases:
            _take_purchases(names)
        elif names.take(STOCK, f"{_BALANCE}|{_QUANTITY}|{AVAILABLE}"):
            heading.refusal = _doubt_of_a_stock_list(names, is_named=has_stock)
        for own, of_a_receipt in (("id", RECEIPT_MATERIAL), ("unit", RECEIPT_UNIT)):
            if column := names.taken.pop(of_a_receipt, None):
                names.take_at(own, column.at)
        names.take(
            "id", f"{_CODE}|{_ITEM}|No|ID" if is_purchases else f"{_CODE}|Product|Item|ID|{_ITEM}|No|Name|Reference"
        )
        if is_purchases:
            names.take(RECEIPT_ID, "ID|Reference|name|Document No|No")
        names.take("unit", _UNIT if is_purchases else f"{_STOCK_UNIT}|{_UNIT}")
        names.take(
            "unit", "Order Unit|Purchase Unit|Purchase UOM|OUn|U/M|UM" if is_purchases else "U/M|UM|Stock Unit|BUn"
        )
        names.take(
            "name", "" if is_purchases else "Name|Item Name|Material Name|Product Name|Material Description|Description"
        )
        names.take("lead_days", "Lead Days|Lead Time (days)|Lead Time in days")
        return names

    def _take_mapped(self, names: Names, heading: Heading) -> None:
        """One mapping holds the headers of both lists, and a sheet need only have those of one."""
        mapped = names.mapped(self.mapping, [*self.vocabulary.shape.parts, *RECEIPT_FIELDS])
        if all(
            text in self.vocabulary.shape.parts or text in RECEIPT_FIELDS or text.startswith(f"{META}:")
            for text in names.headers.values()
        ):
            return
        found = {field: own for field, own in mapped.items() if all(at is not None for _, at in own)}
        is_purchases = not found.keys().isdisjoint({RECEIPT_ID, RECEIPT_AT})
        is_purchases |= mapped.keys().isdisjoint(RECEIPT_FIELDS) and names.find(_PURCHASE[RECEIPT_AT]) is not None
        heading.mapped = self.mapping is not None
        for field, own in mapped.items():
            is_needed = (field in RECEIPT_FIELDS) == is_purchases
            places = [at for _, at in own if at is not None]
            is_shared = any(at is not None and at in places for one in RECEIPT_FIELDS for _, at in mapped.get(one, ()))
            if field in found and (is_needed or (is_purchases and not is_shared)):
                names.take_at(field, places[0])
                if places[1:]:
                    known = names.taken[field].field
                    known = replace(known, path=("id",)) if field == RECEIPT_MATERIAL else known
                    heading.joined[known.path] = [Column(at, names.headers[at], known) for at in places]
            elif is_needed:
                heading.lacking += [(field, header) for header, at in own if at is None]


def _take_purchases(names: Names) -> None:
    for field, labels in _PURCHASE.items():
        names.take(field, labels)
    names.take(OUTSTANDING, _BALANCE)
    names.take(RECEIPT_AT, LIKELY_ARRIVAL)
    names.take(RECEIPT_STATUS, "Status|State|PO Status|Order Status|Order Reference/Status")


def _lists_purchases(names: Names) -> bool:
    return not names.taken.keys().isdisjoint(RECEIPT_FIELDS)


def _doubt_of_a_stock_list(names: Names, is_named: bool) -> tuple[Column, str] | None:
    """Goods that are only on order must never count as stock."""
    column = names.taken[STOCK]
    if names.find(_OF_A_LEDGER) is not None:
        return column, "this is a list of movements, whose rows do not add up to the stock; export the balances instead"
    is_dated = names.find(f"{LIKELY_ARRIVAL}|Supplier|Vendor") is not None or any(
        "date" in key or _GUESSES(key) in RECEIPT_FIELDS for key in names.keys.values()
    )
    if is_dated and not is_named and names.find(STORED_AT) is None:
        fact = "this column may be the stock or what is on order"
        return column, f"{fact}; name it Stock, or else name the column of arrival dates Delivery Date, or map them"
    return None


def _guess(column: Column, names: Names) -> str | None:
    guess = _GUESSES(column.header)
    return None if guess is None or guess in names.taken else str(guess)
