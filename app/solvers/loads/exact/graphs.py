"""The graphs of the arc-flow model (Trindade, de Araújo and Fampa, 2021), and whether a week suits that model.

A node is the room taken so far, and an arc is a unit of some size. A path from node 0 is a load.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

from plantsched.app.model.features import Feature, features_of
from plantsched.app.model.model import Model
from plantsched.app.model.tasks import Task
from plantsched.app.solvers.batching.changeovers import Changeovers
from plantsched.app.solvers.packing_bounds import whole_sizes

_MOST_ARCS = 40_000  # in all graphs; with more, building the model takes seconds
_MOST_UNITS = 20_000  # each solution is read back unit by unit

FEATURES = {Feature.CAPACITY_LOADS, Feature.HEATING, Feature.NO_CHANGEOVERS, Feature.FAMILY_CHANGEOVERS, Feature.UNITS}


class Layer(NamedTuple):
    """The loads of one length and family in one oven."""

    seconds: int
    family: str | None
    oven: int
    arcs: list[tuple[int, int]]  # the node that each leaves, and its size


class Flows(NamedTuple):
    sizes: list[int]  # of the units to plan, job by job
    layers: list[Layer]  # longest first


def accepts(model: Model) -> bool:
    """Whether only the lengths of an oven week's loads matter, not their order, and the graphs are small."""
    return model.derived(flows_of) is not None


def _order_matters(model: Model) -> bool:
    week, tasks = model.week, model.open_tasks
    if model.derived(Changeovers).take_time:
        return True
    released = max(task.release for task in tasks)
    return not all(week.calendar(oven).always_open and released <= week.free_from(oven) for oven in model.machines)


def _is_confined(model: Model, task: Task) -> bool:
    """Whether its pin or its record keeps a task out of some ovens."""
    return bool(task.pin_machine) or len(task.allowed or ()) < len(model.machines)


def flows_of(model: Model) -> Flows | None:
    """None for a week that arc flow does not accept."""
    if model.objective != "makespan" or not 0 < sum(task.units_to_plan for task in model.open_tasks) <= _MOST_UNITS:
        return None
    if not model.derived(features_of) <= FEATURES or _order_matters(model):
        return None
    if any(_is_confined(model, task) for task in model.open_tasks):
        return None
    units = [task for task in model.open_tasks for _ in range(task.units_to_plan)]
    rooms = [oven.loads.room[0] for oven in model.machines.values() if oven.loads]
    if not (whole := whole_sizes([task.bulk[0] for task in units], rooms)):
        return None

    levels = defaultdict(list)
    for task, size in zip(units, whole[0], strict=True):
        levels[min(task.seconds.values()), task.family].append(size)
    no_longer: dict[str | None, Counter[int]] = defaultdict(Counter)  # by family: the sizes of the jobs so far
    layers, left = [], _MOST_ARCS
    for seconds, family in sorted(levels, key=lambda level: level[0]):
        no_longer[family].update(levels[seconds, family])
        for oven, room in enumerate(whole[1]):
            layers.append(Layer(seconds, family, oven, _arcs(no_longer[family], room, left)))
            left -= 1 + len(layers[-1].arcs)
            if left < 0:
                return None
    return Flows(whole[0], layers[::-1])


def _arcs(counts: Counter[int], room: int, most: int) -> list[tuple[int, int]]:
    """Larger jobs go in first, which leaves one path for each load. Stops soon after `most`."""
    reached, arcs = {0}, list[tuple[int, int]]()
    for size in sorted(counts, reverse=True):
        tails, used = set(reached), set[int]()
        for _ in range(min(counts[size], room // size)):
            tails = {node for node in tails - used if node + size <= room}
            used |= tails
            arcs += [(node, size) for node in sorted(tails)]
            tails = {node + size for node in tails}
            reached |= tails
            if len(arcs) > most:
                return arcs
    return arcs
