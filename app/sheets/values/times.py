"""Units of time as headers and cells name them: `Setup (min)`, `Run hrs/100`, `minutes_per_piece`, `MIN`."""

import re
import unicodedata
from typing import Literal, NamedTuple

from plantsched.app.sheets.understood import TimeUnit

Per = Literal["order"] | float  # what a time is for: the whole order, or so many pieces

SECONDS: dict[str | None, int] = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}

_SPELLINGS: dict[TimeUnit, str] = {
    "seconds": "s sec secs second seconds sek sekunden",
    "minutes": "min mins minute minutes minuten minutos",
    "hours": "h hr hrs hour hours stunde stunden heures horas",
    "days": "d day days tag tage",
}
UNIT_WORDS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
# In a header, `Std` is more often a standard than the German hour.
_UNIT_CODES: dict[str, TimeUnit] = {"std": "hours", "hur": "hours"}
_PIECE = "pcs?|pieces?|units?|parts?|items?|each|ea|stk|st|stück"
_PER = re.compile(
    rf" (?:/|per|pro|je|for each) (?:(?P<order>order|job|auftrag|lot|batch|los)|(?P<count>[1-9]\d{{0,8}})"
    rf"(?: (?:{_PIECE}))?|{_PIECE})\b"
    r"| (?:each|ea|per$)\b"
)
# `Piece time` and `Unit run time`, but not `Run time unit` or `Unit of time`.
_OF_ONE_PIECE = re.compile(r" (?:piece|pc|stück|stueck|stk)\b(?! /| per)|(?<!time) (?:unit|part)(?= (?!of |per )\w)")
# Other ways to write a measure. `Hrs/M` is for a thousand, but `min/m` may be for a metre.
_RESPELLINGS = [
    (re.compile(r"\[?\bhh?]?:mm(:ss)?\b", re.IGNORECASE), " hours "),
    (re.compile(r"\[?\b(mm?|min)]?:(ss|sec)\b", re.IGNORECASE), " minutes "),
    (re.compile(r"\b((?i:h|hrs?|hours?) ?(?:/|(?i:per)) ?)M\b"), r"\1 1000"),
    (re.compile(r"(/|\bper) ?(1?k|thousand)\b", re.IGNORECASE), "/1000"),
    (re.compile(r"(/|\b(?i:per)) ?(C|(?i:hundred))\b"), "/100"),
    (re.compile(r"(/|\bper) ?(dozen|doz|dz)\b", re.IGNORECASE), "/12"),
    (re.compile(r"(?<=\w)zeit\b", re.IGNORECASE), " time"),
]
_RATE = re.compile(r"(?:/|\bper |\bpro ) ?([a-z]+)\W*$", re.IGNORECASE)
_PIECES_PER = re.compile(rf"\W*(?:{_PIECE}) ?(?:/|per |pro ) ?[a-z]+\W*", re.IGNORECASE)
_TIME_FOR = re.compile(r"(\d.*?[a-z]\.?)(?: ?/ ?| (?:per|pro|je) | (?=ea))(.+)", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]+|\d+|/")
_UNMARKED_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z]|hours$|hrs$|minutes$|mins$)")
_THOUSANDS_MARK = re.compile(r"(?<=\d)[.,' ](?=\d{3})")


class Measure(NamedTuple):
    """Either part is None where it is not said."""

    unit: TimeUnit | None = None
    per: Per | None = None


def split_measure(header: str) -> tuple[str, Measure]:
    """What is timed, in lower-case words, and how it is measured."""
    text = _THOUSANDS_MARK.sub("", unicodedata.normalize("NFKC", header))
    for pattern, spelling in _RESPELLINGS:
        text = pattern.sub(spelling, text)
    text = " ".join(["", *_WORD.findall(_UNMARKED_BREAK.sub(" ", text).lower())])
    per: Per | None = None
    if found := _PER.search(text):
        per, text = "order" if found["order"] else float(found["count"] or 1), _PER.sub("", text, 1)
    if _OF_ONE_PIECE.search(text):
        per, text = per or (None if " total" in text else 1), _OF_ONE_PIECE.sub("", text, 1)
    words, unit = text.split(), None
    named = [at for at, word in enumerate(words) if word in UNIT_WORDS]
    # The `Min` of `Min run time` is a minimum, and a unit after a stroke is that of a rate.
    if named and (named[-1] or words[0] != "min" or len(words) == 1) and "/" not in words[: named[-1]][-1:]:
        unit = UNIT_WORDS[words.pop(named[-1])]
    if per is None and "total" in words:
        per = "order"
    return " ".join(word for word in words if word not in ("in", "total")), Measure(unit, per)


def rate_unit(header: str) -> TimeUnit | None:
    """The time that a rate such as `Pcs/min` counts pieces in."""
    return UNIT_WORDS.get(found[1].lower()) if (found := _RATE.search(header)) else None


def pieces_per(text: str) -> TimeUnit | None:
    """The time in a unit that is just pieces for each, such as `pcs/h`. A day's working hours are not known."""
    unit = rate_unit(text) if _PIECES_PER.fullmatch(text[:100]) else None
    return None if unit == "days" else unit


def is_ratio_of_time(cell: str) -> bool:
    """Whether a cell holds only a unit such as `pcs/h`, `kg/h` or `min/m`, be it one that can be read or not."""
    words = _WORD.findall(cell[:100].lower())
    return len(words) == 3 and words[1] in ("/", "per", "pro") and not UNIT_WORDS.keys().isdisjoint(words)


def per_in(cell: str) -> Per | None:
    """What a cell such as `pc`, `100 pcs` or `lot` says that a time is for."""
    rest, measure = split_measure(f"per {cell[:100].removeprefix('per ')}")
    return None if rest else measure.per


def split_per(cell: str) -> tuple[str, Per | None]:
    """The time in a cell such as `1.5 min/pc`, and what it is for. A lot or a batch need not be the whole order."""
    parts = _TIME_FOR.fullmatch(cell) if len(cell) <= 100 else None
    per = per_in(parts[2].lower()) if parts and parts[2].lower() not in ("lot", "batch", "los") else None
    return (parts[1], per) if parts and per else (cell, None)


def measure_in(cell: str) -> Measure | None:
    """What a cell says that holds only a unit."""
    rest, measure = split_measure(cell[:100].lower())
    unit = _UNIT_CODES.get(rest) if rest else measure.unit
    return Measure(unit, measure.per) if unit else None
