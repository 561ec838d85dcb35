"""Holds a schedule against the people and the stock that the service was told of."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from benchmarks.simulated_floor.faults import Fault, Finding
from benchmarks.simulated_floor.opening_hours import HOUR, Span, moment_of, written
from benchmarks.simulated_floor.orders import Document
from benchmarks.simulated_floor.people import People, Person
from benchmarks.simulated_floor.plan import Plan
from benchmarks.simulated_floor.stores import needs
from benchmarks.simulated_floor.work_left import SLACK_HOURS, Knowledge

_SLACK_UNITS = 1e-3


def check_people(schedule: Document, people: People) -> Iterator[Finding]:
    """From the plan's start on, each run has somebody who is in, can do it, and does nothing else."""
    start, booked = moment_of(schedule["start"]), defaultdict[str, list[tuple[Span, str, str]]](list)

    def ahead(rows: Sequence[Document]) -> list[Span]:
        spans = ((max(start, moment_of(row["start"])), moment_of(row["end"])) for row in rows)
        return [span for span in spans if span[0] < span[1]]

    for row in schedule["staffing"]:
        booked[row["crew"]] += [(span, row["job"], row["machine"]) for span in ahead([row])]
    for setup in (setup for setup in schedule["setups"] if setup["crew"]):
        booked[setup["crew"]] += [(span, setup["job"], setup["machine"]) for span in ahead(setup["segments"])]
    for person in people.everybody:
        yield from _check_person(person, sorted(booked[person.id]))
    for one in (one for one in schedule["operations"] if one["machine"]):
        begins, machine = moment_of(one["start"]), one["machine"]
        if one.get("batch"):
            able = (person for person in people.everybody if machine in person.skills)
            if begins > start and not any(person.is_in(begins, person.entered) for person in able):
                yield Finding(Fault.UNSTAFFED, one["job"], f"nobody is in to start its load on {written(begins)}")
            continue
        worked, staffed = (sum(b - a for a, b in ahead(one.get(name, []))) for name in ("segments", "staffing"))
        if abs(worked - staffed) > HOUR * SLACK_HOURS:
            yield Finding(Fault.UNSTAFFED, one["job"], f"it runs {worked} s on {machine}, and is staffed {staffed} s")


def _check_person(person: Person, booked: Sequence[tuple[Span, str, str]]) -> Iterator[Finding]:
    for (since, until), job, machine in booked:
        hours_in = person.hours.hours_between(since, until, person.entered)
        if machine not in person.skills or (until - since) / HOUR - hours_in > SLACK_HOURS:
            yield Finding(Fault.UNSTAFFED, job, f"{person.id} cannot be at {machine} from {written(since)}")
    for ((_, until), job, _), ((since, _), other, _) in pairwise(booked):
        if since < until:
            yield Finding(Fault.TWO_PLACES, person.id, f"with {job} and {other} on {written(since)}")


def check_stocks(plan: Plan, materials: Sequence[Document], known: Knowledge) -> Iterator[Finding]:
    """Follows the work that has surely not drawn its material yet."""
    drawn = Counter[str]()
    for operation in plan.as_scheduled:
        told = known.orders.get(operation.job)
        if told is None or told.is_vague or operation.is_reported or operation.start < plan.start:
            continue
        order, units = told.order, operation.units
        if not order.is_shared_out:
            work = order.work(operation.name)
            if work.state != "waiting" or known.may_be_assumed(order, work):
                continue
            units = order.given(work.name)
        drawn.update(own := needs(order, operation.name, units))
        for material in (material for material in materials if material["id"] in own):
            come = (one["quantity"] for one in material["receipts"] if moment_of(one["at"]) <= operation.start)
            if (left := material["stock"] + sum(come) - drawn[material["id"]]) < -_SLACK_UNITS:
                detail = f"{operation.job} leaves {left:g} on {written(operation.start)}"
                yield Finding(Fault.BELOW_ZERO, material["id"], detail)
