"""Checks operations that a caller brings, from any planner."""

from collections.abc import Iterator
from typing import Any

from pydantic import Field

from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.describing import all_setups
from plantsched.app.engine.registry import SHOPS
from plantsched.app.model.loads import Share
from plantsched.app.model.model import Model, Placement
from plantsched.app.planning.audit import Violation, violation
from plantsched.app.planning.clock import HOUR, to_hours
from plantsched.app.planning.faults import Fault, refuse, shown
from plantsched.app.planning.fields import Input, Moment
from plantsched.app.planning.kpis import shared_kpis
from plantsched.app.planning.limits import MAX_FAULTS, MAX_RECORDS
from plantsched.app.planning.output import Output
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Objective, Operation, Setup, Work, setup_fields
from plantsched.app.planning.validation import validate
from plantsched.app.shops.on_model import ShopOnModel

_MOST_OPERATIONS = 10 * MAX_RECORDS


class Report(Output):
    violations: list[Violation] = Field(description="Empty if the plan keeps every rule.")
    objective: Objective
    kpis: dict[str, Any]


class _Times(Input):
    start: Moment | None = None
    end: Moment | None = None


def check_operations(week: AnyWeek, operations: Any, setups: Any = None) -> Report:
    """Times may be given as `start` and `end`, or as `start_hours` and `end_hours`.

    `setups` fix when changeovers run. Without them, any place that the checker finds for the changeovers will do.
    """
    shop = SHOPS[week.kind]
    mismatches: list[Violation] = []
    given, faults = _read(week, shop.operation, "operations", operations, mismatches)
    changeovers, more = _read(week, Setup, "setups", [] if setups is None else setups, mismatches)
    refuse(faults + more)
    given = _with_booking_points(shop.model(week), given) if isinstance(shop, ShopOnModel) else given

    plan = audit_plan(week, _with_setups(given, changeovers) if changeovers else given)
    if plan.audit.violations and not changeovers and any(op.setup or op.staffing for op in given):
        # Whoever moves a job by hand leaves its old changeover times and its staffing behind.
        freed = audit_plan(week, [op.model_copy(update={**setup_fields(None), "staffing": []}) for op in given])
        plan = min(freed, plan, key=lambda either: len(either.audit.violations))
    return Report(
        violations=[*mismatches, *plan.audit.violations][:MAX_FAULTS],
        objective=Objective(
            name=shop.objective(week.problem), value=round(plan.audit.value, 6), parts=plan.audit.rounded_parts
        ),
        kpis=shared_kpis(week, plan.operations, all_setups(week, plan)) | plan.audit.kpis,
    )


def _read(
    week: AnyWeek, model: type[Work], field: str, data: Any, mismatches: list[Violation]
) -> tuple[list[Any], list[Fault]]:
    if not isinstance(data, list) or len(data) > _MOST_OPERATIONS:
        return [], [Fault((field,), f"{field} must be a list of at most {_MOST_OPERATIONS:,}, not {shown(data)}")]
    read, faults = [], []
    for index, item in enumerate(data):
        name, found = f"{field[:-1]} number {index + 1}", []
        if isinstance(item, dict):
            name += f" (job {shown(item['job'])})" if "job" in item else ""
            item = {key: value for key, value in item.items() if value is not None and key != "segments"}
            found = list(_settle_times(week, item, name, mismatches))
        work, more = validate(model, item, name)
        faults += [fault.under(field, index) for fault in found or more]
        read.append(work)
        if len(faults) > MAX_FAULTS:
            break
    return read, faults


def _settle_times(week: AnyWeek, item: dict[str, Any], name: str, mismatches: list[Violation]) -> Iterator[Fault]:
    """Turn `start` and `end` into hours, in place."""
    times, faults = validate(_Times, {edge: item.pop(edge) for edge in ("start", "end") if edge in item}, name)
    yield from faults
    for edge, moment in times.model_dump(exclude_none=True).items() if times else ():
        try:
            seconds = week.clock.seconds(moment, is_end=edge == "end")
        except ValueError as error:
            yield Fault((edge,), f"{name}: {edge} {error}")
            continue
        hours = item.setdefault(f"{edge}_hours", to_hours(seconds))
        if isinstance(hours, int | float) and abs(hours) < 1e9 and abs(hours * HOUR - seconds) > 1:
            fact = f"{edge} is {to_hours(seconds):g} hours after the plan's start, but {edge}_hours is {hours:g}"
            mismatches.append(violation("times", f"{name}: {fact}; give only one of them", str(item.get("job"))))


def _with_booking_points(model: Model, operations: list[Operation]) -> list[Operation]:
    """Another planner shows a step of no length on its machine, and does not say that it leaves that free."""
    points = {key: Share(task) for key, task in model.tasks.items() if task.is_booking_point}
    return [model.write(Placement(points[op.key], (), *op.span)) if op.key in points else op for op in operations]


def _with_setups(operations: list[Operation], setups: list[Setup]) -> list[Operation]:
    """Give each changeover to the first operation of its job and machine that ends after it."""
    ordered = sorted(operations, key=lambda op: op.end_hours)
    waiting: dict[tuple[str, str], list[Setup]] = {}
    for setup in sorted(setups, key=lambda setup: -setup.end_hours):
        waiting.setdefault((setup.job, setup.machine), []).append(setup)
    for op in ordered:
        own = waiting.get((op.job, op.machine), []) if op.machines else []
        found = own.pop() if own and own[-1].starts < op.ends else None
        op.setup_crew = found.crew if found else None
        for name, hours in setup_fields(found.span if found else None).items():
            setattr(op, name, hours)
    return ordered
