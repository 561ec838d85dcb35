"""What the exact model minimises: the objective in whole units, then each tie-breaker."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from ortools.sat.python.cp_model import LinearExpr, LinearExprT

from plantsched.app.planning.clock import HOUR
from plantsched.app.shops.extrusion.exact.model import Model

_LARGEST_COST = 2**52  # CP-SAT reports bounds as floats


class Cost:
    """The open jobs' part of the objective. Priorities that have no common unit are rounded down, never up."""

    def __init__(self, model: Model) -> None:
        cp, remaining, due = model.cp, model.remaining, model.week.due
        self._model = model
        self.makespan = cp.new_int_var(0, max([model.last, *remaining.frozen_ends.values()]), "")
        cp.add_max_equality(
            self.makespan, [*(task.end for task in model.tasks.values()), *remaining.frozen_ends.values()]
        )
        self.units: LinearExprT = self.makespan
        self._units_an_hour, self._sunk = float(HOUR), 0.0
        self._may_be_late: list[str] = []
        if remaining.for_makespan:
            return
        # Lateness before the plan's start is the same in every plan, and may be far larger than the rest.
        most = {name: task.deadline - max(0, due[name]) for name, task in model.tasks.items() if name in due}
        self._may_be_late = [name for name, late in most.items() if late > 0 and remaining.jobs[name].priority]
        priorities = [remaining.jobs[name].priority for name in self._may_be_late]
        scale, weights = _whole_weights(priorities, sum(most[name] for name in self._may_be_late))
        lateness = [cp.new_int_var(0, most[name], "") for name in self._may_be_late]
        for name, late in zip(self._may_be_late, lateness, strict=True):
            cp.add(late >= model.tasks[name].end - max(0, due[name]))
        self.units = LinearExpr.weighted_sum(lateness, weights)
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

    def beat_somewhere(self, ends: dict[str, int]) -> None:
        """Rule out plans in which no job is less late than with these ends: whatever the priorities, none is better."""
        cp, due = self._model.cp, self._model.week.due
        sooner = {name: cp.new_bool_var("") for name in self._may_be_late if ends[name] > due[name]}
        for name, is_sooner in sooner.items():
            cp.add(self._model.tasks[name].end < ends[name]).only_enforce_if(is_sooner)
        cp.add_bool_or(list(sooner.values()))


def _whole_weights(priorities: Sequence[float], most_seconds: int) -> tuple[float, list[int]]:
    """A scale, and each priority times it as a whole number: exactly if that fits, and else rounded down."""
    largest = max([1e-200, *priorities])
    room = _LARGEST_COST / (largest * max(1, most_seconds))
    fractions = [Fraction(priority).limit_denominator(10**6) for priority in priorities]
    common = math.lcm(*(fraction.denominator for fraction in fractions))
    if common <= room and all(math.isclose(a, b, rel_tol=1e-15) for a, b in zip(fractions, priorities, strict=True)):
        return common, [int(fraction * common) for fraction in fractions]
    scale = 2.0 ** math.floor(math.log2(room))
    return scale, [math.floor(priority * scale) for priority in priorities]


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
    return [starts, LinearExpr.sum(idle)] if model.week.problem.changeover_crews else [starts]
