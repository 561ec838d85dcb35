"""Publishing a plan, and looking ahead and back from it."""

from datetime import UTC, datetime, timedelta

import pytest

from plantsched.app.store import solves, transfer
from tests.support.extrusion import job, plant, shift
from tests.support.floor import Floor, at, report
from tests.support.service import Service, ok, refused


@pytest.fixture
def floor(floor_of):
    return floor_of(plant(job("a", 6, due=at("06:00")), job("b", 3, due=at("10:00"), meta={"Customer": "Nordbau"})))


def test_versions_count_up_and_trying_things_out_changes_nothing(floor):
    refused(floor.client.get(f"{floor.path}/plan"), 404, "not_found")
    first = floor.publish(note="Monday")
    floor.replan(at("02:00"))
    assert floor.get("plan") == first

    floor.publish()
    assert [(one["version"], one["note"]) for one in floor.get("plans")["items"]] == [(2, None), (1, "Monday")]


def test_a_planner_does_not_publish_over_a_plan_that_they_have_not_seen(floor):
    floor.publish()
    seen = floor.client.get(f"{floor.path}/plan").headers["etag"]
    floor.publish()
    answer = floor.client.put(f"{floor.path}/plan", json={"solve": floor.solve}, headers={"If-Match": seen})

    assert answer.status_code == 412


def test_only_a_solve_of_this_plant_and_its_stored_jobs_is_published(floor, floor_of):
    other = floor_of(plant(job("a")))
    other.plan()
    floor.plan(extra_jobs=[job("rush")])

    def publish(solve):
        return floor.client.put(f"{floor.path}/plan", json={"solve": solve})

    assert "did not plan plant" in refused(publish(other.solve), 422, "invalid_input")["detail"]
    assert "plans rush" in refused(publish(floor.solve), 409, "not_publishable")["detail"]


def test_a_published_solve_is_never_swept_and_a_backup_holds_the_floor(tmp_path):
    supplies = {"crews": [{"id": "Ann", "does": ["run"]}], "materials": [{"id": "resin", "stock": 5}]}
    with Service(tmp_path, workers=1) as service:
        floor = Floor(service.start().client, plant(job("a", 6, needs={"resin": 5}), **supplies))
        published = floor.publish()["solve"]
        floor.report(report("start", "a", "01:00"))
        floor.replan(at("02:00"))
        before = floor.get("outlook", at=at("02:00")), floor.get("reports"), floor.get("plans")
        with service.database() as database:
            with database.write() as connection:
                assert solves.forget_ended(connection, datetime.now(UTC) + timedelta(days=1), 10) == 1
            transfer.back_up(database, tmp_path / "backup")
            assert floor.client.delete(floor.path).status_code == 204
            transfer.restore(database, tmp_path / "backup")

        assert floor.client.status(published)["status"] == "succeeded"
        assert (floor.get("outlook", at=at("02:00")), floor.get("reports"), floor.get("plans")) == before


def expected(outlook):
    return {one["id"]: (one["expected_end"][11:16], one["late_hours"]) for one in outlook["jobs"]}


def test_with_nothing_reported_the_outlook_is_the_plan(floor):
    floor.publish()
    outlook = floor.get("outlook", at=at("02:00"))

    assert expected(outlook) == {"a": ("06:00", 0), "b": ("09:00", 0)}
    assert (outlook["objective"]["value"], outlook["unplanned"]) == (0, [])


def test_a_slow_run_and_a_breakdown_push_the_published_order_back(floor):
    floor.publish()
    floor.report(report("start", "a", "00:00"), report("progress", "a", "05:00", remaining_hours=4))
    assert expected(floor.get("outlook", at=at("05:00"))) == {"a": ("09:00", 3), "b": ("12:00", 2)}

    floor.report({"event": "down", "machine": "A", "at": at("06:00"), "until": at("08:00")})
    ok(floor.client.post(f"{floor.path}/jobs", json=[job("new")]))
    outlook = floor.get("outlook", at=at("06:00"))
    assert expected(outlook) == {"a": ("11:00", 5), "b": ("14:00", 4)}
    assert (outlook["objective"]["value"], outlook["unplanned"]) == (9, ["new"])


def test_the_floors_run_list_shows_what_is_done_running_and_down(floor):
    ok(floor.client.put(floor.path, json=floor.client.get(floor.path).json() | {"meta": {"plan_start": at("00:00")}}))
    floor.publish()
    floor.report(report("finish", "a", "05:00"), report("start", "b", "05:10"))
    floor.report({"event": "down", "machine": "A", "at": at("06:00"), "until": at("08:00")})
    (machine,) = floor.get("plan/run-lists", machine="A")["run_lists"]

    assert [(line["job"], line["state"], line["customer"]) for line in machine["lines"]] == [
        ("a", "done", None),
        ("b", "running", "Nordbau"),
    ]
    assert machine["down_until"].startswith(at("08:00"))


def test_adherence_gives_the_slip_and_a_rate_in_open_time_that_can_be_adopted(floor_of):
    orders = [
        {"id": name, "product": "P", "quantity": 600, "due": at("13:00", day)} for name, day in (("a", 4), ("b", 7))
    ]
    products = [{"id": "P", "rates": {"A": 100}}]
    floor = floor_of(plant(*orders, machines={"A": {}}, products=products, shifts=[shift("06:00", "14:00")]))
    floor.publish()
    floor.report(report("start", "a", "06:00"), report("finish", "a", "08:00") | {"at": at("08:00", day=5)})
    looking_back = floor.get("adherence")
    (finished,), (rate,) = looking_back["jobs"], looking_back["rates"]

    assert (finished["id"], finished["planned_end"][:16], finished["slip_hours"]) == ("a", at("12:00"), 20)
    assert (looking_back["on_time_share"], looking_back["on_plan_share"]) == (0, 0)
    assert (rate["product"], rate["machine"], rate["planned"], rate["observed"], rate["runs"]) == ("P", "A", 100, 60, 1)
    assert floor.get("products/P")["rates"] == {"A": 100}
    assert ok(floor.client.patch(f"{floor.path}/products/P", json=rate["patch"]))["rates"] == {"A": 60}
    (adopted,) = floor.get("adherence")["rates"]
    assert (rate["current"], adopted["current"], adopted["planned"]) == (100, 60, 100)
    assert floor.get("adherence", to=at("23:00"))["jobs"] == []


@pytest.mark.parametrize("kind", ["paint", "weaving"])
def test_an_adopted_rate_is_the_products_current_one(floor_of, kind):
    article = {"hours_per_piece": 0.5, "max_lot": 9, "width_cm": 100}
    product = {"coats": [{"color": "red", "rate": 2}]} if kind == "paint" else article
    order = {"id": "a", "product": "P", "quantity": 8, "due": at("13:00")}
    problem = {"kind": kind, "start": at("00:00"), "machines": [{"id": "A"}], "jobs": [order]}
    problem["machines"][0] |= {"width_cm": 100} if kind == "weaving" else {}
    floor = floor_of(problem | {"products" if kind == "paint" else "articles": [{"id": "P"} | product]})
    floor.report(report("start", "a", "00:00", machine="A"), report("finish", "a", "08:00", quantity_done=8))
    (rate,) = floor.get("adherence")["rates"]
    ok(floor.client.patch(f"{floor.path}/products/P", json=rate["patch"]))

    assert (rate["current"], rate["observed"], floor.get("adherence")["rates"][0]["current"]) == (2, 1, 1)
