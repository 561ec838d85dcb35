"""Whether the steps before a running step keep it supplied, so that it needs no second run for its rest.

This is the flow shop's recurrence, with units as a fluid: a step ends no sooner than it can make, from any moment on,
the units that reach it after that moment. Both sides are linear between the ends of their stretches, so only those
moments are tried.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from plantsched.app.engine.facts import Fact
from plantsched.app.planning.calendar import Calendar, Stretch, length

_ROUNDING_SECONDS = 2


class Supply(NamedTuple):
    """Units that a step gets from one before it. They arrive evenly over `stretches`."""

    feeder: Fact
    units: float
    stretches: list[Stretch]
    lot: float = 0  # the size of its transfer lots, if the two steps are joined by those
    last_lot: float = 0

    @property
    def ends(self) -> int:
        return self.stretches[-1][1]

    def units_after(self, moment: int) -> float:
        later = [(max(start, moment), end) for start, end in self.stretches if end > moment]
        return self.units * length(later) / length(self.stretches)

    def when_only(self, units: float) -> int:
        """The first moment at which no more than so many are still to come."""
        seconds = round(length(self.stretches) * (1 - units / self.units))
        for start, end in self.stretches:
            if seconds <= end - start:
                return start + seconds
            seconds -= end - start
        return self.ends


def end_on_transfer_lots(calendar: Calendar, fact: Fact, seconds: int, supply: Supply) -> int:
    """When a step with `seconds` of work left ends, if it waits for each lot. Those near a stretch's end decide."""
    edges = (at for stretch in (*calendar.segments(fact.heard_at, supply.ends), *supply.stretches) for at in stretch)
    near = {math.ceil((supply.units_after(at) - supply.last_lot) / supply.lot) for at in edges}
    end, left = fact.expected_end, fact.step.left
    for lots_behind in {max(0, number + offset) for number in near for offset in (-1, 0, 1, 2)}:
        with_it = supply.last_lot + lots_behind * supply.lot
        if (behind := max(0, with_it - supply.lot)) < supply.units:
            arrival = max(fact.heard_at, supply.when_only(behind))
            end = max(end, calendar.finish(arrival, round(seconds * min(1, with_it / left))))
    return end if end > fact.expected_end + _ROUNDING_SECONDS else fact.expected_end


def end_if_kept_supplied(calendar: Calendar, fact: Fact, seconds: int, supplies: Sequence[Supply]) -> int | None:
    """When a step with `seconds` of work left ends. None if it has to wait from now on, or for its last units."""
    if not supplies:
        return fact.expected_end
    pace, last_arrival = seconds / fact.step.left, max(supply.ends for supply in supplies)
    own = calendar.segments(fact.heard_at, last_arrival)
    end, after_waiting = fact.expected_end, calendar.finish(last_arrival, round(pace))
    for supply in supplies:
        for moment in {fact.heard_at, *(at for stretch in (*own, *supply.stretches) for at in stretch)}:
            if moment >= fact.heard_at:
                earliest = calendar.finish(moment, round(pace * supply.units_after(moment)))
                if moment <= 0:
                    end = max(end, earliest)
                else:
                    after_waiting = max(after_waiting, earliest)
    return end if after_waiting <= end + _ROUNDING_SECONDS else None
