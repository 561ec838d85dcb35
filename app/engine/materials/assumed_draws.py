"""Draws that an earlier plan only assumed. They stay open to doubt until a report or the stock bears them out."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from plantsched.app.engine.carried import Carried
from plantsched.app.engine.facts import Facts
from plantsched.app.engine.materials.supplied_work import has_produced
from plantsched.app.planning.problem import Job
from plantsched.app.planning.schedule import step_of
from plantsched.app.planning.week import AssumedDraw, part_key

AssumedDraws = dict[Carried, dict[str, AssumedDraw]]  # by work and material


def still_assumed(
    draws: Iterable[AssumedDraw], work: Sequence[Carried], facts: Facts, done: Collection[str]
) -> AssumedDraws:
    """The previous plan's `draws`, with its `work`, but for what the floor has reported since, or is `done`."""
    waiting = defaultdict[object, list[AssumedDraw]](list)
    for draw in draws:
        waiting[draw.key, draw.starts].append(draw)
    reported = {item for fact in facts.every if has_produced(fact.step) for item in fact.planned}
    found: AssumedDraws = {}
    for item in work if waiting else ():
        if item.old.started and not item.old.reported and item not in reported and item.op.job not in done:
            listed = waiting[item.old.key, item.old.starts]  # an order may have several operations that start together
            if own := {draw.material: draw for draw in reversed(listed)}:
                found[item] = own
                for draw in own.values():
                    listed.remove(draw)
    return found


def is_taken_back(draw: AssumedDraw, open_jobs: Mapping[str, Job], facts: Facts) -> bool:
    """Whether an order is still open, and nothing says any longer that the work of a reported draw has started."""
    job, part = draw.key
    if job not in open_jobs or step_of(draw.key) not in (None, *map(str, open_jobs[job].follows())):
        return False  # a finished order or step may just leave an export
    progress = facts.progress.get(job)
    if progress is None:
        return not open_jobs[job].quantity_done
    own = (step for step in progress.parts if progress.order.is_shared_out or part_key(step.part) == (part or ""))
    begun = [bool(step.good or step.is_missed_scan or has_produced(step)) for step in own]
    return bool(begun) and not any(begun)


def as_assumed(draws: Iterable[AssumedDraw], work: Sequence[Carried]) -> list[AssumedDraw]:
    """Draws whose reports are taken back, each at the start of its work if that is assumed to have begun instead."""
    starts = {item.old.key: item.old.starts for item in work if item.old.started and not item.old.reported}
    return [draw.model_copy(update={"starts": starts[draw.key]}) for draw in draws if draw.key in starts]


def unshown_without(stale_stocks: Mapping[str, float], draws: Iterable[AssumedDraw]) -> dict[str, float]:
    """By material: the draws that its stock does not show, other than these."""
    total = defaultdict[str, float](float)
    for draw in draws:
        total[draw.material] += draw.quantity
    return {
        name: max(0, drawn - total[name])
        for name, drawn in stale_stocks.items()
        if not (drawn and math.isclose(drawn, total[name]))
    }
