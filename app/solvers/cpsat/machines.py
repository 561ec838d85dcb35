"""The constraints on the order of work on each machine, and on the changeovers in between."""

from collections import defaultdict
from typing import NamedTuple

from ortools.sat.python.cp_model import Domain, IntervalVar, IntVar, LinearExprT

from plantsched.app.model.changeovers import State
from plantsched.app.solvers.cpsat.outline import Transition
from plantsched.app.solvers.cpsat.tasks import may_pause
from plantsched.app.solvers.cpsat.variables import Changeover, Unit, Variables


class _Visit(NamedTuple):
    """A unit that may take a machine, as its own or as its second."""

    unit: Unit
    as_second: bool
    is_there: IntVar
    leaves: State


def _visits(variables: Variables, machine: str) -> list[_Visit]:
    rule = variables.model.machines[machine].changeovers
    return [
        _Visit(unit, second, (unit.on_second if second else unit.leads)[machine], rule.state_after(task, second))
        for task, second in variables.outline.visits[machine]
        for unit in variables.of_task[task]
    ]


def changeovers_have_times(variables: Variables) -> None:
    """A changeover gets moments of its own only where people, closed time or the others in its load decide them."""
    outline = variables.outline
    for unit in variables.units:
        changes = (outline.changes[machine].items() for machine in unit.on_second)
        if lengths := {
            seconds // variables.step for own in changes for change, (seconds, *_) in own if change.as_second
        }:
            unit.second_steps = variables.cp.new_int_var_from_domain(Domain.from_values([0, *lengths]), "")
        modes = [mode for mode in unit.modes if mode.machines and outline.needs_changeover(mode.machines[0])]
        unit.setters = {pool: variables.flag() for mode in modes for pool in outline.setters(mode.machines[0])}
        calendars = (one for mode in modes for one in outline.changeover_calendars(mode.machines).values())
        may_wait = (
            any(variables.open_time.ever_closes(one, unit.latest) for one in calendars) and not outline.is_partial
        )
        if unit.setters or may_wait or not isinstance(unit.setup_steps, int):
            done = variables.up_to(unit.latest) if unit.setters else unit.start
            second_begins = variables.up_to(unit.latest) if unit.on_second else done
            unit.changeover = Changeover(variables.up_to(unit.latest), second_begins, done)


def machines_do_one_thing_at_a_time(variables: Variables) -> None:
    """Each run takes its machine, after the frozen work, together with the least changeover that it could have."""
    for machine in variables.outline.visits:
        variables.stop_if_asked()
        variables.cp.add_no_overlap(_time_taken(variables, machine, visit) for visit in _visits(variables, machine))


def _time_taken(variables: Variables, machine: str, visit: _Visit) -> IntervalVar:
    cp, unit = variables.cp, visit.unit
    least = unit.least_change.get((machine, visit.as_second), 0)
    pauses = any(may_pause(variables, unit, mode) for mode in unit.modes)
    length = unit.length if pauses or visit.as_second else unit.run_steps[machine]
    if not visit.as_second and machine not in unit.shares_setup:
        least += unit.task.setup_on(machine) // variables.step
    begins, size = unit.start - least, length + least
    if unit.changeover and not visit.as_second:
        begins, longer = unit.changeover.begins, variables.up_to(unit.latest)
        cp.add(longer >= size).only_enforce_if(visit.is_there)
        size = longer
    cp.add(begins >= variables.model.week.free_from(machine) // variables.step).only_enforce_if(visit.is_there)
    return cp.new_optional_interval_var(begins, size, unit.end, visit.is_there, "")


def changeovers_follow_from_the_order(variables: Variables) -> None:
    """A circuit through a machine's visits says which comes straight after which, and so what each changeover takes."""
    cp, outline, step = variables.cp, variables.outline, variables.step
    second_steps: dict[Unit, list[LinearExprT]] = defaultdict(list)
    for machine, changes in outline.changes.items():
        if not changes:
            continue
        visits, is_idle = _visits(variables, machine), variables.flag()
        cp.add_bool_and(~visit.is_there for visit in visits).only_enforce_if(is_idle)
        arcs = [(0, 0, is_idle)]
        at_start = 0, variables.model.states_after_frozen[machine], variables.model.week.free_from(machine) // step
        lots = [variables.model.last_lots_after_frozen[machine]]  # by node: the step of which it is a lot
        lots += [None if visit.as_second else visit.unit.task.lot_of for visit in visits]
        for node, (unit, as_second, is_there, leaves) in enumerate(visits, 1):
            variables.stop_if_asked()
            arcs += [(node, node, ~is_there), (node, 0, variables.flag())]  # type: ignore[list-item]
            befores: list[tuple[int, State, IntVar | int]] = [at_start]
            befores += [
                (other, before.leaves, before.unit.end)
                for other, before in enumerate(visits, 1)
                if before.unit is not unit and outline.soonest_end[before.unit.task] < unit.latest * step
            ]
            ways_in = [(other, free, changes[Transition(holds, leaves, as_second)]) for other, holds, free in befores]
            unit.least_change[machine, as_second] = min(change.seconds for _, _, change in ways_in) // step
            after_its_step = []
            for other, free, (seconds, cost, fitting) in ways_in:
                arcs.append((other, node, follows := _follows(variables, unit, as_second, free, seconds // step)))
                if lots[other] == unit.task.lot_of:
                    after_its_step.append(follows)
                if seconds:
                    (second_steps[unit] if as_second else unit.own_steps).append(seconds // step * follows)
                if cost:
                    unit.change_costs.append((cost, follows))
                if fitting and (is_named := _has_a_named_setter(variables, unit, follows)) is not None:
                    unit.fittings.setdefault(as_second, []).append((fitting // step, is_named))
            if machine in unit.shares_setup and not as_second:
                cp.add(unit.shares_setup[machine] == sum(after_its_step))
        cp.add_circuit(arcs)
    for unit in (unit for unit in variables.units if unit.on_second):
        cp.add(unit.second_steps == sum(second_steps[unit]))


def _has_a_named_setter(variables: Variables, unit: Unit, arc: IntVar) -> IntVar | None:
    """Whether an arc is taken and its changeover done by a crew in `crews`. None if no such crew could do it."""
    named = [does_it for pool, does_it in unit.setters.items() if pool.id]
    if not named or all(map(variables.outline.setters, unit.on)):
        return arc if named else None
    variables.cp.add_min_equality(both := variables.flag(), [arc, sum(named)])
    return both


def _follows(variables: Variables, unit: Unit, as_second: bool, free: IntVar | int, steps: int) -> IntVar:
    """A new arc: if it is taken, the unit comes so many steps of changeover after its machine is `free`."""
    cp, arc = variables.cp, variables.flag()
    rest = 0 if as_second else unit.setup_steps + unit.second_steps
    cp.add(unit.start >= free + steps + rest).only_enforce_if(arc)
    if unit.changeover and (steps or not as_second):
        cp.add((unit.changeover.second_begins if as_second else unit.changeover.begins) >= free).only_enforce_if(arc)
    return arc


def changeovers_get_open_time(variables: Variables) -> None:
    """First comes the part on the unit's own machine, and then that on its second, which needs both open.

    Both advance only while their crew is in. Heating is done in one piece, straight before its load.
    """
    cp, outline = variables.cp, variables.outline
    for unit in variables.units:
        variables.stop_if_asked()
        if unit.changeover is None:
            continue
        (begins, second_begins, done), own = unit.changeover, variables.up_to(unit.latest)
        cp.add(own == sum(unit.own_steps, unit.setup_steps))
        cp.add(second_begins >= begins + own)
        cp.add(done >= second_begins + unit.second_steps)
        cp.add(unit.start >= done)
        parts = (begins, second_begins, own), (second_begins, done, unit.second_steps)
        for mode, taken in () if outline.is_partial else unit.modes.items():
            if variables.model.machines[mode.machines[0]].heats_up:
                cp.add(unit.start == begins + own).only_enforce_if(taken)
            if not outline.needs_changeover(mode.machines[0]):
                continue
            for count, (since, until, steps) in enumerate(parts[: len(mode.machines)], 1):
                for pool, calendar in outline.changeover_calendars(mode.machines[:count]).items():
                    if variables.open_time.ever_closes(calendar, unit.latest):
                        worked = variables.open_time.between(calendar, since, until, unit.latest)
                        cp.add(worked >= steps).only_enforce_if([taken, unit.setters[pool]] if pool else [taken])
