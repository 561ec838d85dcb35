"""A Postgres that is read-only, locked, or in the wrong encoding."""

import psycopg
import pytest
from sqlalchemy import text

import plantsched
from tests.support.service import Service, ok, refused
from tests.support.solves import quick_solve

PLANT = {"kind": "extrusion"}


@pytest.fixture(scope="module")
def site(tmp_path_factory, postgres):
    url = postgres.new_database()
    with Service(tmp_path_factory.mktemp("database"), database_url=url, workers=1) as service:
        service.name = url.rpartition("/")[2]
        postgres.run(f"ALTER DATABASE {service.name} SET lock_timeout = '2s'")
        yield service.start()


def test_a_database_that_turns_read_only_gives_503_until_it_writes_again(site, postgres):
    """A connection keeps the setting that it began with, as one to a demoted server stays with that server."""
    client = site.client
    postgres.run(f"ALTER DATABASE {site.name} SET default_transaction_read_only = on")
    postgres.run(f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '{site.name}'")
    for answer in (
        client.put("/v1/plants/p", json=PLANT),
        client.post("/v1/solves", json=quick_solve()),
        client.get("/ready"),
    ):
        refused(answer, 503, "database_unavailable")
        assert int(answer.headers["Retry-After"]) > 0
    ok(client.get("/v1/plants"))

    postgres.run(f"ALTER DATABASE {site.name} RESET default_transaction_read_only")
    with plantsched.Client(site.url) as retrying:
        assert retrying.solve(plantsched.example("extrusion"), method="edd").solve


def test_a_lock_that_is_not_given_up_gives_503_and_statements_have_a_limit(site):
    with psycopg.connect(site.settings["database_url"]) as holder:
        holder.execute("LOCK TABLE plants")
        refused(site.client.get("/v1/plants"), 503, "database_unavailable")
    ok(site.client.get("/v1/plants"))

    with site.database() as database, database.read() as usual, database.write_at_length() as long:
        assert [one.scalar(text("SHOW statement_timeout")) for one in (usual, long)] == ["1min", "0"]


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_database_that_is_not_in_utf_8_is_refused_at_the_start(postgres, tmp_path, encoding):
    with Service(tmp_path, database_url=postgres.new_database(f"ENCODING '{encoding}' TEMPLATE template0")) as service:
        run = service.run("serve")

    assert run.returncode == 1
    assert f"has the encoding {encoding}, but plantsched needs UTF-8" in run.stderr
