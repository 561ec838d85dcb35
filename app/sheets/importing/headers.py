"""Finds a table's header among title rows, and settles what each column holds."""

from collections.abc import Iterator
from dataclasses import dataclass

from plantsched.app.planning.faults import Path, listing, shown
from plantsched.app.sheets.columns import META, Field, Vocabulary
from plantsched.app.sheets.formats.grid import Row, Tab, as_shown, letter
from plantsched.app.sheets.shapes import TEXT

_ROWS_SEARCHED = 50
_LONGEST_HEADER = 500


@dataclass(frozen=True)
class Column:
    at: int
    header: str  # as it is written
    field: Field
    known: bool = True


def find_header(tab: Tab, vocabulary: Vocabulary) -> tuple[Row, int]:
    """The first row that names the most fields, and how many. The tab must have a row."""
    return max(((row, vocabulary.count(row)) for row in tab.rows[:_ROWS_SEARCHED]), key=lambda found: found[1])


def read_header(
    header: Row, used: set[int], vocabulary: Vocabulary
) -> tuple[list[Column], list[tuple[Column, Column]]]:
    """A column for each header and each `used` place, and the pairs that claim one field with equal right."""
    headers = {at: as_shown(cell)[:_LONGEST_HEADER] for at, cell in header.cells.items()}
    claims = [Column(at, text, field) for at, text in headers.items() if (field := vocabulary.field(text))]
    holders: dict[Path, Column] = {}
    clashes = []
    for claim in sorted(claims, key=lambda column: column.field.doubt):
        holder = holders.setdefault(claim.field.path, claim)
        if holder is not claim and holder.field.doubt == claim.field.doubt and {holder.at, claim.at} <= used:
            clashes.append((holder, claim))
        elif holder.field.doubt == claim.field.doubt and holder.at not in used:
            holders[claim.field.path] = claim
    columns = {column.at: column for column in holders.values()}
    for at in sorted((used | set(headers)) - set(columns)):
        name = headers.get(at, f"column {letter(at)}")
        path = (META, f"{name} ({letter(at)})" if (META, name) in holders else name)
        columns[at] = holders[path] = Column(at, name, Field(path, TEXT), known=False)
    return [column for _, column in sorted(columns.items())], clashes


def unknown_column_warnings(columns: list[Column], vocabulary: Vocabulary) -> Iterator[str]:
    if unknown := [column for column in columns if not column.known]:
        fate = "kept in meta" if META in vocabulary.shape.parts else "left out"
        names = listing((shown(column.header) for column in unknown), most=30)
        yield f"these columns are not fields, and are {fate}: {names}"
    holders = {column.field.path: column for column in columns if column.known}
    taken = {column.field.header for column in holders.values()}
    for column in unknown[:30]:
        if (field := vocabulary.field(column.header)) and field.path in holders:
            yield f"{field.header} is read from column {shown(holders[field.path].header)}, not {shown(column.header)}"
        elif (guess := vocabulary.nearest(column.header)) and guess not in taken:
            yield f"if column {shown(column.header)} means {guess}, rename it"
