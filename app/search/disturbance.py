"""The prices of a steady replan (`model/steadiness.py`), for kernels.

A step's *turn* is its rank in the previous schedule, counted from 1, and 0 if it had none. Each step hands the latest
turn so far on to the next on its machine, so that one with an earlier turn knows that it has been passed.
"""

from collections.abc import Sequence
from typing import Any

from plantsched.app.planning.disturbance import nearness
from plantsched.app.search.kernels import inline

compiled_nearness = inline(nearness)


@inline
def haste_cost(job: Any, end: int) -> float:
    """`job` is a record with the fields of a `Haste`."""
    return float(job.open_price * max(0, end) + job.risk_price * max(0, end - job.risk_from))


@inline
def haste_rate(job: Any, end: int) -> float:
    """What a second more adds to that."""
    return float(job.open_price + job.risk_price * (end > job.risk_from))


def as_turns(starts: Sequence[int]) -> list[int]:
    """Steps that started together have the same turn."""
    turns = {start: turn for turn, start in enumerate(sorted(set(starts)), 1)}
    return [turns[start] for start in starts]
