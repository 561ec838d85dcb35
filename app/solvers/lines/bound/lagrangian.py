"""The lower bound: a Lagrangian relaxation of the capacities of machines and dies.

They may be overbooked, but each second of them has a price (its multiplier), and the plant is credited for all the
seconds that it has. Each job then finds its cheapest place alone, and the sum is a lower bound whatever the prices are.
Crews and die moves between open jobs are left out, which can only lower it.
"""

import math
import time
from collections.abc import Callable, Sequence

import numpy as np

from plantsched.app.model.model import Model
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.schedule import Operation, Schedule
from plantsched.app.planning.shadow_prices import ShadowPrices
from plantsched.app.search.kernels import IntArray
from plantsched.app.search.run import Run
from plantsched.app.solvers.lines.bound.relaxation import NOTHING, Relaxation, dies_in_use, relax
from plantsched.app.solvers.lines.bound.remaining import Remaining
from plantsched.app.solvers.lines.bound.subgradient import new_prices, subgradient_steps

_PERIODS = 48  # more can give a tighter bound, but make each step slower
_MOST_OPENINGS = 2 * _PERIODS  # of shifts, that begin a period as well; with more, none does
_CELLS_A_SECOND = 1e8  # placements × periods that a plain core prices; it sets the steps of a repeatable run
_SECONDS_A_PLACEMENT = 2e-5  # to build the relaxation, which may take half of the time
_SLICE_SECONDS = 0.01  # in one call to the kernel; more save calls, but overrun the time further
_TAIL_STEPS, _TAIL_GAIN = 60, 0.005  # it ends when so many steps gain this share of the bound and of the gap, or less
_PRICING_SECONDS, _MOST_PRICING_STEPS = 0.2, 300  # for `shadow_prices`
_MAKESPAN_STEPS = 300  # more tighten the bound ever less
_MAKESPAN_RATE, _MAKESPAN_DELAY = 2, 4  # log prices move by rate / root(step + delay); more is quicker but overshoots
_NEAR_TIE = 0.5  # over the step: a job's load is spread over the placements within this share of its cheapest
_NOISE = 1e-9  # of the sums of prices, as a share of them


def lower_bound(model: Model, run: Run[Operation], seconds: float) -> None:
    """Raise the run's bound in about `seconds`, or fewer. It does best once the run has a plan to aim at."""
    began = time.monotonic()
    remaining = model.derived(Remaining)
    run.raise_bound(remaining.least_cost)
    placements = _placement_count(remaining)
    if not placements or run.proved or run.interrupted or placements * _SECONDS_A_PLACEMENT > seconds / 2:
        return

    def is_over() -> bool:
        return run.interrupted or run.proved or (not run.repeatable and time.monotonic() > began + seconds)

    relaxed = relax(remaining, _edges(remaining, run.offered()[0] if run.offered else []))
    if remaining.for_makespan:
        run.raise_bound(_least_makespan(relaxed, is_over) / HOUR)
        return
    prices, sunk = new_prices(relaxed), remaining.cost({})
    steps = max(1, round(_SLICE_SECONDS * _CELLS_A_SECOND / (len(relaxed.placements) * len(relaxed.edges))))
    bounds, looked_back = list[float](), math.ceil(_TAIL_STEPS / steps)
    for _ in range(math.ceil(seconds / _SLICE_SECONDS) if run.repeatable else 1 << 30):
        target = (run.best[0] - sunk) * HOUR
        if is_over():
            return
        bound, magnitude, has_settled = subgradient_steps(relaxed, prices, target, steps)
        run.raise_bound(sunk + (bound - _NOISE * magnitude) / HOUR)
        bounds.append(bound)
        gain = bound - bounds[-1 - looked_back] if len(bounds) > looked_back else math.inf
        if has_settled or 0 < gain < _TAIL_GAIN * min(bound, target - bound):
            return


def shadow_prices(model: Model, schedule: Schedule) -> ShadowPrices:
    """The relaxation's prices, aimed at a plan's cost. There are none for a makespan, or if they would take long."""
    remaining = model.derived(Remaining)
    placements = _placement_count(remaining)
    steps = min(_MOST_PRICING_STEPS, int(_PRICING_SECONDS * _CELLS_A_SECOND / _PERIODS / max(1, placements)))
    if remaining.for_makespan or not placements or steps < _TAIL_STEPS:
        return ShadowPrices()
    relaxed = relax(remaining, _edges(remaining, [op for op in schedule.operations if not op.frozen]))
    prices = new_prices(relaxed)
    subgradient_steps(relaxed, prices, (schedule.objective.value - remaining.cost({})) * HOUR, steps)
    dies = slice(NOTHING + 1 + len(remaining.queues), None)
    of_a_copy = (prices.best[dies] * relaxed.capacity[dies]).sum(axis=1) / relaxed.copies[dies] / HOUR
    return ShadowPrices(
        periods=relaxed.edges.tolist(),
        machines=dict(zip(remaining.queues, prices.best[NOTHING + 1 : dies.start].tolist(), strict=True)),
        tools=dict(zip(dies_in_use(remaining), of_a_copy.tolist(), strict=True)),
    )


def _placement_count(remaining: Remaining) -> int:
    """The size of the relaxation, at most. It is 0 if some job can run nowhere, since there is then none."""
    return 2 * sum(map(len, remaining.choices.values())) if all(remaining.choices.values()) else 0


def _edges(remaining: Remaining, plan: Sequence[Operation]) -> IntArray:
    """The moments at which prices may change. Any are sound, but short periods where the work is bound best."""
    moments = [moment for op in plan for moment in op.span] or _rough_moments(remaining)
    by_work = np.quantile(moments, np.linspace(0, 1, _PERIODS)).astype(np.int64)
    # Lateness leaps over closed time, and a period counts no closed time within it.
    openings = {
        opens
        for calendar in {remaining.week.calendar(machine) for machine in remaining.queues}
        for opens, _ in calendar.segments(0, int(by_work[-1]))[:_MOST_OPENINGS]
    }
    return np.unique([0, *by_work, *(openings if len(openings) <= _MOST_OPENINGS else ())]).astype(np.int64)


def _rough_moments(remaining: Remaining) -> list[int]:
    """The jobs' starts and ends if they queue up as they are listed, with no changeovers."""
    free: dict[object, int] = {}
    moments = []
    for choices in remaining.choices.values():
        ways = []
        for choice in choices:
            dies = [("die", die) for die in (choice.die, choice.co_die) if die]
            taken: list[object] = [*dies, *filter(None, (choice.machine, choice.co_machine))]
            start = max(choice.start, *(free.get(resource, 0) for resource in taken))
            ways.append((min(HORIZON, choice.calendar.finish(start, choice.seconds)), start, taken))
        end, start, taken = min(ways, key=lambda way: way[0])
        free |= dict.fromkeys(taken, end)
        moments += [start, end]
    return moments


def _least_makespan(relaxed: Relaxation, is_over: Callable[[], bool]) -> float:
    """A bound on the makespan, in seconds, with one price for each resource.

    No plan ends before the capacity so far is worth as much as all jobs at their cheapest. Prices follow the resources'
    loads by multiplicative weights.
    """
    placements, held = relaxed.placements, np.pad(np.cumsum(relaxed.capacity, axis=1), ((0, 0), (1, 0)))[:, :-1]
    resources = np.stack([placements["line"], placements["co_line"], placements["die"], placements["co_die"]])
    seconds = np.stack([placements["seconds"] + placements["changeover"], *[placements["seconds"]] * 3])
    job = np.repeat(np.arange(len(relaxed.first_placement) - 1), np.diff(relaxed.first_placement))
    price, best = (held[:, -1] > 0) / np.maximum(1, held[:, -1]), 0.0
    for iteration in range(_MAKESPAN_STEPS):
        if is_over() or not price.any():
            break
        costs = (price[resources] * seconds).sum(axis=0)
        least = np.minimum.reduceat(costs, relaxed.first_placement[:-1])
        worth, needed = price @ held, least.sum() * (1 - _NOISE)
        period = max(0, int(np.searchsorted(worth, needed)) - 1)
        # Within a period, the plant cannot earn faster than with everything open.
        best = max(best, relaxed.edges[period] + (needed - worth[period]) / (price @ relaxed.copies))
        taken = costs <= least[job] * (1 + _NEAR_TIE / (iteration + 1))
        shares = taken / np.bincount(job, taken)[job]
        load = np.bincount(resources.ravel(), (seconds * shares).ravel(), len(price)) / np.maximum(1, held[:, -1])
        load *= price > 0
        price *= np.exp(_MAKESPAN_RATE / math.sqrt(iteration + _MAKESPAN_DELAY) * (load / max(load.max(), 1e-12) - 1))
        price /= price.max()
    return float(best)
