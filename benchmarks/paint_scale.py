"""1,000 paint jobs: the front of `auto` against that of the paper's genetic algorithm.

python -m benchmarks.paint_scale [--jobs 1000] [--colors 2] [--seconds 60] [--threads 2] [--seed 0]
"""

import argparse

from app.planning.options import Options
from app.planning.schedule import Schedule
from app.shops.paint.schedule import PaintSchedule
from app.shops.solving import warm_up
from benchmarks.cases.paint import generate
from benchmarks.scale import measured, peak_memory


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--jobs", type=int, default=1_000)
    parser.add_argument("--colors", type=int, default=2)
    parser.add_argument("--seconds", type=float, default=60, help="for auto; the paper's method gets half")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()

    document = generate(arguments.jobs, arguments.seed, arguments.colors)
    print(f"{arguments.jobs:,} jobs, {sum(len(job['coats']) for job in document['jobs']):,} coats")
    warm_up("paint")
    for method, share in (("genetic", 0.5), ("auto", 1)):
        limit = share * arguments.seconds
        options = Options(method=method, time_limit_seconds=limit, threads=arguments.threads, seed=arguments.seed)
        print(f"{method}:\n{measured(document, options, _figures)}", flush=True)
    print(peak_memory())


def _figures(schedule: Schedule) -> str:
    assert isinstance(schedule, PaintSchedule)
    labelled = "".join(
        f"{point.color_changes:8,} changes {point.inventory:14,.0f} unit-hours  {', '.join(point.labels)}\n"
        for point in schedule.alternatives
        if point.labels
    )
    return f"{labelled}  {len(schedule.alternatives)} points, bound {schedule.objective.lower_bound or 0:,.0f}"


if __name__ == "__main__":
    main()
