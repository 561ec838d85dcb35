"""The solvers that others call, and the models that each accepts. It loads no compiled code.

A specialist takes only orders of one task, on machines of one kind.
"""

from collections.abc import Callable
from typing import NamedTuple

from plantsched.app.model.features import Feature, features_of
from plantsched.app.model.model import Model
from plantsched.app.solvers.serial import scope as serial_scope

SUPPLIES = "supplies"  # in place of a kind: the kernels of the serial search, which most plants never compile


class Solver(NamedTuple):
    name: str
    module: str  # in `app/solvers`. Its `solve` is `auto` and its `prove` is `exact`; both take the model and the run
    compiled_with: str  # the kind whose `warm_up_cases` reach all its kernels, or SUPPLIES; several are joined by `+`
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
_IN_OVENS = Feature.CAPACITY_LOADS, Feature.LONGEST_STAYS, Feature.LOST_WORTH

LINES = Solver("lines", "lines.search.auto", "extrusion", _within(*_ON_LINES))
SPECIALISTS = (
    LINES,
    Solver("loads", "loads.search.auto", "oven", _within(*_IN_LOADS, *_IN_OVENS)),
    Solver("chambers", "chambers.search.auto", "furnace", _within(*_IN_LOADS, Feature.CHAMBERS)),
)
SERIAL = Solver("serial", "serial.search", SUPPLIES, serial_scope.accepts)
GENERAL = Solver("general", "annealing.search", "jobshop", lambda model: True)
