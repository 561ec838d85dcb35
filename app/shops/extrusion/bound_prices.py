"""Finds good prices for the relaxed week by the volume algorithm (Barahona and Anbil, 2000), in compiled code.

Prices are constant within a period, so a job's cost is linear in its start between the moments at which its changeover,
its start or its end meets a period's edge, or its end meets the due date. Trying those gives the true least cost.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.planning.calendar import NEVER
from plantsched.app.search.kernels import FloatArray, inline, kernel, step
from plantsched.app.shops.extrusion.bound_market import NOTHING, Market

_STATE = np.dtype([("bound", np.float64), ("turnover", np.float64), ("stride", np.float64), ("misses", np.int64)])
_FIRST_STRIDE = 0.1
_LAST_STRIDE = 1e-5
_PATIENCE = 12
_FRESH_SHARE = 0.05  # of a round's demand in the running mean


class Prices(NamedTuple):
    """By resource and period."""

    best: FloatArray
    tried: FloatArray
    excess: FloatArray  # seconds wanted beyond the capacity, at the prices last tried
    mean_excess: FloatArray
    state: NDArray[Any]


def new_prices(market: Market) -> Prices:
    state = np.array([(-1.0, 0.0, _FIRST_STRIDE, 0)], dtype=_STATE)
    best, tried, excess, mean_excess = (np.zeros_like(market.capacity) for _ in range(4))
    return Prices(best, tried, excess, mean_excess, state)


@kernel
def haggle(market: Market, prices: Prices, aim: float, rounds: int) -> tuple[float, float, bool]:
    """The best bound so far in priority × seconds, the size of the sums behind it, and whether it has settled."""
    state = prices.state[0]
    for _ in range(rounds):
        is_first = state.bound < 0
        bound, turnover = _try_prices(market, prices)
        agreement = _blend(market, prices, 1.0 if is_first else _FRESH_SHARE)
        if bound > state.bound:
            state.bound, state.turnover, state.misses = bound, turnover, 0
            if agreement > 0:
                state.stride = min(2.0, state.stride * 1.1)
            for resource in range(len(prices.best)):
                for period in range(len(market.edges)):
                    prices.best[resource, period] = prices.tried[resource, period]
        else:
            state.misses += 1
            if state.misses % _PATIENCE == 0:
                state.stride *= 0.66
        gap = (aim if aim < np.inf else 1.5 * state.bound + 3600.0) - state.bound
        if state.stride < _LAST_STRIDE or not _move_prices(market, prices, state.stride * gap):
            return state.bound, state.turnover, True
    return state.bound, state.turnover, False


@step
def _blend(market: Market, prices: Prices, share: float) -> float:
    """Take the latest demand into the running mean. Positive if the two point the same way."""
    agreement = 0.0
    for resource in range(len(prices.best)):
        for period in range(len(market.edges) - 1):
            mean, latest = prices.mean_excess[resource, period], prices.excess[resource, period]
            prices.mean_excess[resource, period] = mean + share * (latest - mean)
            if prices.tried[resource, period] > 0 or mean > 0:
                agreement += mean * latest / max(1.0, market.capacity[resource, period])
    return agreement


@step
def _move_prices(market: Market, prices: Prices, gain: float) -> bool:
    """From the best prices, go as far as would add `gain` if demand stood still. False if there is nowhere to go."""
    slope = 0.0
    for resource in range(NOTHING + 1, len(prices.best)):
        for period in range(len(market.edges) - 1):
            excess = prices.mean_excess[resource, period]
            if excess > 0 or prices.best[resource, period] > 0:
                slope += excess * excess / max(1.0, market.capacity[resource, period])
    if slope <= 0 or gain <= 0:
        return False
    for resource in range(NOTHING + 1, len(prices.best)):
        for period in range(len(market.edges) - 1):
            overbooked = prices.mean_excess[resource, period] / max(1.0, market.capacity[resource, period])
            prices.tried[resource, period] = max(0.0, prices.best[resource, period] + gain / slope * overbooked)
    return True


@step
def _try_prices(market: Market, prices: Prices) -> tuple[float, float]:
    credit, paid = 0.0, 0.0
    for resource in range(len(prices.tried)):
        for period in range(len(market.edges)):
            credit += prices.tried[resource, period] * market.capacity[resource, period]
            prices.excess[resource, period] = -market.capacity[resource, period]
    for job in range(len(market.first_offer) - 1):
        least, taken, taken_start = np.inf, 0, 0
        for number in range(market.first_offer[job], market.first_offer[job + 1]):
            if market.offers[number].least_cost < least:
                cost, start = _cheapest_start(market, prices.tried, number, least)
                if cost < least:
                    least, taken, taken_start = cost, number, start
        paid += least
        _book(market, prices.excess, taken, taken_start)
    return paid - credit, paid + credit


@inline
def _held_from(offer: Any, start: int) -> int:
    return int(offer.line_free if offer.is_first else start - offer.changeover)


@inline
def _overlap(worked: NDArray[np.int64], period: int, start: int, end: int) -> int:
    return int(max(0, min(end, worked[period + 1]) - max(start, worked[period])))


@inline
def _other_prices(price: FloatArray, offer: Any, period: int) -> float:
    return float(price[offer.co_line, period] + price[offer.die, period] + price[offer.co_die, period])


@step
def _book(market: Market, excess: FloatArray, number: int, start: int) -> None:
    offer = market.offers[number]
    worked, end = market.worked[offer.calendar], start + offer.seconds
    for period in range(len(market.edges) - 1):
        if worked[period] >= end:
            break
        excess[offer.line, period] += _overlap(worked, period, _held_from(offer, start), end)
        running = _overlap(worked, period, start, end)
        excess[offer.co_line, period] += running
        excess[offer.die, period] += running
        excess[offer.co_die, period] += running


@step
def _cheapest_start(market: Market, price: FloatArray, number: int, to_beat: float) -> tuple[float, int]:
    """Slide the job later, from one change of slope to the next, for as long as lateness alone leaves hope."""
    offer = market.offers[number]
    worked, last = market.worked[offer.calendar], len(market.edges) - 1
    start = best_start = offer.earliest
    held, end = max(0, _held_from(offer, start)), start + offer.seconds
    rent, held_in, start_in, end_in = 0.0, 0, 0, 0
    while True:
        rent += price[offer.line, end_in] * _overlap(worked, end_in, held, end)
        rent += _other_prices(price, offer, end_in) * _overlap(worked, end_in, start, end)
        if worked[end_in + 1] >= end:
            break
        end_in += 1
    least = np.inf
    while True:
        # On the plan's clock; closed time within the period is not counted, so this is never too late.
        ends_at = market.edges[end_in] + end - worked[end_in]
        lateness_cost = offer.least_cost + offer.priority * max(0, ends_at - offer.due)
        if lateness_cost + rent < least:
            least, best_start = lateness_cost + rent, start
        while worked[end_in + 1] <= end:
            end_in += 1
        while worked[start_in + 1] <= start:
            start_in += 1
        while worked[held_in + 1] <= held:
            held_in += 1
        is_clear = (start_in if offer.is_first else held_in) == last
        if is_clear or start >= offer.latest or lateness_cost >= min(least, to_beat):
            return least, best_start
        slide = min(worked[end_in + 1] - end, worked[start_in + 1] - start)
        slope = price[offer.line, end_in] + _other_prices(price, offer, end_in) - _other_prices(price, offer, start_in)
        to_due = offer.due - (market.edges[end_in] + end - worked[end_in])
        slide = min(slide, to_due if to_due > 0 else NEVER)
        if not offer.is_first:
            slide = min(slide, worked[held_in + 1] - held)
            slope -= price[offer.line, held_in]
            held += slide
        rent += slope * slide
        start += slide
        end += slide
