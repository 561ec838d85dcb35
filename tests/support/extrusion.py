"""Small extrusion problems, and the shortest way from one to its schedule."""

from dataclasses import dataclass
from typing import Any

import pytest

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.intake import read_options, read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.solving import solve
from plantsched.app.planning.faults import InvalidInput

MONDAY = "2027-01-04T00:00:00"
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
EVERY_DAY = [*WEEKDAYS, "sat", "sun"]
TASKS = ("first", "die", "co_die", "material", "color", "shape", "secondary")
CAUSES = ("release", "machine", "die", "crew", "material", "closed", "setup", "run")


def shift(opens, closes, days=WEEKDAYS):
    return {"days": days, "from": opens, "to": closes}


def job(name, hours=1, on="A", **fields):
    """`on` has a letter for each machine that can run it."""
    return {"id": name, "hours": dict.fromkeys(on, hours), **fields}


def plant(*jobs, minutes=None, machines=None, dies=None, **fields):
    """A problem with the machines and dies that its jobs name. Changeovers take no time unless `minutes` says so."""
    lines = {name: {} for one in jobs for name in [*one.get("hours", ()), *one.get("co_machines", ())]}
    tools = {one[field]: {} for one in jobs for field in ("die", "co_die") if field in one}
    return {
        "kind": "extrusion",
        "start": MONDAY,
        "changeovers": {"minutes": dict.fromkeys(TASKS, 0) | (minutes or {})},
        "machines": [{"id": name, **more} for name, more in (lines | (machines or {})).items()],
        "dies": [{"id": name, **more} for name, more in (tools | (dies or {})).items()],
        "jobs": list(jobs),
        **fields,
    }


@dataclass
class Planned:
    week: Any
    schedule: Any

    @property
    def value(self):
        return self.schedule.objective.value

    def op(self, name):
        (found,) = [op for op in self.schedule.operations if op.job == name]
        return found

    def row(self, name):
        return next(row for row in self.schedule.jobs if row.id == name)

    def hours(self, name):
        return self.op(name).start_hours, self.op(name).end_hours

    def segments(self, name):
        return [(part.start_hours, part.end_hours) for part in self.op(name).segments]

    def setups(self, name=None):
        return [(one.start_hours, one.end_hours) for one in self.schedule.setups if name in (None, one.job)]

    def why(self, name):
        """The causes that took any time."""
        return {cause: hours for cause in CAUSES if (hours := getattr(self.row(name).why, cause))}


def planned(problem, method="auto", previous=None, freeze_hours=0, extra_jobs=None, **options):
    earlier = previous and Previous(previous.week, previous.schedule, freeze_hours)
    week = read_problem(problem, extra_jobs, earlier)
    options = {"threads": 1, "max_evaluations": 20_000, "time_limit_seconds": 600} | options
    return Planned(week, solve(week, read_options(SHOPS[week.kind], {"method": method, **options}, week)).schedule)


def faults_of(problem, **more):
    """Each fault's sentence, by its pointer."""
    with pytest.raises(InvalidInput) as caught:
        read_problem(problem, **more)
    return {fault.pointer: fault.detail for fault in caught.value.faults}


def op(name, machine, start, end, **fields):
    return {"job": name, "machine": machine, "start_hours": start, "end_hours": end, **fields}


def broken_rules(problem, *operations, setups=None):
    report = check_operations(read_problem(problem), list(operations), setups)
    return [(found.rule, *found.jobs) for found in report.violations]
