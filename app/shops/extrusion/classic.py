"""The methods of Boctor, Zaatour and Renaud (2024), section 5. Each job takes the machines that finish it first."""

from collections import deque
from collections.abc import Callable

import numpy as np

from plantsched.app.planning.clock import HOUR
from plantsched.app.search.genetic import fittest, keys_of, one_point_crossover, orders_of, random_pairs, reinserted
from plantsched.app.search.kernels import FloatArray, IntArray
from plantsched.app.search.rng import new_rng
from plantsched.app.search.run import Pace, Run
from plantsched.app.shops.extrusion import parameters
from plantsched.app.shops.extrusion.arrays import Encoding
from plantsched.app.shops.extrusion.decoder import decode_population
from plantsched.app.shops.extrusion.floor import Weights, new_floor
from plantsched.app.shops.extrusion.readout import Readout
from plantsched.app.shops.extrusion.schedule import ExtrusionOperation, ExtrusionWeek
from plantsched.app.shops.extrusion.sequences import draw_neighbors, grow, walk

ExtrusionRun = Run[ExtrusionOperation]
Rule = Callable[[FloatArray, FloatArray, FloatArray], FloatArray]  # of due dates, longest run times and priorities

_JOBS_IN_A_SLICE = 50_000  # timed in one call to a kernel, until the clock knows better


class Sequencer:
    """Builds, prices and offers sequences of jobs, within a run's budget."""

    def __init__(self, week: ExtrusionWeek, run: ExtrusionRun) -> None:
        self.run, self.encoding = run, Encoding(week)
        self.plant, self.count = self.encoding.plant, len(self.encoding.free)
        self.floor, self.weights = new_floor(self.plant), Weights(by_makespan=week.problem.objective == "makespan")
        self.rng, self.generator = new_rng(run.seed), np.random.default_rng(run.seed)
        self.pace = Pace(run, _JOBS_IN_A_SLICE // len(self.plant.options))
        self.best_cost = np.inf
        self._readout = Readout(self.encoding, run)

    def by_rule(self, rule: Rule) -> IntArray:
        """Ties go to the job that is listed first."""
        jobs = self.plant.jobs[: self.count]
        longest = np.maximum.reduceat(self.plant.options["seconds"], jobs["first_option"])
        priority = np.array([max(job.priority, 1e-12) for job in self.encoding.free])
        return np.argsort(rule(jobs["due"].astype(float), longest.astype(float), priority), kind="stable")

    def offer(self, sequence: IntArray) -> float:
        cost = np.zeros(1)
        decode_population(self.plant, self.floor, np.ascontiguousarray(sequence[None]), self.weights, cost)
        self._readout.offer(self.floor)
        self.best_cost = min(self.best_cost, cost[0])
        return float(cost[0])

    def costs(self, sequences: IntArray) -> FloatArray:
        """Price a population and offer its best. Members that the budget does not reach cost infinity."""
        sequences, costs, done = np.ascontiguousarray(sequences), np.full(len(sequences), np.inf), 0
        while done < len(sequences) and not self.run.stopped:
            end = min(len(sequences), done + max(1, _JOBS_IN_A_SLICE // len(self.plant.options)))
            end = min(end, done + self.run.evaluations_left)
            decode_population(self.plant, self.floor, sequences[done:end], self.weights, costs[done:end])
            self.run.count(end - done)
            done = end
        if costs.min() < self.best_cost:
            self.offer(sequences[costs.argmin()])
        return costs

    def grown(self, at_random: bool) -> IntArray:
        """A sequence built job by job. If time runs out, the rest stay in order of their due dates."""
        sequence, penalty = self.by_rule(_edd), np.zeros(self.count)
        size = max(1, _JOBS_IN_A_SLICE // len(self.plant.options))
        for first in range(0, self.count, size):
            if not self.run.interrupted:
                positions = first, min(self.count, first + size)
                grow(self.plant, self.floor, self.weights, self.rng, sequence, penalty, positions, at_random)
        return sequence


def _edd(due: FloatArray, longest: FloatArray, priority: FloatArray) -> FloatArray:
    return due


def _weighted(date: FloatArray, priority: FloatArray) -> FloatArray:
    """A higher priority brings a date forward, also one in the past."""
    return np.where(date >= 0, date / priority, date * priority)


def _ewrdd(due: FloatArray, longest: FloatArray, priority: FloatArray) -> FloatArray:
    return _weighted(due - longest, priority)


def _dispatching(rule: Rule) -> Callable[[ExtrusionWeek, ExtrusionRun, object], None]:
    def method(week: ExtrusionWeek, run: ExtrusionRun, _: object) -> None:
        sequencer = Sequencer(week, run)
        sequencer.offer(sequencer.by_rule(rule))
        run.count(1)

    return method


edd = _dispatching(_edd)
ewdd = _dispatching(lambda due, longest, priority: _weighted(due, priority))
erdd = _dispatching(lambda due, longest, priority: due - longest)
ewrdd = _dispatching(_ewrdd)


def onward(week: ExtrusionWeek, run: ExtrusionRun, _: object) -> None:
    sequencer = Sequencer(week, run)
    sequencer.offer(sequencer.grown(at_random=False))
    run.count(1)


def annealing(week: ExtrusionWeek, run: ExtrusionRun, settings: parameters.Annealing) -> None:
    own = Sequencer(week, run)
    current = own.by_rule(_ewrdd)
    best, costs = current.copy(), (own.offer(current), own.best_cost)
    sequences, neighborhood = (current, best, current.copy()), int(settings.neighborhood[1])
    for _ in range(settings.cycles if own.count > 1 else 0):
        for cooled, left in enumerate(settings.repetitions):
            temperature = settings.temperature * settings.cooling**cooled * HOUR
            while left:
                if run.stopped:
                    return
                moves = min(left, own.pace.next())
                costs = walk(
                    own.plant, own.floor, own.weights, own.rng, sequences, costs, neighborhood, temperature, moves
                )
                run.count(moves)
                left -= moves
                if costs[1] < own.best_cost:
                    own.offer(best)


def tabu(week: ExtrusionWeek, run: ExtrusionRun, settings: parameters.Tabu) -> None:
    own = Sequencer(week, run)
    current = own.by_rule(_ewrdd)
    own.offer(current)
    neighbors, moved = (
        np.zeros((settings.candidates, own.count), np.int64),
        np.zeros((settings.candidates, 2), np.int64),
    )
    forbidden = deque[list[int]]()
    for _ in range(settings.iterations if own.count > 1 else 0):
        if run.stopped:
            return
        draw_neighbors(own.rng, current, int(settings.neighborhood[1]), neighbors, moved)
        record, costs = own.best_cost, own.costs(neighbors)
        allowed = (
            at for at in costs.argsort(kind="stable") if costs[at] < record or moved[at].tolist() not in forbidden
        )
        if (chosen := next(allowed, None)) is not None:
            current = neighbors[chosen].copy()
            forbidden = deque([*forbidden, moved[chosen].tolist()], maxlen=int(own.generator.integers(5, 11)))


def genetic(week: ExtrusionWeek, run: ExtrusionRun, settings: parameters.Genetic) -> None:
    own, size = Sequencer(week, run), settings.population
    rng, members = own.generator, [own.grown(at_random=True)]
    own.offer(members[0])
    while len(members) < size and not run.interrupted:
        members.append(own.grown(at_random=True))
    population = np.array(members)
    costs = own.costs(population)
    for _ in range(settings.generations - 1):
        if run.stopped:
            return
        ranked = fittest(costs, size)
        pool = keys_of(rng, population[np.concatenate([ranked[: size - size // 5], ranked[: size // 5]])])
        mothers, fathers = random_pairs(rng, size, (size + 1) // 2)
        population = orders_of(one_point_crossover(rng, pool[mothers], pool[fathers]))[:size]
        mutants = rng.choice(size, min(size, settings.mutations), replace=False)
        population[mutants] = reinserted(rng, population[mutants])
        costs = own.costs(population)


def grasp(week: ExtrusionWeek, run: ExtrusionRun, settings: parameters.Grasp) -> None:
    own = Sequencer(week, run)
    places = np.arange(own.count)
    # Row p takes a sequence whose last job is the one to move, and puts that job in position p.
    insertions = np.where(places == places[:, None], own.count - 1, places - (places > places[:, None]))
    for _ in range(settings.iterations):
        sequence = own.grown(at_random=True)
        cost, improved = own.offer(sequence), True
        while improved:
            improved = False
            for job in range(own.count):
                if run.stopped:
                    return
                candidates = np.append(sequence[sequence != job], job)[insertions]
                costs = own.costs(candidates)
                if costs.min() < cost:
                    sequence, cost, improved = candidates[costs.argmin()], costs.min(), True
