import uuid
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest

from plantsched.app.engine.registry import SHOPS
from tests.support.service import ok, refused
from tests.support.solves import example


def job(name, **fields):
    return {"id": name, "hours": {"E1": 2}, **fields}


def ids(client, path):
    return [record["id"] for record in ok(client.get(path))["items"]]


def test_a_plants_problem_is_what_was_stored(client, plant):
    assert ok(client.get(f"/v1/plants/{plant}/problem")) | {"start": example()["start"]} == example()


def test_a_plant_that_was_read_can_be_put_back(client, plant):
    body = ok(client.get(f"/v1/plants/{plant}")) | {"changeover_crews": 2}

    assert ok(client.put(f"/v1/plants/{plant}", json=body)) == body
    assert len(ids(client, f"/v1/plants/{plant}/jobs")) == 8


@pytest.mark.parametrize(
    "name", ["WH/MO/00012", "Größe 5 / é", "a%2Fb?c#d", "/edges/", "00123", "x'; DROP TABLE records"]
)
def test_any_printable_id_works_in_a_route(client, plant, name):
    path = f"/v1/plants/{plant}/jobs/{quote(name, safe='')}"
    ok(client.put(path, json={"hours": {"E1": 2}}), 201)

    assert ok(client.get(f"/v1/plants/{plant}/jobs/{quote(name)}"))["id"] == name
    assert client.delete(path).status_code == 204
    refused(client.get(path), 404, "not_found")


def test_an_integer_id_is_its_text_and_meta_comes_back_untouched(client, plant):
    meta = {"z": None, "a": [1, 2.5, {"nul": "\0", "big": 10**30}], "é": "🙂"}
    ok(client.post(f"/v1/plants/{plant}/jobs", json=[job(101, meta=meta)]))
    stored = ok(client.get(f"/v1/plants/{plant}/jobs/101"))

    assert (stored["id"], list(stored["meta"].items())) == ("101", list(meta.items()))


def test_post_adds_and_updates_in_place_and_put_replaces(client, plant):
    path = f"/v1/plants/{plant}/jobs"
    posted = ok(client.post(path, json=[job("new"), job("J1")]))
    assert (posted["created"], posted["updated"], posted["removed"]) == (1, 1, 0)
    assert ids(client, path) == ["J1", "J2", "J3", "J4", "J5", "J6", "J7", "J8", "new"]

    assert ok(client.put(path, json=[job("new"), job("J1")]))["removed"] == 7
    assert ids(client, path) == ["new", "J1"]


@pytest.mark.parametrize("method", ["POST", "PUT"])
def test_one_bad_record_stores_nothing_and_every_fault_is_listed(client, plant, method):
    path = f"/v1/plants/{plant}/jobs"
    records = [job("fine"), job("A", die="D9"), job("B", priorty=2), job("C", due=5), job("fine")]
    errors = refused(client.request(method, path, json=records), 422, "invalid_input")["errors"]

    assert [error["pointer"] for error in errors] == ["/1/die", "/2/priorty", "/3/due", "/4/id"]
    assert "job A needs die D9" in errors[0]["detail"]
    assert len(ids(client, path)) == 8


def test_a_dry_run_shows_the_records_and_stores_nothing(client, plant):
    path = f"/v1/plants/{plant}/jobs"
    answer = ok(client.put(path, params={"dry_run": True}, json=[job(7)]))

    assert (answer["items"], answer["removed"], answer["dry_run"]) == ([job("7")], 8, True)
    assert len(ids(client, path)) == 8


def test_a_misspelt_dry_run_does_not_write(client, plant):
    problem = refused(client.put(f"/v1/plants/{plant}/jobs?dryrun=true", json=[]), 422, "invalid_input")

    assert "dry_run" in problem["detail"]
    assert len(ids(client, f"/v1/plants/{plant}/jobs")) == 8


def test_patch_merges_objects_and_null_removes(client, plant):
    patched = ok(client.patch(f"/v1/plants/{plant}/jobs/J1", json={"rates": {"E1": None, "E3": 90}, "due": None}))

    assert (patched["rates"], patched["die"], "due" in patched) == ({"E2": 150, "E3": 90}, "D1", False)


@pytest.mark.parametrize(("patch", "pointer"), [({"die": "D9"}, "/die"), ({"id": "J2"}, "/id"), ([], "")])
def test_a_bad_patch_is_refused_at_its_field(client, plant, patch, pointer):
    problem = refused(client.patch(f"/v1/plants/{plant}/jobs/J1", json=patch), 422, "invalid_input")

    assert [error["pointer"] for error in problem["errors"]] == [pointer]


def test_a_record_that_jobs_need_cannot_be_deleted_or_replaced_away(client, plant):
    deleted = refused(client.delete(f"/v1/plants/{plant}/dies/D1"), 409, "in_use")
    replaced = refused(client.put(f"/v1/plants/{plant}/dies", json=example()["dies"][1:]), 409, "in_use")

    assert deleted["detail"] == replaced["detail"]
    assert "die D1 is needed by job J1 and job J2" in deleted["detail"]


def test_a_new_record_is_judged_beside_those_that_are_stored(client):
    path = f"/v1/plants/{client.store_plant(SHOPS['paint'].example())}/machines"

    refused(client.post(path, json=[{"id": "second line"}]), 422, "invalid_input")
    ok(client.put(path, json=[{"id": "second line"}]))


def test_a_plant_with_records_keeps_its_kind(client, plant):
    refused(client.put(f"/v1/plants/{plant}", json={"kind": "oven"}), 409, "in_use")


def test_a_time_zone_in_which_a_stored_time_does_not_exist_is_refused(client, plant):
    ok(client.patch(f"/v1/plants/{plant}/jobs/J1", json={"due": "2027-03-28T02:30"}))
    answer = client.put(f"/v1/plants/{plant}", json={"kind": "extrusion", "timezone": "Europe/Berlin"})

    assert "job J1: due 2027-03-28T02:30 does not exist" in refused(answer, 409, "in_use")["detail"]


def test_a_deleted_plant_takes_its_records_along(client, plant):
    assert client.delete(f"/v1/plants/{plant}").status_code == 204
    ok(client.put(f"/v1/plants/{plant}", json={"kind": "extrusion"}), 201)

    assert ids(client, f"/v1/plants/{plant}/jobs") == []


def test_an_unknown_collection_is_answered_with_the_nearest(client, plant):
    assert "did you mean jobs" in refused(client.get(f"/v1/plants/{plant}/job"), 404, "not_found")["detail"]


def test_a_slash_in_a_plants_id_is_refused_rather_than_taken_for_a_collection(client, plant):
    refused(client.put(f"/v1/plants/{plant}%2Fjobs", json=[]), 422, "invalid_input")


def test_pages_cover_a_collection_once_and_the_limit_is_capped(client, plant):
    path, names = f"/v1/plants/{plant}/jobs", [f"N{number}" for number in range(1_500)]
    ok(client.put(path, json=[job(name) for name in names]))
    first = ok(client.get(path, params={"limit": 5_000}))
    second = ok(client.get(path, params={"limit": 500, "cursor": first["next"]}))

    assert [record["id"] for record in first["items"] + second["items"]] == names
    assert second["next"] is None
    refused(client.get(path, params={"cursor": "nonsense"}), 422, "invalid_input")


@pytest.mark.parametrize(
    ("method", "route", "body"),
    [("PUT", "/jobs/J1", job("J1")), ("PATCH", "/jobs/J1", {}), ("DELETE", "/jobs/J1", None), ("PUT", "/jobs", [])],
)
def test_the_later_of_two_editors_gets_a_412(client, plant, method, route, body):
    path = f"/v1/plants/{plant}{route}"
    read_by_both = client.get(path).headers["ETag"]
    ok(client.patch(f"/v1/plants/{plant}/jobs/J1", json={"priority": 9}))

    refused(client.request(method, path, json=body, headers={"If-Match": read_by_both}), 412, "precondition_failed")
    assert ok(client.get(f"/v1/plants/{plant}/jobs/J1"))["priority"] == 9
    assert client.request(method, path, json=body, headers={"If-Match": client.get(path).headers["ETag"]}).is_success


def test_of_editors_who_race_with_one_etag_exactly_one_wins(client, plant):
    path = f"/v1/plants/{plant}/jobs/J1"
    headers = {"If-Match": client.get(path).headers["ETag"]}
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda n: client.patch(path, json={"priority": 10 + n}, headers=headers), range(8)))

    assert sorted(answer.status_code for answer in answers) == [200] + [412] * 7


def test_of_callers_who_race_to_create_a_plant_exactly_one_does(client):
    path, headers = f"/v1/plants/{uuid.uuid4()}", {"If-None-Match": "*"}
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: client.put(path, json={"kind": "extrusion"}, headers=headers), range(8)))

    assert sorted(answer.status_code for answer in answers) == [201] + [412] * 7


def test_a_die_is_never_deleted_under_a_job_that_is_added_at_the_same_time(client, plant):
    path = f"/v1/plants/{plant}"
    ok(client.post(f"{path}/dies", json=[{"id": f"X{number}"} for number in range(10)]))
    with ThreadPoolExecutor(2) as pool:
        for die in (f"X{number}" for number in range(10)):
            added = pool.submit(client.post, f"{path}/jobs", json=[job(die, die=die)])
            deleted = pool.submit(client.delete, f"{path}/dies/{die}")
            assert (added.result().status_code, deleted.result().status_code) in [(200, 409), (422, 204)]
