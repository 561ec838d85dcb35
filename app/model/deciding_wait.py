"""Which wait decides the end of an order that has the plant to itself.

Lifting a wait gains nothing if the order then only waits longer for something else, say for a later step's shift. So
the steps are timed again without each wait in turn.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from plantsched.app.model.model import Model
from plantsched.app.planning.calendar import length
from plantsched.app.planning.schedule import Operation, TaskKey
from plantsched.app.planning.time_spent import Wait

Obstacle = Literal["material", "frozen work", "operator"]
_OBSTACLES: tuple[Obstacle, ...] = ("material", "frozen work", "operator")


class Lifted(NamedTuple):
    step: TaskKey
    obstacle: Obstacle


def gains(model: Model, steps: Sequence[Operation], waits: Mapping[TaskKey, Sequence[Wait]]) -> dict[Lifted, int]:
    """The seconds by which the last of the `steps` would end sooner. Empty if anything else has shaped their times."""
    planned = [op.ends for op in steps]
    if any(op.frozen or op.key not in model.tasks for op in steps) or list(_ends(model, steps, waits, None)) != planned:
        return {}
    every = (Lifted(op.key, obstacle) for op in steps for obstacle in _OBSTACLES)
    return {lifted: planned[-1] - max(_ends(model, steps, waits, lifted)) for lifted in every}


def _ends(
    model: Model, steps: Sequence[Operation], waits: Mapping[TaskKey, Sequence[Wait]], lifted: Lifted | None
) -> Iterator[int]:
    week, ends = model.week, {op.key: op.ends for op in steps}
    for op in steps:
        task, without = model.tasks[op.key], lifted.obstacle if lifted and lifted.step == op.key else None
        if any(link.transfer or link.before.key not in ends for link in task.follows):
            return
        ready = [0, week.release[op.job], *(ends[link.before.key] + link.lag for link in task.follows)]
        held = (wait for wait in waits.get(op.key, ()) if wait.cause in ("material", "release"))
        ready += (wait.end for wait in held if wait.cause != without)
        ready += (week.free_from(machine) for machine in op.machines if without != "frozen work")
        calendar = week.machine_time_of(op) if without == "operator" else week.working_time_of(op)
        ends[op.key] = calendar.finish(max(ready), length(op.stretches))
        yield ends[op.key]
