"""`exact`: the least inventory for each limit on colour changes (the ε-constraint method, the paper's Algorithm 1).

Dynamic programming settles all limits of a small problem at once. Otherwise CP-SAT solves for one limit, and the next
limit is one change below its answer. `settled` is indexed by the limit.
"""

import numpy as np

from plantsched.app.search.cpsat import Outcome, solve_model
from plantsched.app.shops.paint.bound import raise_bound
from plantsched.app.shops.paint.exact.dynamic import complete_front
from plantsched.app.shops.paint.exact.model import Model
from plantsched.app.shops.paint.parameters import Exact
from plantsched.app.shops.paint.schedule import PaintWeek
from plantsched.app.shops.paint.search.balancing import add_first_points
from plantsched.app.shops.paint.search.dates import meet_dates
from plantsched.app.shops.paint.search.front import Front, PaintRun
from plantsched.app.shops.paint.timing.arrays import reversed_order

_SHARE_FOR_DYNAMIC = 0.7  # of the budget, after which CP-SAT takes over
_LEAST_SHARE = 0.1  # of the budget that is left, for one limit on the first way down


def exact(week: PaintWeek, run: PaintRun, parameters: Exact) -> None:
    if (start := meet_dates(week, run)) is None:
        return
    raise_bound(start.front.arrays, run)
    if not parameters.cp_sat_only:
        add_first_points(start.front, start.order, run)
        if complete_front(start.front, run, _SHARE_FOR_DYNAMIC):
            return
    if not run.stopped:
        _tighten_in_turn(start.front, run)


def _tighten_in_turn(front: Front, run: PaintRun) -> None:
    """A limit that is not settled in its share of the budget must not starve the others, so it is taken up again."""
    model = Model(front.arrays)
    is_exact = model.minimize_inventory()
    settled, share = np.zeros(front.arrays.size + 1, dtype=bool), _LEAST_SHARE
    while not settled.all():
        most = len(settled) - 1
        while most >= 0:
            if run.stopped:
                return
            outcome = None if settled[most] else _least_inventory(model, front, run, most, share)
            fewest = max((point.changes for point in front.points if point.changes <= most), default=0)
            settled[fewest : most + 1] |= bool(outcome and (outcome.optimal or outcome.infeasible))
            most = most - 1 if outcome is None else fewest - 1
        share = min(1.0, 2 * share)
    if is_exact:
        front.prove()


def _least_inventory(model: Model, front: Front, run: PaintRun, most: int, share: float) -> Outcome:
    """Solve for at most `most` colour changes, and add every solution to the front."""
    known = [point for point in front.points if point.changes <= most]
    limited = model.with_at_most(most, hint=known[-1].order if known else None)
    outcome = solve_model(
        limited,
        run,
        lambda solution: front.add([reversed_order(model.order(solution))]),
        workers=run.threads,
        share=share,
    )
    run.count(1)  # so that a budget of evaluations ends, however little each call may do
    return outcome
