"""The evaluations that `auto` makes on two threads against one, on cases that are too large to prove.

python -m benchmarks.threads [--seconds 10] [NAME ...]
"""

import argparse

from benchmarks.cases import extrusion, furnace, jobshop, oven, paint, weaving
from benchmarks.scale import final_progress
from plantsched.app.engine.compiling import warm_up
from plantsched.app.planning.options import Options

CASES = {
    "extrusion-35": lambda: extrusion.generate(35, 0),
    "extrusion-500": lambda: extrusion.generate(500, 0),
    "furnace-300": lambda: furnace.generate(300, 1),
    "oven-200": lambda: oven.generate(200, 0),
    "paint-100": lambda: paint.generate(100, 0),
    "weaving-232": lambda: weaving.generate(232, 0),
    "jobshop-100": lambda: jobshop.generate(100, 0),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", default=list(CASES))
    parser.add_argument("--seconds", type=float, default=10)
    given = parser.parse_args()
    for name in given.names:
        problem = CASES[name]()
        warm_up(problem["kind"])
        runs = [final_progress(problem, Options(time_limit_seconds=given.seconds, threads=count)) for count in (1, 2)]
        one, two = (run.evaluations / run.elapsed_seconds for run in runs)
        print(f"{name}: {one:,.0f} a second on one thread, {two:,.0f} on two: {two / one:.2f} times", flush=True)


if __name__ == "__main__":
    main()
