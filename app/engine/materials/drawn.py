"""What begun work has drawn of its materials, and what that means for a replan."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from plantsched.app.engine.carried import Carried
from plantsched.app.engine.facts import Fact
from plantsched.app.engine.materials.assumed_starts import AssumedStarts
from plantsched.app.engine.materials.draws import DUST, MOST_NAMED, Draws
from plantsched.app.engine.materials.own_needs import drawn_by_a_former_step
from plantsched.app.engine.materials.stale_stocks import StaleStocks
from plantsched.app.engine.materials.supplied_work import SuppliedWork, has_produced
from plantsched.app.model.drawing_stock import share_beyond
from plantsched.app.planning.faults import listing
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.week import part_key

_ROUNDING = 1e-3  # of an amount, by which a stock that shows it may be off
_ISSUE_IT = "issue it, and send the stock that is left"


class MaterialDrawn:
    def __init__(self, draws: Draws) -> None:
        self.draws, self._facts, self._assumed_starts = draws, draws.facts, AssumedStarts(draws)
        self.warnings: list[str] = []  # about what `supplied` has last found

    def waiting_for_receipts(self, assumed: Collection[Carried]) -> dict[Carried, str]:
        """The assumed work that cannot have had its material, with the reason in words."""
        return self._assumed_starts.waiting_for_receipts(assumed)

    def of_stale_stocks(self, stale: StaleStocks, kept: Sequence[Carried]) -> dict[str, Any]:
        """The fields of an `Inheritance` for what the stocks do not show. `kept` is the frozen work."""
        set_aside, previous = self._set_aside(), self.draws.previous
        if previous and previous.deducts_draws:
            set_aside |= {name: set_aside.get(name, 0) + drawn for name, drawn in stale.unshown.items()}
        return {
            "set_aside": set_aside,
            "stale_stocks": stale.unshown,
            "assumed_draws": list(stale.assumed_draws(kept, self._assumed_starts.on_what_was_gone)),
            "reported_draws": list(stale.revocable_draws()),
        }

    def drop_setups_that_lack_it(self) -> None:
        """Work that is being set up stays first on its machine only if the stock on hand covers it."""
        facts, left = self._facts, {name: material.stock for name, material in self.draws.materials.items()}
        for fact, amounts in list(self._being_set_up()):
            if lacking := [name for name, amount in amounts.items() if amount > left[name] * (1 + DUST)]:
                facts.every.remove(fact)
                facts.dropped.append(fact)
                short = f"{fact.name} is being set up, but too little {listing(lacking)} is in stock"
                facts.warnings.append(f"{short}; it is planned again, so report its start if it has its material")
            else:
                left |= {name: left[name] - amount for name, amount in amounts.items()}

    def _set_aside(self) -> dict[str, float]:
        """By material: what the work that is being set up will draw."""
        total = defaultdict[str, float](float)
        for _, amounts in self._being_set_up():
            for name, amount in amounts.items():
                total[name] += amount
        return dict(total)

    def _being_set_up(self) -> Iterator[tuple[Fact, dict[str, float]]]:
        for fact in self._facts.every:
            if fact.is_running and not (fact.is_partial or has_produced(fact.step)):
                units = sum(op.units or 0 for op in fact.operations)
                share = units or fact.step.share_left
                needs = self.draws.whole_tasks[fact.op.key].needs
                yield fact, {stock.id: share * amount / stock.scale for stock, amount in needs}

    def supplied(
        self,
        week: AnyWeek,
        begun: Sequence[Carried],
        kept: Collection[Carried],
        assumed: Mapping[str, Collection[str]],
        drawn: Mapping[str, float],
    ) -> dict[str, Any]:
        """The fields of an `Inheritance` that say which work has its material. `week` has nothing frozen.

        `drawn` is the `Draws.total`.
        """
        work = SuppliedWork(week, self.draws.previous, self._facts, begun, kept)
        fields, self.warnings = work.inherited(assumed), []
        if names := self._settle_added_units(fields["drawn_for"], drawn):
            fact = "the stock has fallen by what this work needs for its added units, so that is taken to be issued"
            self.warnings.append(f"{fact}: {listing(names, most=MOST_NAMED)}")
        if outgrown := list(work.outgrown(fields["drawn_for"])):
            tasks = self.draws.shop.model(week).tasks
            if names := [task.name for op in outgrown if (task := tasks.get(op.key)) and task.needs]:
                fact = "this work is under way and its order has grown, but it draws no material for the added units"
                self.warnings.append(f"{fact}: {listing(names, most=MOST_NAMED)}; {_ISSUE_IT}")
        if names := [fact.name for fact in self._facts.every if self._makes_scrap_again(fact)]:
            fact = "this work makes its scrap again, but draws no material for that"
            self.warnings.append(f"{fact}: {listing(names, most=MOST_NAMED)}; {_ISSUE_IT}")
        if self.draws.previous:
            fields["own_needs_drawn"] = list(drawn_by_a_former_step(week, self.draws.previous, self.draws.work))
        return fields

    def _settle_added_units(self, drawn_for: dict[str, dict[str, float]], drawn: Mapping[str, float]) -> list[str]:
        """Take out of `drawn_for`, and name, the running work whose order has grown and whose stocks show that."""
        now, then = self.draws.materials, self.draws.materials_then
        fallen = {one: then[one].stock - now[one].stock - drawn.get(one, 0) for one in now.keys() & then.keys()}
        names = []
        for fact in self._facts.every:
            own, part, ordered = drawn_for.get(fact.job.id, {}), part_key(fact.op.lot_or_part), fact.job.ordered
            has_no_rest_planned = all(item.old.started or item.op.starts < 0 for item in fact.planned)
            if not (ordered and own.get(part, ordered) < ordered and has_no_rest_planned):
                continue
            task = self.draws.whole_tasks[fact.op.key]
            share = share_beyond(fact.job, task, own[part])
            added = {stock.id: amount / stock.scale * share for stock, amount in task.needs if share}
            if added and all(amount * (1 - _ROUNDING) <= fallen.get(name, 0) for name, amount in added.items()):
                fallen |= {name: fallen[name] - amount for name, amount in added.items()}
                del own[part]
                names.append(fact.name)
        return names

    def _makes_scrap_again(self, fact: Fact) -> bool:
        """Only a first step does. A spoilt unit of a load goes into another load, and draws there."""
        step, task = fact.step, self.draws.whole_tasks.get(fact.op.key)
        return bool(step.scrap and step.left and step.supply is None and fact.op.units is None and task and task.needs)
