"""The compiled loop of `auto` on independent lines, about ten times as quick as the general one."""

from plantsched.app.search.kernels import copy_into, kernel, step
from plantsched.app.search.rng import Rng, below, tolerance
from plantsched.app.shops.extrusion.annealing.line_moves import exchange, rearrange
from plantsched.app.shops.extrusion.annealing.lines import Lines, retime
from plantsched.app.shops.extrusion.arrays import NONE, Plant
from plantsched.app.shops.extrusion.floor import Solution


@step
def _save(lines: Lines) -> None:
    copy_into(lines.best_length, lines.length, len(lines.length))
    for line in range(len(lines.length)):
        for index in range(1, lines.length[line] + 1):
            lines.best[line, index] = lines.places[line, index].job


@kernel
def anneal_lines(plant: Plant, lines: Lines, rng: Rng, heat: tuple[float, float], moves: int, best: Solution) -> float:
    """Cool from one temperature to another. Leaves the best plan met in `best`, and returns the uphill share."""
    cost = 0.0
    for line in range(plant.machine_count):
        cost += retime(plant, lines, line, 1)
    _save(lines)
    least, uphill, refused, most = cost, 0, 1, 0.0
    temperature, cooling = heat[0], (heat[1] / heat[0]) ** (1 / moves)
    for move in range(moves):
        temperature *= cooling
        most = tolerance(rng, temperature) if move & 3 == 0 else most  # the logarithm costs as much as a move
        line, other = below(rng, plant.machine_count), below(rng, plant.machine_count)
        if line == other or lines.length[line] == 0 or below(rng, 4) == 0:
            change = rearrange(plant, lines, rng, line, most)
        else:
            change = exchange(plant, lines, rng, line, other, most)
        if change > most:
            refused += 1
            continue
        cost, uphill = cost + change, uphill + (change > 0.01 * temperature)
        if cost < least - 1e-6:
            least = cost
            _save(lines)
    position = 0
    for line in range(plant.machine_count):
        for job in lines.best[line, 1 : lines.best_length[line] + 1]:
            best.order[position], position = job, position + 1
            choice, die = best.choices[job], plant.jobs[job].die
            choice.option, choice.co_copy = lines.option[job, line], NONE
            choice.copy = plant.dies[die].first_copy if die != NONE and plant.dies[die].copies else NONE
    return uphill / (uphill + refused)
