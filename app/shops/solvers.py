"""The solvers behind `auto` and `exact`: the first that accepts the model gets it, whatever its kind.

A solver is imported only to solve, since that loads numba.
"""

from plantsched.app.model.model import Model
from plantsched.app.solvers.catalogue import GENERAL, SERIAL, SPECIALISTS, SUPPLIES, Solver
from plantsched.app.solvers.centres import scope as centres_scope
from plantsched.app.solvers.tabu import scope as tabu_scope

_CENTRES = Solver("centres", "centres.search", SUPPLIES, centres_scope.accepts)

SOLVERS = (*SPECIALISTS, _CENTRES, SERIAL, Solver("tabu", "tabu.search", "jobshop", tabu_scope.accepts), GENERAL)


def solver_for(model: Model) -> Solver:
    solver = next(solver for solver in SOLVERS if solver.accepts(model))
    return solver._replace(compiled_with=centres_scope.compiled_with(model)) if solver is _CENTRES else solver
