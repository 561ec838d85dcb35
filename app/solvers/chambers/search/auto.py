"""`auto`: first plans, then on every thread the search for the objective and a turn for the tie-breakers."""

from functools import partial

from plantsched.app.model.model import Model
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.run import Run
from plantsched.app.solvers.chambers.search.construction import first_plans
from plantsched.app.solvers.chambers.search.stages import Stages
from plantsched.app.solvers.cpsat.conflicts import refute_dates
from plantsched.app.solvers.cpsat.solver import CpSat

_SMALL_WEEK = 16  # castings, up to which CP-SAT has a fair chance of a proof
_MOVES_BEFORE_PROOF = 20_000  # for each casting; a better plan to beat shortens the proof
_PROOF_SHARE = 0.5  # of what is then left of the budget
_REPAIR_SHARE = 0.1  # of the budget, to bring a replan back near the previous schedule

# The shares of the budget at which stages end.
_MEND_UNTIL = 0.05
_PROOF_FROM = 0.2
_OBJECTIVE_UNTIL = 0.9
_EXACT_UNTIL = 0.97  # the proof of `exact`


def solve(model: Model, run: Run[Operation]) -> None:
    incumbent, builder = first_plans(model, run)
    castings = len(incumbent.arrays.castings)

    def work(thread: int) -> None:
        stages = Stages(incumbent, thread)
        stages.mend(_MEND_UNTIL)
        if thread == 0 and not incumbent.complete:
            refute_dates(model, run, incumbent.misplaced)
        if run.hint:
            stages.break_ties(run.fraction + _REPAIR_SHARE)
        if thread == 0 and castings <= _SMALL_WEEK:
            stages.improve(_PROOF_FROM, moves=_MOVES_BEFORE_PROOF * castings)
            CpSat(model, run, adopt=builder.adopt).improve(_PROOF_SHARE)
        stages.mend(1.0)
        stages.improve(_OBJECTIVE_UNTIL)
        stages.break_ties(until=1.0)

    if not run.stopped:
        run.together(*(partial(work, thread) for thread in range(run.threads)))


def prove(model: Model, run: Run[Operation]) -> None:
    """The method `exact`: first plans, CP-SAT on all threads, and a turn for the tie-breakers."""
    incumbent, builder = first_plans(model, run)
    if not incumbent.complete:
        refute_dates(model, run, incumbent.misplaced)
    CpSat(model, run, run.threads, builder.adopt).improve(_EXACT_UNTIL)
    if not run.stopped:
        Stages(incumbent, 0).break_ties(until=1.0)
