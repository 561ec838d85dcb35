"""The Markov chain that the annealing driver cools: an order of coats under the Metropolis rule.

The limit on colour changes and the deadlines are soft, so the chain may pass through orders that break them. As there
are two objectives, it keeps an archive rather than one best order: a row for each count of changes, holding the
cheapest order without overrun that it has passed.
"""

import math
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from plantsched.app.search.annealing import Annealer, Heat, Slicing
from plantsched.app.search.incumbent import Found
from plantsched.app.search.kernels import FloatArray, IntArray, copy_into, kernel
from plantsched.app.search.rng import Rng, below, tolerance
from plantsched.app.search.run import Run
from plantsched.app.shops.paint.search.delta import ChainState, added_changes, commit_or_undo, retime
from plantsched.app.shops.paint.search.moves import new_candidate, propose
from plantsched.app.shops.paint.timing.arrays import Line
from plantsched.app.shops.paint.timing.decoder import time_order

WINDOW = 200  # coats that one round moves. A longer order is annealed a part at a time, so that each part cools slowly
_COATS_TIMED_IN_A_SLICE = 20_000_000  # at worst, which is about a tenth of a second
_ROUNDING = 1e-13  # a saving below this share of the cost is noise in the running sum

# The plan that the driver passes around: the orders that a round has archived, and last the one that it ended on.
Orders = list[IntArray]


class Penalties(NamedTuple):
    """The chain minimises its line's cost, plus these prices for each change above `free_changes` and second over."""

    free_changes: int
    change_price: float
    overrun_price: float


class Goal(NamedTuple):
    """What one round minimises, where it moves coats, and which orders it archives."""

    penalties: Penalties
    window: tuple[int, int]  # the first and last positions at which a move may begin
    fewest: int
    to_beat: FloatArray  # by colour changes from `fewest` on: the cost below which an order is archived


@kernel
def _try_moves(line: Line, state: ChainState, goal: Goal, archived: IntArray, rng: Rng, moves: int, heat: Heat) -> None:
    """Archive in each row of `archived` the best order without overrun for that row of `goal.to_beat`.

    The first and last rows also take the orders that have fewer or more changes.
    """
    candidate, size, penalties, (first, last) = state.candidate, len(state.order), goal.penalties, goal.window
    temperature, cooling = heat[0], math.exp(math.log(heat[1] / heat[0]) / moves)
    overrun, cost, changes = time_order(line, state.order, state.ends)
    copy_into(state.candidate_ends, state.ends, size)
    for _ in range(moves):
        temperature *= cooling
        candidate.touched[0], candidate.touched[1] = size, 0
        propose(line.coats, candidate, rng, first + below(rng, last - first + 1))
        timed = candidate.touched[1]
        added, accepted = added_changes(line, state, candidate.touched[0], timed)
        if accepted:
            paid = max(changes + added, penalties.free_changes) - max(changes, penalties.free_changes)
            allowed = tolerance(rng, temperature) - penalties.change_price * paid
            more_cost, more_overrun, timed = retime(line, state, penalties.overrun_price, allowed)
            accepted = more_cost + penalties.overrun_price * more_overrun <= allowed
            if accepted:
                overrun, cost, changes = overrun + more_overrun, cost + more_cost, changes + added
        commit_or_undo(state, timed, accepted)
        row = min(max(changes - goal.fewest, 0), len(goal.to_beat) - 1)
        if accepted and overrun == 0 and cost < goal.to_beat[row]:
            goal.to_beat[row] = cost * (1 - _ROUNDING)
            copy_into(archived[row], state.order, size)


class PaintChain:
    """One thread's chain on one line, forward or backward."""

    def __init__(self, line: Line, rng: Rng) -> None:
        self._line, self._rng = line, rng

    def begin(self, plan: Orders, goal: Goal) -> None:
        order = plan[-1]
        self._state = ChainState(order.copy(), np.empty_like(order), new_candidate(order), np.empty_like(order))
        self._goal = goal._replace(to_beat=goal.to_beat.copy())
        self._archived = np.zeros((len(goal.to_beat), len(order)), dtype=np.int64)  # an empty row ends in 0

    def advance(self, moves: int, heat: Heat) -> bool:
        """There is always news, since even an order that beats nothing may have a good stretch to splice."""
        _try_moves(self._line, self._state, self._goal, self._archived, self._rng, moves, heat)
        return True

    def best(self) -> Found[Orders]:
        archived = self._archived[self._archived[:, -1] > 0]
        return Found((float(self._goal.to_beat.min()),), [*archived, self._state.order.copy()])


def new_annealer(run: Run[Any], line: Line, rng: Rng, keep: Callable[[Orders], object]) -> Annealer[Orders, Goal]:
    """Rounds are short and the chain cools within a slice, so `keep` gets a round's orders only at its end."""
    moves = _COATS_TIMED_IN_A_SLICE // max(len(line.coats), WINDOW)
    slicing = Slicing(moves, least_slices=1, slices_per_offer=sys.maxsize)
    return Annealer(run, PaintChain(line, rng), lambda found: keep(found.plan), slicing)
