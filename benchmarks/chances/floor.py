"""A floor that works through a published schedule, event by event, with runs that take more or less than their time.

It imports nothing of the service. Machines and tools keep the published order. A free setter takes the waiting
changeover that the plan has first. It knows what the benchmark's plants have: two shifts on weekdays,
from a Monday at 06:00. Times are seconds from then.
"""

import heapq
import random
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from itertools import count
from typing import Any

Document = dict[str, Any]

HOUR, DAY, WEEK, _SHIFTS = 3_600, 86_400, 604_800, 16 * 3_600


def _worked(until: int) -> int:
    weeks, rest = divmod(until, WEEK)
    days, rest = divmod(rest, DAY)
    return (5 * weeks + min(days, 5)) * _SHIFTS + (min(rest, _SHIFTS) if days < 5 else 0)


def _after_work(start: int, seconds: int) -> int:
    days, rest = divmod(_worked(start) + seconds - 1, _SHIFTS)
    return days // 5 * WEEK + days % 5 * DAY + rest + 1


def _next_open(at: int) -> int:
    return _after_work(at, 1) - 1


@dataclass(eq=False)
class Work:
    """A run or a load, as published and as it went."""

    operations: list[Document]
    machines: list[str]
    seconds: int
    release: int = 0
    changeovers: list[tuple[int, bool]] = field(default_factory=list)  # to do: seconds, and if on the co-extruder too
    after: list[tuple["Work", int]] = field(default_factory=list)  # each with the seconds that must pass between
    needs_a_setter: bool = False
    start: int | None = None
    end: int | None = None

    @property
    def planned_at(self) -> float:
        """When the plan has what is next to do for it."""
        return float(self.operations[0]["setup_start_hours" if self.changeovers else "start_hours"])


def _seconds_of(work: Document) -> int:
    return round(HOUR * sum(part["end_hours"] - part["start_hours"] for part in work["segments"]))


def _published_work(problem: Document, schedule: Document, die_move_seconds: int) -> list[Work]:
    jobs, began = {job["id"]: job for job in problem["jobs"]}, datetime.fromisoformat(problem["start"])
    setups = {(one["machine"], one["start_hours"]): one for one in schedule["setups"]}
    loads, last = dict[object, Work](), dict[object, tuple[Work, str]]()
    cooling = dict[str, list[tuple[Work, int]]]()  # by order: its last step, and the wait after that
    for number, op in enumerate(sorted(schedule["operations"], key=lambda op: op["start_hours"])):
        job, key = jobs[op["job"]], (op["machine"], op["batch"]) if op.get("batch") else number
        machines = [name for name in (op["machine"], op.get("co_machine")) if name]
        work = loads.setdefault(key, Work([], machines, _seconds_of(op)))
        work.operations.append(op)
        release = datetime.fromisoformat(job.get("release", problem["start"])) - began
        work.release = max(work.release, int(release.total_seconds()))
        if setup := setups.get((op["machine"], op["setup_start_hours"])):
            second = round(60 * setup["tasks"][-1]["minutes"]) if setup["co_machine"] else 0
            work.changeovers = [part for part in ((_seconds_of(setup) - second, False), (second, True)) if part[0]]
            work.needs_a_setter = bool(setup["crew"] or problem.get("changeover_crews"))
        step = next((one for one in job.get("steps", ()) if str(one["id"]) == op["step"]), job)
        work.after += cooling.get(job["id"], [])
        cooling[job["id"]] = [(work, round(HOUR * step.get("wait_hours", 0)))]
        held = [(step.get("tool"), machines[0]), (step.get("die"), machines[0])]
        for name, place in (pair for pair in (*held, (step.get("co_die"), machines[-1])) if pair[0]):
            if name in last and last[name][0] is not work:
                work.after.append((last[name][0], die_move_seconds * (last[name][1] != place)))
            last[name] = work, place
    return list(loads.values())


class Floor:
    def __init__(self, problem: Document, schedule: Document, seed: int, die_move_seconds: int = 0) -> None:
        self.work = _published_work(problem, schedule, die_move_seconds)
        self._draw, self._spread = random.Random(seed), problem["run_time_spread"]
        self._ovens = {machine["id"] for machine in problem["machines"] if "capacity" in machine}
        self._setters = problem.get("changeover_crews") or sum(crew["size"] for crew in problem.get("crews", ()))
        self._queues = defaultdict[str, list[Work]](list)  # the next work is last
        for work in reversed(self.work):
            for machine in work.machines:
                self._queues[machine].append(work)
        self._idle = dict.fromkeys(self._queues)
        self._events: list[tuple[int, int, Work | None]] = [(0, 0, None)]
        self._numbers, self._alarms = count(1), set[int]()

    def run(self) -> dict[str, int]:
        """When each order really ends."""
        while self._events:
            now, _, work = heapq.heappop(self._events)
            if work:
                self._finish(work, now)
            if self._events and self._events[0][0] == now:
                continue
            if _next_open(now) > now:
                self._wake_at(_next_open(now))
                continue
            waiting = {queue[-1]: None for machine in self._idle if (queue := self._queues[machine])}
            for next_up in sorted(waiting, key=lambda work: work.planned_at):
                if next_up.machines[0] in self._idle and self._queues[next_up.machines[0]][-1] is next_up:
                    self._try(next_up, now)
        assert not any(self._queues.values()), "the floor is stuck"
        return {op["job"]: work.end or 0 for work in self.work for op in work.operations}

    def _wake_at(self, moment: int, work: Work | None = None) -> None:
        if work or moment not in self._alarms:
            self._alarms.add(moment)
            heapq.heappush(self._events, (moment, next(self._numbers), work))

    def _has_its_machines(self, work: Work) -> bool:
        return all(name in self._idle and self._queues[name][-1] is work for name in work.machines)

    def _try(self, work: Work, now: int) -> None:
        if work.changeovers:
            self._change_over(work, now)
            return
        if any(before.end is None for before, _ in work.after) or not self._has_its_machines(work):
            return
        is_a_load = work.machines[0] in self._ovens
        if (ready := max([work.release, *((before.end or 0) + wait for before, wait in work.after)])) > now:
            self._wake_at(ready)
        else:
            seconds = max(1, round(work.seconds * self._draw.uniform(1 - self._spread, 1 + self._spread)))
            work.start = now
            for machine in work.machines:
                del self._idle[machine]
            self._wake_at(now + seconds if is_a_load else _after_work(now, seconds), work)

    def _change_over(self, work: Work, now: int) -> None:
        seconds, is_on_both = work.changeovers[0]
        if (is_on_both and not self._has_its_machines(work)) or (work.needs_a_setter and not self._setters):
            return
        self._setters -= work.needs_a_setter
        del self._idle[work.machines[0]]
        self._wake_at(_after_work(now, seconds), work)

    def _finish(self, work: Work, now: int) -> None:
        if work.changeovers:
            self._setters += work.needs_a_setter
            work.changeovers, self._idle[work.machines[0]] = work.changeovers[1:], None
            return
        work.end = now
        for machine in work.machines:
            self._idle[machine] = None
            self._queues[machine].pop()
