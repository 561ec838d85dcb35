"""The best plan that any thread of a search has found."""

import math
import threading

from plantsched.app.shops.oven.tables import OvenRun, Records, Tables


class Incumbent:
    def __init__(self, tables: Tables, run: OvenRun) -> None:
        self.tables, self.run = tables, run
        self.plan, self.rank = tables.pinned, tuple[float, ...]((math.inf, math.inf))
        self._lock = threading.Lock()

    @property
    def complete(self) -> bool:
        """Not so only where ovens close for good, and no plan yet has found a place for every job before that."""
        return self.rank[0] < math.inf

    def offer(self, plan: Records) -> None:
        rank = self.tables.offer(self.run, plan)
        with self._lock:
            if rank < self.rank:
                self.plan, self.rank = plan, rank
