"""Whether work that is only assumed to have started can have had its material."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cache

from plantsched.app.engine.carried import Carried
from plantsched.app.engine.materials.draws import DUST, Draws, no_longer_open
from plantsched.app.engine.materials.receipt_dates import Arrival, ReceiptDates
from plantsched.app.model.stocks import Stock


class AssumedStarts:
    def __init__(self, draws: Draws) -> None:
        self._draws = draws
        self.on_what_was_gone: set[tuple[Carried, str]] = set()  # work, and a material that earlier work had drawn

    def waiting_for_receipts(self, assumed: Collection[Carried]) -> dict[Carried, str]:
        """The work that was to have started by now, but cannot have had its material, with the reason in words.

        Reported work draws first, at its real time. The `assumed` work gets what that leaves, in its planned order.
        """
        found, arrivals = {}, cache(ReceiptDates(self._draws).arrivals)
        earlier, since = Counter[Stock](), Counter[Stock]()  # drawn before the previous plan's start, and after it
        unreported = set(assumed) - self._draws.reported.keys()
        for item in (item for item in self._draws.work if item in unreported and item.op.starts < 0):
            needs, taken = (
                dict(self._draws.needs_then.get(item, ())),
                earlier if item in self._draws.assumed_then else since,
            )
            for stock in (stock for stock in needs if stock.bought_from > 0):
                own = arrivals(stock, self._draws.bought_at(item, stock))
                if lack := self._lack(item, stock, taken[stock] + needs[stock], earlier[stock], own):
                    found[item] = lack
            taken.update({} if item in found else needs)
        return found

    def _lack(self, item: Carried, stock: Stock, wanted: int, earlier: int, arrivals: Sequence[Arrival]) -> str | None:
        """Why assumed work has not begun, if it and the assumed work before it want so much. A doubt is warned of.

        `earlier` is what the work before it drew that the previous plan had only assumed to have started.
        """
        starts, bought = item.op.starts, self._draws.bought_at(item, stock)
        is_bought, draw = (
            item.old.starts + self._draws.planned_at >= bought,
            self._draws.assumed_then.get(item, {}).get(stock.id),
        )
        lacking = wanted - self._left_by_reported_work(stock, arrivals, starts)
        late = [one for one in arrivals if one.planned <= starts < one.at and one.is_bought == is_bought]
        unsure = [one for one in arrivals if one.delay and one.at <= starts and not one.is_bought]
        by_the_stock = lacking - earlier if draw else lacking
        unshown = (
            self._draws.unshown.get(stock.id, 0) * stock.scale + earlier if stock.id in self._draws.stale_then else 0
        )
        if was_gone := draw.was_gone if draw else not is_bought and by_the_stock + unshown > 0:
            self.on_what_was_gone.add((item, stock.id))
        if was_gone and by_the_stock <= 0 < by_the_stock + self._surely_drawn(stock, unshown):
            return f"earlier work has drawn the {stock.id} that it was planned on"
        if lacking > 0 and late:
            if not (first := min(late)).is_in_doubt:
                return first.delay
            self._doubt(stock, first.delay)
        elif lacking > 0 and is_bought:
            when = self._draws.clock.text(bought)
            self._doubt(stock, f"the stock does not show the purchase that was advised for {when}")
        elif by_the_stock > 0:
            return f"reported work has drawn its {stock.id}" if stock.id in self._draws.reported_draws else None
        elif unsure and lacking + sum(one.amount for one in unsure) > 0:
            self._doubt(stock, min(unsure).delay)
        return None

    def _doubt(self, stock: Stock, fact: str) -> None:
        doubt = f"work is taken to have had its {stock.id}, but {fact}; report what has started"
        if self._draws.facts.week.problem.progress == "assumed" and doubt not in self._draws.facts.warnings:
            self._draws.facts.warnings.append(doubt)

    def _left_by_reported_work(self, stock: Stock, arrivals: Sequence[Arrival], at: int) -> float:
        """What could be drawn at some moment, without taking from reported work that started before or after it."""
        draws, bought = self._draws.reported_draws.get(stock.id, []), stock.bought_from + self._draws.planned_at
        drawn, left = sum(amount for when, amount in draws if when <= at), math.inf
        for moment, amount in [(at, 0), *(draw for draw in draws if at < draw[0] < bought)]:
            drawn += amount
            there = sum(one.amount for one in arrivals if one.at <= moment)
            left = min(left, there * (1 + DUST) - drawn * stock.scale)
        return left

    def _surely_drawn(self, stock: Stock, unshown: float) -> float:
        """Of the draws that the previous plan's stock did not show, as much as that stock has fallen since.

        While it stands, a replan goes by it, and an outlook by the draws.
        """
        then, now = self._draws.materials_then[stock.id], self._draws.materials.get(stock.id)
        if now is None or now.stock == then.stock:
            return unshown if now and self._draws.previous and self._draws.previous.deducts_draws else 0
        return min(unshown, max(0, then.stock + no_longer_open(then, now) - now.stock) * stock.scale)
