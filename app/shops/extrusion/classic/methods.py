"""The paper's dispatching rules, simulated annealing, tabu search, genetic algorithm and GRASP.

A *sequence* is an array of all jobs' numbers, in the order in which they are placed. A population has one in each row.
"""

import sys
from collections import deque
from collections.abc import Callable

import numpy as np

from plantsched.app.model.model import Model
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.annealing import Annealer, Heat, Round, Slicing
from plantsched.app.search.genetic import fittest, keys_of, one_point_crossover, orders_of, random_pairs, reinserted
from plantsched.app.search.incumbent import Found
from plantsched.app.search.kernels import FloatArray, IntArray
from plantsched.app.search.rng import new_rng
from plantsched.app.search.run import Run
from plantsched.app.shops.extrusion import parameters
from plantsched.app.shops.extrusion.classic.sequences import draw_neighbors, grow, walk
from plantsched.app.solvers.lines.timing.decoder import decode_population
from plantsched.app.solvers.lines.timing.encoding import Encoding
from plantsched.app.solvers.lines.timing.operations import PlanReader
from plantsched.app.solvers.lines.timing.plan import Weights, new_timed_plan

Rule = Callable[[FloatArray, FloatArray, FloatArray], FloatArray]  # of due dates, longest run times and priorities

_JOBS_IN_A_SLICE = 50_000  # timed in one call to a kernel; more save calls, but a cancellation is seen later
_TABU_TENURE = 5, 10  # the least and most moves on the tabu list, drawn anew in each iteration
_ELITE_ONE_IN = 5  # this part of a generation, the best, breeds twice, and as many of the worst not at all


class Sequencer:
    """Builds, prices and offers sequences of jobs, within a run's budget."""

    def __init__(self, model: Model, run: Run[Operation]) -> None:
        self.run, self.encoding = run, model.derived(Encoding)
        self.arrays, self.count = self.encoding.arrays, len(self.encoding.free)
        self.plan, self.weights = new_timed_plan(self.arrays), Weights(by_makespan=model.objective == "makespan")
        self.rng, self.generator = new_rng(run.seed), np.random.default_rng(run.seed)
        self.slice_size = max(1, _JOBS_IN_A_SLICE // len(self.arrays.options))  # in sequences
        self.best_cost = np.inf
        self._reader = PlanReader(self.encoding)

    def by_rule(self, rule: Rule) -> IntArray:
        """The sequence that a dispatching rule gives. Ties go to the job that is listed first."""
        jobs = self.arrays.jobs[: self.count]
        longest = np.maximum.reduceat(self.arrays.options["seconds"], jobs["first_option"])
        priority = np.array([max(self.encoding.model.orders[task.job].priority, 1e-12) for task in self.encoding.free])
        return np.argsort(rule(jobs["due"].astype(float), longest.astype(float), priority), kind="stable")

    def offer(self, sequence: IntArray) -> float:
        """Offer a sequence's plan to the run, and return its objective."""
        cost = np.zeros(1)
        decode_population(self.arrays, self.plan, np.ascontiguousarray(sequence[None]), self.weights, cost)
        found = self._reader.read(self.plan)
        self.run.offer(found.cost, lambda: self._reader.operations(found.plan))
        self.best_cost = min(self.best_cost, cost[0])
        return float(cost[0])

    def costs(self, sequences: IntArray) -> FloatArray:
        """Price a population and offer its best. Members that the budget does not reach cost infinity."""
        sequences, costs, done = np.ascontiguousarray(sequences), np.full(len(sequences), np.inf), 0
        while done < len(sequences) and not self.run.stopped:
            end = min(len(sequences), done + self.slice_size, done + self.run.evaluations_left)
            decode_population(self.arrays, self.plan, sequences[done:end], self.weights, costs[done:end])
            self.run.count(end - done)
            done = end
        if costs.min() < self.best_cost:
            self.offer(sequences[costs.argmin()])
        return costs

    def grown(self, at_random: bool) -> IntArray:
        """A sequence built job by job. If time runs out, the rest stay in order of their due dates."""
        sequence, penalty = self.by_rule(_edd), np.zeros(self.count)
        for first in range(0, self.count, self.slice_size):
            if not self.run.interrupted:
                positions = first, min(self.count, first + self.slice_size)
                grow(self.arrays, self.plan, self.weights, self.rng, sequence, penalty, positions, at_random)
        return sequence


def _edd(due: FloatArray, longest: FloatArray, priority: FloatArray) -> FloatArray:
    return due


def _weighted(date: FloatArray, priority: FloatArray) -> FloatArray:
    """Weigh dates so that a higher priority brings one forward, also if it is in the past."""
    return np.where(date >= 0, date / priority, date * priority)


def _ewrdd(due: FloatArray, longest: FloatArray, priority: FloatArray) -> FloatArray:
    return _weighted(due - longest, priority)


def _dispatching(rule: Rule) -> Callable[[Model, Run[Operation], object], None]:
    def method(model: Model, run: Run[Operation], _: object) -> None:
        sequencer = Sequencer(model, run)
        sequencer.offer(sequencer.by_rule(rule))
        run.count(1)

    return method


edd = _dispatching(_edd)
ewdd = _dispatching(lambda due, longest, priority: _weighted(due, priority))
erdd = _dispatching(lambda due, longest, priority: due - longest)
ewrdd = _dispatching(_ewrdd)


def onward(model: Model, run: Run[Operation], _: object) -> None:
    """Build one sequence, in which the next job is always the one that would cost most there."""
    sequencer = Sequencer(model, run)
    sequencer.offer(sequencer.grown(at_random=False))
    run.count(1)


class _SequenceChain:
    """The paper's Markov chain, which keeps one temperature for a whole round and its best sequence over all rounds."""

    def __init__(self, sequencer: Sequencer, first: IntArray, neighborhood: int) -> None:
        self._sequencer, self._neighborhood = sequencer, neighborhood
        self.current, self._best, self._spare = first.copy(), first.copy(), first.copy()
        self._costs = sequencer.offer(first), sequencer.best_cost  # of the current sequence, and of the best

    def begin(self, plan: IntArray, goal: None) -> None:
        """Do nothing, since each round goes on from `current`."""

    def advance(self, moves: int, heat: Heat) -> bool:
        own, sequences = self._sequencer, (self.current, self._best, self._spare)
        self._costs = walk(
            own.arrays, own.plan, own.weights, own.rng, sequences, self._costs, self._neighborhood, heat[0], moves
        )
        return self._costs[1] < own.best_cost

    def best(self) -> Found[IntArray]:
        return Found((self._costs[1],), self._best.copy())


def annealing(model: Model, run: Run[Operation], settings: parameters.Annealing) -> None:
    """Simulated annealing from the `ewrdd` sequence, in cycles of a few fixed temperatures."""
    sequencer = Sequencer(model, run)
    chain = _SequenceChain(sequencer, sequencer.by_rule(_ewrdd), int(settings.neighborhood[1]))
    slicing = Slicing(sequencer.slice_size, least_slices=1)
    annealer = Annealer[IntArray, None](run, chain, lambda found: sequencer.offer(found.plan), slicing)
    for _ in range(settings.cycles if sequencer.count > 1 else 0):
        for cooled, moves in enumerate(settings.repetitions):
            if run.stopped:
                return
            # The driver divides by the temperature, which steep cooling can round to zero.
            temperature = max(settings.temperature * settings.cooling**cooled * HOUR, sys.float_info.min)
            annealer.cool(chain.current, Round(None, (temperature, temperature), moves))


def tabu(model: Model, run: Run[Operation], settings: parameters.Tabu) -> None:
    """Tabu search from the `ewrdd` sequence: take the best neighbour drawn that is not tabu, or that sets a record."""
    sequencer = Sequencer(model, run)
    current = sequencer.by_rule(_ewrdd)
    sequencer.offer(current)
    neighbors = np.zeros((settings.candidates, sequencer.count), np.int64)
    moved = np.zeros((settings.candidates, 2), np.int64)
    forbidden = deque[list[int]]()
    for _ in range(settings.iterations if sequencer.count > 1 else 0):
        if run.stopped:
            return
        draw_neighbors(sequencer.rng, current, int(settings.neighborhood[1]), neighbors, moved)
        record, costs = sequencer.best_cost, sequencer.costs(neighbors)
        allowed = (
            at for at in costs.argsort(kind="stable") if costs[at] < record or moved[at].tolist() not in forbidden
        )
        if (chosen := next(allowed, None)) is not None:
            current = neighbors[chosen].copy()
            tenure = int(sequencer.generator.integers(*_TABU_TENURE, endpoint=True))
            forbidden = deque([*forbidden, moved[chosen].tolist()], maxlen=tenure)


def genetic(model: Model, run: Run[Operation], settings: parameters.Genetic) -> None:
    """A generational genetic algorithm on random keys, whose first members are built as GRASP builds them."""
    sequencer, size = Sequencer(model, run), settings.population
    rng, members = sequencer.generator, [sequencer.grown(at_random=True)]
    sequencer.offer(members[0])
    while len(members) < size and not run.interrupted:
        members.append(sequencer.grown(at_random=True))
    population = np.array(members)
    costs = sequencer.costs(population)
    for _ in range(settings.generations - 1):
        if run.stopped:
            return
        ranked = fittest(costs, size)
        pool = keys_of(
            rng, population[np.concatenate([ranked[: size - size // _ELITE_ONE_IN], ranked[: size // _ELITE_ONE_IN]])]
        )
        mothers, fathers = random_pairs(rng, size, (size + 1) // 2)
        population = orders_of(one_point_crossover(rng, pool[mothers], pool[fathers]))[:size]
        mutants = rng.choice(size, min(size, settings.mutations), replace=False)
        population[mutants] = reinserted(rng, population[mutants])
        costs = sequencer.costs(population)


def grasp(model: Model, run: Run[Operation], settings: parameters.Grasp) -> None:
    """GRASP: build sequences greedily at random, and move jobs to their best places until none gains."""
    sequencer = Sequencer(model, run)
    places = np.arange(sequencer.count)
    # Row p takes a sequence whose last job is the one to move, and puts that job in position p.
    insertions = np.where(places == places[:, None], sequencer.count - 1, places - (places > places[:, None]))
    for _ in range(settings.iterations):
        sequence = sequencer.grown(at_random=True)
        cost, improved = sequencer.offer(sequence), True
        while improved:
            improved = False
            for job in range(sequencer.count):
                if run.stopped:
                    return
                candidates = np.append(sequence[sequence != job], job)[insertions]
                costs = sequencer.costs(candidates)
                if costs.min() < cost:
                    sequence, cost, improved = candidates[costs.argmin()], costs.min(), True
