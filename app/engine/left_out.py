"""Orders that are left out for want of material, or set aside. Their begun work goes on, into the next plan too."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.history import kept_busy
from plantsched.app.ledger.remarks import work_name
from plantsched.app.planning.attendance import as_attention, heads
from plantsched.app.planning.calendar import Stretch
from plantsched.app.planning.going_on import busy_with
from plantsched.app.planning.problem import Absence, Problem
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, setup_fields
from plantsched.app.planning.week import Inheritance, LeftOut, Week, part_key
from plantsched.app.shops.shop import AnyShop


def with_orders_left_out(shop: AnyShop, previous: Previous) -> Previous:
    """The previous plan, as if it had the begun work of the orders that it left out."""
    week, inherited = previous.week, previous.week.inherited
    if inherited is None or inherited.left_out is None:
        return previous
    jobs, work = [*week.given.jobs, *map(shop.job.model_validate, inherited.left_out.jobs)], inherited.left_out.work
    frozen = sorted([*inherited.frozen, *work], key=lambda op: op.starts)
    operations = sorted([*work, *previous.schedule.operations], key=lambda op: op.starts)
    return replace(
        previous,
        week=Week(week.given.model_copy(update={"jobs": jobs}), inherited.model_copy(update={"frozen": frozen})),
        schedule=previous.schedule.model_copy(update={"operations": operations}),
    )


def handed_on(week: AnyWeek, jobs: Collection[str], before: LeftOut[Any] | None) -> dict[str, Any] | None:
    """The fields of a `LeftOut` for these orders of a week that still has them. None if none of them has begun."""
    assert week.inherited is not None
    assumed = week.inherited.assumed
    work = [op.model_copy(update=setup_fields(None)) for op in week.frozen if op.job in jobs and op.started]
    waiting = (*(before.rests if before else ()), *week.earlier)
    rests = {op.key: op for op in waiting if op.job in jobs and part_key(op.lot_or_part) in assumed.get(op.job, ())}
    begun = {op.job for op in (*work, *rests.values())}
    records = [job.model_dump(mode="json", exclude_unset=True) for job in week.given.jobs if job.id in begun]
    return {"jobs": records, "work": work, "rests": list(rests.values())} if begun else None


def without(shop: AnyShop, week: AnyWeek, problem: Problem, jobs: Collection[str]) -> Problem:
    """The problem without these orders. What they have running keeps its machines, its people and its tools."""
    running = [op for op in week.frozen if op.job in jobs and op.started and op.ends > 0]
    crews, tools = defaultdict[str, list[Absence]](list), defaultdict[str, list[Absence]](list)

    def taken(op: Operation, span: Stretch, count: int) -> Absence:
        times: dict[str, Any] = {"start": week.clock.iso(max(0, span[0])), "end": week.clock.iso(span[1])}
        return Absence.model_construct(**times, reason=busy_with(op.job), reported=True, count=count)

    for op in running:
        for row in (row for row in op.staffing if row.ends > 0):
            crews[row.crew].append(taken(op, row.span, heads(as_attention(row.operators))))
        for tool in week.problem.tools_of(week.job[op.job], op):
            tools[tool].append(taken(op, op.span, 1))
    lists: dict[str, list[Any]] = {"jobs": [job for job in problem.jobs if job.id not in jobs]}
    for name, model in shop.records.items():
        if spells := crews if name == "crews" else tools if "copies" in model.model_fields else None:
            lists[name] = [
                one.model_copy(update={"downtime": one.downtime + spells[one.id]}) if one.id in spells else one
                for one in getattr(problem, name)
            ]
    sharing = {(op.machine, op.group) for op in week.frozen if op.group and op.job not in jobs}
    return kept_busy(problem.model_copy(update=lists), [op for op in running if (op.machine, op.group) not in sharing])


class SetAsideWork:
    """The begun work of orders that turn out to be unplannable only once their week is made."""

    def __init__(self, shop: AnyShop) -> None:
        self._shop, self._handed_on = shop, list[dict[str, Any]]()

    def take_from(self, week: AnyWeek, problem: Problem) -> Problem:
        """`week` still has the orders that `problem` has lost."""
        jobs = week.job.keys() - {job.id for job in problem.jobs}
        if week.inherited and (fields := handed_on(week, jobs, None)):
            self._handed_on.append(fields)
        being_set_up = [op for op in week.frozen if op.job in jobs and op.begun and not op.started]
        return kept_busy(without(self._shop, week, problem, jobs), being_set_up)

    def hand_on(self, inherited: Inheritance[Any]) -> None:
        for fields in self._handed_on:
            known = inherited.left_out or LeftOut(jobs=[], work=[], rests=[])
            own = {job["id"] for job in fields["jobs"]}
            jobs = [job for job in known.jobs if job["id"] not in own]
            work, rests = ([op for op in ops if op.job not in own] for ops in (known.work, known.rests))
            inherited.left_out = LeftOut[self._shop.operation](  # type: ignore[name-defined]
                jobs=jobs + fields["jobs"], work=work + fields["work"], rests=rests + fields["rests"]
            )


def left_out_warnings(week: AnyWeek, work: Sequence[Operation]) -> Iterator[str]:
    """For frozen work of orders that are left out."""
    for op in work:
        name = work_name(op.job, op.part_field, op.stage if op.units else op.lot_or_part)
        if not op.started:
            yield f"{name} was frozen, but its order is left out for want of material"
        elif op.ends > 0:
            place = f"on {op.machine}" if op.machines else "outside"
            yield f"{name} goes on {place} until {week.clock.text(op.ends)}, though its order is left out"
