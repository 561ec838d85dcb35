"""Stock, purchase orders and bills of material, uploaded day after day."""

import io
import json
from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

from plantsched.app.cli import cli
from tests.support.service import ok

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples" / "material"
PLANT = json.loads((EXAMPLES / "plant.json").read_text())
STOCK, PURCHASES, BILLS = ((EXAMPLES / f"{name}.csv").read_text() for name in ("stock", "purchases", "bills"))
ORDERED = "PO,Item,Qty,Delivery Date\n"
ERPNEXT = "ID,Item To Manufacture,Qty To Manufacture,Item Code (Required Items),Required Qty (Required Items)\n"
ROUTED = "Order,Product,Qty,Operation,Work Center,Run (min/pc)\nA,SHAFT,10,Cut,Saw,1\nA,SHAFT,10,Turn,Mill,1"


class Plant:
    def __init__(self, client):
        self.client, self.url = client, f"/v1/plants/{client.store_plant(PLANT)}"

    def send(self, collection, text, method="POST", **parameters):
        url, headers = f"{self.url}/{collection}", {"Content-Type": "text/csv"}
        return self.client.request(method, url, content=text, headers=headers, params=parameters)

    def store(self, *arguments, **parameters):
        return "\n".join(ok(self.send(*arguments, **parameters))["warnings"])

    def __getitem__(self, collection):
        return {one["id"]: one for one in ok(self.client.get(f"{self.url}/{collection}"))["items"]}

    def supply(self):
        found = self["materials"].items()
        return {name: (one.get("stock"), [own["quantity"] for own in one.get("receipts", ())]) for name, one in found}

    def needs(self, collection, name):
        record = self[collection][name]
        return [part.get("needs") for part in (record, *record.get("steps", ()))]


@pytest.fixture
def plant(embedded):
    plant = Plant(embedded.client)
    for collection, text in (("materials", STOCK), ("materials", PURCHASES), ("products", BILLS)):
        plant.store(collection, text)
    return plant


@pytest.mark.parametrize("merge", [True, False])
@pytest.mark.parametrize("method", ["POST", "PUT"])
def test_each_list_replaces_only_its_own_side(plant, method, merge):
    assert plant.supply() == {"BAR-40": (250.5, [249.5]), "BUSH-12": (1200, [1500])}
    assert "BUSH-12" in plant.store("materials", "Item,On Hand\nBAR-40,7", method, merge=merge)
    bushes = 0 if method == "PUT" else 1200
    assert plant.supply() == {"BAR-40": (7, [249.5]), "BUSH-12": (bushes, [1500])}
    warnings = plant.store("materials", f"{ORDERED}PO-19,BAR-40,9,2027-01-20", method, merge=merge)
    assert "PO-17 of BAR-40 and PO-18 of BUSH-12" in warnings
    assert plant.supply() == {"BAR-40": (7, [9]), "BUSH-12": (bushes, [])}
    assert plant["materials"]["BAR-40"]["unit"] == "kg"
    plant.store("materials", ORDERED, method, merge=merge)
    assert plant.supply()["BAR-40"] == (7, [])


def test_a_skipped_row_leaves_its_material_and_an_unnamed_one_leaves_all(plant):
    before = plant.supply()
    plant.store(
        "materials", f"{ORDERED}PO-17,BAR-40,5,2027-01-06\nPO-20,BAR-40,5,\nPO-18,,5,2027-01-06", on_error="skip"
    )
    plant.store("materials", "Item,On Hand\nBAR-40,5\nBAR-40,many\n,7", "PUT", on_error="skip")
    assert plant.supply() == before


@pytest.mark.parametrize(
    ("collection", "text"),
    [
        ("materials", "Item,On Hand,Unit\nBAR-40,1,t"),
        ("materials", "Item,On Hand (t)\nBAR-40,1"),
        ("materials", f"{ORDERED}PO-1,BAR-40,1 t,2027-01-20"),
        ("products", "Product,Component,Qty per,Unit\nSHAFT,BAR-40,1,t"),
        ("products", "id,needs:BAR-40 (t)\nSHAFT,1"),
        ("jobs", "Order,Product,Qty,Component,Component Qty,Unit\nA,SHAFT,5,BAR-40,1,t"),
    ],
)
def test_another_unit_is_refused_by_name(plant, collection, text):
    answer = plant.send(collection, text, merge=True)
    assert answer.status_code == 422
    assert "material BAR-40 is counted in 'kg'" in answer.text


def test_a_bill_leaves_the_routing_and_a_routing_the_bill(plant):
    by_step = [{}, {"BAR-40": 2.405}, {"BUSH-12": 2}]
    assert plant.needs("products", "SHAFT") == by_step
    routing = "Product,Operation,Work Center,Run (min/pc)\nSHAFT,Cut,Saw,2\nSHAFT,Turn,Mill,2"
    plant.store("products", routing, merge=True)
    assert plant.needs("products", "SHAFT") == by_step
    plant.store("products", "Product,Component,Qty per\nSHAFT,BAR-40,3", "PUT")
    assert plant.needs("products", "SHAFT") == [{"BAR-40": 3}, None, None]
    assert "drops the needs of SHAFT" in plant.store("products", routing)


def test_an_order_draws_its_own_components_or_its_products_but_never_both(plant):
    plant.store("jobs", f"{ERPNEXT}A,SHAFT,10,BAR-40,30\n,,,BUSH-12,10", merge=True)
    own = [{}, {"BAR-40": 3}, {"BUSH-12": 1}]
    assert plant.needs("jobs", "A") == own
    plant.store("jobs", ROUTED, merge=True)
    assert plant.needs("jobs", "A") == own
    plant.store("jobs", ROUTED)
    assert plant.needs("jobs", "A") == [None, {"BAR-40": 2.405}, {"BUSH-12": 2}]
    plant.store("jobs", "Order,Component,Component Qty\nA,BUSH-12,50", merge=True)
    assert plant.needs("jobs", "A") == [{}, None, {"BUSH-12": 5}]


def test_an_order_for_another_product_loses_its_old_components(plant):
    ok(
        plant.client.post(
            f"{plant.url}/products", json=[{"id": name, "steps": [{"id": "1", "hours": {"Saw": 1}}]} for name in "PQ"]
        )
    )
    plant.store("jobs", f"{ERPNEXT}A,P,10,BAR-40,30")
    assert plant.needs("jobs", "A") == [{"BAR-40": 3}]
    assert "in place of their own: A" in plant.store("jobs", "Order,Product,Qty\nA,Q,10", merge=True)
    assert plant.needs("jobs", "A") == [None]


def test_one_mapping_reads_both_lists(plant):
    columns = {"id": "Artikel", "stock": "Bestand", "receipt:material": "Teil", "receipt:id": ["Beleg", "Pos"]}
    columns |= {"receipt:at": "Termin", "receipt:quantity": "Menge", "receipt:status": "Stand"}
    mapping = {"columns": columns, "values": {"receipt:status": {"Offen": "open", "Storno": "cancelled"}}}
    ok(plant.client.put(f"{plant.url}/mappings/materials", json=mapping), 201)
    plant.store("materials", "Artikel;Bestand\nBAR-40;1,5")
    plant.store(
        "materials", "Beleg;Pos;Teil;Menge;Termin;Stand\n45;10;BAR-40;2,5;13.01.2027;Offen\n45;20;BAR-40;9;;Storno"
    )
    bar = plant["materials"]["BAR-40"]
    assert (bar["stock"], bar["receipts"]) == (1.5, [{"id": "45/10", "at": "2027-01-13", "quantity": 2.5}])
    assert "reads stock from column 'Bestand'" in plant.send("materials", "Artikel;Lager\nBAR-40;1").text


def test_the_command_plans_from_the_sheets_and_lists_staffing_and_purchases(tmp_path):
    def solve(*more, **files):
        files = {name: EXAMPLES / f"{name}.csv" for name in ("stock", "purchases", "bills", "crews")} | files
        options = [word for name, path in files.items() if path for word in (f"--{name}", str(path))]
        return CliRunner().invoke(cli, ["solve", str(EXAMPLES / "plant.json"), *options, "--method", "exact", *more])

    assert json.loads(solve("-o", "-").stdout)["objective"]["value"] == 42 + 7  # the second waits for PO-17

    (stock := tmp_path / "stock.csv").write_text("Item,On Hand,Lead Days\nBAR-40,400,2\nBUSH-12,400,")
    solve("-o", str(tmp_path / "plan.xlsx"), stock=stock, purchases=None)
    book = openpyxl.load_workbook(io.BytesIO((tmp_path / "plan.xlsx").read_bytes()))
    assert [row[:2] for row in book["Purchases"].values] == [("material", "quantity"), ("BAR-40", 81)]
    assert sum(row[-1] for row in list(book["Staffing"].values)[1:]) == 14

    stock.write_text("Item,On Hand\nBAR-40,-4\nBUSH-12,400")
    assert "stock.csv, row 2, column On Hand" in " ".join(solve(stock=stock).stderr.split())
