"""Runs the formulation: it offers better plans to the run, raises its bound, and settles the tie-breakers."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from ortools.sat.python.cp_model import CpSolver, LinearExprT

from plantsched.app.model.checker.auditing import check
from plantsched.app.model.model import Model
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.cpsat import Outcome, Solution, share_for, solve_model
from plantsched.app.search.run import Run, reaches
from plantsched.app.solvers.cpsat.conflicts import explain
from plantsched.app.solvers.cpsat.formulation import Formulation
from plantsched.app.solvers.cpsat.objective import Objective, tidiness, tie_breakers
from plantsched.app.solvers.cpsat.outline import Abandoned, Outline, Scope

# Takes a plan into a search's own incumbent, which offers it. The plan is sound, except that castings may lack support.
Adopt = Callable[[list[Any]], object]

_TIE_SECONDS = 0.5  # in a tie-breaker's turn; more settles more ties, but delays a plan that is already proved


class CpSat:
    """One use of CP-SAT in a run, on so many threads and `until` it is no longer wanted."""

    def __init__(
        self,
        model: Model,
        run: Run[Any],
        workers: int = 1,
        adopt: Adopt | None = None,
        until: Callable[[], bool] = lambda: False,
    ) -> None:
        self._model, self._run, self._workers, self._adopt, self._until = model, run, workers, adopt, until
        self.best: tuple[float, ...] = (math.inf,)  # of its own plans
        self._last_was_sound = False  # the checker has passed the last solution

    def improve(self, share: float, *, strictly: bool = False) -> None:
        """Minimise the objective for a share of the budget that is left. Raises `Infeasible` on a proof of that.

        It sets out from the run's best plan or, if `strictly`, looks only at better ones, which is the quicker proof.
        """
        run = self._run
        stop_at = run.fraction + share * (1 - run.fraction)
        with suppress(Abandoned):
            if self._in_both_ways(stop_at, strictly) and math.isfinite(run.best[0]):
                self._in_both_ways(stop_at, strictly)

    def _in_both_ways(self, stop_at: float, strictly: bool) -> bool:
        """Leniently, and then not, if that differs. Says whether it lacked the plan to beat that a proof needed."""
        run, lacked_cut_off = self._run, False
        for lenient in (True, False):
            if run.proved or run.stopped:
                return False
            formulation = self._formulate(lambda: run.interrupted or self._until(), lenient)
            lacked_cut_off |= formulation.lacks_cut_off
            has_a_sequel = formulation.may_be_unsound or lacked_cut_off
            until = (run.fraction + stop_at) / 2 if has_a_sequel else stop_at
            is_solved = self._minimize(formulation, until, strictly)
            if not (formulation.may_be_unsound or (is_solved and formulation.may_lack_support)):
                break
        return lacked_cut_off

    def _formulate(self, until: Callable[[], bool], lenient: bool) -> Formulation:
        cut_off = self._run.best[0]
        return Formulation(Outline(self._model, Scope()), until, cut_off, self._best_plan(), lenient)

    def _best_plan(self) -> Sequence[Operation]:
        offered = self._run.offered
        return offered()[0] if offered else self._run.hint

    def _minimize(self, formulation: Formulation, stop_at: float, strictly: bool) -> bool:
        """Says whether it got to the optimum. If `strictly`, another thread's better plan makes it start again."""
        run, objective = self._run, Objective(formulation)
        formulation.cp.minimize(objective.units)
        while not (run.proved or run.interrupted or self._until() or run.fraction >= stop_at):
            cut_off = run.best[0]
            objective.keep_within(cut_off, strictly=strictly)
            formulation.hint(() if strictly else self._best_plan())

            def is_outdone(cut_off: float = cut_off, strictly: bool = strictly) -> bool:
                return run.proved or (strictly and run.best[0] < min(cut_off, self.best[0]))

            share = (stop_at - run.fraction) / max(1e-9, 1 - run.fraction)
            outcome = self._solve(formulation, share, lambda: is_outdone() or self._until())
            is_refuted = outcome.infeasible and math.isinf(run.best[0])
            if not formulation.is_restricted and (is_refuted or not formulation.lacks_cut_off):
                self._take_proof(outcome, objective, cut_off, strictly)
            is_unproved = not (run.proved or formulation.is_restricted or formulation.lacks_cut_off)
            if outcome.optimal and is_unproved and self._last_was_sound:
                objective.beat_somewhere(outcome.solver)  # the prices were rounded
                strictly = True
            elif outcome.optimal or outcome.infeasible or not is_outdone():
                return outcome.optimal
        return False

    def _take_proof(self, outcome: Outcome, objective: Objective, cut_off: float, strictly: bool) -> None:
        run = self._run
        if outcome.infeasible and math.isinf(run.best[0]):
            raise explain(self._model, run)
        if outcome.infeasible and strictly and math.isfinite(cut_off):
            run.raise_bound(min(cut_off, run.best[0]))
        elif outcome.bound is not None:
            run.raise_bound(min(objective.value(outcome.bound), run.best[0]))

    def settle_ties(self) -> None:
        """Give each tie-breaker of the run's best plan a brief turn, whatever `until` says."""
        run = self._run
        if run.offered is None or run.stopped:
            return
        with suppress(Abandoned):
            formulation = self._formulate(lambda: run.interrupted, lenient=False)
            Objective(formulation).keep_within(run.best[0], strictly=False)
            formulation.hint(self._best_plan())
            ranked = list(tie_breakers(formulation))
            for number, goal in enumerate([*ranked, *tidiness(formulation)], 1):
                formulation.cp.minimize(goal)
                outcome = self._solve(formulation, share_for(run, _TIE_SECONDS), lambda: False)
                if outcome.bound is None:
                    return
                _hold(formulation, goal, outcome.solver, keep_places=number >= len(ranked))

    def _solve(self, formulation: Formulation, share: float, until: Callable[[], bool]) -> Outcome:
        offer, parameters = partial(self._offer, formulation), formulation.parameters(self._workers)
        self._last_was_sound = False
        return solve_model(
            formulation.cp, self._run, offer, workers=self._workers, share=share, until=until, **parameters
        )

    def _offer(self, formulation: Formulation, solution: Solution) -> None:
        """A search that adopts the plan has the last word on its times, unless that loses some of the objective."""
        run, operations = self._run, formulation.operations(solution)
        plan = check(self._model, [*self._model.week.frozen, *operations])
        self._last_was_sound = not plan.audit.violations
        # With further entries, it loses to a search's plan of the same rank, which is tidy already.
        rank = (*plan.rank, *map(solution.value, tidiness(formulation)))
        if self._last_was_sound:
            self.best = min(self.best, rank)  # first, or the offer might be taken for another thread's
        if self._adopt and (self._last_was_sound or formulation.may_lack_support):
            self._adopt(operations)
        if self._last_was_sound and not (self._adopt and reaches(run.best[0], rank[0])):
            run.offer(rank, lambda: operations)


def _hold(formulation: Formulation, goal: LinearExprT, solver: CpSolver, keep_places: bool) -> None:
    """Go on from this solution, and give up nothing of what it reached."""
    cp = formulation.cp
    cp.add(goal <= solver.value(goal))
    formulation.hint(())
    for index, value in enumerate(solver.response_proto.solution):
        cp.add_hint(cp.get_int_var_from_proto_index(index), value)
    for unit in formulation.units if keep_places else ():
        cp.add(unit.start <= solver.value(unit.start))
        cp.add_bool_and(taken for taken in unit.modes.values() if solver.value(taken))
