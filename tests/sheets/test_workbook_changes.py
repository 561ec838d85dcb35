"""A workbook says what it changes, and only that."""

import pytest

from plantsched.app.engine.differences import differing_fields
from plantsched.app.engine.merging import changes
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.order_notes import NOTES
from tests.support.extrusion import job, plant, shift
from tests.support.floor import Floor, report
from tests.support.service import ok


@pytest.fixture
def client(embedded):
    return embedded.client


def changed(answer):
    return {
        name: counts["changes"]["changed"]
        for name, counts in answer["collections"].items()
        if counts["changes"]["changed"]
    }


@pytest.mark.parametrize("kind", SHOPS)
def test_a_plants_own_workbook_changes_nothing(client, kind):
    stop = {"start": "2027-03-01 06:00", "end": "2027-03-01T08:00"}
    calendar = {
        "shifts": [shift("6:00", "22:00")],
        "downtime": [stop],
        "overtime": [],
        "meta": {"hall": 3, "open": True},
    }
    url = f"/v1/plants/{client.store_plant(SHOPS[kind].example() | calendar)}/workbook"
    answer = ok(client.put(f"{url}?dry_run=true", content=client.get(url).content))
    assert (answer["plant_changes"], changed(answer)) == ([], {})


def test_an_old_workbook_names_each_later_edit_that_it_undoes(client):
    url = f"/v1/plants/{client.store_plant(plant(job('a', due='2027-01-05T14:00'), job('b'), job('same')))}"
    workbook, stop = client.get(f"{url}/workbook").content, [{"start": "2027-01-06", "end": "2027-01-06"}]
    ok(client.patch(f"{url}/jobs/a", json={"due": "2027-01-07", "meta": {"note": "rang"}}))
    ok(client.patch(f"{url}/jobs/b", json={"status": "done"}))
    ok(client.patch(f"{url}/machines/A", json={"downtime": stop}))
    ok(client.put(url, json=ok(client.get(url)) | {"downtime": stop}))
    ok(client.post(f"{url}/jobs", json=[job("rush")]))

    tried = client.put(f"{url}/workbook?dry_run=true", content=workbook)
    jobs = ok(tried)["collections"]["jobs"]["changes"]
    assert sorted(tuple(one.values()) for one in jobs["moved"]) == [
        ("a", "due", "2027-01-07", "2027-01-05T14:00:00"),
        ("a", "meta", {"note": "rang"}, None),
        ("b", "status", "done", None),
    ]
    assert (jobs["gone"], changed(ok(tried))) == (["rush"], {"machines": ["A"], "jobs": ["a", "b"]})
    assert [(one["field"], one["before"], one["after"]) for one in ok(tried)["plant_changes"]] == [
        ("downtime", stop, None)
    ]

    seen = {"If-Match": tried.headers["ETag"]}
    assert client.put(f"{url}/workbook?dry_run=true", content=workbook, headers=seen).status_code == 200
    ok(client.patch(f"{url}/jobs/same", json={"priority": 2}))
    assert client.put(f"{url}/workbook", content=workbook, headers=seen).status_code == 412


@pytest.mark.parametrize("in_full", [False, True])
def test_a_changed_remark_is_listed_but_not_an_imports_own_notes(in_full):
    notes = dict.fromkeys(NOTES, "10")
    before = {"a": job("a", meta={"Customer": "Acme"}), "b": job("b")}
    after = [job("a", meta={"Customer": "Zed"} | notes), job("b", meta=notes)]
    found = changes(SHOPS["extrusion"], "jobs", before, after, [], in_full=in_full)
    assert [(one.id, one.before, one.after) for one in found.moved] == [
        ("a", {"Customer": "Acme"}, {"Customer": "Zed"})
    ]


def test_a_workbook_leaves_the_floors_reports_and_says_that_a_finished_order_stays_done(client):
    floor = Floor(client, plant(job("a"), job("b")))
    workbook = client.get(f"{floor.path}/workbook").content
    floor.report(report("start", "a", "00:00", machine="A"), report("finish", "a", "01:00"))
    answer = ok(client.put(f"{floor.path}/workbook", content=workbook))
    assert (changed(answer), answer["warnings"], floor.get("jobs/a")["status"]) == ({}, [], "done")

    assert client.delete(f"{floor.path}/jobs/a").status_code == 204
    (warning,) = ok(client.put(f"{floor.path}/workbook", content=workbook))["warnings"]
    assert "have come back unchanged, and stay done" in warning


def test_a_default_is_no_change_but_a_step_that_is_freed_is():
    model = SHOPS["jobshop"].job
    assert differing_fields(model, {"priority": 1, "status": "open", "meta": {}}, {}) == []
    assert differing_fields(model, {"steps": [{"id": "1", "after": []}]}, {"steps": [{"id": "1"}]}) == ["steps"]
    assert differing_fields(model, {"due": "2027-01-05"}, {"due": "2027-01-05T00:00"}) == ["due"]


def test_a_workbooks_steps_may_name_a_work_centre_or_only_report_on_a_products_routing(client, xlsx):
    book = xlsx(
        plant=[["kind", "jobshop"]],
        machines=[["id", "group"], ["S1", "Saw"], ["S2", "Saw"]],
        products=[["id", "step", "machine", "minutes_each"], ["P", 10, "Saw", 6], ["P", 20, "Saw", 3]],
        jobs=[
            ["id", "product", "quantity", "step", "step:status"],
            ["A", "P", 10, 10, "done"],
            ["A", "P", 10, 20, "open"],
        ],
    )
    answer = ok(client.put("/v1/plants/from-its-workbook/workbook", content=book), 201)
    assert [sheet["missing_work_centres"] for sheet in answer["sheets"]] == [[]] * 4
    steps = ok(client.get("/v1/plants/from-its-workbook/jobs/A"))["steps"]
    assert [(step["minutes_each"], step["status"]) for step in steps] == [({"Saw": 6}, "done"), ({"Saw": 3}, "open")]
