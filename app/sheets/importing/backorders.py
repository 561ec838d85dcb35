"""Odoo renames an order that it splits: `MO/1` becomes `MO/1-001`, and its backorder is `MO/1-002`."""

import re
from collections.abc import Collection

_PART = re.compile(r"(.+)-\d{3}", re.ASCII)


def split_orders(stored: Collection[str], sent: Collection[str]) -> dict[str, list[str]]:
    """The stored ids that an upload lacks, each with the new ids that are its parts."""
    parts: dict[str, list[str]] = {}
    for name in sorted(name for name in sent if name not in stored):
        if (found := _PART.fullmatch(name)) and found[1] in stored and found[1] not in sent:
            parts.setdefault(found[1], []).append(name)
    return parts
