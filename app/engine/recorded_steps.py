"""What an ERP's new counts and statuses say of the other work that the previous plan had on their machines."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from plantsched.app.engine.assumed import AssumedWork
from plantsched.app.engine.carried import Carried, Previous
from plantsched.app.engine.facts import ENOUGH_OF_ITS_TIME, Fact, Facts, takes_its_time
from plantsched.app.engine.overruled import lacks_its_step, may_run_there
from plantsched.app.planning.calendar import NEVER, length, subtract
from plantsched.app.planning.problem import Job, Problem
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.week import part_key
from plantsched.app.shops.shop import AnyShop


class Recorded(NamedTuple):
    counted: set[Carried]  # its record has a new count, which leaves units to make
    crowded_out: set[Carried]  # it is only assumed, and steps that are ahead of the plan have had its machine's time


def recorded_steps(
    shop: AnyShop,
    problem: Problem,
    week: AnyWeek,
    previous: Previous | None,
    work: Sequence[Carried],
    facts: Facts,
    assumed: AssumedWork,
) -> Recorded:
    """`work` is the planned work of which the floor has reported nothing."""
    work = [item for item in work if item.op.job not in week.job or not lacks_its_step(week, item.op)]
    found = Recorded({item for item in work if assumed.has_a_new_count(item.op)}, set())
    if previous is None or problem.progress != "assumed":
        return found
    elapsed, jobs = week.clock.epoch - previous.week.clock.epoch, {job.id: job for job in problem.jobs}
    lanes, ahead = defaultdict[str, list[Carried]](list), defaultdict[str, int](int)
    for item in work:
        op, job = item.op, jobs.get(item.op.job)
        if op.machine not in week.machine or takes_its_time(week, op):
            continue
        if op.starts < 0:
            lanes[op.machine].append(item)
        is_counted = item in found.counted and may_run_there(shop, week, op)
        if op.ends > 0 and (is_counted or (job and _is_through(shop, job, item, previous, facts))):
            left = assumed.by_its_count(op) if is_counted else 0
            ahead[op.machine] += max(0, _seconds_within(item, elapsed, NEVER) - left)
    for machine, seconds in ahead.items():
        planned = sum(_seconds_within(item, 0, elapsed) for item in lanes[machine])
        planned += sum(_since(fact, -elapsed) for fact in facts.every if fact.step.run and fact.op.machine == machine)
        idle = facts.week.calendar(machine).open_between(-elapsed, 0) - planned
        unproven = [one for one in lanes[machine] if one not in found.counted and _is_open(week, facts, one)]
        found.crowded_out.update(_without_time(unproven, seconds - max(0, idle), elapsed))
    return found


def _is_open(week: AnyWeek, facts: Facts, item: Carried) -> bool:
    return item.op.job in week.job and facts.left.get(item.op.job, {}).get(part_key(item.op.lot_or_part)) != 0


def _is_through(shop: AnyShop, job: Job, item: Carried, previous: Previous, facts: Facts) -> bool:
    """By the step's own record. An order that is only closed need not have been made."""
    if job.id not in facts.progress:
        before = previous.week.job.get(job.id)
        return job.is_done and not job.actuals and before is not None and shop.says_how_far(before, item.op.part)
    order = facts.progress[job.id].order
    step = next((step for step in facts.progress[job.id].steps if step.part == item.op.part), None)
    stage = order.stages.get(item.op.part)
    return bool(step and stage and not step.left and (stage.status == "done" or stage.quantity_done))


def _seconds_within(item: Carried, start: int, end: int) -> int:
    """On the previous plan's clock."""
    return length(subtract(item.old.stretches, [(-NEVER, start), (end, NEVER)]))


def _since(fact: Fact, moment: int) -> int:
    """What reported work has run from then to the plan's start."""
    return length(subtract(fact.op.stretches, [(-NEVER, moment), (0, NEVER)]))


def _without_time(unproven: Sequence[Carried], lacking: int, elapsed: int) -> Iterator[Carried]:
    """The last work on a machine gives way first."""
    for item in reversed(unproven):
        seconds = _seconds_within(item, 0, elapsed)
        if lacking <= (1 - ENOUGH_OF_ITS_TIME) * seconds:
            return
        lacking -= seconds
        if seconds:
            yield item
