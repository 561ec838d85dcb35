"""The floor departs from the plan, with material and with people. Plans start on Monday at 06:00."""

import pytest

from tests.supplies.days import away, crew, edited, ends, hour, look, plan, plant_of, slips, warned
from tests.supplies.test_replanning import draws, reported, resin
from tests.support.extrusion import EVERY_DAY, shift

pytestmark = pytest.mark.parametrize("kind", ["extrusion", "jobshop"])
TEN = {"needs": {"resin": 10}}


def two_orders(kind, materials):
    return plant_of(kind, ("J", 4, "A", TEN), ("K", 8, "B", TEN), materials=materials)


@pytest.mark.parametrize("starts", [0, 2])
@pytest.mark.parametrize("now", [3, 6])
@pytest.mark.parametrize("is_new", [False, True])
def test_work_is_assumed_only_on_what_reported_work_has_left(kind, starts, now, is_new):
    problem = two_orders(kind, resin(10, (26, 10)))
    published = plan(problem | {"jobs": problem["jobs"][:1]} if is_new else problem)
    stale = reported(problem, K={"machine": "B", "start": starts})
    true = stale | {"materials": resin(0, (26, 10))}

    result = plan(true, now, published)

    assert (ends(result)["J"], draws(result)) == (30 - now, [("J", 10)])
    assert warned(result, "J", "reported work has drawn its resin")
    assert not warned(result, "twice")
    assert [slips(look(one, now, published))["J"][0] for one in (true, stale)] == [26, 26]
    assert warned(plan(stale, now, published), "twice")


def test_a_receipt_that_is_gone_may_have_come_early_for_reported_work(kind):
    problem = two_orders(kind, resin(10, (26, 10)))

    result = plan(reported(problem, K={"machine": "B", "start": 0}) | {"materials": resin(0)}, 3, plan(problem))

    assert (ends(result), draws(result)) == ({"J": 1, "K": 5}, [])
    assert warned(result, "is taken to have had its resin", "PO26")


def test_work_that_gave_way_has_drawn_nothing(kind):
    jobs = ("J", 4, "A", TEN), ("L", 4, "B", TEN | {"release": hour(1)}), ("K", 8, "A", TEN)
    problem = plant_of(kind, *jobs, materials=resin(20, (26, 10)))
    swapped = reported(problem, K={"machine": "A", "start": 0}) | {"materials": resin(0, (26, 10))}

    assert ends(plan(swapped, 3, plan(problem))) == {"L": 2, "K": 5, "J": 27}


def test_a_receipt_that_came_and_was_used_up_leaves_a_true_stock(kind):
    problem = two_orders(kind, resin(0, (6, 10), (26, 10)))
    taken = reported(problem, K={"machine": "B", "start": 6}) | {"materials": resin(0, (26, 10))}

    result = plan(taken, 7, plan(problem))

    assert ends(result) == {"K": 7, "J": 23}
    assert not warned(result, "twice")


@pytest.mark.parametrize(("stock", "is_warned"), [(0, True), (15, False)])
def test_a_purchase_that_the_stock_does_not_show_is_named(kind, stock, is_warned):
    problem = plant_of(kind, ("J", 4, "A", TEN), materials=[resin(0)[0] | {"lead_days": 1}])

    result = plan(edited(problem, "materials", resin={"stock": stock}), 25, plan(problem))

    assert warned(result, "its resin", "purchase that was advised for Tue 2027-01-05 06:00") == is_warned
    assert not warned(result, "twice")


@pytest.mark.parametrize("relieved", ["14:00", "15:00"])
@pytest.mark.parametrize(("planned", "starts"), [(10, 4), (0, 5), (6, 6)], ids=["early", "late", "on time"])
def test_a_run_has_nobody_from_where_its_staffing_ends(kind, planned, starts, relieved):
    hours = {"Ida": ("06:00", "14:00"), "Jon": (relieved, "22:00")}
    crews = [crew(name, shifts=[shift(*own, EVERY_DAY)]) for name, own in hours.items()]
    problem = plant_of(kind, ("J", 6, "A", {}), crews=crews)
    published = plan(edited(problem, "jobs", J={"release": hour(planned)}))
    sick = edited(reported(problem, J={"machine": "A", "start": starts}), "crews", Jon={"downtime": away(8, 16)})

    assert warned(plan(sick, 7, published), "has nobody to run it from Mon 2027-01-04 14:00")


def test_an_order_that_its_record_has_closed_has_drawn_before_assumed_work(kind):
    problem = two_orders(kind, resin(10, (26, 10)))
    closed = edited(problem, "jobs", K={"status": "done"}) | {"materials": resin(0, (26, 10))}

    result = plan(closed, 3, plan(problem))

    assert (ends(result), draws(result)) == ({"J": 27}, [("J", 10)])


@pytest.mark.parametrize(("stock", "has_come"), [(7, True), (0, False)])
def test_a_stock_that_has_fallen_can_still_show_that_a_receipt_came(kind, stock, has_come):
    """J takes the 10 on hand and K 3 of the receipt, whose place on the list a further order has taken."""
    jobs = ("J", 4, "A", TEN), ("K", 8, "B", {"needs": {"resin": 3}})
    problem = plant_of(kind, *jobs, materials=resin(10, (2, 10)))

    result = plan(problem | {"materials": resin(stock, (26, 10))}, 3, plan(problem))

    assert ends(result)["K"] == (7 if has_come else 31)
    assert warned(result, "is taken to have had its resin", "PO26") == has_come


@pytest.mark.parametrize("late", [{"start": 0}, {"reported_at": 2, "quantity_done": 6}], ids=["late", "missed"])
@pytest.mark.parametrize(("stock", "is_stale"), [(32, False), (40, True)])
def test_a_start_that_was_not_scanned_in_time_may_be_in_the_previous_stock(kind, late, stock, is_stale):
    jobs = ("J", 10, "A", {"quantity": 30, "needs": {"resin": 1}}), ("K", 8, "B", {"needs": {"resin": 8}})
    problem = plant_of(kind, *jobs, materials=resin(35, (2, 5)), progress="reported")
    run = {name: value for name, value in late.items() if name != "quantity_done" or kind == "jobshop"}
    scanned = reported(problem, J={"machine": "A"} | run, K={"machine": "B", "start": 1})

    result = plan(scanned | {"materials": resin(stock)}, 3, plan(problem, 1))

    assert warned(result, "twice") == is_stale


@pytest.mark.parametrize(("stock", "is_stale"), [(47, False), (49, True)])
def test_a_stock_that_shows_just_the_latest_draws_lacks_no_earlier_ones(kind, stock, is_stale):
    jobs = ("J", 4, "A", TEN), ("K", 8, "B", {"needs": {"resin": 3}, "release": hour(2)})
    problem = reported(plant_of(kind, *jobs, materials=resin(50)), J={"machine": "A", "start": 0})
    between = plan(problem, 1, plan(plant_of(kind, *jobs, materials=resin(50))))
    assert warned(between, "twice")

    result = plan(reported(problem, K={"machine": "B", "start": 2}) | {"materials": resin(stock)}, 3, between)

    assert warned(result, "twice") == is_stale
