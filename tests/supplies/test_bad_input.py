"""Mistakes in people and material are refused with the record and the way out."""

import pytest

from plantsched.app.engine.intake import read_options, read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.faults import InvalidInput
from tests.shops.jobshop.plants import order, plant, step
from tests.support import extrusion as lines
from tests.support.extrusion import EVERY_DAY, broken_rules, faults_of, job, op, shift

ANN = {"id": "Ann", "does": ["run"]}
DAY, NIGHT = [shift("06:00", "14:00", EVERY_DAY)], [shift("22:00", "04:00", EVERY_DAY)]
RESIN = {"id": "resin", "stock": 10, "receipts": [{"id": "PO7", "at": 72, "quantity": 20}]}


def one_order(fields=None, **more):
    return plant(order("J", step("10", 4, **(fields or {}))), **more)


@pytest.mark.parametrize(
    ("problem", "pointer", "words"),
    [
        (one_order(shifts=DAY, crews=[ANN | {"shifts": NIGHT}]), "/crews/0/shifts", "Ann is never in while machine A"),
        (one_order({"operators": 2}, crews=[ANN]), "/jobs/0/steps/0", "needs 2 people on A, but only 1 can run it"),
        (
            one_order({"operators": 2}, crews=[ANN | {"shifts": DAY}, ANN | {"id": "Bo", "shifts": NIGHT}]),
            "/jobs/0/steps/0",
            "never in together",
        ),
        (
            one_order({"needs": {"resin": 1}}),
            "/jobs/0/steps/0/needs/resin",
            "needs material resin, which the plant does not",
        ),
        (one_order(materials=[{"id": "resin", "stock": -1}]), "/materials/0/stock", "material resin"),
        (one_order(crews=[ANN | {"machines": ["Mills"]}]), "/crews/0/machines/0", "machine or group Mills"),
        (one_order({"after_jobs": ["P"]}), "/jobs/0/steps/0/after_jobs/0", "take it out of after_jobs"),
        (
            one_order({"needs": {"resin": 15}, "pin": {"machine": "A", "start": 5}}, materials=[RESIN]),
            "/jobs/0/steps/0/pin/start",
            "enough resin is there only Thu",
        ),
        (
            one_order({"pin": {"machine": "A", "start": 5}}, crews=[ANN | {"shifts": DAY}]),
            "/jobs/0/steps/0/pin/start",
            "too few people are in who can run A",
        ),
        (
            one_order(products=[{"id": "P", "steps": [step("10", release="2027-01-05")]}]),
            "/products/0/steps/0/release",
            "belongs to one order",
        ),
    ],
)
def test_a_refusal_names_the_record(problem, pointer, words):
    assert words in faults_of(problem)[pointer]


@pytest.mark.parametrize(("kind", "field"), [("paint", "crews"), ("paint", "materials"), ("weaving", "materials")])
def test_paint_and_weaving_refuse_what_they_cannot_honour(kind, field):
    assert field in faults_of(SHOPS[kind].example() | {field: [{"id": "x"}]})[f"/{field}"]


def test_a_papers_method_refuses_operators_by_name():
    with pytest.raises(InvalidInput, match="edd cannot honour operators; use auto"):
        read_options(SHOPS["extrusion"], {"method": "edd"}, read_problem(lines.plant(job("J"), crews=[ANN])))


def test_the_checker_finds_people_for_a_plan_that_names_none():
    crews = [ANN, ANN | {"id": "Bo", "machines": ["A"]}]
    problem = lines.plant(job("J", 4, "A"), job("K", 4, "B"), job("L", 4, "C"), crews=crews)

    assert broken_rules(problem, op("J", "A", 0, 4), op("K", "B", 1, 5), op("L", "C", 5, 9)) == []
    assert broken_rules(problem, op("J", "A", 0, 4), op("K", "B", 1, 5), op("L", "C", 4, 8)) == [("operator", "L")]


def test_a_run_is_not_paused_to_free_somebody():
    def run_by_ann(*spans):
        return [{"crew": "Ann", "operators": 1, "start_hours": start, "end_hours": end} for start, end in spans]

    problem = lines.plant(job("J", 4, "A"), job("K", 1, "B"), crews=[ANN])
    plan = op("J", "A", 0, 5, staffing=run_by_ann((0, 2), (3, 5))), op("K", "B", 2, 3, staffing=run_by_ann((2, 3)))

    assert broken_rules(problem, *plan) == [("operator", "J")]


def test_no_stock_goes_below_zero():
    problem = lines.plant(*(job(name, 4, needs={"resin": 8}) for name in "JK"), materials=[RESIN])

    assert broken_rules(problem, op("J", "A", 0, 4), op("K", "A", 71, 75)) == [("material", "K")]
    assert broken_rules(problem, op("J", "A", 0, 4), op("K", "A", 72, 76)) == []
