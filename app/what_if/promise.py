"""A delivery promise: where a new order fits into the published order of work.

Each machine's slack gives an estimate for every place in its queue. The places are then tried, the likeliest first, by
timing the whole plan again and checking it. It is plain Python, so the API answers without waiting for a worker.
"""

import time
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from pydantic import Field

from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.work_to_come import Group, work_to_come
from plantsched.app.model.retiming import ModelRetimer
from plantsched.app.planning.audit import MISSING
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import to_hours
from plantsched.app.planning.faults import NoPlan
from plantsched.app.planning.output import Output
from plantsched.app.planning.rules import AnyWeek, by_job, job_ends
from plantsched.app.planning.schedule import Operation
from plantsched.app.shops.retiming import Retiming

_SEARCH_SECONDS = 0.5  # for each of the two dates, once it has an answer
_PATIENCE_FACTOR = 10  # without one
_HARD_DATES = ("deadline", "due")  # the rules that a rushed order may make others break


class Slot(Output):
    start: str
    end: str
    machine: str = Field(description="Of its first operation.")
    late_hours: float = Field(description="Against the order's own `due`.")


class Rushed(Slot):
    newly_late: list[str] = Field(description="If the other work keeps its order. A replan may rescue some.")


class Promise(Slot):
    """The earliest end found that makes no published order late, or later if it is late already."""

    rushed: Rushed = Field(description="The earliest found with only running, frozen and pinned work kept.")


class _Place(NamedTuple):
    end: int  # an estimate
    before: int  # the index of the group of published work that the new job goes ahead of
    way: int


def promise(week: AnyWeek, job: str) -> Promise:
    """`week` is that of a replan from the published plan, with the new job in it."""
    queue = PublishedOrder(week, job)
    safe, rushed = queue.earliest(queue.limits), queue.earliest({}, excused=_HARD_DATES)
    rushed = min(safe, rushed, key=lambda operations: job_ends(operations)[job])
    newly_late = [
        name
        for name, end in job_ends(rushed).items()
        if name in queue.ends and week.lateness(name, end) and not week.lateness(name, queue.ends[name])
    ]
    return Promise(**_slot(week, job, safe), rushed=Rushed(**_slot(week, job, rushed), newly_late=newly_late))


def _slot(week: AnyWeek, job: str, operations: Sequence[Operation]) -> dict[str, Any]:
    own = sorted(by_job(operations)[job], key=lambda op: op.starts)
    end, machine = max(op.ends for op in own), next((name for op in own for name in op.machines), "")
    times = {"start": week.clock.iso(own[0].starts), "end": week.clock.iso(end)}
    return {**times, "machine": machine, "late_hours": to_hours(week.lateness(job, end))}


def _has_steps_or_lots(groups: Sequence[Group]) -> bool:
    return len(groups) > 1 and groups[0][0].key[1] is not None


class PublishedOrder:
    """The published work in its order, timed as the outlook times it."""

    def __init__(self, week: AnyWeek, job: str) -> None:
        self._week, self._job, self._shop = week, job, SHOPS[week.kind]
        retimer = self._shop.retimer(week)
        self._groups = [placed for group in work_to_come(week) if (placed := retimer.place(group))]
        published = [*week.frozen, *(op for group in self._groups for op in group)]
        self.ends, self._known_faults = job_ends(published), self._faults(published)
        self.limits = {name: max(end, week.due.get(name, NEVER)) for name, end in self.ends.items()}
        self._ways: list[list[Group]] = list(self._shop.ways_to_make(week, job))
        self._lanes: dict[str, list[int]] = defaultdict(list)
        for index, group in enumerate(self._groups):
            for machine in group[0].machines:
                self._lanes[machine].append(index)

    def _faults(self, operations: Sequence[Operation]) -> set[tuple[str, ...]]:
        violations = audit_plan(self._week, operations).audit.violations
        return {
            (found.rule, *found.jobs[:1]) for found in violations if found.rule != MISSING or self._job in found.jobs
        }

    def earliest(self, limits: Mapping[str, int], excused: Sequence[str] = ()) -> list[Operation]:
        """The plan in which the new job ends soonest, of those in which the others end within their limits."""
        week, began, best, best_end = self._week, time.monotonic(), None, NEVER
        known = self._known_faults - {(MISSING, self._job)}
        places = sorted(place for way in range(len(self._ways)) for place in self._places(way, limits))
        last = [place for place in places if place.before == len(self._groups)]
        for one in dict.fromkeys([*places[:1], *last[:1], *places]):
            spent = time.monotonic() - began
            if spent > _SEARCH_SECONDS * (1 if best else _PATIENCE_FACTOR):
                break
            if one.end >= best_end or (spent > _SEARCH_SECONDS and one not in last):
                continue
            if operations := self._with_new_job(one, limits, best_end):
                faults = self._faults(operations) - known
                if all(fault[0] in excused and self._job not in fault for fault in faults):
                    best, best_end = operations, job_ends(operations)[self._job]
        if best is None:
            hard = "its deadline, its pin or a hard due date" if self._ways else "its fields"
            fact = f"no place for job {self._job} was found in the published order of work from {week.clock.text(0)}"
            raise NoPlan(f"{fact}; check {hard}, or try it as one of a solve's extra_jobs")
        return best

    def _places(self, way: int, limits: Mapping[str, int]) -> Iterator[_Place]:
        """The places on the machine of the job's first operation at which the work behind has the slack for it."""
        week, groups = self._week, self._ways[way]
        first = next((group[0] for group in groups if group[0].machines), groups[0][0])
        seconds = [self._shop.work_seconds(week, group[0]) for group in groups]
        needed = sum(own for own, group in zip(seconds, groups, strict=True) if group[0].machine == first.machine)
        if not first.machines:  # it is all done outside
            yield _Place(sum(seconds), len(self._groups), way)
            return
        calendar, lane = week.calendar(first.machine), self._lanes[first.machine]
        after = min(sum(seconds) - needed, self._tail(groups, first.machine))
        frees = [week.free_from(first.machine), *(self._groups[index][0].ends for index in lane)]
        room, opens = NEVER, NEVER  # the open time by which the work behind may start later, and when it starts
        pinned_from = NEVER  # the new job must end by then, but the work that it displaces may go behind the pin
        for free, ahead, index in reversed(list(zip(frees, [-1, *lane], [*lane, None], strict=True))):
            if index is not None:
                group = self._groups[index]
                limit = min(limits.get(op.job, NEVER) - self.ends[op.job] + op.ends for op in group)
                if self._is_pinned(group):
                    pinned_from = group[0].starts
                else:
                    room = min(
                        calendar.open_between(group[0].ends, limit), room + calendar.open_between(group[0].ends, opens)
                    )
                    opens = group[0].starts  # its changeover may be saved
            ready = max(free, week.release[self._job])
            has_room = (
                min(room + calendar.open_between(ready, opens), calendar.open_between(ready, pinned_from)) >= needed
            )
            if index is None or has_room:
                end = calendar.finish(ready, needed) + after
                yield _Place(end, len(self._groups) if index is None else index, way)
                if _has_steps_or_lots(groups):  # those on other machines may have to go in before that work does
                    yield _Place(end, ahead + 1, way)
        if week.attendance.has_runners or week.problem.all_materials:  # it may go ahead of other machines' work too
            ready = max(week.free_from(first.machine), week.release[self._job])
            yield _Place(calendar.finish(ready, needed) + after, 0, way)

    def _tail(self, groups: Sequence[Group], machine: str) -> int:
        """How long after its work on a machine the new job would end alone, if its steps or lots can overlap."""
        if not _has_steps_or_lots(groups):
            return NEVER
        retimer = self._shop.retimer(self._week)
        placed = [op for group in groups for op in retimer.place(group)]
        there = [op.ends for op in placed if machine in op.machines]
        return max(op.ends for op in placed) - max(there) if there else NEVER

    def _is_pinned(self, group: Group) -> bool:
        week = self._week
        pins = [(week.job[op.job].pin_of(op.part), op.starts) for op in group]
        return any(pin and pin.start is not None and week.clock.seconds(pin.start) == start for pin, start in pins)

    def _with_new_job(self, one: _Place, limits: Mapping[str, int], to_beat: int) -> list[Operation] | None:
        """None as soon as it is clear that a job ends too late."""
        week, retimer = self._week, self._shop.retimer(self._week)
        operations = list(week.frozen)
        for group in self._order(one, operations, retimer):
            if not (placed := retimer.place(group)):
                return None
            if any(op.ends > (to_beat - 1 if op.job == self._job else limits.get(op.job, NEVER)) for op in placed):
                return None
            operations += placed
        return operations

    def _order(self, one: _Place, placed: list[Operation], retimer: Retiming[Operation]) -> Iterator[Group]:
        """The groups in the order in which to time them. The caller adds each to `placed` before taking the next.

        Each of the new job's operations goes in when those before it let it start. Work that no longer fits in ahead
        of a pinned start goes behind it.
        """
        new, ready = deque(self._ways[one.way]), -NEVER
        free: dict[str, int] = {}
        pinned = {
            name: deque(self._groups[at] for at in lane if self._is_pinned(self._groups[at]))
            for name, lane in self._lanes.items()
        }
        behind_a_pin: dict[str, list[Group]] = defaultdict(list)
        for index, group in enumerate(self._groups):
            while new and index >= one.before and group[0].opens >= ready:
                yield new.popleft()
                if new and (following := new[0][0]).machines[:1] != placed[-1].machines[:1]:
                    ready = retimer.ready(following) if isinstance(retimer, ModelRetimer) else placed[-1].ends
                free |= dict.fromkeys(placed[-1].machines, placed[-1].ends)
            machine, pins = group[0].machine, pinned.get(group[0].machine)
            if pins and pins[0] is not group and (behind_a_pin[machine] or self._runs_into(group, free, pins[0])):
                behind_a_pin[machine].append(group)
                continue
            for each in [group, *behind_a_pin.pop(machine, [])]:
                yield each
                free |= dict.fromkeys(placed[-1].machines, placed[-1].ends)
            if pins and pins[0] is group:
                pins.popleft()
        yield from new

    def _runs_into(self, group: Group, free: Mapping[str, int], pinned: Group) -> bool:
        op, calendar = group[0], self._week.calendar(group[0].machine)
        changeover = calendar.open_between(*pinned[0].setup) if pinned[0].setup else 0
        delayed_end = calendar.finish(free.get(op.machine, 0), calendar.open_between(op.opens, op.ends) + changeover)
        return free.get(op.machine, 0) > op.opens and delayed_end > pinned[0].starts
