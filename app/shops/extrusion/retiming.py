"""Times a planned order of jobs again for the outlook, with the checker's own account of changeovers and dies."""

from bisect import bisect_right, insort
from collections.abc import Callable, Sequence

from plantsched.app.planning.calendar import Stretch
from plantsched.app.planning.limits import HORIZON
from plantsched.app.shops.extrusion.changeovers import Changeover
from plantsched.app.shops.extrusion.rules import Replay
from plantsched.app.shops.extrusion.schedule import ExtrusionOperation, ExtrusionWeek
from plantsched.app.shops.extrusion.state import dies_used
from plantsched.app.shops.retiming import Retimer


class ExtrusionRetimer(Retimer[ExtrusionOperation]):
    def __init__(self, week: ExtrusionWeek, work_seconds: Callable[[ExtrusionOperation], int]) -> None:
        super().__init__(week, work_seconds)
        self._replay, self._crews = Replay(week, week.frozen), week.problem.changeover_crews
        begun = [setup.span for setup in week.inherited.begun_setups] if week.inherited else []
        booked = [*begun, *(op.setup for op in week.frozen if op.setup and not op.begun)]
        planned = [op.setup for op in week.inherited.earlier if op.setup] if week.inherited else []
        # The changeovers that are timed and those still to be, each as its end and its start, in order.
        self._booked, self._planned = (sorted((end, start) for start, end in spans) for spans in (booked, planned))

    def place(self, together: Sequence[ExtrusionOperation], setup_seconds: int) -> list[ExtrusionOperation]:
        (op,), replay = together, self._replay
        job = replay.jobs[op.job]
        changeover = replay.changeover(job, op.machine, op.co_machine)
        setup = self._with_a_crew(changeover, op)
        dies = [(replay.copies[die], machine) for machine, die in dies_used(job, op) if die]
        fetched = [min(replay.ready(copy, machine) for copy in copies) for copies, machine in dies]
        ready = max(setup[1], self.not_before(op), replay.free(op.co_machine), *fetched)
        start, end = self.run(op, ready, self.work_seconds(op))
        if end > HORIZON:
            return []
        moved = self.moved(op, (start, end), setup if changeover.seconds else None)
        replay.take(moved, job)
        return [moved]

    def _with_a_crew(self, changeover: Changeover, op: ExtrusionOperation) -> Stretch:
        """The earliest span for which a crew is free.

        The plan has shared the crews out well. A changeover moves up only if that takes no crew from a later one.
        """
        span = changeover.earliest()
        if not self._crews or not changeover.seconds:
            return span
        if op.setup and op.setup[::-1] in self._planned:
            self._planned.remove(op.setup[::-1])
        if op.setup and span[0] < op.setup[0] and self._crowd(span, self._booked, self._planned):
            span = changeover.earliest(op.setup[0])
        while span[1] <= HORIZON and (ends := self._crowd(span, self._booked)):
            span = changeover.earliest(min(ends))
        insort(self._booked, span[::-1])
        return span

    def _crowd(self, span: Stretch, *lists: list[Stretch]) -> list[int]:
        """The ends of changeovers that take every crew at some moment of a span."""
        ahead = (others[bisect_right(others, (span[0], HORIZON)) :] for others in lists)
        near = [(start, end) for others in ahead for end, start in others if start < span[1]]
        for moment in (span[0], *(start for start, _ in near if start > span[0])):
            if len(ends := [end for start, end in near if start <= moment < end]) >= (self._crews or 0):
                return ends
        return []
