"""What the looms hold at the plan's start: input to the checker and the searches alike."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from plantsched.app.planning.calendar import length, subtract
from plantsched.app.shops.weaving.problem import Article, Loom, WeavingJob
from plantsched.app.shops.weaving.schedule import WeavingOperation, WeavingWeek


class Records:
    """A week's records by id."""

    def __init__(self, week: WeavingWeek) -> None:
        self.jobs: dict[str, WeavingJob] = {job.id: job for job in week.problem.jobs}
        self.looms: dict[str, Loom] = {loom.id: loom for loom in week.problem.machines}
        self.articles: dict[str, Article] = {article.id: article for article in week.problem.articles}

    def article_of(self, job: str) -> Article:
        return self.articles[self.jobs[job].article]


class Held(NamedTuple):
    """The article on a loom and, unless it is used up, its lot and the pieces in that so far."""

    article: str | None
    lot: str | None = None
    pieces: int = 0

    def after(self, article: str, lot: str, pieces: int) -> "Held":
        return Held(article, lot, pieces + (self.pieces if lot == self.lot else 0))


def held_at_start(week: WeavingWeek) -> dict[str, Held]:
    """What each loom holds once the work that has begun is over."""
    held = {loom.id: Held(loom.mounted) for loom in week.problem.machines}
    running = {(op.machine, op.job) for op in week.frozen if op.begun and op.ends > 0}
    for loom, left in week.left_behind.items():
        if loom in held:
            held[loom] = Held(**left["finished" if (loom, left["job"]) in running else "broken_off"])
    return held


def left_behind(week: WeavingWeek, begun: Sequence[WeavingOperation], until: int) -> dict[str, Any]:
    """Each loom's state if its last run is finished, and if that is broken off: its job may be deleted by then."""
    records, held, left = week.derived(Records), held_at_start(week), dict[str, Any]()
    for loom in week.left_behind.keys() & held.keys():
        left[loom] = {"job": None, "finished": held[loom]._asdict(), "broken_off": held[loom]._asdict()}
    for op in begun:
        article = records.jobs[op.job].article
        if op.begun:
            if op.ends > until and op.machine in left:
                left[op.machine] = week.left_behind[op.machine]
            continue
        if op.setup and op.setup[1] > until:
            broken_off = Held(held[op.machine].article)
        else:
            to_come = length(subtract(op.stretches, [(op.starts, until)])) * op.pieces // length(op.stretches)
            broken_off = held[op.machine].after(article, op.whole_lot, op.pieces - to_come)
        held[op.machine] = held[op.machine].after(article, op.whole_lot, op.pieces)
        left[op.machine] = {"job": op.job, "finished": held[op.machine]._asdict(), "broken_off": broken_off._asdict()}
    return left
