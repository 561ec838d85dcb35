"""A mill ten times the paper's: 480 looms, 870 articles and some 58,000 pieces.

python -m benchmarks.weaving_scale [--jobs 2320] [--seconds 60] [--threads 2] [--seed 0]
"""

import argparse

from app.planning.options import Options
from app.planning.schedule import Schedule
from app.shops.solving import warm_up
from benchmarks.cases.weaving import generate
from benchmarks.scale import measured, peak_memory


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--jobs", type=int, default=2_320)
    parser.add_argument("--seconds", type=float, default=60, help="for auto; the paper's annealing gets half")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()

    document = generate(arguments.jobs, arguments.seed)
    sizes = ", ".join(f"{len(document[name]):,} {name}" for name in ("machines", "articles", "jobs"))
    print(f"{sizes}, {sum(job['pieces'] for job in document['jobs']):,} pieces")
    warm_up("weaving")
    for method, share in (("planner_rule", 1), ("annealing", 0.5), ("auto", 1)):
        limit = share * arguments.seconds
        options = Options(method=method, time_limit_seconds=limit, threads=arguments.threads, seed=arguments.seed)
        print(f"{method:>12}: {measured(document, options, _figures)}", flush=True)
    print(peak_memory())


def _figures(schedule: Schedule) -> str:
    objective, kpis = schedule.objective, schedule.kpis.model_dump()
    return (
        f"{objective.value:,.0f} h (bound {objective.lower_bound:,.0f}, saving {kpis['saving_share']:.1%}), "
        f"{kpis['lots']:,} lots, {kpis['late_pieces']:,} late pieces"
    )


if __name__ == "__main__":
    main()
