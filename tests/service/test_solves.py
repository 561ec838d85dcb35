import json
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from plantsched.app.store import documents, solves
from tests.support.processes import eventually
from tests.support.service import ok, refused
from tests.support.solves import ENDLESS, QUICK, busy_week, example, metric, quick_solve, start_endless


def pointers(response):
    return [error["pointer"] for error in refused(response, 422, "invalid_input")["errors"]]


def newest(client):
    return ok(client.get("/v1/solves", params={"limit": 1}))["items"][:1]


def cancel(client, solve):
    return ok(client.post(f"/v1/solves/{solve}/cancel"))


def test_a_submission_lists_the_faults_of_all_its_parts_and_stores_nothing(client):
    problem, before = example(), [solve["id"] for solve in newest(client)]
    problem["jobs"][3]["die"] = "D9"
    problem["jobs"][5]["quantity"] = float("nan")
    body = {"problem": problem, "options": {"method": "anealing"}, "extra_jobs": [{"id": "R"}], "freeze_hour": 1}

    assert set(pointers(client.post("/v1/solves", content=json.dumps(body)))) == {
        "/problem/jobs/3/die",
        "/problem/jobs/5/quantity",
        "/extra_jobs/0",
        "/options/method",
        "/freeze_hour",
    }
    assert [solve["id"] for solve in newest(client)] == before


@pytest.mark.parametrize(
    ("body", "pointer"),
    [
        ({}, "/problem"),
        ([], ""),
        ({"plant": "nowhere"}, "/plant"),
        (quick_solve(plant="north"), "/problem"),
        (quick_solve(start="2027-03-14T02:30"), "/start"),
        (quick_solve(previous="nothing"), "/previous"),
        (quick_solve(freeze_hours=4), "/freeze_hours"),
        (quick_solve(options={"parameters": {"heat": 1}}), "/options/parameters/heat"),
    ],
)
def test_a_bad_request_is_refused_at_its_field(client, body, pointer):
    assert pointers(client.post("/v1/solves", json=body)) == [pointer]


def test_a_problem_sent_without_its_wrapper_is_told_where_it_goes(client):
    assert '{"problem": ' in refused(client.post("/v1/solves", json=example()), 422, "invalid_input")["detail"]


def test_a_replan_from_another_plants_solve_is_refused(client, plant):
    other = client.solve(plant=client.store_plant(example()), options=QUICK)["id"]

    assert pointers(client.post("/v1/solves", json={"plant": plant, "previous": other})) == ["/previous"]


def test_a_dry_run_says_where_pinned_jobs_would_run_and_queues_nothing(client, plant):
    ok(client.patch(f"/v1/plants/{plant}/jobs/J1", json={"pin": {"machine": "E2", "start": "2027-01-04T10:00"}}))
    answer = ok(client.post("/v1/solves?dry_run=true", json={"plant": plant, "start": "2027-01-04T06:00"}))

    assert [(pin["job"], pin["machine"], pin["end"]) for pin in answer["pins"]] == [
        ("J1", "E2", "2027-01-04T18:00:00-05:00")
    ]
    assert ok(client.get("/v1/solves", params={"plant": plant}))["items"] == []


def test_a_running_solve_serves_its_best_schedule_and_cancelling_keeps_it(client):
    solve = start_endless(client)
    client.await_solve(solve, lambda state: state["progress"]["evaluations"] and state["progress"]["fraction"])
    assert client.status(solve, wait=0.2)["status"] == "running"
    so_far = client.schedule(solve)["objective"]["value"]

    cancelled = cancel(client, solve)

    assert cancelled["status"] == "cancelled"
    assert client.schedule(solve)["objective"]["value"] == cancelled["progress"]["best"] <= so_far
    assert cancelled["progress"]["fraction"] < 1
    assert cancel(client, solve) == cancelled


def test_a_solve_that_is_cancelled_in_the_queue_never_gets_a_schedule(client):
    slots = ok(client.get("/ready"))["workers"]
    ahead = [client.submit(problem=busy_week(), options=ENDLESS) for _ in range(slots)]
    for solve in ahead:
        client.await_solve(solve, lambda state: state["status"] == "running")
    queued = client.submit(**quick_solve())
    assert "no schedule yet" in refused(client.get(f"/v1/solves/{queued}/schedule"), 409, "no_schedule")["detail"]
    assert (metric(client, "plantsched_solves_queued"), metric(client, "plantsched_solves_running")) == (1, slots)

    for solve in (queued, *ahead):
        cancel(client, solve)
    client.solve(**quick_solve())

    assert (client.status(queued)["status"], client.status(queued)["attempts"]) == ("cancelled", 0)
    refused(client.get(f"/v1/solves/{queued}/gantt.svg"), 409, "no_schedule")


def test_a_long_solve_does_not_hold_up_a_second_planner(embedded):
    long = start_endless(embedded.client)
    embedded.client.solve(**quick_solve())

    assert embedded.client.status(long)["status"] == "running"
    cancel(embedded.client, long)


def test_more_held_calls_than_the_api_has_threads_starve_nothing(client):
    solve = start_endless(client)
    with ThreadPoolExecutor(60) as pool:
        held = [pool.submit(client.status, solve, wait=200) for _ in range(60)]
        for _ in range(20):
            assert client.status(solve)["status"] == "running"
        assert not any(call.done() for call in held)
        cancel(client, solve)

    assert {call.result()["status"] for call in held} == {"cancelled"}


def test_dates_that_cannot_both_be_met_end_as_infeasible_with_the_jobs_in_conflict(client):
    coats = [{"color": "red", "hours": 2}]
    jobs = [{"id": name, "quantity": 1, "due": due, "coats": coats} for name, due in (("A", 3), ("B", 3), ("C", 40))]
    solve = client.submit(problem={"kind": "paint", "machines": [{"id": "line"}], "jobs": jobs}, options=QUICK)
    state = client.await_end(solve)

    assert (state["status"], sorted(state["error"]["jobs"])) == ("infeasible", ["A", "B"])
    assert state["error"]["detail"] in refused(client.get(f"/v1/solves/{solve}/schedule"), 409, "no_schedule")["detail"]


def test_a_solve_on_which_the_solver_raises_fails_at_once_and_the_worker_goes_on(service):
    with service.database() as database, database.write() as connection:
        fields = {"start": "2027-01-04", "extra_jobs": [], "options": {}, "warnings": [], "submitted_by": ""}
        damaged = solves.add(connection, kind="extrusion", **fields).id
        documents.put_problem(connection, damaged, documents.pack("{}"))
    state = service.client.await_end(damaged)

    assert (state["status"], state["error"]["code"], state["attempts"]) == ("failed", "solver_error", 1)
    service.client.solve(**quick_solve())


def test_solves_are_listed_newest_first_by_plant_and_status(client, plant):
    made = [client.solve(plant=plant, options={"method": "edd"})["id"] for _ in range(3)]
    query = {"plant": plant, "status": "succeeded", "limit": 2}
    first = ok(client.get("/v1/solves", params=query))
    second = ok(client.get("/v1/solves", params={**query, "cursor": first["next"]}))

    assert [solve["id"] for solve in first["items"] + second["items"]] == made[::-1]
    assert ok(client.get("/v1/solves", params={**query, "status": "failed"})) == {"items": [], "next": None}


def test_retries_that_race_on_one_idempotency_key_make_one_solve(client, plant):
    body, headers = {"plant": plant, "options": {"method": "edd"}}, {"Idempotency-Key": str(uuid.uuid4())}
    with ThreadPoolExecutor(12) as pool:
        answers = list(pool.map(lambda _: ok(client.post("/v1/solves", json=body, headers=headers), 202), range(12)))
    listed = ok(client.get("/v1/solves", params={"plant": plant}))["items"]

    assert {answer["id"] for answer in answers} == {listed[0]["id"]}
    assert len(listed) == 1
    refused(client.post("/v1/solves", json={"plant": plant}, headers=headers), 422, "idempotency_key_reused")


def test_a_retry_finds_its_solve_even_if_the_plant_has_gone(client, plant):
    body, headers = {"plant": plant, "options": {"method": "edd"}}, {"Idempotency-Key": str(uuid.uuid4())}
    first = ok(client.post("/v1/solves", json=body, headers=headers), 202)
    client.delete(f"/v1/plants/{plant}")

    assert ok(client.post("/v1/solves", json=body, headers=headers), 202)["id"] == first["id"]


def test_metrics_count_each_ending_with_its_waiting_and_solving_time(client):
    names = ["plantsched_solves_ended_total", "plantsched_waiting_seconds_count", "plantsched_solving_seconds_count"]
    eventually(lambda: not metric(client, "plantsched_solves_queued") + metric(client, "plantsched_solves_running"))
    before = [metric(client, name, kind="extrusion") for name in names]
    client.solve(**quick_solve())

    assert [metric(client, name, kind="extrusion") for name in names] == [count + 1 for count in before]


def test_the_log_follows_a_request_id_from_the_api_into_the_worker(service):
    request_id = str(uuid.uuid4())
    accepted = service.client.post("/v1/solves", json=quick_solve(), headers={"X-Request-Id": request_id})
    wanted = {"request_id": request_id, "solve_id": ok(accepted, 202)["id"]}

    def messages():
        return {record["message"] for record in service.log_records() if wanted.items() <= record.items()}

    assert accepted.headers["X-Request-Id"] == request_id
    eventually(lambda: messages() == {"solve queued", "solve started", "solve ended"}, "the log")
