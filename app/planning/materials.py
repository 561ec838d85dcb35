"""Material that orders draw. The ERP keeps the stock and does the buying; a plan only uses what is there."""

from collections import Counter
from typing import Annotated, ClassVar

from pydantic import AfterValidator, Field

from plantsched.app.planning import limits
from plantsched.app.planning.fields import Id, Input, Moment, NonNegative, NotBoolean, Positive, Text
from plantsched.app.planning.problem import Record

_MOST_NEEDS = 1_000  # materials of one job or step

Needs = Annotated[dict[Id, NonNegative], Field(max_length=_MOST_NEEDS)]


class Receipt(Input):
    """An open purchase order."""

    id: Id
    at: Moment = Field(description="When it arrives. An overdue one counts from the plan's start, with a warning.")
    quantity: Positive


def _each_once(receipts: list[Receipt]) -> list[Receipt]:
    for name, times in Counter(receipt.id for receipt in receipts).most_common(1):
        if times > 1:
            raise ValueError(f"have {name} more than once; give each receipt its own id")
    return receipts


class Material(Record):
    noun = "material"
    moments: ClassVar = {"receipts/*/at": False}

    name: Text | None = None
    unit: Text | None = Field(None, description="What its stock, its receipts and the needs for it count.")
    stock: NonNegative = Field(0, description="On hand at the plan's start. Work that has begun has drawn its share.")
    receipts: Annotated[list[Receipt], AfterValidator(_each_once)] = Field([], max_length=limits.MAX_RECEIPTS)
    lead_days: Annotated[float, Field(ge=0, le=limits.HORIZON_DAYS / 2), NotBoolean] | None = Field(
        None, description="More can be bought, and arrives this many days after the plan's start."
    )
