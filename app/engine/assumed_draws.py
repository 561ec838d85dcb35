"""Draws that an earlier plan only assumed. They stay open to doubt until a report or the stock bears them out."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from plantsched.app.engine.carried import Carried
from plantsched.app.engine.facts import Facts
from plantsched.app.engine.supplied_work import has_produced
from plantsched.app.planning.week import AssumedDraw

AssumedDraws = dict[Carried, dict[str, AssumedDraw]]  # by work and material


def still_assumed(draws: Iterable[AssumedDraw], work: Sequence[Carried], facts: Facts) -> AssumedDraws:
    """The previous plan's `draws`, with its `work`, but for what the floor has reported or closed since."""
    waiting = defaultdict[object, list[AssumedDraw]](list)
    for draw in draws:
        waiting[draw.key, draw.starts].append(draw)
    reported = {item for fact in facts.every if has_produced(fact.step) for item in fact.planned}
    done = {job.id for job in facts.week.problem.jobs if job.is_done}
    found: AssumedDraws = {}
    for item in work if waiting else ():
        if item.old.started and not item.old.reported and item not in reported and item.op.job not in done:
            listed = waiting[item.old.key, item.old.starts]  # an order may have several operations that start together
            if own := {draw.material: draw for draw in reversed(listed)}:
                found[item] = own
                for draw in own.values():
                    listed.remove(draw)
    return found


def unshown_without(stale_stocks: Mapping[str, float], assumed: AssumedDraws) -> dict[str, float]:
    """By material: the draws that its stock does not show, other than these."""
    total = defaultdict[str, float](float)
    for draw in (draw for own in assumed.values() for draw in own.values()):
        total[draw.material] += draw.quantity
    return {
        name: max(0, drawn - total[name])
        for name, drawn in stale_stocks.items()
        if not (drawn and math.isclose(drawn, total[name]))
    }
