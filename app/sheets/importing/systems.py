"""The ERPs whose order lists are told by their headers, and what their headers and words mean."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from plantsched.app.sheets.columns import child_of, squashed
from plantsched.app.sheets.routings import STEP
from plantsched.app.sheets.values.times import Measure

Translation = Callable[[str], str | float | None]  # None for a word that it does not know

_CODE_BEFORE_NAME = re.compile(r"(?:[^\[\]]+: )?\[([^\]]+)\]\s.*", re.DOTALL)  # a bill of material's reference leads
# An order has several of SAP's codes at once. The first of these lines that it has a code of decides.
_SAP_CODES = {
    "cancelled": {"DLFL", "DLT"},
    "done": {"TECO", "CLSD", "DLV", "CNF"},
    "on_hold": {"LKD"},
    "open": {"CRTD", "REL", "PREL", "PCNF", "PDLV"},
}


@dataclass(frozen=True)
class System:
    """One export of an ERP. Headers are parted by `|`, the likeliest first.

    A sheet is this export if it has one of the `marks`, and a column for each field that it `needs`.
    """

    name: str
    columns: Mapping[str, str]
    marks: str
    words: Mapping[str, Translation] = field(default_factory=dict)
    needs: Sequence[str] = ("id", "product", "quantity")
    further: Mapping[str, str] = field(default_factory=dict)  # a second column for a field; see `Table.records`
    unread: str = ""  # headers that do not mean what they usually do
    line: str = ""  # tells the lines of one order apart, or the routings of one product
    repeats_orders: bool = False  # an order may take a row for each of its components
    has_group_rows: bool = False  # a grouped list has rows such as `Confirmed (12)`
    pads_products: bool = False
    # Of an export with a row for each operation:
    times: Mapping[str, Measure] = field(default_factory=dict)  # by field, for what the sheet does not say
    step_quantity: str = ""  # an operation's own quantity, which stands in for the order's where that is lacking
    per: str = ""  # holds the number of pieces that a run time is for
    fixed: str = ""  # is ticked where a run time is for the whole order
    doubt: str = ""  # why the reading of its run times is only assumed
    order_by: Sequence[str] = ()  # put the steps in order, where their names do not
    has_rising_keys: bool = False  # its steps' keys are given out in turn, which is most often their order
    is_progress: bool = False  # its marks are common words, so a sheet with quantities or times is not this export
    splits_steps: bool = False  # several rows may each have a part of one operation's quantity
    steps_hold_orders: bool = False  # a step's status may put its order on hold

    @property
    def has_steps(self) -> bool:
        return STEP in self.columns

    def headers(self, found: Collection[str]) -> dict[str, str]:
        """Each field's header among those of a sheet, all as `header_key` gives them. Empty if it is another export."""
        if not any(mark in found for mark in _keys(self.marks)):
            return {}
        columns = {}
        for name, headers in self.columns.items():
            if header := next((key for key in _keys(headers) if key in found), None):
                columns[name] = header
        return columns if set(self.needs) <= set(columns) else {}


def header_key(header: str) -> str:
    """The same for each way of writing a header, and for each way of naming a child column."""
    inner = child_of(header)
    return squashed(header) if inner is None else f"/{squashed(inner)}"


@cache
def _keys(headers: str) -> list[str]:
    return [header_key(header) for header in headers.split("|") if header]


def place_among(found: Mapping[int, str], headers: str) -> int | None:
    """Where the first of these headers stands in a sheet."""
    places = {header_key(text): at for at, text in reversed(list(found.items()))} if headers else {}
    return next((places[key] for key in _keys(headers) if key in places), None)


def words_for(meanings: Mapping[str | float, str]) -> Translation:
    """From each value's words, parted by `|`."""
    values = {squashed(word): value for value, words in meanings.items() for word in words.split("|")}
    return lambda word: values.get(squashed(word))


def odoo_product(text: str) -> str | None:
    parts = _CODE_BEFORE_NAME.fullmatch(text)
    return parts[1].strip() if parts else None


def sap_status(text: str) -> str | None:
    codes = set(text.upper().split())
    return next((status for status, own in _SAP_CODES.items() if codes & own), None)


ODOO = System(
    "Odoo",
    {
        "id": "Reference|name",
        "product": "Product|product_id|Product/Internal Reference|product_id/default_code",
        "quantity": "Quantity To Produce|Product Quantity|product_qty|Quantity|Total Quantity",
        "quantity_done": "Quantity Produced|qty_produced",
        "unit": "Unit of Measure|Product Unit of Measure|UoM|Unit|product_uom_id|product_uom",
        "due": "Deadline|date_deadline|Deadline End",
        "status": "State|Status",
        "priority": "Priority",
    },
    "Quantity To Produce|product_qty|Component Status|MO Readiness|Material Availability|Materials Availability"
    "|Bill of Material|Source Document|Source|Deadline Start|Product Unit of Measure",
    {
        "product": odoo_product,
        "status": words_for(
            {
                "on_hold": "Draft|New",
                "open": "Confirmed|Planned|In Progress|progress|Awaiting Raw Materials|Ready to Produce|ready"
                "|Production Started|in_production",
                "done": "To Close|Done",
                "cancelled": "Cancelled|cancel",
            }
        ),
        "priority": words_for({0.5: "Not urgent", 1: "Normal|0", 5: "Urgent|1", 10: "Very Urgent"}),
    },
    has_group_rows=True,
)
ERPNEXT = System(
    "ERPNext",
    {
        "id": "ID|name",
        "product": "Item To Manufacture|production_item",
        "quantity": "Qty To Manufacture|qty",
        "quantity_done": "Manufactured Qty|produced_qty",
        "unit": "Stock UOM",
        "due": "Expected Delivery Date",
        "status": "Status",
    },
    "Item To Manufacture|production_item",
    {
        "status": words_for(
            {
                "on_hold": "Draft|Stopped",
                "open": "Submitted|Not Started|In Process|Stock Reserved|Stock Partially Reserved",
                "done": "Completed|Closed",
                "cancelled": "Cancelled",
            }
        )
    },
    repeats_orders=True,
)
SAP = System(
    "SAP",
    {
        "id": "Order|Order Number|Production Order",
        "product": "Material|Material Number",
        "quantity": "Order quantity (GMEIN)|Order quantity|Total order quantity|Target quantity|Target qty",
        "quantity_done": "Delivered quantity (GMEIN)|Delivered quantity|Quantity Delivered (GMEIN)"
        "|Quantity Delivered|Delivered qty|Del. qty|Confirmed quantity (GMEIN)|Confirmed quantity|Conf. qty",
        "unit": "Unit of measure (=GMEIN)|Unit of measure|Unit",
        "due": "Basic finish date|Bas. finish date|Basic finish|Basic fin.",
        "status": "System Status",
    },
    "System Status|Basic finish date|Bas. finish date|Basic fin.|Order quantity (GMEIN)",
    {"status": sap_status},
    further={"quantity_done": "Confirmed quantity (GMEIN)|Confirmed quantity|Conf. qty"},
    pads_products=True,
)
BUSINESS_CENTRAL = System(
    "Business Central",
    {
        "id": "Prod. Order No.|No.",
        "product": "Source No.|Item No.",
        "quantity": "Quantity",
        "quantity_done": "Finished Quantity",
        "unit": "Unit of Measure Code",
        "due": "Due Date",
        "status": "Status",
    },
    "Source No.|Prod. Order No.",
    {"status": words_for({"on_hold": "Simulated", "open": "Planned|Firm Planned|Released", "done": "Finished"})},
    line="Line No.|Item No.",
)
ORDER_LISTS = [ODOO, ERPNEXT, SAP, BUSINESS_CENTRAL]


def system_of(headers: Collection[str], among: Sequence[System]) -> tuple[System | None, dict[str, str]]:
    """The export that these keys of headers are from, with the key of each field."""
    for system in among:
        if columns := system.headers(headers):
            return system, columns
    return None, {}
