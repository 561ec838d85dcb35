"""The checker's rule on changeover crews.

A sweep over time finds clashes. If a plan leaves its changeovers' times open, a depth-first search over active
schedules (as in Giffler and Thompson's algorithm) looks for times that the crews can keep.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush

from plantsched.app.planning.calendar import NEVER, Stretch

_MOST_BACKTRACKS = 5_000  # more would accept more plans that are tight on crews, and refuse the rest more slowly


@dataclass
class Demand:
    """A changeover that needs a crew. `lay` gives its span if a crew is there from some moment on."""

    job: str
    earliest: int
    deadline: int
    lay: Callable[[int], Stretch]


def clashes(spans: Sequence[tuple[Stretch, str]], crews: int) -> Iterator[tuple[int, list[str]]]:
    """Each moment at which a changeover begins with every crew busy: its job, then theirs."""
    busy: list[tuple[int, str]] = []
    for (start, end), job in sorted(spans):
        while busy and busy[0][0] <= start:
            heappop(busy)
        if len(busy) >= crews:
            yield start, [job, *(other for _, other in busy)]
        heappush(busy, (end, job))


def share_out(demands: Sequence[Demand], crews: int) -> list[Stretch] | None:
    """Times for changeovers whose plan gives none, or None if a bounded search finds no way for the crews."""
    spans: dict[int, Stretch] = {}
    by_earliest = sorted(range(len(demands)), key=lambda index: demands[index].earliest)

    def choices(free: int) -> list[tuple[int, Stretch]]:
        """What the first free crew could usefully do next, the most urgent last."""
        found, first_end = [], NEVER
        for index in by_earliest:
            if demands[index].earliest >= first_end:
                break
            if index not in spans:
                span = demands[index].lay(free)
                if span[1] > demands[index].deadline:
                    return []
                found.append((index, span))
                first_end = min(first_end, span[1])
        useful = [(index, span) for index, span in found if span[0] < first_end]
        return sorted(useful, key=lambda choice: -demands[choice[0]].deadline)

    free = [-NEVER] * min(crews, len(demands))
    trail, backtracks = [(free, choices(-NEVER))], 0
    while len(spans) < len(demands):
        free, left = trail[-1]
        if left:
            index, spans[index] = left.pop()
            free = sorted([*free[1:], spans[index][1]])
            trail.append((free, choices(free[0])))
        elif (backtracks := backtracks + 1) > _MOST_BACKTRACKS or len(trail) == 1:
            return None
        else:
            trail.pop()
            spans.popitem()
    return [spans[index] for index in range(len(demands))]
