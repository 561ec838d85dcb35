"""`plantsched.Client`, against a running service and against a stand-in that fails as networks do."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

import plantsched
from plantsched import _connection
from tests.support.extrusion import job, plant
from tests.support.floor import at
from tests.support.service import ok
from tests.support.solves import QUICK, busy_week

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


@pytest.fixture
def client(embedded):
    with plantsched.Client(embedded.url) as client:
        yield client


def test_solve_takes_and_gives_what_the_local_one_does(client, tmp_path):
    files = {"products": EXAMPLES / "products.csv", "jobs": EXAMPLES / "sap.csv", **QUICK}
    plan = client.solve(EXAMPLES / "plant.json", **files)
    assert plan.schedule == plantsched.solve(EXAMPLES / "plant.json", **files).schedule

    plan.save(tmp_path / "week.plan")
    assert plantsched.load(tmp_path / "week.plan").schedule == plan.schedule
    later = client.solve(EXAMPLES / "plant.json", **files, previous=plan, start=at("09:00"))
    assert any(op["frozen"] for op in later.schedule["operations"])


def test_it_raises_the_local_errors(client, tmp_path):
    (tmp_path / "orders.csv").write_text("id,hours:Z\nA,1\n")
    for solve in (plantsched.solve, client.solve):
        with pytest.raises(plantsched.InvalidInput, match=r"orders.csv.*B2.*needs machine Z"):
            solve(plant(job("a")), jobs=tmp_path / "orders.csv")
        with pytest.raises(plantsched.InvalidInput) as caught:
            solve(plant(job("a", priority=-1)))
        assert caught.value.faults[0].pointer == "/jobs/0/priority"
        with pytest.raises(plantsched.Infeasible) as caught:
            solve(plant(job("a", 5, deadline=2)))
        assert caught.value.jobs == ["a"]
    with pytest.raises(plantsched.ServiceError) as caught:
        client.published("no such plant")
    assert (caught.value.status, caught.value.code) == (404, "not_found")


def test_a_watcher_can_stop_the_search_and_keeps_the_best_plan(client):
    plan = client.solve(busy_week(), time_limit_seconds=3_600, threads=1, on_progress=lambda _: True)

    assert len(plan.schedule["jobs"]) == 80


def test_a_day_of_an_erp(client):
    name, example = "client's hall", plantsched.example("extrusion")
    client.put_plant(name, {"kind": "extrusion", "timezone": example["timezone"], "changeover_crews": 1})
    for collection in ("machines", "dies"):
        client.upload(name, collection, example[collection])
    client.upload(name, "products", EXAMPLES / "products.csv")
    assert client.upload(name, "jobs", EXAMPLES / "odoo.csv", replace=True, merge=True)["created"] == 11
    assert client.patch(name, "jobs", "WH/MO/00041", {"priority": 9})["priority"] == 9
    assert (len(client.records(name, "jobs")), name in [one["id"] for one in client.plants()]) == (11, True)

    plan = client.solve(plant=name, start=example["start"], **QUICK)
    best = client.advise(plan, start=example["start"], max_evaluations=2_000)["items"][0]["plan"]
    assert client.apply(best)["applied"]
    assert client.publish(name, best)["solve"] == client.published(name).solve == best.solve
    order = {"product": "PR-101", "quantity": 100}
    assert client.promise(name, order, start=example["start"])["machine"] in ("E1", "E2")

    client.report(name, [{"event": "finish", "job": "WH/MO/00041", "at": at("09:00")}])
    assert [one["id"] for one in client.outlook(name, at=at("09:00"))["jobs"] if one["done"]] == ["WH/MO/00041"]
    assert len(client.adherence(name)["jobs"]) == 1
    assert [one["id"] for one in client.progress(name) if one["end"]] == ["WH/MO/00041"]
    replan = client.solve(plant=name, previous="published", start=at("09:00"), **QUICK)
    assert len(replan.schedule["jobs"]) == len(plan.schedule["jobs"]) - 1
    client.delete_plant(name)


@contextmanager
def behind(proxy, **state):
    with ThreadingHTTPServer(("127.0.0.1", 0), proxy) as server:
        vars(server).update(state)
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            with plantsched.Client(f"http://127.0.0.1:{server.server_port}") as client:
                yield client, server
        finally:
            server.shutdown()


class Flaky(BaseHTTPRequestHandler):
    """Passes requests on. The first POST is told to wait, and the answer to the second is lost."""

    def forward(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.posts += self.command == "POST"
        if (self.command, self.server.posts) == ("POST", 1):
            self.send_response_only(429)
            self.send_header("Retry-After", "7")
            return self.end_headers()
        key = {name: value for name, value in self.headers.items() if name == "Idempotency-Key"}
        answer = self.server.service.request(self.command, self.path, content=body, headers=key)
        if (self.command, self.server.posts) != ("POST", 2):
            self.send_response_only(answer.status_code)
            self.end_headers()
            self.wfile.write(answer.content)
        return None

    do_GET = do_POST = forward


def test_it_waits_as_long_as_it_is_told_and_a_retry_makes_no_second_solve(embedded, monkeypatch):
    name, pauses = embedded.client.store_plant(plant(job("a"))), []
    monkeypatch.setattr(_connection, "time", type("Clock", (), {"sleep": pauses.append, "monotonic": lambda: 0}))
    with behind(Flaky, service=embedded.client, posts=0) as (client, server):
        plan = client.solve(plant=name, method="edd")

    assert (pauses[0], server.posts) == (7, 3)
    assert [one["id"] for one in ok(embedded.client.get("/v1/solves", params={"plant": name}))["items"]] == [plan.solve]


class Canned(BaseHTTPRequestHandler):
    """Gives its answers in turn, and counts the requests."""

    def answer(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        status, headers, content = self.server.answers[self.server.requests]
        self.server.requests += 1
        self.send_response_only(status)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_PUT = do_DELETE = answer


HTML, PROBLEM = {"Content-Type": "text/html; charset=utf-8"}, {"Content-Type": "application/problem+json"}
DONE = (200, {}, b'{"version": 1}')


@pytest.mark.parametrize(("headers", "content"), [(HTML, b"<p>Unavailable</p>"), (PROBLEM, b'{"title": "Busy"}')])
def test_after_a_proxys_503_a_read_is_repeated_and_publishing_is_not(headers, content):
    with behind(Canned, answers=[(503, headers, content)] * 2 + [DONE], requests=0) as (client, server):
        with pytest.raises(plantsched.ServiceError, match="503"):
            client.publish("p", "solve")
        assert server.requests == 1
        assert client.outlook("p") == {"version": 1}


def test_publishing_is_repeated_when_the_service_itself_has_turned_it_away():
    refusal = (503, PROBLEM, b'{"code": "database_unavailable", "detail": "busy"}')
    with behind(Canned, answers=[refusal, DONE], requests=0) as (client, _):
        assert client.publish("p", "solve") == {"version": 1}


@pytest.mark.parametrize("call", [plantsched.Client.outlook, plantsched.Client.delete_plant])
@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ((200, HTML, b"<form>Sign in</form>"), "text/html, which is not from plantsched; a proxy may be asking"),
        ((302, {"Location": "/sign-in?next=plans"}, b""), "redirects to /sign-in?next=plans"),
    ],
)
def test_a_login_page_or_a_redirect_is_a_service_error_that_says_so(call, answer, words):
    with behind(Canned, answers=[answer], requests=0) as (client, _), pytest.raises(plantsched.ServiceError) as caught:
        call(client, "p")

    assert caught.value.code == "not_plantsched"
    assert words in str(caught.value)
