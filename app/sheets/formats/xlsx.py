"""Reads the cells of an Excel workbook, once its unpacked size is known to be within the limits."""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from datetime import time, timedelta
from functools import cache, lru_cache
from itertools import pairwise
from string import digits
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser
from zipfile import ZipFile

from defusedxml import ElementTree as guarded
from openpyxl import load_workbook
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.worksheet._reader import DATA_TAG, ROW_TAG, VALUE_TAG, WorkSheetParser

from plantsched.app.sheets.faults import TooLarge, Unsupported
from plantsched.app.sheets.formats.grid import (
    Allowance,
    Cell,
    Row,
    Tab,
    damage_as_refusal,
    error_cell,
    fill_down,
    text_cell,
    trimmed,
    uncalculated,
)
from plantsched.app.sheets.formats.number_formats import as_formatted

_ELEMENTS_FOR_A_CELL = 3  # <c><is><t>
_MOST_OTHER_ELEMENTS = 200_000  # styles and the like, each of which is far dearer to load than a cell
_MOST_PARTS = 5_000
_MOST_TAGS_IN_A_ROW = 20 * 16_384
_PIECE_BYTES = 2**16
_LAST_ROW = 1_048_576
_PARSED_WHOLE = re.compile(r"styles|workbook|content_types|\.rels$|docProps", re.IGNORECASE)
_NEVER_CALCULATED = re.compile(rb"(?:</f>|<f [^<>]*/>)\s*(?:<v\s*/>|<v></v>|</c>)")
_CALCULATED_AS_ZERO = re.compile(rb"</f>\s*<v>0</v>")
_TO_BE_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')
_END_OF_ROW = re.compile(rb"row>|<row [^<>]*/>")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')

warnings.filterwarnings("ignore", module=r"openpyxl\.")  # about features that it drops, none of which holds a value


def _row_elements(source: bytes) -> Iterator[Element]:
    """Entities can only be declared before the first element, so the slow parser that refuses them reads that far."""
    next(guarded.iterparse(io.BytesIO(source), events=("start",)))
    builder = TreeBuilder()
    above = builder.start("above", {})  # the tree is read as it grows, which is far quicker than an event for each tag
    parser, data = XMLParser(target=builder), None
    for start in range(0, len(source), _PIECE_BYTES):
        parser.feed(source[start : start + _PIECE_BYTES])
        if data is None:
            data = above.find(f"*/{DATA_TAG}")
        if data is not None:
            yield from (element for element in data[:-1] if element.tag == ROW_TAG)
            del data[:-1]  # the last may not be whole yet
    builder.end("above")
    parser.close()
    yield from () if data is None else data.iterfind(ROW_TAG)


def _columns(line: Element) -> Sequence[int]:
    """Those of a row's cells, counted from 0. A cell that names none follows the one before it."""
    return _numbered(tuple([element.get("r", "").rstrip(digits) for element in line]))


@lru_cache(maxsize=64)
def _numbered(letters: tuple[str, ...]) -> Sequence[int]:
    columns = [-1]
    for name in letters:
        columns.append(column_index_from_string(name) - 1 if name else columns[-1] + 1)
    return columns[1:]


class Workbook:
    """A tab is read only when it is asked for, so a large tab of something else costs little."""

    def __init__(self, raw: bytes, allowance: Allowance) -> None:
        self._raw, self._allowance = raw, allowance
        with damage_as_refusal():
            self._archive = ZipFile(io.BytesIO(raw))
            self._check_size()
            self._book = self._load(values=True)
        self.names: list[str] = [sheet.title for sheet in self._book.worksheets]
        self.hidden = {sheet.title for sheet in self._book.worksheets if sheet.sheet_state != "visible"}

    def _load(self, values: bool) -> Any:
        return load_workbook(io.BytesIO(self._raw), read_only=True, data_only=values, keep_links=False)

    def _check_size(self) -> None:
        parts, allowance = self._archive.infolist(), self._allowance
        if len(parts) > _MOST_PARTS:
            raise TooLarge(f"the workbook has more than the limit of {_MOST_PARTS:,} parts; remove tabs or pictures")
        if not any(part.filename.startswith("xl/") and part.filename.endswith("workbook.xml") for part in parts):
            raise Unsupported(
                "the file is a zip archive or .xlsb, not a workbook that is read; save it as .xlsx or CSV"
            )
        if sum(part.file_size for part in parts) > allowance.settings.max_unpacked_bytes:
            raise allowance.over("max_unpacked_bytes", "bytes", "unpacks to more than the limit")
        elements = {part.filename: self._count_elements(part.filename) for part in parts}
        if sum(count for name, count in elements.items() if _PARSED_WHOLE.search(name)) > _MOST_OTHER_ELEMENTS:
            limit = f"the limit of {_MOST_OTHER_ELEMENTS:,} styles and names"
            raise TooLarge(f"the workbook has more than {limit}; copy only the table into a new file")
        if sum(elements.values()) > _ELEMENTS_FOR_A_CELL * allowance.settings.max_sheet_cells + _MOST_OTHER_ELEMENTS:
            raise allowance.over("max_sheet_cells", "cells")

    def _count_elements(self, name: str) -> int:
        """In pieces, as zipfile holds a part to its stated size only then."""
        with self._archive.open(name) as part:
            return sum(piece.count(b"<") - piece.count(b"</") for piece in iter(lambda: part.read(2**20), b""))

    def tab(self, name: str) -> Tab:
        with damage_as_refusal():
            sheet = self._book[name]
            source = self._archive.read(sheet._worksheet_path)
            self._check_cells(source)
            rows = {row.number: row for row in self._rows(sheet, source)}
            has_stand_ins = bool(_CALCULATED_AS_ZERO.search(source)) and self._awaits_calculation()
            if has_stand_ins or _NEVER_CALCULATED.search(source):
                self._mark_uncalculated(name, rows, has_stand_ins)
            for reference in _MERGED.findall(source):
                left, top, _, bottom = (edge or 0 for edge in range_boundaries(reference.decode()))
                fill_down(rows, left - 1, top, bottom, self._allowance)
        return Tab(name, [row for _, row in sorted(rows.items())], epoch=self._book.epoch)

    def _check_cells(self, source: bytes) -> None:
        """Counting is far quicker than parsing, and openpyxl holds a whole row in memory before we see it."""
        if source.count(b"</v>") + source.count(b"</is>") > self._allowance.settings.max_sheet_cells:
            raise self._allowance.over("max_sheet_cells", "cells")
        ends = [0, *(end.start() for end in _END_OF_ROW.finditer(source)), len(source)]
        if any(source.count(b"<", start, end) > _MOST_TAGS_IN_A_ROW for start, end in pairwise(ends)):
            raise TooLarge("a row has more than Excel's limit of 16,384 cells; copy only the table into a new file")

    def _lines(self, sheet: Any) -> Iterator[tuple[int, Any]]:
        sheet.reset_dimensions()  # some programs state A1:A1, whatever they write
        for number, line in enumerate(sheet.iter_rows(), 1):
            if number > _LAST_ROW:
                raise self._allowance.over("max_sheet_rows", "rows")
            self._allowance.span(1 + len(line))
            yield number, line

    def _rows(self, sheet: Any, source: bytes) -> Iterator[Row]:
        """As `iter_rows` gives them, but sooner: with the parser in C, and reading each different cell once."""
        book, last = self._book, 0
        parser: Any = WorkSheetParser(
            io.BytesIO(source), sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
        )
        format_of = cache(lambda style: ReadOnlyCell(sheet, 1, 1, None, style_id=style).number_format)
        known: dict[object, Cell] = {}
        number = 0
        for line in _row_elements(source):
            number = int(float(line.get("r", number + 1)))
            if number > _LAST_ROW:
                raise self._allowance.over("max_sheet_rows", "rows")
            if number <= last:
                continue
            cells: dict[int, Cell] = {}
            cell: Cell | None
            columns, characters = _columns(line), 0
            for column, element in zip(columns, line, strict=True):
                if (kind := element.get("t")) == "inlineStr":
                    cell = self._cell(parser.parse_cell(element), format_of)
                elif (cell := known.get(key := (kind, element.get("s"), element.findtext(VALUE_TAG)))) is None:
                    cell = known[key] = self._cell(parser.parse_cell(element), format_of)
                elif type(cell) is str:
                    characters += len(cell)
                if cell != "":
                    cells[column] = cell
            self._allowance.span(number - last + max(columns, default=-1) + 1)
            self._allowance.add_text(characters)
            last = number
            if cells:
                self._allowance.add(row := Row(number, dict(sorted(cells.items()))))
                yield row

    def _cell(self, cell: dict[str, Any], format_of: Callable[[int], str]) -> Cell:
        value: Cell | time | None = cell["value"]
        if value is None:
            return ""
        if isinstance(value, str):
            self._allowance.add_text(len(value))
            return (text := trimmed(value)) and (error_cell if cell["data_type"] == "e" else text_cell)(text)
        return as_formatted(value, format_of(cell["style_id"]), self._book.epoch)

    def _awaits_calculation(self) -> bool:
        """XlsxWriter and its like give each formula the value 0, and ask whoever opens the file to calculate."""
        names = [name for name in self._archive.namelist() if name.endswith("workbook.xml")]
        return any(_TO_BE_CALCULATED.search(self._archive.read(name)) for name in names)

    def _mark_uncalculated(self, name: str, rows: dict[int, Row], has_stand_ins: bool) -> None:
        nothing = (None, 0, time(), timedelta()) if has_stand_ins else (None,)
        both = zip(self._lines(self._load(values=False)[name]), self._book[name].iter_rows(), strict=False)
        for (number, formulas), values in both:
            for at, (formula, cell) in enumerate(zip(formulas, values, strict=False)):
                if formula.data_type == "f" and cell.value in nothing and cell.data_type not in ("str", "b"):
                    broken = uncalculated(formula.value if isinstance(formula.value, str) else "=")
                    self._allowance.add_text(len(broken.text))
                    rows.setdefault(number, Row(number, {})).cells[at] = broken
