"""The morning's export, from the upload to the sheet that goes back."""

import csv
import io
import json
from pathlib import Path

import openpyxl
import pytest

import plantsched
from tests.support.service import ok, refused

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
PLANT = json.loads((EXAMPLES / "plant.json").read_text())
COSTS = {"odoo": 106.81, "erpnext": 26.66, "sap": 26.66}
MONDAY = (
    "id,product,quantity,due,status\nA,PR-101,100,2027-01-05,open\nB,PR-102,100,2027-01-05,open\n"
    "C,PR-105,100,2027-01-05,on_hold\nD,PR-105,9,,open\n"
)
MAPPING = {"columns": {"id": "Auftrag", "product": "Artikel", "quantity": "Menge"}, "decimal": "comma"}


@pytest.fixture
def plant(service):
    """The address of a plant with its products."""
    address = f"/v1/plants/{service.client.store_plant(PLANT)}"
    ok(service.client.put(f"{address}/products", content=(EXAMPLES / "products.csv").read_bytes()))
    return address


def jobs_of(client, plant):
    return {job["id"]: job for job in ok(client.get(f"{plant}/jobs"))["items"]}


def solved(client, plant, **more):
    return client.solve(plant=plant.rpartition("/")[2], start=PLANT["start"], **more)["id"]


@pytest.mark.parametrize("system", COSTS)
def test_an_export_as_it_stands_gives_the_best_plan(service, plant, system):
    client = service.client
    written = ok(client.put(f"{plant}/jobs", content=(EXAMPLES / f"{system}.csv").read_bytes()))
    assert written["sheets"][0]["system"].lower() == system
    assert round(client.schedule(solved(client, plant))["objective"]["value"], 2) == COSTS[system]


def test_one_command_plans_an_export_and_writes_the_way_back(embedded, tmp_path):
    files = ["--products", EXAMPLES / "products.csv", "--jobs", EXAMPLES / "sap.csv"]
    done = embedded.run(
        "solve", EXAMPLES / "plant.json", *files, "--table", "jobs", "-o", tmp_path / "back.csv", "-o", "-"
    )
    assert round(json.loads(done.stdout)["objective"]["value"], 2) == COSTS["sap"], done.stderr
    assert len((tmp_path / "back.csv").read_text().splitlines()) == 9


def test_python_takes_a_mapping_and_names_the_rows_that_it_skips(tmp_path):
    (tmp_path / "orders.csv").write_text("Auftrag;Artikel;Menge\n1;PR-101;1.200\n2;PR-101;viel\n3;PR-999;5\n")
    sheets = {"products": EXAMPLES / "products.csv", "jobs": tmp_path / "orders.csv", "mapping": MAPPING}
    schedule = plantsched.solve(PLANT, **sheets, skip_unplannable=True).schedule
    assert ([job["id"] for job in schedule["jobs"]], [job["id"] for job in schedule["unplanned"]]) == (
        ["1"],
        ["2", "3"],
    )


def test_a_corrected_rate_reaches_every_open_order(service, plant):
    client = service.client
    ok(client.put(f"{plant}/jobs", json=[{"id": "A", "product": "PR-101", "quantity": 300, "meta": {"Kunde": "=K"}}]))
    ok(client.patch(f"{plant}/products/PR-101", json={"rates": {"E1": None, "E2": 100}}))
    solve = solved(client, plant)
    assert "rates" not in jobs_of(client, plant)["A"]
    assert ok(client.get(f"/v1/solves/{solve}/problem"))["jobs"][0]["rates"] == {"E2": 100}
    assert list(csv.reader(io.StringIO(client.get(f"/v1/solves/{solve}/jobs.csv").text))) == [
        ["id", "product", "machine", "start", "end", "due", "late_hours", "meta:Kunde"],
        ["A", "PR-101", "E2", "2027-01-04 07:15", "2027-01-04 10:15", "", "0", "'=K"],
    ]
    assert (
        openpyxl.load_workbook(io.BytesIO(client.get(f"/v1/solves/{solve}/jobs.xlsx").content)).active["C2"].value
        == "E2"
    )


def test_a_product_that_an_open_order_needs_stays_and_keeps_its_unit(service, plant):
    client = service.client
    ok(client.put(f"{plant}/jobs/A", json={"product": "PR-101", "quantity": 1, "unit": "m"}), 201)
    assert "job A" in refused(client.delete(f"{plant}/products/PR-101"), 409, "in_use")["detail"]
    assert (
        "job A"
        in refused(client.patch(f"{plant}/products/PR-101", json={"unit": "kg"}), 422, "invalid_input")["detail"]
    )
    ok(client.patch(f"{plant}/jobs/A", json={"status": "done"}))
    assert client.delete(f"{plant}/products/PR-101").status_code == 204


@pytest.fixture
def decided(service, plant):
    """Monday's orders, with the planner's pin and note on A and hold on B. The ERP holds C."""
    ok(service.client.put(f"{plant}/jobs", content=MONDAY))
    ok(service.client.patch(f"{plant}/jobs/A", json={"pin": {"machine": "E1"}, "meta": {"note": "call"}}))
    ok(service.client.patch(f"{plant}/jobs/B", json={"status": "on_hold"}))
    ok(service.client.patch(f"{plant}/jobs/C", json={"priority": 3}))
    return plant


TUESDAY = (
    "id,product,quantity,due,status,Source\nA,PR-101,150,,open,S1\nB,PR-102,100,2027-01-05,open,\n"
    "C,PR-105,100,2027-01-05,open,\nE,PR-105,1,,open,\n"
)


def test_a_merge_keeps_the_planners_decisions_and_says_what_changed(service, decided):
    client = service.client
    tried = ok(client.put(f"{decided}/jobs?merge=true&dry_run=true", content=TUESDAY))
    for _ in range(2):
        written = ok(client.put(f"{decided}/jobs?merge=true", content=TUESDAY))
    jobs = jobs_of(client, decided)
    assert (jobs["A"]["pin"], jobs["A"]["meta"], "due" in jobs["A"]) == (
        {"machine": "E1"},
        {"note": "call", "Source": "S1"},
        False,
    )
    assert (jobs["B"]["status"], jobs["C"]["status"], jobs["C"]["priority"], "D" in jobs) == (
        "on_hold",
        "open",
        3,
        False,
    )
    assert (tried["changes"]["new"], tried["changes"]["gone"], written["changes"]["moved"]) == (["E"], ["D"], [])
    assert {(one["id"], one["field"]): one["after"] for one in tried["changes"]["moved"]} == {
        ("A", "quantity"): 150,
        ("A", "due"): None,
        ("A", "meta"): {"note": "call", "Source": "S1"},
        ("C", "status"): "open",
    }
    assert ok(client.post(f"{decided}/jobs?merge=true", json=[{"id": "B", "status": "done"}]))["changes"][
        "finished"
    ] == ["B"]


def test_without_a_merge_every_dropped_pin_and_hold_is_named(service, decided):
    warnings = " ".join(ok(service.client.put(f"{decided}/jobs", content=TUESDAY))["warnings"])
    assert ("pins of A;" in warnings, "holds of B and C;" in warnings) == (True, True)


def test_skipped_rows_are_listed_and_their_stored_records_stay(service, decided):
    client, before = service.client, jobs_of(service.client, decided)
    sheet = "id,product,quantity,due\nA,PR-101,5,soon\nB,PR-999,5,\nE,PR-105,1,\n"
    problem = refused(client.put(f"{decided}/jobs", content=sheet), 422, "invalid_input")
    assert problem["errors"][1]["missing"] == {"collection": "products", "id": "PR-999"}
    written = ok(client.put(f"{decided}/jobs?on_error=skip", content=sheet))
    assert [(row["row"], row["column"]) for row in written["skipped"]] == [(2, "due"), (3, "product")]
    assert jobs_of(client, decided) == {
        "A": before["A"],
        "B": before["B"],
        "E": {"id": "E", "product": "PR-105", "quantity": 1},
    }


def test_one_order_without_a_rate_does_not_stop_the_rest(service, decided):
    client = service.client
    assert "make C and D" in ok(client.post(f"{decided}/products", json=[{"id": "PR-105"}]))["warnings"][0]
    refused(client.post("/v1/solves", json={"plant": decided.rpartition("/")[2]}), 422, "invalid_input")
    solve = solved(client, decided, skip_unplannable=True)
    assert [[job["id"] for job in client.schedule(solve)[part]] for part in ("jobs", "unplanned")] == [["A"], ["D"]]
    assert (
        openpyxl.load_workbook(io.BytesIO(client.get(f"/v1/solves/{solve}/schedule.xlsx").content)).active["A2"].value
        == "D"
    )


def test_a_mapping_is_stored_used_and_carried_by_the_workbook(service, plant):
    client, address, sheet = service.client, f"{plant}/mappings/jobs", "Auftrag;Artikel;Menge\n1;PR-101;1.200\n"
    refused(client.get(address), 404, "not_found")
    assert (
        ok(client.put(f"{plant}/jobs", params={"mapping": json.dumps(MAPPING), "dry_run": True}, content=sheet))[
            "created"
        ]
        == 1
    )
    assert ok(client.put(address, json=MAPPING), 201) == ok(client.get(address)) == MAPPING
    assert ok(client.put(f"{plant}/jobs", content=sheet))["items"] == [
        {"id": "1", "product": "PR-101", "quantity": 1200}
    ]
    ok(client.put(f"{plant}-copy/workbook", content=client.get(f"{plant}/workbook").content), 201)
    assert ok(client.get(f"{plant}-copy/problem")) == ok(client.get(f"{plant}/problem"))
    assert client.delete(address).status_code == 204
    refused(client.put(f"{plant}/jobs", content=sheet), 422, "invalid_input")


def test_a_mills_products_are_its_articles(service):
    example = plantsched.example("weaving")
    plant = f"/v1/plants/{service.client.store_plant(example)}"
    assert ok(service.client.get(f"{plant}/products"))["items"] == example["articles"]
    order = {"product": example["articles"][0]["id"], "quantity": 3}
    assert ok(service.client.put(f"{plant}/jobs/N", json=order), 201) == {
        "id": "N",
        "article": order["product"],
        "pieces": 3,
    }
