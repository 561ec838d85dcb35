"""The part of a changeover that a task brings with it: `Task.setup`, which may depend on its machine and its load."""

from collections.abc import Iterator

from ortools.sat.python.cp_model import LinearExprT

from plantsched.app.solvers.cpsat.variables import Unit, Variables


def setups_have_their_length(variables: Variables) -> None:
    """A load has the longest setup of its units, and a lot that shares its setup has none. `machines` says which do."""
    for unit in variables.units:
        own = {machine: unit.task.setup_on(machine) // variables.step for machine in unit.on}
        unit.shares_setup = {machine: variables.flag() for machine in own if own[machine] and unit.task.lot is not None}
        most = max((one.task.setup_on(machine) for one in (unit, *unit.joiners) for machine in own), default=0)
        if most and (unit.joiners or unit.leaders or unit.shares_setup or len(set(own.values())) > 1):
            unit.setup_steps = variables.up_to(most // variables.step)
            lengths = [steps * (unit.leads[name] - unit.shares_setup.get(name, 0)) for name, steps in own.items()]
            variables.cp.add_max_equality(unit.setup_steps, [*lengths, *_of_joiners(variables, unit)])
        else:
            unit.setup_steps = most // variables.step


def _of_joiners(variables: Variables, leader: Unit) -> Iterator[LinearExprT]:
    for unit, joins in leader.joiners.items():
        own = {machine: unit.task.setup_on(machine) // variables.step for machine in leader.on if machine in unit.on}
        if len(lengths := set(own.values())) == 1:
            yield lengths.pop() * joins
        else:
            yield from (steps * (joins + unit.on[machine] - 1) for machine, steps in own.items())
