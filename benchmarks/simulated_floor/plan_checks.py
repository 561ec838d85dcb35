"""Holds a schedule against what the service knew when it made it."""

from collections.abc import Iterator

from benchmarks.simulated_floor.faults import Fault, Finding
from benchmarks.simulated_floor.opening_hours import written
from benchmarks.simulated_floor.orders import CRUMB, ONLY_STEP, Order, Work
from benchmarks.simulated_floor.plan import Operation, Plan
from benchmarks.simulated_floor.told import ScannedWork, ToldOrder
from benchmarks.simulated_floor.work_left import OVERDUE_SHARE, SLACK_HOURS, Knowledge, Range

_SLACK_SECONDS = 2


def check_plan(plan: Plan, known: Knowledge) -> Iterator[Finding]:
    wanted = {told.order.id: told for told in known.wanted()}
    for job in plan.rows.keys() - wanted.keys():
        if hours := _hours(plan, plan.to_come(job)):
            yield Finding(Fault.PLANNED_AGAIN, job, f"it is not open, and has {hours:.2f} h")
    for told in wanted.values():
        if told.order.is_shared_out:
            yield from _check_shares(plan, known, told.order)
            continue
        for work in told.order.all_work():
            yield from _check_step(plan, known, told, work)
            yield from _check_sequence(plan, known, told, work)
    yield from _check_downtime(plan, known)


def check_short_quantities(plan: Plan, known: Knowledge) -> Iterator[Finding]:
    for told in known.wanted():
        order = told.order
        if order.id in plan.rows and not (told.is_vague or order.is_shared_out):
            said = plan.rows[order.id].get("short_quantity") or 0
            if abs(said - order.short_quantity) > CRUMB:
                yield Finding(Fault.WRONG_SHORT, order.id, f"the schedule says {said:g}, not {order.short_quantity:g}")


def _hours(plan: Plan, operations: list[Operation]) -> float:
    hours = sum(operation.hours_between(plan.start, operation.end) for operation in operations)
    return hours if hours > SLACK_HOURS else 0


def _named(order: Order, work: Work) -> str:
    return f"{order.id} {work.name}".strip()


def _check_step(plan: Plan, known: Knowledge, told: ToldOrder, work: Work) -> Iterator[Finding]:
    order, subject = told.order, _named(told.order, work)
    to_come = plan.to_come(order.id, work.name)
    hours, facts = _hours(plan, to_come), f"it is {work.state} with {work.good:g} of {order.given(work.name):g} made"
    if work.state == "done":
        if hours and not told.is_vague:
            yield Finding(Fault.PLANNED_AGAIN, subject, f"it is done, and has {hours:.2f} h")
    elif not to_come:
        if known.needs_time(told, work) or (known.may_be_assumed(order, work) and not plan.of(order.id, work.name)):
            yield Finding(Fault.VANISHED, subject, facts)
    elif not (right := known.hours_left(told, work, to_come[-1].machine)).holds(hours):
        yield Finding(Fault.WRONG_HOURS, subject, f"{facts}, and has {hours:.2f} h instead of {right}")
    elif known.needs_time(told, work):
        yield from _check_under_way(plan, known, order, work, to_come[0])


def _check_under_way(plan: Plan, known: Knowledge, order: Order, work: Work, planned: Operation) -> Iterator[Finding]:
    step, subject = order.step_of(work), _named(order, work)
    if not (isinstance(work, ScannedWork) and work.is_state_sure and step.rates and step.may_pause):
        return
    if known.is_running_freely(order, work):
        idle = known.open_hours(work.machine, plan.start, planned.end) - planned.hours_between(plan.start, planned.end)
        if planned.machine != work.machine:
            yield Finding(Fault.MOVED, subject, f"it runs on {work.machine}, and is planned on {planned.machine}")
        elif idle > SLACK_HOURS and not known.has_operators:
            yield Finding(Fault.MOVED, subject, f"it is running, but stands still for {idle:.2f} open hours")
    elif work.state == "setting_up" and step.setup_hours and not known.has_operators:
        left = step.setup_hours - known.open_hours(work.machine, work.scanned_at)
        right = Range(max(0, left), max(left, OVERDUE_SHARE * step.setup_hours))
        since, until = planned.setup or (plan.start, plan.start)
        hours = known.open_hours(planned.machine, max(since, plan.start), max(until, plan.start))
        if planned.machine != work.machine or not right.holds(hours):
            detail = f"it has {hours:.2f} h on {planned.machine}, instead of {right} on {work.machine}"
            yield Finding(Fault.WRONG_SETUP, subject, detail)


def _check_sequence(plan: Plan, known: Knowledge, told: ToldOrder, work: Work) -> Iterator[Finding]:
    """A step that has not begun follows its feeders and the order's parts. One that has ends no sooner than they do."""
    order, own = told.order, plan.of(told.order.id, work.name)
    if not own or not (known.needs_time(told, work) or known.may_be_assumed(order, work)):
        return
    before = [(told, feeder) for feeder in order.feeders(work.name)]
    if not order.has_begun and not known.may_be_assumed(order):
        parts = [known.orders[part.id] for part in order.parts if part.id in known.orders]
        before += [(part, last) for part in parts if part.order.is_wanted for last in part.order.last_steps()]
    has_begun = work.state != "waiting"
    moment = own[-1].end if has_begun else own[0].start
    for owner, feeder in before:
        feeding = plan.to_come(owner.order.id, feeder.name)
        if feeding and known.needs_time(owner, feeder) and moment < feeding[-1].end - _SLACK_SECONDS:
            detail = f"it {'ends' if has_begun else 'starts'} {written(moment)}, and {_named(owner.order, feeder)} ends"
            yield Finding(Fault.OUT_OF_ORDER, _named(order, work), f"{detail} {written(feeding[-1].end)}")


def _check_shares(plan: Plan, known: Knowledge, order: Order) -> Iterator[Finding]:
    """Each unit is made, or in one load or lot of the plan."""
    under_way = {work.name: work for work in order.shares if work.state != "done"}
    step, planned, fixed = order.routing[ONLY_STEP], 0.0, 0.0
    for operation in plan.of(order.id):
        work = under_way.get(operation.name) if operation.is_reported else None
        if operation.end <= plan.start:
            is_assumed = not operation.is_reported and (order.id, operation.name) in known.fallen_due
            planned += operation.units if is_assumed else 0
            fixed += operation.units if is_assumed else 0
            continue
        units = order.rest(work) if work else operation.units
        planned += units
        fixed += units if work or operation.begins < plan.start else 0
        if work:
            yield from _check_under_way(plan, known, order, work, operation)
        elif operation.begins >= plan.start and not operation.is_reported:
            least = units / step.rates[operation.machine or ""] if step.rates else step.hours
            hours = operation.hours_between(plan.start, operation.end)
            if not Range(least, least if step.rates else hours).holds(hours):
                detail = f"{units:g} units have {hours:.2f} h instead of {least:.2f} h"
                yield Finding(Fault.WRONG_HOURS, f"{order.id} {operation.name}", detail)
    left = order.quantity - sum(work.good for work in order.shares)
    planned += plan.rows.get(order.id, {}).get("short_quantity") or 0
    if planned < left - CRUMB:
        yield Finding(Fault.VANISHED, order.id, f"{left:g} of {order.quantity:g} are left, and {planned:g} planned")
    elif planned > max(left, fixed) + CRUMB:
        yield Finding(
            Fault.PLANNED_AGAIN, order.id, f"{left:g} of {order.quantity:g} are left, and {planned:g} planned"
        )


def _is_new(order: Order, operation: Operation) -> bool:
    return order.is_shared_out or order.work(operation.name).state == "waiting"


def _check_downtime(plan: Plan, known: Knowledge) -> Iterator[Finding]:
    """New work keeps out of breakdowns, and pauses for nothing else but closed time."""
    for operation in plan.operations:
        if operation.start < plan.start or operation.is_reported:
            continue
        subject = f"{operation.job} {operation.name}".strip()
        if any(operation.hours_between(*stop) > SLACK_HOURS for stop in known.stops.get(operation.machine, ())):
            yield Finding(Fault.WRONG_DOWNTIME, subject, f"it runs while {operation.machine} is down")
        told = known.orders.get(operation.job)
        if told and not (operation.is_joined or known.has_operators) and _is_new(told.order, operation):
            span = operation.start, operation.end
            if (idle := known.open_hours(operation.machine, *span) - operation.hours_between(*span)) > SLACK_HOURS:
                yield Finding(
                    Fault.WRONG_DOWNTIME, subject, f"it stops for {idle:.2f} h while {operation.machine} is up"
                )
