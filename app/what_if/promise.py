"""A delivery promise: when a new order can end if nobody is to suffer, and when if it is rushed."""

from typing import Any

from pydantic import Field

from plantsched.app.planning.clock import to_hours
from plantsched.app.planning.faults import NoPlan
from plantsched.app.planning.output import Output
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.supply_warnings import overdue_receipts
from plantsched.app.what_if.published_order import PublishedOrder, Timed


class Slot(Output):
    start: str
    end: str
    machine: str = Field(description="Of its first operation.")
    late_hours: float = Field(description="Against the order's own `due`.")


class Payer(Output):
    """An order that a rushed one makes late, or later than it is."""

    job: str
    end: str
    late_hours: float
    added_late_hours: float = Field(description="The part of that which the rushed order causes.")
    priority: float


class Rushed(Slot):
    newly_late: list[str] = Field(description="Of those who pay, the ones that were on time.")
    who_pays: list[Payer] = Field(description="The dearest first. A replan may spare some, or choose others.")
    added_weighted_hours: float = Field(description="Priority × added hours late, over those.")


class Promise(Slot):
    """The earliest end found that makes no other order late, or later if it is late already."""

    meets_deadline: bool = Field(description="False if the order has a `deadline` that only the rushed date meets.")
    rushed: Rushed = Field(
        description="The earliest found with only running, frozen and pinned work and deadlines kept."
    )
    counted: list[str] = Field(
        description="The stored orders that the published plan lacks. They were given room first."
    )
    warnings: list[str]


def promise(week: AnyWeek, job: str) -> Promise:
    """`week` is that of a replan from the published plan, with the new job in it."""
    order, when = PublishedOrder(week, job), week.clock.text
    if (safe := order.earliest(job, order.limits)) is None:
        fact = f"no place for job {job} was found in the published order of work from {when(0)}"
        raise NoPlan(f"{fact}; check its fields, its pin or a hard due date, or try it as one of a solve's extra_jobs")
    rushed = order.earliest(job, order.deadlines, safe) or safe
    if rushed.ends[job] > (deadline := week.deadline.get(job, safe.ends[job])):
        fact = f"even if it is rushed, job {job} ends {when(rushed.ends[job])}, after its deadline on {when(deadline)}"
        raise NoPlan(f"{fact}; move the deadline, or try it as one of a solve's extra_jobs")
    payers = _who_pays(week, order.ends, rushed)
    no_room = (
        f"no room was found for stored job {name} by its deadline; replan before you promise more"
        for name in order.past_their_deadlines
    )
    return Promise(
        **_slot(week, job, safe),
        meets_deadline=safe.ends[job] <= deadline,
        rushed=Rushed(
            **_slot(week, job, rushed),
            newly_late=[one.job for one in payers if not week.lateness(one.job, order.ends[one.job])],
            who_pays=payers,
            added_weighted_hours=round(sum(one.priority * one.added_late_hours for one in payers), 6),
        ),
        counted=[name for name in order.stored if name in order.ends],
        warnings=[*no_room, *overdue_receipts(week)],
    )


def _slot(week: AnyWeek, job: str, plan: Timed) -> dict[str, Any]:
    own = sorted((op for op in plan.operations if op.job == job), key=lambda op: op.starts)
    end, machine = plan.ends[job], next((name for op in own for name in op.machines), "")
    times = {"start": week.clock.iso(own[0].starts), "end": week.clock.iso(end)}
    return {**times, "machine": machine, "late_hours": to_hours(week.lateness(job, end))}


def _who_pays(week: AnyWeek, ends: dict[str, int], rushed: Timed) -> list[Payer]:
    payers = [
        Payer(
            job=job,
            end=week.clock.iso(end),
            late_hours=to_hours(week.lateness(job, end)),
            added_late_hours=to_hours(added),
            priority=week.job[job].priority,
        )
        for job, end in rushed.ends.items()
        if job in ends and (added := week.lateness(job, end) - week.lateness(job, ends[job])) > 0
    ]
    return sorted(payers, key=lambda one: -one.priority * one.added_late_hours)
