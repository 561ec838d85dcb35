"""What an Excel number format says about a cell: whether it is a day, a time or a duration, and how an id is shown."""

import re
from datetime import datetime, time, timedelta
from functools import lru_cache

from openpyxl.styles.numbers import is_datetime
from openpyxl.utils.datetime import to_excel

from plantsched.app.sheets.formats.grid import Cell, Formatted

_DIGITS_FORMAT = re.compile(r'(?:"([^"]*)")?(0+)(?:\.(0+))?(?:"([^"]*)")?')


def as_formatted(value: Cell | time, number_format: str, epoch: datetime) -> Cell:
    if isinstance(value, time):
        return timedelta(hours=value.hour, minutes=value.minute, seconds=value.second + value.microsecond / 1e6)
    if isinstance(value, datetime):
        shows = _shows(number_format)
        if shows == "time" and value.year < 1910:  # a duration of a day or more, in a format such as h:mm
            return timedelta(days=to_excel(value, epoch))  # type: ignore[no-untyped-call]
        moment = (value + timedelta(seconds=0.5)).replace(microsecond=0)
        return moment.date() if shows == "date" and moment.time() == time() else moment
    if isinstance(value, int | float) and not isinstance(value, bool) and number_format != "General":
        return _with_its_digits(value, number_format)
    return value


@lru_cache(maxsize=256)
def _shows(number_format: str) -> str | None:
    """`date`, `time` or `datetime`. Quoted words and [locale] marks in the format say nothing about that."""
    return is_datetime(re.sub(r'"[^"]*"|\[\$[^]]*\]|\\.', "", number_format.split(";")[0]).lower())


def _with_its_digits(value: float, number_format: str) -> Cell:
    """Formats that ids are given: 00000, 0.00 and "WO-"0000."""
    plain = re.sub(r"\\(.)", r'"\1"', number_format[:100]).replace('""', "")
    if not (parts := _DIGITS_FORMAT.fullmatch(plain)):
        return value
    before, whole, fraction, after = parts.groups("")
    digits = f"{value:0{len(whole) + len(fraction) + bool(fraction)}.{len(fraction)}f}"
    return Formatted(value, before + digits + after) if float(digits) == value else value
