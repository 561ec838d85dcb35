"""Searches the parameters of the compiled dispatch rule, by an evolution strategy.

Annealing moves a few steps at a time, and is slow to change what a large plan is like: how long its campaigns are, or
which orders it gives up on. A dispatch rule changes all that with one number. Machines that share their steps share
their parameters, which are searched as logarithms.
"""

from operator import itemgetter

import numpy as np
from numpy.random import Generator

from plantsched.app.planning.calendar import NEVER, Calendar
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.kernels import FloatArray, IntArray
from plantsched.app.shops.jobshop.bound import lower_bound
from plantsched.app.shops.jobshop.schedule import JobshopWeek
from plantsched.app.shops.jobshop.search.simulation import new_floor, simulate
from plantsched.app.shops.jobshop.timing.arrays import ShopArrays, scale_of, usual_calendar
from plantsched.app.shops.jobshop.timing.backlog import Backlog
from plantsched.app.shops.jobshop.timing.plan import Pricing
from plantsched.app.shops.jobshop.timing.state import new_state

# A work centre's parameters, and where each starts. Rates are for each usual step's time.
_USUAL = {
    "slack": 0.17,
    "setup": 5.0,
    "idle": 8.0,
    "rivalry": 0.9,
    "campaign": 0.4,
    "congestion": 0.2,
    "feeding": 0.3,
    "short": 0.9,
    "weight": 0.6,
    "flow": 1.2,
}
_RATES = "slack", "setup", "idle"
_HARD_DATE = 20.0  # the urgency that a deadline or a pinned start adds
_RECENT, _PARENTS = 40, 6  # trials that are looked back on, and the best of them that count
_STEPS = 0.17, 0.06  # of a parameter's logarithm, at first and at last
_FARTHEST = 5.0  # that a logarithm may go
_PARAMETER_SHARE = 0.3  # of the trials; the rest are for the biases
_BIAS, _BIASED = 0.8, 2  # a step of a bias, and the orders that take one in each trial
_WINDOW, _SWEPT = 0.1, 0.8  # shares of the plan's order: from which they are drawn, and over which that window moves
_MOST_WEIGHINGS = 2e8  # of waiting steps, in one plan


class Rule:
    """Turns parameters into plans. A genome has those of each work centre, and then a bias for each order."""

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
        self.centres = int(self._centre.max()) + 1
        self.shared = self.centres * len(_USUAL)
        self.size = self.shared + len(backlog.orders)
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

    def jobs_in_order(self) -> IntArray:
        return np.asarray(self._shop.tasks["job"][self.state.order], np.int64)

    def cost(self, genome: FloatArray) -> tuple[int, float]:
        """The seconds by which its plan misses hard dates, and its cost. The plan is left in `state`."""
        floor, table = self._floor, np.exp(genome[: self.shared]).reshape(self.centres, -1) * list(_USUAL.values())
        own = dict(zip(_USUAL, table.T, strict=True))
        for name in floor.rules.dtype.names or ():
            floor.rules[name] = own[name][self._centre] / (self._seconds if name in _RATES else 1)
        centre, bias = self._of_option, genome[self.shared :][self._job]
        floor.urgency[:] = own["weight"][centre] * self._weight - own["short"][centre] * self._short + bias
        floor.latest[:] = self._date - own["flow"][centre] * self._rest
        simulate(self._shop, self.state, floor)
        return int(self.state.tally["broken"][0]), float(self.state.tally["cost"][0])


def _on_clock(clock: Calendar, moment: int) -> int:
    return moment if moment < 0 else clock.open_between(0, min(moment, HORIZON))


class Tuner:
    """The threads of a search share one.

    At first each trial's parameters lie near the mean of the best recent ones. Then the best genome has the biases of
    a few orders changed at a time, from the plan's start to its end, so that what was gained early on is kept.
    """

    def __init__(self) -> None:
        self._trials: list[tuple[tuple[int, float], FloatArray]] = []
        self._best: tuple[tuple[int, float], FloatArray, IntArray] | None = None  # with the job at each position

    def trial(self, rule: Rule, rng: Generator, progress: float) -> bool:
        """Try one more genome, and say whether its plan is the best so far."""
        if self._best is None:
            genome = np.zeros(rule.size)
        elif progress < _PARAMETER_SHARE:
            genome = self._near_the_best(rule, rng, progress / _PARAMETER_SHARE)
        else:
            _, genome, jobs = self._best
            at = _SWEPT * (progress - _PARAMETER_SHARE) / (1 - _PARAMETER_SHARE) + rng.uniform(0, _WINDOW, _BIASED)
            genome = genome.copy()
            genome[rule.shared + jobs[(np.minimum(at, 0.999) * len(jobs)).astype(int)]] += rng.normal(0, _BIAS, _BIASED)
        cost = rule.cost(genome)
        if progress < _PARAMETER_SHARE:
            self._trials.append((cost, genome))
        if is_best := self._best is None or cost < self._best[0]:
            self._best = cost, genome, rule.jobs_in_order()
        return is_best

    def _near_the_best(self, rule: Rule, rng: Generator, progress: float) -> FloatArray:
        parents = sorted(self._trials[-_RECENT:], key=itemgetter(0))[:_PARENTS]
        genome: FloatArray = sum((one for _, one in parents), np.zeros(rule.size)) / max(1, len(parents))
        noise = rng.normal(size=(rule.centres, len(_USUAL))) + rng.normal(size=len(_USUAL))
        genome[: rule.shared] += _STEPS[0] * (_STEPS[1] / _STEPS[0]) ** progress * noise.ravel()
        return np.clip(genome, -_FARTHEST, _FARTHEST)


def suits(shop: ShopArrays) -> bool:
    """Whether the queues are short enough for a whole plan to take well under a second."""
    return int((np.bincount(shop.options["machine"]) ** 2).sum()) <= _MOST_WEIGHINGS
