"""Drives one thread's annealer through rounds of falling temperature, and offers what it finds."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from app.search.rng import new_rng
from app.search.run import Pace, Run
from app.shops.extrusion.annealer import TALLY, Chain, anneal
from app.shops.extrusion.arrays import Encoding
from app.shops.extrusion.decoder import restore
from app.shops.extrusion.floor import Solution, Weights, new_floor, new_solution
from app.shops.extrusion.moves import new_move
from app.shops.extrusion.pricing import new_ripples
from app.shops.extrusion.readout import Readout
from app.shops.extrusion.schedule import ExtrusionOperation

_LEAST_STEPS = 24  # temperatures in a round


class Found(NamedTuple):
    cost: tuple[float, ...]  # as offered to the run; with a missed pin, infinity and then the penalty
    solution: Solution


class Round(NamedTuple):
    weights: Callable[[Found, float], Weights]  # given the round's best so far, and the temperature
    hot: float
    cold: float
    moves: int
    until: float  # it cools faster if it must, to end by this fraction of the run


class Cooler:
    def __init__(self, encoding: Encoding, run: Run[ExtrusionOperation], stream: int) -> None:
        self._plant, self._run = encoding.plant, run
        plant, count = self._plant, self._plant.job_count
        self._chain = Chain(
            floor=new_floor(plant),
            ripples=new_ripples(plant),
            move=new_move(),
            best=new_solution(plant),
            tally=np.zeros(4, TALLY)[:1],
            rng=new_rng(run.seed, stream),
            keys=np.zeros(count, np.int64),
            spare_order=np.zeros(count, np.int64),
        )
        self._floor, self._readout = new_floor(plant), Readout(encoding, run)
        self._movable = np.arange(len(encoding.free))
        self._pace = Pace(run, 5_000)

    def offer(self, solution: Solution, weights: Weights) -> Found:
        penalised = restore(self._plant, self._floor, solution, weights)
        return Found(self._readout.offer(self._floor) or (math.inf, penalised), solution)

    def cool(self, start: Found, plan: Round, enough: Callable[[], bool] = lambda: False) -> Found:
        """The best plan of one round, which is `start` if there is none better."""
        run, chain, best = self._run, self._chain, start
        began, done, weights = run.fraction, 0, None
        restore(self._plant, chain.floor, start.solution, plan.weights(start, plan.hot))
        while not run.stopped and not enough():
            progress = max(done / plan.moves, (run.fraction - began) / max(plan.until - began, 1e-9))
            if progress >= 1 or run.fraction >= plan.until:
                break
            temperature = plan.hot * (plan.cold / plan.hot) ** progress
            if weights != (weights := plan.weights(best, temperature)):
                chain.tally["best_cost"] = math.inf
            share = run.evaluations_left * (plan.until - run.fraction) / max(1 - run.fraction, 1e-9) + done
            moves = min(self._pace.next(), 1 + int(min(plan.moves, share)) // _LEAST_STEPS)
            record = chain.tally[["best_cost", "best_ties"]].item()
            anneal(self._plant, chain, weights, temperature, moves, self._movable)
            run.count(moves)
            done += moves
            if chain.tally[["best_cost", "best_ties"]].item() != record:
                found = self.offer(chain.best.copy(), weights)
                best = found if found.cost < best.cost else best
        return best

    def uphill_share(self, start: Found, weights: Weights, temperature: float, moves: int) -> float:
        """How many moves for the worse are accepted at a temperature, once the plan has settled to it."""
        chain = self._chain
        restore(self._plant, chain.floor, start.solution, weights)
        for _ in range(2):
            chain.tally["uphill"] = 0
            anneal(self._plant, chain, weights, temperature, moves, self._movable)
        self._run.count(2 * moves)
        return int(chain.tally["uphill"][0]) / moves
