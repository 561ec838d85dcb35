"""What a schedule says of materials."""

from typing import Literal

from pydantic import Field

from plantsched.app.planning.output import Output


class Purchase(Output):
    """Material that the plan uses, and that is neither in stock nor on order in time."""

    material: str
    quantity: float
    unit: str | None
    job: str = Field(description="The order that lacks it.")
    needed_by: str = Field(description="When it has to be in the plant.")
    needed_by_hours: float
    order_by: str = Field(description="The material's `lead_days` before that.")


class StockChange(Output):
    type: Literal["receipt", "purchase", "draw"]
    at: str
    at_hours: float
    quantity: float = Field(description="Below zero for a draw.")
    stock: float = Field(description="What there is afterwards.")
    receipt: str | None = None
    job: str | None = None
    step: str | None = None
    lot: str | None = Field(None, description="Left out unless the work is split.", exclude_if=lambda lot: lot is None)


class StockRow(Output):
    """One material's stock over time."""

    material: str
    unit: str | None
    on_hand: float
    changes: list[StockChange]
