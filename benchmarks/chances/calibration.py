"""Plants for the benchmark, their outlooks, and what the floor makes of them."""

from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from benchmarks.cases import extrusion, jobshop
from benchmarks.cases.shifts import with_two_shifts
from benchmarks.chances.floor import HOUR, Document, Floor
from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.outlook import Outlook, outlook
from plantsched.app.engine.solving import first_result, solve
from plantsched.app.planning.options import Options

SPREAD = 0.2
_START = datetime.fromisoformat("2027-01-04T06:00")
_DIE_MOVE_MINUTES = 30


def _moment(seconds: float) -> str:
    return (_START + timedelta(seconds=seconds)).isoformat()


def _extrusion(jobs: int, seed: int) -> Document:
    rules = {"changeover_crews": 3, "changeovers": {"minutes": {"die": _DIE_MOVE_MINUTES}}}
    return with_two_shifts(extrusion.generate(jobs, seed), stretch=4) | rules


PLANTS: dict[str, Callable[[int, int], Document]] = {
    "routings": lambda jobs, seed: jobshop.generate(jobs, seed, crews=True),
    "extrusion": _extrusion,
}


class Outcome(NamedTuple):
    """Of one order on one floor."""

    chance: float
    is_on_time: bool
    keeps_firm_end: bool
    keeps_expected_end: bool


class Trial:
    """A plant with a published plan: a searched one or, with no evaluations, the first."""

    def __init__(self, plant: str, jobs: int, seed: int, evaluations: int = 0) -> None:
        problem = PLANTS[plant](jobs, seed) | {"run_time_spread": SPREAD, "progress": "reported"}
        for job in problem["jobs"]:
            job |= {name: _moment(HOUR * job[name]) for name in ("due", "release") if name in job}
        options = Options(threads=1, max_evaluations=evaluations or 1, time_limit_seconds=600)
        week = read_problem(problem)
        result = solve(week, options) if evaluations else first_result(week)
        assert result is not None
        self._problem, self._published = problem, Previous(week, result.schedule)
        self._schedule = result.schedule.model_dump(mode="json")

    def floor(self, seed: int) -> Floor:
        move = 60 * _DIE_MOVE_MINUTES * (self._problem["kind"] == "extrusion")
        return Floor(self._problem, self._schedule, seed, move)

    def outlook(self, hours: int = 0, floor: Floor | None = None) -> Outlook:
        """After so many hours, with the starts and finishes that a floor has reported by then."""
        now, runs = hours * HOUR, dict[str, list[Document]]()
        for work in floor.work if floor else ():
            times = {"start": work.start, "end": work.end}
            told = {name: _moment(at) for name, at in times.items() if at is not None and at < now}
            for op in work.operations if told else ():
                names = {name: op[name] for name in ("machine", "co_machine", "step", "batch") if op.get(name)}
                runs.setdefault(op["job"], []).append(names | told)
        jobs = [
            job | {"actuals": {"operations": own} if "steps" in job else own[0]}
            if (own := runs.get(job["id"]))
            else job
            for job in self._problem["jobs"]
        ]
        week = read_problem(self._problem | {"start": _moment(now), "jobs": jobs}, None, self._published)
        return outlook(week, self._published, 1, {})

    def outcomes(self, foreseen: Outlook, ends: dict[str, int]) -> Iterator[Outcome]:
        assert foreseen.no_chances is None, foreseen.no_chances
        due = {job["id"]: job["due"] for job in self._problem["jobs"]}
        for job in foreseen.jobs:
            assert job.firm_end is not None
            assert job.on_time_chance is not None
            kept = (_moment(ends[job.id]) <= date[:19] for date in (due[job.id], job.firm_end, job.expected_end))
            yield Outcome(job.on_time_chance, *kept)
