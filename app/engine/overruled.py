"""Where an order's record has moved on so far that the previous plan no longer tells how one of its steps went."""

from collections.abc import Mapping
from functools import cached_property

from plantsched.app.engine.orders import order_of
from plantsched.app.ledger.progress import OrderProgress, progress_of
from plantsched.app.planning.actuals import PartName
from plantsched.app.planning.problem import Job
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, lot_of
from plantsched.app.shops.shop import AnyShop


class ChangedRouting:
    """An order with steps, as the previous plan knew it and as it is now."""

    def __init__(self, shop: AnyShop, week: AnyWeek, then: Job, now: Job) -> None:
        self._shop, self._week, self._job = shop, week, now
        self._then, self._now = (progress_of(order_of(shop, job)) for job in (then, now))

    @cached_property
    def says_how_far(self) -> bool:
        return any(self._shop.says_how_far(self._job, part) for part in self._now.order.stages)

    def has_a_new_count(self, part: PartName) -> bool:
        """A count in a step's record, or in a later step's, is a report, which no earlier plan overrides."""
        if any(step.loads for step in self._now.steps if step.part == part):  # their reports say nothing of the others
            return self._now.order.stages[part].quantity_done > self._then.order.stages[part].quantity_done
        now, then = (sum(step.good for step in one.steps if step.part == part) for one in (self._now, self._then))
        return 0 < now != then

    def overrules(self, op: Operation) -> str | None:
        """Why nothing can be assumed of an operation. If the record gives no progress, work that has ended stands."""
        then, now = self._then.order.stages[op.part], self._now.order.stages[op.part]
        if then.is_in_loads != now.is_in_loads:
            return "goes into loads in another way"
        if not may_run_there(self._shop, self._week, op) and (self.says_how_far or op.ends > 0):
            return "has moved to another work centre"
        if not self.says_how_far:
            return "follows a step that is new" if op.part in self._behind_new_work else None
        if then.key and then.key != now.key:
            return "has other keys or job cards"
        if now.quantity_done < then.quantity_done:
            return "has a lower count"
        return "follows a step that is new or open again" if op.part in self._behind_new_work else None

    @cached_property
    def _behind_new_work(self) -> set[PartName]:
        then, now = _steps_before(self._then), _steps_before(self._now)
        was_over = {step.part for step in self._then.steps if not step.left}
        reopened = {step.part for step in self._now.steps if step.left} & was_over
        skipped = {part for part, stage in self._now.order.stages.items() if stage.status == "cancelled"}
        return {part for part in then.keys() & now.keys() if now[part] - then[part] - skipped or now[part] & reopened}


def lacks_its_step(week: AnyWeek, op: Operation) -> bool:
    """Whether today's order has lost the step, coat or lot that an earlier plan had."""
    job, lot = week.job[op.job], lot_of(op.key)
    if op.stage is not None and op.stage not in job.follows():
        return True
    lots = job.lots_at(op.stage)
    return lots > 1 if lot is None else lots == 1 or int(lot) > lots


def is_split_otherwise(then: Job, now: Job, op: Operation) -> bool:
    return then.lots_at(op.stage) != now.lots_at(op.stage)


def may_run_there(shop: AnyShop, week: AnyWeek, op: Operation) -> bool:
    """Whether today's routing has a step on the machine, or with the subcontractor, that an earlier plan gave it."""
    machines = shop.machines_for_step(week, op.job, str(op.part))
    return op.machine in machines if op.machines else not machines


def _steps_before(progress: OrderProgress) -> Mapping[PartName, set[PartName]]:
    """For each step, all that its units pass first."""
    before: dict[PartName, set[PartName]] = {}
    for step in progress.steps:
        feeders = progress.order.stages[step.part].after
        before[step.part] = set(feeders).union(*(before[feeder] for feeder in feeders))
    return before
