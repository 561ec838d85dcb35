"""1,500 castings on five furnaces: `auto` against the best of the paper's nine rules.

python -m benchmarks.furnace_scale [--jobs 1500] [--quantity 1] [--seconds 30] [--threads 2] [--seed 1]

With a quantity, there are as many castings in fewer jobs.
"""

from benchmarks.cases.furnace import generate
from benchmarks.scale import arguments, measured, options, peak_memory
from plantsched.app.engine.compiling import warm_up
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.solving import solve
from plantsched.app.planning.schedule import Schedule
from plantsched.app.shops.furnace.shop import SHOP


def main() -> None:
    parser = arguments(__doc__, jobs=1_500, seconds=30, seed=1)
    parser.add_argument("--quantity", type=int, default=1)
    given = parser.parse_args()
    document = generate(given.jobs, given.seed)
    document["jobs"] = [job | {"quantity": given.quantity} for job in document["jobs"][:: given.quantity]]
    print(", ".join(f"{len(document[name]):,} {name}" for name in ("machines", "families", "jobs")))
    warm_up("furnace")
    week = read_problem(document)
    rules = [name for name in SHOP.methods if name not in ("auto", "exact", "genetic")]
    best_rule = min(rules, key=lambda rule: solve(week, options(given, rule)).schedule.objective.value)
    for method in (best_rule, "auto"):
        print(f"{method:>8}: {measured(document, options(given, method), _figures)}", flush=True)
    print(peak_memory())


def _figures(schedule: Schedule) -> str:
    objective, kpis = schedule.objective, schedule.kpis.model_dump()
    fills = f"{kpis['weight_fill']:.0%} by weight and {kpis['volume_fill']:.0%} by volume"
    return f"{objective.value:,.0f} h (bound {objective.lower_bound:,.0f}), {kpis['loads']:,} loads filled {fills}"


if __name__ == "__main__":
    main()
