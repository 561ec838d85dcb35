"""When a task that is fed in transfer lots may start, so that it never runs dry. This is the model's `Feed`, compiled.

Progress is reckoned by the calendars: the follower's forward from its start, and the feeder's back from its end. Where
a run also waits for something else, such as its people, both are on the safe side.
"""

import math

from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.hours import OpenHours, run_back, stretch_at
from plantsched.app.search.kernels import as_int, inline, step
from plantsched.app.solvers.decoding.arrays import Feed

_NOISE = 5e-7  # seconds, which the model's `whole_seconds` disregards
_FEW_LOTS = 8  # are looked at one by one
_ROUNDING = 2  # the seconds by which a lot may be more pressing than those on either side of it


@step
def fed_from(hours: OpenHours, feed: Feed, end: int, making: int, to_make: int, using: int, to_use: int) -> int:
    """The feeder works `to_make` seconds of the calendar `making`, up to `end`. The follower's are the other two.

    Until a calendar opens or closes, lots come and are needed at an even pace, so only the outer two can decide.
    """
    if feed.is_whole or end > HORIZON:
        return end + feed.lag
    lot_seconds = to_make * feed.lot / feed.to_make
    is_even = _is_whole(lot_seconds) and _is_whole(to_use * feed.lot / feed.to_take) and feed.made == feed.taken == 0
    ready, lot, margin = as_int(0), feed.first_lot, 0
    while lot <= feed.last_lot:
        completed = min(1.0, ((lot + 1) * feed.lot - feed.made) / feed.to_make)
        needed = (lot * feed.lot - feed.taken) / feed.to_take
        left = to_make - max(1, math.ceil(completed * to_make - _NOISE))
        made = run_back(hours, making, end, left + 1) + 1
        arrival, skipped = made + feed.lag, 0
        if feed.last_lot - lot > _FEW_LOTS and needed >= 0:
            ahead = min(_to_next_edge(hours, making, made - 1), _to_next_edge(hours, using, arrival))
            skipped = int(min((ahead - _ROUNDING) / lot_seconds, feed.last_lot - 1 - lot))
        next_margin = _ROUNDING if skipped > _FEW_LOTS and not is_even else 0
        used = math.floor(max(0.0, needed) * to_use + _NOISE) - max(margin, next_margin)
        ready = max(ready, run_back(hours, using, arrival, used) if used > 0 else arrival - used)
        lot, margin = lot + (skipped if skipped > _FEW_LOTS else 1), next_margin
    return ready


@inline
def _is_whole(seconds: float) -> bool:
    return abs(seconds - round(seconds)) < 1e-12 * seconds


@inline
def _to_next_edge(hours: OpenHours, calendar: int, time: int) -> int:
    stretch = stretch_at(hours, calendar, time)
    return as_int(hours.opens[stretch] if time < hours.opens[stretch] else hours.closes[stretch]) - time
