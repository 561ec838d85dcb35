"""Nobody gets in without a key, and until there is one nobody gets in from outside."""

import re

import pytest

from tests.support.service import Client, Service, ok, refused
from tests.support.solves import example, quick_solve

PROBES = {"/health", "/ready"}


def make_key(service, *flags):
    made = service.run("keys", "create", *flags)
    assert made.returncode == 0, made.stderr
    return made.stdout.strip()


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("locked"), workers=1) as service:
        service.start()
        service.key = make_key(service, "admin")
        with Client(service.url, service.key) as service.admin:
            for plant in ("north", "south"):
                service.admin.store_plant(example(), plant)
            service.north_solve = service.admin.solve(plant="north", options={"method": "edd"})["id"]
            ok(service.admin.put("/v1/plants/north/plan", json={"solve": service.north_solve}))
            ok(service.admin.put("/v1/plants/north/mappings/jobs", json={"decimal": "comma"}), 201)
            ok(service.admin.post(f"/v1/solves/{service.north_solve}/advice", json={"time_limit_seconds": 1}), 202)
            yield service


@pytest.fixture(scope="module")
def south(locked):
    with Client(locked.url, make_key(locked, "south's ERP", "--plant", "south")) as client:
        yield client


def walk(locked, client):
    """Call every route of the OpenAPI document about plant north, and give each answer by method and route."""
    solve, answers = locked.north_solve, {}
    values = {"plant": "north", "collection": "jobs", "id": "J1", "kind": "extrusion", "drawing": "gantt"}
    values |= {"solve": solve, "other": solve, "report": "scan", "table": "by_color"}
    bodies = {"/v1/checks": {"plant": "north", "operations": []}, "/v1/solves": {"plant": "north"}}
    bodies["/v1/plants/{plant}/reports"] = [{"id": "scan", "event": "down", "machine": "E3"}]
    bodies["/v1/plants/{plant}/promise"] = {"job": {"hours": {"E1": 1}}}
    for route, methods in ok(locked.client.get("/openapi.json"))["paths"].items():
        path = re.sub(r"{(\w+)}", lambda name: values[name[1]], route) + "?job=J1" * route.endswith("/machines")
        for method in map(str.upper, methods):
            answers[method, route] = client.request(method, path, json=None if method == "GET" else bodies.get(route))
    assert len(answers) > 25
    return answers


def test_without_a_key_only_the_probes_answer(locked):
    for (_, route), answer in walk(locked, locked.client).items():
        if route in PROBES:
            ok(answer)
        else:
            refused(answer, 401, "key_required")
            assert answer.headers["WWW-Authenticate"] == "Bearer"


def test_a_read_only_key_reads_everything_and_changes_nothing(locked):
    with Client(locked.url, make_key(locked, "screen", "--read-only")) as client:
        answers = walk(locked, client)

    for (method, route), answer in answers.items():
        if method == "GET" or route == "/v1/checks" or route.endswith("/promise"):
            assert answer.status_code == 200, route
        else:
            refused(answer, 403, "read_only_key")


def test_an_operators_key_reads_the_published_plan_and_posts_reports_and_nothing_else(locked):
    with Client(locked.url, make_key(locked, "tablet", "--operator", "--plant", "north")) as client:
        answers = walk(locked, client)
        refused(client.get("/v1/plants/south/plan"), 403, "plant_not_allowed")

    allowed = {
        ("GET", f"/v1/plants/{{plant}}/plan{tail}") for tail in ("", "/schedule", "/run-lists", "/{drawing}.svg")
    }
    for (method, route), answer in answers.items():
        if route in PROBES or (method, route) in {*allowed, ("POST", "/v1/plants/{plant}/reports")}:
            assert answer.status_code == 200, route
        else:
            refused(answer, 403, "operator_key")


def test_another_plants_key_neither_sees_nor_changes_this_one(locked, south):
    for (method, route), answer in walk(locked, south).items():
        if (
            route in PROBES
            or route.startswith("/v1/kinds")
            or (method == "GET" and route in ("/v1/plants", "/v1/solves"))
        ):
            assert answer.status_code == 200
            assert "north" not in answer.text
        elif "{solve}" in route:
            refused(answer, 404, "not_found")
        else:
            refused(answer, 403, "plant_not_allowed")


def test_a_plants_key_works_on_its_own_plant_and_cannot_reach_another_through_it(locked, south):
    own = south.solve(plant="south", options={"method": "edd"})["id"]

    assert [plant["id"] for plant in ok(south.get("/v1/plants"))["items"]] == ["south"]
    refused(south.get(f"/v1/solves/{own}/compare/{locked.north_solve}"), 404, "not_found")
    refused(south.get("/v1/solves", params={"plant": "north"}), 403, "plant_not_allowed")
    refused(south.post("/v1/solves", json=quick_solve()), 403, "plant_not_allowed")
    replan = refused(south.post("/v1/solves", json={"previous": locked.north_solve}), 422, "invalid_input")
    assert "there is no solve" in replan["detail"]


@pytest.mark.parametrize(
    ("flags", "may_read", "code"),
    [
        (["--read-only"], True, "read_only_key"),
        (["--operator", "--plant", "east"], False, "operator_key"),
        (["--plant", "south"], False, "plant_not_allowed"),
    ],
)
def test_stock_and_receipts_change_only_with_a_key_that_may_write_to_their_plant(locked, flags, may_read, code):
    resin = {"id": "resin", "stock": 5, "receipts": [{"id": "PO1", "at": "2027-01-05", "quantity": 9}]}
    locked.admin.store_plant(example() | {"materials": [resin]}, "east")
    every, sheet = "/v1/plants/east/materials", {"file": ("stock.csv", b"id,stock\nresin,0\n")}
    before = ok(locked.admin.get(every))

    with Client(locked.url, make_key(locked, code, *flags)) as client:
        for path in (every, f"{every}/resin"):
            assert ok(client.get(path)) if may_read else refused(client.get(path), 403, code)
        refused(client.put(every, json=[]), 403, code)
        refused(client.put(every, files=sheet), 403, code)
        refused(client.post(every, json={"id": "dye"}), 403, code)
        refused(client.patch(f"{every}/resin", json={"receipts": []}), 403, code)
        refused(client.delete(f"{every}/resin"), 403, code)

    assert ok(locked.admin.get(every)) == before
    assert locked.admin.delete("/v1/plants/east").is_success


def test_two_keys_can_use_the_same_idempotency_key(locked, south):
    body, headers = {"plant": "south", "options": {"method": "edd"}}, {"Idempotency-Key": "monday"}
    solves = {ok(client.post("/v1/solves", json=body, headers=headers), 202)["id"] for client in (south, locked.admin)}

    assert len(solves) == 2


def test_a_key_is_listed_without_its_secret_and_stops_working_when_revoked(locked):
    secret = make_key(locked, "[bold]leaver")
    with Client(locked.url, secret) as client:
        ok(client.get("/v1/plants"))
        listed = locked.run("keys", "list").stdout
        key_id = next(line.split()[0] for line in listed.splitlines() if "[bold]leaver" in line)
        assert locked.run("keys", "revoke", key_id).returncode == 0
        refused(client.get("/v1/plants"), 401, "key_refused")

    stored = b"".join(file.read_bytes() for file in locked.settings["data_dir"].iterdir())
    assert key_id.encode() in stored
    assert secret not in listed + locked.api.output()
    assert secret[-40:].encode() not in stored


def test_with_keys_any_host_is_served_and_the_page_needs_no_key(locked):
    ok(locked.admin.get("/v1/plants", headers={"Host": "plans.example"}))
    assert locked.client.get("/docs").status_code == 200
    assert "default-src 'self'" in locked.client.get("/").headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Host": "plans.example"}, "foreign_host"),
        ({"Host": "localhost.example:8000"}, "foreign_host"),
        ({"X-Forwarded-For": "203.0.113.9"}, "foreign_host"),
        ({"X-Forwarded-For": "127.0.0.1"}, "foreign_host"),
        ({"X-Forwarded-Proto": "https"}, "foreign_host"),
        ({"Forwarded": "for=203.0.113.9"}, "foreign_host"),
        ({"X-Real-IP": "203.0.113.9"}, "foreign_host"),
        ({"Via": "1.1 proxy"}, "foreign_host"),
        ({"Origin": "https://plans.example"}, "foreign_origin"),
        ({"Origin": "http://127.0.0.1:1"}, "foreign_origin"),
        ({"Origin": "null"}, "foreign_origin"),
    ],
)
def test_without_keys_foreign_headers_are_refused(embedded, headers, code):
    for path in ("/v1/plants", "/"):
        assert "plantsched keys create" in refused(embedded.client.get(path, headers=headers), 403, code)["detail"]


@pytest.mark.parametrize("host", ["localhost:8000", "127.0.0.1", "[::1]:8000"])
def test_without_keys_the_services_own_page_is_served(embedded, host):
    ok(embedded.client.get("/v1/plants", headers={"Host": host, "Origin": f"http://{host}"}))


def test_asked_to_listen_beyond_loopback_without_a_key_it_says_how_to_make_one(tmp_path):
    with Service(tmp_path) as service:
        refusal = service.run("serve", "--host", "0.0.0.0")

    assert refusal.returncode == 1
    assert "plantsched keys create" in refusal.stderr
