"""What a weaving schedule says about itself: how soon a job could have been done, and what the plan saves."""

import heapq
from typing import Any

import numpy as np

from plantsched.app.shops.weaving import rules
from plantsched.app.shops.weaving.schedule import WeavingWeek
from plantsched.app.shops.weaving.search.construction import by_rule
from plantsched.app.shops.weaving.timing.backlog import Backlog, LoomState
from plantsched.app.shops.weaving.timing.operations import Subjob, to_operations, weave


class EarliestEnds:
    """Times a job that has every loom to itself, after the frozen work."""

    def __init__(self, week: WeavingWeek) -> None:
        self._backlog = backlog = week.derived(Backlog)
        self._frozen_end = {op.job: op.ends for op in sorted(week.frozen, key=lambda op: op.ends)}
        self._ends: dict[str, int] = {}
        # Looms that are alike are timed once. What they hold sets them apart only if it changes the setup.
        listed, kinds = week.problem.setup_hours.by_article, dict[object, int]()
        keys = [
            (speed, calendar, state.free, state.article if state.article in listed else None)
            for speed, calendar, state in zip(backlog.speeds, backlog.calendars, backlog.states, strict=True)
        ]
        self._kinds = np.array([kinds.setdefault(key, index) for index, key in enumerate(keys)])
        self._holds = np.array([state.article or "" for state in backlog.states])

    def end(self, job: str) -> int:
        if job not in self._ends:
            order = self._backlog.order_index.get(job)
            self._ends[job] = max(self._frozen_end.get(job, 0), 0 if order is None else self._rest_ends(order))
        return self._ends[job]

    def _rest_ends(self, index: int) -> int:
        """Each piece goes to the loom that would finish it first."""
        backlog, order = self._backlog, self._backlog.orders[index]
        able, holding = order.piece_seconds > 0, self._holds == order.article.id
        if able.sum() == 1:
            return self._first(int(able.argmax()), index, order.pieces).free
        others = np.flatnonzero(able & ~holding)
        _, first, counts = np.unique(self._kinds[others], return_index=True, return_counts=True)
        looms = list(zip(others[first].tolist(), counts.tolist(), strict=True))
        looms += [(loom, 1) for loom in np.flatnonzero(able & holding).tolist()]
        heap = [(self._first(loom, index, 1), loom, count) for loom, count in looms]
        heapq.heapify(heap)
        left = order.pieces
        while (left := left - heap[0][2]) > 0:
            state, loom, count = heap[0]
            heapq.heapreplace(heap, (weave(backlog, loom, state, Subjob(index, 1))[0], loom, count))
        return heap[0][0].free

    def _first(self, loom: int, order: int, pieces: int) -> LoomState:
        state = self._backlog.states[loom]
        choices = (True, False) if state.room and state.article == self._backlog.orders[order].article.id else (True,)
        ends = (weave(self._backlog, loom, state, Subjob(order, pieces, fresh))[0] for fresh in choices)
        return min(ends, key=lambda after: after.free)


def _planner_rule_cost(week: WeavingWeek) -> float | None:
    planned = to_operations(week.derived(Backlog), week.derived(by_rule))
    return None if planned is None else rules.audit(week, [*week.frozen, *planned]).value


def saving(week: WeavingWeek, cost: float) -> dict[str, Any]:
    """The KPIs that hold a plan's cost against `planner_rule`, under the same calendars, pins and frozen work."""
    if (usual := week.derived(_planner_rule_cost)) is None:
        return {}
    return {"planner_rule_cost": round(usual, 6), "saving_share": round(1 - cost / usual, 6) + 0.0 if usual else 0.0}
