"""What has happened by a plan's start: the facts, the part of the previous schedule that counts, and what they left."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

from plantsched.app.engine.carried import Carried, Previous, earlier_by, in_stretches
from plantsched.app.engine.facts import Fact, Facts
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.faults import listing
from plantsched.app.planning.problem import Downtime, Problem
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation
from plantsched.app.planning.week import Week
from plantsched.app.shops.shop import AnyShop, Document

# Work with no report counts as finished early if it had this share of its time before the next job was reported.
_ENOUGH_OF_ITS_TIME = 0.5
_NAMED_IN_A_WARNING = 12


def displaced(problem: Problem, work: Sequence[Carried], facts: Facts, freeze: int) -> set[Carried]:
    """Of the planned work that has no report, what cannot have gone as planned, or cannot stay frozen."""
    open_jobs, done = {job.id for job in problem.jobs if job.is_open}, {job.id for job in problem.jobs if job.is_done}
    blocked: dict[tuple[str, ...], int] = defaultdict(lambda: NEVER)  # by resource: from when its work was held up
    on_machine: dict[str, list[Fact]] = defaultdict(list)
    first = min((item.op.opens for item in work), default=NEVER)
    for fact in facts.every:
        if fact.planned and fact.op.ends > (planned := fact.planned[0].op).ends:
            for resource in _needs(planned) & _needs(fact.op):
                blocked[resource] = min(blocked[resource], planned.starts)
        for machine in fact.op.machines if fact.op.ends > first else ():
            on_machine[machine].append(fact)

    found: dict[Carried, None] = {}
    for item in work:
        op = item.op
        is_unreported = problem.progress == "reported" and op.opens < 0 and op.job not in done
        is_behind = any(blocked[resource] <= op.starts for resource in _needs(op) | _parts_of(op))
        rivals = (fact for machine in op.machines for fact in on_machine[machine])
        if is_unreported or is_behind or not all(_gives_way(item, fact) for fact in rivals):
            found[item] = None
            for resource in _needs(op) if op.job in open_jobs else ():
                blocked[resource] = min(blocked[resource], op.starts)
    if again := dict.fromkeys(item.op.job for item in found if item.op.job in open_jobs and item.op.opens < freeze):
        cause = "have no report" if problem.progress == "reported" else "stood behind work that the floor reported"
        fact_text = f"these jobs were to begin by now or were frozen, but {cause}, and are planned again"
        facts.warnings.append(f"{fact_text}: {listing(again, most=_NAMED_IN_A_WARNING)}")
    return set(found)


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


def reported_work(week: AnyWeek, facts: Facts, assumed: Sequence[Operation]) -> list[Operation]:
    """The facts' operations that belong into the new plan: those of its open jobs."""
    operations, stage = [], Counter[str]()
    loads = {(op.machine, op.group): op.span for op in assumed if op.group}
    for fact in facts.every:
        op, job = fact.op, fact.job.id
        if job not in week.job or fact.is_broken_off or (isinstance(op.part, int) and op.part <= stage[job]):
            continue
        stage[job] = op.part if isinstance(op.part, int) else 0
        name, copy = op.group, 1
        while name and loads.setdefault((op.machine, name), op.span) != op.span:  # two loads under one name
            name, copy = f"{op.group}-{copy + 1}", copy + 1
        renamed = {"batch": name} if name != op.group else {}
        operations += [each.model_copy(update=renamed) for each in fact.operations]
    return operations


def superseded(work: Sequence[Carried], facts: Facts) -> set[Carried]:
    """The planned work that the facts speak of. What was a fact last time is read afresh, in case it was taken back."""
    found = {item for fact in facts.every for item in fact.planned} | {item for item in work if item.op.reported}
    ends = {fact.job.id: fact.op.ends for fact in facts.every if fact.job.is_closed}
    stages = {fact.job.id: fact.op for fact in facts.every if isinstance(fact.op.part, int)}
    for item in work:
        op, last = item.op, stages.get(item.op.job)
        is_out_of_turn = last and int(op.part or 0) < int(last.part or 0) and op.ends > last.starts
        if op.ends > ends.get(op.job, NEVER) or is_out_of_turn:
            found.add(item)
    return found | set(_overtaken(work, facts))


def _overtaken(work: Sequence[Carried], facts: Facts) -> Iterator[Carried]:
    """The planned steps that cannot have gone as planned, since a later one of their job started before they ended."""
    by: dict[object, int] = defaultdict(lambda: NEVER)  # by job and step: when it must have ended

    def note(op: Operation, start: int) -> None:
        for job, step in op.awaits:
            by[job, step] = min(by[job, step], start if step else NEVER)

    for fact in facts.every:
        note(fact.op, fact.op.starts)
    for item in reversed(work) if by else ():
        note(item.op, limit := by[item.op.job, item.op.part])
        if item.op.ends > limit:
            yield item


def made_elsewhere(
    week: AnyWeek, previous: Previous | None, frozen: Sequence[Operation], facts: Facts
) -> dict[str, float]:
    """For jobs whose units are shared out: those that are made, and are in none of the frozen operations.

    `quantity_done` may or may not count the work that is only assumed. It never counts less than it did last time.
    """
    reported, assumed = defaultdict[str, float](float), Counter[str]()
    for fact in facts.every:
        reported[fact.job.id] += 0 if fact.is_broken_off else fact.units_done
    for op in frozen:
        assumed[op.job] += (op.units or 0) if op.started and not op.reported else 0
    before = previous.week.made if previous else {}
    made = {}
    for job in {op.job for op in frozen if op.units is not None}:
        unplaced = max(0, week.made[job] - reported[job])
        made[job] = max(unplaced - assumed[job], min(unplaced, before.get(job, 0)))
    return made


def kept_busy(problem: Problem, facts: Facts) -> Problem:
    """A closed job is in no plan. If it ends after the plan's start, its machines count as down until then."""
    stops = defaultdict(list)
    for fact in facts.every:
        if not fact.job.is_open and fact.op.ends > 0:
            span: dict[str, Any] = {"start": facts.week.clock.iso(0), "end": facts.week.clock.iso(fact.op.ends)}
            for machine in fact.op.machines:
                stops[machine].append(
                    Downtime.model_construct(**span, reason=f"job {fact.job.id}"[:200], reported=True)
                )
    machines = [
        one.model_copy(update={"downtime": one.downtime + stops[one.id]}) if one.id in stops else one
        for one in problem.machines
    ]
    return problem.model_copy(update={"machines": machines}) if stops else problem


def left_on_machines(
    shop: AnyShop, previous: Previous | None, begun: Sequence[Operation], facts: Facts
) -> tuple[Document, dict[str, int]]:
    """The new week's `left_behind` and `last_begun`. `begun` is the assumed work, on the previous schedule's clock."""
    epoch = facts.week.clock.epoch
    last_begun = dict(previous.week.inherited.last_begun) if previous and previous.week.inherited else {}
    fresh = dict.fromkeys(
        fact for fact in facts.every if _is_news(fact, last_begun.get(fact.op.machine, -NEVER) - epoch)
    )
    past = _week_of_the_past(shop, previous, facts, fresh)
    elapsed = epoch - past.clock.epoch
    known = [item.old for fact in facts.every if fact not in fresh for item in fact.planned if item.old.reported]
    replayed = [earlier_by(op, -elapsed, frozen=False, reported=False) for fact in fresh for op in fact.operations]
    happened = sorted([*begun, *known, *replayed], key=lambda op: op.start_hours)
    until = max([elapsed, *(op.starts + 1 for op in replayed)])
    for op in happened:
        for machine in op.machines if op.starts < until else ():
            last_begun[machine] = max(last_begun.get(machine, -NEVER), past.clock.epoch + op.starts)
    return shop.left_behind(past, happened, until), last_begun


def _is_news(fact: Fact, last_begun: int) -> bool:
    """Whether the previous week's `left_behind` lacks it."""
    op = fact.op
    if any(
        item.op.reported and (item.op.machines, item.op.starts) == (op.machines, op.starts) for item in fact.planned
    ):
        return False
    return fact.is_running or (op.ends > last_begun and op.starts != last_begun)


def _week_of_the_past(shop: AnyShop, previous: Previous | None, facts: Facts, fresh: Collection[Fact]) -> AnyWeek:
    """A week to replay the fresh facts in: the previous one with their jobs, or else one that begins with them."""
    first, now = min([0, *(fact.op.starts for fact in fresh)]), facts.week
    if previous is None:
        return Week[Any, Any](now.given.model_copy(update={"start": now.clock.iso(first)}))
    if not fresh:
        return previous.week
    before = previous.week.given
    together = {name: list(_each_once(getattr(before, name), getattr(now.given, name))) for name in shop.records}
    since = min(0, first + now.clock.epoch - previous.week.clock.epoch)
    return Week[Any, Any](before.model_copy(update=together), previous.week.inherited, since)


def _each_once(records: Iterable[Any], more: Iterable[Any]) -> Iterator[Any]:
    known = {record.id: record for record in records}
    yield from known.values()
    yield from (record for record in more if record.id not in known)
