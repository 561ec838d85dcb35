"""One thread's annealing, as Python drives it, and what every method does first."""

import math
from collections.abc import Iterator

import numpy as np

from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.faults import NoPlan
from plantsched.app.planning.limits import HORIZON_YEARS
from plantsched.app.search.rng import new_rng
from plantsched.app.search.run import Pace, Run
from plantsched.app.shops.weaving import rules
from plantsched.app.shops.weaving.backlog import Backlog
from plantsched.app.shops.weaving.decoder import OVERRUN, STINT
from plantsched.app.shops.weaving.mill import Mill, Table
from plantsched.app.shops.weaving.moves import SIGHTINGS
from plantsched.app.shops.weaving.schedule import WeavingOperation, WeavingWeek
from plantsched.app.shops.weaving.timing import Queues, Stint, operations
from plantsched.app.shops.weaving.walk import TIDINESS, Bench, Layout, anneal, reprice

WeavingRun = Run[WeavingOperation]


def frozen_cost(week: WeavingWeek) -> float:
    """In hours. No plan can change it."""
    return rules.audit(week, week.frozen).value


def lay_out(mill: Mill, queues: Queues) -> Layout:
    looms = len(queues)
    most = 2 * max(map(len, queues)) + 4 * len(mill.orders) // looms + 32
    plan = Layout(np.zeros((looms, most), STINT), np.zeros(looms, np.int64), np.zeros(looms), np.zeros(looms, np.int64))
    for loom, queue in enumerate(queues):
        plan.queues[loom, : len(queue)] = [(*stint, 0, 0) for stint in queue]
        plan.lengths[loom] = len(queue)
    reprice(mill, plan)
    return plan


def copied(plan: Layout) -> Layout:
    # A copy as raw bytes is many times quicker than one field by field.
    queues = plan.queues.view(np.uint8).copy().view(STINT)
    return Layout(queues, plan.lengths.copy(), plan.costs.copy(), plan.untidiness.copy())


def score(plan: Layout) -> float:
    return float(plan.costs.sum() + TIDINESS * plan.untidiness.sum())


def offer(week: WeavingWeek, run: WeavingRun, plan: Layout) -> None:
    cost = float(plan.costs.sum())
    rank = (round(week.derived(frozen_cost) + cost / HOUR, 10), int(plan.untidiness.sum()))
    if cost < OVERRUN and rank < run.best:
        kept = copied(plan)
        run.offer(rank, lambda: _operations(week, kept))


def _operations(week: WeavingWeek, plan: Layout) -> list[WeavingOperation]:
    queues = [list(_stints(queue[:length])) for queue, length in zip(plan.queues, plan.lengths, strict=True)]
    found = operations(week.derived(Backlog), queues)
    assert found is not None
    return found


def _stints(queue: Table) -> Iterator[Stint]:
    return (Stint(order, pieces, bool(fresh)) for order, pieces, fresh, *_ in queue.tolist())


def require_a_plan(run: WeavingRun) -> None:
    if math.isinf(run.best[0]) and not run.hint:
        raise NoPlan(f"no plan was found that fits into the horizon of {HORIZON_YEARS} years; plan fewer jobs at once")


class Chain:
    """A plan that wanders, and the best that it has been since it last set out."""

    def __init__(self, week: WeavingWeek, run: WeavingRun, mill: Mill, start: Layout, stream: int) -> None:
        self._week, self._run, self._mill = week, run, mill
        looms, articles = len(mill.looms), len(week.problem.articles)
        sightings = np.zeros((articles, SIGHTINGS), np.int64)
        sightings[mill.orders["article"]] = mill.piece_seconds.argmax(axis=1)[mill.orders["speeds"], None]
        mounted = np.flatnonzero(mill.looms["article"] >= 0)
        sightings[mill.looms["article"][mounted], 0] = mounted
        drafts = np.zeros((2, 0), STINT)
        self._bench = Bench(drafts, sightings, np.zeros(looms, np.bool_), np.zeros(1), new_rng(run.seed, stream))
        self.set_out(start)

    def set_out(self, start: Layout) -> None:
        self.plan, self.best = copied(start), copied(start)
        self._bench = self._bench._replace(drafts=np.zeros((2, 2 * start.queues.shape[1] + 8), STINT))

    def pace(self) -> Pace:
        """A move takes as long as its queues are."""
        return Pace(self._run, 100_000 // (10 + int(self.plan.lengths.max())))

    def advance(self, moves: int, temperature: float, whole: bool = False) -> None:
        # Summed afresh, so that rounding cannot pile up.
        self._bench.excess[0] = score(self.plan) - score(self.best)
        if anneal(self._mill, self.plan, self.best, self._bench, moves, float(temperature), whole):
            offer(self._week, self._run, self.best)
        self._run.count(moves)
