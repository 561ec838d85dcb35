"""Runs every contender on every case, one at a time, and writes a table and a plot.

python -m benchmarks.compare [--quick] [--cases FOLDER] [--publish]
"""

import argparse
import re
from pathlib import Path

from benchmarks.compare import contenders, report, sets
from benchmarks.compare.scores import Contest
from plantsched.app.engine.compiling import warm_up
from plantsched.app.engine.intake import read_problem

_DOCS = Path(__file__).parents[2] / "docs"
_TABLE = re.compile(r"(?<=<!-- make benchmark -->\n).*?(?=<!-- end -->)", re.DOTALL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cases", type=Path, help="a folder of sets; by default, cases are generated")
    parser.add_argument("--quick", action="store_true", help="one generated case of each set, for 2 s")
    parser.add_argument("--most", type=int, default=2, help="cases from each set")
    parser.add_argument("--sets", nargs="+", help="only these")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("out/benchmark"))
    parser.add_argument("--publish", action="store_true", help="also put the table and the plot into docs/")
    given = parser.parse_args()

    if given.quick:
        chosen = sets.generated(1, seconds=2)
    else:
        chosen = sets.from_folder(given.cases, given.most) if given.cases else sets.generated(given.most, seconds=10)
    results, table = [], report.HEADER + "\n"
    print(report.HEADER)
    for cases in chosen:
        if not given.sets or cases.name in given.sets:
            results.append((cases, [_contest(case, cases.seconds, given.seed, given.threads) for case in cases.cases]))
            print(row := report.row(*results[-1]), flush=True)
            table += row + "\n"

    given.out.mkdir(parents=True, exist_ok=True)
    (given.out / "table.md").write_text(table, encoding="utf-8")
    report.plot(results, given.out / "quality.svg")
    print(f"\nThe table and the plot are in {given.out}.")
    if given.publish:
        page = _DOCS / "benchmarks.md"
        page.write_text(_TABLE.sub(lambda _: table, page.read_text(encoding="utf-8")), encoding="utf-8")
        report.plot(results, _DOCS / "images" / "quality.svg")


def _contest(case: sets.Document, seconds: float, seed: int, threads: int) -> Contest:
    """Each contender reads the problem anew, so that none gains from what another has worked out."""
    problem = case["problem"]
    warm_up(problem["kind"])
    outcomes = {name: contenders.run(name, read_problem(problem), seconds, seed, threads) for name in contenders.NAMES}
    return Contest(case, outcomes)


if __name__ == "__main__":
    main()
