"""What a replan weighs besides its objective: the steps that it moves, and the slack that it leaves."""

import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

from plantsched.app.model.model import Model
from plantsched.app.model.usual_cost import usual_cost
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.disturbance import PreviousOrder, Step, Turn, turns_of
from plantsched.app.planning.rules import job_ends
from plantsched.app.planning.schedule import Operation


class SteadinessParams(NamedTuple):
    move_price: float = 0.6  # in usual costs, at a steadiness of one half. More moves less, and lets more be late
    with_step_prices: float = 3  # times that, where idle time has a price, which makes many more moves pay
    crowding: float = 0.5  # the power of the late orders' steps for each machine by which that price grows
    most_odds: float = 1e4  # times that price, at a steadiness of 1. More would drown the objective in rounding
    # An order's hours cost these shares of what its hours late do. More looks further ahead, at more lateness in sight.
    open_share: float = 0.05  # until it ends, which keeps machines working ahead of the orders that are yet to come
    risk_share: float = 0.3  # within its margin before the due date, which a slow run would use up
    step_share: float = 0.4  # of an average order's, until a usual step of a routing starts: the price of idle time
    margin: float = 3  # in usual tasks' times, while the plant is open


_PARAMS = SteadinessParams()


class Haste(NamedTuple):
    """The price of each second until an order ends, and a further one for each from `risk_from` on."""

    open_price: float
    risk_price: float
    risk_from: int

    def cost(self, end: int) -> float:
        return self.open_price * max(0, end) + self.risk_price * max(0, end - self.risk_from)


class Steadiness:
    """Prices are in the objective's unit.

    A plan that is kept from day to day has to stand what the days bring. The objective alone cannot tell an order that
    ends a week early from one that ends in its last minute, so `with_haste` there is a small price on that too.
    """

    def __init__(self, model: Model, steadiness: float, with_haste: bool) -> None:
        self.previous = model.week.derived(PreviousOrder)
        lengths = [seconds for task in model.open_tasks for name, seconds in task.seconds.items() if name and seconds]
        seconds, odds = fmean(lengths or [HOUR]), steadiness / max(1 - steadiness, 1 / _PARAMS.most_odds)
        # A makespan is one figure for all machines, so a step on one of them has only that machine's share in it.
        sharing = len(model.machines) if model.objective == "makespan" else 1
        usual = _PARAMS.move_price * _crowding(model) * usual_cost(model, seconds) / sharing
        jobs = dict.fromkeys(task.job for task in model.open_tasks) if with_haste and model.prices.late_hour else ()
        self.haste = {job: _haste(model, job, round(_PARAMS.margin * seconds)) for job in jobs}
        self._open_time = model.week.plant_open
        self.step_prices = _step_prices(model, seconds) if self.haste else {}
        self.move_price = odds * usual * (_PARAMS.with_step_prices if self.step_prices else 1)  # at a nearness of 1

    def cost(self, turns: Iterable[Turn], ends: Mapping[str, int]) -> float:
        turns, prices = set(turns), self.step_prices
        haste = math.fsum(own.cost(ends[job]) for job, own in self.haste.items() if job in ends)
        haste += math.fsum(
            prices[step] * self._open_time.open_between(0, at) for step, at, _ in turns if step in prices
        )
        return self.move_price * self.previous.weight(turns) + haste

    def cost_of(self, operations: Sequence[Operation]) -> float:
        """Of a whole plan, frozen work included."""
        return self.cost(turns_of(operations), job_ends(operations))


def _crowding(model: Model) -> float:
    """The more late orders' steps each machine has, the more any move seems to gain, and so the more it has to."""
    week = model.week
    late = {job for job, end in job_ends(week.previous_work).items() if week.lateness(job, end)}
    return math.pow(max(1, sum(task.job in late for task in model.open_tasks) / len(model.machines)), _PARAMS.crowding)


def _step_prices(model: Model, usual_seconds: float) -> dict[Step, float]:
    """For each open second until a routing's step starts. By its length, so that only idle time changes the sum."""
    late_price = fmean(order.priority for order in model.orders.values()) * model.prices.late_hour / HOUR
    steps = (task for task in model.open_tasks if len(model.orders[task.job].tasks) > 1 and task.units == 1)
    price = _PARAMS.step_share * late_price / usual_seconds
    return {task.key: price * min(task.seconds.values()) for task in steps if None not in task.seconds}


def _haste(model: Model, job: str, margin: int) -> Haste:
    order = model.orders[job]
    late_price = order.priority * model.prices.late_hour / HOUR
    risk_from = max(0, model.week.plant_open.latest_start(order.due, margin)) if order.due < NEVER else NEVER
    return Haste(_PARAMS.open_share * late_price, _PARAMS.risk_share * late_price, risk_from)
