import json
import shutil
import sqlite3
from contextlib import closing
from datetime import datetime, timedelta

import pytest
from alembic import command
from sqlalchemy import select

from plantsched.app.engine.registry import SHOPS
from plantsched.app.store import schema, tables, transfer
from plantsched.app.store.database import Database
from tests.stores.releases import FOLDER, STORES
from tests.support.floor import at, to_come
from tests.support.service import Service, ok
from tests.support.solves import QUICK

FLAGS = ("cancel_requested", "applied", "held_by_upload", "is_running")


def as_of_then(now, then):
    """An answer without the fields that later releases have added."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {name: as_of_then(now[name], then[name]) for name in then if name in now}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(as_of_then, now, then))
    return now


def test_there_is_a_store_of_every_kind():
    assert {store.stem for store in STORES} == set(SHOPS)


@pytest.mark.parametrize("store", STORES, ids=lambda store: f"{store.parent.name}-{store.stem}")
def test_a_store_of_a_past_release_opens_whole_and_can_be_planned_on(service, store):
    """Restoring migrates a copy of the file, exactly as `serve` would migrate the file itself."""
    client, answers = service.client, json.loads(store.with_suffix(".json").read_text())
    with service.database() as database:
        transfer.restore(database, store, replace=True)

    for path, then in answers.items():
        assert as_of_then(ok(client.get(path)), then) == then, path
    solves = [then for then in answers.values() if "attempts" in then]
    for solve in solves:
        assert client.get(f"/v1/solves/{solve['id']}/gantt.svg").status_code == 200
    later = datetime.fromisoformat(solves[-1]["start"]) + timedelta(hours=1)
    client.solve(previous=solves[-1]["id"], start=later.isoformat(), options=QUICK)


def as_its_release_had_it(store, url, version):
    """The same rows in a Postgres store of that version."""
    held = ["plants", "records", "solves", "problems", "schedules"]
    held += ["plans", "reports", "report_subjects", "tallies"] if version != "0001" else []
    with (
        closing(Database(url)) as database,
        database.write() as target,
        closing(sqlite3.connect(f"{store.as_uri()}?immutable=1", uri=True)) as source,
    ):
        command.upgrade(schema._config(target), version)
        for table in held:
            rows = source.execute(f"SELECT * FROM {table}")
            names = [column[0] for column in rows.description]
            flags = {at for at, name in enumerate(names) if name in FLAGS}
            values = [tuple(bool(value) if at in flags else value for at, value in enumerate(row)) for row in rows]
            target.exec_driver_sql("SET LOCAL timezone = 'UTC'")
            target.exec_driver_sql(
                f"INSERT INTO {table} ({', '.join(names)}) VALUES ({', '.join(['%s'] * len(names))})", values
            )


@pytest.mark.parametrize("where", ["sqlite", "postgres"])
def test_a_store_of_the_first_release_is_upgraded_in_place(where, tmp_path, request):
    store = FOLDER / "0.1.0" / "extrusion.db"
    url = request.getfixturevalue("postgres").new_database() if where == "postgres" else f"sqlite:///{tmp_path}/old.db"
    with Service(tmp_path, database_url=url, workers=1) as service:
        if where == "postgres":
            as_its_release_had_it(store, url, "0001")
            assert "run `plantsched migrate`" in service.run("serve").stderr
            assert service.run("migrate").returncode == 0
        else:
            shutil.copy(store, tmp_path / "old.db")
        client = service.start().client

        for path, then in json.loads(store.with_suffix(".json").read_text()).items():
            assert as_of_then(ok(client.get(path)), then) == then, path
        trial, plan = ok(client.get("/v1/solves"))["items"]
        assert ok(client.put("/v1/plants/extrusion/plan", json={"solve": plan["id"]}))["version"] == 1
        ok(client.post(f"/v1/solves/{trial['id']}/apply"))
        assert ok(client.get("/v1/plants/extrusion/outlook"))["unplanned"] == ["trial"]


def rows_in(database):
    with database.read() as connection:
        return {
            table.name: connection.execute(select(table).order_by(*table.primary_key)).all()
            for table in tables.plants.metadata.sorted_tables
        }


@pytest.mark.parametrize("where", ["sqlite", "postgres"])
@pytest.mark.parametrize("store", STORES, ids=lambda store: f"{store.parent.name}-{store.stem}")
def test_upgrading_a_store_in_place_gives_the_rows_that_restoring_it_does(store, where, tmp_path, request):
    """Those are the rows from which the first test here gets all of that release's answers."""
    url = request.getfixturevalue("postgres").new_database() if where == "postgres" else f"sqlite:///{tmp_path}/old.db"
    if where == "postgres":
        as_its_release_had_it(store, url, {"0.1.0": "0001", "0.2.0": "0002"}[store.parent.name])
    else:
        shutil.copy(store, tmp_path / "old.db")

    with closing(Database(url)) as upgraded, closing(Database(f"sqlite:///{tmp_path}/restored.db")) as restored:
        for database in (upgraded, restored):
            schema.migrate(database)
        transfer.restore(restored, store)

        assert rows_in(upgraded) == rows_in(restored)
        assert rows_in(upgraded)["schedules"]


@pytest.mark.parametrize("where", ["a backup", "sqlite", "postgres"])
def test_the_reports_of_an_untidy_floor_under_0_2_0_give_the_right_ledger(where, tmp_path, request):
    """That release had lost the rest of `interrupted`, sent on all 100 of `short`, and could plan neither plant."""
    store = FOLDER / "0.2.0" / "floor" / "untidy.db"
    url = request.getfixturevalue("postgres").new_database() if where == "postgres" else f"sqlite:///{tmp_path}/new.db"
    with Service(tmp_path, database_url=url, workers=1) as service:
        if where == "postgres":
            as_its_release_had_it(store, url, "0002")
        elif where == "sqlite":
            shutil.copy(store, tmp_path / "new.db")
        done = service.run("restore", store) if where == "a backup" else service.run("migrate")
        assert done.returncode == 0, done.stderr
        client = service.start().client

        def replan(plant):
            solve = client.solve(plant=plant, previous="published", start=at("07:00"), options=QUICK)
            return client.schedule(solve["id"])

        ledger = {order["id"]: order for order in ok(client.get("/v1/plants/routings/progress"))["items"]}
        hours = {name: sum(end - start for start, end in spans) for name, spans in to_come(replan("routings")).items()}
        (part,) = ok(client.get("/v1/plants/routings/adherence"))["jobs"]
        assert [(step["state"], step["good"]) for step in ledger["interrupted"]["steps"]] == [
            ("paused", 30),
            ("waiting", 0),
        ]
        assert (ledger["short"]["short_quantity"], part["id"], part["version"]) == (40, "part", 1)
        assert hours == {
            "interrupted/10": 14,
            "interrupted/20": 2,
            "rush/1": 1,
            "early/20": 2,
            "short/20": 3,
            "top/1": 2,
        }
        assert sum(op["pieces"] for op in replan("looms")["operations"] if op["end_hours"] > 0) == 8
