"""The rule on material: no stock goes below zero, until more of it can have been bought."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from plantsched.app.model.model import Model
from plantsched.app.model.stocks import Need, Stock
from plantsched.app.model.tasks import Task
from plantsched.app.planning.audit import Violation, violation
from plantsched.app.planning.schedule import Operation


class Draw(NamedTuple):
    op: Operation
    amount: int
    left: int  # after it, of the stock on hand and the receipts; below zero, that much has to be bought


def drawn_by(model: Model, operations: Iterable[Operation]) -> Iterator[tuple[Operation, list[Need]]]:
    """Go through operations in order of their start. Those that have started have drawn their share already."""
    before = Counter[Task]()
    for op in operations:
        if (task := model.tasks.get(op.key)) and task.needs and not op.started:
            yield op, task.needs_for(op.units or 1, before[task])
            before[task] += op.units or 1
        else:
            yield op, []


def follow_stocks(model: Model, operations: Sequence[Operation]) -> dict[Stock, list[Draw]]:
    """The operations are in order of their start."""
    draws, left, arrived = defaultdict[Stock, list[Draw]](list), dict[Stock, int](), dict[Stock, int]()
    for op, needs in drawn_by(model, operations if model.stocks else ()):
        for stock, amount in needs:
            level, count = left.get(stock, 0), arrived.get(stock, 0)
            while count < len(stock.arrivals) and stock.arrivals[count].at <= max(0, op.starts):
                level, count = level + stock.arrivals[count].amount, count + 1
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
