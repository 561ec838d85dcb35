"""The fields of flow and of machines of a kind: they go out and come back, and no ERP's column is taken for one."""

import csv
import io

import pytest

from plantsched.app.engine.intake import collections_in
from plantsched.app.engine.merging import merge_upload
from plantsched.app.engine.registry import SHOPS
from plantsched.app.settings import Settings
from plantsched.app.sheets.exporting.workbook import workbook_sheets
from plantsched.app.sheets.exporting.writing import as_xlsx
from plantsched.app.sheets.importing.reading import read_collection
from plantsched.app.sheets.importing.workbook import read_workbook
from plantsched.app.sheets.mapping import read_mapping
from plantsched.app.sheets.understood import Hints
from plantsched.app.shops.jobshop.stations import Station
from plantsched.app.shops.jobshop.steps import Step
from tests.sheets.test_round_trips import WRITERS, there_and_back
from tests.support.service import ok

SIDES = {"length_mm": 1000, "width_mm": 1000, "height_mm": 500}
LABELS = {"material": "PVC", "color": "grey", "shape": "coil", "secondary": "print"}
STEPS = [
    {"id": "10", "rates": {"L1": 4}, "die": "D1", "co_machines": ["L2"], "co_die": "D2", "split_into": 2} | LABELS,
    {"id": "20", "hours": {"Saws": 2}, "setup_minutes": {"H": 7.5, "Saws": 20}, "transfer_quantity": 2, "yield": 0.875},
    {"id": "30", "hours": {"H": 0, "S2": 1}, "setup_minutes": {"S2": 5}},
    {"id": "40", "hours": {"Oven": 3}, "size_each": 2, "max_hours": 4},
    {"id": "50", "machines": ["HT"], "family": "anneal", "weight_kg": 200, "turnable": True} | SIDES,
    {"id": "60", "outside_days": 1.5},
    {"id": "70", "hours": {"S2": 0}},
]
PLANT = {
    "kind": "jobshop",
    "start": "2027-01-04T06:00:00",
    "changeovers": {"minutes": {"die": 9}, "by_color": {"grey": {"red": 5}}, "by_family": {"anneal": {"anneal": 6}}},
    "changeover_crews": 2,
    "gap_mm": 0,
    "min_support": 0.9,
    "stacking": False,
    "dies": [{"id": "D1", "copies": 2}, {"id": "D2"}],
    "families": [{"id": "anneal", "hours": 8}],
    "machines": [
        {"id": "L1", "kind": "extrusion", "mounted": {"die": "D1"} | LABELS, "changeovers": {"minutes": {"die": 3}}},
        {"id": "L2", "kind": "extrusion", "changeovers": {"by_color": {"red": {"grey": 1}}}},
        {"id": "H", "group": "Saws", "mounted": "steel"},
        {"id": "S2", "group": "Saws"},
        {"id": "Oven", "kind": "oven", "capacity": 10},
        {"id": "HT", "kind": "furnace", "max_weight_kg": 900, "mounted": "anneal"} | SIDES | {"length_mm": 4000},
    ],
    "products": [{"id": "P", "steps": STEPS}],
    "jobs": [{"id": "W", "quantity": 7, "due": "2027-01-05", "due_latest": "2027-01-09", "steps": STEPS}],
}
KNOWN = {name: [one["id"] for one in PLANT[name]] for name in ("machines", "dies", "families")}


def read(text, collection="jobs", kind="jobshop", mapping=None, stored=None):
    shop = SHOPS[kind]
    mapping = mapping and read_mapping(shop, collection, {"columns": mapping})
    reading = read_collection(text.encode(), "csv", shop, collection, KNOWN, Hints(), Settings(), mapping, bool(stored))
    stored = {one["id"]: one for one in stored or ()}
    if collection == "jobs":
        reading.complete(collection, [], stored)
    assert reading.placed([]) == []
    return merge_upload(shop, reading.document[collection], stored, reading.columns(), ()), " ".join(reading.warnings)


def test_a_mixed_plant_imports_again_unchanged():
    reading = read_workbook(as_xlsx(workbook_sheets(PLANT)), "xlsx", Hints(), Settings())

    assert reading.document == collections_in(SHOPS["jobshop"], PLANT) | PLANT
    assert (reading.placed([]), reading.warnings) == ([], [])
    for model, records in ((Step, STEPS), (Station, PLANT["machines"])):  # so that a new field is noticed here
        newer = list(model.model_fields)[list(model.model_fields).index("die" if model is Step else "kind") :]
        assert set(newer) <= {name for record in records for name in record}


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize("collection", ["machines", "products", "jobs"])
def test_its_collections_import_again_unchanged(collection, form):
    assert there_and_back("jobshop", collection, PLANT[collection], KNOWN, form) == PLANT[collection]


def test_an_extrusion_job_keeps_its_lots_and_a_remark_stays_one():
    jobs = [{"id": "J", "hours": {"H": 1}, "split_into": 3}]

    assert there_and_back("extrusion", "jobs", jobs, KNOWN, "csv") == jobs
    assert read("id,hours:H,Split into\nJ,1,3\n", kind="extrusion")[0][0]["meta"] == {"Split into": "3"}


@pytest.mark.parametrize(
    "header",
    [
        *("Yield", "yield", "Material", "Length", "Weight (kg)", "Machines", "Die", "Step Colour", "Latest Date"),
        *("Transfer Quantity", "Size each", "Split into", "Setup minutes H"),
    ],
)
def test_a_remark_on_an_operation_stays_one(header):
    (job,), _ = read(f"Order,Operation,Work center,hours,{header}\nW,10,H,2,1\n")

    assert job == {"id": "W", "steps": [{"id": "10", "hours": {"H": 2}}], "meta": {header: "1"}}


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Kind", "oven"), ("kind", "lathe"), ("Length", "900"), ("Max weight (kg)", "5"), ("Mounted die", "D1")],
)
def test_a_remark_on_a_machine_stays_one(header, cell):
    assert read(f"Machine,{header}\nH,{cell}\n", "machines")[0] == [{"id": "H", "meta": {header: cell}}]


def test_a_mapping_gives_such_a_column_its_meaning_and_a_warning_offers_that():
    sheet = "Order,Operation,Work center,hours,Yield,Outside (days),Transfer Quantity\nW,10,H,2,80%,,5\nW,20,,,,2,\n"
    (plain,), warnings = read(sheet)
    (mapped,), _ = read(sheet, mapping={"step:yield": "Yield", "outside_days": "Outside (days)"})

    assert plain["steps"] == [{"id": "10", "hours": {"H": 2}}, {"id": "20", "outside_hours": 48}]
    assert "if column 'Transfer Quantity' means transfer_quantity" in warnings
    assert mapped["steps"] == [{"id": "10", "hours": {"H": 2}, "yield": 0.8}, {"id": "20", "outside_days": 2}]


def test_the_rows_of_a_step_may_each_have_their_machines_setup():
    rows = "W,10,H,2,15\nW,10,S2,2,15\nW,10,L1,3,0\nW,20,H,1,5\nW,20,S2,1,5\n"
    (job,), _ = read(f"Order,Operation,Work center,hours,Setup (min)\n{rows}")

    assert [step["setup_minutes"] for step in job["steps"]] == [{"H": 15, "S2": 15, "L1": 0}, 5]


def test_a_merge_of_an_erps_times_keeps_what_the_planner_has_added():
    rows = "W,7,10,L1,2,,\nW,7,20,Saws,3,,\nW,7,40,,,,2\nW,7,50,HT,9,,\n"
    (job,), warnings = read(f"id,quantity,step,machine,hours,tool,outside_days\n{rows}", stored=PLANT["jobs"])

    line = {name: value for name, value in STEPS[0].items() if name != "rates"} | {"hours": {"L1": 2}}
    assert job["steps"] == [line, STEPS[1] | {"hours": {"Saws": 3}}, {"id": "40", "outside_days": 2}, STEPS[4]]
    assert "keeps its family's time" in warnings
    assert "now done outside" in warnings


def test_a_merge_warns_of_a_yield_beside_the_erps_own_allowance_for_scrap():
    header = "Order,Activity,Work center,Operation Quantity,Processing time,Unit,System Status\n"
    _, warnings = read(f"{header}W,20,Saws,8,2,H,REL\nW,30,S2,7,1,H,REL\n", stored=PLANT["jobs"])

    assert "scrap may be allowed for twice: W" in warnings


def test_a_merge_changes_one_part_of_what_a_line_has_mounted():
    (line, saw), _ = read("id,mounted:color\nL1,red\nH,\n", "machines", stored=PLANT["machines"])

    assert (line["mounted"], saw["mounted"]) == (PLANT["machines"][0]["mounted"] | {"color": "red"}, "steel")


def test_the_way_back_has_each_lot_and_load_with_the_span_of_its_step(embedded):
    solve = embedded.client.solve(problem=PLANT, options={"method": "edd"})["id"]
    rows = list(csv.DictReader(io.StringIO(embedded.client.get(f"/v1/solves/{solve}/schedule.csv").text)))
    of = {step["id"]: [row for row in rows if row["step"] == step["id"]] for step in STEPS}

    assert [(row["lot"], row["quantity"]) for row in of["10"]] == [("1", "4"), ("2", "4")]  # 7 of 8 come out good
    assert sorted(row["quantity"] for row in of["40"]) == ["2", "5"]
    assert (len(of["50"]), len({row["batch"] for row in of["50"]})) == (7, 2)
    for own in of.values():
        span = min(row["start"] for row in own), max(row["end"] for row in own)
        assert {(row["step:start"], row["step:end"]) for row in own} == {span}
    assert ok(embedded.client.get(f"/v1/solves/{solve}/schedule"))["jobs"][0]["end"][:10] == of["70"][0]["end"][:10]
