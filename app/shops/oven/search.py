"""`auto`: a construction, annealing on every thread, and a proof beside it where one is within reach."""

from functools import partial

from plantsched.app.shops.oven import subsets
from plantsched.app.shops.oven.arcflow import solve_flows
from plantsched.app.shops.oven.bound import lower_bound
from plantsched.app.shops.oven.flows import flows_of
from plantsched.app.shops.oven.incumbent import Incumbent
from plantsched.app.shops.oven.schedule import OvenWeek
from plantsched.app.shops.oven.stages import Annealer, no_room
from plantsched.app.shops.oven.starts import from_hint, start
from plantsched.app.shops.oven.tables import OvenRun, Tables
from plantsched.app.shops.shop import NoParameters

# Fractions of the budget.
_FIRST_LOOK = 0.05
_PROOF = 0.5
_TIES_FROM = 0.95
_TIES_AFTER_PROOF = 0.2


def auto(week: OvenWeek, run: OvenRun, _: NoParameters) -> None:
    best = start(Tables(week), run)
    run.together(*(partial(_work, best, thread) for thread in range(run.threads)))


def _work(best: Incumbent, thread: int) -> None:
    tables, run, annealer = best.tables, best.run, Annealer(best, thread)
    if thread == 0:
        run.raise_bound(lower_bound(tables, run))
    annealer.find_room(_FIRST_LOOK)
    if run.hint and best.complete:
        annealer.mend(from_hint(tables, run), run.fraction + _FIRST_LOOK)
    if best.complete:
        annealer.first_look(run.fraction + _FIRST_LOOK)
    if thread == 0 and not run.proved and not run.stopped:
        _try_to_prove(best)
    annealer.find_room(1)
    if best.complete:
        annealer.improve(_TIES_FROM)
        annealer.break_ties(min(1, run.fraction + _TIES_AFTER_PROOF))


def _try_to_prove(best: Incumbent) -> None:
    if subsets.is_small(best.tables):
        if subsets.prove(best, _PROOF) and not best.complete:
            raise no_room(best)
    elif flows := best.tables.week.derived(flows_of):
        solve_flows(best, flows, workers=1, share=_PROOF)
