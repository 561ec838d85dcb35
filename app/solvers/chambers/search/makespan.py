"""Lowers the makespan by an ejection pool search with a target.

It aims just below a plan's makespan and drops the loads that no longer fit, whose castings go to a pool. Rounds then
alternate a change of loads with ejections, until the pool is empty. A round that leaves more in the pool is undone.
"""

import math

import numpy as np

from plantsched.app.planning.calendar import NEVER
from plantsched.app.search.kernels import IntArray
from plantsched.app.search.records import NONE
from plantsched.app.search.rng import new_rng
from plantsched.app.solvers.batching.calendars import LoadCalendars
from plantsched.app.solvers.chambers.bound.lower import Needs
from plantsched.app.solvers.chambers.search.ejection import Pool, exchange
from plantsched.app.solvers.chambers.search.load_changes import ChangeScratch, change_loads
from plantsched.app.solvers.chambers.timing.arrays import FurnaceArrays, Plan, new_packing

_LEEWAY_LOADS = 0.03  # in loads: how much more a round may usually leave in the pool, and still be kept
_UNCHANGED = 0.3  # the share of rounds that go on with the loads as they are
_MEMORY = 0.95  # the share of a casting's learned worth that lasts into the next round
_SIZE_POWER = 1.2  # from size to worth: one large casting is harder to place than two halves
_LAST_CHANGE = 0.6  # the chance that a change of loads is its round's last; less makes bolder rounds
_ROUND_TRIES, _ROUND_TRIES_PER_CASTING = 6_000, 15  # longer rounds judge a change better, and leave time for fewer
_CHANGES_PER_ROUND = 10  # changes of loads that take about as long as a round's tries


class EjectionSearch:
    """One thread's search for a plan that ends by a target."""

    def __init__(self, arrays: FurnaceArrays, calendars: LoadCalendars, needs: Needs, seed: int, stream: int) -> None:
        castings, families = len(arrays.castings), len(needs.family_first) - 1
        self._arrays, self._calendars, self._needs = arrays, calendars, needs
        self._rng, self._generator = new_rng(seed, stream), np.random.default_rng([seed, stream])
        self._packing, self._leaving = new_packing(arrays), np.zeros(castings, np.int64)
        self._is_pinned = arrays.castings["pinned_start"] != NONE
        self._plain_worth = np.maximum(arrays.castings["size"], 1e-12) ** _SIZE_POWER
        self._family = arrays.castings["family"].copy()
        self._members = np.bincount(self._family)
        self._pool = Pool(
            castings=np.zeros(castings, np.int64),
            length=np.zeros(1, np.int64),
            worth=self._plain_worth.copy(),
            deadline=arrays.castings["deadline"].copy(),
            size=np.zeros(families),
            least_size=np.zeros(families),
            family_loads=np.zeros(castings + 4, np.int64),
            family_first=np.zeros(families + 1, np.int64),
        )
        self._round_tries = _ROUND_TRIES + _ROUND_TRIES_PER_CASTING * castings
        self.target, self._tries_left = NEVER, 0

    def aim(self, plan: Plan, target: int, deadlines: IntArray | None = None) -> None:
        """Go on from a plan, toward one that ends by `target`."""
        self.plan, self._kept, self.target = plan.copy(), plan.copy(), target
        if deadlines is not None:
            self._pool.deadline[:] = np.minimum(deadlines, self._arrays.castings["deadline"])
        scratch = (len(self._arrays.furnaces), len(self._members), len(self._family))
        self._scratch = ChangeScratch(
            plan.loads.copy(), plan.loads.copy(), *(np.zeros(size, np.int64) for size in scratch)
        )
        self._kept_score = (math.inf, math.inf)
        self._pool.length[0] = 0
        self._begin_round(changes=0)

    @property
    def arrived(self) -> bool:
        """`plan` holds every casting, and ends by the target."""
        return not self._pool.length[0]

    def advance(self, tries: int) -> int:
        """Returns the tries made, which are fewer if it has arrived."""
        made = 0
        while made < tries and not self.arrived:
            if self._tries_left > 0:
                portion = min(tries - made, self._tries_left)
                done = exchange(self._arrays, self.plan, self._pool, self._packing, self._leaving, portion, self._rng)
                made, self._tries_left = made + done, self._tries_left - done
            else:
                self._keep_or_undo()
                self._begin_round(
                    changes=0 if self._generator.random() < _UNCHANGED else int(self._generator.geometric(_LAST_CHANGE))
                )
                made += self._round_tries // _CHANGES_PER_ROUND
        return made

    def _begin_round(self, changes: int) -> None:
        self._fade_worth()
        tables = (self._arrays, self._calendars, self._needs, self.plan, self._pool, self._packing, self._scratch)
        self._shortfall = change_loads(*tables, self.target, changes, self._rng)
        self._changed = changes > 0
        self._tries_left = 0 if self._shortfall else self._round_tries

    def _keep_or_undo(self) -> None:
        score = (self._shortfall, float(self._pool.least_size.sum()))
        leeway = _LEEWAY_LOADS * self._generator.exponential()
        if not self._changed or score <= (self._kept_score[0], self._kept_score[1] + leeway):
            source, target, self._kept_score = self.plan, self._kept, score
        else:
            source, target = self._kept, self.plan
        for table, rows in zip(target, source, strict=True):
            table.view(np.int64)[:] = rows.view(np.int64)

    def _fade_worth(self) -> None:
        """Move each casting's worth part of the way back to that of its size, so that old lessons give way."""
        learned = np.log(np.where(self._is_pinned, 1.0, self._pool.worth / self._plain_worth))
        learned -= (np.bincount(self._family, learned) / self._members)[self._family]
        self._pool.worth[:] = np.where(self._is_pinned, np.inf, self._plain_worth * np.exp(_MEMORY * learned))
