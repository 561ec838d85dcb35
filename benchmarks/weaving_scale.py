"""A mill ten times the paper's: 480 looms, 870 articles and some 58,000 pieces.

python -m benchmarks.weaving_scale [--jobs 2320] [--seconds 60] [--threads 2] [--seed 0]
"""

from benchmarks.cases.weaving import generate
from benchmarks.scale import arguments, measured, options, peak_memory
from plantsched.app.engine.compiling import warm_up
from plantsched.app.planning.schedule import Schedule


def main() -> None:
    given = arguments(__doc__, jobs=2_320, seconds=60).parse_args()
    document = generate(given.jobs, given.seed)
    sizes = ", ".join(f"{len(document[name]):,} {name}" for name in ("machines", "articles", "jobs"))
    print(f"{sizes}, {sum(job['pieces'] for job in document['jobs']):,} pieces")
    warm_up("weaving")
    for method in ("planner_rule", "auto"):
        print(f"{method:>12}: {measured(document, options(given, method), _figures)}", flush=True)
    print(peak_memory())


def _figures(schedule: Schedule) -> str:
    objective, kpis = schedule.objective, schedule.kpis.model_dump()
    return (
        f"{objective.value:,.0f} h (bound {objective.lower_bound:,.0f}, saving {kpis['saving_share']:.1%}), "
        f"{kpis['lots']:,} lots, {kpis['late_pieces']:,} late pieces"
    )


if __name__ == "__main__":
    main()
