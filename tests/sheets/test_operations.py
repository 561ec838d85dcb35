"""Sheets with a row for each operation, as ERPs export them.

The files in `exports` were rebuilt from the systems' source or from third parties' code. They are not real exports.
"""

import csv
import io
import random
from pathlib import Path

import pytest

from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.storing import read_records
from plantsched.app.ledger.progress import Order, progress_of
from plantsched.app.settings import Settings
from plantsched.app.sheets.exporting.records import collection_sheet
from plantsched.app.sheets.exporting.writing import as_csv
from plantsched.app.sheets.faults import InvalidFile
from plantsched.app.sheets.formats.detection import format_of
from plantsched.app.sheets.importing.reading import read_collection
from plantsched.app.sheets.mapping import read_mapping
from plantsched.app.sheets.understood import Hints

EXPORTS = Path(__file__).parent / "exports"
SHOP = SHOPS["jobshop"]
ROUTING = [{"id": "10", "name": "Cut", "hours": {"Saw": 1}}, {"id": "20", "name": "Mill", "hours": {"Mill": 2}}]
STORED = {
    "machines": [{"id": name} for name in ("Saw", "Mill", "VMC", "CMM", "M1", "M2")],
    "products": [{"id": name, "steps": ROUTING} for name in ("P1", "P2", "4711", "Plain seal")],
}
KNOWN = {name: [record["id"] for record in records] for name, records in STORED.items()}


def read(content, collection="jobs", **mapping):
    """The records as they would be stored, and the warnings as one text."""
    raw = content.encode() if "\n" in content else (EXPORTS / content).read_bytes()
    mapping = read_mapping(SHOP, collection, mapping) if mapping else None
    reading = read_collection(raw, format_of(raw, "csv"), SHOP, collection, KNOWN, Hints(), Settings(), mapping)
    reading.complete(collection, STORED["products"], {})
    with reading.judged(collection):
        records = read_records({"kind": "jobshop"}, collection, reading.document[collection], STORED)
    return records, "\n".join(reading.warnings)


def steps_of(content, collection="jobs", **mapping):
    (record,), _ = read(content, collection, **mapping)
    return record["steps"]


def hours(name, figure, machine=None, **more):
    return {"id": name, "hours": {machine or name: figure}, **more}


def each(name, figure, machine=None, **more):
    return {"id": name, "minutes_each": {machine or name: figure}, **more}


@pytest.mark.parametrize(
    ("file", "collection", "steps"),
    [
        ("odoo_operations_duration_minutes_product.csv", "products", [hours("Cut", 1, "Saw"), hours("Mill", 0.5)]),
        (
            "bc_routing_lines_work_center_no.csv",
            "products",
            [
                each("10", 12, "Saw", setup_minutes=20, wait_hours=0.5),
                each("20", 5, "Mill", setup_minutes=10, wait_hours=0),
            ],
        ),
        ("erpnext_bom_operations.csv", "products", [each("Cut", 30, "Saw"), each("Mill", 15)]),
        ("odoo_mo_with_workorder_subrows.csv", "jobs", [hours("Cut", 1.5, "Saw"), hours("Mill", 0.75)]),
        (
            "erpnext_job_cards.csv",
            "jobs",
            [hours("Cut", 1.5, "Saw", key="PO-JOB1", status="open"), hours("Mill", 0.75, key="PO-JOB2", status="open")],
        ),
    ],
)
def test_an_export_gives_all_its_steps_in_its_own_units(file, collection, steps):
    assert steps_of(file, collection) == steps


@pytest.mark.parametrize(
    ("file", "orders"),
    [
        ("sap_coois_quantity_delivered.xlsx", [{"quantity": 1500, "quantity_done": 1400}]),
        ("sap_coois_confirmed_above_delivered.csv", [{"quantity": 1500, "quantity_done": 1400}]),
        ("sap_coois_leading_zeros.csv", [{"product": "4711"}]),
        ("sap_coois_unconverted.txt", [{"quantity": 1500, "quantity_done": 1400}, {"id": "1000412", "quantity": 200}]),
        ("bc_prod_order_lines_two_lines.csv", [{"id": "101001/P1", "quantity_done": 1}, {"id": "101001/P2"}]),
        ("erpnext_report_view_child_columns.csv", [{"id": "WO-1", "product": "P1", "quantity": 100}]),
        ("odoo_grouped_by_state.xlsx", [{"id": "WH/MO/00041", "quantity": 1200}]),
        ("odoo_import_compatible_with_id.csv", [{"id": "WH/MO/00041", "product": "P1", "priority": 5}]),
        ("odoo_product_internal_reference.csv", [{"id": "MO1", "product": "P1"}]),
    ],
)
def test_a_list_of_orders_is_read_as_it_stands(file, orders):
    records, _ = read(file)
    assert [{name: record[name] for name in order} for record, order in zip(records, orders, strict=True)] == orders


def test_an_export_with_no_due_dates_names_the_column_to_add():
    assert "add the column 'Deadline'" in read("odoo18_default_list_no_deadline.xlsx")[1]
    assert "due date" not in read("odoo_product_internal_reference.csv")[1]


def test_a_time_that_nothing_explains_keeps_its_reading_with_a_warning_until_the_mapping_says():
    (order,), warnings = read("run_time_per_piece.csv")
    assert order["steps"] == [hours("10", 0.05, "Saw"), hours("20", 0.1, "VMC")]
    assert "column 'Run Time' is read as hours for the whole order" in warnings
    assert "column 'Setup Time' is not planned" in warnings

    units = {"run time": {"unit": "hours", "per": 1}, "Setup Time": {"unit": "hours"}}
    (order,), warnings = read("run_time_per_piece.csv", units=units)
    assert order["steps"] == [each("10", 3, "Saw", setup_minutes=15), each("20", 6, "VMC", setup_minutes=90)]
    assert warnings == ""
    assert steps_of("run_time_per_piece.csv", units={"Run Time": {"per": 100}})[1] == each("20", 0.06, "VMC")


@pytest.mark.parametrize(
    ("headers", "cells", "step"),
    [
        ("Duration (min)", "90", hours("10", 1.5, "Saw")),
        ("Duration \uff08\uff4din\uff09", "90", hours("10", 1.5, "Saw")),
        ("Time,Unit", "90,MIN", hours("10", 1.5, "Saw")),
        ("Duration", "90 min", hours("10", 1.5, "Saw")),
        ("Time [s]", "1:30", None),
        *(
            ("Run (min/order)", cell, hours("10", 2.5, "Saw"))
            for cell in ("2h 30m", "2 h 30 min", "2H30", "2h30min", "150m", "2 hours and 30 minutes", "2 Std. 30 Min.")
        ),
        *(
            (header, cell, each("10", 1.5, "Saw"))
            for header in ("Run time", "Hours", "Run (s/pc)")
            for cell in ("1.5 min/pc", "90 s each", "1m 30s per piece", "2.5 h / 100 pcs", "150 min/100")
        ),
        ("Run (min/pc)", "2 h/order", hours("10", 2, "Saw")),
        ("Hours,Setup,Wait (h)", "1,1h 15m,1d 2h", hours("10", 1, "Saw", setup_minutes=75, wait_hours=26)),
        ("Hours,Setup", "1,2 min/pc", None),
        *(("Run time", cell, None) for cell in ("30m 2h", "1h 1h", "2h5", "2h 3kg", "2 min/m", "2 h/batch", "1-2 h")),
        ("Total run hrs", "1:30", hours("10", 1.5, "Saw")),
        ("Run (min/order)", "2 h", hours("10", 2, "Saw")),
        ("minutes_per_piece", "1.5", each("10", 1.5, "Saw")),
        ("RunSecEach", "90", each("10", 1.5, "Saw")),
        ('"Std hours per 1,000 pcs"', "25", each("10", 1.5, "Saw")),
        ("Duration,UoM", "1.5,STD", hours("10", 1.5, "Saw")),
        ("Run time,Run time unit", "90,s/pc", each("10", 1.5, "Saw")),
        ("Run time,Run time unit", "90,shifts", None),
        ("Run time (min),Base quantity", "150,100", each("10", 1.5, "Saw")),
        ("Time unit,Setup,Duration", "H,0.5,2", hours("10", 2, "Saw", setup_minutes=30)),
        ("Hours,Setup (h),Wait (days)", "1,0.5,2", hours("10", 1, "Saw", setup_minutes=30, wait_hours=48)),
        ("Hours,Setup", "1,0:20", hours("10", 1, "Saw", setup_minutes=20)),
        ("Hours,Setup (min/pc)", "1,2", None),
        ("Pcs/hr", "40", {"id": "10", "rates": {"Saw": 40}}),
    ],
)
def test_a_time_takes_its_unit_from_its_header_its_cell_or_a_column_beside_it(headers, cells, step):
    sheet = f"Order,Qty,Op,Work centre,{headers}\nA,10,10,Saw,{cells}\n"
    if step is None:
        with pytest.raises(InvalidFile):
            read(sheet)
    else:
        (order,), warnings = read(sheet)
        assert (order["steps"], order.get("unit")) == ([step], None)
        assert all("for the whole order, but" in line and "hours" in step for line in warnings.splitlines())


@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        ("Order,Qty,Op,Run (min/pc)\nA,5,10,2\n", "needs a column of machines or work centres"),
        ("Order,Part,Qty,Op,Machine,Run (min/pc)\nA,Shaft,,10,Saw,2\n", "minutes_each for step 10 but no quantity"),
        ("Order,Qty,Machine,Hours\nA,5,Saw,2\n", "add a column that numbers them"),
        ("Order,Op,Machine,Zeit\nA,10,Saw,2\nA,20,Saw,2\n", "no column is known as their run times"),
        ("Order,Op,Machine,Duration,Unit\nA,10,Saw,2,MIN\nB,10,Saw,2,\n", "row 3, column Unit .*unit is missing"),
    ],
)
def test_a_refusal_names_what_is_lacking(sheet, words):
    with pytest.raises(InvalidFile, match=words):
        read(sheet)


def test_cells_that_say_what_their_time_is_for_leave_no_doubt():
    (order,), warnings = read("Order;Qty;Op;Machine;Run time\nA;10;10;Saw;1,5 min/pc\nA;10;20;Mill;1,250 h/order\n")
    assert (order["steps"], warnings) == ([each("10", 1.5, "Saw"), hours("20", 1.25, "Mill")], "")


def test_a_cells_format_may_say_what_its_time_is_for(xlsx):
    raw = xlsx(jobs=[["Order", "Qty", "Op", "Machine", "Run time"], ["A", 10, 10, "Saw", (1.25, '0.0 "min/pc"')]])
    reading = read_collection(raw, "xlsx", SHOP, "jobs", KNOWN, Hints(), Settings())
    assert reading.document["jobs"][0]["steps"] == [each("10", 1.25, "Saw")]


def test_a_shops_own_list_with_a_description_and_times_for_each_piece():
    header = "order,part,quantity,release,due,operation,description,work_centre,setup_minutes,minutes_per_piece"
    rows = "A,Pin,20,2027-01-04,2027-01-08,10,Cut,Saw,30,1.5\nA,Pin,20,2027-01-04,2027-01-08,20,Recut,Saw,0,2"
    (order,), _ = read(f"{header}\n{rows}")
    assert (order["quantity"], order["release"], order["due"]) == (20, "2027-01-04", "2027-01-08")
    cut, recut = each("10", 1.5, "Saw") | {"name": "Cut"}, each("20", 2, "Saw") | {"name": "Recut"}
    assert order["steps"] == [cut | {"setup_minutes": 30}, recut | {"setup_minutes": 0}]


def test_a_zero_says_that_a_step_is_not_done_outside_or_not_inside():
    sheet = "Order,Job Qty,Op,Work center,Run (min/pc),Outside (days)\nA,5,10,Saw,2,0\nA,5,20,Plater,0,3\n"
    assert steps_of(sheet) == [each("10", 2, "Saw"), {"id": "20", "outside_hours": 72}]


def test_a_row_of_units_gives_them():
    sheet = "Order,Qty,Op,Work centre,Setup,Run time\n,pcs,,,h,min/pc\nA,10,10,Saw,0.5,2\n"
    assert steps_of(sheet) == [each("10", 2, "Saw", setup_minutes=30)]


def test_a_run_time_that_may_be_for_each_piece_is_named_and_a_remark_beside_a_rate_stays_one():
    assert "read as minutes for the whole order" in read("Order,Op,Machine,Run time (min)\nA,10,Saw,2\n")[1]
    (order,), _ = read("Order,Qty,Op,Machine,Rate,Cycle time (s),Setup\nA,10,10,Saw,40,90,Jig 4\n")
    assert order["steps"] == [{"id": "10", "rates": {"Saw": 40}}]
    assert order["meta"] == {"Cycle time (s)": "90", "Setup": "Jig 4"}


def test_short_durations_under_odoos_headers_stay_hours():
    assert steps_of("Product,Operation,Work Center,Duration\nP,Cut,Saw,2\n", "products") == [hours("Cut", 2, "Saw")]


def test_a_finished_operation_leaves_its_order_open():
    (order,), _ = read("op_qty_done_drops_order.csv")
    assert "quantity_done" not in order
    assert [step.get("quantity_done") for step in order["steps"]] == [100, None, None]

    (order,), _ = read("erpnext_data_export_child_columns_only_child_status.csv")
    assert "status" not in order
    assert order["steps"] == [ROUTING[0] | {"status": "done"}, ROUTING[1]]


@pytest.mark.parametrize(
    ("rows", "of_the_order", "of_the_steps"),
    [
        ("A,9,done,10\nA,9,open,20", None, ["done", "open"]),
        ("A,9,done,10\nA,9,,20", None, ["done", None]),
        ("A,9,Complete,10\nA,9,Complete,20", None, ["done", "done"]),
        ("A,9,done,10\nA,9,On Hold,20", "on_hold", ["done", "open"]),
        ("A,9,done,10\nA,9,done,20", "done", [None, None]),
        ("A,9,cancelled,10\nA,,,20", "cancelled", [None, None]),
        ("A,9,cancelled,10\n,,,20", "cancelled", [None, None]),
    ],
)
def test_a_plain_status_is_the_orders_only_if_it_behaves_as_the_orders_cells_do(rows, of_the_order, of_the_steps):
    lines = "".join(f"{row},Saw,1\n" for row in rows.splitlines())
    (order,), _ = read(f"Order,Qty,Status,Op,Machine,Hours\n{lines}")
    assert (order.get("status"), [step.get("status") for step in order["steps"]]) == (of_the_order, of_the_steps)


def test_beside_an_order_status_a_plain_one_is_the_steps():
    (order,), _ = read("Order,Order Status,Op,Machine,Hours,Status\nA,Released,10,Saw,1,done\n")
    assert (order["status"], order["steps"][0]["status"]) == ("open", "done")


def test_a_sheet_with_no_times_copies_the_products_routing_to_say_how_far_its_steps_are():
    head = "Order,Product,Qty,Op,Op Status\n"
    (first, second), warnings = read(f"{head}A,P1,5,0010,Closed\nA,P1,5,15,Closed\nB,P1,5,0010,Open\n")
    assert (first["steps"][0]["status"], second["steps"][0]["status"]) == ("done", "open")
    assert "15 of A" in warnings
    with pytest.raises(InvalidFile, match="no routing for product P9"):
        read(f"{head}A,P9,5,10,Open\n")


def test_a_steps_release_is_its_own_and_its_due_date_the_orders():
    (order,), warnings = read("step_release_becomes_order_release.csv")
    assert [part.get("release") for part in (order, *order["steps"])] == [None, None, "2027-01-18"]
    assert not warnings
    (order,), warnings = read("id,step,machine,hours,due\nA,10,M1,2,2027-01-05\nA,20,M2,2,2027-01-07\n")
    assert (order["due"], "the latest is the order's" in warnings) == ("2027-01-07", True)


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("2027-03-22T10:00:00", "2027-03-22"),
        ("2027-03-22T10:30:00+01:00", "2027-03-22T10:00:00+00:00"),
    ],
)
def test_the_latest_due_date_of_an_orders_rows_goes_by_what_they_mean(earlier, later):
    (order,), _ = read(f"id,step,machine,hours,due\nA,10,M1,2,{earlier}\nA,20,M2,2,{later}\n")
    assert order["due"] == later


def test_due_dates_that_only_the_plants_zone_could_rank_are_refused():
    with pytest.raises(InvalidFile, match="has another due"):
        read("id,step,machine,hours,due\nA,10,M1,2,2027-03-22T10:30\nA,20,M2,2,2027-03-22T10:00+00:00\n")


def test_job_cards_run_in_their_sequence_and_an_operation_may_come_twice():
    sheet = """ID,Work Order,Operation,Workstation,Workstation Type,Expected Time Required (In Mins),Sequence Id
JOB10,W,Check,CMM,,30,0
JOB9,W,Mill,,Mill,0,0
JOB8,W,Check,M1,CMM,60,0
"""
    (order,), warnings = read(sheet)
    assert order["steps"] == [
        hours("Check", 1, "M1", key="JOB8"),
        hours("Mill", 0, key="JOB9"),
        hours("Check (2)", 0.5, "CMM", key="JOB10"),
    ]
    assert "more than once" in warnings
    assert "run time of 0" in warnings


def test_named_steps_follow_a_column_of_numbers_and_a_description_names_numbered_ones():
    named = steps_of("Order,Seq,Operation,Machine,Hours\nA,20,Mill,Mill,1\nA,10,Saw,Saw,1\n")
    assert [step["id"] for step in named] == ["Saw", "Mill"]
    numbered = steps_of("Order,Op,Description,Machine,Hours\nA,20,Face,Mill,1\nA,10,Cut,Saw,1\n")
    assert [step["name"] for step in numbered] == ["Cut", "Face"]


def test_a_bill_of_materials_times_are_for_its_quantity_unless_they_are_fixed():
    head = "ID,Item,Quantity,Operation (Operations),Workstation (Operations),Operation Time (Operations)"
    sheet = f"{head},Fixed Time (Operations)\nB1,P,10,Saw,Saw,30,0\n,,,Mill,Mill,15,0\n,,,VMC,VMC,45,1\n"
    assert steps_of(sheet, "products") == [each("Saw", 3), each("Mill", 1.5), hours("VMC", 0.75)]
    with pytest.raises(InvalidFile, match="product P has the routings 'B1' and 'B2'"):
        read(f"{sheet}B2,P,1,Saw,Saw,5,0\n", "products")


def test_business_centrals_order_routing_lines():
    sheet = """Status,Prod. Order No.,Routing Reference No.,Operation No.,Type,No.,Input Quantity,Run Time,\
Run Time Unit of Meas. Code,Lot Size,Wait Time,Move Time,Move Time Unit of Meas. Code,Routing Status,\
Wait Time Unit of Meas. Code
Released,101,10000,10,Machine Center,M1,11,1,HOURS,10,30,1,HOURS,Finished,MINUTES
Released,101,10000,20,Work Center,Mill,10,5,MINUTES,0,0,0,,Planned,
Released,101,20000,10,Work Center,Saw,4,2,MINUTES,1,0,0,,,
"""
    (first, second), _ = read(sheet)
    assert (first["id"], first["quantity"], second["id"]) == ("101/10000", 10, "101/20000")
    assert first["steps"] == [
        each("10", 6.6, "M1", wait_hours=1.5, status="done"),
        each("20", 5, "Mill", wait_hours=0, status="open"),
    ]


def test_saps_times_each_have_their_own_unit():
    sheet = """Order;Activity;Work center;Operation Quantity (MEINH);Unit;Setup time (RSTZE);Unit;\
Processing time (BEAZE);Unit;System Status\n1;0010;Saw;5;PC;0,5;H;90;MIN;REL\n"""
    (order,), _ = read(sheet)
    assert (order["unit"], order["steps"]) == ("PC", [hours("0010", 1.5, "Saw", setup_minutes=30, status="open")])


def test_a_mapping_names_the_zone_of_the_sheets_times():
    sheet = "Order,Product,Release,Due\nA,P1,2027-07-05 14:00,2027-07-06\nB,P1,2027-01-05 14:00,2027-01-06T10:00Z\n"
    orders, _ = read(sheet, timezone="Europe/Berlin")
    assert [(order["release"], order["due"]) for order in orders] == [
        ("2027-07-05T14:00:00+02:00", "2027-07-06"),
        ("2027-01-05T14:00:00+01:00", "2027-01-06T10:00:00+00:00"),
    ]


def test_a_mapping_that_names_no_column_gives_way_to_the_sheet():
    (order,), _ = read("Order,Product,Operation,Due\nA,P1,Cut,01/13/2027\n", date_order="dmy")
    assert (order["due"], order["meta"]) == ("2027-01-13", {"Operation": "Cut"})


def drawn_orders(pick):
    orders = []
    for number in range(6):
        quantity = pick.choice([10, 50, 1200])
        steps = [
            each(str(10 * at), pick.randrange(1, 400) / 8, pick.choice(KNOWN["machines"]), status="open")
            | {"setup_minutes": pick.choice([0, 15, 90]), "quantity_done": 0}
            for at in range(1, pick.randrange(3, 12))
        ]
        steps[0] |= {"status": "done", "quantity_done": quantity}
        orders.append({"id": f"W{number}", "quantity": quantity, "due": f"2027-01-2{number}", "steps": steps})
    return orders


@pytest.mark.parametrize("seed", range(20))
def test_drawn_orders_come_back_from_any_layout_and_unit(seed):
    pick = random.Random(seed)
    orders, is_nested = drawn_orders(pick), seed % 2
    unit, factor = pick.choice([("s/pc", 60), ("min each", 1), ("h/60", 1), ("min per 100", 100)])
    child = "{} (Operations)".format if is_nested else str
    own = ["Operation", "Work Center", f"Run time {unit}", "Setup hrs", "Status", "Qty Complete"]
    rows = [
        [
            *(["", "", ""] if is_nested and at else [order["id"], order["quantity"], order["due"]]),
            *(step["id"], machine, minutes * factor, step["setup_minutes"] / 60, step["status"], step["quantity_done"]),
        ]
        for order in orders
        for at, step in enumerate(order["steps"])
        for machine, minutes in step["minutes_each"].items()
    ]
    if not is_nested:
        pick.shuffle(rows)
    out, columns = io.StringIO(), pick.sample(range(9), 9)
    table = [["Order", "Qty", "Due Date", *map(child, own)], *rows]
    csv.writer(out).writerows([row[at] for at in columns] for row in table)
    assert sorted(read(out.getvalue())[0], key=lambda order: order["id"]) == orders


def test_our_own_export_keeps_an_orders_progress_and_its_steps_apart():
    orders = drawn_orders(random.Random(0))
    orders[0] |= {"status": "on_hold", "quantity_done": 3}
    orders[1]["steps"][1] |= {"name": "Face", "key": "007"}
    assert read(as_csv(collection_sheet(SHOP, "jobs", orders, KNOWN)).decode()) == (orders, "")


@pytest.mark.parametrize(
    ("headers", "cells", "step", "warning"),
    [
        *[
            (header, "3", each("10", 3, "Saw"), "")
            for header in (
                *("Piece time (min)", "Piece minutes", "Unit Run Time (min)", "Part time (min)", "Each (min)"),
                *("Stückzeit (min)", "Minutes per", "Rate (min/pc)"),
            )
        ],
        *[
            (header, "90", hours("10", 1.5, "Saw"), "minutes for the whole order")
            for header in ("Minutes", "Machine time (min)", "Duration (min)", "Operation Time (min)", "Run (min/batch)")
        ],
        ("Hours", "2", hours("10", 2, "Saw"), "hours for the whole order"),
        ("hours", "2", hours("10", 2, "Saw"), ""),
        ("Cycle time", "2", hours("10", 2, "Saw"), "hours for the whole order"),
        ("Piece Hours", "0.05", each("10", 3, "Saw"), ""),
        ("Piece time", "0:03", each("10", 3, "Saw"), "hours for each piece"),
        ("Cycle time (min)", "3", each("10", 3, "Saw"), "minutes for each piece"),
        ("Cycle time (mm:ss)", "1:30", each("10", 1.5, "Saw"), "minutes for each piece"),
        ("Run (hh:mm)", "1:30", hours("10", 1.5, "Saw"), "hours for the whole order"),
        ("Run Hrs per Lot", "2", hours("10", 2, "Saw"), ""),
        ("Run Hrs per Lot,Lot size", "2,25", hours("10", 2, "Saw"), "hours for the whole order"),
        ("Std Hrs/M", "50", each("10", 3, "Saw"), ""),
        ("Pcs/min", "2", {"id": "10", "rates": {"Saw": 120}}, ""),
        ("Rate (pcs/min)", "2", {"id": "10", "rates": {"Saw": 120}}, ""),
        ("Duration (min)", "300:00", hours("10", 5, "Saw"), "300:00 is read as minutes and seconds"),
        ("Run (min/pc)", "3:00", each("10", 3, "Saw"), "3:00 is read as minutes and seconds"),
        ("Run (min),Per", "300,100", each("10", 3, "Saw"), ""),
        ("Piece time (min),Per", "300,100 pcs", each("10", 3, "Saw"), ""),
        ("Piece time (min),Base quantity", "300,100", each("10", 3, "Saw"), ""),
        ("Minutes each,Base quantity", "3,100", each("10", 3, "Saw"), "kept in meta"),
        ("Run (min),Per", "3,1", each("10", 3, "Saw"), ""),
        ("Run (min),Per", "90,lot", hours("10", 1.5, "Saw"), ""),
        ("Run (min/pc),Price,Per", "3,5,100", each("10", 3, "Saw"), "kept in meta"),
    ],
)
def test_a_run_time_is_for_what_its_header_says_or_else_a_warning_names_the_reading(headers, cells, step, warning):
    (order,), warnings = read(f"Order,Qty,Op,Work centre,{headers}\nA,100,10,Saw,{cells}\n")
    assert order["steps"] == [step]
    assert warning in warnings if warning else not warnings


CARDS = "ID,Work Order,Operation,Workstation,Qty To Manufacture,Expected Time Required (In Mins),Total Completed Qty,"
CARDS += "Status,Sequence Id\n"
COOIS = "Order,Activity,Work center,Operation Quantity,Confirmed yield,Processing time (BEAZE),Unit,System Status\n"


@pytest.mark.parametrize(
    ("sheet", "left", "short"),
    [
        (
            f"{CARDS}2,W,Mill,M1,40,120,40,Completed,2\n3,W,Mill,M1,60,180,0,Open,2\n4,W,QC,CMM,100,60,0,Open,3",
            [3, 1],
            0,
        ),
        (f"{CARDS}2,W,Mill,M1,50,60,25,Open,0\n3,W,Mill,M2,50,120,0,Open,0\n4,W,QC,CMM,100,60,0,Open,0", [2.5, 1], 0),
        (f"{CARDS}2,W,Mill,M1,50,60,50,Completed,1\n3,W,Mill,M1,50,60,0,Open,1", [1], 0),
        (f"{CARDS}2,W,Mill,M1,40,120,40,Completed,2\n4,W,QC,CMM,100,60,0,Open,3", [3, 1], 0),
        (f"{CARDS}3,W,Mill,M1,60,180,30,Open,2\n4,W,QC,CMM,100,60,0,Open,3", [1.5, 1], 0),
        (
            f"{CARDS}2,W,Mill,M1,40,6,30,Completed,2\n3,W,Mill,M1,60,9,60,Completed,2\n4,W,QC,CMM,100,60,0,Open,3",
            [0, 0.9],
            10,
        ),
        (
            f"{COOIS}1,10,Saw,110,110,110,MIN,CNF\n1,20,M1,100,100,300,MIN,CNF\n1,30,CMM,100,50,120,MIN,PCNF",
            [0, 0, 1],
            0,
        ),
        (f"{COOIS}1,10,Saw,110,55,120,MIN,PCNF\n1,20,M1,100,0,300,MIN,REL", [1, 5], 0),
        (f"{COOIS}1,10,Saw,110,104,120,MIN,CNF\n1,20,M1,100,0,300,MIN,REL", [0, 5], 0),
        (f"{COOIS}1,10,Saw,10,10,120,MIN,CNF\n1,20,M1,100,0,300,MIN,REL", [0, 5], 0),
    ],
)
def test_steps_with_quantities_of_their_own_leave_the_hours_that_their_rows_say(sheet, left, short):
    (order,), _ = read(sheet)
    progress = progress_of(Order(order["id"], order["quantity"], stages=SHOP.routing(order)))
    pairs = zip(order["steps"], progress.steps, strict=True)
    assert [max(step["hours"].values()) * made.share_left for step, made in pairs] == pytest.approx(left)
    assert (order["quantity"], progress.short_quantity) == (100, short)


@pytest.mark.parametrize(
    ("rows", "order", "warning"),
    [
        ("10 100 15A 15 20", "10 15 15A 20 100", ""),
        ("10-10 10-2 5", "5 10-2 10-10", ""),
        ("OP10 OP100 OP20", "OP10 OP100 OP20", "their numbers suggest another"),
        ("10 100 20 Pack", "10 100 20 Pack", "their numbers suggest another"),
        ("1.9 1.10", "1.10 1.9", "read as decimals"),
    ],
)
def test_steps_run_by_their_numbers_or_a_warning_says_that_they_do_not(rows, order, warning):
    (job,), warnings = read("id,step,machine,hours\n" + "".join(f"A,{name},Saw,1\n" for name in rows.split()))
    assert [step["id"] for step in job["steps"]] == order.split()
    assert warning in warnings if warning else not warnings


def test_a_column_per_is_not_applied_again_to_our_own_export():
    orders, _ = read("Order,Qty,Op,Machine,Run (min),Per\nA,100,10,Saw,300,100\n")
    assert read(as_csv(collection_sheet(SHOP, "jobs", orders, KNOWN)).decode()) == (orders, "")


def test_a_bill_of_materials_among_the_orders_is_named():
    columns = "Operation (Operations),Workstation (Operations),Operation Time (Operations)\nB1,P,10,Saw,Saw,30\n"
    assert "upload the file to products" in read(f"ID,Item,Quantity,{columns}")[1]
    assert "to products" not in read(f"ID,Item To Manufacture,Qty To Manufacture,{columns}")[1]


@pytest.mark.parametrize(
    ("header", "cells", "step"),
    [
        ("Run (min/dozen)", "6", each("10", 0.5, "Saw")),
        ("Run Time (pcs/h)", "6", {"id": "10", "rates": {"Saw": 6}}),
        ("Run Time,Unit", "6,pcs/h", {"id": "10", "rates": {"Saw": 6}}),
        ("Run Time,Basis", "6,Pieces per minute", {"id": "10", "rates": {"Saw": 360}}),
        ("Run Time,Unit,Per", "6,MIN,100", each("10", 0.06, "Saw")),
    ],
)
def test_a_unit_is_used_and_not_kept(header, cells, step):
    (order,), warnings = read(f"Order,Qty,Op No,Work Center,{header}\nA,10,10,Saw,{cells}")
    assert (order, warnings) == ({"id": "A", "quantity": 10, "steps": [step]}, "")


@pytest.mark.parametrize(
    ("header", "cells", "mapping", "column"),
    [
        ("Run Time,Unit", "6,kg/h", {}, "Unit"),
        ("Run Time,Unit", "6,pcs/day", {}, "Unit"),
        ("Takt (kg/h)", "6", {"columns": {"hours": "Takt (kg/h)"}}, "Takt (kg/h)"),
        ("Est Set Hrs,Est Prod Hrs", "1,6", {}, "Est Prod Hrs"),
        ("Op Status,Run (min/m)", "Open,6", {}, "Run (min/m)"),
    ],
)
def test_a_time_that_cannot_be_read_is_refused_at_its_column(header, cells, mapping, column):
    with pytest.raises(InvalidFile) as refusal:
        read(f"Order,Qty,Op No,Work Center,{header}\nA,10,10,Saw,{cells}", **mapping)
    assert refusal.value.placed[0].column == column
    assert "steps is required" not in str(refusal.value)


def test_times_that_are_not_read_beside_a_products_routing_get_a_warning():
    _, warnings = read("Order,Part,Qty,Op No,Work Center,Est Prod Hrs\nA,P1,10,10,Saw,6")
    assert "the routings keep their own; if they are in column 'Est Prod Hrs'" in warnings
    assert "'Work Center' does not decide where the work runs" in warnings
    assert "pin:machine" not in warnings


def test_saps_blank_time_is_none_unless_all_are_blank():
    sheet = "Order;Activity;Work center;Setup time (RSTZE);Unit;Processing time (BEAZE);Unit\nA;10;Saw;30;MIN;;\n"
    assert steps_of(sheet + "A;20;Mill;;;1;H") == [
        hours("10", 0, "Saw", setup_minutes=30),
        hours("20", 1, "Mill"),
    ]
    with pytest.raises(InvalidFile, match="gives no rate or hours"):
        read(sheet)


JOINED = "Order,Pos,Order Qty,Op No,Work Center,Run (min/pc)\n"
BY_LINE = {"columns": {"id": ["Order", "Pos"]}}


def test_a_step_with_half_of_a_joined_id_is_of_its_orders_only_line():
    records, _ = read(JOINED + "7,1,100,10,Saw,6\n7,,,20,Mill,6\n8,,50,10,Saw,6\n", **BY_LINE)

    assert {job["id"]: len(job["steps"]) for job in records} == {"7/1": 2, "8": 1}


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("7,1,100,10,Saw,6\n,2,100,10,Mill,6\n8,1,100,10,Saw,6\n,2,100,10,VMC,6\n", "would be '2' alone"),
        ("7,1,100,10,Saw,6\n7,2,100,10,Saw,6\n7,,100,20,Mill,6\n", "has several lines, and this step names none"),
    ],
)
def test_half_of_a_joined_id_that_could_mean_several_orders_is_refused(rows, words):
    with pytest.raises(InvalidFile, match=words):
        read(JOINED + rows, **BY_LINE)


def test_a_list_of_orders_warns_of_a_joined_id_that_lacks_its_first_part():
    records, warnings = read("Order,Pos,Product,Qty\n7,1,P1,5\n,2,P1,5\n8,,P1,5\n", **BY_LINE)

    assert [job["id"] for job in records] == ["7/1", "2", "8"]
    assert "their ids are only '2';" in warnings


def test_lots_that_share_an_order_and_a_step_are_warned_of():
    sheet = "Order,Suffix,Order Qty,Op No,Work Center,Run (min/pc)\n7,1,100,10,Saw,6\n7,2,100,10,{},6\n"

    assert "planned once: step 10 of 7" in read(sheet.format("Mill"))[1]
    assert "planned once: step 10 of 7" in read(sheet.replace("Suffix", "Remark").format("Saw"))[1]
    assert "planned once" not in read(sheet.replace("Suffix", "Remark").format("Mill"))[1]


@pytest.mark.parametrize(("last", "minutes"), [("10", [0.3, 3, 0.5]), ("", [0.3, 0.03, 0.05])])
def test_a_base_quantity_holds_for_the_rows_below_only_if_none_of_them_has_its_own(last, minutes):
    header = "Order,Order Qty,Op No,Work Center,Run Time (min),Base quantity\n"
    steps = steps_of(f"{header}A,100,10,Saw,30,100\n,,20,Saw,3,\n,,30,Saw,5,{last}\n")

    assert [step["minutes_each"]["Saw"] for step in steps] == pytest.approx(minutes)


@pytest.mark.parametrize("counts", [(10, 5), (5, 5), (10, "")])
def test_a_plain_count_in_the_rows_below_an_orders_own_is_the_steps(counts):
    header = "Order,Order Qty,Op No,Work Center,Run (min/pc),Qty Done\n"
    steps = steps_of(header + "X,10,,,,\n,,10,Saw,1,{}\n,,20,Mill,1,{}\n".format(*counts))

    assert tuple(step.get("quantity_done", "") for step in steps) == counts
