"""The rule on material: no stock goes below zero, until more of it can have been bought."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from plantsched.app.model.model import Model
from plantsched.app.model.stocks import Stock
from plantsched.app.planning.audit import Violation, violation
from plantsched.app.planning.schedule import Operation


class Draw(NamedTuple):
    op: Operation
    amount: int
    left: int  # after it, of the stock on hand and the receipts; below zero, that much has to be bought


def follow_stocks(model: Model, operations: Sequence[Operation]) -> dict[Stock, list[Draw]]:
    """Go through operations in order of their start. Those that have started have drawn their share already."""
    draws, left, arrived = defaultdict[Stock, list[Draw]](list), dict[Stock, int](), dict[Stock, int]()
    for op in operations if model.stocks else ():
        task = model.tasks.get(op.key)
        for stock, each in task.needs if task and not op.started else ():
            level, count = left.get(stock, 0), arrived.get(stock, 0)
            while count < len(stock.arrivals) and stock.arrivals[count].at <= max(0, op.starts):
                level, count = level + stock.arrivals[count].amount, count + 1
            amount = each * (op.units or 1)
            left[stock], arrived[stock] = level - amount, count
            draws[stock].append(Draw(op, amount, level - amount))
    return draws


def stock_violations(model: Model, draws: dict[Stock, list[Draw]]) -> Iterator[Violation]:
    for stock, own in draws.items():
        for op, amount, left in own:
            if left < 0 and op.starts < stock.bought_from:
                fact = f"{model.tasks[op.key].name} draws {stock.text(amount)} of {stock.id}"
                there = f"when {stock.text(max(0, left + amount))} is in stock"
                yield violation("material", f"{fact} on {model.week.clock.text(op.starts)}, {there}", op.job)
