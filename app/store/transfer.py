"""Backing up and restoring. A backup is itself a SQLite store, so later releases open it by migrating it."""

import shutil
import tempfile
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from sqlalchemy import ColumnElement, Connection, Table, bindparam, delete, exc, insert, select, true, tuple_, update

from plantsched.app.store import schema
from plantsched.app.store.database import Database, reason
from plantsched.app.store.tables import (
    api_keys,
    plans,
    plants,
    problems,
    records,
    report_subjects,
    reports,
    schedules,
    solves,
    tallies,
)

_OF_A_PLANT = (records, plans, reports, report_subjects, tallies)
_BATCH = {problems: 20, schedules: 20}  # rows that can each be a megabyte
_NAMED_IN_A_REFUSAL = 5


class TransferRefused(Exception):
    """Nothing was written, for the reason given."""


def back_up(database: Database, file: Path, only: Sequence[str] = ()) -> dict[str, int]:
    """Write the store as it is at one moment, or `only` some plants and their solves. Returns rows by table."""
    with tempfile.TemporaryDirectory(dir=file.parent, prefix=".plantsched-") as folder:
        draft = Path(folder) / "backup"
        with closing(Database(f"sqlite:///{draft}")) as backup:
            schema.migrate(backup)
            with database.snapshot() as source, backup.write() as target:
                counts = _copy(source, target, _selection(source, only))
        draft.chmod(0o600)
        draft.replace(file)
    return counts


def restore(database: Database, file: Path, only: Sequence[str] = (), *, replace: bool = False) -> dict[str, int]:
    """Add a backup's contents to the store, all or nothing. Returns rows by table."""
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copyfile(file, Path(folder) / "backup")
        with closing(Database(f"sqlite:///{copy}")) as backup:
            _open_backup(backup, file)
            with backup.write() as source, database.write_at_length() as target:
                selection = _selection(source, only)
                _make_room(source, target, selection, replace)
                return _copy(source, target, selection)


def _open_backup(backup: Database, file: Path) -> None:
    try:
        if schema.version(backup) is None:
            raise TransferRefused(f"{file} is not a plantsched backup")
        with backup.read() as connection:
            if connection.exec_driver_sql("PRAGMA quick_check").scalar() != "ok":
                raise TransferRefused(f"{file} is damaged; use another backup")
        schema.migrate(backup)
    except exc.DatabaseError as error:
        raise TransferRefused(f"{file} is damaged, or is not a plantsched backup: {reason(error)}") from None
    except schema.UnfitStore:
        raise TransferRefused(f"{file} was written by a newer plantsched; upgrade this one") from None


def _selection(source: Connection, only: Sequence[str]) -> dict[Table, ColumnElement[bool]]:
    """Which rows of which tables to copy, parents first."""
    if not only:
        return dict.fromkeys((plants, *_OF_A_PLANT, solves, problems, schedules, api_keys), true())
    if missing := set(only) - set(source.scalars(select(plants.c.id))):
        raise TransferRefused(f"there is no plant {', '.join(sorted(missing))} to copy")
    their_solves = select(solves.c.id).where(solves.c.plant.in_(only))
    return {
        plants: plants.c.id.in_(only),
        **{table: table.c.plant.in_(only) for table in _OF_A_PLANT},
        solves: solves.c.plant.in_(only),
        problems: problems.c.solve.in_(their_solves),
        schedules: schedules.c.solve.in_(their_solves),
    }


def _make_room(
    source: Connection, target: Connection, selection: dict[Table, ColumnElement[bool]], replace: bool
) -> None:
    """Plants in both are refused or replaced. For solves and keys the store's own row is the later, and stays."""

    def in_both(table: Table) -> list[str]:
        coming = set(source.scalars(select(table.c.id).where(selection[table])))
        return sorted(coming.intersection(target.scalars(select(table.c.id))))

    if clashes := in_both(plants):
        if not replace:
            names = ", ".join(clashes[:_NAMED_IN_A_REFUSAL]) + (" and more" * (len(clashes) > _NAMED_IN_A_REFUSAL))
            raise TransferRefused(f"the store already has plant {names}; add --replace to overwrite it")
        target.execute(delete(plants).where(plants.c.id.in_(clashes)))

    for table in (solves, api_keys):
        if table in selection and (kept := in_both(table)):
            source.execute(delete(table).where(table.c.id == bindparam("kept")), [{"kept": row} for row in kept])

    # Two stores may each have seen the same idempotency key. It goes on meaning this store's solve.
    keyed = select(solves.c.submitted_by, solves.c.idempotency_key).where(solves.c.idempotency_key.is_not(None))
    for caller, key in set(source.execute(keyed)).intersection(target.execute(keyed)):
        clashing = update(solves).where(solves.c.submitted_by == caller, solves.c.idempotency_key == key)
        source.execute(clashing.values(idempotency_key=None))


def _copy(source: Connection, target: Connection, selection: dict[Table, ColumnElement[bool]]) -> dict[str, int]:
    counts = dict.fromkeys((table.name for table in selection), 0)
    for table, chosen in selection.items():
        key = tuple_(*table.primary_key)
        query = select(table).where(chosen).order_by(*table.primary_key).limit(_BATCH.get(table, 2000))
        rows = source.execute(query).mappings().all()
        while rows:
            target.execute(insert(table), [dict(row) for row in rows])
            counts[table.name] += len(rows)
            last = tuple(rows[-1][column.name] for column in table.primary_key)
            rows = source.execute(query.where(key > last)).mappings().all()
    return counts
