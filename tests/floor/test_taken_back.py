"""A report that is taken back leaves no trace, although plans were published while it stood."""

import pytest

from tests.floor.test_ledger_steps import hundred, plant
from tests.shops.jobshop.plants import order, step
from tests.support.floor import at, report, to_come

ROUTING = [{"id": "1", "rates": {"A": 25}}, {"id": "2", "rates": {"B": 20}}, {"id": "3", "rates": {"C": 40}}]


def with_a_slip(floor, slip, *published_at):
    floor.publish()
    floor.report(slip | {"id": "slip"})
    for clock in published_at:
        floor.replan(at(clock))
        floor.publish()
    assert floor.client.delete(f"{floor.path}/reports/slip").status_code == 204
    return floor


@pytest.mark.parametrize(
    ("slip", "published_at", "now"),
    [
        (report("finish", "J", "04:00", step="1"), ["06:00"], "06:00"),
        (report("finish", "J", "04:00", step="1"), ["05:00", "06:00"], "07:00"),
        (report("finish", "J", "01:00", step="1"), ["02:00"], "02:00"),
        (report("finish", "J", "01:00", step="1"), ["01:00"], "03:00"),
        (report("progress", "J", "01:00", step="1", quantity_done=2), ["02:00"], "03:00"),
        (report("start", "J", "02:00", step="3"), ["02:30"], "02:30"),
        (report("finish", "J", "05:00"), ["06:00"], "06:00"),
    ],
)
def test_work_is_assumed_as_if_the_report_had_never_come(floor_of, slip, published_at, now):
    """The steps take 4, 5 and 2.5 hours."""
    control, floor = (
        floor_of(plant(hundred(*ROUTING), order("K", step("1", 1, "C"), release=at("20:00")))) for _ in "ab"
    )
    control.publish()
    with_a_slip(floor, slip, *published_at)

    ends = [
        {job["id"]: job["expected_end"] for job in one.get("outlook", at=at(now))["jobs"]} for one in (floor, control)
    ]
    assert ends[0] == ends[1]
    assert to_come(floor.replan(at(now))) == to_come(control.replan(at(now)))


def test_work_whose_time_other_work_has_had_is_planned_in_full_with_a_warning(floor_of):
    floor = floor_of(plant(order("J", step("1", 4), step("2", 5, "B"), due=at("09:00")), order("K", step("1", 1))))
    with_a_slip(floor, report("finish", "J", "01:00", step="1"), "01:00")

    schedule = floor.replan(at("03:00"))

    assert to_come(schedule) == {"J/1": [(0, 4)], "J/2": [(4, 9)]}
    assert "other work has had its time: step 1 of job J" in " ".join(schedule["warnings"])


def test_the_steps_after_mistaken_rework_are_assumed_again(floor_of):
    floor = floor_of(plant(hundred(*ROUTING)))
    floor.publish()
    floor.report(report("finish", "J", "04:00", step="1"))
    floor.replan(at("10:00"))
    with_a_slip(floor, report("start", "J", "10:00", step="1"), "10:10")

    assert to_come(floor.replan(at("10:30"))) == {"J/3": [(0, 1)]}


def test_a_step_that_loses_its_reports_is_assumed_again_beside_one_that_keeps_its_own(floor_of):
    floor = floor_of(plant(hundred(*ROUTING)))
    floor.publish()
    floor.report(report("finish", "J", "04:00", step="1"), report("finish", "J", "05:00", step="2", id="slip"))
    floor.replan(at("05:00"))
    floor.publish()
    floor.client.delete(f"{floor.path}/reports/slip")

    assert to_come(floor.replan(at("05:00"))) == {"J/2": [(0, 4)], "J/3": [(4, 6.5)]}


def test_a_corrected_count_is_no_report_taken_back(floor_of):
    floor = floor_of(plant(hundred(*ROUTING)))
    floor.publish()
    floor.report(report("finish", "J", "04:00", step="1", quantity_done=0, scrap=100))
    floor.replan(at("04:00"))
    floor.publish()
    floor.report(report("progress", "J", "20:00", step="1", quantity_done=100, scrap=0))

    assert to_come(floor.replan(at("20:00"))) == {"J/2": [(0, 5)], "J/3": [(5, 7.5)]}


def test_work_that_the_last_plan_left_out_is_assumed_with_a_warning(floor_of):
    floor = with_a_slip(floor_of(plant(hundred(*ROUTING))), report("finish", "J", "05:00"), "06:00")

    assert "though the last plan left it out" in " ".join(floor.replan(at("20:00"))["warnings"])


def test_work_that_a_mistaken_breakdown_has_undone_is_assumed_again(floor_of):
    floor = floor_of(plant(hundred(*ROUTING)))
    floor.publish()
    floor.replan(at("10:00"))
    with_a_slip(floor, {"event": "down", "machine": "A", "at": at("01:00"), "until": at("01:15")}, "10:00")

    assert to_come(floor.replan(at("10:30"))) == {"J/3": [(0, 1)]}


@pytest.mark.parametrize("is_replanned", [False, True])
@pytest.mark.parametrize(("event", "state"), [("finish", "done"), ("pause", "paused")])
def test_a_loads_report_reaches_an_order_whose_own_finish_is_taken_back(floor_of, event, state, is_replanned):
    orders = [order(name, step("dye", 4, "V"), step("pack", 1, "B")) for name in "ab"]
    floor = floor_of(plant(*orders, machines=[{"id": "V", "capacity": 2}, {"id": "B"}], progress="reported"))
    floor.publish()
    floor.report({"event": "start", "batch": "B1", "at": at("00:00")})
    floor.report(report("finish", "a", "01:00", step="dye", id="slip"))
    if is_replanned:
        floor.replan(at("02:00"))
        floor.publish()
    floor.report({"event": event, "batch": "B1", "at": at("04:00")})

    def states():
        return [[one["state"] for one in row["steps"]] for row in floor.get("progress")["items"]]

    assert states() == [["done", "waiting"], [state, "waiting"]]
    floor.client.delete(f"{floor.path}/reports/slip")
    assert states() == [[state, "waiting"]] * 2


@pytest.mark.parametrize(
    ("true", "slip", "left"),
    [
        ([{"event": "finish", "quantity_done": 60}], {"event": "progress", "quantity_done": 100}, [1, 2.5]),
        ([], {"event": "finish", "quantity_done": 60}, [3, 5.5]),
    ],
)
def test_a_count_that_is_taken_back_resizes_the_next_step_once(floor_of, true, slip, left):
    floor = floor_of(plant(hundred(*ROUTING)))
    floor.publish()
    for said in true:
        floor.report(report("finish", "J", "04:00", step="1") | said)
        floor.replan(at("04:00"))
    with_a_slip(floor, report("finish", "J", "04:30" if true else "04:00", step="1") | slip, "05:00")

    assert to_come(floor.replan(at("06:00"))) == {"J/2": [(0, left[0])], "J/3": [tuple(left)]}


def test_work_that_lay_ahead_keeps_the_published_order_as_the_clock_moves(floor_of):
    jobs = hundred(*ROUTING, due=at("12:00")), order("K", *ROUTING, quantity=40, due=at("20:00"))
    floor = floor_of(plant(*jobs))
    floor.publish()
    floor.report(report("start", "J", "00:00", step="1"), report("progress", "J", "02:00", step="1", quantity_done=50))
    floor.replan(at("02:00"))
    with_a_slip(floor, report("start", "K", "02:00", step="1"), "02:00")

    def first_to_end(clock):
        return min(floor.get("outlook", at=at(clock))["jobs"], key=lambda job: job["expected_end"])["id"]

    assert first_to_end("02:10") == first_to_end("04:10")


@pytest.mark.parametrize("clock", ["03:00", "06:00"])
def test_assumed_work_that_a_mistaken_start_has_displaced_is_assumed_again(floor_of, clock):
    floor = floor_of(plant(order("a", step("1", 10), due=at("10:00")), order("b", step("1", 4))))
    with_a_slip(floor, report("start", "b", clock, step="1"), clock)

    assert to_come(floor.replan(at("07:00"))) == {"a/1": [(0, 3)], "b/1": [(3, 7)]}


def test_assumed_work_that_the_next_start_cuts_far_short_is_named(floor_of):
    floor = floor_of(plant(order("a", step("1", 10), due=at("10:00")), order("b", step("1", 4))))
    floor.publish()
    floor.report(report("start", "b", "06:00", step="1"))

    assert "so they are taken as made: a (step 1)" in " ".join(floor.replan(at("06:00"))["warnings"])


@pytest.mark.parametrize("steps", [[step("10", 2), step("20", 4, "B")], [step("15", 2)]])
def test_a_finished_order_is_done_again_though_its_product_has_changed(floor_of, steps):
    floor = floor_of(plant({"id": "J", "product": "X"}, products=[{"id": "X", "steps": [step("10", 2)]}]))
    floor.report(report("finish", "J", "02:00", step="10", machine="A"))
    floor.client.patch(f"{floor.path}/products/X", json={"steps": steps}).raise_for_status()
    floor.report(report("start", "J", "05:00", step="10", machine="A", id="slip"))
    floor.client.delete(f"{floor.path}/reports/slip")

    assert [row["state"] for row in floor.get("progress", job="J")["items"]] == ["done"]
