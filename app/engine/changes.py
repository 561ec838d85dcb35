"""Trial changes: a JSON merge patch for a plant's settings, and one for each of its records by id."""

from collections.abc import Iterator
from typing import Any

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import EXTRA_JOBS, collections_in, read_problem
from plantsched.app.engine.merging import merge_patch
from plantsched.app.engine.records import id_of, in_own_words, shop_of
from plantsched.app.planning.faults import Fault, InvalidInput, listing, refuse, shown
from plantsched.app.planning.fields import as_text
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.shops.shop import AnyShop, Document

CHANGES, PLANT = "changes", "plant"
_NO_SETTINGS = ("kind", "start", "products", "mappings")


def read_changed_problem(
    document: Any,
    changes: Any,
    extra_jobs: Any = None,
    previous: Previous | None = None,
    *,
    skip_unplannable: bool = False,
) -> AnyWeek:
    """As `read_problem`. The path of a fault that the changes have caused begins with `changes`."""
    if changes is None:
        return read_problem(document, extra_jobs, previous, skip_unplannable=skip_unplannable)
    changed = with_changes(document, changes)
    try:
        return read_problem(changed, extra_jobs, previous, skip_unplannable=skip_unplannable)
    except InvalidInput as error:
        faults, known = error.faults, {}
    try:
        read_problem(document, extra_jobs, previous, skip_unplannable=skip_unplannable)
    except InvalidInput as error:
        known = {fault.detail: fault for fault in error.faults}
    raise InvalidInput(known.get(fault.detail) or _blamed(fault, changed, changes) for fault in faults)


def with_changes(document: Document, changes: Any) -> Document:
    """A new id adds a record, and null removes one."""
    shop = shop_of(document)
    lists = collections_in(shop, document)
    refuse(fault.under(CHANGES) for fault in _faults_of_form(shop, lists, changes))
    settings = {name: value for name, value in document.items() if name not in (*lists, "products")}
    for collection, patches in patches_of(shop, changes).items():
        if isinstance(records := lists[collection], list):
            ids = set(map(id_of, records))
            records = [*records, *({"id": name} for name in patches if name not in ids)]
            lists[collection] = [
                patched(shop, collection, record, patches[name]) if name in patches else record
                for record in records
                if patches.get(name := id_of(record) or "", record) is not None
            ]
    changed: Document = merge_patch(settings, changes.get(PLANT) or {})
    return changed | {name: records for name, records in lists.items() if records or name in document}


def patches_of(shop: AnyShop, changes: Document) -> dict[str, Document]:
    """By collection, in an order in which they can be stored."""
    named = {shop.collection_named(name): patches for name, patches in changes.items()}
    return {name: named[name] for name in shop.collections if named.get(name)}


def patched(shop: AnyShop, collection: str, record: Document, patch: Document) -> Document:
    """A reported breakdown is a fact, so it outlasts a new list of downtime."""
    if collection == "jobs":
        record, patch = (in_own_words(shop.job, each, "")[0] for each in (record, patch))
    result: Document = merge_patch(record, patch)
    before, after = record.get("downtime"), result.get("downtime", [])
    if isinstance(before, list) and isinstance(after, list):
        lost = [stop for stop in before if isinstance(stop, dict) and stop.get("reported") and stop not in after]
        result |= {"downtime": after + lost} if lost else {}
    return result


def combined(first: Document | None, second: Document) -> Document:
    """The changes that do both in turn. Unlike in a merge, a null stays, since it still has something to remove."""
    both = dict(first or {})
    for name, value in second.items():
        is_nested = isinstance(value, dict) and isinstance(both.get(name), dict)
        both[name] = combined(both[name], value) if is_nested else value
    return both


def _faults_of_form(shop: AnyShop, lists: Document, changes: Any) -> Iterator[Fault]:
    if not isinstance(changes, dict):
        yield Fault((), f"changes must be an object, not {shown(changes)}")
        return
    for part, patches in changes.items():
        collection = shop.collection_named(part)
        if part != PLANT and collection not in lists:
            yield Fault((part,), f"changes has no part {shown(part)}; use {listing([PLANT, *lists], 9, 'or')}")
        elif not isinstance(patches, dict | None):
            form = "of its settings" if part == PLANT else "with a patch for each id"
            yield Fault((part,), f"changes: {part} must be an object {form}, not {shown(patches)}")
        elif part == PLANT:
            for name in (name for name in patches or () if name in (*_NO_SETTINGS, *lists)):
                way_out = "put it beside plant" if name in lists else "leave it out"
                yield Fault((part, name), f"changes: {name} is not a setting of the plant that can be tried; {way_out}")
        else:
            ids = set(map(id_of, lists[collection])) if isinstance(lists[collection], list) else set()
            for name, patch in (patches or {}).items():
                record = f"{shop.collections[collection].noun} {name[:200]}"
                if patch is None and name not in ids:
                    yield Fault((part, name), f"there is no {record} to remove; correct the id")
                elif not isinstance(patch, dict | None):
                    yield Fault((part, name), f"the change to {record} must be an object or null, not {shown(patch)}")
                elif patch and as_text(patch.get("id", name)) != name:
                    yield Fault((part, name, "id"), f"the id of {record} cannot be changed; remove it and add another")


def _blamed(fault: Fault, changed: Document, changes: Document) -> Fault:
    """Lead to the change that is at fault, or else to the nearest part of the changes that can be."""
    shop = shop_of(changed)
    part_of = {shop.collection_named(part): part for part in changes if changes[part]}
    match fault.path:
        case (collection, int(index), *within) if collection in part_of:
            if (name := id_of(changed[collection][index])) in changes[part_of[collection]]:
                return fault.at(CHANGES, part_of[collection], str(name), *within)
        case (setting, *within) if setting in (changes.get(PLANT) or {}):
            return fault.at(CHANGES, PLANT, setting, *within)
    if fault.missing and fault.missing[1] in changes.get(part_of.get(fault.missing[0], ""), {}):
        return fault.at(CHANGES, part_of[fault.missing[0]], fault.missing[1])
    if fault.path[:1] == (EXTRA_JOBS,):
        return fault
    touched = [(part, name) for part in part_of.values() for name in changes[part]]
    return fault.at(CHANGES, *(touched[0] if len(touched) == 1 else ()))
