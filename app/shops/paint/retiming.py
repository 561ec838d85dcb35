"""Times a planned order of coats again, for the outlook and for delivery promises."""

from collections.abc import Callable, Sequence

from plantsched.app.shops.paint.pins import CoatPins
from plantsched.app.shops.paint.schedule import PaintOperation, PaintWeek
from plantsched.app.shops.paint.timing.backlog import Backlog
from plantsched.app.shops.retiming import Retimer


class PaintRetimer(Retimer[PaintOperation]):
    """A coat waits for the one before it to dry. It never moves up, since that would only add to the inventory."""

    def __init__(self, week: PaintWeek, work_seconds: Callable[[PaintOperation], int]) -> None:
        super().__init__(week, work_seconds)
        self._plant, self._coats = week.problem, {job.id: job.coats for job in week.problem.jobs}
        self._color = week.derived(Backlog).color if week.machine else None
        self._dry: dict[str, int] = {}
        self._note(list(week.frozen_step.values()))

    def place(self, together: Sequence[PaintOperation], earliest: int = 0) -> list[PaintOperation]:
        """The colour change is worked out from the coat that is really before it."""
        (op,) = together
        if op.coat > len(self._coats[op.job]):
            return []
        color = self._coats[op.job][op.coat - 1].color
        changes = self._color not in (None, color)
        colored = op.model_copy(update={"color": color, "color_change": changes})
        if placed := self.place_after([colored], self.week.derived(Backlog).change_seconds * changes, earliest):
            self._color = color
        self._note(placed)
        return placed

    def not_before(self, op: PaintOperation) -> int:
        is_last = op.coat == len(self._coats[op.job])
        held_back = self.week.end_from.get(op.job, 0) - self.work_seconds(op) if is_last else 0
        planned = 0 if op.coat == 1 and op.job in self.week.pin_start else op.starts
        planned = self.week.derived(CoatPins).start.get((op.job, op.coat), planned)
        return max(super().not_before(op), planned, self._dry.get(op.job, 0), held_back)

    def _note(self, operations: Sequence[PaintOperation]) -> None:
        for op in operations:
            for coat in self._coats[op.job][op.coat - 1 : op.coat]:
                self._dry[op.job] = op.ends + self._plant.drying_seconds(coat)
