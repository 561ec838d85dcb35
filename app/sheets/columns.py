"""The names of columns: the one that each field is written under, and the many that it is recognised by."""

import json
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

from plantsched.app.planning.faults import Path, nearest
from plantsched.app.sheets.formats.grid import Row, trimmed
from plantsched.app.sheets.shapes import TEXT, Shape
from plantsched.app.sheets.supplies import RECEIPTS

CALENDARS = ("shifts", "downtime", "overtime")  # lists that a workbook gives a tab of their own
META = "meta"
STEP_PINS = "step_pins"  # one cell, as JSON: numbered columns would claim an export's `start` and `machine`

_MOST_NUMBERED = 999
_HEADER_LENGTH = 500
_LONGEST_PREFIX = 60
_CELLS_COUNTED = 200
_DOUBT_OF_A_REMARK = 100
_MAP_PREFIXES = {"rates": "rate"}
_ID_ENDINGS = ("id", "no", "number", "nr", "code", "ref", "")
# What ERPs call our fields, the likeliest first.
_OTHER_NAMES = {
    "job": "order, work order, production order, manufacturing order, wo, mo",
    "machine": "line, loom, oven, furnace, work center, work centre, resource, equipment, workstation"
    ", work station, work ctr, wc",
    "quantity": "qty, order qty, order quantity, planned qty, quantity to produce, qty to produce",
    "quantity_done": "qty done, done qty, produced qty, qty produced, quantity produced, completed qty, qty completed",
    "pieces": "pcs, quantity, qty, order qty, order quantity",
    "due": "due date, date due, due time, due by, deadline, delivery date, required date, need date",
    "deadline": "hard deadline, hard due date",
    "due_latest": "latest due, latest due date, latest date",
    "release": "release date, earliest start, ready date, available from",
    "priority": "prio",
    "die": "tool, tooling",
    "step": "operation, op, activity, sequence, seq",
    "article": "item, product, style",
    "hours": "duration, run hours, run time, processing time, cycle time",
    "timezone": "zone, tz",
    "from": "start, begin",
    "to": "end, until",
    "start": "from, begin, start date",
    "end": "to, until, end date",
    "days": "day, weekdays",
    "at": "time, timestamp, date time, when, date",
}
# These count only in a sheet that needs them. In one that is complete without them, such a column is a remark.
_FURTHER_NAMES = {
    "product": "item, article, part, sku, internal reference",
    "unit": "uom, unit of measure",
    "name": "description, product name, item name",
}
_TOO_SHORT = ("setup", "max")  # without their units, these fields' names could head any remark
_REMARK = re.compile(r"\s?[(\[](?!utc|gmt)[^()\[\]]*[)\]]$", re.IGNORECASE)
# As ERPNext and Odoo name the columns of an order's operations: `Status (Operations)`, `Work Orders/Status`.
_CHILD = re.compile(
    r"(.+?)\s*\(\s*(?:operations|work.order.operation|bom.operation)\s*\)"
    r"|(?:work.?orders|operations|workorder_ids|operation_ids)\s*/\s*(.+)",
    re.IGNORECASE,
)
_WITH_A_KEY = re.compile(r"((?i:meta)|[a-z_]+):")  # as we write a map's columns, whose keys can be any text
_NUMBERED = re.compile(r"(\D*)(\d{0,3})(\D*)")


def squashed(name: str) -> str:
    """A name without its case, spacing and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def child_of(header: str) -> str | None:
    """What a column of an order's operations is called among them. None for any other column."""
    parts = _CHILD.fullmatch(" ".join(unicodedata.normalize("NFKC", header[:_HEADER_LENGTH]).split()))
    return parts[1] or parts[2] if parts and not _WITH_A_KEY.match(header) else None


def _key(header: str) -> str:
    return squashed(header).replace("colour", "color")


def unquoted(text: str) -> str:
    """Text in double quotes is a JSON string. That is how spaces at its ends, and the like, are written."""
    if text[:1] == '"' == text[-1:]:
        with suppress(ValueError):
            return str(json.loads(text))
    return text


def as_json(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if text.isprintable() else json.dumps(value)


@dataclass(frozen=True)
class Field:
    """What a column holds. `doubt` is 0 for our own name, and rises for less likely ones."""

    path: Path
    shape: Shape
    doubt: float = 0

    @property
    def header(self) -> str:
        match self.path:
            case (_, int(index), name):
                return f"{name}:{index + 1}"
        first, *rest = map(str, self.path)
        names = [
            name if name and name.isprintable() and name == unquoted(trimmed(name)) else as_json(name) for name in rest
        ]
        return ":".join([_MAP_PREFIXES.get(first, first) if rest else first, *names])


def is_numbered(name: str, shape: Shape) -> bool:
    """Whether it is a list of objects that takes numbered columns, as `color:1` and `hours:1`."""
    return shape.kind == "list" and shape.item.kind == "object" and name not in (*CALENDARS, STEP_PINS, RECEIPTS)


def fields_within(shape: Shape, path: Path = ()) -> Iterator[Field]:
    """Each field, and each field of the objects among them."""
    for name, part in shape.parts.items():
        yield Field((*path, name), part)
        if (whole := part.spread or part).kind == "object":
            yield from fields_within(whole, (*path, name))


class Vocabulary:
    """Recognises the headers of one kind of record, which `nouns` name. `keys` are the ids that each map may have.

    If any fields are `literal`, it knows them by their exact names alone, and knows none of the further names.
    It knows those that are `guarded`, and their parts, only as they are exported.
    """

    def __init__(
        self,
        shape: Shape,
        nouns: Sequence[str] = (),
        keys: Mapping[str, Collection[str]] | None = None,
        literal: Collection[str] = (),
        step_fields: Collection[str] = (),
        guarded: Collection[str] = (),
    ) -> None:
        self.shape, self.step_fields, self._nouns, self._literal = shape, step_fields, nouns, literal
        self._other = _OTHER_NAMES if literal else _OTHER_NAMES | _FURTHER_NAMES
        self._keys = {name: _by_key(ids) for name, ids in (keys or {}).items()}
        fields = list(fields_within(shape))
        self._guarded = {field.header: field for field in fields if _is_among(field.header, guarded)}
        self._spread = {
            field.header: replace(field, shape=field.shape.spread) for field in fields if field.shape.spread
        }
        self._maps = {
            _key("".join(map(str, field.path[:-1])) + name): field
            for field in fields
            if field.shape.kind == "map"
            for name in (str(field.path[-1]), str(field.path[-1]).removesuffix("s"))
        }
        self._exact = {field.header: field for field in fields if field.header in literal}
        self._named = self._names([field for field in fields if field.header not in (*literal, *self._guarded)])
        self._lists = {
            name: self._names(list(fields_within(part.item)))
            for name, part in shape.parts.items()
            if is_numbered(name, part)
        }

    def _names(self, fields: list[Field]) -> dict[str, Field]:
        named = {_key("".join(map(str, field.path))): field for field in fields}
        for field in fields:
            *around, name = map(str, field.path)
            for doubt, other in enumerate(self._other_names(name, field.shape), 1):
                named.setdefault(_key("".join(around) + other), Field(field.path, field.shape, doubt))
        return named

    def _other_names(self, name: str, shape: Shape) -> Iterator[str]:
        subjects = self._nouns if name == "id" else [name]
        others = [*subjects, *(other for one in subjects for other in self._other.get(one, "").split(", ") if other)]
        if shape.kind == "text":
            yield from (other + ending for other in others for ending in _ID_ENDINGS)
        else:
            yield from others
        if name == "id":
            yield from ("reference", "code", "name")
        if shape.kind in ("map", "list"):
            yield name.removesuffix("s")
        if shape.unit and (bare := name.removesuffix(f"_{shape.unit}")) != name and bare not in _TOO_SHORT:
            yield from (bare, f"{bare} time") if shape.unit == "hours" else [bare]
        if shape.unit == "hours":
            yield from (other + unit for other in others for unit in ("h", "hrs", "hours"))

    def field(self, header: str) -> Field | None:
        if len(header) > _HEADER_LENGTH or child_of(header):
            return None
        if header in self._exact:
            return self._exact[header]
        if own := self._as_exported(header):
            return own
        # A remark in brackets may be left out, unless it could be a unit or a time zone other than the field's.
        bare = _REMARK.sub("", header)
        short = (self._plain(bare) or self._in_map(bare, is_strict=False)) if bare != header else None
        if exact := self._plain(header) if ":" not in header else None:
            return exact
        if found := self._in_map(header, is_strict=False):
            return found
        if short and short.shape.is_simple and not short.shape.unit:
            return Field(short.path, short.shape, short.doubt + _DOUBT_OF_A_REMARK)
        return self._in_map(header, is_strict=True) or self._plain(header)

    def _as_exported(self, header: str) -> Field | None:
        """No ERP writes a name with our punctuation, so its case does not matter. That of a single word does."""
        name, _, key = map(trimmed, header.partition(":"))
        if key and (whole := self._spread.get(name.casefold())) and whole.shape.kind == "map":
            return Field((*whole.path, self.key_of(str(whole.path[0]), unquoted(key))), whole.shape.item)
        if key:
            return self._guarded.get(":".join("_".join(part.split()) for part in header.casefold().split(":")))
        return self._guarded.get(header if header.isalpha() else header.casefold())

    def _plain(self, header: str) -> Field | None:
        key = _key(header)
        if key in self._named:
            return self._named[key]
        if parts := _NUMBERED.fullmatch(key):
            before, number, after = parts.groups()
            for name, named in self._lists.items():
                found = named.get(before.removeprefix(name).removeprefix(name.removesuffix("s")) + after)
                if found and (number or found.header not in self._literal) and 0 < int(number or 1) <= _MOST_NUMBERED:
                    return Field((name, int(number or 1) - 1, *found.path), found.shape, found.doubt)
        return None

    def _in_map(self, header: str, is_strict: bool) -> Field | None:
        """Written strictly, with a colon, the key can be any. In `Rate E1` it must be a known id: see `Rate card`."""
        for at, character in enumerate(header[:_LONGEST_PREFIX]):
            if character in (":" if is_strict else ": _.-/([") and (whole := self._maps.get(_key(header[:at]))):
                written = trimmed(header[at + 1 :])
                key = unquoted(written)
                same = self._keys.get(str(whole.path[0]), {}).get(_loosely(key), [])
                if written and (is_strict or len(same) == 1 or key in same):
                    key = same[0] if len(same) == 1 else key
                    return Field((*whole.path, key), TEXT if whole.path == (META,) else whole.shape.item)
        return None

    def key_of(self, name: str, written: str) -> str:
        """The id that a key of this map means, if it is known in another case or spacing."""
        same = self._keys.get(name, {}).get(_loosely(written), [])
        return same[0] if len(same) == 1 else written

    def count(self, row: Row) -> int:
        """How many different fields a row names."""
        texts = [cell for cell in islice(row.cells.values(), _CELLS_COUNTED) if isinstance(cell, str)]
        return len({found.path for found in map(self.field, texts) if found})

    def nearest(self, header: str, cutoff: float = 0.8) -> str | None:
        named = {_key(name): field for name, field in self._guarded.items()} | self._named
        guess = nearest(_key(header[:_HEADER_LENGTH]), named, cutoff)
        return named[guess].header if guess else None


def _is_among(header: str, names: Collection[str]) -> bool:
    return any(header == name or header.startswith(name.removesuffix(":") + ":") for name in names)


def _loosely(name: str) -> str:
    return "".join(name.casefold().split()).strip("()[]")


def _by_key(ids: Collection[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name in ids:
        found.setdefault(_loosely(name), []).append(name)
    found.pop("", None)
    return found
