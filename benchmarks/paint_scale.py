"""1,000 paint jobs: the labelled points of the front that `auto` finds.

python -m benchmarks.paint_scale [--jobs 1000] [--colors 2] [--seconds 60] [--threads 2] [--seed 0]
"""

from benchmarks.cases.paint import generate
from benchmarks.scale import arguments, measured, options, peak_memory
from plantsched.app.engine.compiling import warm_up
from plantsched.app.planning.schedule import Schedule
from plantsched.app.shops.paint.schedule import PaintSchedule


def main() -> None:
    parser = arguments(__doc__, jobs=1_000, seconds=60)
    parser.add_argument("--colors", type=int, default=2)
    given = parser.parse_args()
    document = generate(given.jobs, given.seed, given.colors)
    print(f"{given.jobs:,} jobs, {sum(len(job['coats']) for job in document['jobs']):,} coats")
    warm_up("paint")
    print(measured(document, options(given, "auto"), _figures))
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
