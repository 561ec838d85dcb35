"""Prints a table of the real lateness and the moved steps, for each plant and steadiness."""

import argparse
from collections.abc import Sequence

from benchmarks.steady_plans.days import lateness_of_daily_rule, live_through
from benchmarks.steady_plans.floor import lateness_by_rule, real_model
from benchmarks.steady_plans.plants import PLANTS
from plantsched.app.model.dispatching import Rule
from plantsched.app.planning.limits import MAX_TIME_LIMIT_SECONDS
from plantsched.app.planning.options import USUAL_STEADINESS, Options
from plantsched.app.planning.schedule import Disturbance

_RULES: tuple[Rule, ...] = "edd", "atc"


def _share_moved(mornings: Sequence[Disturbance]) -> str:
    return f"{sum(one.next_day_moved_steps for one in mornings) / sum(one.next_day_steps for one in mornings):.1%}"


def _row(plant: str, policy: str, late: Sequence[float], *moved: str) -> None:
    by_seed = ", ".join(f"{hours:,.0f}" for hours in late)
    print("|", " | ".join([plant, policy, f"{sum(late) / len(late):,.0f}", by_seed, *moved]), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", nargs="+", choices=list(PLANTS), default=list(PLANTS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[11, 12, 13])
    parser.add_argument("--steadiness", nargs="+", type=float, default=[USUAL_STEADINESS, 0])
    parser.add_argument("--evaluations", type=int, default=200_000, help="for each morning's plan")
    given = parser.parse_args()
    print("| Plant | Planned by | Weighted hours late | By seed | Moved, ordinary morning | After a breakdown |")
    print("|---|---|---|---|---|---|")
    budget = {"threads": 1, "max_evaluations": given.evaluations, "time_limit_seconds": MAX_TIME_LIMIT_SECONDS}
    for plant in given.plants:
        months = {seed: PLANTS[plant](seed) for seed in given.seeds}
        for steadiness in given.steadiness:
            found = [live_through(months[seed], Options(seed=seed, steadiness=steadiness, **budget)) for seed in months]
            ordinary = _share_moved([one for outcome in found for one in outcome.ordinary])
            others = _share_moved([one for outcome in found for one in outcome.after_breakdowns])
            _row(plant, f"`steadiness` {steadiness:g}", [outcome.lateness for outcome in found], ordinary, others)
        models = [real_model(month) for month in months.values()]
        for rule in _RULES:
            daily = [lateness_of_daily_rule(month, rule) for month in months.values()]
            _row(plant, f"`{rule}` each morning", daily, "", "")
            _row(plant, f"`{rule}` at the machine", [lateness_by_rule(model, rule) for model in models], "", "")


if __name__ == "__main__":
    main()
