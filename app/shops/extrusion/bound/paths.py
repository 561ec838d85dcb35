"""The best path of each machine through a grid of time, by dynamic programming: the inner step of `decomposition`.

A path is a sequence of *visits*, each a job as the machine's own or as co-extruded, with the changeovers between them.
It may leave jobs out or repeat them. Each visit has *links* to the few after which its changeover is shortest. After
any other it takes as long as after the next best, which can only make a path cheaper.
"""

from typing import NamedTuple

import numpy as np

from plantsched.app.search.kernels import FloatArray, IntArray, inline, kernel, step, unsigned
from plantsched.app.search.records import Records, record

NO_WAY = 1e30  # the cost of what cannot be done
NOWHERE, START, ANY_VISIT, FIRST_VISIT = range(4)  # rows of `Grid.free`; a machine's visits follow
LINKS = 6  # of a visit: to its best predecessors, to any visit, and to the start. More tighten the bound, but slowly

VISIT = record(cells=np.uint32, machine=np.uint32, die=np.uint32, usual_changeover=np.uint32)
LINK = record(
    row=np.uint32,  # what its visit may follow
    cells=np.uint32,  # the changeover from there
    toll=np.float64,
    taken=np.float64,  # how often, by the best paths
)


class Grid(NamedTuple):
    """A week in cells of equal length. Each machine's visits lie side by side."""

    visits: Records  # VISIT
    first_visit: IntArray  # by machine, and one more
    opens: IntArray  # by machine: the first cell that frozen work leaves free
    links: Records  # LINK, by visit
    cost: FloatArray  # by visit and the cell in which it starts
    # Working arrays for one machine, by cell. `free` has as many more on its left as the longest changeover.
    free: FloatArray  # by row: the cheapest path that leaves the machine free in that state, less the changeovers' toll
    ready: FloatArray  # by visit: the cheapest path that has its changeover done
    done: FloatArray  # by visit: the cheapest path that ends with it by then


# `tolls` are the prices of time, summed from the first cell on, and `usage` is how much is taken of each cell. Both
# have a row for each machine, one for no die, one for each die, and a last one for changeovers.
CHANGEOVERS = -1


@step
def _fill(grid: Grid, rewards: FloatArray, tolls: FloatArray, machine: int) -> None:
    """Work forward in blocks of cells that are shorter than any run, so that no path has two visits in one."""
    first, count = grid.first_visit[machine], grid.first_visit[machine + 1] - grid.first_visit[machine]
    toll, free, width = tolls[CHANGEOVERS], grid.free, grid.free.shape[1]
    cells = block = len(toll)
    margin, any_visit = width - cells, free[ANY_VISIT, width - cells :]
    for cell in range(cells):
        free[START, margin + cell], any_visit[cell] = -toll[cell] if cell >= grid.opens[machine] else NO_WAY, NO_WAY
    for visit in range(count):
        block = min(block, grid.visits[first + visit].cells)
        for cell in range(min(cells, grid.visits[first + visit].cells)):
            grid.done[visit, cell] = free[FIRST_VISIT + visit, margin + cell] = NO_WAY
    for begins in range(0, cells, block):
        for visit in range(count):
            own, links, reward = grid.visits[first + visit], grid.links[first + visit], rewards[first + visit]
            ready, done, cost, die = grid.ready[visit], grid.done[visit], grid.cost[first + visit], tolls[own.die]
            least_ready = ready[begins - 1] if begins else NO_WAY
            least_done = done[min(cells, begins + own.cells) - 1]
            for cell in range(unsigned(begins), min(begins + block, cells - own.cells)):
                least, end = NO_WAY, unsigned(cell + own.cells)
                for number in range(LINKS):
                    link = links[number]
                    least = min(least, free[link.row, unsigned(margin + cell - link.cells)] + link.toll)
                least_ready = min(least_ready, least + toll[cell])
                least_done = min(least_done, least_ready + (cost[cell] + die[end] - die[cell] - reward))
                ready[cell], done[end] = least_ready, least_done
                free[FIRST_VISIT + visit, unsigned(margin + end)] = least_done - toll[end]
                any_visit[end] = min(any_visit[end], least_done - toll[end])


@inline
def _take(usage: FloatArray, row: int, first: int, end: int) -> None:
    for cell in range(max(0, first), end):
        usage[row, cell] += 1


@step
def _trace(grid: Grid, tolls: FloatArray, machine: int, usage: FloatArray) -> float:
    """Follow the cheapest path back from the last cell, note what it takes, and return its cost."""
    first, count = grid.first_visit[machine], grid.first_visit[machine + 1] - grid.first_visit[machine]
    cell, row, margin = tolls.shape[1] - 1, ANY_VISIT, grid.free.shape[1] - tolls.shape[1]
    cost = min(0.0, grid.free[ANY_VISIT, -1] + tolls[CHANGEOVERS, -1])
    while cost < 0 and row != START:
        visit = row - FIRST_VISIT
        if row == ANY_VISIT:
            visit = 0
            for other in range(count):
                visit = other if grid.done[other, cell] < grid.done[visit, cell] else visit
        own = grid.visits[first + visit]
        while grid.done[visit, cell - 1] == grid.done[visit, cell]:
            cell -= 1
        _take(usage, own.die, cell - own.cells, cell)
        cell -= own.cells
        while cell > 0 and grid.ready[visit, cell - 1] == grid.ready[visit, cell]:
            cell -= 1
        least, links, best = np.inf, grid.links[first + visit], 0
        for number in range(LINKS):
            before = grid.free[links[number].row, margin + cell - links[number].cells] + links[number].toll
            if before < least:
                least, best = before, number
        links[best].taken += 1
        _take(usage, CHANGEOVERS, cell - links[best].cells, cell)
        row, cell = links[best].row, cell - links[best].cells
    return float(cost)


@kernel
def best_paths(grid: Grid, rewards: FloatArray, tolls: FloatArray, usage: FloatArray) -> float:
    """The summed cost of every machine's cheapest path. Counts the links and the cells that they take."""
    cost = 0.0
    for machine in range(len(grid.opens)):
        _fill(grid, rewards, tolls, machine)
        cost += _trace(grid, tolls, machine, usage)
    return cost


@kernel
def price_starts(grid: Grid, tolls: FloatArray, rows: IntArray, costs: FloatArray) -> None:
    """Add to each visit's row of `costs` what each start costs after a usual changeover, if machines have tolls too."""
    for visit in range(len(grid.visits)):
        own, row, cost = grid.visits[visit], costs[rows[visit]], grid.cost[visit]
        line, die, toll, last = tolls[own.machine], tolls[own.die], tolls[CHANGEOVERS], tolls.shape[1] - 1
        for cell in range(len(toll)):
            begins, end = max(0, cell - own.usual_changeover), unsigned(min(last, cell + own.cells))
            row[cell] += cost[cell] + line[end] - line[begins] + die[end] - die[cell] + toll[cell] - toll[begins]
