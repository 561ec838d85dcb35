"""Which of two columns gives a step's time. A bare `Rate` may be a cost, so a header that says its unit comes first."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations

from plantsched.app.sheets.columns import Vocabulary, child_of
from plantsched.app.sheets.formats.grid import Row, as_shown
from plantsched.app.sheets.importing.heading import Column, Heading
from plantsched.app.sheets.importing.step_names import LOOSE
from plantsched.app.sheets.importing.time_columns import is_time
from plantsched.app.sheets.routings import TIME_COLUMNS
from plantsched.app.sheets.values.numbers import readings
from plantsched.app.sheets.values.times import SECONDS, Measure, rate_unit, split_measure

_ROUNDING = 0.02  # the share by which two columns may differ and still give the same time


def outranked_times(
    headers: Mapping[int, str], rows: Sequence[Row], heading: Heading, vocabulary: Vocabulary
) -> set[int]:
    """The places of the columns that give way to one that says more of its unit.

    One that 0.2.0 knew stays if both give the same times, so that such a sheet gives the records that it did.
    """
    columns = [Column(at, text, known) for at, text in headers.items() if (known := vocabulary.field(text))]
    quantities = [one for one in columns if one.field.path == ("quantity",)]
    quantity = min(quantities, key=lambda one: one.field.doubt, default=None)
    times = [one for one in columns if not one.field.path[1:] and (_is_a_run(one) or is_time(one.field))]
    return {
        loser.at
        for loser, winner in permutations(times, 2)
        if _says_more(winner, loser, heading)
        and _compete(loser, winner, rows)
        and (loser.field.doubt == LOOSE or not _agree(loser, winner, quantity, rows))
    }


def has_figure(row: Row, column: Column) -> bool:
    return any(digit in as_shown(row.cells.get(column.at, "")) for digit in "123456789")


def _is_a_run(column: Column) -> bool:
    return column.field.path[0] in TIME_COLUMNS


def _measure(column: Column) -> Measure:
    if column.field.path == ("rates",):
        unit = rate_unit(column.header)
        return Measure(unit, 1 if unit else None)
    return split_measure(child_of(column.header) or column.header)[1]


def _says_more(column: Column, than: Column, heading: Heading) -> bool:
    """Between two loose names that both have a unit, the one that says what its time is for."""
    if than.header == than.field.header or than.at + 1 in heading.unit_columns:
        return False
    own, other = _measure(column), _measure(than)
    if other.unit is None:
        return own.unit is not None or column.at + 1 in heading.unit_columns
    return than.field.doubt == LOOSE and bool(own.unit and own.per) and other.per is None


def _compete(loser: Column, winner: Column, rows: Sequence[Row]) -> bool:
    """Some steps may have a rate, and others a time."""
    filled = (row for row in rows if has_figure(row, winner))
    if loser.field.path == winner.field.path:
        return any(True for _ in filled)
    return _is_a_run(loser) and _is_a_run(winner) and any(has_figure(row, loser) for row in filled)


def _agree(loser: Column, winner: Column, quantity: Column | None, rows: Sequence[Row]) -> bool:
    pieces, measures = [1.0], {one.at: _measure(one) for one in (loser, winner)}
    is_cycle = "cycle" in winner.header.casefold() and measures[winner.at].per is None

    def hours(row: Row, column: Column, pieces: float) -> Iterator[float]:
        """Each that the cell may mean for the whole order."""
        unit, per = measures[column.at]
        in_hours = SECONDS[unit or "hours"] / SECONDS["hours"]
        for figure in _figures(row, column):
            if column.field.path == ("rates",):
                yield in_hours * pieces / figure
            elif per is None and column is winner:
                yield from (in_hours * figure, in_hours * figure * pieces)
            else:
                yield in_hours * figure * (1 if per is None or per == "order" else pieces / per)

    for row in rows:
        pieces = (_figures(row, quantity) if quantity else []) or pieces
        ratios = [
            theirs / own for count in pieces for own in hours(row, loser, count) for theirs in hours(row, winner, count)
        ]
        wholes = [max(1, round(ratio, 0)) if is_cycle else 1 for ratio in ratios]  # a cycle may make several pieces
        is_same = any(math.isclose(*pair, rel_tol=_ROUNDING) for pair in zip(ratios, wholes, strict=True))
        if has_figure(row, winner) and not is_same:
            return False
    return True


def _figures(row: Row, column: Column) -> list[float]:
    """Under either decimal mark, which is not settled yet."""
    return [figure for figure in readings(as_shown(row.cells.get(column.at, ""))).values() if 1e-9 < figure < 1e15]
