"""The disjunctive graph, with what a sweep in each direction knows of it.

Nodes are the tasks, and then a head for each machine. Machines are twins if every task takes as long on one as on the
other. A centre is a set of twins, or a machine that has none.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from plantsched.app.search.kernels import Indices, IntArray, inline
from plantsched.app.search.records import Index, Int32, Record, Table, new_table
from plantsched.app.solvers.decoding.arrays import EARLIER, LATER
from plantsched.app.solvers.tabu.encoding import PlainShop


class Node(Record):
    first_option: Index
    option_count: Index
    option: Index
    machine: Index
    weight: float  # of its option
    swept: int  # the number of the last sweep that has passed it


class Option(Record):
    """A centre that can do a task."""

    centre: Index
    machine: Index  # any of that centre
    seconds: Int32
    weight: float


class Machine(Record):
    centre: Index
    first_twin: Index  # in `Network.twins`, which lists it too
    twin_count: Index
    front: Index  # the last node that the sweep has passed there


class Reach(Record):
    """A node as sweeps in one direction see it. For backward sweeps, time runs from the plan's end."""

    before: Index  # on its machine
    first_arc: Index  # to the tasks that come after it in the routing
    last_arc: Index
    follows: Int32  # so many tasks come before it there
    waiting: Int32  # of those, the ones that the sweep has not passed
    release: Int32
    arrives: Int32
    end: Int32
    bucket: Index  # scratch, for sorting
    released: float  # the weight of the path that begins here, if one does
    arriving: float  # the weight of the paths to its start that do not come along its machine
    ending: float  # of all paths to its end


class Arc(Record):
    task: Index
    lag: Int32
    weight: float


class Tally(Record):
    sweeps: int
    passed: int  # tasks, in this sweep
    length: int  # of the plan
    best: int  # the least length
    paths: float  # the weight of all


class Network(NamedTuple):
    nodes: Table[Node]
    options: Table[Option]
    machines: Table[Machine]
    twins: Indices
    arcs: Table[Arc]
    forward: Table[Reach]
    backward: Table[Reach]
    order: Indices  # in which the next sweep takes the tasks
    passed: Indices  # and in which it has passed them
    buckets: IntArray  # scratch, for sorting
    best_order: Indices
    best_machine: Indices  # by task
    tally: Table[Tally]  # one record


class Sweep(NamedTuple):
    """One direction. `ahead` is what the last sweep left, so there `before` is the next on the machine."""

    behind: Table[Reach]
    ahead: Table[Reach]


@inline
def link(sweep: Sweep, one: int, other: int) -> None:
    """Make two nodes neighbours on a machine, in the sweep's direction."""
    sweep.ahead[one].before, sweep.behind[other].before = other, one


def new_network(shop: PlainShop) -> Network:
    """One in which no task has a machine yet, and nothing has a weight."""
    count, machines = len(shop.release), new_table(Machine, len(shop.free))
    abilities = defaultdict[int, list[tuple[int, int]]](list)
    for task, machine, seconds in zip(*(one.tolist() for one in (shop.task, shop.machine, shop.seconds)), strict=True):
        abilities[machine].append((task, seconds))
    centres: dict[tuple[tuple[int, int], ...], int] = {}
    machines["centre"] = [centres.setdefault(tuple(abilities[one]), len(centres)) for one in range(len(machines))]
    sizes = np.bincount(machines["centre"])
    machines["first_twin"] = (np.cumsum(sizes) - sizes)[machines["centre"]]
    machines["twin_count"] = sizes[machines["centre"]]

    centre = machines["centre"][shop.machine].astype(np.int64)
    modes = np.unique(shop.task * len(centres) + centre, return_index=True)[1]  # one for each option
    options, nodes = new_table(Option, len(modes)), new_table(Node, count + len(machines))
    options["centre"], options["seconds"] = centre[modes], shop.seconds[modes]
    options["machine"] = shop.machine[modes]
    nodes["option_count"][:count] = np.bincount(shop.task[modes])
    nodes["first_option"] = np.cumsum(nodes["option_count"]) - nodes["option_count"]
    nodes["machine"][count:] = np.arange(len(machines))

    arcs, (forward, backward) = new_table(Arc, 2 * len(shop.lag)), (new_table(Reach, len(nodes)) for _ in range(2))
    for first, reach, source, target in ((0, forward, EARLIER, LATER), (len(shop.lag), backward, LATER, EARLIER)):
        by_source, own = np.argsort(shop.arcs[source], kind="stable"), arcs[first : first + len(shop.lag)]
        own["task"], own["lag"] = shop.arcs[target][by_source], shop.lag[by_source]
        leaving = np.bincount(shop.arcs[source], minlength=len(nodes))
        reach["last_arc"] = first + np.cumsum(leaving)
        reach["first_arc"] = reach["last_arc"] - leaving
        reach["follows"] = np.bincount(shop.arcs[target], minlength=len(nodes))
    forward["release"] = np.append(shop.release, shop.free)
    order, passed, best_order, best_machine = np.zeros((4, count), np.uint32)
    return Network(
        nodes=nodes,
        options=options,
        machines=machines,
        twins=np.argsort(machines["centre"], kind="stable").astype(np.uint32),
        arcs=arcs,
        forward=forward,
        backward=backward,
        order=order,
        passed=passed,
        buckets=np.zeros(count + 1, np.int64),
        best_order=best_order,
        best_machine=best_machine,
        tally=new_table(Tally, 1),
    )
