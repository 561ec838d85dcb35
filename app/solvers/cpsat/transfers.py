"""The constraints on transfer lots: a run begins each lot no sooner than that has arrived."""

from collections.abc import Iterator

from ortools.sat.python.cp_model import IntVar, LinearExpr, LinearExprT

from plantsched.app.solvers.cpsat.marks import Mark
from plantsched.app.solvers.cpsat.outline import TimedMode
from plantsched.app.solvers.cpsat.tasks import may_pause
from plantsched.app.solvers.cpsat.variables import Unit, Variables


def lots_arrive_in_time(variables: Variables) -> None:
    """When a lot arrives, its follower has not got beyond the point at which it needs it.

    What holds whatever the pauses is stated as well, or the solver may work through a calendar second by second.
    """
    cp, step = variables.cp, variables.step
    for task, marks in variables.outline.marks.items():
        (follower,) = variables.of_task[task]
        for mark in marks:
            variables.stop_if_asked()
            if len(mark.lots) > 1:
                variables.may_be_unsound |= variables.lenient
                variables.is_restricted |= not variables.lenient
            arrival = _arrival(variables, mark, follower.latest)
            if not any(mark.needed_after(mode.seconds) for mode in follower.modes):
                cp.add(follower.start >= arrival)
                continue
            for mode, worked in _worked_until(variables, follower, arrival):
                needed, taken = mark.needed_after(mode.seconds) // step, follower.modes[mode]
                cp.add(worked <= needed).only_enforce_if(taken)
                cp.add(follower.end >= arrival + mode.seconds // step - needed).only_enforce_if(taken)


def _arrival(variables: Variables, mark: Mark, latest: int) -> IntVar:
    """A moment by which the lots have arrived."""
    cp, step, arrival = variables.cp, variables.step, variables.up_to(latest)
    if mark.frozen:
        cp.add(arrival == max(0, mark.frozen.arrival(mark.asked_for(variables.lenient))) // step)
        return arrival
    (feeder,), made = variables.of_task[mark.link.before], arrival
    if mark.link.lag:
        cp.add((made := variables.up_to(latest)) == arrival - mark.link.lag // step)
    if all(mark.made_after(mode.seconds, variables.lenient) == mode.seconds for mode in feeder.modes):
        cp.add(made == feeder.end)
        return arrival
    for mode, worked in _worked_until(variables, feeder, made):
        steps, taken = mark.made_after(mode.seconds, variables.lenient) // step, feeder.modes[mode]
        cp.add(worked == steps).only_enforce_if(taken)
        cp.add(made >= feeder.start + steps).only_enforce_if(taken)
    return arrival


def _worked_until(variables: Variables, unit: Unit, moment: IntVar) -> Iterator[tuple[TimedMode, LinearExprT]]:
    """By mode: the steps for which a run has advanced. Outside its span that may be below none, or above all."""
    in_spells = _in_spells(variables, unit, moment) if any(mode.may_wait for mode in unit.modes) else 0
    for mode in unit.modes:
        if mode.may_wait:
            yield mode, in_spells
        elif may_pause(variables, unit, mode):
            yield mode, variables.open_time.between(mode.working, unit.start, moment, unit.latest)
        else:
            yield mode, moment - unit.start


def _in_spells(variables: Variables, unit: Unit, moment: IntVar) -> LinearExprT:
    cp, parts = variables.cp, []
    for (start, length, _), is_taken, *_ in unit.spells:
        cp.add_max_equality(since := variables.up_to(unit.latest), [0, moment - start])
        cp.add_min_equality(part := variables.up_to(unit.latest), [since, length, unit.latest * is_taken])
        parts.append(part)
    return LinearExpr.sum(parts)
