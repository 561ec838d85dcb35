"""A plant of 300 orders on 25 machines, with 15 named people on two shifts and 200 materials.

python -m benchmarks.supplies_scale [--jobs 300] [--seconds 10] [--threads 2] [--seed 0]
"""

from benchmarks.cases.supplies import generate
from benchmarks.scale import arguments, measured, options, peak_memory
from plantsched.app.engine.compiling import warm_up
from plantsched.app.planning.schedule import Schedule
from plantsched.app.solvers.catalogue import SUPPLIES


def main() -> None:
    given = arguments(__doc__, jobs=300, seconds=10).parse_args()
    document, values = generate(given.jobs, given.seed), list[float]()
    steps = sum(len(job["steps"]) for job in document["jobs"])
    plant = ", ".join(f"{len(document[name])} {name}" for name in ("machines", "crews", "materials"))
    print(f"{given.jobs:,} orders, {steps:,} steps, {plant}")

    def figures(schedule: Schedule) -> str:
        objective = schedule.objective
        values.append(objective.value)
        waiting = sum(bool(job.why and job.why.material) for job in schedule.jobs)
        late = f"{objective.value:,.0f} h late (bound {objective.lower_bound:,.0f})"
        return f"{late}, {schedule.kpis.late_jobs:,} late orders of which {waiting} wait for material"

    warm_up(SUPPLIES)
    for method in ("fifo", "edd", "atc", "auto"):
        print(f"{method:>4}: {measured(document, options(given, method), figures)}", flush=True)
    *by_rules, searched = values
    print(f"auto has {searched / min(by_rules):.0%} of the best dispatch rule's weighted tardiness")
    print(peak_memory())


if __name__ == "__main__":
    main()
