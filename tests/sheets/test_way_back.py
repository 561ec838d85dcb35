"""What a plan's sheets tell an ERP of its orders. Plans start on Monday at 06:00."""

import csv
import io

import pytest

from plantsched.app.sheets.exporting.schedules import jobs_sheet, operations_sheet, orders_sheet
from plantsched.app.sheets.exporting.writing import as_csv
from tests.shops.jobshop import plants as routings
from tests.shops.jobshop.plants import order, step
from tests.supplies.days import START, plan, plant_of
from tests.supplies.test_replanning import reported


def first_row(sheet, result):
    return next(csv.DictReader(io.StringIO(as_csv(sheet(result.week, result.schedule)).decode())))


@pytest.mark.parametrize("sheet", [orders_sheet, jobs_sheet, operations_sheet])
@pytest.mark.parametrize(
    ("due", "back"),
    [("2027-01-05", "2027-01-06 00:00"), ("2027-01-06T08:00", "2027-01-06 08:00"), (None, "")],
)
def test_a_due_date_goes_back_with_a_time_as_programs_expect(sheet, due, back):
    assert first_row(sheet, plan(plant_of("jobshop", ("J", 4, "A", {"due": due}))))["due"] == back


@pytest.mark.parametrize("sheet", [orders_sheet, jobs_sheet])
@pytest.mark.parametrize("kind", ["extrusion", "jobshop"])
def test_an_order_starts_when_its_first_work_did(sheet, kind):
    problem = plant_of(kind, ("J", 4, "A", {"quantity": 4}))
    paused = reported(problem, J={"machine": "A", "start": 1, "paused_at": 2, "reported_at": 2, "quantity_done": 1})
    grown = plant_of(kind, ("J", 8, "A", {"quantity": 8}))

    assert first_row(sheet, plan(paused, 5))["start"] == "2027-01-04 07:00"
    assert first_row(sheet, plan(grown, 5, plan(problem)))["start"] == "2027-01-04 06:00"


def test_an_order_that_ends_short_says_by_how_much():
    problem = routings.plant(order("J", step("10", 4, "A"), step("20", 4, "B"), quantity=10)) | {"start": START}
    short = reported(problem, J={"machine": "A", "start": 0, "end": 3, "quantity_done": 7})

    assert first_row(orders_sheet, plan(short, 3))["short_quantity"] == "3"
    assert "short_quantity" not in first_row(orders_sheet, plan(problem))
