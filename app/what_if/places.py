"""Searches a published order of work for the place of one more order, in any kind and under every rule.

Each machine's slack gives an estimate for every place in its queue, and the caller tries the likeliest first.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.work_to_come import Group
from plantsched.app.model.retiming import ModelRetimer
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.rules import AnyWeek, job_ends
from plantsched.app.planning.schedule import Operation
from plantsched.app.shops.retiming import Retiming


class Place(NamedTuple):
    end: int  # an estimate
    before: int  # the index of the group of published work that the new job goes ahead of
    way: int


def ways_to_add(week: AnyWeek, job: str) -> Iterator[list[Group]]:
    """The kind's ways to make a job, with names for its loads that no other added job has."""
    own = list(week.job).index(job)
    for way in SHOPS[week.kind].ways_to_make(week, job):
        yield [
            [op.model_copy(update={"batch": f"{op.group}/{own}"}) if op.group else op for op in group] for group in way
        ]


def _has_steps_or_lots(groups: Sequence[Group]) -> bool:
    return len(groups) > 1 and groups[0][0].key[1] is not None


class Places:
    """`groups` is the published work in its order, as the timer has timed it."""

    def __init__(self, week: AnyWeek, groups: Sequence[Group], job: str) -> None:
        self._week, self._groups, self._job, self._shop = week, groups, job, SHOPS[week.kind]
        self.ends = job_ends([*week.frozen, *(op for group in groups for op in group)])
        self._ways: list[list[Group]] = list(ways_to_add(week, job))
        self._lanes: dict[str, list[int]] = defaultdict(list)
        for index, group in enumerate(groups):
            for machine in group[0].machines:
                self._lanes[machine].append(index)

    def worth_trying(self, limits: Mapping[str, int]) -> list[Place]:
        """The likeliest, then the best one behind all other work, which is the surest, and then the others."""
        places = sorted(place for way in range(len(self._ways)) for place in self._places(way, limits))
        last = [place for place in places if self.is_last(place)]
        return list(dict.fromkeys([*places[:1], *last[:1], *places]))

    def is_last(self, place: Place) -> bool:
        return place.before == len(self._groups)

    def _places(self, way: int, limits: Mapping[str, int]) -> Iterator[Place]:
        """The places on the machine of the job's first operation at which the work behind has the slack for it."""
        week, groups = self._week, self._ways[way]
        first = next((group[0] for group in groups if group[0].machines), groups[0][0])
        seconds = [self._shop.work_seconds(week, group[0]) for group in groups]
        needed = sum(own for own, group in zip(seconds, groups, strict=True) if group[0].machine == first.machine)
        if not first.machines:  # it is all done outside
            yield Place(sum(seconds), len(self._groups), way)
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
                yield Place(end, len(self._groups) if index is None else index, way)
                if _has_steps_or_lots(groups):  # those on other machines may have to go in before that work does
                    yield Place(end, ahead + 1, way)
        if week.attendance.has_runners or week.problem.all_materials:  # it may go ahead of other machines' work too
            ready = max(week.free_from(first.machine), week.release[self._job])
            yield Place(calendar.finish(ready, needed) + after, 0, way)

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

    def order_of_work(self, one: Place, placed: Sequence[Operation], retimer: Retiming[Operation]) -> Iterator[Group]:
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
