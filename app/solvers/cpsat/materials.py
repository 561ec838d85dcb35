"""The constraint on material."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ortools.sat.python.cp_model import IntVar, LinearExpr

from plantsched.app.model.checker.stocks import follow_stocks
from plantsched.app.model.stocks import Stock
from plantsched.app.model.tasks import Task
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
                spared = _spared(variables, draws, is_early, until)
                variables.cp.add(LinearExpr.weighted_sum(is_early, amounts) - sum(spared) <= left)


def _spared(
    variables: Variables, draws: Sequence[tuple[Unit, int]], is_early: Sequence[IntVar], until: int
) -> Iterator[LinearExpr]:
    """For each task with `supplied` units, what those that start before a moment do not draw."""
    flags = defaultdict[tuple[Task, int], list[IntVar]](list)
    for (unit, amount), flag in zip(draws, is_early, strict=True):
        if unit.task.supplied:
            flags[unit.task, amount].append(flag)
    for (task, amount), own in flags.items():
        frozen = sum(op.units or 1 for op in task.frozen if not op.started and op.starts < until)
        units = variables.up_to(max(0, task.supplied - frozen))
        variables.cp.add(units <= sum(own))
        yield amount * units


def _starts_before(variables: Variables, unit: Unit, moment: int) -> IntVar:
    is_before, first_step = variables.flag(), -(-moment // variables.step)
    variables.cp.add(unit.start < first_step).only_enforce_if(is_before)
    variables.cp.add(unit.start >= first_step).only_enforce_if(~is_before)
    return is_before
