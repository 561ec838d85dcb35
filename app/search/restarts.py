"""Restart schedules: how a search's budget is divided into rounds of annealing.

Each is a generator that looks at the run between two rounds, so a caller runs one round for each item that it takes.
"""

import math
from collections.abc import Iterator
from typing import Any

from plantsched.app.search.run import Run

# A round of a fixed length is begun only if this many would fit. One slow cooling beats two or three quick ones.
_ROUNDS_OF_ROOM = 3


def growing_rounds(run: Run[Any], first: float, growth: float, longest: float, until: float) -> Iterator[float]:
    """The moves of ever longer rounds: an easy problem is done at once, and a hard one gets most of the time.

    Rounds of the `longest` length repeat. Infinity stands for a last round that takes all the time up to `until`.
    """
    moves = first
    while not run.stopped and (began := run.fraction) < until:
        yield moves
        if moves < longest:
            following = min(moves * growth, longest)
            needed = _ROUNDS_OF_ROOM * (run.fraction - began) * following / moves
            moves = following if needed < until - run.fraction else math.inf


def equal_rounds(run: Run[Any], count: int, until: float) -> Iterator[float]:
    """The share of the budget at which each of `count` rounds ends. What one leaves unused goes to the rest."""
    for left in range(count, 0, -1):
        if not run.stopped:
            yield run.fraction + (until - run.fraction) / left
