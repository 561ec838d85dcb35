"""A sheet's cells before they mean anything, and the limits on how many there may be."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import NamedTuple

from plantsched.app.settings import PREFIX, Settings
from plantsched.app.sheets.faults import TooLarge

_ERRORS = re.compile(
    r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|SPILL!|CALC!|ERROR!|###+"
    r"|NV|WERT!|BEZUG!|ZAHL!|VALEUR!|NOM\?|N/D|¡VALOR!|¡DIV/0!|¡REF!)"  # as German, French and Spanish Excel save them
)
_INVISIBLE = "\u200b\u200e\u200f\ufeff"
_EMPTY_CELLS_FOR_EACH_FILLED = 10


class Formatted(NamedTuple):
    """A number cell that shows more than its value, as 123 does in the format 00000."""

    value: float
    text: str


class Broken(NamedTuple):
    """A cell with no value to read. `fact` goes on from its text."""

    text: str
    fact: str


Cell = str | bool | int | float | date | datetime | timedelta | Formatted | Broken


class Row(NamedTuple):
    number: int  # as a spreadsheet shows it
    cells: dict[int, Cell]  # the filled ones, by their column counted from 0
    width: int = 0  # of a line in a text file, empty cells included


@dataclass
class Tab:
    """The rows that hold anything. A text file is one tab without a name."""

    name: str | None
    rows: list[Row]
    encoding: str | None = None
    delimiter: str | None = None
    warnings: list[str] = field(default_factory=list)


def trimmed(text: str) -> str:
    """Without the spaces, visible or not, that copying and pasting leave around a value."""
    return text.strip().strip(_INVISIBLE).strip()


def text_cell(text: str) -> Cell:
    if text[0] == "#" and _ERRORS.fullmatch(text):
        return Broken(text, "is a spreadsheet's error, not a value; mend the formula, or type the value")
    return text


def as_shown(cell: Cell) -> str:
    match cell:
        case str():
            return cell
        case Formatted() | Broken():
            return cell.text
        case bool():
            return str(cell).upper()
        case float():
            return str(int(cell)) if cell.is_integer() and abs(cell) < 1e21 else f"{cell:.15g}"
        case datetime():
            return cell.isoformat(" ", "seconds" if cell.second else "minutes")
        case timedelta():
            minutes, seconds = divmod(abs(round(cell.total_seconds())), 60)
            return f"{'-' * (cell.days < 0)}{minutes // 60:02}:{minutes % 60:02}" + f":{seconds:02}" * bool(seconds)
    return str(cell)


def letter(column: int) -> str:
    """A, B, ..., Z, AA, ..."""
    before, last = divmod(column, 26)
    return (letter(before - 1) if before else "") + chr(ord("A") + last)


class Allowance:
    """Counts what one file holds while it is read, and stops at the first limit."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._rows = self._filled = self._spanned = self._characters = 0

    def span(self, cells: int) -> None:
        """Empty cells take time to pass over too, though far less."""
        self._spanned += cells
        if self._spanned > _EMPTY_CELLS_FOR_EACH_FILLED * self.settings.max_sheet_cells:
            share = f"{_EMPTY_CELLS_FOR_EACH_FILLED} times the limit"
            raise self.over("max_sheet_cells", "cells", f"spans, with its empty rows and columns, more than {share}")

    def add(self, row: Row) -> None:
        self._rows += 1
        self._filled += len(row.cells)
        if self._rows > self.settings.max_sheet_rows:
            raise self.over("max_sheet_rows", "rows")
        if self._filled > self.settings.max_sheet_cells:
            raise self.over("max_sheet_cells", "cells")

    def add_text(self, characters: int) -> None:
        """A workbook stores a text once, however many cells show it."""
        self._characters += characters
        if self._characters > self.settings.max_unpacked_bytes:
            raise self.over("max_unpacked_bytes", "bytes", "unpacks to more than the limit")

    def over(self, setting: str, unit: str, fact: str = "holds more than the limit") -> TooLarge:
        limit = f"{getattr(self.settings, setting):,} {unit} ({PREFIX}{setting.upper()})"
        return TooLarge(f"the file {fact} of {limit}; copy only the table into a new file, or split it")
