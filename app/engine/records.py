"""Reads plants and their records, listing every fault at once. `intake` builds on it for whole problems."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning import limits
from plantsched.app.planning.clock import Clock, zone_names
from plantsched.app.planning.faults import Fault, InvalidInput, listing, refuse, shown
from plantsched.app.planning.fields import as_text
from plantsched.app.planning.problem import Part, Record
from plantsched.app.planning.validation import moment_faults, references, validate
from plantsched.app.shops.shop import AnyShop, Document


def shop_of(document: Any) -> AnyShop:
    if not isinstance(document, dict):
        raise InvalidInput([Fault((), f"the document must be an object with a kind, not {shown(document)}")])
    kind = document.get("kind")
    if not isinstance(kind, str) or kind not in SHOPS:
        fact = "is required" if kind is None else f"{shown(kind)} is unknown"
        raise InvalidInput([Fault(("kind",), f"kind {fact}; use {listing(SHOPS, last='or')}")])
    return SHOPS[kind]


def zone_of(document: Mapping[str, Any]) -> ZoneInfo:
    """UTC if the document names none, or a wrong one: that fault is reported where the plant is read."""
    name = document.get("timezone")
    return ZoneInfo(name if isinstance(name, str) and name in zone_names() else "UTC")


def id_of(record: Any) -> str | None:
    name = as_text(record.get("id")) if isinstance(record, dict) else None
    return name if isinstance(name, str) else None


def ids_in(records: Any) -> set[str]:
    return {name for record in records if (name := id_of(record))} if isinstance(records, list) else set()


@dataclass
class Reader:
    """Reads the parts of one plant. Without a clock they are being stored, and may name no hours after a start."""

    shop: AnyShop
    zone: ZoneInfo
    clock: Clock | None
    known: Mapping[str, Collection[str]]  # the ids in each collection; references to others go unchecked

    def part(self, model: type[Part], data: Any, name: str) -> tuple[Any, list[Fault]]:
        part, faults = validate(model, data, name)
        faults += moment_faults(model, data, name, self.zone, self.clock)
        for path, collection, needed in references(model, data):
            if collection in self.known and needed not in self.known[collection]:
                noun = self.shop.collections[collection].noun
                missing = f"{name} needs {noun} {needed[: limits.MAX_TEXT]}, which the plant does not have"
                faults.append(Fault(path, f"{missing}; add it to {collection}, or correct the name"))
            if len(faults) > limits.MAX_FAULTS:
                break
        return (None if faults else part), faults

    def records(self, collection: str, data: Any) -> tuple[dict[int, Record], list[Fault]]:
        """The sound records by their index, and the faults of the others."""
        model = self.shop.collections[collection]
        if not isinstance(data, list):
            return {}, [Fault((), f"{collection} must be a list of records, not {shown(data)}")]
        if too_many := list(count_faults(collection, len(data))):
            return {}, too_many
        sound, faults = {}, []
        times = Counter(map(id_of, data))
        seen = set()
        for index, item in enumerate(data):
            name = id_of(item)
            label = f"{model.noun} {name[: limits.MAX_TEXT]}" if name else f"{model.noun} number {index + 1}"
            record, found = self.part(model, item, label)
            if name and name in seen:
                found.append(Fault(("id",), f"{label} is listed {times[name]} times; give each its own id"))
            seen.add(name)
            faults += [fault.under(index) for fault in found]
            if not found:
                sound[index] = record
            if len(faults) > limits.MAX_FAULTS:
                break
        return sound, faults


def count_faults(collection: str, count: int) -> Iterator[Fault]:
    most = limits.MAX_MACHINES if collection == "machines" else limits.MAX_RECORDS
    if count > most:
        yield Fault((), f"{count:,} {collection} are more than the limit of {most:,} for one plant; split it up")


def read_plant(body: Any) -> Document:
    """A plant's body as it is to be stored."""
    shop = shop_of(body)
    misplaced = [name for name in ("start", *shop.collections) if name in body]
    own = {name: value for name, value in body.items() if name not in misplaced}
    plant, faults = Reader(shop, zone_of(body), None, {}).part(shop.plant, own, "the plant")
    for name in misplaced:
        place = "each solve" if name == "start" else f"the plant's own /{name} route"
        faults.append(Fault((name,), f"a stored plant's body has no {name}; send that to {place}"))
    refuse(faults)
    return dict(plant.model_dump(mode="json", exclude_unset=True))


def read_records(
    plant: Document,
    collection: str,
    records: Any,
    stored: Mapping[str, Sequence[Document]],
    beside: Sequence[Document] = (),
) -> list[Document]:
    """Records as they are to be stored.

    `stored` holds the plant's collections, of which `jobs` may be left out. `beside` are the stored records of this
    collection, which stay unless one of the new ones has the same id.
    """
    shop = shop_of(plant)
    others = {name: stored.get(name, []) for name in shop.collections if name not in (collection, "jobs")}
    # Records may name each other both ways round, so one collection has to be stored first. A solve checks them all.
    known = {name: {record["id"] for record in held} for name, held in others.items() if held or collection == "jobs"}
    sound, faults = Reader(shop, zone_of(plant), None, known).records(collection, records)
    if collection != "jobs" or others["machines"]:  # orders may come in before the first machine does
        sent = ids_in(records)
        staying = [record for record in beside if record["id"] not in sent]
        problem = shop.problem.model_validate({**plant, **others, collection: [*staying, *sound.values()]})
        indices = list(sound)
        for fault in problem.faults():
            match fault.path:
                case (name,) if name == collection:
                    faults.append(Fault((), fault.detail))
                case (name, int(index), *within) if name == collection and index >= len(staying):
                    faults.append(Fault((indices[index - len(staying)], *within), fault.detail))
    refuse(sorted(faults, key=lambda fault: fault.path[:1]))
    return [record.model_dump(mode="json", exclude_unset=True) for record in sound.values()]


def needed_by(
    plant: Document, collection: str, ids: Collection[str], stored: Mapping[str, Sequence[Document]]
) -> dict[str, list[tuple[str, str]]]:
    """For each of these records that others name, the collection and id of each one that does."""
    users: dict[str, dict[tuple[str, str], None]] = {}
    for name, model in shop_of(plant).collections.items():
        if collection in model.references.values():
            for record in stored.get(name, []):
                for _, target, needed in references(model, record):
                    if target == collection and needed in ids:
                        users.setdefault(needed, {})[name, record["id"]] = None
    return {needed: list(found) for needed, found in users.items()}
