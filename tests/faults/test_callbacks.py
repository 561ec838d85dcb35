"""Callbacks, against receivers that these tests start on loopback."""

import hashlib
import hmac
import json
import threading
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from plantsched.app.store import callbacks, documents, solves
from tests.support.processes import eventually
from tests.support.service import Service, ok, refused
from tests.support.solves import quick_solve

SECRET = "a secret of this test"


class Receiver(BaseHTTPRequestHandler):
    """Answers the calls to /500/500/204 with those statuses in turn, and with the last from then on."""

    def do_POST(self):
        calls = self.server.calls.setdefault(self.path, [])
        calls.append((self.headers, self.rfile.read(int(self.headers["Content-Length"]))))
        statuses = self.path.strip("/").split("/")
        if status := int(statuses[min(len(calls), len(statuses)) - 1]):  # 0 hangs up
            self.send_response(status)
            self.send_header("Location", "/200")
            self.end_headers()

    def log_message(self, *_):
        pass


def listen():
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.calls, server.host = {}, f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.shutdown()


receiver = pytest.fixture(listen, scope="module", name="receiver")
unlisted = pytest.fixture(listen, scope="module", name="unlisted")


@pytest.fixture(scope="module")
def caller(tmp_path_factory, receiver):
    settings = {"callback_hosts": receiver.host, "callback_secret": SECRET, "callback_attempts": 3}
    settings |= {"callback_backoff_seconds": 0.1, "sweep_seconds": 0.05, "workers": 1, "retention_days": 30}
    with Service(tmp_path_factory.mktemp("callbacks"), **settings) as service:
        yield service.start()


def outcome(caller, url):
    solve = caller.client.submit(**quick_solve(callback_url=url))
    return caller.client.await_solve(solve, lambda state: state["callback"]["status"] != "pending")


def test_an_ended_solve_is_posted_with_a_signature_over_its_time_and_body(caller, receiver):
    solve = outcome(caller, f"http://{receiver.host}/204")
    [(headers, body)] = receiver.calls["/204"]
    signature = dict(part.split("=") for part in headers["Plantsched-Signature"].split(","))

    assert (
        signature["v1"] == hmac.new(SECRET.encode(), f"{signature['t']}.".encode() + body, hashlib.sha256).hexdigest()
    )
    assert (json.loads(body)["id"], json.loads(body)["status"]) == (solve["id"], "succeeded")


def test_a_callback_is_retried_until_it_is_taken(caller, receiver):
    callback = outcome(caller, f"http://{receiver.host}/500/0/200")["callback"]

    assert callback == {"status": "delivered", "attempts": 3, "last_error": None}


def test_a_redirect_is_not_followed_and_the_callback_is_abandoned_after_its_attempts(caller, receiver):
    callback = outcome(caller, f"http://{receiver.host}/307")["callback"]

    assert callback == {"status": "abandoned", "attempts": 3, "last_error": "the receiver answered 307"}
    assert "/200" not in receiver.calls


@pytest.mark.parametrize("url", ["http://{no}/200", "http://{yes}@{no}/200", "ftp://{yes}/200", "{yes}/200", ""])
def test_a_url_that_is_not_on_the_allow_list_is_refused_at_submission(caller, receiver, unlisted, url):
    body = quick_solve(callback_url=url.format(yes=receiver.host, no=unlisted.host))
    errors = refused(caller.client.post("/v1/solves", json=body), 422, "invalid_input")["errors"]

    assert [error["pointer"] for error in errors] == ["/callback_url"]


def test_by_default_no_host_is_allowed(embedded, receiver):
    answer = embedded.client.post("/v1/solves", json=quick_solve(callback_url=f"http://{receiver.host}/200"))

    assert "PLANTSCHED_CALLBACK_HOSTS" in refused(answer, 422, "invalid_input")["detail"]


def test_a_host_that_has_left_the_allow_list_is_not_called(caller, unlisted):
    solve = caller.client.solve(**quick_solve())["id"]
    owed = {"callback_url": f"http://{unlisted.host}/200", "callback_status": "pending"}
    with caller.database() as database, database.write() as connection:
        solves.change(connection, solve, **owed, callback_due_at=datetime.now(UTC))

    caller.client.await_solve(solve, lambda state: state["callback"]["status"] == "abandoned")
    assert unlisted.calls == {}


class Dawdler(Receiver):
    """Sends a header line every tenth of a second, and never ends its answer."""

    def do_POST(self):
        self.server.calls.setdefault(self.path, []).append(None)
        with suppress(OSError):
            self.wfile.write(b"HTTP/1.1 200 OK\r\n")
            while not self.server.over.wait(0.1):
                self.wfile.write(b"X-Wait: 1\r\n")


def test_a_slow_receiver_has_ten_seconds_in_all_and_delays_no_other(tmp_path, receiver):
    with contextmanager(listen)() as slow:
        slow.RequestHandlerClass, slow.over = Dawdler, threading.Event()
        settings = {"callback_hosts": f"{slow.host},{receiver.host}", "callback_secret": SECRET, "callback_attempts": 1}
        with Service(tmp_path, sweep_seconds=0.05, workers=1, **settings) as service:
            client = service.start().client
            *held, other = [client.solve(**quick_solve())["id"] for _ in range(13)]
            with service.database() as database, database.write() as connection:
                for solve in (*held, other):
                    url = f"http://{(receiver if solve == other else slow).host}/201"
                    solves.change(
                        connection,
                        solve,
                        callback_url=url,
                        callback_status="pending",
                        callback_due_at=datetime.now(UTC),
                    )
            client.await_solve(other, lambda state: state["callback"]["status"] == "delivered")
            assert {client.status(solve)["callback"]["attempts"] for solve in held} == {0}

            state = client.await_solve(held[0], lambda state: state["callback"]["status"] == "abandoned")
            assert state["callback"]["last_error"] == "the receiver gave no answer within 10 s"
        slow.over.set()


@pytest.mark.parametrize(
    ("url", "waits"),
    [("http://erp:4418" + rest, True) for rest in ("", "/done", "?a=1")] + [("http://erp:44181/done", False)],
)
def test_a_busy_receiver_holds_back_its_own_callbacks_alone(embedded, url, waits):
    solve = embedded.client.solve(**quick_solve())["id"]
    with embedded.database() as database, database.write() as connection:
        solves.change(connection, solve, callback_url=url, callback_due_at=datetime.now(UTC) - timedelta(hours=1))
        taken = callbacks.take_due(connection, 60, busy=["http://erp:4418"])
        solves.change(connection, solve, callback_url=None, callback_due_at=None)

    assert (taken and taken.id) == (None if waits else solve)


def test_certificates_that_cannot_be_loaded_make_a_failed_try_with_its_cause(tmp_path, receiver, monkeypatch):
    settings = {"callback_hosts": receiver.host, "callback_secret": SECRET, "callback_attempts": 1}
    with Service(tmp_path, sweep_seconds=0.05, workers=1, **settings) as service:
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "missing.pem"))
        callback = outcome(service.start(), f"https://{receiver.host}/202")["callback"]

    assert callback["status"] == "abandoned"
    assert "SSL_CERT_FILE" in callback["last_error"]


def test_only_solves_past_the_retention_period_are_deleted(caller):
    old, recent = (caller.client.solve(**quick_solve())["id"] for _ in range(2))
    with caller.database() as database:
        with database.write() as connection:
            solves.change(connection, old, finished_at=datetime.now(UTC) - timedelta(days=31))
            solves.change(connection, recent, finished_at=datetime.now(UTC) - timedelta(days=29))
        eventually(lambda: caller.client.get(f"/v1/solves/{old}").status_code == 404, "the old solve to go")
        with database.read() as connection:
            assert (documents.problem(connection, old), documents.all_schedules_json(connection, old)) == (None, [])
    ok(caller.client.get(f"/v1/solves/{recent}/schedule"))
