"""Which column gets a field that several could hold."""

from dataclasses import replace

from plantsched.app.planning.faults import Path
from plantsched.app.sheets.columns import Field, Vocabulary
from plantsched.app.sheets.importing.heading import Column
from plantsched.app.sheets.importing.step_names import LOOSE, is_of_the_order
from plantsched.app.sheets.routings import STEP_COUNT, STEP_STATUS

_DOUBT_OF_A_DEADLINE = 5.5  # as a due date: after `Due by`, and before `Delivery date`


def claims_of(
    vocabulary: Vocabulary, headers: dict[int, str], used: set[int], stated: list[Column]
) -> tuple[list[Column], list[tuple[Column, Column]]]:
    """The stated columns and the likeliest one for each other field, and the pairs that claim one with equal right."""
    places, paths = {column.at for column in stated}, {column.field.path for column in stated}
    claims = [Column(at, text, known) for at, text in headers.items() if (known := vocabulary.field(text))]
    claims = _with_two_statuses(_with_soft_deadlines(claims, stated, vocabulary), vocabulary)
    claims = _with_two_counts(claims, vocabulary)
    holders: dict[Path, Column] = {}
    clashes = []
    for claim in sorted(claims, key=lambda column: column.field.doubt):
        if claim.at in places or claim.field.path in paths:
            continue
        holder = holders.setdefault(claim.field.path, claim)
        if holder is not claim and holder.field.doubt == claim.field.doubt != LOOSE and {holder.at, claim.at} <= used:
            clashes.append((holder, claim))
        elif holder.field.doubt == claim.field.doubt and holder.at not in used:
            holders[claim.field.path] = claim
    if ("id",) not in {*holders, *paths} and (name := holders.pop(("name",), None)):  # records known by name alone
        holders["id",] = replace(name, field=Field(("id",), vocabulary.shape.parts["id"]))
    return [*stated, *holders.values()], clashes


def _with_soft_deadlines(claims: list[Column], stated: list[Column], vocabulary: Vocabulary) -> list[Column]:
    """ERPs call a due date its deadline. Only `deadline` in lower case, beside a due date, is the hard one."""
    has_due = any(column.field.path == ("due",) for column in (*claims, *stated))

    def meant(column: Column) -> Column:
        is_plain = column.field.path == ("deadline",) and "hard" not in column.header.casefold()
        if not is_plain or (has_due and column.header == "deadline"):
            return column
        return replace(column, field=Field(("due",), vocabulary.shape.parts["due"], _DOUBT_OF_A_DEADLINE))

    return list(map(meant, claims))


def _with_two_counts(claims: list[Column], vocabulary: Vocabulary) -> list[Column]:
    """Beside `Order Qty Complete`, a plain `Qty Complete` is the step's."""
    counts = [column for column in claims if column.field.path == ("quantity_done",)]
    plain = [column for column in counts if not is_of_the_order(column.header)]
    if plain == counts or STEP_COUNT not in vocabulary.shape.parts:
        return claims
    shape = vocabulary.shape.parts[STEP_COUNT]
    return [replace(one, field=Field((STEP_COUNT,), shape, LOOSE + 1)) if one in plain else one for one in claims]


def _with_two_statuses(claims: list[Column], vocabulary: Vocabulary) -> list[Column]:
    """Beside `Order Status`, a plain `Status` is the step's."""
    statuses = [column for column in claims if column.field.path == ("status",)]
    if len(statuses) < 2 or all(column.field.doubt != LOOSE for column in statuses):
        return claims
    of_a_step = Field((STEP_STATUS,), vocabulary.shape.parts[STEP_STATUS], LOOSE + 1)
    return [replace(one, field=of_a_step) if one in statuses and one.field.doubt != LOOSE else one for one in claims]
