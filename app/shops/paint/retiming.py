"""Times a planned order of coats again for the outlook."""

from collections.abc import Callable, Sequence

from plantsched.app.shops.paint.schedule import PaintOperation, PaintWeek
from plantsched.app.shops.retiming import Retimer


class PaintRetimer(Retimer[PaintOperation]):
    """A coat waits for the one before it to dry. It never moves up, since that would only add to the inventory."""

    def __init__(self, week: PaintWeek, work_seconds: Callable[[PaintOperation], int]) -> None:
        super().__init__(week, work_seconds)
        self._plant, self._coats = week.problem, {job.id: job.coats for job in week.problem.jobs}
        self._dry: dict[str, int] = {}
        self._note(week.frozen)

    def place(self, together: Sequence[PaintOperation], setup_seconds: int) -> list[PaintOperation]:
        placed = super().place(together, setup_seconds) if together[0].coat <= len(self._coats[together[0].job]) else []
        self._note(placed)
        return placed

    def not_before(self, op: PaintOperation) -> int:
        return max(super().not_before(op), op.starts, self._dry.get(op.job, 0))

    def _note(self, operations: Sequence[PaintOperation]) -> None:
        for op in operations:
            for coat in self._coats[op.job][op.coat - 1 : op.coat]:
                self._dry[op.job] = op.ends + self._plant.drying_seconds(coat)
