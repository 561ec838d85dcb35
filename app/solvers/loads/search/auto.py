"""`auto`: a construction, annealing on every thread, and a proof beside it where one is within reach."""

from functools import partial

from plantsched.app.model.model import Model
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.run import Run
from plantsched.app.solvers.cpsat.conflicts import explain, refute_dates
from plantsched.app.solvers.cpsat.solver import CpSat
from plantsched.app.solvers.loads.bound import lower_bound
from plantsched.app.solvers.loads.exact import graphs, subsets
from plantsched.app.solvers.loads.exact.arcflow import solve_flows
from plantsched.app.solvers.loads.search.construction import first_plans, from_hint
from plantsched.app.solvers.loads.search.stages import Stages
from plantsched.app.solvers.loads.timing.arrays import OvenArrays
from plantsched.app.solvers.loads.timing.ranking import BestPlan

# Shares of the budget. What one stage takes is lost to the annealing of the objective.
_FIRST_LOOK = 0.05  # the most for each brief round before a proof
_PROOF = 0.5  # the most for a proof, on one thread
_TIES_FROM = 0.95  # where the tie-breakers take over
_TIES_AFTER_PROOF = 0.2  # the most for them, if the objective is settled sooner
_EXACT_PROOF = 0.95  # for the proof of `exact`

_FEW_UNITS = 12  # up to which CP-SAT has a fair chance of a proof that the sets of jobs cannot give


def solve(model: Model, run: Run[Operation]) -> None:
    best = first_plans(OvenArrays(model), run)
    run.together(*(partial(_work, best, thread) for thread in range(run.threads)))


def prove(model: Model, run: Run[Operation]) -> None:
    """The method `exact`: first plans, CP-SAT on all threads, and a turn for the tie-breakers."""
    best = first_plans(OvenArrays(model), run)
    run.raise_bound(lower_bound(best.arrays, run))
    if not best.complete:
        refute_dates(model, run, best.misplaced)
    if not run.proved and not run.stopped:
        if graphs.accepts(model):
            solve_flows(best, run.threads, _EXACT_PROOF)
        else:
            CpSat(model, run, run.threads, best.adopt).improve(_EXACT_PROOF)
    Stages(best, 0).break_ties(1)


def _work(best: BestPlan, thread: int) -> None:
    arrays, run, stages = best.arrays, best.run, Stages(best, thread)
    if thread == 0:
        run.raise_bound(lower_bound(arrays, run))
    if run.hint:
        stages.repair(from_hint(arrays, run), run.fraction + _FIRST_LOOK)
    stages.mend(run.fraction + _FIRST_LOOK)
    if best.complete:
        stages.first_look(run.fraction + _FIRST_LOOK)
    if thread == 0 and not run.proved and not run.stopped:
        _try_to_prove(best)
    stages.mend(1)
    if best.complete:
        stages.improve(_TIES_FROM)
        stages.break_ties(min(1, run.fraction + _TIES_AFTER_PROOF))


def _try_to_prove(best: BestPlan) -> None:
    model = best.arrays.model
    if not best.complete:
        refute_dates(model, best.run, best.misplaced)
    if subsets.accepts(model):
        if subsets.prove(best, _PROOF) and not best.complete:
            raise explain(model, best.run)
    elif graphs.accepts(model):
        solve_flows(best, workers=1, share=_PROOF)
    elif best.arrays.jobs["units"].sum() <= _FEW_UNITS:
        CpSat(model, best.run, adopt=best.adopt).improve(_PROOF)
