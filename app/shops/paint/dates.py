"""What every method does first: find an order that meets the dates, or else the conflict, or the least late order."""

from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.kernels import IntArray
from plantsched.app.search.rng import new_rng
from plantsched.app.shops.paint import conflicts, starts
from plantsched.app.shops.paint.annealing import Aim, Cooling, anneal
from plantsched.app.shops.paint.backlog import Backlog
from plantsched.app.shops.paint.decoder import Booth, Line, ends_of, price, turned
from plantsched.app.shops.paint.front import Front, PaintRun
from plantsched.app.shops.paint.schedule import PaintWeek

_SHARE_FOR_LATENESS = 0.7  # of the budget, if lateness is allowed; the front gets the rest
_WINDOW = 200  # coats


class Start(NamedTuple):
    front: Front
    order: IntArray  # forward, and on time by the dates of the front's booth


def meet_dates(week: PaintWeek, run: PaintRun) -> Start | None:
    """None if the budget ends first. Raises `Infeasible`."""
    backlog = week.derived(Backlog)
    booth = Booth(backlog, {job: week.due[job] for job in backlog.coats})
    orders = [starts.by_due_date(booth), *([starts.as_hinted(booth, run.hint)] if run.hint else [])]
    if all(price(booth.forward, order).overrun for order in orders):
        orders += [starts.by_urgency(booth, starts.latest_ends(booth)), starts.by_priority(booth)]
        orders = [_LeastLate(booth, run, orders).search()]
        if week.problem.allow_late:
            ends = ends_of(booth.forward, orders[0])[booth.lasts].tolist()
            slipped = {job: max(week.due[job], min(end, HORIZON)) for job, end in zip(booth.dates, ends, strict=True)}
            booth = Booth(backlog, slipped)
    orders = [order for order in orders if not price(booth.forward, order).overrun]
    if not orders:
        return None
    front = Front(booth, run)
    front.add(map(turned, orders))
    return Start(front, orders[0])


def _soft_dates(booth: Booth) -> Line:
    """The forward line on which being late has a price, and only pins are hard."""
    backlog, coats = booth.backlog, booth.forward.coats.copy()
    coats["deadline"][1:-1] = [coat.ready + coat.seconds if coat.pinned else HORIZON for coat in booth.coats]
    coats["target"][booth.lasts] = list(booth.dates.values())
    priorities = np.array([backlog.job[job].priority for job in booth.dates])
    if backlog.week.problem.allow_late and priorities.any():
        # A job of priority 0 should still be on time if it can be.
        coats["weight"][booth.lasts] = np.maximum(priorities, 1e-6 * priorities[priorities > 0].min())
    else:
        coats["weight"][booth.lasts] = 1
    return booth.forward._replace(coats=coats)


class _LeastLate:
    def __init__(self, booth: Booth, run: PaintRun, orders: list[IntArray]) -> None:
        self._booth, self._run, self._line = booth, run, _soft_dates(booth)
        self._may_be_late = booth.backlog.week.problem.allow_late
        self._best, self._rank = orders[0], (np.inf, np.inf)
        self._keep(orders)

    def _keep(self, orders: list[IntArray]) -> bool:
        before, booth = self._rank, self._booth
        for order in orders:
            if (rank := price(self._line, order)[:2]) < self._rank:
                self._best, self._rank = order, rank
        if self._rank < before and self._may_be_late and not self._rank[0]:
            timed = list(zip(booth.coats, ends_of(self._line, self._best)[1:-1].tolist(), strict=True))
            self._run.offer_front(lambda: [[booth.backlog.operation(coat, end - coat.seconds) for coat, end in timed]])
        return self._rank < before

    def search(self) -> IntArray:
        booth, run = self._booth, self._run
        if any(self._rank) and not self._may_be_late:
            conflicts.refuse_overload(booth, run)
        dice, in_vain = [np.random.default_rng([run.seed, thread]) for thread in range(run.threads)], 0
        for turn in count(1):
            enough = run.fraction > _SHARE_FOR_LATENESS or in_vain > 20 + booth.size**2
            if not any(self._rank) or run.stopped or (self._may_be_late and not self._rank[0] and enough):
                break
            moves = min(booth.size, _WINDOW) * min(100 * turn, 2_000)
            found = run.together(*(partial(self._anneal, own, moves) for own in dice))
            in_vain = 0 if self._keep([order for orders in found for order in orders]) else in_vain + 1
            if in_vain in (2, 16, 128) and (self._rank[0] or not self._may_be_late):
                conflicts.refuse_conflict(booth, run, self._line, self._best, effort=in_vain)
        return self._best

    def _anneal(self, dice: np.random.Generator, moves: int) -> list[IntArray]:
        """Around a coat that is late."""
        line, order, size = self._line, self._best, self._booth.size
        coats, ends = line.coats[order], ends_of(line, order)[order]
        late = np.flatnonzero(ends > coats["deadline"] if self._rank[0] else (ends > coats["target"]) * coats["weight"])
        first = max(1, min(int(dice.choice(late)) - _WINDOW * 2 // 3, size - _WINDOW))
        grain = float(line.coats["weight"][self._booth.lasts].mean() * coats["seconds"].mean())
        aim = Aim(0, 0.0, float(4 * coats["weight"].sum()), first, min(size, first + _WINDOW))
        cooling = Cooling(moves, grain * 10 ** (2 * dice.random() - 1), grain / 100)
        rng = new_rng(int(dice.integers(1 << 62)))
        return anneal(
            self._run, line, order, aim, cooling, rng, 0, np.array([np.inf if self._rank[0] else self._rank[1]])
        )
