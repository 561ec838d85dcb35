"""The checker's rule on changeover crews.

A sweep over time finds clashes. If a plan leaves its changeovers' times or crews open, a depth-first search over active
schedules (as in Giffler and Thompson's algorithm) looks for times that the crews can keep.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush

from plantsched.app.planning.calendar import NEVER, Stretch
from plantsched.app.shops.extrusion.terms import CrewName

_MOST_BACKTRACKS = 5_000  # more would accept more plans that are tight on crews, and refuse the rest more slowly


@dataclass
class Demand:
    """A changeover that needs a crew. For each crew that could do it, `lay` gives its span from some moment on."""

    job: str
    earliest: int
    deadline: int
    lay: dict[CrewName, Callable[[int], Stretch]]


def clashes(spans: Sequence[tuple[Stretch, str]], size: int) -> Iterator[tuple[int, list[str]]]:
    """Each moment at which a changeover begins with every member of its crew busy: its job, then theirs."""
    busy: list[tuple[int, str]] = []
    for (start, end), job in sorted(spans):
        while busy and busy[0][0] <= start:
            heappop(busy)
        if len(busy) >= size:
            yield start, [job, *(other for _, other in busy)]
        heappush(busy, (end, job))


def share_out(demands: Sequence[Demand], sizes: Mapping[CrewName, int]) -> list[tuple[CrewName, Stretch]] | None:
    """Crews and times for changeovers whose plan gives none, or None if a bounded search finds no way."""
    taken: dict[int, tuple[CrewName, Stretch]] = {}
    by_earliest = sorted(range(len(demands)), key=lambda index: demands[index].earliest)

    def choices(free: Mapping[CrewName, list[int]]) -> list[tuple[int, tuple[CrewName, Stretch]]]:
        """What the first free member of any crew could usefully do next, the most urgent last."""
        found, first_end = [], NEVER
        for index in by_earliest:
            if (demand := demands[index]).earliest >= first_end:
                break
            if index not in taken:
                ways = [(crew, lay(free[crew][0])) for crew, lay in demand.lay.items()]
                if not (ways := [way for way in ways if way[1][1] <= demand.deadline]):
                    return []
                found += [(index, way) for way in ways]
                first_end = min(first_end, *(span[1] for _, span in ways))
        useful = [(index, way) for index, way in found if way[1][0] < first_end]
        return sorted(useful, key=lambda choice: (-demands[choice[0]].deadline, -choice[1][1][1]))

    free = {crew: [-NEVER] * min(size, len(demands)) for crew, size in sizes.items()}
    trail, backtracks = [(free, choices(free))], 0
    while len(taken) < len(demands):
        free, left = trail[-1]
        if left:
            index, taken[index] = left.pop()
            crew, (_, end) = taken[index]
            free = free | {crew: sorted([*free[crew][1:], end])}
            trail.append((free, choices(free)))
        elif (backtracks := backtracks + 1) > _MOST_BACKTRACKS or len(trail) == 1:
            return None
        else:
            trail.pop()
            taken.popitem()
    return [taken[index] for index in range(len(demands))]
