"""The paper's methods: the planner's rule (section 6.1) and simulated annealing of whole batches (section 6).

The annealing shares its chain with `auto`, but not the driver, which cools geometrically. The paper raises one over the
temperature in equal steps, as Lundy and Mees do, between two temperatures that it takes from sampled moves.
"""

import math
from functools import partial

from plantsched.app.planning.faults import NoPlan
from plantsched.app.planning.limits import HORIZON_YEARS
from plantsched.app.search.annealing import Heat
from plantsched.app.search.rng import new_rng
from plantsched.app.search.run import Pace
from plantsched.app.shops.shop import NoParameters
from plantsched.app.shops.weaving import rules
from plantsched.app.shops.weaving.bound.total import LowerBound
from plantsched.app.shops.weaving.first_plan import in_time
from plantsched.app.shops.weaving.parameters import Annealing
from plantsched.app.shops.weaving.schedule import WeavingWeek
from plantsched.app.shops.weaving.search.chain import WeavingChain, moves_in_a_slice
from plantsched.app.shops.weaving.search.construction import batches, by_batches, by_rule
from plantsched.app.shops.weaving.timing.arrays import build_arrays
from plantsched.app.shops.weaving.timing.backlog import Backlog
from plantsched.app.shops.weaving.timing.decoder import OVERRUN
from plantsched.app.shops.weaving.timing.plan import WeavingRun, loom_plan, new_incumbent, ranked, require_a_plan

_SAMPLES = 500  # random moves from which the temperatures are taken
_SHARE_FOR_SAMPLES = 0.3  # of the budget, at most
_SAMPLING_HEAT = (OVERRUN / 1e3,) * 2  # every move is taken, unless it passes the horizon
_LEAST_CHANGE = 1e-3  # seconds; less is only rounding
_TEMPERATURE_STEPS = 200  # in a cooling of a given length, at least; more follow the paper's stages more closely


def planner_rule(week: WeavingWeek, run: WeavingRun, parameters: NoParameters) -> None:
    if (operations := in_time(week, week.derived(by_rule))) is None:
        fact = f"the rule's plan does not fit into the horizon of {HORIZON_YEARS} years"
        pins = ", or a crew comes too late for a pin" * bool(week.problem.crews and week.pin_start)
        if not run.hint:
            raise NoPlan(f"{fact}{pins}; use auto, or plan fewer jobs at once")
        return
    run.offer((rules.audit(week, [*week.frozen, *operations]).value,), operations.copy)
    run.count(1)
    LowerBound(week, run).tighten(loom_plan(build_arrays(week.derived(Backlog)), week.derived(by_rule)))


def annealing(week: WeavingWeek, run: WeavingRun, parameters: Annealing) -> None:
    """Each thread anneals by itself. Batches can be coarser than jobs, so the planner's own plan is the one to beat."""
    groups = batches(week.derived(Backlog))
    arrays = build_arrays(week.derived(Backlog), groups)
    start = loom_plan(arrays, by_batches(week, groups))
    incumbent = new_incumbent(week, run, arrays, start)
    incumbent.serve(ranked(week, loom_plan(arrays, week.derived(by_rule))))
    LowerBound(week, run).tighten(start)
    chains = [WeavingChain(week, arrays, new_rng(run.seed, stream), whole=True) for stream in range(run.threads)]

    def advance(chain: WeavingChain, moves: int, heat: Heat) -> None:
        if chain.advance(moves, heat):
            incumbent.offer(chain.best())
        run.count(moves)

    def cool(chain: WeavingChain, hottest: float, coldest: float, moves: float) -> None:
        """By equation 14, one over the temperature grows by the same step at each stage."""
        chain.begin(start)
        pace, began, made = Pace(run, moves_in_a_slice(arrays, start)), run.fraction, 0
        while made < moves and not run.stopped and not run.proved:
            done = (run.fraction - began) / (1 - began) if math.isinf(moves) else made / moves
            size = math.ceil(min(pace.next(), moves / _TEMPERATURE_STEPS))
            temperature = 1 / ((1 - done) / hottest + done / coldest)
            advance(chain, size, (temperature, temperature))
            made += size

    changes: list[float] = []  # the sizes of the changes in cost (ΔZ) that random moves make to the first plan
    for _ in range(_SAMPLES):
        if run.stopped or (changes and run.fraction > _SHARE_FOR_SAMPLES):
            break
        chains[0].begin(start)
        advance(chains[0], 1, _SAMPLING_HEAT)
        if (
            _LEAST_CHANGE
            < (change := abs(float((chains[0].plan.prices["cost"] - start.prices["cost"]).sum())))
            < OVERRUN / 2
        ):
            changes.append(change)

    if changes:
        coldest, count = min(changes), len(groups)
        hottest = coldest + (max(changes) - coldest) / 10  # equations 12 and 13
        # Equation 16 gives the stages, and each has 2N moves.
        moves = 25 * parameters.delta * count * max(1, count - 1) * 2 * count if parameters.delta else math.inf
        run.together(*(partial(cool, chain, hottest, coldest, moves) for chain in chains))
    require_a_plan(week, run, arrays, incumbent.best.plan)
