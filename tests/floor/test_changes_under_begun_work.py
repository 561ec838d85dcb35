"""Records that change under work that is running or frozen."""

import pytest

from tests.shops.jobshop.plants import order, step
from tests.shops.jobshop.plants import plant as routed_plant
from tests.support.extrusion import job, plant
from tests.support.floor import at, report, to_come
from tests.support.service import ok
from tests.support.solves import QUICK


def change(floor, record, **fields):
    ok(floor.client.patch(f"{floor.path}/{record}", json=fields))


def warnings(schedule):
    return " ".join(schedule["warnings"])


@pytest.mark.parametrize("is_changed_first", [False, True])
def test_a_line_holds_the_die_that_its_run_was_begun_with(floor_of, is_changed_first):
    jobs = job("a", 4, die="D", due=at("04:00"), priority=9), job("b", 1, die="E"), job("c", 1, "B", die="D")
    floor = floor_of(plant(*jobs, minutes={"die": 60}))
    floor.publish()
    if is_changed_first:
        change(floor, "jobs/a", die="E")
    floor.report(report("start", "a", "00:00"))
    change(floor, "jobs/a", die="E")
    for _ in range(2):
        schedule = floor.replan(at("01:00"))
        work = to_come(schedule)
        assert work["b"] == ([(3, 4)] if is_changed_first else [(4, 5)])
        assert is_changed_first or work["c"][0][0] >= 3
        assert ("hold what it had then: die D" in warnings(schedule)) != is_changed_first
        floor.publish()


@pytest.mark.parametrize(("clock", "left"), [("04:00", {"a": [(0, 8)]}), ("09:00", {})])
def test_a_machines_new_pace_reaches_work_that_is_assumed_to_be_under_way(floor_of, clock, left):
    floor = floor_of(plant(job("a", 8)))
    floor.publish()
    change(floor, "machines/A", efficiency=0.5)
    for _ in range(2):
        assert to_come(floor.replan(at(clock))) == left
        floor.publish()


def test_frozen_work_that_would_now_end_too_early_is_planned_again(floor_of):
    floor = floor_of(plant(job("a", 2, release=at("04:00"), due=at("07:00")), max_early_hours=4))
    floor.publish()
    change(floor, "jobs/a", due=at("20:00"))
    schedule = floor.replan(at("01:00"), freeze_hours=8)
    assert to_come(schedule) == {"a": [(13, 15)]}
    assert "job a was frozen, but is planned again: max_early_hours" in warnings(schedule)


@pytest.mark.parametrize(
    ("record", "field", "clock"), [("crews/S", "size", "00:30"), ("dies/D", "copies", "02:00")], ids=["crew", "die"]
)
def test_too_few_of_a_crew_or_a_die_for_begun_work_get_a_warning(floor_of, record, field, clock):
    jobs = (job(name, 4, name.upper(), die="D", due=at("05:00")) for name in "ab")
    floor = floor_of(plant(*jobs, minutes={"first": 60}, dies={"D": {"copies": 2}}, crews=[{"id": "S", "size": 2}]))
    floor.publish()
    assert "at once" not in warnings(floor.replan(at(clock)))
    change(floor, record, **{field: 1})
    assert f"has {field} 1, but jobs a and b have it at once" in warnings(floor.replan(at(clock)))


def test_a_finish_of_the_whole_order_speaks_of_no_later_step(floor_of):
    jobs = [order("J", step("10", 1), step("20", 1))]
    floor = floor_of({"kind": "jobshop", "start": at("00:00"), "machines": [{"id": "A"}], "jobs": jobs})
    floor.publish()
    (warning,) = floor.warnings_of(report("finish", "J", "02:00"))
    assert "has no report on step 10, but is reported as finished" in warning


@pytest.mark.parametrize("kind", ["extrusion", "jobshop"])
@pytest.mark.parametrize("first_event", ["start", "setup"])
def test_work_that_is_set_up_early_waits_for_its_die(floor_of, kind, first_event):
    def job(name, machine, run_hours):
        work = {"hours": {machine: run_hours}, "setup_minutes": 60}
        return (
            {"id": name, **work, "die": "D"}
            if kind == "extrusion"
            else {"id": name, "steps": [{"id": 1, **work, "tool": "D"}]}
        )

    problem = {"kind": kind, "start": at("00:00"), "machines": [{"id": "A"}, {"id": "B"}]}
    problem |= {"dies" if kind == "extrusion" else "tools": [{"id": "D"}], "jobs": [job("c", "A", 6), job("b", "B", 4)]}
    floor = floor_of(problem)
    floor.publish()
    floor.report(report(first_event, "c", "01:00"), report("setup", "b", "01:15"))
    first, second = floor.replan(at("01:30"))["operations"]

    assert second["start_hours"] - first["end_hours"] == pytest.approx(0.75 if kind == "extrusion" else 0)


@pytest.mark.parametrize(
    ("kind", "work"),
    [
        ("jobshop", {"steps": [{"id": 1, "rates": {"A": 40}}, {"id": 2, "rates": {"A": 80}}]}),
        ("extrusion", {"rates": {"A": 24}}),
    ],
)
def test_an_order_that_the_plan_lacks_keeps_its_expected_end_when_it_is_paused(floor_of, kind, work):
    problem = (routed_plant(order("K", step(1, 1, "B"))) if kind == "jobshop" else plant(job("K", 1, "B"))) | {
        "start": at("00:00")
    }
    floor = floor_of(problem | {"machines": [{"id": "A"}, {"id": "B"}]})
    floor.publish()
    ok(floor.client.put(f"{floor.path}/jobs/C", json={"quantity": 80, "due": at("01:00"), **work}), 201)
    floor.report(report("start", "C", "00:00", machine="A"), report("pause", "C", "00:30", quantity_done=20))
    (expected,) = (one for one in floor.get("outlook", at=at("00:30"))["jobs"] if one["id"] == "C")

    assert (expected["late_hours"], expected["machines"]) == (2, ["A"])


def test_the_outlook_runs_steps_that_are_pinned_to_one_start_as_one_load(floor_of):
    jobs = [order("J", step(1, 3), due=at("03:00")), order("K", step(1, 3), release=at("04:00"))]
    floor = floor_of(
        routed_plant(*jobs, machines={"A": {"capacity": 2}}) | {"start": at("00:00"), "progress": "reported"}
    )
    floor.publish()
    for name in "JK":
        ok(floor.client.patch(f"{floor.path}/jobs/{name}", json={"pin": {"machine": "A", "start": at("20:00")}}))
    outlook = floor.get("outlook", at=at("00:00"))

    assert ([one["expected_end"][11:16] for one in outlook["jobs"]], outlook["warnings"]) == (["23:00"] * 2, [])


def test_the_ledger_names_every_machine_that_a_step_was_on(floor_of):
    floor = floor_of(routed_plant(order("J", step(1, 3, "AB"))) | {"start": at("00:00")})
    floor.report(report("start", "J", "00:00", machine="B"), report("pause", "J", "01:00"))
    floor.report(report("start", "J", "02:00", machine="A"))

    assert floor.get("progress")["items"][0]["steps"][0]["machines"] == ["B", "A"]


@pytest.mark.parametrize("clock", ["05:00", "07:00"])
def test_nothing_is_assumed_of_work_that_gets_a_new_step_before_it(floor_of, clock):
    saw, mill = step(10, 2), step(20, 4, "B")
    floor = floor_of(routed_plant(order("J", saw, mill), machines={"C": {}}) | {"start": at("00:00")})
    floor.publish()
    ok(floor.client.patch(f"{floor.path}/jobs/J", json={"steps": [saw, step(15, 1, "C"), mill]}))

    assert to_come(floor.replan(at(clock))) == {"J/15": [(0, 1)], "J/20": [(1, 5)]}


def test_nothing_is_assumed_of_an_order_whose_release_has_been_put_off(floor_of):
    floor = floor_of(routed_plant(order("J", step(10, 2), step(20, 4, "B"))) | {"start": at("00:00")})
    floor.publish()
    ok(floor.client.patch(f"{floor.path}/jobs/J", json={"release": at("12:00")}))
    schedule = floor.replan(at("07:00"))

    assert to_come(schedule) == {"J/10": [(5, 7)], "J/20": [(7, 11)]}
    assert "is released only" in schedule["warnings"][0]


def test_a_run_list_gives_steps_that_have_started_their_whole_quantity(floor_of):
    floor = floor_of(routed_plant(order("J", step(10, 1), step(20, 4, "B"), quantity=40)) | {"start": at("00:00")})
    floor.publish()
    floor.report(report("start", "J", "00:00", step="10"), report("finish", "J", "01:00", step="10"))
    floor.report(
        report("start", "J", "01:00", step="20"), report("progress", "J", "02:00", step="20", quantity_done=10)
    )
    floor.plan(at("02:00"))
    floor.publish()

    assert {line["quantity"] for one in floor.get("plan/run-lists")["run_lists"] for line in one["lines"]} == {40}


@pytest.mark.parametrize("kind", ["extrusion", "jobshop"])
def test_a_replan_counts_moves_from_the_published_plan_when_work_is_delayed(floor_of, kind):
    jobs = [("a", {"A": 2}, {"due": at("02:00")}), ("c", {"A": 2}, {"release": at("02:00")})]
    jobs += [("b", {"A": 3, "B": 4}, {"release": at("01:30"), "due": at("05:00")})]
    if kind == "extrusion":
        problem = plant(*({"id": name, "hours": hours, **dates} for name, hours, dates in jobs))
    else:
        orders = (order(name, {"id": 1, "hours": hours}, **dates) for name, hours, dates in jobs)
        problem = routed_plant(*orders)
    floor = floor_of(problem | {"start": at("00:00")})
    published = {op["job"]: op["start"] for op in floor.plan()["operations"]}
    floor.publish()
    floor.report(report("start", "a", "01:00"))

    afresh = floor.replan(at("01:00"), options=QUICK | {"steadiness": 0})
    assert {op["job"]: op["start"] for op in afresh["operations"]}["c"] == published["c"]


def test_a_sheet_of_reports_gives_a_steps_count(floor_of):
    floor = floor_of(routed_plant(order("J", step(10, 1), step(20, 4), quantity=60)) | {"start": at("00:00")})
    ok(
        floor.client.post(
            f"{floor.path}/reports", content="event,job,step,quantity_done,Description\nprogress,J,10,45,"
        )
    )

    assert [one["good"] for one in floor.get("progress")["items"][0]["steps"]] == [45, 0]


@pytest.mark.parametrize("kind", ["extrusion", "jobshop"])
@pytest.mark.parametrize(("made", "end"), [(0, "11:30"), (20, "09:30")])
def test_the_outlook_keeps_an_order_whose_machine_is_deleted(floor_of, kind, made, end):
    def record(**rates):
        work = {"rates": rates} if kind == "extrusion" else {"steps": [{"id": "10", "rates": rates}]}
        return {"id": "a", "quantity": 100, **work}

    names = {"step": "10"} if kind == "jobshop" else {}
    settings = {"start": at("00:00"), "progress": "reported", "objective": "makespan"}
    base = plant(job("a", on="AB")) if kind == "extrusion" else {"kind": kind, "machines": [{"id": "A"}, {"id": "B"}]}
    floor = floor_of(base | settings | {"jobs": [record(A=10, B=20)]})
    floor.publish()
    if made:
        floor.report(
            report("start", "a", "00:00", **names), report("progress", "a", "01:00", quantity_done=made, **names)
        )
    ok(floor.client.put(f"{floor.path}/jobs/a", json=record(A=10)))
    assert floor.client.delete(f"{floor.path}/machines/B").status_code == 204

    found = ok(floor.client.get(f"{floor.path}/outlook", params={"at": at("01:30")}))

    assert [(row["machine"], row["expected_end"][:16]) for row in found["jobs"]] == [("A", at(end))]
    assert found["unplanned"] == []
    assert ("was on B, which is gone" in warnings(found)) == bool(made)
