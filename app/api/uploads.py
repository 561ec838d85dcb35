"""Writing many records at once: merging them with the stored ones, skipping bad ones, and saying what changed."""

import dataclasses
from collections.abc import Collection, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

from pydantic import BaseModel, Field
from sqlalchemy import Connection

from plantsched.app.api import editing
from plantsched.app.api.errors import InputFault, by_cell, by_pointer
from plantsched.app.engine.merging import (
    Changes,
    changes,
    dropped_decisions,
    emptied_orders,
    kept_closed,
    merge_upload,
    set_aside,
    undone_by_blanks,
)
from plantsched.app.engine.records import count_faults, id_of, ids_in
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.stale_choices import StaleChoices
from plantsched.app.engine.storing import Judged, is_closed, left_incomplete
from plantsched.app.planning.faults import listing, refuse
from plantsched.app.planning.limits import MAX_FAULTS, MAX_RECORDS
from plantsched.app.planning.problem import Record
from plantsched.app.planning.validation import validate
from plantsched.app.sheets.importing.backorders import removed_for_parts, split_orders
from plantsched.app.sheets.importing.needs import has_needs
from plantsched.app.sheets.importing.reading import Reading
from plantsched.app.sheets.importing.reused_ids import is_finished, still_true
from plantsched.app.sheets.importing.systems import ODOO
from plantsched.app.sheets.routings import STEP, STEPS, TIMES
from plantsched.app.sheets.supplies import MATERIALS
from plantsched.app.sheets.understood import Understood
from plantsched.app.shops.shop import AnyShop
from plantsched.app.store import order_history, plants, tallies
from plantsched.app.store.plants import StoredPlant
from plantsched.app.store.tables import Document


class Written(BaseModel):
    """What a write to a collection did or, in a dry run, would do."""

    items: list[Document] = Field(description="The records that were sent, as they are stored.")
    created: int
    updated: int
    removed: int
    changes: Changes
    skipped: list[InputFault] = Field(
        [], description="With `on_error=skip`, the faults of the rows that were left out."
    )
    dry_run: bool = False
    warnings: list[str] = []
    sheets: list[Understood] = Field([], description="How a sheet was read. Empty for JSON.")


@dataclass(frozen=True)
class UploadOptions:
    replace: bool = False  # the records become the whole collection
    merge: bool = False
    skip: bool = False
    dry_run: bool = False


@dataclass
class Prepared:
    """An upload that has been merged and judged, which is most of the work and needs no lock."""

    plant: StoredPlant  # as it was then
    collection: str
    options: UploadOptions
    before: dict[str, Document]
    staying: list[Document]  # the stored records that a replacing upload skips, and so keeps
    gone: list[str]
    uploaded_holds: set[str]
    written: Written
    # Of the floor's reports, it depends only on what they take off the records sent, and on which orders have ended.
    sent: Any
    uploaded_as: Any
    ended: set[str] | None

    def still_holds(self, connection: Connection, plant: StoredPlant, stored: Mapping[str, Any]) -> bool:
        """Whether preparing it now would give the same. `stored` is what `stored_state` gave when it was prepared."""
        if plant.revision == self.plant.revision:
            return True
        return (
            stored_state(connection, plant) == stored
            and (self.ended is None or self.ended == _ended_orders(connection, plant, self.before))
            and self.uploaded_as == editing.as_stored(connection, plant, self.collection, self.sent, self.before)
        )

    def store(self, connection: Connection) -> Written:
        """Works within the caller's transaction, on a locked plant. A dry run only reads."""
        plant, collection, records = self.plant, self.collection, self.written.items
        if not self.options.dry_run:
            plants.put_records(
                connection,
                plant.id,
                collection,
                records + self.staying,
                replace=self.options.replace,
                uploaded_holds=self.uploaded_holds,
            )
            if collection == "jobs" and self.gone:
                order_history.follow_removal(connection, plant, [_as_it_ended(self.before[name]) for name in self.gone])
        new = {record["id"]: record for record in records}
        earlier = {name: old if old == new.get(name, old) else _as_it_ended(old) for name, old in self.before.items()}
        self.written.warnings[:0] = order_history.follow_write(
            connection, plant, collection, earlier, records, dry_run=self.options.dry_run
        )
        return self.written


def stored_state(connection: Connection, plant: StoredPlant) -> dict[str, Any]:
    """All that callers have stored in a plant, other than reports and plans."""
    records = editing.load(connection, plant, [*SHOPS[plant.kind].collections, plants.MAPPINGS])
    return {"body": plant.body, "records": records, "uploaded_holds": plants.held_by_upload(connection, plant.id)}


def _ended_orders(connection: Connection, plant: StoredPlant, orders: Collection[str]) -> set[str]:
    reported = tallies.find_all(connection, plant.id, "jobs", orders)
    return {name for name, tally in reported.items() if not tally.is_running}


def prepare(
    connection: Connection,
    plant: StoredPlant,
    collection: str,
    sent: Any,
    sheet: Reading | None,
    options: UploadOptions,
) -> Prepared:
    """It only reads the store. `sheet` is what the records were read from; it is completed, so it serves only once."""
    shop = SHOPS[plant.kind]
    before = {record["id"]: record for record in plants.all_records(connection, plant.id, collection)}
    by_upload = plants.held_by_upload(connection, plant.id) if collection == "jobs" else set()
    by_planner = set_aside(before) - by_upload
    unlisted: list[Document] = []
    if sheet and sheet.is_partial(collection):
        unlisted = [old for old in sheet.unlisted(collection, before, options.replace) if old != before[old["id"]]]
        options = dataclasses.replace(options, merge=True, replace=False)
    is_routed = collection == "jobs" and STEPS in shop.job.model_fields
    products = plants.all_records(connection, plant.id, "products") if is_routed else []
    kept, renewals = before if options.merge else {}, list[str]()
    if sheet:
        sheet.keep_ids(collection, before)
    ended = _ended_orders(connection, plant, before) if options.merge and is_routed else None
    if ended is not None:
        kept, renewals = still_true(sent, before, {one["id"]: one for one in products}, ended, by_planner)
    if sheet:
        sheet.complete(collection, products, kept, plants.all_records(connection, plant.id, MATERIALS))
    as_read = sent
    sent = uploaded_as = editing.as_stored(connection, plant, collection, sent, before)
    if options.merge:
        sent = merge_upload(shop, sent, kept, sheet.columns() if sheet else None, by_planner)
    judge, stale = partial(editing.judge, connection, plant, collection, replace=options.replace), None
    if options.merge and collection == "jobs" and isinstance(sent, list):
        machines = plants.all_records(connection, plant.id, "machines")
        stale = StaleChoices(uploaded_as, sheet.columns() if sheet else None, kept, machines)
    judged = stale.drop(sent, judge) if stale else judge(sent)
    with sheet.judged(collection) if sheet and not _can_skip(judged, sheet, options) else nullcontext():
        refuse(() if _can_skip(judged, sheet, options) else judged.faults)

    bad = {fault.path[0] for fault in judged.faults} | (sheet.with_bad_cells(collection) if sheet else set())
    untouched = {id_of(sent[index]) for index in bad}
    if sheet:
        sheet.skipped = untouched
    records = [record for index, record in judged.sound.items() if index not in bad and record["id"] not in untouched]
    emptied = emptied_orders(shop, before, sheet.emptied - ids_in(sent)) if sheet and not options.replace else []
    is_added = collection == "jobs" and not options.replace
    renamed, splits = _split_orders(shop, before, sent, untouched, sheet) if is_added else ([], [])
    records += emptied + renamed + unlisted
    new = {record["id"]: record for record in records}
    gone = [name for name in before if options.replace and name not in new and name not in untouched]
    spared = gone if _has_unread_ids(sent, bad, sheet) else []
    untouched, gone = untouched | set(spared), [] if spared else gone
    if collection == "jobs" and options.replace:
        splits = removed_for_parts([name for name in gone if not is_closed(shop, before[name])], new.keys() - before)
    refuse(count_faults(collection, len({**before, **new}) - len(gone)))
    editing.refuse_if_needed(connection, plant, collection, set(gone), records)

    staying = [record for name, record in before.items() if options.replace and name in untouched]
    still_the_planners = {name for name in by_planner & new.keys() if new[name].get("status") == before[name]["status"]}
    uploaded_holds = (set_aside(new) - still_the_planners) | (by_upload & untouched)
    warnings = [*judged.warnings, *renewals, *splits, *_consequences(connection, plant, collection, records)]
    if collection == "jobs" and not options.merge:
        warnings += dropped_decisions(shop, before, records, gone)
    elif collection == "jobs":
        warnings += kept_closed(shop, uploaded_as, records, by_planner)
        warnings += stale.warnings(sent, new) if stale else ()
        if sheet:
            warnings += undone_by_blanks(shop, kept, records, {one.field.header for one in sheet.tables[0].columns})
        retimed = _with_times(uploaded_as, sheet)
        warnings += _stale_hours(shop, kept, [job for job in records if job["id"] not in retimed])
    if (
        sheet
        and not options.merge
        and (bare := [name for name in new if has_needs(before.get(name, {})) and not has_needs(new[name])])
    ):
        way_out = "an upload with merge=true keeps those that the file has no column for"
        warnings.append(f"this write drops the needs of {listing(bare, most=30)}; {way_out}")
    if spared:
        fact = "nothing is removed, since a skipped row has no id that could be read"
        warnings.append(f"{fact}, and may be {listing(spared, last='or')}; mend the row, and send the file again")
    if emptied:
        names = listing((job["id"] for job in emptied), most=30)
        warnings.append(f"these stored orders now have a quantity of 0, and are cancelled: {names}")
    placed = sheet.placed(fault.under(collection) for fault in judged.faults) if sheet else []
    found = changes(shop, collection, before, records, gone)
    written = Written(
        items=records,
        created=len(found.new),
        updated=len(records) - len(found.new),
        removed=len(gone),
        changes=found,
        skipped=list(map(by_cell, placed) if sheet else map(by_pointer, judged.faults)),
        dry_run=options.dry_run,
        warnings=warnings,
        sheets=sheet.understood(placed) if sheet else [],
    )
    return Prepared(
        plant, collection, options, before, staying, gone, uploaded_holds, written, as_read, uploaded_as, ended
    )


def _split_orders(
    shop: AnyShop, before: Mapping[str, Document], sent: Any, skipped: Collection[str | None], sheet: Reading | None
) -> tuple[list[Document], list[str]]:
    """The stored orders that Odoo has renamed, cancelled, and warnings. Others' ids only suggest a split."""
    is_odoo = sheet is not None and sheet.tables[0].heading.system == ODOO.name
    renamed, warnings = [], []
    for name, parts in split_orders(before, ids_in(sent) | (sheet.emptied if sheet else set())).items():
        if is_closed(shop, before[name]):
            continue
        if is_odoo and not any(part in skipped for part in parts):
            renamed.append(before[name] | {"status": "cancelled"})
            fact = f"Odoo has split {name} into {listing(parts)}, so it is cancelled here"
            warnings.append(f"{fact}; its pins, its reports and what waits for it do not pass to them")
        else:
            fact = f"{name} stays beside the new {listing(parts)}"
            warnings.append(f"{fact}; if it has been split and renamed, cancel it, or its work is planned twice")
    return renamed, warnings


def _as_it_ended(record: Document) -> Document:
    """An order whose steps the ERP has all finished is done, so no earlier plan's work counts for its successor."""
    is_through = STEPS in record and record.get("status") != "cancelled" and is_finished(record)
    return record | {"status": "done"} if is_through else record


def _can_skip(judged: Judged, sheet: Reading | None, options: UploadOptions) -> bool:
    """Only faults of single records are skipped. Past the limit on faults, the rest of a file has not been read."""
    cells = sum(len(table.faults) for table in sheet.tables) if sheet else 0
    return options.skip and all(fault.path for fault in judged.faults) and max(len(judged.faults), cells) <= MAX_FAULTS


def _has_unread_ids(sent: Any, bad: Collection[Any], sheet: Reading | None) -> bool:
    """Whether a skipped record could be any of the stored ones."""
    names = [id_of(sent[index]) for index in bad]
    is_unread = any(name is None or validate(Record, {"id": name}, "")[1] for name in names)
    return is_unread or bool(sheet and sheet.has_shifted_rows())


def _with_times(sent: Any, sheet: Reading | None) -> set[str]:
    """The ids of the jobs whose times the upload itself gives."""
    columns = {path[0] for path in sheet.columns()} if sheet else set()
    if sheet and sheet.tables[0].heading.column_of(STEP):  # a sheet of progress alone repeats the stored steps
        return set() if columns.isdisjoint(TIMES) else ids_in(sent)
    if sheet and columns.isdisjoint({STEPS, "hours"}):
        return set()
    return ids_in([job for job in sent if isinstance(job, dict) and (job.get(STEPS) or job.get("hours"))])


def _stale_hours(shop: AnyShop, before: Mapping[str, Document], merged: list[Document]) -> Iterator[str]:
    """A record does not say whether its `hours` are fixed or grow with the quantity, so they are left as they are."""
    names, counted = [], shop.job.counted_in
    for job in merged:
        old, new = before.get(job["id"], {}).get(counted), job.get(counted)
        to_do = [step for step in job.get(STEPS) or () if step.get("status", "open") == "open"]
        if old and new and old != new and any(one.get("hours") for one in (job, *to_do)) and not is_closed(shop, job):
            names.append(f"{job['id']} ({old:.12g} to {new:.12g})")
    if names:
        fact = (
            f"these orders have a new quantity, but keep the hours of the old one: {listing(names, most=MAX_RECORDS)}"
        )
        yield f"{fact}; upload their times again, or give them for each piece"


def _consequences(connection: Connection, plant: StoredPlant, collection: str, records: list[Document]) -> list[str]:
    if collection != "products":
        return []
    jobs = left_incomplete(SHOPS[plant.kind], records, plants.all_records(connection, plant.id, "jobs"))
    fact = f"with these products, it is no longer said how to make {listing(jobs, most=30)}"
    return [f"{fact}; complete their products, or solve with skip_unplannable"] if jobs else []
