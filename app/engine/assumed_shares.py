"""Holds the lots and loads that are only assumed to have run against the floor's counts."""

import math
from collections import defaultdict
from collections.abc import Sequence

from plantsched.app.engine.carried import Carried, Previous
from plantsched.app.engine.closed_time import planned_again
from plantsched.app.engine.facts import Facts
from plantsched.app.ledger.remarks import work_name


def within_their_supply(
    kept: Sequence[Carried], facts: Facts, previous: Previous, warnings: list[str]
) -> list[Carried]:
    """The frozen work, less the units in loads that the steps before them have not passed on. The first loads stay."""
    loaded, dropped = defaultdict(list), set()
    for item in (item for item in kept if item.op.units is not None):
        loaded[item.op.job, item.op.stage].append(item)
    for (job, part), items in loaded.items():
        steps = facts.progress[job].steps if job in facts.progress else ()
        step = next((one for one in steps if one.part == part and one.is_in_loads), None)
        if step is None or step.required >= step.whole:
            continue
        room = math.ceil(round(step.in_no_reported_load(previous.week.made_apart(job, part)), 6))
        if (units := sum(item.op.units or 0 for item in items)) > room:
            fact = f"{work_name(job, 'step', part)} is given only {step.required:.12g}"
            warnings.append(f"{fact}, so its frozen loads with no report hold {room}, not {units}")
        for item in items:
            if room < 1:
                item.is_behind = True  # it has drawn nothing, and left nothing on its machine
                dropped.add(item)
            elif room < (item.op.units or 0):
                item.op = item.op.with_units(room)
            room -= item.op.units or 0
    return [item for item in kept if item not in dropped]


def within_the_counts(kept: Sequence[Carried], facts: Facts, previous: Previous, warnings: list[str]) -> list[Carried]:
    """The frozen work, less the units that a later count has no room for, and less what follows those.

    A total of the reported lots or loads alone may be that of a floor which counts no others, so it takes nothing away.
    """
    assumed, dropped, unfinished = defaultdict(list), set(), set[object]()
    for item in kept:
        if item.op.units is not None and item.op.ends <= 0 and item.op.job in facts.progress:
            assumed[item.op.job, item.op.stage].append(item)
    shared = ((job, *one) for job, progress in facts.progress.items() for one in progress.shared_out())
    for job, step, good, shares in shared if assumed else ():
        items, runs = assumed[job, step], [one.run for one in shares if one.run]
        counts = (run.reported_at for run in runs if run.is_counted and run.reported_at is not None)
        if (counted_at := max(map(facts.week.clock.seconds, counts), default=None)) is None:
            continue
        ended = [item for item in items if item.op.ends <= counted_at]
        units = sum(item.op.units or 0 for item in ended)
        room = good - sum(one.good for one in shares) - previous.week.made_apart(job, step)
        if room > 0 and (yields := shares[0].yields) < 1:  # a count is of whole good pieces
            room = math.ceil((room + 1) / yields) - 1
        if room >= units or not units:
            continue
        name = work_name(job, "step", step)
        fact = f"{name} has {units} in lots or loads that were to end before its last count, and have no report"
        if room <= 0:
            warnings.append(f"{fact}; that count leaves them out, but they are assumed to be made, so report them")
            continue
        warnings.append(f"{fact}; that count has room for {room:.12g} of them, and the others are planned again")
        for item in ended:
            if room < 1:
                dropped.add(item)
            elif room < (item.op.units or 0):
                item.op = item.op.with_units(int(room))
            room -= item.op.units or 0
        unfinished.update(ended[0].op.names)
    for item in kept if unfinished else ():
        if not unfinished.isdisjoint(item.op.awaits):
            warnings.append(planned_again(item.op, "it waits for units that are planned again"))
            dropped.add(item)
            unfinished.update(item.op.names)
    return [item for item in kept if item not in dropped]
