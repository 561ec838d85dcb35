"""What a table's header row was taken to mean."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from plantsched.app.planning.faults import Path
from plantsched.app.sheets.columns import META, Field
from plantsched.app.sheets.importing.systems import System, place_among
from plantsched.app.sheets.importing.timing import Timing
from plantsched.app.sheets.importing.words import Words
from plantsched.app.sheets.routings import STEP
from plantsched.app.sheets.shapes import TEXT

_STEP_QUANTITY = "|".join(
    f"{step} {quantity}" for step in ("Operation", "Oper", "Op", "Op.", "Step") for quantity in ("Quantity", "Qty")
)


@dataclass(frozen=True)
class Column:
    at: int
    header: str  # as it is written
    field: Field
    known: bool = True
    suggestion: str | None = None


@dataclass
class Heading:
    """A column that only helps to read the others has a field in `meta`, and is named here by its place."""

    columns: list[Column]
    clashes: list[tuple[Column, Column]] = field(default_factory=list)  # pairs that claim one field with equal right
    lacking: list[tuple[str, str]] = field(default_factory=list)  # the mapping's fields and headers that it lacks
    joined: dict[Path, list[Column]] = field(default_factory=dict)  # the fields that are made of several columns
    words: Words = field(default_factory=Words)
    export: System | None = None
    mapped: bool = False
    choices: Sequence[str] = ()  # what a mapping can take a column for
    zone: ZoneInfo | None = None  # of the sheet's times, if it is not the plant's
    times: dict[int, Timing] = field(default_factory=dict)
    rate_factors: dict[int, float] = field(default_factory=dict)  # they make a rate such as `Pcs/min` one for an hour
    unit_columns: list[int] = field(default_factory=list)
    further: list[Column] = field(default_factory=list)  # second columns for a field, such as a move time for a wait
    order_by: list[int] = field(default_factory=list)  # they put a routing's steps in order
    plain: dict[str, str] = field(default_factory=dict)  # by field: a header that may be the order's or the steps'
    also_spoken: set[Path] = field(default_factory=set)  # fields that a merge replaces, though no column is theirs
    spent: set[int] = field(default_factory=set)  # they only say how to read a step's row, and are not stored
    also_remarks: list[Column] = field(default_factory=list)  # kept in `meta` too, where 0.2.0's programs look for them
    has_releases_of_steps: bool = False  # its plain column of releases gives some step one of its own
    is_bill: bool = False  # it gives products their components, and nothing else
    refusal: tuple[Column, str] | None = None  # why a column cannot be read as it stands
    warnings: list[str] = field(default_factory=list)

    @property
    def system(self) -> str | None:
        return self.export.name if self.export else None

    def column_of(self, name: str) -> Column | None:
        return next((column for column in self.columns if column.field.path == (name,)), None)

    def is_aid(self, at: int) -> bool:
        line = self.place_of(self.export.line) if self.export and self.export.line else None
        further = (column.at for column in self.further)
        return at in (*self.unit_columns, *self.order_by, line, self.place_of_step_quantity(), *further)

    def stored_columns(self) -> list[Column]:
        kept = [column for column in self.columns if column.at not in self.spent or column.field.path[0] != META]
        return kept + [Column(one.at, one.header, Field((META, one.header), TEXT)) for one in self.also_remarks]

    def place_of(self, headers: str) -> int | None:
        """Where the first of these headers of the export stands, which are parted by `|`."""
        return place_among({column.at: column.header for column in self.columns}, headers)

    def place_of_step_quantity(self) -> int | None:
        """Where each operation's own quantity stands."""
        if self.export and self.export.has_steps:
            return self.place_of(self.export.step_quantity)
        others = {column.at: column.header for column in self.columns if column.field.path[0] == META}
        return place_among(others, _STEP_QUANTITY) if self.column_of(STEP) else None

    def step_quantity_beside_orders(self) -> int | None:
        """That place, unless its column stands in for the order's quantity."""
        at, column = self.place_of_step_quantity(), self.column_of("quantity")
        return None if column and column.at == at else at

    def change(self, column: Column) -> None:
        """Put a column in place of the one that stands where it does."""
        self.columns = [column if other.at == column.at else other for other in self.columns]
