"""Chooses the best move on one critical path that is not tabu, by estimates from heads and tails.

Within a block of the path on one machine the moves are N7 (Zhang, Li, Guan and Rao, 2007), estimated as by Balas and
Vazacopoulos (1998). A task may also go to its best place on another machine (Mastrolilli and Gambardella, 2000).
A move is tabu if it brings back an order of two tasks, or a task's machine, that a recent move gave up.
"""

from plantsched.app.search.kernels import as_index, inline, step
from plantsched.app.search.rng import Rng, below
from plantsched.app.solvers.decoding.arrays import EARLIER, LATER
from plantsched.app.solvers.tabu.graph import Graph, arrives, remains, tabu_slot
from plantsched.app.solvers.tabu.params import TabuParams

_FARTHEST = TabuParams().farthest
_NOISE = 64  # a score is an estimate times this, plus a random part that settles ties
_TABU = 1 << 50  # added to the score of a tabu move, which is made only if there is no other
NO_MOVE = 1 << 60


@inline
def _critical_path(graph: Graph, rng: Rng) -> int:
    """Fill the end of `path` with one, chosen at random, and give the index at which it begins."""
    task, ties = graph.finals[0], 0
    for final in graph.finals:
        if graph.end[final] == graph.tally[0].makespan:
            ties += 1
            task = final if ties == 1 or below(rng, ties) == 0 else task
    at = len(graph.path)
    while task < len(graph.order):
        at -= 1
        entry, node = graph.path[as_index(at)], graph.nodes[task]
        by_job, by_machine = arrives(graph, task), graph.end[node.before]
        entry.task, entry.seconds, entry.arrives, entry.machine_free = task, node.seconds, by_job, by_machine
        entry.remains, entry.machine_tail = remains(graph, task), graph.tail[node.after]
        task = node.job_before if by_job > by_machine or (by_job == by_machine and below(rng, 2)) else node.before
    return at


@inline
def _may_lead_to(graph: Graph, one: int, other: int) -> bool:
    """False only if there is surely no path from one node to the other."""
    if one >= len(graph.order) or other >= len(graph.order):
        return False
    fits_before = graph.end[one] <= graph.end[other] - graph.nodes[other].seconds
    fits_after = graph.tail[one] - graph.nodes[one].seconds >= graph.tail[other]
    return bool(one == other or (fits_before and fits_after and graph.position[one] < graph.position[other]))


@inline
def _may_close_a_cycle(graph: Graph, task: int, side: int, passed: int) -> bool:
    """Whether a task that moves to one side of another may thereby pass one of its own neighbours in the routing."""
    for number in range(graph.arcs_from[side, task], graph.arcs_from[side, task + 1]):
        neighbour = graph.arcs[number].task
        if _may_lead_to(graph, neighbour, passed) if side == LATER else _may_lead_to(graph, passed, neighbour):
            return True
    return False


@inline
def _offer(graph: Graph, rng: Rng, best: int, estimate: int, is_tabu: bool, task: int, mode: int, index: int) -> int:
    tally = graph.tally[0]
    score = (_TABU if is_tabu and estimate >= tally.best else estimate * _NOISE) + below(rng, _NOISE)
    if score < best:
        tally.task, tally.mode, tally.index = task, mode, index
    return min(score, best)


@inline
def _within_block(graph: Graph, rng: Rng, best: int, source: int, target: int) -> int:
    """Weigh moving the path's task at one index just past that at another."""
    path, forward = graph.path, target > source
    moved, low, high = path[as_index(source)], min(source, target), max(source, target)
    end = estimate = path[as_index(low)].machine_free
    if not forward:
        end = max(end, moved.arrives) + moved.seconds
        estimate = end + moved.remains
    at = low + forward
    while at < high + forward and estimate * _NOISE <= best:
        other = path[as_index(at)]
        end = max(end, other.arrives) + other.seconds
        estimate, at = max(estimate, end + other.remains), at + 1
    if forward:
        end = max(end, moved.arrives) + moved.seconds
        estimate = max(estimate, end + moved.remains)
    estimate = max(estimate, end + path[as_index(high)].machine_tail)
    if estimate * _NOISE > best:
        return best
    task, passed, is_tabu = moved.task, path[target].task, False
    if _may_close_a_cycle(graph, task, LATER if forward else EARLIER, passed):
        return best
    for at in range(low + forward, high + forward):
        slot = tabu_slot(path[at].task, task) if forward else tabu_slot(task, path[at].task)
        is_tabu |= graph.tabu[slot] > graph.tally[0].iteration
    return _offer(graph, rng, best, estimate, is_tabu, task, graph.choices[task].mode, graph.choices[passed].index)


@inline
def _on_other_machines(graph: Graph, rng: Rng, best: int, task: int, work_weight: float) -> int:
    node, choice, count = graph.nodes[task], graph.choices[task], len(graph.order)
    ready, rest = arrives(graph, task), remains(graph, task)
    left_behind = graph.end[node.before] + graph.tail[node.after]
    for mode in range(choice.first_mode, choice.first_mode + choice.mode_count):
        machine, seconds = graph.modes[mode].machine, graph.modes[mode].seconds
        extra = int(work_weight * (seconds - node.seconds))
        if mode == choice.mode or (max(ready + seconds + rest, left_behind) + extra) * _NOISE > best:
            continue
        span = graph.machines[machine]
        index, high = 0, span.count
        while index < high:  # the first task there that ends after this one arrives
            middle = (index + high) >> 1
            if graph.end[graph.queue[as_index(span.first + middle)]] <= ready:
                index = middle + 1
            else:
                high = middle
        least, place = NO_MOVE, 0
        before = graph.queue[span.first + index - 1] if index else count + machine
        while not _may_close_a_cycle(graph, task, LATER, before):
            after = graph.queue[span.first + index] if index < span.count else count + machine
            through = max(ready, graph.end[before]) + seconds + max(rest, graph.tail[after])
            if through < least:
                least, place = through, index
            if graph.tail[after] <= rest:
                break
            before, index = after, index + 1
        estimate = max(least, left_behind) + extra
        if least < NO_MOVE and estimate * _NOISE <= best:
            is_tabu = graph.tabu[tabu_slot(task, count + machine)] > graph.tally[0].iteration
            if not is_tabu:
                best = _offer(graph, rng, best, estimate, is_tabu, task, mode, place)
            else:
                best = _offer(graph, rng, best, max(estimate, graph.tally[0].best), is_tabu, task, mode, place)
    return best


@step
def choose_move(graph: Graph, rng: Rng, work_weight: float) -> int:
    """Put the move into the tally, and give its score."""
    path, best = graph.path, NO_MOVE
    begins = first = _critical_path(graph, rng)
    while first < len(path):
        last = first
        while last + 1 < len(path) and graph.nodes[path[last].task].after == path[last + 1].task:
            last += 1
        # Another first task is of no use to a block at time 0, nor another last one to the block that ends the path.
        at_front = first > begins or path[first].arrives > 0
        at_back = last + 1 < len(path)
        for inner in range(first, last + 1):
            if first < inner <= first + _FARTHEST and (at_front or (inner == last and at_back)):
                best = _within_block(graph, rng, best, inner, first)
                if inner > first + 1:
                    best = _within_block(graph, rng, best, first, inner)
            if max(first, last - _FARTHEST) < inner < last and at_back:
                best = _within_block(graph, rng, best, inner, last)
                if inner < last - 1:
                    best = _within_block(graph, rng, best, last, inner)
            if graph.choices[path[inner].task].mode_count > 1:
                best = _on_other_machines(graph, rng, best, path[inner].task, work_weight)
        first = last + 1
    return best


@inline
def forbid_return(graph: Graph, tenure: int, machine_tenure: int) -> None:
    """Make tabu what the chosen move is about to give up."""
    tally = graph.tally[0]
    choice = graph.choices[tally.task]
    if tally.mode != choice.mode:
        graph.tabu[tabu_slot(tally.task, len(graph.order) + choice.machine)] = tally.iteration + machine_tenure
        return
    first = graph.machines[choice.machine].first
    for index in range(choice.index + 1, tally.index + 1):
        graph.tabu[tabu_slot(tally.task, graph.queue[first + index])] = tally.iteration + tenure
    for index in range(tally.index, choice.index):
        graph.tabu[tabu_slot(graph.queue[first + index], tally.task)] = tally.iteration + tenure
