"""The least makespan by arc flow, in CP-SAT.

Each unit is a job here. The model counts the jobs of each size and length that go along each arc of the `graphs`, and
never tells them apart.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import groupby

import numpy as np
from ortools.sat.python import cp_model

from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.cpsat import Solution, solve_model
from plantsched.app.search.records import Records
from plantsched.app.solvers.batching.calendars import time_step
from plantsched.app.solvers.loads.exact.graphs import Flows, Layer, flows_of
from plantsched.app.solvers.loads.timing.arrays import PLACE, OvenArrays, unplaced
from plantsched.app.solvers.loads.timing.ranking import BestPlan
from plantsched.app.solvers.packing_bounds import fewest_loads

Total = cp_model.LinearExpr.sum


class _Model:
    def __init__(self, arrays: OvenArrays, flows: Flows) -> None:
        self.arrays, self.flows, self.step = arrays, flows, arrays.model.derived(time_step)
        self.model = model = cp_model.CpModel()
        self.families = [arrays.tasks[job].family for job in arrays.jobs["job"].tolist()]
        self.longest_first: list[int] = np.argsort(-arrays.jobs["seconds"], kind="stable").tolist()
        self.flow = [[model.new_int_var(0, len(flows.sizes), "") for _ in layer.arcs] for layer in flows.layers]
        self.loads = [self._paths(layer, flow) for layer, flow in zip(flows.layers, self.flow, strict=True)]
        self._every_job_has_a_place()
        self._least_makespan()

    def _paths(self, layer: Layer, flow: list[cp_model.IntVar]) -> cp_model.LinearExpr:
        """The number of loads. A path may stop anywhere, which leaves the rest of the room empty."""
        into, out_of = defaultdict(list), defaultdict(list)
        for (node, size), jobs in zip(layer.arcs, flow, strict=True):
            out_of[node].append(jobs)
            into[node + size].append(jobs)
        for node in sorted(out_of.keys() - {0}):
            self.model.add(Total(into[node]) >= Total(out_of[node]))
        return Total(out_of[0])

    def _every_job_has_a_place(self) -> None:
        """A place that a long load has to spare passes to shorter jobs. So far, there are always enough loads."""
        arrays, model, count = self.arrays, self.model, len(self.flows.sizes)
        seconds, members = arrays.jobs["seconds"].tolist(), defaultdict(list)
        for job in self.longest_first:
            members[self.families[job]].append(job)
        fewest: dict[tuple[int, str | None], int] = {}
        for family, own in members.items():
            loads = fewest_loads(arrays.jobs["size"][own], arrays.rooms.max()).tolist()
            fewest |= {(seconds[job], family): least for job, least in zip(own, loads, strict=True)}
        wanted = Counter(zip(seconds, self.families, self.flows.sizes, strict=True))

        spare: dict[tuple[str | None, int], cp_model.IntVar] = {}
        so_far: dict[str | None, cp_model.IntVar] = {}
        layers = zip(self.flows.layers, self.flow, self.loads, strict=True)
        for (length, family), level in groupby(layers, key=lambda row: (row[0].seconds, row[0].family)):
            places, opened = defaultdict(list), []
            for layer, flow, paths in level:
                opened.append(paths)
                for (_, size), jobs in zip(layer.arcs, flow, strict=True):
                    places[size].append(jobs)
            for size, given in places.items():
                left = model.new_int_var(0, count, "")
                model.add(left == spare.get((family, size), 0) + Total(given) - wanted[length, family, size])
                spare[family, size] = left
            total = model.new_int_var(fewest[length, family], count, "")
            model.add(total == so_far.get(family, 0) + Total(opened))
            so_far[family] = total

    def _least_makespan(self) -> None:
        work: list[list[cp_model.LinearExprT]] = [
            [free // self.step] for free in self.arrays.calendars.free_from.tolist()
        ]
        for layer, loads in zip(self.flows.layers, self.loads, strict=True):
            work[layer.oven].append(layer.seconds // self.step * loads)
        last = self.model.new_int_var(0, HORIZON // self.step, "")
        for own in work:
            self.model.add(last >= Total(own))
        self.model.minimize(last)

    def plan(self, solution: Solution) -> Records:
        """Each place goes to the longest job of its size that still waits."""
        arrays, waiting = self.arrays, defaultdict(list)
        plan, free = unplaced(arrays.jobs["job"], 1), arrays.calendars.free_from.tolist()
        for job in reversed(self.longest_first):
            waiting[self.families[job], self.flows.sizes[job]].append(job)
        for layer, flow in zip(self.flows.layers, self.flow, strict=True):
            for sizes in _loads(layer, [solution.value(jobs) for jobs in flow]):
                if load := [queue.pop() for size in sizes if (queue := waiting[layer.family, size])]:
                    start = free[layer.oven]
                    free[layer.oven] += int(arrays.jobs["seconds"][load].max())
                    plan[PLACE][load] = layer.oven, start, free[layer.oven]
        return plan


def _loads(layer: Layer, flow: list[int]) -> Iterator[list[int]]:
    """The sizes along each path."""
    out_of: dict[int, list[int]] = defaultdict(list)
    for (node, size), jobs in zip(layer.arcs, flow, strict=True):
        out_of[node] += [size] * jobs
    while out_of[0]:
        node, sizes = 0, []
        while out_of[node]:
            sizes.append(out_of[node].pop())
            node += sizes[-1]
        yield sizes


def solve_flows(best: BestPlan, workers: int, share: float) -> None:
    """For a week that `graphs.accepts`."""
    flows = best.arrays.model.derived(flows_of)
    assert flows is not None
    run, stated = best.run, _Model(best.arrays.by_unit(), flows)
    outcome = solve_model(
        stated.model,
        run,
        lambda solution: best.consider(stated.plan(solution)),
        workers=workers,
        share=share,
        until=lambda: run.proved,
        linearization_level=2,
    )
    if outcome.bound is not None:
        run.raise_bound(round(outcome.bound) * stated.step / HOUR)
