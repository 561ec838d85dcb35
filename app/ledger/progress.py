"""How far each step of an order is, from the order's record, its product and its `actuals`."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from typing import Literal

from plantsched.app.ledger.several_runs import SeveralRuns, hand_out, share_of
from plantsched.app.ledger.step_progress import DUST, StepProgress, state_of
from plantsched.app.ledger.yields import has_whole_pieces, pieces_needed, pieces_used
from plantsched.app.planning.actuals import PartName, ReportedOperation, Stage, share_in

OrderState = Literal["waiting", "running", "done"]

_ONLY_RUN: Mapping[PartName, Stage] = {None: Stage()}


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
class OrderProgress:
    order: Order
    state: OrderState
    steps: list[StepProgress]  # each after those that feed it
    good: float  # units that are through every step
    short_quantity: float = 0
    strays: Sequence[ReportedOperation] = ()  # reported on steps that the routing does not have
    former_runs: Sequence[ReportedOperation] = ()  # under way as a lot or load that its step no longer has
    is_closed_early: bool = False  # its record says done, while the floor's counts stop short and have no finish

    @property
    def has_work_left(self) -> bool:
        return any(step.left for step in self.steps)

    @property
    def runs(self) -> list[StepProgress]:
        """Its steps, with their lots or reported loads in place of those that have several."""
        return [one for step in self.steps for one in step.lots or (step.loads if step.is_in_loads else [step])]

    @property
    def parts(self) -> list[StepProgress]:
        """Its steps and their lots: all that has a rest of its own."""
        return [one for step in self.steps for one in (step, *step.lots)]

    def shared_out(self) -> Iterator[tuple[PartName, float, Sequence[StepProgress]]]:
        """For the order or each step whose units are shared out: its good ones, and the shares that were reported."""
        if self.order.is_shared_out:
            yield None, self.good, [one for one in self.steps if one.run]
        yield from ((step.part, step.good, step.loads) for step in self.steps if step.is_in_loads)


def progress_of(order: Order) -> OrderProgress:
    return _of_shares(order) if order.is_shared_out else _Flow(order).progress()


def _is_closed(order: Order) -> bool:
    return order.has_ended or order.status in ("done", "cancelled")


def _is_closed_early(order: Order, good: float, expected: float) -> bool:
    """Nothing says whether the rest was made, so nobody knows what such an order is short."""
    is_closed_by_its_record = order.status == "done" and not order.has_ended
    return is_closed_by_its_record and bool(order.runs) and order.quantity is not None and expected - good > DUST


def _of_shares(order: Order) -> OrderProgress:
    """What a lot or load has not made when it is finished or paused goes back to the units that wait."""
    quantity, steps = order.quantity or 1, [share_of(run.part, run, run.quantity or 0) for run in order.runs]
    good = max(order.quantity_done, sum(step.good for step in steps))
    unmade = hand_out(steps, 0.0 if _is_closed(order) else max(0.0, quantity - good), _is_closed(order))
    is_done = _is_closed(order) or (good >= quantity and all(step.state in ("done", "paused") for step in steps))
    overall: OrderState = "done" if is_done else "running" if steps or good else "waiting"
    if unmade > DUST:
        steps.append(StepProgress(None, "waiting", required=unmade, left=unmade, at_hand=unmade, whole=quantity))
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
        self._shares: dict[PartName, list[ReportedOperation]] = {}  # by step: its lots or loads that have reports
        for run in order.runs:
            if (part := parts[0] if run.part is None or None in self._stages else run.part) not in self._stages:
                self._strays.append(run)
            elif share_in(run.name)[0]:
                self._shares.setdefault(part, []).append(run)
            else:
                self._runs[part] = run
        self._is_through: set[PartName] = set()  # the steps whose lots or loads have made all, by finishes alone
        self._parts = parts
        self._followers: dict[PartName, list[PartName]] = defaultdict(list)
        for part in parts:
            for feeder in self._stages[part].after:
                self._followers[feeder].append(part)
        self._used: dict[PartName, float] = {}  # by step: the most units that a later one has taken from it
        self._used_by: dict[PartName, ReportedOperation | None] = {}  # the run with that count; None if a record has it
        self._likely_used: dict[PartName, float] = {}  # with the losses that the later steps' yields expect
        self._is_used_up: set[PartName] = set()  # a later step has finished, and gave no count
        self._is_overtaken: set[PartName] = set()  # the floor has reported production at a later step
        # By step: the order's quantity when a later one began, and when one used it up. 0 unless it is less now.
        self._ordered_when_overtaken: dict[PartName, float] = defaultdict(float)
        self._ordered_when_used_up: dict[PartName, float] = defaultdict(float)
        self._least_ordered_since: dict[PartName, float] = {}  # by step: the least for which a later one was begun
        self._steps: dict[PartName, StepProgress] = {}
        self._passes_on: dict[PartName, float | None] = {}  # None from cancelled steps at the head of the routing
        self._lying_ready: dict[PartName, float] = {}

    def _follow(self) -> None:
        for part in reversed(self._parts):
            self._read_later_steps(part)
        is_closed = _is_closed(self._order) or self._last_steps_are_finished()
        for part in self._parts:
            self._steps[part] = self._step(part, is_closed)

    def progress(self) -> OrderProgress:
        self._follow()
        self._is_through = {part for part in self._shares if self._steps[part].state == "done"}
        if self._is_through and any(step.state != "done" for step in self._steps.values()):
            self._follow()
        steps, lasts = list(self._steps.values()), [part for part in self._parts if not self._followers.get(part)]
        has_begun = self._order.runs or any(step.good or step.state != "waiting" for step in steps if step.required)
        is_done = all(step.state == "done" for step in steps)
        delivers = min(self._quantity if (units := self._passes_on[part]) is None else units for part in lasts)
        is_counted = self._order.quantity is not None
        is_short = is_counted and self._order.status != "cancelled" and self._quantity - delivers > DUST
        good = min(self._lying_ready[part] for part in lasts) if is_counted else 0
        is_early = _is_closed_early(self._order, good, delivers)
        return OrderProgress(
            self._order,
            "done" if is_done else "running" if has_begun else "waiting",
            steps,
            good=good,
            short_quantity=round(self._quantity - delivers, 9) if is_short and not is_early else 0,
            strays=self._strays,
            former_runs=[run for part in self._shares if (own := self._several_runs(part)) for run in own.strays()],
            is_closed_early=is_early,
        )

    def _counts(self, part: PartName) -> tuple[float, float]:
        """The good and the scrapped units that the floor or the record gives for a step itself."""
        run = self._runs.get(part)
        if self._order.quantity is None:
            return 0, 0
        good, scrap = max(run.quantity_done if run else 0, self._stages[part].quantity_done), run.scrap if run else 0
        several = self._several_runs(part)
        return (max(good, several.counted), max(scrap, several.scrap)) if several else (good, scrap)

    def _read_later_steps(self, part: PartName) -> None:
        self._used[part], self._used_by[part], self._likely_used[part] = 0, None, 0
        for later in self._followers.get(part, ()):
            is_sample = self._stages[later].is_sample  # its own reports say nothing of the other steps
            run, (good, scrap) = (None, (0.0, 0.0)) if is_sample else (self._runs.get(later), self._counts(later))
            if (used := max(good, self._used[later]) + scrap) > self._used[part]:
                own = run if run and run.quantity_done == good else None
                self._used[part], self._used_by[part] = used, self._used_by[later] if self._used[later] > good else own
            self._likely_used[part] = max(self._likely_used[part], self._likely_taken_by(later, good, scrap))
            was_finished = run is not None and (run.end is not None or run.is_rework)
            shares = () if is_sample else self._shares.get(later, ())
            is_filled = later in self._is_through and not all(one.is_counted for one in shares)
            if later in self._is_used_up or (run and was_finished and not run.is_counted) or is_filled:
                self._is_used_up.add(part)
            if later in self._is_overtaken or any(one and _has_produced(one) for one in (run, *shares)):
                self._is_overtaken.add(part)
            least = self._least_ordered_since
            begun_for = (one.ordered_at_start for one in (run, *shares) if one and one.ordered_at_start)
            least[part] = min(least.get(part, math.inf), least.get(later, math.inf), *begun_for)
            overtaken, used_up = self._ordered_when_overtaken, self._ordered_when_used_up
            overtaken[part] = max(overtaken[part], overtaken[later], run.ordered_at_start if run else 0)
            used_up[part] = max(
                used_up[part], used_up[later], run.ordered_at_finish if run and not run.is_counted else 0
            )

    def _proven(self, part: PartName) -> float:
        """The good units that a step must have made, by the counts of later steps and of the order."""
        return max(self._used[part], self._order.quantity_done if self._order.quantity else 0)

    def _likely_made(self, part: PartName, counted: float) -> float:
        """A step's own count holds unless it lags. Otherwise it has also made what later steps are expected to lose."""
        proven = self._proven(part)
        return counted if counted >= proven else max(proven, self._likely_used[part])

    def _likely_taken_by(self, part: PartName, counted: float, scrap: float) -> float:
        """The pieces behind a step's good ones. Where the floor reports scrap, `_used` has the true figure."""
        stage, good = self._stages[part], self._likely_made(part, counted)
        if scrap or not (stage.pieces and stage.good_pieces):
            return good
        return pieces_used(good, stage.good_pieces / stage.pieces, self._order.quantity)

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
        lasts = (part for part in self._parts if not self._followers.get(part))
        is_reworked = any(run.is_rework and run.end is None for runs in self._shares.values() for run in runs)
        through = () if is_reworked else self._is_through
        return all(state_of(self._runs.get(part)) == "done" or part in through for part in lasts)

    def _step(self, part: PartName, is_closed: bool) -> StepProgress:
        stage, run, quantity = self._stages[part], self._runs.get(part), self._quantity
        feeders = [self._steps[feeder] for feeder in stage.after]
        supply = min((units for one in stage.after if (units := self._passes_on[one]) is not None), default=None)
        waits = not is_closed and any(feeder.left or feeder.waits for feeder in feeders)
        arrived = min((self._lying_ready[feeder] for feeder in stage.after), default=quantity)
        if stage.status == "cancelled":
            self._passes_on[part], self._lying_ready[part] = supply, arrived
            return StepProgress(part, "done", run if state_of(run) == "done" else None, stage.name, waits=waits)

        (counted, scrap), made_for = self._counts(part), self._made_for(part)
        if stage.is_sample:  # it has its whole time until it is through, whatever the other steps have made
            pieces, state = quantity * stage.pieces_each, state_of(run)
            is_through = is_closed or state == "done" or stage.status == "done" or counted + DUST >= pieces
            self._passes_on[part] = supply
            self._lying_ready[part] = arrived if is_through else min(arrived, max(self._used[part], arrived - pieces))
            state, good, left = ("done", counted or made_for, 0.0) if is_through else (state, counted, quantity)
            at_hand = 0 if waits else left
            return StepProgress(
                part, state, run, stage.name, quantity, good, scrap, left, waits, at_hand, whole=quantity
            )

        # A first step makes its scrap again. A later one has only what it is given.
        pieces, wanted = stage.pieces or quantity, stage.good_pieces or quantity
        step = StepProgress(part, state_of(run), run, stage.name, scrap=scrap, waits=waits, supply=supply)
        step.whole, step.yields, made_for = pieces, wanted / pieces, made_for * wanted / quantity
        if has_whole_pieces(self._order.quantity, quantity / pieces):
            made_for = math.ceil(round(made_for, 6))
        step.required = required = pieces if supply is None else min(pieces, supply)
        if run and run.end is not None and run.pieces_then:  # a better yield since then unmakes nothing
            made_for = max(made_for, run.pieces_then)
        good, spoilt, several = max(counted, self._proven(part)), scrap, self._several_runs(part)
        is_final = counted > 0 and (step.state == "done" or stage.status == "done")
        if not (is_final or part in self._shares):
            most = wanted if supply is None else min(wanted, arrived - scrap)
            good = max(good, min(self._likely_made(part, counted), most))
        is_shown_later = counted < self._used[part] == self._proven(part)
        lacking, by_the_counts = wanted - good, good
        if several:
            in_its_runs, lost = several.add_up(step, good, math.inf if supply is None else supply - scrap)
            good, spoilt = max(good, in_its_runs), max(spoilt, lost)
            lacking = min(lacking, wanted - in_its_runs - several.carried)
        if stage.is_booking_point and run and _has_produced(run) and not waits:  # it needs no finish
            step.state = "done"
        is_reported = run is not None or bool(several and several.runs)
        expected_loss = round(required * (1 - step.yields), 9 if pieces % 1 or wanted % 1 else 0)
        made_if_through = made_for if supply is None else max(0, min(made_for, supply - max(spoilt, expected_loss)))
        reachable, is_rework = min(wanted, made_if_through), run is not None and run.is_rework and run.end is None
        was_finished = step.state == "done" or is_rework or stage.status == "done"
        is_overtaken = part in self._is_overtaken and (part in self._is_used_up or not stage.hands_on_lots)
        step.is_missed_scan = is_overtaken and not (is_reported or was_finished)
        is_ended = step.state == "done" or is_rework
        has_count = run.is_counted if run and is_ended else stage.quantity_done > 0
        gave_a_count = was_finished and has_count and (counted > 0 or scrap > 0)
        if not gave_a_count and (was_finished or part in self._is_used_up):
            good = max(good, made_if_through)
        elif step.is_missed_scan:
            good = max(good, min(made_if_through, arrived) if waits else made_if_through)

        then = self._least_ordered_since.get(part, math.inf)
        if step.is_missed_scan and then < quantity and good > max(by_the_counts, math.ceil(then * wanted / quantity)):
            step.passed_when_ordered = then

        if is_closed or step.is_missed_scan or (was_finished and not is_rework) or (not required and not waits):
            step.state = "done"
        elif is_rework:
            step.left = required
        elif gave_a_count or part not in self._is_used_up:
            unworked = math.inf if supply is None else supply - good - spoilt
            step.left = self._to_work_on(step, min(lacking, wanted - good), unworked)
        self._passes_on[part] = good if gave_a_count and not waits else max(good, reachable)
        self._lying_ready[part] = 0 if is_rework else min(good, arrived) if waits else good
        at_hand = step.left if not waits else max(0, arrived - good - spoilt)
        step.at_hand = 0 if waits and at_hand >= step.left else at_hand  # its last unit always follows theirs
        step.lost = max(0, required - expected_loss - (good if gave_a_count else max(good, reachable)))
        step.good, step.shown_by = good, self._used_by[part] if is_shown_later and good == by_the_counts else None
        if several:
            several.share_out(step)
        return step

    def _to_work_on(self, step: StepProgress, lacking: float, unworked: float) -> float:
        """The pieces that a step has to take for the good ones that it lacks, as far as it is given them."""
        pieces = pieces_needed(lacking, max(step.yields, self._stages[step.part].stated_yield), self._order.quantity)
        return left if (left := min(pieces, unworked)) > DUST else 0.0

    def _several_runs(self, part: PartName) -> SeveralRuns | None:
        stage, runs = self._stages[part], self._shares.get(part, [])
        is_shared = runs or stage.lots > 1 or stage.is_in_loads
        return SeveralRuns(part, stage, runs, self._order.quantity) if is_shared else None


def _has_produced(run: ReportedOperation) -> bool:
    return run.is_rework or any(at is not None for at in (run.start, run.reported_at, run.end))


def _in_working_order(stages: Mapping[PartName, Stage]) -> list[PartName]:
    def is_listed_in_order() -> Iterator[bool]:
        seen: set[PartName] = set()
        for part, stage in stages.items():
            yield seen.issuperset(stage.after)
            seen.add(part)

    if all(is_listed_in_order()):
        return list(stages)
    return list(TopologicalSorter({part: stage.after for part, stage in stages.items()}).static_order())
