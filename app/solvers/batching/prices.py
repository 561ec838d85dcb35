"""The objective `cost` as the searches need it. Under any other objective, every price is 0."""

from math import fsum

import numpy as np
from numpy.typing import ArrayLike

from plantsched.app.model.checker.auditing import audit
from plantsched.app.model.model import Model
from plantsched.app.model.tasks import Order
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.costs import COST, Costs
from plantsched.app.solvers.batching.changeovers import Changeovers

# The first and the last temperature at which annealing trades in each term, as shares of that term's usual step.
_LATE_JOB_HEAT = (0.25, 0.02)
_LATE_LOAD_HEAT = (3.0, 0.04)  # a job that is late by the length of one load
_RUN_HEAT = (0.1, 0.005)  # one load
_CHANGEOVER_HEAT = (0.3, 0.03)
_MOVED_HEAT = (0.5, 0.05)
_WIDEST_COOLING = 1_000  # from the first temperature to the last; a smaller term gets no time of its own


class Prices:
    """Get them with `model.derived(Prices)`."""

    def __init__(self, model: Model) -> None:
        self._model, self.apply = model, model.objective == COST
        costs = model.costs if self.apply else Costs()
        self.late_second, self.late_job = costs.late_hour / HOUR, costs.late_job
        self.moved_job = costs.moved_job if model.week.earlier else 0.0
        self.run_second = np.array([self.apply * machine.hourly_price / HOUR for machine in model.machines.values()])
        # As `Changeovers.changes`, with the price of each changeover's time in its cost.
        self.changes = changes = model.derived(Changeovers).changes.copy()
        changes["cost"] = self.apply * changes["cost"] + costs.setup_hour / HOUR * changes["seconds"]
        self.changeovers_count = bool(changes["seconds"].any() or changes["cost"].any())

    def fee(self, order: Order) -> float:
        """What it costs if the units still to plan make a job late. Its frozen work may have done so already."""
        is_late = order.frozen_end is not None and order.frozen_end > order.due
        return float(self.late_job * order.priority * (order.due < NEVER and not is_late))

    def sunk(self) -> float:
        """What every plan pays: for its frozen work, and for jobs that have none left where they had some before."""
        model, week = self._model, self._model.week
        parts = audit(model, sorted(week.frozen, key=lambda op: op.starts)).parts or {}
        gone = {op.job for op in week.earlier} - {task.job for task in model.open_tasks}
        return fsum((parts | {"moved_job": self.moved_job * len(gone)}).values())

    def least_changeovers(self) -> float:
        """Each programme is changed to at least once, from another or from what some machine holds."""
        changeovers, total = self._model.derived(Changeovers), 0.0
        cheapest = self.changes["cost"].min(axis=0)
        wanted = sorted({changeovers.programme(task.family) for task in self._model.open_tasks})
        for programme in wanted:
            before = {*changeovers.holds.values(), *(other for other in wanted if other != programme)}
            total += float(cheapest[sorted(before), programme].min())
        return total

    def heat(self, seconds: float, fees: ArrayLike) -> tuple[float, float]:
        """Give a first and a last temperature, in money, for loads of this length and the fees that can be avoided."""
        used = self._model.derived(Changeovers).in_use
        priorities = [order.priority for order in self._model.orders.values() if order.due < NEVER]
        steps = {
            _LATE_JOB_HEAT: _usual(fees),
            _LATE_LOAD_HEAT: self.late_second * seconds * _usual(priorities),
            _RUN_HEAT: _usual(self.run_second) * seconds,
            _CHANGEOVER_HEAT: _usual(self.changes["cost"][:, used][:, :, used]),
            _MOVED_HEAT: self.moved_job,
        }
        heats = [(hot * size, cold * size) for (hot, cold), size in steps.items() if size] or [(1.0, 0.01)]
        hottest = max(hot for hot, _ in heats)
        return hottest, max(hottest / _WIDEST_COOLING, min(cold for _, cold in heats))


def _usual(values: ArrayLike) -> float:
    """The mean of those that are not 0."""
    return float(np.asarray(values).sum()) / max(1, int(np.count_nonzero(values)))
