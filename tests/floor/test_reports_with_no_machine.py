"""Where work is taken to run when its report names no machine."""

import pytest

from tests.shops.jobshop.plants import order, step
from tests.shops.jobshop.plants import plant as routed_plant
from tests.support.clock import Clock
from tests.support.extrusion import job, plant
from tests.support.floor import Floor
from tests.support.service import Service, ok


def past(clock):
    return f"2026-01-05T{clock}"


def scan(event, clock, job="a", **fields):
    return {"event": event, "job": job, "at": past(clock), **fields}


def machine_of(floor, job="a"):
    actuals = floor.get(f"jobs/{job}")["actuals"]
    return actuals.get("operations", [actuals])[-1]["machine"]


def pin(floor, machine):
    ok(floor.client.patch(f"{floor.path}/jobs/a", json={"pin": {"machine": machine}}))


PLANTS = {
    "extrusion": plant(job("a", 5, "ABC")),
    "jobshop": routed_plant(order("a", step("10", 5, "ABC"))),
    "oven": {
        "kind": "oven",
        "machines": [{"id": name, "capacity": 10} for name in "ABC"],
        "jobs": [{"id": "a", "quantity": 10, "size": 1, "hours": 5}],
    },
}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("late")
    with Service(folder, clock=Clock(folder / "clock", past("05:00+00:00")), workers=1) as service:
        yield service.start()


@pytest.fixture
def publish(service):
    def at_that_time(floor, clock):
        service.clock.set(past(f"{clock}+00:00"))
        floor.publish()
        service.clock.set(past("20:00+00:00"))

    return at_that_time


@pytest.fixture
def planned_on_a(service, publish):
    def published(kind="jobshop", **fields):
        settings = {"start": past("06:00"), "timezone": "UTC", "progress": "reported"}
        floor = Floor(service.client, PLANTS[kind] | settings | fields)
        pin(floor, "A")
        floor.plan()
        publish(floor, "05:00")
        return floor

    return published


@pytest.fixture
def move(publish):
    def replanned(floor, machine, start="08:00", published="08:10"):
        pin(floor, machine)
        floor.replan(past(start))
        publish(floor, published)

    return replanned


@pytest.mark.parametrize("kind", PLANTS)
@pytest.mark.parametrize(("clock", "machine"), [("06:05", "A"), ("08:05", "A"), ("08:15", "B")])
def test_a_start_goes_by_the_plan_that_was_published_then(planned_on_a, move, kind, clock, machine):
    floor = planned_on_a(kind)
    move(floor, "B")
    floor.report(scan("start", clock))
    assert machine_of(floor) == machine


def test_a_rehearsals_plan_counts_from_its_start(planned_on_a, move):
    floor = planned_on_a(meta={"plan_start": past("06:00")})
    move(floor, "B", published="05:01")
    floor.report(scan("start", "06:05"))
    assert machine_of(floor) == "A"


def test_a_late_run_is_held_against_its_own_plan(planned_on_a, move):
    floor = planned_on_a("extrusion")
    move(floor, "B", "12:00", "12:00")
    floor.report(scan("start", "06:00"), scan("finish", "11:00"))
    (finished,) = floor.get("adherence", **{"from": past("00:00"), "to": past("23:00")})["jobs"]
    assert (finished["machine"], finished["version"], finished["slip_hours"]) == ("A", 1, 0)


def test_a_late_start_corrects_the_machine_that_a_later_plan_gave_to_a_count(planned_on_a, move):
    floor = planned_on_a()
    move(floor, "B")
    floor.report(scan("progress", "08:30", step="10", remaining_hours=2))
    floor.report(scan("start", "06:05", step="10"))
    assert machine_of(floor) == "A"


def test_a_start_that_only_a_later_plan_places_gets_a_warning(planned_on_a, move):
    floor = planned_on_a("extrusion")
    ok(floor.client.put(f"{floor.path}/jobs/n", json=job("n", 1, "BC", pin={"machine": "C"})), 201)
    move(floor, "A")
    (warning,) = floor.warnings_of(scan("start", "07:00", "n"))
    assert "is taken to be on C, where a later plan has it" in warning
    assert machine_of(floor, "n") == "C"


@pytest.mark.parametrize("kind", PLANTS)
@pytest.mark.parametrize("is_one_request", [False, True])
def test_paused_work_resumes_where_it_was_paused(planned_on_a, kind, is_one_request):
    floor = planned_on_a(kind)
    load = {"batch": "B1"} if kind == "oven" else {}
    scans = [
        scan("start", "06:00", machine="B", **load),
        scan("pause", "07:00", **load),
        scan("start", "07:30", **load),
    ]
    for request in [scans] if is_one_request else zip(scans):
        floor.report(*request)
    assert machine_of(floor) == "B"


@pytest.mark.parametrize("kind", ["extrusion", "jobshop"])
@pytest.mark.parametrize(("clock", "machine"), [("07:30", "B"), ("08:30", "C")])
def test_a_plan_that_was_published_since_the_pause_moves_the_rest(planned_on_a, move, kind, clock, machine):
    floor = planned_on_a(kind)
    floor.report(scan("start", "06:00", machine="B"), scan("pause", "07:00"))
    move(floor, "C")
    floor.report(scan("start", clock))
    assert machine_of(floor) == machine


def test_a_plan_that_knew_of_the_pause_moves_the_rest_whatever_the_servers_clock_said(planned_on_a, move):
    floor = planned_on_a()
    floor.report(scan("start", "06:00", machine="B"), scan("pause", "07:00"))
    move(floor, "C", published="05:01")
    floor.report(scan("start", "08:30"))
    assert machine_of(floor) == "C"


@pytest.mark.parametrize("kind", PLANTS)
@pytest.mark.parametrize("is_one_request", [False, True])
def test_rework_goes_to_the_machine_that_did_the_work(planned_on_a, kind, is_one_request):
    floor = planned_on_a(kind)
    part = {"oven": {"batch": "B1"}, "jobshop": {"step": "10"}}.get(kind, {})
    scans = [
        scan("start", "06:00", machine="B", **part),
        scan("finish", "11:00", **part),
        scan("start", "12:00", **part),
    ]
    for request in [scans] if is_one_request else zip(scans):
        floor.report(*request)
    assert machine_of(floor) == "B"


def test_a_start_finds_its_plan_behind_many_later_ones(planned_on_a, move, publish):
    floor = planned_on_a()
    move(floor, "B")
    move(floor, "C", "09:00", "09:00")
    for minute in range(10, 20):
        publish(floor, f"09:{minute}")
    floor.report(scan("start", "08:15"))
    assert machine_of(floor) == "B"
