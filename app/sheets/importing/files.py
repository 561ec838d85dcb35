"""A problem from files on disk, for the command and the library: JSON or a workbook, and sheets of orders."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from plantsched.app.engine.intake import EXTRA_JOBS, read_problem
from plantsched.app.engine.records import ids_in, shop_of
from plantsched.app.engine.replanning import Previous
from plantsched.app.planning.faults import Fault, InvalidInput
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.settings import PREFIX, Settings
from plantsched.app.sheets.faults import FileFault, InvalidFile, TooLarge, Unreadable
from plantsched.app.sheets.formats.detection import format_of
from plantsched.app.sheets.formats.documents import read_json
from plantsched.app.sheets.importing.reading import Reading, read_collection
from plantsched.app.sheets.importing.workbook import read_workbook
from plantsched.app.sheets.understood import Hints

FilePath = str | os.PathLike[str]


@dataclass
class _Source:
    """What one argument holds, and how to place a fault whose path is within that."""

    data: Any
    file: str | None = None
    reading: Reading | None = None
    within: tuple[str, ...] = ()  # where in the reading's document the data is

    def placed(self, faults: list[Fault]) -> list[FileFault]:
        if self.reading is None:
            return [FileFault(fault.path, fault.detail, self.file) for fault in faults]
        placed = self.reading.placed(fault.under(*self.within) for fault in faults)
        return [replace(fault, file=self.file) for fault in placed]


@dataclass
class Inputs:
    """Each of its methods raises `InvalidFile`, whose faults name their files and cells."""

    hints: Hints
    settings: Settings = field(default_factory=Settings)
    warnings: list[str] = field(default_factory=list)

    def week(self, problem: Any, jobs: Any, extra_jobs: Any, start: Any, previous: Previous | None) -> AnyWeek:
        """The first three are each a path, or else what a JSON file would hold."""
        main = self._problem(problem)
        with naming(main.file):
            shop_of(main.data)
        given = {"jobs": jobs, EXTRA_JOBS: extra_jobs}
        parts = {name: self._jobs(value, main.data) for name, value in given.items() if value is not None}
        document = main.data | ({"jobs": parts["jobs"].data} if "jobs" in parts else {})
        if start is not None:
            document["start"] = start

        week, found = None, []
        try:
            week = read_problem(document, parts[EXTRA_JOBS].data if EXTRA_JOBS in parts else None, previous)
        except InvalidInput as error:
            found = error.faults
        arguments = {"previous", *(["start"] if start is not None else [])}
        own = {name: [fault for fault in found if fault.path[:1] == (name,)] for name in (*parts, *arguments)}
        faults = [FileFault((), fault.detail) for name in arguments for fault in own[name]]
        faults += main.placed([fault for fault in found if not fault.path or fault.path[0] not in own])
        for name, source in parts.items():
            faults += source.placed([Fault(fault.path[1 if source.file else 0 :], fault.detail) for fault in own[name]])
        if faults or week is None:
            raise InvalidFile(faults or found)
        return week

    def json(self, path: FilePath) -> Any:
        with naming(os.fspath(path)):
            return read_json(self._bytes(path), self.settings)

    def _problem(self, problem: Any) -> _Source:
        if not isinstance(problem, str | os.PathLike):
            return _Source(dict(problem) if isinstance(problem, Mapping) else problem)
        with naming(file := os.fspath(problem)):
            raw = self._bytes(problem)
            match format_of(raw, file):
                case "json":
                    return _Source(read_json(raw, self.settings), file)
                case "xlsx":
                    reading = read_workbook(raw, self.hints, self.settings)
                    self.warnings += reading.warnings
                    return _Source(reading.document, file, reading)
            raise Unreadable("a problem is JSON or a workbook; give a CSV file of orders as its jobs (--jobs FILE)")

    def _jobs(self, jobs: Any, problem: dict[str, Any]) -> _Source:
        if not isinstance(jobs, str | os.PathLike):
            return _Source(list(jobs) if isinstance(jobs, tuple) else jobs)
        with naming(file := os.fspath(jobs)):
            raw = self._bytes(jobs)
            if (found := format_of(raw, file)) == "json":
                return _Source(read_json(raw, self.settings), file)
            shop = shop_of(problem)
            known = {name: ids_in(problem.get(name)) for name in shop.collections}
            reading = read_collection(raw, found == "xlsx", shop, "jobs", known, self.hints, self.settings)
        self.warnings += reading.warnings
        return _Source(reading.document["jobs"], file, reading, ("jobs",))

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
