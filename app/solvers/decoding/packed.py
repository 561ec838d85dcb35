"""A model in which some loads are given: a specialist's, or an earlier plan's.

That lets a plan have loads which the decoders' own packing would not find. The general search may break one up, and
the serial search keeps each whole.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

from plantsched.app.model.loads import Run, Share
from plantsched.app.model.model import Model
from plantsched.app.model.tasks import Task
from plantsched.app.model.timeline import modes_in_time
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.schedule import Operation


class PackedLoad(NamedTuple):
    machine: str
    start: int  # in the plan that it is from
    shares: list[Share]
    units: dict[Task, int]  # the first task leads: no other takes longer, or has a longer setup


@dataclass(eq=False)
class PackedModel(Model):
    """It shares its tasks with the model that it was made from, and a plan of either is a plan of both."""

    loads: Sequence[PackedLoad] = ()  # each after those that it has to wait for

    def __post_init__(self) -> None:
        """The tasks have their frozen work already."""


def with_loads_of(model: Model, operations: Sequence[Operation]) -> Model:
    """With those loads of a plan, on machines that heat up, that can still run as they are."""
    runs = [run for run in model.runs(operations) if model.machines[run.machine].heats_up]
    left, loads = Counter({task: task.units_to_plan for task in model.open_tasks}), list[PackedLoad]()
    waits_until = _last_loads_before(model, runs)
    for run in sorted(runs, key=lambda run: run.starts):
        load = _packed(run)
        is_in_turn = all(units <= left[task] and waits_until[task] < run.starts for task, units in load.units.items())
        if is_in_turn and _can_run(model, run, load):
            left.subtract(load.units)
            loads.append(load)
    own = {field.name: getattr(model, field.name) for field in fields(Model)}
    return PackedModel(**own, loads=loads) if loads else model


def _last_loads_before(model: Model, runs: Iterable[Run]) -> dict[Task, int]:
    """By task: the start of the last load that it has to wait for, however indirectly."""
    last, before = dict[Task, int](), dict[Task, int]()
    for run in runs:
        last |= {task: max(run.starts, last.get(task, -NEVER)) for task in run.tasks}
    for task in model.tasks.values():
        feeders = (link.before for link in task.follows)
        before[task] = max((max(before[one], last.get(one, -NEVER)) for one in feeders), default=-NEVER)
    return before


def _packed(run: Run) -> PackedLoad:
    shares = [Share(task, op.units or 1, op.position) for op, task in zip(run.operations, run.tasks, strict=True)]
    units = Counter[Task]()
    for share in sorted(shares, key=lambda share: _times(share.task, run.machine), reverse=True):
        units[share.task] += share.units
    return PackedLoad(run.machine, run.starts, shares, units)


def _times(task: Task, machine: str) -> tuple[int, int]:
    return task.seconds_on(machine), task.setup_on(machine)


def _can_run(model: Model, run: Run, load: PackedLoad) -> bool:
    """The serial decoder times only the leader, so no task may need what that would not wait for."""
    leader, machines, rule = next(iter(load.units)), (load.machine,), model.machines[load.machine].loads
    seconds, setup = _times(leader, load.machine)

    def suits(task: Task) -> bool:
        return (
            load.machine in (mode.machine for mode in modes_in_time(model, task, list(task.modes()), task.ready))
            and task.family == leader.family
            and seconds <= task.most_seconds
            and task.setup_on(load.machine) <= setup
            and not task.tools
            and not any(need.stock.can_be_short for need in task.needs)
            and model.run_calendars([task], machines) == model.run_calendars([leader], machines)
        )

    return rule is not None and all(map(suits, load.units)) and not any(True for _ in rule.violations(run))
