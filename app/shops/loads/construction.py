"""Plans in plain Python, which wait for no compiler: list scheduling with first fit.

The first job with units left opens a load on the machine that ends it soonest, between the pinned loads. Later jobs of
its family join if they do not delay it. Every rule is kept, except that a date may be missed.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.week import Week
from plantsched.app.shops.loads.changeovers import Changeovers
from plantsched.app.shops.loads.naming import load_names
from plantsched.app.shops.loads.schedule import LoadOp, family_of
from plantsched.app.shops.loads.timing import PinnedLoad, first_start
from plantsched.app.shops.loads.units import first_ends, last_ends, pinned_machines, ready_times, units_to_plan

if TYPE_CHECKING:
    from plantsched.app.shops.loads.shop import LoadShop

# More of either gives a better plan, later.
_MOST_REFUSALS = 10  # of jobs by one load, after which it counts as full
_MOST_MACHINES = 12  # that are compared for one load: those that come free first


class Chamber(Protocol[LoadOp]):
    """One load while it is filled."""

    def take(self, job: str, units: int) -> int:
        """Put in up to so many units, and say how many went in. An empty chamber takes one of any job that fits."""

    def operations(self, starts: int, ends: int, **fields: Any) -> list[LoadOp]: ...


class FirstPlan(NamedTuple, Generic[LoadOp]):
    operations: list[LoadOp]
    keeps_dates: bool  # every deadline, `max_early_hours` and pinned start


@dataclass
class _Lane:
    """A machine after the last load that has been given to it."""

    machine: str
    free: int
    holds: int
    pinned: deque[PinnedLoad]  # that are still to come


def first_plans(shop: LoadShop[Any, LoadOp, Any], week: Week[Any, LoadOp]) -> Iterator[FirstPlan[LoadOp]]:
    """Take the jobs by their dates and, if that misses a deadline, those with deadlines first."""
    ready, deadlines = ready_times(week), week.derived(last_ends)
    dues = {} if shop.objective(week.problem) == "makespan" else week.due

    def date(job: str) -> tuple[int, int]:
        seconds = shop.seconds(week, job)
        soonest = max(ready[job] + seconds, week.derived(first_ends).get(job, 0))
        wished = max(soonest, dues.get(job, NEVER)) if dues else soonest - seconds
        return min(wished, deadlines.get(job, NEVER)), -seconds

    by_date = sorted(week.derived(units_to_plan), key=date)
    by_deadline = sorted(by_date, key=lambda job: deadlines.get(job, NEVER))
    for queue in [by_date] if by_date == by_deadline else [by_date, by_deadline]:
        if plan := _Construction(shop, week).plan(queue):
            yield plan
            if plan.keeps_dates:
                return


def ways_to_make(shop: LoadShop[Any, LoadOp, Any], week: Week[Any, LoadOp], job: str) -> Iterator[list[list[LoadOp]]]:
    """Full loads of the job alone: on each machine that can take it, and then on all of them in turn."""
    machines, taken = shop.machines_for(week, job), {op.batch for op in week.frozen}
    taken |= {op.batch for op in week.inherited.earlier} if week.inherited else set()
    for turns in [*([machine] for machine in machines), *[machines] * (len(machines) > 1)]:
        names = (name for number in count(1) if (name := f"new-{number}") not in taken)
        left, loads = week.derived(units_to_plan).get(job, 0), list[list[LoadOp]]()
        while left:
            chamber = shop.chamber(week, machine := turns[len(loads) % len(turns)])
            left -= chamber.take(job, left)
            loads.append(chamber.operations(0, 0, machine=machine, batch=next(names)))
        if len(turns) == 1 or len(loads) > 1:
            yield loads


class _Construction(Generic[LoadOp]):
    def __init__(self, shop: LoadShop[Any, LoadOp, Any], week: Week[Any, LoadOp]) -> None:
        self._shop, self._week, self._changeovers = shop, week, week.derived(Changeovers)
        self._ready, self._left = ready_times(week), dict(week.derived(units_to_plan))
        self._first_ends, self._last_ends = week.derived(first_ends), week.derived(last_ends)
        holds = self._changeovers.holds
        self._lanes = {name: _Lane(name, week.free_from(name), holds[name], deque()) for name in week.machine}
        self._loads: list[tuple[str, int, int, str, Chamber[LoadOp]]] = []  # with a machine, times and leader
        self._ends: dict[str, int] = defaultdict(int)

    def plan(self, queue: list[str]) -> FirstPlan[LoadOp] | None:
        """None if it finds no room for a pinned load's jobs, or no time for some load."""
        pinned = self._shop.pinned_loads(self._week)
        if not all(map(self._add_pinned, pinned)):
            return None
        families: dict[str | None, deque[str]] = defaultdict(deque)
        for job in queue:
            families[family_of(self._week, job)].append(job)
        for job in queue:
            while self._left[job]:
                if not self._add_load(job, families[family_of(self._week, job)]):
                    return None
        names = load_names(self._week, [(machine, starts) for machine, starts, *_ in self._loads])
        operations = [
            op
            for machine, starts, ends, _, chamber in self._loads
            for op in chamber.operations(starts, ends, machine=machine, batch=names[machine, starts])
        ]
        dates = (
            self._first_ends.get(job, 0) <= end <= self._last_ends.get(job, end) for job, end in self._ends.items()
        )
        return FirstPlan(operations, all(dates) and (not pinned or self._has_room_for_changeovers()))

    def _has_room_for_changeovers(self) -> bool:
        """A pinned load may follow a load whose changeover to it is too long, if none has come between them."""
        week, changeovers = self._week, self._changeovers
        lanes = {machine: (week.free_from(machine), changeovers.holds[machine]) for machine in week.machine}
        for machine, starts, ends, leader, _ in sorted(self._loads, key=lambda load: load[1]):
            (free, holds), programme = lanes[machine], changeovers.programme(leader)
            begins, lanes[machine] = starts - changeovers.seconds(machine, holds, programme), (ends, programme)
            if begins < free or week.uptime(machine).closed(begins, starts):
                return False
        return True

    def _add_pinned(self, load: PinnedLoad) -> bool:
        chamber = self._shop.chamber(self._week, load.machine)
        if not all(self._put(chamber, job, 1, load.ends) for job in load.jobs):
            return False
        for job in load.jobs:
            self._put(chamber, job, self._may_end(job, load.ends), load.ends)
        self._lanes[load.machine].pinned.append(load)
        self._loads.append((load.machine, load.starts, load.ends, load.jobs[0], chamber))
        return True

    def _may_end(self, job: str, end: int) -> int:
        """Count the job's waiting units that may end then. If that is too early for the job, one has to wait."""
        return max(0, self._left[job] - (max(end, self._ends[job]) < self._first_ends.get(job, 0)))

    def _put(self, chamber: Chamber[LoadOp], job: str, units: int, end: int) -> int:
        if taken := units and chamber.take(job, units):
            self._left[job], self._ends[job] = self._left[job] - taken, max(self._ends[job], end)
        return taken

    def _start(self, lane: _Lane, job: str, ready: int, seconds: int) -> int:
        """A load goes before a pinned one only if it leaves room for that one's changeover."""
        week, changeovers, machine = self._week, self._changeovers, lane.machine
        free, holds, programme = lane.free, lane.holds, changeovers.programme(job)
        for pinned in (*lane.pinned, None):
            setup = changeovers.seconds(machine, holds, programme)
            start = first_start(week, machine, max(ready, free + setup), seconds, setup)
            if pinned is None:
                break
            free, holds = pinned.ends, changeovers.programme(pinned.jobs[0])
            begins = pinned.starts - changeovers.seconds(machine, programme, holds)
            if start + seconds <= begins and not week.uptime(machine).closed(begins, pinned.starts):
                break
        return start

    def _offers(self, job: str, seconds: int) -> Iterator[tuple[int, int, str]]:
        """For each machine that has time for a load of the job: its start, less the units it takes, and its name."""
        week, shop, pinned_to = self._week, self._shop, self._week.derived(pinned_machines).get(job)
        for lane in [self._lanes[pinned_to]] if pinned_to else sorted(self._lanes.values(), key=lambda one: one.free):
            if shop.fits(week, job, lane.machine):
                units = 1 if self._left[job] == 1 else min(self._left[job], shop.most_units(week, job, lane.machine))
                is_last = units == self._left[job] and self._ends[job] < self._first_ends.get(job, 0)
                ready = max(self._ready[job], self._first_ends[job] - seconds if is_last else 0)
                if (start := self._start(lane, job, ready, seconds)) + seconds <= HORIZON:
                    yield start, -units, lane.machine

    def _add_load(self, leader: str, family: deque[str]) -> bool:
        week, shop, seconds = self._week, self._shop, self._shop.seconds(self._week, leader)
        if not (offers := list(islice(self._offers(leader, seconds), _MOST_MACHINES))):
            return False
        start, _, machine = min(offers, key=lambda offer: offer[:2])
        lane, chamber = self._lanes[machine], shop.chamber(week, machine)
        end = self._fill(chamber, lane, start, start + seconds, family)
        while lane.pinned and lane.pinned[0].starts < start:
            lane.pinned.popleft()
        lane.free, lane.holds = end, self._changeovers.programme(leader)
        self._loads.append((machine, start, end, leader, chamber))
        return True

    def _fill(self, chamber: Chamber[LoadOp], lane: _Lane, start: int, end: int, family: deque[str]) -> int:
        """Returns the load's end. A longer job joins if that keeps the others in time and within their hours."""
        week, shop, latest, members, waiting = self._week, self._shop, HORIZON, list[str](), list[str]()
        while family and len(waiting) < _MOST_REFUSALS:
            job = family.popleft()
            longer = max(end, start + shop.seconds(week, job))
            own_latest = start + shop.most_seconds(week, job)
            joins = self._left[job] and self._ready[job] <= start and longer <= min(latest, own_latest)
            if joins and members:
                joins = week.derived(pinned_machines).get(job, lane.machine) == lane.machine
                joins = joins and shop.fits(week, job, lane.machine)
                joins = joins and (longer == end or self._start(lane, job, start, longer - start) == start)
            if joins and self._put(chamber, job, self._may_end(job, longer), longer):
                end, due = longer, week.due.get(job, NEVER)
                latest = min(
                    latest, own_latest, max(end, self._last_ends.get(job, NEVER)), due if due >= end else NEVER
                )
                members.append(job)
            waiting += [job] * bool(self._left[job])
        family.extendleft(reversed(waiting))
        for job in members:
            self._ends[job] = max(self._ends[job], end)
        return end
