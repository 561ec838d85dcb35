"""The moves of the annealing. Each relocates some tasks, and returns False if it found nothing to do.

Most start from a task of the critical tree, since only those can make a late order earlier. All are `inline`,
which numba hands down to whatever they call: real calls pass every array, and were measured to cost a third more time.
"""

from plantsched.app.search.kernels import as_index, as_int, inline, spliced
from plantsched.app.search.records import NONE
from plantsched.app.search.rng import Rng, below, uniform
from plantsched.app.solvers.annealing.params import MoveParams
from plantsched.app.solvers.annealing.shifting import gap_at, gap_beside, mode_on, new_load, put, shift
from plantsched.app.solvers.annealing.tree import Scratch
from plantsched.app.solvers.decoding.arrays import EARLIER, LATER, MACHINE, ShopArrays
from plantsched.app.solvers.decoding.changeovers import change_between
from plantsched.app.solvers.decoding.decoder import handed_over
from plantsched.app.solvers.decoding.state import (
    MOST_RELOCATIONS,
    State,
    in_one_load,
    last_user,
    mark,
    relocate,
    run_around,
)

MOVES = ("overtake", "nudge", "reassign", "join", "exchange", "move_job", "swap_jobs", "toggle_stay")
OVERTAKE, NUDGE, REASSIGN, JOIN, EXCHANGE, MOVE_JOB, SWAP_JOBS, TOGGLE_STAY = range(len(MOVES))

_PARAMS = MoveParams()


@inline
def _draw(state: State, scratch: Scratch, rng: Rng, count: int) -> int:
    """An index into a list that is in the plan's order, from the window of time that moves keep to for a while."""
    share = scratch.counts[0].window + uniform(rng) * min(1.0, _PARAMS.tasks_in_a_window / len(state.order))
    return int((share - 1 if share >= 1 else share) * count)


@inline
def _any_task(state: State, scratch: Scratch, rng: Rng) -> int:
    critical = scratch.counts[0].critical
    if critical and uniform(rng) < _PARAMS.critical_share:
        return as_int(scratch.critical[_draw(state, scratch, rng, critical)])
    return as_int(state.order[_draw(state, scratch, rng, len(state.order))])


@inline
def _along(state: State, rng: Rng, task: int, side: int) -> int:
    """The task itself, or one a little way along its machine."""
    while state.links[side, MACHINE, task] < len(state.order) and uniform(rng) < _PARAMS.farther:
        task = state.links[side, MACHINE, task]
    return task


@inline
def _block(shop: ShopArrays, state: State, rng: Rng, task: int) -> tuple[int, int, int]:
    """A task, its load or its campaign of one family: the first of them, their number, and their load from now on."""
    machine, count = shop.machines[state.places[task].machine], 1
    if machine.capacity and uniform(rng) < _PARAMS.whole_load_share:
        first, last = run_around(shop, state, state.places[task].position)
        task, count = state.order[first], last - first + 1
        return task, count, NONE
    if machine.has_changeovers and not machine.capacity and uniform(rng) < _PARAMS.campaign_share:
        family, last = shop.tasks[task].family, task
        for side in range(2):
            other = state.links[side, MACHINE, last]
            while other < len(state.order) and shop.tasks[other].family == family and count < _PARAMS.most_in_a_block:
                task = other if side == EARLIER else task
                other, count = state.links[side, MACHINE, other], count + 1
    return task, count, new_load(state)


@spliced
def _shift(
    shop: ShopArrays, state: State, scratch: Scratch, rng: Rng, task: int, count: int, gap: int, machine: int, load: int
) -> bool:
    """The casts let numba compile `shift` once, and not for each mix of integer types."""
    keeps = uniform(rng) < _PARAMS.keeps_share
    return shift(shop, state, scratch, as_index(task), as_int(count), as_int(gap), as_int(machine), load, keeps)


@inline
def _overtake(shop: ShopArrays, state: State, scratch: Scratch, rng: Rng) -> bool:
    """A critical task goes before the one that it waited for, or that one goes after it."""
    if not scratch.counts[0].queued:
        return False
    task = scratch.queued[_draw(state, scratch, rng, scratch.counts[0].queued)]
    ahead, side = state.tree[task].parent, below(rng, 2)
    if state.places[ahead].position > state.places[task].position:
        return False
    mover, passed = (task, ahead) if side == EARLIER else (ahead, task)
    gap = gap_beside(shop, state, _along(state, rng, passed, side), side)
    mover, count, load = _block(shop, state, rng, mover)
    return _shift(shop, state, scratch, rng, mover, count, gap, NONE, load)


@inline
def _nudge(shop: ShopArrays, state: State, scratch: Scratch, rng: Rng) -> bool:
    """Any task passes its neighbour on one of its resources."""
    task, side = state.order[_draw(state, scratch, rng, len(state.order))], below(rng, 2)
    passed = state.links[side, below(rng, 3) if shop.plant[0].has_pools else MACHINE, task]
    if passed >= len(state.order):
        passed = state.links[side, MACHINE, task]
    if passed >= len(state.order):
        return False
    gap = gap_beside(shop, state, _along(state, rng, passed, side), side)
    task, count, load = _block(shop, state, rng, task)
    return _shift(shop, state, scratch, rng, task, count, gap, NONE, load)


@inline
def _arrives(shop: ShopArrays, state: State, task: int) -> int:
    ready = shop.modes[state.places[task].mode].not_before
    for arc in range(shop.arcs_from[EARLIER, task], shop.arcs_from[EARLIER, task + 1]):
        ready = max(ready, handed_over(shop, state, task, state.places[task].mode, arc))
    return int(ready)


@inline
def _reassign(shop: ShopArrays, state: State, scratch: Scratch, rng: Rng) -> bool:
    """A task goes to another machine at about the same time. Sometimes its new neighbour takes its place."""
    task = _any_task(state, scratch, rng)
    own, place, times = shop.tasks[task], state.places[task], state.times[task]
    if own.mode_count < 2:
        return False
    mode = own.first_mode + below(rng, own.mode_count - 1)
    machine, left = shop.modes[mode + (mode >= place.mode)].machine, place.machine
    earliest = max(_arrives(shop, state, task), times.start - int(_PARAMS.reassign_reach * shop.plant[0].usual_seconds))
    gap = gap_at(shop, state, earliest + int(uniform(rng) * (times.end - earliest)))
    first, count, load = _block(shop, state, rng, task)
    if not _shift(shop, state, scratch, rng, first, count, gap, machine, load):
        return False
    other = state.links[below(rng, 2), MACHINE, task]
    if count > 1 or other >= len(state.order) or uniform(rng) < 0.5 or mode_on(shop, other, left) == NONE:
        return True
    gap = gap_at(shop, state, times.start)
    other, count, load = _block(shop, state, rng, other)
    return _shift(shop, state, scratch, rng, other, count, gap, left, load)


@inline
def _relative(shop: ShopArrays, state: State, rng: Rng, task: int) -> int:
    """A task of the same family, not far off in time, on a machine that could take this one; or NONE."""
    own, side = shop.tasks[task], below(rng, 2)
    head = shop.machines[shop.modes[own.first_mode + below(rng, own.mode_count)].machine].head
    if head == len(state.places) - 1:
        return NONE
    other = last_user(shop, state, MACHINE, head, state.places[task].position)
    other, found = other if side == EARLIER else state.links[LATER, MACHINE, other], NONE
    for _ in range(_PARAMS.most_searched * (3 if shop.machines[state.places[task].machine].capacity else 1)):
        if other >= len(state.order):
            break
        if shop.tasks[other].family == own.family and not in_one_load(state, task, other):
            found = other
            if uniform(rng) >= _PARAMS.farther_relative:
                break
        other = state.links[side, MACHINE, other]
    return found


@inline
def _swap(shop: ShopArrays, state: State, one: int, other: int) -> bool:
    """Two tasks take each other's position, machine and load."""
    first, second = state.places[one], state.places[other]
    its, others = mode_on(shop, one, second.machine), mode_on(shop, other, first.machine)
    if its == NONE or others == NONE:
        return False
    position, load = first.position, first.load
    relocate(shop, state, as_index(one), second.position, as_index(its), second.load)
    relocate(shop, state, as_index(other), position, as_index(others), load)
    return True


@inline
def _join(shop: ShopArrays, state: State, scratch: Scratch, rng: Rng) -> bool:
    """A task goes into a load of its family, or beside a task of its family."""
    task = _any_task(state, scratch, rng)
    other = _relative(shop, state, rng, task)
    if other == NONE:
        return False
    machine, side = state.places[other].machine, below(rng, 2)
    first, count, load = _block(shop, state, rng, task)
    if shop.machines[machine].capacity:
        side, load = int(state.places[other].position > state.places[task].position), state.places[other].load
        if uniform(rng) < _PARAMS.joins_alone_share:
            first, count = task, 1
    gap = gap_beside(shop, state, other, side)
    return _shift(shop, state, scratch, rng, first, count, gap, machine, load)


@inline
def _may_stand(shop: ShopArrays, state: State, task: int, other: int) -> bool:
    """Whether another's position lies between a task's first neighbours in its routing."""
    own, position = shop.tasks[task], state.places[other].position
    is_too_early = position <= state.places[own.previous].position < len(state.order)
    return not is_too_early and position < state.places[own.next].position


@inline
def _exchange(shop: ShopArrays, state: State, scratch: Scratch, rng: Rng) -> bool:
    """Two tasks of one family trade places."""
    task, chosen, nearest = _any_task(state, scratch, rng), NONE, 1 << 62
    seconds = shop.modes[state.places[task].mode].seconds
    for _ in range(1 + below(rng, _PARAMS.most_candidates)):
        other = _relative(shop, state, rng, task)
        if other != NONE and _may_stand(shop, state, task, other) and _may_stand(shop, state, other, task):
            apart = abs(shop.modes[state.places[other].mode].seconds - seconds)
            chosen, nearest = (other, apart) if apart < nearest else (chosen, nearest)
    return chosen != NONE and _swap(shop, state, task, chosen)


@inline
def _place_anew(shop: ShopArrays, state: State, rng: Rng, task: int, time: int) -> int:
    """Put a task where it would end soonest from about a time on, after its predecessors. Gives that end, roughly."""
    own, gap = shop.tasks[task], gap_at(shop, state, time)
    for arc in range(shop.arcs_from[EARLIER, task], shop.arcs_from[EARLIER, task + 1]):
        gap = max(gap, gap_beside(shop, state, shop.arcs[EARLIER, arc], LATER))
    best, best_end, best_gap, best_mode, load = 1e30, time, gap, state.places[task].mode, new_load(state)
    best_load, setup_weight = load, 1 + _PARAMS.most_setup_weight * uniform(rng)
    for mode in range(own.first_mode, own.first_mode + own.mode_count):
        number, seconds = shop.modes[mode].machine, shop.modes[mode].seconds
        machine = shop.machines[number]
        if machine.head == len(state.places) - 1:
            best_end = time + seconds
            break
        before = last_user(shop, state, MACHINE, machine.head, gap)
        before = state.links[EARLIER, MACHINE, task] if before == task else before
        for _ in range(_PARAMS.most_searched if machine.capacity else 3 if machine.has_changeovers else 1):
            end, label = max(time, state.times[before].end) + seconds, load
            here = max(gap, gap_beside(shop, state, before, LATER)) if before < len(state.order) else gap
            extra = change_between(shop, state, number, before, task, shop.modes[mode].label)[0]
            if machine.capacity:
                extra += seconds
                if (
                    before < len(state.order)
                    and state.places[before].position >= gap
                    and _fits(shop, state, task, before)
                ):
                    end, extra, label = state.times[before].end, 0, state.places[before].load
            score = end + setup_weight * extra + uniform(rng) * seconds / 2
            if score < best:
                best, best_end, best_gap, best_mode, best_load = score, end, here, mode, label
            before = state.links[LATER, MACHINE, before]
            before = state.links[LATER, MACHINE, task] if before == task else before
            if before >= len(state.order):
                break
    put(shop, state, task, best_gap, best_mode, best_load)
    return best_end


@inline
def _fits(shop: ShopArrays, state: State, task: int, member: int) -> bool:
    first, last = run_around(shop, state, state.places[member].position)
    bulk = 0.0 if first <= state.places[task].position <= last else shop.tasks[task].bulk
    for position in range(first, last + 1):
        bulk += shop.tasks[state.order[position]].bulk
    is_alike = shop.tasks[task].family == shop.tasks[member].family
    return bool(is_alike and bulk <= shop.machines[state.places[member].machine].capacity)


@inline
def _move_job(shop: ShopArrays, state: State, scratch: Scratch, rng: Rng) -> bool:
    """An order's steps, from one of them on, all come earlier or later."""
    task = _any_task(state, scratch, rng)
    job = shop.jobs[shop.tasks[task].job]
    first = task if uniform(rng) < _PARAMS.move_from_task_share else job.first_task
    is_late = state.ends[shop.tasks[task].job].end > job.due
    by = int(shop.plant[0].usual_seconds * 2 ** (_PARAMS.job_reach_bits * uniform(rng)))
    by = -by if uniform(rng) < (_PARAMS.earlier_share if is_late else 1 - _PARAMS.earlier_share) else by
    ready = _arrives(shop, state, first)
    for task in range(first, min(job.first_task + job.task_count, first + MOST_RELOCATIONS)):
        ready = _place_anew(shop, state, rng, task, max(ready, state.times[task].start + by)) + shop.tasks[task].wait
    return True


@inline
def _swap_jobs(shop: ShopArrays, state: State, scratch: Scratch, rng: Rng) -> bool:
    """Two orders with one routing trade places, in all their steps or from one on."""
    task = _any_task(state, scratch, rng)
    number = shop.tasks[task].job
    job, twin, nearest = shop.jobs[number], number, 1 << 62
    for _ in range(3):
        other = shop.jobs[job.first_twin + below(rng, job.twin_count)].twin
        if other != number and abs(state.ends[other].end - state.ends[number].end) < nearest:
            twin, nearest = other, abs(state.ends[other].end - state.ends[number].end)
    if twin == number or 2 * job.task_count > MOST_RELOCATIONS:
        return False
    for own in range(
        task if uniform(rng) < _PARAMS.swap_from_task_share else job.first_task, job.first_task + job.task_count
    ):
        _swap(shop, state, as_int(own), as_int(own - job.first_task + shop.jobs[twin].first_task))
    return True


@inline
def _toggle_stay(shop: ShopArrays, state: State, scratch: Scratch, rng: Rng) -> bool:
    """In a replan, an order waits for the times that it had before, or stops doing so."""
    number = scratch.counts[0].toggled = shop.tasks[_any_task(state, scratch, rng)].job
    job = shop.jobs[number]
    state.ends[number].stays = not state.ends[number].stays
    goes_back = state.ends[number].stays and job.moved_price > 0 and job.task_count <= MOST_RELOCATIONS
    for task in range(job.first_task, job.first_task + job.task_count):
        own = shop.tasks[task]
        mode = mode_on(shop, task, own.was_machine)
        if goes_back and mode != NONE and not shop.machines[own.was_machine].capacity:
            put(shop, state, task, gap_at(shop, state, own.was_start), mode, new_load(state))
    for task in range(job.first_task, job.first_task + job.task_count):
        mark(state, task)
    return True


@spliced
def propose(shop: ShopArrays, state: State, scratch: Scratch, rng: Rng, move: int) -> bool:
    if move == OVERTAKE:
        return _overtake(shop, state, scratch, rng)
    if move == NUDGE:
        return _nudge(shop, state, scratch, rng)
    if move == REASSIGN:
        return _reassign(shop, state, scratch, rng)
    if move == JOIN:
        return _join(shop, state, scratch, rng)
    if move == EXCHANGE:
        return _exchange(shop, state, scratch, rng)
    if move == MOVE_JOB:
        return _move_job(shop, state, scratch, rng)
    if move == SWAP_JOBS:
        return _swap_jobs(shop, state, scratch, rng)
    return _toggle_stay(shop, state, scratch, rng)
