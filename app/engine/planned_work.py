"""Sorts the previous plan's work: what stays frozen, what is over, and what is to be planned again."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from plantsched.app.engine import history
from plantsched.app.engine.assumed import AssumedWork
from plantsched.app.engine.assumed_shares import within_the_counts, within_their_supply
from plantsched.app.engine.carried import Carried, Previous
from plantsched.app.engine.closed_time import around_closed_time, as_far_as_begun, planned_again, was_counted_too_soon
from plantsched.app.engine.displacing import Cause, displaced, displaced_warnings, named
from plantsched.app.engine.facts import Facts
from plantsched.app.engine.materials.drawn import MaterialDrawn
from plantsched.app.engine.overruled import lacks_its_step
from plantsched.app.engine.pushing_back import pushed_back
from plantsched.app.engine.recorded_steps import recorded_steps
from plantsched.app.engine.restaffing.applying import Restaffing
from plantsched.app.planning.clock import from_hours
from plantsched.app.planning.faults import listing
from plantsched.app.planning.problem import Problem
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation
from plantsched.app.planning.week import part_key
from plantsched.app.shops.shop import AnyShop


class PlannedWork:
    """`week` is the new plan's, with nothing frozen yet. `reused` is the work of orders whose ids others have now."""

    def __init__(
        self,
        shop: AnyShop,
        problem: Problem,
        week: AnyWeek,
        previous: Previous | None,
        work: Sequence[Carried],
        reused: Sequence[Carried],
        facts: Facts,
        assumed: AssumedWork,
        warnings: list[str],
    ) -> None:
        self._shop, self._problem, self._week, self._previous = shop, problem, week, previous
        self._work, self._facts, self._assumed, self._warnings = work, facts, assumed, warnings
        self._freeze = from_hours(previous.freeze_hours) if previous else 0
        # The planned work that stays frozen, that only tells what its machine holds, and that is still to be done.
        self.kept: list[Carried] = []
        self.past = [item for item in reused if not item.op.reported and problem.progress == "assumed"]
        self.open: list[Carried] = []
        self.delayed: list[Carried] = []  # of the open work, what was frozen behind work that ends later
        self.restored: list[Carried] = []  # of the kept work, what an earlier plan had seen to its end

    def is_known(self, op: Operation) -> bool:
        return op.job in self._week.job and all(machine in self._week.machine for machine in op.machines)

    def lost_their_machines(self) -> list[str]:
        """The orders of which all planned work was on machines that the plant no longer has."""
        placed = {item.op.job for item in self._work if self.is_known(item.op)}
        planned = dict.fromkeys(item.op.job for item in self._work)
        return [job for job in planned if job in self._week.job and job not in placed]

    def with_nothing_open(self) -> list[str]:
        """The open orders that have none of their planned work left."""
        still_open = {item.op.job for item in self.open}
        planned = dict.fromkeys(item.op.job for item in self._work if self.is_known(item.op))
        return [job for job in planned if job not in still_open]

    def has_lost_steps(self) -> bool:
        """A finished step may just leave an export, and what follows it can then move up."""
        return any(item.op.job in self._week.job and lacks_its_step(self._week, item.op) for item in self._work)

    def _is_open(self, op: Operation) -> bool:
        """Whether the plant still has an operation's job, step and machines, and the ledger has any of it left."""
        if not self.is_known(op):
            return False
        return (
            not lacks_its_step(self._week, op) and self._facts.left.get(op.job, {}).get(part_key(op.lot_or_part)) != 0
        )

    def _without_parts(self) -> set[Carried]:
        """Begun work that follows an order which the previous plan did not have, as after a mistaken finish."""
        jobs, before = self._week.job, self._previous.week.job if self._previous else {}
        new = {job.id for job in self._problem.jobs if job.id in jobs and job.id not in before}
        new -= {job.id for job in self._problem.jobs if job.actuals and job.actuals.has_rework}
        begun = (item for item in self._work if item.op.opens < 0 and self._is_open(item.op)) if new else ()
        return {item for item in begun if not new.isdisjoint(jobs[item.op.job].parts_for(item.op.part))}

    def sort(self, restaffing: Restaffing | None, material: MaterialDrawn | None) -> None:
        week, facts = self._week, self._facts
        superseded = history.superseded(self._work, facts)
        placed = {item for fact in facts.every if fact.is_in_the_plan and not fact.is_partial for item in fact.planned}
        is_open = {item: self._is_open(item.op) for item in self._work}
        self.open = [item for item in self._work if is_open[item] and item not in placed and not item.op.is_partial]
        restored = self._assumed.no_longer_wanted([item for item in self.open if item not in superseded])
        unreported = [item for item in self._work if item not in superseded and item not in restored]
        unfinished = [item for item in self.open if item in superseded]
        in_turn = [item for item in unreported if is_open[item] or not self.is_known(item.op)]
        recorded = recorded_steps(self._shop, self._problem, week, self._previous, unreported, facts, self._assumed)
        causes = displaced(self._problem, in_turn, unfinished, facts, recorded, self._freeze, self._without_parts())
        delayed = (item for item, cause in causes.items() if cause is Cause.DELAYED and is_open[item])
        self.delayed = [item for item in delayed if self._freeze and item.op.opens < self._freeze]
        lost = {item: cause for item, cause in causes.items() if item not in self.delayed}
        facts.warnings += displaced_warnings(self._problem, lost, facts, self._freeze)
        for item in unreported:
            op = item.op
            if not is_open[item] and item not in causes:
                self.past.append(item)
                missing = [machine for machine in op.machines if machine not in week.machine]
                if missing and op.job in week.job and op.opens < self._freeze:
                    self._warnings.append(planned_again(op, f"the plant no longer has {listing(missing)}"))
        frozen = _within([item for item in unreported if is_open[item] and item not in causes], self._freeze)
        for item in frozen:
            item.fill_in()
        self.kept = list(self._assumed.brought_up_to_date(frozen))
        if self._previous:
            before, longer = self._previous.week, self._assumed.longer
            unable = restaffing.hand_over_setups(self.kept) if restaffing else {}
            unable |= material.waiting_for_receipts([*self.past, *self.kept]) if material else {}
            self.kept = around_closed_time(week, before, self.kept, longer, unable, self._warnings)
            self.kept = within_their_supply(self.kept, facts, self._previous, self._warnings)
            self.kept = within_the_counts(self.kept, facts, self._previous, self._warnings)
        # Work that began counts for what the machines hold, even if its job has since been done, held or deleted.
        self.past += frozen
        self.restored, self.kept = restored, restored + self.kept

    def push_back(self, week: AnyWeek) -> None:
        """Freeze again what is `delayed`, as far as it can keep its turn in the new week."""
        timed = pushed_back(self._shop, week, self.delayed, self._freeze)
        lost = {item: Cause.DELAYED for item in self.delayed if item not in timed}
        self._warnings += displaced_warnings(self._problem, lost, self._facts, self._freeze)
        if later := [op for item, op in timed.items() if op.starts > item.op.starts]:
            fact = "these jobs stay frozen, but begin later, behind work that ends later than planned"
            self._warnings.append(f"{fact}: {named(later, self._facts)}")
        for item, op in timed.items():
            item.op, item.setup = op, None
        self.kept += timed

    def void_warnings(self) -> set[str]:
        """Those that give a new length or end to work which has not stayed frozen after all."""
        said = [*self._assumed.resized.items(), *((item, item.delay) for item in self._work if item.delay)]
        kept = set(self.kept)
        return {text for _, text in said} - {text for item, text in said if item in kept}

    def begun(self) -> list[Operation]:
        """The assumed work, on the previous plan's clock and as far as it got."""
        begun = (item for item in self.past if item.op.opens < 0 and not item.is_behind)
        return [as_far_as_begun(self._week, self._previous.week, item) for item in begun] if self._previous else []

    def stopped_setups(self) -> list[Operation]:
        """The work whose changeover the previous plan has counted too soon. Only each machine's last can be undone."""
        if (previous := self._previous) is None:
            return []
        stopped = [item.op for item in self.past if was_counted_too_soon(self._week, previous.week, item)]
        loads = {(op.machine, op.opens) for op in stopped}
        for machine in (machine for machine, count in Counter(machine for machine, _ in loads).items() if count > 1):
            fact = f"downtime has stopped several changeovers on {machine} that an earlier plan had counted as done"
            self._warnings.append(f"{fact}, and only the last is undone; replan from a plan that was made before them")
        return stopped

    def has_drawn(self, item: Carried) -> bool:
        """Whether assumed work got as far as its run, whether it stays frozen or not."""
        if item.is_behind or item in self._assumed.not_begun or self._previous is None:
            return False
        before = self._previous.week
        return as_far_as_begun(self._week, before, item).starts < self._week.clock.epoch - before.clock.epoch


def _within(items: list[Carried], freeze: int) -> list[Carried]:
    """The work that begins before `freeze`, and whatever has to run before it on its machines or in its routing."""
    frozen, taken = [], set[object]()
    backward = reversed(history.up_to_the_last_frozen(items, freeze))
    for _, together in groupby(backward, lambda item: (item.op.machines, item.op.group or item)):
        load = list(together)
        if any(item.op.opens < freeze or not taken.isdisjoint([*item.op.machines, *item.op.names]) for item in load):
            frozen += load
            taken.update(need for item in load for need in (*item.op.machines, *item.op.awaits))
    return frozen[::-1]
