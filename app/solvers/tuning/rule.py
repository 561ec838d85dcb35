"""Turns a genome into a plan, by the compiled dispatch rule.

A genome has the parameters of each work centre, as logarithms of their ratio to the usual ones, and then a bias for
each order. Machines that share their steps are one work centre.
"""

import numpy as np

from plantsched.app.model.model import Model
from plantsched.app.planning.calendar import NEVER, Calendar
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.kernels import FloatArray, IntArray
from plantsched.app.search.records import Table
from plantsched.app.solvers.centre_bound import lower_bound
from plantsched.app.solvers.decoding.arrays import ShopArrays
from plantsched.app.solvers.decoding.backlog import Backlog, rest_after
from plantsched.app.solvers.decoding.encoding import Encoding, scale_of, usual_calendar
from plantsched.app.solvers.tuning.params import TuningParams
from plantsched.app.solvers.tuning.simulation import RATES, Terms, Weights, new_floor, simulate

_PARAMS = TuningParams()
_WEIGHTS = list(Weights.__annotations__)


class Rule:
    """One thread's dispatch rule. Its last plan is in `state`."""

    def __init__(self, model: Model) -> None:
        backlog, scale, encoding = model.derived(Backlog), model.derived(scale_of), model.derived(Encoding)
        shop, count = encoding.arrays, len(backlog.tasks)
        self._shop, self.state, self._floor = shop, encoding.new_state(), new_floor(shop, count)
        task = np.repeat(np.arange(count), shop.tasks["mode_count"][:count])  # by mode
        lowest = np.minimum.reduceat(shop.modes["machine"], shop.tasks["first_mode"][:count])[task]
        leaders = np.arange(len(shop.machines))
        np.minimum.at(leaders, shop.modes["machine"], lowest)
        self._centre = np.unique(leaders, return_inverse=True)[1]  # by machine
        self._usual = np.array([getattr(Weights, name) / (scale.seconds if name in RATES else 1) for name in _WEIGHTS])
        self._miss_price = _PARAMS.miss_price * scale.usual_cost / scale.seconds
        self.centres = int(self._centre.max()) + 1
        self.shared = self.centres * len(_WEIGHTS)
        self.size = self.shared + len(backlog.orders)
        work, self._floor.tasks["tool_scarcity"] = _scarce_work(shop, task)
        _describe(model, work, self._floor.tasks)

    def jobs_in_order(self) -> IntArray:
        return np.asarray(self._shop.tasks["job"][self.state.order], np.int64)

    def cost(self, genome: FloatArray) -> tuple[int, float]:
        """Make its plan. Gives the seconds by which that misses hard dates, and its cost."""
        floor, table = self._floor, np.exp(genome[: self.shared]).reshape(self.centres, -1) * self._usual
        np.asarray(floor.rules).view(np.float64)[:], floor.biases[:] = (
            table[self._centre].ravel(),
            genome[self.shared :],
        )
        simulate(self._shop, self.state, floor)
        return int(self.state.tally["broken"][0]), float(self.state.tally["cost"][0])

    def blame(self) -> FloatArray:
        """By gene: the cost of the last plan, in which an order's bias counts that order again.

        What a bias does to its own order is plain to see, while what it does to the others is mostly chance.
        """
        tally, ends = self.state.tally[0], self.state.ends
        blame = np.full(self.size, tally.cost + self._miss_price * tally.broken)
        blame[self.shared :] += _PARAMS.own_blame * (ends["cost"] + self._miss_price * ends["broken"])
        return blame


def _scarce_work(shop: ShopArrays, task: IntArray) -> tuple[FloatArray, FloatArray]:
    """By task: its seconds, counted by the scarcity of its machine or else its tool; and the scarcity of that tool.

    A resource's scarcity is the square of its share of the highest load.
    """
    machine = shop.modes["machine"]
    capacity, size = shop.machines["capacity"][machine], shop.tasks["bulk"][task]
    seconds = shop.modes["seconds"] / shop.tasks["mode_count"][task] * (machine < len(shop.machines) - 1)
    seconds *= np.where(capacity > 0, size / np.where(capacity > 0, capacity, 1), 1)
    tool = shop.tasks["tool"][task]
    copies = shop.tasks["members"][tool]  # none, without a tool
    on_machine = np.bincount(machine, seconds)[machine]
    on_tool = np.bincount(tool, seconds)[tool] * (copies > 0) / np.maximum(1, copies)
    highest = max(1.0, on_machine.max(), on_tool.max())
    work = np.bincount(task, seconds * (np.maximum(on_machine, on_tool) / highest) ** 2)
    return np.asarray(work, np.float64), ((on_tool / highest) ** 2)[np.unique(task, return_index=True)[1]]


def _describe(model: Model, work: FloatArray, terms: Table[Terms]) -> None:
    """Fill in `Floor.tasks`. A task is as pressing as any that follows it."""
    backlog, by_makespan = model.derived(Backlog), model.prices.makespan_hour
    clock = usual_calendar(backlog)
    horizon = int(model.derived(lower_bound) * HOUR * _PARAMS.later_than_bound) if by_makespan else NEVER
    date, rest, weight, later_work = np.zeros((4, len(terms)))
    for task in reversed(backlog.tasks):
        order, at = backlog.orders[task.job].source, task.number
        due = min(
            horizon if by_makespan else order.due, order.last_end, task.pin_start if task.pin_start >= 0 else NEVER
        )
        is_hard = min(order.last_end, task.pin_start % NEVER) <= HORIZON
        date[at] = _on_clock(clock, due)
        weight[at] = np.log(1.0 if by_makespan else order.priority + 1e-9) + _PARAMS.hard_date * is_hard
        for one in task.followers:
            later = rest[one.number] + (rest_after(task, one) or 0) + task.wait / 2
            date[at], rest[at] = min(date[at], date[one.number]), max(rest[at], later)
            weight[at] = max(weight[at], weight[one.number])
            later_work[at] = max(later_work[at], later_work[one.number] + work[one.number])
    terms["date"], terms["rest"], terms["priority"] = date, rest, weight
    terms["work"] = 0 if by_makespan else np.log1p(work + later_work)


def _on_clock(clock: Calendar, moment: int) -> int:
    return moment if moment < 0 else clock.open_between(0, min(moment, HORIZON))


def suits(shop: ShopArrays) -> bool:
    """Whether the queues are short enough for a whole plan to take well under a second."""
    return int((np.bincount(shop.modes["machine"]) ** 2).sum()) <= _PARAMS.most_weighings
