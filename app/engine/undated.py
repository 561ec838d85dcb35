"""An order's record says that a step is through or has gone out, but not when. The previous plan dates it, once.

The date is kept as a frozen operation, which the next replan finds in its own previous plan. An order on hold is in no
plan, so its dates are handed on beside it.
"""

from collections.abc import Sequence
from dataclasses import replace

from plantsched.app.engine.carried import Previous, earlier_by
from plantsched.app.engine.facts import Fact
from plantsched.app.engine.orders import order_of
from plantsched.app.engine.overruled import may_run_there
from plantsched.app.ledger.progress import Order, OrderProgress, progress_of
from plantsched.app.ledger.remarks import work_name
from plantsched.app.ledger.step_progress import StepProgress
from plantsched.app.planning.actuals import NAMES_APART, SENT_OUT, PartName, ReportedOperation
from plantsched.app.planning.clock import Clock, from_hours
from plantsched.app.planning.faults import listing
from plantsched.app.planning.problem import Job
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation
from plantsched.app.shops.shop import AnyShop, Document

_MOST_NAMED = 12


def sent_out(job: Job) -> list[str]:
    """The outside steps that an ERP's sheet has called under way."""
    names = (job.meta or {}).get(SENT_OUT) if job.is_open or job.status == "on_hold" else None
    return str(names).split(NAMES_APART) if names else []


def with_shipments(order: Order, names: Sequence[str], planned: Sequence[Operation], clock: Clock) -> Order:
    """Such a step left when it was due to, or else leaves now. It goes again if units are still to come to it."""
    runs = list(order.runs)
    for step in progress_of(order).steps if names and order.stages else ():
        if step.part in names and order.stages[step.part].is_outside and step.left and not (step.run or step.waits):
            due = max((op.starts for op in planned if op.part == step.part and not op.machines), default=0)
            runs.append(ReportedOperation.model_validate({"step": step.part, "start": clock.iso(min(0, due))}))
    return replace(order, runs=runs)


def is_through_by_its_record(step: StepProgress, order: Order) -> bool:
    """By its status, or by a complete count that the floor has not given."""
    if (stage := order.stages.get(step.part)) is None or stage.status == "cancelled":
        return False
    reported = step.run.quantity_done if step.run else 0
    return stage.status == "done" or (not step.left and stage.quantity_done > reported)


def dates_on_hold(previous: Previous | None, clock: Clock) -> list[Operation]:
    """On a new plan's clock, what the previous one has handed on of its orders on hold."""
    if previous is None or previous.week.inherited is None:
        return []
    elapsed, dated = clock.epoch - previous.week.clock.epoch, previous.week.inherited.dated_on_hold
    return [earlier_by(op, elapsed) for op in dated if op.job not in previous.reused]


def kept_on_hold(held: Sequence[OrderProgress], facts: Sequence[Fact]) -> Document:
    """The fields of an `Inheritance` that let the waits and shipments of orders on hold run on."""
    over = {one.order.id: [str(step.part) for step in one.steps if not step.left] for one in held if one.order.stages}
    dated = (fact.op for fact in facts if fact.job.id in over and (fact.is_ended_by_its_record or not fact.op.machines))
    return {"over_on_hold": over, "dated_on_hold": list(dated)}


def _was_over(previous: Previous, job: str, part: PartName) -> bool:
    on_hold = previous.week.inherited.over_on_hold.get(job, ()) if previous.week.inherited else ()
    return job not in previous.reused and (previous.week.is_over(job, part) or part in on_hold)


def last_open_moment(week: AnyWeek, op: Operation) -> int:
    """The latest that an operation can have ended by the plan's start."""
    stretches = week.working_time_of(op).segments(week.since, 0) if week.since < 0 else []
    return stretches[-1][1] if stretches else 0


def _followers(step: StepProgress, progress: OrderProgress) -> list[StepProgress]:
    """The steps that its units go to next, past any that are cancelled."""
    passed, followers = {step.part}, []
    for later in progress.steps:
        if not passed.isdisjoint((stage := progress.order.stages[later.part]).after):
            if stage.status == "cancelled":
                passed.add(later.part)
            else:
                followers.append(later)
    return followers


class UndatedFinishes:
    """Dates the steps that are through by their records alone. Only their waits can still matter."""

    def __init__(self, shop: AnyShop, week: AnyWeek, previous: Previous | None) -> None:
        self._shop, self._week, self._previous = shop, week, previous
        self._orders_before: dict[str, Order] = {}  # as the previous plan knew them
        self._waits_begun: list[str] = []
        self._waits_skipped: list[str] = []

    def run(
        self, step: StepProgress, progress: OrderProgress, planned: Sequence[Operation]
    ) -> ReportedOperation | None:
        """When and where it is taken to have run. `planned` is the previous plan's for it, or for its rest.

        None if its wait is over, unless the floor has paused it: it would then seem to have ended at the pause.
        """
        week, order, wait = self._week, progress.order, from_hours(progress.order.stages[step.part].wait_hours)
        followers = _followers(step, progress)
        has_gone_on = followers and all(later.good and not later.run for later in followers)  # by their records
        holds_up = wait and not has_gone_on and (planned or self._is_news(step, progress))
        if not (holds_up or step.run):
            return None
        name, last = work_name(order.id, "step", step.part), planned[-1] if planned else None
        if self._previous is None:
            self._waits_skipped += [name] if holds_up else []
            return None
        if last and not may_run_there(self._shop, week, last):
            last = None
        named = ReportedOperation.model_validate({"step": step.part, "machine": step.run and step.run.machine})
        op = last or self._shop.as_reported(week, order.id, named, [])[0]
        is_as_planned = last is not None and last.ends <= 0
        end = op.ends if is_as_planned else last_open_moment(week, op)
        if end + wait <= 0 and not step.run:
            return None
        self._waits_begun += [name] if holds_up and end + wait > 0 and not is_as_planned else []
        start = last.starts if last and last.starts < end else end - 1
        return named.model_copy(
            update={"machine": op.machine, "start": week.clock.iso(start), "end": week.clock.iso(end)}
        )

    def _is_news(self, step: StepProgress, progress: OrderProgress) -> bool:
        """Of a step that no plan has: whether its wait may still hold up work, for all that anything shows."""
        order, previous = progress.order, self._previous
        if previous and _was_over(previous, order.id, step.part) and not self._waits_longer(previous, order, step.part):
            return False
        return any(later.left and not (later.good or later.run) for later in _followers(step, progress))

    def _waits_longer(self, previous: Previous, order: Order, part: PartName) -> bool:
        """Whether a step's wait has been lengthened since the previous plan, which saw it end."""
        if (job := previous.week.job.get(order.id)) is None:
            return False
        if order.id not in self._orders_before:
            self._orders_before[order.id] = order_of(self._shop, job)
        before = self._orders_before[order.id].stages.get(part)
        return before is not None and order.stages[part].wait_hours > before.wait_hours

    def warnings(self) -> list[str]:
        fates = {
            "each one's wait counts from its machine's last open moment before this plan": self._waits_begun,
            "with no earlier plan their waits are taken to be over": self._waits_skipped,
        }
        fact, way_out = "nothing says when these steps ended", "to correct that, report the finish with its time"
        named = {fate: listing(names, most=_MOST_NAMED) for fate, names in fates.items() if names}
        return [f"{fact}, so {fate}: {names}; {way_out}" for fate, names in named.items()]
