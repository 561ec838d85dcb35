"""The solvers behind `auto` and `exact`: the first that accepts the model gets it, whatever its kind.

A solver is imported only to solve, since that loads numba.
"""

from collections.abc import Callable
from typing import NamedTuple

from plantsched.app.model.features import Feature, features_of
from plantsched.app.model.model import Model
from plantsched.app.solvers.serial import scope as serial_scope
from plantsched.app.solvers.tabu import scope as tabu_scope

SUPPLIES = "supplies"  # in place of a kind: the kernels for people and material, which most plants never compile


class Solver(NamedTuple):
    name: str
    module: str  # in `app/solvers`. Its `solve` is `auto` and its `prove` is `exact`; both take the model and the run
    compiled_with: str  # the kind whose `warm_up_cases` reach all its kernels, or SUPPLIES
    accepts: Callable[[Model], bool]

    @property
    def path(self) -> str:
        return f"plantsched.app.solvers.{self.module}"


def _within(*features: Feature) -> Callable[[Model], bool]:
    """Accepts the models that use no feature but these."""
    return lambda model: model.derived(features_of) <= {*features}


_ON_LINES = (
    *(Feature.ONE_AT_A_TIME, Feature.LABEL_CHANGEOVERS, Feature.TASK_SETUPS, Feature.HARD_DATES),
    *(Feature.SETTERS, Feature.SCARCE_TOOLS, Feature.SECOND_MACHINES),
)
_IN_LOADS = Feature.HEATING, Feature.NO_CHANGEOVERS, Feature.FAMILY_CHANGEOVERS, Feature.UNITS, Feature.HARD_DATES

SOLVERS = (
    Solver("lines", "lines.search.auto", "extrusion", _within(*_ON_LINES)),
    Solver("loads", "loads.search.auto", "oven", _within(*_IN_LOADS, Feature.CAPACITY_LOADS, Feature.LONGEST_STAYS)),
    Solver("chambers", "chambers.search.auto", "furnace", _within(*_IN_LOADS, Feature.CHAMBERS)),
    Solver("serial", "serial.search", SUPPLIES, serial_scope.accepts),
    Solver("tabu", "tabu.search", "jobshop", tabu_scope.accepts),
    Solver("general", "annealing.search", "jobshop", lambda model: True),
)


def solver_for(model: Model) -> Solver:
    return next(solver for solver in SOLVERS if solver.accepts(model))
