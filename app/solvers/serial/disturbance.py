"""What a task's slot costs in a steady replan. It may lie in a gap, ahead of tasks that were placed before it."""

from plantsched.app.search.disturbance import compiled_nearness
from plantsched.app.search.kernels import as_int, inline, step
from plantsched.app.solvers.decoding.arrays import ShopArrays
from plantsched.app.solvers.serial.arrays import Board

_REACH = 12  # the runs on either side that are looked at; more see rarer passes, and slow every move


@inline
def _price(shop: ShopArrays, board: Board, task: int) -> float:
    own = shop.tasks[task]
    return own.move_price * compiled_nearness(min(own.was_start, board.runs[task].start) - shop.plant[0].opens)


@step
def disturbance(shop: ShopArrays, board: Board, task: int, machine: int) -> float:
    """The price of a task that has just been placed, if it has moved, or else that of those which it is first to pass.

    A load is taken to have the turn of its leader. It only guides the search, whose plans are then weighed exactly.
    """
    own, runs, head = shop.tasks[task], board.runs, as_int(shop.machines[machine].head)
    if own.was_machine != machine:
        return _price(shop, board, task)
    latest, other = as_int(0), runs[runs[task].leader].previous
    for _ in range(_REACH):
        if other == head:
            break
        if shop.tasks[other].was_machine == machine:
            latest = max(latest, as_int(shop.tasks[other].was_turn))
        other = runs[other].previous
    if own.was_turn < latest:
        return _price(shop, board, task)
    cost, other = 0.0, runs[runs[task].leader].next
    for _ in range(_REACH):
        if other == head:
            break
        if shop.tasks[other].was_machine == machine and shop.tasks[other].was_turn >= latest:
            latest = as_int(shop.tasks[other].was_turn)
            cost += _price(shop, board, other) if latest < own.was_turn else 0.0
        other = runs[other].next
    return cost
