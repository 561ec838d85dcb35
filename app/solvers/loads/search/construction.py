"""Plans for `auto` and `exact` to start from."""

from collections.abc import Iterator

import numpy as np

from plantsched.app.model.checker.auditing import check
from plantsched.app.model.dispatching import dispatch
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.records import NONE, Records
from plantsched.app.search.run import Run
from plantsched.app.solvers.loads.search.linking import retimed
from plantsched.app.solvers.loads.timing.arrays import OvenArrays, load_keys, merged, unplaced
from plantsched.app.solvers.loads.timing.decoder import first_fit, plan_of
from plantsched.app.solvers.loads.timing.ranking import BestPlan

_SHARE = 0.1  # of the budget, at most
_WAITING_SHARES = (0, 0.1, 0.2, 0.4, 0.7)  # of the jobs, put last; the more overloaded the week, the more should wait
_WAVE_LOADS = (16, 4, 64, np.inf)  # loads of each oven in a wave; longer waves fill better, and keep dates worse


def first_plans(arrays: OvenArrays, run: Run[Operation]) -> BestPlan:
    """Offer the earlier schedule, repaired, and the constructions. The first comes even if the budget is spent."""
    best = BestPlan(arrays, run)
    if run.hint:
        best.consider(from_hint(arrays, run))
    for plan in constructions(arrays):
        best.consider(retimed(arrays, plan))
        run.count(1)
        if run.stopped or run.fraction > _SHARE:
            break
    if not best.complete:  # first fit does not look at deadlines, or at the changeovers of pinned loads
        placements = dispatch(arrays.model, "edd")
        if all(placement.end <= HORIZON for placement in placements):
            best.consider(retimed(arrays, arrays.lots_of(map(arrays.model.write, placements))))
    return best


def constructions(arrays: OvenArrays) -> Iterator[Records]:
    """Jobs go in waves by their dates, and within a wave the longest go first, so that like lengths share a load.

    In an overloaded week, those that are worth least for their room wait until the end.
    """
    fit, jobs = first_fit(arrays, keeps_times=True), arrays.jobs[arrays.unpinned]
    dates = jobs["release"] if arrays.by_makespan else np.maximum(jobs["release"] + jobs["seconds"], jobs["due"])
    by_date = np.argsort(
        np.argsort(np.minimum(dates, jobs["deadline"]) if arrays.has_deadlines else dates, kind="stable")
    )
    urgency = arrays.priority[arrays.unpinned] / (jobs["units"] * jobs["size"] * jobs["seconds"])
    worth = np.argsort(np.argsort(urgency))
    per_load = arrays.rooms.sum() / (arrays.jobs["units"] * arrays.jobs["size"]).mean()
    if arrays.has_quantities and not arrays.by_makespan:  # orders differ widely in their work: Smith's rule may do best
        yield plan_of(fit, arrays.unpinned[np.argsort(-urgency * (jobs["due"] < NEVER), kind="stable")])
    for waiting in (0,) if arrays.by_makespan else _WAITING_SHARES:
        for loads_in_wave in _WAVE_LOADS:
            waves = by_date // max(1, loads_in_wave * per_load)
            order = np.lexsort((-jobs["size"], -jobs["seconds"], waves, worth < waiting * len(jobs)))
            yield plan_of(fit, arrays.unpinned[order])


def from_hint(arrays: OvenArrays, run: Run[Operation]) -> Records:
    """Keep the hinted loads in their order, none sooner than before, as far as today's rules allow. Then the rest."""
    lots = _hinted_lots(arrays, run)
    jobs, known = arrays.jobs[lots["job"]], lots["oven"] != NONE
    keys = np.where(known, load_keys(lots), np.iinfo(np.int64).max)
    jobs["units"] = lots["quantity"]
    jobs["family"] = np.unique(np.column_stack([keys, jobs["family"]]), axis=0, return_inverse=True)[1].ravel()
    jobs["choice"][known] = lots["oven"][known]
    jobs["release"][known] = np.maximum(jobs["release"], lots["start"])[known]
    plan = retimed(arrays, plan_of(first_fit(arrays, jobs), np.lexsort((jobs["due"], keys))))
    hinted, model = arrays.lots_of(run.hint), arrays.model
    if hinted["quantity"].sum() != plan["quantity"].sum() or np.array_equal(hinted, plan):
        return plan
    # First fit lets no other job into a pinned load, so it may change a schedule that is still sound.
    return plan if check(model, [*model.week.frozen, *run.hint]).audit.violations else hinted


def _hinted_lots(arrays: OvenArrays, run: Run[Operation]) -> Records:
    """Share the units outside pinned loads out among the hinted lots, earliest first. Those left over are unplaced."""
    hint, left = arrays.lots_of(run.hint), arrays.waiting.copy()
    usable = np.zeros(len(hint), dtype=np.bool_)
    for oven in np.unique(hint["oven"]):
        usable |= (hint["oven"] == oven) & arrays.able(oven)[hint["job"]]
    pins = arrays.jobs["pin_start"][hint["job"]]
    hint = hint[usable & ((pins == NONE) | (hint["start"] != pins))]
    for row, (job, quantity) in enumerate(hint[["job", "quantity"]].tolist()):
        hint["quantity"][row] = units = min(quantity, left[job])
        left[job] -= units
    lots = np.concatenate([hint, unplaced(arrays.jobs["job"], left)])
    return merged(lots[lots["quantity"] > 0])
