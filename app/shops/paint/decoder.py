"""Turns an order of coats into times.

A `Line` starts each coat as early as it can, and is read in either direction. Forward, that shows whether an order
meets the dates. Backward, on a clock that counts down from the last due date, it gives the latest starts, which hold
the least inventory (the paper's Algorithm 2). So one set of kernels serves both.

Coats are numbered from 1. An order begins with 0 and ends with the highest number: these two take no time, and stand
for the line's state at either end of the plan.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.planning.calendar import Calendar
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.hours import OpenHours, first_fit, open_hours, run_through
from plantsched.app.search.kernels import IntArray, inline, kernel
from plantsched.app.shops.paint.backlog import Backlog
from plantsched.app.shops.paint.schedule import PaintOperation

ANY_COLOR = -1

_COAT = np.dtype(
    [
        ("color", np.int64),
        ("seconds", np.int64),
        ("previous", np.int64),  # its job's coat before it in this direction, or 0
        ("following", np.int64),  # its job's coat after it, or the highest number
        ("lag", np.int64),  # the drying time between `previous` and it
        ("ready", np.int64),
        ("deadline", np.int64),  # each second that it ends after this is overrun, which no served plan has
        ("target", np.int64),  # each second that it ends after this costs `weight`
        ("weight", np.float64),
        ("usual_end", np.int64),  # where the previous schedule had it
        ("moving_cost", np.float64),  # of ending anywhere else: only enough to break a tie
    ]
)


class Line(NamedTuple):
    coats: NDArray[Any]
    hours: OpenHours
    always_open: bool
    change_seconds: int


class Price(NamedTuple):
    overrun: int
    cost: float
    changes: int


@inline
def differ(color: int, other: int) -> bool:
    return (color != other) & (color != ANY_COLOR) & (other != ANY_COLOR)


@inline
def end_of(line: Line, coat: Any, changing: bool, free: int, dry: int) -> int:
    if line.always_open:
        return int(max(free + line.change_seconds * changing, dry, coat.ready) + coat.seconds)
    if changing and line.change_seconds:
        free = run_through(line.hours, 0, free, line.change_seconds)[1]
    start = max(free, dry, coat.ready)
    return int(first_fit(line.hours, 0, start, coat.seconds) + coat.seconds if coat.seconds else start)


@inline
def cost_of(coat: Any, end: int) -> float:
    return float(coat.weight * max(0, end - coat.target) + coat.moving_cost * (end != coat.usual_end))


@inline
def overrun_of(coat: Any, end: int) -> int:
    return int(max(0, end - coat.deadline))


@kernel
def time_order(line: Line, order: IntArray, ends: IntArray) -> tuple[int, float, int]:
    """Fill in each coat's end, and give the parts of a `Price`."""
    coats = line.coats
    overrun, cost, changes = 0, 0.0, 0
    ends[0] = coats[0].ready
    for position in range(1, len(order)):
        coat, before = coats[order[position]], order[position - 1]
        changing = differ(coats[before].color, coat.color)
        end = end_of(line, coat, changing, ends[before], ends[coat.previous] + coat.lag)
        ends[order[position]] = end
        overrun += overrun_of(coat, end)
        cost += cost_of(coat, end)
        changes += changing
    return overrun, cost, changes


def price(line: Line, order: IntArray) -> Price:
    return Price(*time_order(line, order, np.empty_like(order)))


def ends_of(line: Line, order: IntArray) -> IntArray:
    ends = np.empty_like(order)
    time_order(line, order, ends)
    return ends


def closed_order(inner: Iterable[int] | IntArray) -> IntArray:
    """An order from the numbers of the real coats."""
    numbers = np.asarray(inner if isinstance(inner, np.ndarray) else list(inner), dtype=np.int64)
    return np.concatenate([[0], numbers, [len(numbers) + 1]])


def turned(order: IntArray) -> IntArray:
    """The same plan, read in the other direction."""
    return closed_order(order[-2:0:-1])


class Booth:
    """Some jobs' open coats as lines, for given dates by which the jobs must end."""

    def __init__(self, backlog: Backlog, dates: Mapping[str, int]) -> None:
        self.backlog, self.dates = backlog, dates
        self.coats = [coat for job in dates for coat in backlog.coats[job]]
        self.size = len(self.coats)
        counts = np.array([len(backlog.coats[job]) for job in dates])
        self.lasts = np.cumsum(counts)  # by job, the numbers of its last and first open coats
        self.firsts = self.lasts - counts + 1
        self.turn = max(0, *dates.values())  # the moment that is 0 on the backward clock
        # The time before the plan's start counts as open, so that overrun says how much too early an order begins.
        stretches = [(self.turn - end, self.turn - start) for start, end in backlog.calendar.segments(0, self.turn)]
        self.backward_calendar = Calendar([*stretches, (self.turn, HORIZON)])
        self.forward = self._forward()
        self.backward = self._backward()
        # The inventory, in unit-seconds, of an average job that waits for an average coat.
        self.grain = float(np.mean([backlog.job[job].quantity for job in dates]) * self.forward.coats["seconds"].mean())
        self.grain = max(self.grain, 1e-100)

    def _forward(self) -> Line:
        backlog, table = self.backlog, np.zeros(self.size + 2, dtype=_COAT)
        inner, colors = table[1:-1], dict[str | None, int]({None: ANY_COLOR})
        inner["color"] = [colors.setdefault(coat.color, len(colors)) for coat in self.coats]
        table["color"][[0, -1]] = colors.setdefault(backlog.color, len(colors)), ANY_COLOR
        inner["seconds"] = [coat.seconds for coat in self.coats]
        inner["previous"], inner["following"] = np.arange(self.size), np.arange(self.size) + 2
        table["lag"][2:] = [coat.drying for coat in self.coats]
        table["previous"][self.firsts], table["following"][self.lasts] = 0, self.size + 1
        table["lag"][self.firsts] = table["lag"][-1] = 0
        table["ready"][:-1] = [backlog.free, *(coat.ready for coat in self.coats)]
        table["deadline"] = HORIZON
        inner["deadline"] = [coat.ready + coat.seconds if coat.pinned else HORIZON for coat in self.coats]
        table["deadline"][self.lasts] = np.minimum(table["deadline"][self.lasts], list(self.dates.values()))
        return self._line(table, backlog.calendar)

    def _backward(self) -> Line:
        backlog, ahead, turn = self.backlog, self.forward.coats, self.turn
        table = np.zeros(self.size + 2, dtype=_COAT)
        table["color"] = ahead["color"][[-1, *range(1, self.size + 1), 0]]
        table["seconds"] = ahead["seconds"]
        inner = table[1:-1]
        inner["previous"], inner["following"] = np.arange(self.size) + 2, np.arange(self.size)
        table["previous"][self.lasts], table["following"][self.firsts] = 0, self.size + 1
        inner["lag"] = ahead["lag"][2:]
        inner["ready"] = np.maximum(0, turn - ahead["deadline"][1:-1])
        inner["deadline"] = turn - ahead["ready"][1:-1]
        table["deadline"][-1] = turn - backlog.free

        # A job's waits and earliness add up to the time from its first coat to its date, less painting and drying.
        busy = np.add.reduceat(table["seconds"] + table["lag"], self.firsts)
        table["target"][self.firsts] = turn - np.array(list(self.dates.values())) + busy
        unstarted = [backlog.job[job].quantity * (backlog.coats[job][0].number == 1) for job in self.dates]
        table["weight"][self.firsts] = unstarted
        if backlog.week.inherited:
            was = {(op.job, op.coat): turn - op.starts for op in backlog.week.inherited.earlier}
            inner["usual_end"] = [was.get((coat.job, coat.number), -1) for coat in self.coats]
            tie = 1e-3 * min(1, *(backlog.job[job].quantity for job in self.dates)) / self.size
            inner["moving_cost"] = tie * (inner["usual_end"] >= 0)
        return self._line(table, self.backward_calendar)

    def _line(self, table: NDArray[Any], calendar: Calendar) -> Line:
        return Line(table, open_hours([calendar])[0], calendar.always_open, self.backlog.change_seconds)

    def operations(self, order: IntArray) -> list[PaintOperation]:
        """The plan for a backward order."""
        starts = (self.turn - ends_of(self.backward, order)[1:-1]).tolist()
        return [self.backlog.operation(coat, start) for coat, start in zip(self.coats, starts, strict=True)]
