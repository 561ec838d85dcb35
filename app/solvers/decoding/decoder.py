"""The compiled decoder: a serial schedule generation scheme, with delta evaluation.

Each run starts as soon as it can after those before it in the list. A move marks the positions that it disturbs, and
the decoder times those, marks in turn whatever their new times reach, and can take all of that back.

It gives up early on a move that will cost too much. A task's `flow` in the critical tree is what a second's delay to it
costs, through all the late orders that wait on it. So the delays that are still on their way have a price, and with
that, the change in cost so far is close to a lower bound on the whole change.
"""

import math

from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.disturbance import compiled_nearness, haste_cost
from plantsched.app.search.hours import first_fit, next_open, run_through, worked_by
from plantsched.app.search.kernels import as_index, as_int, inline, spliced, step, trailing_zeros
from plantsched.app.search.records import NONE
from plantsched.app.solvers.decoding.arrays import ALWAYS, CREW, EARLIER, LATER, MACHINE, TOOL, ShopArrays
from plantsched.app.solvers.decoding.changeovers import (
    change_as_second,
    change_between,
    run_through_both,
    set_up,
    setup_after,
)
from plantsched.app.solvers.decoding.feeds import fed_from
from plantsched.app.solvers.decoding.loads import fit_together
from plantsched.app.solvers.decoding.pools import hand_on, take_tool, tool_ready
from plantsched.app.solvers.decoding.state import State, append, clear, head_of, mark, mark_followers, run_around

_UNSOUND = -1  # in place of a time: the order or the load breaks a rule that no waiting can mend

# Until a move's own tasks are all timed, later gains may make up for early delays. Lower values give up sooner, and
# lose more good moves.
_TRUSTED_SHARE = 0.7  # of the price of the delays that are on their way
_DOUBT = 2.0  # a margin on that, in usual costs


@inline
def handed_over(shop: ShopArrays, state: State, task: int, mode: int, arc: int) -> int:
    """When a task may start in a mode, as far as the one that it follows by an arc goes."""
    other, first_feed = shop.arcs[EARLIER, arc], shop.tasks[task].first_feed
    if first_feed == NONE:
        return int(state.times[other].end + shop.tasks[other].wait)
    feed = shop.feeds[first_feed + as_int(arc) - as_int(shop.arcs_from[EARLIER, task])]
    its, own = shop.modes[state.places[other].mode], shop.modes[mode]
    making, using = as_int(max(its.working, 0)), as_int(max(own.working, 0))  # the table's first is always open
    return fed_from(shop.hours, feed, state.times[other].end, making, its.seconds, using, own.seconds)


@spliced
def _arrival(shop: ShopArrays, state: State, task: int, first: int) -> int:
    """When a task has its order, its tool and its date. `first` is the position at which its run begins."""
    own, place = shop.tasks[task], state.places[task]
    ready = max(shop.modes[place.mode].not_before, own.pin_start)
    if first <= state.places[own.previous].position < len(state.order):
        return _UNSOUND
    if own.is_in_line:
        ready = max(ready, state.times[own.previous].end + shop.tasks[own.previous].wait)
    else:
        for arc in range(shop.arcs_from[EARLIER, task], shop.arcs_from[EARLIER, task + 1]):
            if state.places[shop.arcs[EARLIER, arc]].position >= first:
                return _UNSOUND
            ready = max(ready, handed_over(shop, state, task, place.mode, arc))
    if own.was_machine == place.machine and state.ends[own.job].stays:
        ready = max(ready, own.was_start)
    if own.tool != len(state.places) - 1:
        holder, taken = state.links[EARLIER, TOOL, task], as_int(0)
        while holder < len(state.order) and state.places[holder].position >= first:
            holder, taken = state.links[EARLIER, TOOL, holder], taken + 1
        if taken >= shop.tasks[own.tool].members:
            return _UNSOUND
        ready = max(ready, tool_ready(shop, state, task, holder, taken))
    return ready


@spliced
def _in_one_piece(shop: ShopArrays, state: State, first: int, last: int, start: int, seconds: int, heating: int) -> int:
    """The first start that suits every task of a run that may not pause. Nothing may interrupt the heating either."""
    tried = -1
    while tried != start and start <= HORIZON:
        tried = start
        for position in range(first, last + 1):
            mode = shop.modes[state.places[state.order[position]].mode]
            if mode.calendar != ALWAYS:
                start = next_open(shop.hours, mode.calendar, start)
            if mode.working != ALWAYS:
                start = first_fit(shop.hours, mode.working, start - heating, heating + seconds) + heating
    return start


@inline
def _price_job(shop: ShopArrays, state: State, task: int) -> None:
    """Bring a task's job up to date."""
    number, tally = shop.tasks[task].job, state.tally[0]
    job, ends = shop.jobs[number], state.ends[number]
    end = max(job.frozen_end, state.times[job.first_task + job.task_count - 1].end)
    for other in range(job.first_task, job.first_task + job.task_count if job.final_count > 1 else 0):
        end = max(end, state.times[other].end)
    cost = job.moved_price if ends.moved_tasks else 0.0
    cost += haste_cost(job, end)
    if end > job.due:
        cost += job.late_price + job.second_price * (min(end, job.lost_from) - job.due)
    broken = max(0, end - min(job.deadline, HORIZON))
    tally.cost += cost - ends.cost
    tally.broken += broken - ends.broken
    ends.end, ends.cost, ends.broken = end, cost, broken
    tally.has_new_ends = True


@spliced
def _is_one_run(shop: ShopArrays, state: State, first: int, last: int) -> bool:
    """Whether the tasks at these positions are a load that fits, or else a task and its partner on another machine."""
    leader = state.order[first]
    own, machine = shop.tasks[leader], state.places[leader].machine
    if own.partner != NONE:
        return last > first and not own.is_second and state.places[own.partner].machine != machine
    return last == first or fit_together(shop, state, first, last)


@inline
def _disturbance(shop: ShopArrays, state: State, task: int, before: int, start: int) -> tuple[float, int]:
    """What a task pays for having moved, and the latest turn that it hands on. `before` is ahead of its whole run."""
    own, latest = shop.tasks[task], as_int(state.times[state.links[EARLIER, MACHINE, task]].latest_turn)
    is_at_home = own.was_machine == state.places[task].machine
    if is_at_home and own.was_turn >= state.times[before].latest_turn:
        return 0.0, max(latest, as_int(own.was_turn))
    return own.move_price * compiled_nearness(min(own.was_start, start) - shop.plant[0].opens), latest


@spliced
def _time_run(shop: ShopArrays, state: State, first: int, last: int) -> bool:
    """Time the run at these positions, and say whether it is sound."""
    leader, plant = state.order[first], shop.plant[0]
    machine, mode = shop.machines[state.places[leader].machine], shop.modes[state.places[leader].mode]
    if machine.shares_runs and not _is_one_run(shop, state, first, last):
        return False
    ready, seconds, setup, position = 0, 0, 0, first
    while position <= last:  # a `range` takes longer to set up than most runs, of one task, take to go through
        task, position = state.order[position], as_index(position + 1)
        arrival = _arrival(shop, state, task, first)
        if arrival == _UNSOUND:
            return False
        its = shop.modes[state.places[task].mode]
        ready, setup, seconds = max(ready, arrival), max(setup, its.setup), max(seconds, its.seconds)

    before, partner = state.links[EARLIER, MACHINE, leader], shop.tasks[leader].partner
    change, price = change_between(shop, state, state.places[leader].machine, before, leader, mode.label)
    setup, on_second, heating = setup_after(shop, before, leader, setup) + change, 0, 0
    if partner != NONE:
        on_second = change_as_second(shop, state, partner)
        ready = max(ready, state.times[state.links[EARLIER, MACHINE, partner]].end)
    is_set_up, service = state.times[before].end, NONE
    if machine.heats_up:
        is_set_up, heating = is_set_up + setup, setup
    elif setup or on_second:
        is_set_up, service = set_up(shop, state, leader, is_set_up, setup, on_second)

    start = min(max(ready, is_set_up), HORIZON)
    end = start + seconds
    if not mode.pauses:
        start = _in_one_piece(shop, state, first, last, start, seconds, heating)
        end = start + seconds
    elif partner != NONE:
        second = shop.modes[state.places[partner].mode]
        start, end = run_through_both(shop.hours, mode.calendar, second.calendar, start, seconds)
    elif mode.is_trip:
        start = next_open(shop.hours, max(mode.calendar, 0), start)
        end = run_through(shop.hours, max(mode.working, 0), start, seconds)[1]
        end = next_open(shop.hours, max(mode.calendar, 0), end)
    elif mode.calendar != ALWAYS:
        start, end = run_through(shop.hours, mode.calendar, start, seconds)

    position = first
    while position <= last:
        task = state.order[position]
        machine = shop.machines[state.places[task].machine]
        has_own_machine = position == first or partner != NONE
        cost = price + plant.setup_price * setup + (machine.price * seconds if has_own_machine else 0.0)
        latest_turn = 0
        if plant.weighs_moves:
            disturbance, latest_turn = _disturbance(shop, state, task, before, start)
            open_start = start if plant.clock == ALWAYS else worked_by(shop.hours, plant.clock, start)
            cost += disturbance + shop.tasks[task].start_price * open_start
        _set_times(shop, state, task, start, end, cost)
        times = state.times[task]
        if latest_turn != times.latest_turn:
            times.latest_turn = latest_turn
            mark(state, state.links[LATER, MACHINE, task])
        times.set_up, times.setup, times.service, times.price = is_set_up, setup, service, price
        if shop.tasks[task].tool != len(state.places) - 1:
            take_tool(shop, state, task, start, end)
        if machine.service_count:
            crew = shop.services[max(service, 0)]
            members = as_int(0 if service == NONE else crew.members)
            hand_on(shop, state, as_int(CREW), task, as_int(crew.first_member), members, is_set_up, as_int(NONE))
        price, setup, service = 0.0, on_second, NONE
        state.dirty[position >> 6] &= ~(1 << (position & 63))
        position = as_index(position + 1)
    return True


@spliced
def _set_times(shop: ShopArrays, state: State, task: int, start: int, end: int, cost: float) -> None:
    """Keep the old times, put the change into the tally, and mark the tasks that a new end reaches."""
    own, times, node = shop.tasks[task], state.times[task], state.tree[task]
    tally, plant = state.tally[0], shop.plant[0]
    state.old_times[task] = times
    state.timed[tally.timed] = task
    tally.timed += 1
    tally.on_its_way -= node.flow * state.tree[node.parent].shift
    if state.places[node.parent].position > state.places[task].position:  # its parent's delay will not reach it
        state.tree[node.parent].overtaken += node.flow
    tally.cost += cost - times.cost
    times.start, times.cost, is_news = start, cost, False
    if own.pin_start != NONE:
        tally.broken += start - own.pin_start - times.broken
        times.broken = start - own.pin_start
    if end != times.end:
        clock_end = end if plant.clock == ALWAYS else worked_by(shop.hours, plant.clock, end)
        node.shift = (clock_end - times.clock_end) * plant.dilation
        tally.on_its_way += (node.onward - node.overtaken) * node.shift
        times.end, times.clock_end, is_news = end, clock_end, own.is_final
        mark(state, state.links[LATER, MACHINE, task])
        mark_followers(shop, state, task)
    if plant.is_replan:
        is_there = own.was_machine == state.places[task].machine and own.was_start == start
        is_moved = int(not is_there or own.was_end != end)
        state.ends[own.job].moved_tasks += is_moved - times.is_moved
        times.is_moved, is_news = is_moved, is_news or is_moved != times.is_moved
    if is_news:
        _price_job(shop, state, task)


@step
def propagate(shop: ShopArrays, state: State, settled: int, limit: float) -> float:
    """Time the marked tasks and all that they reach, and give the change in cost, or infinity if it gave up.

    After the position `settled` no resource has changed its order. Up to there, what is still to come may make up for
    some of the delays, so it gives up only on a move that is far too dear.
    """
    tally, dirty, word = state.tally[0], state.dirty, 0
    cost, broken, tally.on_its_way, tally.has_new_ends = tally.cost, tally.broken, 0.0, False
    while word < len(dirty):
        if not dirty[word]:
            word += 1
            continue
        position = as_index(64 * word + trailing_zeros(dirty[word]))
        if position >= len(state.order):
            break
        ahead = tally.on_its_way
        if position <= settled:
            ahead = min(ahead, _TRUSTED_SHARE * ahead) - _DOUBT * shop.plant[0].usual_cost
        if tally.cost - cost + ahead > limit - tally.hard_price * (tally.broken - broken) * (position > settled):
            return math.inf
        first, last = run_around(shop, state, position)
        if not _time_run(shop, state, as_index(first), as_index(last)):
            return math.inf
    if shop.plant[0].makespan_price and tally.has_new_ends:
        makespan = 0
        for job in range(len(state.ends)):
            makespan = max(makespan, state.ends[job].end)
        tally.cost += shop.plant[0].makespan_price * (makespan - tally.makespan)
        tally.makespan = makespan
    return tally.cost - cost + tally.hard_price * (tally.broken - broken)


@inline
def conclude(shop: ShopArrays, state: State, is_kept: bool) -> None:
    """Keep the new times, or go back to the old ones. The caller sees to the relocations and the tally's totals."""
    tally = state.tally[0]
    for word in range(len(state.dirty)):
        state.dirty[word] = 0
    for index in range(tally.timed):
        task = state.timed[index]
        state.tree[task].shift = state.tree[state.tree[task].parent].overtaken = 0.0
        if is_kept:
            continue
        own, was_moved = shop.tasks[task], state.times[task].is_moved
        state.times[task] = state.old_times[task]
        if own.is_final or was_moved != state.times[task].is_moved:
            state.ends[own.job].moved_tasks += state.times[task].is_moved - was_moved
            _price_job(shop, state, task)
        for kind in range(TOOL, CREW + 1 if shop.plant[0].has_pools else 0):
            for copy in range(shop.tasks[head_of(shop, state, kind, task)].members):
                state.members[kind, task, copy] = state.old_members[kind, task, copy]
    tally.timed = 0


@spliced
def time_all(shop: ShopArrays, state: State) -> bool:
    """Link and time a plan afresh, and say whether its order and its loads are sound."""
    clear(shop, state)
    for position in range(len(state.order)):
        append(shop, state, state.order[position], position)
        mark(state, state.order[position])
    is_sound = propagate(shop, state, len(state.order), math.inf) < math.inf
    conclude(shop, state, True)
    return is_sound
