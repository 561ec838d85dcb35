"""What a relaxation would pay for more capacity, in the objective's unit. It says where to look, and proves nothing."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class ShadowPrices:
    periods: Sequence[int] = (0,)  # when each begins
    machines: Mapping[str, Sequence[float]] = field(default_factory=dict)  # of an hour, by period
    tools: Mapping[str, float] = field(default_factory=dict)  # of one more copy

    def of_an_hour(self, machine: str, moment: int) -> float:
        by_period = self.machines.get(machine)
        return by_period[max(0, bisect_right(self.periods, moment) - 1)] if by_period else 0.0
