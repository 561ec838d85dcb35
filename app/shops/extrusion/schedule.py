"""What an extrusion schedule adds to any other."""

from collections.abc import Sequence

from pydantic import Field

from plantsched.app.planning.fields import Id, Positive
from plantsched.app.planning.schedule import Operation, Schedule, Span, TaskKey, task_key
from plantsched.app.planning.week import Week
from plantsched.app.shops.extrusion.problem import ExtrusionProblem


class ExtrusionOperation(Operation):
    co_machine: Id | None = Field(None, description="The co-extruder, which is taken for the whole run.")
    lot: Id | None = Field(None, description="Its lot, if the job is split.")
    quantity: Positive | None = Field(None, description="Of that lot.")

    @property
    def key(self) -> TaskKey:
        return task_key(self.job, None, self.lot)

    @property
    def machines(self) -> tuple[str, ...]:
        return (self.machine, self.co_machine) if self.co_machine else (self.machine,)

    @property
    def named_crew(self) -> str | None:
        """Whoever moves a job by hand drops its changeover's times, and leaves its old crew behind."""
        return self.setup_crew if self.setup else None


class DieMove(Span):
    """A die is carried from the machine of its last use. That delays a job, but is not changeover time."""

    job: str
    die: str
    from_machine: str
    to_machine: str


class ExtrusionSchedule(Schedule):
    operations: Sequence[ExtrusionOperation]
    die_moves: list[DieMove] = []


ExtrusionWeek = Week[ExtrusionProblem, ExtrusionOperation]
