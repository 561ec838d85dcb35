"""2,000 oven jobs: `auto` against the paper's three rules.

python -m benchmarks.oven_scale [--jobs 2000] [--ovens 1] [--quantity 1] [--seconds 30] [--threads 2] [--seed 0]

With a quantity, each job is that many units of a tenth of its size, and the dates stretch with the work.
"""

from benchmarks.cases.oven import generate
from benchmarks.scale import arguments, measured, options, peak_memory
from plantsched.app.engine.compiling import warm_up
from plantsched.app.planning.schedule import Schedule


def main() -> None:
    parser = arguments(__doc__, jobs=2_000, seconds=30)
    parser.add_argument("--ovens", type=int, default=1)
    parser.add_argument("--quantity", type=int, default=1)
    given = parser.parse_args()
    document = generate(given.jobs, given.seed, given.ovens)
    for job in document["jobs"] if given.quantity > 1 else ():
        dates = {field: job[field] * given.quantity / 10 for field in ("due", "due_latest")}
        job |= {"quantity": given.quantity, "size": job["size"] / 10, **dates}
    warm_up("oven")
    for method in ("edd", "eddl", "eddu", "auto"):
        print(f"{method:>7}: {measured(document, options(given, method), _figures)}", flush=True)
    print(peak_memory())


def _figures(schedule: Schedule) -> str:
    objective, kpis = schedule.objective, schedule.kpis.model_dump()
    return (
        f"{objective.name} {objective.value:,.1f} (bound {objective.lower_bound or 0:,.1f}), "
        f"{kpis['lost_jobs']:,} jobs lost, {kpis['loads']:,} loads filled {kpis['fill']:.0%}"
    )


if __name__ == "__main__":
    main()
