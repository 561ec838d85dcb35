"""Turns a cell into the JSON value of its field, by the conventions that the whole file shows."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from itertools import islice
from typing import Any

from openpyxl.utils.datetime import WINDOWS_EPOCH

from plantsched.app.planning.clock import means_no_date
from plantsched.app.planning.faults import InvalidInput, listing, shown
from plantsched.app.settings import Settings
from plantsched.app.sheets.columns import squashed, unquoted
from plantsched.app.sheets.faults import BadCell
from plantsched.app.sheets.formats.documents import parse_json
from plantsched.app.sheets.formats.grid import Broken, Cell, Formatted, as_shown, trimmed
from plantsched.app.sheets.shapes import Shape
from plantsched.app.sheets.understood import DateOrder, DecimalMark, Hints
from plantsched.app.sheets.values import dates, numbers

# What makes a spreadsheet take text for a formula. In a CSV file such text is written behind an apostrophe.
FORMULA_LIKE = re.compile(r"'*[=+\-@\t\r]")
DASHES = ("-", "–", "—")
NULLS = ("null", "n/a", "nan", "false")  # what exports write for an empty field, in any case

_PLACEHOLDERS_NAMED = 5
_KEPT_ZEROS = re.compile(r'="([^"]+)"')  # how exports make Excel keep the zeros of 00123
_SHORT_YEAR = re.compile(r"\d\d[-/.]\d\d?[-/.]\d\d\b")
_SHIFT = re.compile(r"(\D*)(\d\d?:\d\d) ?(?:[-–—]|to) ?(\d\d?:\d\d)")  # its days, its start and its end
_TRUTH = dict.fromkeys(["true", "yes", "y", "x", "1", "wahr", "ja", "vrai", "oui", "verdadero", "si", "sí"], True)
_TRUTH |= dict.fromkeys(["false", "no", "n", "0", "falsch", "nein", "faux", "non", "falso"], False)
_SAME_CHOICE = {"hold": "onhold", "held": "onhold", "released": "open", "completed": "done", "finished": "done"}
_SAME_CHOICE |= {"canceled": "cancelled"}


@dataclass
class CellReader:
    settings: Settings
    hints: Hints
    is_delimited: bool = False
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    warnings: dict[str, str] = field(default_factory=dict)  # one of each sort
    undated: dict[str, None] = field(default_factory=dict)
    usual: Hints = field(default_factory=Hints)  # for what neither the hints nor the file settle
    epoch: datetime = WINDOWS_EPOCH  # the day from which the file counts dates

    def weigh(self, known: Iterable[tuple[str, Shape]], others: Iterable[str], delimiter: str | None) -> None:
        """Settle the decimal mark and the date order. Columns that are not ours count only if ours show nothing."""
        texts = set(known)
        figures, (marks, orders) = _figures(texts), _conventions(texts)
        rest = {text for text in others if text[0].isdigit()}
        orders = orders or {*map(dates.order_shown_by, rest)} - {None}
        self.date_order = self.hints.date_order or (orders.pop() if len(orders) == 1 else self.usual.date_order)
        if self.hints.decimal or marks:
            self.decimal = self.hints.decimal or (marks.pop() if len(marks) == 1 else None)
            return
        marks = {*map(numbers.mark_shown_by, rest)} - {None}
        # Where commas part the cells, a point is the usual decimal mark. A comma within a number is still in doubt.
        if delimiter == "," and not any("," in text for text in figures):
            marks.add("point")
        self.decimal = marks.pop() if len(marks) == 1 else self.usual.decimal
        if self.decimal and (doubtful := sorted(filter(numbers.is_in_doubt, figures))):
            fact = f"numbers such as {shown(doubtful[0])} were read with a decimal {self.decimal}"
            self.warnings["decimal"] = f"{fact}; if the file has another, say so with decimal"

    def read(self, cell: Cell, shape: Shape) -> Any:
        """Raises `BadCell`."""
        if isinstance(cell, Broken):
            raise BadCell(cell.fact)
        if self.is_delimited and isinstance(cell, str) and cell[0] == "'" and FORMULA_LIKE.match(cell):
            cell = cell[1:]
        match shape.kind:
            case "text":
                return _text(as_shown(cell))
            case "number" | "share":
                return _simplest(numbers.read_number(cell, shape, self.decimal, bool(self.hints.decimal)))
            case "moment":
                return self._moment_or_none(cell, shape)
            case "time":
                return _time_of_day(cell)
            case "flag":
                return _flag(as_shown(cell))
            case "choice":
                return read_choice(as_shown(cell), shape.choices)
            case "list" if shape.item.is_simple:
                return self._list(cell, shape.item)
            case "list" if shape.item.kind == "object" and not as_shown(cell).startswith(("[", "{")):
                return _records_in_words(as_shown(cell), shape.item)
        return self._json(as_shown(cell))

    def _moment_or_none(self, cell: Cell, shape: Shape) -> str | float | None:
        """None for what an ERP writes in place of an empty date. In double quotes, a date is taken as it stands."""
        if isinstance(cell, str) and cell != unquoted(cell):
            return unquoted(cell)
        if not shape.required and (cell == timedelta() or (isinstance(cell, str) and dates.is_all_zeros(cell))):
            self._note_undated(cell)
            return None
        moment = self._moment(cell, shape)
        if not shape.required and isinstance(moment, str) and means_no_date(date.fromisoformat(moment[:10])):
            self._note_undated(cell)
            return None
        return moment

    def _note_undated(self, cell: Cell) -> None:
        self.undated.setdefault(as_shown(cell))
        found = listing(map(shown, islice(self.undated, _PLACEHOLDERS_NAMED)))
        self.warnings["undated"] = f"these dates are what an ERP writes for none, and are read as no date: {found}"

    def _moment(self, cell: Cell, shape: Shape) -> str | float:
        if isinstance(cell, date):
            if cell.year < 1910 and shape.required:
                raise BadCell("is a plain number or a duration in a date's format; type the date again")
            return cell.isoformat()
        if isinstance(cell, str):
            if week := dates.read_week(cell, shape.is_end):
                return week
            if not numbers.readings(digits := numbers.plain(cell)):
                moment = dates.read_date(cell, self.date_order, bool(self.hints.date_order))
                if not self.hints.date_order and _SHORT_YEAR.match(cell):
                    fact = f"years have two digits: {shown(cell)} was read as {moment[:10]}"
                    self.warnings.setdefault("year", f"{fact}; if the year comes first, say so with date_order")
                return moment
            cell = numbers.read_digits(digits, self.decimal, is_stated=False)
        if isinstance(cell, timedelta | bool):
            raise BadCell("has no day; write it as 2027-01-04 or 2027-01-04 14:00")
        number = cell.value if isinstance(cell, Formatted) else cell
        assert isinstance(number, int | float)
        if dated := dates.from_serial(number, self.epoch):
            fact = f"dates are given as numbers: {as_shown(number)} was read as {dated.replace('T', ' ')}"
            self.warnings.setdefault("serial", fact)
        return dated or _simplest(number)

    def _list(self, cell: Cell, item: Shape) -> Any:
        text = as_shown(cell)
        if text.startswith(('["', "[]")):
            return self._json(text)
        if item.kind == "choice":
            return _choices(text, item.choices)
        return [
            _text(part) if item.kind == "text" else self.read(part, item)
            for part in map(trimmed, text.split("|"))
            if part
        ]

    def _json(self, text: str) -> Any:
        if not text.startswith(("[", "{")):
            raise BadCell("is one value, but this field holds several; give each a column, as `name:key`, or use JSON")
        try:
            return parse_json(text, self.settings)
        except InvalidInput as error:
            raise BadCell(f"cannot be read: {error.faults[0].detail.replace('the document', 'it')}") from None


def _figures(texts: Iterable[tuple[str, Shape]]) -> list[str]:
    return [text for text, shape in texts if shape.kind in ("number", "share")]


def _conventions(texts: set[tuple[str, Shape]]) -> tuple[set[DecimalMark | None], set[DateOrder | None]]:
    """The decimal marks and the date orders that these cells can only be read with."""
    days = [text for text, shape in texts if shape.kind == "moment"]
    return {*map(numbers.mark_shown_by, _figures(texts))} - {None}, {*map(dates.order_shown_by, days)} - {None}


def uncontradicted(hints: Hints, texts: Iterable[tuple[str, Shape]]) -> Hints:
    marks, orders = _conventions(set(texts))
    decimal = hints.decimal if not marks or hints.decimal in marks else None
    is_kept = not orders or hints.date_order in (*orders, "ymd")
    return replace(hints, decimal=decimal, date_order=hints.date_order if is_kept else None)


def is_null(cell: Cell, shape: Shape) -> bool:
    """Whether a cell says that a field is empty."""
    if shape.required or not (isinstance(cell, str) or cell is False):
        return False
    word = as_shown(cell).casefold()
    return word in NULLS and (word != "false" or shape.kind != "flag")


def _text(text: str) -> str:
    return kept[1] if (kept := _KEPT_ZEROS.fullmatch(text)) else unquoted(text)


def _simplest(number: float) -> float:
    return int(number) if abs(number) < 1e15 and number == int(number) else number


def _time_of_day(cell: Cell) -> str:
    if isinstance(cell, float) and 0 < cell < 1:  # a time cell that has lost its format
        cell = timedelta(days=cell)
    return as_shown(cell if isinstance(cell, timedelta) else dates.read_time(as_shown(cell)))


def _records_in_words(text: str, record: Shape) -> list[dict[str, Any]]:
    """Only shifts can be written so."""
    if record.parts.keys() >= {"days", "from", "to"}:
        return _shifts(text, record.parts["days"].item.choices)
    fields = ", ".join(f'"{name}": …' for name, part in record.parts.items() if part.required) or "…"
    raise BadCell(f"is one value, but this field holds a list; write it as JSON, such as [{{{fields}}}]")


def _shifts(text: str, weekdays: tuple[str, ...]) -> list[dict[str, Any]]:
    """`Mon-Fri 06:00-14:00; Sat 06:00-12:00`. Hours with no days before them are on the days named last."""
    refusal = BadCell("is not days with their hours; write shifts as Mon-Fri 06:00-14:00; Sat 06:00-12:00")
    rest, shifts, days = " ".join(text.split()), list[dict[str, Any]](), list[str]()
    while rest.strip(" ,;|."):
        if not (found := _SHIFT.match(rest)):
            raise refusal
        days = _choices(found[1].strip(" :"), weekdays) or days
        if not days or any(day[:3].casefold() not in weekdays for day in days):
            raise refusal
        shifts.append({"days": [*days], "from": _time_of_day(found[2]), "to": _time_of_day(found[3])})
        rest = rest[found.end() :]
    if not shifts:
        raise refusal
    return shifts


def _flag(text: str) -> bool:
    if (truth := _TRUTH.get(text.casefold())) is None:
        raise BadCell("is neither yes nor no; write true or false")
    return truth


def read_choice(text: str, choices: tuple[str, ...]) -> str:
    """What is none of the choices is left for the model, which may know other spellings, to refuse."""
    word = squashed(text)
    return next((choice for choice in choices if squashed(choice) == _SAME_CHOICE.get(word, word)), text)


def _choices(text: str, choices: tuple[str, ...]) -> list[str]:
    """As the days of a shift are written: `mon|tue`, `Mon, Tue` or `Mon-Fri`."""
    if len(choices) == 2 and text.casefold() == "both":
        return list(choices)
    found: list[str] = []
    text = re.sub(r"(?i)\bset[- ]up\b", "setup", text.replace(" and ", " "))
    for part in re.split(r"[|,;/+&\s]+", re.sub(r" ?[-–] ?| to ", "-", text)):
        first, dash, last = part.casefold().partition("-")
        if not dash:
            found += [read_choice(part, choices)] if part else []
        elif first[:3] in choices and last[:3] in choices:
            begins = choices.index(first[:3])
            onward = choices[begins:] + choices[:begins]
            found += onward[: onward.index(last[:3]) + 1]
        else:
            raise BadCell(f"is not a range between two of {listing(choices, most=10)}; write it as mon-fri")
    return found
