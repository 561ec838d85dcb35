"""Writes rows of cells as CSV or as tabs of a workbook. Text always stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

import xlsxwriter

from plantsched.app.sheets.faults import Unsupported
from plantsched.app.sheets.formats.grid import letter
from plantsched.app.sheets.values.cells import FORMULA_LIKE
from plantsched.app.sheets.values.numbers import is_in_doubt

Value = str | bool | int | float | date | datetime | None
Style = dict[str, Any]

_LONGEST_CELL = 32_767  # Excel's limits
_MOST_COLUMNS = 16_384
_LONGEST_TAB_NAME = 31

HEADER: Style = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#2F4858", "valign": "vcenter"}
_AS_TEXT: Style = {"num_format": "@"}
_WIDEST = 50


@dataclass
class Sheet:
    name: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Value]]
    text_columns: set[int] = field(default_factory=set)  # where what is typed later must keep its zeros


def as_csv(sheet: Sheet) -> bytes:
    out = io.StringIO()
    csv.writer(out).writerows(map(_csv_text, row) for row in (sheet.headers, *sheet.rows))
    text = out.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # without the mark, Excel assumes a code page


def _csv_text(value: Value) -> str:
    match value:
        case None:
            return ""
        case str():
            return f"'{value}" if FORMULA_LIKE.match(value) else value
        case bool():
            return str(value).lower()
        case int() | float():
            return number_text(value)
        case datetime():
            return value.isoformat(" ", "seconds" if value.second else "minutes")
    return value.isoformat()


def number_text(number: float) -> str:
    """1.375 is written 1.3750, which nobody can take for 1375."""
    text = repr(number).removesuffix(".0")
    return f"{text}0" if is_in_doubt(text) else text


class Book:
    def __init__(self) -> None:
        self._out = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._out, {"in_memory": True})
        self._formats: dict[tuple[Any, ...], Any] = {}
        self._names = {"history"}  # Excel keeps that one for itself

    def format(self, style: Style) -> Any:
        key = tuple(style.items())
        if key not in self._formats:
            self._formats[key] = self._book.add_format(style)
        return self._formats[key]

    def add_tab(self, title: str) -> Any:
        """Its name is as near to `title` as Excel allows."""
        name = stem = re.sub(r"[\[\]:*?/\\]", "-", title)[:_LONGEST_TAB_NAME].strip("' ") or "-"
        for copy in range(2, len(self._names) + 3):
            if name.lower() not in self._names:
                break
            name = f"{stem[: _LONGEST_TAB_NAME - len(f' ({copy})')]} ({copy})"
        self._names.add(name.lower())
        return self._book.add_worksheet(name)

    def write(self, tab: Any, row: int, column: int, value: Value, style: Style) -> None:
        match value:
            case None:
                tab.write_blank(row, column, None, self.format(style) if style else None)
            case str() if len(value) > _LONGEST_CELL:
                fact = f"cell {letter(column)}{row + 1} of tab {tab.name} would hold {len(value):,} characters"
                raise Unsupported(f"{fact}, and Excel takes {_LONGEST_CELL:,}; use CSV or JSON")
            case str() if value.startswith("<r>") and value.endswith("</r>"):  # XlsxWriter would take it for markup
                tab.write_rich_string(row, column, value[0], value[1], value[2:], self.format(style))
            case str():
                tab.write_string(row, column, value, self.format(style))
            case bool():
                tab.write_boolean(row, column, value, self.format(style))
            case int() | float():
                tab.write_number(row, column, value, self.format(style))
            case _:
                tab.write_datetime(row, column, value, self.format({"num_format": _date_format(value)} | style))

    def add(self, sheet: Sheet) -> Any:
        """A plain table, with its header frozen and ready to filter."""
        if len(sheet.headers) > _MOST_COLUMNS:
            raise Unsupported(f"tab {sheet.name} would have more than Excel's {_MOST_COLUMNS:,} columns; use JSON")
        tab = self.add_tab(sheet.name)
        for column, header in enumerate(sheet.headers):
            style = _AS_TEXT if column in sheet.text_columns else {}
            values = [row[column] for row in sheet.rows]
            tab.set_column(column, column, width_for([f"{header}__", *values]), self.format(style))
            self.write(tab, 0, column, header, HEADER)
            for row, value in enumerate(values, 1):
                if value is not None:
                    self.write(tab, row, column, value, style)
        tab.freeze_panes(1, 1)
        tab.autofilter(0, 0, len(sheet.rows), len(sheet.headers) - 1)
        return tab

    def close(self) -> bytes:
        self._book.close()
        return self._out.getvalue()


def _date_format(moment: date) -> str:
    """A date without a time means a whole day, so the format must tell the two apart."""
    if not isinstance(moment, datetime):
        return "yyyy-mm-dd"
    return "yyyy-mm-dd hh:mm:ss" if moment.second else "yyyy-mm-dd hh:mm"


def width_for(values: Iterable[Value]) -> int:
    return min(_WIDEST, 2 + max((len(str(value)) for value in values if value is not None), default=0))


def as_xlsx(sheets: Iterable[Sheet]) -> bytes:
    book = Book()
    for sheet in sheets:
        book.add(sheet)
    return book.close()
