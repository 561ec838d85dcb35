"""The annealing of the lines' specialist as a walker."""

from collections.abc import Iterator, Sequence
from copy import copy

from plantsched.app.model.model import Model
from plantsched.app.model.steadiness import Steadiness
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.disturbance import Turn
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.disturbance import as_turns
from plantsched.app.search.incumbent import Found
from plantsched.app.search.records import NONE
from plantsched.app.search.rng import Rng
from plantsched.app.solvers.lines.search.chain import DeltaChain
from plantsched.app.solvers.lines.search.construction import as_hinted, plan_by
from plantsched.app.solvers.lines.search.goals import Goals
from plantsched.app.solvers.lines.timing.encoding import Encoding
from plantsched.app.solvers.lines.timing.operations import PlanReader, Snapshot
from plantsched.app.solvers.lines.timing.plan import Weights
from plantsched.app.solvers.steady.walker import Walker, with_haste


def _with_prices(model: Model, steadiness: Steadiness) -> Encoding:
    """A copy that knows the previous order. A job waits for its old start only if the plant pays for changing that."""
    encoding, work = copy(model.derived(Encoding)), model.week.starting_work
    jobs = with_haste(encoding.arrays.jobs, encoding.number, steadiness, HOUR)
    numbers = [encoding.number[op.job] for op in work]
    jobs["was_turn"][numbers] = as_turns([op.starts for op in work])
    jobs["was_line"][numbers] = [encoding.machine_number.get(op.machine, NONE) for op in work]
    jobs["was_start"][numbers] = [op.starts for op in work]
    if not model.prices.moved_job:
        jobs["old_start"] = jobs["old_option"] = NONE
    encoding.arrays = encoding.arrays._replace(jobs=jobs)
    return encoding


class LinesWalker(Walker[Snapshot]):
    def __init__(self, model: Model, steadiness: Steadiness) -> None:
        super().__init__(model, steadiness)
        self._encoding, self._reader = _with_prices(model, steadiness), PlanReader(model.derived(Encoding))
        self._goals = Goals(self._encoding)
        self.goal, self.usual_cost = self._weights, self._goals.unit
        self.slicing = DeltaChain.slicing

    def _weights(self, makespan: float | None, temperature: float) -> Weights:
        price, opens = self.steadiness.move_price * HOUR, self.steadiness.previous.opens
        return self._goals.objective(makespan, temperature)._replace(move_price=price, opens=opens)

    def chain(self, rng: Rng) -> DeltaChain:
        return DeltaChain(self._encoding, self._reader, rng)

    def as_in(self, operations: Sequence[Operation]) -> Iterator[Found[Snapshot]]:
        for how in as_hinted(self._encoding, operations):
            yield self._reader.read(plan_by(self._encoding.arrays, self._goals.base, *how))

    def turns(self, plan: Snapshot) -> Iterator[Turn]:
        encoding, names = self._encoding, list(self.model.machines)
        lines = encoding.arrays.options["machine"][plan.solution.choices["option"]].tolist()
        for task, start, line in zip(encoding.free, plan.timing["start"].tolist(), lines, strict=False):
            yield Turn(task.key, start, names[line])

    def ends(self, plan: Snapshot) -> dict[str, int]:
        return dict(zip(self._encoding.number, plan.timing["end"].tolist(), strict=False))

    def operations(self, plan: Snapshot) -> list[Operation]:
        return self._reader.operations(plan)
