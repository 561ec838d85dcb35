"""The work centres that a specialist can plan. It loads no compiled code."""

from collections.abc import Iterator
from typing import NamedTuple

from plantsched.app.model.changeovers import LabelRule
from plantsched.app.model.features import Feature, features_of
from plantsched.app.model.model import Machine, Model
from plantsched.app.model.tasks import Task
from plantsched.app.solvers.catalogue import GENERAL, SERIAL, SPECIALISTS, Solver
from plantsched.app.solvers.centres.alone import Alone, Dates

_LEAST_UNITS = 24  # with fewer, the serial search and CP-SAT do as well alone


class Centre(NamedTuple):
    """All machines of one kind, and the open tasks that can go nowhere else."""

    machines: list[str]
    tasks: list[Task]
    specialist: Solver


def accepts(model: Model) -> bool:
    return Feature.ROUTINGS in model.derived(features_of) and bool(model.derived(centres_of))


def search_of_the_whole(model: Model) -> Solver:
    return SERIAL if SERIAL.accepts(model) else GENERAL


def compiled_with(model: Model) -> str:
    """The kernels of all the solvers that it calls on this model."""
    called = [SERIAL, search_of_the_whole(model), *(centre.specialist for centre in model.derived(centres_of))]
    return "+".join(dict.fromkeys(solver.compiled_with for solver in called))


def centres_of(model: Model) -> list[Centre]:
    """Get them with `model.derived(centres_of)`."""
    kinds = dict.fromkeys(filter(None, map(_kind, model.machines.values())))
    return [centre for kind in kinds for centre in _centre(model, kind)]


def _kind(machine: Machine) -> type | None:
    if machine.heats_up:
        return type(machine.loads)
    return LabelRule if isinstance(machine.changeovers, LabelRule) else None


def _centre(model: Model, kind: type) -> Iterator[Centre]:
    machines = [name for name, machine in model.machines.items() if _kind(machine) is kind]
    within: set[str | None] = set(machines)
    tasks = [task for task in model.open_tasks if within.issuperset([*task.seconds, *task.second_machines])]
    if sum(task.units_to_plan for task in tasks) >= _LEAST_UNITS:
        own = Alone(model, machines, dict.fromkeys(tasks, Dates(0, 0))).model
        yield from [Centre(machines, tasks, solver) for solver in SPECIALISTS if solver.accepts(own)][:1]
