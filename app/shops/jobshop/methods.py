"""The kind's dispatch rules."""

from collections.abc import Callable

from plantsched.app.model.dispatching import Rule
from plantsched.app.model.model import Model
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.run import Run
from plantsched.app.shops.shop import NoParameters
from plantsched.app.solvers import dispatch_rules


def _by_rule(rule: Rule) -> Callable[[Model, Run[Operation], NoParameters], None]:
    return lambda model, run, parameters: dispatch_rules.solve(model, run, rule)


fifo, edd, atc = _by_rule("fifo"), _by_rule("edd"), _by_rule("atc")
