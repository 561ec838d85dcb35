"""How far each step of an order is, from the order's record, its product and its `actuals`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from typing import Literal

from plantsched.app.planning.actuals import PartName, ReportedOperation, Stage

StepState = Literal["waiting", "setting_up", "running", "paused", "done"]
OrderState = Literal["waiting", "running", "done"]

_ONLY_RUN: Mapping[PartName, Stage] = {None: Stage()}
_DUST = 1e-9  # a rest below this many units is what is left of adding fractions up


@dataclass(frozen=True, slots=True)
class Order:
    """All that the ledger needs of an order. With no `stages` it is one run, unless it `is_shared_out`."""

    id: str
    quantity: float | None
    quantity_done: float = 0  # units that are through every step
    status: str = "open"
    stages: Mapping[PartName, Stage] = field(default_factory=dict)
    is_shared_out: bool = False  # lots or loads each make some of its units
    runs: Sequence[ReportedOperation] = ()
    has_ended: bool = False  # the floor has finished it as a whole
    set_up: Mapping[str, str | None] = field(default_factory=dict)  # the dies and labels of an order that is one run


@dataclass(slots=True)
class StepProgress:
    """One run, coat, step, lot or share of a load. An order with no quantity counts as one unit."""

    part: PartName
    state: StepState
    run: ReportedOperation | None = None
    name: str | None = None
    required: float = 0  # the units that it is given
    good: float = 0
    scrap: float = 0
    left: float = 0  # the units that still need machine time
    waits: bool = False  # a step before it has units left, so it cannot end yet
    at_hand: float = 0  # of the units that are left, those that have come from the steps before it
    lost: float = 0  # the units that it was given and does not pass on, or will not once nothing is left before it
    is_missed_scan: bool = False  # it is done only because a later step has reports
    supply: float | None = None  # what the steps before it pass on; None for a first step, which makes its scrap again
    shown_by: ReportedOperation | None = None  # the later step whose reported count gives `good`, if it is no own count

    @property
    def is_rework(self) -> bool:
        return self.run is not None and self.run.is_rework and self.state != "done"


@dataclass(slots=True)
class OrderProgress:
    order: Order
    state: OrderState
    steps: list[StepProgress]  # each after those that feed it
    good: float  # units that are through every step
    short_quantity: float = 0
    strays: Sequence[ReportedOperation] = ()  # reported on steps that the routing does not have
    is_closed_early: bool = False  # its record says done, while the floor's counts stop short and have no finish

    @property
    def has_work_left(self) -> bool:
        return any(step.left for step in self.steps)

    def share_left(self, step: StepProgress) -> float:
        """What is left of a step, as a share of its time for the order's whole quantity."""
        return step.left / (self.order.quantity or 1)


def progress_of(order: Order) -> OrderProgress:
    return _of_shares(order) if order.is_shared_out else _Flow(order).progress()


def _state_of(run: ReportedOperation | None) -> StepState:
    if run is None:
        return "waiting"
    if run.end is not None:
        return "done"
    if run.paused_at is not None:
        return "paused"
    return "setting_up" if run.is_setting_up else "running"


def _is_closed(order: Order) -> bool:
    return order.has_ended or order.status in ("done", "cancelled")


def _is_closed_early(order: Order, good: float, expected: float) -> bool:
    """Nothing says whether the rest was made, so nobody knows what such an order is short."""
    is_closed_by_its_record = order.status == "done" and not order.has_ended
    return is_closed_by_its_record and bool(order.runs) and order.quantity is not None and expected - good > _DUST


def _of_shares(order: Order) -> OrderProgress:
    """What a lot or load has not made when it is finished or paused goes back to the units that wait."""
    quantity, steps = order.quantity or 1, []
    for run in order.runs:
        state, required = _state_of(run), run.quantity or 0
        good = max(0, required - run.scrap) if state == "done" and not run.is_counted else run.quantity_done
        steps.append(StepProgress(run.part, state, run, required=required, good=good, scrap=run.scrap))
    good = max(order.quantity_done, sum(step.good for step in steps))
    unmade = 0.0 if _is_closed(order) else max(0.0, quantity - good)
    for step in steps:
        if _is_closed(order):
            step.state = "done"
        elif step.state in ("setting_up", "running"):
            rejects = step.scrap if step.is_rework and step.run and step.run.batch else 0  # they do not go in again
            step.left = step.at_hand = min(unmade, max(0.0, step.required - step.good - rejects))
            unmade -= step.left
            if step.left and step.run and step.run.batch is None:  # a lot ends with its order; a load keeps its units
                step.required = step.good + step.left
    is_done = _is_closed(order) or (good >= quantity and all(step.state in ("done", "paused") for step in steps))
    overall: OrderState = "done" if is_done else "running" if steps or good else "waiting"
    if unmade > _DUST:
        steps.append(StepProgress(None, "waiting", required=unmade, left=unmade, at_hand=unmade))
    has_counts = any(step.good or step.scrap for step in steps) or good > 0
    is_short = order.has_ended and has_counts and good < quantity and all(run.is_counted for run in order.runs)
    is_early = _is_closed_early(order, good, quantity)
    return OrderProgress(order, overall, steps, good, quantity - good if is_short else 0, is_closed_early=is_early)


class _Flow:
    """Follows an order's units through its steps: backward for what they prove, then forward for what is left."""

    def __init__(self, order: Order) -> None:
        self._order, self._stages = order, order.stages or _ONLY_RUN
        self._quantity = order.quantity or 1
        self._runs: dict[PartName, ReportedOperation] = {}
        self._strays: list[ReportedOperation] = []
        parts = _in_working_order(self._stages)
        for run in order.runs:
            if (part := parts[0] if run.part is None or not order.stages else run.part) in self._stages:
                self._runs[part] = run
            else:
                self._strays.append(run)
        self._parts = parts
        self._followers: dict[PartName, list[PartName]] = defaultdict(list)
        for part in parts:
            for feeder in self._stages[part].after:
                self._followers[feeder].append(part)
        self._used: dict[PartName, float] = {}  # by step: the most units that a later one has taken from it
        self._used_by: dict[PartName, ReportedOperation | None] = {}  # the run with that count; None if a record has it
        self._is_used_up: set[PartName] = set()  # a later step has finished, and gave no count
        self._is_overtaken: set[PartName] = set()  # the floor has reported production at a later step
        # By step: the order's quantity when a later one began, and when one used it up. 0 unless it is less now.
        self._ordered_when_overtaken: dict[PartName, float] = defaultdict(float)
        self._ordered_when_used_up: dict[PartName, float] = defaultdict(float)
        self._steps: dict[PartName, StepProgress] = {}
        self._passes_on: dict[PartName, float | None] = {}  # None from cancelled steps at the head of the routing
        self._lying_ready: dict[PartName, float] = {}

    def progress(self) -> OrderProgress:
        for part in reversed(self._parts):
            self._read_later_steps(part)
        is_closed = _is_closed(self._order) or self._last_steps_are_finished()
        for part in self._parts:
            self._steps[part] = self._step(part, is_closed)
        steps, lasts = list(self._steps.values()), [part for part in self._parts if not self._followers.get(part)]
        has_begun = self._order.runs or any(step.good or step.state != "waiting" for step in steps if step.required)
        is_done = all(step.state == "done" for step in steps)
        delivers = min(self._quantity if (units := self._passes_on[part]) is None else units for part in lasts)
        is_counted = self._order.quantity is not None
        is_short = is_counted and self._order.status != "cancelled" and self._quantity - delivers > _DUST
        good = min(self._lying_ready[part] for part in lasts) if is_counted else 0
        is_early = _is_closed_early(self._order, good, delivers)
        return OrderProgress(
            self._order,
            "done" if is_done else "running" if has_begun else "waiting",
            steps,
            good=good,
            short_quantity=round(self._quantity - delivers, 9) if is_short and not is_early else 0,
            strays=self._strays,
            is_closed_early=is_early,
        )

    def _counts(self, part: PartName) -> tuple[float, float]:
        """The good and the scrapped units that the floor or the record gives for a step itself."""
        run = self._runs.get(part)
        if self._order.quantity is None:
            return 0, 0
        return max(run.quantity_done if run else 0, self._stages[part].quantity_done), run.scrap if run else 0

    def _read_later_steps(self, part: PartName) -> None:
        self._used[part], self._used_by[part] = 0, None
        for later in self._followers.get(part, ()):
            is_sample = self._stages[later].is_sample  # its own reports say nothing of the other steps
            run, (good, scrap) = (None, (0.0, 0.0)) if is_sample else (self._runs.get(later), self._counts(later))
            if (used := max(good, self._used[later]) + scrap) > self._used[part]:
                own = run if run and run.quantity_done == good else None
                self._used[part], self._used_by[part] = used, self._used_by[later] if self._used[later] > good else own
            was_finished = run is not None and (run.end is not None or run.is_rework)
            if later in self._is_used_up or (run and was_finished and not run.is_counted):
                self._is_used_up.add(part)
            has_produced = run is not None and (was_finished or run.start is not None or run.reported_at is not None)
            if later in self._is_overtaken or has_produced:
                self._is_overtaken.add(part)
            overtaken, used_up = self._ordered_when_overtaken, self._ordered_when_used_up
            overtaken[part] = max(overtaken[part], overtaken[later], run.ordered_at_start if run else 0)
            used_up[part] = max(
                used_up[part], used_up[later], run.ordered_at_finish if run and not run.is_counted else 0
            )

    def _made_for(self, part: PartName) -> float:
        """The quantity that a step has worked to, if it is through with no count. A cut since then unmakes nothing."""
        run, then = self._runs.get(part), [self._quantity, self._ordered_when_used_up[part]]
        if run is not None:
            then += [run.ordered_at_finish, min(run.previous_count, run.ordered_at_start)]
        if run is None or (run.start is None and run.reported_at is None):  # its scans were missed, or came late
            then.append(self._ordered_when_overtaken[part])
        return max(then)

    def _last_steps_are_finished(self) -> bool:
        if any(run.is_rework and run.end is None for run in self._runs.values()):  # it was begun after their finish
            return False
        return all(_state_of(self._runs.get(part)) == "done" for part in self._parts if not self._followers.get(part))

    def _step(self, part: PartName, is_closed: bool) -> StepProgress:
        stage, run, quantity = self._stages[part], self._runs.get(part), self._quantity
        feeders = [self._steps[feeder] for feeder in stage.after]
        supply = min((units for one in stage.after if (units := self._passes_on[one]) is not None), default=None)
        waits = not is_closed and any(feeder.left or feeder.waits for feeder in feeders)
        arrived = min((self._lying_ready[feeder] for feeder in stage.after), default=quantity)
        if stage.status == "cancelled":
            self._passes_on[part], self._lying_ready[part] = supply, arrived
            return StepProgress(part, "done", run if _state_of(run) == "done" else None, stage.name, waits=waits)

        (counted, scrap), made_for = self._counts(part), self._made_for(part)
        if stage.is_sample:  # it has its whole time until it is through, whatever the other steps have made
            pieces, state = quantity * stage.pieces_each, _state_of(run)
            is_through = is_closed or state == "done" or stage.status == "done" or counted + _DUST >= pieces
            self._passes_on[part] = supply
            self._lying_ready[part] = arrived if is_through else min(arrived, max(self._used[part], arrived - pieces))
            state, good, left = ("done", counted or made_for, 0.0) if is_through else (state, counted, quantity)
            at_hand = 0 if waits else left
            return StepProgress(part, state, run, stage.name, quantity, good, scrap, left, waits, at_hand)

        # A first step makes its scrap again. A later one has only what it is given.
        made_if_through = made_for if supply is None else max(0, min(made_for, supply - scrap))
        reachable = min(quantity, made_if_through)
        required = quantity if supply is None else min(quantity, supply)
        good = max(counted, self._used[part], self._order.quantity_done if self._order.quantity else 0)
        state, is_rework = _state_of(run), run is not None and run.is_rework and run.end is None
        was_finished = state == "done" or is_rework or stage.status == "done"
        is_missed_scan = run is None and not was_finished and part in self._is_overtaken
        has_count = stage.quantity_done > 0 if run is None or not (state == "done" or is_rework) else run.is_counted
        gave_a_count = was_finished and has_count and (counted > 0 or scrap > 0)
        if not gave_a_count and (was_finished or part in self._is_used_up):
            good = max(good, made_if_through)
        elif is_missed_scan:
            good = max(good, min(made_if_through, arrived) if waits else made_if_through)

        if is_closed or is_missed_scan or (was_finished and not is_rework) or (not required and not waits):
            state, left = "done", 0.0
        elif is_rework:
            left = required
        else:
            left = reachable - good if reachable - good > _DUST else 0.0
        self._passes_on[part] = good if gave_a_count and not waits else max(good, reachable)
        self._lying_ready[part] = 0 if is_rework else min(good, arrived) if waits else good
        at_hand = left if not waits else max(0, arrived - good - scrap)
        at_hand = 0 if waits and at_hand >= left else at_hand  # its last unit always follows theirs
        lost = max(0, required - (good if gave_a_count else max(good, reachable)))
        shown_by = self._used_by[part] if counted < good == self._used[part] else None
        counts = required, good, scrap, left, waits, at_hand, lost
        return StepProgress(part, state, run, stage.name, *counts, is_missed_scan, supply, shown_by)


def _in_working_order(stages: Mapping[PartName, Stage]) -> list[PartName]:
    def is_listed_in_order() -> Iterator[bool]:
        seen: set[PartName] = set()
        for part, stage in stages.items():
            yield seen.issuperset(stage.after)
            seen.add(part)

    if all(is_listed_in_order()):
        return list(stages)
    return list(TopologicalSorter({part: stage.after for part, stage in stages.items()}).static_order())
