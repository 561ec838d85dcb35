"""The moves that leave every piece where it is, and change only how one subjob is set up.

They pay only where a loom may wait: a lot can be opened while it does, and under crews a setup can go ahead of others.
"""

from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.kernels import copy_into, step
from plantsched.app.search.rng import Rng, below, uniform
from plantsched.app.shops.weaving.timing.arrays import Table, WeavingArrays

# A draw from 0 to 99 picks the move. Each has the draws from the figure before its own up to its own.
_FRESH = 12  # whether the subjob opens a lot
_FRESH_WITHIN = 20  # some of its last pieces open one; beyond this, the moves are those for crews
_NO_WISHES = 32
_DELAY = 44
_OTHER_CREW = 56  # beyond it, the rank changes
_LEAST_STEP, _MOST_STEP = -3, 6  # the powers of two, times the usual setup, by which a delay or a rank does


@step
def retouch(
    arrays: WeavingArrays, candidate: Table, queue: Table, length: int, loom: int, position: int, rng: Rng
) -> int:
    """Write the queue with one subjob changed into `candidate`, and return its length."""
    copy_into(candidate, queue, length)
    state, orders = arrays.looms[loom], arrays.orders
    kind = below(rng, 100 if state.served else _FRESH_WITHIN)
    if kind < _FRESH or (kind < _FRESH_WITHIN and queue[position].pieces == 1):
        candidate[position].fresh = not queue[position].fresh
        return length
    if kind < _FRESH_WITHIN:
        for later in range(position, length):
            candidate[later + 1] = queue[later]
        candidate[position].pieces = 1 + below(rng, queue[position].pieces - 1)
        candidate[position + 1].pieces -= candidate[position].pieces
        candidate[position + 1].fresh = True
        return length + 1

    # Half the time go back to the subjob that opens the campaign, since that one is sure to have a setup.
    article, goes_back = orders[queue[position].order].article, below(rng, 2)
    while goes_back and position and orders[queue[position - 1].order].article == article:
        position -= 1
    subjob, services = candidate[position], state.last_service - state.first_service
    usual = max(arrays.new_lot, arrays.new_article[0, 0], arrays.piece_seconds[orders[subjob.order].speeds, loom])
    change = min(int(usual * 2.0 ** (_LEAST_STEP + (_MOST_STEP - _LEAST_STEP) * uniform(rng))), HORIZON)
    if kind < _NO_WISHES:
        subjob.crew, subjob.delay, subjob.rank = 0, 0, subjob.rank * below(rng, 2)
    elif kind < _DELAY:
        subjob.delay = change
    elif kind < _OTHER_CREW and services > 1:
        subjob.crew = arrays.services[state.first_service + below(rng, services)].crew
    else:
        subjob.rank = min(max(subjob.rank + (change if below(rng, 2) else -change), -HORIZON), HORIZON)
    return length
