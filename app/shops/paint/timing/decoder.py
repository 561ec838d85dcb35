"""Times and prices an order of coats as a semi-active schedule: each coat starts as early as the order allows.

It works on either `Line` of the arrays. `order` is indexed by position, and `ends` by the number of a coat.
"""

from typing import Any, NamedTuple

import numpy as np

from plantsched.app.search.hours import first_fit, run_through
from plantsched.app.search.kernels import IntArray, inline, kernel
from plantsched.app.shops.paint.timing.arrays import ANY_COLOR, Line


class Price(NamedTuple):
    """The seconds by which an order misses its deadlines, its cost on its line, and its colour changes."""

    overrun: int
    cost: float
    changes: int


@inline
def is_change(color: int, other: int) -> bool:
    """Whether going from one colour to the other counts as a colour change."""
    return (color != other) & (color != ANY_COLOR) & (other != ANY_COLOR)


@inline
def end_of(line: Line, coat: Any, changing: bool, free: int, dry: int) -> int:
    """When a coat ends if the line is free from `free` and its job's previous coat is dry at `dry`."""
    if line.always_open:
        return int(max(free + line.change_seconds * changing, dry, coat.ready) + coat.seconds)
    if changing and line.change_seconds:
        free = run_through(line.hours, 0, free, line.change_seconds)[1]
    start = max(free, dry, coat.ready)
    return int(first_fit(line.hours, 0, start, coat.seconds) + coat.seconds if coat.seconds else start)


@inline
def cost_of(coat: Any, end: int) -> float:
    return float(coat.weight * max(0, end - coat.target) + coat.moving_cost * (end != coat.usual_end))


@inline
def overrun_of(coat: Any, end: int) -> int:
    return int(max(0, end - coat.deadline))


@kernel
def time_order(line: Line, order: IntArray, ends: IntArray) -> tuple[int, float, int]:
    """Fill in each coat's end, and give the parts of a `Price`."""
    coats = line.coats
    overrun, cost, changes = 0, 0.0, 0
    ends[0] = coats[0].ready
    for position in range(1, len(order)):
        coat, before = coats[order[position]], order[position - 1]
        changing = is_change(coats[before].color, coat.color)
        end = end_of(line, coat, changing, ends[before], ends[coat.previous] + coat.lag)
        ends[order[position]] = end
        overrun += overrun_of(coat, end)
        cost += cost_of(coat, end)
        changes += changing
    return overrun, cost, changes


def price(line: Line, order: IntArray) -> Price:
    return Price(*time_order(line, order, np.empty_like(order)))


def ends_of(line: Line, order: IntArray) -> IntArray:
    """When each coat ends in this order, by its number."""
    ends = np.empty_like(order)
    time_order(line, order, ends)
    return ends
