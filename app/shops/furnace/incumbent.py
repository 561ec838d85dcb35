"""The best plan of a search, which its threads share."""

import threading

import numpy as np

from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.rules import weighted_tardiness
from plantsched.app.search.run import Run
from plantsched.app.shops.furnace.decoder import Price, decode
from plantsched.app.shops.furnace.schedule import FurnaceOperation, FurnaceWeek, Records
from plantsched.app.shops.furnace.tables import Plan, foundry_of
from plantsched.app.shops.furnace.writing import operations_of, packed_loads
from plantsched.app.shops.loads.firing import firing_of
from plantsched.app.shops.loads.timing import pinned_loads

FurnaceRun = Run[FurnaceOperation]


class Incumbent:
    """Times and prices plans, keeps the best, and offers it to the run. `best` is replaced whole, never changed."""

    best: tuple[Plan, Price]

    def __init__(self, week: FurnaceWeek, run: FurnaceRun) -> None:
        self.week, self.run = week, run
        self.foundry = week.derived(foundry_of)
        self.firing = firing_of(week, around=pinned_loads(week, week.derived(Records).seconds))
        self.tardiness_first = week.problem.objective == "weighted_tardiness"
        self.frozen_until = max([0, *(op.ends for op in week.frozen)])
        self._frozen_tardiness = weighted_tardiness(week, week.frozen)
        self._rank: tuple[float, ...] = (np.inf,)
        self._lock = threading.Lock()

    def rank(self, price: Price) -> tuple[float, ...]:
        """The objective, then the tie-breakers, in hours."""
        makespan = max(price.makespan, self.frozen_until) / HOUR
        tardiness = round(self._frozen_tardiness + price.tardiness / HOUR, 9)
        first, other = (tardiness, makespan) if self.tardiness_first else (makespan, tardiness)
        return first, price.moved, other, price.busy / HOUR

    def consider(self, plan: Plan, *, leads: bool = True) -> Price:
        """Unless it `leads`, the plan may be served but the search does not go on from it."""
        price = Price(*decode(self.foundry, self.firing, plan, np.zeros(len(self.foundry.furnaces), np.int64)))
        rank, fits = self.rank(price), price.makespan <= HORIZON
        with self._lock:
            if (order := (float(not fits), *rank)) < self._rank:
                own = plan.copy()
                if leads:
                    self.best, self._rank = (own, price), order
                if fits:
                    self.run.offer(rank, lambda: operations_of(self.week, list(packed_loads(own))))
        return price
