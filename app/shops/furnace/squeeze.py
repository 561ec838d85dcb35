"""Shortens a plan: aims just below its makespan, and changes loads and their contents until every casting has room."""

import math

import numpy as np

from plantsched.app.planning.calendar import NEVER
from plantsched.app.search.kernels import IntArray
from plantsched.app.search.rng import new_rng
from plantsched.app.shops.furnace.exchange import Pool, exchange
from plantsched.app.shops.furnace.reshaping import Draft, Needs, reshape
from plantsched.app.shops.furnace.tables import NONE, Foundry, Plan, new_bench
from plantsched.app.shops.loads.firing import Firing

_LEEWAY = 0.03  # in loads: how much more a round may usually leave in the pool, and still be kept
_UNCHANGED = 0.3  # the share of rounds that go on with the loads as they are
_MEMORY = 0.95  # the share of a casting's learned worth that lasts into the next round


class Squeeze:
    """One thread's search. It goes in rounds: a change of loads, then exchanges; a round that did worse is undone."""

    def __init__(self, foundry: Foundry, firing: Firing, needs: Needs, seed: int, stream: int) -> None:
        castings, families = len(foundry.castings), len(needs.family_first) - 1
        self._foundry, self._firing, self._needs = foundry, firing, needs
        self._rng, self._dice = new_rng(seed, stream), np.random.default_rng([seed, stream])
        self._bench, self._leaving = new_bench(foundry), np.zeros(castings, np.int64)
        self._is_pinned = foundry.castings["pinned_start"] != NONE
        self._plain_worth = (
            np.maximum(foundry.castings["size"], 1e-12) ** 1.2
        )  # one large casting is harder to place than two halves
        self._family = foundry.castings["family"].copy()
        self._members = np.bincount(self._family)
        self._pool = Pool(
            castings=np.zeros(castings, np.int64),
            length=np.zeros(1, np.int64),
            worth=self._plain_worth.copy(),
            deadline=np.full(castings, NEVER),
            size=np.zeros(families),
            least_size=np.zeros(families),
            family_loads=np.zeros(castings + 4, np.int64),
            family_first=np.zeros(families + 1, np.int64),
        )
        self._round_tries = 6_000 + 15 * castings
        self.target, self._tries_left = NEVER, 0

    def aim(self, plan: Plan, target: int, deadlines: IntArray | None = None) -> None:
        """Go on from a plan, toward one that ends by `target`."""
        self.plan, self._kept, self.target = plan.copy(), plan.copy(), target
        if deadlines is not None:
            self._pool.deadline[:] = deadlines
        scratch = (len(self._foundry.furnaces), len(self._members), len(self._family))
        self._draft = Draft(plan.loads.copy(), plan.loads.copy(), *(np.zeros(size, np.int64) for size in scratch))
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
                done = exchange(self._foundry, self.plan, self._pool, self._bench, self._leaving, portion, self._rng)
                made, self._tries_left = made + done, self._tries_left - done
            else:
                self._keep_or_undo()
                self._begin_round(changes=0 if self._dice.random() < _UNCHANGED else int(self._dice.geometric(0.6)))
                made += self._round_tries // 10  # about what the change costs
        return made

    def _begin_round(self, changes: int) -> None:
        self._fade_worth()
        tables = (self._foundry, self._firing, self._needs, self.plan, self._pool, self._bench, self._draft)
        self._shortfall = reshape(*tables, self.target, changes, self._rng)
        self._changed = changes > 0
        self._tries_left = 0 if self._shortfall else self._round_tries

    def _keep_or_undo(self) -> None:
        score = (self._shortfall, float(self._pool.least_size.sum()))
        leeway = _LEEWAY * self._dice.exponential()
        if not self._changed or score <= (self._kept_score[0], self._kept_score[1] + leeway):
            source, target, self._kept_score = self.plan, self._kept, score
        else:
            source, target = self._kept, self.plan
        for table, rows in zip(target, source, strict=True):
            table.view(np.int64)[:] = rows.view(np.int64)

    def _fade_worth(self) -> None:
        """Part of the way back to what a casting's size is worth, so that old lessons give way to new ones."""
        learned = np.log(np.where(self._is_pinned, 1.0, self._pool.worth / self._plain_worth))
        learned -= (np.bincount(self._family, learned) / self._members)[self._family]
        self._pool.worth[:] = np.where(self._is_pinned, np.inf, self._plain_worth * np.exp(_MEMORY * learned))
