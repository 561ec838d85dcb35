"""Work whose reports are all taken back is assumed to have run as it was planned, as if they had never come.

The plans that were made meanwhile have it where the reports put it, or not at all. So each hands on what was replaced.
"""

from collections.abc import Iterator, Sequence
from hashlib import sha256
from typing import Any

from plantsched.app.engine.assumed import how_it_is_made
from plantsched.app.engine.carried import Carried, Previous, earlier_by
from plantsched.app.engine.orders import order_of
from plantsched.app.ledger.progress import progress_of
from plantsched.app.ledger.remarks import work_name
from plantsched.app.planning.actuals import PartName
from plantsched.app.planning.clock import DAY, from_hours
from plantsched.app.planning.faults import listing
from plantsched.app.planning.problem import Job, Problem
from plantsched.app.planning.schedule import Operation, setup_fields
from plantsched.app.planning.week import Replaced
from plantsched.app.shops.shop import AnyShop

_REMEMBERED_FOR = 3 * DAY  # after its planned end. Each plan stores these, and mistakes are mostly found sooner
_MOST_NAMED = 12


class TakenBack:
    """`work` is the previous plan's, with what is restored in it. `handed_on` is on the new plan's clock."""

    def __init__(
        self, shop: AnyShop, problem: Problem, previous: Previous, work: Sequence[Carried], elapsed: int
    ) -> None:
        self._shop, self._jobs, self._elapsed = shop, {job.id: job for job in problem.jobs}, elapsed
        self._unreported: dict[str, set[PartName]] = {}
        self.work, self.warnings, self.handed_on = list(work), list[str](), list[Replaced[Any]]()
        if problem.progress != "assumed":
            return
        inherited = previous.week.inherited.replaced if previous.week.inherited else []
        earlier = [one for one in inherited if one.op.job in self._jobs and one.op.job not in previous.reused]
        back = [one for one in earlier if not self._is_reported(one.op)]
        self._restore(back, from_hours(previous.freeze_hours))
        for one in (*earlier, *self._newly_replaced(previous, work)):
            if self._is_reported(one.op) and one.op.ends > elapsed - _REMEMBERED_FOR:
                self.handed_on.append(one.model_copy(update={"op": earlier_by(one.op, elapsed)}))

    def _is_reported(self, op: Operation) -> bool:
        """Whether the floor's reports say anything of it, if only through a later step."""
        job = self._jobs[op.job]
        if not (job.actuals and job.is_open):
            return job.actuals is not None
        if job.id not in self._unreported:
            steps = progress_of(order_of(self._shop, job)).parts
            self._unreported[job.id] = {step.part for step in steps if step.state == "waiting" and step.left}
        return op.lot_or_part not in self._unreported[job.id]

    def _newly_replaced(self, previous: Previous, work: Sequence[Carried]) -> Iterator[Replaced[Any]]:
        """A loom's lots and loads are left out, since each plan shares their units out anew."""
        then = previous.week.inherited
        with_actuals = {job.id: job for job in previous.week.given.jobs if self._jobs.get(job.id, job).actuals}
        known = {one.op.key for one in then.replaced} if then else set()
        for old in (item.old for item in work if item.op.job in with_actuals and item.op.job in self._jobs):
            if not (old.reported or old.units or old.group or old.key in known):
                op = old.model_copy(update=setup_fields(None) | {"setup_crew": None, "notes": []})
                yield Replaced[Any](op=op, made_as=self._fingerprint(with_actuals[old.job]))

    def _fingerprint(self, job: Job) -> str:
        return sha256(repr(how_it_is_made(self._shop.job)(job)).encode()).hexdigest()[:12]

    def _restore(self, back: Sequence[Replaced[Any]], freeze: int) -> None:
        begun = [one for one in back if one.op.starts < self._elapsed and self._jobs[one.op.job].is_open]
        keys, lost = {one.op.key for one in back}, []
        fixed = [item.old for item in self.work if item.op.opens < freeze and item.op.key not in keys] if begun else []
        for one in begun:
            op = one.op.model_copy(update={"frozen": one.op.starts < 0})
            if one.made_as != self._fingerprint(self._jobs[op.job]) or any(_clashes(op, other) for other in fixed):
                lost.append(work_name(op.job, op.part_field, op.lot_or_part))
            else:
                others = (item for item in self.work if item.op.key != op.key)
                self.work = sorted([*others, Carried(op, earlier_by(op, self._elapsed), None)], key=_start)
        if lost:
            fact = "this work's reports were taken back, but its order has changed or other work has had its time"
            self.warnings.append(f"{fact}, so it is planned again in full: {listing(lost, most=_MOST_NAMED)}")


def _start(item: Carried) -> int:
    return item.op.starts


def _clashes(op: Operation, other: Operation) -> bool:
    shares_a_resource = not set(op.resources).isdisjoint(other.resources) and op.starts < other.ends
    return other.starts < op.ends and (shares_a_resource or not set(op.names).isdisjoint(other.awaits))
