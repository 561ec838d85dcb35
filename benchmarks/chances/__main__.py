"""python -m benchmarks.chances [routings] [extrusion]"""

import sys
import time
from statistics import fmean

from benchmarks.chances.calibration import PLANTS, Outcome, Trial

ORDERS, TIMED_ORDERS, EVALUATIONS = 200, 500, 20_000
SEEDS, FLOORS, FLOORS_SEEN_MIDWAY, MIDWAY_HOURS = 3, 50, 6, 54


def show(what: str, outcomes: list[Outcome]) -> None:
    firm, expected = fmean(one.keeps_firm_end for one in outcomes), fmean(one.keeps_expected_end for one in outcomes)
    print(f"  {what}: firm ends hold {firm:.1%}, expected ends {expected:.1%}, of {len(outcomes):,}")
    for low, high in ((0, 0.05), (0.05, 0.5), (0.5, 0.95), (0.95, 1.01)):
        if some := [one for one in outcomes if low <= one.chance < high]:
            said, was = fmean(one.chance for one in some), fmean(one.is_on_time for one in some)
            print(f"    {len(some):>6,} with a mean chance of {said:.1%} were on time {was:.1%}")


def measure(plant: str) -> None:
    large, began = Trial(plant, TIMED_ORDERS, 0), time.process_time()
    assert large.outlook().no_chances is None
    print(f"{plant}: the whole outlook of {TIMED_ORDERS} orders takes {time.process_time() - began:.2f} s of processor")
    as_published, midway = list[Outcome](), list[Outcome]()
    for seed in range(SEEDS):
        trial = Trial(plant, ORDERS, seed, EVALUATIONS)
        foreseen = trial.outlook()
        for number in range(FLOORS):
            ends = (floor := trial.floor(FLOORS * seed + number)).run()
            as_published += trial.outcomes(foreseen, ends)
            if number < FLOORS_SEEN_MIDWAY:
                midway += trial.outcomes(trial.outlook(MIDWAY_HOURS, floor), ends)
    show("as published", as_published)
    show(f"after {MIDWAY_HOURS} hours of reports", midway)


if __name__ == "__main__":
    for name in sys.argv[1:] or PLANTS:
        measure(name)
