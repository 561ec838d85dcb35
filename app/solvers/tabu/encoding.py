"""Makes the disjunctive graph of a model. Each outside step gets a machine of its own."""

import numpy as np

from plantsched.app.model.model import Model
from plantsched.app.search.records import NONE, new_table
from plantsched.app.solvers.decoding.arrays import EARLIER, LATER
from plantsched.app.solvers.decoding.backlog import Backlog
from plantsched.app.solvers.tabu.graph import TABU_BITS, Arc, Choice, Graph, Machine, Mode, Node, PathEntry, Tally
from plantsched.app.solvers.tabu.scope import open_time, time_step


class PlainShop:
    """A model as arrays, in open time and in time steps. Get it with `model.derived(PlainShop)`."""

    def __init__(self, model: Model) -> None:
        self._backlog = backlog = model.derived(Backlog)
        self._unit = unit = time_step(backlog)
        modes = [(task.number, mode.machine, mode.seconds // unit) for task in backlog.tasks for mode in task.modes]
        self.task, self.machine, self.seconds = np.array(modes, np.int64).T  # by mode
        outside = np.flatnonzero(self.machine == NONE)
        self.machine[outside] = len(backlog.machines) + np.arange(len(outside))
        self.free = np.array([*map(self.in_steps, backlog.free), *[0] * len(outside)], np.int64)  # by machine
        self.release = np.array([self.in_steps(task.source.ready) for task in backlog.tasks], np.int64)
        arcs = [(one.number, task.number, one.wait // unit) for task in backlog.tasks for one in task.follows]
        columns = np.array(arcs, np.int64).reshape(-1, 3).T
        self.arcs, self.lag = columns[:2], columns[2]  # by side and arc: its two tasks

    def in_steps(self, moment: int) -> int:
        return open_time(self._backlog, moment) // self._unit


def new_graph(shop: PlainShop) -> Graph:
    count, modes, machines = len(shop.release), new_table(Mode, len(shop.task)), new_table(Machine, len(shop.free))
    modes["machine"], modes["seconds"] = shop.machine, shop.seconds
    machines["first"][1:] = np.cumsum(np.bincount(shop.machine, minlength=len(machines)))[:-1]
    choices = new_table(Choice, count)
    choices["mode_count"] = np.bincount(shop.task)
    choices["first_mode"] = np.cumsum(choices["mode_count"]) - choices["mode_count"]

    # A release is an arc from the null node. It is left out where that of an earlier step says as much.
    nodes = new_table(Node, count + len(machines) + 1)
    null, implied = len(nodes) - 1, np.full(count, -1)
    np.maximum.at(implied, shop.arcs[LATER], shop.release[shop.arcs[EARLIER]])
    released = np.flatnonzero(shop.release > implied)
    earlier, later = np.append(shop.arcs[EARLIER], np.full(len(released), null)), np.append(shop.arcs[LATER], released)
    lags, own = np.append(shop.lag, shop.release[released]), nodes[:count]
    arcs, arcs_from = new_table(Arc, len(lags) + len(shop.lag)), np.zeros((2, count + 1), np.uint32)
    by_later, by_earlier = np.argsort(later, kind="stable"), np.argsort(shop.arcs[EARLIER], kind="stable")
    arcs["task"] = np.append(earlier[by_later], shop.arcs[LATER][by_earlier])
    arcs["lag"] = np.append(lags[by_later], shop.lag[by_earlier])
    arcs_from[EARLIER] = np.searchsorted(later[by_later], np.arange(count + 1))
    arcs_from[LATER] = len(lags) + np.searchsorted(shop.arcs[EARLIER][by_earlier], np.arange(count + 1))
    own["job_before"][later], own["lag"][later] = earlier, lags
    own["job_after"] = null
    own["job_after"][shop.arcs[EARLIER]], own["wait"][shop.arcs[EARLIER]] = shop.arcs[LATER], shop.lag
    own["joins"], own["branches"] = np.diff(arcs_from) > 1

    position, end, tail = np.zeros((3, len(nodes)), np.int32)
    position[count:], end[count:null] = -1, shop.free
    return Graph(
        nodes=nodes,
        arcs=arcs,
        arcs_from=arcs_from,
        choices=choices,
        modes=modes,
        machines=machines,
        queue=np.zeros(len(modes), np.uint32),
        order=np.zeros(count, np.uint32),
        position=position,
        end=end,
        tail=tail,
        finals=np.flatnonzero(own["job_after"] == null).astype(np.uint32),
        path=new_table(PathEntry, count),
        held=np.zeros(count, np.uint32),
        marks=np.zeros(len(nodes), np.int64),
        tabu=np.zeros(1 << TABU_BITS, np.int64),
        best_order=np.zeros(count, np.uint32),
        best_mode=np.zeros(count, np.int32),
        tally=new_table(Tally, 1),
    )
