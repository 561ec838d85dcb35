"""Headers and ids in lists of stock, purchases and components. A column of a record's lines is written `/Product`."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache

from plantsched.app.sheets.columns import Field, squashed
from plantsched.app.sheets.importing.amounts import split_unit
from plantsched.app.sheets.importing.heading import Column
from plantsched.app.sheets.importing.systems import odoo_product
from plantsched.app.sheets.mapping import SheetMapping
from plantsched.app.sheets.shapes import Shape


def lines_named(erpnext: str, odoo: str) -> re.Pattern[str]:
    """The headers of a child table, as ERPNext and Odoo write them: `Qty (Items)`, `Order Lines/Quantity`."""
    return re.compile(rf"(.+?)\s*\(\s*(?:{erpnext})\s*\)|(?:{odoo})\s*/\s*(.+)", re.IGNORECASE)


def _key(name: str) -> str:
    return "/" * name.startswith("/") + squashed(name) + "%" * ("%" in name)


@cache
def _keys(names: str) -> list[str]:
    return [_key(name) for name in names.split("|") if name]


class Names:
    """A sheet's headers, each of which can be taken for one field."""

    def __init__(self, headers: Mapping[int, str], lines: re.Pattern[str], shapes: Mapping[str, Shape]) -> None:
        self.headers, self._shapes = headers, shapes
        self.taken: dict[str, Column] = {}
        self.keys: dict[int, str] = {}
        for at, text in headers.items():
            child = lines.fullmatch(" ".join(unicodedata.normalize("NFKC", text).split()))
            self.keys[at] = _key(f"/{child[1] or child[2]}" if child else split_unit(text)[0])

    def find(self, names: str) -> int | None:
        """Where the first of these headers stands that is still free. They are parted by `|`."""
        used = {column.at for column in self.taken.values()}
        return next(
            (at for key in _keys(names) for at, own in self.keys.items() if own == key and at not in used), None
        )

    def take(self, field: str, names: str) -> Column | None:
        """The field's own name comes first, except `id`, under which ERPs export a key of their own."""
        if field not in self.taken:
            own = next((at for at, text in self.headers.items() if text == field != "id"), None)
            is_free = own is not None and all(column.at != own for column in self.taken.values())
            self.take_at(field, own if is_free else self.find(names))
        return self.taken.get(field)

    def take_at(self, field: str, at: int | None) -> None:
        if at is not None:
            self.taken[field] = Column(at, self.headers[at], Field((field,), self._shapes[field]))

    def leave_alone(self, mapping: SheetMapping | None, is_other: Callable[[str], bool]) -> None:
        """No usual name claims a header that the mapping gives to another field."""
        others = {squashed(header) for field, header in mapping.headers() if is_other(field)} if mapping else set()
        self.keys |= {at: "" for at, text in self.headers.items() if squashed(text) in others}

    def is_child(self, at: int) -> bool:
        return self.keys.get(at, "").startswith("/")

    def mapped(self, mapping: SheetMapping | None, fields: Collection[str]) -> dict[str, list[tuple[str, int | None]]]:
        """The headers that a mapping gives these fields, each with its place if the sheet has it."""
        places = {squashed(text): at for at, text in reversed(list(self.headers.items()))}
        found: dict[str, list[tuple[str, int | None]]] = {}
        for name, header in mapping.headers() if mapping else ():
            if name in fields:
                found.setdefault(name, []).append((header, places.get(squashed(header))))
        return found


class Ids:
    """Finds the record that an ERP's cell means: Odoo's `[PVC] Resin` is `PVC`, and SAP's `004711` may be `4711`."""

    def __init__(self, known: Iterable[str]) -> None:
        self._known = set(known)
        self._by_digits = {name.lstrip("0"): name for name in self._known if name.isdigit()}

    def __call__(self, text: str) -> str:
        name = text if text in self._known else odoo_product(text) or text
        return self._by_digits.get(name.lstrip("0"), name) if name.isdigit() and name not in self._known else name
