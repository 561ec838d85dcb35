"""Drives one thread's annealer through rounds of falling temperature, and offers what it finds."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plantsched.app.search.kernels import IntArray
from plantsched.app.search.run import Pace, Run
from plantsched.app.shops.extrusion.annealing.chain import anneal, new_chain
from plantsched.app.shops.extrusion.annealing.line_chain import anneal_lines
from plantsched.app.shops.extrusion.annealing.lines import load_lines, new_lines
from plantsched.app.shops.extrusion.annealing.menu import draws_for
from plantsched.app.shops.extrusion.arrays import Encoding
from plantsched.app.shops.extrusion.decoder import restore
from plantsched.app.shops.extrusion.floor import LINE, SLOTS, Solution, Weights, new_floor
from plantsched.app.shops.extrusion.readout import Readout
from plantsched.app.shops.extrusion.schedule import ExtrusionOperation

_MOVES_TO_LEARN_FROM = 20_000  # between two looks at which moves pay
_LEAST_SLICES = 12  # in a round that the run's end may cut short


class Found(NamedTuple):
    cost: tuple[float, ...]  # as offered to the run; with a missed pin, infinity and then the penalty
    solution: Solution
    starts: IntArray
    follows: IntArray  # what each job comes after on its line


Weighing = Callable[[Found, float], Weights]  # given the best plan so far, and the temperature


class Round(NamedTuple):
    weights: Weighing
    hot: float
    cold: float
    moves: float
    until: float = 1.0  # it cools faster if it must, to end by this fraction of the run


class Cooler:
    def __init__(self, encoding: Encoding, run: Run[ExtrusionOperation], stream: int, by_lines: bool = False) -> None:
        """With `by_lines`, the quicker annealer does the work, and weighs nothing but the objective."""
        self._plant, self._run, self._movable = encoding.plant, run, len(encoding.free)
        self._chain = new_chain(self._plant, run.seed, stream)
        self._lines = new_lines(self._plant) if by_lines else None
        self._floor, self._readout = new_floor(self._plant), Readout(encoding, run)
        self._pace, self._unlearned = Pace(run, 50_000 if by_lines else 10_000), 0
        self._moves, self._spent = 0, 0.0  # in the kernels, and the share of the run that they took
        self.latest: Found | None = None  # the best plan of the last slice
        self.uphill_share = 0.0  # of the moves for the worse in the last slice, those that were accepted

    @property
    def rate(self) -> float:
        """The moves that it would make in a whole run. Waits, such as for the first plan's writing, do not count."""
        return self._moves / max(self._spent, 1e-9)

    def offer(self, solution: Solution, weights: Weights) -> Found:
        penalised = restore(self._plant, self._floor, solution, weights)
        cost = self._readout.offer(self._floor) or (math.inf, penalised)
        count, links = self._plant.job_count, self._floor.links[LINE::SLOTS]
        return Found(
            cost, solution, self._floor.timing["start"][:count].copy(), links["before"][:count].astype(np.int64)
        )

    def cool(self, start: Found, plan: Round, enough: Callable[[], bool] = lambda: False) -> Found:
        """The best plan that one round meets. `start` only sets it off, unless there is no time for a round."""
        run, best, began, done = self._run, None, self._run.fraction, 0
        if self._lines:
            load_lines(self._plant, self._lines, start.solution)
        else:
            restore(self._plant, self._chain.floor, start.solution, plan.weights(start, plan.hot))
        progress = pace = 0.0
        while progress < 1 and run.fraction < plan.until and not run.stopped and not enough():
            spent = min(run.fraction, plan.until)
            counted = run.evaluations_left * (plan.until - spent) / (1 - spent + 1e-9) + done
            moves = int(min(self._pace.next(), max(1, plan.moves - done), 1 + counted / _LEAST_SLICES))
            ahead = min(1.0, max((done + moves) / plan.moves, progress + pace))
            heat = plan.hot * (plan.cold / plan.hot) ** progress, plan.hot * (plan.cold / plan.hot) ** ahead
            weights = plan.weights(best or start, heat[0])
            self.latest = found = self.offer(self._slice(weights, heat, moves), weights)
            best = found if best is None or found.cost < best.cost else best
            done += moves
            reached = max(done / plan.moves, (run.fraction - began) / max(plan.until - began, 1e-9))
            progress, pace = reached, reached - progress
        return best or start

    def _slice(self, weights: Weights, heat: tuple[float, float], moves: int) -> Solution:
        chain, began = self._chain, self._run.fraction
        if self._lines:
            self.uphill_share = anneal_lines(self._plant, self._lines, chain.rng, heat, moves, chain.best)
        else:
            self.uphill_share = anneal(self._plant, chain, weights, heat, moves, self._movable)
            self._unlearned += moves
            if self._unlearned >= _MOVES_TO_LEARN_FROM:
                self._chain, self._unlearned = chain._replace(draws=draws_for(chain.menu)), 0
        self._run.count(moves)
        self._pace.made(moves)
        self._moves, self._spent = self._moves + moves, self._spent + self._run.fraction - began
        return chain.best.copy()
