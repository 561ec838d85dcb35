"""One of the model's dispatch rules as a method, with a lower bound.

Its plan is written out as the general search writes any, unless the model has a rule which that does not know.
"""

from functools import partial

from plantsched.app.model.checker.auditing import check
from plantsched.app.model.dispatching import Rule, dispatch
from plantsched.app.model.model import Model
from plantsched.app.planning.faults import NoPlan
from plantsched.app.planning.limits import HORIZON, HORIZON_YEARS
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.incumbent import Incumbent
from plantsched.app.search.rng import new_rng
from plantsched.app.search.run import Run
from plantsched.app.solvers.annealing.chain import AnnealingChain
from plantsched.app.solvers.annealing.params import AnnealingParams
from plantsched.app.solvers.centre_bound import lower_bound
from plantsched.app.solvers.decoding.construction import by_rule
from plantsched.app.solvers.decoding.placements import to_operations
from plantsched.app.solvers.serial import scope


def solve(model: Model, run: Run[Operation], rule: Rule) -> None:
    if not scope.accepts(model):
        timer = AnnealingChain(model, new_rng(run.seed), AnnealingParams())
        Incumbent(run, partial(to_operations, model), timer.timed(by_rule(model, rule)))
    else:
        _offer_as_dispatched(model, run, rule)
    run.count(1)
    if run.offered is None:
        raise NoPlan(f"the work does not fit into the horizon of {HORIZON_YEARS} years; plan fewer jobs at once")
    run.raise_bound(model.derived(lower_bound))


def _offer_as_dispatched(model: Model, run: Run[Operation], rule: Rule) -> None:
    placements = dispatch(model, rule)
    if all(placement.end <= HORIZON for placement in placements):
        operations = list(map(model.write, placements))
        run.offer(check(model, [*model.week.frozen, *operations]).rank, lambda: operations)
