"""What has happened by a plan's start: the facts, and the part of the previous schedule that still counts."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from plantsched.app.engine.carried import Carried, Previous
from plantsched.app.engine.facts import Fact, Facts
from plantsched.app.ledger.step_progress import StepProgress
from plantsched.app.planning.actuals import PartName
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import Clock
from plantsched.app.planning.going_on import busy_with
from plantsched.app.planning.problem import Downtime, Problem
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation


def up_to_the_last_frozen(work: Sequence[Carried], freeze: int) -> Sequence[Carried]:
    """What comes later is planned again in any case. The operations of a load stay together."""
    last = max((index for index, item in enumerate(work) if item.op.opens < freeze), default=-1)
    while 0 <= last < len(work) - 1 and work[last].op.group and work[last + 1].op.span == work[last].op.span:
        last += 1
    return work[: last + 1]


def reported_work(facts: Sequence[Fact], assumed: Sequence[Operation]) -> list[Operation]:
    """The facts' operations that belong into the new plan."""
    operations = []
    # Reports will name a load that is running, so that keeps its name if some of its jobs were finished apart.
    keep_theirs = (*(fact.op for fact in reversed(facts) if fact.is_running), *assumed)
    loads = {(op.machine, op.group): op.span for op in keep_theirs if op.group}
    for fact in (fact for fact in facts if fact.is_in_the_plan):
        op = fact.op
        name, copy = op.group, 1
        while name and loads.setdefault((op.machine, name), op.span) != op.span:  # two loads under one name
            name, copy = f"{op.group}-{copy + 1}", copy + 1
        renamed = {"batch": name} if name != op.group else {}
        operations += [each.model_copy(update=renamed) for each in fact.operations]
    return operations


def superseded(work: Sequence[Carried], facts: Facts) -> set[Carried]:
    """The planned work that the ledger speaks of. What was reported is read afresh: it may have been taken back."""
    found = {item for fact in (*facts.every, *facts.dropped) for item in fact.planned}
    found |= {item for item in work if item.op.reported}
    ends = {fact.job.id: fact.op.ends for fact in facts.every if fact.job.is_closed}
    paused = {
        (job, step.part)
        for job, progress in facts.progress.items()
        for step in progress.runs
        if step.state == "paused"
        if not progress.order.is_shared_out
    } | facts.unplaced
    return found | {
        item
        for item in work
        if item.op.ends > ends.get(item.op.job, NEVER) or (item.op.job, item.op.lot_or_part) in paused
    }


def made_elsewhere(
    week: AnyWeek, previous: Previous | None, frozen: Sequence[Operation], facts: Facts
) -> dict[tuple[str, PartName], float]:
    """For the jobs and steps whose units are shared out: those that are made, and are in none of the frozen operations.

    `quantity_done` may or may not count the work that is only assumed. It never counts less than it did last time.
    """
    good: dict[tuple[str, PartName], float] = {
        (op.job, None): week.made[op.job] for op in frozen if op.units is not None and op.stage is None
    }
    good |= {(job, step): units for job, own in facts.progress.items() for step, units, _ in own.shared_out()}
    reported, assumed = defaultdict[object, float](float), Counter[object]()
    for fact in (fact for fact in facts.every if fact.is_in_the_plan):
        reported[fact.job.id, fact.op.stage] += min(sum(op.units or 0 for op in fact.operations), fact.step.good)
    for op in frozen:
        assumed[op.job, op.stage] += (op.units or 0) if op.started and not op.reported else 0
    yields = {(job, step.part): step.yields for job, own in facts.progress.items() for step in own.steps}
    made = {}
    for key in (key for key in good if key[0] in week.job):
        unplaced = max(0, good[key] - reported[key])
        made[key] = max(
            unplaced - assumed[key] * yields.get(key, 1),
            min(unplaced, previous.week.made_apart(*key) if previous else 0),
        )
    return made


def apart_from_its_lots(step: StepProgress) -> float:
    return round(step.good - sum(lot.good for lot in step.lots), 6)


def kept_busy(problem: Problem, operations: Sequence[Operation]) -> Problem:
    """Work that is in no plan may still end after the plan's start. Its machines count as down until then."""
    clock, stops = Clock(str(problem.start), problem.timezone), defaultdict(list)
    for op in (op for op in operations if op.ends > 1):
        span: dict[str, Any] = {"start": clock.iso(0), "end": clock.iso(op.ends)}
        for machine in op.machines:
            stops[machine].append(Downtime.model_construct(**span, reason=busy_with(op.job), reported=True))
    machines = [
        one.model_copy(update={"downtime": one.downtime + stops[one.id]}) if one.id in stops else one
        for one in problem.machines
    ]
    return problem.model_copy(update={"machines": machines}) if stops else problem
