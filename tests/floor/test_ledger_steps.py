"""What is left of an order with steps or coats, after what an untidy floor has reported."""

import pytest

from tests.shops.jobshop.plants import order, step
from tests.support.floor import at, report, steps_of, to_come
from tests.support.service import ok

SAW, PACK = {"id": "10", "rates": {"A": 5}}, {"id": "20", "rates": {"B": 50}}


def plant(*jobs, **fields):
    return {
        "kind": "jobshop",
        "start": at("00:00"),
        "machines": [{"id": name} for name in "ABC"],
        "jobs": jobs,
        **fields,
    }


def hundred(*steps, name="J", **fields):
    return order(name, *steps, quantity=100, **fields)


@pytest.fixture(params=["assumed", "reported"])
def shop_of(floor_of, request):
    def published(*orders, **fields):
        floor = floor_of(plant(*orders, progress=request.param, **fields))
        floor.publish()
        return floor

    return published


def test_a_step_that_loses_its_machine_keeps_its_rest_and_the_next_one_follows_that(shop_of):
    floor = shop_of(hundred(SAW, PACK), order("rush", step("1", 1), release=at("07:00")))
    floor.report(
        report("start", "J", "00:00", step="10"),
        report("progress", "J", "06:00", step="10", quantity_done=30),
        report("start", "J", "06:30", step="20"),
    )
    answer = floor.report(report("start", "rush", "07:00", step="1"))
    outlook, schedule = floor.get("outlook", at=at("07:00")), floor.replan(at("07:00"))

    assert "step 10 of job J has no finish on A" in " ".join(answer["warnings"])
    assert floor.get("progress", job="J")["items"][0]["state"] == "running"
    assert steps_of(floor, "J") == {"10": ("paused", 100, 30, 0), "20": ("running", 100, 0, 0)}
    assert to_come(schedule) == {"rush/1": [(0, 1)], "J/10": [(1, 15)], "J/20": [(0, 0.1), (15, 16.4)]}
    assert [job["expected_end"][11:16] for job in outlook["jobs"] if job["id"] == "J"] == ["23:24"]
    assert outlook["unplanned"] == []


def test_a_step_that_is_started_while_its_feeder_runs_ends_after_it(shop_of):
    floor = shop_of(hundred(SAW, PACK))
    floor.report(
        report("start", "J", "00:00", step="10"), report("progress", "J", "04:00", step="10", quantity_done=20)
    )
    floor.report(report("start", "J", "04:00", step="20"))

    assert to_come(floor.replan(at("04:00"))) == {"J/10": [(0, 16)], "J/20": [(0, 0.4), (16, 17.6)]}
    floor.publish()
    lines = floor.get("plan/run-lists", machine="B")["run_lists"][0]["lines"]
    assert [(line["state"], line["required"]) for line in lines] == [("running", 100), ("planned", 100)]
    assert lines[1]["quantity"] == 80


def test_the_rest_of_a_step_follows_its_first_units_on_whichever_machine(shop_of):
    floor = shop_of(hundred(SAW, {"id": "20", "rates": {"B": 10, "C": 10}}))
    floor.report(report("start", "J", "00:00", step="10"), report("pause", "J", "18:00", step="10", quantity_done=90))
    floor.report(report("start", "J", "18:00", step="20"))

    assert to_come(floor.replan(at("18:00"))) == {"J/10": [(0, 2)], "J/20": [(0, 9), (9, 10)]}


def test_an_assembly_that_is_started_early_ends_after_its_part(shop_of):
    floor = shop_of(order("part", step(1, 5)), order("top", step(1, 2, "B"), after=["part"]))
    floor.report(report("start", "part", "00:00", step="1"), report("start", "top", "01:00", step="1"))

    assert to_come(floor.replan(at("02:00"))) == {"part/1": [(0, 3)], "top/1": [(3, 5)]}


def test_a_later_step_waits_for_the_rest_of_one_before_a_finished_one(shop_of):
    floor = shop_of(hundred(SAW, PACK, step("30", 1, "C")))
    floor.report(report("start", "J", "00:00", step="10"), report("pause", "J", "06:00", step="10", quantity_done=30))
    floor.report(report("finish", "J", "07:00", step="20", quantity_done=30))

    schedule = floor.replan(at("07:00"))

    assert to_come(schedule) == {"J/10": [(0, 14)], "J/30": [(14, 15)]}
    assert "step 20 of job J is finished with 30 of 100, but more are still to come" in " ".join(schedule["warnings"])


def test_a_later_count_counts_for_the_steps_before_and_a_later_finish_with_none_uses_up_all(shop_of):
    floor = shop_of(hundred(SAW, PACK, step("30", 1, "C")))
    floor.report(report("start", "J", "00:00", step="10"), report("pause", "J", "06:00", step="10", quantity_done=30))
    floor.report(report("pause", "J", "07:00", step="20", quantity_done=45, scrap=5))
    assert steps_of(floor, "J")["10"] == ("paused", 100, 50, 0)

    floor.report(report("finish", "J", "08:00", step="20"))
    assert to_come(floor.replan(at("08:00"))) == {"J/30": [(0, 0.95)]}


def test_a_finished_branch_says_nothing_of_the_one_beside_it(shop_of):
    floor = shop_of(order("J", step(10, 1), step(20, 2, "B", after=["10"]), step(30, 1, "C", after=["10"])))
    floor.report(report("finish", "J", "00:30", step="10"), report("finish", "J", "00:45", step="30"))

    assert to_come(floor.replan(at("00:45"))) == {"J/20": [(0, 2)]}
    assert "status" not in floor.get("jobs/J")


def test_a_missed_scan_is_taken_as_done_with_a_warning_but_a_setup_proves_nothing(floor_of):
    floor = floor_of(plant(hundred(SAW, PACK), progress="reported"))
    floor.report(report("setup", "J", "00:00", step="20", machine="B"))
    assert steps_of(floor, "J")["10"][0] == "waiting"
    assert to_come(floor.plan(at("01:00")))["J/10"] == [(0, 20)]

    answer = floor.report(report("start", "J", "01:00", step="20", machine="B"))
    schedule = floor.plan(at("01:00"))
    assert to_come(schedule) == {"J/20": [(0, 2)]}
    assert all("no report on step 10" in " ".join(said["warnings"]) for said in (answer, schedule))


@pytest.mark.parametrize(("said", "hours"), [({}, 2), ({"remaining_hours": 0.5}, 0.5)])
def test_a_finished_step_that_is_started_again_is_rework_for_which_the_next_waits(shop_of, said, hours):
    floor = shop_of(order("J", step("check", 2), step("pack", 1, "B")))
    floor.report(report("start", "J", "00:00", step="check"), report("finish", "J", "01:00", step="check"))
    answer = floor.report(report("start", "J", "01:30", step="check", **said))

    assert "started again as rework" in " ".join(answer["warnings"])
    assert to_come(floor.replan(at("01:30"))) == {"J/check": [(0, hours)], "J/pack": [(hours, hours + 1)]}


def test_rework_of_the_last_step_reopens_a_finished_order(shop_of):
    floor = shop_of(hundred(SAW, PACK))
    floor.report(report("finish", "J", "10:00", step="20", quantity_done=100), report("start", "J", "11:00", step="20"))
    assert to_come(floor.replan(at("11:00"))) == {"J/20": [(0, 2)]}

    floor.report(report("finish", "J", "12:00", step="20"))
    assert (floor.get("jobs/J")["status"], floor.get("progress")["items"][0]["short_quantity"]) == ("done", 0)


@pytest.mark.parametrize(
    ("finish", "goes_on"),
    [({"quantity_done": 60}, 60), ({}, 100), ({"quantity_done": 0}, 100), ({"quantity_done": 100, "scrap": 9}, 100)],
)
def test_only_what_a_finished_step_has_made_goes_on(shop_of, finish, goes_on):
    floor = shop_of(hundred(SAW, PACK))
    floor.report(report("start", "J", "00:00", step="10"), report("progress", "J", "02:00", step="10", quantity_done=0))
    answer = floor.report(report("finish", "J", "12:00", step="10", **finish))
    schedule, short = floor.replan(at("12:00")), 100 - goes_on

    assert to_come(schedule) == {"J/20": [(0, goes_on / 50)]}
    assert (schedule["jobs"][0]["short_quantity"], floor.get("progress")["items"][0]["short_quantity"]) == (
        short,
        short,
    )
    assert [("40 short" in " ".join(said["warnings"])) for said in (answer, schedule)] == [bool(short)] * 2


def test_scrap_at_a_later_step_lowers_the_rest(shop_of):
    floor = shop_of(hundred(SAW, PACK, {"id": "30", "rates": {"C": 10}}))
    floor.report(report("finish", "J", "12:00", step="10"), report("start", "J", "12:00", step="20"))
    floor.report(report("progress", "J", "13:00", step="20", quantity_done=40, scrap=10))
    schedule = floor.replan(at("13:00"))

    assert to_come(schedule) == {"J/20": [(0, 1)], "J/30": [(1, 10)]}
    assert (schedule["jobs"][0]["short_quantity"], steps_of(floor, "J")["30"]) == (10, ("waiting", 90, 0, 0))


def test_a_complete_count_frees_the_machine_and_stays_on_the_tablet(shop_of):
    floor = shop_of(hundred(SAW, PACK))
    floor.report(
        report("start", "J", "00:00", step="10"), report("progress", "J", "09:00", step="10", quantity_done=100)
    )
    assert to_come(floor.replan(at("10:00"))) == {"J/20": [(0, 2)]}

    floor.report(
        report("start", "J", "10:00", step="20"), report("progress", "J", "11:00", step="20", quantity_done=100)
    )
    (row,) = floor.get("outlook", at=at("12:00"))["jobs"]
    assert (row["expected_end"][11:16], row["done"]) == ("11:00", False)
    assert floor.replan(at("11:00"))["operations"] == []
    floor.publish()
    assert [job["id"] for job in floor.get("outlook", at=at("12:00"))["jobs"]] == ["J"]
    lists = floor.get("plan/run-lists")["run_lists"]
    assert [(line["part"], line["state"]) for one in lists for line in one["lines"]] == [
        ({"step": "10"}, "running"),
        ({"step": "20"}, "running"),
    ]


def test_a_steps_own_status_and_count_feed_the_ledger_and_close_nothing_else(floor_of):
    steps = (
        SAW | {"quantity_done": 40},
        PACK | {"status": "cancelled"},
        step("30", 1, "C"),
        step("40", 1, status="done"),
    )
    floor = floor_of(plant(hundred(*steps)))

    assert to_come(floor.plan()) == {"J/10": [(0, 12)], "J/30": [(12, 13)]}
    assert [state for state, *_ in steps_of(floor, "J").values()] == ["waiting", "done", "waiting", "done"]


def test_a_products_first_step_does_not_finish_an_order_that_may_not_end_early(floor_of):
    job = {"id": "J", "product": "P", "quantity": 100, "due": at("23:00"), "max_early_hours": 1}
    floor = floor_of(plant(job, products=[{"id": "P", "steps": [SAW, PACK]}]))
    floor.report(report("finish", "J", "10:00", step="10"))

    assert to_come(floor.plan(at("10:00"))) == {"J/20": [(10, 12)]}


def paint_line(**fields):
    coats = [{"color": "grey", "rate": 10}, {"color": "red", "rate": 10}]
    job = {"id": "J", "product": "P", "quantity": 20, "due": at("20:00")}
    records = {"machines": [{"id": "L"}], "products": [{"id": "P", "coats": coats}], "jobs": [job]}
    return {"kind": "paint", "start": at("00:00"), "drying_hours": 1, "progress": "reported", **records, **fields}


def test_a_products_first_coat_does_not_finish_the_order(floor_of):
    floor = floor_of(paint_line())
    floor.report(report("start", "J", "00:00", coat=1), report("finish", "J", "02:00", coat=1, quantity_done=15))

    assert to_come(floor.plan(at("02:00"))) == {"J/2": [(16.5, 18)]}
    floor.report(report("start", "J", "04:00", coat=2))
    assert to_come(floor.plan(at("04:00"))) == {"J/2": [(0, 1.5)]}


def test_an_interrupted_coat_keeps_its_rest_and_the_next_coat_follows_it(floor_of):
    floor = floor_of(paint_line())
    floor.report(report("start", "J", "00:00", coat=1), report("progress", "J", "01:00", coat=1, quantity_done=10))
    floor.report(report("start", "J", "03:00", coat=2))

    assert to_come(floor.plan(at("03:00"))) == {"J/2": [(0, 1), (16, 17)], "J/1": [(14, 15)]}


def test_a_step_that_is_added_to_a_running_order_shows_as_slip(shop_of):
    floor = shop_of(hundred(SAW, PACK))
    floor.report(report("start", "J", "00:00", step="10"))
    ok(floor.client.patch(f"{floor.path}/jobs/J", json={"steps": [SAW, step("15", 3), PACK, step("30", 1, "B")]}))
    outlook = floor.get("outlook", at=at("01:00"))

    assert ([job["slip_hours"] for job in outlook["jobs"]], outlook["unplanned"]) == ([4], [])


def test_reports_on_steps_that_have_been_renumbered_are_named(shop_of):
    floor = shop_of(hundred(SAW, PACK))
    floor.report(report("finish", "J", "12:00", step="10", id="scan-7"))
    written = ok(floor.client.put(f"{floor.path}/jobs", json=[hundred(SAW | {"id": "100"}, PACK | {"id": "200"})]))

    for said in (written, floor.replan(at("12:00")), floor.get("outlook", at=at("12:00"))):
        assert "job J has reports (scan-7) on step 10" in " ".join(said["warnings"])


def test_a_finished_order_stays_finished_when_its_product_gains_a_step_and_a_running_one_does_not(floor_of):
    jobs = [{"id": name, "product": "P", "quantity": 100} for name in ("old", "new")]
    floor = floor_of(plant(*jobs, products=[{"id": "P", "steps": [SAW]}]))
    floor.report(report("finish", "old", "01:00", step="10", machine="A"))
    floor.report(report("progress", "new", "02:00", step="10", machine="A", quantity_done=100))
    ok(floor.client.patch(f"{floor.path}/products/P", json={"steps": [SAW, PACK]}))
    floor.report(report("progress", "old", "02:30", step="10", quantity_done=100))

    assert to_come(floor.plan(at("03:00"))) == {"new/20": [(0, 2)]}


@pytest.mark.parametrize("finished_by", ["floor", "erp", "nobody"])
def test_an_assembly_is_planned_after_its_part_has_left_the_export(floor_of, finished_by):
    part, top = order("part", step(1, 2)), order("top", step(1, 2, "B"), after=["part"])
    floor = floor_of(plant(part, top))
    if finished_by == "floor":
        floor.report(report("finish", "part", "02:00", step="1"))
    if finished_by == "erp":
        ok(floor.client.patch(f"{floor.path}/jobs/part", json={"status": "done"}))
    ok(floor.client.put(f"{floor.path}/jobs", json=[top]))
    schedule = floor.plan(at("03:00"))

    assert to_come(schedule) == {"top/1": [(0, 2)]}
    assert ("without a finish" in " ".join(schedule["warnings"])) == (finished_by == "nobody")


def test_more_units_reach_the_steps_that_are_only_assumed_to_be_made(floor_of):
    floor = floor_of(plant(order("J", SAW, {"id": "20", "rates": {"B": 5}}, quantity=10)))
    floor.publish()
    ok(floor.client.patch(f"{floor.path}/jobs/J", json={"quantity": 30}))

    assert to_come(floor.replan(at("03:00"))) == {"J/10": [(0, 4)], "J/20": [(4, 9)]}
    floor.publish()
    assert to_come(floor.replan(at("04:00"))) == {"J/10": [(0, 3)], "J/20": [(3, 8)]}


def test_the_rates_of_a_routing_go_by_the_counts_and_can_all_be_adopted(floor_of):
    steps = [{"id": "10", "rates": {"A": 20}}, {"id": "20", "minutes_each": {"B": 1}}, {"id": "30", "rates": {"A": 10}}]
    job = {"id": "J", "product": "P", "quantity": 100}
    floor = floor_of(plant(job, products=[{"id": "P", "steps": steps}]))
    floor.publish()
    floor.report(report("start", "J", "00:00", step="10"), report("finish", "J", "05:00", step="10", quantity_done=80))
    floor.report(report("start", "J", "05:00", step="20"), report("pause", "J", "06:00", step="20"))
    floor.report(report("start", "J", "08:00", step="20"), report("finish", "J", "09:00", step="20"))
    floor.report(report("start", "J", "09:00", step="30"), report("finish", "J", "19:00", step="30"))
    for rate in floor.get("adherence")["rates"]:
        ok(floor.client.patch(f"{floor.path}/products/P", json=rate["patch"]))

    figures = [one.get("rates") or one["minutes_each"] for one in floor.get("products/P")["steps"]]
    assert figures == [{"A": 16}, {"B": 1.5}, {"A": 8}]


def test_a_short_finish_shortens_the_next_step_although_that_is_only_assumed_to_run(floor_of):
    floor = floor_of(plant(hundred(SAW | {"rates": {"A": 20}}, PACK | {"rates": {"B": 10}})))
    floor.publish()
    floor.report(report("finish", "J", "05:00", step="10", quantity_done=50))

    for _ in range(2):
        assert to_come(floor.replan(at("06:00"))) == {"J/20": [(0, 4)]}
        floor.publish()


@pytest.mark.parametrize(("uploaded", "left"), [(20, 16), (80, 4)])
def test_an_uploaded_count_is_not_timed_from_an_older_report(shop_of, uploaded, left):
    floor = shop_of(hundred(SAW))
    floor.report(
        report("start", "J", "00:00", step="10"), report("progress", "J", "02:00", step="10", quantity_done=10)
    )
    ok(floor.client.patch(f"{floor.path}/jobs/J", json={"steps": {"10": {"quantity_done": uploaded}}}))

    assert to_come(floor.replan(at("04:00"))) == {"J/10": [(0, left)]}


def test_a_steps_new_count_overrides_the_plan_that_had_it_ended(floor_of):
    floor = floor_of(plant(hundred(SAW, PACK)))
    floor.publish()
    ok(floor.client.patch(f"{floor.path}/jobs/J", json={"steps": {"10": {"quantity_done": 40}}}))

    assert to_come(floor.replan(at("21:00"))) == {"J/10": [(0, 12)], "J/20": [(12, 14)]}


@pytest.mark.parametrize(
    ("patch", "warning"),
    [
        ({"quantity": 150}, "step 10 of job J was finished when 100 were ordered"),
        ({"status": "on_hold"}, "counts for nothing: step 20 of job J"),
        ({"steps": [SAW, PACK | {"id": "21"}]}, "counts for nothing: step 20 of job J"),
    ],
)
def test_a_change_that_leaves_the_ledger_guessing_gets_a_warning(floor_of, patch, warning):
    floor = floor_of(plant(hundred(SAW, PACK)))
    floor.publish()
    floor.report(report("finish", "J", "20:00", step="10"))
    ok(floor.client.patch(f"{floor.path}/jobs/J", json=patch))

    assert warning in " ".join(floor.replan(at("21:00"))["warnings"])


def test_running_work_whose_end_is_a_guess_gets_a_warning(floor_of):
    machines = [{"id": "A", "capacity": 2}, {"id": "B"}, {"id": "C"}]
    floor = floor_of(plant(order("heat", step(1, 6)), order("cut", step(1, 6, "B")), machines=machines))
    floor.report(
        report("start", "heat", "00:00", step="1", machine="A"), report("start", "cut", "00:00", step="1", machine="C")
    )
    floor.report({"event": "down", "machine": "A", "at": at("02:00"), "until": at("05:00")})
    warnings = " ".join(floor.plan(at("03:00"))["warnings"])

    assert "step 1 of job heat may not pause, but A is down" in warnings
    assert "step 1 of job cut runs on C, for which it has no time" in warnings


@pytest.mark.parametrize("is_scanned", [False, True])
@pytest.mark.parametrize("leaves", [False, True])
def test_the_id_of_an_order_that_the_erp_has_closed_may_come_back_as_a_new_order(shop_of, is_scanned, leaves):
    floor = shop_of(hundred(SAW, PACK, due=at("23:00")))
    floor.report(*[report("finish", "J", "20:00", step="10")] * is_scanned)
    ok(floor.client.put(f"{floor.path}/jobs", json=[hundred(SAW, PACK, due=at("23:00"), status="done")]))
    if leaves:
        ok(floor.client.put(f"{floor.path}/jobs", json=[]))
    written = ok(floor.client.put(f"{floor.path}/jobs", json=[order("J", SAW, PACK, quantity=50, due=at("23:00", 9))]))

    assert "now new orders" in " ".join(written["warnings"])
    assert to_come(floor.replan(at("06:00", 6))) == {"J/10": [(0, 10)], "J/20": [(10, 11)]}


def test_the_last_steps_finish_ends_rework_whose_own_finish_was_missed(shop_of):
    floor = shop_of(hundred(SAW, PACK))
    floor.report(report("finish", "J", "10:00", step="10"), report("start", "J", "11:00", step="10"))
    floor.report(report("start", "J", "12:00", step="20"), report("finish", "J", "14:00", step="20"))

    assert floor.get("jobs/J")["status"] == "done"


@pytest.mark.parametrize(("wait_hours", "left"), [(0, (0, 9)), (8, (0, 17))])
def test_units_that_reach_a_step_after_its_last_report_are_still_to_make(shop_of, wait_hours, left):
    floor = shop_of(
        hundred({"id": "10", "rates": {"A": 10}, "wait_hours": wait_hours}, {"id": "20", "rates": {"B": 10}})
    )
    floor.report(
        report("start", "J", "00:00", step="10"), report("progress", "J", "01:00", step="10", quantity_done=10)
    )
    floor.report(report("start", "J", "01:00", step="20"), report("finish", "J", "20:00", step="10"))

    assert to_come(floor.replan(at("20:00"))) == {"J/20": [left]}


@pytest.mark.parametrize(("finish", "spans"), [("16:00", [(0, 18), (0, 24)]), ("10:10", [(0, 18)])])
def test_units_that_missed_a_subcontractors_lorry_go_with_the_next(shop_of, finish, spans):
    floor = shop_of(hundred(SAW, {"id": "20", "outside_hours": 24}))
    floor.report(
        report("start", "J", "00:00", step="10"), report("progress", "J", "09:00", step="10", quantity_done=50)
    )
    floor.report(report("start", "J", "10:00", step="20"), report("finish", "J", finish, step="10"))

    assert to_come(floor.replan(at("16:00"))) == {"J/20": spans}


def test_a_finished_part_cools_before_its_assembly_and_one_begun_early_makes_its_rest_after_that(shop_of):
    tops = [order(name, step(1, 2, name), after=["part"]) for name in "BC"]
    floor = shop_of(order("part", step(1, 5, wait_hours=3)), *tops)
    floor.report(report("start", "part", "00:00", step="1"), report("start", "B", "01:00", step="1"))
    floor.report(report("finish", "part", "05:00", step="1"))

    assert to_come(floor.replan(at("06:00"))) == {"B/1": [(0, 4)], "C/1": [(2, 4)]}


def test_an_order_whose_pin_cannot_hold_keeps_its_outlook_and_the_machine_on_which_it_is_running(shop_of):
    floor = shop_of(order("J", step(1, 10), step(2, 1, "B", pin={"machine": "B", "start": at("10:00")})))
    floor.report(report("start", "J", "02:00", step="1"))
    asked = {"job": {"steps": [step(1, 2)]}, "start": at("03:00")}
    outlook = floor.get("outlook", at=at("03:00"))
    schedule = floor.replan(at("03:00"), skip_unplannable=True, extra_jobs=[order("new", step(1, 2))])

    assert ([job["expected_end"][11:16] for job in outlook["jobs"]], outlook["unplanned"]) == (["13:00"], [])
    assert "step 2 of job J is pinned to start" in " ".join(outlook["warnings"])
    assert to_come(schedule) == {"new/1": [(9, 11)]}
    assert ok(floor.client.post(f"{floor.path}/promise", json=asked))["start"][11:16] == "12:00"


def test_rework_keeps_its_remaining_hours_through_a_pause_and_may_raise_the_count(shop_of):
    floor = shop_of(hundred(SAW, PACK))
    floor.report(report("finish", "J", "10:00", step="10", quantity_done=50))
    floor.report(report("start", "J", "11:00", step="10", remaining_hours=3), report("pause", "J", "12:00", step="10"))
    floor.report(report("start", "J", "14:00", step="10"))
    assert to_come(floor.replan(at("14:00")))["J/10"] == [(0, 2)]

    floor.report(
        report("progress", "J", "15:00", step="10", quantity_done=100), report("finish", "J", "16:00", step="10")
    )
    assert to_come(floor.replan(at("16:00"))) == {"J/20": [(0, 2)]}


def test_a_new_quantity_adds_to_the_hours_that_the_floor_had_given(shop_of):
    floor = shop_of(hundred(SAW))
    floor.report(
        report("start", "J", "00:00", step="10"), report("progress", "J", "08:00", step="10", remaining_hours=6)
    )
    ok(floor.client.patch(f"{floor.path}/jobs/J", json={"quantity": 150}))

    assert to_come(floor.replan(at("08:00"))) == {"J/10": [(0, 16)]}


@pytest.mark.parametrize(("counted", "left"), [({"10": 10}, 18), ({"10": 95}, 1), ({"20": 90}, 2)])
def test_an_uploaded_count_overrides_the_plan_that_has_the_step_under_way(floor_of, counted, left):
    floor = floor_of(plant(hundred(SAW, PACK)))
    floor.publish()
    patch = {"steps": {name: {"quantity_done": count} for name, count in counted.items()}}
    ok(floor.client.patch(f"{floor.path}/jobs/J", json=patch))

    assert to_come(floor.replan(at("08:00")))["J/10"] == [(0, left)]


def test_a_step_that_is_assumed_to_have_run_although_its_record_says_open_is_named(floor_of):
    floor = floor_of(plant(hundred(SAW | {"status": "open"}, PACK)))
    floor.publish()

    assert "the records do not say so: step 10 of job J;" in " ".join(floor.replan(at("21:00"))["warnings"])


def test_an_outside_step_is_not_planned_twice_for_a_finish_that_is_only_late(shop_of):
    floor = shop_of(hundred(SAW, {"id": "20", "outside_hours": 16}))
    floor.report(report("start", "J", "00:00", step="10"), report("start", "J", "20:00", step="20"))

    assert to_come(floor.replan(at("22:00"))) == {"J/10": [(0, 2)], "J/20": [(0, 14)]}


def test_a_planned_order_whose_step_has_lost_its_machine_has_an_expected_end(shop_of):
    floor = shop_of(
        order("W1", step(10, 1), step(20, 2, "B"), quantity=10), order("W2", step(10, 2), release=at("01:00"))
    )
    floor.report(report("start", "W1", "00:00", step="10"), report("start", "W2", "01:00", step="10"))
    floor.replan(at("02:00"))
    floor.publish()
    outlook = floor.get("outlook", at=at("02:00"))

    assert {job["id"]: job["expected_end"][11:16] for job in outlook["jobs"]} == {"W1": "06:00", "W2": "03:00"}
    assert outlook["unplanned"] == []


@pytest.mark.parametrize("mended_by", ["a new count", "taking it back"])
def test_units_that_a_corrected_count_brings_back_reach_steps_that_were_assumed_to_have_ended(floor_of, mended_by):
    floor = floor_of(plant(hundred(SAW | {"rates": {"A": 50}}, PACK | {"rates": {"B": 20}})))
    floor.publish()
    floor.report(
        report("finish", "J", "02:00", step="10"),
        report("progress", "J", "02:01", step="10", quantity_done=10, id="slip"),
    )
    for now in ("02:10", "04:00"):
        floor.replan(at(now))
        floor.publish()
    if mended_by == "a new count":
        floor.report(report("progress", "J", "04:00", step="10", quantity_done=100))
    else:
        floor.client.delete(f"{floor.path}/reports/slip")

    assert to_come(floor.replan(at("04:00"))) == {"J/20": [(0, 4.5)]}


@pytest.mark.parametrize("is_scanned", [False, True])
def test_a_step_that_the_erp_has_finished_cools_from_when_it_was_due_to_end(shop_of, is_scanned):
    floor = shop_of(order("J", step(10, 8, wait_hours=12), step(20, 1, "B")))
    floor.report(*[report("start", "J", "00:00", step="10")] * is_scanned)
    ok(floor.client.patch(f"{floor.path}/jobs/J", json={"steps": {"10": {"status": "done"}}}))

    for now, start in (("09:00", 11), ("12:00", 8)):
        assert to_come(floor.replan(at(now))) == {"J/20": [(start, start + 1)]}
        floor.publish()


@pytest.mark.parametrize(
    ("event", "said", "spans"),
    [
        ("start", {}, [(0, 22)]),
        ("progress", {"remaining_hours": 24}, [(0, 22)]),
        ("progress", {"quantity_done": 40}, [(0, 24)]),
    ],
)
def test_what_the_floor_says_of_a_second_shipment_counts(shop_of, event, said, spans):
    floor = shop_of(hundred(SAW, {"id": "20", "outside_hours": 24}))
    floor.report(
        report("start", "J", "00:00", step="10"), report("progress", "J", "08:00", step="10", quantity_done=40)
    )
    floor.report(report("start", "J", "08:00", step="20"), report("finish", "J", "20:00", step="10"))
    floor.report(report(event, "J", "21:00", step="20", **said))

    assert to_come(floor.replan(at("23:00"))) == {"J/20": spans}


def test_units_that_are_ordered_after_a_complete_count_are_all_still_to_make(shop_of):
    floor = shop_of(hundred(SAW, PACK))
    floor.report(
        report("start", "J", "00:00", step="10"), report("progress", "J", "10:00", step="10", quantity_done=100)
    )
    ok(floor.client.patch(f"{floor.path}/jobs/J", json={"quantity": 150}))

    assert to_come(floor.replan(at("16:00")))["J/10"] == [(0, 10)]


def test_a_quantity_that_is_raised_and_put_back_leaves_the_assumed_work_as_it_was(floor_of):
    steps = {"id": "10", "rates": {"A": 10}, "setup_minutes": 60}, {"id": "20", "rates": {"B": 10}}
    floor = floor_of(plant(order("J", *steps, quantity=40)))
    floor.publish()
    for quantity in (60, 40, 40):
        ok(floor.client.patch(f"{floor.path}/jobs/J", json={"quantity": quantity}))
        schedule = floor.replan(at("06:00"))
        floor.publish()

    assert (to_come(schedule), [one for one in schedule["setups"] if one["end_hours"] > 0]) == ({"J/20": [(0, 3)]}, [])


def test_the_changeover_for_the_rest_of_a_running_step_is_still_to_do(floor_of):
    floor = floor_of(plant(hundred(SAW, PACK | {"setup_minutes": 30})))
    floor.report(
        report("start", "J", "00:00", step="10", machine="A"), report("start", "J", "04:00", step="20", machine="B")
    )
    floor.plan(at("04:00"))
    floor.publish()
    lines = floor.get("plan/run-lists", machine="B")["run_lists"][0]["lines"]

    assert [(line["type"], line["state"]) for line in lines] == [
        ("run", "running"),
        ("setup", "planned"),
        ("run", "planned"),
    ]


def test_a_start_on_a_planned_rest_keeps_what_was_assumed_to_be_made(floor_of):
    floor = floor_of(plant(hundred(SAW | {"rates": {"A": 10}})))
    floor.publish()
    ok(floor.client.patch(f"{floor.path}/jobs/J", json={"quantity": 150}))
    floor.replan(at("12:00"))
    floor.publish()
    floor.report(report("start", "J", "12:00", step="10"))

    for now, left in (("13:00", 4), ("14:00", 3)):
        assert to_come(floor.replan(at(now))) == {"J/10": [(0, left)]}
        floor.publish()


def test_an_order_whose_later_step_has_moved_to_another_machine_stays_in_the_outlook(shop_of):
    floor = shop_of(hundred(SAW, PACK))
    floor.report(report("start", "J", "00:00", step="10"))
    ok(floor.client.patch(f"{floor.path}/jobs/J", json={"steps": [SAW, PACK | {"rates": {"C": 50}}]}))
    (row,) = floor.get("outlook", at=at("01:00"))["jobs"]

    assert (row["machine"], row["slip_hours"]) == ("C", 0)


@pytest.mark.parametrize(
    ("progress", "work"), [("reported", {"part/1": [(0, 2)], "top/1": [(2, 7)]}), ("assumed", {"top/1": [(0, 4)]})]
)
def test_a_running_assembly_waits_for_a_part_whose_report_was_taken_back_unless_it_is_assumed(floor_of, progress, work):
    floor = floor_of(plant(order("part", step(1, 2)), order("top", step(1, 5, "B"), after=["part"]), progress=progress))
    floor.publish()
    floor.report(report("start", "part", "00:00", step="1", id="slip"))
    floor.replan(at("01:00"))
    floor.publish()
    floor.client.delete(f"{floor.path}/reports/slip")
    floor.report(report("start", "top", "03:00", step="1"))

    assert to_come(floor.replan(at("04:00"))) == work


def test_units_that_would_skip_a_missed_step_are_named(floor_of):
    floor = floor_of(plant(hundred(SAW, PACK, step("30", 1, "C"))))
    floor.report(report("pause", "J", "06:00", step="10", quantity_done=30, machine="A"))
    answer = floor.report(report("start", "J", "07:00", step="30", machine="C"))

    assert "step 20 of job J is taken as done, although 70 units have not reached it" in " ".join(answer["warnings"])


def test_the_outlook_names_a_pin_that_the_work_ahead_of_it_runs_into(floor_of):
    pinned = order("Y", step(1, 1, pin={"machine": "A", "start": at("04:00")}))
    floor = floor_of(plant(order("X", step(1, 2), due=at("03:00")), pinned, progress="reported"))
    floor.publish()

    assert "step 1 of job Y is pinned to start" in " ".join(floor.get("outlook", at=at("03:30"))["warnings"])


@pytest.mark.parametrize("completed_by", [{"quantity": 40}, {"steps": {"10": {"quantity_done": 100}}}])
def test_a_complete_count_takes_no_time_whatever_hours_the_floor_had_given(floor_of, completed_by):
    floor = floor_of(plant(hundred(SAW, PACK)))
    floor.report(report("progress", "J", "08:00", step="10", machine="A", quantity_done=40, remaining_hours=20))
    ok(floor.client.patch(f"{floor.path}/jobs/J", json=completed_by))

    assert list(to_come(floor.plan(at("09:00")))) == ["J/20"]


def test_a_short_finish_shortens_the_next_step_although_that_is_assumed_to_have_ended(floor_of):
    floor = floor_of(plant(hundred(SAW | {"rates": {"A": 20}}, PACK | {"rates": {"B": 10}})))
    floor.publish()
    for count, end in ((60, "11:00"), (60, "11:00"), (100, "15:00")):
        ok(
            floor.client.patch(
                f"{floor.path}/jobs/J", json={"steps": {"10": {"status": "done", "quantity_done": count}}}
            )
        )

        assert floor.replan(at("20:00"))["jobs"][0]["end"][11:16] == end
        floor.publish()


def test_a_hold_stops_no_machine_and_each_plan_says_so(floor_of):
    floor = floor_of(plant(hundred(SAW, PACK), order("other", step("1", 1))))
    floor.publish()
    floor.report(report("start", "J", "01:00", step="10"))
    ok(floor.client.patch(f"{floor.path}/jobs/J", json={"status": "on_hold"}))
    assert "step 10 of job J is on hold, but has no pause on A" in " ".join(floor.replan(at("02:00"))["warnings"])
    floor.report(report("pause", "J", "02:00", step="10"))
    assert "is on hold, but" not in " ".join(floor.replan(at("03:00"))["warnings"])


def test_overdue_work_gets_a_tenth_of_the_time_for_the_units_that_it_was_given(floor_of):
    floor = floor_of(plant(hundred(SAW, {"id": "20", "rates": {"B": 10}})))
    floor.publish()
    floor.report(report("finish", "J", "10:00", step="10", quantity_done=50), report("start", "J", "10:00", step="20"))
    assert to_come(floor.replan(at("16:00"))) == {"J/20": [(0, 0.5)]}


def test_a_step_that_the_plan_lacks_starts_on_the_only_machine_that_can_do_it(floor_of):
    floor = floor_of(plant(hundred(SAW, PACK)))
    floor.publish()
    floor.report(report("start", "J", "01:00", step="20"))
    floor.replan(at("02:00"))
    floor.publish()
    assert floor.get("outlook", at=at("02:00"))["jobs"][0]["begun"] == ["10", "20"]
    floor.report(report("start", "J", "02:00", step="10"))
    assert [one["machine"] for one in floor.get("progress", job="J")["items"][0]["steps"]] == ["A", "B"]


def test_a_step_that_only_leaves_the_routing_gets_no_warning(floor_of):
    floor = floor_of(plant(hundred(SAW, PACK)))
    floor.publish()
    ok(floor.client.patch(f"{floor.path}/jobs/J", json={"steps": [PACK]}))

    assert "counts for nothing" not in " ".join(floor.replan(at("21:00"))["warnings"])


def test_a_finish_of_the_whole_order_gives_no_step_anothers_machine_or_time(floor_of):
    product = {"id": "P", "steps": [SAW, PACK, {"id": "30", "rates": {"C": 50}}]}
    floor = floor_of(plant({"id": "J", "product": "P", "quantity": 100}, products=[product]))
    floor.publish()
    floor.report(report("start", "J", "00:00", step="10"), report("finish", "J", "23:59", quantity_done=100))
    adherence = floor.get("adherence", **{"from": at("00:00"), "to": at("00:00", day=6)})
    assert [one["machine"] for one in floor.get("progress", job="J")["items"][0]["steps"]] == ["A", None, None]
    assert ([one["machine"] for one in adherence["jobs"]], adherence["rates"]) == (["A"], [])


@pytest.mark.parametrize("quantity", [50, 200])
def test_a_new_quantity_after_the_finish_does_not_change_the_observed_rate(floor_of, quantity):
    floor = floor_of(plant({"id": "J", "product": "P", "quantity": 100}, products=[{"id": "P", "steps": [SAW]}]))
    floor.publish()
    floor.report(report("start", "J", "00:00", step="10"), report("finish", "J", "10:00", step="10"))
    ok(floor.client.patch(f"{floor.path}/jobs/J", json={"quantity": quantity}))
    rates = floor.get("adherence", **{"from": at("00:00"), "to": at("00:00", day=6)})["rates"]
    assert [one["observed"] for one in rates] == [10]


@pytest.mark.parametrize("objective", ["makespan", "weighted_tardiness"])
def test_a_replan_may_have_nothing_left_to_place(floor_of, objective):
    floor = floor_of(plant(hundred(SAW), objective=objective))
    floor.publish()
    floor.report(report("start", "J", "00:00", step="10"))
    assert to_come(floor.replan(at("01:00"))) == {"J/10": [(0, 19)]}
    floor.report(report("finish", "J", "02:00", step="10"))
    assert to_come(floor.replan(at("03:00"))) == {}


def test_a_forgotten_finish_of_an_earlier_step_does_not_move_the_orders_end_or_machine(floor_of):
    floor = floor_of(plant(hundred(SAW, PACK)))
    floor.publish()
    floor.report(report("start", "J", "00:00", step="10"), report("finish", "J", "22:00", step="20"))
    floor.report(report("finish", "J", "23:00", step="10"))
    (finished,) = floor.get("adherence", **{"from": at("00:00"), "to": at("00:00", day=6)})["jobs"]
    (expected,) = floor.get("outlook", at=at("23:00"))["jobs"]
    assert (finished["actual_end"][11:16], finished["machine"]) == ("22:00", "B")
    assert (expected["expected_end"][11:16], expected["machine"]) == ("22:00", "B")


@pytest.mark.parametrize(("before", "after", "spans"), [("14:00", "22:00", [(0, 12)]), ("22:00", "14:00", [(0, 4)])])
def test_changed_shifts_do_not_change_what_running_work_has_done(floor_of, before, after, spans):
    def until(end):
        return [{"days": ["mon", "tue", "wed"], "from": "06:00", "to": end}]

    floor = floor_of(plant(hundred(SAW), shifts=until(before)))
    floor.publish()
    floor.report(
        report("start", "J", "06:00", step="10"), report("progress", "J", "14:00", step="10", quantity_done=40)
    )
    floor.change_settings(shifts=until(after))
    assert to_come(floor.replan(at("06:00", day=5))) == {"J/10": spans}
    floor.publish()
    assert to_come(floor.replan(at("07:00", day=5))) == {"J/10": [(0, spans[0][1] - 1)]}


@pytest.mark.parametrize("status", ["on_hold", "cancelled"])
def test_work_behind_a_running_order_is_not_taken_as_made_when_that_is_given_up(floor_of, status):
    floor = floor_of(plant(order("x", step("1", 4), due=at("04:00")), order("y", step("1", 2), due=at("06:00"))))
    floor.publish()
    floor.report(report("start", "x", "00:00", step="1"))
    ok(floor.client.patch(f"{floor.path}/jobs/x", json={"status": status}))
    assert to_come(floor.replan(at("07:00"))) == {"y/1": [(0, 2)]}
    floor.publish()
    assert to_come(floor.replan(at("08:00"))) == {"y/1": [(0, 1)]}


def test_units_that_rework_recovers_are_not_through_a_step_that_has_finished(shop_of):
    floor = shop_of(hundred(SAW, PACK))
    floor.report(report("finish", "J", "16:00", step="10", quantity_done=80), report("finish", "J", "18:00", step="20"))
    floor.report(report("start", "J", "19:00", step="10"), report("finish", "J", "20:00", step="10", quantity_done=100))

    (row,) = floor.get("progress", job="J")["items"]
    assert ([step["good"] for step in row["steps"]], row["short_quantity"]) == ([100, 80], 20)


@pytest.mark.parametrize("turn", [1, -1])
def test_remaining_hours_win_over_a_count_of_the_same_moment(shop_of, turn):
    floor = shop_of(hundred(SAW, PACK))
    floor.report(report("start", "J", "00:00", step="10"))
    for said in [{"quantity_done": 40}, {"remaining_hours": 15}][::turn]:
        floor.report(report("progress", "J", "08:00", step="10", **said))

    assert to_come(floor.replan(at("08:00"))) == {"J/10": [(0, 15)], "J/20": [(15, 17)]}


def test_a_hold_forgets_nothing_of_a_step_whose_scans_were_missed(shop_of):
    floor = shop_of(hundred(SAW, PACK))
    floor.report(report("start", "J", "20:00", step="20"))
    ok(floor.client.patch(f"{floor.path}/jobs/J", json={"status": "on_hold"}))

    assert "counts for nothing" not in " ".join(floor.replan(at("21:00"))["warnings"])


def test_a_finish_with_no_start_is_taken_to_have_begun_in_open_time(shop_of):
    shifts = [{"days": ["mon", "tue"], "from": "06:00", "to": "14:00"}]
    floor = shop_of(order("J", step("1", 4), step("2", 12, "B"), step("3", 1, "C")), shifts=shifts)
    floor.report(report("finish", "J", "08:00", step="2"))

    (finished,) = (op for op in floor.replan(at("08:00"))["operations"] if op["step"] == "2")
    assert finished["start_hours"] == -2


@pytest.mark.parametrize(
    ("then", "now", "end"),
    [({}, "07:15", 3.25), ({"event": "finish"}, "08:00", 2.5), ({"remaining_hours": 4}, "07:30", 7)],
)
@pytest.mark.parametrize("between", [[], [step("15", 0.25, "C")]])
def test_rework_behind_a_running_step_takes_none_of_its_time_away(shop_of, then, now, end, between):
    floor = shop_of(hundred(step("10", 1), *between, step("20", 8, "B")))
    floor.report(report("finish", "J", "01:00", step="10"), report("start", "J", "02:00", step="20"))
    floor.report(report("start", "J", "07:00", step="10", remaining_hours=0.5))
    if then:
        floor.report(report("progress", "J", "07:30", step="10") | then)

    assert to_come(floor.replan(at(now)))["J/20"] == [(0, end)]


def test_a_running_step_keeps_what_it_had_made_before_rework_that_is_paused(shop_of):
    floor = shop_of(hundred(step("10", 1), step("20", 8, "B")))
    floor.report(report("finish", "J", "01:00", step="10"), report("start", "J", "02:00", step="20"))
    floor.report(report("start", "J", "07:00", step="10"), report("pause", "J", "07:30", step="10"))

    assert to_come(floor.replan(at("08:00"))) == {"J/10": [(0, 0.5)], "J/20": [(0.5, 3.5)]}


@pytest.mark.parametrize("finished", [{"step": "20"}, {}])
@pytest.mark.parametrize(("said", "rework"), [({}, {}), ({"remaining_hours": 1}, {"J/10": [(0, 1)]})])
def test_the_first_start_of_a_finished_orders_step_blocks_no_plan(shop_of, finished, said, rework):
    floor = shop_of(hundred(SAW, PACK), order("other", step("1", 1, "C"), release=at("20:00")))
    floor.report(report("finish", "J", "15:00", **finished), report("start", "J", "16:00", step="10", **said))

    assert to_come(floor.replan(at("16:00"))) == rework | {"other/1": [(4, 5)]}


def test_scrap_alone_leaves_a_step_with_no_start_the_time_that_it_has_run(shop_of):
    floor = shop_of(hundred(SAW))
    floor.report(report("progress", "J", "15:00", step="10", scrap=1))

    assert to_come(floor.replan(at("15:00"))) == {"J/10": [(0, pytest.approx(5.2))]}
