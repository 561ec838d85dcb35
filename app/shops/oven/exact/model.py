"""Any week as a CP-SAT model, in the representatives formulation.

Each unit is a job here. A load is led by its longest job, which fixes its length and leaves the solver no equal loads
to tell apart. Variables are indexed by job: its start and end, the oven in which it leads a load, and the leader that
it joins.
"""

import math
from collections import defaultdict

import numpy as np
from ortools.sat.python import cp_model

from plantsched.app.planning.clock import HOUR
from plantsched.app.search.cpsat import Solution, solve_model
from plantsched.app.search.records import NONE, Records
from plantsched.app.shops.loads import modelling
from plantsched.app.shops.loads.modelling import PossibleLoad, Term, Unit
from plantsched.app.shops.oven.bound import time_grain
from plantsched.app.shops.oven.exact.graphs import whole_sizes
from plantsched.app.shops.oven.timing.arrays import PLACE, OvenArrays, costs_at, load_keys, unplaced
from plantsched.app.shops.oven.timing.ranking import BestPlan, OvenRun

_FINE_ROOM = 2**46  # units in an oven, where sizes are no whole numbers: rounding stays within the checker's noise


def solve_loads(best: BestPlan, workers: int, share: float) -> None:
    """Look for better plans than the best, and raise the bound, for a share of what is left of the run."""
    run, stated = best.run, _Model(best.arrays.by_unit())
    if not stated.build(run):
        return
    if best.complete:
        stated.hint(np.repeat(best.plan, best.plan["quantity"]))
    outcome = solve_model(
        stated.model,
        run,
        lambda solution: best.consider(stated.plan(solution)),
        workers=workers,
        share=share,
        until=lambda: run.proved,
    )
    if outcome.infeasible and not best.complete:
        raise modelling.no_room(best.arrays.week, best.misplaced)
    if outcome.bound is not None:
        bound = stated.offset + outcome.bound / stated.scale
        run.raise_bound(bound)
        if outcome.optimal and best.value - bound < 1e-7 * max(1, bound):  # costs were rounded down
            run.prove()


class _Model:
    """The model. Its times are in grains: the step on which every start, end and due date lies."""

    def __init__(self, arrays: OvenArrays) -> None:
        self.arrays, self.model = arrays, cp_model.CpModel()
        self.until = modelling.last_end(arrays.week, int(arrays.jobs["seconds"].max()))
        dues = arrays.jobs["due"][arrays.jobs["slope"] + arrays.jobs["rate"] > 0]
        moments = dues[(dues > 0) & (dues < self.until)].tolist() + modelling.priced_moments(arrays.week)
        self.grain = math.gcd(time_grain(arrays), *moments)
        self.terms: list[Term] = []
        self.order: list[int] = np.argsort(-arrays.jobs["seconds"], kind="stable").tolist()
        self.length: list[int] = (arrays.jobs["seconds"] // self.grain).tolist()
        self.starts, self.ends = zip(*map(self._times, arrays.jobs), strict=True)
        self.leads: dict[int, dict[int, cp_model.IntVar]] = defaultdict(dict)  # by job and oven
        self.joins: dict[int, dict[int, cp_model.IntVar]] = defaultdict(dict)  # by leader and job
        self.offset, self.scale = 0.0, HOUR / self.grain

    def _times(self, job: np.void) -> tuple[cp_model.IntVar, cp_model.IntVar]:
        first, last = int(max(job["release"], job["pin_start"])) // self.grain, self.until // self.grain
        starts = self.model.new_int_var(first, last if job["pin_start"] == NONE else first, "")
        return starts, self.model.new_int_var(first + int(job["seconds"]) // self.grain, last, "")

    def build(self, run: OvenRun) -> bool:
        """False if the time ran out first."""
        for oven in range(len(self.arrays.ovens)):
            self._one_load_at_a_time(oven)
            if run.interrupted:
                return False
        self._each_job_in_one_load()
        self._units_of_a_job_in_turn()
        units = list(map(self._unit, range(len(self.order))))
        modelling.limit_ends(self.model, self.arrays.week, units, self.grain)
        self.terms += modelling.moved_terms(self.model, self.arrays.week, units, self.grain)
        for oven in range(len(self.arrays.ovens)):
            self._within_capacity(oven)
            if run.interrupted:
                return False
        if self.arrays.by_makespan:
            self._least_makespan()
        else:
            self._least_cost()
        return True

    def _one_load_at_a_time(self, oven: int) -> None:
        arrays, model, grain, loads = self.arrays, self.model, self.grain, []
        week, name = arrays.week, arrays.ovens[oven]
        for job in np.flatnonzero(arrays.able(oven)).tolist():
            leads = self.leads[job][oven] = model.new_bool_var("")
            loads.append(model.new_optional_interval_var(self.starts[job], self.length[job], self.ends[job], leads, ""))
            allowed = modelling.start_domain(week, name, self.length[job] * grain, self.until, grain)
            model.add_linear_expression_in_domain(self.starts[job], allowed).only_enforce_if(leads)
        model.add_no_overlap(loads)
        possible = [
            PossibleLoad(self._name(job), leads[oven], self.starts[job], self.length[job])
            for job, leads in self.leads.items()
            if oven in leads
        ]
        self.terms += modelling.machine_terms(model, week, name, possible, grain, self.until)

    def _name(self, job: int) -> str:
        return self.arrays.names[int(self.arrays.jobs["job"][job])]

    def _unit(self, job: int) -> Unit:
        """Only the price of a move needs to know its oven."""
        number = self.model.new_int_var(0, len(self.arrays.ovens) - 1, "")
        for leader, leads in self.leads.items() if self.arrays.prices.moved_job else ():
            if leader == job or job in self.joins[leader]:
                joins = [] if leader == job else [self.joins[leader][job]]
                for oven, is_in in leads.items():
                    self.model.add(number == oven).only_enforce_if([*joins, is_in])
        return Unit(self._name(job), number, self.starts[job], self.ends[job])

    def _each_job_in_one_load(self) -> None:
        jobs, model, room = self.arrays.jobs, self.model, self.arrays.rooms.max()
        for position, job in enumerate(self.order):
            choices = list(self.leads[job].values())
            for leader in self.order[:position]:
                shared = [leads for oven, leads in self.leads[leader].items() if oven in self.leads[job]]
                alike = jobs[job]["family"] == jobs[leader]["family"]
                alike = alike and jobs[leader]["seconds"] <= jobs[job]["most_seconds"]
                if shared and alike and jobs[job]["size"] + jobs[leader]["size"] <= room:
                    joins = self.joins[leader][job] = model.new_bool_var("")
                    model.add_bool_or(shared).only_enforce_if(joins)
                    model.add(self.starts[job] == self.starts[leader]).only_enforce_if(joins)
                    model.add(self.ends[job] == self.ends[leader]).only_enforce_if(joins)
                    choices.append(joins)
            model.add_exactly_one(choices)

    def _units_of_a_job_in_turn(self) -> None:
        """Equal units can change places, so each may as well end no later than the next. The last carries the cost."""
        for unit in np.flatnonzero(np.diff(self.arrays.jobs["job"]) == 0).tolist():
            self.model.add(self.ends[unit] <= self.ends[unit + 1])

    def _within_capacity(self, oven: int) -> None:
        exact_sizes, exact_room = self.arrays.jobs["size"].tolist(), float(self.arrays.rooms[oven])
        fine = [int(min(size / exact_room, 2) * _FINE_ROOM) for size in exact_sizes], [_FINE_ROOM]
        sizes, (room,) = whole_sizes(exact_sizes, [exact_room]) or fine
        for leader, joiners in self.joins.items():
            if oven in self.leads[leader]:
                taken = cp_model.LinearExpr.weighted_sum(list(joiners.values()), [sizes[job] for job in joiners])
                self.model.add(taken <= room - sizes[leader]).only_enforce_if(self.leads[leader][oven])

    def _least_makespan(self) -> None:
        last = self.model.new_int_var(self.arrays.frozen_end // self.grain, self.until // self.grain, "")
        for end in self.ends:
            self.model.add(last >= end)
        for oven, free in enumerate(self.arrays.calendars.free_from.tolist()):
            work = [self.length[job] * leads[oven] for job, leads in self.leads.items() if oven in leads]
            self.model.add(last >= free // self.grain + sum(work))
        self.model.minimize(last)

    def _least_cost(self) -> None:
        """A job pays for each grain that it is late after the plan's start, or once for being lost."""
        jobs, model, terms = self.arrays.jobs.copy(), self.model, self.terms
        sunk = costs_at(jobs, np.zeros(len(jobs), dtype=np.int64))
        self.offset = self.arrays.frozen_cost + float(sunk.sum())
        for number in np.flatnonzero((jobs["rate"] > 0) & (jobs["due"] < self.until)).tolist():
            late = model.new_int_var(0, self.until // self.grain, "")
            model.add(self.ends[number] - late <= max(0, int(jobs["due"][number])) // self.grain)
            terms.append(Term(jobs["rate"][number] * self.grain, late, self.until // self.grain))
        jobs["rate"] = 0
        sunk = costs_at(jobs, np.zeros(len(jobs), dtype=np.int64))
        at_stake = costs_at(jobs, np.full(len(jobs), self.until)) - sunk
        for number in np.flatnonzero(at_stake > 0).tolist():
            job, most = jobs[number], at_stake[number]
            per_grain = min(most, job["slope"] * self.grain)
            late = model.new_int_var(0, math.ceil(most / per_grain), "")
            is_late = model.add(self.ends[number] - late <= max(0, int(job["due"])) // self.grain)
            terms.append(Term(per_grain, late, math.ceil(most / per_grain)))
            if job["slope"] * (self.until - job["due"]) > job["ceiling"]:
                lost = model.new_bool_var("")
                is_late.only_enforce_if(~lost)
                terms.append(Term(most, lost))
        self.scale = modelling.minimize(model, terms)

    def hint(self, plan: Records) -> None:
        keys, leaders = load_keys(plan).tolist(), dict[int, int]()
        for job in self.order:
            leaders.setdefault(keys[job], job)
        for job, (oven, starts, ends) in enumerate(plan[PLACE].tolist()):
            self.model.add_hint(self.starts[job], starts // self.grain)
            self.model.add_hint(self.ends[job], ends // self.grain)
            for candidate, leads in self.leads[job].items():
                self.model.add_hint(leads, leaders[keys[job]] == job and candidate == oven)
            for other, joins in self.joins[job].items():
                self.model.add_hint(joins, leaders[keys[other]] == job)

    def plan(self, solution: Solution) -> Records:
        plan = unplaced(self.arrays.jobs["job"], 1)
        for leader in self.order:
            for oven, leads in self.leads[leader].items():
                if solution.value(leads):
                    load = [leader, *(job for job, joins in self.joins[leader].items() if solution.value(joins))]
                    starts = solution.value(self.starts[leader]) * self.grain
                    plan[PLACE][load] = oven, starts, starts + self.length[leader] * self.grain
        return plan
