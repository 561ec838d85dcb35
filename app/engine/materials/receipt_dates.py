"""When the stock, receipts and purchases on which the previous plan counted have come, or will."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from plantsched.app.engine.materials.draws import DUST, Draws
from plantsched.app.model.stocks import Stock
from plantsched.app.planning.calendar import NEVER


class Arrival(NamedTuple):
    at: int
    planned: int  # when the previous plan had it
    amount: float
    delay: str = ""  # in words, if it comes later than the previous plan had it
    is_bought: bool = False  # that plan had it as a purchase
    is_in_doubt: bool = False  # it may have come and been used, so that a later receipt is another one
    is_replaced: bool = False  # it is a new receipt, in place of one that is no longer listed


class ReceiptDates:
    def __init__(self, draws: Draws) -> None:
        self._draws = draws
        self._uses = defaultdict[Stock, list[tuple[int, int]]](list)  # reported work's planned and real starts
        self._due = defaultdict[Stock, list[int]](list)  # the draws that the previous plan had until now, in order
        for item, needs in draws.needs_then.items():
            for stock, amount in needs:
                self._due[stock] += [amount] if item.op.starts < 0 else []
                if item in draws.reported:
                    self._uses[stock].append((item.op.starts, draws.reported[item]))

    def arrivals(self, stock: Stock, bought: int) -> list[Arrival]:
        """What the previous plan counted on, at today's dates."""
        found = list(self._by_the_lists(stock, bought))
        if any(one.is_replaced for one in found) and self._shows_the_replaced(stock, found):
            return [one._replace(is_in_doubt=True) if one.is_replaced else one for one in found]
        return found

    def _shows_the_replaced(self, stock: Stock, arrivals: list[Arrival]) -> bool:
        """Whether a new stock is nearer to what the work would have left with those receipts than without them."""
        then, now = self._draws.materials_then[stock.id], self._draws.materials[stock.id]
        come = sum(one.amount for one in arrivals if one.at <= 0)
        replaced = sum(one.amount for one in arrivals if one.is_replaced and one.planned <= 0 < one.at)
        without, with_them = (
            self._left_of(stock, amount) - now.stock * stock.scale for amount in (come, come + replaced)
        )
        return bool(now.stock != then.stock and abs(with_them) < abs(without) - DUST * come)

    def _left_of(self, stock: Stock, amount: float) -> float:
        """After the work that was to have started by now, as far as so much covers it."""
        for wanted in self._due[stock]:
            amount -= wanted if wanted <= amount * (1 + DUST) else 0
        return amount

    def _by_the_lists(self, stock: Stock, bought: int) -> Iterator[Arrival]:
        """What is no longer listed has come as planned, unless a new and later receipt stands in its place.

        If the stock has risen as well, only that rise is sure to have come. If it has not risen, see `_vanished`.
        """
        assert self._draws.before is not None
        then, now = self._draws.materials_then[stock.id], self._draws.materials.get(stock.id)
        today = {one.id: one for one in now.receipts} if now else {}
        due = {name: self._draws.clock.seconds(one.at) for name, one in today.items()}
        listed = {one.id: one.quantity for one in then.receipts}
        new = {
            name: max(0, today[name].quantity - listed.get(name, 0)) * stock.scale
            for name in sorted(due, key=due.__getitem__)
        }
        rise = max(0, now.stock - then.stock) * stock.scale if now else 0
        has_risen = rise > 0

        def in_place_of(what: str, amount: float, planned: int, is_bought: bool = False) -> Iterator[Arrival]:
            for name in [name for name in new if due[name] > planned]:
                if (share := min(amount, new[name])) > 0:
                    amount, new[name] = amount - share, new[name] - share
                    text = f"receipt {name} of {stock.id} comes {self._draws.clock.text(due[name])}, in place of {what}"
                    yield Arrival(due[name], planned, share, text, is_bought, has_risen, is_replaced=not is_bought)

        dates = {one.id: self._draws.before.clock.seconds(one.at) + self._draws.planned_at for one in then.receipts}
        for _, amount, name in stock.arrivals:
            planned, late = -NEVER if name is None else dates[name], []
            still_open = min(amount, today[name].quantity * stock.scale) if name in today else 0
            if name in due and due[name] > planned:
                text = f"receipt {name} of {stock.id} now comes {self._draws.clock.text(due[name])}"
                late.append(Arrival(due[name], planned, still_open, text))
            elif name in due and due[name] < 0:
                text = f"receipt {name} of {stock.id} is overdue"
                late.append(Arrival(planned, planned, still_open, text, is_in_doubt=True))
            if name is not None and (gone := amount - still_open) > 1:  # amounts were rounded up
                late += in_place_of(f"receipt {name}", gone - rise, planned)
                rise = max(0, rise - gone)
                if not has_risen and (unseen := amount - sum(one.amount for one in late)) > 1:
                    late.append(self._vanished(stock, name, unseen, planned))
            yield from late
            came = planned if still_open else min(planned, self._first_use(stock, planned))
            yield Arrival(came, planned, amount - sum(one.amount for one in late))
        yield Arrival(bought, bought, rise)
        yield from in_place_of("the planned purchase", math.inf, bought, is_bought=True)

    def _vanished(self, stock: Stock, receipt: str, amount: float, planned: int) -> Arrival:
        """What is no longer on order, while the stock has not risen. It has not come if some would be left over.

        It may have come if the work since would have used it up, or if the floor has started work that counted on it.
        """
        used = self._first_use(stock, planned)
        may_have_come = used < NEVER or sum(self._due[stock]) >= amount * (1 - DUST)
        text = f"{stock.text(amount)} of {stock.id} has left receipt {receipt}, and the stock has not risen"
        came = min(planned, used) if may_have_come else NEVER
        return Arrival(came, planned, amount, text, is_in_doubt=may_have_come)

    def _first_use(self, stock: Stock, planned: int) -> int:
        """When the floor first started work that was to draw once a receipt had come."""
        return min((at for due, at in self._uses[stock] if due >= planned), default=NEVER)
