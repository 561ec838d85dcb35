"""The stores: what is really in stock, and the purchase orders, of which some come late."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from random import Random

from benchmarks.simulated_floor.habits import Habits
from benchmarks.simulated_floor.opening_hours import HOUR, written
from benchmarks.simulated_floor.orders import CRUMB, ONLY_STEP, Document, Order, Work
from benchmarks.simulated_floor.plants import Plant
from benchmarks.simulated_floor.told import ScannedWork, ToldOrder

MATERIALS = ("resin", "bolts")
_STILL_WANTED = ("open", "on_hold")
_OF_A_STEP = {ONLY_STEP: "resin", "10": "resin", "20": "bolts"}  # one for each unit


def needs(order: Order, step: str, units: float) -> Counter[str]:
    material = _OF_A_STEP.get(ONLY_STEP if order.is_shared_out else step)
    return Counter({material: units} if material else {})


@dataclass
class Receipt:
    id: str
    material: str
    quantity: float
    comes_at: int
    promised_at: int


class Stores:
    """It gives a plant's products their `needs`."""

    def __init__(self, plant: Plant, habits: Habits, draw: Random) -> None:
        self._habits, self._draw, self._numbers = habits, draw, count(1)
        self._free, self._receipts = Counter[str](), list[Receipt]()
        self._set_aside: dict[Work, Counter[str]] = {}  # for work that is being set up; empty once it is drawn
        self._issued_for: dict[Work, float] = {}  # its order's quantity when it last got material
        self.exported: list[Document] = []
        for product in plant.products.values():
            product["needs"] = {"resin": 1}
            for step in product.get("steps", ())[1:2]:
                step["needs"] = {"bolts": 1}

    def _receive(self, now: int) -> None:
        for receipt in [receipt for receipt in self._receipts if receipt.comes_at <= now]:
            self._receipts.remove(receipt)
            self._free.update({receipt.material: receipt.quantity})

    def lacks(self, order: Order, work: Work, units: float) -> Counter[str]:
        """What work on so many units needs to begin. A rest needs only what its order has grown by."""
        if work in self._issued_for:
            units = 0 if order.is_shared_out else max(0, order.quantity - self._issued_for[work])
        return +needs(order, work.name, units)

    def has(self, wanted: Counter[str], now: int) -> bool:
        self._receive(now)
        return all(amount <= self._free[name] + CRUMB for name, amount in wanted.items())

    def set_aside(self, order: Order, work: Work, units: float) -> None:
        wanted = self.lacks(order, work, units)
        self._set_aside[work] = self._set_aside.get(work, Counter()) + wanted
        self._issued_for[work] = max(order.quantity, self._issued_for.get(work, 0))
        self._free.subtract(wanted)

    def draw(self, work: Work) -> None:
        self._set_aside[work] = Counter()

    def export(
        self, now: int, orders: Sequence[Order], told: Iterable[ToldOrder], *, is_known_ahead: bool
    ) -> list[Document]:
        """Buy what the orders lack, really or by their scans, and list the stock and the open receipts."""
        self._receive(now)
        for receipt in self._receipts:
            is_on_time = receipt.comes_at == receipt.promised_at
            if is_on_time and self._draw.random() < self._habits.late_receipt:
                receipt.comes_at += HOUR * self._draw.randint(4, 30)
            if is_known_ahead or receipt.promised_at <= now or self._draw.random() < 0.5:
                receipt.promised_at = receipt.comes_at
        views = [ToldOrder(order) for order in orders], told
        added = sum((need for order in orders for need in self._for_added_units(order)), Counter[str]())
        wanted = [sum((need for one in view for need in _to_draw(one)), added) for view in views]
        stock = sum(self._set_aside.values(), self._free)
        for name in MATERIALS:
            coming = sum(receipt.quantity for receipt in self._receipts if receipt.material == name)
            if (lacking := max(view[name] for view in wanted) - self._free[name] - coming) > CRUMB:
                for _ in range(2):
                    at = now + HOUR * self._draw.randint(1, 30)
                    self._receipts.append(Receipt(f"PO{next(self._numbers)}", name, lacking / 2, at, at))
        self.exported = [{"id": name, "stock": stock[name], "receipts": self._listed(name)} for name in MATERIALS]
        return self.exported

    def _listed(self, material: str) -> list[Document]:
        own = (receipt for receipt in self._receipts if receipt.material == material)
        return [{"id": one.id, "at": written(one.promised_at), "quantity": one.quantity} for one in own]

    def _for_added_units(self, order: Order) -> Iterator[Counter[str]]:
        if order.status in _STILL_WANTED:
            yield from (self.lacks(order, work, 0) for work in order.all_work())


def _to_draw(told: ToldOrder) -> Iterator[Counter[str]]:
    order = told.order
    if order.status not in _STILL_WANTED:
        return
    if order.is_shared_out:
        yield needs(order, ONLY_STEP, order.unallotted())
        return
    for work in order.all_work():
        has_drawn = work.state in ("running", "done") or (work.state == "paused" and work.good)
        is_a_guess = told.is_vague and not isinstance(work, ScannedWork)  # a later setup alone proves nothing
        yield Counter() if has_drawn and not is_a_guess else needs(order, work.name, order.quantity)
