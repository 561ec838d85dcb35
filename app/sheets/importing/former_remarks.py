"""`Operators` and `Needs` are common headers of remarks too, and earlier releases kept every such column in `meta`."""

from collections.abc import Sequence

from plantsched.app.sheets.formats.grid import Row, as_shown
from plantsched.app.sheets.importing.heading import Column, Heading
from plantsched.app.sheets.routings import STEP
from plantsched.app.sheets.supplies import NEEDS
from plantsched.app.sheets.values.cells import DASHES, NULLS


def without_remarks(claimed: list[Column], rows: Sequence[Row], heading: Heading) -> list[Column]:
    """Such a column is a field only if its cells can be. A number of operators also stays in `meta`."""
    kept = []
    for column in claimed:
        if column.field.path in (("operators",), (NEEDS,)):
            texts = {as_shown(row.cells[column.at]) for row in rows if column.at in row.cells}
            texts = {text for text in texts if text not in DASHES and text.casefold() not in NULLS}
            if column.field.path == (NEEDS,):
                if not all(text.startswith("{") for text in texts) or not (texts or column.header == NEEDS):
                    continue
            elif texts and all(text[0].isalpha() for text in texts):
                continue
            elif column.header != column.field.header:
                if _differs_by_machine(column, claimed, rows):
                    continue
                heading.also_remarks.append(column)
        kept.append(column)
    return kept


def _differs_by_machine(column: Column, claimed: Sequence[Column], rows: Sequence[Row]) -> bool:
    places = [one.at for one in claimed if one.field.path in (("id",), (STEP,))]
    first: dict[object, object] = {}
    owner: tuple[object, ...] = ()
    for row in rows:
        own = tuple(row.cells.get(at) for at in places)
        owner = tuple(cell or above for cell, above in zip(own, owner or own, strict=True))
        if column.at in row.cells and first.setdefault(owner, row.cells[column.at]) != row.cells[column.at]:
            return True
    return False
