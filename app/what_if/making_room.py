"""Makes room in a plan's queues, and fits further orders into it.

Room is made by right justification (Valls, Ballestín and Quintanilla, 2005): from the last run to the first, each
moves to the latest gap on any of its machines in which its order keeps its limit. Work that can wait so goes behind
work that cannot, and the slack of the whole plan gathers at its start.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from plantsched.app.engine.work_to_come import Group
from plantsched.app.model.loads import Share
from plantsched.app.model.model import Placement
from plantsched.app.model.tasks import Mode
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.limits import HORIZON
from plantsched.app.what_if.queues import Queue, Queues, Run

_MOST_MODES = 8  # that are tried for a published run, besides its own
_MOST_JUSTIFICATIONS = 3  # one after the other
_RUNS_TO_MOVE = 4_000  # in all of those: a larger plan gets fewer, and at least one
_MOST_DISPLACED = 30  # orders that give up their places to a rushed one
_MOST_COPIES = 3  # of each tool, that are tried for a new run


class _Gap(NamedTuple):
    rank: int  # less is better
    start: int
    mode: Mode
    queues: list[Queue]
    places: list[int]  # in each of those


class Room:
    """A plan's queues as they are, and with more and more room made within the orders' `limits`."""

    def __init__(self, queues: Queues, limits: Mapping[str, int], has_room: bool = False) -> None:
        queues.time_backward(limits)
        self._limits, self.stages = limits, [queues]
        self._turns = min(_MOST_JUSTIFICATIONS, max(not has_room, _RUNS_TO_MOVE // (1 + len(queues.runs))))
        for _ in range(self._turns):
            self.stages.append(self._justified(self.stages[-1]))

    def _justified(self, given: Queues, to_clear: Collection[str | None] = ()) -> Queues:
        Justification(queues := given.copy(), to_clear).run()
        queues.time_forward()
        queues.time_backward(self._limits)
        return queues

    def proposals(self, groups: Sequence[Group], limits: Mapping[str, int]) -> list[tuple[int, Queues]]:
        """The queues with one more order in them, each after that order's end. Those that harm least win ties.

        With other `limits` than those that the room was made for, the order is rushed.
        """
        is_rushed, is_large = limits is not self._limits, self._turns < _MOST_JUSTIFICATIONS
        tried = [one.copy() for one in self.stages[-1 if is_rushed and is_large else 0 :]]
        if not is_large:
            tasks = self.stages[0].model.tasks
            own = {machine for group in groups for op in group for machine in tasks[op.key].machines}
            tried += (self._justified(one, own) for one in (self.stages[0], self.stages[-1]))
        found = []
        for queues in tried:
            safely_by = {run: run.latest for run in queues.runs} if is_rushed else {}
            if is_rushed:
                queues.time_backward(limits)
            if (end := fit_in(queues, groups, limits)) < NEVER:
                found.append((end, queues))
                if is_rushed and queues is tried[-1 if is_large else len(self.stages) - 1]:
                    found += self._displacing(_jobs_in_the_way(queues, safely_by), groups, limits)
        return sorted(found, key=lambda one: (one[0], one[1].weighted_lateness()))

    def _displacing(
        self, jobs: Collection[str], groups: Sequence[Group], limits: Mapping[str, int]
    ) -> Iterator[tuple[int, Queues]]:
        """A few orders give up their places and take later ones, so that the delay does not run through the plan."""
        if not 0 < len(jobs) <= _MOST_DISPLACED:
            return
        queues, orders = self.stages[-1].copy(), self.stages[-1].model.orders
        work = {job: queues.take_out(job) for job in sorted(jobs, key=lambda job: (-orders[job].priority, job))}
        queues.time_forward()
        queues.time_backward(self._limits)
        end = fit_in(queues, groups, {groups[0][0].job: 0})
        if end < NEVER and all(fit_in(queues, own, self._limits) < limits[job] for job, own in work.items()):
            yield end, queues


def _jobs_in_the_way(queues: Queues, safely_by: Mapping[Run, int]) -> set[str]:
    """Those with a run that cannot wait for one of the new runs, which are not in `safely_by`, on a machine or tool."""
    jobs = set[str]()
    for new in (run for run in queues.runs if run not in safely_by):
        for queue in new.queues:
            for run in queue.runs[queue.runs.index(new) + 1 :]:
                if queue.ready(new, run) <= safely_by.get(run, NEVER):
                    break
                jobs.update(task.job for task in run.tasks)
    return jobs


class Justification:
    """It needs `Queues.time_backward` before it, and leaves the queues to be timed again.

    A run leaves the machines that are `to_clear` for any gap elsewhere, and none comes onto them.
    """

    def __init__(self, queues: Queues, to_clear: Collection[str | None]) -> None:
        self._queues, self._to_clear = queues, to_clear
        # Each queue's own list keeps the runs that are still to move.
        self._moved = {queue: list[Run]() for queue in queues.every_queue}
        self._latest_end: dict[Run, int] = {}

    def run(self) -> None:
        for run in reversed(self._queues.runs):
            self._move(run)
        for queue, moved in self._moved.items():
            queue.runs = moved
        self._queues.runs.sort(key=lambda run: run.latest)

    def _move(self, run: Run) -> None:
        queues, own, wanted_by = self._queues, run.mode, self._queues.wanted_by(run)
        for queue in run.queues:
            queue.runs.remove(run)
        ends = (queue.last_end(run, moved[0]) for queue in run.queues if (moved := self._moved[queue]))
        start = max(run.start, queues.last_start(run, min([wanted_by, *ends])))
        best = _Gap(-start, start, own, list(run.queues), [0] * len(run.queues))
        could_gain = own.machine in self._to_clear or start < queues.last_start(run, wanted_by)
        if could_gain and all(map(self._closes_up, run.queues)):
            others = [mode for mode in queues.other_modes(run) if mode.machine not in self._to_clear]
            for mode in (own, *others[:_MOST_MODES]):
                queues.put_on(run, mode)
                clears = mode is not own and best.mode.machine in self._to_clear
                to_beat = run.start - 1 if clears else best.start + max(0, mode.seconds - best.mode.seconds)
                best = self._last_gap(run, wanted_by, to_beat) or best
        run.mode, run.queues, run.latest = best.mode, best.queues, best.start
        self._latest_end[run] = queues.span_from(run, best.start)[1]
        for queue, place in zip(best.queues, best.places, strict=True):
            self._moved[queue].insert(place, run)

    def _closes_up(self, queue: Queue) -> bool:
        """Whether the changeover fits that is needed once a run has left its place."""
        moved = self._moved[queue]
        return not moved or queue.ready(queue.last, moved[0]) <= moved[0].latest

    def _last_gap(self, run: Run, by: int, after: int) -> _Gap | None:
        """The last that ends `by` then, if it starts `after` then."""
        seconds, latest_end = run.mode.seconds, self._latest_end
        while by - seconds > after:
            places, end = [], by
            for queue in run.queues:
                moved = self._moved[queue]
                place = bisect_left(moved, by, key=lambda one: one.latest)
                while 0 < place < len(moved) and moved[place].latest - latest_end[moved[place - 1]] < seconds:
                    place -= 1
                places.append(place)
                end = min(end, queue.last_end(run, moved[place])) if place < len(moved) else end
            if (start := self._queues.last_start(run, end)) <= after:
                return None
            for queue, place in zip(run.queues, places, strict=True):
                if not place and queue.ready(queue.last, run) > start:
                    return None
                if place and queue.ready(before := self._moved[queue][place - 1], run, latest_end[before]) > start:
                    by = before.latest
                    break
            else:
                return _Gap(-start, start, run.mode, list(run.queues), places)
        return None


def fit_in(queues: Queues, groups: Sequence[Group], limits: Mapping[str, int]) -> int:
    """Put an order's runs in one by one, each where it ends soonest within the others' slack. Returns its end.

    That is NEVER if it does not go in, and the queues are then of no further use.
    """
    placed = []
    for group in groups:
        run = queues.run_of(group)
        gap, load = min(_first_gaps(queues, run), key=lambda one: one.rank), _load_to_join(queues, run)
        if load and load[0] <= gap.rank:
            run = _joined(queues, load[1], run)
        elif gap.rank > HORIZON:
            return NEVER
        else:
            run.mode, run.queues, run.start, run.end = gap.mode, gap.queues, gap.start, gap.rank
            for queue, place in zip(gap.queues, gap.places, strict=True):
                queue.runs.insert(place, run)
            queues.enter(run)
        if not queues.make_way_for(run):
            return NEVER
        placed.append(run)
    for run in placed:
        queues.set_limit(run, limits)
    queues.protect(placed)
    return max(run.end for run in placed)


def _first_gaps(queues: Queues, run: Run) -> Iterator[_Gap]:
    """On each of its machines and with each copy of its tools, ranked by its end."""
    ready, copies = queues.fed_at(run), [queues.of_tool[tool][:_MOST_COPIES] for tool in queues.tools_of(run)[:2]]
    for mode, tools in product((run.mode, *queues.other_modes(run)), product(*copies)):
        run.mode, run.queues = mode, [*(queues.of_machine[name] for name in mode.machines), *tools]
        yield _first_gap(queues, run, ready)


def _first_gap(queues: Queues, run: Run, ready: int) -> _Gap:
    """The work that is over by `since` stays ahead of it, and the rest has to have the slack to go behind."""
    since = ready
    while True:
        places = [bisect_right(queue.runs, since, key=lambda one: one.end) for queue in run.queues]
        at = list(zip(run.queues, places, strict=True))
        free = (queue.ready(queue.runs[place - 1] if place else None, run) for queue, place in at)
        start, end = queues.span_from(run, max([ready, *free]))
        behind = ((queue, queue.runs[place]) for queue, place in at if place < len(queue.runs))
        in_the_way = [one.end for queue, one in behind if queue.ready(run, one, end) > one.latest]
        if not in_the_way or end > HORIZON:
            return _Gap(end, start, run.mode, run.queues, places)
        since = max(in_the_way)


def _load_to_join(queues: Queues, run: Run) -> tuple[int, Run] | None:
    """Of the loads that have room for a run and can wait for it, the first to end, after that end."""
    task, ready, found = run.tasks[0], queues.fed_at(run), []
    if len(run.group) > 1 or task.piece or task.demands or task.pin_start is not None:
        return None
    for machine in (mode.machines[0] for mode in task.modes() if mode.machines):
        if rule := queues.model.machines[machine].loads:
            for load in queues.of_machine[machine].runs:
                is_alike = load.tasks[0].family == task.family and task not in load.tasks
                if is_alike and ready <= load.latest and load.end > ready:
                    shares, filling = zip((*load.tasks, task), (*load.group, *run.group), strict=True), rule.empty()
                    has_room = all(filling.take(one, op.units or 1) == (op.units or 1) for one, op in shares)
                    if has_room and task.seconds_on(machine) <= load.mode.seconds <= task.most_seconds:
                        found.append((queues.span_from(load, max(ready, load.start))[1], load))
                        break
    return min(found, key=lambda one: one[0], default=None)


def _joined(queues: Queues, load: Run, run: Run) -> Run:
    share, first = Share(run.tasks[0], run.group[0].units or 1), load.group[0]
    load.group = [*load.group, queues.model.write(Placement(share, first.machines, batch=first.group))]
    load.tasks = [*load.tasks, share.task]
    load.feeders += run.feeders
    load.release = max(load.release, run.release)
    load.start, load.end = queues.span_from(load, max(load.start, queues.fed_at(load)))
    for feeder, lag in run.feeders:
        feeder.followers.append((load, lag))
    queues.of_task.setdefault(share.task, []).append(load)
    queues.runs.remove(load)
    queues.runs.append(load)
    return load
