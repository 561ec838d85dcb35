"""The ERPs' exports that have a row for each operation. A child column is written here as `Operations/Time`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median

from plantsched.app.sheets.formats.grid import Row, as_shown
from plantsched.app.sheets.importing.systems import (
    BUSINESS_CENTRAL,
    ERPNEXT,
    ODOO,
    SAP,
    System,
    odoo_product,
    sap_status,
    words_for,
)
from plantsched.app.sheets.routings import STEP, STEP_COUNT, STEP_KEY, STEP_NAME, STEP_STATUS, is_number
from plantsched.app.sheets.values.numbers import readings
from plantsched.app.sheets.values.times import Measure

_TOO_LONG_FOR_HOURS = 15
_ROUTED = ("id", STEP)
_TIMED = ("id", STEP, "hours")
_MINUTES_FOR_THE_ORDER = {"hours": Measure("minutes", "order")}
_MINUTES_EACH = {"hours": Measure("minutes", 1)}


def _as_children(columns: dict[str, str]) -> dict[str, str]:
    return {name: "|".join(f"Operations/{one}" for one in headers.split("|")) for name, headers in columns.items()}


_ODOO_WORK_ORDER = {
    STEP: "Work Order|Operation|name",
    STEP_KEY: "ID|External ID",
    STEP_STATUS: "Status|State",
    STEP_COUNT: "Quantity Done|Quantity Produced|qty_produced",
    "machine": "Work Center|workcenter_id",
    "hours": "Expected Duration|duration_expected",
}
_ODOO_OPERATION = {
    STEP: "Operation|name",
    "machine": "Work Center|workcenter_id",
    "hours": "Duration|Duration (minutes)|time_cycle|Manual Duration|time_cycle_manual",
}
_ODOO_WORDS = {
    **ODOO.words,
    STEP_STATUS: words_for(
        {"open": "Blocked|Waiting for another WO|Waiting for components|progress", "cancelled": "cancel"}
    ),
}
_ODOO_STEP_QUANTITY = "Original Production Quantity|qty_production"
_ODOO_ORDERS = [
    System(
        "Odoo",
        _ODOO_WORK_ORDER
        | {
            "id": "Manufacturing Order|production_id|Manufacturing Order/Reference",
            "product": "Product|product_id|Product/Internal Reference",
            "quantity": f"Manufacturing Order/Quantity To Produce|production_id/product_qty|{_ODOO_STEP_QUANTITY}",
            "due": "Manufacturing Order/Deadline|production_id/date_deadline|Deadline",
            "status": "Production State|production_state|Manufacturing Order/State",
            "priority": "Priority|Manufacturing Order/Priority",
        },
        "Expected Duration|duration_expected|Original Production Quantity|qty_production",
        _ODOO_WORDS,
        needs=_ROUTED,
        times=_MINUTES_FOR_THE_ORDER,
        order_by=("Sequence",),
        has_rising_keys=True,
        step_quantity=_ODOO_STEP_QUANTITY,
        has_group_rows=True,
        unread="Quantity",  # what a work order has made, in the releases that do not call that Quantity Done
    ),
    replace(
        ODOO,
        columns={**ODOO.columns, **_as_children(_ODOO_WORK_ORDER)},
        marks="Operations/Work Order|Operations/Expected Duration|Operations/duration_expected",
        words=_ODOO_WORDS,
        needs=_ROUTED,
        times=_MINUTES_FOR_THE_ORDER,
        order_by=("Operations/Sequence",),
    ),
]
_ODOO_PRODUCTS = [
    System(
        "Odoo",
        _ODOO_OPERATION | {"id": "Bill of Material/Product|Bill of Material|bom_id"},
        "Work Center|workcenter_id",
        {"id": odoo_product},
        needs=_TIMED,
        times=_MINUTES_EACH,
        order_by=("Sequence",),
        line="Bill of Material|bom_id",
        has_group_rows=True,
    ),
    System(
        "Odoo",
        _as_children(_ODOO_OPERATION) | {"id": "Product|product_tmpl_id|Product/Internal Reference"},
        "Operations/Work Center|Operations/workcenter_id",
        {"id": odoo_product},
        needs=_TIMED,
        times=_MINUTES_EACH,
        order_by=("Operations/Sequence",),
    ),
]
# Anybody's sheet may have these four headers, so it counts as Odoo's only if its durations are too long to be hours.
_LIKELY_ODOO = System(
    "Odoo",
    {"id": "Product", STEP: "Operation", "machine": "Work Center", "hours": "Duration"},
    "Work Center",
    {"id": odoo_product},
    needs=_TIMED,
    times=_MINUTES_FOR_THE_ORDER,
    order_by=("Sequence",),
    doubt="Odoo itself takes that long for each piece unless the work centre's capacity holds the order",
)

_ERPNEXT_OPERATION = {STEP: "Operation", "machine": "Workstation|Workstation Type"}
_ERPNEXT_TIME = "Time|Operation Time|time_in_mins"
_ERPNEXT_ORDERS = [
    replace(
        ERPNEXT,
        columns={
            **ERPNEXT.columns,
            **_as_children(_ERPNEXT_OPERATION | {"hours": _ERPNEXT_TIME, STEP_STATUS: "Status"}),
            **_as_children({STEP_COUNT: "Completed Qty", STEP_KEY: "ID|name"}),
        },
        marks=f"{ERPNEXT.marks}|Operations/Workstation|Operations/Workstation Type",
        needs=_ROUTED,
        times=_MINUTES_FOR_THE_ORDER,
        further={"machine": "Operations/Workstation Type"},
        order_by=("Operations/Sequence ID",),
    ),
    System(
        "ERPNext",
        _ERPNEXT_OPERATION
        | {
            "id": "Work Order",
            "product": "Production Item|Final Product",
            "quantity": "Qty To Manufacture|for_quantity",
            "hours": "Expected Time Required (In Mins)|time_required",
            "due": "Expected Delivery Date",  # the work order's, where a plant has added it to its job cards
            STEP_KEY: "ID|name",
            STEP_STATUS: "Status",
            STEP_COUNT: "Total Completed Qty",
        },
        "Expected Time Required (In Mins)|time_required|Total Completed Qty",
        # A job card is On Hold while its timer is paused.
        {STEP_STATUS: words_for({"open": "Draft|Material Transferred|Partially Transferred|Submitted|On Hold"})},
        needs=_ROUTED,
        times=_MINUTES_FOR_THE_ORDER,
        further={"machine": "Workstation Type"},
        order_by=("Sequence Id",),
        has_rising_keys=True,
        splits_steps=True,
    ),
]
_ERPNEXT_BOM = System(
    "ERPNext",
    _as_children(_ERPNEXT_OPERATION | {"hours": _ERPNEXT_TIME}) | {"id": "Item|Item to Manufacture"},
    "Operations/Workstation|Operations/Workstation Type",
    needs=_TIMED,
    times=_MINUTES_EACH,
    further={"machine": "Operations/Workstation Type"},
    order_by=("Operations/Sequence ID",),
    line="ID|name",
    per="Quantity",
    fixed="Operations/Fixed Time",
)

_SAP_STEP_QUANTITY = "Operation Quantity (MEINH)|Operation Quantity|Op. Qty"
_SAP_OPERATIONS = System(
    "SAP",
    {
        **{name: SAP.columns[name] for name in ("id", "product")},
        "quantity": f"{SAP.columns['quantity']}|{_SAP_STEP_QUANTITY}",
        "due": f"{SAP.columns['due']}|LatstFinishDateExectn",
        STEP: "Activity|Operation/Activity|Oper./Act.|Operation",
        STEP_NAME: "Operation short text",
        STEP_KEY: "Confirmation",
        STEP_STATUS: "System Status",
        STEP_COUNT: "Confirmed yield (MEINH)|Confirmed yield",
        "machine": "Work center",
        "hours": "Processing time (BEAZE)|Processing time",
        "setup_minutes": "Setup time (RSTZE)|Setup time",
        "wait_hours": "Move time (TRAZE)|Move time",
    },
    "Operation Quantity (MEINH)|Confirmed yield (MEINH)|Processing time (BEAZE)|Operation short text",
    {STEP_STATUS: sap_status},
    needs=_ROUTED,
    times={"hours": Measure(None, "order")},
    step_quantity=_SAP_STEP_QUANTITY,
    pads_products=True,
    steps_hold_orders=True,
)

_ROUTING_LINE = {
    STEP: "Operation No.",
    STEP_NAME: "Description",
    "machine": "No.|Work Center No.",
    "hours": "Run Time",
    "setup_minutes": "Setup Time",
    "wait_hours": "Wait Time",
}
_ROUTING_LINES = System(
    "Business Central",
    _ROUTING_LINE | {"id": "Item No.|Product|Routing No."},
    "Run Time Unit of Meas. Code|Routing No.|Prod. Order No.|Concurrent Capacities|Send-Ahead Quantity",
    needs=_TIMED,
    times={"hours": Measure(None, 1)},
    further={"wait_hours": "Move Time"},
    line="Version Code",
    per="Lot Size",
)
_ORDER_ROUTING_LINES = replace(
    _ROUTING_LINES,
    columns={
        **BUSINESS_CENTRAL.columns,
        **_ROUTING_LINE,
        "id": "Prod. Order No.",
        "quantity": "Quantity|Input Quantity",
        STEP_STATUS: "Routing Status",
        STEP_COUNT: "Posted Output Quantity",
    },
    words=BUSINESS_CENTRAL.words,
    needs=_ROUTED,
    line="Routing Reference No.|Routing No.",
    step_quantity="Input Quantity",
)


def _progress_of(export: System, step: str, needs: Sequence[str] = _ROUTED) -> System:
    """The export cut down to how far each step is, so that it has none of its own marks."""
    marks = f"{export.columns[STEP_STATUS]}|{export.columns[STEP_COUNT]}"
    return replace(export, columns={**export.columns, STEP: step}, marks=marks, needs=needs, is_progress=True)


_PROGRESS_SHEETS = [
    _progress_of(_ODOO_ORDERS[0], "Work Order"),
    _progress_of(_ERPNEXT_ORDERS[1], "Operation", (*_ROUTED, STEP_KEY)),
    _progress_of(_SAP_OPERATIONS, "Activity|Operation/Activity|Oper./Act."),
]

OPERATION_EXPORTS = {
    "jobs": [*_ODOO_ORDERS, *_ERPNEXT_ORDERS, _SAP_OPERATIONS, _ORDER_ROUTING_LINES, *_PROGRESS_SHEETS],
    "products": [*_ODOO_PRODUCTS, _ERPNEXT_BOM, _ROUTING_LINES],
}


def likely_export(places: Mapping[str, int], rows: Sequence[Row]) -> tuple[System | None, dict[str, str]]:
    """As `system_of`, for a sheet of products that only its cells give away. Odoo numbers no operations."""
    if named := _LIKELY_ODOO.headers(places):
        steps, times = ([as_shown(row.cells.get(places[named[name]], "")) for row in rows] for name in (STEP, "hours"))
        figures = [min(found.values()) for found in map(readings, times) if found]
        if figures and median(figures) >= _TOO_LONG_FOR_HOURS and not any(map(is_number, steps)):
            return _LIKELY_ODOO, named
    return None, {}
