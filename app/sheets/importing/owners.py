"""Whose column it is, in a sheet with a row for each step: `Status` may be the order's, or each step's.

A column is the order's if it behaves as the order's other columns do: the same in all its rows, or only in the first
row where the others are too. Else it is the steps', so that one finished step never closes an order.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from plantsched.app.planning.faults import shown
from plantsched.app.sheets.columns import META, Field, child_of, squashed
from plantsched.app.sheets.formats.grid import Row, as_shown
from plantsched.app.sheets.importing.headers import Headers
from plantsched.app.sheets.importing.heading import Column, Heading
from plantsched.app.sheets.importing.step_names import LOOSE, STEP_WORDS, is_of_the_order
from plantsched.app.sheets.mapping import MACHINE
from plantsched.app.sheets.routings import STEP, STEP_COUNT, STEP_NAME, STEP_STATUS, TIME_COLUMNS
from plantsched.app.sheets.values.cells import read_choice

_DESCRIPTIONS = ("description", "desc")


def settle_owners(heading: Heading, rows: Sequence[Row], headers: Headers) -> Iterator[str]:
    """Gives the steps their columns, and warns where the sheet leaves room for doubt."""
    step = heading.column_of(STEP)
    if step is None or not headers.vocabulary.step_fields or (heading.export and heading.export.has_steps):
        return
    layout = _Layout(heading, rows, step, headers)
    for column in heading.columns:
        is_description = squashed(column.header) in _DESCRIPTIONS and column.field.path[0] in (META, "name")
        if is_description and not heading.column_of(STEP_NAME) and layout.differs(column):
            _give_to_steps(heading, column, STEP_NAME, headers)
    for name, of_a_step in (("status", STEP_STATUS), ("quantity_done", STEP_COUNT)):
        found = heading.column_of(name)
        if found is None or heading.column_of(of_a_step) or is_of_the_order(found.header):
            continue
        if layout.differs(found) or not layout.sets_orders_apart(found):
            heading.plain[name] = found.header
        if layout.is_of_the_steps(found):
            _give_to_steps(heading, found, of_a_step, headers)
            if not layout.differs(found) and layout.has_gaps(found):
                fact = f"column {shown(found.header)} is filled in for some steps only, and is read as those steps' own"
                yield f"{fact}; if it is the order's, repeat it in each of the order's rows"
        elif layout.has_gaps(found) and not heading.column_of("max_early_hours"):  # which only our own export has
            if name == "status":
                heading.words.fall_back(name, STEP_WORDS)
            fact = f"column {shown(found.header)} is read as the whole order's"
            yield f"{fact}; if it is the first step's, name it {of_a_step}"


def _has_times(heading: Heading) -> bool:
    return any(column.field.path[0] in TIME_COLUMNS for column in heading.columns)


def _give_to_steps(heading: Heading, column: Column, name: str, headers: Headers) -> None:
    heading.change(replace(column, field=Field((name,), headers.vocabulary.shape.parts[name]), known=True))
    if name != STEP_NAME:
        heading.words.share(column.field.header, name)


class _Layout:
    """The rows that name a step, order by order."""

    def __init__(self, heading: Heading, rows: Sequence[Row], step: Column, headers: Headers) -> None:
        self._heading, self._step = heading, step
        ids = [column.at for column in heading.columns if column.field.path == ("id",)]
        by_id: dict[object, list[Row]] = {}
        above: list[Row] = []
        self._sub_rows: list[Row] = []  # those with no id
        for row in rows:
            if any(name := tuple(as_shown(row.cells.get(at, "")) for at in ids)):
                above = by_id.setdefault(name, [])
            elif step.at in row.cells:
                self._sub_rows.append(row)
            above += [row] if step.at in row.cells else []
        self._orders = [own for own in by_id.values() if own]
        # Each order has a row of its own, and its steps stand below that with no id.
        self._has_head_rows = all(own[0].cells.keys().isdisjoint(ids) for own in self._orders) and bool(self._orders)
        self._stepless = [row for row in rows if step.at not in row.cells]
        others = {"id", META, STEP, *MACHINE.path, "status", "quantity_done", *headers.vocabulary.step_fields}
        self._of_the_order = [column for column in heading.columns if column.field.path[0] not in others]

    def differs(self, column: Column) -> bool:
        at = column.at
        return any(len({as_shown(row.cells[at]) for row in rows if at in row.cells}) > 1 for rows in self._orders)

    def has_gaps(self, column: Column) -> bool:
        """Whether an order has it for some steps and not for others. A step may take several rows."""
        for rows in self._orders:
            given = {row.cells[self._step.at] for row in rows if column.at in row.cells}
            if given and any(row.cells[self._step.at] not in given for row in rows):
                return True
        return False

    def _is_in_first_rows_only(self, column: Column) -> bool:
        return not any(column.at in row.cells for rows in self._orders for row in rows[1:])

    def sets_orders_apart(self, column: Column) -> bool:
        """The steps' columns are child columns, or this one is filled in a row that names no step."""
        return bool(child_of(self._step.header)) or any(column.at in row.cells for row in self._stepless)

    def is_of_the_steps(self, column: Column) -> bool:
        if self.differs(column):
            return True
        if self._has_head_rows and any(column.at in row.cells for rows in self._orders for row in rows):
            return True
        if self.sets_orders_apart(column):
            return False
        if any(column.at in row.cells for row in self._sub_rows):
            return True
        if not self.has_gaps(column):
            return not _has_times(self._heading) or column.field.doubt == LOOSE or self._has_words_of_steps(column)
        filled = [one for one in self._of_the_order if any(one.at in rows[0].cells for rows in self._orders)]
        if not filled or not all(map(self._is_in_first_rows_only, [column, *filled])):
            return True
        return column.at > self._step.at and (bool(self._sub_rows) or column.field.doubt == LOOSE)

    def _has_words_of_steps(self, column: Column) -> bool:
        """Such as `Pending`, which says nothing of an order."""
        choices, words = column.field.shape.choices, self._heading.words
        found = {as_shown(row.cells[column.at]) for rows in self._orders for row in rows if column.at in row.cells}
        return bool(choices) and any(
            STEP_WORDS(word) and read_choice(word, choices) not in choices and words.meaning("status", word) is None
            for word in found
        )
