"""A week stated for CP-SAT: every family of constraints, and the way from a solution to operations and back."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from plantsched.app.model.checker.manning import with_staffing
from plantsched.app.model.loads import Share
from plantsched.app.model.model import Placement, Stint
from plantsched.app.model.naming import load_names
from plantsched.app.planning.calendar import Stretch, joined
from plantsched.app.planning.schedule import Operation, TaskKey
from plantsched.app.search.cpsat import Solution
from plantsched.app.solvers.cpsat import (
    chambers,
    loads,
    machines,
    materials,
    operators,
    setters,
    setups,
    tasks,
    tools,
    transfers,
    trips,
)
from plantsched.app.solvers.cpsat.horizon import count_stretches, horizon, latest_ends, time_step
from plantsched.app.solvers.cpsat.outline import Abandoned, Outline
from plantsched.app.solvers.cpsat.variables import StaffedSpell, Unit, Variables

# In this order, since a family may use the variables of one before it.
_FAMILIES = (
    loads.units_share_loads,
    tasks.runs_in_open_time,
    trips.trips_keep_to_the_plants_days,
    tasks.tasks_follow_each_other,
    tasks.dates_hold,
    loads.loads_last_as_their_longest_unit,
    loads.loads_have_room,
    loads.families_need_enough_loads,
    chambers.misfits_share_no_load,
    setups.setups_have_their_length,
    machines.changeovers_have_times,
    machines.changeovers_follow_from_the_order,
    machines.machines_do_one_thing_at_a_time,
    machines.changeovers_get_open_time,
    tools.tools_suffice,
    setters.changeovers_have_setters,
    setters.setters_suffice,
    operators.operators_suffice,
    transfers.lots_arrive_in_time,
    materials.stocks_suffice,
)

_MOST_STRETCHES = 12_000  # as `count_stretches` has them; so many take some hundreds of MB
_HORIZON_CUT = 0.75  # the share of the horizon that is kept, again and again, until the stretches fit

# The linear relaxation of circuits says next to nothing, and probing their arcs costs more than it finds.
_FOR_CIRCUITS: dict[str, Any] = {
    "linearization_level": 0,
    "cp_model_probing_level": 0,
    "max_presolve_iterations": 1,
    "binary_search_num_conflicts": 100,  # or it may gain one second with each solution
}
_FOR_CIRCUITS_ON_THREADS = {
    "subsolvers": ["no_lp", "quick_restart_no_lp"],
    "ignore_subsolvers": ["feasibility_pump", "rins*", "routing*"],
}


class Formulation(Variables):
    """It holds a best plan, if any costs no more than `cut_off`. `lenient` is about castings, people and lots.

    If calendars would make it too large, it looks less far ahead, though as far as a `known` plan, and is restricted.
    """

    def __init__(
        self,
        outline: Outline,
        until: Callable[[], bool],
        cut_off: float,
        known: Sequence[Operation] = (),
        lenient: bool = True,
    ) -> None:
        latest = whole = latest_ends(outline, cut_off, last := horizon(outline, cut_off))
        needed = max(*outline.soonest_end.values(), 0, *(op.ends for op in known))
        while count_stretches(outline, latest) > _MOST_STRETCHES:
            if (last := int(last * _HORIZON_CUT)) <= needed:
                raise Abandoned
            latest = {job: min(end, last) for job, end in whole.items()}
        super().__init__(outline, latest, time_step(outline, max(latest.values())), until, lenient)
        self.is_restricted = latest != whole
        self.lacks_cut_off = outline.may_wait and math.isinf(cut_off)  # it holds some plan, but maybe no best one
        for family in _FAMILIES:
            family(self)
        self._packing = chambers.castings_have_places(self, lenient)
        self.may_lack_support = bool(self._packing and self._packing.may_lack_support)

    def parameters(self, workers: int) -> dict[str, Any]:
        """CP-SAT's own. Its defaults do best where there is no circuit, and on loads if there is an objective.

        Probing the spells of runs is as fruitless as probing arcs.
        """
        has_spells = any(len(unit.spells) > len(unit.modes) for unit in self.units)
        has_loads = any(unit.joiners for unit in self.units)
        if not (self.outline.is_partial or has_spells) and (has_loads or not any(self.outline.changes.values())):
            return {}
        return _FOR_CIRCUITS | (_FOR_CIRCUITS_ON_THREADS if workers > 1 else {})

    def hint(self, operations: Sequence[Operation]) -> None:
        """Let the search set out from these operations, and from no earlier hint."""
        self.cp.clear_hints()  # type: ignore[no-untyped-call]
        by_task, places = defaultdict[TaskKey, list[Operation]](list), dict[Unit, object]()
        for op in sorted(operations, key=lambda op: op.starts):
            by_task[op.key] += [op] * min(op.units or 1, len(self.units))
        for task, units in self.of_task.items():
            for unit, op in zip(units, by_task[task.key], strict=False):
                places[unit] = op.machines, op.starts
                self.cp.add_hint(unit.start, op.starts // self.step)
                for mode, taken in unit.modes.items():
                    self.cp.add_hint(taken, mode.machines == op.machines)
        for unit, place in places.items():
            leader = next((leader for leader in unit.leaders if places.get(leader) == place), None)
            for other, joins in unit.leaders.items():
                self.cp.add_hint(joins, other is leader)

    def operations(self, solution: Solution) -> list[Operation]:
        """Those that are not frozen."""
        leaders = (unit for unit in self.units if not any(map(solution.value, unit.leaders.values())))
        placements = [placement for leader in leaders for placement in self._placements(solution, leader)]
        places = [(one.machines[0], one.start) if one.machines else ("", 0) for one in placements]
        names = load_names(self.model.week, (at for at in places if at[0] and self.model.machines[at[0]].loads))
        found = [
            self.model.write(one._replace(batch=names.get(at))) for one, at in zip(placements, places, strict=True)
        ]
        if not (worked := {unit.task.key: self._worked(solution, unit) for unit in self.units if unit.spells}):
            return found
        frozen = self.model.week.frozen
        return list(with_staffing(self.model, [*frozen, *found], worked)[len(frozen) :])

    def _spells(self, solution: Solution, unit: Unit) -> Iterator[tuple[StaffedSpell, Stretch]]:
        """Each stretch in which a run that needs people advances, with the spell that it is part of."""
        working = next(mode.working for mode, taken in unit.modes.items() if solution.value(taken))
        for spell in (spell for spell in unit.spells if solution.value(spell.is_taken)):
            start, _, end = (solution.value(part) * self.step for part in spell.span)
            yield from ((spell, stretch) for stretch in working.segments(start, end))

    def _worked(self, solution: Solution, unit: Unit) -> list[Stretch]:
        return joined(stretch for _, stretch in self._spells(solution, unit))

    def _stints(self, solution: Solution, unit: Unit) -> list[Stint]:
        """None if its people are still to be matched."""
        given = defaultdict(list)
        for spell, stretch in self._spells(solution, unit):
            for crew, amount in spell.team.items():
                given[crew, solution.value(amount) * spell.grain].append(stretch)
        stints = (Stint(*who, span) for who, spans in given.items() if who[1] for span in joined(spans))
        return sorted(stints, key=lambda stint: stint.span)

    def _placements(self, solution: Solution, leader: Unit) -> Iterator[Placement]:
        """A changeover that needs nobody is left to the checker, which puts it as late as it can be."""
        value, step = solution.value, self.step
        members = [leader, *(unit for unit, joins in leader.joiners.items() if value(joins))]
        shares = [Share(task, units) for task, units in Counter(unit.task for unit in members).items()]
        if self._packing and leader.task.piece:
            positions = self._packing.positions(solution, list(map(self.units.index, members)))
            shares = [Share(self.units[number].task, 1, position) for number, position in positions.items()]
        mode = next(mode for mode, taken in leader.modes.items() if value(taken))
        setup, crew = None, None
        for pool, does_it in leader.setters.items():
            if leader.changeover and value(does_it):
                setup, crew = (value(leader.changeover.begins) * step, value(leader.changeover.done) * step), pool.id
        span = value(leader.start) * step, value(leader.end) * step
        for share in shares:
            yield Placement(share, mode.machines, *span, None, setup, crew, self._stints(solution, leader))
            setup, crew = None, None
