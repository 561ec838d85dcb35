"""Material in sheets, as ERPs export it: a row for each receipt of a material, and for each component of an item."""

from collections.abc import Iterator

from plantsched.app.sheets.shapes import TEXT, Shape
from plantsched.app.shops.shop import Document

MATERIALS, RECEIPTS, STOCK, NEEDS = "materials", "receipts", "stock", "needs"

RECEIPT_ID, RECEIPT_AT, RECEIPT_STATUS = "receipt:id", "receipt:at", "receipt:status"
ORDERED, RECEIVED, OUTSTANDING = "receipt:quantity", "receipt:received", "receipt:open"
RECEIPT_MATERIAL, RECEIPT_UNIT = "receipt:material", "receipt:unit"  # so that one mapping serves both lists

COMPONENT, COMPONENT_UNIT, COMPONENT_STEP = "component", "component:unit", "component:step"
FOR_ALL, FOR_EACH = "component:quantity", "component:each"  # for the order's or the bill's quantity, or for one unit
BASE, PARENT = "component:base", "component:parent"  # the quantity and the product that a bill is for

_NUMBER = Shape("number")
RECEIPT_FIELDS = {
    RECEIPT_ID: TEXT,
    RECEIPT_AT: Shape("moment"),
    ORDERED: _NUMBER,
    RECEIVED: _NUMBER,
    OUTSTANDING: _NUMBER,
    RECEIPT_STATUS: Shape("choice", choices=("open", "on_hold", "done", "cancelled")),
    RECEIPT_MATERIAL: TEXT,
    RECEIPT_UNIT: TEXT,
}
COMPONENT_FIELDS = {
    COMPONENT: TEXT,
    FOR_ALL: _NUMBER,
    FOR_EACH: _NUMBER,
    COMPONENT_UNIT: TEXT,
    COMPONENT_STEP: TEXT,
    BASE: _NUMBER,
    PARENT: TEXT,
}


def line_fields(shape: Shape) -> dict[str, Shape]:
    """The columns that a sheet of such records may have for their receipts or components."""
    return RECEIPT_FIELDS if RECEIPTS in shape.parts else COMPONENT_FIELDS if NEEDS in shape.parts else {}


def receipt_rows(material: Document) -> Iterator[Document]:
    """A material's own fields stand in its first row."""
    own = {name: value for name, value in material.items() if name != RECEIPTS}
    for receipt in material.get(RECEIPTS) or [{}]:
        yield own | {f"receipt:{name}": value for name, value in receipt.items()}
        own = {"id": material["id"]}
