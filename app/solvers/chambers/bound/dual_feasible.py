"""How many loads a family needs at least, by dual feasible functions (Fekete and Schepers, 2001 and 2004).

Such a function rescales sizes so that whatever fitted side by side still does. The rescaled weights of a load add up
to no more than 1, and so do its rescaled volumes, with any function on each axis. The functions here include those
behind Martello and Toth's L2 and its form in three dimensions by Martello, Pisinger and Vigo: the paper's bound.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from plantsched.app.search.kernels import BoolArray, FloatArray, IntArray
from plantsched.app.solvers.chambers.timing.arrays import FurnaceArrays, Table

_STEPS = (1, 2, 3, 4)  # of Fekete and Schepers' u(k)
_FEW_CUTS = 3  # for the products over three axes
_MOST_CELLS = 6_000_000  # in one product of scales; beyond that, fewer cuts are tried
_MOST_CHAMBERS = 6  # unlike ones; beyond that, one chamber as large as all of them stands in


def loads_needed(arrays: FurnaceArrays, members: IntArray, share: float) -> IntArray:
    """For each place in `members`, the loads that those up to there need. `share` is theirs of the effort."""
    castings = arrays.castings[members]
    ways = list(_ways(arrays, members))
    cells = max(1.0, _MOST_CELLS * share / (len(members) * len(ways)))
    most = np.ones(len(members))
    for tables in zip(*(_scaled(arrays, castings, room, sides, cells) for room, sides, _ in ways), strict=True):
        # A casting counts as little as it would in any furnace and any turn that is open to it.
        shares = np.min([np.where(way[2], table, np.inf) for way, table in zip(ways, tables, strict=True)], axis=0)
        most = np.maximum(most, shares.cumsum(axis=1).max(axis=0))
    return np.ceil(most - 1e-7).astype(np.int64)


def _ways(arrays: FurnaceArrays, members: IntArray) -> Iterator[tuple[IntArray, IntArray, BoolArray]]:
    """Each chamber and turn: the chamber's sides and weight, those of the castings, and which of them can go in."""
    castings, fields = arrays.castings[members], ("length", "width", "height", "weight")
    rooms = np.array([arrays.furnaces[field] for field in fields]).T
    chambers = np.unique(rooms, axis=0)
    is_merged = len(chambers) > _MOST_CHAMBERS
    for room, turned in product([rooms.max(axis=0)] if is_merged else chambers, (False, True)):
        sides = np.array([castings[field] for field in fields])[[1, 0, 2, 3] if turned else slice(None)]
        allowed = is_merged | (castings["choice"] < 0) | (rooms[castings["choice"].clip(0)] == room).all(axis=1)
        able = allowed & (sides <= room[:, None]).all(axis=0) & (castings["turnable"] | (not turned))
        if able.any():
            yield room, np.minimum(sides, room[:, None]), able


def _scaled(
    arrays: FurnaceArrays, castings: Table, room: IntArray, sides: IntArray, cells: float
) -> Iterator[FloatArray]:
    """Tables with a row for each scale and a column for each casting. Their shapes depend on `castings` alone."""
    room = np.maximum(room, 1)
    if not arrays.stacking:
        sides = np.array([sides[0], sides[1], np.full_like(sides[2], room[2]), sides[3]])
    sizes = [castings[field] for field in ("length", "width", "height", "weight")]
    widest = [int(arrays.furnaces[field].max()) for field in ("length", "width", "height", "weight")]

    def cuts(axis: int, most: float) -> IntArray:
        return np.minimum(_cuts(sizes[axis], widest[axis], most), int(room[axis] + 1) // 2)

    def scales(axis: int, most: float) -> FloatArray:
        size, limit, at = sides[axis], int(room[axis]), cuts(axis, most)
        return np.concatenate([_stepped(size, limit), _rounded_out(size, limit, at), _counted(size, limit, at)])

    yield scales(3, cells / 2)
    for one, other, third in ((0, 1, 2), (0, 2, 1), (1, 2, 0)):
        first, second = (_rounded_out(sides[axis], int(room[axis]), cuts(axis, cells**0.5)) for axis in (one, other))
        yield _times(first, second * (sides[third] / room[third]))
        over_half = (2 * sides[one] > room[one]) & (2 * sides[other] > room[other])
        yield scales(third, cells / 2) * over_half
    few = min(_FEW_CUTS, (cells ** (1 / 3) - len(_STEPS)) / 2)
    if few >= 2:
        yield _times(_times(scales(0, few), scales(1, few)), scales(2, few))


def _times(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.reshape(first[:, None] * second, (-1, first.shape[1]))


def _cuts(sizes: IntArray, limit: int, most: float) -> IntArray:
    """The thresholds at which a scale changes, from none to half of the limit, thinned out to about `most`."""
    found = np.unique(np.concatenate([[1, (limit + 1) // 2], np.where(2 * sizes <= limit, sizes, limit - sizes + 1)]))
    found = np.maximum(found, 1)
    return np.asarray(found[np.linspace(0, len(found) - 1, max(2, min(len(found), int(most)))).round().astype(int)])


def _stepped(sizes: IntArray, limit: int) -> FloatArray:
    steps = np.array(_STEPS)[:, None]
    whole, rest = np.divmod(sizes * (steps + 1), limit)
    return np.where(rest == 0, sizes / limit, whole / steps)


def _rounded_out(sizes: IntArray, limit: int, cuts: IntArray) -> FloatArray:
    """Sizes below a cut count as nothing, and those that leave less than the cut as everything."""
    cut = cuts[:, None]
    return np.where(sizes > limit - cut, 1.0, np.where(sizes < cut, 0.0, sizes / limit))


def _counted(sizes: IntArray, limit: int, cuts: IntArray) -> FloatArray:
    """A size up to half counts as one piece of the cut's size, and a larger one as the pieces that it keeps out."""
    cut = cuts[:, None]
    pieces = limit // cut
    return np.asarray(np.where(2 * sizes > limit, pieces - (limit - sizes) // cut, sizes >= cut) / pieces)
