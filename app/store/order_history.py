"""What a plant remembers of an order beyond its record, which an export may remove, change and bring back."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime

from sqlalchemy import Connection

from plantsched.app.engine.orders import ordered, product_id
from plantsched.app.engine.records import zone_of
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.storing import is_closed
from plantsched.app.ledger.remarks import stray_reports
from plantsched.app.planning.clock import epoch_seconds
from plantsched.app.planning.faults import listing
from plantsched.app.store import order_changes, plants, reports, tallies
from plantsched.app.store.database import now
from plantsched.app.store.plants import StoredPlant
from plantsched.app.store.recounting import Recount, Recounted, as_it_is_made
from plantsched.app.store.tables import Document
from plantsched.app.store.tallies import EARLIER_JOBS, Tally

_MOST_NAMED = 30
_PLANTS_AT_ONCE = 100
_JOBS_AT_ONCE = 5_000


def follow_write(
    connection: Connection,
    plant: StoredPlant,
    collection: str,
    before: Mapping[str, Document],
    written: Sequence[Document],
    *,
    dry_run: bool = False,
) -> list[str]:
    """Bring the tallies into line with records that have just been stored over those `before`. Returns warnings."""
    changed = {record["id"]: record for record in written if record != before.get(record["id"])}
    if collection == "jobs":
        return _follow_jobs(connection, plant, before, changed, dry_run)
    shop = SHOPS[plant.kind]
    if collection != shop.job.products_in or dry_run or not changed:
        return []
    running = tallies.running(connection, plant.id)
    jobs = plants.find_records(connection, plant.id, "jobs", running)
    affected = [name for name, job in jobs.items() if product_id(shop, job) in changed]
    return list(_strays(plant, Recount(connection, plant).jobs(affected)))


def follow_removal(connection: Connection, plant: StoredPlant, gone: Sequence[Document]) -> None:
    """`gone` are jobs that have just been removed. They stay known, for their assemblies and in case they come back."""
    known = tallies.find_all(connection, plant.id, "jobs", [job["id"] for job in gone])
    left = [_as_it_ended(plant, job, known.get(job["id"]))._replace(has_left=True) for job in gone]
    tallies.replace(connection, plant.id, "jobs", left)


def _as_it_ended(plant: StoredPlant, job: Document, tally: Tally | None) -> Tally:
    """An order's tally, which is empty if it has no reports, with the last `status` that its record had."""
    is_done = is_closed(SHOPS[plant.kind], job) and job.get("status") != "cancelled"
    tally = tally or Tally(job["id"], {}, {"job": as_it_is_made(job)}, 0, None, is_running=True)
    return tally._replace(history=tally.history | {"left_as": "done" if is_done else job.get("status", "open")})


def _follow_jobs(
    connection: Connection,
    plant: StoredPlant,
    before: Mapping[str, Document],
    changed: Mapping[str, Document],
    dry_run: bool,
) -> list[str]:
    shop, known = SHOPS[plant.kind], tallies.find_all(connection, plant.id, "jobs", changed)
    earlier = {
        name: _as_it_ended(plant, before[name], known.get(name)) if name in before else known[name]
        for name, job in changed.items()
        if not is_closed(shop, job) and (name in known or (name in before and is_closed(shop, before[name])))
    }
    reused = {name: tally for name, tally in earlier.items() if _is_another_order(plant, changed[name], tally)}
    same = {name: tally for name, tally in earlier.items() if name not in reused}
    recounted = {}
    if not dry_run:
        _retire(connection, plant.id, reused.values())
        left = {name: tally.history["job"] for name, tally in known.items() if tally.has_left}
        was = {name: old for name in changed.keys() - reused.keys() if (old := before.get(name) or left.get(name))}
        order_changes.note(connection, plant, was, changed)
        unreported = {name for name, tally in known.items() if "totals" not in tally.history and not tally.body}
        tallies.remove(connection, plant.id, "jobs", unreported)
        recounted = Recount(connection, plant).jobs(sorted(known.keys() - unreported - reused.keys()))
    still_done = {
        name: tally.history["job"]
        for name, tally in same.items()
        if name in recounted and recounted[name].after.state == "done" and not tally.is_running
    }
    anew = "to make one again, give it another id, or take its finish back"
    named = {
        "these ids were finished, and are now new orders with no reports": [
            name for name, tally in reused.items() if _was_finished(tally)
        ],
        f"these orders were finished, have come back unchanged, and stay done; {anew}": [
            name for name, tally in same.items() if tally.has_left and not tally.is_running
        ],
        "these orders had left unfinished, and keep their reports": [
            name for name, tally in same.items() if tally.has_left and tally.is_running and tally.body
        ],
        f"these orders were finished, and stay done although their quantity has grown; {anew}": [
            name
            for name, then in still_done.items()
            if (ordered(shop, changed[name]) or 0) > (ordered(shop, then) or 0)
        ],
        f"these orders were finished, and stay done although they have a new step; {anew}": [
            name for name, then in still_done.items() if _has_a_new_step(changed[name], then)
        ],
    }
    warnings = [f"{fact}: {listing(names, most=_MOST_NAMED)}" for fact, names in named.items() if names]
    return [*warnings, *_strays(plant, recounted)]


def _has_a_new_step(job: Document, then: Document) -> bool:
    known = {step.get("id") for step in then.get("steps", ())}
    to_do = (step for step in job.get("steps", ()) if step.get("status") not in ("done", "cancelled"))
    return bool(known) and any(step.get("id") not in known for step in to_do)


def _was_finished(tally: Tally) -> bool:
    return not tally.is_running or tally.history.get("left_as") == "done"


def _strays(plant: StoredPlant, recounted: Mapping[str, Recounted]) -> Iterator[str]:
    for _, after in recounted.values():
        yield from stray_reports(after, SHOPS[plant.kind].operation.part_field) if after.state != "done" else ()


def _is_another_order(plant: StoredPlant, job: Document, earlier: Tally) -> bool:
    """While an order stays in the export, a new due date or a new quantity alone is a correction.

    One that left with no reports may have been made all the same, so no earlier plan's work counts for it either.
    """
    if not (_was_finished(earlier) or (earlier.has_left and not earlier.body)):
        return False
    shop, then, zone = SHOPS[plant.kind], earlier.history["job"], zone_of(plant.body)
    has_other_due = job.get("due") != then.get("due")
    if has_other_due and "due" in job and "due" in then:
        with suppress(ValueError):
            has_other_due = len({epoch_seconds(one["due"], zone, is_end=True) for one in (job, then)}) > 1
    has_other_quantity = ordered(shop, job) != ordered(shop, then)
    if product_id(shop, job) and product_id(shop, then) not in (None, product_id(shop, job)):
        return True
    if earlier.has_left:
        return has_other_due or has_other_quantity
    return has_other_due and has_other_quantity and ordered(shop, job) != earlier.body.get("quantity_done")


def _key_from(moment: datetime) -> str:
    return f"{round(moment.timestamp() * 1e6):020}"


def _retire(connection: Connection, plant: str, finished: Collection[Tally]) -> None:
    """Move orders' reports and tallies out of the way of new orders with their ids. Adherence still has them."""
    moment = _key_from(now(connection)) if finished else ""
    order_changes.forget(connection, plant, [tally.id for tally in finished])
    for tally in finished:
        key = f"{moment} {tally.id}"
        reports.move_subject(connection, plant, ("jobs", tally.id), (EARLIER_JOBS, key))
        tallies.remove(connection, plant, "jobs", [tally.id])
        tallies.replace(connection, plant, EARLIER_JOBS, [tally._replace(id=key, has_left=True)])


def reused_since(connection: Connection, plant: str, moment: datetime) -> frozenset[str]:
    """The ids that have been given to new orders since then."""
    return frozenset(
        key.partition(" ")[2] for key in tallies.ids_from(connection, plant, EARLIER_JOBS, _key_from(moment))
    )


def recount_everything(connection: Connection) -> None:
    """Add every plant's reports up by this release's rules."""
    after = None
    while found := plants.page(connection, None, after, _PLANTS_AT_ONCE):
        after = found[-1].id
        for plant in found:
            names = tallies.ids_from(connection, plant.id, "jobs", "")
            for first in range(0, len(names), _JOBS_AT_ONCE):
                some = names[first : first + _JOBS_AT_ONCE]
                stored = plants.find_records(connection, plant.id, "jobs", some)
                _follow_jobs(connection, plant, {}, stored, dry_run=False)
                Recount(connection, plant).jobs([name for name in some if name not in stored])
