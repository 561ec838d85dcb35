"""The constraints on dies and tools."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar

from plantsched.app.model.checker.changeovers import Fittings, fittings
from plantsched.app.model.demands import Tool
from plantsched.app.model.model import Model
from plantsched.app.model.timeline import mounted_tools
from plantsched.app.planning.limits import HORIZON
from plantsched.app.solvers.cpsat.outline import frozen_audit
from plantsched.app.solvers.cpsat.variables import Unit, Variables


class _ToolUse(NamedTuple):
    start: IntVar
    length: IntVar
    end: IntVar
    places: dict[str, IntVar]  # by machine: the tool is mounted there
    held_from: IntVar  # when a crew begins to fit it, or else `start`


def tools_suffice(variables: Variables) -> None:
    """Each use holds one copy of its tool. Which one matters only where moving a copy takes time."""
    by_tool = defaultdict(list)
    for tool, use in _tool_uses(variables):
        by_tool[tool].append(use)
    for tool, uses in by_tool.items():
        if tool in variables.outline.scope.unlimited:
            continue
        if tool.at_hand:
            _enough_are_at_hand(variables, tool, uses)
        if not tool.copies or sum(copy.place is None for copy in tool.copies) >= len(uses):
            continue
        spans = []
        for use in uses:
            held = use.length if use.held_from is use.start else variables.up_to(HORIZON // variables.step)
            spans.append(variables.cp.new_interval_var(use.held_from, held, use.end, ""))
        variables.share(spans, [(0, copy.free) for copy in tool.copies], len(tool.copies))
        if any(variables.model.machines[machine].move_seconds for use in uses for machine in use.places):
            _copies_have_time_to_move(variables, tool, uses)


def _enough_are_at_hand(variables: Variables, tool: Tool, uses: list[_ToolUse]) -> None:
    """While some copies are away, no more runs hold one than are left. At other times this sets no limit."""
    started = [
        op.span
        for op in variables.model.week.frozen
        if op.started and (task := variables.model.tasks.get(op.key))
        for its, _ in mounted_tools(task, op.machines)
        if its is tool
    ]
    size = len(uses) + len(started)
    runs = [variables.cp.new_interval_var(use.start, use.length, use.end, "") for use in uses]
    variables.share(runs, [*started, *(span for span, left in tool.at_hand for _ in range(size - left))], size)


def _tool_uses(variables: Variables) -> Iterator[tuple[Tool, _ToolUse]]:
    """Production that has started is in `Tool.copies` already."""
    for unit in (unit for unit in variables.units if unit.on):
        for demand in unit.task.tools:
            places = unit.on_second if demand.on_second_machine else unit.on
            held_from = _fitted_from(variables, unit, demand.on_second_machine)
            yield demand.any_of[0], _ToolUse(unit.start, unit.length, unit.end, places, held_from)
    fixed = variables.cp.new_constant
    for op in variables.model.week.frozen:
        if not op.started and (task := variables.model.tasks.get(op.key)):
            start, end = op.starts // variables.step, op.ends // variables.step
            for demand in task.tools:
                if machine := demand.place(op.machines):
                    fitted = variables.model.derived(frozen_fittings).get((op.key, demand.on_second_machine), op.starts)
                    run = fixed(start), fixed(end - start), fixed(end)
                    yield demand.any_of[0], _ToolUse(*run, {machine: fixed(1)}, fixed(fitted // variables.step))


def frozen_fittings(model: Model) -> Fittings:
    frozen = model.derived(frozen_audit)
    return fittings(frozen.evidence.changeovers, frozen.setups)


def _fitted_from(variables: Variables, unit: Unit, on_second: bool) -> IntVar:
    """A named crew fits a die last of the work on the unit's own machine, and a co-die straight after that."""
    if not (arcs := unit.fittings.get(on_second)) or unit.changeover is None:
        return unit.start
    cp, until = variables.cp, unit.changeover.second_begins
    since, is_fitted, steps = variables.up_to(unit.latest), variables.flag(), variables.up_to(unit.latest)
    cp.add(is_fitted == sum(arc for _, arc in arcs))
    cp.add(steps == (0 if on_second else sum(its * arc for its, arc in arcs)))
    cp.add(since == unit.start).only_enforce_if(~is_fitted)
    cp.add(since <= until - steps).only_enforce_if(is_fitted)
    for machine, is_there in () if on_second else unit.on.items():
        for pool, calendar in variables.outline.changeover_calendars((machine,)).items():
            if pool in unit.setters:
                worked = variables.open_time.between(calendar, since, until, unit.latest)
                cp.add(worked >= steps).only_enforce_if(is_fitted, is_there, unit.setters[pool])
    return since


def _copies_have_time_to_move(variables: Variables, tool: Tool, uses: list[_ToolUse]) -> None:
    """Two uses of one copy keep apart, by a move if their machines differ."""
    cp = variables.cp
    takes = [[variables.flag() for _ in tool.copies] for _ in uses]
    for use, taken in zip(uses, takes, strict=True):
        cp.add_exactly_one(taken)
        for copy, is_taken in zip(tool.copies, taken, strict=True):
            if copy.place and use.held_from is not use.start:
                cp.add(use.held_from >= copy.free // variables.step).only_enforce_if(is_taken)
            for machine, is_there in use.places.items() if copy.place else ():
                move = variables.model.machines[machine].move_seconds * (machine != copy.place)
                cp.add(use.start >= (copy.free + move) // variables.step).only_enforce_if(is_taken, is_there)
    for (one, ones), (other, others) in combinations(zip(uses, takes, strict=True), 2):
        variables.stop_if_asked()
        same_copy, stays, one_first = variables.flag(), variables.flag(), variables.flag()
        for mine, theirs in zip(ones, others, strict=True):
            cp.add_bool_or(~mine, ~theirs, same_copy)
        for machine, is_there in one.places.items():
            cp.add(stays == other.places.get(machine, 0)).only_enforce_if(is_there)
        for first, second, in_this_order in ((one, other, one_first), (other, one, ~one_first)):
            if second.held_from is not second.start:
                cp.add(second.held_from >= first.end).only_enforce_if(same_copy, in_this_order)
            for move, if_so in _moves(variables, second):
                cp.add(second.start >= first.end + move - move * stays).only_enforce_if(
                    same_copy, in_this_order, *if_so
                )


def _moves(variables: Variables, use: _ToolUse) -> list[tuple[int, list[IntVar]]]:
    """How long it takes to bring a tool to a use, with the conditions under which it takes so long."""
    machines = variables.model.machines
    moves = [(machines[name].move_seconds // variables.step, [is_there]) for name, is_there in use.places.items()]
    return [(moves[0][0], [])] if len({steps for steps, _ in moves}) == 1 else moves
