"""Solves each case at several time limits and numbers of threads, and writes a table and a plot.

python -m benchmarks.budgets [CASE ...] [--seconds 1 3 10 30 100] [--threads 1 2] [--seeds 3] [--usual 10] [--out DIR]

A case is a kind's name, for a generated week on two shifts; such a name and a number of jobs, as in `oven:200`; or a
file with a `problem`. Each figure is the median of the seeds, against the best plan of any of the case's solves. With
`--usual`, a second table sets the median at that limit against one solve 20 times as long, both on the most threads.
Solves that the folder has logged are not repeated, so empty it after a change to a search.
"""

import argparse
from itertools import accumulate, product
from pathlib import Path
from statistics import median

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from benchmarks.budgets.runs import Solve, problem_of, results
from benchmarks.budgets.weeks import WEEKS
from benchmarks.compare.report import SVG_STYLE, percent
from benchmarks.compare.scores import Point, best_front, gap_percent, score

Gaps = dict[int, list[list[float]]]  # by threads, limit and seed, in percent

_COLUMNS = 3
_LONGER = 20  # times the usual limit


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", default=list(WEEKS))
    parser.add_argument("--seconds", type=float, nargs="+", default=[1, 3, 10, 30, 100])
    parser.add_argument("--threads", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--usual", type=float, metavar="SECONDS")
    parser.add_argument("--out", type=Path, default=Path("out/budgets"))
    given = parser.parse_args()
    given.out.mkdir(parents=True, exist_ok=True)
    limits, seeds, log = sorted(given.seconds), range(given.seeds), given.out / "solves.jsonl"

    found: dict[Solve, list[Point]] = {}
    for threads in given.threads:
        solves = [Solve(case, threads, *rest) for case, *rest in product(given.cases, limits, seeds)]
        found |= results(solves, log)
    curves: dict[str, Gaps] = {}
    for case in given.cases:
        best = best_front(point for one, points in found.items() if one.case == case for point in points)
        kind = problem_of(case)["kind"]
        curves[case] = {
            threads: [
                [gap_percent([score(kind, found[Solve(case, threads, limit, seed)], best)]) for seed in seeds]
                for limit in limits
            ]
            for threads in given.threads
        }
    print(_table(curves, limits))
    _plot(curves, limits, given.out / "budgets.svg")
    if given.usual:
        print(f"\n{_against_longer(given.cases, max(given.threads), given.usual, seeds, log)}")


def _against_longer(cases: list[str], threads: int, usual: float, seeds: range, log: Path) -> str:
    rows = [["Case", f"{usual:g} s against {_LONGER * usual:g} s", "Best seed", "Worst seed"]]
    for case in cases:
        short, long = [Solve(case, threads, usual, seed) for seed in seeds], Solve(case, threads, _LONGER * usual, 0)
        found, kind = results([*short, long], log), problem_of(case)["kind"]
        gaps = [gap_percent([score(kind, found[one], best_front(found[long]))]) for one in short]
        rows.append([f"`{case}`", *(percent(pick(gaps), 1) for pick in (median, min, max))])
    return _markdown(rows)


def _table(curves: dict[str, Gaps], limits: list[float]) -> str:
    """The last column is the most by which a median lies above that of a shorter limit."""
    rows = [["Case", "Threads", *(f"{limit:g} s" for limit in limits), "Worst rise"]]
    for case, gaps in curves.items():
        for threads, by_limit in gaps.items():
            medians = list(map(median, by_limit))
            rise = max(
                100 * (own - least) / (100 + least)
                for own, least in zip(medians, accumulate(medians, min), strict=True)
            )
            rows.append([f"`{case}`", str(threads), *(percent(gap, 1) for gap in (*medians, rise))])
    return _markdown(rows)


def _markdown(rows: list[list[str]]) -> str:
    head, *body = rows
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---", *["--:"] * (len(head) - 1)], *body))


def _plot(curves: dict[str, Gaps], limits: list[float], file: Path) -> None:
    """A line goes through the medians, and its band spans the seeds."""
    columns = min(_COLUMNS, len(curves))
    rows = -(-len(curves) // columns)
    with rc_context(SVG_STYLE):
        figure = Figure(figsize=(10, 0.8 + 2.3 * rows), layout="constrained")
        for number, (case, gaps) in enumerate(curves.items(), 1):
            axes = figure.add_subplot(rows, columns, number, title=case, xscale="log")
            for threads, by_limit in gaps.items():
                axes.plot(
                    limits, list(map(median, by_limit)), marker="o", label=f"{threads} thread{'s' * (threads > 1)}"
                )
                axes.fill_between(limits, list(map(min, by_limit)), list(map(max, by_limit)), alpha=0.15)
            axes.set_xticks(limits, [f"{limit:g}" for limit in limits])
            axes.set_ylim(0, max(1, axes.get_ylim()[1]))
            axes.minorticks_off()
            axes.yaxis.set_major_formatter(PercentFormatter())
            axes.spines[["top", "right"]].set_visible(False)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=len(gaps), frameon=False)
        figure.supxlabel("Time limit in seconds")
        figure.supylabel("Above the best plan found")
        figure.savefig(file, metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
