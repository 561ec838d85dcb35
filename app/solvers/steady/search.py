"""The stages of a steady replan.

1. The previous schedule, or its next days with the rest dispatched anew, is repaired: annealed briefly, at its prices.
2. The model's own solver plans for the objective alone. Bounds and proofs come only from here, so they are true of the
   objective. Its plan may be so much better that it pays for all that it moves. It is repaired too.
3. The cheaper of the two is annealed for the rest of the budget.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pkgutil import resolve_name
from typing import Any, Generic

from plantsched.app.model.checker.auditing import check
from plantsched.app.model.dispatching import dispatch
from plantsched.app.model.model import Model
from plantsched.app.model.steadiness import Steadiness
from plantsched.app.planning.clock import DAY
from plantsched.app.planning.faults import NoPlan
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.annealing import Annealer, Heat, Round
from plantsched.app.search.incumbent import Found, Incumbent, Plan
from plantsched.app.search.racing import Race
from plantsched.app.search.rng import new_rng
from plantsched.app.search.run import Run
from plantsched.app.solvers.decoding.packed import with_loads_of
from plantsched.app.solvers.steady.params import SteadyParams
from plantsched.app.solvers.steady.scope import annealed_by
from plantsched.app.solvers.steady.walker import Walker

_PARAMS = SteadyParams()
_WALKERS = {"lines": "on_lines:LinesWalker", "serial": "on_tasks:SerialWalker", "general": "on_tasks:GeneralWalker"}

Solve = Callable[[Model, Run[Operation]], None]


def solve(model: Model, run: Run[Operation], steadiness: Steadiness, afresh: Solve) -> None:
    """`afresh` is the model's own solver."""
    previous = model.week.starting_work
    starts = [previous] if list(run.hint) == previous else [run.hint, previous]
    walks = [_repaired(model, run, steadiness, start, also_by_rule=start is previous) for start in starts]
    plan, is_proved = _plan_afresh(model, run, steadiness, afresh)
    if plan is not None and not (run.stopped or run.proved):
        walks.append(_repaired(model, run, steadiness, plan))
    best = min(walks, key=lambda walk: walk.cost)
    if is_proved:
        best.cool(_PARAMS.heat, _PARAMS.moves_after_a_proof, 1.0)
    else:
        best.race(_PARAMS.heat)


def _repaired(
    model: Model, run: Run[Operation], steadiness: Steadiness, start: Sequence[Operation], also_by_rule: bool = False
) -> "_Walk[Any]":
    new_walker = resolve_name(f"{__package__}.{_WALKERS[annealed_by(model).name]}")
    walk = _Walk[Any](new_walker(with_loads_of(model, start), steadiness), run, start)
    for plan in _by_rule(model, run, steadiness) if also_by_rule else ():
        walk.consider(plan)
    walk.cool(_PARAMS.repair_heat, _PARAMS.repair_moves, min(1.0, run.fraction + _PARAMS.repair_share))
    return walk


def _by_rule(model: Model, run: Run[Operation], steadiness: Steadiness) -> Iterator[list[Operation]]:
    """Plans that keep the next days' work, and dispatch the rest. That fits new orders in better than a list does."""
    most = _PARAMS.staffed_tasks_by_rule if model.week.attendance.has_runners else _PARAMS.tasks_by_rule
    for days in _PARAMS.days_kept if sum(task.units_to_plan for task in model.open_tasks) <= most else ():
        if not (run.stopped or run.proved):
            kept = [op for op in model.week.starting_work if op.starts < steadiness.previous.opens + days * DAY]
            placements = dispatch(model, "most_work" if model.objective == "makespan" else "atc", kept)
            if all(placement.end <= HORIZON for placement in placements):
                yield list(map(model.write, placements))


def _plan_afresh(
    model: Model, run: Run[Operation], steadiness: Steadiness, afresh: Solve
) -> tuple[list[Operation] | None, bool]:
    """Offer the plan of the model's own solver. Returns it, and whether its objective is proved to be the least."""
    has_loads = any(machine.heats_up for machine in model.machines.values())
    share = _PARAMS.share_for_loads if has_loads else _PARAMS.afresh_share
    # Until it is weighed, such a plan is served only for want of any other.
    part = run.under_other_costs(
        share if run.offered else _PARAMS.share_without_a_plan, lambda cost: (sys.float_info.max, *cost)
    )
    try:
        afresh(model, part)
    except NoPlan:
        if run.offered is None:
            raise
    if part.offered is None:
        return None, False
    if part.proved:
        run.raise_bound(part.best[0])
    operations = part.offered()[0]
    plan = check(model, [*model.week.frozen, *operations])
    plan.surcharge = steadiness.cost_of(plan.operations)
    run.offer(plan.rank, lambda: operations)
    return operations, part.proved


class _Walk(Generic[Plan]):
    """Annealing on all threads, from one plan on."""

    def __init__(self, walker: Walker[Plan], run: Run[Operation], start: Sequence[Operation]) -> None:
        self._walker, self._run = walker, run
        first = min(map(walker.weighed, walker.as_in(start)), key=lambda found: found.cost)
        self._incumbent = Incumbent(run, walker.operations, first)
        chains = (_WeighedChain(walker, stream, run.seed) for stream in range(run.threads))
        self._annealers = [Annealer[Plan, Any](run, chain, self._incumbent.offer, walker.slicing) for chain in chains]

    @property
    def cost(self) -> tuple[float, ...]:
        return self._incumbent.best.cost

    def consider(self, operations: Sequence[Operation]) -> None:
        for found in self._walker.as_in(operations):
            self._incumbent.offer(self._walker.weighed(found))

    def cool(self, heat: Heat, moves_a_task: float, until: float) -> None:
        moves = moves_a_task * sum(task.units_to_plan for task in self._walker.model.open_tasks)
        cooling, start = Round(self._walker.goal, self._scaled(heat), moves, until), self._incumbent.best.plan
        self._run.together(*(partial(one.cool, start, cooling, self._is_settled) for one in self._annealers))

    def race(self, heat: Heat) -> None:
        race, how = Race[Plan](self._run), (self._incumbent.best, self._walker.goal, self._scaled(heat), 1.0)
        if not (self._run.stopped or self._is_settled()):
            self._run.together(*(partial(race.cool, one, *how, self._is_settled) for one in self._annealers))

    def _scaled(self, heat: Heat) -> Heat:
        return heat[0] * self._walker.usual_cost, heat[1] * self._walker.usual_cost

    def _is_settled(self) -> bool:
        """With all that is weighed, the best plan is down to the objective's bound."""
        return self._run.proved


class _WeighedChain(Generic[Plan]):
    """A walker's chain, whose plans have their whole cost."""

    def __init__(self, walker: Walker[Plan], stream: int, seed: int) -> None:
        self._walker, self._chain = walker, walker.chain(new_rng(seed, stream))

    def begin(self, plan: Plan, goal: Any) -> None:
        self._chain.begin(plan, goal)

    def advance(self, moves: int, heat: Heat) -> bool:
        return self._chain.advance(moves, heat)

    def best(self) -> Found[Plan]:
        return self._walker.weighed(self._chain.best())
