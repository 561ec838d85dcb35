"""The paint line as a CP-SAT model, with one method for each family of rules.

Each coat has a start, indexed by its number, and a circuit through the coats counts their colour changes.
"""

import math
from fractions import Fraction
from itertools import permutations

import numpy as np
from ortools.sat.python import cp_model

from plantsched.app.search.cpsat import Solution, solve_model
from plantsched.app.search.kernels import IntArray
from plantsched.app.shops.paint.search.front import PaintRun
from plantsched.app.shops.paint.timing.arrays import PaintArrays, with_end_marks
from plantsched.app.shops.paint.timing.decoder import ends_of, is_change

_LARGEST_OBJECTIVE = 2**53  # CP-SAT compares its objective with its bound as floats, which are exact up to here
_DIGITS = 13  # of a quantity that count; the rest is float noise, as in 10.1 - 3.3
_LARGEST_DENOMINATOR = 1_000  # of a quantity that is read as a common fraction, such as a third


def _whole_numbers(quantities: list[float]) -> list[int]:
    """The smallest whole numbers that are in the same proportion as the quantities."""
    fractions = []
    for quantity in quantities:
        simple = Fraction(quantity).limit_denominator(_LARGEST_DENOMINATOR)
        is_simple = math.isclose(simple, quantity, rel_tol=10**-_DIGITS)
        fractions.append(simple if is_simple else Fraction(f"{quantity:.{_DIGITS}g}"))
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    numbers = [int(fraction * denominator) for fraction in fractions]
    divisor = math.gcd(*numbers) or 1
    return [number // divisor for number in numbers]


class Model:
    """Times are in `unit` seconds. `worked` counts open time only, which is what coats and changes use up."""

    def __init__(self, arrays: PaintArrays, with_changes: bool = True) -> None:
        self.cp, self._arrays, self._coats = cp_model.CpModel(), arrays, arrays.forward.coats
        backlog, self._numbers = arrays.backlog, range(1, arrays.size + 1)
        self._stretches = np.array(backlog.calendar.segments(backlog.free, arrays.origin) or [(0, 0)])
        times = [self._coats[field][1:-1] for field in ("seconds", "lag", "ready")]
        times += [np.minimum(self._coats["deadline"], arrays.origin), self._stretches.ravel()]
        self.unit = math.gcd(backlog.change_seconds, *np.concatenate(times).tolist())
        self._last = arrays.origin // self.unit
        self.start = {number: self.cp.new_int_var(0, self._last, f"start {number}") for number in self._numbers}
        self._worked = {number: self._in_one_open_stretch(number) for number in self._numbers}
        self._dates_and_drying()
        self._one_at_a_time()
        self.changes = self._sequence() if with_changes or backlog.change_seconds else cp_model.LinearExpr.constant(0)

    def _of(self, number: int, field: str) -> int:
        return int(self._coats[number][field]) // self.unit

    def _in_one_open_stretch(self, number: int) -> cp_model.IntVar:
        """Keep a coat within one open stretch, and give the open time that has passed at its start."""
        cp, start = self.cp, self.start[number]
        opens, closes = (self._stretches // self.unit).T
        closed_before = opens - np.cumsum(np.append(0, closes - opens))[:-1]
        worked, closed, since, until = (cp.new_int_var(0, self._last, "") for _ in range(4))
        stretch = cp.new_int_var(0, len(opens) - 1, f"stretch {number}")
        for values, chosen in ((closed_before, closed), (opens, since), (closes, until)):
            cp.add_element(stretch, values.tolist(), chosen)
        cp.add(start >= since)
        cp.add(start + self._of(number, "seconds") <= until)
        cp.add(worked == start - closed)
        return worked

    def _dates_and_drying(self) -> None:
        for number, start in self.start.items():
            self.cp.add(start >= self._of(number, "ready"))
            self.cp.add(start + self._of(number, "seconds") <= self._of(number, "deadline"))
            if previous := int(self._coats[number]["previous"]):
                self.cp.add(start >= self.start[previous] + self._of(previous, "seconds") + self._of(number, "lag"))

    def _one_at_a_time(self) -> None:
        self.cp.add_no_overlap(
            self.cp.new_fixed_size_interval_var(start, self._of(number, "seconds"), "")
            for number, start in self.start.items()
        )

    def _sequence(self) -> cp_model.LinearExpr:
        """A round trip from the line's state through every coat. Gives the number of colour changes."""
        cp, colors, previous = self.cp, self._coats["color"].tolist(), self._coats["previous"].tolist()
        seconds = [self._of(number, "seconds") for number in range(self._arrays.size + 1)]
        change, arcs, changes = self._arrays.backlog.change_seconds // self.unit, [], []
        for before, after in permutations(range(self._arrays.size + 1), 2):
            if after and previous[before] == after:
                continue
            arcs.append((before, after, follows := cp.new_bool_var("")))
            if after:
                changing = is_change(colors[before], colors[after])
                free = self._worked[before] + seconds[before] if before else 0
                cp.add(self._worked[after] >= free + change * changing).only_enforce_if(follows)
                changes += [follows] * changing
        cp.add_circuit(arcs)
        return cp_model.LinearExpr.sum(changes)

    def minimize_inventory(self) -> bool:
        """Up to a constant, a job holds its quantity from its first coat's start on.

        Returns whether the weights are in proportion to the quantities. If not, an optimum of the model proves nothing.
        """
        weights = _whole_numbers(self._arrays.backward.coats["weight"][1:-1].tolist())
        total, most = sum(weights), _LARGEST_OBJECTIVE // max(1, self._last)
        if total > most:
            weights = [weight * most // total for weight in weights]
        self.cp.maximize(cp_model.LinearExpr.weighted_sum(list(self.start.values()), weights))
        return total <= most

    def with_at_most(self, changes: int, hint: IntArray | None) -> cp_model.CpModel:
        """A copy with a limit on colour changes, and a backward order to start from."""
        limited = self.cp.clone()
        limited.add(self.changes <= changes)
        if hint is not None:
            starts = (self._arrays.origin - ends_of(self._arrays.backward, hint)) // self.unit
            for number, start in self.start.items():
                limited.add_hint(start, int(starts[number]))
        return limited

    def order(self, solution: Solution) -> IntArray:
        """The forward order of a solution's coats."""
        return with_end_marks(sorted(self._numbers, key=lambda number: solution.value(self.start[number])))


def is_infeasible(arrays: PaintArrays, run: PaintRun, share: float) -> bool:
    """Whether CP-SAT proves, in a share of the budget that is left, that no order meets the arrays' dates."""
    model = Model(arrays, with_changes=False)
    return solve_model(model.cp, run, lambda solution: None, workers=run.threads, share=share).infeasible
