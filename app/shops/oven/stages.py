"""The stages of annealing: one for the objective, and one for each tie-breaker in turn."""

import math
from collections.abc import Iterator
from dataclasses import replace

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.faults import Infeasible, listing
from plantsched.app.search.rng import new_rng
from plantsched.app.search.run import Pace
from plantsched.app.shops.oven.annealing import Chain, Weights
from plantsched.app.shops.oven.incumbent import Incumbent
from plantsched.app.shops.oven.tables import NONE, Records, Tables

Heat = tuple[float, float]  # the first and the last temperature, in units of what a typical job costs

_HEAT: dict[str, Heat] = {"dissatisfaction": (0.25, 0.007), "weighted_tardiness": (1, 0.01), "makespan": (0.1, 0.01)}
_TIE_HEAT = (0.3, 0.01)
_FIRST_MOVES_PER_JOB = 2_000
_ROUND_MOVES_PER_PAIR = 800  # of jobs
_TIE_MOVES_PER_JOB = 3_000
_SLICES_PER_OFFER = 8


class Annealer:
    """One thread's."""

    def __init__(self, best: Incumbent, thread: int) -> None:
        self._best, self._tables, self._run = best, best.tables, best.run
        self._chain = Chain(best.tables, new_rng(best.run.seed, thread))
        self._moves_in_budget = 0.0

    def first_look(self, until: float) -> None:
        """A brief round, which gives proofs a plan to beat and tells how fast moves are."""
        began, (hot, cold) = self._run.fraction, _HEAT[self._tables.objective]
        moves = _FIRST_MOVES_PER_JOB * len(self._tables.names)
        made = self._cool(self._best.plan, _aim(self._tables), (hot / 4, cold), until, moves, ends_on_proof=True)
        self._moves_in_budget = made / max(self._run.fraction - began, 1e-9)

    def improve(self, until: float) -> None:
        """A small week settles in one valley long before the budget is spent, so it gets several rounds."""
        run, enough = self._run, _ROUND_MOVES_PER_PAIR * max(len(self._tables.names), 30) ** 2
        rounds = max(1, int((until - run.fraction) * self._moves_in_budget / enough))
        for left in range(rounds, 0, -1):
            if run.stopped or run.proved:
                return
            ends = run.fraction + (until - run.fraction) / left
            heat = _HEAT[self._tables.objective]
            self._cool(self._best.plan, _aim(self._tables), heat, ends, math.inf, ends_on_proof=True)

    def break_ties(self, until: float) -> None:
        stages = list(_tie_stages(self._tables))
        for done, weights in enumerate(stages if self._best.complete else ()):
            share = (until - self._run.fraction) / (len(stages) - done)
            self.settle(self._best.plan, weights, self._run.fraction + share)

    def settle(self, plan: Records, weights: Weights, until: float) -> None:
        self._cool(plan, weights, _TIE_HEAT, until, _TIE_MOVES_PER_JOB * len(plan), ends_on_proof=False)

    def mend(self, plan: Records, until: float) -> None:
        """Improve a plan with as few changes to the previous schedule as it takes."""
        self.settle(plan, next(_tie_stages(self._tables)), until)

    def find_room(self, until: float) -> None:
        """Pack the loads more tightly, until every job has a place before the ovens close for good."""
        weights = Weights(oven_time=1 / self._tables.jobs["seconds"].mean())
        while not self._best.complete and not self._run.stopped and self._run.fraction < until:
            self._cool(self._best.plan, weights, _TIE_HEAT, until, 300 * len(self._best.plan), ends_on_proof=False)

    def _cool(
        self, plan: Records, weights: Weights, heat: Heat, until: float, moves: float, ends_on_proof: bool
    ) -> int:
        """Anneal for so many moves, or until that fraction of the budget is spent. Returns the moves made."""
        run, chain, began = self._run, self._chain, self._run.fraction
        pace, made, slices, news = Pace(run, 1_000), 0, 0, False
        chain.begin(plan, weights)
        while not run.stopped and not (ends_on_proof and run.proved):
            progress = max(made / moves, (run.fraction - began) / (until - began)) if began < until else 1
            if progress >= 1:
                break
            now = int(min(pace.next(), moves / 20 + 1))
            news |= chain.anneal(heat[0] * (heat[1] / heat[0]) ** progress, now)
            run.count(now)
            made, slices = made + now, slices + 1
            if news and slices % _SLICES_PER_OFFER == 0:
                self._best.offer(chain.best())
                news = False
        if news:
            self._best.offer(chain.best())
        return made


def _typical_priority(tables: Tables) -> float:
    urgent = tables.priority[(tables.priority > 0) & (tables.jobs["due"] < NEVER)]
    return float(urgent.mean()) if len(urgent) else 0.0


def _aim(tables: Tables) -> Weights:
    """Weights under which a typical job counts 1: lost, late by its own length, or baked alone."""
    seconds, priority = float(tables.jobs["seconds"].mean()), _typical_priority(tables) or 1.0
    if tables.by_makespan:
        return Weights(overrun=0.5 / seconds, oven_time=0.5 / seconds)
    unit = priority if tables.objective == "dissatisfaction" else priority * seconds / HOUR
    return Weights(lateness=1 / unit, may_skip=True)


def _tie_stages(tables: Tables) -> Iterator[Weights]:
    """Each stage weighs what came before it so heavily that no move gives any of that up."""
    aim, seconds, priority = _aim(tables), float(tables.jobs["seconds"].mean()), _typical_priority(tables)
    held = Weights(lateness=aim.lateness * 1e11, overrun=aim.overrun * 1e11, holds_end=tables.by_makespan)
    tardiness = 1 / (priority * seconds) if priority and tables.objective != "weighted_tardiness" else 0.0
    if (tables.homes["oven"] != NONE).any():
        yield replace(held, moved=1, tardiness=tardiness * 1e-3)
        held = replace(held, moved=1e8)
    if tardiness:
        yield replace(held, tardiness=tardiness)
    yield replace(held, tardiness=tardiness * 1e5, overrun=held.overrun or 2 / seconds, oven_time=2 / seconds)


def no_room(best: Incumbent) -> Infeasible:
    """For when it is proved that not every job can have a place."""
    names = best.tables.names
    left = [name for name, oven in zip(names, best.plan["oven"], strict=True) if oven == NONE]
    fact = f"jobs {listing(names)} do not all fit into the time that the ovens are open and free"
    return Infeasible(f"{fact}; open more time, drop a pin, or put {listing(left)} on hold", names)
