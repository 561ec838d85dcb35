"""The Markov chain on independent lines: the Metropolis loop that the shared annealing driver calls in slices."""

from plantsched.app.search.annealing import Heat, Slicing
from plantsched.app.search.incumbent import Found
from plantsched.app.search.kernels import copy_into, kernel, step
from plantsched.app.search.records import NONE
from plantsched.app.search.rng import Rng, below, tolerance
from plantsched.app.solvers.lines.search.chain import UPHILL, Goal
from plantsched.app.solvers.lines.search.independent.arrays import LineArrays, load_lines, new_lines, retime
from plantsched.app.solvers.lines.search.independent.moves import exchange, rearrange
from plantsched.app.solvers.lines.timing.arrays import PlantArrays
from plantsched.app.solvers.lines.timing.decoder import lay_out
from plantsched.app.solvers.lines.timing.encoding import Encoding
from plantsched.app.solvers.lines.timing.operations import PlanReader, Snapshot
from plantsched.app.solvers.lines.timing.plan import Solution, Weights, new_solution, new_timed_plan

_MOVES_A_TOLERANCE = 4  # that share one random tolerance, whose logarithm costs as much as a move
_REARRANGE_ONE_IN = 4  # of the moves that draw two lines; the others exchange jobs between them


class IndependentChain:
    """One thread's chain on independent lines. Whatever the goal, it minimises weighted tardiness alone."""

    slicing = Slicing(moves=50_000, least_slices=12)

    def __init__(self, encoding: Encoding, reader: PlanReader, rng: Rng) -> None:
        self._arrays, self._reader, self._rng = encoding.arrays, reader, rng
        self._lines, self._best = new_lines(self._arrays), new_solution(self._arrays)
        self._spare_plan = new_timed_plan(self._arrays)
        self.uphill_share = 0.0  # of the moves for the worse in the last slice, those that were accepted

    def begin(self, plan: Snapshot, goal: Goal) -> None:
        load_lines(self._arrays, self._lines, plan.solution)

    def advance(self, moves: int, heat: Heat) -> bool:
        self.uphill_share = anneal_lines(self._arrays, self._lines, self._rng, heat, moves, self._best)
        return True

    def best(self) -> Found[Snapshot]:
        lay_out(self._arrays, self._spare_plan, self._best, Weights())
        return self._reader.read(self._spare_plan)


@step
def _save(lines: LineArrays) -> None:
    copy_into(lines.best_length, lines.length, len(lines.length))
    for line in range(len(lines.length)):
        for index in range(1, lines.length[line] + 1):
            lines.best[line, index] = lines.places[line, index].job


@kernel
def anneal_lines(arrays: PlantArrays, lines: LineArrays, rng: Rng, heat: Heat, moves: int, best: Solution) -> float:
    """Try so many moves while the temperature falls.

    Leaves the best plan met in `best`, and returns the share of moves for the worse that were accepted.
    """
    cost = 0.0
    for line in range(arrays.machine_count):
        cost += retime(arrays, lines, line, 1)
    _save(lines)
    least, uphill, refused, most = cost, 0, 1, 0.0
    temperature, cooling = heat[0], (heat[1] / heat[0]) ** (1 / moves)
    for move in range(moves):
        temperature *= cooling
        most = tolerance(rng, temperature) if move % _MOVES_A_TOLERANCE == 0 else most
        line, other = below(rng, arrays.machine_count), below(rng, arrays.machine_count)
        if line == other or lines.length[line] == 0 or below(rng, _REARRANGE_ONE_IN) == 0:
            change = rearrange(arrays, lines, rng, line, most)
        else:
            change = exchange(arrays, lines, rng, line, other, most)
        if change > most:
            refused += 1
            continue
        cost, uphill = cost + change, uphill + (change > UPHILL * temperature)
        if cost < least - 1e-6:
            least = cost
            _save(lines)
    _write_best(arrays, lines, best)
    return uphill / (uphill + refused)


@step
def _write_best(arrays: PlantArrays, lines: LineArrays, best: Solution) -> None:
    """Write the saved lists as a solution, one line after another."""
    position = 0
    for line in range(arrays.machine_count):
        for job in lines.best[line, 1 : lines.best_length[line] + 1]:
            best.order[position], position = job, position + 1
            choice, die = best.choices[job], arrays.jobs[job].die
            choice.option, choice.co_copy = lines.option[job, line], NONE
            choice.copy = arrays.dies[die].first_copy if die != NONE and arrays.dies[die].copies else NONE
