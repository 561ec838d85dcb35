"""The moves at a sweep's front. Each compares the weight of the paths that cross the front there, before and after.

A task is ready when the sweep has passed all that it follows in its routing. Only ready tasks move, so no move makes a
cycle. One that moves ahead of others is passed at once, which keeps the rest of the sweep's order sound.
"""

from plantsched.app.search.kernels import as_index, as_int, inline
from plantsched.app.search.records import NONE
from plantsched.app.search.rng import Rng, below, tolerance
from plantsched.app.solvers.smoothing.network import Network, Sweep, link


@inline
def pass_task(network: Network, sweep: Sweep, task: int) -> None:
    """Time a ready task that is next on its machine, and move the front past it."""
    node, own, tally = network.nodes[task], sweep.behind[task], network.tally[0]
    before = sweep.behind[own.before]
    own.end = max(own.arrives, before.end) + network.options[node.option].seconds
    own.ending = (own.arriving + before.ending) * node.weight
    node.machine, node.swept = network.nodes[own.before].machine, tally.sweeps
    network.machines[node.machine].front = task
    network.passed[as_index(tally.passed)] = task
    tally.passed += 1
    number = own.first_arc
    while number < own.last_arc:  # a `range` takes longer to set up than one arc takes
        arc, number = network.arcs[number], as_index(number + 1)
        follower = sweep.behind[arc.task]
        follower.arrives = max(follower.arrives, own.end + arc.lag)
        follower.arriving += own.ending * arc.weight
        follower.waiting -= 1


@inline
def _is_ready(network: Network, sweep: Sweep, node: int) -> bool:
    return node < len(network.order) and not sweep.behind[node].waiting


@inline
def _onward(sweep: Sweep, task: int, weight: float, then: float) -> float:
    """The weight of the paths from a task's start on, if those from the next start on its machine weigh `then`."""
    return weight * (sweep.ahead[task].arriving + then)


@inline
def try_overtaking(network: Network, sweep: Sweep, rng: Rng, heat: float, task: int) -> None:
    """Let the next task on its machine go before the one whose turn it is."""
    behind, ahead = sweep
    other = ahead[task].before
    if not _is_ready(network, sweep, other):
        return
    front, after = behind[task].before, ahead[other].before
    own = _onward(sweep, task, network.nodes[task].weight, ahead[after].ending)
    its = _onward(sweep, other, network.nodes[other].weight, own)
    old = (behind[front].ending + behind[task].arriving) * ahead[task].ending
    old += behind[other].arriving * ahead[other].ending
    new = (behind[front].ending + behind[other].arriving) * its + behind[task].arriving * own
    if new - old < tolerance(rng, heat):
        link(sweep, front, other)
        link(sweep, other, task)
        link(sweep, task, after)
        ahead[task].ending = own
        pass_task(network, sweep, other)


@inline
def _match_queues(sweep: Sweep, front: int, other_front: int) -> None:
    """Of two twins, the one that is free sooner takes the queue that has longer to go."""
    behind, ahead = sweep
    one, other = ahead[front].before, ahead[other_front].before
    if (behind[other_front].ending - behind[front].ending) * (ahead[one].ending - ahead[other].ending) < 0:
        link(sweep, front, other)
        link(sweep, other_front, one)


@inline
def _along_machines(here: float, there: float, own: float, other: float, are_twins: bool) -> float:
    """The paths from two machines' fronts into their queues. Twins may trade those."""
    kept = here * own + there * other
    return min(kept, here * other + there * own) if are_twins else kept


@inline
def _option_at(network: Network, task: int, centre: int) -> int:
    node = network.nodes[task]
    for option in range(node.first_option, node.first_option + node.option_count):
        if network.options[option].centre == centre:
            return as_int(option)
    return NONE


@inline
def _put(network: Network, sweep: Sweep, task: int, option: int, front: int, after: int, onward: float) -> None:
    network.nodes[task].option, network.nodes[task].weight = option, network.options[option].weight
    sweep.ahead[task].ending = onward
    link(sweep, front, task)
    link(sweep, task, after)


@inline
def _try_with_rival(network: Network, sweep: Sweep, task: int, option: int, rival: int, limit: float) -> bool:
    """Let the ready task that is next on another machine trade places with this one, or else go before it.

    The paths across the two machines' fronts, less those that arrive at the rival, may weigh up to `limit`.
    """
    behind, ahead = sweep
    its_option = _option_at(network, rival, network.options[network.nodes[task].option].centre)
    if its_option == NONE:
        return False
    front, other_front, after, its_after = (
        behind[task].before,
        behind[rival].before,
        ahead[task].before,
        ahead[rival].before,
    )
    here, there, are_twins = behind[front].ending, behind[other_front].ending, option == network.nodes[task].option
    arriving, its_arriving, its_weight = (
        behind[task].arriving,
        behind[rival].arriving,
        network.options[its_option].weight,
    )
    limit += its_arriving * ahead[rival].ending

    own = _onward(sweep, task, network.options[option].weight, ahead[its_after].ending)
    its = _onward(sweep, rival, its_weight, ahead[after].ending)
    if arriving * own + its_arriving * its + _along_machines(here, there, its, own, are_twins) < limit:
        _put(network, sweep, task, option, other_front, its_after, own)
        _put(network, sweep, rival, its_option, front, after, its)
        return True

    own, its = ahead[task].ending, _onward(sweep, rival, its_weight, ahead[task].ending)
    if (
        arriving * own + its_arriving * its + _along_machines(here, there, its, ahead[its_after].ending, are_twins)
        < limit
    ):
        _put(network, sweep, rival, its_option, front, task, its)
        link(sweep, other_front, its_after)
        return True
    return False


@inline
def try_other_machine(network: Network, sweep: Sweep, rng: Rng, heat: float, task: int) -> None:
    """Draw another machine for the task whose turn it is. It trades with the next one there, or one joins the other."""
    (behind, ahead), node = sweep, network.nodes[task]
    option = as_index(node.first_option + (below(rng, node.option_count) if node.option_count > 1 else 0))
    centre, front = network.machines[network.options[option].machine], behind[task].before
    other_front = network.machines[network.twins[as_index(centre.first_twin + below(rng, centre.twin_count))]].front
    if other_front == front:
        return
    are_twins = option == node.option
    if are_twins:
        _match_queues(sweep, front, other_front)
        if behind[task].before != front:
            front, other_front = other_front, front
    rival, after = ahead[other_front].before, ahead[task].before
    here, there, arriving = behind[front].ending, behind[other_front].ending, behind[task].arriving
    limit = (here + arriving) * ahead[task].ending + there * ahead[rival].ending + tolerance(rng, heat)
    moved = rival
    if not (_is_ready(network, sweep, rival) and _try_with_rival(network, sweep, task, option, rival, limit)):
        moved, own = task, _onward(sweep, task, network.options[option].weight, ahead[rival].ending)
        if not arriving * own + _along_machines(here, there, ahead[after].ending, own, are_twins) < limit:
            return
        _put(network, sweep, task, option, other_front, rival, own)
        link(sweep, front, after)
    if are_twins:
        _match_queues(sweep, front, other_front)
    pass_task(network, sweep, moved)
