"""Names that a planner means to be one, and that the search would take for two."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from plantsched.app.planning.faults import listing, shown
from plantsched.app.planning.validation import values_at

_MOST_WARNINGS = 20


def labels_in(patterns: Iterable[str], records: Sequence[dict[str, Any]]) -> Iterator[tuple[str, str]]:
    for pattern in patterns:
        what = f"{pattern.rpartition('/')[2]} labels"
        yield from ((what, str(label)) for _, label in values_at(list(records), f"*/{pattern}") if label is not None)


def near_twins(names: Iterable[tuple[str, str]]) -> Iterator[str]:
    """Warnings. Each name comes after what it is one of, as in `("color labels", "Grey")`."""
    spellings: dict[tuple[str, str], set[str]] = defaultdict(set)
    for what, name in set(names):
        spellings[what, _plain(name)].add(name)
    twins = sorted((what, sorted(found)) for (what, _), found in spellings.items() if len(found) > 1)
    for what, found in twins[:_MOST_WARNINGS]:
        listed = listing(map(shown, found))
        yield f"{what} {listed} differ only in case or spacing, and count as different; spell them alike"


def _plain(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).split()).casefold().rstrip(".")
