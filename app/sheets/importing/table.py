"""A header with the rows below it, read as records. It can tell at which cell any of their faults lies."""

import operator
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import islice
from typing import Any
from zoneinfo import ZoneInfo

from plantsched.app.planning.faults import Fault, Path, listing, shown
from plantsched.app.planning.limits import MAX_FAULTS
from plantsched.app.planning.validation import dotted
from plantsched.app.sheets.columns import META, Field
from plantsched.app.sheets.faults import BadCell, FileFault
from plantsched.app.sheets.formats.grid import Broken, Cell, Formatted, Row, Tab, as_shown, letter
from plantsched.app.sheets.importing.heading import Column, Heading
from plantsched.app.sheets.importing.suggestions import WORDS
from plantsched.app.sheets.importing.time_columns import takes_minutes_and_seconds
from plantsched.app.sheets.importing.timing import Timing
from plantsched.app.sheets.shapes import TEXT, Shape
from plantsched.app.sheets.understood import Sample, SheetColumn, SheetRow, SheetWord, Understood
from plantsched.app.sheets.values.cells import DASHES, CellReader, is_null, read_choice
from plantsched.app.sheets.values.numbers import clock_minutes, readings
from plantsched.app.sheets.values.times import SECONDS, Measure, Per, measure_in, per_in, pieces_per, split_per
from plantsched.app.shops.shop import Document

_ROWS_SHOWN = 50
_WORDS_SHOWN = 100
_CELLS_SHOWN = 100_000
_LONGEST_SHOWN = 200
_NUMBER, _FLAG = Shape("number"), Shape("flag")
# How a further column joins the first. A move lengthens the wait, and what is confirmed is made though not delivered.
_JOINS: dict[object, Callable[[Any, Any], Any]] = {"wait_hours": operator.add, "quantity_done": max}


@dataclass
class Table:
    tab: Tab
    holds: str
    header: Row
    heading: Heading
    rows: list[Row]
    faults: list[FileFault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    units: Row | None = None  # the row of units below the header
    sample: Sample | None = None
    missing_work_centres: list[str] = field(default_factory=list)
    shifted: set[int] = field(default_factory=set)  # the numbers of the rows whose cells may stand in other columns
    moves: dict[int, float] = field(default_factory=dict)  # by row: the hours that a further column adds to its wait
    step_quantities: dict[int, float] = field(default_factory=dict)  # by row, where they stand beside the order's

    @property
    def columns(self) -> list[Column]:
        return self.heading.columns

    def fault(self, row: Row, column: Column | None, detail: str, parameter: str | None = None) -> FileFault:
        header, cell = (column.header, f"{letter(column.at)}{row.number}") if column else (None, None)
        return FileFault((), detail, None, self.tab.name, row.number, header, cell, parameter)

    def bad_rows(self) -> set[int | None]:
        return {fault.row for fault in self.faults}

    def texts(self, known: bool) -> Iterator[tuple[str, Shape]]:
        """The different text cells of the columns that are fields, or of the others."""
        for column in (column for column in self.columns if (column.field.path[0] != META) == known):
            cells = {row.cells.get(column.at) for row in self.rows}
            yield from ((cell, column.field.shape) for cell in cells if isinstance(cell, str))

    def value(self, row: Row, column: Column, reader: CellReader) -> Any:
        """None for a cell that says that it is empty, and for a bad cell, whose fault is noted."""
        cell = row.cells[column.at]
        if len(self.faults) > MAX_FAULTS or _is_empty(cell, column):
            return None
        try:
            if column.field.path[:-1] == (META,):
                return reader.read(as_shown(cell), column.field.shape)
            if isinstance(cell, str) and column.field.shape.kind == "text" and not cell.isprintable():
                cell = " ".join(cell.split()) if "\n" in cell or "\t" in cell else cell  # wrapped by hand
            value = self._translated(cell, column.field, reader)
            zone = self.heading.zone
            return _in_zone(value, zone) if zone and column.field.shape.kind == "moment" else value
        except BadCell as bad:
            self.faults.append(self.fault(row, column, f"{shown(as_shown(cell))} {bad}", bad.parameter))
            return None

    def _translated(self, cell: Cell, known: Field, reader: CellReader) -> Any:
        words, name = self.heading.words, str(known.path[0]) if len(known.path) == 1 else known.header
        if isinstance(cell, Broken) or (name not in WORDS and name not in words.mapped and name not in words.of_system):
            return reader.read(cell, known.shape)
        word = as_shown(cell)
        is_own = (
            read_choice(word, known.shape.choices) in known.shape.choices if known.shape.choices else readings(word)
        )
        if not (words.own_first and (is_own or name not in WORDS)) and (meant := words.meaning(name, word)) is not None:
            return meant
        if name in WORDS and not is_own:
            usual = listing(known.shape.choices, last="or") or "a number"
            way_out = f"say what it means under values.{name} in the plant's mapping, or write {usual}"
            raise BadCell(f"is not a {name.replace(':', ' ')} that is known; {way_out}")
        return reader.read(cell, known.shape)

    def records(self, reader: CellReader) -> list[Document]:
        """One for each row."""
        joined = {
            path: [(one.at, self._reader_of(one, reader)) for one in parts]
            for path, parts in self.heading.joined.items()
        }
        stored = self.heading.stored_columns()
        columns = [(one, self._reader_of(one, reader)) for one in stored if one.field.path not in joined]
        further = [(one.at, self._reader_of(one, reader)) for one in self.heading.further]
        lists = {str(column.field.path[0]) for column in self.columns if _number_of(column) is not None}
        records, own_at = [], self.heading.step_quantity_beside_orders()
        for row in self.rows:
            record: Document = {}
            if (pieces := self._beside(row, own_at, _NUMBER, reader)) is not None:
                self.step_quantities[row.number] = pieces
            for path, parts in joined.items():
                if text := "/".join(filter(None, (read(row)[1] for at, read in parts if at in row.cells))):
                    put(record, path, text)
            for column, read in columns:
                if column.at in row.cells:
                    path, value = read(row)
                    if value is not None and len(path) == 1 and path[0] not in record:  # most cells, so it is quick
                        record[str(path[0])] = value
                    elif value is not None and not put(record, path, value):
                        detail = f"{column.field.header} is given by another column too; empty one of the two"
                        self.faults.append(self.fault(row, column, detail))
            for (name, *_), value in [read(row) for at, read in further if at in row.cells]:
                if name == "wait_hours" and value:
                    self.moves[row.number] = value
                if value is not None and str(name) not in record:
                    record[str(name)] = value
                elif value is not None and name in _JOINS:
                    record[str(name)] = _JOINS[name](record[str(name)], value)
            for name in lists:
                if isinstance(items := record.get(name), dict) and all(type(key) is int for key in items):
                    record[name] = [item for _, item in sorted(items.items())]
            records.append(record)
        return records

    def _reader_of(self, column: Column, reader: CellReader) -> Callable[[Row], tuple[Path, Any]]:
        """Gives a filled cell's field and value. Exports repeat their cells down a column, so each is read once."""
        timing = self.heading.times.get(column.at) if column.field.path[0] != META else None
        beside = timing.places if timing else []
        known: dict[object, tuple[Path, Any]] = {}

        def read(row: Row) -> tuple[Path, Any]:
            cell = row.cells[column.at]
            key = (type(cell), cell, *map(row.cells.get, beside)) if beside else (type(cell), cell)
            if found := known.get(key):
                return found
            if timing:
                found = self._time(row, column, timing, reader)
            else:
                found = column.field.path, self.value(row, column, reader)
                if (factor := self.heading.rate_factors.get(column.at)) and isinstance(found[1], int | float):
                    found = found[0], round(found[1] * factor, 9)
            if isinstance(found[1], str | int | float):
                known[key] = found
            return found

        return read

    def _time(self, row: Row, column: Column, timing: Timing, reader: CellReader) -> tuple[Path, Any]:
        """A time in the unit of its field, which a run time for each piece changes."""
        measure = Measure(timing.unit)
        if timing.unit_at is not None:
            written = as_shown(row.cells.get(timing.unit_at, ""))
            if timing.per_piece_in and (unit := pieces_per(written)):
                rate = self.value(row, replace(column, field=Field(column.field.path, _NUMBER)), reader)
                return ("rates", *column.field.path[1:]), rate and round(rate * SECONDS["hours"] / SECONDS[unit], 9)
            measure = measure_in(written) or measure
            if measure.unit is None and any(readings(text_at(row, column)).values()):
                beside = next(one for one in self.columns if one.at == timing.unit_at)
                fact = f"{shown(written)} is not a unit of time that is known" if written else "the unit is missing"
                usual = "min, h, min/pc or pcs/h" if timing.per_piece_in else "min or h"
                way_out = f"write {usual}, or give {shown(column.header)} its unit under units in the plant's mapping"
                self.faults.append(self.fault(row, beside, f"{fact}; {way_out}"))
                return column.field.path, None
        unit = measure.unit or "hours"  # the cell is 0, or says its own
        in_unit = Field(column.field.path, Shape("number", unit, column.field.shape.required))
        cell, figure = row.cells[column.at], None
        time, own_per = split_per(as_shown(cell)) if isinstance(cell, str | Formatted) else ("", None)
        if own_per and not timing.per_piece_in and own_per != timing.per:
            meant = "the whole order" if timing.per == "order" else "one piece"
            detail = f"{shown(as_shown(cell))} is not a time for {meant}, as {column.field.header} is; convert it"
            self.faults.append(self.fault(row, column, detail))
            return column.field.path, None
        if own_per:
            bare = cell._replace(text=time) if isinstance(cell, Formatted) else time
            row = row._replace(cells=row.cells | {column.at: bare})
        if unit == "minutes" and isinstance(cell, str) and takes_minutes_and_seconds(column, timing):
            figure = clock_minutes(cell)
        if figure is None:
            figure = self.value(row, Column(column.at, column.header, in_unit), reader)
        if not isinstance(figure, int | float):
            return column.field.path, figure
        per = own_per or measure.per or self._pieces(row, timing.per_at, reader) or timing.per
        per = "order" if self._beside(row, timing.fixed_at, _FLAG, reader) else per
        return timing.stored(column.field, figure, unit, per)

    def _pieces(self, row: Row, at: int | None, reader: CellReader) -> Per | None:
        """What a row says that its time is for: a number of pieces, or words such as `pc` and `lot`."""
        cell = row.cells.get(at) if at is not None else None
        in_words = per_in(cell) if isinstance(cell, str) and cell[-1].isalpha() else None
        per: Per | None = in_words or self._beside(row, at, _NUMBER, reader)
        return per

    def _beside(self, row: Row, at: int | None, shape: Shape, reader: CellReader) -> Any:
        if at not in row.cells:
            return None
        column = next(column for column in self.columns if column.at == at)
        return self.value(row, replace(column, field=Field(("per",), shape)), reader)

    def locate(self, row: Row, fault: Fault) -> FileFault | None:
        """Where a fault lies whose path is within a row's record. None if it only follows from a bad cell."""
        path = self._as_numbered(row, fault.path)
        columns = [column for column in self.columns if column.known]
        around = [column for column in columns if path[: len(column.field.path)] == column.field.path]
        within = [column for column in columns if column.field.path[: len(path)] == path]
        if path:
            found = sorted(around, key=lambda column: -len(column.field.path)) + within
            column = next((column for column in found if column.at in row.cells), next(iter(found), None))
        else:  # it is of the record as a whole, and may name the field that it misses
            named = [column for column in columns if f" {column.field.path[0]}" in fault.detail]
            empty = [column for column in named if f"no {column.field.path[0]}" in fault.detail]
            column = next(iter(empty + [column for column in columns if column.field.path == ("id",)]), None)
        bad = {found.column for found in self.faults if found.row == row.number}
        if bad and not (around and column and column.at in row.cells and column.header not in bad):
            return None
        # A message names a field as JSON has it, `coats.1.color`, and the planner knows it as `color:2`.
        header = column.field.header if around and column else Field(path, TEXT).header if path else ""
        placed = self.fault(row, column, fault.detail.replace(f": {dotted(fault.path)} ", f": {header} ", 1))
        return replace(placed, column=placed.column or header or None, missing=fault.missing)

    def _as_numbered(self, row: Row, path: Path) -> Path:
        """The second coat of a row is `color:3` if `color:2` is empty."""
        if len(path) > 1 and isinstance(path[1], int):
            filled = [column for column in self.columns if column.field.path[0] == path[0] and column.at in row.cells]
            numbers = sorted({number for column in filled if (number := _number_of(column)) is not None})
            if path[1] < len(numbers):
                return (path[0], numbers[path[1]], *path[2:])
        return path

    def understood(self, reader: CellReader | None, faulty: Collection[int | None] = ()) -> Understood:
        rows = [row for index, row in enumerate(self.rows) if index < _ROWS_SHOWN or row.number in faulty]
        return Understood(
            name=self.tab.name,
            tabs=list(self.tab.among),
            holds=self.holds,
            header_row=self.header.number,
            row_count=len(self.rows),
            encoding=self.tab.encoding,
            delimiter=self.tab.delimiter,
            decimal=reader.decimal if reader else None,
            date_order=reader.date_order if reader else None,
            system=self.heading.system,
            mapped=self.heading.mapped,
            fields=list(self.heading.choices),
            columns=[
                SheetColumn(
                    letter=letter(one.at),
                    header=one.header,
                    field=one.field.header,
                    known=one.known,
                    suggestion=one.suggestion,
                    time=timing.understood() if (timing := self.heading.times.get(one.at)) else None,
                )
                for one in self.columns
            ],
            words=[word for column in self.columns if column.field.header in WORDS for word in self._words(column)],
            sample=self.sample,
            missing_work_centres=self.missing_work_centres,
            rows=[
                SheetRow(row=row.number, cells=[text_at(row, column)[:_LONGEST_SHOWN] for column in self.columns])
                for row in rows[: _CELLS_SHOWN // max(1, len(self.columns))]
            ],
        )

    def _words(self, column: Column) -> Iterator[SheetWord]:
        """The column's words with what each means. A plain number needs no explaining."""
        name, shape = column.field.header, column.field.shape
        cells = dict.fromkeys(row.cells[column.at] for row in self.rows if column.at in row.cells)
        for word in islice((as_shown(cell) for cell in cells if not _is_empty(cell, column)), _WORDS_SHOWN):
            value, own = self.heading.words.meaning(name, word), read_choice(word, shape.choices)
            value = own if value is None and own in shape.choices else value
            if value is not None or shape.choices or not readings(word):
                yield SheetWord(field=name, word=word[:_LONGEST_SHOWN], value=value, suggestion=WORDS[name](word))


def _is_empty(cell: Cell, column: Column) -> bool:
    return column.field.path[0] not in ("id", META) and (cell in DASHES or is_null(cell, column.field.shape))


def _in_zone(moment: Any, zone: ZoneInfo) -> Any:
    """A day stays a day, and a time with an offset keeps that."""
    with suppress(TypeError, ValueError, OverflowError):
        if "T" in moment and (clock := datetime.fromisoformat(moment)).tzinfo is None:
            return clock.replace(tzinfo=zone).isoformat()
    return moment


def put(holder: dict[Any, Any], path: Path, value: Any) -> bool:
    """Set a value within a document, unless something else is there already."""
    for name in path[:-1]:
        holder = holder.setdefault(name, {})
        if not isinstance(holder, dict):
            return False
    old = holder.setdefault(path[-1], value)
    if old is not value and isinstance(old, dict) and isinstance(value, dict):
        return all(put(old, (name,), part) for name, part in value.items())
    return bool(old is value or old == value)


def text_at(row: Row, column: Column) -> str:
    return as_shown(row.cells.get(column.at, ""))


def _number_of(column: Column) -> int | None:
    return next((part for part in column.field.path if isinstance(part, int)), None)
