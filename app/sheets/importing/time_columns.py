"""Settles the unit of each column of times, and whether its times are for the order or for each piece.

The mapping has the first word, then the header or a row of units below it, then a column of units, then the ERP's
convention. Where none of them says, the reading is `assumed`, and a warning names it.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

from plantsched.app.planning.faults import shown
from plantsched.app.sheets.columns import META, Field, child_of, squashed
from plantsched.app.sheets.formats.grid import Cell, Row, as_shown
from plantsched.app.sheets.importing.heading import Column, Heading
from plantsched.app.sheets.importing.step_names import LOOSE
from plantsched.app.sheets.importing.systems import place_among
from plantsched.app.sheets.importing.timing import Timing
from plantsched.app.sheets.mapping import ColumnUnit, SheetMapping
from plantsched.app.sheets.routings import SETUP, STEP
from plantsched.app.sheets.shapes import TEXT
from plantsched.app.sheets.understood import TimeSource, TimeUnit
from plantsched.app.sheets.values.numbers import clock_minutes
from plantsched.app.sheets.values.times import (
    SECONDS,
    UNIT_WORDS,
    Measure,
    Per,
    is_ratio_of_time,
    measure_in,
    pieces_per,
    rate_unit,
    split_measure,
    split_per,
)

_ROWS_SAMPLED = 200
_NAMES_A_UNIT = re.compile(r"unit|uom|u/m|einh|\b(un|me|ze)\b", re.IGNORECASE)
_NAMES_A_RATE = re.compile("rate|speed|capacity", re.IGNORECASE)
_FOR_ALL_TIMES = re.compile(r"(time|zeit)(units?|uom|einheit)|unitoftime")
_SAP_CODE = re.compile(r"\(=?(\w+)\)$")  # `Setup time (RSTZE)` has its unit in `Unit (=RSTZE)`
_OFTEN_PER_PIECE = re.compile(r"\b(run|runtime|standard|std)\b")
_CYCLE = re.compile(r"\b(cycle|takt|zyklus)\b")  # one cycle may make several pieces, or a whole load
_LOT = re.compile(r"(/|per |pro |je ) ?(lot|batch|los)\b", re.IGNORECASE)
_SAYS_CLOCK = re.compile(r"m]?:ss|min:sec", re.IGNORECASE)
_SAVED_CLOCK = re.compile(r"0*[1-9]\d*:\d\d:00")  # as a spreadsheet saves a typed `3:20`
_PIECE_TIME = re.compile(r"(piece|unit|part|stück)(?!.*(/|per|each))", re.IGNORECASE)  # it may be for a base quantity
_FIGURE_WITH_UNIT = re.compile(r"\d\s*(?!e[-+]?\d)[^\W\d_]", re.IGNORECASE)
_PRICE = re.compile("price|cost|preis", re.IGNORECASE)
_PER = "Per|Time per|Run per|Per qty|Per quantity|Per pcs|Per pieces|Per units|Time basis|Run basis|Pro|Je"
_LOT_SIZE = "Lot size|Batch size|Lot qty|Batch qty|Losgröße"
_BASE_QUANTITY = "Base quantity (MEINH)|Base quantity|Base qty"


def is_time(known: Field) -> bool:
    shape = known.shape.item if known.shape.kind == "map" else known.shape
    return shape.kind == "number" and shape.unit in ("hours", "minutes")


def unit_columns(headers: Mapping[int, str], rows: Sequence[Row], times: Collection[int]) -> list[int]:
    """The places of the columns in which each row gives a unit of time. `times` are the places of the times."""
    found = []
    for at, header in headers.items():
        texts = [as_shown(row.cells[at]) for row in rows[:_ROWS_SAMPLED] if at in row.cells]
        if _NAMES_A_UNIT.search(header):
            is_named = "time" in header.casefold() and any(text.isalpha() for text in texts)
            of_a_rate = _NAMES_A_RATE.search(f"{headers.get(at - 1)} {header}")
            units = sum(bool(measure_in(text) or (is_ratio_of_time(text) and not of_a_rate)) for text in texts)
            if is_named or 2 * units > len(texts) or (units and at - 1 in times):
                found.append(at)
        elif texts and at - 1 in times and all(map(is_ratio_of_time, texts)):
            found.append(at)
    return found


class TimeColumns:
    """`below` is the row of units, if there is one. `machine_maps` are the fields with a figure for each machine."""

    def __init__(
        self,
        heading: Heading,
        rows: Sequence[Row],
        below: Row | None,
        mapping: SheetMapping | None,
        machine_maps: Sequence[str],
    ) -> None:
        self._heading, self._rows, self._below, self._maps = heading, rows, below, machine_maps
        mapping = mapping if mapping and heading.mapped else SheetMapping()
        self._told = {squashed(header): told for header, told in mapping.units.items()}
        self._mapped = {squashed(header) for _, header in mapping.headers()}
        self._headers = {column.at: column.header for column in heading.columns}

    def settle(self) -> Iterator[tuple[Column, str]]:
        """Fills in the heading's `times`. Gives each column that cannot be read as it is stated, with the cause."""
        heading = self._heading
        for column in [*heading.columns, *heading.further]:
            if column.field.path[0] == "rates" and (unit := rate_unit(column.header)) not in (None, "hours"):
                heading.rate_factors[column.at] = SECONDS["hours"] / SECONDS[unit]
                if unit == "days":
                    yield column, "a rate is for one hour, and a day's working hours are not known; convert it"
            if column.field.shape.kind != "number" or not is_time(column.field):
                continue
            timing = self._timing(column)
            if timing.source == "assumed" and timing.unit_at is None and self._is_headed_as_a_rate(column):
                yield column, "this column's unit is that of a rate, not of a time; map it to rates, or convert it"
            if not timing.per_piece_in and timing.per != (own := _own_per(column.field)):
                meant = "the whole order" if own == "order" else "one piece"
                yield column, f"{column.field.header} is a time for {meant}, and this column's is not; convert it"
            if timing.unit is None and timing.unit_at is None:
                self._set_aside(column)
            elif column not in heading.further:
                heading.change(replace(column, field=replace(column.field, path=timing.path(column.field, timing.per))))
            if timing.source != "assumed" or any(row.cells.get(column.at) not in (None, 0, "0") for row in self._rows):
                heading.times[column.at] = timing
            if heading.column_of(STEP) and not self._is_in_plain_hours(column, timing):
                heading.spent.update(timing.places)
            if timing.per_at is not None and timing.per_at != heading.place_of(_PER):
                self._fill_down(timing.per_at)
            for aid in [one for one in heading.columns if one.at in (timing.per_at, timing.fixed_at)]:
                heading.change(replace(aid, known=True, suggestion=None))

    def _is_in_plain_hours(self, column: Column, timing: Timing) -> bool:
        """0.2.0 read a `Duration` beside a unit of hours rightly, and kept that unit in `meta`."""
        if self._heading.export or column.field.doubt == LOOSE or timing.unit_at is None or timing.per != "order":
            return False
        units = {as_shown(row.cells.get(timing.unit_at, "h")) for row in self._rows}
        return all(measure_in(unit) == Measure("hours") for unit in units)

    def _is_headed_as_a_rate(self, column: Column) -> bool:
        return rate_unit(column.header) is not None and self._written(column)[1].unit is None

    def _fill_down(self, at: int) -> None:
        """A bill of materials gives its quantity once, and it holds for the rows of operations below.

        If such a row has a figure of its own, the column is the operations', and a blank in it is 1.
        """
        ids = [column.at for column in self._heading.columns if column.field.path == ("id",)]
        if any(at in row.cells and row.cells.keys().isdisjoint(ids) for row in self._rows):
            return
        for above, row in pairwise(self._rows):
            if at in above.cells and row.cells.keys().isdisjoint(ids):
                row.cells.setdefault(at, above.cells[at])

    def _set_aside(self, column: Column) -> None:
        self._heading.spent.discard(column.at)
        self._heading.further = [other for other in self._heading.further if other != column]
        self._heading.change(Column(column.at, column.header, Field((META, column.header), TEXT), known=False))

    def _timing(self, column: Column) -> Timing:
        name, export = str(column.field.path[0]), self._heading.export
        told = self._told.get(squashed(column.header), ColumnUnit())
        subject, written = self._written(column)
        usual = export.times.get("hours" if name == "minutes_each" else name, Measure()) if export else Measure()
        unit, unit_at, source = self._unit(column, told.unit, written.unit, usual.unit)
        per = told.per or written.per or (1 if name == "minutes_each" else None)
        if name not in ("hours", "minutes_each") or name not in self._maps:
            return Timing(unit, per or _own_per(column.field), source, unit_at=unit_at)

        if export and place_among({column.at: column.header}, export.columns.get("hours", "")) is None:
            usual = Measure()  # the convention is for the export's own column
        per_at = self._per_column() if per in (None, 1) and not told.per else None
        fixed_at = None
        has_steps = self._heading.column_of(STEP) is not None
        says_per = told.per or written.per not in (None, 1) or (written.per and not _PIECE_TIME.match(column.header))
        if not says_per and per_at is None and has_steps and usual.per != "order":
            per_at = self._heading.place_of(export.per if export and export.per else _BASE_QUANTITY)
            fixed_at = self._heading.place_of(export.fixed) if export else None
        per = per or (1 if per_at is not None else usual.per)
        is_defined = not subject and column.header == column.field.header  # the field's own name says what it is
        is_defined |= bool(column.field.path[1:]) or not (has_steps or column.field.doubt == LOOSE)
        if per is None and not is_defined and not (self._units_say_per(unit_at) or self._cells_say_per(column)):
            is_old_name = unit == "hours" and column.field.doubt != LOOSE  # 0.2.0 read `Cycle time` as the order's
            is_cycle = _CYCLE.search(subject) and not is_old_name
            is_each = is_cycle or (unit == "seconds" and _OFTEN_PER_PIECE.search(subject))
            per, source = 1 if is_each else "order", "assumed"
        if (export and export.doubt) or self._may_be_several_lots(column):
            source = "assumed"
        if per == 1 and source == "column" and unit_at is None and _first_clock(column.at, self._rows):
            source = "assumed"
        source = "mapping" if told.unit or told.per else source
        per_piece_in = "minutes_each" if "minutes_each" in self._maps else "rates"
        return Timing(unit, per or "order", source, per_piece_in, unit_at, per_at, fixed_at)

    def _per_column(self) -> int | None:
        """A column `Per` says how many pieces a time is for, unless it follows a price."""
        at = self._heading.place_of(_PER)
        return None if at is None or _PRICE.search(self._headers.get(at - 1, "")) else at

    def _may_be_several_lots(self, column: Column) -> bool:
        """A time for a lot is the order's, which is in doubt for a batch, and beside a lot size."""
        found, size = _LOT.search(column.header), self._heading.place_of(_LOT_SIZE)
        return found is not None and (found[2].lower() == "batch" or size is not None)

    def _written(self, column: Column) -> tuple[str, Measure]:
        """What the header and the row of units say. The `H` of `hours:H` is a machine, and no unit."""
        is_a_machines = column.field.path[0] in (*self._maps, SETUP) and column.field.path[1:]
        if is_a_machines and squashed(column.header) not in self._mapped:
            return "", Measure(UNIT_WORDS[str(column.field.shape.unit)])
        subject, measure = split_measure(child_of(column.header) or column.header)
        below = measure_in(as_shown(self._below.cells.get(column.at, ""))) if self._below else None
        return subject, Measure(measure.unit or below.unit, measure.per or below.per) if below else measure

    def _unit(
        self, column: Column, told: TimeUnit | None, written: TimeUnit | None, usual: TimeUnit | None
    ) -> tuple[TimeUnit | None, int | None, TimeSource]:
        """The unit or the place of its column, and what says so."""
        if told or written:
            return told or written, None, "mapping" if told else "header"
        if (at := self._unit_column(column)) is not None:
            return None, at, "column"
        if usual:
            return usual, None, "system"
        if len(self._heading.unit_columns) == 1:  # another time's, which is likely to be this one's too
            return None, self._heading.unit_columns[0], "assumed"
        is_mapped, own = squashed(column.header) in self._mapped, UNIT_WORDS[str(column.field.shape.unit)]
        if not any(_is_bare_number(row.cells.get(column.at)) for row in self._rows):
            return "hours" if column.field.doubt == LOOSE else own, None, "column"
        # ERPs give a setup in minutes as often as in hours, so there is no reading to prefer.
        is_open = column in self._heading.further or (column.field.path == ("setup_minutes",) and not is_mapped)
        return None if is_open else own, None, "assumed"

    def _unit_column(self, column: Column) -> int | None:
        """The one that is named after it, or else the one on its right, or else one for all times."""
        places, code = self._heading.unit_columns, _SAP_CODE.search(column.header)
        named = [
            at
            for at in places
            if squashed(self._headers[at]).startswith(squashed(column.header))
            or (code and self._headers[at].endswith(f"{code[1]})"))
        ]
        others = [squashed(other.header) for other in self._heading.columns if is_time(other.field)]
        beside = [
            at for at in places if at == column.at + 1 and not squashed(self._headers[at]).startswith(tuple(others))
        ]
        shared = [at for at in places if _FOR_ALL_TIMES.fullmatch(squashed(self._headers[at]))]
        return next(iter(named + beside + shared), None)

    def _cells_say_per(self, column: Column) -> bool:
        cells = [row.cells[column.at] for row in self._rows if row.cells.get(column.at) not in (None, 0, "0")]
        return bool(cells) and all(split_per(as_shown(cell))[1] for cell in cells)

    def _units_say_per(self, at: int | None) -> bool:
        texts = {as_shown(row.cells[at]) for row in self._rows if at is not None and at in row.cells}
        return bool(texts) and all(pieces_per(text) or (measure_in(text) or Measure()).per for text in texts)


def _own_per(known: Field) -> Per:
    """As its name says: `hours_per_piece`."""
    return split_measure(str(known.path[-1]))[1].per or "order"


def _is_bare_number(cell: Cell | None) -> bool:
    """As against `90 min`, `1:30` and a duration cell, which say their own unit."""
    if isinstance(cell, str):
        return cell[-1].isdigit() and not re.search("[:/h]|per", cell, re.IGNORECASE)
    return cell is not None and not isinstance(cell, timedelta)


def _first_clock(at: int, rows: Sequence[Row]) -> Cell | None:
    """A cell such as `3:00`, which may be hours or minutes."""
    cells = dict.fromkeys(row.cells[at] for row in rows if at in row.cells)
    return next((cell for cell in cells if isinstance(cell, str | timedelta) and clock_minutes(as_shown(cell))), None)


def takes_minutes_and_seconds(column: Column, timing: Timing) -> bool:
    """`0:30` is refused as the minutes of a setup, where it is more likely half an hour."""
    return bool(timing.per_piece_in or _SAYS_CLOCK.search(column.header))


def clock_warnings(heading: Heading, rows: Sequence[Row]) -> Iterator[str]:
    """A spreadsheet makes three hours of a typed `3:00`, whatever its column is called."""
    for column in heading.columns:
        timing = heading.times.get(column.at)
        if not (timing and timing.unit in ("minutes", "seconds") and takes_minutes_and_seconds(column, timing)):
            continue
        name, cells = f"column {shown(column.header)}", (row.cells.get(column.at) for row in rows)
        if saved := next((cell for cell in cells if isinstance(cell, str) and _SAVED_CLOCK.fullmatch(cell)), None):
            fact = f"{name} has {saved}, which is read as hours, minutes and seconds"
            yield f"{fact}; if a spreadsheet has made that of minutes and seconds, give plain {timing.unit}"
        cell = _first_clock(column.at, rows) if timing.unit == "minutes" else None
        if isinstance(cell, timedelta) and cell >= timedelta(hours=1):
            fact = f"{name} has cells in a time's format, and {as_shown(cell)} is read as hours and minutes"
            yield f"{fact}; if it is minutes and seconds, give plain minutes"
        elif isinstance(cell, str) and not (heading.system == "Odoo" or _SAYS_CLOCK.search(column.header)):
            yield f"{name} is in minutes, so {cell} is read as minutes and seconds; if it is not, name it (hh:mm)"


def _as_read(unit: str, at: int, rows: Sequence[Row]) -> tuple[str, str]:
    """How a column's times are read, and the exception for its cells that say so themselves, as `90 min` or `2/pc`."""
    texts = {as_shown(row.cells[at]) for row in rows if row.cells.get(at) not in (None, 0, "0")}
    cells = [split_per(text) for text in texts if any(map(str.isdigit, text))]
    with_units = [bool(_FIGURE_WITH_UNIT.search(time)) for time, _ in cells]
    are_all_own = bool(cells) and all(with_units)
    has_exceptions = any(per for _, per in cells) or (any(with_units) and not are_all_own)
    exception = " unless a cell says otherwise" if has_exceptions else ""
    return "in each cell's own unit" if are_all_own else f"as {unit}", exception


def assumed_time_warnings(heading: Heading, rows: Sequence[Row]) -> Iterator[str]:
    headers = {column.at: column.header for column in heading.columns}
    for at, timing in heading.times.items():
        if timing.source != "assumed":
            continue
        name, way_out = f"column {shown(headers[at])}", "under units in the plant's mapping, or in its header"
        unit = timing.unit if timing.unit_at is None else f"the unit in column {shown(headers[timing.unit_at])}"
        doubt = (heading.export and heading.export.doubt) or "the sheet does not settle that"
        if timing.per == "order" and timing.per_piece_in and _CYCLE.search(headers[at].casefold()):
            doubt = "a cycle time is usually for each piece, and the plan then has the time of only one"
        if unit is None:
            yield f"{name} is not planned, since nothing says its unit; say that {way_out}, as (min) or (h)"
            continue
        how, exception = _as_read(unit, at, rows)
        if timing.per_piece_in:
            fact = f"{name} is read {how} for {'the whole order' if timing.per == 'order' else 'each piece'}"
            yield f"{fact}{exception}, but {doubt}; say what it is {way_out}, as (min/pc) or (h/order)"
        else:
            yield f"{name} is read {how}{exception}, but the sheet does not settle that; say what it is {way_out}"
