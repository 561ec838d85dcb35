"""What work has drawn since the previous plan: by the floor's reports, by its record, or as that plan had it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from plantsched.app.engine.carried import Carried, Previous
from plantsched.app.engine.facts import Fact, Facts
from plantsched.app.engine.materials.assumed_draws import as_assumed, is_taken_back, still_assumed, unshown_without
from plantsched.app.engine.materials.supplied_work import has_worked_since
from plantsched.app.model.checker.stocks import drawn_by
from plantsched.app.model.stocks import Need, Stock, needs_of
from plantsched.app.planning.materials import Material
from plantsched.app.planning.problem import Problem
from plantsched.app.shops.on_model import ShopOnModel

DUST = 1e-9  # of a stock, by which sums of floats may be off
MOST_NAMED = 12


class Draws:
    """`work` is the previous plan's, on the new plan's clock."""

    def __init__(
        self,
        shop: ShopOnModel[Any, Any, Any],
        problem: Problem,
        previous: Previous | None,
        facts: Facts,
        work: Sequence[Carried],
    ) -> None:
        self.shop, self.previous = shop, previous
        self.facts, self.work, self.clock = facts, work, facts.week.clock
        self.materials = {material.id: material for material in facts.week.problem.all_materials}
        self.whole_tasks = shop.model(facts.week).tasks
        self.before = previous.week if previous and previous.week.problem.all_materials else None
        self.materials_then = {one.id: one for one in self.before.problem.all_materials} if self.before else {}
        self.needs_then: dict[Carried, list[Need]] = {}
        self._done = {job.id for job in problem.jobs if job.is_done}
        self._done.update(job for job, progress in facts.progress.items() if not progress.has_work_left)
        inherited = self.before.inherited if self.before else None
        self.assumed_then = still_assumed(inherited.assumed_draws if inherited else (), work, facts, self._done)
        self.stale_then = inherited.stale_stocks if inherited else {}
        reported = inherited.reported_draws if inherited else []
        reused = previous.reused if previous else ()
        open_jobs = {job.id: job for job in problem.jobs if job.is_open and job.id not in reused}
        taken_back = [one for one in reported if is_taken_back(one, open_jobs, facts)]
        self.still_reported = [one for one in reported if one.key[0] in open_jobs and one not in taken_back]
        assumed = [draw for own in self.assumed_then.values() for draw in own.values()]
        self.unshown = unshown_without(self.stale_then, [*assumed, *taken_back])
        self.assumed_then |= still_assumed(as_assumed(taken_back, work), work, facts, self._done)
        if self.before:
            in_turn = sorted(work, key=lambda item: item.old.starts)
            draws = drawn_by(shop.model(self.before), (item.old for item in in_turn))
            self.needs_then = {item: needs for item, (_, needs) in zip(in_turn, draws, strict=True)}
            stocks = shop.model(self.before).stocks
            for item, own in self.assumed_then.items():
                self.needs_then[item] = list(needs_of(stocks, {name: draw.quantity for name, draw in own.items()}))
        self.planned_at = previous.week.clock.epoch - self.clock.epoch if previous else 0

    @cached_property
    def reported(self) -> dict[Carried, int]:
        """The previous plan's work that the floor has started, gone on with or closed, and when it started."""
        closed = {item: min(0, item.op.starts) for item in self.work if item.op.job in self._done}
        return closed | {item: max(self.planned_at, fact.op.starts) for fact in self.worked() for item in fact.planned}

    def worked(self) -> Iterator[Fact]:
        return (fact for fact in self.facts.every if has_worked_since(fact, self.planned_at))

    @cached_property
    def reported_draws(self) -> dict[str, list[tuple[int, float]]]:
        """By material and in order: when reported work has drawn since the previous plan, and how much."""
        draws = [(at, *draw) for item, at in self.reported.items() for draw in self.as_planned(item)]
        for fact in self.worked():
            if not fact.planned and fact.op.starts >= self.planned_at and not self.had_drawn(fact):
                units = sum(op.units or 0 for op in fact.operations) or 1
                needs = self.whole_tasks[fact.op.key].needs
                draws += [(fact.op.starts, stock.id, units * amount / stock.scale) for stock, amount in needs]
        found = defaultdict(list)
        for at, name, amount in sorted(draws):
            found[name].append((at, amount))
        return dict(found)

    def as_planned(self, item: Carried) -> Iterator[tuple[str, float]]:
        """What the previous plan had it draw of each material."""
        for stock, amount in self.needs_then.get(item, ()):
            yield stock.id, amount / stock.scale * (item.op.units or 1) / (item.old.units or 1)

    def had_drawn(self, fact: Fact) -> bool:
        """Whether the previous plan had only a rest of it."""
        inherited = self.before.inherited if self.before else None
        return bool(inherited and inherited.drawn.get(fact.job.id, {}).get(fact.op.key[1] or ""))

    def bought_at(self, item: Carried, stock: Stock) -> int:
        """From when any amount was to be there for this work."""
        draw = self.assumed_then.get(item, {}).get(stock.id)
        return self.planned_at + (draw.bought_at if draw and draw.bought_at is not None else stock.bought_from)

    def total(self, begun: Sequence[Carried]) -> dict[str, float]:
        """By material: what has been drawn since the previous plan, and what that plan's stock hid.

        `begun` is the assumed work.
        """
        total = defaultdict(float, self.unshown)
        for name, draws in self.reported_draws.items():
            total[name] += sum(amount for _, amount in draws)
        for item in dict.fromkeys(item for item in begun if item.op.starts < 0 and item not in self.reported):
            for name, amount in self.as_planned(item):
                total[name] += amount
        return total


def no_longer_open(then: Material, now: Material) -> float:
    still_open = {receipt.id: receipt.quantity for receipt in now.receipts}
    return sum(max(0, receipt.quantity - still_open.get(receipt.id, 0)) for receipt in then.receipts)
