"""What a number's format says about its cell: whether it is a day, a time or a duration, and how an id is shown."""

import re
from datetime import datetime, time, timedelta
from functools import lru_cache

from openpyxl.utils.datetime import from_excel, to_excel

from plantsched.app.sheets.formats.grid import Broken, Cell, Formatted, as_shown

GENERAL = "General"

# Excel's XML and its web pages call some formats by name.
_NAMED = {
    "General Number": GENERAL,
    "General Date": "yyyy-mm-dd hh:mm",
    "Short Date": "yyyy-mm-dd",
    "Medium Date": "yyyy-mm-dd",
    "Long Date": "yyyy-mm-dd",
    "Short Time": "h:mm",
    "Medium Time": "h:mm",
    "Long Time": "h:mm",
    "Fixed": "0.00",
}
_NAMED |= dict.fromkeys(
    ["Standard", "Percent", "Scientific", "Currency", "Euro Currency", "Yes/No", "True/False", "On/Off"], GENERAL
)
_LONGEST_FORMAT = 255  # as in Excel
_LITERAL = r'"[^"]*"|\\.'
_ELAPSED = re.compile(r"\[(h+|m+|s+)]", re.IGNORECASE)
_DECORATION = re.compile(rf"{_LITERAL}|\[[^]]*]|[_*].|general", re.IGNORECASE)
_DIGITS_FORMAT = re.compile(rf"((?:{_LITERAL}|[-/ 0])*0)(?:\.(0+))?((?:{_LITERAL}| )*)")
_PART_OF_AN_ID = re.compile(rf"{_LITERAL}|.")
_SHOWN_ID = re.compile(r"[^\d\s]*\d+(?:[-/ ]\d+)*\D*")
_SHOWN_ZEROS = re.compile(r"\d+[.,]\d*0")
_UNIT_OF_TIME = re.compile(
    r"[\d#l] *((?:s|secs?|mins?|minutes?|h|hrs?|hours?|std|d|days?)(?: ?/ ?\w+)?)\.?$", re.IGNORECASE
)


def from_number(value: float, number_format: str, epoch: datetime) -> Cell:
    """A cell that is stored as a number, as a workbook stores dates and durations too."""
    shows = _shows(number_format)
    if shows is None:
        return _with_its_digits(value, number_format)
    try:
        moment = from_excel(value, epoch, shows == "duration")
    except (OverflowError, ValueError):
        return Broken(as_shown(value), "is too large for the date's format that it has; type it again")
    return as_formatted(moment, number_format, epoch)


def as_formatted(value: Cell | time, number_format: str, epoch: datetime) -> Cell:
    """A cell whose dates and times have been told from numbers already."""
    if isinstance(value, time):
        return timedelta(hours=value.hour, minutes=value.minute, seconds=value.second + value.microsecond / 1e6)
    if isinstance(value, datetime):
        shows = _shows(number_format)
        if shows in ("time", "duration") and value.year < 1910:  # a day or more, in a format such as h:mm
            return timedelta(days=to_excel(value, epoch))  # type: ignore[no-untyped-call]
        moment = (value + timedelta(seconds=0.5)).replace(microsecond=0)
        return moment.date() if shows in ("date", None) and moment.time() == time() else moment
    if isinstance(value, int | float) and not isinstance(value, bool) and number_format != GENERAL:
        return from_number(value, number_format, epoch)
    return value


def as_displayed(value: float, shown: str) -> Cell:
    """A number whose file says how it is shown. The text counts only if it hides nothing of the value."""
    if shown == as_shown(value):
        return value
    if _SHOWN_ID.fullmatch(shown) and float(re.sub(r"\D", "", shown)) == value:
        return Formatted(value, shown)
    if _SHOWN_ZEROS.fullmatch(shown) and float(with_a_point := shown.replace(",", ".")) == value:
        return Formatted(value, with_a_point)
    return _with_its_unit(value, shown)


def shows_time(number_format: str) -> bool:
    """Whether a number in this format is a date, a time or a duration."""
    return _shows(number_format) is not None


def _for_positives(number_format: str) -> str:
    return _NAMED.get(number_format, number_format)[:_LONGEST_FORMAT].split(";")[0]


@lru_cache(maxsize=256)
def _shows(number_format: str) -> str | None:
    """`date`, `time`, `datetime` or `duration`. Quoted words, colours and locales say nothing about that."""
    section = _for_positives(number_format)
    if _ELAPSED.search(section):
        return "duration"
    letters = set(_DECORATION.sub("", section).lower())
    if letters & set("hs"):
        return "datetime" if letters & set("dy") else "time"
    return "date" if letters & set("dmy") else None


def _with_its_digits(value: float, number_format: str) -> Cell:
    """Formats that ids are given: 00000, 0.00, 00-000 and "WO-"0000."""
    section = _for_positives(number_format)
    if value >= 0 and (parts := _DIGITS_FORMAT.fullmatch(section)):
        whole, fraction, after = parts.groups("")
        digits, point, decimals = f"{value:.{len(fraction)}f}".partition(".")
        if float(digits + point + decimals) == value:
            return Formatted(value, _filled(whole, digits) + point + decimals + _unquoted(after))
    return _with_its_unit(value, _unquoted(section))


def _filled(pattern: str, digits: str) -> str:
    """Each 0 of the pattern takes a digit, and the first takes those that are over."""
    parts = _PART_OF_AN_ID.findall(pattern)
    digits = digits.zfill(places := parts.count("0"))
    over = len(digits) - places + 1
    pieces = iter([digits[:over], *digits[over:]])
    return "".join(next(pieces) if part == "0" else _unquoted(part) for part in parts)


def _unquoted(text: str) -> str:
    return re.sub(_LITERAL, lambda found: found[0][1:].removesuffix('"'), text)


def _with_its_unit(value: float, shown: str) -> Cell:
    """90 that is shown as `90 min` is not 90 hours."""
    unit = _UNIT_OF_TIME.search(shown)
    return Formatted(value, f"{as_shown(value)} {unit[1]}") if unit else value
