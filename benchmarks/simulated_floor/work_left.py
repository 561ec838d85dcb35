"""How much work the service's knowledge leaves, as the least and the most that a right answer can hold."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from benchmarks.simulated_floor.opening_hours import HOUR, OpeningHours, Span
from benchmarks.simulated_floor.orders import CRUMB, ONLY_STEP, Order, Work
from benchmarks.simulated_floor.told import ScannedWork, ToldOrder

SLACK_HOURS = 0.05  # scans have seconds, and a plan starts on the minute
OVERDUE_SHARE = 0.1  # of its run time, which overdue work gets more


class Range(NamedTuple):
    least: float
    most: float

    def holds(self, hours: float) -> bool:
        return self.least - SLACK_HOURS <= hours <= self.most + SLACK_HOURS

    def __str__(self) -> str:
        return f"{self.least:.2f} h" if self.least == self.most else f"{self.least:.2f} to {self.most:.2f} h"


@dataclass
class Knowledge:
    """All that the service can know at one moment."""

    now: int
    opening_hours: OpeningHours
    orders: dict[str, ToldOrder]  # those in the export
    stops: dict[str | None, list[Span]]
    is_exact: bool = False  # the floor keeps to the plan, so `orders` is the truth although nothing is scanned
    fallen_due: set[tuple[str, str]] = field(default_factory=set)  # job and step, under `progress: assumed`
    has_operators: bool = False  # work may stand still on an open machine

    def wanted(self) -> list[ToldOrder]:
        return [told for told in self.orders.values() if told.order.is_wanted]

    def may_be_assumed(self, order: Order, work: Work | None = None) -> bool:
        """Whether an earlier plan can stand in for the scans of this step, or of some work of this order."""
        if work is None:
            return any(job == order.id for job, _ in self.fallen_due)
        return work.state == "waiting" and (order.id, work.name) in self.fallen_due

    def open_hours(self, machine: str | None, since: int, until: int | None = None) -> float:
        return self.opening_hours.hours_between(since, until or self.now, self.stops.get(machine, ()))

    def needs_time(self, told: ToldOrder, work: Work) -> bool:
        """Whether a step must have time in the plan."""
        if work.state == "done" or told.is_vague or self.may_be_assumed(told.order, work):
            return False
        return told.order.rest(work) > CRUMB or (work.is_rework and work.state == "running")

    def hours_left(self, told: ToldOrder, work: Work, machine: str | None) -> Range:
        """The machine hours that an unfinished step still takes there."""
        order, step = told.order, told.order.step_of(work)
        if told.is_vague or self.may_be_assumed(order, work):
            return Range(0, math.inf)
        if not step.rates:  # a load lasts as long as its longest member
            waits = work.state == "waiting"
            return Range(step.hours if waits else 0, step.hours if step.is_outside else math.inf)
        rate = step.rates[machine or ""]
        rest, whole = order.rest(work) / rate, order.quantity / rate
        if work.state == "waiting" or not isinstance(work, ScannedWork):
            return Range(rest, rest if step.may_pause or work.state == "waiting" else whole)
        if work.remaining_hours is not None or work.is_rework:
            return self._rework_left(work, whole)
        least = max(0, rest - self._hours_uncounted(work, step.may_pause))
        if rest < CRUMB:
            return Range(0, 0)
        if not step.may_pause:
            return Range(least, whole)
        if self.is_running_freely(order, work) and not self.has_operators:
            by_its_own_scan = rest + work.credited / rate - self.open_hours(work.machine, work.scanned_at)
            by_a_later_count = rest - self.open_hours(work.machine, max(work.scanned_at, work.credited_at))
            return Range(least, max(min(by_its_own_scan, by_a_later_count), OVERDUE_SHARE * whole))
        return Range(least, max(rest, OVERDUE_SHARE * whole))

    def is_running_freely(self, order: Order, work: Work) -> bool:
        """It is surely running, and waits for no pieces."""
        is_fed = order.is_shared_out or all(feeder.state == "done" for feeder in order.feeders(work.name))
        return isinstance(work, ScannedWork) and work.state == "running" and work.is_state_sure and is_fed

    def earliest_end(self, told: ToldOrder) -> int:
        """When an order would end with the plant to itself, on the fastest machines and with no changeovers."""
        order = told.order
        if order.is_shared_out:
            step = order.routing[ONLY_STEP]
            if self.is_exact or self.may_be_assumed(order) or order.unallotted() < CRUMB:
                return self.now
            if step.rates:
                uncounted = any(work.state == "paused" for work in order.shares)
                return self.opening_hours.after(
                    self.now, (not uncounted) * order.unallotted() / sum(step.rates.values())
                )
            return self.now + round(HOUR * step.hours)
        ends: dict[str, int] = {}
        for name, step in order.routing.items():
            work, fed_at = order.work(name), max((ends[feeder] for feeder in step.after), default=self.now)
            if not self.needs_time(told, work):
                ends[name] = self.now
                continue
            hours = min(self.hours_left(told, work, machine).least for machine in step.rates or [None])
            start = fed_at if work.state == "waiting" else self.now
            is_attended = step.rates and step.may_pause
            ends[name] = max(
                fed_at, self.opening_hours.after(start, hours) if is_attended else start + round(HOUR * hours)
            )
        return max(ends.values())

    def _hours_uncounted(self, work: ScannedWork, may_pause: bool) -> float:
        """How long it can have run since its last count."""
        if work.state == "paused" and work.counted_at == work.scanned_at and work.began_at != work.scanned_at:
            return 0 if work.is_state_sure else math.inf
        if may_pause:
            return self.opening_hours.hours_between(work.counted_at, self.now)
        return (self.now - work.counted_at) / HOUR

    def _rework_left(self, work: ScannedWork, whole: float) -> Range:
        hours = work.remaining_hours or whole
        if work.state != "running" or not work.is_state_sure or not work.is_rework:
            return Range(0, max(hours, whole))
        left = hours - self.open_hours(work.machine, work.began_at or self.now)
        most = hours if self.has_operators else left
        return Range(max(0, left), max(most, OVERDUE_SHARE * max(hours, whole)))
