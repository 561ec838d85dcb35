"""Whose annealing weighs disturbance in a model. It loads no compiled code."""

from plantsched.app.model.model import Model
from plantsched.app.solvers.catalogue import GENERAL, LINES, SERIAL, Solver


def annealed_by(model: Model) -> Solver:
    """The specialists for ovens and furnaces have no price for a moved step, so the general search stands in."""
    return next(solver for solver in (LINES, SERIAL, GENERAL) if solver.accepts(model))
