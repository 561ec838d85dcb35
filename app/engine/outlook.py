"""The outlook: the published order of work, timed again by the reports and today's calendar."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal

from pydantic import Field

from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.carried import Previous
from plantsched.app.engine.chances.estimate import chances
from plantsched.app.engine.load_tickets import numbered
from plantsched.app.engine.planned_waits import as_the_floor_will_run_it
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.slips import slip_causes
from plantsched.app.engine.work_to_come import retimed, units_lacking
from plantsched.app.ledger.remarks import work_name
from plantsched.app.planning.actuals import PartName, last_machine
from plantsched.app.planning.audit import MISSING
from plantsched.app.planning.clock import to_hours
from plantsched.app.planning.output import Output
from plantsched.app.planning.rules import AnyWeek, by_job, job_ends, makespan, weighted_tardiness
from plantsched.app.planning.schedule import JobRow, Objective, Operation, Unplanned, lot_of
from plantsched.app.planning.supply_warnings import overdue_receipts
from plantsched.app.planning.week import Week
from plantsched.app.shops.on_model import ShopOnModel
from plantsched.app.shops.shop import Document


class ExpectedJob(Output):
    id: str
    machine: str | None
    machines: list[str] = Field([], description="Those of an open order's work, in the order of its start.")
    planned_end: str | None = Field(description="Null for an order that was started although the plan lacks it.")
    expected_end: str
    slip_hours: float | None = Field(description="How much later than planned it ends.")
    late_hours: float
    planned_late_hours: float | None = Field(description="As it was published, against the due date of that time.")
    on_time_chance: float | None = Field(
        None, description="Of ending by its due date, from 0 to 1, if runs vary by the plant's `run_time_spread`."
    )
    firm_end: str | None = Field(None, description="With such runs, it has ended by then nine times in ten.")
    cause: str | None = Field(None, description="Why it slips, where that comes from people or material.")
    done: bool = Field(description="The floor has reported its finish.")
    begun: list[str | None] = Field(
        [],
        description="The steps or coats that are under way or over, with no rest to place, so that no pin moves them. "
        "Null stands for an order that has neither.",
    )
    assumed: Literal["begun", "made"] | None = Field(
        None, description="`begun` if some of its work is taken to have run with no report, `made` if no more is left."
    )


class Outlook(Output):
    at: str
    version: int = Field(description="Of the published plan.")
    objective: Objective = Field(description="Of the open orders that the plan has, as a replan would count it.")
    planned_objective: Objective = Field(description="Of the whole plan as published, with orders finished since.")
    jobs: list[ExpectedJob]
    unplanned: list[str] = Field(description="Open orders that the plan lacks, or can no longer place.")
    left_out: list[Unplanned] = Field([], description="Those of them that no plan could have now, each with why.")
    no_chances: str | None = Field(None, description="Why open orders have no `firm_end` and no `on_time_chance`.")
    warnings: list[str]


def outlook(week: AnyWeek, published: Previous, version: int, reported: Mapping[str, Document]) -> Outlook:
    """`week` is that of a replan from the published plan.

    `reported` has the `actuals` of the jobs that are open or that the floor has finished. An open one that is not in
    the week has a complete count.
    """
    operations = [*week.frozen, *as_the_floor_will_run_it(week, published)]
    work, rows = by_job(operations), {row.id: row for row in published.schedule.jobs if row.id not in published.reused}
    work = {job: own for job, own in work.items() if _is_all_there(week, job, own)}
    left_out = dict.fromkeys(job.id for job in week.remarks.unplanned)
    jobs = []
    for job in dict.fromkeys([*rows, *work, *(job for job, actuals in reported.items() if "end" not in actuals)]):
        if job in work:
            last = max(work[job], key=lambda op: op.ends)
            jobs.append(_expected(week, job, last.machine, last.ends, week.due.get(job), rows.get(job), done=False))
        elif job not in week.job and job not in left_out and (actuals := reported.get(job)):
            row, end = rows.get(job), _last_word(week, actuals)
            due = week.clock.seconds(row.due) if row and row.due else None
            machine = last_machine(actuals, week.clock.seconds)
            jobs.append(_expected(week, job, machine, end, due, row, done="end" in actuals))
    planned = by_job(published.schedule.operations)
    causes, likely = _causes(week, published, operations), chances(week, operations)
    for one in jobs:
        one.cause = causes.get(one.id) if (one.slip_hours or 0) > 0 else None
        one.begun = _begun(week, one.id, planned.get(one.id, ()), work.get(one.id, ()))
        in_turn = sorted(work.get(one.id, ()), key=lambda op: op.starts)
        one.machines = list(dict.fromkeys(name for op in in_turn for name in op.machines))
        one.assumed = _assumed(week, one.id, work.get(one.id, ()))
        if one.id in work and (chance := likely.of_job.get(one.id)):
            one.on_time_chance = chance.on_time
            one.firm_end = None if chance.firm_end is None else week.clock.iso(chance.firm_end)
    return Outlook(
        at=week.clock.iso(0),
        version=version,
        objective=_objective(week, operations),
        planned_objective=published.schedule.objective,
        jobs=jobs,
        unplanned=[*(job for job in week.job if job not in work or job not in rows), *left_out],
        left_out=week.remarks.unplanned,
        no_chances=likely.why_lacking,
        warnings=[
            *(week.inherited.warnings if week.inherited else ()),
            *overdue_receipts(week),
            *SHOPS[week.kind].warnings(week),
            *_pins_missed(week, work),
        ],
    )


def _causes(week: AnyWeek, published: Previous, operations: Sequence[Operation]) -> dict[str, str]:
    shop, has_supplies = SHOPS[week.kind], published.week.problem.all_crews or week.problem.all_materials
    return (
        slip_causes(shop.model(week), published, operations) if has_supplies and isinstance(shop, ShopOnModel) else {}
    )


def _is_all_there(week: AnyWeek, job: str, own: Sequence[Operation]) -> bool:
    """An order of which some work can no longer be placed has no expected end."""
    return not units_lacking(week, job, (op for op in own if not op.frozen))


def _begun(week: AnyWeek, job: str, planned: Sequence[Operation], own: Sequence[Operation]) -> list[str | None]:
    """A step with a rest still to come can be pinned. An order in lots or loads is pinned by its first."""

    def step_of(op: Operation) -> str | None:
        return None if op.stage is None else str(op.stage)

    in_part = {step_of(op) for op in own if op.begun and (op.units or lot_of(op.key))}
    to_come = {step_of(op) for op in own if not op.begun} - in_part
    over = [str(part) for part in week.job[job].follows() if week.is_over(job, part)] if job in week.job else []
    return [step for step in dict.fromkeys([*over, *map(step_of, [*planned, *own])]) if step not in to_come]


def _assumed(week: AnyWeek, job: str, own: Sequence[Operation]) -> Literal["begun", "made"] | None:
    if any(op.started and not op.reported for op in own):
        return "made" if all(op.started and op.ends <= 0 for op in own) else "begun"
    return "begun" if week.inherited and any(week.inherited.assumed.get(job, {}).values()) else None


def _pins_missed(week: AnyWeek, work: Mapping[str, Sequence[Operation]]) -> Iterator[str]:
    for job, own in work.items():
        for op in _first_of_each_step(own) if any(week.job[job].pin_of(op.part) for op in own) else ():
            pin = None if op.frozen else week.job[job].pin_of(op.part)
            if pin and pin.start is not None and 0 <= (start := week.clock.seconds(pin.start)) < op.starts:
                name, when = work_name(job, op.part_field, op.stage), week.clock.text
                ahead = f"the work ahead of it lasts until {when(op.starts)} in the published order"
                yield f"{name} is pinned to start {when(start)}, but {ahead}; replan to keep the pin"


def _first_of_each_step(own: Sequence[Operation]) -> Iterable[Operation]:
    """A pinned start is that of the first lot or load."""
    last_first = sorted((op for op in own if not op.is_partial), key=lambda op: -op.starts)
    return reversed({op.stage: op for op in last_first}.values())


def _objective(week: AnyWeek, operations: Sequence[Operation]) -> Objective:
    """Lateness and the makespan follow from the ends alone. Any other objective takes the checker."""
    name = SHOPS[week.kind].objective(week.problem)
    if name in ("weighted_tardiness", "makespan"):
        value = makespan(operations) if name == "makespan" else weighted_tardiness(week, operations)
        return Objective(name=name, value=round(value, 6))
    audit = audit_plan(week, operations).audit
    return Objective(name=name, value=round(audit.value, 6), parts=audit.rounded_parts)


def _last_word(week: AnyWeek, actuals: Document) -> int:
    if "end" in actuals:
        return week.clock.seconds(actuals["end"])
    runs = (actuals, *actuals.get("operations", ()))
    return max(
        (week.clock.seconds(run[name]) for run in runs for name in ("reported_at", "end") if name in run), default=0
    )


def _expected(
    week: AnyWeek, job: str, machine: str | None, end: int, due: int | None, row: JobRow | None, done: bool
) -> ExpectedJob:
    return ExpectedJob(
        id=job,
        machine=machine,
        planned_end=row.end if row else None,
        expected_end=week.clock.iso(end),
        slip_hours=to_hours(end - week.clock.seconds(row.end)) if row else None,
        late_hours=0 if due is None else to_hours(max(0, end - due)),
        planned_late_hours=row.late_hours if row else None,
        done=done,
    )


def _put_off(week: AnyWeek) -> set[tuple[str, PartName]]:
    """The steps that the plant wants to start no sooner than they are needed."""
    if getattr(week.problem, "put_off_margin_hours", None) is None:
        return set()
    early = {(job.id, step) for job in week.job.values() for steps in job.follows().values() for step in steps}
    return {(op.job, op.lot_or_part) for op in week.earlier if (op.job, op.stage) in early}


def moved_up(week: AnyWeek) -> AnyWeek:
    """The week with the previous schedule's work timed again as the outlook has it, if that is sound and costs no more.

    Among plans of equal cost a replan keeps the previous times, which would idle a machine that is ahead of the plan,
    or whose next order is gone. So a job that can move up counts as unmoved at its new time. One that is delayed has
    moved in any case.
    Where moving a job has a price, the search weighs that instead.
    """
    inherited, costs = week.inherited, getattr(week.problem, "costs", None)
    if not (inherited and inherited.earlier) or (costs and costs.moved_job):
        return week
    if not inherited.has_reports and any(op.group for op in inherited.earlier):
        return week  # a load that moves gets a new name, and its papers may be printed
    timed = numbered(week, retimed(week, _put_off(week)))
    ends = job_ends(inherited.earlier)
    if not inherited.has_reports and all(end >= ends.get(job, end) for job, end in job_ends(timed).items()):
        return week
    old, new = (audit_plan(week, week.frozen + work).audit for work in (inherited.earlier, timed))
    if any(found.rule != MISSING for found in new.violations) or (not old.violations and new.value > old.value):
        return week
    published, earlier = by_job(inherited.earlier), list[Operation]()
    for job, own in by_job(timed).items():
        is_delayed = job in published and max(op.ends for op in own) > max(op.ends for op in published[job])
        earlier += published[job] if is_delayed else own
    earlier.sort(key=lambda op: op.starts)
    update = {"earlier": earlier, "retimed": timed, "as_planned": inherited.earlier}
    result = Week(week.given, inherited.model_copy(update=update))
    result.remarks = week.remarks
    return result
