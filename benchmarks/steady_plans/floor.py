"""A floor that works at the real run times. It is the product's plain timer on the month as it really is."""

import math
from collections.abc import Iterable, Sequence

from benchmarks.cases.shifts import Document
from benchmarks.steady_plans.plants import Month, written
from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.model.dispatching import Rule, dispatch
from plantsched.app.model.loads import Share
from plantsched.app.model.model import Model, Placement
from plantsched.app.model.timeline import Timeline, Work, last_setup
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.schedule import Operation, TaskKey
from plantsched.app.shops.on_model import ShopOnModel


def real_model(month: Month) -> Model:
    return model_of(month.problem(0, [order.real for order in month.orders], math.inf))


def model_of(problem: Document) -> Model:
    week = read_problem(problem)
    shop = SHOPS[week.kind]
    assert isinstance(shop, ShopOnModel)
    return shop.model(week)


def lateness(model: Model, placements: Iterable[Placement]) -> float:
    """The weighted hours late of the month's work, which the checker has to pass."""
    audit = audit_plan(model.week, map(model.write, placements)).audit
    assert not audit.violations, audit.violations[0]
    return audit.value


def lateness_by_rule(model: Model, rule: Rule) -> float:
    """With no plan: a machine that is free takes the best of the work at hand. The rule knows the real run times."""
    return lateness(model, dispatch(model, rule))


class Floor:
    """It keeps to a plan's machines and order, and starts each step as soon as it can."""

    def __init__(self, model: Model) -> None:
        self._model, self._timeline = model, Timeline(model)
        self.begun: dict[TaskKey, Placement] = {}

    def work(self, plan: Sequence[Operation], since: int, until: float) -> None:
        """Begin all the changeovers and runs whose turn comes between these hours."""
        model, timeline, held_up = self._model, self._timeline, set[tuple[str, ...]]()
        for machine, free in timeline.free.items():
            timeline.free[machine] = max(free, since * HOUR)
        for op in (op for op in plan if op.key not in self.begun):
            task = model.tasks[op.key]
            if held_up.isdisjoint(op.resources) and timeline.can_follow(task):
                slot = timeline.slot(work := Work([Share(task)], op.machines))
                opens = last_setup(model, None, op.machines, slot.needs, slot.start)[0] if slot.setup else slot.start
                if opens < until * HOUR:
                    (self.begun[op.key],) = timeline.place(work, slot)
                    continue
            held_up.update(op.resources)

    def reported(self, job: Document, now: int) -> Document:
        """An order's record with the starts and finishes so far. Nobody says how far a running step is."""
        keys = [(job["id"], step["id"]) for step in job.get("steps", ())] or [(job["id"], None)]
        runs = {key[1]: _report(self.begun[key], now * HOUR) for key in keys if key in self.begun}
        if not runs:
            return job
        if None in runs:
            return job | {"actuals": runs[None]}
        return job | {"actuals": {"operations": [run | {"step": step} for step, run in runs.items()]}}

    def was_done_by(self, job: str, hours: int) -> bool:
        runs = (self.begun.get(task.key) for task in self._model.orders[job].tasks)
        return all(run and run.end <= hours * HOUR for run in runs)


def _report(run: Placement, now: int) -> Document:
    report: Document = dict(zip(("machine", "co_machine"), run.machines, strict=False))
    if run.setup and run.start >= now:
        since = written(run.setup[0] / HOUR)
        return report | {"setup_start": since, "start": since, "is_setting_up": True}
    return report | {"start": written(run.start / HOUR)} | ({"end": written(run.end / HOUR)} if run.end <= now else {})
