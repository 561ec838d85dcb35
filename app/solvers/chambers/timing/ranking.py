"""Ranks plans by the objective and its tie-breakers, and gives them to the incumbent that a search's threads share."""

import math
from typing import NamedTuple

from plantsched.app.model.model import Model
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.rules import weighted_tardiness
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.incumbent import Found, Incumbent
from plantsched.app.search.records import NONE
from plantsched.app.search.run import Run
from plantsched.app.solvers.batching.calendars import calendars_of
from plantsched.app.solvers.batching.jobs import pinned_loads
from plantsched.app.solvers.batching.prices import Prices
from plantsched.app.solvers.chambers.timing.arrays import Plan, arrays_of, empty_plan
from plantsched.app.solvers.chambers.timing.decoder import Price, decode, new_pricing
from plantsched.app.solvers.chambers.timing.operations import operations_of, packed_loads


class PricedPlan(NamedTuple):
    plan: Plan
    price: Price


class BestPlan(Incumbent[PricedPlan, Operation]):
    """The incumbent of a furnace search, with the week's arrays and calendars by which plans are timed."""

    def __init__(self, model: Model, run: Run[Operation]) -> None:
        self.model, self.run, week = model, run, model.week
        self.arrays, self.prices = model.derived(arrays_of), model.derived(Prices)
        self.calendars = calendars_of(model, around=() if self.prices.changeovers_count else pinned_loads(model))
        self.by_makespan = model.objective == "makespan"
        self.frozen_cost = self.prices.sunk() if self.prices.apply else 0.0
        self.frozen_until = max([0, *(op.ends for op in week.frozen)])
        self._frozen_tardiness = weighted_tardiness(week, week.frozen)
        nothing = Found((math.inf, math.inf), PricedPlan(empty_plan(self.arrays), Price(0, 0.0, 0, 0, 0.0, 0.0, 0)))
        super().__init__(run, lambda priced: operations_of(model, list(packed_loads(priced.plan))), nothing)

    def rank(self, price: Price) -> tuple[float, ...]:
        """Give the objective and then the tie-breakers, with times in hours and frozen work included."""
        makespan = max(price.makespan, self.frozen_until) / HOUR
        tardiness = round(self._frozen_tardiness + price.tardiness / HOUR, 9)
        figures = [makespan, tardiness] if self.by_makespan else [tardiness, makespan]
        if self.prices.apply:
            cost = self.prices.late_second * price.tardiness + price.fees + self.prices.moved_job * price.moved
            figures.insert(0, round(self.frozen_cost + cost + price.spent, 9))
        return figures[0], price.moved, *figures[1:], price.busy / HOUR

    @property
    def complete(self) -> bool:
        """Whether the best plan keeps every deadline and pinned start, and ends within the horizon."""
        return self.best.cost[0] < math.inf

    @property
    def misplaced(self) -> list[str]:
        """The jobs that keep it from being complete."""
        castings, found = self.arrays.castings, []
        for load in packed_loads(self.best.plan.plan):
            own = castings[load.castings]
            is_late = load.start + own["seconds"] > own["deadline"]
            found += own["job"][is_late | ((own["pinned_start"] != NONE) & (own["pinned_start"] < load.start))].tolist()
        return [self.model.open_tasks[job].job for job in sorted(set(found))]

    def timed(self, plan: Plan) -> Found[PricedPlan]:
        """Time a plan in place and rank it. The result holds the plan itself, so nothing may change it once offered."""
        price = Price(*decode(self.arrays, self.calendars, plan, new_pricing(self.model)))
        rank = self.rank(price)
        return Found((math.inf, price.missed, *rank) if price.missed else rank, PricedPlan(plan, price))
