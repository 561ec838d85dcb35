"""Every registered kind and method goes through the same tests, in both ways to run."""

from xml.etree import ElementTree

import pytest

from plantsched.app.engine.registry import SHOPS
from tests.support.service import ok, refused
from tests.support.solves import QUICK

every_kind = pytest.mark.parametrize("kind", SHOPS)


def places(schedule):
    return [(op["job"], op["machine"], op["start"], op["end"]) for op in schedule["operations"]]


@pytest.mark.parametrize(("kind", "method"), [(kind, method) for kind in SHOPS for method in SHOPS[kind].methods])
def test_a_method_plans_every_job_of_the_example_and_the_checker_agrees(client, kind, method):
    problem = ok(client.get(f"/v1/kinds/{kind}/example"))
    solve = client.solve(problem=problem, options={**QUICK, "method": method})
    schedule = client.schedule(solve["id"])
    report = ok(client.post("/v1/checks", json={"problem": problem, "operations": schedule["operations"]}))

    assert (schedule["kind"], schedule["method"]) == (kind, method)
    assert {row["id"] for row in schedule["jobs"]} == {job["id"] for job in problem["jobs"]}
    assert report["violations"] == []
    assert report["objective"]["value"] == pytest.approx(schedule["objective"]["value"])
    assert solve["progress"]["best"] == schedule["objective"]["value"]


@every_kind
def test_a_stored_plant_gets_the_same_plan_as_its_inline_problem(client, kind):
    problem = SHOPS[kind].example()
    inline = client.solve(problem=problem, options=QUICK)
    stored = client.solve(plant=client.store_plant(problem), start=problem["start"], options=QUICK)

    assert places(client.schedule(stored["id"])) == places(client.schedule(inline["id"]))


@every_kind
def test_every_alternative_has_a_chart_and_every_drawing_is_svg(client, kind):
    solve = client.solve(problem=SHOPS[kind].example(), options=QUICK)["id"]
    schedule = client.schedule(solve)
    alternatives = len(schedule.get("alternatives", [schedule]))

    for alternative in range(alternatives):
        chart = ok(client.get(f"/v1/solves/{solve}/chart", params={"alternative": alternative}))
        assert {job for bar in chart["bars"] for job in bar["jobs"]} == {row["id"] for row in schedule["jobs"]}
    for name in ["gantt", *schedule["drawings"]]:
        picture = client.get(f"/v1/solves/{solve}/{name}.svg")
        assert picture.headers["content-type"] == "image/svg+xml"
        assert ElementTree.fromstring(picture.content).tag == "{http://www.w3.org/2000/svg}svg"
    refused(client.get(f"/v1/solves/{solve}/schedule", params={"alternative": alternatives}), 404, "not_found")
    refused(client.get(f"/v1/solves/{solve}/batches/none.svg"), 404, "not_found")


@every_kind
def test_a_replan_that_freezes_everything_moves_nothing(client, kind):
    problem = SHOPS[kind].example()
    first = client.solve(plant=client.store_plant(problem), start=problem["start"], options=QUICK)["id"]
    second = client.solve(previous=first, start=problem["start"], freeze_hours=10_000, options=QUICK)["id"]
    comparison = ok(client.get(f"/v1/solves/{second}/compare/{first}"))

    assert all(op["frozen"] for op in client.schedule(second)["operations"])
    assert (comparison["moved"], comparison["objective"]["change"]) == ([], 0)


@every_kind
def test_a_plant_with_no_jobs_gets_an_empty_plan(client, kind):
    solve = client.solve(problem={**SHOPS[kind].example(), "jobs": []})

    assert client.schedule(solve["id"])["operations"] == []
    assert client.get(f"/v1/solves/{solve['id']}/gantt.svg").status_code == 200


def test_the_kinds_route_lists_each_kinds_methods_and_limits(client):
    kinds = {kind["kind"]: kind for kind in ok(client.get("/v1/kinds"))["items"]}

    assert {kind: [method["name"] for method in found["methods"]] for kind, found in kinds.items()} == {
        kind: list(shop.methods) for kind, shop in SHOPS.items()
    }
    annealing = next(method for method in kinds["extrusion"]["methods"] if method["name"] == "annealing")
    assert annealing["parameters"]["neighborhood"]["default"] == "N5"
    assert {"max_records", "max_body_bytes", "max_time_limit_seconds"} <= set(kinds["extrusion"]["limits"])
