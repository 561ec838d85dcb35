"""What every method does first: find an order that meets the dates, or else the conflict, or the least late order.

If no dispatching rule meets the dates, annealing minimises the weighted tardiness, and only pins and, under
`allow_late`, deadlines stay hard. Whenever it stalls, `conflicts` tries to prove that it must. Orders here run forward.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.annealing import Round
from plantsched.app.search.incumbent import Found, Incumbent
from plantsched.app.search.kernels import IntArray
from plantsched.app.search.restarts import growing_rounds
from plantsched.app.search.rng import new_rng
from plantsched.app.shops.paint.schedule import PaintWeek
from plantsched.app.shops.paint.search.chain import WINDOW, Goal, Orders, Penalties, new_annealer
from plantsched.app.shops.paint.search.conflicts import refuse_conflict, refuse_overload
from plantsched.app.shops.paint.search.construction import (
    as_hinted,
    by_deadline,
    by_due_date,
    by_priority,
    by_urgency,
    latest_ends,
)
from plantsched.app.shops.paint.search.front import Front, PaintRun
from plantsched.app.shops.paint.timing.arrays import Line, PaintArrays, reversed_order
from plantsched.app.shops.paint.timing.backlog import Backlog
from plantsched.app.shops.paint.timing.decoder import ends_of, price
from plantsched.app.shops.paint.timing.operations import as_soon_as_possible

_SHARE_FOR_LATENESS = 0.7  # of the budget, if lateness is allowed; the front gets the rest
_LEAST_PRIORITY = 1e-6  # stands in for a priority of 0, as a share of the least other one
# A sweep is one move for each coat of the window. Most dates are met in the first short rounds.
_FIRST_SWEEPS, _GROWTH, _MOST_SWEEPS = 100, 1.25, 2_000
_PATIENCE = 20  # rounds without gain, and one more for each pair of coats, after which lateness is accepted
_PROOFS_AFTER = (2, 16, 128)  # rounds without gain, after which ever more jobs are tried for a conflict
_SHARE_BEFORE = 2 / 3  # of the window lies before the late coat, since that is where room can be made
_PIN_PRICE = 4  # of a second by which a pin is missed, times the cost of every job being a second late
_PRICE_DECADES = 3  # with deadlines that price is drawn up to this many powers of ten higher: a near miss must not pay
_HOT_DECADES = 1  # the first temperature is drawn within this many powers of ten of an average coat's lateness
_COLD = 0.01  # the last temperature, as a share of that lateness


class Start(NamedTuple):
    """A front that has its first points, and the order that they came from."""

    front: Front
    order: IntArray  # forward, and on time by the dates of the front's arrays


def meet_dates(week: PaintWeek, run: PaintRun) -> Start | None:
    """Give a first front, or None if the budget ends first. Raises `Infeasible` if the dates provably conflict."""
    backlog = week.derived(Backlog)
    arrays = PaintArrays(backlog, backlog.dates)
    orders = [by_due_date(arrays), *([as_hinted(arrays, run.hint)] if run.hint else [])]
    if all(price(arrays.forward, order).overrun for order in orders):
        orders += [by_urgency(arrays, latest_ends(arrays)), by_priority(arrays), by_deadline(arrays)]
        orders = [_LeastLate(arrays, run, orders).search()]
        if week.problem.allow_late:
            ends = ends_of(arrays.forward, orders[0])[arrays.lasts].tolist()
            slipped = {
                job: max(date, min(end, backlog.deadlines.get(job, HORIZON)))
                for (job, date), end in zip(arrays.dates.items(), ends, strict=True)
            }
            arrays = PaintArrays(backlog, slipped)
    orders = [order for order in orders if not price(arrays.forward, order).overrun]
    if not orders:
        return None
    front = Front(arrays, run)
    front.add(map(reversed_order, orders))
    return Start(front, orders[0])


def _soft_dates(arrays: PaintArrays) -> Line:
    """The forward line on which being late has a price, and only pins are hard, and deadlines if that differs."""
    backlog, coats = arrays.backlog, arrays.forward.coats.copy()
    coats["deadline"][1:-1] = [coat.ready + coat.seconds if coat.pinned else HORIZON for coat in arrays.coats]
    coats["target"][arrays.lasts] = list(arrays.dates.values())
    if backlog.week.problem.allow_late:
        deadlines = [backlog.deadlines.get(job, HORIZON) for job in arrays.dates]
        coats["deadline"][arrays.lasts] = np.minimum(coats["deadline"][arrays.lasts], deadlines)
    priorities = np.array([backlog.job[job].priority for job in arrays.dates])
    if backlog.week.problem.allow_late and priorities.any():
        # A job of priority 0 should still be on time if it can be.
        coats["weight"][arrays.lasts] = np.maximum(priorities, _LEAST_PRIORITY * priorities[priorities > 0].min())
    else:
        coats["weight"][arrays.lasts] = 1
    return arrays.forward._replace(coats=coats)


class _LeastLate:
    """The search for the least late order. A late order breaks a rule, so the incumbent never serves one itself."""

    def __init__(self, arrays: PaintArrays, run: PaintRun, orders: Orders) -> None:
        self._arrays, self._run, self._line = arrays, run, _soft_dates(arrays)
        self._may_be_late = arrays.backlog.week.problem.allow_late
        self._incumbent = Incumbent(run, partial(as_soon_as_possible, arrays), self._priced(orders[0]))
        self._keep(orders)

    def _priced(self, order: IntArray) -> Found[IntArray]:
        overrun, lateness, _ = price(self._line, order)
        return Found((math.inf, overrun, lateness), order)

    def _keep(self, orders: Orders) -> None:
        for order in orders:
            self._incumbent.offer(self._priced(order))

    def search(self) -> IntArray:
        arrays, run, incumbent = self._arrays, self._run, self._incumbent
        if any(incumbent.best.cost[1:]) and not self._may_be_late:
            refuse_overload(arrays, run)
        elif incumbent.best.cost[1] and arrays.backlog.deadlines:
            refuse_overload(PaintArrays(arrays.backlog, arrays.backlog.deadlines), run)
        threads = [
            (
                new_annealer(run, self._line, new_rng(run.seed, thread), self._keep),
                np.random.default_rng([run.seed, thread]),
            )
            for thread in range(run.threads)
        ]
        in_vain = 0
        self._serve_if_allowed()
        for length in growing_rounds(run, _FIRST_SWEEPS, _GROWTH, _MOST_SWEEPS, until=1.0):
            start = incumbent.best
            _, overrun, lateness = start.cost
            is_allowed = self._may_be_late and not overrun
            has_tried_enough = run.fraction > _SHARE_FOR_LATENESS or in_vain > _PATIENCE + arrays.size**2
            if not (overrun or lateness) or (is_allowed and has_tried_enough):
                break
            moves = min(arrays.size, WINDOW) * round(min(length, _MOST_SWEEPS))
            run.together(
                *(
                    partial(annealer.cool, [start.plan], self._round(start, moves, random))
                    for annealer, random in threads
                )
            )
            in_vain = in_vain + 1 if incumbent.best is start else 0
            if not in_vain:
                self._serve_if_allowed()
            elif in_vain in _PROOFS_AFTER and not is_allowed:
                refuse_conflict(arrays, run, self._line, start.plan, effort=in_vain)
        return incumbent.best.plan

    def _serve_if_allowed(self) -> None:
        """Under `allow_late`, the least late order that breaks no rule is the answer until there is a front."""
        (_, overrun, _), order = self._incumbent.best
        if self._may_be_late and not overrun:
            self._run.offer_front(lambda: [as_soon_as_possible(self._arrays, order)])

    def _round(self, start: Found[IntArray], moves: int, random: np.random.Generator) -> Round[Goal]:
        """Draw a round around a coat that misses its pin or deadline, or else around one that is late."""
        line, size, ((_, overrun, lateness), order) = self._line, self._arrays.size, start
        coats, ends = line.coats[order], ends_of(line, order)[order]
        late = np.flatnonzero(ends > coats["deadline"] if overrun else (ends > coats["target"]) * coats["weight"])
        first = max(1, min(int(random.choice(late)) - int(WINDOW * _SHARE_BEFORE), size - WINDOW))
        dearer = 10 ** random.uniform(0, _PRICE_DECADES) if self._arrays.backlog.deadlines else 1.0
        penalties = Penalties(0, 0.0, float(dearer * _PIN_PRICE * coats["weight"].sum()))
        goal = Goal(penalties, (first, min(size, first + WINDOW)), 0, np.array([np.inf if overrun else lateness]))
        scale = float(line.coats["weight"][self._arrays.lasts].mean() * coats["seconds"].mean())
        return Round(goal, (scale * 10 ** random.uniform(-_HOT_DECADES, _HOT_DECADES), scale * _COLD), moves)
