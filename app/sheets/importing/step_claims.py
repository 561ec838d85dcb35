"""Whether a sheet has a row for each step, and which of its columns help to read those rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from plantsched.app.sheets.columns import Field, Vocabulary, child_of, squashed
from plantsched.app.sheets.formats.grid import Row, as_shown
from plantsched.app.sheets.importing.heading import Column, Heading
from plantsched.app.sheets.importing.rival_times import has_figure
from plantsched.app.sheets.importing.step_names import LOOSE, STEP_WORDS, is_move_time, machine_named
from plantsched.app.sheets.importing.systems import place_among
from plantsched.app.sheets.mapping import MACHINE
from plantsched.app.sheets.routings import STEP, STEP_COUNT, STEP_NAME, STEP_STATUS, TIME_COLUMNS, is_number, step_rank
from plantsched.app.sheets.shapes import TEXT

_ONLY_NAMES = ("id", "code")
_PLACES = ("no", "num", "number", "seq", "sequence")


def _by_name(claimed: Sequence[Column]) -> dict[object, Column]:
    return {column.field.path[0]: column for column in claimed}


def product_among(claimed: Sequence[Column], plainly: Sequence[Column], rows: Sequence[Row]) -> list[Column]:
    """A `Part` that was not claimed `plainly` is the product all the same, unless an order has several in its rows."""
    product, ids = _by_name(claimed).get("product"), [one.at for one in plainly if one.field.path == ("id",)]
    if product is None or any(one.at == product.at or one.field.path == ("product",) for one in plainly):
        return []
    parts: dict[object, str] = {}
    order: list[str] = []
    for row in rows:
        order = [as_shown(row.cells[at]) for at in ids if at in row.cells] or order
        if (part := as_shown(row.cells.get(product.at, ""))) and parts.setdefault(tuple(order), part) != part:
            return []
    return [product]


def without_rivals(claimed: list[Column], rows: Sequence[Row]) -> list[Column]:
    """A step has one time, so a loose name beside another is a remark. Steps with no number go by their names."""
    claimed = [column for column in claimed if not _is_a_remark(column, rows)]
    times = sorted(
        (column for column in claimed if column.field.path[0] in TIME_COLUMNS), key=lambda one: one.field.doubt
    )
    rivals = [
        column
        for index, column in enumerate(times)
        if column.field.doubt == LOOSE
        and any(has_figure(row, column) and has_figure(row, other) for other in times[:index] for row in rows)
    ]
    given = _by_name(claimed)
    if [column.field.path[0] for column in claimed if column.field.doubt == LOOSE] == ["quantity"]:
        rivals += [] if given.keys() & {"rates", "minutes_each", STEP_COUNT} else [given["quantity"]]  # none is needed
    name = None if STEP in given else given.get(STEP_NAME)
    return [replace(one, field=Field((STEP,), TEXT)) if one is name else one for one in claimed if one not in rivals]


def _is_a_remark(column: Column, rows: Sequence[Row]) -> bool:
    """A loose name for a figure, over words: a `Setup` that holds `Fixture 12`. Or a `Time` that is one of day."""
    if column.field.doubt != LOOSE or column.field.shape.kind not in ("number", "map"):
        return False
    texts = [as_shown(cell) for cell in {row.cells[column.at] for row in rows if column.at in row.cells}]
    is_clock = squashed(column.header) == "time"
    return bool(texts) and all(text[0].isalpha() or (is_clock and ":" in text) for text in texts)


def is_routed(claimed: Sequence[Column], stated: Sequence[Column], rows: Sequence[Row], heading: Heading) -> bool:
    """With no times and no word on how far each step is, a column `Operation` is a remark on the order."""
    given = _by_name(claimed)
    if STEP not in given:
        return False
    if any(name in given for name in (*TIME_COLUMNS, STEP_STATUS, STEP_COUNT)):
        return True
    if given[STEP] in stated and heading.mapped and not heading.export:
        return True
    ids = [column.at for column in claimed if column.field.path == ("id",)]
    repeats = len({tuple(row.cells.get(at) for at in ids) for row in rows}) < len(rows)
    is_progress = repeats or "quantity" not in given or _is_numbered(given[STEP].at, rows, is_number)
    return is_progress and ("status" in given or "quantity_done" in given) and not child_of(given[STEP].header)


def with_aids(
    claimed: list[Column], headers: Mapping[int, str], rows: Sequence[Row], heading: Heading, vocabulary: Vocabulary
) -> list[Column]:
    """Notes in the heading what puts the steps in order, and what names a work centre where no machine is named."""
    given, export = _by_name(claimed), heading.export
    free = {at: text for at, text in headers.items() if all(at != column.at for column in claimed)}
    heading.words.fall_back(STEP_STATUS, STEP_WORDS)
    if "status" in given and given["status"].field.doubt == LOOSE:
        heading.words.fall_back("status", STEP_WORDS)
    if export and export.has_steps:
        heading.order_by = [at for label in export.order_by if (at := place_among(headers, label)) is not None]
        heading.spent.update(heading.order_by)
    elif STEP in given:
        numbers = [at for at, text in free.items() if (known := vocabulary.field(text)) and known.path == (STEP,)]
        if _is_numbered(given[STEP].at, rows, is_number):
            numbers = [at for at in numbers if _says_the_order_better(free[at], given[STEP].header)]
        heading.order_by = [at for at in numbers if _is_numbered(at, rows, step_rank)][:1]
    if export and given.keys().isdisjoint(TIME_COLUMNS):  # the routing that the plant has says where each step runs
        heading.further = [column for column in heading.further if column.field != MACHINE]
        return [column for column in claimed if column.field != MACHINE]
    if "machine" in given and not export:
        centres = [Column(at, text, MACHINE) for at, text in free.items() if machine_named(text)]
        heading.further += centres[:1] if any(given["machine"].at not in row.cells for row in rows) else []
    if not export and (wait := vocabulary.field("wait_hours")):
        heading.further += [Column(at, text, wait) for at, text in free.items() if is_move_time(text)][:1]
    if STEP in given:  # the first step's would pass for a remark on the order
        of_steps = [("wait_hours",), MACHINE.path] if export else [("wait_hours",)]
        heading.spent.update(column.at for column in heading.further if column.field.path in of_steps)
    return claimed


def _says_the_order_better(header: str, than: str) -> bool:
    """An id or a code only names an operation. A bare `Sequence` beside `Operation` may number a step's machines."""
    header, than = squashed(header), squashed(than)
    if than.endswith(_ONLY_NAMES):
        return not header.endswith(_ONLY_NAMES)
    return header.endswith(_PLACES) and header not in _PLACES and not than.endswith(_PLACES)


def _is_numbered(at: int, rows: Sequence[Row], as_number: Callable[[str], object]) -> bool:
    cells = {row.cells[at] for row in rows if at in row.cells}
    return bool(cells) and all(as_number(as_shown(cell)) for cell in cells)
