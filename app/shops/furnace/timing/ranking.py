"""Ranks plans by the objective and its tie-breakers, and gives them to the incumbent that a search's threads share."""

import math
from typing import NamedTuple

from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.rules import weighted_tardiness
from plantsched.app.search.incumbent import Found, Incumbent
from plantsched.app.search.run import Run
from plantsched.app.shops.furnace.schedule import FurnaceOperation, FurnaceWeek, Records
from plantsched.app.shops.furnace.timing.arrays import Plan, arrays_of, empty_plan
from plantsched.app.shops.furnace.timing.decoder import Price, decode, new_pricing
from plantsched.app.shops.furnace.timing.operations import operations_of, packed_loads
from plantsched.app.shops.loads.calendars import calendars_of
from plantsched.app.shops.loads.timing import pinned_loads

FurnaceRun = Run[FurnaceOperation]


class PricedPlan(NamedTuple):
    plan: Plan
    price: Price


class BestPlan(Incumbent[PricedPlan, FurnaceOperation]):
    """The incumbent of a furnace search, with the week's arrays and calendars by which plans are timed."""

    def __init__(self, week: FurnaceWeek, run: FurnaceRun) -> None:
        self.week, self.run = week, run
        self.arrays = week.derived(arrays_of)
        self.calendars = calendars_of(week, around=pinned_loads(week, week.derived(Records).seconds))
        self.tardiness_first = week.problem.objective == "weighted_tardiness"
        self.frozen_until = max([0, *(op.ends for op in week.frozen)])
        self._frozen_tardiness = weighted_tardiness(week, week.frozen)
        nothing = Found((math.inf, math.inf), PricedPlan(empty_plan(self.arrays), Price(0, 0.0, 0, 0)))
        super().__init__(run, lambda priced: operations_of(week, list(packed_loads(priced.plan))), nothing)

    def rank(self, price: Price) -> tuple[float, ...]:
        """Give the objective and then the tie-breakers, with times in hours and frozen work included."""
        makespan = max(price.makespan, self.frozen_until) / HOUR
        tardiness = round(self._frozen_tardiness + price.tardiness / HOUR, 9)
        first, other = (tardiness, makespan) if self.tardiness_first else (makespan, tardiness)
        return first, price.moved, other, price.busy / HOUR

    def timed(self, plan: Plan) -> Found[PricedPlan]:
        """Time a plan in place and rank it. The result holds the plan itself, so nothing may change it once offered."""
        price = Price(*decode(self.arrays, self.calendars, plan, new_pricing(self.week)))
        rank = self.rank(price)
        return Found(rank if price.makespan <= HORIZON else (math.inf, *rank), PricedPlan(plan, price))
