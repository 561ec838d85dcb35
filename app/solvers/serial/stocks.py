"""What is left of the materials that can be short. This is the model's `StockLevels`, compiled."""

from plantsched.app.search.kernels import inline
from plantsched.app.search.records import Table
from plantsched.app.solvers.serial.arrays import Draw, Period, Wants


@inline
def in_stock_from(wants: Wants, draws: Table[Draw], periods: Table[Period]) -> int:
    """When a task can draw its material, without taking from work that has its share."""
    ready = 0
    for number in range(wants.first_draw, wants.first_draw + wants.draw_count):
        draw = draws[number]
        since, period = draw.bought_from, draw.first_period + draw.period_count - 1
        while period >= draw.first_period and periods[period].left >= draw.amount:
            since, period = periods[period].start, period - 1
        ready = max(ready, since)
    return ready


@inline
def draw_stock(wants: Wants, draws: Table[Draw], periods: Table[Period], start: int, times: int) -> None:
    """With `times` -1, it gives the material back."""
    for number in range(wants.first_draw, wants.first_draw + wants.draw_count):
        draw = draws[number]
        period = draw.first_period + draw.period_count - 1
        while start < draw.bought_from and period >= draw.first_period:
            periods[period].left -= times * draw.amount
            period = period - 1 if periods[period].start > start else -1
