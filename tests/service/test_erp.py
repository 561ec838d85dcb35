"""An ERP's whole way, with nothing but httpx."""

import uuid

import pytest

from tests.support.service import ok, refused
from tests.support.solves import QUICK, example

PROOF = {"time_limit_seconds": 200}  # it stops on the proof, long before this


def test_the_example_stored_record_by_record_is_planned_to_its_proved_optimum(client):
    problem, plant = example(), f"/v1/plants/{uuid.uuid4()}"
    ok(client.put(plant, json={"kind": "extrusion", "timezone": problem["timezone"]}), 201)
    for collection in ("machines", "dies", "jobs"):
        for record in problem[collection]:
            ok(client.put(f"{plant}/{collection}/{record['id']}", json=record), 201)

    body = {"plant": plant.rpartition("/")[2], "start": problem["start"], "options": PROOF}
    accepted = client.post("/v1/solves", json=body)
    solve = ok(client.get(accepted.headers["Location"], params={"wait": 230}))
    schedule = ok(client.get(accepted.headers["Location"] + "/schedule"))

    assert (accepted.status_code, solve["status"], solve["error"]) == (202, "succeeded", None)
    assert (round(schedule["objective"]["value"], 2), schedule["objective"]["optimal"]) == (106.81, True)
    assert schedule["kpis"]["setup_hours"] == 13.25
    assert ">J4<" in client.get(accepted.headers["Location"] + "/gantt.svg").text


def test_the_example_sent_inline_is_planned_to_its_proved_optimum(client):
    objective = client.schedule(client.solve(problem=example(), options=PROOF)["id"])["objective"]

    assert (round(objective["value"], 2), objective["optimal"]) == (106.81, True)


def test_a_replan_keeps_running_work_and_survives_a_deleted_order_and_a_breakdown(client, plant):
    monday = client.solve(plant=plant, start="2027-01-04T06:00", options=QUICK)["id"]
    operations = client.schedule(monday)["operations"]
    running, last = operations[0], operations[-1]
    breakdown = {"downtime": [{"start": "2027-01-04T10:00", "end": "2027-01-04T12:00", "reason": "gearbox"}]}
    ok(client.patch(f"/v1/plants/{plant}/machines/{running['machine']}", json=breakdown))
    assert client.delete(f"/v1/plants/{plant}/jobs/{last['job']}").status_code == 204

    replan = client.solve(plant=plant, previous=monday, start="2027-01-04T09:00", options=QUICK)
    kept = [op for op in client.schedule(replan["id"])["operations"] if op["job"] == running["job"]]

    assert [(op["machine"], op["start"], op["frozen"]) for op in kept] == [(running["machine"], running["start"], True)]
    assert kept[0]["end_hours"] == pytest.approx(running["end_hours"] - 3 + 2)
    assert any(running["job"] in warning for warning in replan["warnings"])
    assert ok(client.get(f"/v1/solves/{replan['id']}/compare/{monday}"))["removed"] == [last["job"]]


def test_a_trial_order_is_planned_and_priced_but_not_stored(client, plant):
    week = {"plant": plant, "start": "2027-01-04T06:00", "options": QUICK}
    rush = {"id": "RUSH", "hours": {"E2": 6}, "due": 1, "priority": 100}
    without, trial = client.solve(**week), client.solve(**week, extra_jobs=[rush])
    comparison = ok(client.get(f"/v1/solves/{trial['id']}/compare/{without['id']}"))

    assert trial["extra_jobs"] == comparison["added"] == ["RUSH"]
    assert comparison["objective"]["change"] > 500
    assert ok(client.get(f"/v1/solves/{trial['id']}/problem"))["jobs"][-1]["id"] == "RUSH"
    refused(client.get(f"/v1/plants/{plant}/jobs/RUSH"), 404, "not_found")


def test_a_solve_keeps_its_own_copy_when_its_plant_is_deleted(client, plant):
    solve = client.submit(plant=plant, start="2027-01-04T06:00", options=QUICK)
    assert client.delete(f"/v1/plants/{plant}").status_code == 204

    assert client.await_end(solve)["status"] == "succeeded"
    assert len(client.schedule(solve)["jobs"]) == 8


def test_the_checker_names_what_a_foreign_plan_breaks(client, plant):
    overlapping = [
        {"job": "J1", "machine": "E2", "start": "2027-01-04T08:00", "end": "2027-01-04T16:00"},
        {"job": "J7", "machine": "E2", "start": "2027-01-04T10:00", "end": "2027-01-04T20:00"},
    ]
    body = {"plant": plant, "start": "2027-01-04T06:00", "operations": overlapping}

    assert {"J1", "J7"} in [set(found["jobs"]) for found in ok(client.post("/v1/checks", json=body))["violations"]]
