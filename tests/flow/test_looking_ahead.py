"""Reasons, refusals, the outlook, promises, advice and run lists, on flows that are worked out by hand."""

import pytest

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.outlook import outlook
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.faults import InvalidInput
from plantsched.app.planning.gantt.sheet import draw_gantt
from plantsched.app.planning.run_lists import run_lists
from plantsched.app.what_if.levers import candidates
from plantsched.app.what_if.promise import promise
from tests.shops.jobshop.plants import moment, order, plant, step
from tests.support import extrusion
from tests.support.extrusion import planned, shift

OVEN = {"O": {"capacity": 6}}


def by_due_date(problem):
    return planned(problem, "edd")


def test_lots_that_have_to_share_a_machine_would_be_as_late_alone():
    result = by_due_date(plant(order("x", step(1, 6, split_into=3, setup_minutes=60), step(2, 1, "B"), due=moment(2))))

    assert (result.why("x"), result.row("x").unavoidable_late_hours) == ({"setup": 1, "run": 7}, 6)


def test_a_lot_that_queues_is_not_excused_by_one_that_runs_elsewhere():
    jobs = extrusion.job("x", 8, "AB", split_into=2, due=4), extrusion.job("y", 3, "B", due=3, priority=9)
    result = planned(extrusion.plant(*jobs), max_evaluations=300)

    assert result.why("x") == {"machine": 3, "run": 4}
    assert result.row("x").why.behind == ["y"]


def test_a_later_lot_waits_for_whatever_holds_up_the_first():
    jobs = order("y", step(1, 3, "B", tool="T")), order("x", step(1, 4, split_into=2, tool="T"), due=moment(4))
    pinned = jobs[0] | {"pin": {"machine": "B", "start": moment(0)}}
    result = planned(plant(pinned, jobs[1]), max_evaluations=300)

    assert result.why("x") == {"die": 3, "run": 4}


def test_all_loads_of_a_step_are_its_run():
    job = order("x", step(1, 2, "O", size_each=2), step(2, 1), quantity=7, due=moment(5))
    result = by_due_date(plant(job, machines=OVEN))

    assert (result.why("x"), result.row("x").unavoidable_late_hours) == ({"run": 7}, 2)


def test_the_weekend_at_a_subcontractor_is_closed_time():
    steps = step(1, 4), {"id": 2, "outside_days": 2}, step(3, 0)
    result = by_due_date(
        plant(order("x", *steps, release=moment(102), due=moment(120)), shifts=[shift("06:00", "14:00")])
    )

    assert result.row("x").end.startswith("2027-01-12T10:00")
    assert result.why("x") == {"release": 102, "run": 52, "closed": 48}


def test_goods_leave_late_enough_not_to_be_back_too_early():
    job = order("x", {"id": 1, "outside_days": 2}, due=moment(200), max_early_hours=0)
    result = by_due_date(plant(job, machines={"A": {}}, shifts=[shift("06:00", "14:00")]))

    assert result.hours("x") == (104, 200)


def test_a_follower_may_be_pinned_into_its_feeders_run_but_not_ahead_of_its_lots():
    def pinned_at(hours):
        steps = step(1, 10, transfer_quantity=10), step(2, 5, "B", pin={"machine": "B", "start": moment(hours)})
        return read_problem(plant(order("x", *steps, quantity=100)))

    assert SHOPS["jobshop"].first_plan(pinned_at(5.5))
    with pytest.raises(InvalidInput, match="lets it start only Mon 2027-01-04 05:30"):
        pinned_at(5)


def test_outside_days_that_the_plant_never_works_are_refused():
    one_week = shift("06:00", "14:00") | {"valid_until": "2027-01-08"}
    with pytest.raises(InvalidInput, match="away for 6 of the plant's working days"):
        read_problem(plant(order("x", {"id": 1, "outside_days": 6}), machines={"A": {}}, shifts=[one_week]))


def expected_end(problem, changed):
    first = by_due_date(problem)
    published = Previous(first.week, first.schedule)
    (job,) = outlook(read_problem(changed, previous=published), published, 1, {}).jobs
    return job.expected_end[11:16]


@pytest.mark.parametrize(("quantity", "end"), [(6, "05:00"), (2, "03:00"), (10, "09:00")])
def test_the_outlook_has_as_many_loads_as_the_order_now_needs(quantity, end):
    def problem(units):
        return plant(order("x", step(1, 2, "O", size_each=2), step(2, 1), quantity=units), machines=OVEN)

    assert expected_end(problem(6), problem(quantity)) == end


def test_the_outlook_follows_a_step_that_is_split_since():
    def problem(lots):
        return plant(order("x", step(1, 6, split_into=lots, setup_minutes=60), step(2, 1, "B")))

    assert expected_end(problem(1), problem(3)) == expected_end(problem(3), problem(2)) == "08:00"


def test_a_stop_of_the_feeder_moves_the_follower_by_what_its_lots_need():
    job = order("x", step(1, 10, transfer_quantity=10), step(2, 20, "B"), quantity=100)
    stopped = plant(job, machines={"A": {"downtime": [{"start": 3, "end": 9}]}})

    assert expected_end(plant(job), stopped) == "00:00"


def promised(published, new):
    first = by_due_date(published)
    return promise(read_problem(published, [new], Previous(first.week, first.schedule)), new["id"]).end[11:16]


def test_a_promise_overlaps_steps_ahead_of_work_that_can_wait():
    queue = plant(order("p", step(1, 3, "B"), release=moment(4), due=moment(40)), machines={"A": {}})
    new = order("new", step(1, 10, transfer_quantity=10), step(2, 10, "B"), quantity=100)

    assert promised(queue, new) == "11:00"


def test_a_promise_runs_lots_side_by_side():
    queue = plant(order("p", step(1, 1, "A"), due=moment(1)), machines={"B": {}, "C": {}})

    assert promised(queue, order("new", step(1, 9, "ABC", split_into=3))) == "04:00"


def test_advice_tries_a_second_tool_for_the_lots_of_one_order():
    result = by_due_date(plant(order("x", step(1, 8, "AB", split_into=2, tool="T"), due=moment(4))))

    assert "A second tool T" in [lever.subject for lever in candidates(result.week, result.schedule, 9)]


def test_run_lists_name_each_lot_with_its_own_pieces_people_and_material():
    steps = step(1, 4, "AB", split_into=2, needs={"resin": 2}), step(2, 0, "A"), step(3, 1, "B", **{"yield": 0.8})
    crews, materials = [{"id": "Day", "size": 2, "does": ["run"]}], [{"id": "resin", "stock": 99}]
    result = by_due_date(plant(order("x", *steps, quantity=4), crews=crews, materials=materials))
    chart = SHOPS["jobshop"].chart(result.week, result.schedule)
    lines = {line.what: line for one in run_lists(result.week, result.schedule, chart)[:2] for line in one.lines}

    assert {what: (line.quantity, line.part) for what, line in lines.items()} == {
        "Run, step 1, lot 1": (3, {"step": "1", "lot": "1"}),
        "Run, step 1, lot 2": (2, {"step": "1", "lot": "2"}),
        "Booking, step 2": (5, {"step": "2"}),
        "Run, step 3": (5, {"step": "3"}),
    }
    assert lines["Run, step 1, lot 2"].details[-2:] == ["run by Day", "draws 4 of resin"]
    assert {bar.label for bar in chart.bars if bar.lot} == {"x/1", "x/2"}


@pytest.mark.parametrize("steps", [[step(1, 0)], [step(1, 2), step(2, 0)]])
def test_the_printed_chart_marks_a_booking_point(steps):
    result = by_due_date(plant(order("x", *steps)))
    drawing = draw_gantt(SHOPS["jobshop"].chart(result.week, result.schedule))

    assert "a booking point</title><polygon" in drawing
    assert "Booking point" in drawing
