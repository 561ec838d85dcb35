"""The outlook after an absence or a late receipt: which orders slip, and why. Plans start on Monday at 06:00."""

import pytest

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.what_if.promise import promise
from tests.supplies.days import START, away, crew, dated_plant, edited, hour, look, plan, plant_of, slips
from tests.supplies.plants import KINDS

both_kinds = pytest.mark.parametrize("kind", ["extrusion", "jobshop"])


def resin(stock, at, quantity=20):
    return {"id": "resin", "stock": stock, "receipts": [{"id": "PO1", "at": hour(at), "quantity": quantity}]}


@both_kinds
@pytest.mark.parametrize("now", [0, 1, 3])
def test_an_absence_holds_up_that_persons_work_and_the_work_behind_it(kind, now):
    jobs = ("J", 4, "A", {}), ("K", 2, "A", {}), ("L", 4, "B", {})
    problem = plant_of(kind, *jobs, crews=[crew("Ann", "A"), crew("Bob", "B")])
    published = plan(problem)
    first, second = sorted("JK", key=published.hours)

    found = slips(look(edited(problem, "crews", Ann={"downtime": away(1, 24)}), now, published))

    cause = f"Ann is away until {published.week.clock.text(24 * 3600)}"
    assert found == {first: (23, cause), second: (23, f"behind {first}: {cause}")}


@both_kinds
def test_nothing_slips_if_somebody_else_is_free(kind):
    problem = plant_of(kind, ("J", 4, "A", {}), crews=[crew("Ann", "A"), crew("Bob", "AB")], machines={"B": {}})

    assert slips(look(edited(problem, "crews", Ann={"downtime": away(1, 24)}), 2, plan(problem))) == {}


@both_kinds
@pytest.mark.parametrize(("now", "stock"), [(0, 10), (2, 2), (2, 10)])
def test_a_late_receipt_is_named_whether_or_not_the_stock_was_sent_again(kind, now, stock):
    needs = {"needs": {"resin": 8}}
    problem = plant_of(kind, ("J", 4, "A", needs), ("K", 4, "B", needs), materials=[resin(10, 72)])
    published = plan(problem)

    found = slips(look(problem | {"materials": [resin(stock, 96)]}, now, published))

    assert found == {"K": (24, f"receipt PO1 of resin now comes {published.week.clock.text(96 * 3600)}")}


@both_kinds
def test_a_slip_for_a_breakdown_is_not_put_down_to_an_absence_that_others_cover(kind):
    problem = plant_of(kind, ("J", 4, "A", {}), crews=[crew("Ann"), crew("Bob")])
    changed = edited(edited(problem, "crews", Ann={"downtime": away(0, 24)}), "machines", A={"downtime": away(1, 3)})

    assert slips(look(changed, 0, plan(problem))) == {"J": (2, None)}


def test_a_load_waits_for_somebody_to_start_it():
    oven = {"kind": "oven", "start": START, "machines": [{"id": "OV", "capacity": 2}], "crews": [crew("Ann")]}
    problem = oven | {"jobs": [{"id": name, "hours": 4, "size": 1} for name in "JK"]}

    found = slips(look(edited(problem, "crews", Ann={"downtime": away(0, 5)}), 2, plan(problem)))

    assert {job: (hours, "Ann is away" in cause) for job, (hours, cause) in found.items()} == dict.fromkeys(
        "JK", (5, True)
    )


@pytest.mark.parametrize("kind", KINDS)
def test_with_nothing_changed_no_order_slips(kind):
    for seed in range(3):
        problem = dated_plant(seed, kind)
        problem = problem | {"materials": [one | {"lead_days": 0} for one in problem.get("materials", ())]}
        published = plan(problem)
        for now in (0, 3.5):
            assert all(hours < 0 for hours, _ in slips(look(problem, now, published)).values()), (seed, now)


@both_kinds
@pytest.mark.parametrize(("now", "is_overdue"), [(1, False), (30, True)])
def test_the_outlook_and_a_promise_name_an_overdue_receipt(kind, now, is_overdue):
    problem = plant_of(kind, ("J", 4, "A", {"needs": {"resin": 10}, "release": hour(40)}), materials=[resin(0, 24)])
    published = plan(problem)
    new = plant_of(kind, ("N", 1, "A", {}))["jobs"]
    week = read_problem(problem | {"start": hour(now)}, new, Previous(published.week, published.schedule))

    fact = f"these receipts are overdue, and count from {week.clock.text(0)}: PO1 of resin"
    for answer in (look(problem, now, published), promise(week, "N")):
        assert [text.split(";")[0] for text in answer.warnings] == [fact] * is_overdue
