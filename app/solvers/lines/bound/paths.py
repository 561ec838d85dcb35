"""The best path of each machine through a grid of time, by dynamic programming: the inner step of `decomposition`.

A path is a sequence of *visits*, each a job as the machine's own or as co-extruded, with the changeovers between them.
It may leave jobs out or repeat them. A visit is reached through an *entry*, whose *links* come from the few visits
after which its changeover is shortest. After any other it takes as long as after the next best, which can only make a
path cheaper. From an entry the visit goes on in one of its *ways*, which differ in the other machine of a pair.
"""

from typing import NamedTuple

import numpy as np

from plantsched.app.search.kernels import FloatArray, IntArray, inline, kernel, step, unsigned
from plantsched.app.search.records import Records, record

NO_WAY = 1e30  # the cost of what cannot be done
NOWHERE, START, ANY_VISIT, FIRST_VISIT = range(4)  # rows of `Grid.free`; a machine's visits follow
LINKS = 12  # of an entry: from its best predecessors, any visit, and the start. More tighten the bound, but slowly

MACHINE = record("first_way end_way first_entry end_entry visits opens")  # it opens when frozen work leaves it free
WAY = record(
    machine=np.uint32,
    visit=np.uint32,  # among its machine's
    entry=np.uint32,
    lead=np.uint32,  # the cells in which a line waits for the co-die to be mounted
    cells=np.uint32,
    die=np.uint32,
    usual_changeover=np.uint32,
    reward=np.float64,
    slope=np.float64,  # what the reward gains with each cell by which it starts later
    taken=np.float64,  # how often, by the best paths
    starts=np.float64,  # the sum of the cells in which they start it
)
LINK = record(
    row=np.uint32,  # what its entry may follow
    cells=np.uint32,  # the changeover from there
    toll=np.float64,
    taken=np.float64,
)


class Grid(NamedTuple):
    """A week in cells of equal length. Each machine's ways lie side by side, and so do its entries."""

    machines: Records  # MACHINE
    ways: Records  # WAY
    links: Records  # LINK, by entry
    cost: FloatArray  # by way and the cell in which it starts
    # Working arrays for one machine, by cell. `free` has as many more on its left as the longest changeover.
    free: FloatArray  # by row: the cheapest path that leaves the machine free in that state, less the changeovers' toll
    ready: FloatArray  # by entry: the cheapest path that has its changeover done
    done: FloatArray  # by visit: the cheapest path that ends with it by then


# `tolls` are the prices of time, summed from the first cell on, and `usage` is how much is taken of each cell. Both
# have a row for each machine, one for no die, one for each die, and a last one for changeovers.
CHANGEOVERS = -1


@inline
def _price(grid: Grid, tolls: FloatArray, way: int, start: int) -> float:
    """What a way pays for its run, less its reward."""
    own = grid.ways[way]
    die = tolls[own.die, unsigned(start + own.cells)] - tolls[own.die, start]
    return float(grid.cost[way, start] + die - own.reward - own.slope * start)


@inline
def _leave(grid: Grid, toll: FloatArray, visits: int, begins: int, ends: int) -> None:
    """Fill `free` for a block of cells. Every path that ends in it has been found."""
    margin = grid.free.shape[1] - len(toll)
    any_visit = grid.free[ANY_VISIT, margin:]
    for visit in range(visits):
        done, free = grid.done[visit], grid.free[FIRST_VISIT + visit, margin:]
        least = done[begins - 1] if begins else NO_WAY
        for cell in range(unsigned(begins), ends):
            done[cell] = least = min(least, done[cell])
            free[cell] = least - toll[cell]
            any_visit[cell] = min(any_visit[cell], least - toll[cell])


@inline
def _enter(grid: Grid, toll: FloatArray, links: Records, ready: FloatArray, begins: int, ends: int) -> None:
    """Fill an entry's row of `ready` for a block of cells."""
    margin, least = grid.free.shape[1] - len(toll), ready[begins - 1] if begins else NO_WAY
    for cell in range(unsigned(begins), ends):
        ready[cell] = NO_WAY
    for number in range(LINKS):
        link = links[number]
        if link.row != NOWHERE:
            before, paid = grid.free[link.row, margin - link.cells :], link.toll
            for cell in range(unsigned(begins), ends):
                ready[cell] = min(ready[cell], before[cell] + paid)
    for cell in range(unsigned(begins), ends):
        ready[cell] = least = min(least, ready[cell] + toll[cell])


@step
def _fill(grid: Grid, tolls: FloatArray, number: int) -> None:
    """Work forward in blocks of cells that are shorter than any run, so that no path has two visits in one."""
    machine, toll = grid.machines[number], tolls[CHANGEOVERS]
    cells = block = len(toll)
    margin = grid.free.shape[1] - cells
    for cell in range(cells):
        grid.free[START, margin + cell] = -toll[cell] if cell >= machine.opens else NO_WAY
        grid.free[ANY_VISIT, margin + cell] = NO_WAY
    for visit in range(machine.visits):
        for cell in range(cells):
            grid.done[visit, cell] = NO_WAY
    for way in range(machine.first_way, machine.end_way):
        block = min(block, grid.ways[way].cells)
    for begins in range(0, cells, block):
        ends = min(cells, begins + block)
        _leave(grid, toll, machine.visits, begins, ends)
        for entry in range(machine.first_entry, machine.end_entry):
            _enter(grid, toll, grid.links[entry], grid.ready[entry - machine.first_entry], begins, ends)
        for way in range(unsigned(machine.first_way), machine.end_way):
            own = grid.ways[way]
            ready, done = grid.ready[own.entry - machine.first_entry], grid.done[own.visit, own.lead + own.cells :]
            for cell in range(unsigned(begins), min(ends, len(done))):
                done[cell] = min(done[cell], ready[cell] + _price(grid, tolls, way, cell + own.lead))


@inline
def _take(usage: FloatArray, row: int, first: int, end: int) -> None:
    for cell in range(max(0, first), end):
        usage[row, cell] += 1


@inline
def _last_way(grid: Grid, tolls: FloatArray, number: int, visit: int, end: int) -> int:
    """The way in which the cheapest path makes a visit that ends in a cell."""
    machine, least, best = grid.machines[number], np.inf, 0
    for way in range(machine.first_way, machine.end_way):
        own = grid.ways[way]
        if own.visit == visit and end >= own.lead + own.cells:
            cost = grid.ready[own.entry - machine.first_entry, end - own.cells - own.lead]
            cost += _price(grid, tolls, way, end - own.cells)
            if cost < least:
                least, best = cost, way
    return best


@inline
def _last_link(grid: Grid, links: Records, column: int) -> int:
    """The link by which the cheapest path has a changeover done in a column of `free`."""
    least, best = np.inf, 0
    for number in range(LINKS):
        cost = grid.free[links[number].row, column - links[number].cells] + links[number].toll
        if cost < least:
            least, best = cost, number
    return best


@inline
def _reached(costs: FloatArray, cell: int) -> int:
    """The first cell in which falling costs are as low as in this one."""
    while cell > 0 and costs[cell - 1] == costs[cell]:
        cell -= 1
    return cell


@step
def _trace(grid: Grid, tolls: FloatArray, number: int, usage: FloatArray) -> float:
    """Follow the cheapest path back from the last cell, note what it takes, and return its cost."""
    machine = grid.machines[number]
    cell, row, margin = tolls.shape[1] - 1, ANY_VISIT, grid.free.shape[1] - tolls.shape[1]
    cost = min(0.0, grid.free[ANY_VISIT, -1] + tolls[CHANGEOVERS, -1])
    while cost < 0 and row != START:
        visit = row - FIRST_VISIT
        if row == ANY_VISIT:
            visit = 0
            for other in range(machine.visits):
                visit = other if grid.done[other, cell] < grid.done[visit, cell] else visit
        cell = _reached(grid.done[visit], cell)
        way = grid.ways[_last_way(grid, tolls, number, visit, cell)]
        _take(usage, way.die, cell - way.cells, cell)
        way.taken, way.starts = way.taken + 1, way.starts + cell - way.cells
        cell = _reached(grid.ready[way.entry - machine.first_entry], cell - way.cells - way.lead)
        link = grid.links[way.entry, _last_link(grid, grid.links[way.entry], margin + cell)]
        _take(usage, CHANGEOVERS, cell - link.cells, cell)
        link.taken += 1
        row, cell = link.row, cell - link.cells
    return float(cost)


@kernel
def best_paths(grid: Grid, tolls: FloatArray, usage: FloatArray) -> float:
    """The summed cost of every machine's cheapest path. Counts the ways, the links and the cells that they take."""
    cost = 0.0
    for machine in range(len(grid.machines)):
        _fill(grid, tolls, machine)
        cost += _trace(grid, tolls, machine, usage)
    return cost


@kernel
def price_starts(grid: Grid, tolls: FloatArray, rows: IntArray, costs: FloatArray) -> None:
    """Add to each way's row of `costs` what each start costs after a usual changeover, if machines have tolls too."""
    for way in range(len(grid.ways)):
        own, row, cost = grid.ways[way], costs[rows[way]], grid.cost[way]
        line, die, toll, last = tolls[own.machine], tolls[own.die], tolls[CHANGEOVERS], tolls.shape[1] - 1
        for cell in range(len(toll)):
            begins, end = max(0, cell - own.usual_changeover), unsigned(min(last, cell + own.cells))
            row[cell] += cost[cell] + line[end] - line[begins] + die[end] - die[cell] + toll[cell] - toll[begins]
