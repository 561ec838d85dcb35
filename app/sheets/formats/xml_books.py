"""Reads the two workbook formats that are plain XML: OpenDocument (.ods, .fods), and Excel 2003's XML spreadsheet.

Both are parsed as a stream, and a repeated row or cell is counted before it is made, so the limits hold throughout.
"""

import io
import re
from datetime import datetime, timedelta
from typing import IO, Any
from xml.sax.handler import ContentHandler
from zipfile import ZipFile

from defusedxml import sax
from openpyxl.utils.datetime import WINDOWS_EPOCH

from plantsched.app.planning.clock import parse_moment
from plantsched.app.sheets.faults import Unsupported
from plantsched.app.sheets.formats.grid import Allowance, Book, BookBuilder, Cell, Formatted, damage_as_refusal
from plantsched.app.sheets.formats.number_formats import as_formatted

_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_PADDED_ID = re.compile(r"0\d+|[^\d\s]+\d+")
_NAMED_FORMATS = {"General Date": "yyyy-mm-dd hh:mm", "Short Time": "h:mm", "Medium Time": "h:mm", "Long Time": "h:mm"}
_ELEMENT_CELLS = 2  # what an element counts as among the empty cells, since it takes time to pass over
_MOST_SPACES = 100  # of one run of spaces in a cell

Attributes = dict[str, str]


class _Handler(ContentHandler):
    """Passes elements on by their names without a prefix, and gathers the text that `wants_text` asks for."""

    def __init__(self, allowance: Allowance) -> None:
        super().__init__()
        self.book, self.text, self.wants_text = BookBuilder(allowance), list[str](), False

    def startElement(self, name: str, attrs: Any) -> None:
        self.book.allowance.span(_ELEMENT_CELLS)
        self.begin(name.rpartition(":")[2], {key.rpartition(":")[2]: value for key, value in attrs.items()})

    def endElement(self, name: str) -> None:
        self.end(name.rpartition(":")[2])

    def characters(self, content: str) -> None:
        if self.wants_text:
            self.text.append(content)

    def begin(self, name: str, attributes: Attributes) -> None:
        raise NotImplementedError

    def end(self, name: str) -> None:
        raise NotImplementedError

    def read(self, source: IO[bytes]) -> Book:
        sax.parse(source, self)
        return self.book


def _count(attributes: Attributes, name: str, usual: int = 1) -> int:
    return max(usual, int(attributes.get(name, usual)))


class _OpenDocument(_Handler):
    def __init__(self, allowance: Allowance) -> None:
        super().__init__(allowance)
        self._row: Attributes = {}
        self._cell: Attributes = {}
        self._style, self._hidden_styles, self._in_comment = "", set[str](), False

    def begin(self, name: str, attributes: Attributes) -> None:
        match name:
            case "style":
                self._style = attributes.get("name", "")
            case "table-properties" if attributes.get("display") == "false":
                self._hidden_styles.add(self._style)
            case "table":
                self.book.begin_tab(attributes.get("name", "Sheet"))
                self.book.hidden |= (
                    {self.book.names[-1]} if attributes.get("style-name") in self._hidden_styles else set()
                )
            case "table-row":
                self._row = attributes
            case "table-cell" | "covered-table-cell":
                self._cell, self.text = attributes, []
            case "annotation":
                self._in_comment = True
            case "p" if not self._in_comment:
                self.wants_text = True
                self.characters("\n" if self.text else "")
            case "s" | "tab" | "line-break":
                self.characters(" " * min(_count(attributes, "c"), _MOST_SPACES))

    def end(self, name: str) -> None:
        match name:
            case "p":
                self.wants_text = False
            case "annotation":
                self._in_comment = False
            case "table-cell" | "covered-table-cell":
                repeats, rows = _count(self._cell, "number-columns-repeated"), _count(self._cell, "number-rows-spanned")
                self.book.add_cell(self._value("".join(self.text)), repeats, rows)
            case "table-row":
                self.book.end_row(_count(self._row, "number-rows-repeated"))

    def _value(self, shown: str) -> Cell:
        cell = self._cell
        if shown.startswith("#"):
            return shown
        if "date-value" in cell:
            moment = parse_moment(cell["date-value"])
            is_day = isinstance(moment, datetime) and moment.time() == datetime.min.time() and ":" not in shown
            return moment.date() if isinstance(moment, datetime) and is_day else moment
        if parts := _DURATION.fullmatch(cell.get("time-value", "")):
            days, hours, minutes, seconds = map(float, parts.groups("0"))
            return timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
        if "boolean-value" in cell:
            return cell["boolean-value"] == "true"
        if "value" in cell and cell.get("value-type") != "string":
            return Formatted(float(cell["value"]), shown) if _PADDED_ID.fullmatch(shown) else float(cell["value"])
        return cell.get("string-value") or shown


class _ExcelXml(_Handler):
    def __init__(self, allowance: Allowance) -> None:
        super().__init__(allowance)
        self._cell: Attributes = {}
        self._type, self._style, self._formats, self._in_comment = "", "", dict[str, str](), False

    def begin(self, name: str, attributes: Attributes) -> None:
        book = self.book
        match name:
            case "Style":
                self._style = attributes.get("ID", "")
            case "NumberFormat":
                self._formats[self._style] = attributes.get("Format", "General")
            case "Worksheet":
                book.begin_tab(attributes.get("Name", "Sheet"))
            case "Visible":
                self.text, self.wants_text = [], True
            case "Row":
                book.row = max(book.row, _count(attributes, "Index") - 1)
            case "Cell":
                self._cell, self._type, self.text = attributes, "", []
                book.column = max(book.column, _count(attributes, "Index") - 1)
            case "Comment":
                self._in_comment = True
            case "Data" if not self._in_comment:
                self._type, self.wants_text = attributes.get("Type", "String"), True

    def end(self, name: str) -> None:
        match name:
            case "Visible" | "Data":
                self.wants_text = False
                if name == "Visible" and "Hidden" in "".join(self.text):
                    self.book.hidden.add(self.book.names[-1])
            case "Comment":
                self._in_comment = False
            case "Cell":
                self.book.add_cell(self._value("".join(self.text)), rows=1 + _count(self._cell, "MergeDown", 0))
                self.book.column += _count(self._cell, "MergeAcross", 0)
            case "Row":
                self.book.end_row()

    def _value(self, text: str) -> Cell:
        style = self._formats.get(self._cell.get("StyleID", ""), "General")
        if self._type == "Number" and text.strip():
            return as_formatted(float(text), style, WINDOWS_EPOCH)
        if self._type == "DateTime" and text.strip():
            style = _NAMED_FORMATS.get(style, "yyyy-mm-dd" if style == "General" or style.endswith("Date") else style)
            moment = datetime.fromisoformat(text.strip())
            return as_formatted(moment.time() if moment.year < 1900 else moment, style, WINDOWS_EPOCH)
        return text.strip() == "1" if self._type == "Boolean" else text


def read_ods(raw: bytes, allowance: Allowance) -> Book:
    with damage_as_refusal(), ZipFile(io.BytesIO(raw)) as archive:
        if archive.getinfo("content.xml").file_size > allowance.settings.max_unpacked_bytes:
            raise allowance.over("max_unpacked_bytes", "bytes", "unpacks to more than the limit")
        with archive.open("content.xml") as content:
            if b"<" not in content.peek(8)[:8]:  # type: ignore[attr-defined]
                raise Unsupported("the workbook has a password; save it without one")
            return _OpenDocument(allowance).read(content)


def read_xml(raw: bytes, allowance: Allowance) -> Book:
    handler = _OpenDocument if b"<office:document" in raw[:4096] else _ExcelXml
    with damage_as_refusal():
        return handler(allowance).read(io.BytesIO(raw.lstrip(b" \r\n\t")))
