"""What is left of an order in several loads, when the floor's running total takes in loads whose scans were missed."""

import pytest

from tests.support.floor import at, report, steps_of
from tests.support.service import ok


@pytest.fixture
def oven_of(floor_of):
    """Thirty units in loads of ten, which take four hours. Gives the floor, and the loads' names in their turn."""

    def published(progress, ovens=("O",)):
        job = {"id": "a", "quantity": 30, "size": 1, "hours": 4, "due": at("01:00")}
        machines = [{"id": name, "capacity": 10} for name in ovens]
        floor = floor_of(
            {"kind": "oven", "start": at("00:00"), "machines": machines, "jobs": [job], "progress": progress}
        )
        loads = [op["batch"] for op in sorted(floor.plan()["operations"], key=lambda op: op["start_hours"])]
        floor.publish()
        return floor, loads

    return published


def units_to_come(schedule):
    return sum(op["quantity"] for op in schedule["operations"] if op["end_hours"] > 0.001)


def made(floor):
    return floor.get("jobs/a")["quantity_done"]


@pytest.mark.parametrize("progress", ["assumed", "reported"])
@pytest.mark.parametrize("is_started", [True, False])
def test_a_load_whose_finish_was_missed_counts_once(oven_of, progress, is_started):
    floor, (first, second, _) = oven_of(progress)
    if is_started:
        floor.report(report("start", "a", "00:00", batch=first))
    floor.report(
        report("start", "a", "04:00", batch=second), report("finish", "a", "08:00", batch=second, quantity_done=20)
    )
    assert units_to_come(floor.replan(at("08:00"))) == 10
    floor.report(report("finish", "a", "08:10", batch=first))
    assert (made(floor), units_to_come(floor.replan(at("08:10")))) == (20, 10)


def test_a_total_may_take_in_the_load_that_came_out_of_another_oven(oven_of):
    floor, (first, second, _) = oven_of("reported", ovens="OP")
    floor.report(report("start", "a", "00:00", batch=first), report("start", "a", "00:05", batch=second))
    floor.report(
        report("finish", "a", "04:00", batch=first, quantity_done=20), report("finish", "a", "04:05", batch=second)
    )
    assert made(floor) == 20


@pytest.mark.parametrize(
    ("said", "total"),
    [({"quantity_done": 8, "scrap": 2}, 18), ({"quantity_done": 18, "scrap": 2}, 18), ({"quantity_done": 17}, 17)],
)
def test_a_total_may_leave_out_a_load_that_finishes_in_the_same_moment(oven_of, said, total):
    floor, (first, second, _) = oven_of("reported", ovens="OP")
    floor.report(report("start", "a", "00:00", batch=first), report("start", "a", "00:00", batch=second))
    floor.report(report("finish", "a", "04:00", batch=first, **said), report("finish", "a", "04:00", batch=second))
    assert (steps_of(floor, "a")[second][2], units_to_come(floor.replan(at("04:00")))) == (10, 30 - total)


def test_a_later_load_adds_to_a_total_that_took_in_an_unscanned_one(oven_of):
    floor, (_, second, third) = oven_of("reported")
    floor.report(
        report("finish", "a", "08:00", batch=second, quantity_done=20), report("finish", "a", "12:00", batch=third)
    )
    assert made(floor) == 30


@pytest.mark.parametrize(
    ("said", "left"),
    [({"scrap": 2, "quantity_done": 18}, 12), ({"quantity_done": 18}, 12), ({"quantity_done": 10}, 10)],
)
def test_an_assumed_load_makes_no_more_than_a_later_total_has_room_for(oven_of, said, left):
    floor, (_, second, _) = oven_of("assumed")
    floor.report(report("finish", "a", "08:00", batch=second, **said))
    schedule = floor.replan(at("08:00"))
    assert units_to_come(schedule) == left
    assert ("have no report" in " ".join(schedule["warnings"])) == ("scrap" not in said)
    floor.publish()
    assert units_to_come(floor.replan(at("09:00"))) == left


def test_scrap_after_a_finish_with_no_count_is_made_again(oven_of):
    floor, (first, _, _) = oven_of("reported")
    floor.report(report("finish", "a", "04:00", batch=first), report("progress", "a", "04:10", batch=first, scrap=3))
    assert steps_of(floor, "a") == {first: ("done", 10, 7, 3), None: ("waiting", 23, 0, 0)}


def test_a_load_with_no_finish_gets_a_warning_once_the_next_has_gone_in(oven_of):
    floor, (first, second, _) = oven_of("reported")
    floor.report(report("start", "a", "00:00", batch=first), report("start", "a", "04:30", batch=second))
    schedule = floor.replan(at("06:00"))
    assert f"load {first} of job a has no finish, but another load has gone into O" in " ".join(schedule["warnings"])


def test_an_uploaded_total_that_may_be_a_running_loads_gets_a_warning(oven_of):
    floor, (first, _, _) = oven_of("reported")
    floor.report(report("start", "a", "00:00", batch=first))
    ok(floor.client.patch(f"{floor.path}/jobs/a", json={"quantity_done": 10}))
    assert "record has 10 more made than the floor has reported" in " ".join(floor.replan(at("04:00"))["warnings"])
    floor.report(report("finish", "a", "04:00", batch=first))
    assert units_to_come(floor.replan(at("04:00"))) == 20


def test_a_breakdown_under_a_load_is_dated_rightly(oven_of):
    floor, (first, _, _) = oven_of("reported")
    floor.report(
        report("start", "a", "00:00", batch=first),
        {"event": "down", "machine": "O", "at": at("02:00"), "until": at("05:00")},
    )
    (warning,) = (text for text in floor.replan(at("03:00"))["warnings"] if "is down from" in text)
    assert "02:00" in warning


@pytest.fixture
def shared_load(floor_of):
    """The first load holds all of order b, and five of order a."""
    jobs = [
        {"id": name, "quantity": units, "size": 1, "hours": 4, "due": at(due)}
        for name, units, due in (("a", 25, "12:00"), ("b", 5, "04:00"))
    ]
    oven = {"kind": "oven", "start": at("00:00"), "machines": [{"id": "O", "capacity": 10}], "jobs": jobs}
    floor = floor_of(oven | {"progress": "reported"})
    loads = [load["id"] for load in sorted(floor.plan()["batches"], key=lambda load: load["start_hours"])]
    floor.publish()
    return floor, loads


def of_load(event, name, clock):
    return {"event": event, "batch": name, "at": at(clock)}


def test_a_load_that_is_paused_replanned_and_run_again_is_listed_once(shared_load):
    floor, (first, _, _) = shared_load
    floor.report(of_load("start", first, "00:00"), of_load("pause", first, "01:00"))
    (again,) = (op["batch"] for op in floor.replan(at("02:00"))["operations"] if op["job"] == "b")
    floor.publish()
    floor.report(of_load("start", again, "02:00"), of_load("finish", again, "06:00"))
    assert [(one["step"], one["good"]) for one in floor.get("progress", job="b")["items"][0]["steps"]] == [(first, 5)]


def test_a_report_on_a_finished_load_reaches_the_orders_that_it_has_completed(shared_load):
    floor, (first, _, _) = shared_load
    floor.report(of_load("finish", first, "04:00"))
    floor.replan(at("05:00"))
    floor.publish()
    floor.report(of_load("start", first, "05:00"))
    assert [steps_of(floor, job)[first] for job in "ab"] == [("running", 5, 0, 0)] * 2


def test_a_load_that_a_later_total_has_counted_stays_one_load(shared_load):
    floor, (first, second, _) = shared_load
    floor.report(of_load("start", first, "00:00"), of_load("start", second, "04:00"))
    floor.report(report("finish", "a", "08:00", batch=second, quantity_done=15))
    assert floor.replan(at("09:00"))["kpis"]["loads"] == 3


def test_an_order_that_is_scanned_under_anothers_load_fills_no_more_than_the_oven(shared_load):
    floor, _ = shared_load
    warnings = floor.warnings_of(
        report("start", "a", "00:00", batch="other"), report("finish", "a", "04:00", batch="other")
    )
    assert (made(floor), "is taken to hold 10 of its units" in " ".join(warnings)) == (10, True)


def test_a_running_load_keeps_its_units_when_its_order_is_cut(oven_of):
    floor, (first, _, _) = oven_of("reported")
    floor.report(report("start", "a", "00:00", batch=first))
    ok(floor.client.patch(f"{floor.path}/jobs/a", json={"quantity": 7}))
    assert units_to_come(floor.replan(at("01:00"))) == 10
    floor.report(report("finish", "a", "04:00", batch=first))
    assert made(floor) == 10


def test_a_running_load_keeps_its_time_when_its_longest_order_is_cancelled(floor_of):
    jobs = [{"id": name, "size": 1, "hours": hours, "due": at("06:00")} for name, hours in (("a", 4), ("b", 6))]
    floor = floor_of({"kind": "oven", "start": at("00:00"), "machines": [{"id": "O", "capacity": 10}], "jobs": jobs})
    (load,) = floor.plan()["batches"]
    floor.publish()
    floor.report(of_load("start", load["id"], "00:00"))
    ok(floor.client.patch(f"{floor.path}/jobs/b", json={"status": "cancelled"}))
    assert [op["end_hours"] for op in floor.replan(at("01:00"))["operations"]] == [5]


def test_a_late_scan_means_the_load_that_had_its_name_then(floor_of):
    def past(clock):
        return f"2026-01-05T{clock}"

    job = {"id": "a", "quantity": 30, "size": 1, "hours": 4, "due": past("01:00")}
    oven = {"kind": "oven", "start": past("00:00"), "machines": [{"id": "O", "capacity": 10}], "jobs": [job]}
    floor = floor_of(oven | {"progress": "reported"})
    floor.publish()
    floor.report({"event": "finish", "job": "a", "batch": "B2", "quantity_done": 20, "at": past("08:00")})
    assert [op["batch"] for op in floor.replan(past("08:00"))["operations"] if op["end_hours"] > 0] == ["B1"]
    floor.publish()
    for event, clock in (("finish", "04:00"), ("start", "08:30"), ("finish", "12:30")):
        floor.report({"event": event, "batch": "B1", "at": past(clock)})
    assert made(floor) == 30


def book(floor, units):
    ok(floor.client.patch(f"{floor.path}/jobs/a", json={"quantity_done": units}))


def scan(floor, load, *events):
    floor.report(*({"event": event, "job": "a", "batch": load, "at": f"2026-01-05T{clock}"} for event, clock in events))


@pytest.fixture
def past_oven(floor_of):
    """Sixty units in loads of ten, planned for a day that is over. Gives the floor, and the loads in their turn."""

    def published(**fields):
        job = {"id": "a", "quantity": 60, "size": 1, "hours": 4, **fields}
        oven = {"kind": "oven", "start": "2026-01-05T00:00", "machines": [{"id": "O", "capacity": 10}], "jobs": [job]}
        floor = floor_of(oven | {"progress": "reported"})
        loads = [op["batch"] for op in floor.plan()["operations"]]
        floor.publish()
        return floor, loads

    return published


@pytest.mark.parametrize(
    ("booked", "scanned", "total"), [(10, [0], 10), (20, [0, 1], 20), (20, [1, 0], 20), (10, [1], 20), (20, [0, 2], 30)]
)
def test_loads_count_once_whether_the_office_books_them_before_their_scans_or_instead(
    past_oven, booked, scanned, total
):
    floor, loads = past_oven()
    book(floor, booked)
    for turn in scanned:
        scan(floor, loads[turn], ("start", f"{4 * turn:02}:00"), ("finish", f"{4 * turn + 4:02}:00"))

    assert made(floor) == total
    assert units_to_come(floor.replan("2026-01-05T12:00")) == 60 - total


@pytest.mark.parametrize("corrected", [3, 13])
def test_a_count_that_is_corrected_after_a_load_stays_corrected(past_oven, corrected):
    floor, loads = past_oven(quantity_done=30)
    scan(floor, loads[0], ("start", "00:00"), ("finish", "04:00"))
    book(floor, corrected)
    assert made(floor) == 13

    scan(floor, loads[1], ("start", "04:00"), ("finish", "08:00"))
    assert made(floor) == 23
    book(floor, 33)
    assert made(floor) == 33


def test_the_ledger_shows_units_that_are_in_no_reported_load(past_oven):
    floor, _ = past_oven(quantity_done=15)
    (step,) = ok(floor.client.get(f"{floor.path}/progress"))["items"][0]["steps"]

    assert (step["step"], step["required"], step["good"]) == (None, 60, 15)


def test_no_later_load_gets_the_name_of_a_finished_one(past_oven):
    floor, loads = past_oven(quantity=10)
    scan(floor, loads[0], ("start", "00:00"), ("finish", "04:00"))
    ok(floor.client.put(f"{floor.path}/jobs/n", json={"quantity": 10, "size": 1, "hours": 4}), 201)
    for clock in ("04:05", "04:10"):
        assert {op["batch"] for op in floor.replan(f"2026-01-05T{clock}")["operations"]}.isdisjoint(loads)
        floor.publish()


def test_the_count_of_a_scrapped_load_can_be_corrected_after_a_replan(past_oven):
    floor, loads = past_oven(quantity=15)
    of_it = {"job": "a", "batch": loads[0]}
    floor.report({"event": "finish", "quantity_done": 0, "scrap": 5, "at": "2026-01-05T04:00", **of_it})
    floor.replan("2026-01-05T04:05")
    floor.publish()
    floor.report({"event": "progress", "quantity_done": 3, "scrap": 2, "at": "2026-01-05T04:10", **of_it})

    assert units_to_come(floor.replan("2026-01-05T04:15")) == 12


def test_a_load_for_units_that_an_order_gains_gets_the_next_number(past_oven):
    floor, loads = past_oven(quantity=10)
    scan(floor, loads[0], ("start", "00:00"))
    ok(floor.client.patch(f"{floor.path}/jobs/a", json={"quantity": 13}))

    assert [op["batch"] for op in floor.replan("2026-01-05T01:00")["operations"]] == ["B1", "B2"]


def test_rework_of_a_load_leaves_its_rejects_to_be_replaced(oven_of):
    floor, (first, *_) = oven_of("reported")
    floor.report(report("start", "a", "00:00", batch=first))
    floor.report(report("finish", "a", "04:00", batch=first, quantity_done=6, scrap=4))
    floor.report(report("start", "a", "05:00", batch=first))

    during = floor.replan(at("06:00"))
    floor.report(report("finish", "a", "09:00", batch=first))

    assert [op["quantity"] for op in during["operations"] if op["reported"]] == [6]
    assert (units_to_come(during), made(floor), units_to_come(floor.replan(at("09:00")))) == (30, 6, 24)


@pytest.mark.parametrize("clock", ["00:00", "00:10"])
def test_two_loads_that_go_in_at_about_one_time_get_a_warning(oven_of, clock):
    floor, (first, second, _) = oven_of("reported")
    floor.report(report("start", "a", "00:00", batch=first), report("start", "a", clock, batch=second))

    assert "another load has gone into O" in " ".join(floor.replan(at("01:00"))["warnings"])
