"""What a steady replan needs of a search's annealing."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, Generic, TypeVar, cast

from plantsched.app.model.model import Model
from plantsched.app.model.steadiness import Steadiness
from plantsched.app.planning.disturbance import Turn
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.annealing import Chain, Slicing
from plantsched.app.search.incumbent import Found, Plan
from plantsched.app.search.rng import Rng

Rows = TypeVar("Rows", bound=Any)


class Walker(ABC, Generic[Plan]):
    """Makes chains whose kernels charge the prices of a `Steadiness`, and a first plan for them."""

    goal: Any  # for `Chain.begin`
    slicing: Slicing
    usual_cost: float  # in the unit of the chains' temperatures

    def __init__(self, model: Model, steadiness: Steadiness) -> None:
        self.model, self.steadiness = model, steadiness

    @abstractmethod
    def chain(self, rng: Rng) -> Chain[Plan, Any]:
        """One for each thread. The costs that it reports lack those prices, which `weighed` adds."""

    @abstractmethod
    def as_in(self, operations: Sequence[Operation]) -> Iterable[Found[Plan]]:
        """One or more plans with the machines and the order of another, and with the work that it lacks."""

    @abstractmethod
    def turns(self, plan: Plan) -> Iterable[Turn]: ...

    @abstractmethod
    def ends(self, plan: Plan) -> dict[str, int]:
        """By job."""

    @abstractmethod
    def operations(self, plan: Plan) -> list[Operation]: ...

    def weighed(self, found: Found[Plan]) -> Found[Plan]:
        surcharge = self.steadiness.cost(self.turns(found.plan), self.ends(found.plan))
        return Found((round(found.cost[0] + surcharge, 9), *found.cost[1:]), found.plan)


def with_haste(rows: Rows, jobs: Iterable[str], steadiness: Steadiness, unit: float = 1) -> Rows:
    """A copy of a kernel's table of these jobs, with the fields of each one's `Haste`. Prices are times `unit`."""
    copied: Any = rows.copy()
    for row, job in zip(copied, jobs, strict=False):
        if haste := steadiness.haste.get(job):
            row["open_price"], row["risk_price"] = unit * haste.open_price, unit * haste.risk_price
            row["risk_from"] = haste.risk_from
    return cast(Rows, copied)
