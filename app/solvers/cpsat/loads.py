"""The constraints on loads, in the representatives formulation.

Units are ranked, the longest first, and each load is led by the first of its units. So no plan has two solutions, and
as a rule the leader alone decides how long its load takes.
"""

from collections import defaultdict
from itertools import combinations

import numpy as np
from ortools.sat.python.cp_model import LinearExpr

from plantsched.app.model.loads import LoadRule
from plantsched.app.solvers.cpsat.variables import Unit, Variables
from plantsched.app.solvers.packing_bounds import fewest_loads, whole_sizes

_FINE_ROOM = 2**46  # parts of a machine, where sizes are no whole numbers: rounding stays within the checker's noise
_FLOAT_NOISE = 1e-14  # the share by which sizes that fill a machine exactly may add up to more


def load_rules(variables: Variables, unit: Unit) -> dict[str, LoadRule]:
    """Those of a unit's machines that run loads."""
    return {machine: rule for machine in unit.on if (rule := variables.model.machines[machine].loads)}


def units_share_loads(variables: Variables) -> None:
    """On a machine that runs loads, a unit leads one, or joins a leader and has its machine and times."""
    cp = variables.cp
    rules = {unit: own for unit in variables.units if (own := load_rules(variables, unit))}
    ranked = sorted(rules, key=lambda unit: -max(unit.task.seconds[machine] for machine in rules[unit]))
    for unit in ranked:
        for machine in rules[unit]:
            unit.leads[machine] = variables.flag()
            cp.add_implication(unit.leads[machine], unit.on[machine])
    for leader, unit in combinations(ranked, 2):
        variables.stop_if_asked()
        if shared := [machine for machine, rule in rules[leader].items() if _may_share(rule, leader, unit)]:
            joins = leader.joiners[unit] = unit.leaders[leader] = variables.flag()
            cp.add_bool_or(leader.leads[machine] for machine in shared).only_enforce_if(joins)
            for machine in shared:
                cp.add_bool_or(~joins, ~leader.leads[machine], unit.on[machine])
            cp.add(unit.start == leader.start).only_enforce_if(joins)
            cp.add(unit.end == leader.end).only_enforce_if(joins)
    for unit in ranked:
        cp.add_exactly_one(*unit.leads.values(), *unit.leaders.values())


def _may_share(rule: LoadRule, one: Unit, other: Unit) -> bool:
    tasks = [one.task, other.task]
    return (
        rule.machine in other.on
        and one.task.family == other.task.family
        and max(task.seconds[rule.machine] for task in tasks) <= min(task.most_seconds for task in tasks)
        and not rule.overfills(tasks)
    )


def loads_last_as_their_longest_unit(variables: Variables) -> None:
    """A load never pauses and keeps no unit in for too long."""
    cp, step = variables.cp, variables.step
    for unit in variables.units:
        for machine in load_rules(variables, unit):
            own, joiners = unit.task.seconds[machine], unit.joiners.items()
            if longer := [(its, joins) for one, joins in joiners if (its := one.task.seconds.get(machine, 0)) > own]:
                unit.run_steps[machine] = longest = variables.up_to(max(its for its, _ in longer) // step)
                cp.add_max_equality(longest, [own // step, *(its // step * joins for its, joins in longer)])
            cp.add(unit.length == unit.run_steps[machine]).only_enforce_if(unit.leads[machine])
            cp.add(unit.length <= unit.task.most_seconds // step).only_enforce_if(unit.on[machine])
            # `runs_in_open_time` has cleared the leader's own length, in the calendar of its own tools.
            for mode, taken in unit.modes.items() if longer or unit.task.tools else ():
                if mode.machines[:1] == (machine,):
                    worked = variables.open_time.between(mode.working, unit.start, unit.end, unit.latest)
                    cp.add(worked == unit.length).only_enforce_if(taken)


def loads_have_room(variables: Variables) -> None:
    """Each measure of bulk adds up to no more than the machine holds."""
    for leader in (unit for unit in variables.units if unit.joiners):
        rules = load_rules(variables, leader)
        for measure in range(len(leader.task.bulk)):
            (own, *sizes), rooms = _in_whole_numbers(
                [unit.task.bulk[measure] for unit in (leader, *leader.joiners)],
                [rule.room[measure] * (1 + _FLOAT_NOISE) for rule in rules.values()],
            )
            spare = sum((room - own) * leader.leads[machine] for machine, room in zip(rules, rooms, strict=True))
            variables.cp.add(LinearExpr.weighted_sum(list(leader.joiners.values()), sizes) <= spare)


def _in_whole_numbers(sizes: list[float], rooms: list[float]) -> tuple[list[int], list[int]]:
    if any(sizes) and (whole := whole_sizes(sizes, rooms)) and max(whole[1]) <= _FINE_ROOM:
        return whole
    scale = _FINE_ROOM / max(rooms)
    return [int(size * scale) for size in sizes], [int(room * scale) + 1 for room in rooms]


def families_need_enough_loads(variables: Variables) -> None:
    """This adds no rule, but the solver would take long to count for itself."""
    families = defaultdict(list)
    for unit in variables.units:
        if unit.on and len(load_rules(variables, unit)) == len(unit.on):
            families[unit.task.family, len(unit.task.bulk)].append(unit)
    for units in families.values():
        leaders = dict.fromkeys(leader for unit in units for leader in (unit, *unit.leaders))
        loads = sum(leads for leader in leaders for leads in leader.leads.values())
        rooms = np.max([rule.room for unit in units for rule in load_rules(variables, unit).values()], axis=0)
        for sizes, room in zip(np.array([unit.task.bulk for unit in units]).T, rooms, strict=True):
            variables.cp.add(loads >= int(fewest_loads(sizes, room)[-1]))
