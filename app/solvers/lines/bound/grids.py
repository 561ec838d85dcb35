"""Lays the jobs that are left out on a grid of open time, for `paths`. Every time is rounded down to its cell."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import HOUR
from plantsched.app.search.kernels import FloatArray, IntArray
from plantsched.app.solvers.lines.bound import paths
from plantsched.app.solvers.lines.bound.paths import NO_WAY, Grid
from plantsched.app.solvers.lines.bound.remaining import Remaining, Visit
from plantsched.app.solvers.lines.timing.open_clock import OpenClock

_USUAL_LINK = 3  # a usual changeover on a line is that of this link: the fourth shortest


class Ways:
    """Each choice of each job as a way to visit its line, and one to visit its co-extruder, in order of machine.

    A choice with a co-extruder counts twice if its co-die may have to be mounted, and may also be in place already.
    """

    def __init__(self, remaining: Remaining) -> None:
        self._remaining, self._clock, queues = remaining, remaining.model.derived(OpenClock), remaining.queues
        split = [
            (job, choice, mount)
            for job, own in enumerate(remaining.choices.values())
            for choice in own
            for mount in remaining.mounts(choice)
        ]
        self.choices = choices = [choice for _, choice, _ in split]
        self.job, self._mount = np.array([(job, mount) for job, _, mount in split]).T  # by choice, like the next two
        self.seconds = np.array([choice.seconds for choice in choices])
        self.count = np.array([1 + bool(choice.co_machine) for choice in choices])

        where = {machine: number for number, machine in enumerate(queues)}
        dies = {die: row for row, die in enumerate([None, *remaining.model.tools], len(where))}
        rows = [
            (where[machine], queues[machine].position[Visit(way.job.id, is_co)], mount * is_co, at, is_co, dies[die])
            for at, (_, way, mount) in enumerate(split)
            for is_co, machine, die in ((False, way.machine, way.die), (True, way.co_machine, way.co_die))
            if machine
        ]
        table = np.array(sorted(rows))
        self._machine, self._visit, _, self.choice, self._is_co, self._die = table.T
        self.side = (2 * self._is_co - 1) * (self.count[self.choice] - 1)  # -1 and 1 for a pair, or else 0
        # An entry is a machine, a visit, and the seconds of mounting if the machine is its co-extruder.
        self._entries, self._entry = np.unique(table[:, :3], axis=0, return_inverse=True)

        self._machines = np.zeros(len(where), paths.MACHINE)
        self._machines["visits"] = [len(queue.visits) for queue in queues.values()]
        for name, machines in (("way", self._machine), ("entry", self._entries[:, 0])):
            edges = np.searchsorted(machines, np.arange(len(where) + 1))
            self._machines[f"first_{name}"], self._machines[f"end_{name}"] = edges[:-1], edges[1:]
        self._first_visit = np.cumsum([0, *self._machines["visits"]])
        self.visit = self._first_visit[self._machine] + self._visit  # by way, among those of all machines
        self._rows, self._lengths = self._links()

    def grid(self, cell: int, span: int, rounding: int = 0) -> Grid:
        """The grid of `span` open seconds. With `rounding` added to each duration, it gives no true bound."""
        week, cells, machines = self._remaining.week, span // cell + 1, self._machines.copy()
        machines["opens"] = self._clock.of(np.array([week.free_from(name) for name in self._remaining.queues])) // cell
        links, lengths = np.zeros(self._rows.shape, paths.LINK), (self._lengths + rounding) // cell
        links["row"], links["cells"] = np.where(lengths < cells, self._rows, paths.NOWHERE), lengths * (lengths < cells)
        ways, mounts = np.zeros(len(self.choice), paths.WAY), (self._mount[self.choice] + rounding) // cell
        ways["machine"], ways["visit"], ways["entry"], ways["die"] = self._machine, self._visit, self._entry, self._die
        ways["lead"], ways["cells"] = mounts * (1 - self._is_co), (self.seconds[self.choice] + rounding) // cell
        longest_mounts = np.zeros(self._first_visit[-1], np.int64)
        np.maximum.at(longest_mounts, self.visit, mounts)
        usual = links["cells"][self._entry, _USUAL_LINK]
        ways["usual_changeover"] = np.where(self._is_co, longest_mounts[self.visit], usual)
        visits, entries = machines["visits"].max(), (machines["end_entry"] - machines["first_entry"]).max()
        return Grid(
            machines=machines,
            ways=ways,
            links=links,
            cost=self._costs(cell, cells)[self.choice],
            free=np.full((paths.FIRST_VISIT + visits, cells + int(links["cells"].max())), NO_WAY),
            ready=np.zeros((entries, cells)),
            done=np.zeros((visits, cells)),
        )

    def opposite_links(self) -> IntArray:
        """Three rows: the flat numbers of links, those of their opposites, and the visits that the first lead to."""
        first = self._first_visit.tolist()
        numbers = {
            (first[machine] + visit, first[machine] + row - paths.FIRST_VISIT): entry * paths.LINKS + link
            for entry, (machine, visit, _) in enumerate(self._entries.tolist())
            for link, row in enumerate(self._rows[entry].tolist())
            if row >= paths.FIRST_VISIT
        }
        found = [(link, numbers[back, to], to) for (to, back), link in numbers.items() if (back, to) in numbers]
        return np.array(found, np.int64).reshape(-1, 3).T

    def _links(self) -> tuple[IntArray, IntArray]:
        """By entry and link: the row that it follows, and the seconds of changeover from there."""
        rows, lengths = (np.full((len(self._entries), paths.LINKS), fill) for fill in (paths.NOWHERE, NEVER))
        for machine, queue in zip(self._machines, self._remaining.queues.values(), strict=True):
            own = slice(machine["first_entry"], machine["end_entry"])
            visits, mounts = self._entries[own, 1], self._entries[own, 2, None]
            is_co = np.array([visit.is_co for visit in queue.visits])[visits, None]
            after = np.column_stack([queue.after.T, queue.first])[visits]
            after = np.where(is_co & (after != mounts), NEVER, after)
            best = np.argsort(after[:, :-1], axis=1, kind="stable")[:, : paths.LINKS - 1]
            rows[own, : best.shape[1]] = paths.FIRST_VISIT + best
            lengths[own, : best.shape[1]] = np.take_along_axis(after, best, axis=1)
            lengths[own, -1] = after[:, -1]
        rows[lengths >= lengths[:, -2, None]] = paths.NOWHERE  # the link from any visit is as good
        rows[:, -2:] = paths.ANY_VISIT, paths.START
        return rows, lengths

    def _costs(self, cell: int, cells: int) -> FloatArray:
        """By choice and the cell in which it starts: what each of its ways pays of its least cost."""
        week, prices, clock, choices = self._remaining.week, self._remaining.prices, self._clock, self.choices

        def column(values: Sequence[float]) -> NDArray[Any]:
            return np.array(values)[:, None]

        starts, earliest = np.arange(cells) * cell, clock.of(column([choice.start for choice in choices]))
        ends = clock.first_at(np.maximum(starts, earliest) + self.seconds[:, None])
        ends = np.maximum(ends, column([choice.end for choice in choices]))
        late = np.maximum(0, ends - column([week.due.get(choice.job.id, NEVER) for choice in choices]))
        costs = column([choice.job.priority for choice in choices]) * (
            prices.late_hour * late + prices.late_job * HOUR * (late > 0)
        )
        costs = (costs + column([choice.hourly_price * choice.seconds for choice in choices])) / self.count[:, None]
        is_pinned = column([choice.job.id in week.pin_start for choice in choices])
        is_barred = (starts + cell <= earliest) | (is_pinned & (starts > earliest))
        is_barred |= ends > column([week.deadline.get(choice.job.id, NEVER) for choice in choices])
        return np.where(is_barred, NO_WAY, costs)
