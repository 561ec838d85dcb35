"""Searches the parameters of the compiled dispatch rule, by an evolution strategy.

Annealing moves a few steps at a time, and is slow to change what a large plan is like: how long its campaigns are, or
which orders it gives up on. A dispatch rule changes all that with one number. Machines that share their steps share
their parameters, which are searched as logarithms.
"""

import numpy as np
from numpy.random import Generator

from plantsched.app.planning.calendar import NEVER, Calendar
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.kernels import FloatArray
from plantsched.app.shops.jobshop.bound import lower_bound
from plantsched.app.shops.jobshop.schedule import JobshopWeek
from plantsched.app.shops.jobshop.search.simulation import new_floor, simulate
from plantsched.app.shops.jobshop.timing.arrays import ShopArrays, scale_of, usual_calendar
from plantsched.app.shops.jobshop.timing.backlog import Backlog
from plantsched.app.shops.jobshop.timing.plan import Pricing
from plantsched.app.shops.jobshop.timing.state import new_state

# A work centre's parameters, and where each starts. Rates are for each usual step's time.
_USUAL = {"slack": 0.2, "setup": 4.0, "idle": 8.0, "rivalry": 0.5, "campaign": 0.4, "short": 0.4, "weight": 0.6, "flow": 1.0}
_HARD_DATE = 20.0  # the urgency that a deadline or a pinned start adds


class Rule:
    """Turns parameters into plans. A genome has a row for each work centre, flattened, and then a bias for each order."""

    def __init__(self, week: JobshopWeek, shop: ShopArrays) -> None:
        backlog, pricing = week.derived(Backlog), week.derived(Pricing)
        self._shop, self._seconds, count = shop, week.derived(scale_of).seconds, len(backlog.tasks)
        self.state, self._floor = new_state(backlog, shop), new_floor(shop, count)
        first = shop.tasks["first_option"][:count]
        self._task = np.repeat(np.arange(count), shop.tasks["option_count"][:count])  # by option
        lowest = np.minimum.reduceat(shop.options["machine"], first)[self._task]
        leaders = np.arange(len(shop.machines))
        np.minimum.at(leaders, shop.options["machine"], lowest)
        self._centre = np.unique(leaders, return_inverse=True)[1]  # by machine
        self._of_option, self._job = self._centre[shop.options["machine"]], pricing.job[self._task]
        self.centres, self.jobs = int(self._centre.max()) + 1, len(backlog.orders)
        self.shared = self.centres * len(_USUAL)
        self._short = np.log(shop.options["seconds"] + shop.tasks["setup"][self._task]) - np.log(self._seconds)
        clock, horizon = usual_calendar(backlog), week.derived(lower_bound) * 3600 * 1.2
        date, rest, weight = np.zeros((3, count))
        for task in reversed(backlog.tasks):
            order = backlog.orders[task.job]
            due = int(horizon) if pricing.prices.makespan_hour else order.due
            due = min(due, order.deadline, task.pin_start if task.pin_start >= 0 else NEVER)
            is_hard = min(order.deadline, task.pin_start % NEVER) <= HORIZON
            own = np.log(1.0 if pricing.prices.makespan_hour else order.priority + 1e-9) + _HARD_DATE * is_hard
            date[task.number], weight[task.number] = _on_clock(clock, due), own
            for one in task.followers:
                later = rest[one.number] + min(option.seconds for option in one.options) + task.step.wait / 2
                date[task.number] = min(date[task.number], date[one.number])
                rest[task.number], weight[task.number] = max(rest[task.number], later), max(own, weight[one.number])
        self._date = date[self._task] - shop.options["seconds"]
        self._rest, self._weight = rest[self._task], weight[self._task]

    def cost(self, genome: FloatArray) -> tuple[int, float]:
        """The seconds by which its plan misses hard dates, and its cost. The plan is left in `state`."""
        floor, table = self._floor, np.exp(genome[: self.shared]).reshape(self.centres, -1) * list(_USUAL.values())
        own = dict(zip(_USUAL, table.T, strict=True))
        for name in floor.rules.dtype.names or ():
            floor.rules[name] = own[name][self._centre] / (1 if name in ("rivalry", "campaign") else self._seconds)
        centre, bias = self._of_option, genome[self.shared :][self._job]
        floor.urgency[:] = own["weight"][centre] * self._weight - own["short"][centre] * self._short + bias
        floor.latest[:] = self._date - own["flow"][centre] * self._rest
        simulate(self._shop, self.state, floor)
        return int(self.state.tally["broken"][0]), float(self.state.tally["cost"][0])


def _on_clock(clock: Calendar, moment: int) -> int:
    return moment if moment < 0 else clock.open_between(0, min(moment, HORIZON))
