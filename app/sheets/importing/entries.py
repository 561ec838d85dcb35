"""A record with the rows that it was read from, so that each of its faults can be placed at a cell."""

from dataclasses import dataclass, field

from plantsched.app.planning.faults import Fault
from plantsched.app.planning.validation import dotted
from plantsched.app.sheets.faults import FileFault
from plantsched.app.sheets.formats.grid import Row
from plantsched.app.sheets.importing.heading import Column
from plantsched.app.sheets.importing.table import Table
from plantsched.app.sheets.mapping import MACHINE
from plantsched.app.sheets.routings import STEP, step_column
from plantsched.app.shops.shop import Document


@dataclass(frozen=True)
class Card:
    """A job card: a part of an operation."""

    key: str
    quantity: float
    is_done: bool
    count: float
    hours: dict[str, float]  # for its quantity, by workstation; empty if no file has given its time

    @property
    def made(self) -> float:
        return self.count or (self.quantity if self.is_done else 0)

    @property
    def unmade(self) -> float:
        """The pieces that it was finished without."""
        return max(0, self.quantity - self.made) if self.is_done else 0


@dataclass(frozen=True)
class Component:
    """A line of a bill of material, as its row gives it."""

    name: str
    amount: float
    per: float | None  # the units of the item that the amount is for, unless that is its order's or bill's quantity
    units: list[tuple[str, Column]]
    step: str | None
    machine: str
    row: Row


@dataclass
class Entry:
    record: Document
    rows: list[Row]
    row_of_machine: dict[str, Row] = field(default_factory=dict)
    steps: dict[object, "Entry"] = field(default_factory=dict)  # by what tells them apart; in the end, in running order
    setups: dict[str, float] = field(default_factory=dict)  # of a step: the minutes in each machine's row
    rank: object = None  # of a step: what numbers it; it is equal among steps whose order the file does not give
    stated: float | None = None  # of a step: the quantity that its row gives
    quantity: float | None = None  # of a step: that, or as many pieces as it can still get
    unscaled: Document = field(default_factory=dict)  # of a step: the fields that scaling has changed, as they were
    has_quantity_of_a_step: bool = False  # of an order: its export does not give its own
    count: float | None = None  # of a step: its count before that was scaled to the order's quantity
    ratio: float = 1  # of a step: the pieces that it makes for each of the order's
    is_sample: bool = False  # of a step: it is for fewer pieces than one before it, as a sample or rework
    gave_the_release: bool = False  # of a step: its row's release is taken for its order's
    is_held: bool = False  # of a step: its row says that it is on hold
    cards: list[Card] = field(default_factory=list)  # of a step: the job cards that it is made of
    as_read: list[Card] = field(default_factory=list)  # of a step: those in its rows, even if it is taken for rework
    operation: tuple[str, str] | None = None  # of a job card: its operation's name, and its sequence if it has one
    line: tuple[str, str] | None = None  # of an ERP's order: its number and its line
    components: list[Component] = field(default_factory=list)
    base: float | None = None  # of a product: the quantity that its bill is for
    is_line: bool = False  # its row has cells of a component
    row_of_receipt: dict[int, Row] = field(default_factory=dict)  # of a material
    units: list[tuple[str, Row, Column]] = field(default_factory=list)  # of a material: each that its rows give
    strays: list[Row] = field(default_factory=list)  # faulty rows that may be its own
    doubts: set[str] = field(default_factory=set)  # what a warning should say of its rows

    def locate(self, table: Table, fault: Fault) -> FileFault | None:
        """Where a fault lies whose path is within the record."""
        match fault.path:
            case ("steps", int(index), *within) if index < len(self.steps):
                step = list(self.steps.values())[index]
                if not within and step.rows[0].number in table.bad_rows():
                    return None  # it may only follow from a bad cell
                name = step.record["id"]
                named = f"step {name}: {dotted(tuple(within))} " if within else f"step {name} "
                detail = fault.detail.replace(f"{dotted(fault.path)} ", named, 1).replace(f"(step {name}) ", "")
                path = (STEP,) if within in ([], ["id"]) else tuple(within)
                path = (step_column(str(path[0])), *path[1:])
                return step.locate(table, Fault(path, detail, missing=fault.missing))
            case ("receipts", int(index), name) if index in self.row_of_receipt:
                detail = fault.detail.replace(f"{dotted(fault.path)} ", f"receipt:{name} ", 1)
                return table.locate(self.row_of_receipt[index], Fault((f"receipt:{name}",), detail))
        if len(fault.path) > 1 and (row := self.row_of_machine.get(str(fault.path[1]))):
            return table.locate(row, fault.at(*MACHINE.path) if fault.missing else fault)
        if not table.bad_rows().isdisjoint(row.number for row in self.rows[1:]):
            return None  # it may only follow from a bad cell
        giving = (row for row in self.rows if fault.path and _gives(table, row, fault.path[0]))
        return table.locate(next(giving, self.rows[0]), fault)


def _gives(table: Table, row: Row, name: str | int) -> bool:
    return any(column.field.path[0] == name and column.at in row.cells for column in table.columns)
