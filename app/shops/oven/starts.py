"""Plans for `auto` and `exact` to start from."""

from collections.abc import Iterator

import numpy as np

from plantsched.app.shops.oven.decoder import first_fit, plan_of
from plantsched.app.shops.oven.incumbent import Incumbent
from plantsched.app.shops.oven.tables import NONE, OvenRun, Records, Tables, load_keys

_SHARE = 0.1  # of the budget, at most


def start(tables: Tables, run: OvenRun) -> Incumbent:
    """The first plan is offered even if the budget is spent."""
    best = Incumbent(tables, run)
    if run.hint:
        best.offer(from_hint(tables, run))
    for plan in constructions(tables):
        best.offer(plan)
        run.count(1)
        if run.stopped or run.fraction > _SHARE:
            break
    return best


def constructions(tables: Tables) -> Iterator[Records]:
    """Jobs go in waves by their dates, and within a wave the longest go first, so that like lengths share a load.

    In an overloaded week, those that are worth least for their room wait until the end.
    """
    fit, jobs = first_fit(tables, tidy=True), tables.jobs[tables.unpinned]
    dates = jobs["release"] if tables.by_makespan else np.maximum(jobs["release"] + jobs["seconds"], jobs["due"])
    by_date = np.argsort(np.argsort(dates, kind="stable"))
    worth = np.argsort(np.argsort(tables.priority[tables.unpinned] / (jobs["size"] * jobs["seconds"])))
    per_load = tables.rooms.sum() / tables.jobs["size"].mean()
    for waiting in (0,) if tables.by_makespan else (0, 0.1, 0.2, 0.4, 0.7):
        for loads_in_wave in (16, 4, 64, np.inf):
            waves = by_date // max(1, loads_in_wave * per_load)
            order = np.lexsort((-jobs["size"], -jobs["seconds"], waves, worth < waiting * len(jobs)))
            yield plan_of(fit, tables.unpinned[order])


def from_hint(tables: Tables, run: OvenRun) -> Records:
    """The hinted loads in their order, none sooner than before, as far as today's rules allow. Then all other jobs."""
    hint, jobs = tables.places_of(run.hint), tables.jobs.copy()
    known = np.zeros(len(jobs), dtype=np.bool_)
    for oven in np.unique(hint["oven"][hint["oven"] != NONE]):
        known |= (hint["oven"] == oven) & tables.able(oven)
    keys = np.where(known, load_keys(hint), np.iinfo(np.int64).max)
    jobs["family"] = np.unique(np.column_stack([keys, jobs["family"]]), axis=0, return_inverse=True)[1].ravel()
    jobs["pin_oven"][known] = hint["oven"][known]
    jobs["release"][known] = np.maximum(jobs["release"], hint["start"])[known]
    order = np.lexsort((jobs["due"][tables.unpinned], keys[tables.unpinned]))
    return plan_of(first_fit(tables)._replace(jobs=jobs), tables.unpinned[order])
