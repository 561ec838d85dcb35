"""The best of the dispatch rules, and then CP-SAT."""

from plantsched.app.model.checker.auditing import check
from plantsched.app.model.dispatching import Rule, dispatch
from plantsched.app.model.model import Model
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.run import Run
from plantsched.app.solvers.annealing.params import AnnealingParams
from plantsched.app.solvers.centre_bound import lower_bound
from plantsched.app.solvers.cpsat.solver import CpSat


def solve(model: Model, run: Run[Operation], insists_on_proof: bool = False) -> None:
    rules: list[Rule] = ["as_before", "atc", "most_work", "edd", "fifo"]
    for rule in rules if model.week.earlier else rules[1:]:
        _offer(model, run, rule)
    run.raise_bound(model.derived(lower_bound))
    params = AnnealingParams()
    most_tasks = params.few_tasks if run.offered else params.some_tasks
    if insists_on_proof or len(model.open_tasks) <= most_tasks:
        CpSat(model, run, run.threads).improve(1.0)


def prove(model: Model, run: Run[Operation]) -> None:
    solve(model, run, insists_on_proof=True)


def _offer(model: Model, run: Run[Operation], rule: Rule) -> None:
    placements = dispatch(model, rule)
    if all(placement.end <= HORIZON for placement in placements):
        operations = list(map(model.write, placements))
        plan = check(model, [*model.week.frozen, *operations])
        if not plan.audit.violations:
            run.offer(plan.rank, lambda: operations)
