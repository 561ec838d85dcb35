"""What the plant rules cost a 140-job month: its evaluations a second, and the time to its first plan.

python -m benchmarks.extrusion_rules [--jobs 140] [--seconds 5] [--threads 2] [--seed 0]
"""

import time

from benchmarks.cases.extrusion import generate, with_plant_rules
from benchmarks.scale import arguments, options
from plantsched.app.engine.compiling import warm_up
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.solving import Progress, solve
from plantsched.app.planning.options import Options


def measure(problem: dict[str, object], given: Options) -> tuple[float, float]:
    """The evaluations a second, and the seconds from the document to the first checked plan."""
    began, first, seen = time.monotonic(), list[float](), list[Progress]()

    def watch(progress: Progress, result: object) -> bool:
        seen.append(progress)
        first.extend([time.monotonic() - began] if result else [])
        return False

    solve(read_problem(problem), given, watch)
    return seen[-1].evaluations / seen[-1].elapsed_seconds, first[0]


def main() -> None:
    given = arguments(__doc__, jobs=140, seconds=5).parse_args()
    warm_up("extrusion")
    problem = generate(given.jobs, given.seed)
    plain, _ = measure(problem, options(given, "auto"))
    ruled, first = measure(with_plant_rules(problem, given.seed), options(given, "auto"))
    print(f"no rule: {plain:,.0f} evaluations a second")
    print(f"every rule: {ruled:,.0f}, or {ruled / plain:.0%}; first plan after {first:.2f} s")


if __name__ == "__main__":
    main()
