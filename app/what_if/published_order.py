"""The published order of work, and the earliest end that one more order can have in it.

The plan's queues propose an order of work, and a search of the places in it does so where they cannot. Each proposal
has to pass the checker. It is plain Python, so the API answers without waiting for a worker. Budgets are of processor
time, so that other load changes no date.
"""

import time
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import NamedTuple

from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.work_to_come import Group, units_lacking, work_to_come
from plantsched.app.planning.audit import MISSING
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.rules import AnyWeek, by_job, job_ends
from plantsched.app.planning.schedule import Operation
from plantsched.app.shops.on_model import ShopOnModel
from plantsched.app.shops.retiming import Retiming
from plantsched.app.what_if.making_room import Room, fit_in
from plantsched.app.what_if.places import Places, ways_to_add
from plantsched.app.what_if.queues import Queues

_SEARCH_SECONDS = 0.3  # for each date, once it has an answer
_PATIENCE_SECONDS = 5  # without one
_STORED_ORDERS_SECONDS = 2  # for a search for each of those that the plan lacks; the rest then go last
_SMALL_PLAN = 400  # runs: with no more, every proposal is quick to try
_MOST_PROPOSALS = 2  # that are timed in a larger plan
_MOST_ATTEMPTS = 4  # at keeping the deadlines of all stored orders
_MOST_RUSHED = 20  # of the stored orders with no deadline: so many may go ahead of others to keep their due dates

# It is given the operations that have been timed so far, and the timer.
_OrderOfWork = Callable[[Sequence[Operation], Retiming[Operation]], Iterable[Group]]


class Timed(NamedTuple):
    groups: list[Group]
    operations: list[Operation]  # those of the groups, and the frozen ones
    ends: dict[str, int]


def _parts_first(week: AnyWeek, jobs: list[str]) -> list[str]:
    """The same order, but with each assembly after those of its parts that are among them."""
    among, in_turn, to_do = set(jobs), dict[str, None](), jobs[::-1]
    while to_do:
        if parts := [part for part in week.job[to_do[-1]].parts if part in among and part not in in_turn]:
            to_do += parts
        else:
            in_turn[to_do.pop()] = None
    return list(in_turn)


class PublishedOrder:
    """`week` is that of a replan from the published plan. `job` is in it, and is the order to be promised."""

    def __init__(self, week: AnyWeek, job: str) -> None:
        self._week, self._job, self._shop = week, job, SHOPS[week.kind]
        self._model = self._shop.model(week) if isinstance(self._shop, ShopOnModel) else None
        retimer = self._shop.retimer(week)
        groups = [placed for group in work_to_come(week) if (placed := retimer.place(group))]
        work = by_job([op for group in groups for op in group])
        lacking = {name for name in week.job if name != job and units_lacking(week, name, work.get(name, ()))}
        if lacking:
            groups = [rest for group in groups if (rest := [op for op in group if op.job not in lacking])]
        self._adopt(self._as_timed(groups))
        by_date = sorted(lacking, key=lambda name: (week.deadline.get(name, NEVER), self._dates[name], name))
        self.stored = _parts_first(week, by_date)  # the stored orders that the plan lacks, in their turn
        if lacking:
            self._take_in_stored_orders()

    def _as_timed(self, groups: list[Group]) -> Timed:
        operations = [*self._week.frozen, *(op for group in groups for op in group)]
        return Timed(groups, operations, job_ends(operations))

    def _adopt(self, plan: Timed, queues: Queues | None = None) -> None:
        """`queues` are the plan's own, if room has been made in them."""
        self._plan, self._queues, self.ends = plan, queues, plan.ends
        # When each order has to end: whatever it costs, and for nobody to suffer.
        self.deadlines, self.limits = self._limits_by(self._week.deadline), self._limits_by(self._dates)
        for derived in ("_known_faults", "_room"):
            self.__dict__.pop(derived, None)

    @cached_property
    def _room(self) -> Room | None:
        if self._model is None:
            return None
        return Room(self._queues or Queues(self._model, self._plan.groups), self.limits, self._queues is not None)

    @cached_property
    def _dates(self) -> dict[str, int]:
        week = self._week
        return {job: min(week.due.get(job, NEVER), week.deadline.get(job, NEVER)) for job in week.job}

    def _limits_by(self, dates: Mapping[str, int]) -> dict[str, int]:
        return {job: max(end, dates.get(job, NEVER)) for job, end in self.ends.items()}

    @property
    def past_their_deadlines(self) -> list[str]:
        """Of the stored orders that the plan lacks, those for which no room was found in time."""
        return [job for job in self.stored if self.ends.get(job, NEVER) > self._week.deadline.get(job, NEVER)]

    def _take_in_stored_orders(self) -> None:
        """They may have been promised in another order than that of their dates, so those that miss go first next."""
        published, room, outcomes = self._plan, self._room, []
        give_up_at = time.thread_time() + _STORED_ORDERS_SECONDS
        for attempt in range(_MOST_ATTEMPTS):
            self._adopt(published)
            is_many = len(published.groups) * len(self.stored) > _SMALL_PLAN
            if not (room and is_many and attempt < _MOST_ATTEMPTS - 1 and self._take_in_together(room)):
                self._take_in_one_by_one(give_up_at)
            outcomes.append((len(missed := self.past_their_deadlines), self._plan, self._queues))
            if not missed or time.thread_time() > give_up_at:
                break
            self.stored = _parts_first(self._week, list(dict.fromkeys([*missed, *self.stored])))
        self._adopt(*min(outcomes, key=lambda one: one[0])[1:])

    def _take_in_together(self, room: Room) -> bool:
        """Each takes the slack that there is or, to keep its date, goes ahead. False if the queues cannot do that."""
        week, queues = self._week, room.stages[-1].copy()
        limits, firm = dict(self.limits), dict(self.deadlines)
        for turn, job in enumerate(self.stored):
            if not (way := next(ways_to_add(week, job), None)):
                continue
            limits[job] = firm[job] = self._dates[job]
            may_go_ahead = job in week.deadline or turn < _MOST_RUSHED
            is_rushed = may_go_ahead and fit_in(queues.copy(), way, limits) > self._dates[job]
            if is_rushed:
                queues.time_backward(firm)
            if fit_in(queues, way, limits) >= NEVER:
                return False
            if is_rushed:
                queues.time_backward(limits)
        if plan := self._as_proposed(queues, self.stored, self.deadlines):
            self._adopt(plan, queues)
        elif (plan := self._timed(queues.order_of_work(), self.deadlines)) and self._is_sound(plan, ()):
            self._adopt(plan)
        return plan is self._plan

    def _take_in_one_by_one(self, give_up_at: float) -> None:
        """One for which there is no place is left out, as it is of the outlook."""
        last = list[Group]()
        for turn, job in enumerate(self.stored):
            if time.thread_time() > give_up_at and job not in self._week.deadline:
                last += next(ways_to_add(self._week, job), [])
                continue
            plan = self.earliest(job, self.limits)
            if plan is None or plan.ends[job] > self._dates[job]:
                ahead = {name: self.limits[name] for name in self.stored[:turn] if name in self.limits}
                plan = self.earliest(job, self.deadlines | ahead, plan)
            self._adopt(plan or self._plan)
        if last:
            retimer = self._shop.retimer(self._week)
            self._adopt(self._as_timed([own for group in (*self._plan.groups, *last) if (own := retimer.place(group))]))

    def earliest(self, job: str, limits: Mapping[str, int], best: Timed | None = None) -> Timed | None:
        """The plan in which a job ends soonest, of `best` and those in which the others end within their limits.

        The job's own deadline is not looked at.
        """
        is_small, is_settled = len(self._plan.groups) <= _SMALL_PLAN, False
        way = next(ways_to_add(self._week, job), None)
        proposals = self._room.proposals(way, limits) if self._room and way else []
        for end, queues in proposals if is_small else proposals[:_MOST_PROPOSALS]:
            if not best or end < best.ends[job]:
                proposed = self._as_proposed(queues, [job], limits)
                best = proposed or self._better(best, job, self._timed(queues.order_of_work(), limits))
            if is_settled := best is not None and best.ends[job] <= end:
                break
        return self._best_place(job, limits, best) if is_small or not is_settled else best

    def _as_proposed(self, queues: Queues, added: Collection[str], limits: Mapping[str, int]) -> Timed | None:
        """Without people, the queues' own times mostly pass the checker, which saves the timer's far slower work."""
        if queues.model.pools:
            return None
        plan = self._as_timed(queues.timed_work())
        keeps_limits = all(end <= limits.get(job, NEVER) for job, end in plan.ends.items())
        return plan if keeps_limits and self._is_sound(plan, added) else None

    def _best_place(self, job: str, limits: Mapping[str, int], best: Timed | None) -> Timed | None:
        began, places = time.thread_time(), Places(self._week, self._plan.groups, job)
        for place in places.worth_trying(limits):
            spent, to_beat = time.thread_time() - began, best.ends[job] if best else NEVER
            if spent > (_SEARCH_SECONDS if best else _PATIENCE_SECONDS):
                break
            if place.end < to_beat and (spent <= _SEARCH_SECONDS or places.is_last(place)):
                order = partial(places.order_of_work, place)
                best = self._better(best, job, self._timed(order, {**limits, job: to_beat - 1}))
        return best

    def _timed(self, order: Sequence[Group] | _OrderOfWork, limits: Mapping[str, int]) -> Timed | None:
        """None as soon as it is clear that some work has no time, or that a job ends past its limit."""
        retimer, groups, operations = self._shop.retimer(self._week), [], list(self._week.frozen)
        for group in order(operations, retimer) if callable(order) else order:
            if not (placed := retimer.place(group)) or any(op.ends > limits.get(op.job, NEVER) for op in placed):
                return None
            groups.append(placed)
            operations += placed
        return Timed(groups, operations, job_ends(operations))

    def _better(self, best: Timed | None, job: str, plan: Timed | None) -> Timed | None:
        is_sooner = plan and plan.ends.get(job, NEVER) < (best.ends[job] if best else NEVER)
        return plan if plan and is_sooner and self._is_sound(plan, [job]) else best

    def _is_sound(self, plan: Timed, added: Collection[str]) -> bool:
        """Whether it breaks no rule that the published order keeps. The limits see to the other jobs' dates."""
        faults = set()
        for rule, job in self._faults(plan):
            if job in added and rule == MISSING:
                return False
            if rule != "deadline" and (rule != "due" or job in added) and (rule != MISSING or job in self.ends):
                faults.add((rule, job))
        return not faults or faults <= self._known_faults

    def _faults(self, plan: Timed) -> set[tuple[str, str]]:
        """Each rule that it breaks, with the first job that is named."""
        violations = audit_plan(self._week, plan.operations).audit.violations
        return {(found.rule, next(iter(found.jobs), "")) for found in violations}

    @cached_property
    def _known_faults(self) -> set[tuple[str, str]]:
        return self._faults(self._plan)
