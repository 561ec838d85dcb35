"""The table, and the plot of quality against time."""

import math
from pathlib import Path
from statistics import fmean

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from benchmarks.compare.contenders import NAMES
from benchmarks.compare.scores import Contest, gap_percent
from benchmarks.compare.sets import CaseSet

Results = list[tuple[CaseSet, list[Contest]]]

HEADER = f"| Set | Cases | Seconds | {' | '.join(NAMES)} |\n|---|--:|--:|{'--:|' * len(NAMES)}"
SVG_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "plantsched", "font.size": 9}
_STYLES = dict(zip(NAMES, (("#0072b2", "o"), ("#d55e00", "s"), ("#009e73", "^"), ("#cc79a7", "D")), strict=True))
_COLUMNS = 3


def percent(gap: float, places: int = 2) -> str:
    return f"{round(gap, places) + 0.0:+,.{places}f}%".replace("-", "−")


def row(cases: CaseSet, contests: list[Contest]) -> str:
    cells = (_cell(name, contests, cases.mean_of_cases) for name in NAMES)
    return f"| `{cases.name}` | {len(contests)} | {cases.seconds:g} | {' | '.join(cells)} |"


def _cell(name: str, contests: list[Contest], mean_of_cases: bool) -> str:
    taken = [(contest, outcome) for contest in contests if (outcome := contest.outcome(name))]
    if not taken:
        return "–"
    scores = [contest.score(outcome.points) for contest, outcome in taken if outcome.points]
    if not scores:
        return "no plan"
    notes = [f"{len(scores)} of {len(contests)}"] if len(scores) < len(contests) else []
    if proofs := [outcome.history[-1][0] for _, outcome in taken if outcome.proved]:
        notes.append(f"{len(proofs)} proved in {max(proofs):.1f} s")
    gap = fmean(gap_percent([one]) for one in scores) if mean_of_cases else gap_percent(scores)
    return percent(gap) + (f" ({', '.join(notes)})" if notes else "")


def plot(results: Results, file: Path) -> None:
    """Each set's last case."""
    rows = math.ceil(len(results) / _COLUMNS)
    with rc_context(SVG_STYLE):
        figure = Figure(figsize=(10, 0.8 + 2.1 * rows), layout="constrained")
        lines = {}
        for number, (cases, contests) in enumerate(results, 1):
            lines |= _panel(figure.add_subplot(rows, _COLUMNS, number), cases, contests[-1])
        figure.legend(lines.values(), lines, loc="outside upper center", ncols=len(NAMES), frameon=False)
        figure.supxlabel("Seconds")
        figure.supylabel("Above the reference (lower is better)")
        figure.savefig(file, metadata={"Date": None, "Creator": None})


def _panel(axes, cases: CaseSet, contest: Contest) -> dict:
    lines, lowest = {}, 0.0
    for name in NAMES:
        if (outcome := contest.outcome(name)) and outcome.history:
            times = [seconds for seconds, _ in outcome.history]
            gaps = [gap_percent([contest.score(points)]) for _, points in outcome.history]
            (color, marker), lowest = _STYLES[name], min(lowest, *gaps)
            (lines[name],) = axes.step(times, gaps, where="post", color=color, marker=marker, markevery=[-1])
    axes.axhline(0, color="#888", linewidth=0.6, zorder=0)
    axes.set(title=cases.name, xscale="log")
    axes.set_xlim(min(cases.seconds / 200, axes.get_xlim()[0]), max(1.3 * cases.seconds, axes.get_xlim()[1]))
    axes.set_yscale("symlog", linthresh=1, linscale=0.5)
    axes.set_ylim(min(-0.5, 2 * lowest), max(2, 1.5 * axes.get_ylim()[1]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter("")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}%"))
    axes.spines[["top", "right"]].set_visible(False)
    return lines
