"""What the service has been told, and what anybody could conclude from that.

A missed scan is not the service's fault. So it is judged against each order as the delivered scans show it, read by
the rules in the manual. Where all of an order's scans have arrived, that is the truth.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

from benchmarks.simulated_floor.opening_hours import Span, moment_of
from benchmarks.simulated_floor.orders import Order, State, Work
from benchmarks.simulated_floor.scans import Scan, Subject

_STATE_AFTER: dict[str, State] = {"setup": "setting_up", "start": "running", "pause": "paused", "finish": "done"}


@dataclass(eq=False)
class ScannedWork(Work):
    began_at: int | None = None  # when it last began to set up or run
    scanned_at: int = 0
    counted_at: int = 0  # since when it may have made more than `good`
    remaining_hours: float | None = None  # as of `began_at`
    is_state_sure: bool = True  # False if the scans can be read as running or as paused
    uses_up_all: bool = False
    credited: float = 0  # the part of `good` that only a later step's count shows
    credited_at: int = 0  # by when it had made those


@dataclass(eq=False)
class ToldOrder:
    order: Order  # work that has scans is `ScannedWork`
    is_vague: bool = False  # the manual does not say how many units go on


class Told:
    def __init__(self) -> None:
        self._scans: dict[str, Scan] = {}

    def hear(self, scan: Scan) -> None:
        self._scans[scan.report["id"]] = scan

    def forget(self, scan: Scan) -> None:
        del self._scans[scan.report["id"]]

    def stops(self) -> dict[str | None, list[Span]]:
        """Each machine's breakdowns."""
        stops: dict[str | None, list[Span]] = defaultdict(list)
        for scan in self._in_order():
            machine = scan.report.get("machine")
            if scan.event == "down":
                stops[machine].append((scan.at, moment_of(scan.report["until"])))
            elif scan.event == "up":
                stops[machine] = [(since, min(until, scan.at)) for since, until in stops[machine]]
        return stops

    def orders(self, orders: list[Order]) -> dict[Order, ToldOrder]:
        scanned: dict[Work, ScannedWork] = {}
        for scan in self._in_order():
            if scan.event in ("setup", "start"):
                _make_way(scan, scanned)
            for subject in scan.subjects:
                _read(scan, subject, scanned.setdefault(subject.work, ScannedWork(subject.work.name)))
        return {order: _conclude(order, scanned) for order in orders}

    def _in_order(self) -> list[Scan]:
        return sorted(self._scans.values(), key=lambda scan: scan.at)


def _make_way(scan: Scan, scanned: dict[Work, ScannedWork]) -> None:
    """A start on a machine pauses what was running there. Whether a setup or a load does is left open."""
    order, work = scan.subjects[0].order, scan.subjects[0].work
    is_plain_start = scan.event == "start" and bool(order.step_of(work).rates)
    for true_work, other in scanned.items():
        is_in_the_way = other.machine == scan.report.get("machine", "") and other.state in ("setting_up", "running")
        if is_in_the_way and all(true_work is not subject.work for subject in scan.subjects):
            is_another_job = true_work not in order.all_work()
            other.state = "paused" if is_plain_start and is_another_job else other.state
            other.is_state_sure = other.state == "paused"


def _read(scan: Scan, subject: Subject, work: ScannedWork) -> None:
    if scan.event == "start" and work.state == "done":
        work.is_rework = True
    if scan.event in _STATE_AFTER:
        work.state, work.is_state_sure = _STATE_AFTER[scan.event], True
    elif work.state != "running" or work.machine != scan.report.get("machine"):  # a count, whose start is missing
        work.state, work.is_state_sure = "running", False
    if scan.event in ("setup", "start"):
        work.began_at, work.remaining_hours = scan.at, scan.report.get("remaining_hours")
    work.machine, work.share, work.scanned_at = scan.report.get("machine"), subject.share, scan.at
    work.scrap = scan.report.get("scrap", work.scrap)
    if subject.good is not None:
        work.good, work.counted_at = subject.good, scan.at
    work.counted_at = work.counted_at or scan.at
    if scan.event == "finish":
        if subject.good is not None or not work.is_rework:  # rework makes no new units, so the earlier count holds
            work.final_count, work.uses_up_all = subject.good, subject.good is None
        work.ended_at = scan.at
        if work.share is not None and subject.good is None:
            work.good = work.share


def _conclude(true_order: Order, scanned: dict[Work, ScannedWork]) -> ToldOrder:
    steps: dict[str, Work] = {name: scanned[work] for name, work in true_order.steps.items() if work in scanned}
    shares: list[Work] = [scanned[work] for work in true_order.shares if work in scanned]
    told = ToldOrder(replace(true_order, steps=steps, shares=shares))
    if not true_order.is_shared_out:
        _fill_in_missed_steps(told)
        _doubt_early_counts(told)
        _credit_what_was_used_up(told.order)
    return told


def _fill_in_missed_steps(told: ToldOrder) -> None:
    """A step with no scan at all is done, if a step after it has one."""
    order = told.order
    for name in reversed(order.routing):
        work, begun = order.work(name), [one for one in _later(order, name) if one.state != "waiting"]
        if work.state == "waiting" and begun:
            work.state = "done"
            told.is_vague |= all(one.state == "setting_up" for one in begun if isinstance(one, ScannedWork))


def _doubt_early_counts(told: ToldOrder) -> None:
    """A low count at a finish is final only once every step before it is done."""
    order = told.order
    for name in order.routing:
        work = order.work(name)
        if work.final_count is not None and work.final_count < order.attainable(name):
            told.is_vague |= work.state != "done"
            feeders = [one for one in order.all_work() if work in _later(order, one.name)]
            if unfinished := [one for one in feeders if one.state != "done"]:
                if not order.step_of(work).rates and all(_had_counted_its_units(one, work) for one in unfinished):
                    work.state = "paused"  # a load's finish is of the units that it held, and the others are to come
                work.final_count, told.is_vague = None, True


def _had_counted_its_units(feeder: Work, load: Work) -> bool:
    """Whether a step's last count was made before a load went in, and covers all that came out of it."""
    if not (isinstance(feeder, ScannedWork) and isinstance(load, ScannedWork) and load.began_at):
        return False
    return feeder.counted_at <= load.began_at and feeder.good >= load.good + load.scrap > 0


def _credit_what_was_used_up(order: Order) -> None:
    for name in reversed(order.routing):
        work, later = order.work(name), _later(order, name)
        if work.final_count is None:
            is_used_up = any(isinstance(one, ScannedWork) and one.uses_up_all for one in later)
            used = [order.attainable(name)] if is_used_up else [one.good + one.scrap for one in order.followers(name)]
            own, work.good = work.good, max([work.good, *used])
            if isinstance(work, ScannedWork) and work.good > own:
                work.credited = work.good - own
                work.credited_at = max((one.scanned_at for one in later if isinstance(one, ScannedWork)), default=0)


def _later(order: Order, step: str) -> list[Work]:
    return [work for follower in order.followers(step) for work in (follower, *_later(order, follower.name))]
