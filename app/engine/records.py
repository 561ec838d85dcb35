"""Reads plants and their records, listing every fault at once. `intake` and `storing` build on it."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning import limits
from plantsched.app.planning.clock import Clock, means_no_date, zone_names
from plantsched.app.planning.faults import Fault, InvalidInput, listing, shown
from plantsched.app.planning.fields import Input, as_text
from plantsched.app.planning.problem import Crew, Job, Part, Record
from plantsched.app.planning.products import inherited, making_fields
from plantsched.app.planning.validation import dotted, moment_faults, references, validate, values_at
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


def groups_in(machines: Any) -> set[str]:
    """The work centres that a list of machines names."""
    named = (
        (machine.get("group") for machine in machines if isinstance(machine, dict))
        if isinstance(machines, list)
        else ()
    )
    return {name for group in named if isinstance(name := as_text(group), str)}


class Read(NamedTuple):
    """One record as it was sent, and with what it inherits. Only a job's two differ."""

    sent: Record
    complete: Record


class JobsRead:
    """The sound jobs of a stored plant's last reading. Most are unchanged at the next, and need not be read again."""

    def __init__(self, _: object = None) -> None:
        """It takes any argument, so that a published week can keep one as `derived`."""
        # All else that their reading went by, and each by the text of its record. Threads replace both at once.
        self.last: tuple[object, dict[str, Read]] = None, {}


@dataclass
class Reader:
    """Reads the parts of one plant. Without a clock they are being stored, and may name no hours after a start."""

    shop: AnyShop
    zone: ZoneInfo
    clock: Clock | None
    known: Mapping[str, Collection[str]]  # the ids in each collection; references to others go unchecked
    products: Mapping[str, Document | None] = field(default_factory=dict)  # None for one that has faults of its own
    unplannable: dict[str, str] | None = None  # if given, well-formed jobs that cannot be made go here, with the cause
    groups: Collection[str] = ()  # of machines. One may stand for its machines as the key of a map
    undated: list[str] = field(default_factory=list)  # each placeholder that was read as no date
    limits_steps: bool = True  # False if the jobs are not for one plan
    _open_steps: int = 0
    _lists_by_product: dict[str, Document] = field(default_factory=dict)

    @property
    def warnings(self) -> list[str]:
        fact = "these dates are what an ERP writes for none, and are left out"
        return [f"{fact}: {listing(self.undated, most=10)}"] if self.undated else []

    def part(self, model: type[Part], data: Any, name: str) -> tuple[Any, list[Fault]]:
        part, faults = validate(model, data, name)
        faults += [*moment_faults(model, data, name, self.zone, self.clock), *self._unknown_names(model, data, name)]
        return (None if faults else part), faults

    def records(
        self, collection: str, data: Any, memory: JobsRead | None = None
    ) -> tuple[dict[int, Read], list[Fault]]:
        """The sound records by their index, and the faults of the others."""
        model = self.shop.collections[collection]
        if not isinstance(data, list):
            return {}, [Fault((), f"{collection} must be a list of records, not {shown(data)}")]
        if too_many := list(count_faults(collection, len(data))):
            return {}, too_many
        sound, faults = {}, []
        times = Counter(map(id_of, data))
        seen = set()
        context = (self.zone, self.known, self.groups, repr(self.products)) if memory else None
        then, before = memory.last if memory else (None, {})
        before, now = before if then == context else {}, dict[str, Read]()
        for index, item in enumerate(data):
            name = id_of(item)
            label = f"{model.noun} {name[: limits.MAX_TEXT]}" if name else f"{model.noun} number {index + 1}"
            if issubclass(model, Job) and isinstance(item, dict):
                text, undated = repr(item) if memory else "", len(self.undated)
                read, found = (before[text], []) if text in before else self._job(model, item, label)
                if memory and read and not found and len(self.undated) == undated:
                    now[text] = read
            else:
                record, found = self.part(model, item, label)
                read = Read(record, record)
                found += _progress_faults(self.shop.job, item, label) if collection == "products" else ()
            if name and name in seen:
                found.append(Fault(("id",), f"{label} is listed {times[name]} times; give each its own id"))
            seen.add(name)
            faults += [fault.under(index) for fault in found]
            if read and not found:
                sound[index] = read
            if len(faults) > limits.MAX_FAULTS:
                break
        if memory:
            memory.last = context, now
        return sound, faults

    def _unknown_names(self, model: type[Part], data: Any, name: str) -> Iterator[Fault]:
        for path, collection, needed in references(model, data):
            if collection == "families" and path[0] == "steps":  # the rules for furnace steps name the step too
                continue
            if collection in self.known and needed not in self.known[collection]:
                is_a_skill = issubclass(model, Crew) and collection == "machines"
                is_a_key = collection == "machines" and (path[-1] == needed or path[-2:-1] == ("machines",))
                may_be_a_group = (is_a_key or is_a_skill) and "group" in self.shop.records["machines"].model_fields
                if not may_be_a_group:
                    yield self._lacking(path, name, collection, needed, "correct the name")
                elif needed not in self.groups:
                    fact = f"{name} needs machine or group {needed[: limits.MAX_TEXT]}, which the plant does not have"
                    way_out = "add it to machines, give machines that group, or correct the name"
                    yield Fault(path, f"{fact}; {way_out}", missing=(collection, needed[: limits.MAX_TEXT]))

    def _lacking(self, path: tuple[str | int, ...], name: str, collection: str, needed: str, or_else: str) -> Fault:
        noun, needed = self.shop.collections[collection].noun, needed[: limits.MAX_TEXT]
        fact = f"{name} needs {noun} {needed}, which the plant does not have"
        return Fault(path, f"{fact}; add it to {collection}, or {or_else}", missing=(collection, needed))

    def _job(self, model: type[Job], item: Document, name: str) -> tuple[Read | None, list[Fault]]:
        data, faults = in_own_words(model, item, name)
        written = {own: (other,) for other, own in model.synonyms.items() if own not in item and other in item}
        data = self._without_placeholder_dates(model, data, name)
        # A job that is to be solved and has no product to inherit from need not be read a second time.
        alone = validate(self.shop.job, data, name)[0] if self.clock and not self.products else None
        sent, found = (alone, []) if alone else validate(model, data, name)
        faults += [*found, *moment_faults(model, data, name, self.zone, self.clock)]
        read = None
        if faults or sent is None:
            faults += self._unknown_names(model, data, name)
        else:
            read, faults = self._completed(sent, data, name)
            if faults and self.unplannable is not None:
                self.unplannable |= {sent.id: faults[0].detail} if sent.is_open else {}
                return None, []
        return read, [
            fault.at(*written.get(str(fault.path[0]), fault.path)) if fault.path else fault for fault in faults
        ]

    def _without_placeholder_dates(self, model: type[Job], data: Document, name: str) -> Document:
        """A date far in the future does no harm, but one far in the past would make its job the most urgent."""
        for key in (key for key in data if key in model.moments):
            is_long_ago = isinstance(value := data[key], str | date) and str(value) < "2000"
            if is_long_ago and not self.shop.job.model_fields[key].is_required():
                with suppress(ValueError):
                    is_mistyped = "0002" <= str(value) < "0100"  # a year of two digits, which is refused
                    if not is_mistyped and means_no_date(date.fromisoformat(str(value)[:10])):
                        self.undated.append(f"{key} {str(value)[:10]} of {name}")
                        data = {other: kept for other, kept in data.items() if other != key}
        return data

    def _completed(self, sent: Job, data: Document, name: str) -> tuple[Read | None, list[Fault]]:
        """A job that will never be planned may lack anything, and name what the plant lacks."""
        model, is_record = self.shop.job, sent.item in self.products
        product = self.products.get(sent.item or "")
        if is_record and product is None:
            return None, []
        taken = inherited(model, data, product or {})
        whole = data | taken
        steps = self._open_steps + self._steps_to_plan(sent, whole)
        if too_many := list(self._step_faults(steps, name)):
            return None, too_many
        shared = {key: read for key, read in self._lists_of(product).items() if key in taken} if product else {}
        lists = shared | _lists_read(sent)
        complete, faults = (sent, []) if type(sent) is model else validate(model, whole | lists, name)
        if (complete or sent).is_closed:
            return Read(sent, complete or sent), []
        if faults and sent.product and not is_record and not _says_how(model, data):
            return None, [self._lacking(("product",), name, "products", sent.product, "say how the job is made")]
        if faults and sent.product and is_record:
            faults = validate(model, whole, f"{name} (product {sent.product})")[1]
        unchecked = {key: value for key, value in whole.items() if key not in shared}
        faults += [*self._unknown_names(model, unchecked, name), *unit_faults(name, data, product or {})]
        if faults or not complete:
            return None, faults
        self._open_steps = steps
        return Read(sent, complete), []

    def _steps_to_plan(self, sent: Job, whole: Document) -> int:
        steps = whole.get(self.shop.step_limit[0]) if self.shop.step_limit and self.limits_steps else None
        return len(steps) if isinstance(steps, list) and sent.is_open else 0

    def _step_faults(self, steps: int, name: str) -> Iterator[Fault]:
        """Steps are counted before they are read, since a few lines of orders for a long routing make millions."""
        what, most = self.shop.step_limit or ("", 0)
        if steps > most:
            fact = f"with {name} the open orders have {steps:,} {what}, and a plan takes {most:,} at most"
            yield Fault((), f"{fact}; put later orders on hold", is_of_size=True)

    def _lists_of(self, product: Document) -> Document:
        """A product's steps or coats, read once for all its orders. Empty if it has a fault, which each then shows."""
        if (name := id_of(product) or "") not in self._lists_by_product:
            record, _ = self.part(self.shop.collections[self.shop.job.products_in], product, name)
            self._lists_by_product[name] = _lists_read(record) if record else {}
        return self._lists_by_product[name]


def _says_how(model: type[Job], job: Document) -> bool:
    """Whether a job has its own steps, coats or the like, so that its faults are not for want of a product."""
    needed = [name for name in making_fields(model) if model.model_fields[name].is_required()]
    return bool(needed) and all(job.get(name) is not None for name in needed)


def _lists_read(record: Record) -> Document:
    """Its lists of steps, coats and the like. They are most of a large order, and need not be read twice."""
    values = ((name, getattr(record, name)) for name in record.model_fields_set)
    return {name: value for name, value in values if value and type(value) is list and isinstance(value[0], Input)}


def _progress_faults(job: type[Job], product: Any, name: str) -> Iterator[Fault]:
    """Every order would inherit what only one of them has done."""
    for pattern, default in job.order_paths.items():
        for path, value in values_at(product, pattern):
            if value not in (None, default):
                fact = f"{name}: {dotted(path)} belongs to one order, so a product cannot have it"
                yield Fault(path, f"{fact}; give it in that order's own {path[0]}")


def in_own_words(model: type[Job], item: Document, name: str) -> tuple[Document, list[Fault]]:
    """A job with the kind's own name for each field that was given by a synonym."""
    data, faults = item, []
    for other, own in model.synonyms.items():
        if (value := data.get(other)) is not None:
            if data.get(own) is not None and as_text(data[own]) != as_text(value):
                faults.append(Fault((other,), f"{name}: {other} is another name for {own}; give only one of them"))
            data = {key: kept for key, kept in data.items() if key != other} | {own: value}
    return data, faults


def unit_faults(name: str, job: Document, product: Document) -> Iterator[Fault]:
    ordered, made = as_text(job.get("unit")), as_text(product.get("unit"))
    if isinstance(ordered, str) and isinstance(made, str) and ordered.casefold() != made.casefold():
        fact = f"{name} is ordered in {shown(ordered)}, but product {product['id']} is counted in {shown(made)}"
        yield Fault(("unit",), f"{fact}; convert the quantity, or correct a unit")


def count_faults(collection: str, count: int) -> Iterator[Fault]:
    most = limits.MAX_MACHINES if collection == "machines" else limits.MAX_RECORDS
    if count > most:
        yield Fault((), f"{count:,} {collection} are more than the limit of {most:,} for one plant; split it up")
