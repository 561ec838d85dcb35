"""An export of operations, from the upload to the sheet that goes back."""

import csv
import io
import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from plantsched.app.cli import cli
from tests.support.service import ok, refused

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples" / "operations"
PLANT = json.loads((EXAMPLES / "plant.json").read_text())
FILES = ["plain.csv", "odoo-work-orders.csv", "erpnext-operations.csv", "sap-operations.csv"]
HEAD = "Order,Qty,Op,Work center,Hours\n"
TWO_ORDERS = f"{HEAD}A,5,10,Saw,1\nA,5,20,Mill,1\nB,7,10,Saw,1\n"


@pytest.fixture
def client(embedded):
    return embedded.client


@pytest.fixture
def plant(client):
    return f"/v1/plants/{client.store_plant(PLANT)}"


def put(client, plant, text, **parameters):
    return client.put(f"{plant}/jobs", content=text, headers={"Content-Type": "text/csv"}, params=parameters)


def jobs_of(client, plant):
    return {job["id"]: job for job in ok(client.get(f"{plant}/jobs"))["items"]}


def solved(client, plant):
    return client.solve(plant=plant.rpartition("/")[2], start=PLANT["start"], options={"method": "exact"})["id"]


@pytest.mark.parametrize("file", FILES)
def test_each_systems_export_leaves_six_hours_of_work(client, plant, file):
    ok(put(client, plant, (EXAMPLES / file).read_bytes()))
    assert client.schedule(solved(client, plant))["objective"]["value"] == 6

    words = ["solve", str(EXAMPLES / "plant.json"), "--jobs", str(EXAMPLES / file), "--method", "exact", "-o", "-"]
    assert json.loads(CliRunner().invoke(cli, words).stdout)["objective"]["value"] == 6


def test_the_way_back_has_the_erps_keys(client, plant):
    cards = "ID,Work Order,Operation,Workstation,Expected Time Required (In Mins)\nJ2,W,Face,Mill,45\nJ1,W,Cut,Saw,90\n"
    ok(put(client, plant, cards))
    text = client.get(f"/v1/solves/{solved(client, plant)}/schedule.csv").content.decode("utf-8-sig")
    columns = ("job", "step", "step:key", "machine", "start", "end")
    assert [[row[name] for name in columns] for row in csv.DictReader(io.StringIO(text))] == [
        ["W", "Cut", "J1", "Saw", "2027-01-04 06:00", "2027-01-04 07:30"],
        ["W", "Face", "J2", "Mill", "2027-01-04 07:30", "2027-01-04 08:15"],
    ]


def test_a_preview_names_the_missing_work_centres_the_assumed_units_and_a_sample(client):
    plant = f"/v1/plants/{client.store_plant({'kind': 'jobshop'})}"
    sheet = "Order,Qty,Op,Work center,Run Time\nA,100,10,Saw,0.05\nA,100,20,mills,0.1\n"
    (understood,) = refused(put(client, plant, sheet, dry_run=True), 422, "invalid_input")["sheets"]
    assert understood["missing_work_centres"] == ["Saw", "mills"]
    assumed = {"unit": "hours", "per": "order", "source": "assumed", "may_be_per_piece": True}
    assert (understood["columns"][-1]["time"], understood["sample"]["hours"]) == (assumed, 0.15)

    ok(client.put(f"{plant}/machines", json=[{"id": "Saw"}, {"id": "M1", "group": "Mills"}]))
    ok(client.put(f"{plant}/mappings/jobs", json={"units": {"Run Time": {"per": 1}}}), 201)
    written = ok(put(client, plant, sheet))
    (understood,) = written["sheets"]
    assert (understood["missing_work_centres"], understood["sample"]["hours"], written["warnings"]) == ([], 15, [])
    assert written["items"][0]["steps"][1]["minutes_each"] == {"Mills": 6}


@pytest.mark.parametrize(
    "rows",
    [
        ",5,10,Saw,1\n,7,10,Saw,1\n",
        "#N/A,5,10,Saw,1\n",
        "A,5,10,Saw,2\nA,5,20,Mill,2\n,5,30,Pack,2\n",
        "A,5,10,Saw,2\n,,20,Mill,soon\n,7,10,Saw,1\n",
        "x,A,5,10,Saw,1\n",
    ],
)
def test_skipped_rows_remove_no_order_and_store_no_part_of_a_routing(client, plant, rows):
    ok(put(client, plant, TWO_ORDERS))
    before = jobs_of(client, plant)
    written = ok(put(client, plant, HEAD + rows, merge=True, on_error="skip"))
    assert (jobs_of(client, plant), written["removed"]) == (before, 0)
    assert written["skipped"]
    assert any("nothing is removed" in warning for warning in written["warnings"])


def test_a_skipped_record_with_an_id_spares_only_itself_and_one_without_spares_all(client, plant):
    ok(put(client, plant, TWO_ORDERS))
    assert ok(client.put(f"{plant}/jobs", json=[{"id": " "}], params={"on_error": "skip"}))["removed"] == 0
    assert ok(put(client, plant, f"{HEAD}A,5,10,Saw,soon\n", on_error="skip"))["changes"]["gone"] == ["B"]


def test_a_merge_keeps_what_the_planner_gave_a_step_and_takes_progress_from_a_sheet_with_no_times(client, plant):
    steps = [{"id": "10", "rates": {"Saw": 9}, "family": "steel"}, {"id": "20", "hours": {"Mill": 3}}]
    ok(client.put(f"{plant}/jobs", json=[{"id": "A", "quantity": 5, "steps": steps}]))
    ok(put(client, plant, TWO_ORDERS, merge=True))
    ok(put(client, plant, "Order,Op,Op Status\nA,10,Complete\nB,10,Open\n", merge=True))
    assert jobs_of(client, plant)["A"]["steps"] == [
        {"id": "10", "hours": {"Saw": 1}, "family": "steel", "status": "done"},
        {"id": "20", "hours": {"Mill": 1}},
    ]


@pytest.mark.parametrize(
    ("collection", "given", "pointer", "words"),
    [
        ("products", {"status": "done"}, "/0/steps/0/status", "a product cannot have it"),
        ("products", {"quantity_done": 3}, "/0/steps/0/quantity_done", "a product cannot have it"),
        ("jobs", {"quantity_done": 3}, "/0", "quantity_done for step 10 but no quantity"),
        ("jobs", {"hours": None, "minutes_each": {"Saw": 2}}, "/0", "minutes_each for step 10 but no quantity"),
        ("jobs", {"minutes_each": {"Saw": 2}}, "/0/steps/0", "give only one of them"),
    ],
)
def test_a_step_field_that_cannot_hold_is_refused_by_name(client, plant, collection, given, pointer, words):
    record = {"id": "A", "steps": [{"id": "10", "hours": {"Saw": 1}} | given]}
    (fault,) = refused(client.put(f"{plant}/{collection}", json=[record]), 422, "invalid_input")["errors"]
    assert fault["pointer"] == pointer
    assert words in fault["detail"]


def test_a_merge_that_changes_a_quantity_names_the_orders_whose_hours_stay(client, plant):
    def stale(text):
        return [one for one in ok(put(client, plant, text, merge=True))["warnings"] if "new quantity" in one]

    ok(put(client, plant, TWO_ORDERS))
    (warning,) = stale("Order,Qty\nA,10\nB,7\n")
    assert "the old one: A (5 to 10);" in warning
    assert "B (7 to 9)" in stale("Order,Qty,Op,Op Status,Op Qty Complete\nA,10,10,Open,0\nB,9,10,Open,0\n")[0]
    assert jobs_of(client, plant)["B"]["steps"] == [
        {"id": "10", "hours": {"Saw": 1}, "status": "open", "quantity_done": 0}
    ]
    assert stale(TWO_ORDERS) == []


@pytest.mark.parametrize(
    ("header", "status", "warning"),
    [
        (
            "Manufacturing Order,Original Production Quantity,Work Order,Work Center,Expected Duration\n",
            "cancelled",
            "Odoo has split MO/1 into MO/1-001 and MO/1-002",
        ),
        (HEAD, "open", "MO/1 stays beside the new MO/1-001 and MO/1-002"),
    ],
)
def test_an_order_that_is_renamed_for_a_backorder_is_not_silently_planned_twice(client, plant, header, status, warning):
    ok(put(client, plant, f"{header}MO/1,10,Cut,Saw,60\nMO/2,10,Cut,Saw,60"))
    parts = f"{header}MO/1-001,4,Cut,Saw,24\nMO/1-002,6,Cut,Saw,36"
    written = ok(client.post(f"{plant}/jobs?merge=true", content=parts, headers={"Content-Type": "text/csv"}))
    statuses = {name: job.get("status", "open") for name, job in jobs_of(client, plant).items()}
    assert statuses == {"MO/1": status, "MO/2": "open", "MO/1-001": "open", "MO/1-002": "open"}
    assert warning in "\n".join(written["warnings"])


def test_a_put_says_what_a_backorder_does_not_inherit(client, plant):
    ok(put(client, plant, f"{HEAD}MO/1,10,Cut,Saw,60"))
    written = ok(put(client, plant, f"{HEAD}MO/1-001,4,Cut,Saw,24\nMO/1-002,6,Cut,Saw,36"))
    assert written["changes"]["gone"] == ["MO/1"]
    assert "split into MO/1-001 and MO/1-002; its pins, its reports" in "\n".join(written["warnings"])


def test_a_skipped_order_is_not_said_to_lose_its_steps(client):
    jobs = f"/v1/plants/{client.store_plant({'kind': 'jobshop', 'machines': [{'id': 'A'}, {'id': 'B'}]})}/jobs"
    header = "Order,Order Qty,Op No,Work Center,Run (min/pc)\n"
    ok(client.put(jobs, content=f"{header}1,60,10,A,1\n1,60,20,B,1"))

    written = ok(client.put(jobs, content=f"{header}1,60,10,Z,1", params={"merge": True, "on_error": "skip"}))

    assert (len(written["skipped"]), written["warnings"]) == (1, [])
