"""Other work's start on its machine pauses a run. A stored plant's `actuals` say so; a problem's need not."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from plantsched.app.engine.carried import Carried
from plantsched.app.ledger.progress import Order
from plantsched.app.ledger.step_progress import UNDER_WAY, state_of
from plantsched.app.planning.actuals import ReportedOperation, Stage
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import Clock
from plantsched.app.planning.rules import AnyWeek

_MOMENTS = ("setup_start", "start", "resumed_at", "reported_at", "paused_at", "end")


def moments_of(run: ReportedOperation, clock: Clock) -> list[int]:
    return [clock.seconds(at) for name in _MOMENTS if (at := getattr(run, name)) is not None]


class Rivals:
    """`work` is the previous plan's. A start that is `farthest` from the plan's, or more, pauses nothing."""

    def __init__(self, week: AnyWeek, orders: Iterable[Order], work: Sequence[Carried], farthest: int) -> None:
        self._clock = week.clock
        self._taken_at = defaultdict[str, list[int]](list)  # by machine
        planned = {(item.op.job, item.op.run_name): item.op.starts for item in reversed(work)}
        claims = defaultdict[tuple[str, int], list[tuple[bool, int, str, int]]](list)
        for order in orders:
            for index, run in enumerate(order.runs):
                since = run.running_since if run.setup_start is None else run.setup_start
                if since is None or not run.machine or order.stages.get(run.part, Stage()).is_booking_point:
                    continue
                if abs(at := week.clock.seconds(since)) < farthest and not week.runs_unattended(run.machine):
                    self._taken_at[run.machine].append(at)
                    if state_of(run) in UNDER_WAY and order.status == "open":
                        turn = planned.get((order.id, run.name), NEVER)
                        claims[run.machine, at].append((run.is_setting_up, turn, order.id, index))
        for lane in self._taken_at.values():
            lane.sort()
        # Of the runs that took one machine in one moment, all but the one that has it.
        self._outdone = {(job, index) for own in claims.values() for _, _, job, index in sorted(own)[1:]}

    def with_pauses(self, order: Order) -> Order:
        runs = []
        for index, run in enumerate(order.runs):
            if state_of(run) in UNDER_WAY and (moments := moments_of(run, self._clock)):
                lane, heard_at = self._taken_at.get(run.machine or "", []), max(moments)
                if (order.id, index) in self._outdone:
                    run = self._paused(run, heard_at)
                elif (later := bisect_right(lane, heard_at)) < len(lane):
                    run = self._paused(run, lane[later])
            runs.append(run)
        return replace(order, runs=runs)

    def _paused(self, run: ReportedOperation, moment: int) -> ReportedOperation:
        at, since, fields = self._clock.iso(moment), run.running_since, run.model_dump(exclude_unset=True)
        has_run = since is not None and self._clock.seconds(since) < moment
        spell = [{"machine": run.machine, "start": since, "end": at}] if has_run else []
        return run.model_validate(fields | {"paused_at": at, "spells": [*fields.get("spells", []), *spell]})
