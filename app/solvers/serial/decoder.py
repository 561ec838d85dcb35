"""The serial schedule generation scheme of project scheduling (Kelley, 1963): each task of a list in turn takes its
best slot, which may lie before those of earlier tasks, and nothing that has a slot is moved again.

The latest tasks can be taken off the board, so a changed list is decoded only from its first change on.
"""

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.disturbance import haste_cost
from plantsched.app.search.kernels import as_int, inline
from plantsched.app.search.records import NONE, Table
from plantsched.app.solvers.decoding.arrays import EARLIER, Job, Node, ShopArrays
from plantsched.app.solvers.decoding.feeds import fed_from
from plantsched.app.solvers.serial.arrays import Board, Choice, Run, Supplies, Way
from plantsched.app.solvers.serial.disturbance import disturbance
from plantsched.app.solvers.serial.people import book, go_back_to
from plantsched.app.solvers.serial.slots import BEST, join_load, put_on, try_way
from plantsched.app.solvers.serial.stocks import draw_stock, in_stock_from
from plantsched.app.solvers.serial.tools import give_back, take

_MIXING = 0x2545F4914F6CDD1D  # odd, with its bits well mixed


@inline
def _arrival(shop: ShopArrays, supplies: Supplies, board: Board, choices: Table[Choice], task: int, side: int) -> int:
    """When a task has its order and its material. It also waits for a mate, as far as that one's arrival is known.

    If the order comes in transfer lots, its arrival depends on the task's way, and is left to `_fed_from`.
    """
    position, mate, ready = choices[task].position, choices[task].mate, shop.tasks[task].pin_start
    for turn in range(2 if mate != NONE and choices[mate].position > position else 1):
        one = mate if turn else task
        for arc in range(shop.arcs_from[side, one], shop.arcs_from[side, one + 1]):
            other = shop.arcs[side, arc]
            if choices[other].position < position and shop.tasks[one].first_feed == NONE:
                ready = max(ready, board.runs[other].end + shop.tasks[other].wait)
        ready = max(ready, in_stock_from(supplies.wants[one], supplies.draws, board.periods))
        if turn:
            ready = max(ready, supplies.ways[supplies.wants[one].first_way].not_before)
    return as_int(ready)


@inline
def _fed_from(shop: ShopArrays, supplies: Supplies, board: Board, task: int, way: Way) -> int:
    ready, first = as_int(0), as_int(shop.tasks[task].first_feed)
    for number in range(first, first + as_int(shop.arcs_from[EARLIER, task + 1] - shop.arcs_from[EARLIER, task])):
        feed = shop.feeds[number]
        run = board.runs[feed.feeder]
        its = supplies.ways[run.way]
        ready = max(ready, fed_from(supplies.hours, feed, run.end, its.working, its.seconds, way.working, way.seconds))
    return ready


@inline
def _link(runs: Table[Run], node: int, before: int) -> None:
    after = runs[before].next
    runs[node].previous, runs[node].next = before, after
    runs[before].next = runs[after].previous = node


@inline
def _unlink(runs: Table[Run], node: int) -> None:
    before, after = runs[node].previous, runs[node].next
    runs[before].next, runs[after].previous = after, before


@inline
def place(shop: ShopArrays, supplies: Supplies, board: Board, choices: Table[Choice], task: int, side: int) -> None:
    """Give the list's next task its slot. It comes after its neighbours on that `side` of it in the routing."""
    choice, wants, own, best = choices[task], supplies.wants[task], shop.tasks[task], board.offers[BEST]
    totals, size = board.totals[choice.position], board.profile.size[0]
    totals.task, totals.stints, totals.segments = task, size.stints, size.segments
    best.way, best.score, best.stints, best.cost, best.start, best.end = NONE, NEVER, 0, 0.0, HORIZON, HORIZON + 1
    ready = _arrival(shop, supplies, board, choices, task, side)
    first, count = (wants.first_way, wants.way_count) if choice.way == NONE else (choice.way, 1)
    if wants.rides:
        count = 0
        if board.runs[wants.leader].way != NONE:
            join_load(board, first, wants.leader, as_int(0))
    for way in range(first, first + count):
        its, since = supplies.ways[way], ready
        if choice.stays and own.was_machine == its.machine:
            since = max(since, own.was_start)
        if own.first_feed != NONE:
            since = max(since, _fed_from(shop, supplies, board, task, its))
        try_way(shop, supplies, board, task, choice, way, since)
    board.runs[task] = best
    if best.way != NONE:
        _take_slot(shop, supplies, board, task)
    _add_up(shop, supplies, board, task, choice.position, wants.tail if side == EARLIER else wants.head)


@inline
def _take_slot(shop: ShopArrays, supplies: Supplies, board: Board, task: int) -> None:
    runs, run, partner = board.runs, board.runs[task], as_int(shop.tasks[task].partner)
    way = supplies.ways[run.way]
    run.next_in_load = NONE
    if run.leader != task:
        runs[run.previous].next_in_load = task
    elif way.machine < len(shop.machines) - 1:
        _link(runs, task, run.previous)
    if partner != NONE:
        runs[partner] = run
        _link(runs, partner, runs[shop.machines[shop.modes[way.second_mode].machine].head].previous)
    for side in range(1 if partner == NONE else 2):
        node, mode = partner if side else task, way.second_mode if side else way.mode
        put_on(shop, board, node, mode)
        if supplies.wants[node].tool != NONE:
            machine, claim = as_int(shop.modes[mode].machine), run.second_claim if side else run.claim
            take(board.tools[supplies.wants[node].tool], board.uses, machine, claim, run.start, run.end)
    draw_stock(supplies.wants[task], supplies.draws, board.periods, run.start, as_int(1))
    book(board.profile, run.stints)


@inline
def _lateness(job: Job, end: int) -> float:
    late = job.late_price + job.second_price * (min(end, job.lost_from) - job.due) if end > job.due else 0.0
    return late + haste_cost(job, end)


@inline
def _is_moved(own: Node, run: Run, machine: int) -> bool:
    return own.was_machine != machine or own.was_start != run.start or own.was_end != run.end


@inline
def _add_up(shop: ShopArrays, supplies: Supplies, board: Board, task: int, position: int, tail: int) -> None:
    """An order pays for lateness as soon as that is certain, so that a bad list shows early."""
    own, run, before, after = shop.tasks[task], board.runs[task], board.totals[position], board.totals[position + 1]
    job, so_far, way = shop.jobs[own.job], board.jobs[own.job], supplies.ways[run.way]
    end, last_end = max(so_far.end, run.end + tail), min(job.deadline, HORIZON)
    after.cost = before.cost + run.cost + _lateness(job, end) - _lateness(job, so_far.end)
    after.broken = before.broken + max(0, end - last_end) - max(0, so_far.end - last_end)
    after.broken += (0 if own.pin_start == NONE else run.start - own.pin_start) + (HORIZON if run.way == NONE else 0)
    after.makespan, after.slowness = max(before.makespan, end), before.slowness + float(way.seconds) * run.end
    before.job_end, so_far.end = so_far.end, end
    if job.moved_price and _is_moved(own, run, way.machine):
        after.cost += 0.0 if so_far.moved_tasks else job.moved_price
        so_far.moved_tasks += 1
    after.cost += own.start_price * run.start / shop.plant[0].dilation  # open time, roughly
    if own.move_price and run.way != NONE:
        after.cost += disturbance(shop, board, task, way.machine)
    signature = ((run.way * _MIXING + run.start) * _MIXING + run.end) * _MIXING + run.leader
    for index in range(before.stints, before.stints + run.stints):
        stint = board.profile.stints[index]
        signature = signature * _MIXING + stint.start + (as_int(stint.crew) << 32)
    after.signature = before.signature + (signature ^ (signature >> 29)) * _MIXING


@inline
def take_off(shop: ShopArrays, supplies: Supplies, board: Board, depth: int, position: int) -> None:
    """Of a list that is decoded up to `depth`, take back all from a position on."""
    for at in range(depth - 1, position - 1, -1):
        task = board.totals[at].task
        own, run, partner = shop.tasks[task], board.runs[task], as_int(shop.tasks[task].partner)
        board.jobs[own.job].end = board.totals[at].job_end
        if shop.jobs[own.job].moved_price:
            board.jobs[own.job].moved_tasks -= _is_moved(own, run, supplies.ways[run.way].machine)
        if run.way == NONE:
            continue
        if run.leader != task:
            board.runs[run.previous].next_in_load = NONE
        elif supplies.ways[run.way].machine < len(shop.machines) - 1:
            _unlink(board.runs, task)
        if partner != NONE:
            _unlink(board.runs, partner)
        for side in range(0 if partner == NONE else 1, -1, -1):
            tool = supplies.wants[partner if side else task].tool
            if tool != NONE:
                give_back(board.tools[tool], board.uses)
        draw_stock(supplies.wants[task], supplies.draws, board.periods, run.start, as_int(-1))
    if position < depth:
        go_back_to(board.profile, board.totals[position].stints, board.totals[position].segments)
