"""When each order's quantity was changed, and when it was on hold. Late reports and later replans look that up."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from sqlalchemy import Connection

from plantsched.app.engine.orders import ordered
from plantsched.app.engine.registry import SHOPS
from plantsched.app.store import tallies
from plantsched.app.store.plant_clock import plant_now
from plantsched.app.store.plants import StoredPlant
from plantsched.app.store.tables import Document
from plantsched.app.store.tallies import ORDER_CHANGES, Tally

_MOST_REMEMBERED = 50  # of one order


class Change(NamedTuple):
    """What an order's record said until a moment on the plant's clock."""

    until: int
    quantity: float | None
    is_on_hold: bool


def note(
    connection: Connection, plant: StoredPlant, before: Mapping[str, Document], written: Mapping[str, Document]
) -> None:
    def state(job: Document) -> tuple[float | None, bool]:
        return ordered(SHOPS[plant.kind], job), job.get("status") == "on_hold"

    changed = {name: state(old) for name, old in before.items() if state(old) != state(written[name])}
    if changed:
        known, now = find_all(connection, plant.id, changed), plant_now(connection, plant)
        lists = {name: [*known.get(name, ()), Change(now, *was)][-_MOST_REMEMBERED:] for name, was in changed.items()}
        rows = [Tally(name, {}, {"changes": own}, now, None, is_running=False) for name, own in lists.items()]
        tallies.replace(connection, plant.id, ORDER_CHANGES, rows)


def forget(connection: Connection, plant: str, jobs: Collection[str]) -> None:
    tallies.remove(connection, plant, ORDER_CHANGES, jobs)


def find_all(connection: Connection, plant: str, jobs: Collection[str]) -> dict[str, list[Change]]:
    """Each one's changes, the oldest first."""
    rows = tallies.find_all(connection, plant, ORDER_CHANGES, jobs)
    return {name: [Change(*change) for change in row.history["changes"]] for name, row in rows.items()}


def holds_lifted_since(connection: Connection, plant: str, moment: int) -> dict[str, list[tuple[int, int]]]:
    """By order, the start and end of each such hold, in seconds since 1970."""
    found: dict[str, list[tuple[int, int]]] = {}
    for job, changes in find_all(
        connection, plant, tallies.ids_since(connection, plant, ORDER_CHANGES, moment)
    ).items():
        since = 0
        for change in changes:
            if change.is_on_hold and change.until > max(since, moment):
                found.setdefault(job, []).append((since, change.until))
            since = change.until
    return found
