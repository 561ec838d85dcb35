"""What keeps a week of loads from being planned, as far as that shows without a search: too much work, and pins."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import islice
from operator import truediv
from typing import TYPE_CHECKING, Any

from plantsched.app.planning.clock import duration_text
from plantsched.app.planning.faults import Fault, listing
from plantsched.app.planning.limits import HORIZON, HORIZON_YEARS, MAX_RECORDS
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.shops.loads.changeovers import Changeovers
from plantsched.app.shops.loads.schedule import family_of
from plantsched.app.shops.loads.timing import PinnedLoad
from plantsched.app.shops.loads.units import first_ends, pinned_starts, units_to_plan

if TYPE_CHECKING:
    from plantsched.app.shops.loads.shop import LoadShop

    AnyLoadShop = LoadShop[Any, Any, Any]

MOST_LOADS = 5 * MAX_RECORDS  # that all jobs would make, each with the plant to itself; more take too long to write


def work_faults(shop: AnyLoadShop, week: AnyWeek) -> Iterator[tuple[str, Fault]]:
    work, room, loads = 0.0, len(week.machine) * HORIZON, 0
    largest = list(map(max, zip(*(shop.room(week, machine) for machine in week.machine), strict=True)))
    for job, units in week.derived(units_to_plan).items():
        share = max(map(truediv, shop.bulk(week, job), largest))
        before, work = work, work + units * shop.seconds(week, job) * share
        ends = list(islice(shop.ends_alone(week, job), MOST_LOADS + 1))
        loads += len(ends)
        if ends[0] > HORIZON:
            if job not in week.derived(pinned_starts):
                yield job, _fits_nowhere(shop, week, job)
        elif ends[-1] > HORIZON:
            fact = f"the {units:,} units of job {job} do not fit into the open time of {HORIZON_YEARS} years"
            yield job, Fault(("quantity",), f"{fact}; correct the quantity, or open more time")
        elif loads > MOST_LOADS:
            fact = f"with job {job} the orders come to more than {MOST_LOADS:,} loads on the machines that are open"
            yield job, Fault(("quantity",), f"{fact}; pin large orders to large machines, or put some on hold")
        elif before <= room < work:
            fact = f"with job {job} the work passes the horizon of {HORIZON_YEARS} years"
            yield job, Fault((), f"{fact}; check the hours, or plan fewer jobs at once")
        if loads > MOST_LOADS:
            return


def pin_faults(shop: AnyLoadShop, week: AnyWeek) -> Iterator[tuple[str, Fault]]:
    inside: dict[str, PinnedLoad] = {}
    for load in shop.pinned_loads(week):
        if clash := _cannot_hold(shop, week, load, inside.get(load.machine)):
            who = f"job {load.jobs[0]} is" if len(load.jobs) == 1 else f"jobs {listing(load.jobs)} are"
            detail = f"{who} pinned to start {week.clock.text(load.starts)} on {load.machine}, but {clash}"
            yield load.jobs[-1], Fault(("pin", "start"), f"{detail}; move or drop a pin")
        else:
            inside[load.machine] = load


def _fits_nowhere(shop: AnyLoadShop, week: AnyWeek, job: str) -> Fault:
    machines = listing(shop.machines_for(week, job), last="or")
    fact = f"job {job} takes {duration_text(shop.seconds(week, job))}, but no shift of {machines} has a start"
    return Fault((), f"{fact} with that long clear of downtime, within {HORIZON_YEARS} years; open more time")


def _cannot_hold(shop: AnyLoadShop, week: AnyWeek, load: PinnedLoad, before: PinnedLoad | None) -> str | None:
    families = list(dict.fromkeys(family_of(week, job) or "no family" for job in load.jobs))
    if len(families) > 1:
        return f"one load cannot mix {listing(families)}"
    if len(load.jobs) > 1 and (fact := shop.overfills(week, load.jobs, load.machine)):
        return fact
    if load.ends > HORIZON:
        return f"the load would end beyond the horizon of {HORIZON_YEARS} years"
    if down := week.uptime(load.machine).closed(load.starts, load.ends):
        length = duration_text(load.ends - load.starts)
        return f"the load takes {length}, and {load.machine} is down from {week.clock.text(down[0][0])}"
    if before and before.ends > load.starts:
        return f"the pinned load of {listing(before.jobs)} has {load.machine} until {week.clock.text(before.ends)}"
    return _breaks_its_dates(shop, week, load) or _lacks_its_changeover(shop, week, load, before)


def _breaks_its_dates(shop: AnyLoadShop, week: AnyWeek, load: PinnedLoad) -> str | None:
    """A pinned job that misses its deadline by itself is left to the proof that all kinds share."""
    most = min(shop.most_seconds(week, job) for job in load.jobs)
    if most < load.ends - load.starts:
        strict = min(load.jobs, key=partial(shop.most_seconds, week))
        length = duration_text(load.ends - load.starts)
        return f"the load takes {length}, and {strict} may stay in for only {duration_text(most)}"
    for job in load.jobs:
        if week.derived(units_to_plan)[job] == 1 and load.starts + most < week.derived(first_ends).get(job, 0):
            return f"max_early_hours lets {job} end only from {week.clock.text(week.end_from[job])}"
    return None


def _lacks_its_changeover(shop: AnyLoadShop, week: AnyWeek, load: PinnedLoad, before: PinnedLoad | None) -> str | None:
    """Where another load fits in before it, that one may shorten the changeover."""
    changeovers, machine = week.derived(Changeovers), load.machine
    free = before.ends if before else week.free_from(machine)
    holds = changeovers.programme(before.jobs[0]) if before else changeovers.holds[machine]
    setup = changeovers.seconds(machine, holds, programme := changeovers.programme(load.jobs[0]))
    least = changeovers.least_seconds(machine, programme)
    if free + week.derived(shop.shortest_load) + least <= load.starts:
        setup = min(setup, least)
    need = f"its changeover takes {duration_text(setup)}"
    if load.starts - setup < free:
        return f"{need}, and {machine} is free only from {week.clock.text(free)}"
    down = week.uptime(machine).closed(load.starts - setup, load.starts)
    return f"{need}, and {machine} is down until {week.clock.text(down[-1][1])}" if down else None
