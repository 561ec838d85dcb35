"""Finds good prices for the relaxed week by the volume algorithm (Barahona and Anbil, 2000), a subgradient method.

Each step gives every job its cheapest placement and start, and then raises the prices of what is overbooked on average.
Prices are constant within a period, so a job's cost is linear in its start between the moments at which its changeover,
its start or its end meets a period's edge, or its end meets the due date. Trying those gives the true least cost.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import HOUR
from plantsched.app.search.kernels import FloatArray, inline, kernel, step
from plantsched.app.solvers.lines.bound.relaxation import NOTHING, Relaxation

_STATE = np.dtype([("bound", np.float64), ("magnitude", np.float64), ("step_size", np.float64), ("misses", np.int64)])

# A step's size is the share of the gap to the target that it should close. Long steps rise quickly, but overshoot.
_FIRST_STEP, _LONGEST_STEP = 0.1, 2.0
_LAST_STEP = 1e-5  # below this, the prices have settled
_GROWTH = 1.1  # after a step that raised the bound and agrees with the mean direction
_SHRINKAGE, _PATIENCE = 0.66, 12  # after every so many steps in a row that did not raise it
_FRESH_SHARE = 0.05  # of a step's demand in the running mean; more turns sooner, but zigzags
_GUESSED_TARGET = 1.5  # times the bound, plus an hour, while there is no plan to aim at


class Prices(NamedTuple):
    """The Lagrange multipliers and their subgradients, each by resource and period."""

    best: FloatArray
    tried: FloatArray
    excess: FloatArray  # seconds wanted beyond the capacity, at the prices last tried
    mean_excess: FloatArray
    state: NDArray[Any]


def new_prices(relaxed: Relaxation) -> Prices:
    state = np.array([(-1.0, 0.0, _FIRST_STEP, 0)], dtype=_STATE)
    best, tried, excess, mean_excess = (np.zeros_like(relaxed.capacity) for _ in range(4))
    return Prices(best, tried, excess, mean_excess, state)


@kernel
def subgradient_steps(relaxed: Relaxation, prices: Prices, target: float, steps: int) -> tuple[float, float, bool]:
    """Move the prices so many steps toward `target`, the best plan's cost in priority × seconds.

    Returns the best bound so far, the size of the sums behind it (for float noise), and whether it has settled.
    """
    state = prices.state[0]
    for _ in range(steps):
        is_first = state.bound < 0
        bound, magnitude = _try_prices(relaxed, prices)
        agreement = _blend(relaxed, prices, 1.0 if is_first else _FRESH_SHARE)
        if bound > state.bound:
            state.bound, state.magnitude, state.misses = bound, magnitude, 0
            if agreement > 0:
                state.step_size = min(_LONGEST_STEP, state.step_size * _GROWTH)
            for resource in range(len(prices.best)):
                for period in range(len(relaxed.edges)):
                    prices.best[resource, period] = prices.tried[resource, period]
        else:
            state.misses += 1
            if state.misses % _PATIENCE == 0:
                state.step_size *= _SHRINKAGE
        gap = (target if target < np.inf else _GUESSED_TARGET * state.bound + HOUR) - state.bound
        if state.step_size < _LAST_STEP or not _move_prices(relaxed, prices, state.step_size * gap):
            return state.bound, state.magnitude, True
    return state.bound, state.magnitude, False


@step
def _blend(relaxed: Relaxation, prices: Prices, share: float) -> float:
    """Take the latest demand into the running mean. Positive if the two point the same way."""
    agreement = 0.0
    for resource in range(len(prices.best)):
        for period in range(len(relaxed.edges) - 1):
            mean, latest = prices.mean_excess[resource, period], prices.excess[resource, period]
            prices.mean_excess[resource, period] = mean + share * (latest - mean)
            if prices.tried[resource, period] > 0 or mean > 0:
                agreement += mean * latest / max(1.0, relaxed.capacity[resource, period])
    return agreement


@step
def _move_prices(relaxed: Relaxation, prices: Prices, gain: float) -> bool:
    """From the best prices, go as far as would add `gain` if demand stood still. False if there is nowhere to go."""
    slope = 0.0
    for resource in range(NOTHING + 1, len(prices.best)):
        for period in range(len(relaxed.edges) - 1):
            excess = prices.mean_excess[resource, period]
            if excess > 0 or prices.best[resource, period] > 0:
                slope += excess * excess / max(1.0, relaxed.capacity[resource, period])
    if slope <= 0 or gain <= 0:
        return False
    for resource in range(NOTHING + 1, len(prices.best)):
        for period in range(len(relaxed.edges) - 1):
            overbooked = prices.mean_excess[resource, period] / max(1.0, relaxed.capacity[resource, period])
            prices.tried[resource, period] = max(0.0, prices.best[resource, period] + gain / slope * overbooked)
    return True


@step
def _try_prices(relaxed: Relaxation, prices: Prices) -> tuple[float, float]:
    """Place each job at its cheapest and note the excess. Returns the bound, and the size of the sums behind it."""
    credit, paid = 0.0, 0.0
    for resource in range(len(prices.tried)):
        for period in range(len(relaxed.edges)):
            credit += prices.tried[resource, period] * relaxed.capacity[resource, period]
            prices.excess[resource, period] = -relaxed.capacity[resource, period]
    for job in range(len(relaxed.first_placement) - 1):
        least, taken, taken_start = np.inf, 0, 0
        for number in range(relaxed.first_placement[job], relaxed.first_placement[job + 1]):
            if relaxed.placements[number].least_cost < least:
                cost, start = _cheapest_start(relaxed, prices.tried, number, least)
                if cost < least:
                    least, taken, taken_start = cost, number, start
        paid += least
        _book(relaxed, prices.excess, taken, taken_start)
    return paid - credit, paid + credit


@inline
def _held_from(placement: Any, start: int) -> int:
    return int(placement.line_free if placement.is_first else start - placement.changeover)


@inline
def _overlap(worked: NDArray[np.int64], period: int, start: int, end: int) -> int:
    return int(max(0, min(end, worked[period + 1]) - max(start, worked[period])))


@inline
def _other_prices(price: FloatArray, placement: Any, period: int) -> float:
    return float(price[placement.co_line, period] + price[placement.die, period] + price[placement.co_die, period])


@step
def _book(relaxed: Relaxation, excess: FloatArray, number: int, start: int) -> None:
    """Add the seconds that a placement takes from this start to each resource's demand."""
    placement = relaxed.placements[number]
    worked, end = relaxed.worked[placement.calendar], start + placement.seconds
    for period in range(len(relaxed.edges) - 1):
        if worked[period] >= end:
            break
        excess[placement.line, period] += _overlap(worked, period, _held_from(placement, start), end)
        running = _overlap(worked, period, start, end)
        excess[placement.co_line, period] += running
        excess[placement.die, period] += running
        excess[placement.co_die, period] += running


@step
def _cheapest_start(relaxed: Relaxation, price: FloatArray, number: int, to_beat: float) -> tuple[float, int]:
    """A placement's least cost at these prices, and the start that gives it.

    The job slides later, from one change of slope to the next, until its lateness alone costs `to_beat`.
    """
    placement = relaxed.placements[number]
    worked, last = relaxed.worked[placement.calendar], len(relaxed.edges) - 1
    start = best_start = placement.earliest
    held, end = max(0, _held_from(placement, start)), start + placement.seconds
    charge, held_in, start_in, end_in = 0.0, 0, 0, 0
    while True:
        charge += price[placement.line, end_in] * _overlap(worked, end_in, held, end)
        charge += _other_prices(price, placement, end_in) * _overlap(worked, end_in, start, end)
        if worked[end_in + 1] >= end:
            break
        end_in += 1
    least = np.inf
    while True:
        # On the plan's clock; closed time within the period is not counted, so this is never too late.
        ends_at = relaxed.edges[end_in] + end - worked[end_in]
        lateness_cost = placement.least_cost + placement.priority * max(0, ends_at - placement.due)
        lateness_cost += placement.late_fee * (ends_at > placement.due)
        if lateness_cost + charge < least:
            least, best_start = lateness_cost + charge, start
        while worked[end_in + 1] <= end:
            end_in += 1
        while worked[start_in + 1] <= start:
            start_in += 1
        while worked[held_in + 1] <= held:
            held_in += 1
        is_clear = (start_in if placement.is_first else held_in) == last
        if is_clear or start >= placement.latest or lateness_cost >= min(least, to_beat):
            return least, best_start
        slide = min(worked[end_in + 1] - end, worked[start_in + 1] - start)
        slope = (
            price[placement.line, end_in]
            + _other_prices(price, placement, end_in)
            - _other_prices(price, placement, start_in)
        )
        to_due = placement.due - (relaxed.edges[end_in] + end - worked[end_in])
        slide = min(slide, to_due if to_due > 0 else NEVER, placement.latest - start)
        if not placement.is_first:
            slide = min(slide, worked[held_in + 1] - held)
            slope -= price[placement.line, held_in]
            held += slide
        charge += slope * slide
        start += slide
        end += slide
