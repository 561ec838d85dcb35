"""The solvers behind `auto` and `exact`: the first that accepts the model gets it, whatever its kind.

A solver is imported only to solve, since that loads numba.
"""

from plantsched.app.model.model import Model
from plantsched.app.solvers.centres import scope as centres_scope
from plantsched.app.solvers.serial import scope as serial_scope
from plantsched.app.solvers.specialists import SPECIALISTS, Solver
from plantsched.app.solvers.tabu import scope as tabu_scope

SUPPLIES = "supplies"  # in place of a kind: the kernels of the serial search, which many plants never compile

_CENTRES = Solver("centres", "centres.search", SUPPLIES, centres_scope.accepts)

SOLVERS = (
    *SPECIALISTS,
    _CENTRES,
    Solver("serial", "serial.search", SUPPLIES, serial_scope.accepts),
    Solver("tabu", "tabu.search", "jobshop", tabu_scope.accepts),
    Solver("general", "annealing.search", "jobshop", lambda model: True),
)


def solver_for(model: Model) -> Solver:
    """`centres` also needs the kernels of the specialists that it calls on this model."""
    solver = next(solver for solver in SOLVERS if solver.accepts(model))
    called = [centre.specialist for centre in model.derived(centres_scope.centres_of)] if solver is _CENTRES else []
    return solver._replace(compiled_with="+".join(one.compiled_with for one in (solver, *called)))
