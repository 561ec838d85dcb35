"""A pipe plant and a foundry of 150 orders: `auto` against planning the key shop alone and fitting the rest around it.

python -m benchmarks.whole_plants [--plants pipes foundry] [--cases 3] [--booked 1.2] [--seconds 10] [--threads 2]
"""

import time
from contextlib import nullcontext
from types import SimpleNamespace
from unittest import mock

import numpy as np

from benchmarks.cases import foundry, pipe_plant
from benchmarks.scale import arguments, options
from benchmarks.usual_practice import planned_around
from plantsched.app.engine.compiling import warm_up
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.solving import solve

# With the key shop's step, and the multiples of the other steps' times by which its dates are offset. The first is the
# usual practice. Transfer lots need less, and queues more.
_PLANTS = {"pipes": (pipe_plant.generate, 0, (1, 0.5, 0.25)), "foundry": (foundry.generate, 1, (1, 2, 3))}


def main() -> None:
    parser = arguments(__doc__, jobs=150, seconds=10)
    parser.add_argument("--plants", nargs="+", choices=_PLANTS, default=list(_PLANTS))
    parser.add_argument("--cases", type=int, default=3, help="of each plant, by seeds from --seed on")
    parser.add_argument("--booked", type=float, default=1.2, help="the key shop's work, over the span of the due dates")
    parser.add_argument("--processor-time", action="store_true", help="count that, on a machine that has other work")
    given = parser.parse_args()
    budget = options(given, "auto")
    warm_up("extrusion+furnace+jobshop+supplies")
    clock = mock.patch("plantsched.app.search.run.time", SimpleNamespace(monotonic=time.process_time))
    with clock if given.processor_time else nullcontext():
        for name in given.plants:
            (generate, key, allowances), sums = _PLANTS[name], np.zeros(3)
            for seed in range(given.seed, given.seed + given.cases):
                problem = generate(given.jobs, seed, given.booked)
                own = solve(read_problem(problem), budget).schedule.objective.value
                usual = {allowance: planned_around(problem, key, allowance, budget) for allowance in allowances}
                sums += own, usual[1], min(usual.values())
                tried = ", ".join(f"{value:,.0f} with offsets × {allowance}" for allowance, value in usual.items())
                print(f"{name} {seed}: auto {own:,.0f}; the usual practice {tried}", flush=True)
            print(f"{name}: auto {sums[0]:,.0f}; the usual practice {sums[1]:,.0f}, or {sums[2]:,.0f} at its best")


if __name__ == "__main__":
    main()
