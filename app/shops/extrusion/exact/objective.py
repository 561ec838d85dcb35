"""What the exact model minimises: the objective in whole units, then each tie-breaker."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from ortools.sat.python.cp_model import CpSolver, LinearExpr, LinearExprT

from plantsched.app.planning.clock import HOUR
from plantsched.app.shops.extrusion.exact.model import Model

_LARGEST_COST = 2**52  # CP-SAT reports bounds as floats


class Term(NamedTuple):
    """So many seconds at a price for an hour. A fee counts as an hour."""

    price: float
    seconds: LinearExprT
    most: int
    owed: LinearExprT  # what the plan really owes, if that is positive; `seconds` may be more


class Cost:
    """The open jobs' part of the objective. Prices that have no common unit are rounded down, never up."""

    def __init__(self, model: Model) -> None:
        cp, remaining = model.cp, model.remaining
        self._model = model
        self.makespan = cp.new_int_var(0, max([model.last, *remaining.frozen_ends.values()]), "")
        cp.add_max_equality(
            self.makespan, [*(task.end for task in model.tasks.values()), *remaining.frozen_ends.values()]
        )
        self.units: LinearExprT = self.makespan
        self._units_an_hour, self._sunk = float(HOUR), 0.0
        self._terms: list[Term] = []
        if remaining.for_makespan:
            return
        self._terms = [term for name in model.tasks for term in _terms_of(model, name)]
        scale, weights = _whole_weights([term.price for term in self._terms], sum(term.most for term in self._terms))
        self.units = LinearExpr.weighted_sum([term.seconds for term in self._terms], weights)
        self._units_an_hour, self._sunk = HOUR * scale, remaining.cost(dict.fromkeys(remaining.jobs, 0))

    def value(self, units: float) -> float:
        """The objective, in its own unit, that no plan of this many units can beat."""
        return self._sunk + units / self._units_an_hour

    def keep_within(self, value: float, *, strictly: bool) -> None:
        """Rule out plans that cost more or, if `strictly`, as much. Offers are rounded to nine decimals."""
        if math.isfinite(value):
            noise = (7e-10 + 5e-13 * value) * (-1 if strictly else 1)
            most = (value + noise - self._sunk) * self._units_an_hour
            self._model.cp.add(self.units <= math.floor(max(-1, min(most, 2 * _LARGEST_COST))))

    def beat_somewhere(self, solver: CpSolver) -> None:
        """Rule out plans that owe no less for anything than the solver's: whatever the prices, none is better."""
        cp, lower = self._model.cp, []
        for term in self._terms:
            if (owed := solver.value(term.owed)) > 0:
                lower.append(cp.new_bool_var(""))
                cp.add(term.owed < owed).only_enforce_if(lower[-1])
        cp.add_bool_or(lower)


def _terms_of(model: Model, name: str) -> Iterator[Term]:
    cp, task, prices = model.cp, model.tasks[name], model.terms.prices
    priority, due = model.remaining.jobs[name].priority, model.week.due.get(name, task.deadline)
    # Lateness before the plan's start is the same in every plan, and may be far larger than the rest.
    if priority and (most := task.deadline - max(0, due)) > 0:
        if prices.late_hour:
            cp.add((late := cp.new_int_var(0, most, "")) >= task.end - max(0, due))
            yield Term(prices.late_hour * priority, late, most, task.end - max(0, due))
        if prices.late_job and due >= 0:
            cp.add(task.end <= due).only_enforce_if(~(is_late := cp.new_bool_var("")))
            yield Term(prices.late_job * priority, HOUR * is_late, HOUR, HOUR * is_late)
    if prices.setup_hour:
        cp.add((setup := cp.new_int_var(0, task.deadline, "")) == model.changeover_seconds(task))
        yield Term(prices.setup_hour, setup, task.deadline, setup)
    for choice, taken in task.ways:
        if choice.hourly_price:
            yield Term(choice.hourly_price, choice.seconds * taken, choice.seconds, choice.seconds * taken)
    if prices.moved_job and name in model.remaining.may_stay:
        old, start = model.remaining.may_stay[name]
        cp.add(task.start == start).only_enforce_if(~(has_moved := cp.new_bool_var("")))
        cp.add_implication(~has_moved, next(taken for choice, taken in task.ways if choice is old))
        yield Term(prices.moved_job, HOUR * has_moved, HOUR, HOUR * has_moved)


def _whole_weights(prices: Sequence[float], most_seconds: int) -> tuple[float, list[int]]:
    """A scale, and each price times it as a whole number: exactly if that fits, and else rounded down."""
    largest = max([1e-200, *prices])
    room = _LARGEST_COST / (largest * max(1, most_seconds))
    fractions = [Fraction(price).limit_denominator(10**6) for price in prices]
    common = math.lcm(*(fraction.denominator for fraction in fractions))
    if common <= room and all(math.isclose(a, b, rel_tol=1e-15) for a, b in zip(fractions, prices, strict=True)):
        return common, [int(fraction * common) for fraction in fractions]
    scale = 2.0 ** math.floor(math.log2(room))
    return scale, [math.floor(price * scale) for price in prices]


def ties(model: Model, cost: Cost) -> Iterator[LinearExprT]:
    """The tie-breakers in the order in which they count: moved jobs, changeover time and makespan."""
    if model.week.inherited:
        yield _moved_jobs(model)
    yield LinearExpr.sum([model.changeover_seconds(task) for task in model.tasks.values()])
    if not model.remaining.for_makespan:
        yield cost.makespan


def _moved_jobs(model: Model) -> LinearExprT:
    moved = []
    for op in model.week.inherited.earlier if model.week.inherited else ():
        task = model.tasks[op.job]
        for choice, taken in task.ways:
            if (choice.machine, choice.co_machine) == (op.machine, op.co_machine):
                moved.append(has_moved := model.cp.new_bool_var(""))
                model.cp.add(task.start == op.starts).only_enforce_if(~has_moved)
                model.cp.add_implication(~has_moved, taken)
    return LinearExpr.sum(moved)


def tidiness(model: Model) -> list[LinearExprT]:
    """What is left to choose between plans of one rank: early starts, then changeovers close to their jobs."""
    tasks = model.tasks.values()
    idle = [task.start - task.changeover.done for task in tasks if task.changeover]
    starts = LinearExpr.sum([task.start for task in tasks])
    return [starts, LinearExpr.sum(idle)] if model.terms.crew_size else [starts]
