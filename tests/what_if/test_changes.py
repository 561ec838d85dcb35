"""Trying a change, and storing it."""

import pytest

import plantsched
from tests.support.extrusion import job, plant, shift
from tests.support.floor import Floor, at, hours
from tests.support.service import ok, refused
from tests.support.solves import QUICK

SATURDAY = {"overtime": [{"start": at("06:00", day=9), "end": at("14:00", day=9)}]}
PLANT = plant(job("a", 48, die="D", due="2027-01-09"), job("b", 1, "B"), shifts=[shift("06:00", "14:00")])


@pytest.fixture
def floor(service):
    return Floor(service.client, PLANT)


def apply(floor):
    return floor.client.post(f"/v1/solves/{floor.solve}/apply")


def test_a_change_is_tried_without_being_stored_and_then_applied_whole(floor):
    before = floor.get("problem")
    changes = {"plant": {"changeover_crews": 3}, "machines": {"A": SATURDAY, "C": {}, "B": None}, "jobs": {"b": None}}
    tried = floor.plan(name="Saturday on A", changes=changes, extra_jobs=[job("rush", 1, "C")])
    assert (hours(tried), floor.get("problem")) == ({"a": ("A", 6, 134), "rush": ("C", 6, 7)}, before)

    solve, response = ok(apply(floor)), floor.client.get(f"{floor.path}/problem")
    assert (solve["name"], solve["changes"], solve["applied"]) == ("Saturday on A", changes, True)
    assert solve["plant_etag"] == response.headers["etag"]
    assert response.json()["machines"] == [{"id": "A", **SATURDAY}, {"id": "C"}]
    assert (response.json()["changeover_crews"], [one["id"] for one in response.json()["jobs"]]) == (3, ["a", "rush"])
    assert floor.publish()["version"] == 1
    refused(apply(floor), 409, "changed_since")


def test_only_a_change_to_what_it_touches_stands_in_the_way(floor):
    floor.plan(changes={"machines": {"A": SATURDAY}, "dies": {"D": {"copies": 2}}})
    ok(floor.client.patch(f"{floor.path}/jobs/a", json={"priority": 2}))
    ok(floor.client.patch(f"{floor.path}/dies/D", json={"copies": 3}))
    assert "die D changed" in refused(apply(floor), 409, "changed_since")["detail"]
    assert "overtime" not in floor.get("machines/A")

    ok(floor.client.patch(f"{floor.path}/dies/D", json={"copies": None}))
    ok(apply(floor))


def test_a_change_that_cannot_be_stored_stores_nothing(floor):
    floor.plan(changes={"machines": {"A": SATURDAY}, "jobs": {"a": {"due": 200}}})
    errors = refused(apply(floor), 422, "invalid_input")["errors"]

    assert [error["pointer"] for error in errors] == ["/changes/jobs/a/due"]
    assert "overtime" not in floor.get("machines/A")


def test_a_plan_that_counts_on_an_unstored_change_is_not_published(floor):
    floor.plan(changes={"machines": {"A": SATURDAY}})
    answer = floor.client.put(f"{floor.path}/plan", json={"solve": floor.solve})

    assert "/apply" in refused(answer, 409, "not_publishable")["detail"]


def test_a_reported_breakdown_outlasts_a_change_of_downtime(floor):
    floor.report({"event": "down", "machine": "B", "at": at("06:00"), "until": at("09:00")})

    assert hours(floor.plan(changes={"machines": {"B": {"downtime": []}}}))["b"] == ("B", 9, 10)
    ok(apply(floor))
    assert len(floor.get("machines/B")["downtime"]) == 1


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"dies": {"D": {"copies": 0}}}, "/changes/dies/D/copies"),
        ({"dies": {"D": None}}, "/changes/dies/D"),
        ({"dies": {"X": None}}, "/changes/dies/X"),
        ({"jobs": {"new": {"hours": {"Z": 1}}}}, "/changes/jobs/new/hours/Z"),
        ({"jobs": {"a": {"id": "z"}}}, "/changes/jobs/a/id"),
        ({"jobs": {"a": 3}}, "/changes/jobs/a"),
        ({"plant": {"timezone": "Berlin"}}, "/changes/plant/timezone"),
        ({"plant": {"kind": "oven"}}, "/changes/plant/kind"),
        ({"plant": {"pausable": False}}, "/changes/plant/pausable"),
        ({"looms": {}}, "/changes/looms"),
        ([], "/changes"),
    ],
)
def test_a_change_that_makes_the_plant_invalid_is_pointed_at(embedded, changes, pointer):
    answer = embedded.client.post("/v1/solves", json={"problem": PLANT, "changes": changes})

    assert [error["pointer"] for error in refused(answer, 422, "invalid_input")["errors"]] == [pointer]


def test_a_fault_that_the_problem_had_anyway_is_not_blamed_on_the_changes(embedded):
    body = {"problem": PLANT | {"jobs": [job("x"), job("a", priority=-1)]}, "changes": {"jobs": {"x": None}}}
    errors = refused(embedded.client.post("/v1/solves", json=body), 422, "invalid_input")["errors"]

    assert [error["pointer"] for error in errors] == ["/problem/jobs/1/priority"]


def test_an_inline_problem_takes_changes_but_has_no_plant_to_store_them_in(embedded):
    solve = embedded.client.solve(problem=PLANT, changes={"machines": {"A": SATURDAY}}, options=QUICK)

    assert solve["progress"]["best"] == 0
    refused(embedded.client.post(f"/v1/solves/{solve['id']}/apply"), 409, "not_applicable")


def test_the_library_takes_changes():
    assert plantsched.solve(PLANT, changes={"machines": {"A": SATURDAY}}).schedule["objective"]["value"] == 0
    with pytest.raises(plantsched.InvalidInput, match="there is no job z"):
        plantsched.solve(PLANT, changes={"jobs": {"z": None}})
