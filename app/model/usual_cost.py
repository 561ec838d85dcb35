"""The yardstick of a model's objective, by which searches set their temperatures and replans price a moved step."""

from statistics import fmean

from plantsched.app.model.changeovers import FamilyRule
from plantsched.app.model.model import Model
from plantsched.app.planning.clock import HOUR

_SAMPLED_MACHINES = 20  # whose tables give the usual price of a changeover
_USUAL_SHARE = 0.25  # of the prices other than that of lateness, that holding an order up is taken to bring on


def usual_cost(model: Model, seconds: float) -> float:
    """About what it costs to hold an order up for the seconds of a usual task."""
    prices, machines = model.prices, list(model.machines.values())
    priority = fmean(order.priority for order in model.orders.values())
    hourly = prices.late_hour * priority + prices.makespan_hour + prices.setup_hour * _USUAL_SHARE
    hourly += fmean([0, *(machine.hourly_price for machine in machines)]) * _USUAL_SHARE * prices.counts_money
    rules = [machine.changeovers for machine in machines[:_SAMPLED_MACHINES]]
    rows = [row for rule in rules if isinstance(rule, FamilyRule) for row in rule.table.values()]
    change = fmean([one.cost for row in rows for one in row.values()] or [0]) * prices.counts_money
    once = ((prices.late_job + prices.lost_worth) * priority + prices.moved_job + change) * _USUAL_SHARE
    return hourly * seconds / HOUR + once or 1.0
