"""Today's upload over yesterday's records: what stays, what has changed, and what the planner would lose."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from pydantic import BaseModel, Field

from plantsched.app.engine.differences import differing_fields
from plantsched.app.engine.records import id_of, in_own_words
from plantsched.app.engine.storing import is_closed
from plantsched.app.planning.faults import Path, listing
from plantsched.app.planning.limits import MAX_RECORDS
from plantsched.app.planning.order_notes import NOTES
from plantsched.app.planning.problem import Job
from plantsched.app.shops.shop import AnyShop, Document

_CLOSED = ("done", "cancelled")
_NO_PROGRESS = (("status", "open"), ("quantity_done", 0))


class ChangedField(BaseModel):
    id: str
    field: str
    before: Any
    after: Any


class Changes(BaseModel):
    """What an upload changes, by the records' ids."""

    new: list[str] = []
    gone: list[str] = []
    changed: list[str] = Field([], description="Stored records that now differ in any way, if only in their `meta`.")
    finished: list[str] = Field([], description="Jobs that are now done, cancelled, made in full or out of steps.")
    moved: list[ChangedField] = Field([], description="Each date, quantity or other field that now differs.")


def merge_patch(record: Any, patch: Any) -> Any:
    """An RFC 7396 merge: objects merge, null removes a field, and anything else replaces it.

    An object also merges into a list of objects, such as a routing: by their ids, or else by their numbers from 1.
    """
    if not isinstance(patch, dict):
        return patch
    if patch and isinstance(record, list) and all(isinstance(item, dict) for item in record):
        items = {str(item.get("id", number)): item for number, item in enumerate(record, 1)}
        if patch.keys() <= items.keys() and len(items) == len(record):
            return list(merge_patch(items, patch).values())
    result = dict(record) if isinstance(record, dict) else {}
    for field, value in patch.items():
        if value is None:
            result.pop(field, None)
        else:
            result[field] = merge_patch(result.get(field), value)
    return result


def set_aside(jobs: Mapping[str, Document]) -> set[str]:
    """The ids of the jobs whose status keeps them out of a plan: on hold, done or cancelled."""
    return {name for name, job in jobs.items() if job.get("status", "open") != "open"}


def merge_upload(
    shop: AnyShop, sent: Any, stored: Mapping[str, Document], columns: Collection[Path] | None, decided: Collection[str]
) -> Any:
    """The records that were sent, each with the stored fields that the upload does not speak of.

    A sheet speaks of its `columns`, and JSON of each record's keys. The jobs that the planner has `decided` to hold or
    close stay so, since the ERP may not know yet. It may still close them.
    """
    if not isinstance(sent, list):
        return sent
    merged = []
    for record in sent:
        if (old := stored.get(id_of(record) or "")) is not None:
            record = _merged(shop.job, old, record, columns)
            if old["id"] in decided and record.get("status") in ("open", "on_hold", None):
                record["status"] = old["status"]
        merged.append(record)
    return merged


def _merged(model: type[Job], old: Document, new: Document, columns: Collection[Path] | None) -> Document:
    if model.synonyms and not (respelt := in_own_words(model, new, ""))[1]:
        new = respelt[0]
    spoken = {(name,) for name in new} if columns is None else columns
    kept = _without(old, {*spoken, *_respelt_remarks(old, spoken)})
    if "machine" not in kept.get("pin", {}) and "pin" not in new:  # a start alone is no pin
        kept.pop("pin", None)
    _drop_pins_with_no_step(kept, old, new)
    if any(new.get(name) for name in model.alternatives):
        kept = {name: value for name, value in kept.items() if name not in model.alternatives or name in new}
    merged: Document = kept | new if columns is None else merge_patch(kept, new)
    return {name: merged[name] for name in (*old, *merged) if name in merged}


def _is_outside(step: Document) -> bool:
    return bool(step.get("outside_hours") or step.get("outside_days"))


def _drop_pins_with_no_step(kept: Document, old: Document, new: Document) -> None:
    """A step that the upload leaves out, or sends to a subcontractor, has no machine to be pinned to."""
    if not isinstance(new.get("steps"), list) or not new["steps"]:
        return
    staying = [step.get("id") for step in new["steps"] if isinstance(step, dict) and not _is_outside(step)]
    outside = [step.get("id") for step in new["steps"] if isinstance(step, dict) and _is_outside(step)]
    lost = [*outside, *(step["id"] for step in old.get("steps") or () if step["id"] not in staying)]
    inside = next((step["id"] for step in old.get("steps") or () if not _is_outside(step)), None)
    if (pin := kept.get("pin")) and (pin["step"] in lost if pin.get("step") else inside in outside):
        del kept["pin"]
    if pins := [pin for pin in kept.pop("step_pins", None) or () if pin["step"] not in lost]:
        kept["step_pins"] = pins


def _respelt_remarks(old: Document, spoken: Collection[Path]) -> list[Path]:
    """The stored keys of `meta` that a column names in another spelling: `Sales order` speaks of `sales_order` too."""

    def plain(name: object) -> str:
        return re.sub(r"[\s_-]", "", str(name).casefold())

    named = {plain(path[1]) for path in spoken if path[0] == "meta" and len(path) > 1}
    return [("meta", name) for name in old.get("meta") or () if plain(name) in named]


def _without(document: Document, paths: Collection[Path]) -> Document:
    kept = {}
    for name, value in document.items():
        within = [path[1:] for path in paths if path[0] == name]
        if not within or (() not in within and not isinstance(value, dict)):
            kept[name] = value
        elif () not in within and (rest := _without(value, within)):
            kept[name] = rest
    return kept


def emptied_orders(shop: AnyShop, stored: Mapping[str, Document], names: Collection[str]) -> list[Document]:
    """The stored orders that a sheet now lists with a quantity of 0, cancelled."""
    return [job | {"status": "cancelled"} for name, job in stored.items() if name in names and not is_closed(shop, job)]


def kept_closed(shop: AnyShop, sent: Any, after: Sequence[Document], decided: Collection[str]) -> Iterator[str]:
    """Warnings of the jobs that a merge leaves done or cancelled, though the upload does not say that they are.

    The planner has closed those that are `decided`, and an earlier upload the others.
    """
    to_do = {id_of(job) for job in sent if isinstance(job, dict) and job.get("status") not in _CLOSED}
    kept = [job for job in after if job["id"] in to_do and job.get("status") in _CLOSED]
    names = [job["id"] for job in kept if not is_closed(shop, job | {"status": "open"})]
    if here := [name for name in names if name in decided]:
        fact = f"these jobs were closed here, and stay so though the file still lists them: {listing(here, most=30)}"
        yield f"{fact}; reopen any that is to be made"
    if uploaded := [name for name in names if name not in decided]:
        fact = "an earlier upload closed these jobs, and they stay so since this one gives them no status of their own"
        yield f"{fact}: {listing(uploaded, most=30)}; to reopen any, send its status or change it here"


def undone_by_blanks(
    shop: AnyShop, before: Mapping[str, Document], after: Sequence[Document], columns: Collection[str]
) -> Iterator[str]:
    """A warning of the jobs that are open again, or have lost their count, only because a sheet's cell is blank."""
    names = []
    for job in (job for job in after if job["id"] in before and not is_closed(shop, job)):
        old = before[job["id"]]
        had = {"status": old.get("status") in _CLOSED, "quantity_done": old.get("quantity_done")}
        names += [job["id"]] * any(had[field] and field in columns and field not in job for field in had)
    if names:
        fact = f"a blank status or count takes back the progress of these orders: {listing(names, most=MAX_RECORDS)}"
        yield f"{fact}; if that work is not to be planned again, fill in the cells and send the file again"


def changes(
    shop: AnyShop,
    collection: str,
    before: Mapping[str, Document],
    after: Sequence[Document],
    gone: Sequence[str],
    *,
    in_full: bool = False,
) -> Changes:
    """Only `in_full` does `moved` have `actuals`, and the fields of jobs that are closed."""
    found, model = Changes(gone=list(gone)), shop.collections[collection]
    for record in after:
        if (old := before.get(name := record["id"])) is None:
            found.new.append(name)
        elif differing_fields(model, _without_no_progress(old), _without_no_progress(record)):
            is_over = collection == "jobs" and is_closed(shop, record)
            found.changed.append(name)
            is_through = collection == "jobs" and _is_through(shop, record) and not _is_through(shop, old)
            found.finished += [name] * is_through
            was, becomes = map(_without_notes, (old, record))
            found.moved += [
                ChangedField(id=name, field=field, before=was.get(field), after=becomes.get(field))
                for field in differing_fields(model, _without_no_progress(was), _without_no_progress(becomes))
                if in_full or not (is_over or field == "actuals")
            ]
    return found


def _is_through(shop: AnyShop, job: Document) -> bool:
    """It is closed, or its own routing has no step left."""
    quantity, steps = job.get("quantity", math.inf), job.get("steps", ())
    left = [step for step in steps if step.get("status", "open") == "open" and step.get("quantity_done", 0) < quantity]
    return is_closed(shop, job) or bool(steps and not left)


def _without_no_progress(part: Document) -> Document:
    """`open` and a count of 0 say nothing, whether a sheet's column is read as the order's or as its steps'."""
    kept = {name: value for name, value in part.items() if (name, value) not in _NO_PROGRESS}
    return kept | ({"steps": list(map(_without_no_progress, part["steps"]))} if part.get("steps") else {})


def _without_notes(job: Document) -> Document:
    """What an import notes for itself in `meta` is no value of the planner's."""
    return _without(job, [("meta", name) for name in NOTES])


def _pinned_parts(job: Document) -> set[str | None]:
    """The steps that a job's `step_pins` name, and None for its own pin."""
    own: set[str | None] = {None} if "pin" in job else set()
    return own | {pin["step"] for pin in job.get("step_pins", ())}


def dropped_decisions(
    shop: AnyShop,
    before: Mapping[str, Document],
    after: Sequence[Document],
    gone: Sequence[str],
    *,
    can_merge: bool = True,
) -> Iterator[str]:
    """Warnings that name every pin and hold that a write drops, and every closed job that it reopens.

    A job that is finished has no use for a pin or a hold.
    """
    now: dict[str, Document] = {job["id"]: job for job in after if job["id"] in before} | {name: {} for name in gone}
    pairs = [(before[name], job) for name, job in now.items() if not is_closed(shop, job)]
    dropped = {
        "pins": [old["id"] for old, job in pairs if _pinned_parts(old) - _pinned_parts(job)],
        "holds": [old["id"] for old, job in pairs if old.get("status") == "on_hold" != job.get("status")],
    }
    for what, jobs in dropped.items():
        if jobs:
            way_out = "; an upload of jobs with merge=true keeps those of the jobs that stay" if can_merge else ""
            yield f"this write drops the {what} of {listing(jobs, most=MAX_RECORDS)}{way_out}"
    if reopened := [old["id"] for old, job in pairs if job and old.get("status") in _CLOSED]:
        yield f"this write reopens {listing(reopened, most=MAX_RECORDS)}, which had been done or cancelled"
