"""Run the simulated floor on many seeds, and count the faults. Exits with 1 if there is any.

python -m benchmarks.simulated_floor --seeds 20
python -m benchmarks.simulated_floor --kinds jobshop --modes reported --first-seed 7 --seeds 1 --calls out/calls
python -m benchmarks.simulated_floor --old-events-only --python /path/to/0.2.0/bin/python
"""

import argparse
import json
import sys
import tempfile
from collections import Counter
from itertools import product
from pathlib import Path
from typing import get_args

from benchmarks.simulated_floor.faults import Fault
from benchmarks.simulated_floor.flowing import FlowingFactory
from benchmarks.simulated_floor.habits import Habits
from benchmarks.simulated_floor.plants import PLANTS
from benchmarks.simulated_floor.run import Mode, Scenario, simulate
from tests.support.clock import Clock
from tests.support.service import COMMAND, Service

FINDINGS_SHOWN = 4  # of each run


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--kinds", nargs="+", choices=[*PLANTS, "flow"], default=[*PLANTS, "flow"])
    parser.add_argument("--modes", nargs="+", choices=get_args(Mode), default=get_args(Mode))
    parser.add_argument("--seeds", type=int, default=5, help="how many, for each kind and mode")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--days", type=int, default=Scenario.busy_days, help="days with new orders and changes")
    parser.add_argument("--supplies", action="store_true", help="with operators and materials, where a kind has them")
    parser.add_argument("--old-events-only", action="store_true", help="send only what release 0.2.0 accepts")
    parser.add_argument("--python", default=sys.executable, help="the Python that has the release to run")
    parser.add_argument("--calls", type=Path, help="a folder for the calls of each run that has a fault")
    return parser.parse_args()


def _suits(kind: str, arguments: argparse.Namespace) -> bool:
    if kind == "flow":
        return not (arguments.supplies or arguments.old_events_only)
    return PLANTS[kind].takes_supplies or not arguments.supplies


def main() -> None:
    arguments = read_arguments()
    habits = Habits(old_events_only=arguments.old_events_only)
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    kinds = [kind for kind in arguments.kinds if _suits(kind, arguments)]
    faults, totals = Counter[Fault](), Counter[str]()
    with tempfile.TemporaryDirectory() as name:
        folder, command = Path(name), (arguments.python, *COMMAND[1:])
        with Service(folder, command, clock=Clock(folder / "clock"), workers=1) as service:
            service.start()
            for seed, kind, mode in product(seeds, kinds, arguments.modes):
                scenario = Scenario(kind, mode, seed, arguments.days, habits, has_supplies=arguments.supplies)
                outcome = FlowingFactory(service, scenario).run() if kind == "flow" else simulate(service, scenario)
                faults.update(finding.fault for _, finding in outcome.findings)
                totals.update(runs=1, plans=len(outcome.plans), orders=len(outcome.orders))
                totals["runs with a fault"] += bool(outcome.findings)
                for day, (fault, subject, detail) in outcome.findings[:FINDINGS_SHOWN]:
                    print(f"{scenario}, day {day}: {fault}: {subject}: {detail}", flush=True)
                if outcome.findings and arguments.calls:
                    arguments.calls.mkdir(parents=True, exist_ok=True)
                    (arguments.calls / f"{kind}-{mode}-{seed}.json").write_text(json.dumps(outcome.calls, indent=1))
    print(", ".join(f"{number} {what}" for what, number in totals.items()))
    for fault, number in faults.most_common():
        print(f"{number:6}  {fault}")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
