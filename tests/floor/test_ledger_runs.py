"""What is left of a run, a lot or a load, through pauses, changeovers, corrections and changes of its record."""

from datetime import UTC, datetime, timedelta

import pytest

from plantsched.app.engine.registry import SHOPS
from tests.support.extrusion import job, plant
from tests.support.floor import at, hours, report, steps_of, to_come
from tests.support.service import ok, refused


def run(name, quantity=100, **fields):
    return {"id": name, "quantity": quantity, "rates": {"A": 10}, **fields}


def lines(*jobs, **fields):
    return plant(*jobs, **{"machines": {"A": {}, "B": {}}} | fields)


def take_back(floor, name):
    assert floor.client.delete(f"{floor.path}/reports/{name}").status_code == 204


def test_an_interrupted_job_that_is_started_again_is_resumed(floor_of):
    floor = floor_of(lines(run("a"), run("b"), run("c", due=at("01:00")), progress="reported"))
    floor.publish()
    floor.report(report("start", "a", "00:00"), report("progress", "a", "03:00", quantity_done=30))
    floor.report(report("start", "b", "04:00", id="b"))
    assert [steps_of(floor, name)[None][0] for name in "abc"] == ["paused", "running", "waiting"]

    floor.report(report("start", "a", "06:00"))
    assert to_come(floor.replan(at("07:00"))) == {"a": [(0, 6)], "c": [(6, 16)], "b": [(16, 26)]}
    take_back(floor, "b")
    assert to_come(floor.replan(at("07:00")))["a"] == [(0, 3)]


def test_a_pause_frees_the_machine_and_work_with_no_quantity_keeps_the_time_that_it_has_had(floor_of):
    floor = floor_of(plant(job("a", 6), job("b", 1, due=at("01:00")), progress="reported"))
    floor.report(report("start", "a", "00:00"), report("pause", "a", "04:00", operator="night shift"))

    assert hours(floor.plan(at("05:00"))) == {"b": ("A", 0, 1), "a": ("A", 1, 3)}
    assert floor.get("reports")["items"][1]["operator"] == "night shift"


@pytest.mark.parametrize("progress", ["assumed", "reported"])
@pytest.mark.parametrize("event", ["setup", "start"])
def test_a_changeover_under_way_gets_only_its_rest(floor_of, progress, event):
    fields = {"minutes": {"first": 240}, "start_includes_setup": event == "start", "progress": progress}
    floor = floor_of(lines(run("a"), **fields))
    floor.publish()
    floor.report(report(event, "a", "01:00"))

    for now, left in (("02:00", 3), ("04:00", 1)):
        schedule = floor.replan(at(now))
        assert [setup["end_hours"] for setup in schedule["setups"]] == [left]
        assert to_come(schedule) == {"a": [(left, left + 10)]}
        floor.publish()
    floor.report(report("progress", "a", "07:00", quantity_done=10))
    assert to_come(floor.replan(at("07:00"))) == {"a": [(0, 9)]}


@pytest.mark.parametrize("kind", SHOPS)
def test_every_kind_runs_the_work_for_which_it_is_set_up_next(floor_of, kind):
    problem = SHOPS[kind].example() | {"progress": "reported"}
    floor = floor_of(problem)
    first = next(op for op in floor.plan()["operations"] if op["machine"])
    floor.publish()
    part = {name: first[name] for name in [SHOPS[kind].operation.part_field] if name}
    floor.report({"event": "setup", "job": first["job"], "at": first["start"], "remaining_hours": 1, **part})
    kept = [op for op in floor.replan(first["start"])["operations"] if op["reported"]]

    assert {(op["job"], op["machine"], op["start_hours"]) for op in kept} == {(first["job"], first["machine"], 1)}


def loom(**fields):
    records = {"articles": [{"id": "X", "hours_per_piece": 1, "width_cm": 100, "max_lot": 4}]}
    records |= {"machines": [{"id": "L", "width_cm": 200}], "jobs": [{"id": "J", "article": "X", "pieces": 6}]}
    return {"kind": "weaving", "start": at("00:00"), "progress": "reported", **records, **fields}


def pieces_to_come(schedule):
    return sum(op["pieces"] for op in schedule["operations"] if op["end_hours"] > 0)


@pytest.mark.parametrize(("event", "made"), [("finish", 0), ("finish", 1), ("pause", 1)])
def test_the_pieces_that_a_lot_has_not_made_are_planned_again(floor_of, event, made):
    floor = floor_of(loom())
    lot = floor.plan()["operations"][0]["lot"]
    floor.publish()
    floor.report(report("start", "J", "00:00", lot=lot), report(event, "J", "05:00", lot=lot, quantity_done=made))
    outlook = floor.get("outlook", at=at("05:00"))
    ok(floor.client.post(f"{floor.path}/promise", json={"job": {"article": "X", "pieces": 1}, "start": at("05:00")}))
    schedule = floor.replan(at("05:00"))
    assert (pieces_to_come(schedule), outlook["unplanned"]) == (6 - made, [])
    assert outlook["jobs"][0]["expected_end"] >= at(f"{11 - made}:00")

    floor.publish()
    following = next(op for op in schedule["operations"] if op["end_hours"] > 0)
    assert "done" not in [line["state"] for line in floor.get("plan/run-lists")["run_lists"][0]["lines"][-1:]]
    floor.report(
        report("start", "J", "06:00", lot=following["lot"]), report("finish", "J", "12:00", lot=following["lot"])
    )
    assert pieces_to_come(floor.replan(at("12:00"))) == 6 - made - following["pieces"]


@pytest.mark.parametrize("is_reported", [False, True])
@pytest.mark.parametrize(("undoing", "lost"), [("taken back", 0), ("mended", 1)])
def test_a_breakdowns_hours_go_with_it_whatever_was_published_since(floor_of, is_reported, undoing, lost):
    floor = floor_of(lines(run("a", due=at("10:00")), run("b", 10, due=at("11:00"))))
    floor.publish()
    floor.report(*[report("start", "a", "00:00")] * is_reported)
    floor.report({"id": "down", "event": "down", "machine": "A", "at": at("02:00"), "until": at("12:00")})
    floor.replan(at("02:30"))
    floor.publish()
    if undoing == "mended":
        floor.report({"event": "up", "machine": "A", "at": at("03:00")})
    else:
        take_back(floor, "down")

    assert [one["late_hours"] for one in floor.get("outlook", at=at("04:00"))["jobs"]] == [lost, lost]
    assert to_come(floor.replan(at("04:00"))) == {"a": [(0, 6 + lost)], "b": [(6 + lost, 7 + lost)]}


def test_a_start_that_is_taken_back_leaves_nothing_on_its_machine(floor_of):
    jobs = job("a", 2, material="m", due=at("09:00")), job("b", 2, material="n", due=at("04:00"))
    fields = {"machines": {"A": {"mounted": {"material": "n"}}}, "minutes": {"material": 60}, "progress": "reported"}
    floor = floor_of(plant(*jobs, **fields))
    floor.report(report("start", "a", "00:00", id="slip"))
    floor.plan(at("01:00"))
    floor.publish()
    take_back(floor, "slip")

    assert hours(floor.replan(at("02:00"))) == {"b": ("A", 0, 2), "a": ("A", 3, 5)}


@pytest.mark.parametrize(
    ("quantity", "now", "left"), [(500, "12:00", (0, 45)), (500, "00:30", (0.5, 50.5)), (20, "02:00", (0, 1))]
)
def test_a_new_quantity_reaches_work_that_is_only_assumed(floor_of, quantity, now, left):
    floor = floor_of(lines(run("a", 50), minutes={"first": 60}))
    floor.publish()
    ok(floor.client.patch(f"{floor.path}/jobs/a", json={"quantity": quantity}))

    for _ in range(2):
        assert to_come(floor.replan(at(now))) == {"a": [left]}
        floor.publish()


def test_a_corrected_rate_does_not_bring_back_work_that_is_assumed_to_have_ended(floor_of):
    floor = floor_of(lines(run("a", 50)))
    floor.publish()
    ok(floor.client.patch(f"{floor.path}/jobs/a", json={"rates": {"A": 5}}))

    assert to_come(floor.replan(at("12:00"))) == {}


@pytest.mark.parametrize(
    ("leaves", "change", "is_new"),
    [
        (True, {"quantity": 20}, True),
        (True, {"due": at("10:00", 9)}, True),
        (True, {}, False),
        (False, {"due": at("10:00", 9)}, False),
        (False, {"quantity": 200}, False),
        (False, {"quantity": 20, "due": at("10:00", 9)}, True),
    ],
)
def test_a_finished_orders_id_may_come_back_as_a_new_order(floor_of, leaves, change, is_new):
    first = run("a", due=at("10:00"))
    floor = floor_of(lines(first))
    floor.publish()
    floor.report(report("start", "a", "00:00"), report("finish", "a", "10:00"))
    if leaves:
        ok(floor.client.put(f"{floor.path}/jobs", json=[]))
    warnings = " ".join(ok(floor.client.put(f"{floor.path}/jobs", json=[first | change]))["warnings"])

    assert to_come(floor.replan(at("12:00"))) == ({"a": [(0, (first | change)["quantity"] / 10)]} if is_new else {})
    assert ("new orders" in warnings, "stay done" in warnings) == (is_new, not is_new and "due" not in change)
    assert len(floor.get("reports", job="a")["items"]) == (0 if is_new else 2)
    assert [one["id"] for one in floor.get("adherence")["jobs"]] == ["a"]


def test_what_was_read_before_a_report_was_taken_back_can_be_written_back(floor_of):
    floor = floor_of(lines(run("a")))
    floor.report(report("finish", "a", "10:00", id="end", quantity_done=100, machine="A"))
    floor.report({"id": "down", "event": "down", "machine": "A", "at": at("02:00")})
    read = {name: floor.get(name)["items"] for name in ("jobs", "machines")}
    take_back(floor, "end")
    take_back(floor, "down")
    for name, records in read.items():
        ok(floor.client.put(f"{floor.path}/{name}", json=records))

    assert (floor.get("jobs/a"), floor.get("machines/A")["downtime"]) == (run("a"), [])


def test_actuals_that_were_stored_with_a_job_are_removed_by_null(floor_of):
    floor = floor_of(lines(run("a", actuals={"machine": "A", "end": at("10:00")})))

    assert ok(floor.client.patch(f"{floor.path}/jobs/a", json={"actuals": None})) == run("a")


def test_no_plan_and_no_report_moves_the_clock(floor_of):
    now = datetime.now(UTC)
    floor = floor_of(lines(run("a"), run("b"), start=(now + timedelta(days=1)).isoformat(timespec="minutes")))
    floor.publish()
    floor.report({"event": "start", "job": "a"})
    answer = floor.report({"event": "start", "job": "b", "at": "2072-01-04T08:00"})
    lists = floor.get("plan/run-lists")

    assert "more than an hour ahead" in " ".join(answer["warnings"])
    assert (abs(datetime.fromisoformat(lists["now"]) - now) < timedelta(hours=1), lists["rehearsal"]) == (True, False)
    assert (steps_of(floor, "a")[None][0], floor.get("outlook")["unplanned"]) == ("running", [])


def test_a_rehearsals_clock_follows_its_reports_which_keep_their_order(floor_of):
    floor = floor_of(lines(run("a"), meta={"plan_start": at("00:00")}))
    floor.publish()
    answer = floor.report(report("start", "a", "03:00"))
    floor.report({"event": "finish", "job": "a"}, {"event": "start", "job": "a"}, {"event": "pause", "job": "a"})
    lists = floor.get("plan/run-lists")

    assert (lists["now"][:16], lists["rehearsal"], answer["warnings"]) == (at("03:00"), True, [])
    assert steps_of(floor, "a")[None][0] == "paused"


def test_a_plan_on_a_machine_that_has_gone_is_not_published(floor_of):
    floor = floor_of(plant(job("a", on="AB", pin={"machine": "B"})))
    floor.plan()
    ok(floor.client.put(f"{floor.path}/jobs", json=[job("a")]))
    assert floor.client.delete(f"{floor.path}/machines/B").status_code == 204

    answer = floor.client.put(f"{floor.path}/plan", json={"solve": floor.solve})
    assert "machine B" in refused(answer, 409, "not_publishable")["detail"]


def test_history_never_blocks_planning(floor_of):
    first = datetime.fromisoformat(at("00:00")) - timedelta(days=200)
    times = [(first + timedelta(hours=number)).isoformat() + "Z" for number in range(4_000)]
    stops = [{"start": start, "end": end} for start, end in zip(times[::2], times[1::2], strict=True)]
    floor = floor_of(lines(run("old", due="2027-03-28T02:30"), run("a"), machines={"A": {}, "B": {"downtime": stops}}))
    floor.report(report("finish", "old", "00:00", machine="A"), {"event": "down", "machine": "B", "at": at("00:00")})
    ok(floor.client.put(f"{floor.path}/jobs", json=[run("a")]))
    ok(floor.client.put(floor.path, json={"kind": "extrusion", "timezone": "Europe/Berlin"}))

    assert to_come(floor.plan(at("02:00"))) == {"a": [(0, 10)]}
    assert len(floor.get("adherence")["jobs"]) == 1


def test_a_lot_goes_on_at_the_very_moment_at_which_its_first_run_finished(floor_of):
    floor = floor_of(loom(jobs=[{"id": "J", "article": "X", "pieces": 4}]))
    lot = floor.plan()["operations"][0]["lot"]
    floor.publish()
    floor.report(report("start", "J", "00:00", lot=lot), report("finish", "J", "12:00", lot=lot, quantity_done=1))
    assert floor.replan(at("12:00"))["operations"][-1]["lot"] == lot
    floor.publish()
    floor.report(report("start", "J", "12:00", lot=lot))
    assert [line["state"] for line in floor.get("plan/run-lists")["run_lists"][0]["lines"]] == ["done", "running"]

    floor.report(report("finish", "J", "15:00", lot=lot))
    assert (floor.get("jobs/J")["status"], floor.get("jobs/J")["quantity_done"]) == ("done", 4)


def test_units_that_were_assumed_to_be_made_stay_so_when_the_order_is_cut_and_raised_again(floor_of):
    floor = floor_of(lines(run("a")))
    floor.publish()
    for quantity, left in ((60, {}), (90, {}), (150, {"a": [(0, 5)]})):
        ok(floor.client.patch(f"{floor.path}/jobs/a", json={"quantity": quantity}))
        assert to_come(floor.replan(at("12:00"))) == left
        floor.publish()


def test_a_lot_that_finishes_early_is_full_whatever_it_held_at_the_last_replan(floor_of):
    floor = floor_of(loom())
    lot = max(floor.plan()["operations"], key=lambda op: op["pieces"])
    floor.publish()
    floor.report(report("start", "J", "00:00", lot=lot["lot"]))
    floor.replan(at("01:00"))
    floor.publish()
    floor.report(report("finish", "J", "03:00", lot=lot["lot"]))

    assert sorted(one["pieces"] for one in floor.replan(at("03:00"))["lots"]) == sorted(
        [lot["pieces"], 6 - lot["pieces"]]
    )


def test_a_start_resumes_a_paused_lot_although_the_plan_has_more_pieces_for_that_lot(floor_of):
    floor = floor_of(loom(jobs=[{"id": "J", "article": "X", "pieces": 3}]))
    lot = floor.plan()["operations"][0]["lot"]
    floor.publish()
    floor.report(report("start", "J", "00:00", lot=lot))
    ok(floor.client.patch(f"{floor.path}/jobs/J", json={"pieces": 4}))
    assert [op["lot"] for op in floor.replan(at("01:00"))["operations"]] == [lot, lot]
    floor.publish()
    floor.report(
        *(report(event, "J", f"0{hour}:00", lot=lot) for hour, event in enumerate(("pause", "start", "finish"), 2))
    )

    assert pieces_to_come(floor.replan(at("05:00"))) == 1


def test_an_orders_own_count_that_lags_behind_the_assumed_work_gets_a_warning(floor_of):
    floor = floor_of(lines(run("a")))
    floor.publish()
    ok(floor.client.patch(f"{floor.path}/jobs/a", json={"quantity_done": 10}))

    assert "the records do not say so: job a;" in " ".join(floor.replan(at("12:00"))["warnings"])


def test_a_paused_loads_name_means_that_load_after_a_replan(floor_of):
    jobs = [
        {"id": name, "quantity": units, "size": 1, "hours": 4, "due": at("06:00")}
        for name, units in (("a", 15), ("b", 5))
    ]
    oven = {"kind": "oven", "start": at("00:00"), "machines": [{"id": "O", "capacity": 10}], "jobs": jobs}
    floor = floor_of(oven | {"progress": "reported"})
    (name,) = (op["batch"] for op in floor.plan()["operations"] if op["quantity"] == 10)
    floor.publish()

    def scan(event, now):
        floor.report({"event": event, "batch": name, "at": at(now)})

    scan("start", "00:00")
    floor.replan(at("01:00"))
    floor.publish()
    scan("pause", "02:00")
    schedule = floor.replan(at("03:00"))
    assert {op["job"] for op in schedule["operations"] if op["batch"] == name} <= {"a"}
    assert f"load {name} of job a was paused with 10 of its 10 unmade" in " ".join(schedule["warnings"])
    floor.publish()
    scan("start", "03:00")
    scan("finish", "07:00")
    assert steps_of(floor, "a") == {name: ("done", 10, 10, 0), None: ("waiting", 5, 0, 0)}
    assert steps_of(floor, "b") == {None: ("waiting", 5, 0, 0)}


def test_a_breakdown_on_a_saturday_that_is_worked_as_a_weekday_lasts_to_the_end_of_the_shift(floor_of):
    shifts = [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "06:00", "to": "14:00"}]
    floor = floor_of(lines(run("a"), shifts=shifts, holidays={"country": "CN"}))
    (stored,) = floor.report({"event": "down", "machine": "A", "at": "2024-10-12T12:00"})["items"]

    assert stored["until"][11:16] == "14:00"


def test_a_running_load_keeps_its_name_when_one_of_its_jobs_is_finished_apart(floor_of):
    jobs = [{"id": name, "quantity": 5, "size": 1, "hours": 4} for name in "JK"]
    floor = floor_of({"kind": "oven", "start": at("00:00"), "machines": [{"id": "O", "capacity": 10}], "jobs": jobs})
    floor.publish()
    floor.report({"event": "start", "batch": "B1", "at": at("00:00")}, report("finish", "J", "03:00", batch="B1"))
    ok(floor.client.patch(f"{floor.path}/jobs/J", json={"quantity": 12}))

    assert [op["batch"] for op in floor.replan(at("03:00"))["operations"] if op["job"] == "K"] == ["B1"]
    floor.publish()
    assert [job["slip_hours"] for job in floor.get("outlook", at=at("03:00"))["jobs"]] == [0, 0]


def started_lot(floor_of, pieces):
    floor = floor_of(loom(jobs=[{"id": "J", "article": "X", "pieces": pieces}]))
    lot = floor.plan()["operations"][0]["lot"]
    floor.publish()
    floor.report(report("start", "J", "00:00", lot=lot))
    return floor, lot


def test_a_loom_weaves_its_scrap_again(floor_of):
    floor, lot = started_lot(floor_of, 4)
    floor.report(report("finish", "J", "06:00", lot=lot, quantity_done=4, scrap=2))
    assert steps_of(floor, "J") == {lot: ("done", 4, 4, 2)}


def test_a_lot_grows_with_its_count(floor_of):
    floor, lot = started_lot(floor_of, 2)
    ok(floor.client.patch(f"{floor.path}/jobs/J", json={"pieces": 4}))
    floor.report(report("finish", "J", "04:00", lot=lot, quantity_done=4))
    assert steps_of(floor, "J") == {lot: ("done", 4, 4, 0)}


def test_what_a_lot_has_made_before_a_pause_is_not_on_the_run_list_to_make(floor_of):
    floor, lot = started_lot(floor_of, 4)
    floor.report(report("pause", "J", "01:00", lot=lot, quantity_done=1))
    floor.replan(at("02:00"))
    floor.publish()
    lines = [line for line in floor.get("plan/run-lists")["run_lists"][0]["lines"] if line["type"] == "run"]
    assert sum(line["left"] for line in lines if line["state"] != "done") == 3


@pytest.mark.parametrize("is_replanned", [True, False])
def test_a_machine_stays_set_up_for_a_job_that_has_moved_to_another(floor_of, is_replanned):
    jobs = run("a", material="m", rates={"A": 10, "B": 10}), run("b", 10, material="n", release=at("03:00"))
    machines = {"A": {"mounted": {"material": "n"}}, "B": {}}
    floor = floor_of(lines(*jobs, machines=machines, minutes={"material": 60}, progress="reported"))
    floor.publish()
    floor.report(report("start", "a", "01:00", machine="A"), report("pause", "a", "02:00"))
    if is_replanned:
        floor.replan(at("02:00"))
        floor.publish()
    floor.report(report("start", "a", "03:00", machine="B"))
    for now in ("04:00", "05:00"):
        assert hours(floor.replan(at(now)))["b"] == ("A", 1, 2)
        floor.publish()


def test_a_machine_holds_what_a_finished_orders_product_was_made_of(floor_of):
    jobs = [{"id": name, "product": "P", "quantity": 10} for name in "ab"]
    products = [{"id": "P", "rates": {"A": 10}, "material": "m"}]
    floor = floor_of(lines(*jobs, products=products, minutes={"material": 60}, progress="reported"))
    floor.publish()
    floor.report(report("start", "a", "00:00"), report("finish", "a", "01:00"))
    ok(floor.client.patch(f"{floor.path}/products/P", json={"material": "n"}))
    assert hours(floor.replan(at("02:00")))["b"] == ("A", 1, 2)


@pytest.mark.parametrize("names", ["ab", "ba"])
def test_of_two_starts_in_one_moment_the_one_that_was_planned_first_has_the_machine(floor_of, names):
    floor = floor_of(
        lines(run("a", 50, material="m"), run("b", 50, material="n", due=at("01:00")), minutes={"material": 60})
    )
    floor.publish()
    warnings = [text for name in names for text in floor.warnings_of(report("start", name, "00:00"))]

    assert any("job a has no finish on A" in text for text in warnings)
    assert to_come(floor.replan(at("01:00"))) == {"b": [(0, 4)], "a": [(5, 10)]}
    floor.report(report("finish", "b", "00:00", id="at once"))
    assert steps_of(floor, "a")[None][0] == "running"
    take_back(floor, "at once")
    assert steps_of(floor, "a")[None][0] == "paused"


def test_of_two_runs_that_a_problem_has_begun_in_one_moment_one_has_the_machine(floor_of):
    begun = {"machine": "A", "start": at("00:00")}
    schedule = floor_of(lines(run("a", 50, actuals=begun), run("b", 50, actuals=begun))).plan(at("01:00"))

    assert to_come(schedule) == {"a": [(0, 4)], "b": [(4, 9)]}
    assert any("job b has no finish" in text for text in schedule["warnings"])
