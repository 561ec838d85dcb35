"""Routings as ERPs export them: a row for each step and machine."""

import pytest

from tests.shops.jobshop.plants import order, plant, step
from tests.support.service import ok, refused

ROUTINGS = """Product,Operation,Work center,Rate,Hours,Outside hours,Family
PUMP,100,,,,24,
PUMP,20,Mills,10,,,
PUMP,20,B,12,,,
PUMP,5,A,,2,,grey
"""
STEPS = [
    {"id": "5", "hours": {"A": 2}, "family": "grey"},
    {"id": "20", "rates": {"Mills": 10, "B": 12}},
    {"id": "100", "outside_hours": 24},
]


@pytest.fixture
def path(embedded):
    machines = {"A": {}, "B": {"group": "Mills"}, "C": {"group": "Mills"}}
    return f"/v1/plants/{embedded.client.store_plant(plant(machines=machines))}"


@pytest.fixture
def upload(embedded, path):
    def send(collection, text, **parameters):
        headers = {"Content-Type": "text/csv"}
        return embedded.client.post(f"{path}/{collection}", content=text, headers=headers, params=parameters)

    return send


def test_products_take_their_routings_and_orders_only_name_them(embedded, path, upload):
    ok(upload("products", ROUTINGS))
    ok(upload("jobs", "Order,Product,Qty,Size,After\nW1,PUMP,60,large,\nW2,PUMP,10,small,W1\n"))

    assert ok(embedded.client.get(f"{path}/products/PUMP"))["steps"] == STEPS
    second = ok(embedded.client.get(f"{path}/jobs/W2"))
    assert (second["after"], second["meta"]) == (["W1"], {"Size": "small"})


@pytest.mark.parametrize(
    ("old", "new", "row", "column", "words"),
    [
        ("Mills,10", "Mils,10", 3, "Work center", "machine or group Mils"),
        ("A,,2", "A,,-2", 5, "Hours", "step 5: hours must be at least 0"),
        ("PUMP,5,", "PUMP,,", 5, "Operation", "names no step"),
        (",24,", ",,", 2, "Operation", "step 100 can run nowhere"),
        ("B,12", "Mills,12", 4, "Rate", "in row 3"),
    ],
)
def test_a_fault_is_placed_at_its_row(upload, old, new, row, column, words):
    (fault,) = refused(upload("products", ROUTINGS.replace(old, new)), 422, "invalid_input")["errors"]

    assert (fault["row"], fault["column"]) == (row, column)
    assert words in fault["detail"]


def test_an_export_imports_again_unchanged_and_a_merge_of_dates_keeps_the_routing(embedded, path, upload):
    branches = step("cut", after=[], setup_minutes=5, pin={"machine": "A"}), step("bend", 2, "BC", after=[])
    jobs = [
        order("rows", *branches, after=["json"], setup_minutes=9, pin={"step": "bend", "machine": "B"}, priority=2),
        order("json", step("20"), step("10")),
    ]
    ok(embedded.client.put(f"{path}/jobs", json=jobs))
    sheet = embedded.client.get(f"{path}/jobs", params={"format": "csv"}).content
    ok(embedded.client.put(f"{path}/jobs", json=[]))
    ok(upload("jobs", sheet))
    ok(upload("jobs", "id,due\nrows,2027-02-01\n", merge=True))

    assert ok(embedded.client.get(f"{path}/jobs"))["items"] == [jobs[0] | {"due": "2027-02-01"}, jobs[1]]


def test_the_last_machine_of_a_group_that_a_routing_names_cannot_be_removed(embedded, path, upload):
    ok(upload("products", "Product,Operation,Work center,Hours\nPUMP,10,Mills,2\n"))
    assert embedded.client.delete(f"{path}/machines/B").is_success

    for attempt in (
        embedded.client.delete(f"{path}/machines/C"),
        embedded.client.put(f"{path}/machines", json=[{"id": "A"}]),
    ):
        assert "the last machine of group Mills is needed by product PUMP" in refused(attempt, 409, "in_use")["detail"]
    ok(embedded.client.put(f"{path}/machines", json=[{"id": "D", "group": "Mills"}]))
