"""The decoder's test of what fits into one load.

A chamber is packed by guillotine cuts, in the order that its tasks have in the plan. This is the model's
`GuillotineFilling` step for step, so that the model can give the pieces their positions when a plan is written out.
"""

from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.kernels import Indices, as_int, inline, spliced, step
from plantsched.app.search.records import NONE, Table
from plantsched.app.solvers.decoding.arrays import Machine, Piece, ShopArrays
from plantsched.app.solvers.decoding.state import Space, State


@spliced
def fit_together(shop: ShopArrays, state: State, first: int, last: int) -> bool:
    """Whether the tasks at these positions can be one load."""
    leader = state.order[first]
    machine, bulk, seconds, most_seconds = shop.machines[state.places[leader].machine], 0.0, 0, HORIZON
    for position in range(first, last + 1):
        task = state.order[position]
        own = shop.tasks[task]
        bulk, most_seconds = bulk + own.bulk, min(most_seconds, own.most_seconds)
        seconds = max(seconds, shop.modes[state.places[task].mode].seconds)
        if own.family != shop.tasks[leader].family or bulk > machine.capacity or seconds > most_seconds:
            return False
    if not machine.is_chamber or _is_as_given(shop, state, first, last):
        return True
    is_turned = shop.modes[state.places[leader].mode].is_turned_alone
    return _can_be_packed(machine, shop.pieces, state.order, as_int(first), as_int(last), is_turned, state.spaces)


@inline
def _is_as_given(shop: ShopArrays, state: State, first: int, last: int) -> bool:
    number = shop.tasks[state.order[first]].packing
    if number == NONE or shop.packings[number].tasks != last + 1 - first:
        return False
    is_whole = shop.packings[number].machine == state.places[state.order[first]].machine
    for position in range(first, last + 1):
        is_whole &= shop.tasks[state.order[position]].packing == number
    return bool(is_whole)


@step
def _can_be_packed(
    chamber: Machine, pieces: Table[Piece], order: Indices, first: int, last: int, is_turned: bool, spaces: Table[Space]
) -> bool:
    """`spaces` is a stack of the empty spaces, the latest on top. `is_turned` holds for the very first piece."""
    count, weight_left = _push(spaces, as_int(0), 0.0, 0.0, 0.0, chamber.length, chamber.width), chamber.max_weight
    for position in range(first, last + 1):
        piece = pieces[order[position]]
        for unit in range(piece.units):
            index = 0
            if unit or position > first:
                index, is_turned = _first_space(chamber, piece, spaces, count)
            weight_left -= piece.weight
            if index == NONE or weight_left < 0:
                return False
            length, width = (piece.width, piece.length) if is_turned else (piece.length, piece.width)
            space = spaces[index]
            x, y, z, x_end, y_end = space.x, space.y, space.z, space.x_end, space.y_end
            count = _remove(spaces, count, index)
            count = _push(spaces, count, x, y + width + chamber.gap, z, x_end, y_end)
            count = _push(spaces, count, x + length + chamber.gap, y, z, x_end, y + width)
            if chamber.stacks:
                count = _push(spaces, count, x, y, z + piece.height, x + length, y + width)
    return True


@inline
def _first_space(chamber: Machine, piece: Piece, spaces: Table[Space], count: int) -> tuple[int, bool]:
    """The latest space that takes a piece as it is, or else turned, and whether it is turned. NONE if there is none."""
    for turn in range(2 if piece.is_turnable else 1):
        length, width = (piece.width, piece.length) if turn else (piece.length, piece.width)
        for index in range(count - 1, -1, -1):
            space = spaces[index]
            has_floor = space.x + length <= space.x_end and space.y + width <= space.y_end
            if has_floor and space.z + piece.height <= chamber.height:
                return index, turn > 0
    return NONE, False


@inline
def _remove(spaces: Table[Space], count: int, index: int) -> int:
    for above in range(index + 1, count):
        spaces[above - 1] = spaces[above]
    return count - 1


@inline
def _push(spaces: Table[Space], count: int, x: float, y: float, z: float, x_end: float, y_end: float) -> int:
    """Add a space unless it has no floor, and give the new count. From a full stack the oldest is forgotten."""
    if x >= x_end or y >= y_end:
        return count
    if count == len(spaces):
        count = _remove(spaces, count, as_int(0))
    space = spaces[count]
    space.x, space.y, space.z, space.x_end, space.y_end = x, y, z, x_end, y_end
    return count + 1
