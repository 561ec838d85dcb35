"""A problem from files on disk, for the command and the library: JSON or a workbook, and sheets of records."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.changes import CHANGES, read_changed_problem
from plantsched.app.engine.intake import EXTRA_JOBS, collections_in
from plantsched.app.engine.merging import merge_upload
from plantsched.app.engine.records import groups_in, id_of, ids_in, shop_of
from plantsched.app.planning.faults import Fault, InvalidInput, sendable
from plantsched.app.planning.limits import MAX_FAULTS
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Unplanned
from plantsched.app.settings import PREFIX, Settings
from plantsched.app.sheets.faults import FileFault, InvalidFile, TooLarge, Unreadable
from plantsched.app.sheets.formats.detection import format_of
from plantsched.app.sheets.formats.documents import read_json
from plantsched.app.sheets.importing.reading import Reading, read_collection, records_by_id
from plantsched.app.sheets.importing.workbook import read_workbook
from plantsched.app.sheets.mapping import MAPPINGS, SheetMapping, read_mapping, read_mappings
from plantsched.app.sheets.supplies import MATERIALS
from plantsched.app.sheets.understood import Hints
from plantsched.app.shops.shop import AnyShop, Document

FilePath = str | os.PathLike[str]


@dataclass
class _Source:
    """What one argument holds, and how to place a fault whose path is within that."""

    data: Any
    file: str | None = None
    reading: Reading | None = None
    within: tuple[str, ...] = ()  # where in the reading's document the data is
    under: "_Source | None" = None  # the records that a list of stock, purchases or bills was laid over

    def placed(self, faults: list[Fault]) -> list[FileFault]:
        if self.reading is None:
            return [FileFault((*self.within, *fault.path), fault.detail, self.file) for fault in faults]
        earlier = {fault: found for fault in faults if (found := self._in_earlier(fault))}
        placed = self.reading.placed(fault.under(*self.within) for fault in faults if fault not in earlier)
        own = [replace(fault, file=self.file) for fault in placed]
        return [*(self.under.placed(list(earlier.values())) if self.under else ()), *own]

    def _in_earlier(self, fault: Fault) -> Fault | None:
        """A fault in what this sheet did not give, with its path among the records that did."""
        match fault.path:
            case (int(index), *within) if self.under and self.reading and isinstance(self.under.data, list):
                is_listed = index < len(self.reading.entries[self.within[0]])
                if not (is_listed and (not within or (within[0],) in self.reading.columns())):
                    names = list(map(id_of, self.under.data))
                    name = id_of(self.data[index])
                    return fault.at(names.index(name), *within) if name in names else None
        return None


@dataclass
class Assembled:
    """A problem put together from its files, and not yet judged."""

    document: Document
    _main: _Source
    _sources: Mapping[str, _Source]
    _arguments: set[str]  # the fields that came from no file
    unread: list[Unplanned]  # orders that are left out for a bad cell

    def part(self, name: str) -> Any:
        """Its `extra_jobs` or its `changes`."""
        return self._sources[name].data if name in self._sources else None

    def refuse(self, found: list[Fault]) -> None:
        """Raise for the files' bad cells and for these faults of the document, each at its file and cell."""
        own = {name: [one for one in found if one.path[:1] == (name,)] for name in (*self._sources, *self._arguments)}
        faults = [FileFault((), fault.detail) for name in self._arguments for fault in own[name]]
        faults += self._main.placed([fault for fault in found if not fault.path or fault.path[0] not in own])
        for name, source in self._sources.items():
            faults += source.placed([fault.at(*fault.path[1 if source.file else 0 :]) for fault in own[name]])
        if faults or found:
            raise InvalidFile(faults or found)

    def week(self, previous: Previous | None, skip_unplannable: bool) -> AnyWeek:
        tried = self.part(CHANGES), self.part(EXTRA_JOBS)
        try:
            week, found = read_changed_problem(self.document, *tried, previous, skip_unplannable=skip_unplannable), []
        except InvalidInput as error:
            found = error.faults
        self.refuse(found)
        week.remarks.unplanned[:0] = self.unread
        return week


@dataclass
class Inputs:
    """Each of its methods raises `InvalidFile`, whose faults name their files and cells."""

    hints: Hints
    settings: Settings = field(default_factory=Settings)
    warnings: list[str] = field(default_factory=list)
    _unread: list[Unplanned] = field(default_factory=list)

    def assemble(
        self,
        problem: Any,
        parts: Iterable[tuple[str, Any]],
        start: Any = None,
        mapping: Any = None,
        skip_unplannable: bool = False,
        changes: Any = None,
    ) -> Assembled:
        """`parts` are collections and `extra_jobs`, each after those that it names. One may come more than once.

        They, the problem, the changes and the mapping for orders are each a path, or else what a JSON file would hold.
        """
        main = self._problem(problem)
        with naming(main.file):
            shop = shop_of(main.data)
            mappings = read_mappings(shop, main.data.get(MAPPINGS) or {})
        if mapping is not None:
            mappings["jobs"] = self._mapping(shop, mapping)
        document = main.data | ({} if start is None else {"start": start})
        sources: dict[str, _Source] = {}
        for part, value in parts:
            if value is not None:
                if (name := shop.collection_named(part)) not in (*shop.collections, EXTRA_JOBS):
                    raise InvalidFile([Fault((), f"a plant of the {shop.kind} kind has no {name}; leave them out")])
                under = sources.get(name) or replace(main, data=document.get(name), within=(name,))
                collection = "jobs" if name == EXTRA_JOBS else name
                sources[name] = self._records(value, collection, document, mappings, under)
                document = document if name == EXTRA_JOBS else document | {name: sources[name].data}
        if skip_unplannable:
            self._set_bad_rows_aside(sources.get("jobs"))

        if changes is not None:
            file = os.fspath(changes) if isinstance(changes, str | os.PathLike) else None
            sources[CHANGES] = _Source(self.json(file) if file else changes, file)
        arguments = {"previous", *(["start"] if start is not None else [])}
        return Assembled(document, main, sources, arguments, self._unread)

    def _set_bad_rows_aside(self, source: _Source | None) -> None:
        """An order with a cell that cannot be read is named among the unplanned ones. Its row then counts as done."""
        if source and source.reading and len((table := source.reading.tables[0]).faults) <= MAX_FAULTS:
            for index in sorted(source.reading.with_bad_cells("jobs")):
                entry = source.reading.entries["jobs"][index]
                rows = {row.number for row in (*entry.rows, *entry.strays)}
                name = id_of(source.data[index]) or f"row {min(rows)}"
                fault = next(fault for fault in table.faults if fault.row in rows)
                self._unread.append(Unplanned(id=name, detail=sendable(str(fault))))
                source.data[index] = {"id": name, "status": "done"}
            table.faults.clear()

    def json(self, path: FilePath) -> Any:
        with naming(os.fspath(path)):
            return read_json(self._bytes(path), self.settings)

    def _problem(self, problem: Any) -> _Source:
        if not isinstance(problem, str | os.PathLike):
            return _Source(dict(problem) if isinstance(problem, Mapping) else problem)
        with naming(file := os.fspath(problem)):
            raw = self._bytes(problem)
            match found := format_of(raw, file):
                case "json":
                    return _Source(read_json(raw, self.settings), file)
                case "xlsx" | "xls" | "ods" | "xml":
                    reading = read_workbook(raw, found, self.hints, self.settings)
                    self.warnings += reading.warnings
                    return _Source(reading.document, file, reading)
            raise Unreadable("a problem is JSON or a workbook; give a CSV file of orders as its jobs (--jobs FILE)")

    def _mapping(self, shop: AnyShop, mapping: Any) -> Document:
        file = os.fspath(mapping) if isinstance(mapping, str | os.PathLike) else None
        body = self.json(file) if file else dict(mapping) if isinstance(mapping, Mapping) else mapping
        with naming(file):
            return read_mapping(shop, "jobs", body).model_dump(exclude_unset=True)

    def _records(
        self, records: Any, collection: str, problem: Document, mappings: Mapping[str, Document], under: _Source
    ) -> _Source:
        if not isinstance(records, str | os.PathLike):
            return _Source(list(records) if isinstance(records, tuple) else records)
        with naming(file := os.fspath(records)):
            raw = self._bytes(records)
            if (found := format_of(raw, file)) == "json":
                return _Source(read_json(raw, self.settings), file)
            shop = shop_of(problem)
            known = {name: ids_in(held) for name, held in collections_in(shop, problem).items()}
            known["machines"] |= groups_in(problem.get("machines"))
            mapping = SheetMapping.model_validate(mappings[collection]) if collection in mappings else None
            hints = self.hints if collection == "jobs" else replace(self.hints, sheet=None)
            reading = read_collection(raw, found, shop, collection, known, hints, self.settings, mapping)
            is_partial = reading.is_partial(collection)
            stored = records_by_id(under.data) if is_partial else {}
            unlisted = reading.unlisted(collection, stored, is_whole=True) if is_partial else []
            reading.complete(collection, problem.get("products"), stored, problem.get(MATERIALS))
        if system := reading.tables[0].heading.system:
            self.warnings.append(f"{Path(file).name} was read as an export of {system}")
        self.warnings += reading.warnings
        if not is_partial:
            return _Source(reading.document[collection], file, reading, (collection,))
        merged = merge_upload(shop, reading.document[collection], stored, reading.columns(), ())
        return _Source(merged + unlisted, file, reading, (collection,), under)

    def _bytes(self, path: FilePath) -> bytes:
        most = self.settings.max_body_bytes
        with Path(path).open("rb") as file:
            raw = file.read(most + 1)
        if len(raw) > most:
            raise TooLarge(f"the file is larger than the limit of {most:,} bytes ({PREFIX}MAX_BODY_BYTES)")
        return raw


@contextmanager
def naming(file: str | None) -> Iterator[None]:
    """Put a file's name on the faults that the block finds."""
    try:
        yield
    except InvalidInput as error:
        raise InvalidFile(replace(FileFault.of(fault), file=file) for fault in error.faults) from None


def write_file(path: FilePath, content: bytes) -> None:
    """All of it or none, so that a full disk does not cost the plan that was there before."""
    target = Path(path)
    if target.exists() and not target.is_file():  # a pipe or a device must not be replaced
        target.write_bytes(content)
        return
    target = target.resolve()
    draft = target.with_name(f".{os.getpid()}-{target.name[:100]}")
    try:
        draft.write_bytes(content)
        draft.replace(target)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
