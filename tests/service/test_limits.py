"""Past a limit the refusal names it. The API runs here under caps on its memory and its processor time."""

import json
import socket
import sys

import psutil
import pytest

from plantsched.app.planning import limits
from plantsched.app.settings import Settings
from tests.support.service import Service, ok, refused
from tests.support.solves import ENDLESS, busy_week, example, quick_solve

DEFAULTS = Settings.model_construct()
MEGABYTE = 2**20


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("capped"), workers=1, max_queued_solves=2) as service:
        api = psutil.Process(service.start().api.pid)
        if sys.platform == "linux":
            api.rlimit(psutil.RLIMIT_DATA, (api.memory_info().data + 800 * MEGABYTE,) * 2)
            api.rlimit(psutil.RLIMIT_CPU, (90, 90))
        yield service
        service.api.assert_running()


def submit(capped, **request):
    return capped.client.post("/v1/solves", **request)


def test_a_body_that_declares_too_many_bytes_is_refused_before_any_is_sent(capped):
    with socket.create_connection(("127.0.0.1", capped.port), timeout=60) as connection:
        connection.sendall(b"POST /v1/solves HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99999999999\r\n\r\n")
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_a_chunked_body_is_refused_once_it_passes_the_limit(capped):
    chunks = (b" " * MEGABYTE for _ in range(DEFAULTS.max_body_bytes // MEGABYTE + 1))

    assert "PLANTSCHED_MAX_BODY_BYTES" in refused(submit(capped, content=chunks), 413, "too_large")["detail"]


def test_a_body_of_too_many_tiny_values_is_refused_before_it_is_parsed(capped):
    body = b"[" + b"[]," * 20_000_000 + b"[]]"

    assert "PLANTSCHED_MAX_JSON_VALUES" in refused(submit(capped, content=body), 413, "too_large")["detail"]


@pytest.mark.parametrize("depth", [DEFAULTS.max_nesting + 1, 1_000_000])
def test_deep_nesting_is_refused(capped, depth):
    problem = refused(submit(capped, content="[" * depth + "]" * depth), 422, "invalid_input")

    assert "PLANTSCHED_MAX_NESTING" in problem["detail"]


def test_too_many_records_are_refused_in_one_body_and_in_two(capped):
    path = f"/v1/plants/{capped.client.store_plant(example())}/dies"
    dies = [{"id": f"X{number}"} for number in range(limits.MAX_RECORDS + 1)]
    answers = [
        submit(capped, json={"problem": example() | {"dies": dies}}),
        capped.client.post(path, json=dies[: limits.MAX_RECORDS]),
    ]

    for answer in answers:
        assert f"limit of {limits.MAX_RECORDS:,}" in refused(answer, 422, "invalid_input")["detail"]


def test_a_flood_of_unknown_fields_gets_a_short_answer(capped):
    body = quick_solve(**{f"field{number}": 1 for number in range(300_000)})

    assert len(refused(submit(capped, json=body), 422, "invalid_input")["errors"]) <= limits.MAX_FAULTS + 1


@pytest.mark.parametrize(
    ("fields", "limit"),
    [
        ({"options": {"time_limit_seconds": 1e6}}, f"{limits.MAX_TIME_LIMIT_SECONDS:,}"),
        ({"options": {"threads": 10_000}}, f"{limits.MAX_THREADS}"),
        ({"extra_jobs": [{"id": "far", "hours": {"E1": 1}, "release": "2100-01-01"}]}, f"{limits.HORIZON_YEARS} years"),
    ],
)
def test_a_solve_that_asks_too_much_is_told_the_limit(capped, fields, limit):
    assert limit in refused(submit(capped, json=quick_solve(**fields)), 422, "invalid_input")["detail"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [(b"", "empty"), (b'{"plant": }', "line 1, column 11"), (b'{"plant": "\xe9"}', "UTF-8"), (b"1" * 5_000, "digits")],
)
def test_a_body_that_is_not_json_is_told_why(capped, body, cause):
    assert cause in refused(submit(capped, content=body), 422, "invalid_input")["detail"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_as_windows_saves_it_is_read(capped, encoding):
    assert ok(submit(capped, params={"dry_run": True}, content=json.dumps(quick_solve()).encode(encoding)))["jobs"] == 8


def test_a_full_queue_refuses_until_there_is_room(capped):
    client, endless = capped.client, {"problem": busy_week(), "options": ENDLESS}
    client.await_solve(client.submit(**endless), lambda state: state["status"] == "running")
    queued = [client.submit(**endless) for _ in range(2)]

    answer = submit(capped, json=endless)
    assert "PLANTSCHED_MAX_QUEUED_SOLVES" in refused(answer, 429, "queue_full")["detail"]
    assert answer.headers["Retry-After"]
    ok(client.post(f"/v1/solves/{queued[0]}/cancel"))
    client.submit(**endless)
