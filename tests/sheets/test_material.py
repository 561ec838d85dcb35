"""Lists of stock and purchases, components, and the fields for people, as ERPs and planners write them."""

import pytest

from plantsched.app.engine.intake import collections_in
from plantsched.app.engine.records import groups_in
from plantsched.app.engine.registry import SHOPS
from plantsched.app.settings import Settings
from plantsched.app.sheets.exporting.records import collection_sheet
from plantsched.app.sheets.exporting.workbook import workbook_sheets
from plantsched.app.sheets.exporting.writing import as_csv, as_xlsx
from plantsched.app.sheets.faults import InvalidFile
from plantsched.app.sheets.importing.reading import read_collection
from plantsched.app.sheets.importing.workbook import read_workbook
from plantsched.app.sheets.mapping import read_mapping
from plantsched.app.sheets.understood import Hints
from tests.supplies.plants import KINDS, supplied_plant

MATERIALS = [{"id": "PVC", "unit": "kg"}, {"id": "CAP"}]


def read(text, collection="materials", kind="jobshop", materials=MATERIALS, mapping=None, known=()):
    shop = SHOPS[kind]
    known = {
        "machines": ["Saw", "Mill"],
        "products": ["P"],
        "materials": [one["id"] for one in materials],
        **dict(known),
    }
    mapping = mapping and read_mapping(shop, collection, mapping)
    raw = text.encode() if isinstance(text, str) else text
    reading = read_collection(raw, "csv", shop, collection, known, Hints(), Settings(), mapping)
    reading.complete(collection, [], {}, materials)
    with reading.judged(collection):
        return reading.document[collection], "\n".join(reading.warnings)


@pytest.mark.parametrize(
    "sheet",
    [
        "id,stock,unit\nPVC,30.5,kg",
        "id,product_id,location_id,quantity,product_uom_id\nquant_7,[PVC] Resin,WH/Stock,30.5,kg",
        "Material,Warehouse,Lot,Qty (kg)\nPVC,A,1,10\nPVC,B,2,20.5\nTotal,,,30.5",
        "Material,Warehouse,Stock\n,,kg\nPVC,A,10\n,B,20.5",
        "Material,Warehouse,Stock (kg)\nPVC,A,10\nPVC,B,20.5\nPVC,,30.5\nPVC,Total,30.5\nPVC Total,,30.5",
        "No.,Description,Inventory,Base Unit of Measure\nPVC,Resin,30.5,kg",
        "Material,Stock\nPVC,10 kg\nPVC,20.5 KG",
        "Product,Location,Lot/Serial Number,Available Quantity,Inventoried Quantity,Unit of Measure\n"
        "[PVC] Resin (3),,,0,0,\n[PVC] Resin,WH/Stock,L1,0,10,kg\n[PVC] Resin,WH/Silo,L2,5,20.5,kg\n"
        "[PVC] Resin,Partners/Vendors,,-30.5,-30.5,kg",
        "Name,Internal Reference,Quantity On Hand,Forecasted Quantity,Unit\nResin,PVC,30.5,99,kg",
        "Item Code,Warehouse,UOM,Actual Qty,Ordered Qty,Projected Qty\nPVC,Stores,kg,40,7,47\nPVC,WIP,kg,-9.5,0,0",
        "Item,Warehouse,Stock UOM,Balance Qty,Opening Qty,In Qty\nPVC,Stores,kg,30.5,1,2",
        "Item,Lot,PO,Receipt Date,On Hand,Unit\nPVC,L1,PO-1,2026-12-01,30.5,kg",
    ],
)
def test_a_materials_rows_of_stock_add_up(sheet):
    (material,), _ = read(sheet)
    assert [material.get(name) for name in ("id", "stock", "unit", "receipts")] == ["PVC", 30.5, "kg", None]


@pytest.mark.parametrize(
    "sheet",
    [
        "id,receipt:id,receipt:at,receipt:quantity\nPVC,P1,2027-01-06,60",
        "PO,Material,Qty,Confirmed Date,Delivery Date\nP1,PVC,60,,2027-01-06",
        "PO No,Order Date,Material,Quantity,Received,Due Date\nP1,2026-12-01,PVC,100,40,2027-01-06\nP0,,PVC,5,6,",
        "Order Reference,Status,Expected Arrival,Order Lines/Product,Order Lines/Quantity,Order Lines/Received Qty\n"
        "P1,Purchase Order,2027-01-06,[PVC] Resin,5,5\n,,,,0,0\n,,,[PVC] Resin,100,40\n"
        "P2,RFQ,2027-01-06,[PVC] Resin,1,0\n,,,[PVC] Resin,2,0",
        "Date,Required By,Purchase Order,Status,Supplier,Item Code,Qty,Received Qty,Pending Qty\n"
        "2026-12-01,2027-01-06,P1,To Receive and Bill,S,PVC,100,40,60\n2026-12-01,2027-01-06,P2,Closed,S,PVC,9,0,9",
        "ID,Status,Required By,Item Code (Items),Quantity (Items),Received Qty (Items),Required By (Items)\n"
        "P1,To Receive,2027-01-02,PVC,100,40,2027-01-06",
    ],
)
def test_a_purchase_order_counts_what_is_still_to_come(sheet):
    assert read(sheet)[0] == [{"id": "PVC", "receipts": [{"id": "P1", "at": "2027-01-06", "quantity": 60}]}]


def test_stock_beside_purchase_orders_counts_once():
    (material,), _ = read("Item,Stock,PO,Qty,ETA\nPVC,5,P1,1,2027-01-06\nPVC,5,P1,2,2027-01-07")
    assert (material["stock"], [one["id"] for one in material["receipts"]]) == (5, ["P1", "P1 (2)"])


@pytest.mark.parametrize(
    ("collection", "sheet", "fault"),
    [
        ("materials", "Item,Stock,Unit\nPVC,1,kg\nPVC,1,t", "counted in 'kg', and this row in 't'"),
        ("materials", "Item,Qty,Dock Date\nPVC,1,2027-01-06", "may be the stock or what is on order"),
        ("materials", "PO,Item,Qty\nP1,PVC,1", "need the day they arrive"),
        ("materials", "PO,Item,Qty,ETA,Status\nP1,PVC,1,2027-01-06,Odd", "values.receipt:status"),
        ("materials", "Item,Qty,Balance Qty,Voucher #\nPVC,1,5,V1", "list of movements"),
        ("products", "Product,Component,Qty\nP,GLUE,1", "needs material GLUE, which the plant does not have"),
        ("materials", "Item,Stock,Stock\nPVC,1,2", "both hold stock"),
        ("crews", "Name,Does,Saw\nAnn,run,", "no machine is ticked"),
        ("products", "Product,Component,Qty per,Per\nP,PVC,5,100", "may be for one unit"),
        ("products", "Product,Component,Qty\nP,PVC,", "gives no quantity"),
        ("products", "Product,Base Qty,Component,Qty\nP,0,PVC,1", "the bill of P is for 0"),
        ("products", "ID,Item,Item Code (Items),Qty (Items)\nB1,P,PVC,1\nB2,P,PVC,2", "several bills of material"),
        ("products", "Product,BoM Lines/Component,BoM Lines/Quantity\nP,PVC,1\nP,PVC,2", "several bills of material"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused(collection, sheet, fault):
    with pytest.raises(InvalidFile, match=fault):
        read(sheet, collection)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "sheet",
    [
        "id,needs:PVC,needs:CAP\nP,2.5,1",
        "Unit,Note,Qty,Component,Product\nKg.,,2.5,PVC,P\npcs,,1,CAP,P",
        "id,item,quantity,item code \uff08items\uff09,qty \uff08items\uff09\nBOM-1,P,2,PVC,5\n,,,CAP,2",
        "Product,Material,Qty,Unit\nP,PVC,2,kg\nP,CAP,1,pcs\nP,PVC,0.5,kg",
        "Parent,Component,Description,Qty per 100\nP,PVC,Resin,250\n,CAP,Cap,100",
        "Product,Quantity,BoM Lines/Component,BoM Lines/Quantity,BoM Lines/Product Unit of Measure\n"
        "[P] Pipe,100,[PVC] Resin,250,kg\n,,[CAP] Cap,100,Units",
        "ID,Item,Quantity,Item Code (Items),Qty (Items),UOM (Items),Stock Qty (Items),Stock UOM (Items),Rate (Items)\n"
        "BOM-1,P,100,PVC,10,Bag,250,Kg,3\n,,,CAP,100,Nos,100,Nos,1",
    ],
)
def test_a_bill_gives_the_needs_of_one_unit(sheet, kind):
    assert read(sheet, "products", kind)[0] == [{"id": "P", "needs": {"PVC": 2.5, "CAP": 1}}]


ORDERS = [
    "Reference,Product,Quantity To Produce,Components/Product,Components/Demand,Components/Quantity,Components/UoM\n"
    "A,[P] Pipe,40,[PVC] Resin,100,0,kg\n,,,[CAP] Cap,40,0,Units",
    "ID,Item To Manufacture,Qty To Manufacture,Item Code (Required Items),Required Qty (Required Items)\n"
    "A,P,40,PVC,100\n,,,CAP,40",
    "ID,Item To Manufacture,Qty To Manufacture,Item Code (Work Order Item),Required Qty (Work Order Item)\n"
    "A,P,40,PVC,100\nA,P,40,CAP,40",
]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sheet", [*ORDERS, "Order,Product,Qty,Component,Qty per\nA,P,40,PVC,2.5\nA,P,40,CAP,1"])
def test_an_orders_components_are_for_its_whole_quantity(sheet, kind):
    order = {"id": "A", "product": "P", "quantity": 40, "needs": {"PVC": 2.5, "CAP": 1}}
    assert read(sheet, "jobs", kind)[0] == [order]


@pytest.mark.parametrize("sheet", ORDERS)
def test_a_plant_with_no_materials_keeps_components_as_remarks(sheet):
    (order,), warnings = read(sheet, "jobs", materials=[])
    assert order.keys() == {"id", "product", "quantity", "meta"}
    assert "the plant has no materials" in warnings


@pytest.mark.parametrize("materials", [[], MATERIALS])
def test_a_material_stays_a_label_or_a_remark(materials):
    sheet = "Order,Product,Qty,Material,Needs,Operators\nA,P,5,PE,crane,two"
    remarks = {"Needs": "crane", "Operators": "two"}
    (order,), _ = read(sheet, "jobs", "extrusion", materials)
    assert (order["material"], order["meta"]) == ("PE", remarks)
    assert read(sheet, "jobs", materials=materials)[0][0]["meta"] == {"Material": "PE", **remarks}


@pytest.mark.parametrize(
    ("sheet", "needs"),
    [
        (
            "ID,Item To Manufacture,Qty To Manufacture,Operation (Operations),Workstation (Operations),"
            "Time (Operations),Item Code (Required Items),Required Qty (Required Items),Operation (Required Items)\n"
            "A,P,10,Cut,Saw,60,CAP,10,Face\n,,,Face,Mill,60,PVC,20,\n,,,,,,PVC,10,",
            [{"PVC": 3}, None, {"CAP": 1}],
        ),
        (
            "Order,Qty,Op,Machine,Hours,Component,Qty per\nA,10,10,Saw,1,PVC,3\nA,10,10,Mill,2,PVC,3\n"
            "A,10,20,Mill,1,CAP,1",
            [{}, {"PVC": 3}, {"CAP": 1}],
        ),
    ],
)
def test_a_component_goes_to_the_step_that_draws_it(sheet, needs):
    (order,), _ = read(sheet, "jobs")
    assert [part.get("needs") for part in (order, *order["steps"])] == needs


def test_a_mapping_for_bills_leaves_other_sheets_of_products_alone():
    columns = {"id": "Artikel", "component": "Teil", "component:quantity": "Menge", "component:base": "Basis"}
    mapping = {"columns": columns | {"step": "AG", "machine": "Platz", "hours": "Dauer"}}
    assert read("Artikel,Basis,Teil,Menge\nP,10,PVC,5", "products", mapping=mapping)[0][0]["needs"] == {"PVC": 0.5}
    assert read("Artikel,AG,Platz,Dauer\nP,10,Saw,5", "products", mapping=mapping)[0][0]["steps"][0]["hours"] == {
        "Saw": 5
    }


@pytest.mark.parametrize(
    ("cells", "releases"),
    [
        (["04", "04"], ["04", None, None]),
        (["04", ""], ["04", None, None]),
        (["06", "04"], ["06", None, None]),
        (["04", "06"], ["04", None, "06"]),
    ],
)
def test_a_later_release_is_its_steps(cells, releases):
    rows = (f"A,{step},Saw,1,{day and '2027-01-' + day}\n" for step, day in zip((10, 20), cells, strict=True))
    (order,), _ = read("Order,Op,Machine,Hours,Release Date\n" + "".join(rows), "jobs")
    assert [part.get("release", "")[-2:] or None for part in (order, *order["steps"])] == releases


@pytest.mark.parametrize("does", ["setup|run", "Set-up and run", '"Setup, Run"', "both"])
def test_a_crew_says_what_it_does_and_where(does):
    crews, _ = read(f"Name,Does,Skills\nDay,{does},Saw|Mill", "crews")
    assert crews == [{"id": "Day", "does": ["setup", "run"], "machines": ["Saw", "Mill"]}]


@pytest.mark.parametrize("sheet", ['Skills\nAnn,run,"Saw, Mill"', "Saw,mill\nAnn,run,x,yes"])
def test_skills_may_be_a_list_or_ticks(sheet):
    assert read(f"Name,Does,{sheet}", "crews")[0] == [{"id": "Ann", "does": ["run"], "machines": ["Saw", "Mill"]}]


def test_a_material_beside_a_quantity_is_no_component_unless_the_plant_and_the_sheet_say_so():
    assert "needs" not in read("id,Material,Qty\nP,PVC,4", "products", materials=[])[0][0]
    (order,), _ = read("Job,Material,Required Qty,Op,Machine,Run (min/pc)\nA,PVC,10,10,Saw,1", "jobs")
    assert (order["quantity"], order["meta"]) == (10, {"Material": "PVC"})


def said(value):
    """Without the empty values that a sheet leaves out, and with each time in one spelling."""
    if isinstance(value, dict):
        return {name: said(part) for name, part in value.items() if part not in (None, [], {})}
    if isinstance(value, list):
        return list(map(said, value))
    return value.removesuffix(":00") if isinstance(value, str) and len(value) == 19 else value


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_people_and_material_come_back_unchanged(seed, kind):
    shop, problem = SHOPS[kind], supplied_plant(seed, kind)
    if kind == "jobshop":
        first, second = problem["jobs"][:2]
        second["steps"][0] |= {"release": "2027-01-06", "after_jobs": [first["id"]]}
        second |= {"release": "2027-01-05", "operators": 0}
    held = collections_in(shop, problem)
    reading = read_workbook(as_xlsx(workbook_sheets(problem)), "xlsx", Hints(), Settings())
    assert (reading.placed([]), said(reading.document)) == ([], said(problem))
    known = {name: [one["id"] for one in records] for name, records in held.items()}
    known["machines"] += groups_in(held["machines"])
    for name, records in held.items():
        back, _ = read(as_csv(collection_sheet(shop, name, records, known)), name, kind, held["materials"], known=known)
        assert said(back) == said(records)


def test_the_needs_of_many_materials_stand_in_one_cell():
    products = [{"id": f"P{number}", "needs": {f"M{number}": 1.5}} for number in range(60)]
    sheet = collection_sheet(SHOPS["jobshop"], "products", products, {})
    assert [header for header in sheet.headers if header.startswith("needs")] == ["needs"]
    assert read(as_csv(sheet), "products")[0] == products


@pytest.mark.parametrize(
    ("headers", "cells", "quantity", "warns"),
    [
        ("Status", "Partially Received", 50, True),
        ("Status", "partial", 50, True),
        ("Status,Line Status", "Open,Partly delivered", 50, True),
        ("Status,Received", "Partially Received,", 50, True),
        ("Status,Received", "Partially Received,20", 30, False),
        ("Status,Open Qty", "Partially Received,30", 30, False),
        ("Status", "Open", 50, False),
    ],
)
def test_a_partly_received_purchase_that_counts_in_full_is_named(headers, cells, quantity, warns):
    (material,), warnings = read(f"PO,Item Code,Qty,ETA,{headers}\nP2,PVC,50,2027-03-10,{cells}")
    assert material["receipts"][0]["quantity"] == quantity
    assert ("so each counts in full: P2 of PVC" in warnings) == warns


WORKDAYS = ["mon", "tue", "wed", "thu", "fri"]


@pytest.mark.parametrize("collection", ["crews", "machines"])
@pytest.mark.parametrize(
    ("text", "shifts"),
    [
        ("Mon-Fri 06:00-14:00", [(WORKDAYS, "06:00", "14:00")]),
        ("Mon to Fri: 6:00 – 14:00; Sat 22:00-06:00", [(WORKDAYS, "06:00", "14:00"), (["sat"], "22:00", "06:00")]),
        ("Mon, Wed 06:00-10:00, 16:00-24:00", [(["mon", "wed"], "06:00", "10:00"), (["mon", "wed"], "16:00", "24:00")]),
    ],
)
def test_shifts_are_read_as_days_with_their_hours(collection, text, shifts):
    (record,), _ = read(f'id,shifts\nAnn,"{text}"', collection)
    assert [(one["days"], one["from"], one["to"]) for one in record["shifts"]] == shifts


@pytest.mark.parametrize(
    "text", ["Early", "06:00-14:00", "Mon-Fri 6-14", "Mon 2:00-10:00 pm", "Mon-Fri 06:00-14:00 except Wed", ";"]
)
def test_other_words_for_shifts_are_refused_with_the_way_to_write_them(text):
    with pytest.raises(InvalidFile, match="write shifts as Mon-Fri 06:00-14:00"):
        read(f'id,shifts\nAnn,"{text}"', "crews")


def test_downtime_in_words_is_refused_with_its_fields():
    with pytest.raises(InvalidFile, match=r'as JSON, such as \[\{"start"'):
        read("id,downtime\nAnn,next week", "crews")
