"""The constraint on material."""

from collections import defaultdict

from ortools.sat.python.cp_model import IntVar, LinearExpr

from plantsched.app.model.checker.stocks import follow_stocks
from plantsched.app.model.stocks import Stock
from plantsched.app.solvers.cpsat.variables import Unit, Variables


def stocks_suffice(variables: Variables) -> None:
    """What starts before a delivery draws no more than had come until then. Frozen work has its share first."""
    model, wanted = variables.model, defaultdict[Stock, list[tuple[Unit, int]]](list)
    for unit in variables.units:
        for stock, amount in unit.task.needs:
            if stock.can_be_short and stock not in variables.outline.scope.unlimited:
                wanted[stock].append((unit, amount))
    frozen = follow_stocks(model, sorted(model.week.frozen, key=lambda op: op.starts))
    for stock, draws in wanted.items():
        (times, totals), amounts = stock.periods(), [amount for _, amount in draws]
        for until, total in zip([*times[1:], stock.bought_from], totals, strict=True):
            variables.stop_if_asked()
            left = max(0, total - sum(draw.amount for draw in frozen.get(stock, ()) if draw.op.starts < until))
            if left < sum(amounts):
                is_early = [_starts_before(variables, unit, until) for unit, _ in draws]
                variables.cp.add(LinearExpr.weighted_sum(is_early, amounts) <= left)


def _starts_before(variables: Variables, unit: Unit, moment: int) -> IntVar:
    is_before, first_step = variables.flag(), -(-moment // variables.step)
    variables.cp.add(unit.start < first_step).only_enforce_if(is_before)
    variables.cp.add(unit.start >= first_step).only_enforce_if(~is_before)
    return is_before
