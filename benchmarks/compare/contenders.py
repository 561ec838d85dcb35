"""Who is compared, and one run of each. Every plan passes the product's checker."""

import time

from benchmarks.compare import general_routings, general_solver
from benchmarks.compare.scores import Outcome, points_of
from plantsched.app.engine.intake import read_options
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.solving import Progress, Result, solve
from plantsched.app.planning.faults import InvalidInput, NoPlan
from plantsched.app.planning.rules import AnyWeek

NAMES = ("auto", "Paper's best", "CP-SAT", "PyJobShop")

# CP-SAT, which PyJobShop runs too, has its whole range of searches only with so many workers. On fewer cores each of
# them is slower, so neither setting is best everywhere.
_FULL_WORKERS = 8

# A method with a fixed count of rounds gets enough of them to use its time. Weaving's `exact` is not CP-SAT, and
# that of routings owes most of its plan to our own search.
_ENDLESS = 1_000_000
_METHODS = {
    "extrusion": {"Paper's best": ("annealing", {"cycles": _ENDLESS}), "CP-SAT": ("exact", {})},
    "furnace": {"Paper's best": ("genetic", {"generations": _ENDLESS}), "CP-SAT": ("exact", {})},
    "oven": {"Paper's best": ("ga_vns", {}), "CP-SAT": ("exact", {})},
    "paint": {"Paper's best": ("genetic", {}), "CP-SAT": ("exact", {"cp_sat_only": True})},
    "weaving": {"Paper's best": ("annealing", {})},
    "jobshop": {},
}


def settings(name: str, threads: int) -> list[int]:
    """The numbers of threads that a contender is tried with. The cores stay the same."""
    return sorted({threads, max(threads, _FULL_WORKERS)}) if name in ("CP-SAT", "PyJobShop") else [threads]


def run(name: str, week: AnyWeek, seconds: float, seed: int, threads: int) -> Outcome | None:
    """None if the contender does not take this problem."""
    if name == "PyJobShop":
        return _pyjobshop(week, seconds, seed, threads)
    methods = {"auto": ("auto", {})} | _METHODS[week.kind]
    if name not in methods:
        return None
    method, parameters = methods[name]
    wanted = {"method": method, "parameters": parameters, "time_limit_seconds": seconds, "seed": seed}
    try:
        options = read_options(SHOPS[week.kind], wanted | {"threads": threads}, week)
    except InvalidInput:
        return None
    outcome, began = Outcome(), time.monotonic()

    def watch(_: Progress, result: Result | None) -> bool:
        if result:
            outcome.history.append((time.monotonic() - began, points_of(result)))
            outcome.proved = result.schedule.objective.optimal
        return False

    try:
        solve(week, options, watch)
    except NoPlan:
        return Outcome()
    return outcome


def _pyjobshop(week: AnyWeek, seconds: float, seed: int, threads: int) -> Outcome | None:
    model = general_routings if week.kind == "jobshop" else general_solver
    if not model.can_state(week):
        return None
    value, proved, took = model.solve(week, seconds, seed, threads)
    return Outcome([] if value is None else [(took, [(0, value)])], proved)
