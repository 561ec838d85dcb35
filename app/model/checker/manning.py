"""Finds operators for the runs of a plan that does not say who they are, such as one from another planner.

Such a run is taken to go on whenever its machine is open and enough people are in. Time is swept from start to end, and
at each change people are matched to runs by augmenting paths, so that nobody is moved unless that is needed.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from plantsched.app.model.demands import Pool
from plantsched.app.model.model import Model, Stint
from plantsched.app.model.rota import headcounts
from plantsched.app.planning.attendance import PERSON
from plantsched.app.planning.calendar import Stretch, joined
from plantsched.app.planning.roster import Headcount
from plantsched.app.planning.schedule import Operation, TaskKey


class _Post(NamedTuple):
    """One person, or a share of one, that a run needs."""

    operation: int  # its index
    number: int
    attention: int
    able: tuple[Pool, ...]


def with_staffing(
    model: Model, operations: Sequence[Operation], worked: Mapping[TaskKey, list[Stretch]] | None = None
) -> Sequence[Operation]:
    """The same operations, in the same order. One for which too few are free gets too few.

    A caller who knows that runs wait for people says when they are `worked` on.
    """
    week, posts, edges = model.week, dict[int, list[_Post]](), defaultdict[int, list[tuple[bool, int]]](list)
    for index, op in enumerate(operations):
        is_open = not op.staffing and op.machines and op.key in model.tasks and op.ends > 0
        if is_open and (attention := week.attention(op.job, op.part, op.machine)):
            people, share = divmod(attention, PERSON)
            amounts, able = [PERSON] * people + [share] * bool(share), model.machines[op.machine].runners
            posts[index] = [_Post(index, number, amount, able) for number, amount in enumerate(amounts)]
            for start, end in (span for span in (worked or {}).get(op.key) or week.stretches(op) if span[1] > 0):
                edges[max(0, start)].append((True, index))
                edges[end].append((False, index))
    if not posts:
        return operations
    matching, active = _Matching(model, _booked_otherwise(model, operations)), dict[int, None]()
    spans = defaultdict[int, dict[tuple[Pool, int], list[Stretch]]](lambda: defaultdict(list))
    for at, until in pairwise(sorted(edges)):
        for begins, index in sorted(edges[at]):
            active.update({index: None}) if begins else active.pop(index, None)
        while active and at < until:
            end = min(until, matching.match([post for index in active for post in posts[index]], at))
            given = defaultdict[tuple[int, Pool], int](int)
            for post, pool in matching.holder.items():
                given[post.operation, pool] += post.attention
            for (index, pool), amount in given.items():
                spans[index][pool, amount].append((at, end))
            at = end
    stints = {
        index: sorted(
            (Stint(*who, span) for who, some in own.items() for span in joined(some)), key=lambda one: one.span
        )
        for index, own in spans.items()
    }
    return [
        op.model_copy(update={"staffing": [stint.written for stint in stints[index]]}) if index in stints else op
        for index, op in enumerate(operations)
    ]


def _booked_otherwise(model: Model, operations: Sequence[Operation]) -> dict[Pool, Headcount]:
    """For the runs that have their staffing, and the changeovers whose time and crew are given."""
    booked = headcounts(model, operations)
    for setup in model.begun_setups:
        if pool := model.pool_named(setup.crew, setup.machine):
            booked[pool].add(pool.taken(setup.stretches), 1)
    given = {(op.machine, op.setup): op.named_crew for op in operations if op.setup and op.machines and not op.begun}
    for (machine, span), crew in given.items():
        if crew and (pool := model.pools.get(crew)):
            booked[pool].add(pool.taken(model.changeover_calendar(pool, machine).segments(*span)), 1)
    return booked


class _Matching:
    def __init__(self, model: Model, booked: dict[Pool, Headcount]) -> None:
        self._at_work, self._booked = model.week.attendance.at_work, booked
        self.holder: dict[_Post, Pool] = {}
        self._spare: dict[Pool, int] = {}

    def match(self, posts: Sequence[_Post], at: int) -> int:
        """Fill these posts at one moment, and say until when that holds."""
        pools = {pool: self._at_work[str(pool.id)] for post in posts for pool in post.able}
        self._spare = {pool: self._booked[pool].spare(at) * own.is_open(at) for pool, own in pools.items()}
        before, self.holder = self.holder, {}
        for post in posts:
            if post in before and self._spare[before[post]] >= post.attention:
                self._give(post, before[post])
        for post in posts:
            if post not in self.holder:
                self._fill(post, set())
        return min(min(own.next_edge(at), self._booked[pool].next_step(at)) for pool, own in pools.items())

    def _give(self, post: _Post, pool: Pool) -> None:
        if post in self.holder:
            self._spare[self.holder[post]] += post.attention
        self.holder[post] = pool
        self._spare[pool] -= post.attention

    def _fill(self, post: _Post, tried: set[Pool]) -> bool:
        """Find a post another crew than those `tried`, moving the posts that are in its way."""
        able = [pool for pool in post.able if pool not in tried]
        if free := [pool for pool in able if self._spare[pool] >= post.attention]:
            self._give(post, min(free, key=lambda pool: self._spare[pool] % PERSON < post.attention))
            return True
        for pool in (pool for pool in able if pool not in tried):
            tried.add(pool)
            for other in [other for other, its in self.holder.items() if its is pool]:
                if self._fill(other, tried) and self._spare[pool] >= post.attention:
                    self._give(post, pool)
                    return True
        return False
