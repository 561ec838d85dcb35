"""Simulated annealing on loads: the compiled loop, and the chain that the shared driver runs.

The loop draws a move, draws how much worse it may be under the Metropolis rule, and lets delta evaluation stop as soon
as it is sure to be worse than that. The best plan is copied out only when the chain is about to leave it.
"""

from dataclasses import replace

import numpy as np

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import DAY
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.annealing import Heat
from plantsched.app.search.incumbent import Found
from plantsched.app.search.kernels import kernel, step
from plantsched.app.search.records import NONE, Records
from plantsched.app.search.rng import Rng, tolerance
from plantsched.app.solvers.loads.search.delta import keep, price
from plantsched.app.solvers.loads.search.linked_plan import (
    LinkedPlan,
    end_move,
    undo,
)
from plantsched.app.solvers.loads.search.linking import Weights, linked_plan, retimed
from plantsched.app.solvers.loads.search.moves import propose
from plantsched.app.solvers.loads.timing.arrays import LOT, OvenArrays, merged
from plantsched.app.solvers.loads.timing.decoder import first_fit, plan_of
from plantsched.app.solvers.loads.timing.ranking import ranked

_LAST_WEEKS = 14 * DAY  # of the horizon: an oven that opens in them never closes for good


@step
def _save(linked: LinkedPlan, best: Records) -> None:
    """Copy out the plan as it was before the move in hand, whose shifts are read backward."""
    state, lots = linked.state[0], linked.lots
    for index in range(state.lot_count + state.shift_count):
        if index < state.lot_count:
            number, where = index, lots[index].load
        else:
            note = linked.shifts[state.lot_count + state.shift_count - 1 - index]
            number, where = note.lot, note.source
        saved, load = best[number], linked.loads[where]
        saved.job, saved.quantity = lots[number].job, lots[number].quantity
        saved.oven, saved.start, saved.end = load.oven, load.end - load.seconds, load.end
    state.unsaved = False


@step
def _last_end(linked: LinkedPlan) -> int:
    last = 0
    for lot in linked.lots[: linked.state[0].lot_count]:
        last = max(last, linked.loads[lot.load].end)
    return last


@kernel
def _anneal(linked: LinkedPlan, best: Records, temperature: float, moves: int) -> None:
    state = linked.state[0]
    for _ in range(moves):
        if not propose(linked):
            undo(linked)
            continue
        allowed = tolerance(linked.rng, temperature)
        change = price(linked, allowed)
        if change > allowed:
            undo(linked)
            continue
        if state.unsaved and (change > 0 or state.by_makespan):
            _save(linked, best)
        was_unsound = state.missed > 0
        keep(linked)
        end_move(linked)
        state.cost += change
        if was_unsound and not state.missed:  # the first plan that keeps its dates beats all before it
            state.least, state.least_end, state.unsaved = state.cost, _last_end(linked) * state.by_makespan, True
        last = _last_end(linked) if state.by_makespan and change < 0 else state.least_end + state.by_makespan
        if last < state.least_end or (last == state.least_end and state.cost < state.least - 1e-6 * temperature):
            state.least, state.least_end, state.unsaved = state.cost, last, True
    if state.unsaved:
        _save(linked, best)


class LoadChain:
    """One thread's chain for the shared annealing driver."""

    def __init__(self, arrays: OvenArrays, rng: Rng) -> None:
        self._arrays, self._rng = arrays, rng
        # Work can be left for the end only if no oven closes for good.
        calendars = {arrays.model.week.calendar(oven) for oven in arrays.ovens}
        self._reopens = all(calendar.next_open(HORIZON - _LAST_WEEKS) < NEVER for calendar in calendars)

    def begin(self, plan: Records, goal: Weights) -> None:
        weights = replace(goal, may_skip=goal.may_skip and self._reopens)
        self._linked = linked_plan(self._arrays, plan, weights, self._rng)
        self._best = np.zeros(len(self._linked.lots), dtype=LOT)

    def advance(self, moves: int, heat: Heat) -> bool:
        state = self._linked.state[0]
        before, fresh = (self.gain, state["least_end"]), bool(state["unsaved"])
        if state["by_makespan"]:
            state["target"] = state["least_end"] - 1
        _anneal(self._linked, self._best, heat[0], moves)
        return fresh or (self.gain, state["least_end"]) != before

    @property
    def gain(self) -> float:
        """How much less the best plan costs than the one that it began with."""
        return -float(self._linked.state[0]["least"])

    def best(self) -> Found[Records]:
        """Give the best plan since `begin`. Units left out follow all others, most urgent for their room first."""
        plan, arrays = merged(self._best[self._best["quantity"] > 0]), self._arrays
        is_placed = plan["oven"] != NONE
        if is_placed.all():
            return ranked(arrays, plan)
        placed, rest = plan[is_placed], plan[~is_placed]
        jobs, opens = arrays.jobs[rest["job"]], arrays.calendars.free_from.copy()
        jobs["units"] = rest["quantity"]
        flowing = placed[placed["start"] != arrays.jobs["pin_start"][placed["job"]]]
        np.maximum.at(opens, flowing["oven"], flowing["end"])
        urgency = (
            arrays.priority[rest["job"]] * (jobs["due"] < NEVER) / (jobs["units"] * jobs["size"] * jobs["seconds"])
        )
        fit = first_fit(arrays, jobs, keeps_times=True)._replace(opens=opens, placed=placed)
        return ranked(arrays, retimed(arrays, plan_of(fit, np.lexsort((-jobs["seconds"], -urgency)))))
