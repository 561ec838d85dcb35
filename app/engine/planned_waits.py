"""Work that a plan starts later than it could, say to leave it unmoved. The outlook keeps such a wait."""

from collections.abc import Iterator, Sequence

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.work_to_come import retimed
from plantsched.app.planning.actuals import PartName, stage_of
from plantsched.app.planning.clock import from_minutes
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation
from plantsched.app.planning.week import Inheritance, Week

_Name = tuple[str, PartName]


def as_the_floor_will_run_it(week: AnyWeek, published: Previous) -> list[Operation]:
    """The work to come, timed again. What waited in the published plan for no reason does not move up."""
    soonest = retimed(week)
    sooner = _sooner(soonest, week.earlier)
    after_a_gap = set(_after_a_gap(published) if sooner else ())
    if sooner.isdisjoint(after_a_gap):
        return soonest
    known, key = published.week.derived(_waits_found), tuple(op.starts for op in published.schedule.operations)
    if key not in known:
        known[key] = _waiting_for_no_reason(published, after_a_gap)
    waiting = {(job, part) for job, part in known[key] if job in week.job and not week.job[job].pin_of(stage_of(part))}
    return soonest if sooner.isdisjoint(waiting) else retimed(week, waiting)


def _waits_found(_: AnyWeek) -> dict[tuple[int, ...], set[_Name]]:
    """For each plan of a week, by its starts. A published plan is asked for its outlook again and again."""
    return {}


def _waiting_for_no_reason(published: Previous, after_a_gap: set[_Name]) -> set[_Name]:
    """Of that work, what has to be held for the plan to come out as it is when it is timed again unchanged."""
    then, work = published.week, [op for op in published.schedule.operations if not op.frozen]
    inherited = (then.inherited or Inheritance[Operation]()).model_copy(update={"earlier": work, "retimed": []})
    week = Week(then.given, inherited)
    waiting = after_a_gap & _sooner(retimed(week), work)
    # Work that is held leaves people or tools to other work, which may then move up in its place.
    return after_a_gap if waiting and _sooner(retimed(week, waiting), work) else waiting


def _sooner(operations: Sequence[Operation], planned: Sequence[Operation]) -> set[_Name]:
    starts = {(op.job, op.lot_or_part): op.starts for op in reversed(planned)}
    return {(op.job, op.lot_or_part) for op in operations if op.starts < starts.get((op.job, op.lot_or_part), 0)}


def _after_a_gap(published: Previous) -> Iterator[_Name]:
    """The work whose machine stands open and idle before it, although what feeds it is through."""
    week, free, ends = published.week, dict[str, int](), dict[_Name, int]()
    minutes = {(one.machine, one.span): sum(task.minutes for task in one.tasks) for one in published.schedule.setups}
    for op in sorted(published.schedule.operations, key=lambda op: op.starts):
        if not op.frozen:
            fed = (ends.get((job, part), 0) + wait for job, part, wait in SHOPS[week.kind].feeders(week, op))
            ready, calendar = max([0, *(free.get(machine, 0) for machine in op.machines)]), week.calendar(*op.machines)
            changeover = from_minutes(minutes.get((op.machine, op.setup), 0)) if op.setup else 0
            if calendar.next_open(max([calendar.finish(ready, changeover), *fed])) < op.starts:
                yield op.job, op.lot_or_part
        free |= dict.fromkeys(op.machines, op.ends)
        ends[op.job, op.lot_or_part] = op.ends
