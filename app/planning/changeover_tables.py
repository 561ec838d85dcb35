"""Tables of changeovers, `{from: {to: …}}`, in which `*` stands for every other label."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Field

from plantsched.app.planning.fields import Input, Minutes, NonNegative, Text

T = TypeVar("T")

ANY = "*"
MAX_LABELS = 1_000  # in a row or a column


class PricedChange(Input):
    minutes: Minutes = 0
    cost: NonNegative = Field(0, description="Counts in the objective `cost`.")


def _priced(value: Any) -> Any:
    return value if isinstance(value, dict | PricedChange) else {"minutes": value}


_AT_MOST = Field(max_length=MAX_LABELS)
_Priced = Annotated[PricedChange, BeforeValidator(_priced, json_schema_input_type=PricedChange | float)]
MinutesTable = Annotated[dict[Text, Annotated[dict[Text, Minutes], _AT_MOST]], _AT_MOST]
PricedTable = Annotated[dict[Text, Annotated[dict[Text, _Priced], _AT_MOST]], _AT_MOST]


class FamilyChangeovers(Input):
    by_family: PricedTable = Field({}, description="From family, to family: minutes, or `minutes` and `cost`.")


def look_up(
    table: Mapping[str, Mapping[str, T]], before: str | None, after: str | None, *, also_alike: bool = False
) -> T | None:
    """The exact pair wins, then the row of `before`, then the column of `after`.

    Between equal labels nothing changes, so only the exact pair counts, unless the table is of work that is done
    `also_alike`, as an oven is heated between any two loads. No label at all is one more of the other labels.
    """
    wildcards = [(before, ANY), (ANY, after), (ANY, ANY)] if before != after or also_alike else []
    for row, column in [(before, after), *wildcards]:
        if row is not None and column is not None and column in table.get(row, ()):
            return table[row][column]
    return None


def labels_in(table: Mapping[str, Mapping[str, object]]) -> set[str]:
    """Those of its rows and of its columns, `*` too."""
    return {*table, *(label for row in table.values() for label in row)}


def overlaid(plants: Mapping[str, Mapping[str, T]], machines: Mapping[str, Mapping[str, T]]) -> dict[str, dict[str, T]]:
    """A machine's table replaces the plant's, entry by entry."""
    return {row: {**plants.get(row, {}), **machines.get(row, {})} for row in {**plants, **machines}}
