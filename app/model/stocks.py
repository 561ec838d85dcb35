"""Material in the model. Amounts are whole numbers of a small unit that each stock has, so that sums are exact."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import DAY, whole_seconds
from plantsched.app.planning.materials import Material
from plantsched.app.planning.rules import AnyWeek

_DIGITS = 12  # of all that the orders need of a material, in its small unit
_NOISE = 1e-3  # small units, by which a product of two floats may be off


class Arrival(NamedTuple):
    at: int
    amount: int
    receipt: str | None  # None for the stock on hand


@dataclass(eq=False, slots=True)
class Stock:
    """At no moment before `bought_from` may more have been drawn than has arrived."""

    id: str
    unit: str | None
    scale: float  # small units in one of the planner's
    arrivals: list[Arrival]  # in order. The first is the stock on hand, and none lies before the plan's start
    bought_from: int  # from then on there is any amount; NEVER if none can be bought
    can_be_short: bool  # if not, no plan has to wait for it

    def text(self, amount: float) -> str:
        return f"{self.quantity(amount):,.10g}" + (f" {self.unit}" if self.unit else "")

    def quantity(self, amount: float) -> float:
        """In the planner's unit, without the noise of rounding."""
        return round(amount / self.scale, round(math.log10(self.scale)) - 3)

    def periods(self) -> tuple[list[int], list[int]]:
        """The moments before `bought_from` at which some arrives, each with all that has arrived by then."""
        totals = accumulate(arrival.amount for arrival in self.arrivals)
        by_time = {one.at: total for one, total in zip(self.arrivals, totals, strict=True) if one.at < self.bought_from}
        return list(by_time), list(by_time.values())


class Need(NamedTuple):
    """Drawn as a task starts: so much for each of its `units`, of which most tasks have one."""

    stock: Stock
    amount: int


def stocks_of(week: AnyWeek, wanted: Mapping[str, float]) -> dict[str, Stock]:
    """`wanted` is at least all that the week's orders have still to draw, by material."""
    return {one.id: _stock(week, one, wanted.get(one.id, 0)) for one in week.problem.all_materials}


def _stock(week: AnyWeek, material: Material, wanted: float) -> Stock:
    scale = 10.0 ** (_DIGITS - math.ceil(math.log10(max(wanted or 1, 1e-30))))
    coming = [(max(0, week.clock.seconds(one.at)), one.quantity, one.id) for one in material.receipts]
    listed = [(0, material.stock, None), *sorted(coming, key=lambda arrival: arrival[0])]
    arrivals = [Arrival(at, math.ceil(quantity * scale - _NOISE), name) for at, quantity, name in listed]
    taken = int(week.inherited.set_aside.get(material.id, 0) * scale) if week.inherited else 0
    for index, arrival in enumerate(arrivals if taken else ()):
        share = 0 if arrival.at else min(taken, arrival.amount)
        arrivals[index], taken = arrival._replace(amount=arrival.amount - share), taken - share
    bought_from = NEVER if material.lead_days is None else whole_seconds(material.lead_days * DAY)
    at_once = sum(arrival.amount for arrival in arrivals if not arrival.at)
    can_be_short = bought_from > 0 and at_once < wanted * scale - _NOISE
    return Stock(material.id, material.unit, scale, arrivals, bought_from, can_be_short)


def needs_of(stocks: Mapping[str, Stock], amounts: Mapping[str, float]) -> tuple[Need, ...]:
    """From amounts in the planner's units."""
    needs = (Need(stocks[name], int(amount * stocks[name].scale + _NOISE)) for name, amount in amounts.items())
    return tuple(need for need in needs if need.amount)


class StockLevels:
    """What is left of the stocks that can be short, as work is given its share in any order."""

    def __init__(self, stocks: Iterable[Stock]) -> None:
        periods = {stock: stock.periods() for stock in stocks if stock.can_be_short}
        self._times = {stock: times for stock, (times, _) in periods.items()}
        self._left = {stock: totals for stock, (_, totals) in periods.items()}  # at the end of each period

    def left_of(self, stock: Stock) -> list[tuple[int, int]]:
        """Each period's start, and what is left at its end."""
        return list(zip(self._times[stock], self._left[stock], strict=True))

    def ready(self, needs: Iterable[Need]) -> int:
        """When these can be drawn, without taking from work that has its share. NEVER if they cannot."""
        totals: dict[Stock, int] = {}
        for stock, amount in needs:
            if stock.can_be_short:
                totals[stock] = totals.get(stock, 0) + amount
        return max((self._enough_from(stock, amount) for stock, amount in totals.items()), default=0)

    def _enough_from(self, stock: Stock, amount: int) -> int:
        since = stock.bought_from
        for time, left in zip(reversed(self._times[stock]), reversed(self._left[stock]), strict=True):
            if left < amount:
                break
            since = time
        return since

    def draw(self, needs: Iterable[Need], at: int) -> None:
        """A negative amount gives a share back."""
        for stock, amount in needs:
            if stock.can_be_short and at < stock.bought_from:
                left = self._left[stock]
                for period in range(max(0, bisect_right(self._times[stock], at) - 1), len(left)):
                    left[period] -= amount
