"""Finds a task's best slot: in a gap on one of its machines, after the last run there, or in a load that has room.

The best is the one that ends first, with a handicap for the changeover and the further load that it takes.
"""

from plantsched.app.planning.calendar import NEVER
from plantsched.app.search.hours import run_back
from plantsched.app.search.kernels import as_int, inline, spliced
from plantsched.app.search.records import NONE
from plantsched.app.solvers.decoding.arrays import DIE, ShopArrays
from plantsched.app.solvers.decoding.changeovers import setup_after
from plantsched.app.solvers.decoding.loads import fit_together
from plantsched.app.solvers.serial.arrays import Board, Choice, Supplies
from plantsched.app.solvers.serial.changeovers import (
    Changeover,
    add_stints,
    change_to,
    first_end,
    lay_before,
)
from plantsched.app.solvers.serial.staffing import first_run, first_start, staff_as_before
from plantsched.app.solvers.serial.tools import claim_of, in_the_way

BEST, TRIAL = 0, 1  # the rows of `Board.offers`


@inline
def put_on(shop: ShopArrays, board: Board, task: int, mode: int) -> None:
    place = board.placed.places[task]
    place.mode, place.machine, place.label = mode, shop.modes[mode].machine, shop.modes[mode].label


@spliced
def try_way(
    shop: ShopArrays, supplies: Supplies, board: Board, task: int, choice: Choice, way: int, ready: int
) -> None:
    """Improve on the best offer, if one way of doing a task can. A second machine is only ever added to."""
    runs, own, best = board.runs, supplies.ways[way], board.offers[BEST]
    machine, on_second, second_free = shop.machines[own.machine], as_int(0), as_int(0)
    put_on(shop, board, task, own.mode)
    if own.second_mode != NONE:
        second = shop.machines[shop.modes[own.second_mode].machine]
        last = runs[second.head].previous
        second_free = runs[last].end
        if second.second_die_seconds and shop.labels[last, DIE] != shop.labels[shop.tasks[task].partner, DIE]:
            on_second = as_int(second.second_die_seconds)
    ready = since = max(ready, own.not_before, second_free)
    before = runs[machine.head].previous
    while before != machine.head and runs[before].start >= ready:
        before = runs[before].previous
    while max(ready, runs[before].end) + own.seconds <= best.score:
        after = runs[before].next
        if max(since, runs[before].end) + own.seconds <= runs[after].start:
            since = _try_gap(shop, supplies, board, task, choice, way, before, since, on_second, second_free)
        if after == machine.head:
            break
        if machine.capacity and supplies.wants[task].leader == NONE and supplies.wants[after].leader == NONE:
            _try_load(shop, supplies, board, task, way, after)
        before = after


@inline
def _room_before(shop: ShopArrays, supplies: Supplies, board: Board, task: int, after: int) -> tuple[int, float]:
    """When a task has to end to come straight before a run, and what that adds to the cost of the run's changeover.

    A changeover that needs nobody may grow. Any other has its time booked, and can only shrink within that.
    """
    run, by, cost = board.runs[after], as_int(NEVER), 0.0
    if after < len(supplies.wants):
        way = supplies.ways[run.way]
        setter, machine = supplies.setters[way.first_setter], shop.machines[way.machine]
        old, _, old_price = change_to(shop, board.placed, way.machine, run.previous, after)
        new, fitting, price = change_to(shop, board.placed, way.machine, task, after)
        old += setup_after(shop, run.previous, after, way.setup)
        new += setup_after(shop, task, after, way.setup)
        by, cost = run.opens, price - old_price + shop.plant[0].setup_price * (new - old)
        if setter.crew == NONE and way.second_mode == NONE and not machine.heats_up:
            by = run_back(supplies.hours, setter.alone, run.start, new) if new else run.start
        elif shop.tasks[after].is_second or new > run.own_seconds or fitting > run.fitting:
            by = NONE
    return by, cost


@spliced
def _try_gap(
    shop: ShopArrays,
    supplies: Supplies,
    board: Board,
    task: int,
    choice: Choice,
    way: int,
    before: int,
    ready: int,
    on_second: int,
    second_free: int,
) -> int:
    """Try a run of its own, straight after a node. Gives a time before which it can start in no later gap either."""
    own, profile, best, offer = supplies.ways[way], board.profile, board.offers[BEST], board.offers[TRIAL]
    machine, free, since = shop.machines[own.machine], board.runs[before].end, ready
    seconds, fitting, price = change_to(shop, board.placed, own.machine, before, task)
    seconds += setup_after(shop, before, task, own.setup)
    by, cost = _room_before(shop, supplies, board, task, board.runs[before].next)
    node, wants = shop.tasks[task], supplies.wants[task]
    is_dated = choice.stays or node.pin_start != NONE
    handicap = 0 if is_dated else choice.thrift * (seconds + on_second + (own.seconds if machine.capacity else 0))
    by = min(by, profile.size[0].until, NEVER if is_dated else best.score - handicap - 1)
    ready, heating = max(ready, free + seconds), seconds if machine.heats_up else 0
    first_stint, die_free, is_first = profile.size[0].stints + best.stints, as_int(-NEVER), True
    last_stint, is_found = first_stint, False
    while not is_found and ready + own.seconds <= by:
        start, end, last_stint = ready, as_int(node.was_end), first_stint
        is_as_before = choice.stays and way == wants.was_way and ready == node.was_start and end <= by
        if is_as_before:
            last_stint = staff_as_before(supplies, profile, wants, first_stint)
        if last_stint == first_stint:
            turn = choice.first_runner
            start, end, last_stint = first_run(supplies, profile, own, turn, ready, heating, by, first_stint)
        since, is_first = start if is_first and not heating else since, False
        if end > by:
            break
        offer.start, offer.end, offer.opens, offer.set_up = start, end, start - heating, start
        offer.setter, offer.claim, offer.second_claim = NONE, NEVER, NEVER
        if seconds + on_second > heating:
            change = Changeover(seconds, fitting, on_second, free, die_free, second_free if on_second else -NEVER)
            was_setter = wants.was_setter if is_as_before else NONE
            if not lay_before(supplies, profile, own, change, offer, was_setter, wants.was_set_up):
                ready = first_end(supplies, profile, own, change, start, by)
                continue
        ready, die_free, second_free, is_found = _with_tools(shop, supplies, board, task, way, die_free, second_free)
    score = offer.start + own.seconds if is_dated else offer.end + handicap
    if is_found and score < best.score:
        for index in range(first_stint, last_stint):
            profile.stints[index].task = task
        if offer.setter != NONE:
            last_stint = add_stints(supplies, profile, offer, last_stint)
        if last_stint != NONE:
            for index in range(first_stint, last_stint if best.stints else 0):
                profile.stints[index - best.stints] = profile.stints[index]
            hourly = machine.price
            if own.second_mode != NONE:
                hourly += shop.machines[shop.modes[own.second_mode].machine].price
            offer.cost = cost + price + shop.plant[0].setup_price * (seconds + on_second) + hourly * own.seconds
            offer.way, offer.previous, offer.leader, offer.score = way, before, task, score
            offer.own_seconds, offer.fitting, offer.second_seconds = seconds, fitting, on_second
            offer.stints = last_stint - first_stint
            board.offers[BEST] = offer
    return since


@inline
def _with_tools(
    shop: ShopArrays, supplies: Supplies, board: Board, task: int, way: int, die_free: int, second_free: int
) -> tuple[int, int, int, bool]:
    """Settle the trial's claims on its tools. Last, it says whether they can be met.

    If not, one of the three times before that is later than it was: the least start, and when each die may be fitted.
    """
    offer, own, partner = board.offers[TRIAL], supplies.ways[way], shop.tasks[task].partner
    ready, is_met = offer.start, True
    for side in range(1 if partner == NONE else 2):
        number = supplies.wants[partner if side else task].tool
        if number == NONE:
            continue
        tool, machine = board.tools[number], as_int(shop.modes[own.second_mode if side else own.mode].machine)
        move, fitted = as_int(shop.machines[machine].move_seconds), offer.second_claim if side else offer.claim
        copies = 2 if partner != NONE and supplies.wants[partner].tool == supplies.wants[task].tool else 1
        claim = claim_of(tool, board.uses, machine, move, offer.start, fitted)
        least_claim, least_start = in_the_way(tool, board.uses, copies, claim, offer.start, offer.end)
        ready, is_met = max(ready, least_start), is_met and least_start == NONE and least_claim <= claim
        if least_claim > offer.start:
            ready = max(ready, least_claim)
        elif least_claim > fitted:
            die_free, second_free = die_free if side else least_claim, least_claim if side else second_free
        elif least_claim > claim:
            ready = max(ready, least_claim + move)
        offer.claim, offer.second_claim = offer.claim if side else claim, claim if side else offer.second_claim
    return ready, die_free, second_free, is_met


@inline
def _try_load(shop: ShopArrays, supplies: Supplies, board: Board, task: int, way: int, leader: int) -> None:
    """Try a place in a load that starts when the task has arrived. Nothing about that load may change."""
    own, load, best, order = supplies.ways[way], board.runs[leader], board.offers[BEST], board.placed.order
    leading, tool = supplies.ways[load.way], supplies.wants[task].tool
    score = load.start + own.seconds if shop.tasks[task].pin_start != NONE else load.end
    suits = shop.tasks[leader].family == shop.tasks[task].family and own.seconds <= leading.seconds
    suits = (
        suits and own.setup <= leading.setup and (score < best.score or (score == best.score and best.leader == task))
    )
    if suits and (own.starting != leading.starting or own.working != leading.working):
        heating = load.own_seconds if shop.machines[own.machine].heats_up else 0
        suits = first_start(supplies.hours, own, load.start, leading.seconds, heating) == load.start
    if suits and tool != NONE:
        least_claim, least_start = in_the_way(
            board.tools[tool], board.uses, as_int(1), load.start, load.start, load.end
        )
        suits = least_claim <= load.start and least_start == NONE
    if suits:
        count, member = as_int(0), leader
        while member != NONE:
            order[count], count, member = member, count + 1, board.runs[member].next_in_load
        order[count] = task
        if fit_together(shop, board.placed, 0, count):  # type: ignore[arg-type]
            join_load(board, way, leader, score)


@inline
def join_load(board: Board, way: int, leader: int, score: int) -> None:
    """Make a place in a load the best offer."""
    best, load, last = board.offers[BEST], board.runs[leader], leader
    while board.runs[last].next_in_load != NONE:
        last = board.runs[last].next_in_load
    best.way, best.start, best.end, best.claim, best.score = way, load.start, load.end, load.start, score
    best.leader, best.previous, best.setter, best.stints, best.cost = leader, last, NONE, 0, 0.0
