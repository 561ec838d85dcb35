"""Odoo renames an order that it splits: `MO/1` becomes `MO/1-001`, and its backorder is `MO/1-002`."""

import re
from collections.abc import Collection

from plantsched.app.planning.faults import listing

_PART = re.compile(r"(.+)-\d{3}", re.ASCII)


def split_orders(stored: Collection[str], sent: Collection[str]) -> dict[str, list[str]]:
    """The stored ids that an upload lacks, each with the new ids that are its parts."""
    parts: dict[str, list[str]] = {}
    for name in sorted(name for name in sent if name not in stored):
        if (found := _PART.fullmatch(name)) and found[1] in stored and found[1] not in sent:
            parts.setdefault(found[1], []).append(name)
    return parts


def removed_for_parts(gone: Collection[str], new: Collection[str]) -> list[str]:
    """A warning for each order that an upload removes while it brings that order's parts."""
    return [
        f"{name} is removed, and seems to have been split into {listing(parts)}"
        "; its pins, its reports and what waits for it do not pass to them"
        for name, parts in split_orders(set(gone), new).items()
    ]
