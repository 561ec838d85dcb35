"""What the previous schedule did with each task, so that an order that stays can keep its people too."""

from collections.abc import Mapping
from itertools import combinations

from plantsched.app.model.checker.auditing import check
from plantsched.app.model.checker.operators import operator_violations
from plantsched.app.model.model import Model
from plantsched.app.planning.audit import MISSING
from plantsched.app.planning.calendar import length, subtract
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.records import NONE, Table, table_of
from plantsched.app.solvers.decoding.backlog import Backlog, OpenTask, Place
from plantsched.app.solvers.serial.arrays import Setter, Stint, Wants, Way


def way_at(
    backlog: Backlog, wants: Table[Wants], ways: Table[Way], task: OpenTask, places: Mapping[OpenTask, Place]
) -> int:
    """A task's way on the machine of its place, and if possible with that of its partner's. NONE if it has none."""
    second = places[task.partner].machine if task.partner and task.partner in places else NONE
    own = range(first := wants[task.number].first_way, first + wants[task.number].way_count)
    there = (way for way in own if backlog.modes[ways[way].mode].machine == places[task].machine)
    return max(there, key=lambda way: backlog.modes[ways[way].second_mode].machine == second, default=NONE)


def note_earlier_work(backlog: Backlog, wants: Table[Wants], ways: Table[Way], setters: Table[Setter]) -> Table[Stint]:
    """Fill in each task's earlier way and setter, and give the stints that `wants` then points to."""
    model, stints = backlog.model, list[Stint]()
    places = {task: task.was for task in backlog.tasks if task.was}
    operations = {(op.key, op.starts): op for op in model.week.earlier}
    changed_over = {(op.machines, op.starts): op for op in model.week.earlier if op.setup}
    crews = {crew.id: number for number, crew in enumerate(backlog.crews)}
    for task, place in places.items():
        own, op = wants[task.number], operations.get((task.source.key, place.start))
        own.was_way = way_at(backlog, wants, ways, task, places)
        if own.was_way == NONE or op is None:
            continue
        way = ways[own.was_way]
        if (leader := changed_over.get((op.machines, op.starts))) and leader.setup and leader.setup_crew in crews:
            able = range(way.first_setter, way.first_setter + way.setter_count)
            own.was_setter = next((one for one in able if setters[one].crew == crews[leader.setup_crew]), NONE)
            own.was_set_up = leader.setup[1]
        if way.attention and _is_still_well_staffed(model, op, way.seconds):
            own.first_stint, own.stint_count = len(stints), len(op.staffing)
            stints += [
                Stint(crew=crews[pool.id], segment=0, task=task.number, attention=attention, start=start, end=end)
                for pool, attention, (start, end) in model.stints_of(op)
            ]
    return table_of(Stint, stints)


def _is_still_well_staffed(model: Model, op: Operation, seconds: int) -> bool:
    """For as long as it now takes. The decoder looks at each stint alone, so no crew may have two at once."""
    pairs = combinations(op.staffing, 2)
    return (
        op.starts >= 0
        and length([op.span]) - length(subtract([op.span], (row.span for row in op.staffing))) == seconds
        and not any(
            one.crew == other.crew and one.starts < other.ends and other.starts < one.ends for one, other in pairs
        )
        and not any(operator_violations(model, [op]))
    )


def disturbed_orders(model: Model) -> set[str]:
    """Those that break a rule where the previous schedule has them."""
    violations = check(model, [*model.week.frozen, *model.week.earlier]).audit.violations
    return {job for violation in violations if violation.rule != MISSING for job in violation.jobs}
