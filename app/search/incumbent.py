"""The incumbent: the best plan that any thread of a search has found, in the kind's own arrays."""

import math
import threading
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from plantsched.app.planning.week import Op
from plantsched.app.search.run import Run

Plan = TypeVar("Plan")


class Found(NamedTuple, Generic[Plan]):
    """A plan that nothing changes any more, and its cost.

    The cost is the objective in its own unit, then the tie-breakers. For a plan that breaks a rule it is infinity, then
    any measure of how badly, so that a search can go on from such a plan though it is never served.
    """

    cost: tuple[float, ...]
    plan: Plan


class Incumbent(Generic[Plan, Op]):
    """`to_operations` gives the operations of a plan that are not frozen. It is called only for plans to be served."""

    def __init__(self, run: Run[Op], to_operations: Callable[[Plan], list[Op]], first: Found[Plan]) -> None:
        self._run, self._to_operations = run, to_operations
        self._lock = threading.Lock()
        self.best = first
        self.serve(first)

    def offer(self, found: Found[Plan]) -> bool:
        """Keep a plan if it is the best so far, and say whether it is."""
        with self._lock:
            if is_better := found.cost < self.best.cost:
                self.best = found
        self.serve(found)
        return is_better

    def serve(self, found: Found[Plan]) -> None:
        """Let the run serve a plan if it has no better one, without making it the plan that the search goes on from."""
        if math.isfinite(found.cost[0]):
            self._run.offer(found.cost, lambda: self._to_operations(found.plan))
