"""The unknowns of a formulation. Times are in steps after the plan's start, and a step is `Variables.step` seconds."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from ortools.sat.python.cp_model import CpModel, IntervalVar, IntVar, LinearExprT

from plantsched.app.model.demands import Pool
from plantsched.app.model.tasks import Task
from plantsched.app.planning.calendar import Stretch
from plantsched.app.solvers.cpsat.open_time import OpenTime
from plantsched.app.solvers.cpsat.outline import Abandoned, Outline, TimedMode


class Changeover(NamedTuple):
    """The part on a unit's own machine lies between the first two moments, and that on its second between the last."""

    begins: IntVar
    second_begins: IntVar
    done: IntVar


class Spell(NamedTuple):
    start: IntVar
    length: IntVar
    end: IntVar


Team = dict[Pool, int | IntVar]  # what each crew gives; empty if people are matched to the run afterwards


class StaffedSpell(NamedTuple):
    """A part of a run in which it advances whenever its calendar is open."""

    span: Spell
    is_taken: IntVar
    team: Team
    grain: int  # the attention that the team's amounts count in


@dataclass(eq=False)
class Unit:
    """One unit of a task; most tasks have just one. A unit that leads a load stands for the whole load."""

    task: Task
    latest: int  # when it ends at the latest
    start: IntVar
    length: IntVar  # pauses included
    end: IntVar
    modes: dict[TimedMode, IntVar]
    on: dict[str, IntVar]  # by machine: it is its own
    on_second: dict[str, IntVar]

    # `loads` sets these for the machines that run loads.
    leads: dict[str, IntVar]  # by machine: it runs there, and not in another unit's load
    run_steps: dict[str, int | IntVar]  # by machine: how long it is worked on, if it leads there
    joiners: dict["Unit", IntVar] = field(default_factory=dict)  # those that may be in its load
    leaders: dict["Unit", IntVar] = field(default_factory=dict)  # those whose load it may be in

    # `setups` sets these.
    setup_steps: int | IntVar = 0  # the part of its changeover that is its `Task.setup`, or its load's
    shares_setup: dict[str, IntVar] = field(default_factory=dict)  # by machine: it directly follows a lot of its step

    # `machines` sets these.
    own_steps: list[LinearExprT] = field(default_factory=list)  # of its changeover: a term for each that may precede it
    second_steps: int | IntVar = 0
    least_change: dict[tuple[str, bool], int] = field(default_factory=dict)  # by machine, and whether as its second
    change_costs: list[tuple[float, IntVar]] = field(default_factory=list)
    changeover: Changeover | None = None  # only where it matters when that is done
    setters: dict[Pool, IntVar] = field(default_factory=dict)  # which of them does it
    # By whether it is the co-die: the arcs on which a named crew fits a die, each with the steps that this takes.
    fittings: dict[bool, list[tuple[int, IntVar]]] = field(default_factory=dict)

    spells: list[StaffedSpell] = field(default_factory=list)  # `operators` sets these

    @property
    def changeover_steps(self) -> LinearExprT:
        return sum(self.own_steps, self.setup_steps + self.second_steps)


class Variables:
    """`latest` has the moment, in seconds, by which each order ends. `until` says when to give up building."""

    def __init__(
        self, outline: Outline, latest: dict[str, int], step: int, until: Callable[[], bool], lenient: bool
    ) -> None:
        self.lenient = lenient  # a rule that cannot be stated exactly lets too much pass, and not too little
        self.may_be_unsound = False  # as a result of that, a solution may lack people or pieces
        self.outline, self.model, self.step, self._until = outline, outline.model, step, until
        self.cp = CpModel()
        self.open_time = OpenTime(self.cp, step)
        self.latest = {job: moment // step for job, moment in latest.items()}
        self.of_task = {task: [self._unit(task) for _ in range(count)] for task, count in outline.units.items()}
        self.units = [unit for units in self.of_task.values() for unit in units]
        self.lending: list[Pool] = []  # setters who can do other work while a changeover pauses
        self.order_end: dict[str, IntVar] = {}  # of its work that is not frozen
        self.is_restricted = False  # some plan that keeps the rules may be no solution, so nothing is proved

    def stop_if_asked(self) -> None:
        if self._until():
            raise Abandoned

    def up_to(self, most: int) -> IntVar:
        return self.cp.new_int_var(0, most, "")

    def flag(self) -> IntVar:
        return self.cp.new_bool_var("")

    def share(self, uses: list[IntervalVar], taken: list[Stretch], size: int) -> None:
        """No more than `size` are in use at once. Work that is fixed may have `taken` more, and then leaves none."""
        taken = [(max(0, start) // self.step, end // self.step) for start, end in taken if end > 0]
        edges, size = sorted({edge for span in taken for edge in span}), min(size, len(uses) + len(taken))
        busy = [self.cp.new_fixed_size_interval_var(start, end - start, "") for start, end in pairwise(edges)]
        demands = [min(size, sum(start <= edge < end for start, end in taken)) for edge in edges[:-1]]
        self.cp.add_cumulative([*busy, *uses], [*demands, *[1] * len(uses)], size)

    def _unit(self, task: Task) -> Unit:
        self.stop_if_asked()
        latest, modes = self.latest[task.job], {mode: self.flag() for mode in self.outline.modes[task]}
        start, length, end = (self.up_to(latest) for _ in range(3))
        self.cp.add_exactly_one(modes.values())
        self.cp.add(end == start + length)
        on, on_second = self._by_machine(modes, 0), self._by_machine(modes, 1)
        steps: dict[str, int | IntVar] = {machine: task.seconds[machine] // self.step for machine in on}
        return Unit(task, latest, start, length, end, modes, on, on_second, dict(on), steps)

    def _by_machine(self, modes: dict[TimedMode, IntVar], index: int) -> dict[str, IntVar]:
        """For each machine that some mode has in this place: whether one of those modes is taken."""
        having, found = defaultdict(list), {}
        for mode, taken in modes.items():
            for machine in mode.machines[index : index + 1]:
                having[machine].append(taken)
        for machine, literals in having.items():
            found[machine] = literals[0] if len(literals) == 1 else self.flag()
            if len(literals) > 1:
                self.cp.add(found[machine] == sum(literals))
        return found
