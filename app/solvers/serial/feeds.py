"""When a task that is fed in transfer lots may start, so that it never runs dry. This is the model's `Transfer`.

Progress is reckoned by the calendars: the follower's forward from its start, and the feeder's back from its end. Where
a run also waits for its people, both are on the safe side.
"""

import math

from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.hours import OpenHours, run_back, stretch_at
from plantsched.app.search.kernels import as_int, inline, step
from plantsched.app.search.records import Table
from plantsched.app.solvers.serial.arrays import Feed, Run, Way

_NOISE = 5e-7  # seconds, which the model's `whole_seconds` disregards
_FEW_LOTS = 8  # are looked at one by one
_ROUNDING = 2  # the seconds by which a lot may be more pressing than those on either side of it


@step
def fed_from(
    hours: OpenHours, ways: Table[Way], runs: Table[Run], feeds: Table[Feed], first: int, count: int, way: Way
) -> int:
    """The first start in one way that all of a task's feeders allow."""
    ready = as_int(0)
    for number in range(first, first + count):
        feed = feeds[number]
        run = runs[feed.feeder]
        if feed.is_whole or run.end > HORIZON:
            ready = max(ready, run.end + feed.lag)
        else:
            ready = max(ready, _never_dry_from(hours, feed, run, ways[run.way], way))
    return ready


@inline
def _never_dry_from(hours: OpenHours, feed: Feed, run: Run, feeding: Way, way: Way) -> int:
    """Until a calendar opens or closes, lots come and are needed at an even pace, so only the outer two can decide."""
    to_make, to_use = feeding.seconds * feed.lot / feed.to_make, way.seconds * feed.lot / feed.to_take  # one lot
    is_even = _is_whole(to_make) and _is_whole(to_use) and feed.made == 0 and feed.taken == 0
    ready, lot, margin = as_int(0), feed.first_lot, 0
    while lot <= feed.last_lot:
        completed = min(1.0, ((lot + 1) * feed.lot - feed.made) / feed.to_make)
        needed = (lot * feed.lot - feed.taken) / feed.to_take
        left = feeding.seconds - math.ceil(completed * feeding.seconds - _NOISE)
        made = max(run.start, run_back(hours, feeding.working, run.end, left + 1) + 1)
        arrival = made + feed.lag
        ahead = min(_to_next_edge(hours, feeding.working, made - 1), _to_next_edge(hours, way.working, arrival))
        skipped = int(min((ahead - _ROUNDING) / to_make, feed.last_lot - 1 - lot)) if needed >= 0 else 0
        skips = skipped > _FEW_LOTS
        next_margin = _ROUNDING if skips and not is_even else 0
        used = math.floor(max(0.0, needed) * way.seconds + _NOISE) - max(margin, next_margin)
        ready = max(ready, run_back(hours, way.working, arrival, used) if used > 0 else arrival - used)
        lot, margin = lot + (skipped if skips else 1), next_margin
    return ready


@inline
def _is_whole(seconds: float) -> bool:
    return abs(seconds - round(seconds)) < 1e-12 * seconds


@inline
def _to_next_edge(hours: OpenHours, calendar: int, time: int) -> int:
    stretch = stretch_at(hours, calendar, time)
    return as_int(hours.opens[stretch] if time < hours.opens[stretch] else hours.closes[stretch]) - time
