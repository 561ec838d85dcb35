"""What has happened by a plan's start: the facts, and the part of the previous schedule that still counts."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from plantsched.app.engine.carried import Carried, Previous, in_stretches
from plantsched.app.engine.facts import Fact, Facts
from plantsched.app.ledger.remarks import part_name
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import Clock
from plantsched.app.planning.faults import listing
from plantsched.app.planning.problem import Downtime, Problem
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation

# Work with no report counts as finished early if it had this share of its time before the next job was reported.
_ENOUGH_OF_ITS_TIME = 0.5
_NAMED_IN_A_WARNING = 12


def displaced(
    problem: Problem, work: Sequence[Carried], unfinished: Sequence[Carried], facts: Facts, freeze: int
) -> set[Carried]:
    """Of the planned work that has no report, what cannot have gone as planned, or cannot stay frozen.

    `unfinished` is where the previous schedule had the reported work whose rest is planned again.
    """
    open_jobs, done = {job.id for job in problem.jobs if job.is_open}, {job.id for job in problem.jobs if job.is_done}
    blocked: dict[tuple[str, ...], int] = defaultdict(lambda: NEVER)  # by resource: from when its work was held up
    on_machine: dict[str, list[Fact]] = defaultdict(list)
    first = min((item.op.opens for item in work), default=NEVER)
    for op in (item.op for item in unfinished if item.op.units is None):
        blocked["job", op.job] = min(blocked["job", op.job], op.starts)
    for fact in (fact for fact in facts.every if fact.step.run):  # one that only a record finished is in nobody's way
        if fact.planned and fact.op.ends > (planned := fact.planned[0].op).ends:
            for resource in _needs(planned) & _needs(fact.op):
                blocked[resource] = min(blocked[resource], planned.starts)
        if fact.planned and fact.was_given_up_running:  # since the previous plan, and nobody knows when it stopped
            for resource in fact.op.resources:
                blocked[resource] = min(blocked[resource], fact.op.starts)
        for machine in fact.op.machines if fact.op.ends > first else ():
            on_machine[machine].append(fact)

    found: dict[Carried, None] = {}
    for item in up_to_the_last_frozen(work, freeze):
        op = item.op
        is_unreported = problem.progress == "reported" and op.opens < 0 and op.job not in done
        is_behind = any(blocked[resource] <= op.starts for resource in _needs(op) | _parts_of(op))
        rivals = (fact for machine in op.machines for fact in on_machine[machine])
        if is_unreported or is_behind or not all(_gives_way(item, fact) for fact in rivals):
            found[item] = None
            for resource in _needs(op) if op.job in open_jobs else ():
                blocked[resource] = min(blocked[resource], op.starts)
    counted = {(job, step.part) for job, progress in facts.progress.items() for step in progress.steps if step.good}
    late = [item.op for item in found if item.op.job in open_jobs and item.op.opens < freeze]
    late = [op for op in late if problem.progress == "assumed" or op.units or (op.job, op.part) not in counted]
    finished = {(job, one.part) for job, own in facts.progress.items() for one in own.steps if one.state == "done"}

    def named(op: Operation) -> str:
        """A later plan may have given a finished load's name to other units."""
        further = "a further " * (op.units is not None and (op.job, op.part) in finished)
        return f"{op.job} ({further}{part_name(op.part_field, op.part)})" if op.part else op.job

    if again := dict.fromkeys(map(named, late)):
        cause = (
            "have no report from the floor"
            if problem.progress == "reported"
            else "stood behind work that has not gone as planned"
        )
        fact_text = f"these jobs were to begin by now or were frozen, but {cause}, and are planned again"
        facts.warnings.append(f"{fact_text}: {listing(again, most=_NAMED_IN_A_WARNING)}")
    return set(found)


def up_to_the_last_frozen(work: Sequence[Carried], freeze: int) -> Sequence[Carried]:
    """What comes later is planned again in any case. The operations of a load stay together."""
    last = max((index for index, item in enumerate(work) if item.op.opens < freeze), default=-1)
    while 0 <= last < len(work) - 1 and work[last].op.group and work[last + 1].op.span == work[last].op.span:
        last += 1
    return work[: last + 1]


def _needs(op: Operation) -> set[tuple[str, ...]]:
    """A job's operations wait for each other too, unless they only share out its units."""
    return {*op.resources, *([("job", op.job)] if op.units is None else [])}


def _parts_of(op: Operation) -> set[tuple[str, ...]]:
    return {("job", job) for job, _ in op.awaits}


def _gives_way(item: Carried, fact: Fact) -> bool:
    """Whether planned work is clear of a fact on its machine. If the next job only started early, it is cut short."""
    op, starts = item.op, fact.op.starts
    if op.ends <= starts or op.opens >= fact.op.ends:
        return True
    was_next = any(other.op.machine == op.machine and other.op.starts >= op.ends for other in fact.planned)
    if not was_next or op.starts >= 0 or starts - op.starts < _ENOUGH_OF_ITS_TIME * (op.ends - op.starts):
        return False
    item.op = in_stretches(op, [(start, min(end, starts)) for start, end in op.stretches if start < starts])
    return True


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
        for step in progress.steps
        if step.state == "paused"
        if not progress.order.is_shared_out
    } | facts.unplaced
    return found | {
        item for item in work if item.op.ends > ends.get(item.op.job, NEVER) or (item.op.job, item.op.part) in paused
    }


def made_elsewhere(
    week: AnyWeek, previous: Previous | None, frozen: Sequence[Operation], facts: Facts
) -> dict[str, float]:
    """For jobs whose units are shared out: those that are made, and are in none of the frozen operations.

    `quantity_done` may or may not count the work that is only assumed. It never counts less than it did last time.
    """
    good = {job: progress.good for job, progress in facts.progress.items() if progress.order.is_shared_out}
    good = {job: week.made[job] for job in {op.job for op in frozen if op.units is not None}} | good
    reported, assumed = defaultdict[str, float](float), Counter[str]()
    for fact in facts.every:
        units = sum(op.units or 0 for op in fact.operations)
        reported[fact.job.id] += min(units, fact.step.good) if fact.is_in_the_plan else 0
    for op in frozen:
        assumed[op.job] += (op.units or 0) if op.started and not op.reported else 0
    before = previous.week.made if previous else {}
    made = {}
    for job in good.keys() & week.job.keys():
        unplaced = max(0, good[job] - reported[job])
        made[job] = max(unplaced - assumed[job], min(unplaced, before.get(job, 0)))
    return made


def kept_busy(problem: Problem, operations: Sequence[Operation]) -> Problem:
    """Work that is in no plan may still end after the plan's start. Its machines count as down until then."""
    clock, stops = Clock(str(problem.start), problem.timezone), defaultdict(list)
    for op in (op for op in operations if op.ends > 1):
        span: dict[str, Any] = {"start": clock.iso(0), "end": clock.iso(op.ends)}
        for machine in op.machines:
            stops[machine].append(Downtime.model_construct(**span, reason=f"job {op.job}"[:200], reported=True))
    machines = [
        one.model_copy(update={"downtime": one.downtime + stops[one.id]}) if one.id in stops else one
        for one in problem.machines
    ]
    return problem.model_copy(update={"machines": machines}) if stops else problem
