"""The lower bounds that `auto` reports, as a share of the best known values.

python -m benchmarks.bounds FOLDER_OF_CASES [--seconds 2]
"""

import argparse
import json
from pathlib import Path

from benchmarks.scale import final_progress
from plantsched.app.engine.compiling import warm_up
from plantsched.app.planning.options import Options


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=2)
    given = parser.parse_args()
    cases = [json.loads(file.read_text()) for file in sorted(given.folder.glob("*.json"))]
    warm_up(cases[0]["problem"]["kind"])
    options = Options(time_limit_seconds=given.seconds, threads=2)
    bounds = sum(final_progress(case["problem"], options).lower_bound or 0 for case in cases)
    best = sum(case["reference"]["best"] for case in cases)
    print(f"{len(cases)} cases: the bounds add up to {bounds:,.1f}, {bounds / best:.0%} of {best:,.1f}")


if __name__ == "__main__":
    main()
