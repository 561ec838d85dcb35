"""The empty part of a chamber as its maximal spaces: the boxes that are empty and lie in no larger empty box.

They overlap each other, so a casting that fits anywhere fits into one of them (Lai and Chan, 1997).
"""

from plantsched.app.search.kernels import inline, step
from plantsched.app.solvers.chambers.timing.arrays import MOST_SPACES, Row, Table


@inline
def set_box(box: Row, x: int, y: int, z: int, x_end: int, y_end: int, z_end: int) -> None:
    box.x, box.y, box.z, box.x_end, box.y_end, box.z_end = x, y, z, x_end, y_end, z_end


@inline
def meets(one: Row, other: Row) -> bool:
    along = (one.x < other.x_end) & (other.x < one.x_end)
    across = (one.y < other.y_end) & (other.y < one.y_end)
    return bool(along & across & (one.z < other.z_end) & (other.z < one.z_end))


@inline
def _contains(outer: Row, inner: Row) -> bool:
    low = (outer.x <= inner.x) & (outer.y <= inner.y) & (outer.z <= inner.z)
    return bool(low & (outer.x_end >= inner.x_end) & (outer.y_end >= inner.y_end) & (outer.z_end >= inner.z_end))


@inline
def _volume(box: Row) -> float:
    return float(box.x_end - box.x) * float(box.y_end - box.y) * float(box.z_end - box.z)


@step
def carve(spaces: Table, count: int, box: Row, least: Row, stacking: bool) -> int:
    """Take a box out of the first `count` spaces, and drop those under the `least` sides. Returns how many are left."""
    kept, made = 0, MOST_SPACES  # the parts of cut spaces wait behind the list itself
    for index in range(count):
        space = spaces[index]
        if space.x_end - space.x < least.x or space.y_end - space.y < least.y or space.z_end - space.z < least.z:
            continue
        if not meets(space, box):
            spaces[kept] = space
            kept += 1
            continue
        if box.x - space.x >= least.x:
            spaces[made] = space
            spaces[made].x_end = box.x
            made += 1
        if space.x_end - box.x_end >= least.x:
            spaces[made] = space
            spaces[made].x = box.x_end
            made += 1
        if box.y - space.y >= least.y:
            spaces[made] = space
            spaces[made].y_end = box.y
            made += 1
        if space.y_end - box.y_end >= least.y:
            spaces[made] = space
            spaces[made].y = box.y_end
            made += 1
        if box.z - space.z >= least.z:
            spaces[made] = space
            spaces[made].z_end = box.z
            made += 1
        if stacking and space.z_end - box.z_end >= least.z:
            spaces[made] = space
            spaces[made].z = box.z_end
            made += 1
    return _add_maximal(spaces, kept, made)


@inline
def _add_maximal(spaces: Table, count: int, made: int) -> int:
    for index in range(MOST_SPACES, made):
        part, is_maximal = spaces[index], True
        for other in range(index + 1, made):
            if _contains(spaces[other], part):
                is_maximal = False
                break
        for other in range(count if is_maximal else 0):
            if _contains(spaces[other], part):
                is_maximal = False
                break
        if is_maximal and count < MOST_SPACES:
            spaces[count] = part
            count += 1
        elif is_maximal:
            smallest = 0
            for other in range(count):
                smallest = other if _volume(spaces[other]) < _volume(spaces[smallest]) else smallest
            if _volume(part) > _volume(spaces[smallest]):
                spaces[smallest] = part
    return count
