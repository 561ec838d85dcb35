"""What the annealing minimises in each stage of `auto`.

The chain knows one weighted sum. Tie-breakers are ranked lexicographically by weights so far apart that the higher
rank always wins. The makespan, which few moves change, is replaced by all the work that ends after a moment just
before the best plan's end.
"""

import math
from collections.abc import Iterator

import numpy as np

from plantsched.app.model.checker.auditing import audit
from plantsched.app.planning.clock import DAY, HOUR
from plantsched.app.search.kernels import FloatArray
from plantsched.app.search.records import NONE
from plantsched.app.solvers.lines.search.chain import Goal
from plantsched.app.solvers.lines.timing.arrays import PlantArrays
from plantsched.app.solvers.lines.timing.encoding import Encoding
from plantsched.app.solvers.lines.timing.plan import Weights

_OBJECTIVE_WEIGHT = 1e9  # of a second of the objective, in seconds of changeover, while ties are broken
_MOVED_WEIGHT = 1e6  # of a moved job, likewise
_SETUP_WEIGHT = 1e4  # of a second of changeover, in seconds of work after that moment, for the last tie-breaker
_PIN_SECONDS = 365 * DAY  # a missed pin costs as much as every job being this late
_SETUP_PULL = 1e-3  # of a second of changeover, in seconds of lateness; more would distort the objective
_JOBS_WORTH_MOVING = 5  # in a repair, to gain one `Goals.unit`; more gives a better plan that is less like the last
_LEAST_OVERDUE, _MOST_OVERDUE = 2, 1_000  # for a second beyond a deadline, over the usual and the top price of delay
_LOOSE_OVERDUE = 40  # likewise, in a loose plan
_LEAST_LOAD, _USUAL_LOAD, _HIGH_LOAD = 0.02, 0.25, 1.0  # the last two stand in for a makespan, and for a broken plan
_USUAL_SETUP, _FEE_SHARE = 2 * HOUR, 0.5  # a wrong turn is taken to cost this share of a job's fees and of such a setup
_FINISH_LEAD = 3  # temperatures before the best plan's end; more is smoother, but further from the true makespan


class Goals:
    """The goals of one week. `objective` and `repair` are each a `Goal`, and `base` weighs only the objective."""

    def __init__(self, encoding: Encoding) -> None:
        arrays, model, self._week = encoding.arrays, encoding.model, encoding.model.week
        self._run_seconds = float(arrays.options["seconds"].mean())
        prices = _prices_of_delay(arrays, self._run_seconds)
        self._priority, self._least_priority = float(prices.mean()), float(prices.min())
        self.unit = self._priority * self._run_seconds  # about what it costs to put a job behind one other
        self.base = Weights(
            pin=self._priority * arrays.job_count * _PIN_SECONDS,
            overdue=_LEAST_OVERDUE * self._priority,
            most_overdue=_MOST_OVERDUE * float(prices.max()),
            by_makespan=model.objective == "makespan",
        )
        self.loose = self.base._replace(setup=_SETUP_PULL * self._priority, overdue=_LOOSE_OVERDUE * self._priority)
        jobs = arrays.jobs[: arrays.job_count]
        self._least_runs = float(np.minimum.reduceat(arrays.options["cost"], jobs["first_option"]).sum())
        # What no order of work changes: the frozen work, and the lateness that there is when the plan starts.
        self._frozen = audit(model, self._week.frozen).value * HOUR if self._week.frozen else 0.0
        self._overdue_at_start = float((jobs["priority"] * np.maximum(0, -jobs["due"])).sum())
        self._count = len(encoding.free)
        self.hard_unit = self.base.most_overdue * self._run_seconds  # the same, for `hard_dates`

    def load(self, cost: float, with_frozen: bool = True) -> float:
        """What a plan's order costs for each job, in `unit`s. The more that is, the more each wrong turn costs."""
        if self.base.by_makespan or not math.isfinite(cost):
            return _USUAL_LOAD if self.base.by_makespan else _HIGH_LOAD
        fixed = self._least_runs + self._overdue_at_start + self._frozen * with_frozen
        return max(_LEAST_LOAD, (cost - fixed) / (self.unit * self._count))

    def objective(self, makespan: float | None, temperature: float) -> Weights:
        """Weigh the objective, with a faint pull toward less changeover time for where the objective is flat."""
        weights = self.base._replace(setup=_SETUP_PULL * self._priority)
        return _with_overrun(weights, makespan, _lead(temperature)) if weights.by_makespan else weights

    def hard_dates(self, makespan: float | None, temperature: float) -> Weights:
        """Weigh little but the deadlines and pins that are missed."""
        return self.base._replace(overdue=self.base.most_overdue, setup=_SETUP_PULL * self.base.most_overdue)

    def repair(self, makespan: float | None, temperature: float) -> Weights:
        """Weigh the objective against moving jobs from where the previous schedule had them."""
        return self.objective(makespan, temperature)._replace(moved=self.unit / _JOBS_WORTH_MOVING)

    def tie_breakers(self, cost: tuple[float, ...]) -> Iterator[tuple[Goal, float]]:
        """The goals for fewest moved jobs, least changeover time and earliest finish, each with its usual step."""
        if self._week.inherited:
            yield self._fewest_changes, _MOVED_WEIGHT
        if math.isfinite(cost[0]) and (setup_hours := cost[2]) > 0:
            yield self._fewest_changes, setup_hours * HOUR / len(self._week.job)
        if not self.base.by_makespan:
            yield self._earliest_finish, self._run_seconds

    def _fewest_changes(self, makespan: float | None, temperature: float) -> Weights:
        """Hold the objective, and weigh moved jobs and then changeover time."""
        strictness = _OBJECTIVE_WEIGHT / self._least_priority
        weights = self.base._replace(strictness=strictness, moved=_MOVED_WEIGHT, setup=1.0)
        if weights.by_makespan:
            return _with_overrun(weights, makespan, 0)._replace(overrun=_OBJECTIVE_WEIGHT)
        return weights

    def _earliest_finish(self, makespan: float | None, temperature: float) -> Weights:
        """Hold the objective, moved jobs and changeover time, and weigh the makespan."""
        held, scale = self._fewest_changes(makespan, temperature), _SETUP_WEIGHT
        weights = held._replace(strictness=scale * held.strictness, moved=scale * held.moved, setup=scale)
        return _with_overrun(weights, makespan, _lead(temperature))


def _prices_of_delay(arrays: PlantArrays, run_seconds: float) -> FloatArray:
    """About what a wrong turn costs for each second of a usual run, for each job for which it costs anything."""
    jobs, options = arrays.jobs[: arrays.job_count], arrays.options
    spread = np.maximum.reduceat(options["cost"], jobs["first_option"])
    spread -= np.minimum.reduceat(options["cost"], jobs["first_option"])
    fees = (
        jobs["late_fee"] + spread + arrays.moved_fee * (jobs["old_start"] != NONE) + arrays.setup_price * _USUAL_SETUP
    )
    prices: FloatArray = jobs["priority"] + _FEE_SHARE * fees / run_seconds
    return prices[prices > 0] if prices.any() else np.ones(1)


def _lead(temperature: float) -> float:
    return max(1.0, _FINISH_LEAD * temperature)


def _with_overrun(weights: Weights, makespan: float | None, lead: float) -> Weights:
    """Charge for all work that ends later than `lead` seconds before the makespan."""
    return weights._replace(overrun=1.0, finish_by=0 if makespan is None else round(makespan * HOUR - lead))
