"""People and material in a stored plant: its records, its outlook, promises, advice and observed rates."""

import pytest

import plantsched
from plantsched.app.what_if.levers import candidates
from tests.supplies.days import START, away, crew, hour, plan, plant_of
from tests.support.extrusion import EVERY_DAY, shift
from tests.support.floor import Floor
from tests.support.service import ok

EARLY = [shift("06:00", "14:00", EVERY_DAY)]


@pytest.fixture
def floor(embedded):
    """Ann runs the mills. Each of two orders takes 4 h and 8 of the 20 kg of resin."""
    product = {"id": "P", "needs": {"resin": 1}, "steps": [{"id": "10", "rates": {"Mills": 2}}]}
    problem = {
        "kind": "jobshop",
        "start": START,
        "machines": [{"id": "M1", "group": "Mills"}, {"id": "Saw"}],
        "crews": [crew("Ann", ["Mills"], shifts=EARLY)],
        "materials": [{"id": "resin", "unit": "kg", "stock": 20}],
        "products": [product],
        "jobs": [{"id": name, "product": "P", "quantity": 8, "due": hour(due)} for name, due in (("J", 4), ("K", 48))],
    }
    floor = Floor(embedded.client, problem)
    floor.publish()
    return floor


def test_a_material_or_a_skill_that_is_in_use_cannot_be_removed(floor):
    material = floor.client.delete(f"{floor.path}/materials/resin")
    ok(floor.client.patch(f"{floor.path}/products/P", json={"steps": {"10": {"rates": {"Mills": None, "Saw": 2}}}}))
    machine = floor.client.delete(f"{floor.path}/machines/M1")
    ok(floor.client.patch(f"{floor.path}/machines/M1", json={"group": "Lathes"}))
    solve = floor.client.post("/v1/solves", json={"plant": floor.plant})

    assert (material.status_code, machine.status_code, solve.status_code) == (409, 409, 422)
    assert "material resin is needed by product P" in material.text
    assert "group Mills is needed by crew Ann" in machine.text
    assert "crew Ann needs machine or group Mills" in solve.text


def test_the_outlook_and_the_tablet_notice_an_absence_and_a_shortage(floor):
    ok(floor.client.patch(f"{floor.path}/crews/Ann", json={"downtime": away(0, 2)}))
    ok(floor.client.patch(f"{floor.path}/materials/resin", json={"stock": 10}))

    outlook = floor.get("outlook", at=START)

    assert [(job["id"], job["slip_hours"], job["cause"][:11]) for job in outlook["jobs"]] == [("J", 2, "Ann is away")]
    assert [job["id"] for job in outlook["left_out"]] == outlook["unplanned"] == ["K"]
    assert {"crews", "materials"} <= set(floor.get("plan/run-lists")["run_lists"][0]["changes"])


def test_a_promise_waits_for_people_and_takes_no_other_orders_material(floor):
    def ask(quantity, **fields):
        job = {"product": "P", "quantity": quantity, **fields}
        return floor.client.post(f"{floor.path}/promise", json={"job": job, "start": START})

    small, large, urgent = ok(ask(4)), ask(6), ask(6, due=hour(3))

    assert (small["end"][:16], small["rushed"]["end"][:16]) == (hour(6)[:16], hour(2)[:16])
    assert (large.status_code, urgent.status_code) == (409, 409)
    assert "is short of 2 kg of resin" in large.text
    assert "only with the material of K" in urgent.text


@pytest.mark.parametrize(("start", "end", "rates"), [(6, 26, [2]), (6, 10, [2]), (10, 12, [4]), (6, 20, [])])
def test_a_rate_goes_by_the_time_that_somebody_was_there(floor, start, end, rates):
    floor.report(*({"event": event, "job": "J", "at": hour(at)} for event, at in (("start", start), ("finish", end))))

    found = floor.get("adherence", **{"from": hour(0), "to": hour(48)})

    assert [rate["observed"] for rate in found["rates"]] == rates


def test_advice_calls_somebody_in_for_an_extra_shift(embedded):
    problem = plant_of("jobshop", ("J", 12, "A", {}), shifts=EARLY, crews=[crew("Ann")])
    solve = embedded.client.solve(problem=problem, options={"max_evaluations": 200, "threads": 1})["id"]

    ok(embedded.client.post(f"/v1/solves/{solve}/advice", json={"max_evaluations": 200, "threads": 1}), 202)
    advice = ok(embedded.client.get(f"/v1/solves/{solve}/advice", params={"wait": 60}))

    assert [(set(item["changes"]), item["gain"]) for item in advice["items"]] == [({"machines", "crews"}, 16)]


def test_no_extra_shift_is_tried_while_everybody_is_away():
    problem = plant_of("jobshop", ("J", 12, "A", {}), shifts=EARLY, crews=[crew("Ann", downtime=away(8, 24))])
    result = plan(problem)

    assert [lever for lever in candidates(result.week, result.schedule, 24) if lever.name == "overtime"] == []


def test_a_plan_file_hands_on_its_people_and_what_was_drawn(tmp_path):
    supplies = {"crews": [crew("Ann")], "materials": [{"id": "resin", "stock": 5}]}
    problem, file = plant_of("jobshop", ("J", 6, "A", {"needs": {"resin": 5}}), **supplies), tmp_path / "monday.plan"
    plantsched.solve(problem, method="edd").save(file)

    schedule = plantsched.solve(problem, method="edd", previous=file, start=hour(2)).schedule

    assert [(row["crew"], row["start_hours"], row["end_hours"]) for row in schedule["staffing"]] == [("Ann", -2, 4)]
    assert any("use it twice: resin" in text for text in schedule["warnings"])


def test_an_operators_page_has_the_running_work_of_an_order_that_is_left_out(floor):
    steps = [{"id": "10", "hours": {"M1": 6}}, {"id": "20", "hours": {"Saw": 1}, "needs": {"resin": 20}}]
    ok(floor.client.put(f"{floor.path}/jobs", json=[{"id": "L", "steps": steps}]))
    floor.plan()
    floor.publish()
    floor.report({"event": "start", "job": "L", "step": "10", "at": START})
    ok(floor.client.patch(f"{floor.path}/materials/resin", json={"stock": 0}))
    floor.replan(hour(2))
    floor.publish()

    lists = {one["machine"]: one["lines"] for one in floor.get("plan/run-lists")["run_lists"]}

    assert [(line["what"], line["job"], line["state"]) for line in lists["M1"]] == [("Run, step 10", "L", "running")]
    assert [(line["what"], line["job"], line["end_hours"]) for line in lists["Ann"]] == [("Run M1, step 10", "L", 4)]
