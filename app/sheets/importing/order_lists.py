"""Headers such as `Order Status` and `Qty Complete` mean in a list of orders what they do in a sheet of operations.

0.2.0 kept those columns in `meta`, so they stay there too, and give a field only where a plan depends on it.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from plantsched.app.planning.faults import listing, shown
from plantsched.app.sheets.columns import META, Field, Vocabulary
from plantsched.app.sheets.formats.grid import Row
from plantsched.app.sheets.importing.former_remarks import texts_in
from plantsched.app.sheets.importing.heading import Column, Heading
from plantsched.app.sheets.importing.step_names import LOOSE, STEP_WORDS, is_of_the_order, names_a_step, order_field
from plantsched.app.sheets.shapes import TEXT
from plantsched.app.sheets.values.cells import read_choice
from plantsched.app.sheets.values.numbers import readings

_OF_A_COMPONENT = re.compile("component|material|required item", re.IGNORECASE)


def further_order_columns(
    headers: Mapping[int, str],
    rows: Sequence[Row],
    claimed: Sequence[Column],
    heading: Heading,
    vocabulary: Vocabulary,
    is_merged: bool,
) -> Iterator[Column]:
    """Those for the fields that are not `claimed`."""
    given, taken = {column.field.path[0] for column in claimed}, {column.at for column in claimed}
    named = [(name, at, text) for at, text in headers.items() if at not in taken and (name := order_field(text))]
    may_count_a_step = any(map(names_a_step, headers.values()))
    for name, at, text in sorted(named, key=lambda one: (one[0], not is_of_the_order(one[2]))):
        if (known := vocabulary.field(name)) is None or known.path[0] in given:
            continue
        column = Column(at, text, replace(known, doubt=LOOSE))
        texts = texts_in(column, rows)
        if name == "status":
            meanings = {word: _status(word, known, heading) for word in sorted(texts)}
            is_read = not set(meanings.values()) <= {"open", None}
            if not is_read and (unknown := [shown(word) for word in meanings if meanings[word] is None]):
                fact = f"column {shown(text)} is not read as the status, since it has unknown words: {listing(unknown)}"
                heading.warnings.append(f"{fact}; say what they mean under values.status in the plant's mapping")
                continue
        elif name == "quantity":
            is_read = True
            if "required" in text.casefold() and any(map(_OF_A_COMPONENT.search, headers.values())):
                continue
            if not (texts and all(map(readings, texts))) or ("hours" in given and not is_merged):
                continue
        else:
            is_read = any(any(readings(one).values()) for one in texts)
            is_counted = is_merged or bool(given & {"quantity", "pieces"})
            if not (is_counted and all(map(readings, texts))) or (may_count_a_step and not is_of_the_order(text)):
                continue
        given.add(known.path[0])
        if not (is_read or is_merged):  # nothing is done or set aside, and no stored order is to be reopened
            yield Column(at, text, Field((META, text), TEXT))
            continue
        if name == "status":
            heading.words.fall_back("status", STEP_WORDS)
        heading.also_remarks.append(column)
        yield column


def _status(word: str, known: Field, heading: Heading) -> object:
    own = read_choice(word, known.shape.choices)
    return heading.words.meaning("status", word) or STEP_WORDS(word) or (own if own in known.shape.choices else None)
