"""A cost that no plan can beat.

Machines and dies may be overbooked, but each second of them has a price, and the plant is credited for all
the seconds that it has. Each job then finds its cheapest place alone, and the sum is a lower bound whatever the prices
are (Lagrangian relaxation). Crews and die moves between open jobs are left out, which can only lower it.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.kernels import IntArray
from plantsched.app.search.run import Run
from plantsched.app.shops.extrusion.bound_market import Market, build_market
from plantsched.app.shops.extrusion.bound_prices import haggle, new_prices
from plantsched.app.shops.extrusion.choices import Remaining
from plantsched.app.shops.extrusion.schedule import ExtrusionOperation, ExtrusionWeek

_PERIODS = 48
_STEPS_A_SECOND = 1e8  # offers × periods that a plain core prices; it sets the rounds of a repeatable run
_SECONDS_AN_OFFER = 2e-5  # to set the market up
_MAKESPAN_ROUNDS = 300
_NOISE = 1e-9  # of the sums of prices, as a share of them


def lower_bound(week: ExtrusionWeek, run: Run[ExtrusionOperation], seconds: float) -> None:
    """Raise the run's bound in about `seconds`, or fewer. It does best once the run has a plan to aim at."""
    began = time.monotonic()
    remaining = week.derived(Remaining)
    run.raise_bound(remaining.cost(remaining.soonest))
    offers = 2 * sum(map(len, remaining.choices.values()))
    can_be_planned = offers and all(remaining.choices.values())
    if not can_be_planned or run.proved or run.interrupted or offers * _SECONDS_AN_OFFER > seconds / 2:
        return

    def is_over() -> bool:
        return run.interrupted or run.proved or (not run.repeatable and time.monotonic() > began + seconds)

    market = build_market(remaining, _edges(remaining, run))
    if remaining.for_makespan:
        run.raise_bound(_least_makespan(market, is_over) / HOUR)
        return
    prices, sunk = new_prices(market), remaining.cost({})
    rounds_a_second = _STEPS_A_SECOND / (len(market.offers) * len(market.edges))
    for _ in range(math.ceil(seconds / 0.01) if run.repeatable else 1 << 30):
        aim = (run.best[0] - sunk) * HOUR
        if is_over():
            return
        bound, turnover, has_settled = haggle(market, prices, aim, max(1, round(0.01 * rounds_a_second)))
        run.raise_bound(sunk + (bound - _NOISE * turnover) / HOUR)
        if has_settled:
            return


def _edges(remaining: Remaining, run: Run[ExtrusionOperation]) -> IntArray:
    """Where prices may change. Any choice is sound; periods that are short where the work is give the best bound."""
    offered = run.offered
    moments = [moment for op in offered()[0] for moment in op.span] if offered else _rough_moments(remaining)
    by_work = np.quantile(moments, np.linspace(0, 1, _PERIODS)).astype(np.int64)
    # Lateness leaps over closed time, and a period counts no closed time within it.
    openings = {
        opens
        for calendar in {remaining.week.calendar(machine) for machine in remaining.queues}
        for opens, _ in calendar.segments(0, int(by_work[-1]))[: 2 * _PERIODS]
    }
    return np.unique([0, *by_work, *(openings if len(openings) <= 2 * _PERIODS else ())]).astype(np.int64)


def _rough_moments(remaining: Remaining) -> list[int]:
    """Starts and ends if the jobs queue up as they are listed, with no changeovers."""
    free: dict[object, int] = {}
    moments = []
    for job in remaining.jobs.values():
        dies = [("die", die) for die in (job.die, job.co_die) if die]
        ways = []
        for choice in remaining.choices[job.id]:
            taken: list[object] = [*dies, *filter(None, (choice.machine, choice.co_machine))]
            start = max(choice.start, *(free.get(resource, 0) for resource in taken))
            ways.append((min(HORIZON, choice.calendar.finish(start, choice.seconds)), start, taken))
        end, start, taken = min(ways, key=lambda way: way[0])
        free |= dict.fromkeys(taken, end)
        moments += [start, end]
    return moments


def _least_makespan(market: Market, is_over: Callable[[], bool]) -> float:
    """With one price for each resource: the first moment by which the plant has had the worth of all the work."""
    offers, held = market.offers, np.pad(np.cumsum(market.capacity, axis=1), ((0, 0), (1, 0)))[:, :-1]
    resources = np.stack([offers["line"], offers["co_line"], offers["die"], offers["co_die"]])
    seconds = np.stack([offers["seconds"] + offers["changeover"], *[offers["seconds"]] * 3])
    job = np.repeat(np.arange(len(market.first_offer) - 1), np.diff(market.first_offer))
    price, best = (held[:, -1] > 0) / np.maximum(1, held[:, -1]), 0.0
    for turn in range(_MAKESPAN_ROUNDS):
        if is_over() or not price.any():
            break
        costs = (price[resources] * seconds).sum(axis=0)
        least = np.minimum.reduceat(costs, market.first_offer[:-1])
        worth, needed = price @ held, least.sum() * (1 - _NOISE)
        period = max(0, int(np.searchsorted(worth, needed)) - 1)
        # Within a period, the plant cannot earn faster than with everything open.
        best = max(best, market.edges[period] + (needed - worth[period]) / (price @ market.copies))
        taken = costs <= least[job] * (1 + 0.5 / (turn + 1))
        shares = taken / np.bincount(job, taken)[job]
        load = np.bincount(resources.ravel(), (seconds * shares).ravel(), len(price)) / np.maximum(1, held[:, -1])
        load *= price > 0
        price *= np.exp(2 / math.sqrt(turn + 4) * (load / max(load.max(), 1e-12) - 1))
        price /= price.max()
    return float(best)
