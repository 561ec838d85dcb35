"""1,500 castings on five furnaces: `auto` against the best of the paper's nine rules.

python -m benchmarks.furnace_scale [--jobs 1500] [--seconds 30] [--threads 2] [--seed 1]
"""

import argparse

from app.planning.options import Options
from app.planning.schedule import Schedule
from app.shops.furnace.shop import SHOP
from app.shops.intake import read_problem
from app.shops.solving import solve, warm_up
from benchmarks.cases.furnace import generate
from benchmarks.scale import measured, peak_memory


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--jobs", type=int, default=1_500)
    parser.add_argument("--seconds", type=float, default=30, help="for auto, and for the paper's genetic algorithm")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1, help="it also picks the ranges of sizes and weights")
    arguments = parser.parse_args()

    document = generate(arguments.jobs, arguments.seed)
    print(", ".join(f"{len(document[name]):,} {name}" for name in ("machines", "families", "jobs")))
    warm_up("furnace")
    week = read_problem(document)
    rules = [name for name in SHOP.methods if name not in ("auto", "exact", "genetic")]
    best_rule = min(rules, key=lambda rule: solve(week, Options(method=rule)).schedule.objective.value)
    for method in (best_rule, "genetic", "auto"):
        options = Options(method=method, time_limit_seconds=arguments.seconds, threads=arguments.threads)
        print(f"{method:>8}: {measured(document, options, _figures)}", flush=True)
    print(peak_memory())


def _figures(schedule: Schedule) -> str:
    objective, kpis = schedule.objective, schedule.kpis.model_dump()
    fills = f"{kpis['weight_fill']:.0%} by weight and {kpis['volume_fill']:.0%} by volume"
    return f"{objective.value:,.0f} h (bound {objective.lower_bound:,.0f}), {kpis['loads']:,} loads filled {fills}"


if __name__ == "__main__":
    main()
