"""Finds the orders that no plan can supply: they need more than is in stock and on order, and none can be bought."""

from collections import Counter
from collections.abc import Iterator

from plantsched.app.model.model import Model
from plantsched.app.model.stocks import Stock
from plantsched.app.model.tasks import Order
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.faults import listing
from plantsched.app.planning.limits import HORIZON


def shortages(model: Model) -> Iterator[tuple[str, str]]:
    """Each order that is left out, with what it is short of, in words.

    Orders are served in turn: those that have begun, and then by due date. One that cannot be covered takes nothing, so
    a later and smaller one may still be. An assembly whose part is left out takes nothing either.
    """
    limited = (stock for stock in model.stocks.values() if stock.can_be_short and stock.bought_from == NEVER)
    left = {stock: sum(one.amount for one in stock.arrivals if one.at < HORIZON) for stock in limited}
    if not left:
        return
    dates = _dates(model)
    started, out = {op.job for op in model.week.frozen if op.started}, set[str]()
    started |= {job for job, steps in model.week.inherited.drawn.items() if steps} if model.week.inherited else set()
    for order in sorted(model.orders.values(), key=lambda order: (order.id not in started, *dates[order.id])):
        if not out.isdisjoint(_parts(order)):
            out.add(order.id)
            continue
        wanted = {stock: amount for stock, amount in _wanted(order).items() if stock in left}
        if lacking := [_lack(stock, amount, left[stock]) for stock, amount in wanted.items() if amount > left[stock]]:
            out.add(order.id)
            yield order.id, listing(lacking)
        else:
            left |= {stock: left[stock] - amount for stock, amount in wanted.items()}


def _dates(model: Model) -> dict[str, tuple[int, float]]:
    """For each order, when it is needed, and what decides between equals. A part is as urgent as its assembly."""
    dates = {order.id: (min(order.due, order.deadline), -order.priority) for order in model.orders.values()}
    for order in reversed(model.orders.values()):
        for part in _parts(order):
            dates[part] = min(dates[part], dates[order.id])
    return dates


def _parts(order: Order) -> set[str]:
    return {before.job for task in order.tasks for before, _, _ in task.follows} - {order.id}


def _wanted(order: Order) -> Counter[Stock]:
    wanted = Counter[Stock]()
    for task in (task for task in order.tasks if task.needs):
        wanted.update(dict(task.needs_for(task.units - sum(op.units or 1 for op in task.frozen if op.started))))
    return wanted


def _lack(stock: Stock, wanted: int, left: int) -> str:
    return f"{stock.text(wanted - left)} of {stock.id} (it needs {stock.text(wanted)}, and {stock.text(left)} is left)"
