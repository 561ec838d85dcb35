"""Times planned work again, in the order and on the machines that it has. The outlook is made of this.

It is plain Python, so that the API process can run it. `Retimer` is for the kinds that are not on the model.
"""

from collections.abc import Callable, Sequence
from typing import Any, Generic, Protocol

from plantsched.app.planning.calendar import NEVER, Stretch
from plantsched.app.planning.clock import to_hours
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.schedule import setup_fields
from plantsched.app.planning.week import Op, Week


class Retiming(Protocol[Op]):
    def place(self, together: Sequence[Op], earliest: int = 0) -> list[Op]:
        """One operation, or those of one load, at their new times. None of them if there is no time left for them.

        Production starts no sooner than `earliest`.
        """


class Retimer(Generic[Op]):
    """Starts each piece of work as soon as its machine, its changeover, its release and the calendar allow."""

    def __init__(self, week: Week[Any, Op], work_seconds: Callable[[Op], int]) -> None:
        self.week, self.work_seconds = week, work_seconds
        self.free = {machine: week.free_from(machine) for machine in week.machine}

    def place(self, together: Sequence[Op], earliest: int = 0) -> list[Op]:
        return self.place_after(together, 0, earliest)

    def place_after(self, together: Sequence[Op], setup_seconds: int, earliest: int) -> list[Op]:
        """The same, after a changeover that the kind has worked out."""
        machine, calendar = together[0].machine, self.week.calendar(together[0].machine)
        changed_over = calendar.finish(self.free[machine], setup_seconds)
        ready = max(earliest, changed_over, *map(self.not_before, together))
        start, end = self.run(together[0], ready, max(map(self.work_seconds, together)))
        if end > HORIZON:
            return []
        self.free[machine] = end
        setup = (calendar.latest_start(start, setup_seconds), start)
        return [self.moved(op, (start, end), setup) for op in together]

    def not_before(self, op: Op) -> int:
        return max(self.week.release[op.job], self.week.pin_start.get(op.job, 0))

    def run(self, op: Op, ready: int, seconds: int) -> Stretch:
        """The first start from `ready` on at which so much work may be done, and its end."""
        week = self.week
        calendar, working = week.with_tools(week.calendar(*op.machines), *week.tools_away(op)), week.working_time_of(op)
        start = calendar.next_open(ready)
        if week.may_pause(op.job):
            return start, calendar.finish(start, seconds)
        while start < NEVER and (fitting := working.first_fit(start, seconds)) != start:
            start = calendar.next_open(fitting)
        return start, start + seconds

    @staticmethod
    def moved(op: Op, span: Stretch, setup: Stretch | None) -> Op:
        times = {"start_hours": to_hours(span[0]), "end_hours": to_hours(span[1]), "segments": []}
        return op.model_copy(update=times | setup_fields(setup))
