"""Labels that a planner means to be one, and that the search would take for two."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from plantsched.app.planning.faults import listing, shown
from plantsched.app.planning.validation import values_at
from plantsched.app.shops.shop import AnyShop, Document

_MOST_WARNINGS = 20


def near_twin_labels(shop: AnyShop, records: Mapping[str, Sequence[Document]]) -> Iterator[str]:
    spellings: dict[tuple[str, str], set[str]] = defaultdict(set)
    for collection, held in records.items():
        for pattern in shop.collections[collection].labels:
            for path, label in values_at(list(held), f"*/{pattern}"):
                spellings[str(path[-1]), "".join(str(label).split()).casefold()].add(label)
    twins = [(field, found) for (field, _), found in spellings.items() if len(found) > 1]
    for field, found in twins[:_MOST_WARNINGS]:
        names = listing(map(shown, sorted(found)))
        yield f"{field} labels {names} differ only in case or spacing, and count as different; spell them alike"
