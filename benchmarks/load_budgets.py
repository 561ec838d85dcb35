"""How near a short run for ovens and furnaces comes to a long one: open all week, on two shifts, and under every rule.

python -m benchmarks.load_budgets [WEEK ...] [--jobs 140] [--seconds 10] [--times 1 20] [--seeds 3 3] [--threads 2]

Each figure is the median of so many seeds. With `--evaluations` instead of seconds, one thread gives the same
figures on any machine.
"""

from itertools import cycle
from statistics import median

from benchmarks.cases.loads import WEEKS
from benchmarks.scale import arguments, final_progress
from plantsched.app.engine.compiling import warm_up
from plantsched.app.planning.limits import MAX_TIME_LIMIT_SECONDS
from plantsched.app.planning.options import Options


def main() -> None:
    parser = arguments(__doc__, jobs=140, seconds=10)
    parser.add_argument("weeks", nargs="*", metavar="WEEK", default=list(WEEKS), help=", ".join(WEEKS))
    parser.add_argument("--evaluations", type=int)
    parser.add_argument("--times", type=int, nargs="+", default=[1, 20])
    parser.add_argument("--seeds", type=int, nargs="+", default=[3], help="for each of the times, or one for all")
    given = parser.parse_args()

    def options(times: int, seed: int) -> Options:
        if not given.evaluations:
            return Options(time_limit_seconds=times * given.seconds, threads=given.threads, seed=seed)
        budget = times * given.evaluations
        return Options(max_evaluations=budget, time_limit_seconds=MAX_TIME_LIMIT_SECONDS, threads=1, seed=seed)

    for name in given.weeks:
        document = WEEKS[name](given.jobs, given.seed)
        warm_up(document["kind"])
        budgets = zip(given.times, cycle(given.seeds), strict=False)
        runs = [[final_progress(document, options(times, seed)) for seed in range(seeds)] for times, seeds in budgets]
        values = [median(run.best or 0 for run in own) for own in runs]
        shown = (
            f"× {times}: {value:,.1f} ({value / (values[-1] or 1) - 1:+.1%})"
            for times, value in zip(given.times, values, strict=True)
        )
        speed = runs[-1][0].evaluations / runs[-1][0].elapsed_seconds
        print(f"{name}: {', '.join(shown)}; {speed:,.0f} evaluations a second", flush=True)


if __name__ == "__main__":
    main()
