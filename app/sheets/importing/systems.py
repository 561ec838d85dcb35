"""The ERPs whose order lists are told by their headers, and what their headers and words mean."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from plantsched.app.sheets.columns import squashed

Translation = Callable[[str], str | float | None]  # None for a word that it does not know

_CODE_BEFORE_NAME = re.compile(r"\[([^\]]+)\]\s.*", re.DOTALL)
# An order has several of SAP's codes at once. The first of these lines that it has a code of decides.
_SAP_CODES = {
    "cancelled": {"DLFL", "DLT"},
    "done": {"TECO", "CLSD", "DLV", "CNF"},
    "on_hold": {"LKD"},
    "open": {"CRTD", "REL", "PREL", "PCNF", "PDLV"},
}


@dataclass(frozen=True)
class System:
    """Headers are parted by `|`, the likeliest first. A sheet needs an id, a product, a quantity and one of `marks`."""

    name: str
    columns: Mapping[str, str]
    marks: str
    words: Mapping[str, Translation] = field(default_factory=dict)

    def headers(self, found: Collection[str]) -> dict[str, str]:
        """Each field's header among those of a sheet, all squashed. Empty if the sheet is not this system's."""
        columns = {}
        for name, headers in self.columns.items():
            if header := next((key for key in _keys(headers) if key in found), None):
                columns[name] = header
        is_marked = any(mark in found for mark in _keys(self.marks))
        return columns if is_marked and {"id", "product", "quantity"} <= set(columns) else {}


def _keys(headers: str) -> list[str]:
    return [squashed(header) for header in headers.split("|")]


def words_for(meanings: Mapping[str | float, str]) -> Translation:
    """From each value's words, parted by `|`."""
    values = {key: value for value, words in meanings.items() for key in _keys(words)}
    return lambda word: values.get(squashed(word))


def _odoo_product(text: str) -> str | None:
    parts = _CODE_BEFORE_NAME.fullmatch(text)
    return parts[1].strip() if parts else None


def _sap_status(text: str) -> str | None:
    codes = set(text.upper().split())
    return next((status for status, own in _SAP_CODES.items() if codes & own), None)


SYSTEMS = [
    System(
        "Odoo",
        {
            "id": "Reference|name",
            "product": "Product|product_id",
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
            "product": _odoo_product,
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
    ),
    System(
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
    ),
    System(
        "SAP",
        {
            "id": "Order|Order Number|Production Order",
            "product": "Material|Material Number",
            "quantity": "Order quantity (GMEIN)|Order quantity|Total order quantity|Target quantity|Target qty",
            "quantity_done": "Delivered quantity (GMEIN)|Delivered quantity|Confirmed quantity (GMEIN)"
            "|Confirmed quantity|Delivered qty",
            "unit": "Unit of measure (=GMEIN)|Unit of measure|Unit",
            "due": "Basic finish date|Bas. finish date|Basic finish|Basic fin.",
            "status": "System Status",
        },
        "System Status|Basic finish date|Bas. finish date|Basic fin.|Order quantity (GMEIN)",
        {"status": _sap_status},
    ),
    System(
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
    ),
]


def system_of(headers: Collection[str]) -> tuple[System | None, dict[str, str]]:
    """The system that these squashed headers are from, with the header of each field."""
    for system in SYSTEMS:
        if columns := system.headers(headers):
            return system, columns
    return None, {}
