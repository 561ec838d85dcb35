"""Runs every contender on every case, one at a time, and writes a table and a plot.

python -m benchmarks.compare [--quick] [--cases FOLDER] [--publish]

Runs that the output folder has logged are not repeated, so empty it after a change to a search. `--publish` rewrites
the table in the docs, and those of its rows that the README has.
"""

import argparse
import re
from pathlib import Path

from benchmarks.compare import contenders, report, sets
from benchmarks.compare.log import Log
from benchmarks.compare.scores import Contest

_DOCS = Path(__file__).parents[2] / "docs"
_TABLE = re.compile(r"(?<=<!-- make benchmark -->\n).*?(?=<!-- end -->)", re.DOTALL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cases", type=Path, help="a folder of sets; by default, cases are generated")
    parser.add_argument("--quick", action="store_true", help="one generated case of each set, for 2 s")
    parser.add_argument("--most", type=int, default=3, help="cases from each set")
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
    given.out.mkdir(parents=True, exist_ok=True)
    log = Log(given.out / "runs.jsonl", given.seed, given.threads)
    results, table = [], report.HEADER + "\n"
    print(report.HEADER)
    for cases in chosen:
        if not given.sets or cases.name in given.sets:
            results.append((cases, [_contest(log, case, cases.seconds) for case in cases.cases]))
            print(row := report.row(*results[-1]), flush=True)
            table += row + "\n"

    (given.out / "table.md").write_text(table, encoding="utf-8")
    report.plot(results, given.out / "quality.svg")
    print(f"\nThe table and the plot are in {given.out}.")
    if given.publish:
        _publish(_DOCS / "benchmarks.md", table)
        _publish(_DOCS.parent / "README.md", table, adds_rows=False)
        report.plot(results, _DOCS / "images" / "quality.svg")


def _contest(log: Log, case: sets.Document, seconds: float) -> Contest:
    return Contest(case, {name: log.tries(name, case["problem"], seconds) for name in contenders.NAMES})


def _publish(page: Path, table: str, adds_rows: bool = True) -> None:
    def rewritten(old: re.Match[str]) -> str:
        return "".join(row for row in table.splitlines(True) if adds_rows or row.split("|")[1] in old[0])

    page.write_text(_TABLE.sub(rewritten, page.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    main()
