"""How much work each machine has, against the hours in which it can run."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from plantsched.app.planning.calendar import NEVER, Calendar, Stretch
from plantsched.app.planning.clock import to_hours
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import DayLoad, Operation, Setup, Work

_MOST_DAYS = 62
_MOST_ROWS = 6_000  # a plant with very many machines gets fewer days, so that its schedule stays quick to write


def _on_machines(operations: Sequence[Operation], setups: Sequence[Setup]) -> Iterator[tuple[Work, str, list[Stretch]]]:
    """Each piece of work with each machine that it takes, and when. A changeover may take a second one for a part."""
    for work in (*operations, *setups):
        yield from ((work, machine, work.stretches) for machine in work.machines)
    yield from ((setup, setup.co_machine, setup.parts()[1]) for setup in setups if setup.co_machine)


def taken_time(operations: Sequence[Operation], setups: Sequence[Setup]) -> dict[str, Calendar]:
    """By machine, when work is on it, paused or not."""
    spans: dict[str, list[Stretch]] = defaultdict(list)
    for _, machine, stretches in _on_machines(operations, setups):
        spans[machine] += [(stretches[0][0], stretches[-1][1])] if stretches else []
    return {machine: Calendar(own) for machine, own in spans.items()}


def work_of_jobs(
    operations: Sequence[Operation], setups: Sequence[Setup], weight: Callable[[Operation], float] = lambda _: 1
) -> dict[tuple[str, str], float]:
    """By job and machine, the seconds of work after the plan's start. The jobs of a load share its time evenly."""
    sharing = Counter((op.machine, op.group) for op in operations)
    seconds: dict[tuple[str, str], float] = defaultdict(float)
    for work, machine, stretches in _on_machines(operations, setups):
        ahead = sum(max(0, end - max(0, start)) for start, end in stretches)
        share = weight(work) / (sharing[machine, work.group] if work.group else 1) if isinstance(work, Operation) else 1
        seconds[work.job, machine] += ahead * share
    return seconds


def load_by_day(week: AnyWeek, operations: Sequence[Operation], setups: Sequence[Setup]) -> Iterator[DayLoad]:
    """From the plan's first day to its last."""
    clock, last = week.clock, max((op.ends for op in operations), default=0)
    first_day = clock.local(0).date()
    count = min(
        (clock.local(max(0, last - 1)).date() - first_day).days + 1, _MOST_DAYS, _MOST_ROWS // max(1, len(week.machine))
    )
    days = [(first_day + timedelta(days=day)).isoformat() for day in range(count)]
    edges = [0, *(clock.seconds(day, is_end=True) for day in days)]
    worked: dict[str, list[Stretch]] = defaultdict(list)
    for _, machine, stretches in _on_machines(operations, setups):
        worked[machine] += stretches
    due: dict[tuple[str, int], float] = defaultdict(float)
    for (job, machine), seconds in work_of_jobs(operations, setups).items():
        due[machine, max(0, int(np.searchsorted(edges, week.due.get(job, NEVER))) - 1)] += seconds
    for machine in week.machine:
        busy, calendar = Calendar(worked[machine]), week.working_time(machine)
        for index, (begins, ends) in enumerate(pairwise(edges)):
            yield DayLoad(
                machine=machine,
                date=days[index],
                open_hours=to_hours(calendar.open_between(begins, ends)),
                busy_hours=to_hours(busy.open_between(begins, ends)),
                due_hours=to_hours(due.get((machine, index), 0)),
            )


class Overload(NamedTuple):
    """Some machines have more work due by a date, which no other machine can take, than they have open time."""

    machines: list[str]
    work: float  # seconds
    available: int


class Overloads:
    """Sets the work that only a job's machines can do against their open time, up to that job's due date.

    `least_share` is the share of an operation's time that it would take on its quickest machine. Only that counts.
    """

    def __init__(
        self,
        week: AnyWeek,
        operations: Sequence[Operation],
        setups: Sequence[Setup],
        machines_for: Callable[[str], list[str]],
        least_share: Callable[[Operation], float],
    ) -> None:
        self._week, self._machines = week, {job: machines_for(job) for job in week.due}
        self._row = {job: row for row, job in enumerate(week.due)}
        column = {machine: index for index, machine in enumerate(week.machine)}
        able = np.zeros((len(week.due), -(-len(column) // 64) * 64), dtype=bool)
        for job, machines in self._machines.items():
            able[self._row[job], [column[machine] for machine in machines]] = True
        self._able = np.packbits(able, axis=1).view(np.uint64).T.copy()  # a column for each job, a bit for each machine
        self._due, self._work = np.array(list(week.due.values())), np.zeros(len(week.due))
        for (job, machine), seconds in work_of_jobs(operations, setups, least_share).items():
            if machine in self._machines.get(job, ()):
                self._work[self._row[job]] += seconds

    def of(self, job: str) -> Overload | None:
        week, machines, due = self._week, self._machines[job], self._week.due[job]
        confined = ~(self._able & ~self._able[:, self._row[job], None]).any(axis=0)
        work = float(self._work[confined & (self._due <= due)].sum())
        calendars = Counter(week.working_time(machine) for machine in machines)
        available = sum(count * calendar.open_between(0, due) for calendar, count in calendars.items())
        return Overload(machines, work, available) if machines and due > 0 and work > available else None
