"""Redis and Postgres go away and come back. Nobody restarts the API or the worker."""

import signal

import pytest

from tests.support.faults import HASTY, logged
from tests.support.processes import eventually
from tests.support.servers import Postgres, Redis
from tests.support.service import Service, ok, refused
from tests.support.solves import quick_solve, start_endless


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Postgres() as postgres, Redis() as redis:
        urls = {"database_url": postgres.new_database(), "broker_url": redis.url}
        with Service(tmp_path_factory.mktemp("outages"), **urls, **HASTY | {"lease_seconds": 20}) as service:
            service.postgres, service.redis = postgres, redis
            yield service.start()


def test_a_solve_accepted_while_redis_is_down_runs_when_it_is_back(site):
    site.redis.stop()
    solve = site.client.submit(**quick_solve())
    assert "broker" in refused(site.client.get("/ready"), 503, "not_ready")["detail"]
    assert site.client.status(solve)["status"] == "queued"
    site.redis.start()

    assert site.client.await_end(solve)["status"] == "succeeded"


def test_solves_whose_messages_an_empty_restart_lost_still_run(site):
    running = start_endless(site.client)
    waiting = [site.client.submit(**quick_solve()) for _ in range(3)]
    site.redis.stop()
    site.redis.start()
    ok(site.client.post(f"/v1/solves/{running}/cancel"))

    assert [site.client.await_end(solve)["status"] for solve in waiting] == ["succeeded"] * 3
    assert len(logged(site, running, "solve started")) == 1


def test_a_solve_is_accepted_while_redis_is_frozen_and_runs_when_it_thaws(site):
    site.redis.freeze()
    solves = [site.client.submit(**quick_solve()) for _ in range(3)]
    assert "broker" in refused(site.client.get("/ready"), 503, "not_ready")["detail"]
    site.redis.thaw()

    assert [site.client.await_end(solve)["status"] for solve in solves] == ["succeeded"] * 3


def test_while_postgres_restarts_callers_get_503_and_a_running_solve_goes_on(site):
    client = site.client
    solve = start_endless(client)
    site.postgres.stop()

    for answer in (
        client.get(f"/v1/solves/{solve}"),
        client.post("/v1/solves", json=quick_solve()),
        client.get("/ready"),
    ):
        refused(answer, 503, "database_unavailable")
        assert int(answer.headers["Retry-After"]) > 0
    ok(client.get("/health"))
    eventually(lambda: logged(site, solve, "the database does not answer; the search goes on"), "the worker to notice")
    site.postgres.start()

    seen = client.status(solve)["progress"]["evaluations"]
    assert client.await_solve(solve, lambda state: state["progress"]["evaluations"] > seen)["attempts"] == 1
    ok(client.post(f"/v1/solves/{solve}/cancel"))
    client.solve(**quick_solve())


def test_an_api_that_is_stopped_leaves_the_worker_to_finish(site):
    solve = site.client.submit(**quick_solve())
    site.api.signal(signal.SIGTERM)
    assert site.api.wait() == 0

    eventually(lambda: logged(site, solve, "solve ended"), "the solve to end")
