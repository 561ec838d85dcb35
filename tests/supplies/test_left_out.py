"""The running work of an order that is left out is work, not downtime. Plans start on Monday at 06:00."""

import pytest

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.solving import first_result
from plantsched.app.planning.run_lists import run_lists
from tests.shops.jobshop import plants as routings
from tests.shops.jobshop.plants import order, step
from tests.supplies.days import START, away, crew, edited, hour, plan
from tests.supplies.test_drawn import stored
from tests.supplies.test_replanning import reported, resin
from tests.support.extrusion import Planned, shift

QUEUED = {"release": hour(2), "due": hour(7)}


def shop_with(other, first=(), **fields):
    """J runs on A for 6 h, and its next step needs all the resin."""
    job = order("J", step("10", 6, "A", **dict(first)), step("20", 2, "C", needs={"resin": 5}), due=hour(1))
    return routings.plant(job, other, materials=resin(5), **fields) | {"start": START}


def without_resin(problem, runs=None):
    return stored(plan(reported(problem, **runs or {}) | {"materials": resin(0)}, 2, plan(problem)))


def lists(result):
    found = run_lists(result.week, result.schedule, SHOPS["jobshop"].chart(result.week, result.schedule))
    return {one.machine: [(line.what, line.job, line.end_hours) for line in one.lines] for one in found}


@pytest.mark.parametrize("runs", [{}, {"J": {"machine": "A", "start": 0}}], ids=["assumed", "reported"])
@pytest.mark.parametrize(("size", "lane"), [(1, "Ann"), (2, "Crew Ann")])
def test_its_machine_and_its_operator_have_it_in_their_lists(runs, size, lane):
    problem = shop_with(order("K", step("10", 1, "B"), release=hour(7)), crews=[crew("Ann", size=size)])

    found = lists(without_resin(edited(problem, "crews", Ann={"downtime": away(9, 10, reason="job fair")}), runs))

    assert found["A"] == [("Run, step 10", "J", 4)]
    assert found[lane] == [("Run A, step 10", "J", 4), ("Run B, step 10", "K", 6), ("Away", None, 8)]


@pytest.mark.parametrize("crews", [[], [crew("Ann")]], ids=["alone", "staffed"])
def test_an_order_queues_behind_it(crews):
    result = without_resin(shop_with(order("K", step("10", 2, "A"), **QUEUED), crews=crews))

    assert (result.why("K"), result.row("K").why.behind) == ({"machine": 4, "run": 2}, ["J"])
    assert "after the work that is under way or frozen" in result.row("K").why.sentence
    assert "holds A until Monday 12:00" in result.row("K").why.sentence


def test_an_order_waits_for_its_operator_or_its_tool():
    staffed = shop_with(order("K", step("10", 2, "B"), **QUEUED), crews=[crew("Ann")])
    jig = {"tool": "jig"}
    tooled = shop_with(order("K", step("10", 2, "B", **jig), **QUEUED), jig, tools=[{"id": "jig"}])

    assert without_resin(staffed).why("K") == {"crew": 4, "run": 2}
    assert without_resin(tooled).why("K") == {"die": 4, "run": 2}
    assert "jig, which J has before it" in without_resin(tooled).row("K").why.sentence


def test_it_also_goes_on_if_its_order_is_skipped_because_its_rest_fits_nowhere():
    problem = shop_with(order("K", step("10", 2, "B"), **QUEUED), crews=[crew("Ann")])
    problem["jobs"][0]["pausable"] = False
    first = plan(problem)
    cramped = edited(problem, "machines", C={"shifts": [shift("06:00", "07:00")]}) | {"start": hour(2)}

    week = read_problem(cramped, None, Previous(first.week, first.schedule), skip_unplannable=True)
    second = stored(Planned(week, first_result(week).schedule))

    assert lists(second)["Ann"] == [("Run A, step 10", "J", 4), ("Run B, step 10", "K", 6)]
    assert routings.times(plan(problem, 3, second))["J/10"] == ("A", -3, 3)


def test_the_chart_draws_it_as_work():
    result = without_resin(shop_with(order("K", step("10", 1, "B"), release=hour(7)), crews=[crew("Ann")]))

    chart = SHOPS["jobshop"].chart(result.week, result.schedule)

    bars = [(bar.machine, bar.type, bar.label, bar.end_hours) for bar in chart.bars if bar.frozen]
    assert bars == [("A", "run", "J", 4), ("Ann", "staffing", "A · J", 4)]
    assert [stop for lane in chart.lanes for stop in lane.closed] == []
