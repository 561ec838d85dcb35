"""A plant of 500 orders, 3,000 steps and 40 machines, with two shifts, changeovers, tools and an oven.

python -m benchmarks.jobshop_scale [--jobs 500] [--seconds 30] [--threads 2] [--seed 0] [--crews] [--evaluations N]
"""

from benchmarks.cases.jobshop import generate
from benchmarks.scale import arguments, measured, options, peak_memory
from plantsched.app.engine.compiling import warm_up
from plantsched.app.planning.schedule import Schedule


def main() -> None:
    parser = arguments(__doc__, jobs=500, seconds=30)
    parser.add_argument("--crews", action="store_true", help="one setter changes all the presses over")
    parser.add_argument("--evaluations", type=int, help="end the search after so many moves, if that is sooner")
    given = parser.parse_args()
    document = generate(given.jobs, given.seed, given.crews)
    steps = sum(len(job["steps"]) for job in document["jobs"])
    print(f"{given.jobs:,} orders, {steps:,} steps, {len(document['machines'])} machines")
    warm_up("jobshop")
    for method in ("fifo", "edd", "atc", "auto"):
        settings = options(given, method).model_copy(update={"max_evaluations": given.evaluations})
        print(f"{method:>4}: {measured(document, settings, _figures)}", flush=True)
    print(peak_memory())


def _figures(schedule: Schedule) -> str:
    objective, kpis = schedule.objective, schedule.kpis
    late = f"{objective.value:,.0f} h late (bound {objective.lower_bound:,.0f}), {kpis.late_jobs:,} late orders"
    return f"{late}, {kpis.setup_hours:,.0f} h of changeovers"


if __name__ == "__main__":
    main()
