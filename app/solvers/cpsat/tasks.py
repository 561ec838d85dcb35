"""The constraints on each task and order: open time, precedence and dates."""

from itertools import pairwise

from ortools.sat.python.cp_model import IntVar

from plantsched.app.solvers.cpsat.outline import TimedMode
from plantsched.app.solvers.cpsat.variables import Unit, Variables


def runs_in_open_time(variables: Variables) -> None:
    """A unit starts when its machines are open, gets its run time, and pauses only if it may.

    Where it may also wait for people, `operators` counts the time that it is worked on. `trips` times outside days.
    """
    cp, open_time, step = variables.cp, variables.open_time, variables.step
    for unit in variables.units:
        variables.stop_if_asked()
        for mode, taken in unit.modes.items():
            steps, pauses = mode.seconds // step, may_pause(variables, unit, mode)
            cp.add(unit.start >= mode.start // step).only_enforce_if(taken)
            if not mode.machines:
                cp.add(unit.length == steps if unit.task.outside_days is None else unit.length >= steps)
                continue
            starts = open_time.moments(mode.starting, unit.latest, open_after=1).intersection_with(
                open_time.moments(mode.working, unit.latest, open_after=1 if pauses else steps)
            )
            is_load = variables.model.machines[mode.machines[0]].loads
            # A leader speaks for its load. Gaps in the domains of all who may join it would stall CP-SAT's presolve.
            if_so = [taken, unit.leads[mode.machines[0]]] if is_load and not unit.task.tools else [taken]
            cp.add_linear_expression_in_domain(unit.start, starts).only_enforce_if(if_so)
            cp.add(unit.length >= steps if pauses or is_load else unit.length == steps).only_enforce_if(taken)
            if pauses:
                ends = open_time.moments(mode.working, unit.latest, open_before=1)
                cp.add_linear_expression_in_domain(unit.end, ends).only_enforce_if(taken)
                worked = open_time.between(mode.working, unit.start, unit.end, unit.latest)
                cp.add(worked >= steps if mode.may_wait else worked == steps).only_enforce_if(taken)
        cp.add(unit.length >= min((mode.seconds // step for mode in unit.modes), default=0))


def may_pause(variables: Variables, unit: Unit, mode: TimedMode) -> bool:
    return mode.may_wait or (mode.may_pause and variables.open_time.ever_closes(mode.working, unit.latest))


def tasks_follow_each_other(variables: Variables) -> None:
    """Equal units can change places, so each of a task's may as well start no later than the next."""
    for task, units in variables.of_task.items():
        for one, other in pairwise(units):
            variables.cp.add(one.start <= other.start)
        for before, lag, transfer in task.follows:
            for earlier in () if transfer else variables.of_task.get(before, ()):
                variables.cp.add(units[0].start >= earlier.end + lag // variables.step)


def dates_hold(variables: Variables) -> None:
    """Pinned starts and `max_early_hours`. A deadline is in the domains of its order's variables already.

    An order that is left out could make a load longer, so in a part of the week nothing is taken to end too early.
    """
    cp, outline = variables.cp, variables.outline
    for task, units in variables.of_task.items():
        if (pinned := outline.pin_start(task)) is not None:
            cp.add(units[0].start * variables.step == pinned)
    for order in outline.orders:
        tasks = [task for task in order.tasks if task in variables.of_task]
        followed = {before for task in tasks for before, _, transfer in task.follows if not transfer}
        ends = [unit.end for task in tasks if task not in followed for unit in variables.of_task[task]]
        end = variables.order_end[order.id] = _last_of(variables, ends, variables.latest[order.id])
        if order.end_from > (order.frozen_end or 0) and not outline.is_partial:
            cp.add(end * variables.step >= order.end_from)


def _last_of(variables: Variables, ends: list[IntVar], latest: int) -> IntVar:
    if len(ends) == 1:
        return ends[0]
    variables.cp.add_max_equality(last := variables.up_to(latest), ends)
    return last
