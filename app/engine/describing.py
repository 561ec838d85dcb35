"""Writes a checked plan out as the schedule that callers get."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any, TypeVar

from plantsched.app.engine.crowding import overbooked
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.audit import Plan
from plantsched.app.planning.calendar import Stretch
from plantsched.app.planning.clock import to_hours
from plantsched.app.planning.disturbance import PreviousOrder
from plantsched.app.planning.faults import listing
from plantsched.app.planning.kpis import shared_kpis
from plantsched.app.planning.load import load_by_day
from plantsched.app.planning.reasons import Reasons
from plantsched.app.planning.rules import AnyWeek, by_job, job_ends
from plantsched.app.planning.schedule import Objective, Operation, Schedule, Setup, Span, Staffed, Work, setup_fields
from plantsched.app.planning.spellings import labels_in, near_twins
from plantsched.app.planning.supply_warnings import supply_warnings
from plantsched.app.shops.shop import AnyShop

W = TypeVar("W", bound=Work)


def describe(
    week: AnyWeek,
    plan: Plan[Operation],
    served: Sequence[Plan[Operation]],
    method: str,
    objective: Objective,
    *,
    with_reasons: bool = True,
) -> Schedule:
    shop = SHOPS[week.kind]
    setups = [_dated(week, setup, setup.stretches or _open_parts(week, setup)) for setup in all_setups(week, plan)]
    plan = Plan(list(shop.named_apart(plan.operations)), plan.audit, plan.moved)
    plan = Plan(list(_operations(shop, week, plan, setups)), plan.audit, plan.moved)
    machines_for = week.derived(_machines_of_jobs)
    reasons = shop.reasons(week, plan, setups, machines_for) if with_reasons else None
    fields = {
        "kind": week.kind,
        "method": method,
        "start": week.clock.iso(0),
        "timezone": week.problem.timezone,
        "objective": objective,
        "operations": plan.operations,
        "setups": setups,
        "jobs": list(_job_rows(shop, week, plan, reasons)),
        "kpis": shared_kpis(week, plan.operations, setups) | plan.audit.kpis,
        "load": list(load_by_day(week, plan.operations, setups)) if with_reasons else [],
        "disturbance": week.derived(PreviousOrder).summary(plan.operations) if week.is_a_replan else None,
        "unplanned": week.remarks.unplanned,
        "warnings": week.derived(warnings),
    }
    schedule: Schedule = shop.schedule.model_validate(
        fields | shop.supplies(week, plan) | shop.details(week, plan, served)
    )
    return schedule


def _machines_of_jobs(week: AnyWeek) -> Callable[[str], list[str]]:
    return cache(partial(SHOPS[week.kind].machines_for, week))


def all_setups(week: AnyWeek, plan: Plan[Operation]) -> list[Setup]:
    inherited = week.inherited.begun_setups if week.inherited else []
    once = {(setup.machine, setup.span): setup for setup in reversed(inherited)}  # each job of a load brings a copy
    begun = [setup.model_copy(update={"frozen": True}) for setup in reversed(once.values())]
    frozen = {(op.job, op.machine, op.opens) for op in week.frozen}
    for setup in plan.audit.setups:
        setup.frozen = (setup.job, setup.machine, setup.starts) in frozen
    return sorted([*begun, *plan.audit.setups], key=lambda setup: (setup.start_hours, setup.machine))


def _open_parts(week: AnyWeek, setup: Setup) -> list[Stretch]:
    return week.changeover_time(setup.machine).segments(setup.starts, setup.ends)


def _dated(week: AnyWeek, work: W, stretches: list[Stretch], **fields: Any) -> W:
    segments = [Span.on(week.clock, start, end) for start, end in stretches]
    whole = stretches == [(work.starts, work.ends)]
    start, end = (segments[0].start, segments[0].end) if whole else map(week.clock.iso, (work.starts, work.ends))
    return work.model_copy(update={"start": start, "end": end, "segments": segments, **fields})


def _operations(shop: AnyShop, week: AnyWeek, plan: Plan[Operation], setups: list[Setup]) -> Iterator[Operation]:
    """Each operation with its clock times and its changeover: its load's, or the job's last on that machine."""
    of_loads = {(setup.machine, setup.ends): setup for setup in setups}
    waiting: dict[tuple[str, str], list[Setup]] = defaultdict(list)
    for setup in reversed(setups):
        waiting[setup.job, setup.machine].append(setup)
    lasts = []
    for op in plan.operations:
        own = waiting[op.job, op.machine] if op.machines else []
        lasts.append(own.pop() if own and own[-1].ends <= op.starts else None)
        if op.group and (found := lasts[-1]) and not _heats_up(week, op):  # then it may end early
            of_loads[op.machine, op.starts] = found
    for index, (op, last, notes) in enumerate(zip(plan.operations, lasts, shop.notes(week, plan), strict=True)):
        last = of_loads.get((op.machine, op.starts)) if op.group else last
        changeover = setup_fields(last.span if last else None) | {"setup_crew": last.crew if last else None}
        pinned = week.job[op.job].pin_of(op.part) is not None
        rows = plan.audit.staffing.get(index, op.staffing)
        staffing = [Staffed.on(week.clock, *row.span, crew=row.crew, operators=row.operators) for row in rows]
        yield _dated(week, op, week.stretches(op), pinned=pinned, notes=notes, staffing=staffing, **changeover)


def _heats_up(week: AnyWeek, op: Operation) -> bool:
    return week.problem.runs_unattended or week.machine[op.machine].heats_up


def _job_rows(shop: AnyShop, week: AnyWeek, plan: Plan[Operation], reasons: Reasons | None) -> Iterator[dict[str, Any]]:
    work = by_job(plan.operations)
    for name, job in week.job.items():
        last = max(work[name], key=lambda op: op.end_hours)
        late = week.lateness(name, last.ends)
        row: dict[str, Any] = {
            "id": name,
            "product": job.item,
            "start": work[name][0].start,
            "end": last.end,
            "end_hours": last.end_hours,
            "due": week.clock.iso(week.due[name]) if name in week.due else None,
            "priority": job.priority,
            "late_hours": to_hours(late),
            "short_quantity": week.inherited.short.get(name, 0) if week.inherited else 0,
            "meta": job.meta,
        }
        if late and reasons:
            unavoidable = late if last.frozen else min(late, week.lateness(name, shop.end_alone(week, name)))
            row |= {"unavoidable_late_hours": to_hours(unavoidable), "why": reasons.why(name, unavoidable)}
        yield row | plan.audit.job_fields.get(name, {})


def warnings(week: AnyWeek) -> list[str]:
    """What the caller should know about the problem, though it can be planned."""
    found = [*week.remarks.warnings, *(week.inherited.warnings if week.inherited else [])]
    if whole := [job.id for job in week.problem.jobs if job.quantity_done and job.ordered is None]:
        found.append(f"these jobs have a quantity_done but no quantity, and are planned in full: {listing(whole)}")
    ends = job_ends(week.frozen)
    if missed := [job for job, deadline in week.deadline.items() if ends.get(job, deadline) > deadline]:
        found.append(f"these jobs miss their deadlines with work that is under way or frozen: {listing(missed)}")
    found += supply_warnings(week)
    return [*found, *overbooked(SHOPS[week.kind], week), *SHOPS[week.kind].warnings(week), *near_twins(_labels(week))]


def _labels(week: AnyWeek) -> Iterator[tuple[str, str]]:
    for collection, model in SHOPS[week.kind].records.items():
        fields = {pattern.split("/")[0] for pattern in model.labels}
        records = [record.model_dump(include=fields) for record in getattr(week.problem, collection) if fields]
        yield from labels_in(model.labels, records)
