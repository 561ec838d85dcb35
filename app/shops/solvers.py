"""The solvers behind `auto` and `exact`: the first that accepts the model gets it, whatever its kind.

A solver is imported only to solve, since that loads numba.
"""

import os

from pydantic import TypeAdapter

from plantsched.app.model.model import Model
from plantsched.app.solvers.catalogue import GENERAL, SERIAL, SPECIALISTS, SUPPLIES, Solver
from plantsched.app.solvers.centres import scope as centres_scope
from plantsched.app.solvers.tabu import scope as tabu_scope


def _has_centres(model: Model) -> bool:
    """The setting is read from the environment, so that it also holds without a service."""
    is_wanted = TypeAdapter(bool).validate_python(os.environ.get("PLANTSCHED_CENTRE_SPECIALISTS") or True)
    return is_wanted and centres_scope.accepts(model)


_CENTRES = Solver("centres", "centres.search", SUPPLIES, _has_centres)

SOLVERS = (*SPECIALISTS, _CENTRES, SERIAL, Solver("tabu", "tabu.search", "jobshop", tabu_scope.accepts), GENERAL)


def solver_for(model: Model) -> Solver:
    solver = next(solver for solver in SOLVERS if solver.accepts(model))
    return solver._replace(compiled_with=centres_scope.compiled_with(model)) if solver is _CENTRES else solver
