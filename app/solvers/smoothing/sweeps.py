"""The compiled loop: sweep the plan forward and backward, and try moves at each task's turn by the Metropolis rule."""

import math

from plantsched.app.search.kernels import as_index, inline, kernel
from plantsched.app.search.rng import Rng
from plantsched.app.solvers.smoothing.moves import pass_task, try_other_machine, try_overtaking
from plantsched.app.solvers.smoothing.network import Network, Sweep, link


@kernel
def load_plan(network: Network) -> None:
    """Make the network that of `best_order` and `best_machine`."""
    count, sweep = len(network.order), Sweep(network.forward, network.backward)
    for machine in range(len(network.machines)):
        network.machines[machine].front = count + machine
    for position in range(count):
        task = network.order[position] = network.best_order[position]
        node, machine = network.nodes[task], network.machines[network.best_machine[task]]
        node.option = node.first_option
        while network.options[node.option].centre != machine.centre:
            node.option += 1
        link(sweep, machine.front, task)
        machine.front = task
    for number in range(len(network.machines)):
        link(sweep, network.machines[number].front, as_index(count + number))


@inline
def _begin(network: Network, sweep: Sweep) -> None:
    network.tally[0].sweeps += 1
    network.tally[0].passed = 0
    for node in range(len(network.nodes)):
        own = sweep.behind[node]
        own.waiting, own.arrives, own.arriving = own.follows, own.release, own.released
    for machine in range(len(network.machines)):
        head = network.machines[machine].front = len(network.order) + machine
        sweep.behind[head].end, sweep.behind[head].ending = sweep.behind[head].release, sweep.behind[head].released


@inline
def _conclude(network: Network, sweep: Sweep) -> int:
    """Add all paths up, and give the last end."""
    (behind, ahead), paths, last_end = sweep, 0.0, 1
    for task in range(len(network.order)):
        paths, last_end = paths + behind[task].ending * ahead[task].released, max(last_end, behind[task].end)
    for machine in network.machines:
        paths += behind[machine.front].ending * ahead[ahead[machine.front].before].released
    network.tally[0].paths, network.tally[0].length = paths, last_end
    return last_end


@inline
def _turn_round(network: Network, sweep: Sweep, last_end: int) -> None:
    """Order the tasks for the next sweep, from the last start back, by a counting sort.

    A task then has its turn when the sweep reaches its end, by when all that could overtake it are ready.
    """
    count, buckets, scale = len(network.order), network.buckets, (len(network.order) - 1) / last_end
    for bucket in range(count + 1):
        buckets[bucket] = 0
    for task in range(count):
        own = sweep.behind[task]
        start = own.end - network.options[network.nodes[task].option].seconds
        own.bucket = int((last_end - start) * scale)
        buckets[own.bucket + 1] += 1
    for bucket in range(count):
        buckets[bucket + 1] += buckets[bucket]
    for back in range(count):
        task = network.passed[as_index(count - 1 - back)]
        bucket = sweep.behind[task].bucket
        network.order[as_index(buckets[bucket])] = task
        buckets[bucket] += 1


@inline
def _weigh(network: Network, blur: float, unit: float) -> None:
    """Give each length its weight. `unit` is the logarithm of a factor at both ends of each path."""
    for number in range(len(network.options)):
        network.options[number].weight = math.exp(network.options[number].seconds / blur)
    for number in range(len(network.arcs)):
        network.arcs[number].weight = math.exp(network.arcs[number].lag / blur)
    for node in range(len(network.nodes)):
        network.nodes[node].weight = network.options[network.nodes[node].option].weight
        for own in (network.forward[node], network.backward[node]):
            own.released = math.exp(unit + own.release / blur) if own.release or not own.follows else 0.0


@kernel
def anneal(network: Network, rng: Rng, rounds: int, blur: float, unit: float, temperature: float) -> bool:
    """Sweep forward and back so many times. Returns whether there is a new best plan.

    The first sweep makes no moves, since the weights of the tails are those of another blur.
    """
    _weigh(network, blur, unit)
    tally, has_news = network.tally[0], False
    for made in range(2 * rounds):
        sweep = Sweep(network.backward, network.forward) if made & 1 else Sweep(network.forward, network.backward)
        heat = tally.paths * temperature / blur
        _begin(network, sweep)
        for task in network.order:
            node = network.nodes[task]
            while node.swept != tally.sweeps:
                passed = tally.passed
                if made and (node.option_count > 1 or network.machines[node.machine].twin_count > 1):
                    try_other_machine(network, sweep, rng, heat, task)
                if made and passed == tally.passed:
                    try_overtaking(network, sweep, rng, heat, task)
                if passed == tally.passed:
                    pass_task(network, sweep, task)
        last_end = _conclude(network, sweep)
        if not made & 1 and last_end < tally.best:
            tally.best, has_news = last_end, True
            for position in range(len(network.order)):
                network.best_order[position] = network.passed[position]
                network.best_machine[position] = network.nodes[position].machine
        _turn_round(network, sweep, last_end)
    return has_news
