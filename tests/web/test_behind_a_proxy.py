"""The API and both pages below a path prefix, behind a proxy that this test starts on loopback."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from tests.support.service import Client, Service, ok, refused
from tests.support.solves import quick_solve
from tests.web.planner import SMALL_PLANT

PREFIX = "/tools/plans"


class Proxy(BaseHTTPRequestHandler):
    """Strips the prefix, and serves nothing beside it."""

    def forward(self):
        if not self.path.startswith(f"{PREFIX}/"):
            return self.send_error(404)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        headers = {**self.headers, "X-Forwarded-For": "203.0.113.9", "X-Forwarded-Host": self.headers["Host"]}
        headers = {name: value for name, value in headers.items() if name.lower() != "host"}
        answer = self.server.service.request(
            self.command, self.path.removeprefix(PREFIX), content=body, headers=headers
        )
        self.send_response_only(answer.status_code)
        for name, value in answer.headers.items():
            self.send_header(name, value)
        self.end_headers()
        return self.wfile.write(answer.content)

    do_GET = do_PUT = do_POST = do_PATCH = forward


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with (
        Service(
            tmp_path_factory.mktemp("prefix"), path_prefix=f"{PREFIX}/", allow_forwarded=True, workers=1
        ) as service,
        ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy,
        Client(url := f"http://127.0.0.1:{proxy.server_port}{PREFIX}") as client,
    ):
        proxy.service = service.start().client
        threading.Thread(target=proxy.serve_forever, args=(0.05,), daemon=True).start()
        yield SimpleNamespace(url=url, client=client, direct=service.client)
        proxy.shutdown()


def test_both_pages_and_the_docs_work_below_the_prefix(site, planner_of):
    planner = planner_of(site)
    planner.open_plan(SMALL_PLANT, method="edd")
    planner.click("Publish")
    planner.confirm("Publish")
    planner.page.goto(f"{site.url}/floor#{urlencode({'plant': planner.plant, 'machine': 'A'})}")
    expect(planner.page.get_by_role("region", name="Next")).to_contain_text("WH/1")
    planner.page.goto(f"{site.url}/docs")
    expect(planner.page.get_by_text("Submit Solve")).to_be_visible()


def test_addresses_in_answers_have_the_prefix_whether_a_proxy_strips_it_or_not(site):
    for answer in (
        site.client.post("/v1/solves", json=quick_solve()),
        site.direct.post(f"{PREFIX}/v1/solves", json=quick_solve()),
    ):
        assert answer.headers["Location"] == f"{PREFIX}/v1/solves/{ok(answer, 202)['id']}"
    assert ok(site.client.get("/openapi.json"))["servers"] == [{"url": PREFIX}]
    assert site.direct.get(PREFIX).headers["Location"] == f"{PREFIX}/"
    refused(site.client.get("/v1/plants", headers={"Origin": "https://elsewhere.example"}), 403, "foreign_origin")
