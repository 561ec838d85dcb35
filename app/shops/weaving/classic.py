"""The paper's methods: the planner's rule (section 6.1) and simulated annealing of whole batches (section 6)."""

import math
from functools import partial

from plantsched.app.shops.shop import NoParameters
from plantsched.app.shops.weaving import planner
from plantsched.app.shops.weaving.backlog import Backlog
from plantsched.app.shops.weaving.chain import Chain, WeavingRun, lay_out, offer, require_a_plan
from plantsched.app.shops.weaving.decoder import OVERRUN
from plantsched.app.shops.weaving.mill import build_mill
from plantsched.app.shops.weaving.parameters import Annealing
from plantsched.app.shops.weaving.proofs import Proofs
from plantsched.app.shops.weaving.schedule import WeavingWeek
from plantsched.app.shops.weaving.walk import Layout

_SAMPLES = 500


def planner_rule(week: WeavingWeek, run: WeavingRun, parameters: NoParameters) -> None:
    mill = build_mill(week.derived(Backlog))
    plan = lay_out(mill, week.derived(planner.by_rule))
    offer(week, run, plan)
    run.count(1)
    require_a_plan(run)
    Proofs(week, run, mill).relax(plan)


def annealing(week: WeavingWeek, run: WeavingRun, parameters: Annealing) -> None:
    """Each thread anneals by itself. Batches can be coarser than jobs, so the planner's own plan is the one to beat."""
    batches = planner.batches(week.derived(Backlog))
    mill = build_mill(week.derived(Backlog), batches)
    start = lay_out(mill, planner.by_batches(week, batches))
    offer(week, run, start)
    offer(week, run, lay_out(mill, week.derived(planner.by_rule)))
    Proofs(week, run, mill).relax(start)
    chains = [Chain(week, run, mill, start, stream) for stream in range(run.threads)]

    if changes := _sample_changes(run, chains[0], start):
        coldest, count = min(changes), len(batches)
        hottest = coldest + (max(changes) - coldest) / 10  # equations 12 and 13
        # Equation 16 gives the stages, and each has 2N moves.
        moves = 25 * parameters.delta * count * max(1, count - 1) * 2 * count if parameters.delta else math.inf
        run.together(*(partial(_cool, run, chain, hottest, coldest, moves) for chain in chains))
    require_a_plan(run)


def _sample_changes(run: WeavingRun, chain: Chain, start: Layout) -> list[float]:
    """The sizes of the changes in cost (ΔZ) that random moves make to the first plan."""
    changes: list[float] = []
    for _ in range(_SAMPLES):
        if run.stopped or (changes and run.fraction > 0.3):
            break
        chain.advance(1, OVERRUN / 1e3, whole=True)
        if 1e-3 < (change := abs(float((chain.plan.costs - start.costs).sum()))) < OVERRUN / 2:
            changes.append(change)
        chain.set_out(start)
    return changes


def _cool(run: WeavingRun, chain: Chain, hottest: float, coldest: float, moves: float) -> None:
    """By equation 14, one over the temperature grows by the same step at each stage."""
    pace, began, made = chain.pace(), run.fraction, 0
    while made < moves and not run.stopped and not run.proved:
        done = (run.fraction - began) / (1 - began) if math.isinf(moves) else made / moves
        size = math.ceil(min(pace.next(), moves / 200))
        chain.advance(size, 1 / ((1 - done) / hottest + done / coldest), whole=True)
        made += size
