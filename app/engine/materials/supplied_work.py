"""Which work has its material already, though it is still to be planned: rests, and work that was broken off."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from plantsched.app.engine.carried import Carried, Previous, earlier_by, in_stretches
from plantsched.app.engine.facts import Fact, Facts
from plantsched.app.ledger.step_progress import StepProgress
from plantsched.app.planning.actuals import PartName
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, setup_fields
from plantsched.app.planning.week import part_key


def has_produced(step: StepProgress) -> bool:
    """Whether the floor has reported more of it than a changeover."""
    run = step.run
    return run is not None and (not run.is_setting_up or run.start is not None or run.quantity_done > 0)


def has_worked_since(fact: Fact, moment: int) -> bool:
    """A rest that has stood paused from before then has drawn nothing since."""
    return has_produced(fact.step) and (fact.step.state != "paused" or fact.op.ends > moment)


class SuppliedWork:
    """`begun` is the work that is assumed to have started, of which the `kept` stays frozen."""

    def __init__(
        self,
        week: AnyWeek,
        previous: Previous | None,
        facts: Facts,
        begun: Sequence[Carried],
        kept: Collection[Carried],
    ) -> None:
        self._week, self._ordered = week, {job.id: job.ordered for job in week.given.jobs}
        self._previous, self._facts, self._clock = previous, facts, facts.week.clock
        self._then = previous.week.inherited if previous else None
        self._begun = [item for item in begun if item.op.job in week.job]
        self._kept = [item.op for item in self._begun if item in kept]
        since = (_until_now(item.op) for item in self._begun if item not in kept)
        self._broken_off = [op for op in (*self._broken_off_before(), *since) if not self._is_reported(op)]

    def inherited(self, assumed: Mapping[str, Collection[str]]) -> dict[str, Any]:
        """The fields of an `Inheritance`. `assumed` has the steps of which an earlier plan says a share is made."""
        drawn = defaultdict(dict, {job: dict.fromkeys(parts, 1) for job, parts in assumed.items() if parts})
        for op in (op for op in self._broken_off if op.units is None):
            drawn[op.job][part_key(op.lot_or_part)] = 1
        for job, progress in self._facts.progress.items():
            if not progress.order.is_shared_out:
                drawn[job] |= {
                    part_key(step.part): 1 for step in progress.parts if has_produced(step) and not step.is_in_loads
                }
        drawn_for = self._drawn_for(drawn)
        for (job, step), units in self._units_taken_out():
            drawn[job] |= {part_key(step): units} if units else {}
        with_any = {job: parts for job, parts in drawn.items() if parts}
        return {"drawn": with_any, "drawn_for": drawn_for, "broken_off": self._broken_off}

    def _broken_off_before(self) -> Iterator[Operation]:
        if self._previous and self._then and self._week.problem.progress == "assumed":
            elapsed = self._clock.epoch - self._previous.week.clock.epoch
            for op in self._then.broken_off:
                if op.job in self._week.job and op.job not in self._previous.reused:
                    yield earlier_by(op, elapsed)

    def _is_reported(self, op: Operation) -> bool:
        """Whether the floor has a load of its order for that time, which then says what became of its units."""
        loads = self._reported_loads(op.job) if op.units else ()
        return any(began < op.ends and op.starts < until and step == op.stage for began, until, step, _ in loads)

    def _reported_loads(self, job: str) -> Iterator[tuple[int, int, PartName, StepProgress]]:
        progress, seconds = self._facts.progress.get(job), self._clock.seconds
        shares = ((stage, one) for stage, _, own in (progress.shared_out() if progress else ()) for one in own)
        for stage, step in (share for share in shares if has_produced(share[1])):
            assert step.run is not None
            paused_at = step.run.paused_at if step.state == "paused" else None
            known = [seconds(at) for at in (step.run.start, paused_at, step.run.end) if at is not None]
            if known:
                yield known[0], NEVER if step.state == "running" else known[-1], stage, step

    def _units_taken_out(self) -> Iterator[tuple[tuple[str, PartName], int]]:
        """By order and step: the units of paused or broken-off loads that have gone into no load since.

        A spoilt unit is made again from new material.
        """
        changes = defaultdict[tuple[str, PartName], list[tuple[float, float]]](list)
        for op in (op for op in (*self._kept, *self._broken_off) if op.units):
            changes[op.job, op.stage].append((op.starts, -(op.units or 0)))
        for op in (op for op in self._broken_off if op.units):
            changes[op.job, op.stage].append((op.ends - 0.5, op.units or 0))
        for job in self._facts.progress:
            for began, until, stage, step in self._reported_loads(job):
                changes[job, stage] += [(began, -step.required)] if began < until or step.state != "paused" else []
                if step.state == "paused":
                    changes[job, stage].append((until - 0.5, step.required - step.good - step.scrap))
        for shared, own in changes.items():
            waiting = 0.0
            for _, units in sorted(own):
                waiting = max(0, waiting + units)
            yield shared, int(waiting)

    def _drawn_for(self, drawn: Mapping[str, Collection[str]]) -> dict[str, dict[str, float]]:
        """A step drew for the quantity that its order had in the last plan before it started, or started again."""
        if self._previous is None:
            return {}
        then = {job.id: job.ordered for job in self._previous.week.given.jobs if job.id not in self._previous.reused}
        planned_at = self._previous.week.clock.epoch - self._clock.epoch
        going_on = (fact for fact in self._facts.every if has_worked_since(fact, planned_at))
        started = (*self._begun, *(item for fact in going_on for item in fact.planned))
        anew = {(item.op.job, part_key(item.op.lot_or_part)) for item in started if not item.old.started}
        steps = [(job, part) for job, parts in drawn.items() for part in parts]
        steps += [(op.job, part_key(op.lot_or_part)) for op in self._kept if op.units is None]
        found, before = defaultdict[str, dict[str, float]](dict), self._then.drawn_for if self._then else {}
        for job, part in steps:
            if ordered := then.get(job):
                quantity = max(before.get(job, {}).get(part, ordered), ordered * ((job, part) in anew))
                if quantity != self._ordered.get(job):
                    found[job][part] = quantity
        return dict(found)

    def outgrown(self, drawn_for: Mapping[str, Mapping[str, float]]) -> Iterator[Operation]:
        """The work that is under way, and has drawn for fewer units than its order has now."""
        running = (fact.op for fact in self._facts.every if fact.is_running and not fact.is_partial)
        for op in (op for op in (*self._kept, *running) if op.ends > 0):
            if drawn_for.get(op.job, {}).get(part_key(op.lot_or_part), NEVER) < (self._ordered.get(op.job) or 0):
                yield op


def _until_now(op: Operation) -> Operation:
    return in_stretches(op, [(op.starts, min(0, op.ends))], staffing=[], **setup_fields(None))
