"""Which of the previous plan's unreported work cannot have gone as planned, or cannot stay frozen at its times."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from enum import Enum

from plantsched.app.engine.carried import Carried, in_stretches
from plantsched.app.engine.facts import ENOUGH_OF_ITS_TIME, OVERRUN_SHARE, Fact, Facts
from plantsched.app.engine.history import up_to_the_last_frozen
from plantsched.app.engine.recorded_steps import Recorded
from plantsched.app.ledger.remarks import part_name
from plantsched.app.ledger.step_progress import StepProgress
from plantsched.app.planning.actuals import Stage
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.faults import listing
from plantsched.app.planning.problem import Problem
from plantsched.app.planning.schedule import Operation, lot_of

_NAMED_IN_A_WARNING = 12

_Resource = tuple[str, ...]


class Cause(Enum):
    UNREPORTED = "have no report from the floor"
    CROWDED_OUT = "were crowded out by records that show other work in their machine's time"
    BLOCKED = "stood behind work that has not gone as planned"
    DELAYED = "stood behind work that ends later than planned"  # so it could still go next


class _HeldUp:
    """By resource: from when its planned work was held up."""

    def __init__(self) -> None:
        self._since: dict[_Resource, int] = {}

    def block(self, resources: Iterable[_Resource], since: int) -> None:
        for resource in resources:
            self._since[resource] = min(self._since.get(resource, NEVER), since)

    def holds(self, op: Operation) -> bool:
        if not self._since:
            return False
        fed_by = (one for job, step in op.awaits for one in (("job", job), ("runs", job, step or "")))
        needs = (*op.resources, *([("job", op.job)] if _is_its_jobs_turn(op) else []), *fed_by)
        return any(self._since.get(resource, NEVER) <= op.starts for resource in needs)


def displaced(
    problem: Problem,
    work: Sequence[Carried],
    unfinished: Sequence[Carried],
    facts: Facts,
    recorded: Recorded,
    freeze: int,
    without_parts: Collection[Carried],
) -> dict[Carried, Cause]:
    """`unfinished` is where the previous schedule had the reported work whose rest is planned again.

    The work `without_parts` was planned while a part that it needs seemed to be there.
    """
    open_jobs, done = {job.id for job in problem.jobs if job.is_open}, {job.id for job in problem.jobs if job.is_done}
    blocked, delayed, behind_a_count = _HeldUp(), _HeldUp(), _HeldUp()
    on_machine: dict[str, list[Fact]] = defaultdict(list)
    cut_short: list[Operation] = []
    first = min((item.op.opens for item in work), default=NEVER)
    for item in unfinished:
        blocked.block(_of_its_order(item.op), item.op.starts)
    for fact in (fact for fact in facts.every if fact.step.run):  # one that only a record finished is in nobody's way
        if fact.planned and fact.op.ends > (planned := fact.planned[0].op).ends:
            held, progress = _needs(planned) & _needs(fact.op), facts.progress.get(fact.job.id)
            if progress and progress.order.stages.get(fact.step.part, Stage()).hands_on_lots:
                held -= set(_of_its_order(planned))  # what has begun on its first lots goes on
                delayed.block(_of_its_order(planned), max(planned.starts, min(0, planned.ends)))
            delayed.block(held, planned.starts)
        is_news = any(not item.old.reported or item.old.ends > 0 for item in fact.planned)
        if fact.op.units and is_news and not fact.is_running and _has_fallen_short(fact.step):
            blocked.block(_of_its_order(fact.op), fact.op.ends)
        if fact.planned and fact.was_given_up_running:  # since the previous plan, and nobody knows when it stopped
            blocked.block(fact.op.resources, fact.op.starts)
        for machine in fact.op.machines if fact.op.ends > first else ():
            on_machine[machine].append(fact)

    def cause_of(item: Carried) -> Cause | None:
        op = item.op
        if item in recorded.crowded_out:
            return Cause.CROWDED_OUT
        is_blocked = blocked.holds(op) or (
            item not in recorded.counted and (item in without_parts or behind_a_count.holds(op))
        )
        if not is_blocked and delayed.holds(op):
            return Cause.DELAYED
        if problem.progress == "reported" and op.opens < 0 and op.job not in done:
            return Cause.UNREPORTED
        if is_blocked:
            return Cause.BLOCKED
        if all(_gives_way(item, fact) for machine in op.machines for fact in on_machine[machine]):
            is_far_shorter = op.ends - item.op.ends > OVERRUN_SHARE * (op.ends - op.starts)
            cut_short.extend([op] if is_far_shorter and op.job in open_jobs else [])
            return None
        return Cause.DELAYED if op.opens >= 0 else Cause.BLOCKED

    found: dict[Carried, Cause] = {}
    for item in up_to_the_last_frozen(work, freeze):
        op = item.op
        if cause := cause_of(item):
            found[item] = cause
            (delayed if cause is Cause.DELAYED else blocked).block(_needs(op) if op.job in open_jobs else (), op.starts)
        elif item in recorded.counted and op.ends <= 0:
            behind_a_count.block(op.resources, op.ends)
    if cut_short:
        early = "the next work on their machines has started well before these were to end, so they are taken as made"
        facts.warnings.append(f"{early}: {named(cut_short, facts)}; if one is not, report a pause with its count")
    return found


def displaced_warnings(problem: Problem, causes: Mapping[Carried, Cause], facts: Facts, freeze: int) -> Iterator[str]:
    open_jobs = {job.id for job in problem.jobs if job.is_open} if causes else ()
    counted = {(job, step.part) for job, progress in facts.progress.items() for step in progress.parts if step.good}
    late = defaultdict(list)
    for item, cause in causes.items():
        op = item.op
        has_no_count = problem.progress == "assumed" or op.units or (op.job, op.lot_or_part) not in counted
        if op.job in open_jobs and op.opens < freeze and has_no_count:
            late[cause].append(op)
    for cause, operations in late.items():
        fact = f"these jobs were to begin by now or were frozen, but {cause.value}, and are planned again"
        yield f"{fact}: {named(operations, facts)}"


def named(operations: Collection[Operation], facts: Facts) -> str:
    """A later plan may have given a finished load's name to other units."""
    finished = {(job, one.part) for job, own in facts.progress.items() for one in own.runs if one.state == "done"}

    def name(op: Operation) -> str:
        further = "a further " * (op.units is not None and (op.job, op.run_name) in finished)
        return f"{op.job} ({further}{part_name(op.part_field, op.run_name)})" if op.run_name else op.job

    return listing(dict.fromkeys(map(name, operations)), most=_NAMED_IN_A_WARNING)


def _needs(op: Operation) -> set[tuple[str, ...]]:
    return {*op.resources, *_of_its_order(op)}


def _of_its_order(op: Operation) -> list[_Resource]:
    """A job's operations wait for each other. A lot or load holds up only what follows its step or its job."""
    if _is_its_jobs_turn(op):
        return [("job", op.job)]
    return [("runs", op.job, str(op.stage or "")), ("runs", op.job, "")]


def _is_its_jobs_turn(op: Operation) -> bool:
    return op.units is None and lot_of(op.key) is None


def _has_fallen_short(load: StepProgress) -> bool:
    """Whether some of its units are planned again. A first step makes its scrap again."""
    return load.good + (0 if load.supply is None else load.lost) < math.floor(load.required * load.yields)


def _gives_way(item: Carried, fact: Fact) -> bool:
    """Whether planned work is clear of a fact on its machine. If the next job only started early, it is cut short."""
    op, starts = item.op, fact.op.starts
    if op.ends <= starts or op.opens >= fact.op.ends:
        return True
    was_next = any(other.op.machine == op.machine and other.op.starts >= op.ends for other in fact.planned)
    if not was_next or op.starts >= 0 or starts - op.starts < ENOUGH_OF_ITS_TIME * (op.ends - op.starts):
        return False
    item.op = in_stretches(op, [(start, min(end, starts)) for start, end in op.stretches if start < starts])
    return True
