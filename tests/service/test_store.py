"""Migrations, backups and restores, on both stores."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect, select, text

from plantsched.app.store import documents, keys, plants, schema, solves, transfer
from plantsched.app.store.database import Database
from plantsched.app.store.tables import metadata
from tests.support.service import Service, ok
from tests.support.solves import QUICK, example


@pytest.fixture(params=["sqlite", "postgres"])
def empty(request, tmp_path):
    on_postgres = request.param == "postgres"
    url = request.getfixturevalue("postgres").new_database() if on_postgres else f"sqlite:///{tmp_path}/50% of a ?.db"
    with closing(Database(url)) as database:
        yield database


@pytest.fixture
def store(empty):
    """Two plants, each with a record and with more schedules than are copied at once, and a key."""
    schema.migrate(empty)
    with empty.write() as connection:
        keys.create(connection, "erp")
        for plant in ("north", "south"):
            plants.create(connection, plant, {"kind": "extrusion"})
            plants.put_records(connection, plant, "machines", [{"id": "E1"}])
            fields = {"start": "2027-01-04", "extra_jobs": [], "options": {}, "warnings": [], "submitted_by": ""}
            solve = solves.add(connection, kind="extrusion", plant=plant, **fields).id
            documents.put_problem(connection, solve, documents.pack("{}"))
            documents.put_schedules(connection, solve, [documents.pack(f"{point}") for point in range(30)], 0)
    return empty


def contents(database):
    with database.snapshot() as connection:
        tables = metadata.sorted_tables
        return {table.name: connection.execute(select(table).order_by(*table.primary_key)).all() for table in tables}


def test_the_migrations_make_exactly_the_tables_of_the_models(empty):
    schema.migrate(empty)

    with empty.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        for table in metadata.sorted_tables:
            found = inspect(connection).get_pk_constraint(table.name)["constrained_columns"]
            assert found == [column.name for column in table.primary_key]


def test_processes_that_migrate_at_once_all_succeed(empty, tmp_path):
    url = f"sqlite:///{empty}" if empty.is_sqlite else str(empty)
    with Service(tmp_path, database_url=url) as service, ThreadPoolExecutor(3) as pool:
        runs = list(pool.map(service.run, ["migrate"] * 3))

    assert [(run.returncode, run.stderr) for run in runs] == [(0, "")] * 3


def test_a_store_of_a_newer_release_is_left_alone(store):
    with store.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))

    with pytest.raises(schema.UnfitStore, match="newer plantsched"):
        schema.prepare(store)


def test_a_write_that_fails_halfway_leaves_nothing(store):
    before = contents(store)
    with pytest.raises(KeyError), store.write() as connection:
        plants.put_records(connection, "north", "machines", [{"id": "E2"}, {}], replace=True)

    assert contents(store) == before


def test_a_backup_restores_every_row(store, tmp_path):
    before = contents(store)
    transfer.back_up(store, tmp_path / "backup")
    with store.write() as connection:
        for table in reversed(metadata.sorted_tables):
            connection.execute(table.delete())
    transfer.restore(store, tmp_path / "backup")

    assert contents(store) == before


def test_a_backup_of_one_plant_holds_nothing_of_the_others_and_no_keys(store, tmp_path):
    counts = transfer.back_up(store, tmp_path / "backup", ["south"])

    assert {table: count for table, count in counts.items() if count} == {
        "plants": 1,
        "records": 1,
        "solves": 1,
        "problems": 1,
        "schedules": 30,
    }


def test_a_restore_overwrites_a_plant_only_when_told_to_and_never_revives_a_key(store, tmp_path):
    transfer.back_up(store, tmp_path / "backup")
    with store.write() as connection:
        plants.put_records(connection, "north", "machines", [{"id": "E2"}])
        keys.revoke(connection, keys.every(connection)[0].id)
    edited = contents(store)

    with pytest.raises(transfer.TransferRefused, match="already has plant north, south; add --replace"):
        transfer.restore(store, tmp_path / "backup")
    assert contents(store) == edited
    transfer.restore(store, tmp_path / "backup", replace=True)

    restored = contents(store)
    assert [record.id for record in restored["records"]] == ["E1", "E1"]
    assert (restored["api_keys"], restored["schedules"]) == (edited["api_keys"], edited["schedules"])


def test_a_backup_restores_beside_another_solve_with_the_same_idempotency_key(store, tmp_path):
    north, south = (solve.id for solve in contents(store)["solves"])
    with store.write() as connection:
        solves.change(connection, north, idempotency_key="monday")
    transfer.back_up(store, tmp_path / "backup", ["north"])
    with store.write() as connection:
        connection.execute(text("DELETE FROM solves WHERE plant = 'north'"))
        solves.change(connection, south, idempotency_key="monday")
    transfer.restore(store, tmp_path / "backup", replace=True)

    assert [solve.idempotency_key for solve in contents(store)["solves"]] == [None, "monday"]


@pytest.mark.parametrize("spoil", [lambda _: b"", lambda _: b"id,due\n" * 99, lambda whole: whole[: len(whole) // 2]])
def test_a_file_that_is_no_whole_backup_is_refused(store, tmp_path, spoil):
    file = tmp_path / "backup"
    transfer.back_up(store, file)
    file.write_bytes(spoil(file.read_bytes()))

    with pytest.raises(transfer.TransferRefused, match="not a plantsched backup"):
        transfer.restore(store, file, replace=True)


def test_the_commands_move_a_plant_with_its_solves_from_sqlite_to_postgres(embedded, production, tmp_path):
    plant = embedded.client.store_plant(example())
    solve = embedded.client.solve(plant=plant, start="2027-01-04T06:00", options=QUICK)["id"]

    assert "1 plant, 17 records, 1 solve" in embedded.run("backup", tmp_path / "moving", "--plant", plant).stdout
    assert "1 plant, 17 records, 1 solve" in production.run("restore", tmp_path / "moving").stdout

    for path in (f"/v1/plants/{plant}/problem", f"/v1/solves/{solve}", f"/v1/solves/{solve}/schedule"):
        assert ok(production.client.get(path)) == ok(embedded.client.get(path))
    production.client.solve(previous=solve, start="2027-01-04T12:00", options=QUICK)
