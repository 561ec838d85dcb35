"""The lines of one purchase order are `PO-17`, `PO-17 (2)` and so on. Each keeps its id when others have arrived."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count

from plantsched.app.shops.shop import Document

_LINE_NUMBER = re.compile(r" \(\d+\)$")


def keep_line_ids(receipts: Sequence[Document], stored: Iterable[Document]) -> None:
    """A line is the stored one of its date. The others are matched from the last, since the first arrive first."""
    known = _by_order(stored)
    for order, lines in _by_order(receipts).items():
        before, unmatched = known.get(order, []), []
        taken = {line["id"] for line in before}
        for line in reversed(lines):
            if same := next((old for old in reversed(before) if str(old["at"])[:10] == str(line["at"])[:10]), None):
                line["id"] = same["id"]
                before.remove(same)
            else:
                unmatched.append(line)
        for line in unmatched[: len(before)]:
            line["id"] = before.pop()["id"]
            unmatched.remove(line)
        names = (name for number in count(1) if (name := f"{order} ({number})" if number > 1 else order) not in taken)
        for line in reversed(unmatched) if taken else ():
            line["id"] = next(names)


def _by_order(receipts: Iterable[Document]) -> dict[str, list[Document]]:
    found = defaultdict(list)
    for receipt in receipts:
        found[_LINE_NUMBER.sub("", str(receipt["id"]))].append(receipt)
    return found
