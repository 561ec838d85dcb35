"""Work whose reports are taken back is assumed to have run as it was planned, as if they had never come.

The plans that were made meanwhile have it where the reports put it, or not at all. So each hands on what was replaced.
A loom's lots and loads are left out, since each plan shares their units out anew.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from hashlib import sha256
from typing import Any

from plantsched.app.engine.assumed import how_it_is_made
from plantsched.app.engine.carried import Carried, Previous, earlier_by
from plantsched.app.engine.orders import order_of
from plantsched.app.ledger.progress import progress_of
from plantsched.app.ledger.remarks import work_name
from plantsched.app.planning.clock import DAY, from_hours
from plantsched.app.planning.faults import listing
from plantsched.app.planning.problem import Problem
from plantsched.app.planning.schedule import Operation, TaskKey, setup_fields
from plantsched.app.planning.week import Replaced
from plantsched.app.shops.shop import AnyShop

_REMEMBERED_FOR = 3 * DAY  # each plan stores this work, and mistakes are mostly found sooner
_MOST_NAMED = 12


class TakenBack:
    """`work` is the previous plan's, with what is restored in it. `handed_on` is on the new plan's clock."""

    def __init__(
        self, shop: AnyShop, problem: Problem, previous: Previous, work: Sequence[Carried], elapsed: int
    ) -> None:
        self._shop, self._previous, self._elapsed = shop, previous, elapsed
        self._jobs = {job.id: job for job in problem.jobs if job.id not in previous.reused}
        self._making, self._breakdowns = how_it_is_made(shop.job), _breakdowns(problem)
        self._breakdowns_before = _breakdowns(previous.week.given)
        self.work, self.warnings, self.handed_on = list(work), list[str](), list[Replaced[Any]]()
        if problem.progress != "assumed":
            return
        earlier = defaultdict[str, list[Replaced[Any]]](list)
        for one in previous.week.inherited.replaced if previous.week.inherited else ():
            if one.job in self._jobs:
                earlier[one.job].append(one)
        self._restore([pair for own in earlier.values() for pair in self._taken_back(own)])
        for one in (*(one for own in earlier.values() for one in own), *self._newly_replaced(work)):
            if one.at > elapsed - _REMEMBERED_FOR and not self._is_as_then(one):
                moved = {"at": one.at - elapsed, "operations": [earlier_by(op, elapsed) for op in one.operations]}
                self.handed_on.append(one.model_copy(update=moved))

    def _is_as_then(self, one: Replaced[Any]) -> bool:
        return one.reports == _fingerprint(self._jobs[one.job].actuals) and one.breakdowns in (None, self._breakdowns)

    def _newly_replaced(self, work: Sequence[Carried]) -> Iterator[Replaced[Any]]:
        """The unreported work of each order that has other reports than the previous plan knew of.

        A new breakdown may reach any order that is assumed to have begun.
        """
        before = {job.id: job for job in self._previous.week.given.jobs if job.id in self._jobs}
        reported = {name for name, job in before.items() if job.actuals != self._jobs[name].actuals}
        is_new = self._breakdowns != self._breakdowns_before
        begun = {item.op.job for item in work if item.op.starts < 0 and not item.op.reported} if is_new else set()
        own: dict[str, list[Operation]] = {name: [] for name in before if name in reported or name in begun}
        for op in (item.old for item in work if item.op.job in own and item.op.starts < _REMEMBERED_FOR):
            if not (op.reported or op.units or op.group):
                own[op.job].append(op.model_copy(update=setup_fields(None) | {"setup_crew": None, "notes": []}))
        for name, operations in own.items():
            marks = {"reports": _fingerprint(before[name].actuals), "made_as": _fingerprint(self._making(before[name]))}
            if operations:
                breakdowns = None if name in reported else self._breakdowns_before
                yield Replaced[Any](job=name, at=self._elapsed, operations=operations, breakdowns=breakdowns, **marks)

    def _taken_back(self, own: Sequence[Replaced[Any]]) -> Iterator[tuple[Operation, bool]]:
        """An order's work that is to be assumed again, each with whether the order is still made in the same way.

        That is all of it if its reports are what they were then, and otherwise each step that has lost all of its own.
        """
        job = self._jobs[own[0].job]
        if not job.is_open:
            return
        made_as = _fingerprint(self._making(job))
        if as_then := next(filter(self._is_as_then, own), None):
            yield from ((op, as_then.made_as == made_as) for op in as_then.operations)
            return
        unreported = {step.part for step in progress_of(order_of(self._shop, job)).parts if step.state == "waiting"}
        lost = unreported & {op.lot_or_part for op in self._previous.week.frozen if op.reported and op.job == job.id}
        latest = {op.lot_or_part: (op, one.made_as == made_as) for one in own for op in one.operations}
        yield from (pair for part, pair in latest.items() if part in lost)

    def _restore(self, back: Sequence[tuple[Operation, bool]]) -> None:
        """Work that neither plan has begun by now stays where the later one has it."""
        moved_up = {item.op.key for item in self.work if item.op.opens < 0 and not item.op.reported} if back else set()
        begun = [(op, is_alike) for op, is_alike in back if op.starts < self._elapsed or op.key in moved_up]
        if not begun:
            return
        keys, freeze = {op.key for op, _ in begun}, from_hours(self._previous.freeze_hours)
        fixed = [item.old for item in self.work if item.op.opens < freeze and item.op.key not in keys]
        restored, lost = dict[TaskKey, Carried](), list[Operation]()
        for op, is_alike in sorted(begun, key=lambda pair: pair[0].starts):
            if not is_alike or any(_clashes(op, other) for other in fixed) or any(_feeds(one, op) for one in lost):
                lost.append(op)
            else:
                op = op.model_copy(update={"frozen": op.starts < 0})
                restored[op.key] = Carried(op, earlier_by(op, self._elapsed), None)
        still_planned = {item.old.key for item in self.work if item.old.ends > 0}
        assumed = (one.old for one in restored.values() if one.old.ends > 0 > one.op.starts)
        unseen = [op for op in assumed if op.key not in still_planned]
        others = [item for item in self.work if item.op.key not in restored]
        self.work = sorted([*others, *restored.values()], key=lambda item: item.op.starts)
        lost = [op for op in lost if op.key not in moved_up]
        self._warn(lost, "is planned again, since its order has changed or other work has had its time")
        if self._elapsed:
            self._warn(unseen, "is assumed to have run, though the last plan left it out; report how far it is")

    def _warn(self, work: Sequence[Operation], fate: str) -> None:
        if names := listing((work_name(op.job, op.part_field, op.lot_or_part) for op in work), most=_MOST_NAMED):
            self.warnings.append(f"reports were taken back, and this work {fate}: {names}")


def _fingerprint(value: object) -> str:
    return sha256(repr(value).encode()).hexdigest()[:12]


def _breakdowns(problem: Problem) -> str:
    return _fingerprint([(one.id, stop.start) for one in problem.machines for stop in one.downtime if stop.reported])


def _feeds(op: Operation, other: Operation) -> bool:
    return not set(op.names).isdisjoint(other.awaits)


def _clashes(op: Operation, other: Operation) -> bool:
    shares_a_resource = not set(op.resources).isdisjoint(other.resources) and op.starts < other.ends
    return other.starts < op.ends and (shares_a_resource or _feeds(op, other))
