"""Sums the samples up for each order, or says why there are none."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from plantsched.app.engine.chances.people import NotSimulated
from plantsched.app.engine.chances.replay import Replay
from plantsched.app.engine.chances.runs import runs_of
from plantsched.app.engine.registry import SHOPS
from plantsched.app.model.model import Model
from plantsched.app.planning.faults import listing
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.rules import AnyWeek, job_ends
from plantsched.app.planning.schedule import Operation
from plantsched.app.shops.on_model import ShopOnModel

SAMPLES = 200  # a chance is then off by 3.5 points at most, as a standard error
MOST_OPERATIONS = 5_000  # more would add seconds to each outlook
_FIRM_SHARE = 0.9


class Chance(NamedTuple):
    on_time: float | None = None  # None with no due date
    firm_end: int | None = None  # None beyond the horizon


class Chances(NamedTuple):
    of_job: dict[str, Chance]
    why_lacking: str | None = None


def chances(week: AnyWeek, operations: Sequence[Operation]) -> Chances:
    """`operations` are the outlook's: the frozen ones, and then the others in the order in which they were timed."""
    shop, spread = SHOPS[week.kind], week.problem.run_time_spread
    if not isinstance(shop, ShopOnModel):
        return Chances({}, f"a {week.kind} plant is not simulated")
    if spread is None:
        return Chances({}, "the plant has no run_time_spread; set it to the share by which runs vary, such as 0.2")
    if (count := sum(op.ends > 0 for op in operations)) > MOST_OPERATIONS:
        return Chances({}, f"{count:,} operations are to come, and at most {MOST_OPERATIONS:,} are simulated")
    try:
        return _simulated(shop.model(week), operations, spread)
    except NotSimulated as reason:
        return Chances({}, str(reason))


def _simulated(model: Model, operations: Sequence[Operation], spread: float) -> Chances:
    """An order gets no figures unless the sample without noise ends when the outlook says."""
    ends, found, astray = Replay(model, runs_of(model, operations), spread, SAMPLES).order_ends(), {}, []
    for job, expected in job_ends(operations).items():
        if ends[job][0] != expected:
            astray.append(job)
            continue
        samples, due = np.sort(ends[job][1:]), model.week.due.get(job)
        firm_end = max(expected, int(samples[round(_FIRM_SHARE * SAMPLES)]))
        on_time = None if due is None else round(float(np.mean(samples <= due)), 3)
        found[job] = Chance(on_time, firm_end if firm_end <= HORIZON else None)
    why = f"the simulation cannot follow how the work ahead of {listing(astray)} shares its setters or tools"
    return Chances(found, why if astray else None)
