"""Work whose reports are taken back is assumed to have run as it was planned, as if they had never come.

The plans that were made meanwhile have it where the reports put it, or not at all. So each hands on what was replaced.
A loom's lots are left out, since each plan shares their units out anew.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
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
from plantsched.app.planning.week import Replaced, Week, part_key
from plantsched.app.shops.shop import AnyShop

_REMEMBERED_FOR = 3 * DAY  # each plan stores this work, and mistakes are mostly found sooner
_MOST_NAMED = 12
_MOST_RIVALS = 4  # orders with new reports on an order's machines. More are hardly all mistakes
_SHARES = ("reach", "assumed")  # the fields of an `Inheritance` that an unreported step's length goes by


class TakenBack:
    """`previous` and its `work` have what is restored in them. `handed_on` is on the new plan's clock."""

    def __init__(
        self, shop: AnyShop, problem: Problem, previous: Previous, work: Sequence[Carried], elapsed: int
    ) -> None:
        self._shop, self.previous, self._elapsed = shop, previous, elapsed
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
        known = [*(one for own in earlier.values() for one in own), *self._newly_replaced(work)]
        if back := [pair for own in earlier.values() for pair in self._taken_back(own)]:
            self._restore(back)
        for one in known:
            if one.at > elapsed - _REMEMBERED_FOR and not self._is_as_then(one):
                moved = {"at": one.at - elapsed, "operations": [earlier_by(op, elapsed) for op in one.operations]}
                self.handed_on.append(one.model_copy(update=moved))

    def _is_as_then(self, one: Replaced[Any]) -> bool:
        jobs = self._jobs
        is_back = all(name in jobs and _fingerprint(jobs[name].actuals) == then for name, then in one.reports.items())
        return is_back and one.breakdowns in (None, self._breakdowns)

    def _newly_replaced(self, work: Sequence[Carried]) -> Iterator[Replaced[Any]]:
        """The unreported work of each order that has other reports than the previous plan knew of.

        An order that is assumed to have begun is also reached by a new breakdown, and by reports on its machines.
        """
        before = {job.id: job for job in self.previous.week.given.jobs if job.id in self._jobs}
        reported = {name for name, job in before.items() if job.actuals != self._jobs[name].actuals}
        is_new, on_machine = self._breakdowns != self._breakdowns_before, defaultdict[object, set[str]](set)
        for name in reported:
            for run in actuals.each_operation() if (actuals := self._jobs[name].actuals) else ():
                on_machine[run.machine].add(name)
        rivals = {name: set[str]() for name in reported}
        for op in (item.op for item in work if item.op.starts < 0 and not item.op.reported):
            if op.job in before and op.job not in reported and (is_new or on_machine[op.machine]):
                rivals.setdefault(op.job, set()).update(() if is_new else on_machine[op.machine])
        own: dict[str, list[Operation]] = {name: [] for name in before if name in rivals}
        for op in (item.old for item in work if item.op.job in own and item.op.starts < _REMEMBERED_FOR):
            if not op.reported and (op.group or not op.units):
                own[op.job].append(op.model_copy(update=setup_fields(None) | {"setup_crew": None, "notes": []}))
        then = self.previous.week.inherited
        for name, operations in (pair for pair in own.items() if pair[1] and len(rivals[pair[0]]) <= _MOST_RIVALS):
            yield Replaced[Any](
                job=name,
                at=self._elapsed,
                operations=operations,
                shares={field: getattr(then, field).get(name, {}) for field in _SHARES} if then else {},
                reports={one: _fingerprint(before[one].actuals) for one in (name, *sorted(rivals[name]))},
                made_as=_fingerprint(self._making(before[name])),
                breakdowns=self._breakdowns_before if is_new and name not in reported else None,
            )

    def _taken_back(self, own: Sequence[Replaced[Any]]) -> Iterator[tuple[Operation, Replaced[Any]]]:
        """An order's work that may be assumed again, each with the record that it is from.

        That is all of it if its reports are what they were then, and otherwise each step that has lost all of its own.
        """
        job = self._jobs[own[0].job]
        if not job.is_open:
            return
        if as_then := next(filter(self._is_as_then, own), None):
            yield from ((op, as_then) for op in as_then.operations)
            return
        unreported = {step.part for step in progress_of(order_of(self._shop, job)).parts if step.state == "waiting"}
        lost = unreported & {op.lot_or_part for op in self.previous.week.frozen if op.reported and op.job == job.id}
        latest = {op.lot_or_part: (op, one) for one in own for op in one.operations if not op.units}
        yield from (pair for part, pair in latest.items() if part in lost)

    def _restore(self, back: Sequence[tuple[Operation, Replaced[Any]]]) -> None:
        """Since the replan that replaced it, the floor has had another plan. So only work from before then comes back.

        A step that the later plan has begun too soon after such work goes back to its old time too.
        """
        begun = {_run(item.old): item.old for item in self.work if item.op.opens < 0 and not item.op.reported}
        back = [(op, source) for op, source in back if not (op.group and _is_still_in(op, begun.get(_run(op))))]
        wanted: dict[object, tuple[Operation, Replaced[Any]]] = {}
        for op, source in sorted(back, key=lambda pair: pair[0].starts):
            feeders = (one for one, _ in wanted.values() if _feeds(one, op))
            later = begun.get(_run(op))
            if op.starts < source.at or (later and any(later.starts < one.ends for one in feeders)):
                wanted[_run(op)] = op, source
        freeze = from_hours(self.previous.freeze_hours)
        taken_back = {_run(op) for op, _ in back} - begun.keys() | wanted.keys()
        as_then = {job for _, source in back if self._is_as_then(source) for job in source.reports}
        fixed = [item.old for item in self.work if item.op.opens < freeze and _run(item.old) not in taken_back]
        fixed = [op for op in fixed if not (op.reported and op.job in as_then)]  # today's reports say where those were
        restored, lost, loaded = dict[object, Carried](), list[Operation](), Counter[TaskKey]()
        for op in (op for op in fixed if not op.reported):
            loaded[op.key] += op.units or 0
        for op, source in wanted.values():
            is_alike = source.made_as == _fingerprint(self._making(self._jobs[op.job]))
            to_load = sum(one.units or 0 for one in source.operations if one.key == op.key)
            has_no_room = loaded[op.key] + (op.units or 0) > to_load or any(_clashes(op, other) for other in fixed)
            if not is_alike or has_no_room or any(_feeds(one, op) for one in lost):
                lost.append(op)
            else:
                op = op.model_copy(update={"frozen": op.starts < 0})
                restored[_run(op)] = Carried(op, earlier_by(op, self._elapsed), None)
                loaded[op.key] += op.units or 0
        still_planned = {item.old.key for item in self.work if item.old.ends > 0}
        unseen = [one.old for one in restored.values() if one.old.ends > 0 and one.old.key not in still_planned]
        names = {one.old.group for one in restored.values() if one.old.group}
        others = [item for item in self.work if _run(item.old) not in restored]
        others = [item for item in others if item.op.group not in names or item.op.opens < freeze]
        self.work = sorted([*others, *restored.values()], key=lambda item: item.op.starts) if restored else self.work
        self.previous = _with_shares_of(self.previous, [wanted[key] for key in restored])
        lost = [op for op in lost if _run(op) not in begun]
        self._warn(lost, "is planned again, since its order has changed or other work has had its time")
        if self._elapsed:
            self._warn(unseen, "is assumed to have run, though the last plan left it out; report how far it is")

    def _warn(self, work: Sequence[Operation], fate: str) -> None:
        if names := listing((work_name(op.job, op.part_field, op.lot_or_part) for op in work), most=_MOST_NAMED):
            self.warnings.append(f"reports were taken back, and this work {fate}: {names}")


def _with_shares_of(previous: Previous, restored: Sequence[tuple[Operation, Replaced[Any]]]) -> Previous:
    """Restored work is as long as its own plan made it, so the shares of its step have to be that plan's too."""
    if not restored or (inherited := previous.week.inherited) is None:
        return previous
    fields = {field: dict(getattr(inherited, field)) for field in _SHARES}
    for op, source in restored:
        part = part_key(op.lot_or_part)
        for field, by_job in fields.items():
            by_job[op.job] = {name: share for name, share in by_job.get(op.job, {}).items() if name != part}
            by_job[op.job] |= {name: share for name, share in source.shares.get(field, {}).items() if name == part}
    keys = {op.key for op, _ in restored}
    ended = [op for op in inherited.assumed_ended if op.key not in keys]
    week = Week[Any, Any](previous.week.given, inherited.model_copy(update=fields | {"assumed_ended": ended}))
    week.remarks = previous.week.remarks
    return replace(previous, week=week)


def _fingerprint(value: object) -> str:
    return sha256(repr(value).encode()).hexdigest()[:12]


def _breakdowns(problem: Problem) -> str:
    return _fingerprint([(one.id, stop.start) for one in problem.machines for stop in one.downtime if stop.reported])


def _run(op: Operation) -> object:
    """What is the same work in two plans. An order's loads differ only in where and when they go in."""
    return (op.key, op.machine, op.starts, op.position) if op.units else op.key


def _is_still_in(op: Operation, later: Operation | None) -> bool:
    """Whether a later plan has kept work in its load."""
    return later is not None and (later.machine, later.starts) == (op.machine, op.starts)


def _feeds(op: Operation, other: Operation) -> bool:
    return not set(op.names).isdisjoint(other.awaits)


def _clashes(op: Operation, other: Operation) -> bool:
    if op.group and op.group == other.group:
        return not _is_still_in(op, other)
    shares_a_resource = not set(op.resources).isdisjoint(other.resources) and op.starts < other.ends
    return other.starts < op.ends and (shares_a_resource or _feeds(op, other))
