"""Stocks that do not show what work has drawn from them, and the draws that the next plan has to know of."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property

from plantsched.app.engine.carried import Carried
from plantsched.app.engine.materials.draws import DUST, MOST_NAMED, Draws, no_longer_open
from plantsched.app.model.tasks import Task
from plantsched.app.planning.faults import listing
from plantsched.app.planning.materials import Material
from plantsched.app.planning.problem import Problem
from plantsched.app.planning.week import AssumedDraw


class StaleStocks:
    """`problem` has finished work as done, and `begun` is the assumed work."""

    def __init__(self, draws: Draws, problem: Problem, begun: Sequence[Carried]) -> None:
        self._draws, self._problem, self._begun = draws, problem, begun
        self.drawn = draws.total(begun)
        self.unshown = self._unshown() if draws.before else {}  # by material: what is drawn, if its stock is stale

    def _unshown(self) -> dict[str, float]:
        draws = self._draws
        used = {stock.id for task in self._tasks_begun() for stock, _ in task.needs}
        used.update(draws.unshown, *(draws.assumed_then.get(item, ()) for item in self._begun if item.op.starts < 0))
        return {
            old.id: self.drawn.get(old.id, 0)
            for old in draws.materials_then.values()
            if old.id in used and old.id in draws.materials
            if self._is_stale(old, draws.materials[old.id])
        }

    def _is_stale(self, then: Material, now: Material) -> bool:
        """Work whose start was scanned late, or not at all, may have drawn before the previous stock was sent."""
        drawn, (earlier, undated) = self.drawn.get(then.id, 0), self._perhaps_shown_then
        if now.stock != then.stock:
            if _shows_just_the_latest(then, now, drawn, self._draws.unshown.get(then.id, 0)):
                return False
            drawn -= earlier[then.id]
            drawn -= undated[then.id] if undated[then.id] < drawn * (1 - DUST) else 0
        return _lacks_its_draws(then, now, drawn)

    @cached_property
    def _perhaps_shown_then(self) -> tuple[dict[str, float], dict[str, float]]:
        """By material: the draws of work that started before the previous plan, and of work with no start."""
        draws, earlier, undated = self._draws, defaultdict[str, float](float), defaultdict[str, float](float)
        for fact in draws.worked():
            if fact.report.running_since is None or fact.op.starts < draws.planned_at:
                is_undated = fact.report.running_since is None and fact.heard_at >= draws.planned_at
                own = undated if is_undated else earlier
                unknown_then = (item for item in fact.planned if not item.old.started)
                for name, amount in (draw for item in unknown_then for draw in draws.as_planned(item)):
                    own[name] += amount * (name not in draws.stale_then)
        return earlier, undated

    def assumed_draws(
        self, kept: Sequence[Carried], on_what_was_gone: Collection[tuple[Carried, str]]
    ) -> Iterator[AssumedDraw]:
        """Those of the frozen work that a stock does not show: it is stale, or shows no sign of their purchase."""
        for item in (item for item in kept if item.op.starts < 0 and item not in self._draws.reported):
            quantities = dict(self._draws.as_planned(item))
            for stock, _ in self._draws.needs_then.get(item, ()):
                name = stock.id
                bought, now = self._draws.bought_at(item, stock), self._draws.materials.get(name)
                is_bought = item.old.starts + self._draws.planned_at >= bought
                if name in self.unshown or (is_bought and now and now.stock == self._draws.materials_then[name].stock):
                    yield AssumedDraw(
                        key=item.op.key,
                        starts=item.op.starts,
                        material=name,
                        quantity=quantities[name],
                        bought_at=bought if is_bought else None,
                        was_gone=(item, name) in on_what_was_gone,
                    )

    def revocable_draws(self) -> Iterator[AssumedDraw]:
        """Those of reported work that a stale stock does not show. They go if the reports are taken back."""
        yield from (draw for draw in self._draws.still_reported if draw.material in self.unshown)
        for item, at in self._draws.reported.items():
            for name, amount in self._draws.as_planned(item):
                if name in self.unshown:
                    yield AssumedDraw(key=item.op.key, starts=at, material=name, quantity=amount)

    def _tasks_begun(self) -> Iterator[Task]:
        """Those that have drawn since the previous plan: by that plan, by the floor's reports, or by their records."""
        assert self._draws.before is not None
        then, facts = self._draws.before, self._draws.facts
        keys = {item.op.key for item in self._begun if item.op.starts < 0 and not item.old.started}
        for fact in self._draws.worked():
            was_under_way = any(item.old.started and item.old.starts < 0 for item in fact.planned)
            if fact.op.starts >= self._draws.planned_at and not (self._draws.had_drawn(fact) or was_under_way):
                yield self._draws.whole_tasks[fact.op.key]
            elif fact.op.units is None:
                keys.add(fact.op.key)
        for job, progress in facts.progress.items():
            counted = (one for one in progress.steps if progress.order.stages and (one.good or one.is_missed_scan))
            runs = (run for step in counted if not step.loads for run in step.lots or [step])
            keys |= {(job, str(run.part)) for run in runs if run.share_left < then.share_left(job, run.part)}
        made = {job.id: job.quantity_done for job in then.given.jobs}
        further = {
            job.id for job in self._problem.jobs if job.id in made and (job.is_done or job.quantity_done > made[job.id])
        }
        for key, task in self._draws.shop.model(then).tasks.items():
            is_further = task.job in further and not any(op.started for op in task.frozen)
            yield from [task] if key in keys or is_further else []


def _shows_just_the_latest(then: Material, now: Material, drawn: float, unshown_then: float) -> bool:
    """A stock that has fallen by just the draws since the previous plan is up to date, so it lacks no earlier ones."""
    since, fallen = drawn - unshown_then, then.stock + no_longer_open(then, now) - now.stock
    return since > DUST * drawn and math.isclose(fallen, since) and not math.isclose(fallen, unshown_then)


def _lacks_its_draws(then: Material, now: Material, drawn: float) -> bool:
    """Whether a stock stands as it did, or is nearer to what it would be without the draws than with them.

    A receipt that is no longer open may have arrived, or have been cancelled. What was bought may have been used up.
    """
    arrived = no_longer_open(then, now)
    expected = then.stock + arrived - drawn
    if now.stock == then.stock:
        is_bought = expected < 0 and now.stock == 0 and then.lead_days is not None and not now.receipts
        return not (is_bought or (arrived and math.isclose(arrived, drawn)))
    return drawn > 0 and expected + drawn / 2 < now.stock < expected + 3 * drawn / 2


def stale_stock_warnings(materials: Collection[str]) -> Iterator[str]:
    if materials:
        fact = "work has drawn from these materials and their stock does not show it, so the plan may use it twice"
        yield f"{fact}: {listing(materials, most=MOST_NAMED)}; send today's stock and receipts"
