"""Lays the jobs that are left out on a grid of open time, for `paths`. Every time is rounded down to its cell."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import HOUR
from plantsched.app.search.kernels import FloatArray
from plantsched.app.search.records import Records
from plantsched.app.shops.extrusion.bound import paths
from plantsched.app.shops.extrusion.bound.paths import NO_WAY, Grid
from plantsched.app.shops.extrusion.bound.remaining import Remaining, Visit
from plantsched.app.shops.extrusion.timing.open_clock import OpenClock

_USUAL_LINK = 2  # a visit's usual changeover is that of this link: the third shortest


class Visits:
    """Each choice of each job as a visit to its line, and one to its co-extruder. They are in order of machine."""

    def __init__(self, remaining: Remaining) -> None:
        self._remaining, self._clock = remaining, remaining.week.derived(OpenClock)
        self.choices = choices = [choice for own in remaining.choices.values() for choice in own]
        self.seconds = np.array([choice.seconds for choice in choices])
        self.count = np.array([1 + bool(choice.co_machine) for choice in choices])  # by choice
        where = {machine: number for number, machine in enumerate(remaining.queues)}
        dies = {die: row for row, die in enumerate([None, *remaining.copies], len(where))}
        rows = [(where[way.machine], at, 0, dies[way.job.die]) for at, way in enumerate(choices)]
        rows += [
            (where[way.co_machine], at, 1, dies[way.job.co_die]) for at, way in enumerate(choices) if way.co_machine
        ]
        self._machine, self.choice, self._is_co, self._die = np.array(sorted(rows)).T
        self.side = (2 * self._is_co - 1) * (self.count[self.choice] - 1)  # -1 and 1 for a pair, or else 0
        self._first = np.searchsorted(self._machine, np.arange(len(where) + 1))

    def grid(self, cell: int, span: int, rounding: int = 0) -> Grid:
        """The grid of `span` open seconds. With `rounding` added to each duration, it gives no true bound."""
        week, cells, most = self._remaining.week, span // cell + 1, int(np.diff(self._first).max())
        visits, links = np.zeros(len(self.choice), paths.VISIT), self._links(cell, cells, rounding)
        visits["cells"], visits["machine"] = (self.seconds[self.choice] + rounding) // cell, self._machine
        visits["die"], visits["usual_changeover"] = self._die, links["cells"][:, _USUAL_LINK]
        return Grid(
            visits=visits,
            first_visit=self._first,
            opens=self._clock.of(np.array([week.free_from(machine) for machine in self._remaining.queues])) // cell,
            links=links,
            cost=self._costs(cell, cells)[self.choice],
            free=np.full((paths.FIRST_VISIT + most, cells + int(links["cells"].max())), NO_WAY),
            ready=np.zeros((most, cells)),
            done=np.zeros((most, cells)),
        )

    def opposite_links(self, grid: Grid) -> tuple[NDArray[Any], NDArray[Any]]:
        """The flat numbers of the links that have an opposite one, between the same two visits, and of those."""
        is_visit = grid.links["row"] >= paths.FIRST_VISIT
        before = np.where(
            is_visit, grid.links["row"].astype(int) - paths.FIRST_VISIT + self._first[self._machine, None], -1
        )
        visit, link, back = np.nonzero(is_visit[:, :, None] & (before[before] == np.arange(len(before))[:, None, None]))
        return visit * paths.LINKS + link, before[visit, link] * paths.LINKS + back

    def _links(self, cell: int, cells: int, rounding: int) -> Records:
        rows, lengths = (np.full((len(self.choice), paths.LINKS), fill) for fill in (paths.ANY_VISIT, NEVER))
        for machine, queue in enumerate(self._remaining.queues.values()):
            own = slice(self._first[machine], self._first[machine + 1])
            pairs = zip(self.choice[own].tolist(), self._is_co[own].tolist(), strict=True)
            at = [queue.position[Visit(self.choices[choice].job.id, bool(is_co))] for choice, is_co in pairs]
            after = queue.after[np.ix_(at, at)].T
            best = np.argsort(after, axis=1, kind="stable")[:, : paths.LINKS - 1]
            rows[own, : best.shape[1]] = paths.FIRST_VISIT + best
            lengths[own, : best.shape[1]] = np.take_along_axis(after, best, axis=1)
            lengths[own, -1] = np.array(queue.first)[at]
        rows[:, -2:], lengths = (paths.ANY_VISIT, paths.START), (lengths + rounding) // cell
        links = np.zeros(rows.shape, paths.LINK)
        links["row"], links["cells"] = np.where(lengths < cells, rows, paths.NOWHERE), lengths * (lengths < cells)
        return links

    def _costs(self, cell: int, cells: int) -> FloatArray:
        """By choice and the cell in which it starts: what each of its visits pays of its least cost."""
        week, prices, clock, choices = self._remaining.week, self._remaining.terms.prices, self._clock, self.choices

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
