"""Amounts of material, whose unit may stand in a header, in a row of units or in the cell. None is converted."""

import re
import unicodedata

from plantsched.app.planning.faults import shown
from plantsched.app.sheets.formats.grid import Formatted, Row, as_shown
from plantsched.app.sheets.importing.heading import Column
from plantsched.app.sheets.importing.table import Table, text_at

_UNIT = r"kgs?|g|t|to|tons?|tonnes?|lbs?|oz|[mck]?m|m[23²³]|ft|l|ml|gal|pcs?|pieces|ea|nos|units|stk?"
_IN_A_HEADER = re.compile(rf"(.+?)\s*(?:[(\[]\s*(?:in )?({_UNIT})\s*[)\]]|[ _](?:in )?(kg|t|lbs?|pcs))", re.IGNORECASE)
_IN_A_CELL = re.compile(rf"(.*\d)\s?({_UNIT})\.?", re.IGNORECASE)
_DIGITS = 9


def split_unit(header: str) -> tuple[str, str | None]:
    """`On hand (kg)` is `On hand`, in kg."""
    parts = _IN_A_HEADER.fullmatch(unicodedata.normalize("NFKC", header))
    return (parts[1], parts[2] or parts[3]) if parts else (header, None)


def take_units(table: Table, columns: list[Column]) -> dict[int, list[tuple[str, Column]]]:
    """By row, the units that its amounts are said to be in. A cell such as `500 kg` is left as its number."""
    found: dict[int, list[tuple[str, Column]]] = {}
    for column in columns:
        below = text_at(table.units, column).strip("()[]-– ") if table.units else ""
        usual = split_unit(column.header)[1] or below
        for row in (row for row in table.rows if column.at in row.cells):
            if unit := _take_unit(row, column.at) or usual:
                found.setdefault(row.number, []).append((unit, column))
    return found


def _take_unit(row: Row, at: int) -> str | None:
    cell = row.cells[at]
    parts = _IN_A_CELL.fullmatch(as_shown(cell)[:100]) if isinstance(cell, str | Formatted) else None
    if parts and isinstance(cell, str):
        row.cells[at] = parts[1]
    return parts[2] if parts else None


def unit_disagreement(material: str, given: str, kept: str | None) -> str | None:
    if kept is None or _spelling(given) == _spelling(kept):
        return None
    fact = f"material {material} is counted in {shown(kept)}, and this row in {shown(given)}"
    return f"{fact}; convert the quantity or, if they are one unit, spell them alike"


def _spelling(unit: str) -> str:
    return unicodedata.normalize("NFKC", unit).casefold().rstrip(".")


def tidy(amount: float) -> float:
    """A sum without the noise of adding."""
    rounded = round(amount, _DIGITS)
    return int(rounded) if abs(rounded) < 1e15 and rounded == int(rounded) else rounded
