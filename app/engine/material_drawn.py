"""What begun work has drawn of its materials, and what that means for a replan."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

from plantsched.app.engine.assumed_draws import as_assumed, is_taken_back, still_assumed, unshown_without
from plantsched.app.engine.carried import Carried, Previous
from plantsched.app.engine.facts import Fact, Facts
from plantsched.app.engine.own_needs import drawn_by_a_former_step
from plantsched.app.engine.supplied_work import SuppliedWork, has_produced, has_worked_since
from plantsched.app.model.checker.stocks import drawn_by
from plantsched.app.model.stocks import Need, Stock, needs_of
from plantsched.app.model.tasks import Task
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.faults import listing
from plantsched.app.planning.materials import Material
from plantsched.app.planning.problem import Problem
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.week import AssumedDraw, part_key
from plantsched.app.shops.on_model import ShopOnModel

_DUST = 1e-9  # of a stock, by which sums of floats may be off
_ROUNDING = 1e-3  # of an amount, by which a stock that shows it may be off
_MOST_NAMED = 12
_ISSUE_IT = "issue it, and send the stock that is left"


class _Arrival(NamedTuple):
    at: int
    planned: int  # when the previous plan had it
    amount: float
    delay: str = ""  # in words, if it comes later than the previous plan had it
    is_bought: bool = False  # that plan had it as a purchase
    is_in_doubt: bool = False  # it may have come and been used, so that a later receipt is another one


class MaterialDrawn:
    """`work` is the previous plan's, on the new plan's clock."""

    def __init__(
        self,
        shop: ShopOnModel[Any, Any, Any],
        problem: Problem,
        previous: Previous | None,
        facts: Facts,
        work: Sequence[Carried],
    ) -> None:
        self._shop, self._previous = shop, previous
        self._facts, self._work, self._clock = facts, work, facts.week.clock
        self._materials = {material.id: material for material in facts.week.problem.all_materials}
        self._whole_tasks = shop.model(facts.week).tasks
        self._before = previous.week if previous and previous.week.problem.all_materials else None
        self._materials_then = {one.id: one for one in self._before.problem.all_materials} if self._before else {}
        self._tasks_then = shop.model(self._before).tasks if self._before else {}
        self._needs_then: dict[Carried, list[Need]] = {}
        inherited = self._before.inherited if self._before else None
        self._assumed_then = still_assumed(inherited.assumed_draws if inherited else (), work, facts)
        self._stale_then = inherited.stale_stocks if inherited else {}
        reported = inherited.reported_draws if inherited else []
        reused = previous.reused if previous else ()
        open_jobs = {job.id: job for job in problem.jobs if job.is_open and job.id not in reused}
        taken_back = [one for one in reported if is_taken_back(one, open_jobs, facts)]
        self._still_reported = [one for one in reported if one.key[0] in open_jobs and one not in taken_back]
        assumed = [draw for own in self._assumed_then.values() for draw in own.values()]
        self._unshown = unshown_without(self._stale_then, [*assumed, *taken_back])
        self._assumed_then |= still_assumed(as_assumed(taken_back, work), work, facts)
        self._on_what_was_gone: set[tuple[Carried, str]] = set()
        if self._before:
            in_turn = sorted(work, key=lambda item: item.old.starts)
            draws = drawn_by(shop.model(self._before), (item.old for item in in_turn))
            self._needs_then = {item: needs for item, (_, needs) in zip(in_turn, draws, strict=True)}
            stocks = shop.model(self._before).stocks
            for item, own in self._assumed_then.items():
                self._needs_then[item] = list(needs_of(stocks, {name: draw.quantity for name, draw in own.items()}))
        self._planned_at = previous.week.clock.epoch - self._clock.epoch if previous else 0

    def drop_setups_that_lack_it(self) -> None:
        """Work that is being set up stays first on its machine only if the stock on hand covers it."""
        facts, left = self._facts, {name: material.stock for name, material in self._materials.items()}
        for fact, amounts in list(self._being_set_up()):
            if lacking := [name for name, amount in amounts.items() if amount > left[name] * (1 + _DUST)]:
                facts.every.remove(fact)
                facts.dropped.append(fact)
                short = f"{fact.name} is being set up, but too little {listing(lacking)} is in stock"
                facts.warnings.append(f"{short}; it is planned again, so report its start if it has its material")
            else:
                left |= {name: left[name] - amount for name, amount in amounts.items()}

    def set_aside(self) -> dict[str, float]:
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
                needs = self._whole_tasks[fact.op.key].needs
                yield fact, {stock.id: share * amount / stock.scale for stock, amount in needs}

    def supplied(
        self,
        week: AnyWeek,
        begun: Sequence[Carried],
        kept: Collection[Carried],
        assumed: Mapping[str, Collection[str]],
        draws: Mapping[str, float],
    ) -> dict[str, Any]:
        """The fields of an `Inheritance` that say which work has its material. `week` has nothing frozen.

        `draws` are the `planned_draws`.
        """
        work = SuppliedWork(week, self._previous, self._facts, begun, kept)
        fields = work.inherited(assumed)
        if names := self._settle_added_units(fields["drawn_for"], draws):
            fact = "the stock has fallen by what this work needs for its added units, so that is taken to be issued"
            self._facts.warnings.append(f"{fact}: {listing(names, most=_MOST_NAMED)}")
        if outgrown := list(work.outgrown(fields["drawn_for"])):
            tasks = self._shop.model(week).tasks
            if names := [task.name for op in outgrown if (task := tasks.get(op.key)) and task.needs]:
                fact = "this work is under way and its order has grown, but it draws no material for the added units"
                self._facts.warnings.append(f"{fact}: {listing(names, most=_MOST_NAMED)}; {_ISSUE_IT}")
        if names := [fact.name for fact in self._facts.every if self._makes_scrap_again(fact)]:
            fact = "this work makes its scrap again, but draws no material for that"
            self._facts.warnings.append(f"{fact}: {listing(names, most=_MOST_NAMED)}; {_ISSUE_IT}")
        if self._previous:
            fields["own_needs_drawn"] = list(drawn_by_a_former_step(week, self._previous, self._work))
        return fields

    def _settle_added_units(self, drawn_for: dict[str, dict[str, float]], draws: Mapping[str, float]) -> list[str]:
        """Take out of `drawn_for`, and name, the running work whose order has grown and whose stocks show that."""
        both = self._materials.keys() & self._materials_then.keys()
        fallen = {one: self._materials_then[one].stock - self._materials[one].stock - draws.get(one, 0) for one in both}
        names = []
        for fact in self._facts.every:
            own, part, ordered = drawn_for.get(fact.job.id, {}), part_key(fact.op.lot_or_part), fact.job.ordered
            has_no_rest_planned = all(item.old.started or item.op.starts < 0 for item in fact.planned)
            if not (ordered and own.get(part, ordered) < ordered and has_no_rest_planned):
                continue
            needs = self._whole_tasks[fact.op.key].needs
            added = {stock.id: amount / stock.scale * (1 - own[part] / ordered) for stock, amount in needs}
            if added and all(amount * (1 - _ROUNDING) <= fallen.get(name, 0) for name, amount in added.items()):
                fallen |= {name: fallen[name] - amount for name, amount in added.items()}
                del own[part]
                names.append(fact.name)
        return names

    def _makes_scrap_again(self, fact: Fact) -> bool:
        """Only a first step does. A spoilt unit of a load goes into another load, and draws there."""
        step, task = fact.step, self._whole_tasks.get(fact.op.key)
        return bool(step.scrap and step.left and step.supply is None and fact.op.units is None and task and task.needs)

    def waiting_for_receipts(self, assumed: Collection[Carried]) -> dict[Carried, str]:
        """The work that was to have started by now, but cannot have had its material, with the reason in words.

        Reported work draws first, at its real time. The `assumed` work gets what that leaves, in its planned order.
        """
        found, arrivals = {}, cache(lambda stock, bought: list(self._arrivals(stock, bought)))
        earlier, since = Counter[Stock](), Counter[Stock]()  # drawn before the previous plan's start, and after it
        unreported = set(assumed) - self._reported.keys()
        for item in (item for item in self._work if item in unreported and item.op.starts < 0):
            needs, taken = dict(self._needs_then.get(item, ())), earlier if item in self._assumed_then else since
            for stock in (stock for stock in needs if stock.bought_from > 0):
                own = arrivals(stock, self._bought_at(item, stock))
                if lack := self._lack(item, stock, taken[stock] + needs[stock], earlier[stock], own):
                    found[item] = lack
            taken.update({} if item in found else needs)
        return found

    def _bought_at(self, item: Carried, stock: Stock) -> int:
        """From when any amount was to be there for this work."""
        draw = self._assumed_then.get(item, {}).get(stock.id)
        return self._planned_at + (draw.bought_at if draw and draw.bought_at is not None else stock.bought_from)

    def _lack(self, item: Carried, stock: Stock, wanted: int, earlier: int, arrivals: Sequence[_Arrival]) -> str | None:
        """Why assumed work has not begun, if it and the assumed work before it want so much. A doubt is warned of.

        `earlier` is what the work before it drew that the previous plan had only assumed to have started.
        """
        starts, bought = item.op.starts, self._bought_at(item, stock)
        is_bought, draw = item.old.starts + self._planned_at >= bought, self._assumed_then.get(item, {}).get(stock.id)
        lacking = wanted - self._left_by_reported_work(stock, arrivals, starts)
        late = [one for one in arrivals if one.planned <= starts < one.at and one.is_bought == is_bought]
        unsure = [one for one in arrivals if one.delay and one.at <= starts and not one.is_bought]
        by_the_stock = lacking - earlier if draw else lacking
        unshown = self._unshown.get(stock.id, 0) * stock.scale + earlier if stock.id in self._stale_then else 0
        if was_gone := draw.was_gone if draw else not is_bought and by_the_stock + unshown > 0:
            self._on_what_was_gone.add((item, stock.id))
        if was_gone and by_the_stock <= 0 < by_the_stock + self._surely_drawn(stock, unshown):
            return f"earlier work has drawn the {stock.id} that it was planned on"
        if lacking > 0 and late:
            if not (first := min(late)).is_in_doubt:
                return first.delay
            self._doubt(stock, first.delay)
        elif lacking > 0 and is_bought:
            when = self._clock.text(bought)
            self._doubt(stock, f"the stock does not show the purchase that was advised for {when}")
        elif by_the_stock > 0:
            return f"reported work has drawn its {stock.id}" if stock.id in self._reported_draws else None
        elif unsure and lacking + sum(one.amount for one in unsure) > 0:
            self._doubt(stock, min(unsure).delay)
        return None

    def _doubt(self, stock: Stock, fact: str) -> None:
        doubt = f"work is taken to have had its {stock.id}, but {fact}; report what has started"
        if self._facts.week.problem.progress == "assumed" and doubt not in self._facts.warnings:
            self._facts.warnings.append(doubt)

    def _left_by_reported_work(self, stock: Stock, arrivals: Sequence[_Arrival], at: int) -> float:
        """What could be drawn at some moment, without taking from reported work that started before or after it."""
        draws, bought = self._reported_draws.get(stock.id, []), stock.bought_from + self._planned_at
        drawn, left = sum(amount for when, amount in draws if when <= at), math.inf
        for moment, amount in [(at, 0), *(draw for draw in draws if at < draw[0] < bought)]:
            drawn += amount
            there = sum(one.amount for one in arrivals if one.at <= moment)
            left = min(left, there * (1 + _DUST) - drawn * stock.scale)
        return left

    @cached_property
    def _reported(self) -> dict[Carried, int]:
        """The previous plan's work that the floor has started, gone on with or closed, and when it started."""
        done = {job.id for job in self._facts.week.problem.jobs if job.is_done}
        closed = {item: min(0, item.op.starts) for item in self._work if item.op.job in done}
        return closed | {
            item: max(self._planned_at, fact.op.starts) for fact in self._worked() for item in fact.planned
        }

    def _worked(self) -> Iterator[Fact]:
        return (fact for fact in self._facts.every if has_worked_since(fact, self._planned_at))

    @cached_property
    def _reported_draws(self) -> dict[str, list[tuple[int, float]]]:
        """By material and in order: when reported work has drawn since the previous plan, and how much."""
        draws = [(at, *draw) for item, at in self._reported.items() for draw in self._as_planned(item)]
        for fact in self._worked():
            if not fact.planned and fact.op.starts >= self._planned_at and not self._had_drawn(fact):
                units = sum(op.units or 0 for op in fact.operations) or 1
                needs = self._whole_tasks[fact.op.key].needs
                draws += [(fact.op.starts, stock.id, units * amount / stock.scale) for stock, amount in needs]
        found = defaultdict(list)
        for at, name, amount in sorted(draws):
            found[name].append((at, amount))
        return dict(found)

    def _as_planned(self, item: Carried) -> Iterator[tuple[str, float]]:
        """What the previous plan had it draw of each material."""
        for stock, amount in self._needs_then.get(item, ()):
            yield stock.id, amount / stock.scale * (item.op.units or 1) / (item.old.units or 1)

    def _had_drawn(self, fact: Fact) -> bool:
        """Whether the previous plan had only a rest of it."""
        inherited = self._before.inherited if self._before else None
        return bool(inherited and inherited.drawn.get(fact.job.id, {}).get(fact.op.key[1] or ""))

    def _surely_drawn(self, stock: Stock, unshown: float) -> float:
        """Of the draws that the previous plan's stock did not show, as much as that stock has fallen since.

        While it stands, a replan goes by it, and an outlook by the draws.
        """
        then, now = self._materials_then[stock.id], self._materials.get(stock.id)
        if now is None or now.stock == then.stock:
            return unshown if now and self._previous and self._previous.deducts_draws else 0
        return min(unshown, max(0, then.stock + _no_longer_open(then, now) - now.stock) * stock.scale)

    def _arrivals(self, stock: Stock, bought: int) -> Iterator[_Arrival]:
        """What the previous plan counted on, at today's dates.

        What is no longer listed has come as planned, unless a new and later receipt stands in its place. If the stock
        has risen as well, only that rise is sure to have come. If it has not risen at all, see `_vanished`.
        """
        assert self._before is not None
        then, now = self._materials_then[stock.id], self._materials.get(stock.id)
        today = {one.id: one for one in now.receipts} if now else {}
        due = {name: self._clock.seconds(one.at) for name, one in today.items()}
        listed = {one.id: one.quantity for one in then.receipts}
        new = {
            name: max(0, today[name].quantity - listed.get(name, 0)) * stock.scale
            for name in sorted(due, key=due.__getitem__)
        }
        rise = max(0, now.stock - then.stock) * stock.scale if now else 0
        has_risen = rise > 0

        def in_place_of(what: str, amount: float, planned: int, is_bought: bool = False) -> Iterator[_Arrival]:
            for name in [name for name in new if due[name] > planned]:
                if (share := min(amount, new[name])) > 0:
                    amount, new[name] = amount - share, new[name] - share
                    text = f"receipt {name} of {stock.id} comes {self._clock.text(due[name])}, in place of {what}"
                    yield _Arrival(due[name], planned, share, text, is_bought, has_risen)

        dates = {one.id: self._before.clock.seconds(one.at) + self._planned_at for one in then.receipts}
        for _, amount, name in stock.arrivals:
            planned, late = -NEVER if name is None else dates[name], []
            still_open = min(amount, today[name].quantity * stock.scale) if name in today else 0
            if name in due and due[name] > planned:
                text = f"receipt {name} of {stock.id} now comes {self._clock.text(due[name])}"
                late.append(_Arrival(due[name], planned, still_open, text))
            elif name in due and due[name] < 0:
                text = f"receipt {name} of {stock.id} is overdue"
                late.append(_Arrival(planned, planned, still_open, text, is_in_doubt=True))
            if name is not None and (gone := amount - still_open) > 1:  # amounts were rounded up
                late += in_place_of(f"receipt {name}", gone - rise, planned)
                rise = max(0, rise - gone)
                if not has_risen and (unseen := amount - sum(one.amount for one in late)) > 1:
                    late.append(self._vanished(stock, name, unseen, planned))
            yield from late
            came = planned if still_open else min(planned, self._first_use(stock, planned))
            yield _Arrival(came, planned, amount - sum(one.amount for one in late))
        yield _Arrival(bought, bought, rise)
        yield from in_place_of("the planned purchase", math.inf, bought, is_bought=True)

    def _vanished(self, stock: Stock, receipt: str, amount: float, planned: int) -> _Arrival:
        """What is no longer on order, while the stock has not risen. It has not come if some would be left over.

        It may have come if the work since would have used it up, or if the floor has started work that counted on it.
        """
        since = sum(dict(needs).get(stock, 0) for item, needs in self._needs_then.items() if item.op.starts < 0)
        used = self._first_use(stock, planned)
        may_have_come = used < NEVER or since >= amount * (1 - _DUST)
        text = f"{stock.text(amount)} of {stock.id} has left receipt {receipt}, and the stock has not risen"
        came = min(planned, used) if may_have_come else NEVER
        return _Arrival(came, planned, amount, text, is_in_doubt=may_have_come)

    def _first_use(self, stock: Stock, planned: int) -> int:
        """When the floor first started work that was to draw once a receipt had come."""
        later = ((item, at) for item, at in self._reported.items() if item.op.starts >= planned)
        return min((at for item, at in later if stock in dict(self._needs_then.get(item, ()))), default=NEVER)

    def stale_stocks(self, problem: Problem, begun: Sequence[Carried]) -> dict[str, float]:
        """By material: what work has drawn, if its stock does not show that. `begun` is the assumed work."""
        if self._before is None:
            return {}
        used = {stock.id for task in self._tasks_begun(problem, begun) for stock, _ in task.needs}
        used.update(self._unshown, *(self._assumed_then.get(item, ()) for item in begun if item.op.starts < 0))
        draws = self.planned_draws(problem, begun)
        return {
            old.id: draws.get(old.id, 0)
            for old in self._materials_then.values()
            if old.id in used and old.id in self._materials
            if _lacks_its_draws(old, self._materials[old.id], draws.get(old.id, 0))
        }

    def assumed_draws(self, kept: Sequence[Carried], stale: Collection[str]) -> Iterator[AssumedDraw]:
        """Those of the frozen work that a stock does not show: it is `stale`, or shows no sign of their purchase."""
        for item in (item for item in kept if item.op.starts < 0 and item not in self._reported):
            quantities = dict(self._as_planned(item))
            for stock, _ in self._needs_then.get(item, ()):
                name = stock.id
                bought, now = self._bought_at(item, stock), self._materials.get(name)
                is_bought = item.old.starts + self._planned_at >= bought
                if name in stale or (is_bought and now and now.stock == self._materials_then[name].stock):
                    yield AssumedDraw(
                        key=item.op.key,
                        starts=item.op.starts,
                        material=name,
                        quantity=quantities[name],
                        bought_at=bought if is_bought else None,
                        was_gone=(item, name) in self._on_what_was_gone,
                    )

    def revocable_draws(self, stale: Collection[str]) -> Iterator[AssumedDraw]:
        """Those of reported work that a `stale` stock does not show. They go if the reports are taken back."""
        yield from (draw for draw in self._still_reported if draw.material in stale)
        for item, at in self._reported.items():
            for name, amount in self._as_planned(item):
                if name in stale:
                    yield AssumedDraw(key=item.op.key, starts=at, material=name, quantity=amount)

    def planned_draws(self, problem: Problem, begun: Sequence[Carried]) -> dict[str, float]:
        """By material: what has been drawn since the previous plan, and what that plan's stock hid."""
        total = defaultdict(float, self._unshown)
        for name, draws in self._reported_draws.items():
            total[name] += sum(amount for _, amount in draws)
        done = {job.id for job in problem.jobs if job.is_done}
        started = {*(item for item in begun if item.op.starts < 0), *(one for one in self._work if one.op.job in done)}
        for item in (item for item in self._work if item in started and item not in self._reported):
            for name, amount in self._as_planned(item):
                total[name] += amount
        return total

    def _tasks_begun(self, problem: Problem, begun: Sequence[Carried]) -> Iterator[Task]:
        """Those that have drawn since the previous plan: by that plan, by the floor's reports, or by their records."""
        assert self._before is not None
        then, facts = self._before, self._facts
        keys = {item.op.key for item in begun if item.op.starts < 0 and not item.old.started}
        for fact in self._worked():
            was_under_way = any(item.old.started and item.old.starts < 0 for item in fact.planned)
            if fact.op.starts >= self._planned_at and not (self._had_drawn(fact) or was_under_way):
                yield self._whole_tasks[fact.op.key]
            elif fact.op.units is None:
                keys.add(fact.op.key)
        for job, progress in facts.progress.items():
            counted = (one for one in progress.steps if progress.order.stages and (one.good or one.is_missed_scan))
            runs = (run for step in counted if not step.loads for run in step.lots or [step])
            keys |= {(job, str(run.part)) for run in runs if run.share_left < then.share_left(job, run.part)}
        made = {job.id: job.quantity_done for job in then.given.jobs}
        further = {
            job.id for job in problem.jobs if job.id in made and (job.is_done or job.quantity_done > made[job.id])
        }
        for key, task in self._tasks_then.items():
            is_further = task.job in further and not any(op.started for op in task.frozen)
            yield from [task] if key in keys or is_further else []


def _no_longer_open(then: Material, now: Material) -> float:
    still_open = {receipt.id: receipt.quantity for receipt in now.receipts}
    return sum(max(0, receipt.quantity - still_open.get(receipt.id, 0)) for receipt in then.receipts)


def _lacks_its_draws(then: Material, now: Material, drawn: float) -> bool:
    """Whether a stock stands as it did, or is nearer to what it would be without the draws than with them.

    A receipt that is no longer open may have arrived, or have been cancelled. What was bought may have been used up.
    """
    arrived = _no_longer_open(then, now)
    expected = then.stock + arrived - drawn
    if now.stock == then.stock:
        is_bought = expected < 0 and now.stock == 0 and then.lead_days is not None and not now.receipts
        return not (is_bought or (arrived and math.isclose(arrived, drawn)))
    return drawn > 0 and expected + drawn / 2 < now.stock < expected + 3 * drawn / 2


def stale_stock_warnings(materials: Collection[str]) -> Iterator[str]:
    if materials:
        fact = "work has drawn from these materials and their stock does not show it, so the plan may use it twice"
        yield f"{fact}: {listing(materials, most=_MOST_NAMED)}; send today's stock and receipts"
