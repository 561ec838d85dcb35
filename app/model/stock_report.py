"""What a schedule says of its materials: each one's stock over time, and what has to be bought."""

from collections.abc import Iterator, Mapping, Sequence

from plantsched.app.model.checker.stocks import Draw
from plantsched.app.model.model import Model
from plantsched.app.model.stocks import Stock
from plantsched.app.planning.clock import to_hours
from plantsched.app.planning.schedule import Operation, lot_of, step_of
from plantsched.app.planning.stock_rows import Purchase, StockChange, StockRow


def purchases(model: Model, draws: Mapping[Stock, Sequence[Draw]]) -> list[Purchase]:
    """The least that has to be bought, each part as late as it can be. They come in the order that they are needed."""
    clock = model.week.clock
    found = [
        Purchase(
            material=stock.id,
            quantity=stock.quantity(amount),
            unit=stock.unit,
            job=draw.op.job,
            needed_by=clock.iso(draw.op.starts),
            needed_by_hours=draw.op.start_hours,
            order_by=clock.iso(max(0, draw.op.starts - stock.bought_from)),
        )
        for stock, own in draws.items()
        for draw, amount in _bought(stock, own)
    ]
    return sorted(found, key=lambda purchase: purchase.needed_by_hours)


def _bought(stock: Stock, draws: Sequence[Draw]) -> Iterator[tuple[Draw, int]]:
    """The units of one order that start together count as one draw."""
    bought = 0
    for draw in _joined(draws):
        if stock.quantity(lacking := -draw.left - bought) > 0:
            bought += lacking
            yield draw, lacking


def _joined(draws: Sequence[Draw]) -> list[Draw]:
    found: list[Draw] = []
    for draw in draws:
        is_more = found and (found[-1].op.key, found[-1].op.starts) == (draw.op.key, draw.op.starts)
        found.append(draw._replace(amount=found.pop().amount + draw.amount) if is_more else draw)
    return found


def stock_rows(model: Model, draws: Mapping[Stock, Sequence[Draw]]) -> list[StockRow]:
    """For the materials that the plan draws."""
    return [_row(model, stock, draws[stock]) for stock in model.stocks.values() if draws.get(stock)]


def _drawn_by(op: Operation) -> dict[str, str | None]:
    return {"type": "draw", "job": op.job, "step": step_of(op.key), "lot": lot_of(op.key)}


def _row(model: Model, stock: Stock, draws: Sequence[Draw]) -> StockRow:
    on_hand, *receipts = stock.arrivals
    events: list[tuple[int, int, Mapping[str, str | None]]] = [
        *((one.at, one.amount, {"type": "receipt", "receipt": one.receipt}) for one in receipts),
        *((draw.op.starts, amount, {"type": "purchase", "job": draw.op.job}) for draw, amount in _bought(stock, draws)),
        *((op.starts, -amount, _drawn_by(op)) for op, amount, _ in _joined(draws)),
    ]
    level, changes = on_hand.amount, []
    for at, amount, fields in sorted(events, key=lambda event: event[0]):
        level += amount
        times = {"at": model.week.clock.iso(at), "at_hours": to_hours(at)}
        amounts = {"quantity": stock.quantity(amount), "stock": stock.quantity(level)}
        changes.append(StockChange.model_validate({**times, **amounts, **fields}))
    return StockRow(material=stock.id, unit=stock.unit, on_hand=stock.quantity(on_hand.amount), changes=changes)
