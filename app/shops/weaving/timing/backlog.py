"""What is left to weave after the frozen work, and which looms can weave it how fast."""

import copy
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.crews import Crews
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.roster import Roster, Slot
from plantsched.app.planning.rules import job_ends
from plantsched.app.shops.weaving.problem import Article
from plantsched.app.shops.weaving.schedule import WeavingWeek
from plantsched.app.shops.weaving.state import Records, held_at_start


class Order(NamedTuple):
    """The pieces of a job that are not frozen.

    `max_early_hours` holds back only a job's last piece, on whichever loom. So that piece is an order of its own, a
    tail, which follows the rest in the list. A job with a pinned start is woven in one go, and stays one order.
    """

    job: str
    article: Article
    pieces: int
    release: int
    due: int | None
    weight: float  # the cost of one piece being one second late, in seconds
    pausable: bool
    pin_start: int | None
    piece_seconds: NDArray[np.int32]  # by loom; 0 where it cannot run. Orders that are alike share one array.
    deadline: int | None = None
    end_from: int = 0  # its last piece ends no earlier
    is_tail: bool = False


class LoomState(NamedTuple):
    """When a loom is free, and what it holds then."""

    free: int
    article: str | None
    room: int  # for more pieces in the lot on it


class Backlog:
    """The orders that are left and the looms' states. All other code knows both by their index in these lists."""

    def __init__(self, week: WeavingWeek) -> None:
        self.week, problem, records = week, week.problem, week.derived(Records)
        self.looms = list(records.looms)
        self.loom_index = {loom: index for index, loom in enumerate(self.looms)}
        self.calendars = [week.calendar(loom) for loom in self.looms]
        self.speeds = np.array([loom.speed for loom in problem.machines])
        self._widths = np.array([loom.width_cm for loom in problem.machines])
        longest = {calendar: calendar.longest() for calendar in set(self.calendars)}
        self._longest_stretch = np.array([longest[calendar] for calendar in self.calendars])
        self._piece_seconds: dict[tuple[str, str | None, bool], NDArray[np.int32]] = {}

        held, frozen = held_at_start(week), Counter[str]()
        for op in week.frozen:
            frozen[op.job] += op.pieces
            if not op.begun:
                held[op.machine] = held[op.machine].after(records.jobs[op.job].article, op.whole_lot, op.pieces)
        self.open_lots = [held[loom].lot for loom in self.looms]
        self.states = []
        for loom, (article, lot, pieces) in held.items():
            room = records.articles[article].max_lot - pieces if lot and article in records.articles else 0
            self.states.append(LoomState(week.free_from(loom), article, max(0, room)))

        self.serving, self._no_bookings = week.derived(Crews).serving, Roster(week, with_begun=False)

        self.orders: list[Order] = []
        self.orders_of: dict[str, list[int]] = {}  # by job
        frozen_ends = job_ends(week.frozen)
        for job in problem.jobs:
            if job.pieces > frozen[job.id]:
                woven, pausable = records.articles[job.article], problem.may_pause(job)
                order = Order(
                    job=job.id,
                    article=woven,
                    pieces=job.pieces - frozen[job.id],
                    release=week.release[job.id],
                    due=week.due.get(job.id),
                    weight=problem.tardiness_penalty * job.priority if job.id in week.due else 0.0,
                    pausable=pausable,
                    pin_start=None if frozen[job.id] else week.pin_start.get(job.id),
                    piece_seconds=self.piece_seconds(woven, job.pin.machine if job.pin else None, pausable),
                )
                parts = list(self._within_limits(order, frozen_ends.get(job.id)))
                self.orders_of[job.id] = list(range(len(self.orders), len(self.orders) + len(parts)))
                self.orders += parts

    def _within_limits(self, order: Order, frozen_end: int | None) -> Iterator[Order]:
        """Frozen work that ends after a job's deadline moves that to its own end, as the checker does."""
        deadline, end_from = self.week.deadline.get(order.job), self.week.end_from.get(order.job, 0)
        if deadline is not None:
            order = order._replace(deadline=deadline if frozen_end is None else max(deadline, frozen_end))
        if end_from <= max(order.release, frozen_end or 0):
            yield order
        elif order.pieces == 1 or order.pin_start is not None:
            yield order._replace(end_from=end_from)
        else:
            yield order._replace(pieces=order.pieces - 1)
            yield order._replace(pieces=1, end_from=end_from, is_tail=True)

    def only(self, jobs: Iterable[str]) -> "Backlog":
        """The same looms with only these jobs to weave."""
        part = copy.copy(self)
        vars(part).pop("fastest", None)
        part.orders, part.orders_of = [], {}
        for job in jobs:
            part.orders_of[job] = [len(part.orders) + at for at in range(len(self.orders_of[job]))]
            part.orders += [self.orders[index] for index in self.orders_of[job]]
        return part

    def pieces_of(self, job: str) -> int:
        return sum(self.orders[index].pieces for index in self.orders_of[job])

    def set_up(self, loom: int, ready: int, seconds: int) -> Slot:
        """The earliest setup on a loom within its crews' hours, as if they had nothing else to do."""
        return self._no_bookings.earliest(self.looms[loom], ready, seconds)

    @cached_property
    def fastest(self) -> NDArray[np.float64]:
        """By order: the seconds of a piece on its fastest loom."""
        return np.array([order.piece_seconds[order.piece_seconds > 0].min() for order in self.orders], np.float64)

    def piece_seconds(self, article: Article, pinned_to: str | None, pausable: bool) -> NDArray[np.int32]:
        """By loom: the seconds that a piece of the article takes, or 0 where it cannot be woven."""
        key = (article.id, pinned_to, pausable)
        if key not in self._piece_seconds:
            hours = article.hours_per_piece / np.maximum(self.speeds, 1e-100)
            seconds = np.clip(np.ceil(np.round(hours * HOUR, 6)), 1, HORIZON + 1)
            able = (self._widths >= article.width_cm) & (pausable | (seconds <= self._longest_stretch))
            if listed := [pinned_to] if pinned_to else article.machines:
                able &= np.isin(np.arange(len(self.looms)), [self.loom_index[loom] for loom in listed])
            self._piece_seconds[key] = np.where(able, seconds, 0).astype(np.int32)
        return self._piece_seconds[key]
