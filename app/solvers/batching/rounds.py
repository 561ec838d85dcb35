"""Rounds of annealing that both solvers run: to mend a plan that misses dates, and to go on from an earlier one."""

from collections.abc import Iterator
from itertools import cycle

from plantsched.app.search.annealing import Heat

# Against 1 for a missed date. A cool round mends a local clash, and a hot one finds another order for tight dates.
_HEATS = ((0.5, 0.03), (1.5, 0.3), (1.5, 0.15))
_FIRST_MOVES, _MOST_MOVES = 300, 50_000  # for each lot or casting
_GROWTH = 1.4  # from one round to the next

# An earlier plan is first annealed gently, since a brief round cannot recover from the full heat.
WARM_SHARE = 0.6  # of the time for the objective, at most
_WARMTH = 0.5  # how far up from the last temperature to the first that round begins, on a scale of logarithms


def warm(heat: Heat) -> Heat:
    hot, cold = heat
    return cold * (hot / cold) ** _WARMTH, cold


def mending_rounds(units: int) -> Iterator[tuple[Heat, int]]:
    """Give the temperatures and the moves of each round, without end."""
    moves = float(_FIRST_MOVES)
    for heat in cycle(_HEATS):
        yield heat, round(moves * units)
        moves = min(_GROWTH * moves, _MOST_MOVES)
