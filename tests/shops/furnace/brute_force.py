"""The optimum of a tiny week with whole sizes and hours, by trying everything. It uses nothing of the product."""

import math
from functools import cache
from itertools import combinations, permutations, product

from tests.shops.furnace.foundries import SIDES


def optimum(document):
    jobs, machines = [job for job in document["jobs"] for _ in range(job.get("quantity", 1))], document["machines"]
    hours = {family["id"]: family["hours"] for family in document["families"]}
    by_tardiness = document["objective"] == "weighted_tardiness"

    @cache
    def is_load(members, machine):
        return _is_load(document, [jobs[member] for member in members], machines[machine])

    @cache
    def best(left, free, ends):
        """`ends` has the last end so far of each job that is partly loaded."""
        if not left:
            return 0
        costs = [math.inf]
        for size, machine in product(range(1, len(left) + 1), range(len(machines))):
            for members in combinations(left, size):
                if is_load(members, machine):
                    load = [jobs[member] for member in members]
                    start = max(free[machine], *(job["release"] for job in load))
                    end = _clear_of_downtime(machines[machine], start, hours[load[0]["family"]])
                    later = (*free[:machine], end, *free[machine + 1 :])
                    others = tuple(job for job in left if job not in members)
                    last = dict(ends) | {job["id"]: max(end, dict(ends).get(job["id"], 0)) for job in load}
                    waiting = {jobs[other]["id"] for other in others}
                    rest = best(others, later, frozenset(item for item in last.items() if item[0] in waiting))
                    done = {job["id"]: job for job in load if job["id"] not in waiting}
                    late = sum(job["priority"] * max(0, last[name] - job["due"]) for name, job in done.items())
                    costs.append(late + rest if by_tardiness else max(end, rest))
        return min(costs)

    return best(tuple(range(len(jobs))), (0,) * len(machines), frozenset())


def _clear_of_downtime(machine, start, hours):
    while any(start < stop["end"] and stop["start"] < start + hours for stop in machine["downtime"]):
        start += 1
    return start + hours


def _is_load(document, load, machine):
    if len({job["family"] for job in load}) > 1 or sum(job["weight_kg"] for job in load) > machine["max_weight_kg"]:
        return False
    if sum(math.prod(job[side] for side in SIDES) for job in load) > math.prod(machine[side] for side in SIDES):
        return False
    return any(_places(document, order, machine, []) for order in permutations(load))


def _places(document, load, machine, boxes):
    """Each casting stands no lower than the one before. With no gap, and all or none of a base, whole places do."""
    if not load:
        return True
    length, width, height = (load[0][side] for side in SIDES)
    levels = {0, *(box[2][1] for box in boxes if document["stacking"])}
    for along, across in {(length, width), (width, length) if load[0]["turnable"] else (length, width)}:
        for x, y, z in product(
            range(machine["length_mm"] - along + 1), range(machine["width_mm"] - across + 1), levels
        ):
            box = ((x, x + along), (y, y + across), (z, z + height))
            if z + height > machine["height_mm"] or (boxes and z < boxes[-1][2][0]):
                continue
            if any(
                all(_shared(box, other, axis) > -document["gap_mm"] * (axis < 2) for axis in range(3))
                for other in boxes
            ):
                continue
            below = [other for other in boxes if other[2][1] == z]
            carried = sum(max(0, _shared(box, other, 0)) * max(0, _shared(box, other, 1)) for other in below)
            is_carried = not z or carried >= max(1, document["min_support"] * along * across)
            if is_carried and _places(document, load[1:], machine, [*boxes, box]):
                return True
    return False


def _shared(one, other, axis):
    return min(one[axis][1], other[axis][1]) - max(one[axis][0], other[axis][0])
