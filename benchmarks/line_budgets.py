"""How near a short run for looms and the paint line comes to a long one, open all week and on two weekday shifts.

python -m benchmarks.line_budgets [CASE ...] [--seconds 10] [--times 1 20] [--seeds 3] [--threads 2] [--seed 0]

Each figure is the median of the seeds, against the longest runs. A paint front scores its mean excess inventory at the
counts of colour changes of the longest run, and 100% for a count that it does not reach. With `--evaluations` instead
of seconds, one thread gives the same figures on any machine.
"""

from collections.abc import Callable
from statistics import mean, median
from typing import Any

from benchmarks.cases import paint, weaving
from benchmarks.scale import arguments
from plantsched.app.engine.compiling import warm_up
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.solving import solve
from plantsched.app.planning.limits import MAX_TIME_LIMIT_SECONDS
from plantsched.app.planning.options import Options
from plantsched.app.planning.schedule import Schedule
from plantsched.app.shops.paint.schedule import PaintSchedule

Document = dict[str, Any]

_TWO_SHIFTS = [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "06:00", "to": "22:00"}]
_OPEN_SHARE = 80 / 168
_MILL_JOBS, _PAINT_JOBS = 232, 60
_COAT_SCALE = 1 / 8  # of the paper's coats, so that several fit into a day
_PAINT_SLACK = 1.15  # for the ends of shifts, into which no coat fits


def _mill_on_shifts(jobs: int, seed: int) -> Document:
    document = weaving.generate(jobs, seed)
    for job in document["jobs"]:
        job["due"] /= _OPEN_SHARE
    return document | {"shifts": _TWO_SHIFTS}


def _line_on_shifts(jobs: int, seed: int) -> Document:
    document = paint.generate(jobs, seed)
    for job in document["jobs"]:
        job["due"] = round(job["due"] * _COAT_SCALE * _PAINT_SLACK / _OPEN_SHARE)
        for coat in job["coats"]:
            coat["hours"] *= _COAT_SCALE
    return document | {"shifts": _TWO_SHIFTS, "drying_hours": document["drying_hours"] * _COAT_SCALE}


_CASES: dict[str, tuple[Callable[[int, int], Document], int]] = {
    "weaving": (weaving.generate, _MILL_JOBS),
    "weaving-shifts": (_mill_on_shifts, _MILL_JOBS),
    "paint": (paint.generate, _PAINT_JOBS),
    "paint-shifts": (_line_on_shifts, _PAINT_JOBS),
}


def _excess(schedule: Schedule, longest: Schedule) -> float:
    if not (isinstance(schedule, PaintSchedule) and isinstance(longest, PaintSchedule)):
        return schedule.objective.value / longest.objective.value - 1
    return mean(
        min(
            [1.0]
            + [
                (own.inventory - point.inventory) / max(point.inventory, 1)
                for own in schedule.alternatives
                if own.color_changes <= point.color_changes
            ]
        )
        for point in longest.alternatives
    )


def main() -> None:
    parser = arguments(__doc__, jobs=0, seconds=10)
    parser.add_argument("cases", nargs="*", metavar="CASE", default=list(_CASES), help=", ".join(_CASES))
    parser.add_argument("--evaluations", type=int)
    parser.add_argument("--times", type=int, nargs="+", default=[1, 20])
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()

    def run(document: Document, times: int, seed: int) -> Schedule:
        budget: Document = {"time_limit_seconds": times * given.seconds, "threads": given.threads}
        if given.evaluations:
            budget = {
                "max_evaluations": times * given.evaluations,
                "time_limit_seconds": MAX_TIME_LIMIT_SECONDS,
                "threads": 1,
            }
        return solve(read_problem(document), Options(seed=seed, **budget)).schedule

    for name in given.cases:
        generate, jobs = _CASES[name]
        document = generate(given.jobs or jobs, given.seed)
        warm_up(document["kind"])
        runs = [[run(document, times, seed) for seed in range(given.seeds)] for times in given.times]
        excesses = (median(map(_excess, own, runs[-1])) for own in runs)
        shown = [f"× {times}: {excess:+.1%}" for times, excess in zip(given.times, excesses, strict=True)]
        if document["kind"] == "weaving":
            gap = median(last.objective.value / (last.objective.lower_bound or 1) - 1 for last in runs[-1])
            shown.append(f"the longest {gap:.1%} above its bound")
        print(f"{name}: {', '.join(shown)}", flush=True)


if __name__ == "__main__":
    main()
