"""Numbers and durations as people write them."""

import re
import unicodedata
from datetime import timedelta

from plantsched.app.sheets.faults import BadCell
from plantsched.app.sheets.formats.grid import Cell, Formatted
from plantsched.app.sheets.shapes import Shape
from plantsched.app.sheets.understood import DecimalMark
from plantsched.app.sheets.values.times import SECONDS, UNIT_WORDS, split_per

_WITH_UNIT = re.compile(r"(.*\d) ?(%|[a-z]+)\.?")
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?")
_PART_OF_A_TIME = re.compile(r"(\d+(?:[.,]\d+)?) ?([a-z]+)\.?(?:,? (?:and |und )?)?")
_HOURS_AND_MINUTES = re.compile(r"\d+ ?h ?[0-5]\d")  # 2h30
_UNITS_OF_PARTS = UNIT_WORDS | {"m": "minutes", "std": "hours"}
_LONGEST = 60


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    """Digits come ungrouped, in threes, or as in India: 12,34,567."""
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"([+-]?)(?=[{mark}]?\d)({whole})(?:[{mark}](\d*))?(e[+-]?\d{{1,3}})?", re.ASCII)


_PATTERNS: dict[DecimalMark, re.Pattern[str]] = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def plain(text: str) -> str:
    """Full-width digits, no-break spaces and the minus sign become their ASCII forms."""
    return text.lower() if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-").lower()


def readings(text: str) -> dict[DecimalMark, float]:
    """What the text means under each decimal mark that it can be read with."""
    found = {}
    for mark, pattern in _PATTERNS.items():
        if len(text) <= _LONGEST and (parts := pattern.fullmatch(text)):
            sign, whole, fraction, exponent = parts.groups("")
            if whole.isdigit() or not exponent:  # 1.200e3 is not grouped
                found[mark] = float(f"{sign}0{re.sub(r'[^0-9]', '', whole)}.{fraction}0{exponent}")
    return found


def is_in_doubt(text: str) -> bool:
    """As 1,375 and 1.375 are."""
    return not text.isdigit() and len(set(readings(text).values())) > 1


def _split_unit(text: str) -> tuple[str, str | None]:
    parts = _WITH_UNIT.fullmatch(text) if len(text) <= _LONGEST else None
    return (parts[1], UNIT_WORDS.get(parts[2], parts[2])) if parts else (text, None)


def means_unit(written: str, unit: str) -> bool:
    word = plain(written).strip("()[]. ").removeprefix("in ")
    return UNIT_WORDS.get(word, word) == unit


def mark_shown_by(text: str) -> DecimalMark | None:
    """The decimal mark, if the text can be read with only one."""
    found = {} if text.isdigit() else readings(_split_unit(split_per(plain(text))[0])[0])
    return next(iter(found)) if len(found) == 1 else None


def read_digits(text: str, mark: DecimalMark | None, is_stated: bool) -> float:
    found = readings(text)
    if not found:
        raise BadCell("is not a number; write digits only, or leave the cell empty")
    if mark in found:
        return found[mark]
    if is_stated:
        raise BadCell(f"is not a number with a decimal {mark}; correct it, or the decimal parameter", "decimal")
    if len(set(found.values())) > 1:
        choices = " or ".join(f"{value:.12g} (decimal={name})" for name, value in found.items())
        raise BadCell(f"could be {choices}, and the file does not settle which; say so with decimal", "decimal")
    return next(iter(found.values()))


def read_number(cell: Cell, shape: Shape, mark: DecimalMark | None, is_stated: bool) -> float:
    match cell:
        case Formatted():
            unit = _split_unit(plain(cell.text))[1]  # 90 in the format `0 "min"`
            is_other = unit != shape.unit and unit in SECONDS and shape.unit in SECONDS
            return cell.value * SECONDS[unit] / SECONDS[shape.unit] if is_other else cell.value
        case int() | float() if not isinstance(cell, bool):
            return cell
        case timedelta() if shape.unit in SECONDS:
            return round(cell.total_seconds()) / SECONDS[shape.unit]
        case str():
            return _read_text(plain(cell), shape, mark, is_stated)
    raise BadCell("is a date, a time or a truth value, not a number; format the cell as a number and type it again")


def clock_minutes(text: str) -> float | None:
    """`300:00` as minutes and seconds."""
    clock = _CLOCK.fullmatch(text)
    return int(clock[1]) + int(clock[2]) / 60 if clock and not clock[3] else None


def _parts_of_a_time(text: str, shape: Shape) -> list[tuple[str, int]]:
    """The figures of `2h 30m`, each with the seconds of its unit. The units have to fall."""
    text += "min" if _HOURS_AND_MINUTES.fullmatch(text) else ""
    if len(text) > _LONGEST or _PART_OF_A_TIME.sub("", text):
        return []
    found = _PART_OF_A_TIME.findall(text)
    if shape.unit == "days" and [word for _, word in found] == ["m"]:  # it may be months
        return []
    seconds = [SECONDS.get(_UNITS_OF_PARTS.get(word), 0) for _, word in found]
    is_sound = all(seconds) and seconds == sorted(set(seconds), reverse=True)
    return [(figure, each) for (figure, _), each in zip(found, seconds, strict=True)] if is_sound else []


def _read_text(text: str, shape: Shape, mark: DecimalMark | None, is_stated: bool) -> float:
    digits, unit = _split_unit(text)
    clock = _CLOCK.fullmatch(digits) if unit in (None, "hours") else None
    if clock and (shape.unit == "hours" or (clock[3] and shape.unit in ("minutes", "seconds"))):
        hours, minutes, seconds = map(int, clock.groups("0"))
        return (hours * 3600 + minutes * 60 + seconds) / SECONDS[shape.unit]
    if shape.unit in SECONDS and (parts := _parts_of_a_time(text, shape)):
        return sum(read_digits(figure, mark, is_stated) * each for figure, each in parts) / SECONDS[shape.unit]
    if shape.unit in SECONDS and unit and not readings(digits):
        raise BadCell(f"is not a time that can be read here; write it as a number of {shape.unit}, 90 min or 1h 30m")
    value = read_digits(digits, mark, is_stated)
    if unit in (None, shape.unit):
        return value
    if unit in SECONDS and shape.unit in SECONDS:
        return value * SECONDS[unit] / SECONDS[shape.unit]
    if unit == "%" and shape.kind == "share":
        return value / 100
    raise BadCell(f"is not a plain number{f' of {shape.unit}' if shape.unit else ''}; write it without {unit}")
